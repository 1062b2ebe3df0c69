//! Joining the field returns to the sample.

use std::sync::Arc;

use indexmap::IndexSet;

use super::survey::Survey;
use super::weights::{Response, Weights};
use crate::diagnostic::{Code, Diagnostic, Result, count, list};
use crate::frame::{NONE, Table, Use, value_key};
use crate::graph::Context;
use crate::ir::Link;
use crate::steps::design::drawn::Drawn;
use crate::steps::tables::join::{Index, Keys};
use crate::steps::tables::labelled_keys::with_labelled_keys;

pub struct Returns {
    pub table: Table,
    /// For each row of the table, its row of the returns, or [`NONE`].
    pub rows: Arc<Vec<u32>>,
}

fn refuse(code: Code, file: &Table, keys: &Keys, rows: &[u32], fault: &str, help: &str) -> Result<()> {
    let Some(&first) = rows.first() else { return Ok(()) };
    let ids: IndexSet<String> = rows.iter().map(|&row| format!("\"{}\"", keys.text(row))).collect();
    let verb = if ids.len() == 1 { "is" } else { "are" };
    let message = format!("{} {verb} {fault}, first in {}: {}", count(ids.len(), "id"), file.place(first), list(&ids));
    Err(Diagnostic::new(code, message, help))
}

/// `uses` are the columns of the returns that the plan reads.
pub fn observe(
    (link, uses): &(Link, Vec<Use>),
    (Survey { table, drawn, .. }, file): (Survey, Arc<Table>),
    context: &Context,
) -> Result<Returns> {
    let (earlier, later) = Keys::of(link, &table, &file, context)?;
    let index: Index = Index::new(&earlier, drawn.sample.rows.iter().map(|&row| (row, row))).map_err(|row| {
        let message =
            format!("the id \"{}\" in {} belongs to several sampled units", earlier.text(row), table.place(row));
        Diagnostic::new(Code::DuplicateId, message, "join on columns that name one unit; `on` takes several")
    })?;
    let mut rows: Vec<u32> = vec![NONE; table.rows];
    let mut strays: Vec<u32> = Vec::new();
    let mut repeats: Vec<u32> = Vec::new();
    for row in 0..file.rows as u32 {
        match index.find(&later, row) {
            None => strays.push(row),
            Some(unit) if rows[unit as usize] != NONE => repeats.push(row),
            Some(unit) => rows[unit as usize] = row,
        }
    }
    refuse(Code::DuplicateId, &file, &later, &repeats, "returned more than once", "keep one row for each unit")?;
    let help = "correct the ids, and check that the plan, its frame and its seed are those that drew the sample";
    refuse(Code::Unmatched, &file, &later, &strays, "not in the sample", help)?;
    let is_key = |used: &&Use| link.keys.iter().any(|key| key.later.name == used.name);
    for used in uses.iter().filter(|used| !is_key(used)) {
        // The frame's column may not be of the type that the returned one is read as.
        let Ok(old) = table.column(used).map(|column| column.plain()) else { continue };
        let new = file.column(used)?.plain();
        let differs = |&unit: &u32| {
            rows[unit as usize] != NONE
                && value_key(&old.text(unit as usize)) != value_key(&new.text(rows[unit as usize] as usize))
        };
        if drawn.sample.rows.iter().any(differs) {
            let message = format!(
                "`{}` is in the frame too, with other values; estimates use those of {}",
                used.name,
                file.title()
            );
            context.warn(Code::Hidden, message, "rename one of the two columns to use both");
        }
    }
    let rows: Arc<Vec<u32>> = Arc::new(rows);
    Ok(Returns { table: with_labelled_keys(table.joined(&file, rows.clone()), &table, link, None)?, rows })
}

pub fn table((): &(), returns: Arc<Returns>, _: &Context) -> Result<Table> {
    Ok(returns.table.clone())
}

/// The design weights, and who has responded.
pub fn weights((): &(), (drawn, returns): (Arc<Drawn>, Option<Arc<Returns>>), _: &Context) -> Result<Weights> {
    let responses = returns.map(|returns| {
        let response =
            |&row: &u32| if returns.rows[row as usize] == NONE { Response::Lacking } else { Response::Given };
        drawn.sample.rows.iter().map(response).collect()
    });
    Ok(Weights::of_design(&drawn.sample, responses))
}
