//! What is done with any sample of a design, in a real run and in a simulation alike.

use std::sync::OnceLock;

use super::wywial::Wywial;
use super::{Analysis, Confidence};
use crate::sampling::design::Design;
use crate::sampling::sample::Sample;
use crate::sampling::variance::{Estimator, Lonely, Method, VarianceError};

/// Quantiles of t are kept for up to this many degrees of freedom. Above it they are quick to compute.
const KEPT_QUANTILES: usize = super::interval::MANY_DEGREES + 1;

pub struct Procedure<'a> {
    /// None for a sample that was drawn elsewhere.
    design: Option<&'a Design>,
    pub regrouping: Option<&'a Wywial>,
    /// One for each stage; none for point estimates alone.
    methods: &'a [Method],
    lonely: Lonely,
    level: f64,
    fixed_weight_sum: bool,
    quantiles: Vec<OnceLock<Confidence>>,
}

impl<'a> Procedure<'a> {
    pub fn new(
        design: Option<&'a Design>,
        regrouping: Option<&'a Wywial>,
        methods: &'a [Method],
        lonely: Lonely,
        level: f64,
    ) -> Self {
        let fixed_weight_sum: bool = design.is_some_and(Design::weights_have_fixed_sum);
        Self {
            design,
            regrouping,
            methods,
            lonely,
            level,
            fixed_weight_sum,
            quantiles: vec![OnceLock::new(); KEPT_QUANTILES],
        }
    }

    pub fn point_estimates(&self, sample: &'a Sample) -> Analysis<'a> {
        Analysis { weights: &sample.weights, variance: None, fixed_weight_sum: self.fixed_weight_sum }
    }

    pub fn analyse(&self, sample: &'a Sample) -> Result<Analysis<'a>, VarianceError> {
        if self.methods.is_empty() {
            return Ok(self.point_estimates(sample));
        }
        let estimator: Estimator<'a> = Estimator::new(sample, self.design, self.methods, self.lonely)?;
        let compute = || Confidence::new(self.level, estimator.degrees_of_freedom());
        let confidence: Confidence =
            self.quantiles.get(estimator.degrees_of_freedom()).map_or_else(compute, |kept| *kept.get_or_init(compute));
        Ok(Analysis { variance: Some((estimator, confidence)), ..self.point_estimates(sample) })
    }
}
