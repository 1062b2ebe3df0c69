//! SPSS data files. User-defined missing values are missing.

use std::io::BufReader;

use ambers::{MissingSpec, SpssMetadata, Value};
use arrow::array::{Array, AsArray};
use arrow::datatypes::{DataType, Date32Type, DurationMicrosecondType, Float64Type, TimestampMicrosecondType};

use super::damaged;
use super::original::Original;
use super::stored::{Content, Stored, Values, check_size};
use crate::diagnostic::Result;
use crate::frame::dates;
use crate::frame::options::ReadOptions;
use crate::frame::source::Reader;

const BATCH: usize = 1 << 12;

fn scanner(original: &Original) -> Result<ambers::Scanner<BufReader<std::fs::File>>> {
    ambers::scan_sav_from_reader(BufReader::new(original.rewound()?), BATCH)
        .map_err(|error| damaged(&original.title, error))
}

pub fn open(original: Original, options: &ReadOptions) -> Result<Box<dyn Reader>> {
    let original: Original = original.unpacked()?;
    let (title, names): (String, Vec<String>) =
        (original.title.clone(), scanner(&original)?.metadata().variable_names.clone());
    Ok(Box::new(Stored::new(&title, names, options.marks(), move || content(&original))))
}

fn add(array: &dyn Array, row: usize, missing: &[MissingSpec], values: &mut Values) {
    let is_missing = |number: f64, text: Option<&str>| {
        missing.iter().any(|rule| match rule {
            MissingSpec::Value(value) => number == *value,
            MissingSpec::Range { lo, hi } => (*lo..=*hi).contains(&number),
            MissingSpec::StringValue(value) => text == Some(value.trim_end()),
        })
    };
    match array.data_type() {
        _ if array.is_null(row) => values.missing(),
        DataType::Date32 => values.text(&dates::spell_day(array.as_primitive::<Date32Type>().value(row).into())),
        DataType::Timestamp(..) => {
            values.text(&dates::spell_unix(array.as_primitive::<TimestampMicrosecondType>().value(row)))
        }
        DataType::Duration(_) => values.number(array.as_primitive::<DurationMicrosecondType>().value(row) as f64 / 1e6),
        DataType::Float64 => values.number(
            Some(array.as_primitive::<Float64Type>().value(row))
                .filter(|&value| !is_missing(value, None))
                .unwrap_or(f64::NAN),
        ),
        _ => values.text(
            Some(array.as_string_view().value(row)).filter(|&text| !is_missing(f64::NAN, Some(text))).unwrap_or(""),
        ),
    }
}

fn content(original: &Original) -> Result<Content> {
    let mut scanner = scanner(original)?;
    let metadata: SpssMetadata = scanner.metadata().clone();
    let (names, stated): (&[String], Option<usize>) =
        (&metadata.variable_names, metadata.number_rows.and_then(|rows| rows.try_into().ok()));
    check_size(stated.unwrap_or(0), names.len())?;
    let (mut columns, mut rows): (Vec<Values>, usize) = (vec![Values::default(); names.len()], 0);
    while let Some(batch) = scanner.next_batch().map_err(|error| damaged(&original.title, error))? {
        rows += batch.num_rows();
        check_size(rows, names.len())?;
        for ((array, name), values) in batch.columns().iter().zip(names).zip(&mut columns) {
            let missing: &[MissingSpec] = metadata.variable_missing_values.get(name).map_or(&[], Vec::as_slice);
            (0..array.len()).for_each(|row| add(array, row, missing, values));
        }
    }
    if let Some(stated) = stated.filter(|&stated| stated != rows) {
        return Err(damaged(&original.title, format!("it states {stated} rows, and holds {rows}")));
    }
    for (name, values) in names.iter().zip(&mut columns) {
        if let Some(labels) = metadata.variable_value_labels.get(name) {
            values.label(|value| labels.get(&Value::Numeric(value)).map(String::as_str));
        }
    }
    original.require_unchanged().map(|()| Content { columns, ..Content::default() })
}
