//! Writing an Excel workbook. No cell is a formula.

use rust_xlsxwriter::{DocProperties, ExcelDateTime, Format, Workbook, Worksheet, XlsxError};

use super::typed::{TimeKind, Typed};
use super::{Encoded, Field, rows, unfit};
use crate::diagnostic::Result;
use crate::frame::cells::excerpt;

const ROWS: usize = 1_048_575;
pub(super) const COLUMNS: usize = 16_384;
const CHARACTERS: usize = 32_767;
/// The number that Excel gives 1 January 1970.
const UNIX_DAY: f64 = 25_569.0;
/// Excel takes 1900 for a leap year, and has no earlier dates. This is 1 March 1900.
const FIRST_DAY: f64 = 61.0;

/// Converts microseconds to Excel's count of days.
fn day_number(kind: TimeKind, time: i64) -> f64 {
    let days = (time / 1000) as f64 / 86_400e3;
    if kind == TimeKind::TimeOfDay { days } else { UNIX_DAY + days }
}

/// The number format that shows these times. Returns `None` if a date is too early for Excel.
fn time_format(kind: TimeKind, times: &[Option<i64>]) -> Option<String> {
    let clock = if times.iter().flatten().any(|time| time % 1_000_000 != 0) { "hh:mm:ss.000" } else { "hh:mm:ss" };
    match kind {
        TimeKind::TimeOfDay => Some(clock.to_owned()),
        _ if times.iter().flatten().any(|&time| day_number(kind, time) < FIRST_DAY) => None,
        TimeKind::Date => Some("yyyy-mm-dd".to_owned()),
        TimeKind::Moment => Some(format!("yyyy-mm-dd {clock}")),
    }
}

fn add(page: &mut Worksheet, column: u16, field: &Field<'_>) -> std::result::Result<(), XlsxError> {
    page.write_string_with_format(0, column, &*field.name, &Format::new().set_bold())?;
    let typed = field.typed().in_milliseconds();
    if let Typed::Times(kind, times) = &typed
        && let Some(format) = time_format(*kind, times)
    {
        page.set_column_width(column, format.len() as f64 + 1.0)?;
        let format = Format::new().set_num_format(format);
        for (time, line) in times.iter().zip(1..).filter_map(|(&time, line)| Some((time?, line))) {
            page.write_number_with_format(line, column, day_number(*kind, time), &format)?;
        }
        return Ok(());
    }
    for (row, line) in (0..field.cells.len()).zip(1..) {
        match &typed {
            Typed::Numbers(numbers) if !numbers[row].is_nan() => page.write_number(line, column, numbers[row])?,
            Typed::Flags(flags) if let Some(flag) = flags[row] => page.write_boolean(line, column, flag)?,
            Typed::Numbers(_) | Typed::Flags(_) => continue,
            _ => page.write_string(line, column, field.cells.text(row))?,
        };
    }
    Ok(())
}

fn check_limits(fields: &[Field<'_>], title: &str) -> Result<()> {
    for (found, limit, what) in [(rows(fields), ROWS, "rows"), (fields.len(), COLUMNS, "columns")] {
        if found > limit {
            return Err(unfit(title, format!("it has {found} {what}, and a sheet holds at most {limit}")));
        }
    }
    for field in fields.iter().filter(|field| !matches!(*field.cells, super::Cells::Numbers(_))) {
        for (row, length) in field.cells.texts().map(|text| text.encode_utf16().count()).enumerate() {
            if length > CHARACTERS {
                let cell = format!("`{}` has {length} characters in row {}", excerpt(&field.name), row + 1);
                return Err(unfit(title, format!("{cell} of the saved rows, and a cell holds at most {CHARACTERS}")));
            }
        }
    }
    Ok(())
}

/// An empty workbook with a fixed date, so that the same content gives the same bytes.
pub(super) fn undated() -> std::result::Result<Workbook, XlsxError> {
    let mut book = Workbook::new();
    book.set_properties(&DocProperties::new().set_creation_datetime(&ExcelDateTime::from_ymd(2000, 1, 1)?));
    Ok(book)
}

fn book(fields: &[Field<'_>]) -> std::result::Result<Vec<u8>, XlsxError> {
    let mut book = undated()?;
    let page = book.add_worksheet();
    for (field, column) in fields.iter().zip(0..) {
        add(page, column, field)?;
    }
    page.set_freeze_panes(1, 0)?.autofit();
    book.save_to_buffer()
}

pub fn encode(fields: &[Field<'_>], title: &str) -> Result<Encoded> {
    check_limits(fields, title)?;
    Ok(Encoded { content: book(fields).map_err(|error| unfit(title, error))?, notices: Vec::new() })
}
