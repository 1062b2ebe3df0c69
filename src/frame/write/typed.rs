//! The type that a column gets in a format with types.

use arrow::array::Date32Array;

use std::borrow::Cow;

use chrono::{NaiveDate, NaiveTime, Timelike};

use super::sheet::{Cells, Kind};
use crate::frame::numeral::Numeral;
use crate::frame::texts::Dictionary;
use crate::frame::{cells, number_text, numeral};

/// Words in the name of a column of codes, which may all have two decimals as prices do.
const CODE_WORDS: [&str; 14] =
    ["code", "id", "nace", "sic", "isic", "naics", "naf", "ateco", "cnae", "sbi", "cpa", "isco", "icd", "coicop"];

#[derive(Clone, Copy, PartialEq)]
pub enum TimeKind {
    Date,
    Moment,
    TimeOfDay,
}

pub enum Typed<'a> {
    Numbers(Cow<'a, [f64]>),
    Flags(Vec<Option<bool>>),
    /// The microseconds since 1970, or since midnight for a time of day.
    Times(TimeKind, Vec<Option<i64>>),
    Texts,
}

/// Parses every cell by one rule. Returns `None` if a cell does not fit, or if all cells are missing.
fn all<T>(cells: &Cells, rule: impl Fn(&str) -> Option<T>) -> Option<Vec<Option<T>>> {
    let mut values: Vec<Option<T>> = Vec::new();
    for text in cells.texts() {
        values.push(if cells::is_missing_mark(&text) { None } else { Some(rule(&text)?) });
    }
    values.iter().any(Option::is_some).then_some(values)
}

fn date(text: &str) -> Option<i64> {
    let date: NaiveDate = text.parse().ok().filter(|_| text.len() == 10 && text.as_bytes()[0].is_ascii_digit())?;
    Some(date.and_time(NaiveTime::MIN).and_utc().timestamp_micros())
}

/// No format that is written holds a leap second or a nanosecond.
fn time(text: &str) -> Option<i64> {
    let is_held = |time: &NaiveTime| time.nanosecond() < 1_000_000_000 && time.nanosecond().is_multiple_of(1000);
    (text.parse().ok().filter(|time| text.len() >= 8 && is_held(time))? - NaiveTime::MIN).num_microseconds()
}

fn moment(text: &str) -> Option<i64> {
    let (day, rest) = text.split_at_checked(10)?;
    Some(date(day)? + if rest.is_empty() { 0 } else { time(rest.strip_prefix([' ', 'T'])?)? })
}

/// Whether numbers end in zeros that a program would not have written, as in 10.10 beside 25.2.
pub fn look_like_codes<T: AsRef<str>>(texts: impl Iterator<Item = T>) -> bool {
    let mut lengths: foldhash::HashSet<usize> = foldhash::HashSet::default();
    let mut is_padded = false;
    for text in texts {
        if let Some((_, decimals)) = text.as_ref().split_once('.').filter(|parts| !parts.1.contains(['e', 'E'])) {
            lengths.insert(decimals.len());
            is_padded |= decimals.len() > 1 && decimals.ends_with('0');
        }
    }
    is_padded && lengths.len() > 1
}

/// The column as numbers, unless that would lose a digit or merge two codes.
fn numbers(cells: &Cells, is_category: bool) -> Option<Vec<f64>> {
    let has_values = cells.texts().any(|text| !cells::is_missing_mark(&text));
    let texts = cells.texts().map(|text| match text {
        text if has_values && cells::is_missing_mark(&text) => "".into(),
        text if matches!(cells, Cells::Texts(_, Kind::Commas)) && Numeral::parse(&text).is_some() => {
            text.replace('.', "").replace(',', ".").into()
        }
        text => text,
    });
    let value = |text: Cow<'_, str>| match &*text {
        "" => Some(f64::NAN),
        text if numeral::is_code(text.trim_start_matches('-').as_bytes()) || text.starts_with(['+', '.']) => None,
        text if is_category => {
            cells::number(text).filter(|&value| number_text(value) == text.strip_suffix(".0").unwrap_or(text))
        }
        text => cells::number(text).filter(|_| !text.contains(['e', 'E']) || text.contains(['-', '+'])),
    };
    let values: Vec<f64> = texts.clone().map(value).collect::<Option<_>>()?;
    let distinct: foldhash::HashSet<u64> = values.iter().map(|value| (value + 0.0).to_bits()).collect();
    (distinct.len() == Dictionary::of(texts.clone()).levels.len() && !look_like_codes(texts)).then_some(values)
}

fn names_codes(name: &str) -> bool {
    name.split(|c: char| !c.is_alphabetic()).any(|word| CODE_WORDS.iter().any(|known| known.eq_ignore_ascii_case(word)))
}

impl<'a> Typed<'a> {
    /// `is_category` says that the plan uses the column as a category.
    pub fn of(name: &str, cells: &'a Cells, is_category: bool) -> Self {
        let is_category = match cells {
            Cells::Numbers(values) => return Typed::Numbers(values.into()),
            Cells::Labelled(codes, book) if book.is_partial() => return Typed::of(name, codes, is_category),
            Cells::Labelled(_, book) if book.scale().is_some() && !book.is_clock() => return Typed::Texts,
            Cells::Texts(_, Kind::Text | Kind::Undecided) => return Typed::Texts,
            Cells::Texts(_, Kind::Flag) => {
                return all(cells, |text| Some(cells::flag(text)? == 1.0)).map_or(Typed::Texts, Typed::Flags);
            }
            Cells::Texts(_, Kind::Unknown | Kind::Commas) => is_category || names_codes(name),
            Cells::Texts(_, Kind::Category) | Cells::Labelled(..) => true,
        };
        numbers(cells, is_category)
            .map(|values| Typed::Numbers(values.into()))
            .or_else(|| Some(Typed::Times(TimeKind::Date, all(cells, date)?)))
            .or_else(|| Some(Typed::Times(TimeKind::Moment, all(cells, moment)?)))
            .or_else(|| Some(Typed::Times(TimeKind::TimeOfDay, all(cells, time)?)))
            .unwrap_or(Typed::Texts)
    }

    /// Falls back to text if a time is finer than a millisecond.
    pub fn in_milliseconds(self) -> Self {
        match &self {
            Typed::Times(_, times) if times.iter().flatten().any(|time| time % 1000 != 0) => Typed::Texts,
            _ => self,
        }
    }
}

pub fn are_whole(values: &[f64], largest: f64) -> bool {
    values.iter().all(|value| value.is_nan() || (value.fract() == 0.0 && value.abs() <= largest))
}

/// Dates in microseconds since 1970, as days.
pub fn days(times: Vec<Option<i64>>) -> Date32Array {
    times.into_iter().map(|time| Some((time? / 86_400_000_000) as i32)).collect()
}
