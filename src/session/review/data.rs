//! The files and the sampled units of two versions.

use std::path::Path;
use std::sync::Arc;

use foldhash::HashMap;

use crate::formula::{Formula, Scope};
use crate::frame::{Column, Reading, Source, Use, value_key};
use crate::ir::{Action, Input};
use crate::lock::fingerprint;
use crate::outcome::{DataChange, SampleChange};
use crate::session::run::Run;
use crate::storage::{Cursor, Opened, Storage};

/// The hash of an ordinary file's bytes.
fn content(storage: &Storage, path: Option<&Path>) -> Option<blake3::Hash> {
    let Opened::File(file) = storage.open(path.filter(|path| storage.is_file(path))?).ok()? else { return None };
    Some(blake3::Hasher::new().update_reader(Cursor(file, 0)).ok()?.finalize())
}

/// The columns that both versions read in the same way. Of a file that is read whole, they are all that both have.
fn common_columns(old: &Input, new: &Input, sources: [&Arc<Source>; 2]) -> Vec<[Use; 2]> {
    let mut common: Vec<[Use; 2]> = Vec::new();
    for used in &new.uses {
        let is_same = |other: &Use| other.written == used.written && other.reading == used.reading;
        if common.iter().all(|pair| !is_same(&pair[1])) {
            common.extend(old.uses.iter().find(|other| is_same(other)).map(|other| [other.in_full(), used.in_full()]));
        }
    }
    if old.uses.is_empty() && new.uses.is_empty() {
        let shared = sources[1].names().iter().filter(|name| sources[0].has_exactly(name));
        common.extend(shared.map(|name| [0, 1].map(|_| Use::new(name, Reading::Any, new.span))));
    }
    common
}

fn tables(run: &Run) -> Vec<(&Input, &Arc<Source>)> {
    let files = run.computed.plan.inputs.iter().filter(|input| !input.is_numbered);
    files.filter_map(|input| Some((input, input.source.as_ref()?))).collect()
}

/// A file is compared with the earlier one of the same name, or else with the one that it has replaced.
pub fn changes(old: &Run, new: &Run) -> Vec<DataChange> {
    let (old_tables, new_tables) = (tables(old), tables(new));
    let mut changes: Vec<DataChange> = Vec::new();
    let mut compared: Vec<&str> = Vec::new();
    for (place, &(input, source)) in new_tables.iter().enumerate() {
        let is_replaced =
            |(earlier, _): &&(&Input, _)| new_tables.iter().all(|(other, _)| other.title != earlier.title);
        let same_name = old_tables.iter().find(|(earlier, _)| earlier.title == input.title);
        let Some(&(earlier, old_source)) = same_name.or(old_tables.get(place).filter(is_replaced)) else { continue };
        if compared.contains(&input.title.as_str()) {
            continue;
        }
        compared.push(&input.title);
        let bytes = content(&old.storage, earlier.path.as_deref()).zip(content(&new.storage, input.path.as_deref()));
        if bytes.is_some_and(|(before, now)| before == now) {
            continue;
        }
        let columns: Vec<[Use; 2]> = common_columns(earlier, input, [old_source, source]);
        let change: Option<String> = match fingerprint::change(old_source, source, &columns) {
            Ok(None) => bytes.map(|_| "has changed, but not in a column that both versions read".to_owned()),
            Ok(change) => change,
            Err(_) => bytes.map(|_| "has changed".to_owned()),
        };
        changes.extend(change.map(|change| DataChange { file: input.title.clone(), change }));
    }
    changes
}

/// The ids of the sampled units, if the frame that they were drawn from has any.
fn ids(run: &Run) -> Option<Vec<String>> {
    let id = run.computed.plan.actions().rev().find_map(|action| match action {
        Action::Frame { id, .. } | Action::Listing { id, .. } => Some(id.as_ref()),
        Action::Read { .. } => Some(None),
        _ => None,
    })??;
    let table = run.computed.table().ok()??.with_earlier_keys();
    let rows: Vec<u32> = run.outcome().sample.rows.iter().map(|&row| row as u32).collect();
    let ids: Column = match &id.formula {
        Formula::Column(used) => table.column_at(&used.in_full(), &rows).ok()?,
        _ => {
            let all: Arc<Column> = table.evaluate(id).ok()?;
            return Some(rows.iter().map(|&row| value_key(&all.text(row as usize)).into_owned()).collect());
        }
    };
    Some((0..rows.len()).map(|place| value_key(&ids.text(place)).into_owned()).collect())
}

/// Units are matched by id. Without ids they are matched by row, which holds only while the data are the same.
pub fn overlap(old: &Run, new: &Run, has_other_data: bool, notes: &mut Vec<String>) -> Option<SampleChange> {
    let (before, now) = (old.outcome(), new.outcome());
    before.sample.size.or(now.sample.size)?;
    let sizes =
        SampleChange { old: before.sample.size.unwrap_or(0), new: now.sample.size.unwrap_or(0), ..Default::default() };
    if before.is_planned || now.is_planned {
        return Some(sizes);
    }
    let (old_units, new_units) = ids(old).zip(ids(new)).unwrap_or_else(|| {
        if has_other_data && sizes.old > 0 && sizes.new > 0 {
            notes.push(
                "The units have no ids, so they are matched by their row numbers in files that differ.".to_owned(),
            );
        }
        [before, now].map(|outcome| outcome.sample.rows.iter().map(usize::to_string).collect()).into()
    });
    // A unit that was drawn twice counts twice.
    let mut left: HashMap<&String, usize> = HashMap::default();
    for unit in &old_units {
        *left.entry(unit).or_default() += 1;
    }
    let mut kept: usize = 0;
    for unit in &new_units {
        if let Some(left @ 1..) = left.get_mut(unit) {
            *left -= 1;
            kept += 1;
        }
    }
    Some(SampleChange {
        kept: Some(kept),
        added: Some(new_units.len() - kept),
        dropped: Some(old_units.len() - kept),
        ..sizes
    })
}
