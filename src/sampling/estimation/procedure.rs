//! What is done with any sample of a design, in a real run and in a simulation alike.

use std::sync::OnceLock;

use super::analysis::{Analysis, Variance};
use super::interval::{Confidence, MANY_DEGREES};
use super::wywial::Wywial;
use crate::sampling::design::Design;
use crate::sampling::random::Draw;
use crate::sampling::sample::Sample;
use crate::sampling::variance::{Estimator, Recipe, Replicates, VarianceError};
use crate::sampling::weighting::{Adjustment, Weighted, WeightingError};

pub struct Procedure<'a> {
    /// None for a sample that was drawn elsewhere.
    design: Option<&'a Design>,
    pub regrouping: Option<&'a Wywial>,
    pub adjustments: &'a [Adjustment],
    recipe: &'a Recipe,
    level: f64,
    fixed_weight_sum: bool,
    /// Quantiles of t by degrees of freedom. Past these they are quick to compute.
    quantiles: Vec<OnceLock<Confidence>>,
}

impl<'a> Procedure<'a> {
    pub fn new(
        design: Option<&'a Design>,
        regrouping: Option<&'a Wywial>,
        adjustments: &'a [Adjustment],
        recipe: &'a Recipe,
        level: f64,
    ) -> Self {
        let fixed_weight_sum: bool = adjustments.is_empty() && design.is_some_and(Design::weights_have_fixed_sum);
        Self {
            design,
            regrouping,
            adjustments,
            recipe,
            level,
            fixed_weight_sum,
            quantiles: vec![OnceLock::new(); MANY_DEGREES + 1],
        }
    }

    /// An analysis that gives point estimates.
    pub fn weigh(&self, sample: &'a Sample) -> Result<Analysis<'a>, WeightingError> {
        let weighted: Weighted<'a> = Weighted::new(self.adjustments, &sample.rows, sample.weights.clone())?;
        Ok(Analysis {
            sample,
            adjustments: self.adjustments,
            weighted,
            variance: None,
            is_shiftable: self.fixed_weight_sum,
        })
    }

    /// Makes it give variances too. `draw` is that of its sample.
    pub fn add_variance(&self, analysis: &mut Analysis<'a>, draw: Draw) -> Result<(), VarianceError> {
        let Recipe { methods, lonely, replication } = self.recipe;
        if methods.is_empty() {
            return Ok(());
        }
        let estimator: Estimator<'a> = Estimator::new(analysis.sample, self.design, methods, *lonely)?;
        let degrees_of_freedom: usize = estimator
            .degrees_of_freedom()
            .saturating_sub(self.silent_units(analysis))
            .max(estimator.degrees_of_freedom().min(1));
        let compute = || Confidence::new(self.level, degrees_of_freedom);
        let confidence: Confidence =
            self.quantiles.get(degrees_of_freedom).map_or_else(compute, |kept| *kept.get_or_init(compute));
        let replicates: Option<Replicates<'a>> = replication.map(|method| Replicates::new(&estimator, method, draw));
        analysis.is_shiftable &= !estimator.crosses_strata();
        analysis.variance = Some(Variance { estimator, confidence, degrees_of_freedom, replicates });
        Ok(())
    }

    /// The first-stage units with no respondent, which tell nothing of the spread.
    fn silent_units(&self, analysis: &Analysis<'a>) -> usize {
        if self.adjustments.is_empty() {
            return 0;
        }
        let pairs: Vec<(u32, f64)> = analysis.sample.stages[0]
            .unit_of_element
            .iter()
            .copied()
            .zip(analysis.weighted.weights.iter().copied())
            .collect();
        pairs.chunk_by(|a, b| a.0 == b.0).filter(|unit| unit.iter().all(|pair| pair.1 == 0.0)).count()
    }
}
