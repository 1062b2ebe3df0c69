//! Choosing a variance method that is derived for the design.

use super::Checker;
use super::arguments::Bound;
use crate::catalogue::{Entry, EstimatorName, Properties, VarianceName, Word};
use crate::diagnostic::{Code, join};
use crate::ir::{Stage, Variance};
use crate::limits;
use crate::sampling::variance::{Lonely, Method, Recipe, Replication};
use crate::syntax::ast::Call;

/// The entry that decides a stage's variance methods: a random allocation, or else the selection method.
fn deciding(stage: &Stage) -> &'static Entry {
    let rule: &Entry = stage.allocation.rule.name().entry();
    if rule.properties.variances.is_empty() { stage.selection.method.name().entry() } else { rule }
}

/// The name of a stage's method: the one asked for if the stage has it, and else the stage's own default.
fn name_at(asked: Option<VarianceName>, stage: &Stage) -> VarianceName {
    let own: &[VarianceName] = deciding(stage).properties.variances;
    let applies = |name: &VarianceName| {
        own.contains(name) || VarianceName::REPLICATED.contains(name) || *name == VarianceName::None
    };
    asked.filter(applies).or(own.first().copied()).unwrap_or(VarianceName::None)
}

/// The formula for one stage.
fn method(name: VarianceName, stage: &Stage) -> Method {
    let properties: Properties = stage.selection.method.name().properties();
    match name {
        _ if !properties.fixed_size => Method::Independent,
        _ if properties.replaces => Method::Hits,
        VarianceName::Brewer | VarianceName::Jackknife | VarianceName::Bootstrap => Method::Brewer,
        VarianceName::Brr | VarianceName::Replicates => Method::Brewer,
        VarianceName::VarApp | VarianceName::Syg => Method::Joint,
        VarianceName::DevilleTille => Method::DevilleTille,
        VarianceName::SuccessiveDifference => Method::SuccessiveDifference,
        VarianceName::LocalMean => Method::LocalMean,
        VarianceName::Neighbourhood => Method::Neighbourhood,
        VarianceName::Taylor if stage.selection.size.is_some() => Method::WithReplacement,
        VarianceName::Taylor | VarianceName::None => Method::Taylor,
    }
}

impl Checker<'_> {
    pub(super) fn variance(
        &self,
        with: Option<&Call>,
        using: EstimatorName,
        lonely: Lonely,
        stages: &[Option<Stage>],
    ) -> Option<Variance> {
        let asked: Option<Bound<'_, VarianceName>> = with.map_or(Some(None), |call| self.method(call).map(Some))?;
        let stages: Vec<&Stage> = stages.iter().map(Option::as_ref).collect::<Option<_>>()?;
        let external: Option<usize> = self.plan.external().map(|design| design.stages.len());
        let has_given = self.plan.external().is_some_and(|design| design.replicates.is_some());
        let is_described = self.plan.external().is_some_and(|design| design.places().next().is_some());
        let (mut offered, design) = match external {
            Some(_) if has_given && is_described => {
                (vec![VarianceName::Replicates, VarianceName::Taylor], "elsewhere".to_owned())
            }
            Some(_) if has_given => {
                (vec![VarianceName::Replicates], "elsewhere, whose strata and clusters are unknown".to_owned())
            }
            Some(_) => (vec![VarianceName::Taylor], "elsewhere".to_owned()),
            None => (
                deciding(stages.first()?).properties.variances.to_vec(),
                format!("by `{}`", deciding(stages[0]).name()),
            ),
        };
        let ignores_weights = matches!(using, EstimatorName::Wywial | EstimatorName::Unweighted);
        let named: Option<VarianceName> = asked.as_ref().map(|asked| asked.word);
        let name: VarianceName = named.or(offered.first().copied()).unwrap_or(VarianceName::None);
        if !ignores_weights && (is_described || !has_given) && stages.iter().all(|stage| stage.can_be_replicated()) {
            offered.extend(VarianceName::REPLICATED);
        }
        let given: Option<Replication> = (name == VarianceName::Replicates).then_some(Replication::Given);
        let replication: Option<Replication> = asked.as_ref().and_then(|asked| self.replication(asked)).or(given);
        if let Some(asked) = asked.as_ref().filter(|_| name != VarianceName::None && !offered.contains(&name)) {
            let also = if ignores_weights { "this estimator and " } else { "" };
            let message = format!("`{name}` is not derived for {also}a sample drawn {design}");
            let help = format!("leave out `with`, or choose from {}", join(&offered));
            self.error(Code::Misfit, message, help, asked.span);
        } else if let Some(asked) = asked.filter(|_| replication.is_some() && lonely == Lonely::Center) {
            let message = format!("`{name}` cannot centre a lonely stratum");
            self.error(Code::Misfit, message, "write `lonely=collapse`", asked.span);
        }
        let formula = |stage: &&Stage| method(name_at(named, stage), stage);
        let methods: Vec<Method> = match external {
            _ if name == VarianceName::None => Vec::new(),
            // Its sampling fractions stand where the probabilities would.
            Some(count) => vec![Method::Brewer; count],
            None => stages.iter().map(formula).collect(),
        };
        let is_unbiased =
            |stage: &&Stage| deciding(stage).properties.unbiased_variance && formula(stage) != Method::DevilleTille;
        Some(Variance {
            name,
            names: match external {
                Some(count) => vec![name; count],
                None => stages.iter().map(|stage| name_at(named, stage)).collect(),
            },
            has_own_defaults: stages.iter().any(|stage| name_at(named, stage) != name_at(Some(name), stage)),
            unbiased: lonely == Lonely::Refuse && !self.is_second_phase() && stages.iter().all(is_unbiased),
            recipe: Recipe { methods, lonely, replication, is_named: named.is_some() },
        })
    }

    fn replication(&self, asked: &Bound<'_, VarianceName>) -> Option<Replication> {
        let count: Option<usize> = asked.get("reps").and_then(|reps| self.whole(reps, 2, limits::REPLICATE_WEIGHTS));
        match asked.word {
            VarianceName::Jackknife => Some(Replication::Jackknife),
            VarianceName::Bootstrap => Some(count.map_or(Replication::BOOTSTRAP, Replication::Bootstrap)),
            VarianceName::Brr => {
                Some(Replication::Balanced(asked.get("rho").and_then(|rho| self.fay_factor(rho)).unwrap_or(0.0)))
            }
            VarianceName::Replicates => Some(Replication::Given),
            VarianceName::Taylor | VarianceName::VarApp | VarianceName::Syg | VarianceName::DevilleTille => None,
            VarianceName::Brewer
            | VarianceName::SuccessiveDifference
            | VarianceName::LocalMean
            | VarianceName::Neighbourhood
            | VarianceName::None => None,
        }
    }
}
