//! Numbers for people: grouped digits, and no more of them than the precision supports.

use crate::diagnostic::figure;

pub const ABSENT: &str = "-";

/// Puts commas into the whole part of a plain decimal number.
fn grouped(mut text: String) -> String {
    let start = usize::from(text.starts_with('-'));
    let end = text.find(['.', 'e']).unwrap_or(text.len());
    for at in (start + 1..end).rev().skip(2).step_by(3) {
        text.insert(at, ',');
    }
    text
}

pub fn whole(number: usize) -> String {
    grouped(number.to_string())
}

/// Formats a number with six significant digits.
pub fn general(value: f64) -> String {
    grouped(figure(value))
}

/// Formats a number with four significant digits, and an exponent if it is very large or small.
pub fn significant(value: f64) -> String {
    match value.abs() {
        0.0 => "0".to_owned(),
        size @ 1e-3..1e6 => fixed(value, (3.0 - size.log10().floor()).max(0.0) as usize),
        _ => format!("{value:.3e}"),
    }
}

pub fn fixed(value: f64, decimals: usize) -> String {
    if value.abs() >= 1e15 || decimals > 12 {
        return figure(value);
    }
    let text = format!("{value:.decimals$}");
    // A value that rounds to zero has no sign.
    grouped(if text.contains(|digit: char| ('1'..='9').contains(&digit)) { text } else { text.replace('-', "") })
}

/// The decimals that show three digits of the smallest error; without errors, six digits of the largest value.
pub fn decimals(errors: impl Iterator<Item = f64>, values: impl Iterator<Item = f64> + Clone) -> usize {
    let places = |size: f64, digits: f64| (digits - 1.0 - size.log10().floor()).max(0.0) as usize;
    let largest = values.clone().map(f64::abs).fold(0.0, f64::max);
    match errors.filter(|&error| error > 1e-12 * largest).reduce(f64::min) {
        Some(smallest) => places(smallest, 3.0),
        None if values.into_iter().all(|value| value.fract() == 0.0) => 0,
        None => places(largest, 6.0).max(2),
    }
}

/// Formats a number with enough decimals to show a difference of `step`.
pub fn short(value: f64, step: f64) -> String {
    if step > 0.0 { fixed(value, (1.0 - step.log10().floor()).max(0.0) as usize) } else { general(value) }
}

pub fn ratio(value: f64) -> String {
    fixed(value, if value < 0.1 { 3 } else { 2 })
}

pub fn percent(fraction: f64) -> String {
    format!("{}%", fixed(100.0 * fraction, if fraction.abs() < 0.01 { 2 } else { 1 }))
}

pub fn p_value(p: f64) -> String {
    if p < 0.001 { "<0.001".to_owned() } else { fixed(p, 3) }
}

pub fn optional<T>(value: Option<T>, show: impl FnOnce(T) -> String) -> String {
    value.map_or(ABSENT.to_owned(), show)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn digits_are_grouped_and_follow_the_error() {
        assert_eq!(
            [whole(999), whole(1000), fixed(-1234567.891, 2), fixed(-0.001, 2)],
            ["999", "1,000", "-1,234,567.89", "0.00"]
        );
        assert_eq!(decimals([0.0234, 5.0].into_iter(), [7.0].into_iter()), 4);
        assert_eq!(decimals([2345.0].into_iter(), [7e6].into_iter()), 0);
    }
}
