//! Sorting units by value.

use rayon::slice::ParallelSliceMut;

/// Sorts `units` by their value, ties by unit number, and gives the values in that order.
pub fn sort_by_value(units: &mut [u32], values: &[f64]) -> Vec<f64> {
    // Adding zero makes -0 and 0 a tie.
    let mut pairs: Vec<(f64, u32)> = units.iter().map(|&unit| (values[unit as usize] + 0.0, unit)).collect();
    pairs.par_sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    units.iter_mut().zip(&pairs).for_each(|(unit, pair)| *unit = pair.1);
    pairs.into_iter().map(|pair| pair.0).collect()
}
