//! The difference of two estimates from one sample, and the change between two samples.

use super::analysis::{Analysis, Variance};
use super::precision::{Estimate, Precision};
use super::warnings::IntervalWarning;
use super::widening::{Arms, Hull};
use crate::parallel;
use crate::sampling::variance::{Covariance, Influence, Panel};

/// A variance below this share of those that it is made from is rounding error.
const ROUNDING: f64 = 1e-12;

/// A variance as its method gives it, before any correction for leverage.
#[derive(Clone, Copy)]
struct PlainVariance {
    without_trend: f64,
    /// The term for a trend, and whether it counts.
    trend: f64,
    has_trend: bool,
}

impl PlainVariance {
    fn total(self) -> f64 {
        self.without_trend + if self.has_trend { self.trend } else { 0.0 }
    }
}

impl Variance<'_> {
    fn plain(&self, influence: &Influence) -> PlainVariance {
        let sum: Covariance = self.survey.measure(influence).variance;
        let last: usize = self.survey.last_part();
        let trend = |phase: usize| self.trend(&sum, phase).filter(|_| !self.is_named);
        PlainVariance {
            without_trend: sum.total() + (0..last).filter_map(trend).sum::<f64>(),
            trend: sum.phases[last].design.trend.variance,
            has_trend: trend(last).is_some(),
        }
    }

    /// The correlation of two estimates with these plain variances. It follows from the variance of their sum, once each
    /// is scaled to a variance of 1. A trend adds to their covariance only if it adds to both variances.
    fn correlation(&self, [first, second]: [&Influence; 2], variances: [PlainVariance; 2]) -> f64 {
        let [a, b] = variances.map(|variance| variance.total().sqrt().recip());
        let of_sum: PlainVariance = self.plain(&Influence::of_sum(&[(a, first), (b, second)]));
        if variances.iter().all(|variance| variance.has_trend) {
            return (of_sum.without_trend + of_sum.trend) / 2.0 - 1.0;
        }
        let [first_share, second_share] = variances.map(|variance| variance.without_trend / variance.total());
        of_sum.without_trend / 2.0 - (first_share + second_share) / 2.0
    }

    /// The lower triangle of the correlations among some estimates. A pair has NaN if one of the two has no error.
    pub fn correlations(&self, influences: &[&Influence]) -> Vec<Vec<f64>> {
        if let Some(all) = self.survey.covariances(influences) {
            let row = |i: usize| (0..=i).map(|j| all[i][j] / (all[i][i].sqrt() * all[j][j].sqrt())).collect();
            return (0..all.len()).map(row).collect();
        }
        let plain: Vec<PlainVariance> = parallel::map(influences.len(), &|at| self.plain(influences[at]));
        let pair = |i: usize, j: usize| self.correlation([influences[i], influences[j]], [plain[i], plain[j]]);
        parallel::map(influences.len(), &|i| (0..i).map(|j| pair(i, j)).chain([1.0]).collect())
    }

    /// The first estimate less the second. It inherits the warnings of both estimates, and uses the smaller of their degrees of freedom.
    fn of_difference(&self, values: [f64; 2], [first, second]: [Precision; 2], correlation: f64) -> Precision {
        use IntervalWarning::{Cancelled, FlatPart, OneCase, TooFew};
        let sum: f64 = first.variance + second.variance;
        let variance: f64 = sum - 2.0 * correlation * (first.variance * second.variance).abs().sqrt();
        let inherited =
            |side: Precision| side.warning.map(|warning| if warning == OneCase { FlatPart } else { warning });
        let cancelled: Option<IntervalWarning> = (sum > 0.0 && variance <= ROUNDING * sum).then_some(Cancelled);
        let warning = IntervalWarning::gravest([
            inherited(first),
            inherited(second),
            cancelled,
            variance.is_nan().then_some(TooFew),
        ]);
        let uncertain = [first, second].into_iter().filter(|side| side.variance > ROUNDING * sum);
        let degrees: usize = uncertain.map(|side| side.degrees_of_freedom).min().unwrap_or(first.degrees_of_freedom);
        let (rule, plain) = (self.confidence.rule, Arms::even(values[0] - values[1], variance.sqrt()));
        let wider: Arms = if first.second.or(second.second).is_some() {
            let arms = |value: f64, side: Precision| side.second.unwrap_or(Arms::even(value, side.variance.sqrt()));
            arms(values[0], first).less(arms(values[1], second), (variance / sum).sqrt())
        } else {
            let cubes = |side: Precision| side.skewness * (side.variance / sum).powf(1.5);
            plain.stretched(cubes(first) - cubes(second), rule.side)
        };
        let hull = Hull::new(plain, rule.may_widen().then_some(wider), self.confidence, degrees);
        let interval =
            self.confidence.sided(hull.limits()).filter(|_| !warning.is_some_and(IntervalWarning::withholds));
        let precision = Precision {
            variance,
            interval,
            degrees_of_freedom: degrees,
            allows_for_trend: first.allows_for_trend || second.allows_for_trend,
            p_value: interval.and_then(|_| self.confidence.p_value(hull.statistic(rule.side), degrees)),
            warning,
            second: first.second.or(second.second).map(|_| wider),
            ..Precision::default()
        };
        precision.widened(hull, rule.form)
    }
}

impl Analysis<'_> {
    /// One estimate less another from the same sample.
    pub fn difference(&self, estimate: &Estimate, base: &Estimate) -> Estimate {
        if let Some(pooled) = self.pooled_pairs([estimate, base], |[estimate, base]| self.difference(estimate, base)) {
            return pooled;
        }
        let pair = estimate.influence.as_ref().zip(base.influence.as_ref());
        let influence = pair.map(|(estimate, base)| Influence::of_sum(&[(1.0, estimate), (-1.0, base)]));
        let mut difference =
            Estimate { influence, counts_cases: estimate.counts_cases, ..Estimate::bare(estimate.value - base.value) };
        let (Some(variance), Some(first), Some(second)) = (&self.variance, estimate.precision, base.precision) else {
            return difference;
        };
        let sum: f64 = first.variance + second.variance;
        let correlation: f64 = match pair {
            _ if ![first, second].iter().all(|side| side.variance > ROUNDING * sum) => 0.0,
            Some(pair) => variance.correlation(pair.into(), [pair.0, pair.1].map(|side| variance.plain(side))),
            None => f64::NAN,
        };
        let precision = difference.precision.insert(variance.of_difference(
            [estimate.value, base.value],
            [first, second],
            correlation,
        ));
        if first.inflation.and(second.inflation).is_some() {
            let plain = difference.influence.as_ref().map(|influence| variance.plain(influence).total());
            precision.inflation = Some(plain.map_or(1.0, |plain| precision.variance / plain));
        }
        difference
    }

    /// The p-value that [`Self::difference`] gives to each pair of the estimates, as a lower triangle without its diagonal.
    pub fn p_values_of_pairs(&self, estimates: &[&Estimate]) -> Vec<Vec<Option<f64>>> {
        let influences: Option<Vec<&Influence>> = estimates.iter().map(|it| it.influence.as_ref()).collect();
        let known =
            self.variance.as_ref().zip(influences).map(|(variance, all)| (variance, variance.correlations(&all)));
        let p_value = |i: usize, j: usize| {
            let Some((variance, correlations)) = &known else {
                return self.difference(estimates[i], estimates[j]).precision?.p_value;
            };
            let correlation: f64 = Some(correlations[i][j]).filter(|it| it.is_finite()).unwrap_or(0.0);
            let sides: [Precision; 2] = [estimates[i].precision?, estimates[j].precision?];
            variance.of_difference([estimates[i].value, estimates[j].value], sides, correlation).p_value
        };
        (0..estimates.len()).map(|i| (0..i).map(|j| p_value(i, j)).collect()).collect()
    }

    /// This sample's estimate less that of an `earlier` sample. Without a `panel` the two samples are independent.
    ///
    /// The correlation comes from the panel's formula. What order or spread gains for one wave is lost again in a change
    /// within the same units, so each variance moves towards that formula's by the share of those units.
    pub fn change(&self, earlier: &Analysis<'_>, panel: Option<&Panel<'_>>, estimates: [&Estimate; 2]) -> Estimate {
        if let Some(pooled) = self.pooled_pairs(estimates, |pair| self.change(earlier, panel, pair)) {
            return pooled;
        }
        let mut change = Estimate {
            counts_cases: estimates[1].counts_cases,
            ..Estimate::bare(estimates[1].value - estimates[0].value)
        };
        let (Some(before), Some(now), Some(first), Some(second)) =
            (&earlier.variance, &self.variance, estimates[0].precision, estimates[1].precision)
        else {
            return change;
        };
        let (mut sides, mut correlation): ([Precision; 2], f64) = ([first, second], 0.0);
        if let (Some(panel), Some(first), Some(second)) = (panel, &estimates[0].influence, &estimates[1].influence) {
            let errors = [before.survey.measure(first).errors, now.survey.measure(second).errors];
            let (covariance, plain) = panel.covariances(errors.each_ref());
            let ratio: f64 = covariance / (plain[0].sqrt() * plain[1].sqrt());
            correlation = if ratio.is_finite() { ratio.clamp(-1.0, 1.0) } else { 0.0 };
            for (side, plain) in sides.iter_mut().zip(plain) {
                side.variance += panel.shared_share * (plain - side.variance).max(0.0);
            }
        }
        sides.reverse();
        change.precision = Some(now.of_difference([estimates[1].value, estimates[0].value], sides, correlation));
        change
    }
}
