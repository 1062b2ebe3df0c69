//! The interval of a quantile (Woodruff 1952): p, give or take the margin of the share of units up to the quantile,
//! read back through the estimated distribution. Its width gives the standard error.

use super::evidence::Evidence;
use super::interval::IntervalForm;
use super::precision::Precision;
use super::warnings::{Examination, IntervalWarning};
use super::widening::{Arms, Hull};
use crate::catalogue::EstimatorName;
use crate::sampling::moments::square;
use crate::sampling::statistics::{Distribution, Kind, Linear, Shares};

/// The code of a value that is below the quantile, equal to it or above it.
pub(super) fn side(value: f64, quantile: f64) -> f64 {
    f64::from(value >= quantile) + f64::from(value > quantile)
}

/// The statistic that takes the codes of [`side`], and gives the shares of units up to the quantile and below it.
pub(super) fn shares() -> Shares {
    Shares {
        share: Linear { kind: Kind::ShareAtQuantile, estimator: EstimatorName::Hajek },
        categories: vec![0..2, 0..1],
    }
}

/// Where the quantile is tied, the share `below` it differs from the share `up_to` it. The lower limit then takes the
/// larger of their errors, and so does the upper if the tie holds the largest value.
pub(super) fn read_back(
    p: f64,
    values: &Distribution,
    up_to: &Examination<'_>,
    below: Option<&Examination<'_>>,
) -> Precision {
    let lower = below.filter(|below| below.evidence.variance > up_to.evidence.variance).unwrap_or(up_to);
    let warning_of = |share: &Examination<'_>| share.warning(share.allowance().warning);
    let (upper, share_warning) = match warning_of(up_to) {
        Some(IntervalWarning::Constant) => (lower, warning_of(lower)),
        other => (up_to, other),
    };
    let Examination { variance, evidence, .. } = *upper;
    let (confidence, rule) = (variance.confidence, variance.confidence.rule);
    let error = |share: &Evidence| if share.is_zero { 0.0 } else { share.variance.sqrt() };
    let plain = Arms { centre: p, below: error(&lower.evidence), above: error(&evidence) };
    let multiplier: f64 = confidence.two_sided_multiplier(evidence.degrees);
    let [low, high]: [f64; 2] = plain.limits(multiplier).map(|share| values.quantile(share));
    let is_exact = evidence.is_zero && share_warning.is_none();
    let warning = match share_warning {
        // The largest value stands alone, and nothing shows what lies beyond it.
        Some(IntervalWarning::Constant) if below.is_none() => Some(IntervalWarning::TooFew),
        Some(warning) if warning.withholds() => Some(warning),
        _ if (high - low).is_nan() => Some(IntervalWarning::TooFew),
        _ if high == low && !is_exact => Some(IntervalWarning::Tied),
        other => other,
    };
    let is_withheld = share_warning.is_some_and(IntervalWarning::withholds);
    let of_quantile = match warning {
        Some(IntervalWarning::TooFew) => f64::NAN,
        _ if high == low => 0.0,
        _ => square((high - low) / (2.0 * multiplier)),
    };
    let is_log: bool = rule.form == Some(IntervalForm::Log);
    let (quantile, is_withheld) = (values.quantile(p), is_withheld || (is_log && of_quantile.is_nan()));
    let not_positive = (is_log && quantile <= 0.0 && !is_exact).then_some(IntervalWarning::NotPositive);
    let with = |form: IntervalForm, ends: [f64; 2]| Precision {
        variance: of_quantile,
        form: Some(form),
        design_effect: upper.design_effect(),
        ..variance.finished(
            evidence,
            IntervalWarning::gravest([not_positive, warning]),
            if is_withheld { [f64::NAN; 2] } else { ends },
        )
    };
    if is_log && quantile > 0.0 && of_quantile > 0.0 {
        return with(IntervalForm::Log, confidence.logarithmic(quantile, of_quantile.sqrt(), evidence.degrees));
    }
    // A share that is estimated too low puts the quantile too high, so the long tail is on the other side.
    let stretched = rule.may_widen().then(|| plain.stretched(-upper.allowance().skewness, rule.side));
    let usual = Hull::new(plain, None, confidence, evidence.degrees);
    let ends = |hull: Hull| hull.limits().map(|share| values.quantile(share));
    let hull: Hull = Some(Hull::new(plain, stretched, confidence, evidence.degrees))
        .filter(|&hull| ends(hull) != ends(usual))
        .unwrap_or(usual);
    with(IntervalForm::Woodruff, ends(hull)).widened(hull, rule.form)
}
