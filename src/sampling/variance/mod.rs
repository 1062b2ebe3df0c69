//! Estimating the variance of a weighted sum over the sample, whatever statistic it linearises.
//!
//! Each stage's sampled units fall into independent blocks, mostly strata, and each block has a
//! quadratic [`Form`]. A later stage's blocks count in proportion to the chance of reaching them.

mod blocks;
mod cells;
mod differences;
mod forms;
mod pairwise;
mod regression;
mod replicates;
mod spread;

use super::design::Design;
use super::sample::Sample;
use blocks::StageBlocks;
pub use pairwise::Pairwise;
use replicates::Cohort;
pub use replicates::{Replicates, Replication};

/// An element or unit of the sample, and its weighted value. Those not listed are zero.
pub type Entry = (u32, f64);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    /// The textbook formula for stratified simple random sampling.
    Taylor,
    /// Sen-Yates-Grundy, from the design's joint probabilities.
    Joint,
    /// From the residuals on the balancing variables.
    DevilleTille,
    /// As `Taylor`, with no finite-population correction.
    WithReplacement,
    /// As `Taylor`, with each unit's own probability in the correction.
    Brewer,
    /// For units that are each taken or left on their own.
    Independent,
    SuccessiveDifference,
    LocalMean,
}

/// How variances are to be estimated.
#[derive(Clone, Debug)]
pub struct Recipe {
    /// One for each stage; none for point estimates alone. Under replication they only give the corrections.
    pub methods: Vec<Method>,
    pub lonely: Lonely,
    pub replication: Option<Replication>,
}

/// What to assume for a stratum with one sampled unit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Lonely {
    Refuse,
    Collapse,
    Center,
    Certainty,
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum VarianceError {
    #[error("strata with one sampled unit")]
    Lonely { stage: usize, strata: Vec<usize> },
    #[error("a lonely stratum has no other to lean on")]
    NoNeighbour { stage: usize, stratum: usize },
    #[error("the horizon gives no usable joint probabilities")]
    Unmeasurable { stage: usize, stratum: usize },
    #[error("the constraints use up all the sampled units")]
    UsedUp { stage: usize, stratum: usize, units: usize },
}

/// A variance as a function of one block's weighted values.
pub trait Form: Send + Sync {
    fn len(&self) -> usize;

    /// The entries are the non-zero values, by ascending place in the block.
    fn variance(&self, entries: &[Entry]) -> f64;

    /// The rough size of the variance that the form is known to leave out.
    fn omitted(&self, _entries: &[Entry]) -> f64 {
        0.0
    }
}

pub fn densely(entries: &[Entry], count: usize) -> Vec<f64> {
    let mut values: Vec<f64> = vec![0.0; count];
    entries.iter().for_each(|&(place, value)| values[place as usize] = value);
    values
}

/// The variance estimator of one sample.
pub struct Estimator<'a> {
    sample: &'a Sample,
    stages: Vec<StageBlocks<'a>>,
    /// For each unit of the last stage, the product of the sampling fractions that the variance is corrected for.
    reach: Vec<f64>,
}

impl<'a> Estimator<'a> {
    /// `methods` has one entry for each stage. A sample drawn elsewhere has no `design`.
    pub fn new(
        sample: &'a Sample,
        design: Option<&'a Design>,
        methods: &[Method],
        lonely: Lonely,
    ) -> Result<Self, VarianceError> {
        let mut stages: Vec<StageBlocks<'a>> = Vec::with_capacity(methods.len());
        let mut reach: Vec<f64> = vec![1.0];
        for (stage, &method) in methods.iter().enumerate() {
            let context = blocks::Context {
                stage,
                method,
                lonely,
                drawn: &sample.stages[stage],
                design: design.map(|design| &*design.stages[stage]),
            };
            stages.push(context.blocks(&mut reach)?);
        }
        Ok(Self { sample, stages, reach })
    }

    /// The variance of the sum of `entries`, which are in ascending order of element.
    pub fn variance(&self, entries: &[Entry]) -> f64 {
        self.sum(entries, StageBlocks::variance)
    }

    /// The rough size of what `variance` leaves out: the landing of a balanced sample.
    pub fn omitted(&self, entries: &[Entry]) -> f64 {
        if self.stages.iter().any(|stage| stage.has_joints) { self.sum(entries, StageBlocks::omitted) } else { 0.0 }
    }

    fn sum(&self, entries: &[Entry], part: fn(&StageBlocks<'a>, &mut Vec<Entry>) -> f64) -> f64 {
        let mut totals: Vec<Entry> = Vec::with_capacity(entries.len());
        let mut sum: f64 = 0.0;
        for (blocks, drawn) in self.stages.iter().zip(&self.sample.stages) {
            totals.clear();
            for &(element, value) in entries {
                let unit: u32 = drawn.unit_of_element[element as usize];
                match totals.last_mut() {
                    Some(last) if last.0 == unit => last.1 += value,
                    _ => totals.push((unit, value)),
                }
            }
            sum += part(blocks, &mut totals);
        }
        sum
    }

    pub fn reach(&self, element: usize) -> f64 {
        self.sample.stages.last().map_or(0.0, |last| self.reach[last.unit_of_element[element] as usize])
    }

    pub fn is_census(&self) -> bool {
        self.reach.iter().all(|&reach| reach == 1.0)
    }

    fn cohorts(&self) -> Vec<Cohort> {
        self.stages.iter().enumerate().flat_map(|(stage, blocks)| blocks.cohorts(stage)).collect()
    }

    /// Whether it compares units across strata, as the rules for lonely strata do.
    pub fn crosses_strata(&self) -> bool {
        self.stages.iter().any(|stage| stage.has_lonely)
    }

    /// First-stage units less strata; strata that were collapsed count as one.
    pub fn degrees_of_freedom(&self) -> usize {
        self.stages.first().map_or(0, |first| first.degrees_of_freedom)
    }
}
