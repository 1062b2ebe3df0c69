//! The boundaries that, with whole Neyman sample sizes, give the least variance for a sample of n.
//!
//! With a price λ on each sampled unit the cost adds up over strata, so a shortest path through the
//! distinct values gives boundaries and a lower bound. A search over the few strata that the bound
//! cannot rule out then closes the gap. A variable with too many values for that is searched on a
//! grid, which is refined around the boundaries.

mod closing;
mod path;
#[cfg(test)]
mod tests;

use crate::parallel;
use crate::sampling::allocation::{Claim, least_variance};
use path::{Sorted, Stratum, Table};

/// The number of pairs of candidate boundaries in one pass over all groups.
const PAIRS: usize = 6_000_000;
const LARGEST_GRID: usize = 1_000;
/// A gap smaller than this is only rounding error.
const CLOSED: f64 = 1e-11;

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// The number of strata in each group.
    pub strata: usize,
    pub least: usize,
    pub most: usize,
}

#[derive(Clone, Debug)]
pub struct Optimum {
    /// For each group, the number of units up to the end of each stratum.
    pub ends: Vec<Vec<usize>>,
    /// The variance of the estimated total. It is infinite if the sample cannot be allocated.
    pub variance: f64,
    /// A lower bound on the variance for any boundaries. It equals `variance` if that is proven to be the least.
    pub bound: f64,
}

pub struct Problem {
    groups: Vec<Sorted>,
    limits: Limits,
}

/// The best cuts so far, as places among each group's distinct values.
struct Search<'a> {
    problem: &'a Problem,
    size: usize,
    cuts: Vec<Vec<usize>>,
    variance: f64,
    /// The price with the highest bound over the latest candidates, and that bound.
    price: f64,
    bound: f64,
}

impl Problem {
    /// Each group must be ascending, and have at least as many distinct values as strata.
    pub fn new<'a>(groups: impl IntoIterator<Item = &'a [f64]>, limits: Limits) -> Self {
        Self { groups: groups.into_iter().map(|values| Sorted::new(values, limits)).collect(), limits }
    }

    pub fn solve(&self, size: usize) -> Optimum {
        let is_small = self.groups.iter().map(|group| (group.values() as u64).pow(2) / 2).sum::<u64>() <= PAIRS as u64;
        let grid_points: usize = (2 * PAIRS / self.groups.len().max(1)).isqrt().min(LARGEST_GRID);
        let points = if is_small { usize::MAX } else { grid_points.max(4 * self.limits.strata) };
        let grids: Vec<Vec<usize>> = self.groups.iter().map(|group| group.grid(points)).collect();
        let strata: usize = self.limits.strata;
        let even_cuts = |grid: &Vec<usize>| (0..=strata).map(|h| grid[h * (grid.len() - 1) / strata]).collect();
        let cuts: Vec<Vec<usize>> = grids.iter().map(even_cuts).collect();
        let (variance, price) = self.allocate(&cuts, size);
        let mut search = Search { problem: self, size, cuts, variance, price, bound: 0.0 };
        search.find_price(&grids, if is_small { 14 } else { 4 });
        if is_small {
            search.close(&grids);
        } else {
            search.refine();
            let relaxed = parallel::map_items(self.groups.iter().zip(&grids), &|(group, grid)| {
                group.relaxed_cost(grid, search.price)
            });
            search.bound = relaxed.iter().sum::<f64>() - search.price * size as f64;
        }
        let mut ends: Vec<Vec<usize>> = Vec::new();
        for (group, cuts) in self.groups.iter().zip(&search.cuts) {
            ends.push(cuts[1..].iter().map(|&cut| group.units_below(cut)).collect());
        }
        Optimum { ends, variance: search.variance, bound: search.bound.clamp(0.0, search.variance) }
    }

    fn strata(&self, cuts: &[Vec<usize>]) -> Vec<Stratum> {
        let groups = self.groups.iter().zip(cuts);
        groups.flat_map(|(group, cuts)| cuts.windows(2).map(|ends| group.stratum(ends[0], ends[1]))).collect()
    }

    /// The variance of these cuts under the best allocation, and about what one more unit would gain.
    fn allocate(&self, cuts: &[Vec<usize>], size: usize) -> (f64, f64) {
        let strata: Vec<Stratum> = self.strata(cuts);
        let claim = |h: &Stratum| Claim { share: h.weight.sqrt(), least: h.least as usize, most: h.most as usize };
        let claims: Vec<Claim> = strata.iter().map(claim).collect();
        let Ok(sizes) = least_variance(&claims, size) else {
            return (f64::INFINITY, strata.iter().map(|stratum| stratum.weight).sum::<f64>() / size as f64);
        };
        let held = strata.iter().zip(sizes.iter().map(|&size| size as f64));
        let growing = held.clone().filter(|(stratum, size)| *size < stratum.most);
        let gain = growing.map(|(stratum, size)| stratum.weight / (size * (size + 1.0))).fold(0.0, f64::max);
        let shrinking = held.clone().filter(|(stratum, size)| *size > stratum.least);
        let loss = shrinking.map(|(stratum, size)| stratum.weight / (size * (size - 1.0))).reduce(f64::min);
        (held.map(|(stratum, size)| stratum.variance(size)).sum(), (gain * loss.unwrap_or(gain)).sqrt())
    }

    fn tables(&self, candidates: &[Vec<usize>], price: f64) -> Vec<Table> {
        parallel::map_items(self.groups.iter().zip(candidates), &|(group, candidates)| group.table(candidates, price))
    }
}

impl Search<'_> {
    fn is_closed(&self) -> bool {
        self.bound >= self.variance * (1.0 - CLOSED)
    }

    /// Alternates between boundaries for a price and the price of those boundaries, within a shrinking bracket.
    fn find_price(&mut self, candidates: &[Vec<usize>], rounds: usize) {
        let (mut price, mut low, mut high): (f64, f64, f64) = (self.price, 0.0, f64::INFINITY);
        self.bound = 0.0;
        for _ in 0..rounds {
            if self.is_closed() || high < 1.0001 * low {
                return;
            }
            let tables: Vec<Table> = self.problem.tables(candidates, price);
            let cuts: Vec<Vec<usize>> =
                tables.iter().zip(candidates).map(|(table, candidates)| table.cuts(candidates)).collect();
            let bound = tables.iter().map(Table::cost).sum::<f64>() - price * self.size as f64;
            let bought: f64 = self.problem.strata(&cuts).iter().map(|stratum| stratum.best_size(price)).sum();
            let (variance, next) = self.problem.allocate(&cuts, self.size);
            if bound > self.bound {
                (self.bound, self.price) = (bound, price);
            }
            if variance < self.variance {
                (self.variance, self.cuts) = (variance, cuts);
            }
            let is_too_cheap = bought > self.size as f64;
            if is_too_cheap {
                low = price
            } else {
                high = price
            }
            price = match (low, high) {
                _ if next > low && next < high => next,
                (_, f64::INFINITY) => 2.0 * low,
                (0.0, _) => high / 2.0,
                _ => low.sqrt() * high.sqrt(),
            };
        }
    }

    /// Tries places at doubling distances from each boundary, until none is better.
    fn refine(&mut self) {
        for _ in 0..30 {
            let around = |cuts: &Vec<usize>| {
                let steps = |from: usize, to: usize| {
                    (0..usize::BITS - (to - from).leading_zeros())
                        .flat_map(move |power| [from + (1 << power), to - (1 << power)])
                };
                let near = cuts.windows(2).flat_map(|ends| steps(ends[0], ends[1]));
                near.chain(cuts.iter().copied()).collect::<std::collections::BTreeSet<usize>>().into_iter().collect()
            };
            let (before, candidates): (f64, Vec<Vec<usize>>) = (self.variance, self.cuts.iter().map(around).collect());
            self.find_price(&candidates, 3);
            if self.variance >= before * (1.0 - 1e-9) {
                return;
            }
        }
    }
}
