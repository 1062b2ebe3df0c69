//! Wywiał's stratification after selection.
//!
//! A simple random sample, sorted on an auxiliary variable, is split into H groups. The last unit of
//! each group but the final one is a boundary, and stands for itself. Given the boundaries, the other
//! units are a stratified simple random sample of the units between them. So this only regroups the
//! sample; equation 5 and the corrected equation 10 are then the ordinary stratified formulas.

use crate::sampling::design::StageDesign;
use crate::sampling::groups::gather;
use crate::sampling::moments::square;
use crate::sampling::sample::{Sample, SampledStratum, StageSample};
use crate::sampling::sorting::sort_by_value;

/// The exact variance sums over at most about this many pairs of boundaries.
const MOST_PAIRS: f64 = 1e8;

pub struct Wywial {
    groups: usize,
    /// The rows of each stratum, by the first variable.
    sorted: Vec<Vec<u32>>,
    /// For each variable, the rank of each row within its stratum. Ties go by row.
    ranks: Vec<Vec<u32>>,
}

/// The number of units in each group, apart from its boundary. The larger groups come first.
fn inner_sizes(size: usize, groups: usize) -> impl Iterator<Item = usize> + Clone {
    (0..groups)
        .map(move |h| (size / groups + usize::from(h < size % groups)).saturating_sub(usize::from(h + 1 < groups)))
}

/// The fewest units that stand for others in any group of a sample of `size`.
pub fn smallest_group(size: usize, groups: usize, variables: usize) -> usize {
    (0..variables).fold(size, |size, _| inner_sizes(size, groups).min().unwrap_or(0))
}

impl Wywial {
    /// Each variable has a value for every row.
    pub fn new(stage: &StageDesign, variables: &[&[f64]], groups: usize) -> Self {
        let mut sorted: Vec<Vec<u32>> = (0..stage.strata.len()).map(|h| stage.units(h).to_vec()).collect();
        let mut ranks: Vec<Vec<u32>> = Vec::new();
        for values in variables.iter().rev() {
            let mut rank: Vec<u32> = vec![0; values.len()];
            for rows in &mut sorted {
                sort_by_value(rows, values);
                rows.iter().zip(0..).for_each(|(&row, place)| rank[row as usize] = place);
            }
            ranks.insert(0, rank);
        }
        Self { groups, sorted, ranks }
    }

    pub fn regroup(&self, sample: &Sample) -> Sample {
        let mut rows: Vec<u32> = Vec::with_capacity(sample.rows.len());
        let mut stage = StageSample::default();
        for stratum in sample.stages.iter().flat_map(|first| &first.strata) {
            let mut emit = |members: &[u32], population: usize| {
                let units = rows.len()..rows.len() + members.len();
                stage.strata.push(SampledStratum { units, population: population as f64, ..*stratum });
                stage.probabilities.extend(members.iter().map(|_| members.len() as f64 / population as f64));
                rows.extend_from_slice(members);
            };
            self.split(&mut sample.rows[stratum.units.clone()].to_vec(), &self.sorted[stratum.index], 0, &mut emit);
        }
        Sample::nested((0..rows.len() as u32).collect(), rows, vec![stage])
    }

    /// `sampled` is a simple random sample of `population`, which is in order of variable `level`.
    fn split(&self, sampled: &mut [u32], population: &[u32], level: usize, emit: &mut impl FnMut(&[u32], usize)) {
        let Some(ranks) = self.ranks.get(level).filter(|_| sampled.len() < population.len()) else {
            return emit(sampled, population.len());
        };
        sampled.sort_unstable_by_key(|&row| ranks[row as usize]);
        let (mut first, mut below): (usize, usize) = (0, 0);
        for size in inner_sizes(sampled.len(), self.groups) {
            let boundary: Option<u32> = sampled.get(first + size).copied();
            let end = boundary.map_or(population.len(), |boundary| {
                population.partition_point(|&row| ranks[row as usize] < ranks[boundary as usize])
            });
            let mut between: std::borrow::Cow<'_, [u32]> = population[below..end].into();
            if let Some(next) = self.ranks.get(level + 1) {
                between.to_mut().sort_unstable_by_key(|&row| next[row as usize]);
            }
            self.split(&mut sampled[first..first + size], &between, level + 1, emit);
            boundary.into_iter().for_each(|boundary| emit(&[boundary], 1));
            (first, below) = (first + size + 1, end + 1);
        }
    }

    /// The unconditional variance of the total of `values`, which are by row, and whether it is exact.
    /// There is no formula for more than one variable.
    pub fn variance(&self, values: &[f64], sizes: impl Iterator<Item = usize>) -> Option<(f64, bool)> {
        let strata = self.sorted.iter().zip(sizes).filter(|(rows, size)| *size < rows.len());
        let parts = strata.map(|(rows, size)| unconditional(&gather(values, rows), size, self.groups));
        (self.ranks.len() == 1).then(|| parts.fold((0.0, true), |all, part| (all.0 + part.0, all.1 && part.1)))
    }
}

/// The law of the boundaries, from equation 3.
struct Law {
    log_factorials: Vec<f64>,
    size: usize,
}

impl Law {
    fn new(population: usize, size: usize) -> Self {
        Self { log_factorials: (0..=population).map(|count| libm::lgamma(count as f64 + 1.0)).collect(), size }
    }

    fn log_choose(&self, from: usize, count: usize) -> f64 {
        from.checked_sub(count).map_or(f64::NEG_INFINITY, |rest| {
            self.log_factorials[from] - self.log_factorials[count] - self.log_factorials[rest]
        })
    }

    /// The chance that sampled unit number `order` has population rank `rank`. The number 0 has rank 0.
    fn of_rank(&self, order: usize, rank: usize) -> f64 {
        let population = self.log_factorials.len() - 1;
        if order == 0 || rank == 0 {
            return f64::from(order == rank);
        }
        let ways = self.log_choose(rank - 1, order - 1) + self.log_choose(population - rank, self.size - order);
        libm::exp(ways - self.log_choose(population, self.size))
    }

    fn likely_ranks(&self, order: usize) -> Vec<usize> {
        (0..self.log_factorials.len()).filter(|&rank| self.of_rank(order, rank) > 1e-18).collect()
    }
}

/// The mean of the conditional variance over the boundaries. A group depends only on its two boundaries. In a
/// large population their law is smooth, and an even grid stands in for all the pairs.
fn unconditional(values: &[f64], size: usize, groups: usize) -> (f64, bool) {
    let (population, law): (usize, Law) = (values.len(), Law::new(values.len(), size));
    let centre = values[population / 2];
    let mut sums: Vec<(f64, f64)> = vec![(0.0, 0.0)];
    for (k, value) in values.iter().enumerate() {
        sums.push((sums[k].0 + value - centre, sums[k].1 + square(value - centre)));
    }
    let (mut variance, mut exact, mut order): (f64, bool, usize) = (0.0, true, 0);
    for (h, inner) in inner_sizes(size, groups).enumerate() {
        // The distance between two boundaries has the law of a rank.
        let lows = law.likely_ranks(order);
        let gaps = if h + 1 < groups { law.likely_ranks(inner + 1) } else { vec![0] };
        let stride = (lows.len() as f64 * gaps.len() as f64 / MOST_PAIRS * groups as f64).sqrt().ceil() as usize;
        let (mut total, mut mass): (f64, f64) = (0.0, 0.0);
        let pairs =
            lows.iter().step_by(stride).flat_map(|&low| gaps.iter().step_by(stride).map(move |&gap| (low, gap)));
        for (low, gap) in pairs.filter(|(low, gap)| low + gap <= population) {
            let (units, later) = if gap == 0 {
                (population - low, 0.0)
            } else {
                (gap - 1, law.log_choose(population - low - gap, size - order - inner - 1))
            };
            let earlier = if order == 0 { 0.0 } else { law.log_choose(low - 1, order - 1) };
            let chance = libm::exp(earlier + law.log_choose(units, inner) + later - law.log_choose(population, size));
            let count = units as f64;
            let (first, second) = (sums[low + units].0 - sums[low].0, sums[low + units].1 - sums[low].1);
            mass += chance;
            if units > inner {
                total +=
                    chance * (count - inner as f64) / inner as f64 * (count * second - first * first) / (count - 1.0);
            }
        }
        (variance, exact, order) = (variance + total / mass, exact && stride == 1, order + inner + 1);
    }
    (variance, exact)
}

#[cfg(test)]
mod tests;
