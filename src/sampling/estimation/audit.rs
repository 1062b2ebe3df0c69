//! Audit samples: the size that can show misstatement to be tolerable, and Stringer's (1963) upper bound.

use statrs::function::gamma::checked_gamma_lr;

use super::analysis::Analysis;
pub use super::interval::Model;
use super::proportion::{at_most, bisect, clopper_pearson};
use crate::sampling::moments::sum;

/// No audit is planned with more items than this.
pub const LARGEST: usize = 100_000;
/// Weights that were rounded for a file still count as inverse to the book values.
const ROUNDED: f64 = 1e-3;

/// What an audit is to show. The rates are shares of the population.
#[derive(Clone, Copy, Debug)]
pub struct Assurance {
    pub tolerable: f64,
    pub expected: f64,
    pub level: f64,
    pub model: Model,
}

/// 0.07 × 100 is 7, although its float is a little more.
fn rounded_up(count: f64) -> usize {
    (count * (1.0 - 1e-12)).ceil() as usize
}

/// The sum of a series whose terms, after the first, are each `ratio` of their number times the one before. The terms
/// must rise and then fall, or only fall.
///
/// A sample's size rests on the two distributions below. statrs has them too, but takes `exp` and `log` from the
/// system, whose last digits differ between platforms.
fn series(first: f64, ratio: impl Fn(f64) -> f64) -> f64 {
    let mut term: f64 = first;
    let mut total: f64 = first;
    let mut number: f64 = 0.0;
    while term > total * 1e-17 {
        number += 1.0;
        term *= ratio(number);
        total += term;
    }
    total
}

/// The distribution function of the gamma (Abramowitz and Stegun 1964, 6.5.29), for an `x` that is not far above `shape`.
fn gamma_below(shape: f64, x: f64) -> f64 {
    series(libm::exp(shape * libm::log(x) - x - libm::lgamma(shape + 1.0)), |number| x / (shape + number))
}

/// The chance of at most `count` errors in `size` draws. It is summed from that count downwards.
fn binomial_at_most(count: usize, size: usize, rate: f64) -> f64 {
    let (wrong, right) = (count as f64, (size - count) as f64);
    let log_choose: f64 = libm::lgamma(wrong + right + 1.0) - libm::lgamma(wrong + 1.0) - libm::lgamma(right + 1.0);
    let first: f64 = libm::exp(log_choose + wrong * libm::log(rate) + right * libm::log1p(-rate));
    series(first, |number| (wrong + 1.0 - number) / (right + number) * (1.0 - rate) / rate)
}

impl Assurance {
    /// Whether a sample that has the expected errors shows the population's to be tolerable.
    fn is_met(&self, size: usize, population: usize) -> bool {
        let Self { tolerable, expected, level, model } = *self;
        let draws = size as f64;
        let errors: usize = rounded_up(expected * draws);
        let wrong: usize = rounded_up(tolerable * population as f64);
        match model {
            Model::Poisson => gamma_below(1.0 + expected * draws, tolerable * draws) > level,
            // A chance that equals the risk is not below it, whichever way it is rounded.
            Model::Binomial => {
                errors < size && binomial_at_most(errors, size, tolerable) < (1.0 - level) * (1.0 - 1e-11)
            }
            Model::Hypergeometric => {
                size == population
                    || (errors < wrong && at_most(errors, size, wrong, population) <= (1.0 - level) * (1.0 + 1e-9))
            }
        }
    }

    /// The least that meets it, for a population of so many items or units of money; none up to [`LARGEST`].
    pub fn size(&self, population: usize) -> Option<usize> {
        (1..=LARGEST).find(|&size| self.is_met(size, population))
    }
}

fn gamma_quantile(shape: f64, probability: f64) -> f64 {
    let reaches = |x: f64| checked_gamma_lr(shape, x).is_ok_and(|below| below >= probability);
    bisect(0.0, shape + 10.0 * shape.sqrt() + 40.0, 70, reaches)
}

/// The bound on overstatement as a share of the book value, from the positive taints of so many draws.
pub fn stringer(mut taints: Vec<f64>, draws: usize, level: f64, model: Model) -> f64 {
    let limit = |errors: usize| match model {
        Model::Poisson => gamma_quantile(errors as f64 + 1.0, level) / draws as f64,
        Model::Binomial | Model::Hypergeometric => clopper_pearson(errors as f64, draws as f64, 1.0 - level)[1],
    };
    taints.sort_by(|a, b| b.total_cmp(a));
    let limits: Vec<f64> = (0..=taints.len()).map(limit).collect();
    limits[0] + sum(limits.windows(2).zip(taints).map(|(pair, taint)| (pair[1] - pair[0]) * taint))
}

/// A sample that was drawn in proportion to book value.
pub struct Ledger<'a> {
    /// By element.
    books: &'a [f64],
    is_certain: Vec<bool>,
    /// The other elements, and the book value that they stand for.
    pub draws: usize,
    pub sampled_value: f64,
}

impl Analysis<'_> {
    /// The error is an element that stands for another book value than the rest.
    pub fn ledger<'a>(&self, books: &'a [f64]) -> Result<Ledger<'a>, usize> {
        let weights: &[f64] = self.pipeline.weights();
        let stands_for = |element: usize| weights[element] * books[element];
        let is_open = |element: usize| !self.are_all_certain(&[element as u32]);
        let interval: f64 =
            (0..books.len()).find(|&element| is_open(element) && weights[element] != 1.0).map_or(f64::NAN, stands_for);
        let fits = |element: usize| interval > 0.0 && (stands_for(element) - interval).abs() <= ROUNDED * interval;
        let mut ledger = Ledger { books, is_certain: Vec::new(), draws: 0, sampled_value: 0.0 };
        for (element, &weight) in weights.iter().enumerate() {
            // A file may say no more of a certain item than that its weight is 1.
            let is_certain: bool = !is_open(element) || (weight == 1.0 && !fits(element));
            if !is_certain && !fits(element) {
                return Err(element);
            }
            ledger.is_certain.push(is_certain);
        }
        let drawn = (0..books.len()).filter(|&element| !ledger.is_certain[element]);
        (ledger.draws, ledger.sampled_value) = (drawn.clone().count(), sum(drawn.map(stands_for)));
        Ok(ledger)
    }
}

impl Ledger<'_> {
    /// Each member's error over its book value, for those that were left to chance.
    pub fn taints(&self, errors: &[f64], members: &[u32]) -> Vec<f64> {
        let open = members.iter().map(|&element| element as usize).filter(|&element| !self.is_certain[element]);
        open.map(|element| errors[element] / self.books[element]).collect()
    }

    /// On the total of the errors in a domain. The draws outside it count as free of error.
    pub fn bound(&self, errors: &[f64], members: &[u32], level: f64, model: Model) -> f64 {
        let certain = members.iter().map(|&element| element as usize).filter(|&element| self.is_certain[element]);
        let mut taints: Vec<f64> = self.taints(errors, members);
        taints.retain(|&taint| taint > 0.0);
        let share: f64 = if self.draws == 0 { 0.0 } else { stringer(taints, self.draws, level, model) };
        self.sampled_value * share + sum(certain.map(|element| errors[element]))
    }
}

#[cfg(test)]
mod tests {
    use statrs::function::beta::beta_reg;
    use statrs::function::gamma::gamma_lr;

    use super::*;
    use crate::sampling::testing::assert_close;

    #[test]
    fn the_distributions_agree_with_statrs() {
        for (count, size, rate) in [(0, 59, 0.05), (1, 93, 0.05), (3, 4, 0.9), (40, 2500, 0.02), (900, 90_000, 0.0105)]
        {
            let (errors, draws) = (count as f64, size as f64);
            assert_close(binomial_at_most(count, size, rate), beta_reg(draws - errors, errors + 1.0, 1.0 - rate), 1e-8);
            assert_close(gamma_below(errors + 1.3, rate * draws), gamma_lr(errors + 1.3, rate * draws), 1e-8);
        }
    }

    /// Three draws without an error have the chance 1/8 if half the items are wrong.
    #[test]
    fn a_chance_that_equals_the_risk_is_not_enough() {
        let size = |tolerable, level| Assurance { tolerable, expected: 0.0, level, model: Model::Binomial }.size(1000);
        assert_eq!([size(0.5, 0.874), size(0.5, 0.875), size(0.8, 0.96), size(0.9, 0.99)], [3, 4, 3, 3].map(Some));
    }
}
