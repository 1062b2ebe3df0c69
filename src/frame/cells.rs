//! What the text of one cell means.

const MISSING_MARKS: [&str; 6] = ["", "NA", "N/A", "NaN", ".", "NULL"];

pub fn is_missing_mark(text: &str) -> bool {
    MISSING_MARKS.iter().any(|mark| mark.eq_ignore_ascii_case(text))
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
