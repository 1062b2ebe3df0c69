//! Each replicate's estimates. Most statistics are functions of a few weighted sums, which one pass over a replicate
//! gives for all the domains. Any other statistic is worked out again with the replicate's weights.

use std::borrow::Cow;
use std::sync::Arc;

use super::analysis::{Analysis, AnalysisError, Variance};
use super::question::{Domain, Question};
use crate::parallel;
use crate::sampling::groups::gather;
use crate::sampling::pipeline::{Cells, Failure, NewStages};
use crate::sampling::sparse::Entry;
use crate::sampling::statistics::{KnownTotals, Linear, Median, Sensitivity, Statistic, Summand, Units};
use crate::sampling::variance::{CachedFactors, Jackknife, Replicates, Series};

/// For each replicate, its figures in the first domain, then in the second, and so on.
pub(super) type Replicated = Vec<Vec<f64>>;

/// One series for each summand of a statistic. Its groups are the domains, or the classes of one domain after another.
fn series_of(statistic: &dyn Statistic, domains: &[Domain<'_>], units: &[Units<'_>], elements: usize) -> Vec<Series> {
    let mut series: Vec<Series> = Vec::new();
    for ((domain, units), place) in domains.iter().zip(units).zip(0..) {
        for (number, summand) in statistic.summands(units).into_iter().enumerate() {
            if number == series.len() {
                let classes: usize = if let Summand::Classes(_, count) = summand { count } else { 1 };
                let values: Vec<f64> = if let Summand::Values(_) = summand { vec![0.0; elements] } else { Vec::new() };
                series.push(Series { groups: vec![u32::MAX; elements], count: classes * domains.len(), values });
            }
            let Series { groups, values, .. } = &mut series[number];
            for (unit, element) in domain.elements.iter().map(|&element| element as usize).enumerate() {
                match &summand {
                    Summand::One => groups[element] = place,
                    Summand::Values(all) => (groups[element], values[element]) = (place, all[unit]),
                    Summand::Classes(all, count) if (all[unit] as usize) < *count => {
                        groups[element] = place * *count as u32 + all[unit];
                    }
                    Summand::Classes(..) => {}
                }
            }
        }
    }
    series
}

/// All the replicates are worked out first, so that the error that is reported does not depend on the threads.
fn first_failure<T>(all: impl IntoIterator<Item = Result<T, Failure>>) -> Result<Vec<T>, AnalysisError> {
    let numbered = all.into_iter().enumerate();
    numbered.map(|(replicate, result)| result.map_err(|failure| AnalysisError::Replicate(replicate, failure))).collect()
}

impl<'a> Analysis<'a> {
    fn replicates(&self) -> Option<(&Variance<'a>, &Replicates<'a>)> {
        let variance: &Variance<'a> = self.variance.as_ref()?;
        Some((variance, variance.survey.replicates.as_deref()?))
    }

    pub fn replicate_count(&self) -> usize {
        self.replicates().map_or(0, |(_, replicates)| replicates.len())
    }

    fn cells(&self) -> Option<&Cells> {
        let cache = &self.variance.as_ref()?.cache;
        // Making them may set other threads to work, so no thread waits here for another.
        if cache.cells.get().is_none() {
            let _ = cache.cells.set(Cells::of(self.pipeline));
        }
        cache.cells.get()?.as_ref()
    }

    /// The final weights of a replicate, for which all the weighting is done again.
    fn reweighted(&self, replicates: &Replicates<'_>, replicate: usize) -> Result<Vec<f64>, Failure> {
        let resampling = replicates.resampling(replicate);
        if let Some(cells) = self.pipeline.is_adjusted().then(|| self.cells()).flatten() {
            let design = resampling(NewStages { phase: 0, first_stage: 0, sample: &self.pipeline.state.sample });
            if design.iter().all(|&weight| weight >= 0.0) {
                return cells.adjusted(design);
            }
        }
        Ok(self.pipeline.replicate(&resampling)?.weights)
    }

    /// What `finish` makes of the final weights of the replicates, of which it gets up to `together` at a time.
    pub fn in_groups(
        &self,
        together: usize,
        finish: &(dyn Fn(&[&[f64]]) -> Replicated + Sync),
    ) -> Result<Replicated, AnalysisError> {
        let Some((variance, replicates)) = self.replicates() else { return Ok(Vec::new()) };
        // A jackknife by cells keeps the factors of the cells instead.
        let is_cached: bool = replicates.jackknifed().is_none() || self.cells().is_none();
        let size: [usize; 2] = [replicates.len(), self.pipeline.weights().len()];
        let of_group = |group: usize| -> Vec<Result<Vec<f64>, Failure>> {
            let numbers = group * together..replicates.len().min((group + 1) * together);
            if replicates.are_given() && !self.pipeline.is_adjusted() {
                let given: Vec<Cow<'_, [f64]>> = numbers.filter_map(|replicate| replicates.given(replicate)).collect();
                return finish(&Vec::from_iter(given.iter().map(|weights| &**weights))).into_iter().map(Ok).collect();
            }
            let mut made: Vec<Arc<Vec<f64>>> = Vec::with_capacity(together);
            // A group ends at its first failure.
            let failure: Result<(), Failure> = numbers.into_iter().try_for_each(|replicate| {
                let make = || self.reweighted(replicates, replicate);
                made.push(if is_cached { variance.cache.get(replicate, size, &make)? } else { Arc::new(make()?) });
                Ok(())
            });
            let finished: Vec<Vec<f64>> = finish(&Vec::from_iter(made.iter().map(|weights| &weights[..])));
            finished.into_iter().map(Ok).chain(failure.err().map(Err)).collect()
        };
        first_failure(parallel::map(replicates.len().div_ceil(together), &of_group).into_iter().flatten())
    }

    /// How far each replicate moves the sum of an influence in each of the domains.
    fn moves(&self, influence: &[Entry], domains: &[Domain<'_>]) -> Result<Replicated, AnalysisError> {
        let weights: &[f64] = self.pipeline.weights();
        let mut derivatives: [Vec<f64>; 1] = [vec![0.0; weights.len()]];
        for &(element, value) in influence.iter().filter(|entry| weights[entry.0 as usize] != 0.0) {
            derivatives[0][element as usize] = value / weights[element as usize];
        }
        let total = Linear::TOTAL;
        let question = Question::new(&total, &derivatives);
        let units: Vec<Units<'_>> = domains.iter().map(|&it| question.units(it, weights, &[], &[], false)).collect();
        let whole: Vec<f64> = units.iter().flat_map(|units| total.value(units)).collect();
        let mut all: Replicated = self.replicated(question, domains, &units)?;
        for totals in &mut all {
            totals.iter_mut().zip(&whole).for_each(|(total, whole)| *total -= whole);
        }
        Ok(all)
    }

    /// The replicates of the figure that was `found` in each domain, if it followed its linearised values.
    pub(super) fn replicated_linearly(
        &self,
        found: &[Sensitivity<'_>],
        domains: &[Domain<'_>],
        medians: &[Median],
    ) -> Result<Replicated, AnalysisError> {
        if self.replicates().is_none() {
            return Ok(Vec::new());
        }
        let mut influence: Vec<Entry> = Vec::new();
        for (found, domain) in found.iter().zip(domains) {
            if let Sensitivity::Smooth(found) = found {
                influence.extend(domain.elements.iter().copied().zip(found.influence.iter().copied()));
            }
        }
        let mut all: Replicated = self.moves(&influence, domains)?;
        let mut of_medians: Vec<Replicated> = Vec::new();
        for Median { influence, .. } in medians {
            let elements: Vec<u32> = influence.iter().map(|entry| entry.0).collect();
            let everyone = Domain { elements: &elements, totals: KnownTotals::NONE, is_enumerated: false };
            of_medians.push(self.moves(influence, &[everyone])?);
        }
        for (replicate, figures) in all.iter_mut().enumerate() {
            for (figure, found) in figures.iter_mut().zip(found) {
                let Sensitivity::Smooth(found) = found else { continue };
                let along =
                    found.along_medians.iter().zip(&of_medians).map(|(slope, moves)| slope * moves[replicate][0]);
                *figure += found.value + along.sum::<f64>();
            }
        }
        Ok(all)
    }

    /// `units` are those of the `domains` in the whole sample. The result is empty without replicates.
    pub(super) fn replicated(
        &self,
        question: Question<'_>,
        domains: &[Domain<'_>],
        units: &[Units<'_>],
    ) -> Result<Replicated, AnalysisError> {
        let Some((variance, replicates)) = self.replicates() else { return Ok(Vec::new()) };
        if question.first_phase.is_some() || !question.changed.is_empty() {
            let replay = |replicate: usize| self.pipeline.replicate(&replicates.resampling(replicate));
            let figures = |replicate: usize| replay(replicate).map(|end| question.figures(domains, &end));
            return first_failure(parallel::map(replicates.len(), &figures));
        }
        let statistic: &dyn Statistic = question.statistic;
        let again = |weights: &[f64]| {
            let mut figures: Vec<f64> = Vec::new();
            for (domain, whole) in domains.iter().zip(units) {
                let weights: Cow<'_, [f64]> = if question.ignores_weights {
                    whole.weights.clone()
                } else {
                    gather(weights, domain.elements).into()
                };
                let variables = whole.variables.iter().map(|values| Cow::Borrowed(&**values)).collect();
                figures.extend(statistic.value(&Units {
                    weights,
                    variables,
                    known: whole.known,
                    medians: Vec::new(),
                    may_shift: false,
                }));
            }
            figures
        };
        let series: Vec<Series> = series_of(statistic, domains, units, self.pipeline.weights().len());
        if series.is_empty() || question.ignores_weights {
            return self.in_groups(1, &|group| group.iter().map(|weights| again(weights)).collect());
        }
        let finish = |totals: &[Vec<f64>]| {
            let (mut figures, mut of_domain): (Vec<f64>, Vec<f64>) = (Vec::new(), Vec::new());
            for (place, units) in units.iter().enumerate() {
                of_domain.clear();
                for totals in totals {
                    let classes: usize = totals.len() / domains.len();
                    of_domain.extend(&totals[place * classes..][..classes]);
                }
                figures.extend(statistic.at_totals(units, &of_domain));
            }
            figures
        };
        if let Some((cohorts, cells)) = replicates.jackknifed().and_then(|cohorts| Some((cohorts, self.cells()?))) {
            let size: [usize; 2] = [replicates.len(), cells.count];
            let jackknife = Jackknife { sample: &self.pipeline.state.sample, cohorts, cells };
            let factors: CachedFactors<'_> = &|number, find| variance.cache.get(number, size, find);
            return first_failure(jackknife.each(&series, factors, &finish));
        }
        self.in_groups(Series::LANES, &|group| {
            Series::totals(&series, group).iter().map(|totals| finish(totals)).collect()
        })
    }
}
