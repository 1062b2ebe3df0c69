//! A second phase: its frame, which is the sample so far, and the weights that it takes over.

use std::sync::Arc;

use super::draw;
use super::drawn::Drawn;
use super::prepare::Prepared;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::frame::Table;
use crate::graph::{Context, out_of_order};
use crate::sampling::gather;
use crate::sampling::variance::Recipe;
use crate::steps::weighting::survey::Survey;

pub struct FirstPhase {
    pub survey: Survey,
    pub recipe: Recipe,
    /// For each element of the second phase, the same unit as an element of the first.
    pub parents: Vec<u32>,
    /// For each element of the first, the second design's stratum that it lies in, if any.
    pub strata: Vec<Option<u32>>,
}

/// The respondents that are eligible. The other units stay in the first phase's design, and outside every estimate.
pub fn frame((): &(), survey: Survey, _: &Context) -> Result<Table> {
    survey.weights.require_adjusted()?;
    let members: Vec<u32> = survey.members();
    if members.iter().any(|&element| survey.weights.values()[element as usize] < 0.0) {
        let message = "some weights of the first phase are negative, so its strata may stand for nothing";
        return Err(Diagnostic::new(Code::Calibration, message, "calibrate it by `raking`, or set `bounds=`"));
    }
    let mut rows: Vec<u32> = gather(&survey.drawn.sample.rows, &members);
    rows.sort_unstable();
    let mut table: Table = survey.table.keeping(rows).partial(true);
    table.is_phase = true;
    Ok(table)
}

type Inputs = ((Vec<Arc<Prepared>>, Arc<u64>), Survey);

/// A unit's design weight is its final one in the first phase, over its probability in the second.
pub fn draw(recipe: &Recipe, (design, survey): Inputs, context: &Context) -> Result<Drawn> {
    let mut drawn: Drawn = draw::draw(&false, design, context)?;
    let stage: &Prepared = drawn.stages().first().ok_or_else(out_of_order)?;
    let elements: foldhash::HashMap<u32, u32> = survey.drawn.sample.rows.iter().copied().zip(0..).collect();
    let element_of = |row: &u32| elements.get(row).copied().ok_or_else(out_of_order);
    let mut strata: Vec<Option<u32>> = vec![None; survey.drawn.sample.rows.len()];
    for stratum in 0..stage.design.strata.len() {
        for row in stage.design.units(stratum) {
            strata[element_of(row)? as usize] = Some(stratum as u32);
        }
    }
    let parents: Vec<u32> = drawn.sample.rows.iter().map(element_of).collect::<Result<_>>()?;
    for (weight, &parent) in drawn.sample.weights.iter_mut().zip(&parents) {
        *weight *= survey.weights.values()[parent as usize];
    }
    drawn.first_phase = Some(FirstPhase { survey, recipe: recipe.clone(), parents, strata });
    Ok(drawn)
}

impl FirstPhase {
    /// The final weight of each row of its table, and zero for one that is not in the sample.
    pub fn weights_by_row(&self) -> Vec<f64> {
        let Survey { table, drawn, weights, .. } = &self.survey;
        let mut by_row: Vec<f64> = vec![0.0; table.rows];
        for (&row, &weight) in drawn.sample.rows.iter().zip(weights.values()) {
            by_row[row as usize] = weight;
        }
        by_row
    }
}
