//! What is done with any sample of a design, in a real run and in a simulation alike.

use std::sync::{Arc, OnceLock};

use super::analysis::{Analysis, Variance};
use super::blind_spots::has_small_stratum;
use super::interval::{Confidence, IntervalRule};
use super::shelf::Shelf;
use super::wywial::Wywial;
use crate::correction::{Correction, Corrections};
use crate::sampling::design::Design;
use crate::sampling::moments::sum;
use crate::sampling::random::Draw;
use crate::sampling::sample::Sample;
use crate::sampling::variance::{
    Estimator, FirstPhase, Given, Levels, Leverage, Method, Phase, Recipe, Replicates, VarianceError,
};
use crate::sampling::weighting::{CalibrationFit, Weighted};

pub struct Procedure<'a> {
    /// None for a sample that was drawn elsewhere.
    design: Option<&'a Design>,
    pub regrouping: Option<&'a Wywial>,
    recipe: &'a Recipe,
    confidence: Confidence,
    fixed_weight_sum: bool,
    /// For a sample that was drawn elsewhere: the same with the probabilities that it has if its size was random,
    /// where it may have been.
    pub rival: Option<&'a Sample>,
    /// The replicate weights that it came with.
    pub given: Option<&'a Given>,
    /// For a second phase, the first.
    pub first_phase: Option<Phase<'a>>,
    /// Where other estimates from the one sample find its replicate weights.
    pub shelf: Option<Arc<Shelf>>,
}

impl<'a> Procedure<'a> {
    pub fn new(
        design: Option<&'a Design>,
        regrouping: Option<&'a Wywial>,
        recipe: &'a Recipe,
        rule: IntervalRule,
    ) -> Self {
        let fixed_weight_sum = design.is_some_and(Design::weights_have_fixed_sum);
        Self {
            design,
            regrouping,
            recipe,
            confidence: Confidence::new(rule),
            fixed_weight_sum,
            rival: None,
            given: None,
            first_phase: None,
            shelf: None,
        }
    }

    /// An analysis that gives point estimates.
    pub fn analysis(&self, sample: &'a Sample, weighted: &'a Weighted) -> Analysis<'a> {
        let is_shiftable: bool = self.fixed_weight_sum && !weighted.is_adjusted() && self.first_phase.is_none();
        Analysis { sample, weighted, variance: None, is_shiftable }
    }

    /// Makes it give variances too. `draw` is that of its sample.
    pub fn add_variance(&'a self, analysis: &mut Analysis<'a>, draw: Draw) -> Result<(), VarianceError> {
        if self.recipe.methods.is_empty() {
            return Ok(());
        }
        let estimator = Estimator::new(analysis.sample, self.design, self.recipe)?;
        let weighted: &'a Weighted = analysis.weighted;
        let levels = Levels::new(&estimator, weighted, self.design, self.recipe)?;
        let replicates: Option<Replicates<'a>> = match self.recipe.replication {
            Some(method) => Replicates::new(&estimator, method, self.given, draw)?,
            None => None,
        };
        let most_degrees = replicates.as_ref().filter(|own| own.are_given()).map(Replicates::most_degrees);
        let independent = Recipe { methods: vec![Method::Independent; self.recipe.methods.len()], ..*self.recipe };
        let first_phase: Option<FirstPhase<'a>> =
            self.first_phase.map(|own| FirstPhase::new(own, &estimator)).transpose()?;
        let units_per_weight: f64 = match (self.first_phase, self.design) {
            (Some(Phase { design: None, sample, weighted, .. }), _) => units_per_weight(sample, weighted),
            (_, Some(_)) => 1.0,
            (_, None) => units_per_weight(analysis.sample, weighted),
        };
        let own_degrees: usize = most_degrees.unwrap_or_else(|| design_degrees(&estimator, analysis));
        let first_degrees = first_phase.iter().map(|first| first.estimator.design_degrees());

        let mut corrections = Corrections::NONE;
        corrections.note(Correction::Response, levels.has_joint_response(&estimator));
        corrections.note(Correction::Bootstrap, replicates.as_ref().is_some_and(Replicates::is_unequal_bootstrap));
        corrections.note(Correction::DesignEffect, (units_per_weight - 1.0).abs() > 1e-6);
        analysis.is_shiftable &= !estimator.crosses_strata();
        analysis.variance = Some(Variance {
            design_degrees: first_degrees.chain([own_degrees]).filter(|&own| own > 0).min().unwrap_or(0),
            has_small_stratum: has_small_stratum(&analysis.sample.stages[0]),
            leverage: Leverage::of(&estimator, weighted.calibrations(), &weighted.weights),
            rival: self
                .rival
                .filter(|_| most_degrees.is_none())
                .map(|sample| Estimator::new(sample, None, &independent))
                .transpose()?,
            confidence: &self.confidence,
            is_named: self.recipe.is_named,
            estimator,
            replicates,
            levels,
            first_phase,
            units_per_weight,
            corrections,
            shelf: self.shelf.clone().unwrap_or_default(),
            shortcut: OnceLock::new(),
        });
        Ok(())
    }
}

/// First-stage units less the strata. A unit with no weight left tells nothing of the spread.
fn design_degrees(estimator: &Estimator<'_>, analysis: &Analysis<'_>) -> usize {
    let weights: &[f64] = &analysis.weighted.weights;
    let mut silent: usize = 0;
    if weights.contains(&0.0) {
        let mut start: usize = 0;
        for unit in analysis.sample.stages[0].unit_of_element.chunk_by(|a, b| a == b) {
            silent += usize::from(weights[start..start + unit.len()].iter().all(|&weight| weight == 0.0));
            start += unit.len();
        }
    }
    estimator.design_degrees().saturating_sub(silent).max(estimator.design_degrees().min(1))
}

/// Weights from elsewhere may have any scale, so the population's size is taken from the sampling fractions.
fn units_per_weight(sample: &Sample, weighted: &Weighted) -> f64 {
    if sample.stages.iter().any(|stage| stage.probabilities.contains(&0.0)) {
        return f64::INFINITY;
    }
    let weighty = (0..sample.rows.len()).filter(|&element| sample.weights[element] != 0.0);
    let units = sum(weighty.map(|element| 1.0 / sample.probability(element)));
    let growth: f64 = weighted.calibrations().map(CalibrationFit::growth).product();
    units / (sum(sample.weights.iter().copied()) * growth)
}
