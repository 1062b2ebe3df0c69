//! A column of one value stands for that value in every row.

/// The value in `row` of a column that may hold one value for all rows.
pub fn at<T: Copy>(values: &[T], row: usize) -> T {
    values[if values.len() == 1 { 0 } else { row }]
}

pub fn common_length(lengths: &[usize]) -> usize {
    lengths.iter().copied().filter(|&length| length != 1).min().unwrap_or(1)
}

/// Applies `rule` row by row. A result that is not finite is missing.
pub fn combine<T: Copy>(left: &[T], right: &[T], mut rule: impl FnMut(T, T) -> f64) -> Vec<f64> {
    let results = (0..common_length(&[left.len(), right.len()])).map(|row| rule(at(left, row), at(right, row)));
    results.map(|value| if value.is_finite() { value } else { f64::NAN }).collect()
}
