//! Sorting units by value.

use rayon::prelude::*;

/// Fewer items than this are not worth sharing among threads.
const SMALL: usize = 1 << 15;

fn ordered(bits: u64) -> u64 {
    bits ^ ((bits as i64 >> 63) as u64 | 1 << 63)
}

/// One whole number that orders as the value and then the unit do. Adding zero makes -0 and 0 a tie.
#[inline]
pub fn sort_key(value: f64, unit: u32) -> u128 {
    u128::from(ordered((value + 0.0).to_bits())) << 64 | u128::from(unit)
}

/// Sorts `units` by their value, ties by unit number, and gives the values in that order.
pub fn sort_by_value(units: &mut [u32], values: &[f64]) -> Vec<f64> {
    let key = |&unit: &u32| sort_key(values[unit as usize], unit);
    let mut keys: Vec<u128> = units.par_iter().with_min_len(SMALL).map(key).collect();
    sort(&mut keys, rayon::current_num_threads());
    let value = |(unit, key): (&mut u32, &u128)| {
        *unit = *key as u32;
        f64::from_bits(!ordered(!(key >> 64) as u64))
    };
    units.par_iter_mut().zip(&keys).with_min_len(SMALL).map(value).collect()
}

/// The standard library's sort has no branches to mispredict, which makes it faster than rayon's on each part.
fn sort(keys: &mut [u128], threads: usize) {
    if threads < 2 || keys.len() < SMALL {
        return keys.sort_unstable();
    }
    let (low, _, high) = keys.select_nth_unstable(keys.len() / 2);
    rayon::join(|| sort(low, threads / 2), || sort(high, threads - threads / 2));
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_sorts_as_a_stable_sort_does() {
        let mut random = crate::sampling::testing::stream(1);
        let values: Vec<f64> = (0..100_000).map(|_| (20.0 * random.normal()).round() / 4.0).collect();
        let (mut units, mut expected): (Vec<u32>, Vec<u32>) = ((0..100_000).rev().collect(), (0..100_000).collect());
        expected.sort_by(|&a, &b| values[a as usize].partial_cmp(&values[b as usize]).unwrap());
        assert_eq!(sort_by_value(&mut units, &values), crate::sampling::groups::gather(&values, &expected));
        assert_eq!(units, expected);
    }
}
