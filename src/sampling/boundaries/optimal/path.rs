//! The cheapest way to cut one sorted variable, when each sampled unit has a price.

use super::Limits;
use crate::sampling::moments::{running_sums, square};

/// A variable's distinct values. A place is the number of them below a boundary.
pub struct Sorted {
    /// The count, sum and sum of squares below each place, measured from the smallest value.
    below: Vec<[f64; 3]>,
    pub limits: Limits,
}

#[derive(Clone, Copy)]
pub struct Stratum {
    units: f64,
    /// The stratum's N_h² S_h².
    pub weight: f64,
    pub least: f64,
    pub most: f64,
}

impl Stratum {
    pub fn variance(&self, size: f64) -> f64 {
        self.weight * (self.units - size) / (size * self.units)
    }

    /// The whole size with the least variance plus price: the first at which one more unit gains less than it costs.
    pub fn best_size(&self, price: f64) -> f64 {
        let ideal = ((self.weight / price + 0.25).sqrt() + 0.5).max(self.least).min(self.most);
        f64::from(ideal as u32)
    }

    pub fn cost(&self, price: f64) -> f64 {
        let size: f64 = self.best_size(price);
        self.variance(size) + price * size
    }
}

/// For each candidate place and each number of strata, the least cost of the values above it, and the next candidate.
pub struct Table {
    strata: usize,
    entries: Vec<(f64, usize)>,
}

impl Table {
    /// Fills the table by dynamic programming. `cost` gives the cost of the stratum between two candidates.
    fn fill(candidates: usize, strata: usize, cost: impl Fn(usize, usize) -> f64) -> Self {
        let mut entries: Vec<(f64, usize)> = vec![(f64::INFINITY, candidates - 1); candidates * (strata + 1)];
        entries[(candidates - 1) * (strata + 1)].0 = 0.0;
        for from in (0..candidates - 1).rev() {
            let (current, later) = entries[from * (strata + 1)..].split_at_mut(strata + 1);
            for (rest, to) in later.chunks_exact(strata + 1).zip(from + 1..) {
                let cost: f64 = cost(from, to);
                for (best, rest) in current[1..].iter_mut().zip(rest).filter(|(best, rest)| cost + rest.0 < best.0) {
                    *best = (cost + rest.0, to);
                }
            }
        }
        Self { strata, entries }
    }

    pub fn rest(&self, candidate: usize, strata: usize) -> f64 {
        self.entries[candidate * (self.strata + 1) + strata].0
    }

    pub fn cost(&self) -> f64 {
        self.rest(0, self.strata)
    }

    pub fn cuts(&self, candidates: &[usize]) -> Vec<usize> {
        let mut path: Vec<usize> = vec![0];
        for left in (1..=self.strata).rev() {
            path.push(self.entries[path[self.strata - left] * (self.strata + 1) + left].1);
        }
        path.into_iter().map(|candidate| candidates[candidate]).collect()
    }
}

impl Sorted {
    pub fn new(values: &[f64], limits: Limits) -> Self {
        let mut below: Vec<[f64; 3]> = vec![[0.0; 3]];
        for (place, run) in values.chunk_by(|a, b| a == b).enumerate() {
            let [count, sum, squares] = below[place];
            let (times, value) = (run.len() as f64, run[0] - values[0]);
            below.push([count + times, sum + times * value, squares + times * square(value)]);
        }
        Self { below, limits }
    }

    pub fn values(&self) -> usize {
        self.below.len() - 1
    }

    pub fn units_below(&self, place: usize) -> usize {
        self.below[place][0] as usize
    }

    pub fn stratum(&self, from: usize, to: usize) -> Stratum {
        let [units, sum, squares]: [f64; 3] = std::array::from_fn(|part| self.below[to][part] - self.below[from][part]);
        let weight = if to - from > 1 { (units * squares - sum * sum).max(0.0) * units / (units - 1.0) } else { 0.0 };
        let most = units.min(self.limits.most as f64);
        Stratum { units, weight, least: most.min(self.limits.least as f64), most }
    }

    /// About `points` places from the first to the last: most at equal steps of the cumulated root
    /// frequency, which is near where good boundaries fall, and some at equal counts.
    pub fn grid(&self, points: usize) -> Vec<usize> {
        if self.values() <= points {
            return (0..=self.values()).collect();
        }
        let count = |place: usize| self.below[place + 1][0] - self.below[place][0];
        let value = |place: usize| (self.below[place + 1][1] - self.below[place][1]) / count(place);
        let roots: Vec<f64> = running_sums(
            (1..self.values()).map(|place| (count(place) * (value(place) - value(place - 1)).max(0.0)).sqrt()),
        );
        let (by_root, by_count): (usize, usize) = (points * 3 / 4, points / 4);
        let first = (1..by_root)
            .map(|step| roots.partition_point(|&sum| sum < roots[roots.len() - 1] * step as f64 / by_root as f64));
        let second = (0..=by_count).map(|step| (step as u64 * self.values() as u64 / by_count as u64) as usize);
        first.chain(second).collect::<std::collections::BTreeSet<usize>>().into_iter().collect()
    }

    pub fn table(&self, candidates: &[usize], price: f64) -> Table {
        Table::fill(candidates.len(), self.limits.strata, |from, to| {
            self.stratum(candidates[from], candidates[to]).cost(price)
        })
    }

    /// A lower bound on the cost of any boundaries, on or off the grid. A stratum costs no less than any part of it, so
    /// the values in the grid interval that holds each boundary are left out. Allowing fewer strata covers any that
    /// vanish.
    pub fn relaxed_cost(&self, grid: &[usize], price: f64) -> f64 {
        // Candidate c stands for a boundary from grid[c − 1] up to the place before grid[c].
        let inner = |from: usize, to: usize| (if from == 0 { 0 } else { grid[from] - 1 }, grid[to - 1]);
        let cost = |(from, to): (usize, usize)| if from < to { self.stratum(from, to).cost(price) } else { 0.0 };
        let table = Table::fill(grid.len() + 1, self.limits.strata, |from, to| cost(inner(from, to)));
        (1..=self.limits.strata).map(|strata| table.rest(0, strata)).fold(f64::INFINITY, f64::min)
    }
}
