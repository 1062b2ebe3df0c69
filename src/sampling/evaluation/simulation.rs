//! A design's precision by repeated draws, through the same code as a real run.
//!
//! Each replicate has its own streams, and the results are summed in replicate order, so the number of
//! threads changes nothing.

use rayon::prelude::*;

use super::Population;
use crate::sampling::design::Design;
use crate::sampling::estimation::{Analysis, Domain, Estimate, Procedure, Target};
use crate::sampling::moments::{Moments, square};
use crate::sampling::random::Draw;
use crate::sampling::sample::Sample;

/// A Monte Carlo figure and its standard error.
pub type Measured = (f64, f64);

#[derive(Clone, Copy, Debug)]
pub struct Simulation {
    /// The replicates that gave an estimate, and those of them that gave a variance.
    pub estimates: usize,
    pub variances: usize,
    pub bias: Measured,
    pub variance: Measured,
    pub mse: Measured,
    pub mean_variance_estimate: Option<Measured>,
    pub coverage: Option<Measured>,
}

/// One replicate. NaN stands for a figure that its sample does not give.
#[derive(Clone, Copy)]
struct Replicate {
    error: f64,
    variance: f64,
    covers: bool,
}

/// `proceed` hears of each batch of replicates that is done, and stops the simulation by answering false.
pub fn simulate(
    design: &Design,
    procedure: &Procedure<'_>,
    population: &Population<'_>,
    seed: u64,
    replicates: usize,
    proceed: impl Fn(usize) -> bool + Sync,
) -> Option<Simulation> {
    let truth: f64 = population.truth();
    let batch: usize = (200_000 / population.size).clamp(1, 256);
    let mut results: Vec<Replicate> =
        vec![Replicate { error: f64::NAN, variance: f64::NAN, covers: false }; replicates];
    results.par_chunks_mut(batch).enumerate().try_for_each(|(number, results)| {
        for (offset, result) in results.iter_mut().enumerate() {
            let draw: Draw = Draw { seed, replicate: (1 + number * batch + offset) as u64 };
            let Some(found) = estimate(design.draw(draw), draw, procedure, population) else { continue };
            result.error = found.value - truth;
            if let Some(precision) = found.precision {
                let slack: f64 = 1e-12 * truth.abs();
                result.variance = precision.variance;
                result.covers =
                    precision.interval.is_some_and(|[low, high]| low - slack <= truth && truth <= high + slack);
            }
        }
        proceed(results.len()).then_some(())
    })?;
    Some(summary(&results))
}

fn estimate(sample: Sample, draw: Draw, procedure: &Procedure<'_>, population: &Population<'_>) -> Option<Estimate> {
    let sample: Sample = procedure.regrouping.map(|wywial| wywial.regroup(&sample)).unwrap_or(sample);
    let mut analysis: Analysis<'_> = procedure.weigh(&sample).ok()?;
    // A sample that allows no variance still gives an estimate.
    let _ = procedure.add_variance(&mut analysis, draw);
    let at = |values: &[f64]| {
        if values.is_empty() { Vec::new() } else { crate::sampling::groups::gather(values, &sample.rows) }
    };
    let elements: Vec<u32> = (0..sample.rows.len() as u32)
        .filter(|&element| population.inside[sample.rows[element as usize] as usize])
        .collect();
    let target: Target<'_> = Target {
        statistic: population.statistic,
        estimator: population.estimator,
        values: &at(population.values),
        denominators: &at(population.denominators),
    };
    analysis
        .estimates(target, &[Domain { elements: &elements, population: population.domain.len() as f64 }])
        .ok()?
        .pop()?
}

fn measured(values: impl Iterator<Item = f64>) -> Measured {
    let values: Vec<f64> = values.collect();
    let moments: Moments = Moments::of(&values);
    (moments.mean, (moments.variance / values.len() as f64).sqrt())
}

fn summary(results: &[Replicate]) -> Simulation {
    let errors = results.iter().map(|result| result.error).filter(|error| !error.is_nan());
    let with_variance = results.iter().filter(|result| !result.variance.is_nan());
    let (estimates, variances, bias): (usize, usize, Measured) =
        (errors.clone().count(), with_variance.clone().count(), measured(errors.clone()));
    let correction: f64 = estimates as f64 / (estimates as f64 - 1.0);
    Simulation {
        estimates,
        variances,
        bias,
        variance: measured(errors.clone().map(|error| correction * square(error - bias.0))),
        mse: measured(errors.map(square)),
        mean_variance_estimate: (variances > 1).then(|| measured(with_variance.clone().map(|result| result.variance))),
        coverage: (variances > 1).then(|| measured(with_variance.map(|result| f64::from(result.covers)))),
    }
}
