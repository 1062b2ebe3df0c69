//! What a sample shows of one estimate's error: its variance, and the units and degrees of freedom that it rests on.

use super::analysis::Variance;
use super::interval::Degrees;
use crate::sampling::moments::square;
use crate::sampling::sparse::Entry;
use crate::sampling::variance::{Covariance, Influence, Measured, Part, PhaseVariance, Shape, Support, VarianceError};

/// A standard error below this share of the linearised values' size is rounding error.
pub(super) const ROUNDING: f64 = 1e-11;
/// So is a standard error below this share of the estimate.
const ESTIMATE_ROUNDING: f64 = 1e-15;

/// What became of the term for a trend along the list or across the map.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum TrendTerm {
    NotNeeded,
    Added,
    /// The sample shows a trend, but the plan asks for the plain formula by name.
    LeftOut,
}

#[derive(Clone, Copy)]
pub(super) struct Evidence {
    pub variance: f64,
    /// Whether the variance is zero but for rounding.
    pub is_zero: bool,
    /// The shape of the design's part or of the response's, whichever is larger.
    pub shape: Shape,
    pub support: Support,
    /// Whether the design leaves no member of the domain to chance.
    pub is_all_certain: bool,
    pub degrees: usize,
    /// What the calibration's leverage would multiply the variance by, whether or not that is applied.
    pub leverage_factor: f64,
    /// The variance that replicates give over the variance by formula, if there are replicates.
    pub replicate_factor: Option<f64>,
    pub rival_variance: Option<f64>,
    pub trend: TrendTerm,
}

/// The support of the phase with the fewer units, at Satterthwaite's (1946) degrees of freedom for both variances.
fn of_two_phases(supports: [Support; 2], variances: [f64; 2]) -> Support {
    let [first, second]: [Support; 2] = supports;
    if first.units == 0 || second.units == 0 {
        return if second.units == 0 { first } else { second };
    }
    let share =
        |phase: usize| square(variances[phase] / (variances[0] + variances[1])) / supports[phase].degrees.max(1) as f64;
    let degrees: f64 = (share(0) + share(1)).recip().min(first.degrees.max(second.degrees) as f64);
    Support { degrees: degrees as usize, ..if first.units < second.units { first } else { second } }
}

impl Variance<'_> {
    /// The term for a trend in one phase, if the sample shows one. Replicates have no such term.
    pub(super) fn trend(&self, sum: &Covariance, phase: usize) -> Option<f64> {
        let PhaseVariance { design, response, .. } = sum.phases[phase];
        design.trend.shown(design.variance + response).filter(|_| sum.of_replicates.is_none())
    }

    /// The evidence from one phase alone. A standard error below `rounding` counts as zero.
    fn of_phase(&self, sum: &Covariance, phase: usize, members: &[u32], rounding: f64) -> Evidence {
        let PhaseVariance { design, response, noise, .. } = sum.phases[phase];
        let (mut shape, mut support) = (design, self.survey.support(phase, members));
        let is_all_certain: bool = support.units == 0;
        for (place, find_support) in self.survey.response_supports(phase) {
            if sum.responses[place].variance > shape.variance || support.units == 0 {
                let responding: Support = find_support(members);
                if responding.units > 0 {
                    (shape, support) = (sum.responses[place], responding);
                }
            }
        }
        shape.omitted = design.omitted;
        // The shape stays as it is, since the term for a trend does nothing for a long tail at the end of the list.
        let (trend, term) = match self.trend(sum, phase).filter(|term| term.sqrt() > rounding) {
            None => (TrendTerm::NotNeeded, 0.0),
            Some(_) if self.is_named => (TrendTerm::LeftOut, 0.0),
            Some(term) => (TrendTerm::Added, term),
        };
        let variance: f64 = sum.of_phase(phase) + term;
        let is_by_formula: bool = noise == 0.0 && !self.survey.has_given_replicates();
        let is_zero: bool = if is_by_formula { design.variance + response } else { variance }.abs().sqrt() <= rounding;
        let (degrees, leverage_factor, replicate_factor, rival_variance) = (0, 1.0, None, None);
        Evidence {
            variance,
            is_zero,
            shape,
            support,
            is_all_certain,
            degrees,
            leverage_factor,
            replicate_factor,
            rival_variance,
            trend,
        }
    }

    /// For an estimate with this `value`, in the domain that has these `members`.
    pub(super) fn evidence(
        &self,
        value: f64,
        influence: &Influence,
        members: &[u32],
    ) -> Result<Evidence, VarianceError> {
        let size = influence.entries.iter().fold(0.0, |largest: f64, entry| largest.max(entry.1.abs()));
        let rounding = (ROUNDING * size * (influence.entries.len() as f64).sqrt()).max(ESTIMATE_ROUNDING * value.abs());
        let measured: Measured<'_> = self.survey.measure(influence);
        self.survey.refuse_lonely(members, Some(&measured.errors))?;
        let (sum, residuals): (&Covariance, &[Entry]) = (&measured.variance, measured.last_residuals(&self.survey));
        let last: usize = self.survey.last_part();
        let mut all: Evidence = self.of_phase(sum, last, members, rounding);
        all.leverage_factor = self.leverage.as_ref().map_or(1.0, |leverage| leverage.factor(residuals));
        all.replicate_factor =
            sum.of_replicates.map(|_| sum.total() / sum.by_formula()).filter(|factor| factor.is_finite());
        all.rival_variance =
            self.rival.as_ref().map(|rival| rival.variance_from(0, residuals) + sum.phases[last].response);
        all.variance += self.survey.of_lonely_strata(&measured.errors);
        let leverage = self.leverage.as_ref().filter(|_| self.corrects_leverage());
        all.variance *= leverage.map_or(1.0, |_| all.leverage_factor);
        for phase in (0..last).rev() {
            let Evidence { variance, is_zero, shape, support, trend, .. } =
                self.of_phase(sum, phase, members, rounding);
            all.support = of_two_phases([support, all.support], [variance, all.variance]);
            all.is_all_certain &= support.units == 0;
            all.is_zero &= is_zero;
            all.variance += variance;
            all.trend = if all.trend == TrendTerm::NotNeeded && !self.is_named { trend } else { all.trend };
            let skewness: f64 = Some(shape.skewness()).filter(|skewness| skewness.is_finite()).unwrap_or(0.0);
            all.shape.add(Part { variance, skewness, units: support.units, degrees: support.degrees });
        }
        all.degrees = self.degrees(all, leverage.map_or(0, |leverage| leverage.degrees(members)));
        Ok(all)
    }

    /// The sampled units or clusters that hold these `members` and were left to chance.
    pub fn units_of(&self, members: &[u32]) -> usize {
        self.survey.support(self.survey.last_part(), members).units
    }

    /// The degrees of freedom of a test or a model in the domain that has these `members`.
    pub fn degrees_of(&self, members: &[u32]) -> usize {
        match (self.confidence.rule.degrees, self.survey.support(self.survey.last_part(), members)) {
            (Degrees::Fixed(degrees), _) => degrees,
            (Degrees::Design, _) | (_, Support { units: 0, .. }) => self.design_degrees,
            (_, support) => support.degrees.clamp(1, self.design_degrees.max(1)),
        }
    }

    /// `used` are the degrees of freedom that calibration takes.
    fn degrees(&self, Evidence { support, is_zero, .. }: Evidence, used: usize) -> usize {
        let counted: usize = match support.units {
            0 if is_zero => 0,
            // Certain units vary with the whole sample, through their calibrated weights.
            0 => self.design_degrees,
            // Members that are each alone in their stratum still show some spread.
            _ => support.degrees.saturating_sub(used).max(1),
        };
        match self.confidence.rule.degrees {
            Degrees::Counted | Degrees::Satterthwaite => {
                counted.min(self.survey.replicates.as_ref().map_or(usize::MAX, |all| all.most_degrees()))
            }
            Degrees::Design => self.design_degrees,
            Degrees::Fixed(degrees) => degrees,
        }
    }
}
