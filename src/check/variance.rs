//! Choosing a variance method that fits the survey.

use super::arguments::Bound;
use super::constants::BELOW_ONE;
use super::state::SurveyState;
use super::{Checker, misfit};
use crate::catalogue::{EstimatorName, Feature, VarianceName};
use crate::diagnostic::join;
use crate::ir::{Stage, Variance};
use crate::limits;
use crate::sampling::variance::{Lonely, Method, Replication};
use crate::syntax::ast::Call;

impl Checker<'_> {
    pub(super) fn variance(
        &self,
        with: Option<&Call>,
        using: EstimatorName,
        lonely: Lonely,
        state: &SurveyState,
    ) -> Option<Variance> {
        let asked: Option<Bound<'_, VarianceName>> = with.map_or(Some(None), |call| self.method(call).map(Some))?;
        let named = asked.as_ref().map(|asked| asked.word);
        let stages: Vec<&Stage> = state.stages.iter().map(Option::as_ref).collect::<Option<_>>()?;
        let (formulas, design): (&[VarianceName], String) = if let Some(external) = state.external() {
            match external.stages.first().is_some_and(|first| first.fpc.is_some()) {
                true => (&[VarianceName::Taylor, VarianceName::Brewer], "a sample drawn elsewhere".to_owned()),
                false => (&[VarianceName::Taylor], "a sample drawn elsewhere that has no `fpc=`".to_owned()),
            }
        } else {
            let entry = stages.first()?.variance_entry();
            (entry.properties.variances, format!("a sample drawn by `{}`", entry.name()))
        };
        let mut features = state.features_if(named.is_none_or(|name| formulas.contains(&name)));
        features.push(Feature::Estimator(using));
        if !features.contains(&Feature::GIVEN_REPLICATES) {
            features.push(Feature::NO_REPLICATES);
        }
        let refusal = named.and_then(|name| Feature::Variance(name).refusal(&features));
        features.retain(|feature| *feature != Feature::OTHER_DESIGN);
        let mut offered = [&[VarianceName::Replicates], formulas, &VarianceName::REPLICATED].concat();
        offered.retain(|&name| Feature::Variance(name).refusal(&features).is_none());

        let mut variance = Variance::of_stages(named, &stages);
        variance.name = named.or(offered.first().copied())?;
        let given = (variance.name == VarianceName::Replicates).then_some(Replication::Given);
        variance.recipe.replication = asked.as_ref().and_then(|asked| self.replication(asked)).or(given);
        variance.recipe.lonely = lonely;
        variance.unbiased &= lonely == Lonely::Refuse && state.earlier_phase().is_none();
        if let Some(external) = state.external() {
            variance.names = vec![variance.name; external.stages.len()];
            if variance.name != VarianceName::None {
                // The file's sampling fractions stand where the probabilities would.
                variance.recipe.methods = vec![Method::Brewer; external.stages.len()];
            }
        }
        if let Some((asked, mut refusal)) = asked.as_ref().zip(refusal) {
            refusal.help += &format!(", or choose from {}", join(&offered));
            self.report(misfit(refusal.naming(Feature::OTHER_DESIGN, design)).at(asked.span));
        } else if let Some(asked) = asked.filter(|_| lonely == Lonely::Center) {
            self.refuse(Feature::Variance(asked.word), &[Feature::CENTRING], asked.span);
        }
        Some(variance)
    }

    fn replication(&self, asked: &Bound<'_, VarianceName>) -> Option<Replication> {
        let count = self.whole(asked.get("reps"), 2, limits::REPLICATE_WEIGHTS);
        let rho = self.number(asked.get("rho"), BELOW_ONE);
        match asked.word {
            VarianceName::Jackknife => Some(Replication::Jackknife),
            VarianceName::Bootstrap => Some(count.map_or(Replication::BOOTSTRAP, Replication::Bootstrap)),
            VarianceName::Brr => Some(Replication::Balanced(rho.unwrap_or(0.0))),
            VarianceName::Replicates => Some(Replication::Given),
            VarianceName::Taylor | VarianceName::VarApp | VarianceName::Syg | VarianceName::DevilleTille => None,
            VarianceName::Brewer | VarianceName::SuccessiveDifference | VarianceName::LocalMean => None,
            VarianceName::Neighbourhood | VarianceName::None => None,
        }
    }
}
