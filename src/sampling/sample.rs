//! A drawn sample, with the structure that its variance depends on.

use std::ops::Range;

/// An element or unit of the sample, and its weighted value. Those not listed are zero.
pub type Entry = (u32, f64);

pub fn densely(entries: &[Entry], count: usize) -> Vec<f64> {
    let mut values: Vec<f64> = vec![0.0; count];
    for &(place, value) in entries {
        values[place as usize] = value;
    }
    values
}

/// The elements come in nested order: those of one unit, at any stage, are consecutive.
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
    /// Its number in the design.
    pub index: usize,
    /// The unit of the stage before that it lies in.
    pub parent: usize,
    pub units: Range<usize>,
    /// The number of units that it was drawn from; infinite if unknown.
    pub population: f64,
}

impl Sample {
    /// The weight of each unit of a stage.
    pub fn unit_weights(&self, stage: usize) -> Vec<f64> {
        self.stages[..=stage].iter().fold(vec![1.0], |above, drawn| {
            let units = drawn.strata.iter().flat_map(|stratum| {
                stratum.units.clone().map(|unit| above[stratum.parent] / drawn.probabilities[unit])
            });
            units.collect()
        })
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

    /// The same with weights of its own.
    pub fn weighted(mut holders: Vec<u32>, rows: Vec<u32>, mut stages: Vec<StageSample>, weights: Vec<f64>) -> Self {
        for (number, stage) in stages.iter_mut().enumerate().rev() {
            stage.unit_of_element = std::mem::take(&mut holders);
            if number > 0 {
                let places: Vec<u32> = stage.stratum_of_unit();
                holders = stage
                    .unit_of_element
                    .iter()
                    .map(|&unit| stage.strata[places[unit as usize] as usize].parent as u32)
                    .collect();
            }
        }
        Self { rows, weights, stages }
    }
}

impl StageSample {
    pub fn len(&self) -> usize {
        self.probabilities.len()
    }

    /// Those of each unit. A unit with nothing drawn within it has none.
    pub fn elements(&self) -> Vec<Range<usize>> {
        let mut ranges: Vec<Range<usize>> = vec![0..0; self.len()];
        let mut start: usize = 0;
        for run in self.unit_of_element.chunk_by(|a, b| a == b) {
            ranges[run[0] as usize] = start..start + run.len();
            start += run.len();
        }
        ranges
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
