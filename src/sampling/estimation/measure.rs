//! A statistic's figures in each domain, with what the sample shows of their errors.

use std::sync::OnceLock;

use super::analysis::{Analysis, AnalysisError};
use super::precision::{Estimate, Precision, Skew, is_exact};
use super::proxy::SampledProxy;
use super::question::{Domain, Question};
use super::replicated::Replicated;
use super::warnings::{Examination, IntervalWarning};
use super::woodruff;
use crate::parallel;
use crate::sampling::pipeline::State;
use crate::sampling::sparse::Entry;
use crate::sampling::statistics::{Distribution, Kind, Linearised, Median, Sensitivity, Units};
use crate::sampling::variance::{Influence, VarianceError};

const LARGE_DOMAIN: usize = 10_000;

/// One figure in each domain. It is absent where it is undefined: in an empty domain, or with a zero denominator.
pub type Figures = Vec<Option<Estimate>>;

/// Work on one domain stays on the calling thread, which matters in a simulation.
fn in_each<T: Send>(count: usize, work: &(dyn Fn(usize) -> T + Sync)) -> Vec<T> {
    if count > 1 { parallel::map(count, work) } else { (0..count).map(work).collect() }
}

/// Several domains report one error between them.
fn gathered<T>(all: Vec<Result<T, VarianceError>>) -> Result<Vec<T>, AnalysisError> {
    let mut error: Option<VarianceError> = None;
    let mut results: Vec<T> = Vec::with_capacity(all.len());
    for result in all {
        match result {
            Ok(found) => results.push(found),
            Err(next) => error = Some(next.with_earlier(error)),
        }
    }
    error.map_or(Ok(results), |error| Err(AnalysisError::Variance(error)))
}

/// A question, with the units of each of its domains.
struct Table<'a> {
    analysis: &'a Analysis<'a>,
    question: Question<'a>,
    domains: &'a [Domain<'a>],
    units: Vec<Units<'a>>,
    medians: Vec<Median>,
    proxy: Option<SampledProxy<'a>>,
    /// It is filled when a figure first needs it.
    replicated: OnceLock<Replicated>,
    /// The slopes of the figures along each coefficient from which a step makes values.
    slopes: OnceLock<Vec<Vec<f64>>>,
}

impl<'a> Table<'a> {
    fn new(analysis: &'a Analysis<'a>, question: Question<'a>, domains: &'a [Domain<'a>]) -> Self {
        let State { weights, values, .. } = &analysis.pipeline.state;
        let medians: Vec<Median> = question.medians(weights);
        let units =
            in_each(domains.len(), &|at| question.units(domains[at], weights, values, &medians, analysis.may_shift));
        let proxy = question.proxy.map(|proxy| SampledProxy::new(proxy, &analysis.pipeline.state));
        Self {
            analysis,
            question,
            domains,
            units,
            medians,
            proxy,
            replicated: OnceLock::new(),
            slopes: OnceLock::new(),
        }
    }

    /// `found` has a figure of each domain, which only a statistic that is not smooth needs.
    fn replicate(&self, found: &[Sensitivity<'_>]) -> Result<(), AnalysisError> {
        if self.replicated.get().is_none() {
            let _ = self.replicated.set(match self.question.statistic.is_smooth() {
                true => self.analysis.replicated(self.question, self.domains, &self.units)?,
                false => self.analysis.replicated_linearly(found, self.domains, &self.medians)?,
            });
            let slopes = self.analysis.pipeline.slopes(&|state| self.question.figures(self.domains, state));
            let _ = self.slopes.set(slopes.map_err(|failure| AnalysisError::Replicate(0, failure))?);
        }
        Ok(())
    }

    /// The influence of one figure in the domain at this place, and the examination of it if variances are estimated.
    fn examine<'f>(
        &'f self,
        place: usize,
        figure: usize,
        found: &'f Linearised<'f>,
    ) -> Result<(Influence, Option<Examination<'f>>), VarianceError> {
        let Self { analysis, question, .. } = self;
        let domain: Domain<'_> = self.domains[place];
        let by_element =
            |values: &[f64]| -> Vec<Entry> { domain.elements.iter().copied().zip(values.iter().copied()).collect() };
        let cell: usize = place * question.statistic.figures() + figure;
        let replicates = self.replicated.get().into_iter().flatten().map(|figures| figures[cell] - found.value);
        let influence = Influence {
            entries: found.entries(domain.elements, &self.medians),
            for_earlier_phases: question.first_phase.and(found.unassisted.as_deref()).map(by_element),
            slopes: self.slopes.get().into_iter().flatten().map(|slopes| slopes[cell]).collect(),
            replicates: replicates.map(|deviation| if deviation.is_finite() { deviation } else { f64::NAN }).collect(),
        };
        let Some(variance) = &analysis.variance else { return Ok((influence, None)) };
        let evidence = variance.evidence(found.value, &influence, domain.elements)?;
        let (question, units, proxy) = (*question, &self.units[place], self.proxy.as_ref());
        let examination = Examination { analysis, variance, question, domain, units, figure, found, proxy, evidence };
        Ok((influence, Some(examination.with_own_degrees())))
    }

    fn estimate(&self, place: usize, figure: usize, found: &Linearised<'_>) -> Result<Option<Estimate>, VarianceError> {
        if !found.value.is_finite()
            || (found.kind == Kind::Function && !found.values.iter().all(|value| value.is_finite()))
        {
            return Ok(None);
        }
        let (influence, examination) = self.examine(place, figure, found)?;
        let precision: Option<Precision> = examination.map(|examination| examination.precision());
        let is_skewed: bool =
            precision.and_then(|precision| precision.warning).is_some_and(IntervalWarning::is_of_skewness);
        Ok(Some(Estimate {
            value: found.value,
            precision,
            influence: self.question.keeps_influences.then_some(influence),
            is_total: found.kind == Kind::Total,
            counts_cases: found.counts_cases(),
            skew: is_skewed
                .then(|| Skew::of(found, self.domains[place].elements, self.analysis.pipeline.weights()))
                .flatten(),
            cases: (found.kind != Kind::Function).then(|| found.values.iter().filter(|&&value| value != 0.0).count()),
            versions: Vec::new(),
        }))
    }

    fn figures(&self, figure: usize) -> Result<Figures, AnalysisError> {
        let found: Vec<Sensitivity<'_>> =
            in_each(self.units.len(), &|at| self.question.statistic.influence(&self.units[at], figure));
        let quantiles: Vec<Option<(f64, &Distribution)>> = found.iter().map(Sensitivity::at_share).collect();
        if quantiles.iter().any(Option::is_some) {
            return self.quantiles(&quantiles);
        }
        self.replicate(&found)?;
        gathered(in_each(self.units.len(), &|place| match &found[place] {
            Sensitivity::Smooth(found) => self.estimate(place, figure, found),
            Sensitivity::AtShare(..) => Ok(None),
        }))
    }

    /// The error of a quantile is read off that of the share of units up to it, or below it.
    fn quantiles(&self, found: &[Option<(f64, &Distribution)>]) -> Result<Figures, AnalysisError> {
        let Self { analysis, domains, .. } = *self;
        let values: Vec<f64> = found.iter().map(|found| found.map_or(f64::NAN, |(p, all)| all.quantile(p))).collect();
        if analysis.variance.is_none() {
            return Ok(values.into_iter().map(|value| value.is_finite().then(|| Estimate::bare(value))).collect());
        }
        let mut sides = [vec![0.0; analysis.pipeline.weights().len()]];
        for ((domain, units), &quantile) in domains.iter().zip(&self.units).zip(&values) {
            for (&element, &value) in domain.elements.iter().zip(&*units.variables[0]) {
                sides[0][element as usize] = woodruff::side(value, quantile);
            }
        }
        let statistic = woodruff::shares();
        let question =
            Question { statistic: &statistic, variables: &sides, changed: &[], proxy: None, ..self.question };
        let shares = Table::new(analysis, question, domains);
        shares.replicate(&[])?;
        gathered(in_each(domains.len(), &|place| {
            let value: f64 = values[place];
            let Some((p, distribution)) = found[place].filter(|_| value.is_finite()) else { return Ok(None) };
            let share = |figure: usize| statistic.linearise(&shares.units[place], figure);
            let (up_to, below) = (share(0), (distribution.count(value) > 1).then(|| share(1)));
            let (influence, Some(up_to)) = shares.examine(place, 0, &up_to)? else { return Ok(None) };
            let below: Option<Examination<'_>> = match &below {
                Some(below) => shares.examine(place, 1, below)?.1,
                None => None,
            };
            let precision: Precision = woodruff::read_back(p, distribution, &up_to, below.as_ref());
            // The more units lie up to the true quantile, the lower its estimate.
            let factor: f64 = -(precision.variance / up_to.evidence.variance).sqrt();
            let is_kept: bool = factor.is_finite() && self.question.keeps_influences;
            let influence: Option<Influence> = is_kept.then(|| Influence::of_sum(&[(factor, &influence)]));
            Ok(Some(Estimate { precision: Some(precision), influence, ..Estimate::bare(value) }))
        }))
    }
}

impl Analysis<'_> {
    /// Each figure of the statistic, in each of the domains. The domains must not overlap.
    pub fn estimates(&self, question: Question<'_>, domains: &[Domain<'_>]) -> Result<Vec<Figures>, AnalysisError> {
        let table = Table::new(self, question, domains);
        // The first figure makes the replicates for them all. In one large domain, the others then share the threads.
        let is_large: bool = matches!(domains, [only] if only.elements.len() >= LARGE_DOMAIN);
        let mut figures = 0..question.statistic.figures();
        let first: Option<Figures> = figures.next().map(|figure| table.figures(figure)).transpose()?;
        let others = parallel::map_if(is_large, figures.collect(), &|figure| table.figures(figure));
        first.into_iter().map(Ok).chain(others).collect()
    }

    /// Lifts the warning about an estimate without spread, if the frame gives the truth and the estimate equals it.
    pub fn confirm(&self, estimate: &mut Estimate, truth: impl FnOnce() -> Option<f64>) {
        let Estimate { value, is_total, .. } = *estimate;
        if let Some((precision, variance)) = estimate.precision.as_mut().zip(self.variance.as_ref())
            && precision.warning.is_some_and(|warning| warning.may_be_exact(is_total, value))
            && truth().is_some_and(|truth| is_exact(value, truth))
        {
            (precision.warning, precision.is_widened) = (None, false);
            precision.interval = variance.confidence.sided([value; 2]);
        }
    }
}
