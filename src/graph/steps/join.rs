//! Matching the rows of two tables on their ids. 7, 7.0 and 007 are one id, unless the first table tells them apart.

use std::sync::Arc;

use foldhash::HashMap;

use crate::check::typed::Link;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::frame::{Coding, Column, Labels, Reading, Table, Use, folded, value_key};
use crate::graph::Context;

#[derive(Default)]
pub struct Keys(Vec<Arc<Column>>);

fn with_levels(labels: &Labels, levels: &Arc<Vec<String>>) -> Arc<Column> {
    Arc::new(Column::Labels(Labels {
        codes: labels.codes.clone(),
        levels: levels.clone(),
        numbers: None,
        coding: None,
    }))
}

/// The levels of a column as a file with these texts names them, by label or by code.
pub fn spelled_as<'a>(
    name: &str,
    labels: &Labels,
    texts: impl IntoIterator<Item = &'a str>,
    context: &Context,
) -> Arc<Vec<String>> {
    let spelling = labels.spelled_as(texts);
    if spelling.is_toss_up {
        let taken: &str = if labels.identifying_codes().is_some() { "codes" } else { "labels" };
        let message = format!(
            "another file's values fit both the labels and the codes of `{name}`, and are taken for its {taken}"
        );
        context.warn(
            Code::Assumed,
            message,
            "check that this is right; a value like \"2 (7)\" names a label with its code",
        );
    }
    spelling.levels
}

/// Two labelled columns are joined by code. But files that were coded one by one give a label different codes.
fn both_labelled(
    name: &str,
    sides: [&Labels; 2],
    [own, other]: [&Coding; 2],
    context: &Context,
) -> Result<[Arc<Column>; 2]> {
    let by_label = || sides.map(|side| with_levels(side, &side.levels));
    // The numbers behind times depend on the format.
    if own.book.scale().is_some() || other.book.scale().is_some() {
        return Ok(by_label());
    }
    let label = |coding: &Coding, code: &str| coding.book.label(code).map(|label| folded(&label));
    let labels: foldhash::HashSet<String> = own.codes.iter().filter_map(|code| label(own, code)).collect();
    let differs =
        |code: &&String| label(other, code).is_some_and(|theirs| label(own, code).is_none_or(|ours| ours != theirs));
    let moved = other
        .codes
        .iter()
        .filter(differs)
        .find(|code| label(other, code).is_some_and(|theirs| labels.contains(&theirs)));
    let describe = |code: &String| {
        let [ours, theirs] = [own, other].map(|coding| coding.book.label(code).unwrap_or_default());
        format!("the code {code} of `{name}` is \"{ours}\" in one file and \"{theirs}\" in the other")
    };
    let help: &str = "check that this is right, or code the column alike in both files";
    match (moved, other.codes.iter().filter(differs).find(|code| own.book.has_code(code))) {
        (Some(code), _) if own.book.is_complete() && other.book.is_complete() => {
            context.warn(
                Code::Assumed,
                format!("{}; with different codes, they are joined by label", describe(code)),
                help,
            );
            return Ok(by_label());
        }
        (Some(code), _) if own.book.is_complete() || other.book.is_complete() => {
            return Err(Diagnostic::new(Code::Ambiguous, describe(code), "code the column alike in both files"));
        }
        (Some(code), _) | (None, Some(code)) => {
            context.warn(Code::Assumed, format!("{}; they are joined by code", describe(code)), help);
        }
        (None, None) => {}
    }
    Ok([with_levels(sides[0], &own.codes), with_levels(sides[1], &other.codes)])
}

/// A key of both tables, spelled alike. Where one side is labelled, the other may hold its labels or its codes.
fn aligned(uses: [&Use; 2], tables: [&Table; 2], context: &Context) -> Result<[Arc<Column>; 2]> {
    let mut sides: [Arc<Column>; 2] = [tables[0].column(uses[0])?, tables[1].column(uses[1])?];
    let Some(side) = sides.iter().position(|column| column.coding().is_some()) else { return Ok(sides) };
    // Numbers of which only some have labels show them when they are read as categories.
    let other: Arc<Column> = tables[1 - side].column(&Use { reading: Reading::Label, ..uses[1 - side].clone() })?;
    if other.coding().is_some() {
        sides[1 - side] = other;
    }
    let [earlier, later] = [sides[0].labels().into_owned(), sides[1].labels().into_owned()];
    if let Some((own, other)) = earlier.coding.as_deref().zip(later.coding.as_deref()) {
        return both_labelled(&uses[1].written, [&earlier, &later], [own, other], context);
    }
    let (labels, plain) = if side == 0 { (&earlier, &later) } else { (&later, &earlier) };
    sides[side] =
        with_levels(labels, &spelled_as(&uses[1].written, labels, plain.levels.iter().map(String::as_str), context));
    Ok(sides)
}

/// The joined table with the earlier one's labels on its keys, where the file has none. `rows` gives the earlier row of
/// each of its own.
pub fn with_labelled_keys(mut joined: Table, earlier: &Table, link: &Link, rows: Option<&[u32]>) -> Result<Table> {
    for (first, second) in &link.keys {
        let column: Arc<Column> = earlier.column(first)?;
        if column.coding().is_some() && joined.column(second)?.coding().is_none() {
            joined =
                joined.with_column(&second.name, rows.map_or(column.clone(), |rows| Arc::new(column.take(rows))))?;
        }
    }
    Ok(joined)
}

impl Keys {
    /// Those of the earlier table, and those of the later.
    pub fn of(link: &Link, earlier: &Table, later: &Table, context: &Context) -> Result<(Self, Self)> {
        let mut keys: (Self, Self) = Default::default();
        for (first, second) in &link.keys {
            let [own, other] = aligned([first, second], [earlier, later], context)?;
            keys.0.0.push(own);
            keys.1.0.push(other);
        }
        Ok(keys)
    }

    pub fn text(&self, row: u32) -> String {
        self.spelled(row, str::to_owned)
    }

    fn spelled(&self, row: u32, spell: impl Fn(&str) -> String) -> String {
        self.0.iter().map(|column| spell(&column.text(row as usize))).collect::<Vec<String>>().join(" / ")
    }

    fn value(&self, row: u32) -> String {
        self.spelled(row, |text| value_key(text).into_owned())
    }

    pub fn is_missing(&self, row: u32) -> bool {
        self.0.iter().any(|column| column.is_missing(row as usize))
    }
}

/// Finds an item by the id in another table.
pub struct Index {
    by_text: HashMap<String, u32>,
    /// None where several items have the value.
    by_value: HashMap<String, Option<u32>>,
}

impl Index {
    /// From pairs of a row and its item. The error is a row whose id belongs to another item too.
    pub fn new(keys: &Keys, items: impl Iterator<Item = (u32, u32)>) -> std::result::Result<Self, u32> {
        let mut index: Self = Self { by_text: HashMap::default(), by_value: HashMap::default() };
        for (row, item) in items {
            if *index.by_text.entry(keys.text(row)).or_insert(item) != item {
                return Err(row);
            }
            index
                .by_value
                .entry(keys.value(row))
                .and_modify(|known| *known = known.filter(|&other| other == item))
                .or_insert(Some(item));
        }
        Ok(index)
    }

    pub fn find(&self, keys: &Keys, row: u32) -> Option<u32> {
        self.by_text
            .get(&keys.text(row))
            .copied()
            .or_else(|| *self.by_value.get(&keys.value(row))?)
            .filter(|_| !keys.is_missing(row))
    }
}
