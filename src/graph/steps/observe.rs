//! Joining the field returns to the sample.

use std::sync::Arc;

use indexmap::IndexSet;

use super::draw::Drawn;
use super::join::{Index, Keys};
use super::labelled_keys::with_labelled_keys;
use crate::check::typed::Link;
use crate::diagnostic::wording::{count, list};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::frame::{Column, NONE, Table, Use, value_key};
use crate::graph::Context;

pub struct Returns {
    pub table: Table,
    /// For each row of the table, its row of the returns, or [`NONE`].
    pub rows: Arc<Vec<u32>>,
}

fn refuse(code: Code, file: &Table, keys: &Keys, rows: &[u32], fault: &str, help: &str) -> Result<()> {
    let Some(&first) = rows.first() else { return Ok(()) };
    let ids: IndexSet<String> = rows.iter().map(|&row| format!("\"{}\"", keys.text(row))).collect();
    Err(Diagnostic::new(
        code,
        format!(
            "{} {fault}, first in {}: {}",
            count(ids.len(), "id") + if ids.len() == 1 { " is" } else { " are" },
            file.place(first),
            list(ids)
        ),
        help,
    ))
}

/// `uses` are the columns of the returns that the plan reads.
pub fn observe(
    (link, uses): &(Link, Vec<Use>),
    (table, drawn, file): (Arc<Table>, Arc<Drawn>, Arc<Table>),
    context: &Context,
) -> Result<Returns> {
    let (earlier, later) = Keys::of(link, &table, &file, context)?;
    let index: Index = Index::new(&earlier, drawn.sample.rows.iter().map(|&row| (row, row))).map_err(|row| {
        let message: String =
            format!("the id \"{}\" in {} belongs to several sampled units", earlier.text(row), table.place(row));
        Diagnostic::new(Code::DuplicateId, message, "join on columns that name one unit; `on` takes several")
    })?;
    let (mut rows, mut strays, mut repeats): (Vec<u32>, Vec<u32>, Vec<u32>) =
        (vec![NONE; table.rows], Vec::new(), Vec::new());
    for row in 0..file.rows as u32 {
        match index.find(&later, row) {
            None => strays.push(row),
            Some(unit) if rows[unit as usize] != NONE => repeats.push(row),
            Some(unit) => rows[unit as usize] = row,
        }
    }
    refuse(Code::DuplicateId, &file, &later, &repeats, "returned more than once", "keep one row for each unit")?;
    refuse(
        Code::Unmatched,
        &file,
        &later,
        &strays,
        "not in the sample",
        "correct the ids, and check that the plan, its frame and its seed are those that drew the sample",
    )?;
    let is_key = |used: &&Use| link.keys.iter().any(|key| key.1.name == used.name);
    for used in uses.iter().filter(|used| !is_key(used)) {
        // The frame's column may not be of the type that the returned one is read as.
        let (Ok(old), new): (Result<Arc<Column>>, Arc<Column>) = (table.column(used), file.column(used)?) else {
            continue;
        };
        let (old, new) = (old.plain(), new.plain());
        let differs = |&unit: &u32| {
            rows[unit as usize] != NONE
                && value_key(&old.text(unit as usize)) != value_key(&new.text(rows[unit as usize] as usize))
        };
        if drawn.sample.rows.iter().any(differs) {
            let message: String = format!(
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
