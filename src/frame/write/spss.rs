//! Writing an SPSS data file, with its variable labels and value labels.

use std::io::Cursor;
use std::sync::Arc;

use ambers::{Compression, Measure, SpssMetadata, Value};
use arrow::array::{
    Array, ArrayRef, DurationMicrosecondArray, Float64Array, RecordBatch, StringArray, TimestampMicrosecondArray,
};
use indexmap::IndexMap;

use super::names::{Naming, within};
use super::typed::{TimeKind, Typed, are_whole, days};
use super::{Cells, Encoded, Field, unfit};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::frame::cells;

const NAME_BYTES: usize = 64;
const TEXT_BYTES: usize = 32_767;
const LABEL_BYTES: usize = 255;
const VALUE_LABEL_BYTES: usize = 120;
const RESERVED: &str = "all and by eq ge gt le lt ne not or to with";
/// The same plan writes the same bytes on any day.
const CREATED: &str = "1970-01-01 00:00:00";
const NAMING: Naming = Naming { package: "SPSS", legal, stem_length: 14, ignores_case: true };

/// A name starts with a letter, and does not end in a point.
fn legal(name: &str) -> String {
    let is_taken: bool = RESERVED.split(' ').any(|word| word.eq_ignore_ascii_case(name));
    let prefix: &str = if is_taken || !name.starts_with(char::is_alphabetic) { "v" } else { "" };
    let letters = name.chars().map(|c| if c.is_alphabetic() || c.is_ascii_digit() || c == '.' { c } else { '_' });
    within(&prefix.chars().chain(letters).collect::<String>(), NAME_BYTES).trim_end_matches('.').to_owned()
}

/// A column as SPSS stores it.
struct Stored {
    values: ArrayRef,
    format: String,
    /// The bytes of a text.
    width: Option<usize>,
    labels: IndexMap<Value, String>,
}

/// A labelled column, if its codes are numbers and its labels are short enough.
fn labelled(column: &Cells) -> Option<Stored> {
    let Cells::Labelled(codes, book) = column else { return None };
    let Typed::Numbers(codes) = Typed::of("", codes, false) else { return None };
    let mut labels: Vec<(f64, &String)> = Vec::new();
    for (code, label) in book.entries()? {
        labels.push((cells::number(code).filter(|_| label.len() <= VALUE_LABEL_BYTES)?, label));
    }
    labels.sort_by(|a, b| a.0.total_cmp(&b.0));
    let labels = labels.into_iter().map(|(code, label)| (Value::Numeric(code), label.clone())).collect();
    Some(Stored { labels, ..Stored::numbers(&codes) })
}

pub fn holds_labels(column: &Cells) -> bool {
    labelled(column).is_some()
}

impl Stored {
    fn shown_as(values: impl Array + 'static, format: &str) -> Self {
        Self { values: Arc::new(values), format: format.to_owned(), width: None, labels: IndexMap::new() }
    }

    fn numbers(values: &[f64]) -> Self {
        let format: &str = if are_whole(values, 1e15) { "F16.0" } else { "F16.4" };
        Self::shown_as(Float64Array::from_iter(values.iter().map(|&value| (!value.is_nan()).then_some(value))), format)
    }

    fn of(field: &Field<'_>) -> Self {
        if let Some(stored) = labelled(&field.cells) {
            return stored;
        }
        match field.typed().in_milliseconds() {
            Typed::Numbers(values) => Self::numbers(&values),
            Typed::Flags(flags) => {
                let labels =
                    [(0.0, "false"), (1.0, "true")].map(|(code, label)| (Value::Numeric(code), label.to_owned()));
                Self {
                    labels: labels.into(),
                    ..Self::shown_as(Float64Array::from_iter(flags.into_iter().map(|flag| flag.map(f64::from))), "F1.0")
                }
            }
            Typed::Times(TimeKind::Date, times) => Self::shown_as(days(times), "DATE11"),
            Typed::Times(TimeKind::Moment, times) => {
                Self::shown_as(TimestampMicrosecondArray::from(times), "DATETIME20")
            }
            Typed::Times(TimeKind::TimeOfDay, times) => Self::shown_as(DurationMicrosecondArray::from(times), "TIME8"),
            Typed::Texts => {
                let width: usize = field.cells.texts().map(|text| text.len()).max().unwrap_or(0).max(1);
                let values: ArrayRef = Arc::new(StringArray::from_iter_values(field.cells.texts()));
                Self { values, format: format!("A{width}"), width: Some(width), labels: IndexMap::new() }
            }
        }
    }
}

pub fn encode(fields: &[Field<'_>], title: &str) -> Result<Encoded> {
    // The writer asks the system for the time, which WebAssembly cannot do.
    if cfg!(target_family = "wasm") {
        let message = format!("cannot write {title}: SPSS files cannot be saved in a browser");
        return Err(Diagnostic::new(
            Code::Unwritable,
            message,
            "save a .dta file, which has the labels too and opens in SPSS",
        ));
    }
    let names: Vec<String> = NAMING.names(fields);
    let columns: Vec<Stored> = fields.iter().map(Stored::of).collect();
    let batch = RecordBatch::try_from_iter(names.iter().zip(columns.iter().map(|column| column.values.clone())));
    let batch: RecordBatch = batch.map_err(|error| unfit(title, error))?;
    let mut metadata =
        SpssMetadata { creation_time: CREATED.to_owned(), ..SpssMetadata::from_arrow_schema(&batch.schema()) };
    for ((field, name), Stored { format, width, labels, .. }) in fields.iter().zip(&names).zip(columns) {
        if width.is_some_and(|width| width > TEXT_BYTES) {
            return Err(unfit(
                title,
                format!("`{}` has a text of more than {TEXT_BYTES} bytes", cells::excerpt(&field.name)),
            ));
        }
        let label: &str = within(field.label(name), LABEL_BYTES);
        metadata.variable_labels.extend((!label.is_empty()).then(|| (name.clone(), label.to_owned())));
        metadata.variable_formats.insert(name.clone(), format);
        metadata.variable_storage_widths.extend(width.map(|width| (name.clone(), width)));
        if !labels.is_empty() {
            metadata.variable_measures.insert(name.clone(), Measure::Nominal);
            metadata.variable_value_labels.insert(name.clone(), labels);
        }
    }
    let mut file: Cursor<Vec<u8>> = Cursor::default();
    ambers::write_sav_to_writer(&mut file, &batch, &metadata, Compression::Bytecode, None)
        .map_err(|error| unfit(title, error))?;
    Ok(Encoded { content: file.into_inner(), notices: NAMING.notices(fields, &names, title) })
}
