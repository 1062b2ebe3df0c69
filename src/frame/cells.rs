//! What the text of one cell means.

use std::borrow::Cow;

use unicode_normalization::{UnicodeNormalization, is_nfc};

const MISSING_MARKS: [&str; 11] = ["", "NA", "N/A", "n.a.", "#N/A", "#NA", "<NA>", "NaN", ".", "NULL", "\\N"];
const SPREADSHEET_ERRORS: [&str; 10] =
    ["#REF!", "#DIV/0!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!", "#DATA!", "#ERROR!"];
/// A spreadsheet takes a cell that starts with one of these for a formula.
pub const FORMULA_STARTS: [char; 4] = ['=', '+', '-', '@'];

/// Whether the text marks a missing value among numbers.
pub fn is_missing_mark(text: &str) -> bool {
    MISSING_MARKS.iter().any(|mark| mark.eq_ignore_ascii_case(text))
}

/// Whether it does so even among words, where NA is Namibia and Nan a province.
pub fn is_never_a_word(text: &str) -> bool {
    ["n/a", "null", "nan"].contains(&text) || (text != "NA" && MISSING_MARKS.contains(&text))
}

/// Whether the text is what a spreadsheet shows for a formula that failed.
pub fn is_error(text: &str) -> bool {
    SPREADSHEET_ERRORS.contains(&text) || (text.len() == 7 && text.starts_with("Err:5"))
}

/// Without padding, visible or not.
pub fn trimmed(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\0' | '\u{1A}' | '\u{200B}' | '\u{FEFF}'))
}

/// One spelling for text that reads the same: unpadded, with composed accents, without the apostrophe that guards a
/// formula, and with true and false in small letters.
pub fn clean(text: &str) -> Cow<'_, str> {
    let text: &str = trimmed(text);
    let text: &str = text.strip_prefix('\'').filter(|rest| rest.starts_with(FORMULA_STARTS)).unwrap_or(text);
    match flag(text) {
        Some(value) => if value == 1.0 { "true" } else { "false" }.into(),
        None if text.is_ascii() || is_nfc(text) => text.into(),
        None => text.nfc().collect::<String>().into(),
    }
}

/// What is left of a name or a category when case and spacing are ignored.
pub fn folded(text: &str) -> String {
    text.trim_end_matches('.').nfkc().filter(|&c| !c.is_whitespace() && c != '_').flat_map(char::to_lowercase).collect()
}

/// The start of a cell, for a message.
pub fn excerpt(text: &str) -> String {
    text.chars().take(60).collect()
}

pub fn number(text: &str) -> Option<f64> {
    fast_float2::parse::<f64, _>(text).ok().filter(|value| value.is_finite())
}

pub fn flag(text: &str) -> Option<f64> {
    ["false", "true"].iter().position(|word| word.eq_ignore_ascii_case(text)).map(|value| value as f64)
}

/// The shortest text that reads back as `value`; empty if it is missing.
pub fn number_text(value: f64) -> String {
    match value.abs() {
        size if size.is_nan() => String::new(),
        0.0 => "0".to_owned(),
        1e-7..1e17 => value.to_string(),
        _ => format!("{value:e}"),
    }
}

/// One spelling for a value that files write in several ways, such as 7, 7.0 and 007.
pub fn value_key(text: &str) -> std::borrow::Cow<'_, str> {
    number(text).filter(|value| value.abs() < 1e15).map_or(text.into(), |value| number_text(value).into())
}
