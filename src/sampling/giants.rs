//! What a frame's sizes tell before any unit is drawn: how skewed a design leaves the estimate of their total, and
//! which units it should take for certain.
//!
//! The moments are those of a sample of fixed size in each stratum, without any gain from order or balance.

use std::ops::Range;

use super::design::StageDesign;
use super::groups::Groups;
use super::sizes::{Shortlist, Sizes};
use crate::parallel;

/// One thread takes about this many rows at a time.
const BATCH: usize = 1 << 17;
/// A stratum with more rows than this is judged by those on the shortlist.
const LARGE_STRATUM: usize = 1 << 13;
/// A variance below this share of the sum of squares is rounding error, as when probabilities follow the sizes.
const ROUNDING: f64 = 1e-9;
/// The threshold takes the fewest units that bring the standard error within this factor of the least possible.
const NEARLY_BEST: f64 = 1.1;

/// Units in strata, and their chances of being drawn.
pub struct Chances<'a> {
    pub strata: Vec<&'a [u32]>,
    /// It takes a stratum, and a place in that stratum's list.
    pub probability: Box<dyn Fn(usize, usize) -> f64 + Sync + 'a>,
    /// The rows of each unit, if the units are clusters.
    pub members: Option<&'a Groups>,
}

/// The design's moments for the estimated total of the sizes in one part of the population.
#[derive(Clone, Copy, Default)]
pub struct Spread {
    variance: f64,
    cubes: f64,
    /// The expected number of sampled units that are left to chance.
    pub expected: f64,
}

/// Sums over the units of one stratum, of the powers 0 to 3 of each unit's size over its probability π.
#[derive(Clone, Copy, Default)]
struct Powers {
    /// The terms are multiplied by π(1 − π).
    second: [f64; 3],
    /// The terms are multiplied by π(1 − π)².
    third: [f64; 4],
    expected: f64,
}

/// A value for each part of the population, of which few may be in use at a time.
struct Sparse<T> {
    values: Vec<Option<T>>,
    used: Vec<u32>,
}

/// A rule that takes the largest units of a stage for certain, out of the same sample size.
pub struct TakeAll {
    /// It takes the units that have at least this size.
    pub threshold: f64,
    pub units: usize,
    /// The number of the largest of them.
    pub largest: u32,
    /// The standard error of the sizes' total with the rule, over that without it.
    pub error_ratio: f64,
}

/// A unit that is left to chance.
struct Candidate {
    unit: u32,
    size: f64,
    probability: f64,
    stratum: usize,
    /// The number of units that it stands for.
    weight: f64,
}

impl<T: Copy + Default> Sparse<T> {
    fn new(count: usize) -> Self {
        Self { values: vec![None; count], used: Vec::new() }
    }

    fn at(&mut self, part: usize) -> &mut T {
        self.values[part].get_or_insert_with(|| {
            self.used.push(part as u32);
            T::default()
        })
    }

    fn drain(&mut self, mut take: impl FnMut(usize, T)) {
        for part in self.used.drain(..).map(|part| part as usize) {
            take(part, self.values[part].take().unwrap_or_default());
        }
    }
}

impl Powers {
    /// `times` is the number of units that it stands for, or −1 to take it out again.
    fn add(&mut self, size: f64, probability: f64, times: f64) {
        let expanded: f64 = size / probability;
        let mut term: f64 = times * probability * (1.0 - probability);
        for power in 0..4 {
            if let Some(sum) = self.second.get_mut(power) {
                *sum += term;
            }
            self.third[power] += term * (1.0 - probability);
            term *= expanded;
        }
        self.expected += times * probability;
    }

    fn join(&mut self, other: Powers) {
        self.second.iter_mut().zip(other.second).for_each(|(sum, more)| *sum += more);
        self.third.iter_mut().zip(other.third).for_each(|(sum, more)| *sum += more);
        self.expected += other.expected;
    }

    fn spread(&self) -> Spread {
        let Self { second, third, expected } = *self;
        let mean: f64 = second[1] / second[0];
        let variance: f64 = second[2] - mean * second[1];
        let cubes: f64 = third[3] - mean * (3.0 * third[2] - mean * (3.0 * third[1] - mean * third[0]));
        if variance > ROUNDING * second[2] {
            Spread { variance, cubes, expected }
        } else {
            Spread { expected, ..Spread::default() }
        }
    }
}

impl Spread {
    /// Cochran's (1977) G₁ over √n, for any design.
    pub fn skewness(self) -> f64 {
        if self.variance > 0.0 { self.cubes / (self.variance * self.variance.sqrt()) } else { 0.0 }
    }
}

impl<'a> Chances<'a> {
    pub fn of_stage(stage: &'a StageDesign) -> Self {
        Self {
            strata: (0..stage.strata.len()).map(|stratum| stage.units(stratum)).collect(),
            probability: Box::new(|stratum, place| stage.probability(stratum, place)),
            members: stage.members.as_deref(),
        }
    }

    /// Rows that are drawn one by one from a single stratum.
    pub fn of_rows(rows: &'a [u32], probability: impl Fn(u32) -> f64 + Sync + 'a) -> Self {
        Self { strata: vec![rows], probability: Box::new(move |_, place| probability(rows[place])), members: None }
    }

    /// The strata in pieces, and the pieces in batches. They do not depend on the threads, and so the sums do not.
    fn batches(&self) -> Vec<Vec<(usize, Range<usize>)>> {
        let mut batches: Vec<Vec<(usize, Range<usize>)>> = Vec::new();
        let rows_in_unit: usize = self.members.map_or(1, |members| members.items.len() / members.len().max(1));
        let length: usize = (BATCH / rows_in_unit.max(1)).max(1);
        let mut filled: usize = length;
        for (stratum, units) in self.strata.iter().enumerate() {
            for start in (0..units.len()).step_by(length) {
                if filled >= length {
                    batches.push(Vec::new());
                    filled = 0;
                }
                let places: Range<usize> = start..units.len().min(start + length);
                filled += places.len();
                batches.last_mut().into_iter().for_each(|batch| batch.push((stratum, places.clone())));
            }
        }
        batches
    }

    /// Calls `visit` for the units at these places of a stratum that are left to chance, with their rows.
    fn each(
        &self,
        stratum: usize,
        places: Range<usize>,
        sizes: Sizes<'_>,
        shortlist: &Shortlist,
        mut visit: impl FnMut(&[u32], Candidate),
    ) {
        let units: &[u32] = self.strata[stratum];
        let is_shortened: bool = self.members.is_none() && units.len() > LARGE_STRATUM;
        let listed: Vec<usize> = places.filter(|&place| !is_shortened || shortlist.has(units[place])).collect();
        for place in listed {
            let rows: &[u32] = self.members.map_or(&units[place..=place], |all| all.get(units[place] as usize));
            let size: f64 = rows.iter().map(|&row| sizes.of(row)).sum();
            let probability: f64 = (self.probability)(stratum, place);
            if probability > 0.0 && probability < 1.0 {
                let weight: f64 = if is_shortened { shortlist.weight(size) } else { 1.0 };
                visit(rows, Candidate { unit: units[place], size, probability, stratum, weight });
            }
        }
    }

    /// The sums of each piece of a batch, with their stratum and their part of the population.
    fn powers(
        &self,
        batch: Vec<(usize, Range<usize>)>,
        sizes: Sizes<'_>,
        shortlist: &Shortlist,
    ) -> Vec<(usize, usize, Powers)> {
        let mut sums: Sparse<Powers> = Sparse::new(sizes.part_count);
        let mut in_unit: Sparse<f64> = Sparse::new(sizes.part_count);
        let mut found: Vec<(usize, usize, Powers)> = Vec::new();
        for (stratum, places) in batch {
            self.each(stratum, places, sizes, shortlist, |rows, unit| {
                for &row in rows {
                    sizes.part_of(row).into_iter().for_each(|part| *in_unit.at(part) += sizes.of(row));
                }
                in_unit.drain(|part, size| sums.at(part).add(size, unit.probability, unit.weight));
            });
            sums.drain(|part, powers| found.push((stratum, part, powers)));
        }
        found
    }

    /// The moments in each part of the population. A unit counts only in the parts in which it has rows.
    pub fn spreads(&self, sizes: Sizes<'_>, shortlist: &Shortlist) -> Vec<Spread> {
        let pieces: Vec<(usize, usize, Powers)> =
            parallel::map_items(self.batches(), &|batch| self.powers(batch, sizes, shortlist)).concat();
        let mut spreads = vec![Spread::default(); sizes.part_count];
        let mut sums: Sparse<Powers> = Sparse::new(sizes.part_count);
        for of_stratum in pieces.chunk_by(|a, b| a.0 == b.0) {
            of_stratum.iter().for_each(|&(_, part, powers)| sums.at(part).join(powers));
            sums.drain(|part, powers| {
                let (all, more) = (&mut spreads[part], powers.spread());
                all.variance += more.variance;
                all.cubes += more.cubes;
                all.expected += more.expected;
            });
        }
        spreads
    }

    /// The sums of each stratum, and up to half the sample's number of its largest units, from the largest down.
    fn largest(&self, sizes: Sizes<'_>, shortlist: &Shortlist) -> (Vec<Powers>, Vec<Candidate>) {
        let mut strata = vec![Powers::default(); self.strata.len()];
        let mut candidates: Vec<Candidate> = Vec::new();
        for (stratum, units) in self.strata.iter().enumerate() {
            self.each(stratum, 0..units.len(), sizes, shortlist, |_, unit| {
                strata[stratum].add(unit.size, unit.probability, unit.weight);
                candidates.push(unit);
            });
        }
        let most = (strata.iter().map(|powers| powers.expected).sum::<f64>() / 2.0) as usize;
        let descending = |a: &Candidate, b: &Candidate| b.size.total_cmp(&a.size);
        if most < candidates.len() {
            candidates.select_nth_unstable_by(most, descending);
            candidates.truncate(most + 1);
        }
        candidates.sort_by(descending);
        (strata, candidates)
    }

    /// The units that are taken for certain leave fewer draws for the others, so there is a best number of them (Glasser
    /// 1962). There is no rule if none lowers the standard error.
    pub fn take_all(&self, sizes: Sizes<'_>, shortlist: &Shortlist) -> Option<TakeAll> {
        let (mut strata, largest) = self.largest(sizes, shortlist);
        let before: f64 = strata.iter().map(|powers| powers.spread().variance).sum();
        let draws: f64 = strata.iter().map(|powers| powers.expected).sum();
        let (mut variance, mut freed): (f64, f64) = (before, 0.0);
        let mut rules: Vec<TakeAll> = Vec::new();
        for (pair, units) in largest.windows(2).take_while(|pair| pair[1].weight == 1.0).zip(1..) {
            let Candidate { size, probability, stratum, .. } = pair[0];
            variance -= strata[stratum].spread().variance;
            strata[stratum].add(size, probability, -1.0);
            variance += strata[stratum].spread().variance;
            freed += probability;
            if pair[1].size < size {
                let error_ratio: f64 = (variance.max(0.0) / before * (draws - freed) / (draws - units as f64)).sqrt();
                rules.push(TakeAll {
                    threshold: roundest(pair[1].size, size),
                    units,
                    largest: largest[0].unit,
                    error_ratio,
                });
            }
        }
        let best: f64 = rules.iter().map(|rule| rule.error_ratio).fold(1.0, f64::min);
        rules.into_iter().find(|rule| rule.error_ratio < 1.0 && rule.error_ratio <= NEARLY_BEST * best)
    }
}

/// The number with the fewest digits that is above `low`, and at most `high`.
fn roundest(low: f64, high: f64) -> f64 {
    let first_place = libm::log10(high).floor() as i32;
    for place in (first_place - 15..=first_place).rev() {
        let step: f64 = 10.0_f64.powi(place.abs());
        let rounded: f64 = if place < 0 { (high * step).floor() / step } else { (high / step).floor() * step };
        if rounded > low && rounded <= high {
            return rounded;
        }
    }
    high
}
