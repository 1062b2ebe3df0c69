//! Signs of a short interval that the linearised values themselves do not show.

use super::doubt::{Examination, SKEWED};
use super::{Known, Statistic};
use crate::sampling::moments::square;
use crate::sampling::sample::StageSample;
use crate::sampling::variance::{Sources, Sums};

/// Values of one sign whose standard deviation is more than this share of their mean have a long tail. For uniform
/// ones it is 0.58.
const LONG_TAILED: f64 = 0.8;
/// Sizes that spread by more than this share of their mean, and are skewed, have larger ones out of sight.
const UNEVEN_SIZES: f64 = 0.9;
/// So few units may lie close together by chance.
const FEW_UNITS: usize = 4;
/// That matters if their stratum, at the spread of the others, would add this share to the variance.
const HIDDEN_SHARE: f64 = 0.5;

/// Whether one of several strata has so few units.
pub(super) fn has_small_stratum(stage: &StageSample) -> bool {
    stage.strata.len() > 1 && stage.strata.iter().any(|stratum| stratum.units.len() <= FEW_UNITS)
}

impl Examination<'_> {
    /// A quotient or a calibration takes size out of the linearised values, but the largest units still stray most
    /// from the fit, and a sample mostly lacks them. A unit's size is its part of what is divided by or calibrated.
    pub(super) fn has_skewed_sizes(&self) -> bool {
        let is_calibrated = self.analysis.weighted.calibrations().next().is_some();
        let is_amount = matches!(self.target.statistic, Statistic::Mean | Statistic::Total);
        let sizes: Option<&[f64]> = match self.target.statistic {
            Statistic::Ratio => Some(self.target.denominators),
            _ if self.target.estimator.has_auxiliary() => Some(self.target.denominators),
            // The sizes of means of different units tell only how many those are.
            _ if self.smallest_part().is_some() => None,
            _ if self.target.smooth.is_some() => (is_calibrated || self.is_quotient()).then_some(self.target.sizes),
            _ => (is_calibrated && is_amount).then_some(self.target.values),
        };
        let is_clustered = self.domain.elements.len() > self.evidence.support.units + self.evidence.support.certain;
        if sizes.is_none() && !(is_clustered && (self.is_quotient() || is_calibrated)) {
            return false;
        }
        let size =
            |element: usize| self.analysis.weighted.weights[element] * sizes.map_or(1.0, |sizes| sizes[element].abs());
        let mut deviations = Sums::default();
        let mut squared_means: f64 = 0.0;
        for stratum in self.variance.estimator.sources(self.domain.elements, size) {
            let mean: f64 = stratum.mean();
            deviations.join(stratum.deviations());
            squared_means += stratum.totals.len() as f64 * square(mean);
        }
        deviations.squares > square(UNEVEN_SIZES) * squared_means && deviations.skewness() > SKEWED
    }

    /// The degrees of freedom of a stratum whose few units would decide the variance, had they not lain so close
    /// together. Every stratum is taken to spread by the same share of its size.
    pub(super) fn degrees_of_close_stratum(&self) -> Option<usize> {
        let Self { variance, target, domain, .. } = self;
        if !variance.has_small_stratum || target.known != Known::No || !target.denominators.is_empty() {
            return None;
        }
        let weight = |element: usize| self.analysis.weighted.weights[element];
        let centre = if self.is_quotient() { self.value } else { 0.0 };
        let is_amount = target.statistic != Statistic::Proportion
            && domain.elements.iter().all(|&element| target.values[element as usize] >= 0.0);
        let size = |element: usize| weight(element) * if is_amount { target.values[element] } else { 1.0 };
        let sizes: Vec<Sources> = variance.estimator.sources(domain.elements, size);
        let values: Vec<Sources> =
            variance.estimator.sources(domain.elements, |element| weight(element) * (target.values[element] - centre));
        let strata = values.iter().zip(&sizes).filter(|(own, size)| own.totals.len() > 1 && size.mean() > 0.0);

        let (mut relative, mut units, mut whole) = (0.0, 0.0, 0.0);
        for (own, size) in strata.clone() {
            let squares: f64 = own.deviations().squares;
            relative += squares / square(size.mean());
            units += own.totals.len() as f64;
            whole += own.correction * squares;
        }
        let hides = |(own, size): &(&Sources, &Sources)| {
            let expected = own.totals.len() as f64 * square(size.mean()) * relative / units;
            own.totals.len() <= FEW_UNITS
                && own.correction * (expected - own.deviations().squares) > HIDDEN_SHARE * whole
        };
        strata.filter(hides).map(|(own, _)| own.totals.len() - 1).min()
    }

    /// Too few units to show their skewness still show their spread. If they have one sign and spread widely, they are
    /// taken for gamma variates, whose skewness is twice their coefficient of variation.
    pub(super) fn skewness_by_spread(&self) -> f64 {
        if !matches!(self.target.statistic, Statistic::Mean | Statistic::Total) {
            return 0.0;
        }
        let (mut uncertain, mut absolute, mut size) = (0.0, 0.0, 0.0);
        for &element in self.domain.elements {
            let weight: f64 = self.analysis.weighted.weights[element as usize];
            size += weight;
            if !self.variance.estimator.is_certain(element as usize) {
                uncertain += weight * self.value_of(element);
                absolute += (weight * self.value_of(element)).abs();
            }
        }
        let scale = if self.target.statistic == Statistic::Mean { size } else { 1.0 };
        let variation = self.evidence.variance.sqrt() * scale / uncertain;
        let is_wide = variation.abs() * (self.evidence.support.units as f64).sqrt() > LONG_TAILED;
        if uncertain.abs() == absolute && is_wide { 2.0 * variation } else { 0.0 }
    }

    /// The greatest such skewness among a function's means of only some units, without its sign.
    pub(super) fn skewness_of_parts(&self) -> f64 {
        let mut greatest: f64 = 0.0;
        for own in self.target.smooth.iter().flat_map(|smooth| &smooth.summaries).filter(|own| own.is_mean) {
            let members = self.domain.elements.iter().map(|&k| k as usize).filter(|&k| own.inside[k] == 1.0);
            let weighted = |of: &dyn Fn(f64) -> f64| {
                members.clone().map(|k| self.analysis.weighted.weights[k] * of(own.values[k])).sum::<f64>()
            };
            let (count, size, total) = (members.clone().count() as f64, weighted(&|_| 1.0), weighted(&|value| value));
            let squares = weighted(&|value| square(value - total / size)) * count / (count - 1.0);
            let variation = (squares * size).sqrt() / total.abs();
            if total.abs() == weighted(&f64::abs) && variation > LONG_TAILED {
                greatest = greatest.max(2.0 * variation / count.sqrt());
            }
        }
        greatest
    }

    pub(super) fn has_flat_stratum(&self) -> bool {
        let first: &StageSample = &self.analysis.sample.stages[0];
        let is_plain = self.target.denominators.is_empty() && !self.target.is_quantile_share;
        if self.target.known != Known::No || !is_plain || first.strata.len() < 2 {
            return false;
        }
        let weight = |element: &u32| self.analysis.weighted.weights[*element as usize];
        let unit = |element: &u32| first.unit_of_element[*element as usize] as usize;
        // The flat stratum whose units weigh most, with its value.
        let mut heaviest: Option<(f64, f64)> = None;
        let mut rest: &[u32] = self.domain.elements;
        while let Some(element) = rest.first() {
            let end: usize = first.strata[first.stratum_of(unit(element))].units.end;
            let members: &[u32];
            (members, rest) = rest.split_at(rest.partition_point(|element| unit(element) < end));
            if members.len() > 1 && self.is_constant(members) && !self.analysis.are_all_certain(members) {
                let mean = members.iter().map(weight).sum::<f64>() / members.len() as f64;
                if heaviest.is_none_or(|(other, _)| mean > other) {
                    heaviest = Some((mean, self.value_of(*element)));
                }
            }
        }
        let Some((unit_weight, flat)) = heaviest else { return false };
        let others = self.domain.elements.iter().filter(|&&element| self.value_of(element) != flat);
        let distance =
            others.clone().map(|element| weight(element) * (self.value_of(*element) - flat).abs()).sum::<f64>()
                / others.map(weight).sum::<f64>();
        let is_total = self.target.statistic == Statistic::Total;
        let divisor: f64 = if is_total { 1.0 } else { self.domain.elements.iter().map(weight).sum() };
        // A unit that stands only for itself hides no others.
        (unit_weight - 1.0).abs() * distance / divisor > self.evidence.variance.sqrt()
    }
}
