//! A look at the table: its columns, its first rows and the distribution of a column.

use crate::diagnostic::{Code, Diagnostic, Result, Span, count};
use crate::frame::{Reading, Sheet, Use, folded};
use crate::report::{Grid, Histogram, Style, whole};
use crate::session::Run;
use crate::syntax::quote_name;
use crate::workbench::overview::{ColumnSummary, LONGEST_CELL, Overview, cut_short, table};

const WIDTH: usize = 80;

pub fn columns(run: &Run, style: Style) -> Result<String> {
    let table = table(run)?;
    let Overview { rows, summarised_rows, columns } = Overview::of(&table)?;
    let title = format!("{}: {} rows, {}", table.title(), whole(rows), count(columns.len(), "column"));
    let mut grid = Grid::new(title, 3, ["column", "kind", "values", "missing"]);
    for ColumnSummary { name, kind, values, missing, .. } in columns {
        grid.rows.push(vec![quote_name(&name), kind.to_owned(), values, missing.map(whole).unwrap_or_default()]);
    }
    if summarised_rows < rows {
        grid.note = format!("These figures are for {} evenly spaced rows.", whole(summarised_rows));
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
    let column = table.column(&Use::new(name, Reading::Number, Span::default()))?;
    let values: Vec<f64> = table.kept().map(|row| column.numbers()[row as usize]).collect();
    let boundaries: Vec<f64> =
        cut.filter(|cut| folded(&cut.name) == folded(name)).map(|cut| cut.boundaries).unwrap_or_default();
    let empty = || Diagnostic::new(Code::Undefined, format!("`{name}` has no values"), "choose another column");
    Ok(Histogram::new(name, &values, &boundaries, 20).ok_or_else(empty)?.to_text())
}
