//! Inclusion probabilities in proportion to size.

use crate::sampling::basis::Basis;
use crate::sampling::moments::{running_sums, sum};

/// Probabilities that sum to `size`. A unit whose probability would pass 1 is made certain, and the
/// rest are scaled again, until none does. The `sizes` are positive.
pub fn proportional(sizes: &[f64], size: f64) -> Vec<f64> {
    const ROUNDING: f64 = 1.0 - 1e-12;
    let largest = sizes.iter().copied().fold(0.0, f64::max);
    let scaled = sizes.iter().map(|x| x / largest);
    let (mut ceiling, mut factor): (f64, f64) = (1.0, size / sum(scaled.clone()));
    if factor >= ROUNDING {
        // From the largest down, a unit is certain if it would be among those that remain: one pass does every round.
        let mut ascending: Vec<f64> = scaled.clone().collect();
        ascending.sort_unstable_by(f64::total_cmp);
        let running: Vec<f64> = running_sums(ascending.iter().copied());
        let left = |count: usize| size - (sizes.len() - count) as f64;
        let open = (1..=sizes.len())
            .rfind(|&count| left(count) * ascending[count - 1] < ROUNDING * running[count])
            .unwrap_or(0);
        (ceiling, factor) =
            (ascending[..open].last().copied().unwrap_or(-1.0), left(open) / sum(ascending[..open].iter().copied()));
    }
    scaled.map(|x| if x > ceiling { 1.0 } else { x * factor }).collect()
}

pub fn are_equal(probabilities: &[f64]) -> bool {
    probabilities.windows(2).all(|pair| pair[0] == pair[1])
}

/// Hájek's (1964) approximation to the variance of a total under a design of fixed size and high
/// entropy. It is exact for equal probabilities, which the second value tells.
pub fn high_entropy_variance(probabilities: &[f64], values: &[f64]) -> (f64, bool) {
    let expanded: Vec<f64> = values.iter().zip(probabilities).map(|(value, pi)| value / pi).collect();
    let basis = Basis::new([], probabilities.iter().map(|pi| pi * (1.0 - pi)).collect(), vec![0, values.len() as u32]);
    (basis.squares(expanded).0 * values.len() as f64 / (values.len() as f64 - 1.0).max(1.0), are_equal(probabilities))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sampling::testing::assert_close;

    #[test]
    fn capping_repeats_until_no_unit_passes_one() {
        // 100 is certain at once, and 30 only after that.
        let found = proportional(&[100.0, 30.0, 4.0, 8.0, 8.0], 3.0);
        found.iter().zip([1.0, 1.0, 0.2, 0.4, 0.4]).for_each(|(&found, expected)| assert_close(found, expected, 1e-14));
        assert_eq!(proportional(&[1.0, 5.0], 2.0), [1.0, 1.0]);
        assert_eq!(proportional(&[1.0, 3.0], 1.0), [0.25, 0.75]);
    }
}
