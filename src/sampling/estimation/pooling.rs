//! Rubin's (1987) rules, which combine the estimates from several plausible values or imputations.

use super::analysis::Analysis;
use super::interval::IntervalForm;
use super::precision::{Estimate, Precision};
use super::proportion;
use super::warnings::IntervalWarning;
use super::widening::Arms;
use crate::sampling::moments::{Moments, square};

/// Barnard and Rubin's (1999) degrees of freedom. `missing` is the share of the variance that lies between the versions, and
/// `unlimited` are the degrees of freedom of an infinite sample. In a census the sample sets no limit.
fn limited(unlimited: f64, complete: usize, missing: f64) -> usize {
    let of_sample = complete as f64;
    let observed: f64 = (of_sample + 1.0) / (of_sample + 3.0) * of_sample * (1.0 - missing);
    let limit: f64 = if observed > 0.0 { observed.recip() } else { 0.0 };
    if missing > 0.0 { ((unlimited.recip() + limit).recip() as usize).max(1) } else { complete }
}

fn degrees(complete: usize, versions: usize, missing: f64) -> usize {
    limited((versions - 1) as f64 / square(missing), complete, missing)
}

/// The denominator's degrees of freedom for a test of several contrasts (Li, Raghunathan and Rubin 1991). `increase` is
/// the mean relative increase in variance that the versions cause. One contrast has those of its t test.
pub(super) fn degrees_of_test(complete: usize, contrasts: usize, versions: usize, increase: f64) -> usize {
    let terms = (contrasts * versions.saturating_sub(1)) as f64;
    let unlimited: f64 = match contrasts > 1 && terms > 4.0 {
        true => 4.0 + (terms - 4.0) * square(1.0 + (1.0 - 2.0 / terms) / increase),
        false => terms * (1.0 + 1.0 / contrasts as f64) * square(1.0 + 1.0 / increase) / 2.0,
    };
    limited(unlimited, complete, increase / (1.0 + increase))
}

impl Estimate {
    /// The estimate from one plausible value. One that uses none is the same for all.
    pub(super) fn version(&self, number: usize) -> &Self {
        self.versions.get(number % self.versions.len().max(1)).unwrap_or(self)
    }
}

impl Analysis<'_> {
    /// The mean of two or more estimates, with a variance that adds their spread to the mean of their variances.
    pub fn pooled(&self, versions: Vec<Estimate>) -> Estimate {
        let spread = Moments::of(&Vec::from_iter(versions.iter().map(|version| version.value)));
        let precisions: Option<Vec<Precision>> = versions.iter().map(|version| version.precision).collect();
        let precision: Option<Precision> = precisions.and_then(|all| self.pooled_precision(spread, &all));
        let cases: Option<usize> = versions.iter().map(|version| version.cases).min().flatten();
        Estimate { precision, cases, versions, ..Estimate::bare(spread.mean) }
    }

    /// What `combine` makes of two estimates for each plausible value, pooled. There is no result if neither uses any.
    pub(super) fn pooled_pairs(
        &self,
        pair: [&Estimate; 2],
        combine: impl Fn([&Estimate; 2]) -> Estimate,
    ) -> Option<Estimate> {
        let count: usize = pair[0].versions.len().max(pair[1].versions.len());
        let of_version = |number: usize| combine(pair.map(|estimate| estimate.version(number)));
        (count > 0).then(|| self.pooled((0..count).map(of_version).collect()))
    }

    fn pooled_precision(
        &self,
        Moments { mean: value, variance: between, .. }: Moments,
        all: &[Precision],
    ) -> Option<Precision> {
        let confidence = self.variance.as_ref()?.confidence;
        let count = all.len() as f64;
        let within: f64 = all.iter().map(|precision| precision.variance).sum::<f64>() / count;
        let variance: f64 = within + (1.0 + 1.0 / count) * between;
        let complete: usize = all.iter().map(|precision| precision.degrees_of_freedom).min()?;
        let degrees: usize = degrees(complete, all.len(), 1.0 - within / variance);
        // A share that has no cases in some of the versions still has an error.
        let warnings = all.iter().filter_map(|precision| precision.shown_warning());
        let warning: Option<IntervalWarning> = match warnings.clone().find(|warning| warning.withholds()) {
            None if variance == 0.0 => all[0].warning,
            gravest => gravest.or(warnings.clone().next()),
        };
        if between == 0.0 && warning == all[0].warning && all.iter().all(|it| it.variance == all[0].variance) {
            return Some(all[0]);
        }
        let has = |form: IntervalForm| all.iter().any(|precision| precision.form == Some(form));
        let is_share: bool = has(IntervalForm::Logit) || has(IntervalForm::KornGraubard) || has(IntervalForm::Exact);
        let (arms, multiplier) = (Arms::even(value, variance.sqrt()), confidence.multiplier(degrees));
        let (form, limits): (Option<IntervalForm>, [f64; 2]) = if is_share && proportion::is_inside(value) {
            (Some(IntervalForm::Logit), proportion::logit(arms).limits(multiplier).map(proportion::from_logit))
        } else if has(IntervalForm::Fisher) && value.abs() < 1.0 {
            let of_z = Arms::even(libm::atanh(value), variance.sqrt() / (1.0 - square(value)));
            (Some(IntervalForm::Fisher), of_z.limits(multiplier).map(libm::tanh))
        } else if has(IntervalForm::Log) && value > 0.0 {
            (Some(IntervalForm::Log), confidence.logarithmic(value, variance.sqrt(), degrees))
        } else {
            (None, arms.limits(multiplier))
        };
        let effects: Option<f64> = all.iter().map(|precision| precision.design_effect).sum();
        Some(Precision {
            variance,
            interval: confidence.sided(limits).filter(|_| !warning.is_some_and(IntervalWarning::withholds)),
            degrees_of_freedom: degrees,
            design_effect: effects.map(|sum| sum / count * variance / within).filter(|effect| effect.is_finite()),
            inflation: all[0].inflation,
            allows_for_trend: all.iter().any(|precision| precision.allows_for_trend),
            form,
            p_value: all[0].p_value.and_then(|_| confidence.p_value(value / variance.sqrt(), degrees)),
            warning,
            ..Precision::default()
        })
    }
}
