//! Drawing from a Parquet frame that is too large to hold: count first, then fetch.
//!
//! Rows that the plan cannot tell apart make a cell. A first pass counts the cells, and the plan runs on one row of each,
//! which stands for all its units. That gives the strata, their sizes and the places drawn within them, through the code
//! that any frame takes. A second pass finds the rows at those places.

mod cells;
mod features;
mod locate;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use crate::diagnostic::Result;
use crate::formula::{Formula, Variable};
use crate::frame::Source;
use crate::graph::Monitor;
use crate::ir::{Action, Checked, Content, Form, Method, Output, Rule, Size, Stage};
pub use cells::Cells;
use features::Features;
pub use locate::{draw, sampled_table};

/// The conditions that a plan must meet for its frame to be counted, worded for a message.
pub const CONDITIONS: &str = "a Parquet frame is read without being held in memory if the plan only uses \
    `derive`, `keep`, `stratify` by categories, `select` by `srs`, `systematic`, `chromy` or `moving`, and `save \
    sample`; you can then estimate from the saved sample";

/// Whether a stage's sample follows from the number of units in each stratum, and their order in the file.
fn needs_only_counts(Stage { strata, allocation, order, selection }: &Stage) -> bool {
    use Method::{Chromy, Moving, MovingLike, Srs, Systematic};
    use Rule::{Each, Equal, Proportional, Sizes, SizesFile};
    matches!(selection.method, Srs | Systematic | Chromy | Moving(_) | MovingLike(_))
        && strata.cluster.is_empty()
        && strata.terms.iter().all(|term| term.cut.is_none())
        && matches!(allocation.rule, Proportional | Equal | Each(_) | Sizes(_) | SizesFile(_))
        && matches!(allocation.size, Size::Implied | Size::Given(_) | Size::Rate(_))
        && allocation.targets.is_empty()
        && allocation.rates.is_none()
        && order.keys.is_empty()
        && selection.size.is_none()
        && selection.permanent.is_none()
}

/// Collects the features of the first input's rows. Returns `None` if the plan needs more of the rows than that.
fn features(plan: &Checked, source: &Arc<Source>) -> Option<Features> {
    let mut features = Features::new(source.clone());
    let mut is_drawn: bool = false;
    for action in plan.all_actions() {
        match action {
            Action::Frame { input: 0, id: None, count: None } => {}
            Action::Frame { input: 0, id: Some(Variable { formula: Formula::Column(id), .. }), count: None } => {
                features.identify(id)?;
            }
            Action::Derive { name, variable, .. } if !is_drawn => features.define(name, &variable.formula)?,
            Action::Keep { condition, .. } if !is_drawn => features.add(&condition.formula)?,
            Action::Stratify { strata, targets: None, .. } if !is_drawn && strata.cluster.is_empty() => {
                for term in &strata.terms {
                    features.add(&term.cut.is_none().then_some(&term.variable)?.formula)?;
                }
                strata.take_all.iter().try_for_each(|condition| features.add(&condition.formula))?;
            }
            Action::Select { within: None, stage, .. } if !is_drawn && needs_only_counts(stage) => {
                stage.variables().iter().try_for_each(|variable| features.add(&variable.formula))?;
                is_drawn = true;
            }
            Action::Save(Output {
                form: Form::Table(Content::Sample(_) | Content::Strata(_) | Content::DrawnStrata(_), _),
                places: None,
                ..
            }) => {}
            Action::Save(Output { form: Form::Report, .. }) | Action::Assert { .. } => {}
            _ => return None,
        }
    }
    Some(features)
}

/// The cells of the plan's frame, if it has more than `held_rows` rows and need not be held.
pub fn count(plan: &Checked, held_rows: usize, monitor: &Monitor) -> Result<Option<Arc<Cells>>> {
    let Some(input) = plan.inputs.first() else { return Ok(None) };
    let is_large = |source: &&Arc<Source>| source.rows_to_scan().is_some_and(|rows| rows > held_rows);
    let Some(source) = input.source.as_ref().filter(is_large) else { return Ok(None) };
    let Some(features) = features(plan, source) else { return Ok(None) };
    monitor.begin(&format!("count {}", source.title));
    Ok(Cells::count(features, monitor).map_err(|error| error.at(input.span))?.map(Arc::new))
}
