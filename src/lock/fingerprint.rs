//! Fingerprints of the tables that a draw reads. Locks hold them, so they must never change.

use std::sync::Arc;

use indexmap::IndexMap;

use super::hash::{Fingerprint, of_text};
use super::meaning::{Meaning, OTHER_CASE};
use super::record::{Table, json, table_change};
use crate::diagnostic::Result;
use crate::frame::{Column, Reading, Source, Use};
use crate::graph::Monitor;
use crate::ir::{Checked, Input};

pub fn table(source: &Arc<Source>, uses: &[Use]) -> Result<Table> {
    table_by(source, uses, Fingerprint::finish)
}

/// `finish` decides how many bits each column's fingerprint has.
pub fn table_by(source: &Arc<Source>, uses: &[Use], finish: fn(Fingerprint) -> String) -> Result<Table> {
    let is_scanned: bool = source.has_been_scanned();
    let rows: usize = source.load(if is_scanned { &[] } else { uses })?;
    let mut columns: IndexMap<String, Fingerprint> = IndexMap::new();
    for used in uses {
        let fingerprint: &mut Fingerprint = columns.entry(used.written.clone()).or_default();
        // A column that the draw did not hold may not fit in memory.
        let mut scanned: Fingerprint = fingerprint.clone();
        let add = |part: &Column| scanned.cells(part, 0..part.len());
        if is_scanned && !source.is_loaded(used) && source.each_part(used, &Monitor::default(), add)? {
            *fingerprint = scanned;
        } else {
            fingerprint.cells(&*source.column(used)?, 0..rows);
        }
    }
    Ok(Table { rows, columns: columns.into_iter().map(|(name, fingerprint)| (name, finish(fingerprint))).collect() })
}

/// The files that the draw reads, each with the columns that it reads of them.
pub fn sources<'a>(plan: &'a Checked, meaning: &'a Meaning) -> impl Iterator<Item = (&'a Arc<Source>, &'a [Use])> {
    meaning.inputs.iter().filter_map(|(input, uses)| Some((plan.inputs[*input].source.as_ref()?, &uses[..])))
}

/// Fingerprints the columns that the draw reads from each of its files.
pub fn tables(plan: &Checked, meaning: &Meaning) -> Result<Vec<Table>> {
    sources(plan, meaning).map(|(source, uses)| table(source, uses)).collect()
}

/// Makes one fingerprint of all the inputs. A plan that draws nothing uses all that it reads of its first file.
pub fn of_inputs(plan: &Checked) -> Result<Option<String>> {
    let mut tables: Vec<Table> = tables(plan, &Meaning::of(plan))?;
    if let Some(Input { source: Some(source), uses, .. }) = plan.inputs.first().filter(|_| tables.is_empty()) {
        let uses: Vec<Use> = uses.iter().filter(|used| used.reading != Reading::Key).cloned().collect();
        tables.push(table(source, &uses)?);
    }
    Ok((!tables.is_empty()).then(|| of_tables(&tables)))
}

/// Says how a table differs from an earlier one, in its rows or in the columns that are `used` of both.
pub fn change(old: &Arc<Source>, new: &Arc<Source>, used: &[[Use; 2]]) -> Result<Option<String>> {
    let [old_uses, new_uses] = [0, 1].map(|side| Vec::from_iter(used.iter().map(|pair| pair[side].clone())));
    Ok(table_change(&table(old, &old_uses)?, &table(new, &new_uses)?))
}

pub fn of_tables(tables: &[Table]) -> String {
    let mut tables: Vec<Table> = tables.to_vec();
    for table in &mut tables {
        table.columns.retain(|name, _| !name.contains(OTHER_CASE));
    }
    of_text(&json(&tables))
}
