//! The sums of all the jackknife's replicates, without a pass over the sample for each.
//!
//! A replicate raises the weights of one cohort and takes one unit out. Its sum over any group, within each cell of the
//! weighting, is the whole sample's with those two changes. The cells' factors then give its final sums.

use std::ops::Range;

use foldhash::HashMap;
use rayon::prelude::*;

use super::replicates::Cohort;
use super::sums::Series;
use crate::sampling::moments::Sum;
use crate::sampling::sample::Sample;
use crate::sampling::weighting::{Cells, Failure};

/// A series by group and cell, in design weights.
struct Split<'a> {
    series: Series<'a>,
    /// Past the last for an element that is in no group.
    pair_of_element: Vec<u32>,
    /// The group and the cell of each pair.
    pairs: Vec<[u32; 2]>,
    totals: Vec<f64>,
    /// The elements of each pair that add to its sum.
    terms: Vec<u32>,
}

/// By group.
struct Totals {
    sums: Vec<f64>,
    /// The elements that add to the sum. Bounds may hold a weight at zero in some replicates only.
    terms: Vec<u32>,
}

/// Replicates with the same sums in every cell: their numbers, and the elements that each leaves out.
type Alike = Vec<(usize, Range<usize>)>;

pub struct Jackknife<'a> {
    pub sample: &'a Sample,
    pub cohorts: &'a [Cohort],
    pub cells: &'a Cells,
}

impl<'a> Jackknife<'a> {
    fn term(&self, series: &Series<'_>, element: usize) -> f64 {
        self.sample.weights[element] * series.value(element)
    }

    fn split(&self, series: Series<'a>) -> Split<'a> {
        let mut known: HashMap<[u32; 2], u32> = HashMap::default();
        let mut pairs: Vec<[u32; 2]> = Vec::new();
        let mut sums: Vec<Sum> = Vec::new();
        let mut terms: Vec<u32> = Vec::new();
        let mut pair_of_element: Vec<u32> = vec![u32::MAX; series.groups.len()];
        for (element, (&group, &cell)) in series.groups.iter().zip(&self.cells.of_element).enumerate() {
            if group as usize >= series.count || self.term(&series, element) == 0.0 {
                continue;
            }
            let pair: u32 = *known.entry([group, cell]).or_insert(pairs.len() as u32);
            if pair as usize == pairs.len() {
                pairs.push([group, cell]);
                sums.push(Sum::default());
                terms.push(0);
            }
            pair_of_element[element] = pair;
            sums[pair as usize].add(self.term(&series, element));
            terms[pair as usize] += 1;
        }
        Split { series, pair_of_element, pairs, totals: sums.into_iter().map(Sum::value).collect(), terms }
    }

    /// The sum of each pair, with the weights of these units raised by a share.
    fn raised(&self, split: &Split<'_>, units: &[Range<usize>], share: f64) -> Vec<f64> {
        let mut own: Vec<Sum> = vec![Sum::default(); split.pairs.len()];
        for element in units.iter().cloned().flatten() {
            if let Some(sum) = own.get_mut(split.pair_of_element[element] as usize) {
                sum.add(self.term(&split.series, element));
            }
        }
        split.totals.iter().zip(own).map(|(total, own)| total + share * own.value()).collect()
    }

    /// The groups' sums without a unit, whose terms are in `all` times the `factor` of their cell. A group that is left
    /// without terms gets exactly zero.
    fn without(&self, split: &Split<'_>, unit: Range<usize>, factor: impl Fn(usize) -> f64, all: &Totals) -> Vec<f64> {
        let mut totals: Vec<f64> = all.sums.clone();
        let mut touched: Vec<u32> = Vec::new();
        for element in unit {
            if let Some(&[group, cell]) = split.pairs.get(split.pair_of_element[element] as usize)
                && factor(cell as usize) != 0.0
            {
                totals[group as usize] -= factor(cell as usize) * self.term(&split.series, element);
                touched.push(group);
            }
        }
        touched.sort_unstable();
        for run in touched.chunk_by(|a, b| a == b).filter(|run| run.len() == all.terms[run[0] as usize] as usize) {
            totals[run[0] as usize] = 0.0;
        }
        totals
    }

    /// Single elements of one cell and weight are alike.
    fn alike(&self, first: usize, units: &[Range<usize>]) -> Vec<Alike> {
        let mut known: HashMap<(u32, u64), usize> = HashMap::default();
        let mut all: Vec<Alike> = Vec::new();
        for (replicate, unit) in (first..).zip(units) {
            let key = || (self.cells.of_element[unit.start], self.sample.weights[unit.start].to_bits());
            let place: usize = if unit.len() == 1 { *known.entry(key()).or_insert(all.len()) } else { all.len() };
            all.resize(all.len().max(place + 1), Vec::new());
            all[place].push((replicate, unit.clone()));
        }
        all
    }

    /// For each replicate in order, what `finish` makes of the totals of each series. `factors` gives those of the cells
    /// from a replicate's number and a way to find them, so that it can keep them.
    pub fn each<T: Send, F: AsRef<Vec<f64>>>(
        &self,
        series: &[Series<'a>],
        factors: impl Fn(usize, &dyn Fn() -> Result<Vec<f64>, Failure>) -> Result<F, Failure> + Sync,
        finish: impl Fn(&[Vec<f64>]) -> T + Sync,
    ) -> Vec<Result<T, Failure>> {
        let cells = self.split(Series { groups: &self.cells.of_element, count: self.cells.count, values: None });
        let splits: Vec<Split<'_>> = series.iter().map(|&own| self.split(own)).collect();
        let elements: Vec<Vec<Range<usize>>> = self.sample.stages.iter().map(|stage| stage.elements()).collect();
        let firsts: Vec<u32> = crate::sampling::starts_of(self.cohorts.iter().map(|cohort| cohort.units.len()));
        let of_cohort = |(cohort, &first): (&Cohort, &u32)| -> Vec<(usize, Result<T, Failure>)> {
            let units: Vec<Range<usize>> =
                cohort.units.iter().map(|&unit| elements[cohort.stage][unit as usize].clone()).collect();
            let share: f64 = (units.len() as f64 - 1.0).recip();
            let raised: Vec<Vec<f64>> = splits.iter().map(|split| self.raised(split, &units, share)).collect();
            let sums: Totals = cells.by_group(&self.raised(&cells, &units, share), |_| 1.0);
            let of_alike = |alike: Alike| {
                let find = || self.cells.factors(&self.without(&cells, alike[0].1.clone(), |_| 1.0 + share, &sums));
                let found = factors(alike[0].0, &find).map(|own| {
                    let factor = |cell: usize| own.as_ref()[cell];
                    let common = splits.iter().zip(&raised).map(|(split, raised)| split.by_group(raised, factor));
                    (common.collect::<Vec<Totals>>(), own)
                });
                let one = |(replicate, unit): &(usize, Range<usize>)| {
                    let finished = found.as_ref().map_err(|failure| *failure).map(|(common, own)| {
                        let factor = |cell: usize| (1.0 + share) * own.as_ref()[cell];
                        let totals = splits
                            .iter()
                            .zip(common)
                            .map(|(split, all)| self.without(split, unit.clone(), factor, all));
                        finish(&Vec::from_iter(totals))
                    });
                    (*replicate, finished)
                };
                alike.iter().map(one).collect::<Vec<(usize, Result<T, Failure>)>>()
            };
            self.alike(first as usize, &units).into_par_iter().flat_map_iter(of_alike).collect()
        };
        let mut all: Vec<(usize, Result<T, Failure>)> =
            self.cohorts.par_iter().zip(&firsts).flat_map_iter(of_cohort).collect();
        all.sort_by_key(|own| own.0);
        all.into_iter().map(|own| own.1).collect()
    }
}

impl Split<'_> {
    /// From the sums of the pairs, each times the `factor` of its cell.
    fn by_group(&self, sums: &[f64], factor: impl Fn(usize) -> f64) -> Totals {
        let mut totals: Vec<Sum> = vec![Sum::default(); self.series.count];
        let mut terms: Vec<u32> = vec![0; self.series.count];
        for ((&[group, cell], sum), &count) in self.pairs.iter().zip(sums).zip(&self.terms) {
            let factor: f64 = factor(cell as usize);
            totals[group as usize].add(factor * sum);
            terms[group as usize] += if factor == 0.0 { 0 } else { count };
        }
        Totals { sums: totals.into_iter().map(Sum::value).collect(), terms }
    }
}
