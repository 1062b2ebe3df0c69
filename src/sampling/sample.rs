//! A drawn sample, with the structure that its variance depends on.

use std::ops::Range;

use super::groups::gather;
use super::sparse::{Entry, run_totals};

/// An element is one sampled row. A row that is drawn twice is two elements. The elements come in nested order, so the
/// elements of one unit, at any stage, are consecutive.
#[derive(Clone, Debug, Default)]
pub struct Sample {
    /// The table row of each element.
    pub rows: Vec<u32>,
    pub weights: Vec<f64>,
    pub stages: Vec<StageSample>,
}

/// The units drawn at one stage, stratum by stratum.
#[derive(Clone, Debug, Default)]
pub struct StageSample {
    pub strata: Vec<SampledStratum>,
    /// Each unit's position in its stratum's list.
    pub positions: Vec<u32>,
    /// Each unit's probability, given the stages before.
    pub probabilities: Vec<f64>,
    /// For each element of the sample, the unit of this stage that holds it.
    pub unit_of_element: Vec<u32>,
}

#[derive(Clone, Debug)]
pub struct SampledStratum {
    /// The stratum's number in the design.
    pub index: usize,
    /// The unit of the stage before that the stratum lies in.
    pub parent: usize,
    pub units: Range<usize>,
    /// The stratum's population size, which is infinite if it is unknown.
    pub population: f64,
}

impl Sample {
    /// The weight of each unit of a stage.
    pub fn unit_weights(&self, stage: usize) -> Vec<f64> {
        let mut weights = vec![1.0];
        for drawn in &self.stages[..=stage] {
            let above: Vec<f64> = std::mem::take(&mut weights);
            for stratum in &drawn.strata {
                weights.extend(stratum.units.clone().map(|unit| above[stratum.parent] / drawn.probabilities[unit]));
            }
        }
        weights
    }

    /// An element's probability, over all stages.
    pub fn probability(&self, element: usize) -> f64 {
        self.stages.iter().map(|stage| stage.probabilities[stage.unit_of_element[element] as usize]).product()
    }

    /// Fills in the weights and the units of every stage, from the last stage's unit of each row.
    pub fn nested(holders: Vec<u32>, rows: Vec<u32>, stages: Vec<StageSample>) -> Self {
        let ones: Vec<f64> = vec![1.0; rows.len()];
        let mut sample: Self = Self::weighted(holders, rows, stages, ones);
        for stage in sample.stages.iter().rev() {
            for (weight, &unit) in sample.weights.iter_mut().zip(&stage.unit_of_element) {
                *weight /= stage.probabilities[unit as usize];
            }
        }
        sample
    }

    /// Fills in the units of every stage, for a sample whose weights are known.
    pub fn weighted(mut holders: Vec<u32>, rows: Vec<u32>, mut stages: Vec<StageSample>, weights: Vec<f64>) -> Self {
        for (number, stage) in stages.iter_mut().enumerate().rev() {
            stage.unit_of_element = std::mem::take(&mut holders);
            if number > 0 {
                let parent_of_stratum: Vec<u32> = stage.strata.iter().map(|stratum| stratum.parent as u32).collect();
                holders = gather(&gather(&parent_of_stratum, &stage.stratum_of_unit()), &stage.unit_of_element);
            }
        }
        Self { rows, weights, stages }
    }
}

impl StageSample {
    pub fn len(&self) -> usize {
        self.probabilities.len()
    }

    /// The elements of each unit. The range is empty if nothing was drawn within the unit.
    pub fn elements(&self) -> Vec<Range<usize>> {
        let mut ranges: Vec<Range<usize>> = vec![0..0; self.len()];
        let mut start: usize = 0;
        for run in self.unit_of_element.chunk_by(|a, b| a == b) {
            ranges[run[0] as usize] = start..start + run.len();
            start += run.len();
        }
        ranges
    }

    /// The total of the entries in each unit that has any. The entries are in ascending order of element.
    pub fn unit_totals(&self, entries: &[Entry]) -> Vec<Entry> {
        run_totals(entries, &self.unit_of_element, self.len())
    }

    /// A unit's place in `strata`.
    pub fn stratum_of(&self, unit: usize) -> usize {
        self.strata.partition_point(|stratum| stratum.units.end <= unit)
    }

    /// For each unit, its place in `strata`.
    pub fn stratum_of_unit(&self) -> Vec<u32> {
        self.strata.iter().zip(0..).flat_map(|(stratum, place)| stratum.units.clone().map(move |_| place)).collect()
    }
}
