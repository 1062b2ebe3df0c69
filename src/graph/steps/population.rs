//! Reading the frame, adding columns to it and restricting it.

use std::borrow::Cow;
use std::sync::Arc;

use crate::diagnostic::wording::count;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::formula::{Formula, Scope, Seeded, Variable, is_aggregate};
use crate::frame::write::Cells;
use crate::frame::{Column, Source, Table, clean};
use crate::graph::Context;
use crate::sampling::sorting::sort_by_value;
use crate::syntax::quote_name;

pub fn read(source: &Option<Arc<Source>>, (): (), _: &Context) -> Result<Table> {
    let help: &str = "start the plan with `frame \"PATH\"`, or pass `--frame PATH`";
    let table: Table =
        Table::new(source.clone().ok_or_else(|| Diagnostic::new(Code::NoFrame, "the plan has no frame", help))?)?;
    if table.rows == 0 {
        return Err(Diagnostic::new(
            Code::EmptyPopulation,
            format!("{} has no rows", table.title()),
            "add one row for each unit",
        ));
    }
    Ok(table)
}

pub fn derive(
    (name, variable): &(String, Variable),
    (table, seed): (Arc<Table>, Option<Arc<u64>>),
    _: &Context,
) -> Result<Table> {
    let column: Arc<Column> = match seed {
        Some(seed) => Seeded::new(&table, *seed, name).evaluate(variable)?,
        None => table.evaluate(variable)?,
    };
    table.with_column(name, column)
}

pub fn keep(condition: &Variable, table: Arc<Table>, _: &Context) -> Result<Table> {
    keep_flagged(condition, &*complete(&table, condition)?, &table)
}

pub fn keep_flagged(condition: &Variable, flags: &Column, table: &Table) -> Result<Table> {
    let rows: Vec<u32> = table.kept().filter(|&row| flags.numbers()[row as usize] == 1.0).collect();
    if rows.is_empty() {
        return Err(Diagnostic::new(
            Code::EmptyPopulation,
            "no unit meets this condition",
            "check its values and their spelling",
        )
        .at(condition.span));
    }
    Ok(table.keeping(rows))
}

/// The values of a variable that every kept row must have.
pub fn complete(table: &Table, variable: &Variable) -> Result<Arc<Column>> {
    let column: Arc<Column> = table.evaluate(variable)?;
    require_values(variable, &column, table.kept(), |row| table.place(row))?;
    Ok(column)
}

pub fn require_values(
    variable: &Variable,
    column: &Column,
    units: impl Iterator<Item = u32>,
    place: impl Fn(u32) -> String,
) -> Result<()> {
    let missing: Vec<u32> = units.filter(|&unit| column.is_missing(unit as usize)).collect();
    let Some(&first) = missing.iter().min() else { return Ok(()) };
    let message: String =
        format!("`{}` is missing for {}, first in {}", variable.name, count(missing.len(), "unit"), place(first));
    let help: String =
        format!("fill the gaps, or first leave those units out with `keep where not missing({})`", culprit(variable));
    Err(Diagnostic::new(Code::MissingDesignValue, message, help).at(variable.span))
}

/// What is missing in a row where a variable is, as plan text.
pub fn culprit(variable: &Variable) -> String {
    let mut is_summary: bool = false;
    variable
        .formula
        .visit(&mut |part| is_summary |= matches!(part, Formula::Call(function, _) if is_aggregate(function)));
    match (&variable.formula, variable.formula.columns().first()) {
        (Formula::Column(used), _) => quote_name(&used.name),
        (_, Some(used)) if is_summary => quote_name(&used.name),
        _ => variable.name.clone(),
    }
}

pub fn unique(id: &Variable, table: Arc<Table>, _: &Context) -> Result<()> {
    let column: Arc<Column> = table.evaluate(id)?;
    require_values(id, &column, table.kept(), |row| table.place(row))
        .map_err(|error| error.advising("give every row an id, or leave out `id=`"))?;
    let ranks: Cow<'_, [f64]> = column.ranks();
    if ranks.is_sorted_by(|a, b| a < b) {
        return Ok(());
    }
    let mut rows: Vec<u32> = table.kept().collect();
    let sorted: Vec<f64> = sort_by_value(&mut rows, &ranks);
    // Equal keys are only suspects, since a key may be a hash.
    let is_suspect = |&at: &usize| (at > 0 && sorted[at - 1] == sorted[at]) || sorted.get(at + 1) == Some(&sorted[at]);
    let suspects: Vec<u32> = (0..rows.len()).filter(is_suspect).map(|at| rows[at]).collect();
    let written: Option<Cells> = match &id.formula {
        Formula::Column(used) if !suspects.is_empty() => table.written(&used.name, &suspects)?,
        _ => None,
    };
    let written: Cells = written.unwrap_or_else(|| column.take(&suspects).into());
    let mut firsts: foldhash::HashMap<String, u32> = foldhash::HashMap::default();
    let repeat = |(at, &row): (usize, &u32)| {
        let text: String = clean(&written.codes().text(at)).into_owned();
        Some((*firsts.entry(text.clone()).or_insert(row), row, text)).filter(|found| found.0 != row)
    };
    let mut repeats = suspects.iter().enumerate().filter_map(repeat);
    let Some((first, second, text)) = repeats.next() else { return Ok(()) };
    let more: String = Some(repeats.count())
        .filter(|&more| more > 0)
        .map(|more| format!(" ({})", count(more, "more repeat")))
        .unwrap_or_default();
    let message: String =
        format!("the id \"{text}\" is in {} and in {}{more}", table.place(first), table.place(second));
    Err(Diagnostic::new(Code::DuplicateId, message, "remove the repeated rows, or give each unit its own id")
        .at(id.span))
}
