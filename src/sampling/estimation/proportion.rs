//! The limits of a proportion. NaN stands for a limit that does not exist.

use statrs::distribution::{ContinuousCDF, Normal};
use statrs::function::beta::checked_beta_reg;
use statrs::function::gamma::checked_gamma_lr;

use super::interval::Confidence;
use super::widening::Arms;
use crate::sampling::moments::square;

/// From this size of both shapes on, a series gives the beta's quantiles better than its continued fraction does.
const LARGE_SHAPES: f64 = 10_000.0;
/// From this size of one shape on, the beta is a gamma to the precision that its own formula has left.
const HUGE_SHAPE: f64 = 1e9;

/// An estimate that is not divided by the sum of the weights, or has negative ones, may not be.
pub fn is_inside(proportion: f64) -> bool {
    0.0 < proportion && proportion < 1.0
}

/// The interval on the logit scale, whose limits stay within (0, 1) when they are taken back.
pub(super) fn logit(Arms { centre, below, above }: Arms) -> Arms {
    let slope: f64 = centre * (1.0 - centre);
    Arms { centre: libm::log(centre / (1.0 - centre)), below: below / slope, above: above / slope }
}

pub fn from_logit(logit: f64) -> f64 {
    1.0 / (1.0 + libm::exp(-logit))
}

/// Korn and Graubard (1998): Clopper and Pearson's limits at the effective size, less what few degrees of freedom
/// cost beside a simple random sample of the domain's `members`.
pub fn korn_graubard(
    confidence: &Confidence,
    proportion: f64,
    effective_size: f64,
    members: usize,
    degrees: usize,
) -> [f64; 2] {
    let cost = confidence.multiplier(members.saturating_sub(1).max(1)) / confidence.multiplier(degrees);
    let size = effective_size * if cost.is_finite() { square(cost) } else { 1.0 };
    clopper_pearson(proportion * size, size, confidence.tail())
}

/// Clopper and Pearson (1934), for a count that need not be whole.
pub fn clopper_pearson(count: f64, size: f64, tail: f64) -> [f64; 2] {
    if !(size.is_finite() && size > 0.0 && (0.0..=size).contains(&count)) {
        return [f64::NAN; 2];
    }
    let lower = |count: f64| if count == 0.0 { 0.0 } else { beta_quantile(count, size - count + 1.0, tail) };
    let upper = if count == size { 1.0 } else { beta_quantile(count + 1.0, size - count, 1.0 - tail) };
    [lower(count), upper]
}

fn beta_quantile(a: f64, b: f64, probability: f64) -> f64 {
    if a.min(b) >= LARGE_SHAPES {
        // Abramowitz and Stegun (1964), 26.5.22.
        let y: f64 = -Normal::standard().inverse_cdf(probability);
        let (first, second) = (1.0 / (2.0 * a - 1.0), 1.0 / (2.0 * b - 1.0));
        let h: f64 = 2.0 / (first + second);
        let lambda = (y * y - 3.0) / 6.0;
        let w = y * (h + lambda).sqrt() / h - (second - first) * (lambda + 5.0 / 6.0 - 2.0 / (3.0 * h));
        return a / (a + b * libm::exp(2.0 * w));
    }
    if a > b {
        return 1.0 - beta_quantile(b, a, 1.0 - probability);
    }
    let below = |x: f64| if b < HUGE_SHAPE { checked_beta_reg(a, b, x).ok() } else { checked_gamma_lr(a, b * x).ok() };
    // Halving the range of the logarithm gives a small limit as many digits as a large one.
    libm::exp(bisect(-700.0, 0.0, 60, |log| below(libm::exp(log)).is_some_and(|below| below >= probability)))
}

/// The least value between `low` and `high` that `reaches` a goal, found by halving that range so many times.
pub fn bisect(mut low: f64, mut high: f64, halvings: usize, reaches: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..halvings {
        let middle: f64 = low.midpoint(high);
        if reaches(middle) { high = middle } else { low = middle }
    }
    high
}

/// The exact limits for `count` cases in a simple random sample of `size` from `population`: the fewest and the most
/// cases in the population that leave such a sample more than the chance `tail`, as shares.
pub fn hypergeometric(count: usize, size: usize, population: usize, tail: f64) -> [f64; 2] {
    let most = |count: usize| {
        let (mut possible, mut impossible) = (count, population - (size - count) + 1);
        while impossible - possible > 1 {
            let middle: usize = possible.midpoint(impossible);
            if at_most(count, size, middle, population) > tail { possible = middle } else { impossible = middle }
        }
        possible
    };
    [population - most(size - count), most(count)].map(|cases| cases as f64 / population as f64)
}

/// The chance of at most `count` cases in the sample, if the population has `cases`.
pub fn at_most(count: usize, size: usize, cases: usize, population: usize) -> f64 {
    let log_choose = |from: usize, taken: usize| {
        libm::lgamma(from as f64 + 1.0) - libm::lgamma(taken as f64 + 1.0) - libm::lgamma((from - taken) as f64 + 1.0)
    };
    let all: f64 = log_choose(population, size);
    let chance =
        |found: usize| libm::exp(log_choose(cases, found) + log_choose(population - cases, size - found) - all);
    (size.saturating_sub(population - cases)..=count.min(size)).map(chance).sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sampling::testing::assert_close;

    /// The values are SciPy's `beta.ppf`.
    #[test]
    fn clopper_and_pearsons_limits_are_quantiles_of_the_beta() {
        for (count, size, lower, upper) in [
            (0.0, 20.0, 0.0000000000e+00, 1.6843347098e-01),
            (3.0, 20.0, 3.2070937185e-02, 3.7892682655e-01),
            (20.0, 20.0, 8.3156652902e-01, 1.0000000000e+00),
            (0.37, 16.9, 1.9791071745e-06, 2.3283329908e-01),
            (1500.0, 3100.0, 4.6614008887e-01, 5.0163231476e-01),
            (1999.0, 1000000.0, 1.9124025932e-03, 2.0885019201e-03),
            (2500.0, 6000.0, 4.0415183505e-01, 4.2926258648e-01),
            (9998.0, 1000000.0, 9.8039255521e-03, 1.0194920515e-02),
            (9998.0, 20000.0, 4.9294591852e-01, 5.0685411056e-01),
            (10001.0, 20000000.0, 4.9029951233e-04, 5.0994554713e-04),
            (400000.0, 1000000.0, 3.9903960843e-01, 4.0096097083e-01),
            (3.0, 50000000.0, 1.2373442629e-08, 1.7534545130e-07),
            (2.0, 10000000000.0, 2.4220927855e-11, 7.2246876658e-10),
        ] {
            let found = clopper_pearson(count, size, 0.025);
            assert_close(found[0], lower, 1e-7);
            assert_close(found[1], upper, 1e-7);
        }
    }

    #[test]
    fn exact_limits_hold_every_population_and_no_narrower_ones_do() {
        let (size, population) = (12, 40);
        let choose =
            |from: usize, taken: usize| (0..taken).map(|k| (from as f64 - k as f64) / (k + 1) as f64).product::<f64>();
        let chance = |found: usize, cases: usize| {
            choose(cases, found) * choose(population - cases, size - found) / choose(population, size)
        };
        for count in 0..=size {
            let is_plausible = |&cases: &usize| {
                (0..=count).map(|found| chance(found, cases)).sum::<f64>() > 0.025
                    && (count..=size).map(|found| chance(found, cases)).sum::<f64>() > 0.025
            };
            let plausible: Vec<usize> = (0..=population).filter(is_plausible).collect();
            let expected = [plausible[0], plausible[plausible.len() - 1]].map(|cases| cases as f64 / 40.0);
            assert_eq!(hypergeometric(count, size, population, 0.025), expected);
        }
    }
}
