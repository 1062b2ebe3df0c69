//! Writing a SAS transport file. It has version 5 if that holds every name, label and text, and otherwise version 8.

use std::io::Cursor;

use sas_xport::sas::SasVariableType;
use sas_xport::sas::xport::{
    self, XportDatasetVersion, XportFileVersion, XportMetadata, XportSchema, XportValue, XportVariable, XportWriter,
};

use super::names::{Naming, within};
use super::typed::{TimeKind, Typed};
use super::{Encoded, Field, rows, unfit};
use crate::diagnostic::Result;
use crate::frame::cells;
use crate::frame::dates::DAYS_FROM_1960;

const NAME_LENGTH: usize = 32;
const LABEL_BYTES: usize = 256;
const TEXT_BYTES: usize = 32_767;
const COLUMNS: usize = 9_999;
/// The limits of version 5.
const SHORT_NAME: usize = 8;
const SHORT_LABEL: usize = 40;
const SHORT_TEXT: usize = 200;
/// The format's numbers are those of IBM's mainframes, which have a narrower range than doubles.
const SIZES: std::ops::Range<f64> = 1e-78..7e75;
const NAMING: Naming = Naming { package: "SAS", legal, stem_length: NAME_LENGTH - 6, ignores_case: true };

fn legal(name: &str) -> String {
    let prefix: &str = if name.starts_with(|c: char| c.is_ascii_digit()) { "_" } else { "" };
    prefix
        .chars()
        .chain(name.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }))
        .take(NAME_LENGTH)
        .collect()
}

/// A column as SAS stores it.
#[derive(Default)]
struct Stored {
    /// A text column has none.
    numbers: Option<Vec<f64>>,
    bytes: usize,
    /// The name and the width of the format that shows a time.
    format: (&'static str, u16),
}

impl Stored {
    fn of(field: &Field<'_>) -> Self {
        let numbers = |numbers: Vec<f64>| Self { numbers: Some(numbers), bytes: 8, ..Self::default() };
        match field.typed().in_milliseconds() {
            Typed::Numbers(values) => numbers(values.into_owned()),
            Typed::Flags(flags) => numbers(flags.into_iter().map(|flag| flag.map_or(f64::NAN, f64::from)).collect()),
            Typed::Times(kind, times) => {
                let (start, unit, format): (f64, f64, (&str, u16)) = match kind {
                    TimeKind::Date => (DAYS_FROM_1960 as f64, 864e8, ("DATE", 9)),
                    TimeKind::Moment => (DAYS_FROM_1960 as f64 * 86_400.0, 1e6, ("DATETIME", 20)),
                    TimeKind::TimeOfDay => (0.0, 1e6, ("TIME", 8)),
                };
                let count = |time: Option<i64>| time.map_or(f64::NAN, |time| start + time as f64 / unit);
                Self { format, ..numbers(times.into_iter().map(count).collect()) }
            }
            Typed::Texts => {
                Self { bytes: field.cells.texts().map(|text| text.len()).max().unwrap_or(0).max(1), ..Self::default() }
            }
        }
    }

    fn is_unfit(&self) -> bool {
        let is_unfit = |value: &f64| value.abs() > 0.0 && !SIZES.contains(&value.abs());
        self.bytes > TEXT_BYTES || self.numbers.iter().flatten().any(is_unfit)
    }
}

fn file(fields: &[Field<'_>], columns: &[Stored], names: &[String]) -> xport::Result<Vec<u8>> {
    let mut schema = XportSchema::builder();
    schema.dataset_name("DATA");
    let mut version = XportFileVersion::V5;
    for ((field, column), name) in fields.iter().zip(columns).zip(names) {
        let label: &str = within(field.label(name), LABEL_BYTES);
        let kind = if column.numbers.is_some() { SasVariableType::Numeric } else { SasVariableType::Character };
        let mut variable = XportVariable::builder();
        variable
            .full_name(name)
            .value_type(kind)
            .value_length(column.bytes as u16)
            .short_label(within(label, SHORT_LABEL));
        variable.short_format(column.format.0).format_length(column.format.1);
        if label.len() > SHORT_LABEL {
            variable.long_label(label);
        }
        if name.len() > SHORT_NAME || label.len() > SHORT_LABEL || column.bytes > SHORT_TEXT {
            version = XportFileVersion::V8;
            schema.xport_dataset_version(XportDatasetVersion::V8);
        }
        schema.add_variable(variable);
    }
    let metadata: XportMetadata = XportMetadata::builder().xport_file_version(version).build();
    let mut writer = XportWriter::from_writer(Cursor::new(Vec::new()), metadata)?.write_schema(schema.try_build()?)?;
    for row in 0..rows(fields) {
        let mut record: Vec<XportValue<'_>> = Vec::new();
        for (field, column) in fields.iter().zip(columns) {
            record.push(match &column.numbers {
                Some(numbers) => XportValue::Number(numbers[row]),
                None => XportValue::Character(field.cells.text(row)),
            });
        }
        writer.write_record(&record)?;
    }
    Ok(writer.set_count_and_finish()?.into_inner())
}

pub fn encode(fields: &[Field<'_>], title: &str) -> Result<Encoded> {
    let (names, columns): (Vec<String>, Vec<Stored>) = (NAMING.names(fields), fields.iter().map(Stored::of).collect());
    if fields.len() > COLUMNS {
        return Err(unfit(title, format!("it has {} columns, and the format holds at most {COLUMNS}", fields.len())));
    } else if let Some((field, _)) = fields.iter().zip(&columns).find(|(_, column)| column.is_unfit()) {
        return Err(unfit(title, format!("SAS cannot hold a value of `{}`", cells::excerpt(&field.name))));
    }
    let content: Vec<u8> = file(fields, &columns, &names).map_err(|error| unfit(title, error))?;
    Ok(Encoded { content, notices: NAMING.notices(fields, &names, title) })
}
