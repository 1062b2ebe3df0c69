//! SAS data sets. Their value labels are in a separate catalogue, which is not read.

mod formats;
pub mod transport;

use std::ops::ControlFlow;

use sas7bdat::{CellValue, ColumnMeta, Dataset, MojibakePolicy, StringDecodeOptions, TemporalDecodeOptions};

use super::damaged;
use super::original::Original;
use super::recode::{self, StatedEncoding};
use super::stored::{Content, check_size};
use super::values::Values;
use crate::diagnostic::Result;
use crate::frame::options::ReadOptions;
use crate::frame::reader::Reader;
use formats::DisplayFormat;

/// The byte of the header that states the encoding, and its value for windows-1252.
const ENCODING_AT: u64 = 70;
const WINDOWS_1252: u8 = 62;

pub fn open(original: Original, options: &ReadOptions) -> Result<Box<dyn Reader>> {
    let is_recoded = options.encoding.is_some();
    // The library always uses the encoding that the file states, so the option is applied by patching a copy.
    let original =
        if is_recoded { original.patched([(ENCODING_AT, vec![WINDOWS_1252])])? } else { original.unpacked()? };
    let data = Dataset::from_reader(original.cursor(0)).map_err(|error| damaged(&original.title, error))?;
    let names: Vec<String> = data.columns().iter().map(|column| column.name.clone()).collect();
    let labels: Vec<String> = data.columns().iter().map(|column| column.label.clone().unwrap_or_default()).collect();
    let title: String = original.title.clone();
    let decode = move || content(&data, is_recoded, &title);
    recode::stored(&original.title, names, labels, StatedEncoding::InHeader, options, decode)
}

fn content(data: &Dataset, is_recoded: bool, title: &str) -> Result<Content> {
    check_size(data.metadata().row_count as usize, data.columns().len())?;
    let shown = |column: &ColumnMeta| {
        DisplayFormat::of(column.format.as_deref().unwrap_or(""), column.format_width, column.format_digits)
    };
    let formats: Vec<DisplayFormat> = data.columns().iter().map(shown).collect();
    let mut columns: Vec<Values> = formats.iter().map(|shown| shown.column()).collect();
    let as_numbers = TemporalDecodeOptions::builder().decode_dates(false).decode_datetimes(false).decode_times(false);
    let mending: MojibakePolicy = if is_recoded { MojibakePolicy::Off } else { MojibakePolicy::Auto };
    let scan = data
        .scan()
        .with_temporal_options(as_numbers.build())
        .with_string_options(StringDecodeOptions::builder().mojibake_fix(mending).build());
    let visited = scan.visit_rows(|row| {
        for ((cell, shown), values) in row.iter().zip(&formats).zip(&mut columns) {
            match *cell {
                CellValue::Null => values.missing(),
                CellValue::Int32(value) => shown.add(value.into(), values),
                CellValue::Int64(value) if matches!(shown, DisplayFormat::Plain) => values.whole(value.into()),
                CellValue::Int64(value) => shown.add(value as f64, values),
                CellValue::Float64(value) => shown.add(value, values),
                CellValue::Str(text) => values.text(text),
                CellValue::Bytes(bytes) => values.text(&String::from_utf8_lossy(bytes)),
                CellValue::Date(date) => shown.add(date.days_since_sas_epoch.into(), values),
                CellValue::DateTime(moment) => shown.add(moment.seconds_since_sas_epoch as f64, values),
                CellValue::Time(time) => shown.add(time.seconds_since_midnight.into(), values),
            }
        }
        Ok(ControlFlow::Continue(()))
    });
    visited.map_err(|error| damaged(title, error))?;
    Ok(Content { columns, ..Content::default() })
}
