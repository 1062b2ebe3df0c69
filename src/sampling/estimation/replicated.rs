//! Each replicate's estimates. They are functions of a few weighted sums, which one pass gives for all the domains and
//! all the categories of a variable.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::analysis::{Analysis, AnalysisError, Variance};
use super::linear::{self, Summand};
use super::shelf::Shelf;
use super::{Domain, Estimator, Target};
use crate::sampling::variance::{Jackknife, Replicates, Series};
use crate::sampling::weighting::{Cells, Failure};

/// For each replicate, its estimate in each domain. It is empty without replicates.
pub type Replicated = Vec<Vec<f64>>;

/// The categories of a variable by element, and those whose shares are wanted.
pub struct Categories<'a> {
    pub of_element: &'a [u32],
    pub wanted: Range<u32>,
}

enum Weights<'a> {
    Given(Cow<'a, [f64]>),
    Made(Arc<Vec<f64>>),
}

impl Weights<'_> {
    fn as_slice(&self) -> &[f64] {
        match self {
            Weights::Given(weights) => weights,
            Weights::Made(weights) => weights,
        }
    }
}

impl<'a> Analysis<'a> {
    fn replicates(&self) -> Option<(&Variance<'a>, &Replicates<'a>)> {
        let variance: &Variance<'a> = self.variance.as_ref()?;
        Some((variance, variance.replicates.as_ref()?))
    }

    pub fn replicate_count(&self) -> usize {
        self.replicates().map_or(0, |(_, replicates)| replicates.len())
    }

    fn cells(&self) -> Option<&Cells> {
        let shelf = &self.variance.as_ref()?.shelf;
        // Making them may set other threads to work, so no thread waits here for another.
        if shelf.cells.get().is_none() {
            let _ = shelf.cells.set(Cells::of(self.weighted, &self.sample.weights));
        }
        shelf.cells.get()?.as_ref()
    }

    fn reweighted(&self, replicates: &Replicates<'_>, replicate: usize) -> Result<Vec<f64>, Failure> {
        let design = replicates.weights(replicate);
        let cells: Option<&Cells> = self.weighted.is_adjusted().then(|| self.cells()).flatten();
        let by_cells = cells.and_then(|cells| cells.adjusted(design(self.sample)));
        by_cells.unwrap_or_else(|| self.weighted.replicate(self.sample, design))
    }

    /// The final weights of a replicate, for which all the weighting is done again.
    fn final_weights(
        &self,
        shelf: &Shelf,
        replicates: &Replicates<'a>,
        replicate: usize,
    ) -> Result<Weights<'a>, Failure> {
        if !self.weighted.is_adjusted()
            && let Some(weights) = replicates.given(replicate)
        {
            return Ok(Weights::Given(weights));
        }
        // A jackknife by cells keeps their factors on the shelf.
        let is_kept: bool = replicates.jackknifed().is_none() || self.cells().is_none();
        let make = || self.reweighted(replicates, replicate);
        let size: [usize; 2] = [replicates.len(), self.sample.weights.len()];
        let weights = if is_kept { shelf.get(replicate, size, make) } else { make().map(Arc::new) };
        weights.map(Weights::Made)
    }

    /// What `finish` makes of the final weights of the replicates, of which it gets up to `together` at a time.
    fn in_groups<T: Send>(
        &self,
        together: usize,
        finish: impl Fn(&[&[f64]]) -> Vec<T> + Sync,
    ) -> Result<Vec<T>, AnalysisError> {
        let Some((variance, replicates)) = self.replicates() else { return Ok(Vec::new()) };
        // A group ends at its first failure.
        let of_group = |group: Vec<usize>| {
            let mut weights: Vec<Weights<'_>> = Vec::with_capacity(group.len());
            let failure: Result<(), Failure> = group.into_iter().try_for_each(|replicate| {
                weights.push(self.final_weights(&variance.shelf, replicates, replicate)?);
                Ok(())
            });
            let finished: Vec<T> = finish(&Vec::from_iter(weights.iter().map(Weights::as_slice)));
            finished.into_iter().map(Ok).chain(failure.err().map(Err))
        };
        first_failure((0..replicates.len()).into_par_iter().chunks(together).flat_map_iter(of_group).collect())
    }

    /// What `finish` makes of the final weights of each replicate.
    pub fn each_replicate<T: Send>(&self, finish: impl Fn(&[f64]) -> T + Sync) -> Result<Vec<T>, AnalysisError> {
        self.in_groups(1, |group| group.iter().map(|weights| finish(weights)).collect())
    }

    /// What `finish` makes of each replicate's totals of the series.
    fn totals<T: Send>(
        &self,
        series: &[Series<'_>],
        finish: impl Fn(&[Vec<f64>]) -> T + Sync,
    ) -> Result<Vec<T>, AnalysisError> {
        if let Some((variance, replicates)) = self.replicates()
            && let Some(cohorts) = replicates.jackknifed()
            && let Some(cells) = self.cells()
        {
            let jackknife = Jackknife { sample: self.sample, cohorts, cells };
            let size: [usize; 2] = [replicates.len(), cells.count];
            return first_failure(jackknife.each(series, |own, find| variance.shelf.get(own, size, find), finish));
        }
        self.in_groups(Series::LANES, |group| Series::totals(series, group).iter().map(|own| finish(own)).collect())
    }

    /// Past the last domain for an element in none.
    fn domain_of_element(&self, domains: &[Domain<'_>]) -> Vec<u32> {
        let mut places: Vec<u32> = vec![u32::MAX; self.weighted.weights.len()];
        for (domain, place) in domains.iter().zip(0..) {
            domain.elements.iter().for_each(|&element| places[element as usize] = place);
        }
        places
    }

    pub(super) fn replicated(&self, target: Target<'_>, domains: &[Domain<'_>]) -> Result<Replicated, AnalysisError> {
        if self.replicates().is_none() {
            return Ok(Vec::new());
        }
        if target.estimator == Estimator::Unweighted && target.smooth.is_none() {
            let value =
                |&domain: &Domain<'_>| linear::value(target, domain, &self.weighted.weights).unwrap_or(f64::NAN);
            return Ok(vec![domains.iter().map(value).collect(); self.replicate_count()]);
        }
        let groups: Vec<u32> = self.domain_of_element(domains);
        let series = |values| Series { groups: &groups, count: domains.len(), values };
        if let Some(smooth) = target.smooth {
            let columns = smooth.summaries.iter().flat_map(|own| [&own.values, &own.inside]);
            let all: Vec<Series<'_>> = columns.map(|column| series(Some(column))).collect();
            return self.totals(&all, |totals| {
                let pairs = |place: usize| totals.chunks(2).map(|pair| [pair[0][place], pair[1][place]]).collect();
                (0..domains.len()).map(|place| finite(smooth.value_at(&pairs(place)))).collect()
            });
        }
        let summands: &[Summand] = linear::summands(target);
        let origins: Vec<f64> = domains.iter().map(|&domain| linear::origin(target, domain)).collect();
        let offset = |(value, &group): (&f64, &u32)| origins.get(group as usize).map_or(0.0, |origin| value - origin);
        let offsets: Vec<f64> = target.values.iter().zip(&groups).map(offset).collect();
        let of_summand = |summand: &Summand| match summand {
            Summand::One => series(None),
            Summand::Value => series(Some(target.values)),
            Summand::Offset => series(Some(&offsets)),
            Summand::Base => series(Some(target.denominators)),
        };
        self.totals(&summands.iter().map(of_summand).collect::<Vec<Series<'_>>>(), |totals| {
            let estimate = |(place, &domain): (usize, &Domain<'_>)| {
                let total =
                    |wanted: Summand| summands.iter().position(|&own| own == wanted).map(|at| totals[at][place]);
                finite(linear::from_sums(target, domain, origins[place], total))
            };
            domains.iter().enumerate().map(estimate).collect()
        })
    }

    /// Those of each wanted category's share, for [`Self::estimates_from`]. The target's own values are not used. None
    /// where nothing is gained by taking the categories together.
    pub fn replicated_shares(
        &self,
        target: Target<'_>,
        domains: &[Domain<'_>],
        Categories { of_element, wanted }: Categories<'_>,
    ) -> Result<Option<Vec<Replicated>>, AnalysisError> {
        if self.replicates().is_none() || target.estimator == Estimator::Unweighted {
            return Ok(None);
        }
        let groups: Vec<u32> = self.domain_of_element(domains);
        let count: usize = domains.len();
        let cell = |(&group, category): (&u32, &u32)| match (group as usize) < count && wanted.contains(category) {
            true => (category - wanted.start) * count as u32 + group,
            false => u32::MAX,
        };
        let cells: Vec<u32> = groups.iter().zip(of_element).map(cell).collect();
        let series: [Series<'_>; 2] = [
            Series { groups: &groups, count, values: None },
            Series { groups: &cells, count: count * wanted.len(), values: None },
        ];
        let shares: Vec<Vec<f64>> = self.totals(&series, |totals| {
            let share = |(cell, &total): (usize, &f64)| {
                let sum = |summand: Summand| match summand {
                    Summand::One => Some(totals[0][cell % count]),
                    Summand::Value => Some(total),
                    Summand::Offset | Summand::Base => None,
                };
                finite(linear::from_sums(target, domains[cell % count], 0.0, sum))
            };
            totals[1].iter().enumerate().map(share).collect()
        })?;
        let of_category = |place: usize| shares.iter().map(|own| own[place * count..][..count].to_vec()).collect();
        Ok(Some((0..wanted.len()).map(of_category).collect()))
    }
}

fn finite(value: f64) -> f64 {
    if value.is_finite() { value } else { f64::NAN }
}

/// All are found first, so that the fault reported does not depend on the threads.
fn first_failure<T>(all: Vec<Result<T, Failure>>) -> Result<Vec<T>, AnalysisError> {
    let numbered = all.into_iter().enumerate();
    numbered.map(|(replicate, own)| own.map_err(|fault| AnalysisError::Replicate(replicate, fault))).collect()
}
