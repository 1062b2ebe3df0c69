//! Estimating the variance of a weighted sum over the sample, whatever statistic it linearises.
//!
//! Each stage's sampled units fall into independent blocks, mostly strata, and each block has a
//! quadratic [`Form`]. A later stage's blocks count in proportion to the chance of reaching them.

mod blocks;
mod pairwise;
mod spread;

use super::design::Design;
use super::sample::Sample;
use blocks::StageBlocks;
pub use pairwise::Pairwise;

/// An element or unit of the sample, and its weighted value. Those not listed are zero.
pub type Entry = (u32, f64);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    /// The textbook formula for stratified simple random sampling.
    Taylor,
    /// Sen-Yates-Grundy, from the design's joint probabilities.
    Joint,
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
}

/// A variance as a function of one block's weighted values.
pub trait Form: Send + Sync {
    fn len(&self) -> usize;

    fn dense(&self, values: &[f64]) -> f64;

    /// The same from the non-zero values alone, by ascending place in the block.
    fn sparse(&self, entries: &[Entry]) -> f64 {
        let mut values: Vec<f64> = vec![0.0; self.len()];
        entries.iter().for_each(|&(place, value)| values[place as usize] = value);
        self.dense(&values)
    }
}

/// The variance estimator of one sample.
pub struct Estimator<'a> {
    sample: &'a Sample,
    stages: Vec<StageBlocks>,
}

impl<'a> Estimator<'a> {
    /// `methods` has one entry for each stage. A sample drawn elsewhere has no `design`.
    pub fn new(
        sample: &'a Sample,
        design: Option<&Design>,
        methods: &[Method],
        lonely: Lonely,
    ) -> Result<Self, VarianceError> {
        let mut stages: Vec<StageBlocks> = Vec::with_capacity(methods.len());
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
        Ok(Self { sample, stages })
    }

    /// The variance of the sum of `entries`, which are in ascending order of element.
    pub fn variance(&self, entries: &[Entry]) -> f64 {
        let mut totals: Vec<Entry> = Vec::with_capacity(entries.len());
        let mut variance: f64 = 0.0;
        for (blocks, drawn) in self.stages.iter().zip(&self.sample.stages) {
            totals.clear();
            for &(element, value) in entries {
                let unit: u32 = drawn.unit_of_element[element as usize];
                match totals.last_mut() {
                    Some(last) if last.0 == unit => last.1 += value,
                    _ => totals.push((unit, value)),
                }
            }
            variance += blocks.variance(&mut totals);
        }
        variance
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
