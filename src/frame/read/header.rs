//! Finding the header among the first rows of a table, below any title and export details.

use crate::diagnostic::{Code, Diagnostic, Result, count, list};
use crate::frame::cells;
use crate::frame::numeral::Numeral;
use crate::frame::options::ReadOptions;

/// The rows that are looked at.
pub const FIRST_ROWS: usize = 200;
/// A blank row further down than this does not end a preamble.
const LONGEST_PREAMBLE: usize = 20;

#[derive(Default)]
pub struct Header {
    /// Its last row.
    pub row: usize,
    pub names: Vec<String>,
    /// See [`Reader::aliases`](crate::frame::reader::Reader::aliases).
    pub aliases: Vec<(String, usize)>,
    pub notices: Vec<Diagnostic>,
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
        let is_set_off =
            filled(&rows[row - 1]) == 0 || rows[first..row].iter().all(|above| filled(above) < filled(&rows[row]));
        is_set_off && could_be(row) && heads_numbers(row) && !rows[first..row].contains(&rows[row])
    };
    let later: Option<usize> = (top.unwrap_or(first) + 1..rows.len().min(LONGEST_PREAMBLE)).find(follows_details);
    later.or(top.filter(|&row| could_be(row))).unwrap_or(first)
}

fn cell(row: &[String], column: usize) -> &str {
    row.get(column).map_or("", |cell| cells::trimmed(cell))
}

fn has_repeats(row: &[String]) -> bool {
    let mut seen: foldhash::HashSet<&str> = foldhash::HashSet::default();
    row.iter().map(|cell| cells::trimmed(cell)).any(|name| !name.is_empty() && !seen.insert(name))
}

/// Whether the second of these rows divides names of the first, which are merged or repeated over several columns.
fn is_divided(rows: &[Vec<String>]) -> bool {
    let [upper, lower, body @ ..] = rows else { return false };
    let Some(start) = (0..upper.len()).find(|&column| !cell(upper, column).is_empty()) else { return false };
    let continues = |column: usize| {
        column > start
            && !cell(lower, column).is_empty()
            && ["", cell(upper, column - 1)].contains(&cell(upper, column))
    };
    let is_spanned = |column: usize| continues(column) || (continues(column + 1) && !cell(lower, column).is_empty());
    let is_stub = |column: usize| column < start || ["", cell(upper, column)].contains(&cell(lower, column));
    let below = |column: usize| body.iter().filter(|row| filled(row) > 0).map(move |row| cell(row, column));
    let mut columns = 0..upper.len().max(lower.len());
    let spanned = columns.clone().filter(|&column| is_spanned(column));
    // An ordinary first unit beside a column without a name shows neither of these: a gap where every unit has its id,
    // and a word or a year above numbers.
    let lacks_id = (start..spanned.clone().next().unwrap_or(0)).any(|column| {
        cell(lower, column).is_empty() && below(column).count() > 1 && below(column).all(|cell| !cell.is_empty())
    });
    let heads_numbers = |column: usize| below(column).any(is_figure) && !below(column).any(is_word);
    let classes: Option<Vec<u32>> = spanned.clone().map(|column| cell(lower, column).parse().ok()).collect();
    let has_names = !lower.iter().any(|cell| is_figure(cell));
    let is_unlike_a_unit = (has_names && spanned.clone().any(heads_numbers))
        || (lacks_id && (has_names || classes.is_some_and(|classes| classes.is_sorted_by(|a, b| a < b))));
    is_unlike_a_unit && columns.clone().any(continues) && columns.all(|column| is_spanned(column) || is_stub(column))
}

/// A name of the upper row holds for the columns to its right that have none.
fn joined(upper: &[String], lower: &[String]) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    let mut span = "";
    for column in 0..upper.len().max(lower.len()) {
        let (own, below) = (cell(upper, column), cell(lower, column));
        if !own.is_empty() || below.is_empty() {
            span = own;
        }
        names.push(if span == below { below.to_owned() } else { format!("{span} {below}") });
    }
    names
}

/// The first and the last row of the header. `found` is the row that looks most like one.
fn extent(rows: &[Vec<String>], found: usize, options: &ReadOptions) -> (usize, usize) {
    let has_row_above = found > 0 && filled(&rows[found - 1]) > 0;
    let is_above_units = || rows.get(found + 1).is_none_or(|next| next.iter().any(|cell| is_figure(cell)));
    match options.header {
        Some(1) => (found, found),
        None if is_divided(&rows[found..]) => (found, found + 1),
        None if has_row_above && has_repeats(&rows[found]) && is_divided(&rows[found - 1..]) => (found - 1, found),
        None => (found, found),
        Some(_) if has_row_above && is_above_units() => (found - 1, found),
        Some(_) => (found, (found + 1).min(rows.len() - 1)),
    }
}

/// With `skip=`, the header starts at the first row that is not blank. `line` gives a row's number in the file.
pub fn find(rows: &[Vec<String>], options: &ReadOptions, title: &str, line: impl Fn(usize) -> usize) -> Result<Header> {
    let Some(first) = rows.iter().position(|row| filled(row) > 0) else { return Ok(Header::default()) };
    let is_given = options.skip.is_some();
    let found: usize = if is_given { first } else { search(rows, first) };
    let (top, row) = extent(rows, found, options);
    let mut header: Vec<String> = if top == row { rows[row].clone() } else { joined(&rows[top], &rows[row]) };
    // Below two rows, pandas names its index in a third.
    let index: Option<&Vec<String>> =
        rows.get(row + 1).filter(|third| top < row && filled(third) == 1 && is_word(cell(third, 0)));
    if let Some(third) = index {
        header[0].clone_from(&third[0]);
    }
    let skipped: usize = line(top) - 1;
    if !is_given && header.iter().filter(|cell| is_figure(cell)).count() == filled(&header) {
        let help = format!("add a line of column names; if these are the names, add `skip={skipped}` after the path");
        let message = format!("{title} has no header: line {} holds only numbers", line(row));
        return Err(Diagnostic::new(Code::Malformed, message, help));
    }
    let is_used = |&column: &usize| rows[top..].iter().any(|cells| !cell(cells, column).is_empty());
    let name = |column: usize| match cells::clean(&header[column].replace(['\r', '\n'], " ")) {
        name if name.is_empty() => format!("column_{}", column + 1),
        _ if cells::flag(&header[column]).is_some() => header[column].clone(),
        name => name.into_owned(),
    };
    let names: Vec<String> = (0..=(0..header.len()).rfind(is_used).unwrap_or(0)).map(name).collect();
    let mut notices: Vec<Diagnostic> = Vec::new();
    let mut aliases: Vec<(String, usize)> = Vec::new();
    if top > first {
        let start: String = cells::excerpt(&names[0]);
        let message =
            format!("the header of {title} is taken to start with `{start}`, below {}", count(skipped, "line"));
        let help = format!("add `skip={skipped}` after the path to confirm it, or another number to correct it");
        notices.push(Diagnostic::new(Code::Assumed, message, help));
    }
    if top < row && options.header.is_none() {
        let divided =
            (0..names.len()).filter(|&column| !["", cell(&rows[top], column)].contains(&cell(&rows[row], column)));
        let examples = list(divided.clone().map(|column| format!("`{}`", cells::excerpt(&names[column]))));
        let message = format!("the header of {title} is taken to have two rows, which give {examples}");
        let help = "add `header=2` after the path to confirm it, or `header=1` if the second row is a unit";
        notices.push(Diagnostic::new(Code::Assumed, message, help));
        if top == found && !has_repeats(&rows[top]) {
            let own = |column: usize| match cell(&rows[top], column) {
                "" => format!("column_{}", column + 1),
                name => name.to_owned(),
            };
            aliases.extend(divided.map(|column| (own(column), column)));
        }
    }
    Ok(Header { row: row + usize::from(index.is_some()), names, aliases, notices })
}
