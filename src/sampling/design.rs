//! A prepared design, and drawing from it. Preparing is done once; a draw repeats only what is random.

use std::ops::Range;
use std::sync::Arc;

use super::groups::Groups;
use super::random::{Draw, StreamKey};
use super::sample::{Sample, SampledStratum, StageSample};
use super::selection::Sampler;

pub struct StratumDesign {
    /// Its units, as a range of the stage's list.
    pub range: Range<usize>,
    pub key: StreamKey,
    pub sampler: Box<dyn Sampler>,
}

pub struct StageDesign {
    /// The units, stratum by stratum, in the order that the method follows.
    pub list: Arc<Groups>,
    pub strata: Vec<StratumDesign>,
}

impl StageDesign {
    pub fn units(&self, stratum: usize) -> &[u32] {
        &self.list.items[self.strata[stratum].range.clone()]
    }
}

#[derive(Clone)]
pub struct Design {
    pub stages: Vec<Arc<StageDesign>>,
}

impl Design {
    pub fn draw(&self, draw: Draw) -> Sample {
        let mut sample: Sample = Sample::default();
        for stage in &self.stages {
            let mut drawn: StageSample = StageSample::default();
            for (index, stratum) in stage.strata.iter().enumerate() {
                let first: usize = drawn.positions.len();
                stratum.sampler.draw(&mut draw.stream(stratum.key), &mut drawn.positions);
                for &position in &drawn.positions[first..] {
                    let probability: f64 = stratum.sampler.probability(position as usize);
                    drawn.probabilities.push(probability);
                    sample.weights.push(1.0 / probability);
                    sample.rows.push(stage.units(index)[position as usize]);
                }
                let population: f64 = stratum.range.len() as f64;
                drawn.strata.push(SampledStratum { index, parent: 0, units: first..drawn.positions.len(), population });
            }
            drawn.unit_of_element = (0..drawn.len() as u32).collect();
            sample.stages.push(drawn);
        }
        sample
    }

    /// Whether every sample's weights sum to the population size.
    pub fn weights_have_fixed_sum(&self) -> bool {
        self.stages
            .iter()
            .flat_map(|stage| &stage.strata)
            .all(|stratum| stratum.sampler.sequential().is_none_or(|kernel| kernel.is_measurable()))
    }
}
