//! A design's precision by repeated draws, through the same code as a real run.
//!
//! Each replicate has its own streams, and the results are summed in replicate order, so the number of
//! threads changes nothing.

use rayon::prelude::*;

use super::{Population, Strategy, response};
use crate::correction::Corrections;
use crate::sampling::estimation::{Analysis, AnalysisError, Domain, Estimate, Precision, Target, is_exact};
use crate::sampling::groups::gather;
use crate::sampling::moments::{Moments, square};
use crate::sampling::random::Draw;
use crate::sampling::sample::Sample;
use crate::sampling::weighting::Adjustment;

/// Coverage is called too low once it is clearly more than this below its level.
const SHORTFALL: f64 = 0.02;

/// A Monte Carlo figure.
#[derive(Clone, Copy, Debug)]
pub struct Measured {
    pub value: f64,
    pub error: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Simulation {
    /// The replicates that gave an estimate, and those of them that gave a variance.
    pub estimates: usize,
    pub variances: usize,
    pub bias: Measured,
    pub variance: Measured,
    pub mse: Measured,
    /// These four are over the replicates that gave a variance. One whose interval is withheld does not cover.
    pub mean_variance_estimate: Option<Measured>,
    pub coverage: Option<Measured>,
    pub warned: Option<Measured>,
    pub unwarned_misses: Option<Measured>,
    pub corrections: Corrections,
}

impl Simulation {
    pub fn undercovers(&self, level: f64) -> bool {
        // The Monte Carlo error is that of a coverage on the border, since few samples may show none of their own.
        let border = (level - SHORTFALL).max(0.0);
        let error = (border * (1.0 - border) / self.variances as f64).sqrt();
        self.coverage.is_some_and(|coverage| coverage.value < border - 2.0 * error)
    }
}

/// One replicate. NaN stands for a figure that its sample does not give.
#[derive(Clone, Copy)]
struct Replicate {
    error: f64,
    variance: f64,
    covers: bool,
    warns: bool,
    corrections: Corrections,
}

/// `proceed` hears of each batch of replicates that is done, and stops the simulation by answering false.
pub fn simulate(
    strategy: &Strategy<'_>,
    population: &Population<'_>,
    seed: u64,
    replicates: usize,
    proceed: impl Fn(usize) -> bool + Sync,
) -> Option<Simulation> {
    let truth: f64 = population.truth();
    let batch: usize = (200_000 / population.size).clamp(1, 256);
    let blank =
        Replicate { error: f64::NAN, variance: f64::NAN, covers: false, warns: false, corrections: Corrections::NONE };
    let mut results: Vec<Replicate> = vec![blank; replicates];
    results.par_chunks_mut(batch).enumerate().try_for_each(|(number, results)| {
        for (offset, result) in results.iter_mut().enumerate() {
            let draw = Draw { seed, replicate: (1 + number * batch + offset) as u64 };
            let Some(found) = estimate(strategy, draw, population, truth) else { continue };
            result.error = found.value - truth;
            if let Some(precision) = found.precision {
                result.variance = precision.variance;
                result.covers = covers(precision, truth);
                result.warns = precision.doubt.is_some();
                result.corrections = precision.corrections;
            }
        }
        proceed(results.len()).then_some(())
    })?;
    Some(summary(&results))
}

fn covers(precision: Precision, truth: f64) -> bool {
    let slack: f64 = 1e-12 * truth.abs();
    precision.interval.is_some_and(|[low, high]| {
        (low - slack <= truth && truth <= high + slack) || (low == high && is_exact(low, truth))
    })
}

fn estimate(strategy: &Strategy<'_>, draw: Draw, population: &Population<'_>, truth: f64) -> Option<Estimate> {
    let sample: Sample = strategy.design.draw(draw);
    let sample: Sample = strategy.procedure.regrouping.map(|wywial| wywial.regroup(&sample)).unwrap_or(sample);
    let mut adjustments: Vec<Adjustment> = response::simulated(&sample, &strategy.response, draw);
    adjustments.extend(strategy.calibrations_at(&sample.rows));
    let mut analysis: Analysis<'_> = strategy.procedure.weigh(&sample, &adjustments).ok()?;
    // A sample that allows no variance still gives an estimate.
    let _ = strategy.procedure.add_variance(&mut analysis, draw);
    let at = |values: &[f64]| if values.is_empty() { Vec::new() } else { gather(values, &sample.rows) };
    let counts =
        |element: usize| population.inside[sample.rows[element] as usize] && analysis.weighted.weights[element] != 0.0;
    let elements: Vec<u32> = (0..sample.rows.len() as u32).filter(|&element| counts(element as usize)).collect();
    let target = Target {
        statistic: population.statistic,
        estimator: population.estimator,
        values: &at(population.values),
        denominators: &at(population.denominators),
        known: population.known,
        is_quantile_share: false,
    };
    let size = population.domain.len() as f64;
    let domains = [Domain { elements: &elements, population: size, is_enumerated: population.is_enumerated }];
    let mut estimates = analysis.estimates(target, &domains);
    if matches!(estimates, Err(AnalysisError::Variance(_))) {
        analysis.variance = None;
        estimates = analysis.estimates(target, &domains);
    }
    let mut found = estimates.ok()?.pop()??;
    analysis.confirm(&mut found, target.statistic, || Some(truth));
    Some(found)
}

fn measured(values: impl Iterator<Item = f64>) -> Measured {
    let values: Vec<f64> = values.collect();
    let moments = Moments::of(&values);
    Measured { value: moments.mean, error: (moments.variance / values.len() as f64).sqrt() }
}

fn summary(results: &[Replicate]) -> Simulation {
    let errors = results.iter().map(|result| result.error).filter(|error| !error.is_nan());
    let with_variance = results.iter().filter(|result| !result.variance.is_nan());
    let estimates = errors.clone().count();
    let variances = with_variance.clone().count();
    let bias = measured(errors.clone());
    let correction = estimates as f64 / (estimates as f64 - 1.0);
    let mean_of = |figure: fn(&Replicate) -> f64| (variances > 1).then(|| measured(with_variance.clone().map(figure)));
    Simulation {
        estimates,
        variances,
        bias,
        variance: measured(errors.clone().map(|error| correction * square(error - bias.value))),
        mse: measured(errors.map(square)),
        mean_variance_estimate: mean_of(|result| result.variance),
        coverage: mean_of(|result| f64::from(result.covers)),
        warned: mean_of(|result| f64::from(result.warns)),
        unwarned_misses: mean_of(|result| f64::from(!result.covers && !result.warns)),
        corrections: results.iter().fold(Corrections::NONE, |all, result| all.union(result.corrections)),
    }
}
