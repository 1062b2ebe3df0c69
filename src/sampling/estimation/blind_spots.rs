//! Signs of a short interval that the linearised values themselves do not show.

use super::question::Known;
use super::warnings::{Examination, SKEWED, is_constant};
use crate::sampling::moments::square;
use crate::sampling::sample::StageSample;
use crate::sampling::sparse::Entry;
use crate::sampling::statistics::{InnerMean, Kind};
use crate::sampling::variance::{Sources, Sums};

/// Values of one sign whose standard deviation is more than this share of their mean have a long tail. For uniform
/// ones it is 0.58.
const LONG_TAILED: f64 = 0.8;
/// Sizes that spread by more than this share of their mean, and are skewed, have larger ones out of sight.
const UNEVEN_SIZES: f64 = 0.9;
/// So few units may lie close together by chance.
const FEW_UNITS: usize = 4;
/// Such units matter if their stratum would add this share to the variance, had it the spread of the other strata.
const HIDDEN_SHARE: f64 = 0.5;

impl Examination<'_> {
    fn first_stage(&self) -> &StageSample {
        &self.analysis.pipeline.state.sample.stages[0]
    }

    fn units(&self) -> std::ops::Range<usize> {
        0..self.domain.elements.len()
    }

    /// A quotient or a calibration takes size out of the linearised values, but the largest units still stray most
    /// from the fit, and a sample mostly lacks them. A unit's size is its part of what is divided by or calibrated.
    /// The clusters' numbers of units count too, unless the interval `knows_counts` from the frame. Sizes
    /// that spread less are enough if the residuals `are_skewed` as well.
    pub(super) fn has_skewed_sizes(&self, knows_counts: bool, are_skewed: bool) -> bool {
        let Self { found, evidence, .. } = self;
        let is_calibrated: bool = self.variance.is_calibrated;
        let divides_by_sizes: bool = found.unexplained.is_some() || (found.kind == Kind::Function && found.is_quotient);
        // The sizes of means of different units tell only how many units those are.
        let has_sizes =
            (divides_by_sizes || is_calibrated) && !found.sizes.is_empty() && self.smallest_part().is_none();
        let is_clustered: bool = self.units().len() > evidence.support.units + evidence.support.certain;
        if !has_sizes && (knows_counts || !(is_clustered && (found.is_quotient || is_calibrated))) {
            return false;
        }
        let mut deviations = Sums::default();
        let mut squared_means: f64 = 0.0;
        for stratum in self.sources(&|unit| if has_sizes { found.sizes[unit].abs() } else { 1.0 }) {
            deviations.join(stratum.deviations());
            squared_means += stratum.totals.len() as f64 * square(stratum.mean());
        }
        let least: f64 = if are_skewed && self.found.unexplained.is_some() { 0.0 } else { UNEVEN_SIZES };
        deviations.squares > square(least).max(1e-12) * squared_means && deviations.skewness() > SKEWED
    }

    /// The skewness of a systematic sample's values, whatever their order. It is 0 for any other design, and after a
    /// calibration, which may have explained it.
    pub(super) fn skewness_in_list(&self) -> f64 {
        let first = self.analysis.pipeline.selection.design.as_ref().and_then(|design| design.stages.first());
        let mut samplers = first.iter().flat_map(|stage| &stage.strata).filter_map(|stratum| stratum.sampler());
        if self.variance.is_calibrated || !samplers.any(|sampler| sampler.has_one_start()) {
            return 0.0;
        }
        let entries: Vec<Entry> =
            self.domain.elements.iter().copied().zip(self.found.influence.iter().copied()).collect();
        let mut deviations = Sums::default();
        self.variance.survey.sources(&entries).iter().for_each(|stratum| deviations.join(stratum.deviations()));
        deviations.skewness()
    }

    /// The degrees of freedom of a stratum whose few units would decide the variance, had they not lain so close
    /// together. Every stratum is taken to spread by the same share of its size.
    pub(super) fn degrees_of_close_stratum(&self) -> Option<usize> {
        let (found, strata) = (self.found, &self.first_stage().strata);
        let has_small_stratum: bool = strata.len() > 1 && strata.iter().any(|stratum| stratum.units.len() <= FEW_UNITS);
        if !has_small_stratum || self.question.known != Known::No || found.unexplained.is_some() {
            return None;
        }
        let centre: f64 = if found.is_quotient && found.kind != Kind::Function { found.value } else { 0.0 };
        let is_share: bool = matches!(found.kind, Kind::Proportion | Kind::ShareAtQuantile);
        let is_amount: bool = !is_share && found.values.iter().all(|&value| value >= 0.0);
        let sizes: Vec<Sources> = self.sources(&|unit| if is_amount { found.values[unit] } else { 1.0 });
        let values: Vec<Sources> = self.sources(&|unit| found.values[unit] - centre);
        let strata = values.iter().zip(&sizes).filter(|(values, sizes)| values.totals.len() > 1 && sizes.mean() > 0.0);
        let (mut relative, mut units, mut whole): (f64, f64, f64) = (0.0, 0.0, 0.0);
        for (values, sizes) in strata.clone() {
            let squares: f64 = values.deviations().squares;
            relative += squares / square(sizes.mean());
            units += values.totals.len() as f64;
            whole += values.correction * squares;
        }
        let hides = |(values, sizes): &(&Sources, &Sources)| {
            let expected = values.totals.len() as f64 * square(sizes.mean()) * relative / units;
            values.totals.len() <= FEW_UNITS
                && values.correction * (expected - values.deviations().squares) > HIDDEN_SHARE * whole
        };
        strata.filter(hides).map(|(values, _)| values.totals.len() - 1).min()
    }

    /// Too few units to show their skewness still show their spread. If they have one sign and spread widely, they are
    /// taken for gamma variates, whose skewness is twice their coefficient of variation.
    pub(super) fn skewness_by_spread(&self) -> f64 {
        if !matches!(self.found.kind, Kind::Mean | Kind::Total | Kind::Function) {
            return 0.0;
        }
        let (mut uncertain, mut absolute, mut size): (f64, f64, f64) = (0.0, 0.0, 0.0);
        for (unit, value) in self.found.varying().iter().enumerate() {
            size += self.weight(unit);
            if !self.variance.survey.is_certain(self.domain.elements[unit]) {
                uncertain += self.weight(unit) * value;
                absolute += (self.weight(unit) * value).abs();
            }
        }
        let scale: f64 = if self.found.kind == Kind::Mean { size } else { 1.0 };
        let variation: f64 = self.evidence.variance.sqrt() * scale / uncertain;
        let is_wide: bool = variation.abs() * (self.evidence.support.units as f64).sqrt() > LONG_TAILED;
        if uncertain.abs() == absolute && is_wide { 2.0 * variation } else { 0.0 }
    }

    /// The greatest absolute skewness among a function's means, each judged by its spread.
    pub(super) fn skewness_of_parts(&self) -> f64 {
        let mut greatest: f64 = 0.0;
        for InnerMean { values, inside } in &self.found.means {
            let members = self.units().filter(|&unit| inside[unit] == 1.0);
            let weighted =
                |of: &dyn Fn(f64) -> f64| members.clone().map(|unit| self.weight(unit) * of(values[unit])).sum::<f64>();
            let (count, size, total) = (members.clone().count() as f64, weighted(&|_| 1.0), weighted(&|value| value));
            let squares: f64 = weighted(&|value| square(value - total / size)) * count / (count - 1.0);
            let variation: f64 = (squares * size).sqrt() / total.abs();
            if total.abs() == weighted(&f64::abs) && variation > LONG_TAILED {
                greatest = greatest.max(2.0 * variation / count.sqrt());
            }
        }
        greatest
    }

    /// Whether one unit that differed, in a stratum where none does, would move the estimate by its standard error.
    pub(super) fn has_flat_stratum(&self) -> bool {
        let (found, first, elements) = (self.found, self.first_stage(), self.domain.elements);
        let is_plain: bool = found.unexplained.is_none() && found.kind != Kind::ShareAtQuantile;
        if self.question.known != Known::No || !is_plain || first.strata.len() < 2 {
            return false;
        }
        let sampling_unit = |element: &u32| first.unit_of_element[*element as usize] as usize;
        // The mean weight and the value of the flat stratum whose units weigh most.
        let mut heaviest: Option<(f64, f64)> = None;
        let mut start: usize = 0;
        while let Some(element) = elements.get(start) {
            let next_stratum: usize = first.strata[first.stratum_of(sampling_unit(element))].units.end;
            let members = start..start + elements[start..].partition_point(|other| sampling_unit(other) < next_stratum);
            let is_flat: bool = members.len() > 1 && is_constant(&found.values[members.clone()]);
            if is_flat && !self.analysis.are_all_certain(&elements[members.clone()]) {
                let mean = members.clone().map(|unit| self.weight(unit)).sum::<f64>() / members.len() as f64;
                if heaviest.is_none_or(|(other, _)| mean > other) {
                    heaviest = Some((mean, found.values[start]));
                }
            }
            start = members.end;
        }
        let Some((unit_weight, flat)) = heaviest else { return false };
        let others = self.units().filter(|&unit| found.values[unit] != flat);
        let distance: f64 =
            others.clone().map(|unit| self.weight(unit) * (found.values[unit] - flat).abs()).sum::<f64>()
                / others.map(|unit| self.weight(unit)).sum::<f64>();
        let is_total: bool = matches!(found.kind, Kind::Total | Kind::Function);
        let divisor: f64 = if is_total { 1.0 } else { self.units().map(|unit| self.weight(unit)).sum() };
        // A unit that stands only for itself hides no others.
        (unit_weight - 1.0).abs() * distance / divisor > self.evidence.variance.sqrt()
    }
}
