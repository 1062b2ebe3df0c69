//! Looking into a design.

use std::sync::Arc;

use super::draw::Drawn;
use super::prepare::Prepared;
use crate::check::typed;
use crate::diagnostic::Result;
use crate::graph::{Context, out_of_order};
use crate::outcome::Inspection;
use crate::sampling::groups::gather;
use crate::sampling::moments::square;
use crate::sampling::selection::sequential::bias_coefficient;

pub fn inspect(what: &typed::Inspection, drawn: Arc<Drawn>, _: &Context) -> Result<Inspection> {
    let stage: &Prepared = drawn.stages.last().ok_or_else(out_of_order)?;
    Ok(match what {
        typed::Inspection::Probabilities => probabilities(stage),
    })
}

/// With strata, C_α is the root of the sum of the strata's squares. By the Cauchy-Schwarz inequality
/// it then bounds the bias in standard errors of stratified simple random sampling.
fn probabilities(stage: &Prepared) -> Inspection {
    let table: &crate::frame::Table = &stage.strata.units.table;
    let mut by_row: Vec<f64> = vec![0.0; table.rows];
    let (mut squares, mut horizons): (f64, f64) = (0.0, 0.0);
    for (h, stratum) in stage.design.strata.iter().enumerate() {
        let population: usize = stratum.range.len();
        let (exact, horizon): (Vec<f64>, f64) = match stratum.sampler.sequential() {
            Some(kernel) => (kernel.inclusion_probabilities(), kernel.mean_horizon()),
            None => (
                (0..population).map(|position| stratum.sampler.probability(position)).collect(),
                (population as f64 + 1.0) / 2.0,
            ),
        };
        squares += square(bias_coefficient(&exact, stage.sizes.sizes[h]));
        horizons += horizon * population as f64;
        stage.design.units(h).iter().zip(exact).for_each(|(&row, probability)| by_row[row as usize] = probability);
    }
    let pi: Vec<f64> = gather(&by_row, &table.kept().collect::<Vec<u32>>());
    Inspection::Probabilities { c_alpha: Some(squares.sqrt()), mean_horizon: Some(horizons / pi.len() as f64), pi }
}
