//! A second phase: its frame, which is the sample so far, and the weights that it takes over.

use std::sync::Arc;

use super::survey::Survey;
use super::weights::{FirstPhase, Weights};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::frame::Table;
use crate::graph::{Context, out_of_order};
use crate::sampling::gather;
use crate::sampling::variance::Recipe;
use crate::steps::design::draw;
use crate::steps::design::drawn::Drawn;
use crate::steps::design::prepare::Prepared;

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

/// The first phase's element in each of these rows.
fn elements(first: &Survey, rows: &[u32]) -> Result<Vec<u32>> {
    let elements: foldhash::HashMap<u32, u32> = first.drawn.sample.rows.iter().copied().zip(0..).collect();
    rows.iter().map(|row| elements.get(row).copied().ok_or_else(out_of_order)).collect()
}

type Inputs = ((Vec<Arc<Prepared>>, Arc<u64>), Survey);

/// A unit's design weight is its final one in the first phase, over its probability in the second.
pub fn draw((): &(), (design, first): Inputs, context: &Context) -> Result<Drawn> {
    let mut drawn: Drawn = draw::draw(&false, design, context)?;
    for (weight, parent) in drawn.sample.weights.iter_mut().zip(elements(&first, &drawn.sample.rows)?) {
        *weight *= first.weights.values()[parent as usize];
    }
    drawn.first_phase = Some(first.drawn);
    Ok(drawn)
}

pub fn weights(recipe: &Recipe, (drawn, first): (Arc<Drawn>, Survey), _: &Context) -> Result<Weights> {
    let design = &drawn.stages().first().ok_or_else(out_of_order)?.design;
    let listed: Vec<u32> = elements(&first, &design.list.items)?;
    let mut strata: Vec<Option<u32>> = vec![None; first.drawn.sample.rows.len()];
    for (stratum, number) in design.strata.iter().zip(0..) {
        for &element in &listed[stratum.range.clone()] {
            strata[element as usize] = Some(number);
        }
    }
    let parents: Vec<u32> = elements(&first, &drawn.sample.rows)?;
    let first = FirstPhase { drawn: first.drawn, weights: first.weights, recipe: recipe.clone(), parents, strata };
    Ok(Weights::of_second_phase(drawn.sample.weights.clone(), first))
}
