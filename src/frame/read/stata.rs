//! Stata data files. Every missing code, from . to .z, is missing.

use std::io::BufReader;
use std::sync::LazyLock;

use chrono::{NaiveDate, NaiveTime};
use dta::stata::dta::dta_error::DtaError;
use dta::stata::dta::dta_reader::DtaReader;
use dta::stata::dta::long_string_table::LongStringTable;
use dta::stata::dta::record_reader::RecordReader;
use dta::stata::dta::release::Release;
use dta::stata::dta::value::Value;
use dta::stata::dta::value_label_table::ValueLabelTable;
use dta::stata::dta::variable::Variable;
use encoding_rs::WINDOWS_1252;

use super::damaged;
use super::original::{Cursor, Original};
use super::recode::{self, StatedEncoding};
use super::stored::{Content, check_size};
use super::values::{Values, widened};
use crate::correction::Correction;
use crate::diagnostic::Result;
use crate::frame::Scale;
use crate::frame::dates::{self, DAYS_FROM_1960};
use crate::frame::options::ReadOptions;
use crate::frame::reader::Reader;

/// The years with a leap second at the end of June, and those with one at the end of December.
const LEAP_JUNES: [i32; 11] = [1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015];
const LEAP_DECEMBERS: [i32; 16] =
    [1972, 1973, 1974, 1975, 1976, 1977, 1978, 1979, 1987, 1989, 1990, 1995, 1998, 2005, 2008, 2016];

/// The midnight after each leap second, ascending, in milliseconds since 1970.
static LEAP_MIDNIGHTS: LazyLock<Vec<i64>> = LazyLock::new(|| {
    let julys = LEAP_JUNES.map(|year| NaiveDate::from_ymd_opt(year, 7, 1));
    let januaries = LEAP_DECEMBERS.map(|year| NaiveDate::from_ymd_opt(year + 1, 1, 1));
    let days = julys.into_iter().chain(januaries).flatten();
    let mut midnights: Vec<i64> = days.map(|day| day.and_time(NaiveTime::MIN).and_utc().timestamp_millis()).collect();
    midnights.sort_unstable();
    midnights
});

/// What a variable's display format says of its numbers.
#[derive(Clone, Copy)]
enum DisplayFormat {
    Plain,
    Padded(usize),
    Date,
    Moment,
    /// Milliseconds that count the leap seconds too.
    ExactMoment,
    TimeOfDay,
    Period(Scale),
}

impl DisplayFormat {
    fn of(format: &str) -> Self {
        let format = format.trim_start_matches(['%', '-']);
        let shows_date =
            |details: &str| details.is_empty() || details.contains(['Y', 'y', 'N', 'n', 'D', 'd', 'J', 'j']);
        match format.as_bytes() {
            [b't', b'd', ..] | [b'd', ..] => DisplayFormat::Date,
            [b't', b'c' | b'C', ..] if !shows_date(&format[2..]) => DisplayFormat::TimeOfDay,
            [b't', b'c', ..] => DisplayFormat::Moment,
            [b't', b'C', ..] => DisplayFormat::ExactMoment,
            [b't', letter, ..] => {
                Scale::of_letter(char::from(*letter)).map_or(DisplayFormat::Plain, DisplayFormat::Period)
            }
            [b'0', ..] if let Some(Ok(width)) = format.strip_suffix(".0f").map(str::parse::<u8>) => {
                DisplayFormat::Padded(width.into())
            }
            _ => DisplayFormat::Plain,
        }
    }

    fn add(self, value: Option<f64>, values: &mut Values) {
        let Some(value) = value else { return values.missing() };
        let milliseconds = (value - DAYS_FROM_1960 as f64 * 864e5) as i64;
        match self {
            DisplayFormat::Plain | DisplayFormat::Period(_) => values.number(value),
            DisplayFormat::Padded(width) => values.padded(value, width),
            DisplayFormat::Date => values.spelled(&dates::spell_day((value as i64).saturating_sub(DAYS_FROM_1960))),
            // The format may hide a date, which is kept.
            DisplayFormat::TimeOfDay if (0.0..864e5).contains(&value) => {
                values.spelled(&Scale::Clock(864e5).spell(value));
                values.corrected(Correction::Times, true);
            }
            DisplayFormat::Moment | DisplayFormat::TimeOfDay => {
                values.spelled(&dates::spell_unix(milliseconds.saturating_mul(1000)))
            }
            DisplayFormat::ExactMoment => {
                let civil: i64 = without_leap_seconds(milliseconds);
                values.spelled(&dates::spell_unix(civil.saturating_mul(1000)));
                values.corrected(Correction::Dates, civil != milliseconds);
            }
        }
    }
}

/// A leap second itself is read as the second before it.
fn without_leap_seconds(mut milliseconds: i64) -> i64 {
    for &midnight in LEAP_MIDNIGHTS.iter() {
        if milliseconds >= midnight {
            milliseconds -= 1000;
        }
    }
    milliseconds
}

fn records(original: &Original) -> std::result::Result<RecordReader<BufReader<Cursor>>, DtaError> {
    let reader = DtaReader::new().encoding(WINDOWS_1252).from_reader(BufReader::new(original.cursor(0)));
    let mut characteristics = reader.read_header()?.read_schema()?;
    characteristics.skip_to_end()?;
    characteristics.into_record_reader()
}

pub fn open(original: Original, options: &ReadOptions) -> Result<Box<dyn Reader>> {
    let original = original.unpacked()?;
    let reader = records(&original).map_err(|error| damaged(&original.title, error))?;
    let names: Vec<String> = reader.schema().variables().iter().map(|variable| variable.name().to_owned()).collect();
    let labels: Vec<String> = reader.schema().variables().iter().map(|variable| variable.label().to_owned()).collect();
    let is_utf8 = reader.header().release() >= Release::V118;
    let stated = if is_utf8 { StatedEncoding::Utf8 } else { StatedEncoding::Nothing };
    let rows = reader.header().observation_count() as usize;
    let width = names.len();
    let title: String = original.title.clone();
    recode::stored(&title, names, labels, stated, options, move || {
        check_size(rows, width)?;
        let content = content(&original).map_err(|error| damaged(&original.title, error))?;
        original.require_unchanged().map(|()| content)
    })
}

fn content(original: &Original) -> std::result::Result<Content, DtaError> {
    // Long texts and labels follow the records, so they are read first, in a separate pass.
    let mut long_texts = LongStringTable::for_reading();
    let mut label_sets = ValueLabelTable::new();
    let mut reader = records(original)?;
    reader.skip_to_end()?;
    let mut reader = reader.into_long_string_reader()?;
    reader.read_remaining_into(&mut long_texts)?;
    reader.into_value_label_reader()?.read_remaining_into(&mut label_sets)?;

    let mut reader = records(original)?;
    let variables: Vec<Variable> = reader.schema().variables().to_vec();
    let labels = |variable: &Variable| label_sets.get(variable.value_label_name());
    let shown = |variable: &Variable| match DisplayFormat::of(variable.format()) {
        DisplayFormat::Padded(_) if labels(variable).is_some() => DisplayFormat::Plain,
        shown => shown,
    };
    let formats: Vec<DisplayFormat> = variables.iter().map(shown).collect();
    let mut columns: Vec<Values> = vec![Values::default(); variables.len()];
    while let Some(record) = reader.read_record()? {
        for ((value, shown), values) in record.values().iter().zip(&formats).zip(&mut columns) {
            match value {
                Value::Byte(value) => shown.add(value.present().map(f64::from), values),
                Value::Int(value) => shown.add(value.present().map(f64::from), values),
                Value::Long(value) => shown.add(value.present().map(f64::from), values),
                Value::Float(value) => shown.add(value.present().map(widened), values),
                Value::Double(value) => shown.add(value.present(), values),
                Value::String(text) => values.text(text),
                Value::LongStringRef(place) => {
                    let stored = long_texts.get(place);
                    let bytes: &[u8] = stored.as_ref().map_or(&[], |text| text.data());
                    values.text(WINDOWS_1252.decode_without_bom_handling(bytes).0.trim_end_matches('\0'));
                }
            }
        }
    }
    for ((variable, shown), values) in variables.iter().zip(formats).zip(&mut columns) {
        if let (DisplayFormat::Plain | DisplayFormat::Period(_), Some(set)) = (shown, labels(variable)) {
            values.label(set.entries().iter().map(|entry| (entry.value().to_string(), entry.label().into())).collect());
        }
        if let DisplayFormat::Period(scale) = shown {
            values.scale(scale);
        }
    }
    Ok(Content { columns, ..Content::default() })
}
