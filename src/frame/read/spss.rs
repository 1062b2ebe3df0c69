//! SPSS data files. User-defined missing values are missing.

use std::io::BufReader;

use ambers::{MissingSpec, SpssMetadata, Value};
use arrow::array::{Array, AsArray};
use arrow::datatypes::{DataType, Date32Type, DurationMicrosecondType, Float64Type, TimestampMicrosecondType};

use super::damaged;
use super::original::{Cursor, Original};
use super::recode::{self, StatedEncoding};
use super::stored::{Content, check_size};
use super::values::Values;
use crate::correction::Correction;
use crate::diagnostic::Result;
use crate::frame::codebook::Entries;
use crate::frame::options::ReadOptions;
use crate::frame::reader::Reader;
use crate::frame::{Scale, cells, dates, number_text};

const BATCH: usize = 1 << 12;
/// The seconds from 14 October 1582, where SPSS counts from, to 1970.
const EPOCH_SECONDS: f64 = 12_219_379_200.0;
/// How far the dictionary is searched for the records of the encoding.
const DICTIONARY_BYTES: usize = 64 << 20;

fn scanner(original: &Original) -> Result<ambers::Scanner<BufReader<Cursor>>> {
    ambers::scan_sav_from_reader(BufReader::new(original.cursor(0)), BATCH)
        .map_err(|error| damaged(&original.title, error))
}

/// Makes a copy that states windows-1252, since the library always uses the encoding that the file states.
fn as_windows_1252(original: &Original) -> Result<Original> {
    let head: Vec<u8> = original.head(DICTIONARY_BYTES)?;
    let is_little_endian = head.get(64).is_some_and(|&layout| layout != 0);
    let word = |value: i32| if is_little_endian { value.to_le_bytes() } else { value.to_be_bytes() };
    let find = |words: &[i32]| {
        let wanted: Vec<u8> = words.iter().flat_map(|&value| word(value)).collect();
        head.windows(wanted.len()).position(|bytes| bytes == wanted)
    };
    // Record 7.3 ends in a code page. Record 7.20 names an encoding, and is skipped under a number that means nothing.
    let patches = [find(&[7, 3, 4, 8]).map(|at| (at + 44, 1252)), find(&[7, 20, 1]).map(|at| (at + 4, 9999))];
    original.patched(patches.into_iter().flatten().map(|(at, value)| (at as u64, word(value).to_vec())))
}

pub fn open(original: Original, options: &ReadOptions) -> Result<Box<dyn Reader>> {
    let original = if options.encoding.is_some() { as_windows_1252(&original)? } else { original.unpacked()? };
    let metadata: SpssMetadata = scanner(&original)?.metadata().clone();
    let names: Vec<String> = metadata.variable_names.clone();
    let labels: Vec<String> = names.iter().map(|name| metadata.label(name).unwrap_or_default().to_owned()).collect();
    let title: String = original.title.clone();
    recode::stored(&title, names, labels, StatedEncoding::InHeader, options, move || content(&original))
}

/// What the dictionary says of a variable.
struct Variable<'a> {
    missing: &'a [MissingSpec],
    labels: Entries,
    /// The digits of the format N, which shows leading zeros.
    width: usize,
}

impl<'a> Variable<'a> {
    fn of(name: &str, metadata: &'a SpssMetadata) -> Self {
        let mut labels = Entries::default();
        for (code, label) in metadata.variable_value_labels.get(name).into_iter().flatten() {
            let code = match code {
                Value::Numeric(number) => number_text(*number),
                Value::String(text) => cells::clean(text).into_owned(),
            };
            labels.insert(code, label.clone());
        }
        let digits = metadata.variable_formats.get(name).and_then(|format| format.strip_prefix('N'));
        let width: Option<u8> = digits.and_then(|digits| digits.trim_end_matches(".0").parse().ok());
        Self {
            missing: metadata.variable_missing_values.get(name).map_or(&[], Vec::as_slice),
            width: width.filter(|_| labels.is_empty()).map_or(0, usize::from),
            labels,
        }
    }

    /// Whether a number is user-missing. `may_be` says whether the number could have been stored as a given value.
    fn lacks(&self, stored: f64, may_be: &dyn Fn(f64) -> bool) -> bool {
        self.missing.iter().any(|rule| match *rule {
            MissingSpec::Value(value) => may_be(value),
            MissingSpec::Range { lo, hi } => (lo..=hi).contains(&stored),
            MissingSpec::StringValue(_) => false,
        })
    }

    /// Adds one cell. The library gives whole days and microseconds, so the stored seconds are only known approximately.
    fn add(&self, array: &dyn Array, row: usize, values: &mut Values) {
        if array.is_null(row) {
            return values.missing();
        }
        let mut add_time = |seconds: f64, may_be: &dyn Fn(f64) -> bool, add: &dyn Fn(&mut Values)| {
            let is_missing = self.lacks(seconds, may_be);
            values.corrected(Correction::MissingCodes, is_missing);
            if is_missing { values.missing() } else { add(values) }
        };
        match array.data_type() {
            DataType::Date32 => {
                let day: i64 = array.as_primitive::<Date32Type>().value(row).into();
                // The library rounds a fraction of a day towards 1970.
                let gives_day = |seconds: f64| ((seconds - EPOCH_SECONDS) / 86_400.0) as i64 == day;
                add_time(day as f64 * 86_400.0 + EPOCH_SECONDS, &gives_day, &|values| {
                    values.spelled(&dates::spell_day(day))
                });
            }
            DataType::Timestamp(..) => {
                let found: i64 = array.as_primitive::<TimestampMicrosecondType>().value(row);
                // Seconds since 1582 are not exact to the microsecond.
                let moment: i64 = (found + 5).div_euclid(10) * 10;
                let seconds = moment as f64 / 1e6 + EPOCH_SECONDS;
                add_time(seconds, &|other| (other - seconds).abs() <= 1e-4, &|values| {
                    values.spelled(&dates::spell_unix(moment));
                    values.corrected(Correction::Dates, moment != found);
                });
            }
            DataType::Duration(_) => {
                let seconds = array.as_primitive::<DurationMicrosecondType>().value(row) as f64 / 1e6;
                add_time(seconds, &|other| other == seconds, &|values| values.number(seconds));
            }
            DataType::Float64 => match array.as_primitive::<Float64Type>().value(row) {
                value if self.lacks(value, &|other| other == value) => values.missing(),
                value if self.width > 0 => values.padded(value, self.width),
                value => values.number(value),
            },
            _ => {
                let text: &str = array.as_string_view().value(row);
                let names_it =
                    |rule: &MissingSpec| matches!(rule, MissingSpec::StringValue(mark) if mark.trim_end() == text);
                values.text(if self.missing.iter().any(names_it) { "" } else { text });
            }
        }
    }
}

fn content(original: &Original) -> Result<Content> {
    let mut scanner = scanner(original)?;
    let metadata: SpssMetadata = scanner.metadata().clone();
    let variables: Vec<Variable<'_>> =
        metadata.variable_names.iter().map(|name| Variable::of(name, &metadata)).collect();
    let stated: Option<usize> = metadata.number_rows.and_then(|rows| rows.try_into().ok());
    check_size(stated.unwrap_or(0), variables.len())?;
    let mut columns: Vec<Values> = vec![Values::default(); variables.len()];
    let mut rows: usize = 0;
    while let Some(batch) = scanner.next_batch().map_err(|error| damaged(&original.title, error))? {
        rows += batch.num_rows();
        check_size(rows, variables.len())?;
        for ((array, variable), values) in batch.columns().iter().zip(&variables).zip(&mut columns) {
            for row in 0..array.len() {
                variable.add(array, row, values);
            }
        }
    }
    if let Some(stated) = stated.filter(|&stated| stated != rows) {
        return Err(damaged(&original.title, format!("it states {stated} rows, and holds {rows}")));
    }
    for ((variable, field), values) in variables.into_iter().zip(scanner.schema().fields()).zip(&mut columns) {
        if !matches!(field.data_type(), DataType::Date32 | DataType::Timestamp(..)) {
            values.label(variable.labels);
        }
        if matches!(field.data_type(), DataType::Duration(_)) {
            values.scale(Scale::SECONDS);
        }
    }
    original.require_unchanged().map(|()| Content { columns, ..Content::default() })
}
