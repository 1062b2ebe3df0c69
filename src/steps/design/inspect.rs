//! Looking into a design.

use std::sync::Arc;

use super::drawn::Drawn;
use super::prepare::{Prepared, design_of};
use super::space;
use super::two_way::Layout;
use crate::catalogue::SelectionName;
use crate::diagnostic::Result;
use crate::formula::Variable;
use crate::graph::Context;
use crate::ir;
use crate::outcome::{Balance, Inspection, Spread};
use crate::sampling::design::StageDesign;
use crate::sampling::selection::sequential::bias_coefficient;
use crate::sampling::{StageSample, gather, square, sum};
use crate::steps::tables::regressors::expand;

pub fn inspect(what: &ir::Inspection, drawn: Arc<Drawn>, _: &Context) -> Result<Inspection> {
    match what {
        ir::Inspection::Probabilities => Ok(probabilities(&drawn)),
        ir::Inspection::Allocation => allocation(&drawn.stages()[0], &drawn.sample.stages[0]),
        ir::Inspection::Balance(stage, variables) => balance(&drawn, *stage, variables),
    }
}

/// With strata, C_α is the root of the sum of the strata's squares. By the Cauchy-Schwarz inequality
/// it then bounds the bias in standard errors of stratified simple random sampling.
fn probabilities(drawn: &Drawn) -> Inspection {
    let last: &Prepared = &drawn.stages()[drawn.stages().len() - 1];
    let table = &last.strata.units.table;
    let exact = |stage: &StageDesign, h: usize| match (stage.strata[h].sequential(), stage.strata[h].sampler()) {
        (Some(kernel), _) => kernel.inclusion_probabilities(),
        // Across stages it is the expected hits that multiply.
        (_, Some(sampler)) if drawn.stages().len() == 1 => {
            (0..stage.units(h).len()).map(|position| sampler.inclusion_probability(position)).collect()
        }
        _ => stage.probabilities(h),
    };
    let by_row: Vec<f64> = design_of(drawn.stages()).compound(table.rows, exact);
    let pi: Vec<f64> = gather(&by_row, &table.kept().collect::<Vec<u32>>());
    let is_listwise =
        matches!(last.selection.method.name(), SelectionName::Srs | SelectionName::Moving | SelectionName::Sequential)
            && last.sizes.two_way.is_none();
    if !is_listwise || drawn.stages().len() > 1 || last.design.members.is_some() {
        return Inspection::Probabilities { pi, c_alpha: None, mean_horizon: None };
    }
    let mut squared_bounds: Vec<f64> = Vec::new();
    let mut horizons: Vec<f64> = Vec::new();
    for (h, stratum) in last.design.strata.iter().enumerate() {
        let units = stratum.range.len() as f64;
        horizons.push(units * stratum.sequential().map_or((units + 1.0) / 2.0, |kernel| kernel.mean_horizon()));
        if stratum.sequential().is_some() {
            squared_bounds.push(square(bias_coefficient(&gather(&by_row, last.design.units(h)), last.sizes.sizes[h])));
        }
    }
    let mean_horizon = sum(horizons) / pi.len() as f64;
    Inspection::Probabilities { pi, c_alpha: Some(sum(squared_bounds).sqrt()), mean_horizon: Some(mean_horizon) }
}

fn allocation(stage: &Prepared, sampled: &StageSample) -> Result<Inspection> {
    let Layout { rows, columns, cells } = Layout::of(&stage.strata)?;
    let expected: Vec<f64> = match &stage.sizes.two_way {
        Some(table) => (0..cells.len()).map(|cell| table.expected(cell)).collect(),
        None => stage.sizes.sizes.iter().map(|&size| size as f64).collect(),
    };
    let drawn: Vec<f64> = stage.drawn_sizes(sampled).into_iter().map(|size| size as f64).collect();
    let size = sum(drawn[..cells.len()].iter().copied());
    let population: usize = cells.iter().map(|cell| cell.population).sum();
    let proportional: Vec<f64> = cells.iter().map(|cell| size * cell.population as f64 / population as f64).collect();
    let matrix = |values: &[f64]| {
        let mut matrix: Vec<Vec<f64>> = vec![vec![0.0; columns.len()]; rows.len()];
        for (cell, &value) in cells.iter().zip(values) {
            matrix[cell.row][cell.column] = value;
        }
        matrix
    };
    Ok(Inspection::Allocation {
        discrepancy: sum(proportional.iter().zip(&expected).map(|(ideal, found)| square(found - ideal))),
        proportional: matrix(&proportional),
        expected: matrix(&expected),
        drawn: matrix(&drawn).into_iter().map(|row| row.into_iter().map(|count| count as usize).collect()).collect(),
        rows,
        columns,
    })
}

fn balance(drawn: &Drawn, number: usize, variables: &[Variable]) -> Result<Inspection> {
    let stage: &Prepared = &drawn.stages()[number];
    let sampled: &StageSample = &drawn.sample.stages[number];
    let units: Vec<u32> = stage.design.drawn_units(sampled);
    let weights: Vec<f64> = drawn.sample.unit_weights(number);
    let all: &[u32] = &stage.design.list.items;
    let mut rows: Vec<Balance> = Vec::new();
    for variable in variables {
        for regressor in expand(variable, stage.strata.units.values(variable, all.iter().copied())?, all)? {
            let estimate = sum(regressor.at(&units).iter().zip(&weights).map(|(value, weight)| value * weight));
            rows.push(Balance { name: regressor.name(), total: sum(regressor.at(all)), estimate });
        }
    }
    let spread: Option<Spread> = if number == 0 { space::spread(stage, sampled)? } else { None };
    Ok(Inspection::Balance { variables: rows, spread })
}
