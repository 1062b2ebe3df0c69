//! A drawn sample, with the structure that its variance depends on.

use std::ops::Range;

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

impl StageSample {
    pub fn len(&self) -> usize {
        self.probabilities.len()
    }

    /// For each unit, its place in `strata`.
    pub fn stratum_of_unit(&self) -> Vec<u32> {
        self.strata.iter().zip(0..).flat_map(|(stratum, place)| stratum.units.clone().map(move |_| place)).collect()
    }
}
