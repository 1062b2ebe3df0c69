//! Variables that must have a value.

use std::sync::Arc;

use crate::catalogue::Function;
use crate::diagnostic::{Code, Diagnostic, Result, count};
use crate::formula::{Formula, Scope, Variable};
use crate::frame::{Column, Table};
use crate::syntax::quote_name;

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
    if column.is_complete() {
        return Ok(());
    }
    refuse_missing(variable, units.filter(|&unit| column.is_missing(unit as usize)).collect(), place)
}

/// An error if there are any `missing` units.
pub fn refuse_missing(variable: &Variable, missing: Vec<u32>, place: impl Fn(u32) -> String) -> Result<()> {
    let Some(&first) = missing.iter().min() else { return Ok(()) };
    let message =
        format!("`{}` is missing for {}, first in {}", variable.name, count(missing.len(), "unit"), place(first));
    let help =
        format!("fill the gaps, or first leave those units out with `keep where not missing({})`", culprit(variable));
    Err(Diagnostic::new(Code::MissingDesignValue, message, help).at(variable.span))
}

/// What is missing in a row where a variable is, as plan text.
pub fn culprit(variable: &Variable) -> String {
    let formula = &variable.formula;
    match formula.columns().first() {
        Some(used) if matches!(formula, Formula::Column(_)) || formula.calls(Function::is_aggregate) => {
            quote_name(&used.name)
        }
        _ => variable.name.clone(),
    }
}
