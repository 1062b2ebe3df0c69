//! Writing an Excel workbook. No cell is a formula.

use chrono::{NaiveDate, NaiveDateTime, NaiveTime, Timelike};
use rust_xlsxwriter::{DocProperties, ExcelDateTime, Format, Workbook, Worksheet, XlsxError};

use super::typed::Typed;
use super::{Encoded, Field, rows, unfit};
use crate::diagnostic::Result;
use crate::frame::cells::excerpt;

const ROWS: usize = 1_048_575;
const COLUMNS: usize = 16_384;
const CHARACTERS: usize = 32_767;
/// The number that Excel gives 1 January 1970.
const UNIX_DAY: f64 = 25_569.0;
/// Excel takes 1900 for a leap year, and has no earlier dates. This is 1 March 1900.
const FIRST_DAY: f64 = 61.0;

/// A column of numbers that are shown as dates or times.
struct Dated {
    days: Vec<Option<f64>>,
    format: String,
}

fn day_number(moment: NaiveDateTime) -> f64 {
    UNIX_DAY + moment.and_utc().timestamp_millis() as f64 / 86_400e3
}

fn dated(typed: &Typed<'_>) -> Option<Dated> {
    let clock = |has_fraction: bool| if has_fraction { "hh:mm:ss.000" } else { "hh:mm:ss" };
    let of_date = |date: NaiveDate| day_number(date.and_time(NaiveTime::MIN));
    let of_time = |time: NaiveTime| (time - NaiveTime::MIN).num_milliseconds() as f64 / 86_400e3;
    let dated: Dated = match typed {
        Typed::Dates(dates) => {
            Dated { days: dates.iter().map(|date| date.map(of_date)).collect(), format: "yyyy-mm-dd".to_owned() }
        }
        Typed::Moments(moments) => Dated {
            days: moments.iter().map(|moment| moment.map(day_number)).collect(),
            format: format!("yyyy-mm-dd {}", clock(moments.iter().flatten().any(|moment| moment.nanosecond() > 0))),
        },
        Typed::Times(times) => {
            let format = clock(times.iter().flatten().any(|time| time.nanosecond() > 0)).to_owned();
            return Some(Dated { days: times.iter().map(|time| time.map(of_time)).collect(), format });
        }
        Typed::Numbers(_) | Typed::Flags(_) | Typed::Texts => return None,
    };
    dated.days.iter().flatten().all(|&day| day >= FIRST_DAY).then_some(dated)
}

fn add(page: &mut Worksheet, column: u16, field: &Field<'_>) -> std::result::Result<(), XlsxError> {
    page.write_string_with_format(0, column, &*field.name, &Format::new().set_bold())?;
    let typed = field.typed().in_milliseconds();
    if let Some(Dated { days, format }) = dated(&typed) {
        page.set_column_width(column, format.len() as f64 + 1.0)?;
        let format = Format::new().set_num_format(format);
        for (day, line) in days.into_iter().zip(1..) {
            if let Some(day) = day {
                page.write_number_with_format(line, column, day, &format)?;
            }
        }
        return Ok(());
    }
    for (row, line) in (0..field.cells.len()).zip(1..) {
        match &typed {
            Typed::Numbers(numbers) if !numbers[row].is_nan() => page.write_number(line, column, numbers[row])?,
            Typed::Flags(flags) if flags[row].is_some() => {
                page.write_boolean(line, column, flags[row] == Some(true))?
            }
            Typed::Numbers(_) | Typed::Flags(_) => continue,
            _ => page.write_string(line, column, field.cells.text(row))?,
        };
    }
    Ok(())
}

fn check_limits(fields: &[Field<'_>], title: &str) -> Result<()> {
    for (found, limit, what) in [(rows(fields), ROWS, "rows"), (fields.len(), COLUMNS, "columns")] {
        if found > limit {
            return Err(unfit(title, format!("it has {found} {what}, and a sheet holds {limit}")));
        }
    }
    for field in fields.iter().filter(|field| !matches!(*field.cells, super::Cells::Numbers(_))) {
        for row in 0..field.cells.len() {
            let length = field.cells.text(row).encode_utf16().count();
            if length > CHARACTERS {
                let cell = format!("`{}` has {length} characters in row {}", excerpt(&field.name), row + 1);
                return Err(unfit(title, format!("{cell} of those saved, and a cell holds {CHARACTERS}")));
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
