//! A look at the table: its columns, its first rows and the distribution of a column.

use std::sync::Arc;

use crate::diagnostic::{Code, Diagnostic, Result, Span, count, list};
use crate::frame::{Cells, Column, Frame, ReadOptions, Reading, Sheet, Table, Use, folded};
use crate::report::{Grid, Histogram, Style, general, whole};
use crate::session::Run;
use crate::syntax::quote_name;

/// A larger table is summarised from this many cells, in evenly spaced rows.
const SUMMARISED_CELLS: usize = 500_000;
const LONGEST_CELL: usize = 24;
const WIDTH: usize = 80;

fn table(run: &Run) -> Result<Arc<Table>> {
    let table = run.computed.table()?;
    table.ok_or_else(|| Diagnostic::new(Code::NoFrame, "there is no frame yet", "enter `frame \"PATH\"`"))
}

fn used(name: &str, reading: Reading) -> Use {
    Use::new(name, reading, Span::default())
}

fn cut_short(text: &str, length: usize) -> String {
    if text.chars().count() > length { text.chars().take(length - 1).chain(['…']).collect() } else { text.to_owned() }
}

/// A column's kind, its values in brief, and how many are missing.
fn summary(cells: &Cells) -> [String; 3] {
    let is_labelled = matches!(cells, Cells::Labelled(_, book) if book.is_complete());
    let text = |row: usize| if is_labelled { cells.described(row).into() } else { cells.text(row) };
    let frame: Frame = Frame::new().labels("it", (0..cells.len()).map(text));
    let source = frame.into_source(Some(""), &ReadOptions::default());
    let Ok(column) = source.and_then(|source| source.column(&used("it", Reading::Any))) else {
        return ["unclear".to_owned(), format!("such as {}", cut_short(&cells.text(0), LONGEST_CELL)), String::new()];
    };
    let missing = whole((0..column.len()).filter(|&row| column.is_missing(row)).count());
    if let Column::Labels(labels) = &*column {
        let values = format!("{} distinct: {}", whole(labels.levels.len()), list(labels.levels.iter()));
        let kind = if is_labelled { "labels" } else { "text" };
        return [kind.to_owned(), cut_short(values.trim_end_matches([':', ' ']), 40), missing];
    }
    let mut values: Vec<f64> = column.numbers().iter().copied().filter(|value| !value.is_nan()).collect();
    values.sort_by(f64::total_cmp);
    let [low, middle, high]: [String; 3] = [values.first(), values.get(values.len() / 2), values.last()]
        .map(|value| value.copied().map(general).unwrap_or_default());
    ["number".to_owned(), format!("{low} to {high}, median {middle}"), missing]
}

pub fn columns(run: &Run, style: Style) -> Result<String> {
    let table = table(run)?;
    let step = (table.population() * table.names().len()).div_ceil(SUMMARISED_CELLS);
    let sheet: Sheet = table.fetch(&table.kept().step_by(step).collect::<Vec<u32>>())?;
    let title =
        format!("{}: {} rows, {}", table.title(), whole(table.population()), count(sheet.columns.len(), "column"));
    let mut grid = Grid::new(title, 3, ["column", "kind", "values", "missing"]);
    for (name, cells) in &sheet.columns {
        grid.rows.push([quote_name(name)].into_iter().chain(summary(cells)).collect());
    }
    if step > 1 {
        grid.note = format!("These figures are for {} evenly spaced rows.", whole(sheet.rows()));
    }
    Ok(grid.to_text(Style { whole: true, ..style }))
}

/// The first rows, in as many tables as their columns need.
pub fn head(run: &Run, rows: usize, style: Style) -> Result<String> {
    let table = table(run)?;
    let sheet: Sheet = table.fetch(&table.kept().take(rows).collect::<Vec<u32>>())?;
    let mut grids: Vec<Grid> = Vec::new();
    let mut room: usize = 0;
    for (name, cells) in &sheet.columns {
        let texts: Vec<String> = (0..cells.len()).map(|row| cut_short(&cells.text(row), LONGEST_CELL)).collect();
        let width: usize = 2 + texts.iter().chain([name]).map(|text| text.chars().count()).max().unwrap_or(0);
        if width > room {
            grids.push(Grid { rows: vec![Vec::new(); texts.len()], ..Grid::default() });
            room = WIDTH;
        }
        room = room.saturating_sub(width);
        if let Some(grid) = grids.last_mut() {
            grid.header.push(name.clone());
            for (row, text) in grid.rows.iter_mut().zip(texts) {
                row.push(text);
            }
        }
    }
    Ok(grids.iter().map(|grid| grid.to_text(Style { whole: true, ..style })).collect::<Vec<String>>().join("\n"))
}

/// With the boundaries, if the column is the cut variable.
pub fn histogram(run: &Run, name: &str) -> Result<String> {
    let table = table(run)?;
    let cut = run.computed.cut_values()?;
    let column = table.column(&used(name, Reading::Number))?;
    let values: Vec<f64> = table.kept().map(|row| column.numbers()[row as usize]).collect();
    let boundaries: Vec<f64> =
        cut.filter(|cut| folded(&cut.name) == folded(name)).map(|cut| cut.boundaries).unwrap_or_default();
    let empty = || Diagnostic::new(Code::Undefined, format!("`{name}` has no values"), "choose another column");
    Ok(Histogram::new(name, &values, &boundaries, 20).ok_or_else(empty)?.to_text())
}
