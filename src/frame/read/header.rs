//! Finding the header among the first rows of a table, below any title and export details.

use crate::diagnostic::wording::count;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::frame::cells;
use crate::frame::numeral::Numeral;

/// The rows that are looked at.
pub const FIRST_ROWS: usize = 200;
/// A blank row further down than this does not end a preamble.
const LONGEST_PREAMBLE: usize = 20;

pub struct Header {
    pub row: usize,
    pub names: Vec<String>,
    pub notice: Option<Diagnostic>,
}

pub fn filled(row: &[String]) -> usize {
    row.iter().filter(|cell| !cells::trimmed(cell).is_empty()).count()
}

/// A year can name a column.
fn is_figure(cell: &str) -> bool {
    Numeral::parse(cell).is_some() && !cell.trim().parse::<u32>().is_ok_and(|year| (1900..2100).contains(&year))
}

fn is_word(cell: &str) -> bool {
    !cells::is_missing_mark(cells::trimmed(cell)) && Numeral::parse(cell).is_none()
}

fn search(rows: &[Vec<String>], first: usize) -> usize {
    let occupied: Vec<&Vec<String>> = rows.iter().filter(|row| filled(row) > 0).collect();
    // No row of a table is fuller than its header, save for a column without a name.
    let width: usize = occupied.iter().map(|row| filled(row)).max().unwrap_or(0);
    let is_thin = |row: usize| 2 * filled(&rows[row]) <= width;
    let could_be = |row: usize| {
        !is_thin(row) && rows[row].iter().any(|cell| is_word(cell)) && !rows[row].iter().any(|cell| is_figure(cell))
    };
    let heads_numbers = |row: usize| {
        let below = |column: usize| rows[row + 1..].iter().filter_map(move |cells| cells.get(column));
        let is_numeric =
            |column: usize| below(column).any(|cell| is_figure(cell)) && !below(column).any(|cell| is_word(cell));
        rows[row].iter().enumerate().any(|(column, cell)| is_word(cell) && is_numeric(column))
    };
    let top: Option<usize> = (first..rows.len()).find(|&row| !is_thin(row));
    // Export details can fill a narrow table's width. A gap, or a wider row of names, shows where they end.
    let follows_details = |&row: &usize| {
        let is_set_off: bool =
            filled(&rows[row - 1]) == 0 || rows[first..row].iter().all(|above| filled(above) < filled(&rows[row]));
        is_set_off && could_be(row) && heads_numbers(row) && !rows[first..row].contains(&rows[row])
    };
    let later: Option<usize> = (top.unwrap_or(first) + 1..rows.len().min(LONGEST_PREAMBLE)).find(follows_details);
    later.or(top.filter(|&row| could_be(row))).unwrap_or(first)
}

/// With `is_given`, the header is the first row that is not blank. `line` gives a row's number in the file.
pub fn find(rows: &[Vec<String>], is_given: bool, title: &str, line: impl Fn(usize) -> usize) -> Result<Header> {
    let Some(first) = rows.iter().position(|row| filled(row) > 0) else {
        return Ok(Header { row: 0, names: Vec::new(), notice: None });
    };
    let row: usize = if is_given { first } else { search(rows, first) };
    let (header, skipped): (&[String], usize) = (&rows[row], line(row) - 1);
    if !is_given && header.iter().filter(|cell| is_figure(cell)).count() == filled(header) {
        let help: String =
            format!("add a line of column names; if these are the names, add `skip={skipped}` after the path");
        return Err(Diagnostic::new(
            Code::Malformed,
            format!("{title} has no header: line {} holds only numbers", line(row)),
            help,
        ));
    }
    let is_used = |&column: &usize| {
        rows[row..].iter().any(|cells| cells.get(column).is_some_and(|cell| !cells::trimmed(cell).is_empty()))
    };
    let name = |column: usize| match cells::clean(&header[column].replace(['\r', '\n'], " ")) {
        name if name.is_empty() => format!("column_{}", column + 1),
        _ if cells::flag(&header[column]).is_some() => header[column].clone(),
        name => name.into_owned(),
    };
    let names: Vec<String> = (0..=(0..header.len()).rfind(is_used).unwrap_or(0)).map(name).collect();
    let notice: Option<Diagnostic> = (row > first).then(|| {
        let message: String = format!(
            "the header of {title} is taken to start with `{}`, below {}",
            cells::excerpt(&names[0]),
            count(skipped, "line")
        );
        Diagnostic::new(
            Code::Assumed,
            message,
            format!("add `skip={skipped}` after the path to confirm it, or another number to correct it"),
        )
    });
    Ok(Header { row, names, notice })
}
