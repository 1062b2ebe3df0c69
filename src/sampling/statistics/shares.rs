//! The shares of several categories, as one statistic with a figure for each.

use std::ops::Range;

use super::linear::{Linear, Totals};
use super::statistic::{Linearised, Sensitivity, Statistic, Summand, Units};

/// Its variable has a whole-numbered code for each unit.
pub struct Shares {
    /// How each share is estimated.
    pub share: Linear,
    /// The codes that belong to each category.
    pub categories: Vec<Range<u32>>,
}

impl Shares {
    /// All the categories' codes lie in this range.
    fn codes(&self) -> Range<u32> {
        let ends = self.categories.iter().flat_map(|codes| [codes.start, codes.end]);
        ends.clone().min().unwrap_or(0)..ends.max().unwrap_or(0)
    }

    pub fn linearise<'u>(&self, units: &'u Units<'_>, figure: usize) -> Linearised<'u> {
        let flags = units.variables[0].iter().map(|&code| f64::from(self.categories[figure].contains(&(code as u32))));
        self.share.linearise(units, flags.collect())
    }
}

impl Statistic for Shares {
    fn figures(&self) -> usize {
        self.categories.len()
    }

    fn influence<'u>(&self, units: &'u Units<'_>, figure: usize) -> Sensitivity<'u> {
        Sensitivity::Smooth(self.linearise(units, figure))
    }

    fn is_weighted_sum(&self) -> bool {
        true
    }

    fn needs_size(&self) -> bool {
        self.share.needs_size()
    }

    fn summands(&self, units: &Units<'_>) -> Vec<Summand> {
        let codes: Range<u32> = self.codes();
        let classes: Vec<u32> =
            units.variables[0].iter().map(|&code| (code as u32).wrapping_sub(codes.start)).collect();
        vec![Summand::One, Summand::Classes(classes, codes.len())]
    }

    fn at_totals(&self, units: &Units<'_>, totals: &[f64]) -> Vec<f64> {
        let first: u32 = self.codes().start;
        let share = |codes: &Range<u32>| {
            let values: f64 = codes.clone().map(|code| totals[1 + (code - first) as usize]).sum();
            self.share.value_at(Totals { values, origin: 0.0, base: totals[0] }, units)
        };
        self.categories.iter().map(share).collect()
    }
}
