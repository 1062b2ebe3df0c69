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
    let mut finite = |a: T, b: T| Some(rule(a, b)).filter(|value| value.is_finite()).unwrap_or(f64::NAN);
    match (left, right) {
        (_, &[b]) => left.iter().map(|&a| finite(a, b)).collect(),
        (&[a], _) => right.iter().map(|&b| finite(a, b)).collect(),
        _ => left.iter().zip(right).map(|(&a, &b)| finite(a, b)).collect(),
    }
}
