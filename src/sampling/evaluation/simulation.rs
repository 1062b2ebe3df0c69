//! A design's precision by repeated draws, through the same code as a real run.
//!
//! Each replicate has its own streams, and the results are summed in replicate order, so the number of
//! threads changes nothing.

use std::sync::atomic::{AtomicBool, Ordering};

use serde::Serialize;

use super::population::Population;
use super::strategy::{Simulated, Strategy};
use crate::parallel;
use crate::sampling::estimation::{
    Analysis, AnalysisError, Domain, Estimate, IntervalWarning, Precision, Question, is_exact,
};
use crate::sampling::groups::{Groups, gather};
use crate::sampling::moments::{Moments, square};
use crate::sampling::random::Draw;

/// Coverage is called too low once it is clearly more than this below its level.
const SHORTFALL: f64 = 0.02;

/// A Monte Carlo figure.
#[derive(Clone, Copy)]
struct Measured {
    value: f64,
    error: f64,
}

/// What repeated draws show. Each `_se` is the Monte Carlo standard error of the figure before it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Simulation {
    /// The samples that gave an estimate.
    pub reps: usize,
    /// The mean of the estimates, less the truth.
    pub bias: f64,
    /// The Monte Carlo error of the bias.
    pub bias_se: f64,
    /// The variance of the estimates.
    pub variance: f64,
    /// The Monte Carlo error of the variance.
    pub variance_se: f64,
    /// The mean square error of the estimates.
    pub mse: f64,
    /// The Monte Carlo error of the mean square error.
    pub mse_se: f64,
    /// The variance method, if the samples allow one.
    pub variance_method: Option<String>,
    /// The mean of the variance estimates.
    pub mean_variance_estimate: Option<f64>,
    /// The Monte Carlo error of the mean variance estimate.
    pub mean_variance_estimate_se: Option<f64>,
    /// The share of the intervals that hold the truth.
    pub coverage: Option<f64>,
    /// The Monte Carlo error of the coverage.
    pub coverage_se: Option<f64>,
    /// The mean width of the intervals. There is none for a one-sided limit.
    pub mean_width: Option<f64>,
    /// The share of the samples in which `estimate` warns about its interval.
    pub warned: Option<f64>,
    /// The share in which the interval misses the truth and there is no warning.
    pub unwarned_misses: Option<f64>,
    /// The samples that gave a variance. The coverage is over these, and a sample whose interval is withheld does not cover.
    #[serde(skip)]
    pub(crate) variances: usize,
    /// Whether most samples show a trend that the variance method, which the plan names, leaves out.
    #[serde(skip)]
    pub(crate) leaves_out_trend: bool,
}

impl Simulation {
    pub(crate) fn undercovers(&self, level: f64) -> bool {
        // The Monte Carlo error is that of a coverage on the border, since few samples may show none of their own.
        let border = (level - SHORTFALL).max(0.0);
        let error = (border * (1.0 - border) / self.variances as f64).sqrt();
        self.coverage.is_some_and(|coverage| coverage < border - 2.0 * error)
    }
}

/// One replicate. NaN stands for a figure that its sample does not give.
#[derive(Clone, Copy)]
struct Replicate {
    error: f64,
    variance: f64,
    covers: bool,
    width: f64,
    warning: Option<IntervalWarning>,
}

impl Replicate {
    const BLANK: Self = Self { error: f64::NAN, variance: f64::NAN, covers: false, width: f64::NAN, warning: None };

    fn of(Estimate { value, precision, .. }: &Estimate, truth: f64) -> Self {
        let point = Self { error: value - truth, ..Self::BLANK };
        let Some(precision) = *precision else { return point };
        let width: f64 = precision.interval.map_or(f64::NAN, |[low, high]| high - low);
        let (variance, warning) = (precision.variance, precision.shown_warning());
        Self { variance, covers: covers(precision, truth), width, warning, ..point }
    }
}

/// One simulation for each figure and then each domain, all from the same samples. `proceed` hears of each batch of
/// replicates that is done, and stops them all by answering false.
pub fn simulate(
    strategy: &Strategy,
    population: &Population<'_>,
    seed: u64,
    replicates: usize,
    proceed: &(dyn Fn(usize) -> bool + Sync),
) -> Option<Vec<Simulation>> {
    let (truths, domain_of_row): (Vec<f64>, Vec<u32>) = (population.truths(), population.domain_of_each_row());
    let (batch, cells) = ((200_000 / population.size).clamp(1, 256), truths.len());
    let mut results = vec![Replicate::BLANK; replicates * cells];
    let is_stopped = AtomicBool::new(false);
    parallel::for_each_chunk(&mut results, batch * cells, &|first, results| {
        if is_stopped.load(Ordering::Relaxed) {
            return;
        }
        for (results, replicate) in results.chunks_mut(cells).zip((1 + first / cells) as u64..) {
            let estimates =
                estimates(strategy, Draw { seed, replicate }, population, &truths, &domain_of_row).unwrap_or_default();
            for ((result, found), &truth) in results.iter_mut().zip(&estimates).zip(&truths) {
                *result = found.as_ref().map_or(Replicate::BLANK, |found| Replicate::of(found, truth));
            }
        }
        is_stopped.fetch_or(!proceed(results.len() / cells), Ordering::Relaxed);
    });
    let of_cell = |cell: usize| summary(&Vec::from_iter(results[cell..].iter().step_by(cells).copied()));
    (!is_stopped.into_inner()).then(|| (0..cells).map(of_cell).collect())
}

fn covers(precision: Precision, truth: f64) -> bool {
    let slack: f64 = 1e-12 * truth.abs();
    precision.interval.is_some_and(|[low, high]| {
        (low - slack <= truth && truth <= high + slack) || (low == high && is_exact(low, truth))
    })
}

/// The estimates from one simulated sample, in the order of the true values.
fn estimates(
    strategy: &Strategy,
    draw: Draw,
    population: &Population<'_>,
    truths: &[f64],
    domain_of_row: &[u32],
) -> Option<Vec<Option<Estimate>>> {
    let Simulated { pipeline, is_kept } = strategy.replay(&strategy.steps, draw)?;
    let rows: &[u32] = &pipeline.state.sample.rows;
    let mut analysis = Analysis::new(&pipeline);
    // A sample that allows no variance still gives an estimate.
    let _ = analysis.add_variance(&strategy.procedure, draw);
    analysis.expect_domains(population.domains.len());
    let Question { variables, populations, books, first_phase, .. } = population.question;
    let variables: Vec<Vec<f64>> = variables.iter().map(|values| gather(values, rows)).collect();
    let populations: Vec<Vec<f64>> = populations.iter().map(|values| gather(values, rows)).collect();
    let books: Vec<f64> = if books.is_empty() { Vec::new() } else { gather(books, rows) };
    let question = Question { variables: &variables, populations: &populations, books: &books, ..population.question };
    let count: usize = population.domains.len();
    let carriers = (0..rows.len() as u32).filter(|&element| is_kept[element as usize]);
    let members = Groups::by_code(carriers, count + 1, |element| domain_of_row[rows[element as usize] as usize]);
    let estimated = first_phase.map(|first| first.estimated(&pipeline.state, count));
    let mut domains: Vec<Domain<'_>> = Vec::with_capacity(count);
    for (place, (domain, elements)) in population.domains.iter().zip(members.iter()).enumerate() {
        let totals = estimated.as_ref().map_or(domain.totals, |all| all[place]);
        domains.push(Domain { elements, totals, is_enumerated: domain.is_enumerated });
    }
    let mut estimates = analysis.estimates(question, &domains);
    if matches!(estimates, Err(AnalysisError::Variance(_))) {
        analysis.variance = None;
        estimates = analysis.estimates(question, &domains);
    }
    let mut estimates: Vec<Option<Estimate>> = estimates.ok()?.into_iter().flatten().collect();
    for (found, &truth) in estimates.iter_mut().zip(truths) {
        if let Some(found) = found {
            analysis.confirm(found, || Some(truth));
        }
    }
    Some(estimates)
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
    let variance = measured(errors.clone().map(|error| correction * square(error - bias.value)));
    let mse = measured(errors.map(square));
    let (estimated, coverage) = (mean_of(|result| result.variance), mean_of(|result| f64::from(result.covers)));
    let widths = with_variance.clone().map(|result| result.width).filter(|width| !width.is_nan());
    Simulation {
        reps: estimates,
        bias: bias.value,
        bias_se: bias.error,
        variance: variance.value,
        variance_se: variance.error,
        mse: mse.value,
        mse_se: mse.error,
        variance_method: None,
        mean_variance_estimate: estimated.map(|mean| mean.value),
        mean_variance_estimate_se: estimated.map(|mean| mean.error),
        coverage: coverage.map(|share| share.value),
        coverage_se: coverage.map(|share| share.error),
        mean_width: Some(measured(widths).value).filter(|width| width.is_finite()),
        warned: mean_of(|result| f64::from(result.warning.is_some())).map(|share| share.value),
        unwarned_misses: mean_of(|result| f64::from(!result.covers && result.warning.is_none()))
            .map(|share| share.value),
        variances,
        leaves_out_trend: 2 * results.iter().filter(|result| result.warning == Some(IntervalWarning::Trend)).count()
            > variances,
    }
}
