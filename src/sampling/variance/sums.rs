//! Weighted sums that are taken again with each replicate's weights.

use crate::sampling::moments::{Sum, sum};

/// One sum for each of some groups of elements, such as domains.
#[derive(Clone, Copy)]
pub struct Series<'a> {
    /// That of each element. One that is past their `count` is in none.
    pub groups: &'a [u32],
    pub count: usize,
    /// By element; none for ones.
    pub values: Option<&'a [f64]>,
}

impl Series<'_> {
    pub fn value(&self, element: usize) -> f64 {
        self.values.map_or(1.0, |values| values[element])
    }

    pub fn totals(&self, weights: &[f64]) -> Vec<f64> {
        match self.values {
            Some(values) => self.add_up(weights.iter().zip(values).map(|(weight, value)| weight * value)),
            None => self.add_up(weights.iter().copied()),
        }
    }

    fn add_up(&self, terms: impl Iterator<Item = f64>) -> Vec<f64> {
        let terms = terms.zip(self.groups);
        if self.count == 1 {
            return vec![sum(terms.map(|(term, &group)| if group == 0 { term } else { 0.0 }))];
        }
        let mut sums: Vec<Sum> = vec![Sum::default(); self.count + 1];
        for (term, &group) in terms {
            sums[self.count.min(group as usize)].add(term);
        }
        sums[..self.count].iter().map(|sum| sum.value()).collect()
    }
}
