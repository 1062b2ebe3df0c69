//! Excel workbooks. A formula gives the value that was last calculated for it.

use std::fs::File;
use std::io::{BufReader, Read};

use calamine::{DataRef, Reader as _, SheetType, SheetVisible, Xlsx};

use super::damaged;
use super::header::{self, FIRST_ROWS, Header};
use super::original::{Original, too_large};
use super::stored::{Content, Stored, check_size};
use super::values::Values;
use crate::diagnostic::wording::{join, suggest};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::frame::options::ReadOptions;
use crate::frame::source::Reader;
use crate::frame::{cells, dates, number_text};

type Workbook = Xlsx<BufReader<File>>;
const WIDEST_SHEET: u32 = 16_384;

enum Cell {
    Number(f64),
    Text(String),
}

impl Cell {
    fn of(value: &DataRef<'_>) -> Option<Self> {
        let text: String = match value {
            DataRef::Int(number) => return Some(Cell::Number(*number as f64)),
            DataRef::Float(number) => return Some(Cell::Number(*number)),
            DataRef::DateTime(time) if time.is_duration() || time.as_f64() < 1.0 => {
                return Some(Cell::Number(time.as_f64()));
            }
            DataRef::DateTime(moment) => {
                let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
                let date = chrono::NaiveDate::from_ymd_opt(year.into(), month.into(), day.into());
                date.and_then(|date| date.and_hms_milli_opt(hour.into(), minute.into(), second.into(), milli.into()))
                    .map_or(number_text(moment.as_f64()), dates::spell)
            }
            DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text.clone(),
            DataRef::SharedString(text) => (*text).to_owned(),
            DataRef::Bool(flag) => flag.to_string(),
            DataRef::Error(error) => error.to_string(),
            DataRef::Empty => return None,
        };
        (!cells::trimmed(&text).is_empty()).then_some(Cell::Text(text))
    }
}

/// Unpacks every part without keeping it, since the sizes that an archive states may be false.
fn check_unpacked_size(original: &Original) -> Result<()> {
    let fault = |error: zip::result::ZipError| damaged(&original.title, error);
    let mut archive: zip::ZipArchive<BufReader<File>> =
        zip::ZipArchive::new(BufReader::new(original.rewound()?)).map_err(fault)?;
    if archive.index_for_name("xl/workbook.xml").is_none() {
        let message: String = format!("{} is a zip archive, but not an xlsx workbook", original.title);
        return Err(Diagnostic::new(Code::Malformed, message, "unpack it, or save it as .xlsx or CSV"));
    }
    let mut left: u64 = original.unpacked_limit();
    for part in 0..archive.len() {
        let size: u64 = std::io::copy(&mut archive.by_index(part).map_err(fault)?.take(left + 1), &mut std::io::sink())
            .map_err(|error| damaged(&original.title, error))?;
        left = left.checked_sub(size).ok_or_else(|| too_large(&original.title, original.unpacked_limit()))?;
    }
    Ok(())
}

fn workbook(original: &Original) -> Result<Workbook> {
    Xlsx::new(BufReader::new(original.rewound()?)).map_err(|error| damaged(&original.title, error))
}

/// Calls `visit` with the row, column and content of each cell that has any, for as long as it answers true.
fn each_cell(
    book: &mut Workbook,
    sheet: &str,
    title: &str,
    mut visit: impl FnMut(usize, usize, Cell) -> Result<bool>,
) -> Result<()> {
    let mut reader = book.worksheet_cells_reader(sheet).map_err(|error| damaged(title, error))?;
    let mut last: Option<(u32, u32)> = None;
    while let Some(cell) = reader.next_cell().map_err(|error| damaged(title, error))? {
        let (row, column): (u32, u32) = cell.get_position();
        if last.replace((row, column)) >= Some((row, column)) || column >= WIDEST_SHEET {
            return Err(damaged(title, "its cells are out of order"));
        }
        if Cell::of(cell.get_value()).map(|cell| visit(row as usize, column as usize, cell)).transpose()? == Some(false)
        {
            break;
        }
    }
    Ok(())
}

/// The named sheet, or else the first visible one that has cells, with a notice if others have too.
fn choose(book: &mut Workbook, wanted: Option<&str>, title: &str) -> Result<(String, Option<Diagnostic>)> {
    let sheets: Vec<calamine::Sheet> =
        book.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet).cloned().collect();
    let names: Vec<&str> = sheets.iter().map(|sheet| sheet.name.as_str()).collect();
    if let Some(wanted) = wanted {
        let found = names
            .iter()
            .find(|name| cells::folded(name) == cells::folded(wanted))
            .or_else(|| names.get(wanted.parse::<usize>().ok()?.checked_sub(1)?));
        let absent =
            || Diagnostic::new(Code::Unreadable, format!("{title} has no sheet \"{wanted}\""), suggest(wanted, &names));
        return Ok(((*found.ok_or_else(absent)?).to_owned(), None));
    }
    let mut filled: Vec<&str> = Vec::new();
    for sheet in sheets.iter().filter(|sheet| sheet.visible == SheetVisible::Visible) {
        each_cell(book, &sheet.name, title, |_, _, _| {
            filled.push(&sheet.name);
            Ok(false)
        })?;
    }
    let first: &str = filled.first().ok_or_else(|| {
        Diagnostic::new(Code::Malformed, format!("{title} is empty"), "start a sheet with a row of column names")
    })?;
    let message: String = format!(
        "{title} has the sheets {}, and the first is read",
        join(filled.iter().map(|name| format!("\"{name}\"")))
    );
    let notice: Diagnostic =
        Diagnostic::new(Code::Assumed, message, format!("name one after the path, as in `sheet=\"{first}\"`"));
    Ok((first.to_owned(), (filled.len() > 1).then_some(notice)))
}

pub fn open(original: Original, options: &ReadOptions) -> Result<Box<dyn Reader>> {
    let original: Original = original.unpacked()?;
    check_unpacked_size(&original)?;
    let (title, mut book, skip): (String, Workbook, usize) =
        (original.title.clone(), workbook(&original)?, options.skip.unwrap_or(0));
    let (sheet, choice): (String, Option<Diagnostic>) = choose(&mut book, options.sheet.as_deref(), &title)?;
    let (mut rows, mut top): (Vec<Vec<String>>, Option<usize>) = (Vec::new(), None);
    each_cell(&mut book, &sheet, &title, |row, column, cell| {
        let place: Option<usize> = (row >= skip).then(|| row - *top.get_or_insert(row));
        if let Some(place) = place.filter(|&place| place < FIRST_ROWS) {
            rows.resize(place + 1, Vec::new());
            rows[place].resize(column, String::new());
            rows[place].push(match cell {
                Cell::Number(number) => number_text(number),
                Cell::Text(text) => text,
            });
        }
        Ok(place < Some(FIRST_ROWS))
    })?;
    // A table need not start in the first column.
    let (left, right): (usize, usize) = (
        rows.iter().filter_map(|row| row.iter().position(|cell| !cell.is_empty())).min().unwrap_or(0),
        rows.iter().map(Vec::len).max().unwrap_or(0),
    );
    rows.iter_mut().for_each(|row| {
        row.resize(right, String::new());
        row.drain(..left);
    });
    let line = |row: usize| top.unwrap_or(0) + row + 1;
    let Header { row, names, notice } = header::find(&rows, options.skip.is_some(), &title, line)?;
    let (first, width): (usize, usize) = (line(row), names.len());
    let stored: Stored =
        Stored::new(&title, names, options.marks(), move || content(&original, &sheet, first, left..left + width));
    Ok(Box::new(stored.hand_made(choice.into_iter().chain(notice).collect())))
}

fn content(original: &Original, sheet: &str, first: usize, span: std::ops::Range<usize>) -> Result<Content> {
    let mut content: Content = Content { columns: vec![Values::default(); span.len()], ..Content::default() };
    let pad = |values: &mut Values, rows: usize| (values.len()..rows).for_each(|_| values.missing());
    each_cell(&mut workbook(original)?, sheet, &original.title, |row, column, cell| {
        if row < first {
            return Ok(true);
        }
        if !span.contains(&column) {
            let message: String = format!(
                "row {}, column {} of {} has a value, and the header has no name for it",
                row + 1,
                column + 1,
                original.title
            );
            return Err(Diagnostic::new(Code::Malformed, message, "name the column, or clear the cell"));
        }
        if content.lines.last() != Some(&(row as u32 + 1)) {
            content.lines.push(row as u32 + 1);
            check_size(content.lines.len(), span.len())?;
        }
        let values: &mut Values = &mut content.columns[column - span.start];
        pad(values, content.lines.len() - 1);
        match cell {
            Cell::Number(number) => values.number(number),
            Cell::Text(text) => values.text(&text),
        }
        Ok(true)
    })?;
    content.columns.iter_mut().for_each(|values| pad(values, content.lines.len()));
    original.require_unchanged().map(|()| content)
}
