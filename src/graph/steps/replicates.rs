//! Replicate weights as tables. A variance is the sum over the replicates of the scale times the squared
//! deviation of the replicate's estimate from that of the whole sample.

use rayon::prelude::*;

use super::doubts::replicate_error;
use super::estimate::{Survey, analyse};
use super::sheets;
use crate::check::typed::Query;
use crate::diagnostic::Result;
use crate::frame::write::Sheet;
use crate::graph::{Context, out_of_order};
use crate::limits;
use crate::sampling::estimation::Analysis;
use crate::sampling::variance::Replicates;

fn replicates_of<'a>(analysis: &'a Analysis<'_>) -> Result<&'a Replicates<'a>> {
    analysis.variance.as_ref().and_then(|variance| variance.replicates.as_ref()).ok_or_else(out_of_order)
}

pub fn weights(query: &Query, survey: Survey, context: &Context) -> Result<Sheet> {
    let ((table, _), (drawn, weights), _) = &survey;
    let (mut sheet, elements): (Sheet, Vec<usize>) =
        (sheets::sample(&(), (table.clone(), drawn.clone(), weights.clone()), context)?, drawn.in_frame_order());
    analyse(query, &survey, |_, analysis| {
        let replicates: &Replicates<'_> = replicates_of(analysis)?;
        if replicates.len() * elements.len() > limits::SAVED_WEIGHTS {
            return Err(limits::exceeded(
                "the number of weights to save",
                limits::SAVED_WEIGHTS,
                "use a bootstrap with fewer replicates",
            ));
        }
        let columns: Vec<_> = (0..replicates.len())
            .into_par_iter()
            .map(|replicate| analysis.replicate_weights(replicates, replicate))
            .collect();
        for (column, number) in columns.into_iter().zip(1..) {
            let column: Vec<f64> = column.map_err(|fault| replicate_error(fault, weights))?;
            sheet.numbers(&format!("replicate_{number}"), elements.iter().map(|&element| column[element]));
        }
        Ok(sheet)
    })
}

pub fn scales(query: &Query, survey: Survey, _: &Context) -> Result<Sheet> {
    analyse(query, &survey, |_, analysis| {
        let (replicates, mut sheet): (&Replicates<'_>, Sheet) = (replicates_of(analysis)?, Sheet::default());
        sheet.texts("replicate", (1..=replicates.len()).map(|number| format!("replicate_{number}")));
        sheet.numbers("scale", (0..replicates.len()).map(|replicate| replicates.scale(replicate)));
        Ok(sheet)
    })
}
