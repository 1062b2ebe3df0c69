//! The start and the interval of a systematic draw, from which an auditor can repeat it by hand.

use super::Computed;
use crate::diagnostic::Result;
use crate::sampling::Draw;
use crate::sampling::moments::sum;

/// The units lie end to end from 0, each with a length of 1 or of its size. Those at the start, and at each further
/// interval, are drawn. Units that are certain to be drawn are not among them.
pub struct SystematicStart {
    pub stratum: String,
    /// The measure of size, if there is one.
    pub size: Option<String>,
    pub interval: f64,
    pub start: f64,
}

impl Computed {
    /// One for each stratum of the first stage that is drawn systematically.
    pub fn systematic_starts(&self) -> Result<Vec<SystematicStart>> {
        let mut starts: Vec<SystematicStart> = Vec::new();
        let (Some(survey), Some(seed)) = (self.survey()?, self.seed) else { return Ok(starts) };
        let Some(stage) = survey.drawn.stages().first() else { return Ok(starts) };
        let size = stage.selection.size.as_ref();
        let mut sizes = None;
        for (number, stratum) in stage.design.strata.iter().enumerate() {
            let Some(sampler) = stratum.sampler().filter(|sampler| !sampler.is_census()) else { continue };
            let Some(share) = sampler.start(&mut Draw::real(seed).stream(stratum.key)) else { continue };
            let draws: f64 = sum((0..stratum.range.len()).map(|position| sampler.probability(position))).round();
            let length: f64 = match size {
                Some(size) => {
                    let sizes = if let Some(known) = &sizes { known } else { sizes.insert(stage.strata.values(size)?) };
                    let values: &[f64] = sizes.numbers();
                    sum(stage.design.units(number).iter().map(|&unit| values[unit as usize]))
                }
                None => stratum.range.len() as f64,
            };
            let (stratum, size) = (stage.saved_label(number), size.map(|size| size.name.clone()));
            starts.push(SystematicStart { stratum, size, interval: length / draws, start: share * length / draws });
        }
        Ok(starts)
    }
}
