//! Stata data files. Every missing code, from . to .z, is missing.

use std::fs::File;
use std::io::BufReader;

use dta::stata::dta::dta_error::DtaError;
use dta::stata::dta::dta_reader::DtaReader;
use dta::stata::dta::long_string_table::LongStringTable;
use dta::stata::dta::record_reader::RecordReader;
use dta::stata::dta::value::Value;
use dta::stata::dta::value_label_table::ValueLabelTable;
use dta::stata::dta::variable::Variable;
use encoding_rs::Encoding;

use super::damaged;
use super::original::Original;
use super::stored::{Content, Stored, Values, check_size, widened};
use crate::diagnostic::Result;
use crate::frame::dates;
use crate::frame::options::ReadOptions;
use crate::frame::source::Reader;

/// From 1960, where Stata and SAS count from, to 1970.
pub const EPOCH_DAYS: i64 = 3653;

fn records(original: &Original, encoding: Option<&'static Encoding>) -> Result<RecordReader<BufReader<File>>> {
    let reader = encoding.into_iter().fold(DtaReader::new(), DtaReader::encoding).from_file(original.rewound()?);
    let open = || -> std::result::Result<_, DtaError> {
        let mut characteristics = reader.read_header()?.read_schema()?;
        characteristics.skip_to_end()?;
        characteristics.into_record_reader()
    };
    open().map_err(|error| damaged(&original.title, error))
}

pub fn open(original: Original, options: &ReadOptions) -> Result<Box<dyn Reader>> {
    let (original, encoding): (Original, Option<&'static Encoding>) = (original.unpacked()?, options.encoding);
    let reader: RecordReader<BufReader<File>> = records(&original, encoding)?;
    let names: Vec<String> = reader.schema().variables().iter().map(|variable| variable.name().to_owned()).collect();
    let (title, rows, width): (String, usize, usize) =
        (original.title.clone(), reader.header().observation_count() as usize, names.len());
    Ok(Box::new(Stored::new(&title, names, options.marks(), move || {
        check_size(rows, width)?;
        // Long texts and labels follow the records, so they are read first, in a pass of their own.
        let tables = tables(records(&original, encoding)?).map_err(|error| damaged(&original.title, error))?;
        let content: Content =
            content(records(&original, encoding)?, &tables).map_err(|error| damaged(&original.title, error))?;
        original.require_unchanged().map(|()| content)
    })))
}

fn tables(
    mut reader: RecordReader<BufReader<File>>,
) -> std::result::Result<(LongStringTable, ValueLabelTable), DtaError> {
    let (mut texts, mut labels): (LongStringTable, ValueLabelTable) =
        (LongStringTable::for_reading(), ValueLabelTable::new());
    reader.skip_to_end()?;
    let mut reader = reader.into_long_string_reader()?;
    reader.read_remaining_into(&mut texts)?;
    reader.into_value_label_reader()?.read_remaining_into(&mut labels)?;
    Ok((texts, labels))
}

fn number(value: Option<f64>, variable: &Variable, values: &mut Values) {
    match (value, variable.format().trim_start_matches(['%', '-']).as_bytes()) {
        (None, _) => values.missing(),
        (Some(days), [b't', b'd', ..] | [b'd', ..]) => {
            values.text(&dates::spell_day((days as i64).saturating_sub(EPOCH_DAYS)))
        }
        (Some(millis), [b't', b'c' | b'C', ..]) => {
            values.text(&dates::spell_unix(((millis - EPOCH_DAYS as f64 * 864e5) as i64).saturating_mul(1000)))
        }
        (Some(value), _) => values.number(value),
    }
}

fn content(
    mut reader: RecordReader<BufReader<File>>,
    (texts, labels): &(LongStringTable, ValueLabelTable),
) -> std::result::Result<Content, DtaError> {
    let (variables, encoding): (Vec<Variable>, &'static Encoding) =
        (reader.schema().variables().to_vec(), reader.encoding());
    let mut columns: Vec<Values> = vec![Values::default(); variables.len()];
    while let Some(record) = reader.read_record()? {
        for ((value, variable), values) in record.values().iter().zip(&variables).zip(&mut columns) {
            match value {
                Value::Byte(value) => number(value.present().map(f64::from), variable, values),
                Value::Int(value) => number(value.present().map(f64::from), variable, values),
                Value::Long(value) => number(value.present().map(f64::from), variable, values),
                Value::Float(value) => number(value.present().map(widened), variable, values),
                Value::Double(value) => number(value.present(), variable, values),
                Value::String(text) => values.text(text),
                Value::LongStringRef(place) => {
                    let text: Option<String> =
                        texts.get(place).map(|text| encoding.decode_without_bom_handling(text.data()).0.into_owned());
                    values.text(text.unwrap_or_default().trim_end_matches('\0'));
                }
            }
        }
    }
    for (variable, values) in
        variables.iter().zip(&mut columns).filter(|column| !column.0.value_label_name().is_empty())
    {
        values.label(|value| labels.label_for(variable, value as i32).filter(|_| value.fract() == 0.0));
    }
    Ok(Content { columns, ..Content::default() })
}
