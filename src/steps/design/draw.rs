//! The draw.

use std::sync::Arc;

use super::drawn::{Drawn, Origin};
use super::prepare::{Prepared, design_of};
use crate::diagnostic::{Code, Diagnostic, Result, count, list};
use crate::graph::Context;
use crate::sampling::{Draw, Sample};

/// Past this share of units without rows, a listing is more likely to be incomplete than they are to be empty.
const MANY_UNLISTED: f64 = 0.1;

pub fn draw((): &(), (stages, seed): (Vec<Arc<Prepared>>, Arc<u64>), context: &Context) -> Result<Drawn> {
    let design = design_of(&stages);
    let sample: Sample = design.draw(Draw::real(*seed));
    for (number, stage) in stages.iter().enumerate().skip(1) {
        let parents: Vec<u32> = design.stages[number - 1].drawn_units(&sample.stages[number - 1]);
        require_listed(stage, &parents, "drawn unit", context)?;
    }
    Ok(Drawn { sample, origin: Origin::Here { stages, design } })
}

/// An error unless the stage's own frame accounts for these units of the stage before.
pub fn require_listed(stage: &Prepared, parents: &[u32], noun: &str, context: &Context) -> Result<()> {
    let units = &stage.strata.units;
    let (Some(listing), Some(above)) = (&units.listing, &units.above) else { return Ok(()) };
    let unlisted: Vec<u32> = parents.iter().copied().filter(|&parent| !listing.is_listed[parent as usize]).collect();
    if unlisted.is_empty() || (listing.allows_empty && unlisted.len() as f64 <= MANY_UNLISTED * parents.len() as f64) {
        return Ok(());
    }
    let message = format!(
        "{} has no rows for {}: {}",
        units.table.title(),
        count(unlisted.len(), noun),
        list(unlisted.iter().map(|&unit| above.place(unit)))
    );
    if listing.allows_empty {
        let message = format!("{message}; that is {} of {}, and they count as empty", unlisted.len(), parents.len());
        context.warn(Code::Biased, message, "check that the listing is complete, and that it was made for this draw");
        return Ok(());
    }
    let help = "complete the listing, or add `unlisted=empty` to its `frame` if they truly hold nothing";
    Err(Diagnostic::new(Code::Unmatched, message, help))
}
