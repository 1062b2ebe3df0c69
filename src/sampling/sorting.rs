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

/// The ascending positions of the `count` lowest keys. A tie goes to the earlier.
pub fn lowest(keys: impl Iterator<Item = f64>, count: usize) -> Vec<u32> {
    let mut pairs: Vec<(f64, u32)> = keys.zip(0..).collect();
    if count < pairs.len() {
        pairs.select_nth_unstable_by(count, |a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    }
    let mut positions: Vec<u32> = pairs.into_iter().take(count).map(|pair| pair.1).collect();
    positions.sort_unstable();
    positions
}
