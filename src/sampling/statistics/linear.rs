//! Totals, means, proportions and ratios, by any estimator.

use std::borrow::Cow;

use super::statistic::{Kind, KnownTotals, Linearised, Sensitivity, Statistic, Summand, Units};
use crate::catalogue::EstimatorName;
use crate::sampling::moments::sum;

/// Its second variable is the denominator of a ratio, or the auxiliary variable of its estimator.
#[derive(Clone, Copy)]
pub struct Linear {
    pub kind: Kind,
    /// `Unweighted` is Hájek's estimator, for units whose weights have all been made equal.
    pub estimator: EstimatorName,
}

/// The weighted totals that an estimate is made from.
#[derive(Clone, Copy)]
pub(super) struct Totals {
    /// The total of the values less the `origin`.
    pub values: f64,
    pub origin: f64,
    /// The total of the second variable, or without one the sum of the weights.
    pub base: f64,
}

/// An estimate whose linearised value is scale × (y − origin − slope × base).
struct Line {
    value: f64,
    slope: f64,
    scale: f64,
}

impl Linear {
    pub const TOTAL: Self = Self { kind: Kind::Total, estimator: EstimatorName::Ht };

    fn has_base(self) -> bool {
        self.kind == Kind::Ratio || self.estimator.has_auxiliary()
    }

    fn divides_by_weights(self) -> bool {
        !self.has_base() && self.estimator != EstimatorName::Ht
    }

    /// A mean is measured from the first value, so that large and close values keep their precision.
    fn origin(self, values: &[f64]) -> f64 {
        let is_amount: bool = matches!(self.kind, Kind::Mean | Kind::Total);
        values.first().copied().filter(|_| is_amount && self.divides_by_weights()).unwrap_or(0.0)
    }

    fn totals(self, units: &Units<'_>, values: &[f64]) -> Totals {
        let origin: f64 = self.origin(values);
        let base: f64 = match self.has_base() {
            true => sum(units.weighted(|unit| units.variables[1][unit])),
            false => sum(units.weights.iter().copied()),
        };
        Totals { values: sum(units.weighted(|unit| values[unit] - origin)), origin, base }
    }

    fn line(self, Totals { values, origin, base }: Totals, known: KnownTotals) -> Line {
        let is_total: bool = self.kind == Kind::Total;
        let divisor: f64 = if is_total { 1.0 } else { known.size };
        match self.estimator {
            _ if self.kind == Kind::Ratio => Line { value: values / base, slope: values / base, scale: 1.0 / base },
            EstimatorName::Ratio => {
                let scale: f64 = known.auxiliary / base / divisor;
                Line { value: values * scale, slope: values / base, scale }
            }
            EstimatorName::Difference => {
                Line { value: (known.auxiliary + (values - base)) / divisor, slope: 1.0, scale: 1.0 / divisor }
            }
            EstimatorName::Ht => Line { value: values / divisor, slope: 0.0, scale: 1.0 / divisor },
            EstimatorName::Hajek | EstimatorName::Unweighted | EstimatorName::Wywial | EstimatorName::Regression => {
                let multiplier: f64 = if is_total { known.size } else { 1.0 };
                Line { value: (origin + values / base) * multiplier, slope: values / base, scale: multiplier / base }
            }
        }
    }

    /// Only a total has an estimate in a domain without sampled units.
    pub(super) fn value_at(self, totals: Totals, units: &Units<'_>) -> f64 {
        if units.weights.is_empty() && self.kind != Kind::Total {
            f64::NAN
        } else {
            self.line(totals, units.known).value
        }
    }

    pub(super) fn linearise<'u>(self, units: &'u Units<'_>, values: Cow<'u, [f64]>) -> Linearised<'u> {
        let totals: Totals = self.totals(units, &values);
        let (value, Line { slope, scale, .. }) = (self.value_at(totals, units), self.line(totals, units.known));
        let bases: &'u [f64] = if self.has_base() { &units.variables[1] } else { &[] };
        let shifts: bool = units.may_shift && !self.has_base() && !self.divides_by_weights();
        let origin: f64 = values.first().copied().filter(|_| shifts).unwrap_or(totals.origin);
        let residual = |unit: usize| values[unit] - origin - slope * bases.get(unit).unwrap_or(&1.0);
        let (centre, divisor) = if self.kind == Kind::Total { (0.0, 1.0) } else { (value, units.known.size) };
        let unassisted = || units.weighted(|unit| (values[unit] - centre) / divisor).collect();
        Linearised {
            value,
            influence: units.weighted(|unit| scale * residual(unit)).collect(),
            unassisted: self.estimator.has_auxiliary().then(unassisted),
            kind: self.kind,
            is_quotient: self.kind == Kind::Ratio
                || !matches!(self.estimator, EstimatorName::Ht | EstimatorName::Difference),
            unexplained: self.has_base().then(|| (0..values.len()).map(residual).collect()),
            sizes: match self.kind {
                _ if self.has_base() => bases.into(),
                Kind::Mean | Kind::Total => values.clone(),
                _ => Cow::default(),
            },
            values,
            means: Vec::new(),
            along_medians: Vec::new(),
            range: None,
            has_lone_part: false,
        }
    }
}

impl Statistic for Linear {
    fn value(&self, units: &Units<'_>) -> Vec<f64> {
        vec![self.value_at(self.totals(units, &units.variables[0]), units)]
    }

    fn influence<'u>(&self, units: &'u Units<'_>, _: usize) -> Sensitivity<'u> {
        Sensitivity::Smooth(self.linearise(units, Cow::Borrowed(&units.variables[0])))
    }

    fn magnitudes(&self, units: &Units<'_>) -> Option<Vec<f64>> {
        let values: &[f64] = &units.variables[0];
        let totals: Totals = self.totals(units, values);
        let Line { slope, scale, .. } = self.line(totals, units.known);
        let base = |unit: usize| if self.has_base() { units.variables[1][unit] } else { 1.0 };
        let larger = |unit: usize| values[unit].abs().max((totals.origin + slope * base(unit)).abs());
        Some((0..values.len()).map(|unit| scale.abs() * larger(unit)).collect())
    }

    fn is_weighted_sum(&self) -> bool {
        true
    }

    fn needs_size(&self) -> bool {
        self.kind != Kind::Ratio && (self.kind == Kind::Total) == self.divides_by_weights()
    }

    fn summands(&self, units: &Units<'_>) -> Vec<Summand> {
        let origin: f64 = self.origin(&units.variables[0]);
        let mut summands = vec![Summand::Values(units.variables[0].iter().map(|value| value - origin).collect())];
        summands.extend(self.has_base().then(|| Summand::Values(units.variables[1].to_vec())));
        summands.extend(self.divides_by_weights().then_some(Summand::One));
        summands
    }

    fn at_totals(&self, units: &Units<'_>, totals: &[f64]) -> Vec<f64> {
        let (origin, base) = (self.origin(&units.variables[0]), totals[totals.len() - 1]);
        vec![self.value_at(Totals { values: totals[0], origin, base }, units)]
    }
}
