//! The response that a design expects: each unit of a stage answers by chance, and its stratum's respondents stand
//! for those that do not.

use std::sync::Arc;

use crate::sampling::by_unit::ByUnit;
use crate::sampling::design::Design;
use crate::sampling::random::{Draw, StreamKey};
use crate::sampling::sample::{Sample, StageSample};
use crate::sampling::weighting::{Adjustment, Nonresponse};

/// Where the rates differ, those within each of so many bands make a class.
const BANDS: f64 = 10.0;

/// One adjustment for each stage whose rate is below 1.
pub fn simulated(design: &Design, sample: &Sample, rates: &[ByUnit], draw: Draw) -> Vec<Adjustment> {
    let mut adjustments: Vec<Adjustment> = Vec::new();
    // Whether each element is still there to be asked.
    let mut is_reached: Vec<bool> = Vec::new();
    for (number, (stage, rate)) in sample.stages.iter().zip(rates).enumerate().filter(|stage| !stage.1.1.is_one()) {
        is_reached.resize(sample.rows.len(), true);
        let mut random = draw.stream(StreamKey::named("response").child(&number.to_string()));
        let rates: Vec<f64> = design.stages[number].drawn_units(stage).into_iter().map(|unit| rate.at(unit)).collect();
        let mut answers: Vec<bool> = rates.iter().map(|&rate| random.uniform() < rate).collect();
        for (&unit, &reached) in stage.unit_of_element.iter().zip(&is_reached) {
            answers[unit as usize] &= reached;
        }
        let classes: Vec<u32> = classes(stage, &rates, &answers);
        is_reached = stage.unit_of_element.iter().map(|&unit| answers[unit as usize]).collect();
        adjustments.push(Adjustment::Nonresponse(Arc::new(Nonresponse {
            count: classes.iter().max().map_or(0, |&last| last as usize + 1),
            classes: stage.unit_of_element.iter().map(|&unit| classes[unit as usize]).collect(),
            responded: is_reached.clone(),
        })));
    }
    adjustments
}

/// The class of each unit: its stratum, and there its band of rates, joined to the next until two units have answered.
/// Only a stratum in which nobody answers joins the next, since its units may be nothing like those.
fn classes(stage: &StageSample, rates: &[f64], answers: &[bool]) -> Vec<u32> {
    let mut classes: Vec<u32> = vec![0; answers.len()];
    let mut class: u32 = 0;
    let band = |unit: &usize| (rates[*unit] * BANDS) as u32;
    for stratum in &stage.strata {
        let mut units: Vec<usize> = stratum.units.clone().collect();
        units.sort_by_key(band);
        let mut later: usize = units.iter().filter(|&&unit| answers[unit]).count();
        let mut answered: usize = 0;
        for run in units.chunk_by(|a, b| band(a) == band(b)) {
            for &unit in run {
                classes[unit] = class;
                answered += usize::from(answers[unit]);
            }
            if answered >= 2 && later - answered >= 2 {
                class += 1;
                later -= std::mem::take(&mut answered);
            }
        }
        class += u32::from(answered > 0);
    }
    // What is left at the end joins the class before.
    classes.iter().map(|&own| own.min(class.saturating_sub(1))).collect()
}
