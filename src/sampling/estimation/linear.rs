//! Totals, means and ratios, with their Taylor linearisation.

use super::{Domain, Estimator, Statistic, Target};
use crate::sampling::moments::{square, sum};
use crate::sampling::sample::Entry;

pub struct Linearised {
    pub value: f64,
    /// Weight times linearised value, for each element of the domain.
    pub entries: Vec<Entry>,
}

impl Target<'_> {
    fn weight(&self, weights: &[f64], element: usize) -> f64 {
        if self.estimator == Estimator::Unweighted { 1.0 } else { weights[element] }
    }
}

pub fn value(target: Target<'_>, domain: Domain<'_>, weights: &[f64]) -> Option<f64> {
    let value: f64 = match target.smooth {
        Some(smooth) => smooth.value(domain.elements, |element| weights[element]),
        None => fit(target, domain, weights, false)?.value,
    };
    value.is_finite().then_some(value)
}

/// `shiftable` says that adding a constant to every value leaves the variance of their total
/// alone, which lets large, close values keep their precision.
pub fn linearise(target: Target<'_>, domain: Domain<'_>, weights: &[f64], shiftable: bool) -> Option<Linearised> {
    let Fit { value, centre, slope, scale } = fit(target, domain, weights, shiftable)?;
    let base = |k: usize| target.denominators.get(k).copied().unwrap_or(1.0);
    let entry =
        |k: usize| (k as u32, target.weight(weights, k) * scale * (target.values[k] - centre - slope * base(k)));
    let entries = domain.elements.iter().map(|&element| entry(element as usize));
    value.is_finite().then(|| Linearised { value, entries: entries.collect() })
}

/// An estimate whose linearised value is scale × (y − centre − slope × base).
struct Fit {
    value: f64,
    centre: f64,
    slope: f64,
    scale: f64,
}

/// What is weighted and summed over a domain.
#[derive(Clone, Copy, PartialEq)]
pub enum Summand {
    One,
    Value,
    /// The value less the domain's [`origin`].
    Offset,
    /// The denominator, or the auxiliary value.
    Base,
}

pub fn origin(target: Target<'_>, domain: Domain<'_>) -> f64 {
    domain.elements.first().map_or(0.0, |&element| target.values[element as usize])
}

/// Those that the estimate itself needs.
pub fn summands(target: Target<'_>) -> &'static [Summand] {
    match target.statistic {
        Statistic::Quantile(_) | Statistic::Value => &[],
        Statistic::Ratio => &[Summand::Value, Summand::Base],
        _ if target.estimator.has_auxiliary() => &[Summand::Value, Summand::Base],
        _ if target.estimator == Estimator::Ht => &[Summand::Value],
        Statistic::Proportion => &[Summand::One, Summand::Value],
        Statistic::Mean | Statistic::Total => &[Summand::One, Summand::Offset],
    }
}

/// The estimate from the sums of those.
pub fn from_sums(target: Target<'_>, domain: Domain<'_>, origin: f64, total: impl Fn(Summand) -> Option<f64>) -> f64 {
    let found: Option<Fit> = fit_to(target, domain, origin, false, |summand| total(summand).unwrap_or(f64::NAN));
    found.map_or(f64::NAN, |fit| fit.value)
}

fn fit(target: Target<'_>, domain: Domain<'_>, weights: &[f64], shiftable: bool) -> Option<Fit> {
    let elements = domain.elements.iter().map(|&element| element as usize);
    let weight = |k: usize| target.weight(weights, k);
    let weighted = |values: &[f64], origin: f64| sum(elements.clone().map(|k| weight(k) * (values[k] - origin)));
    let origin: f64 = origin(target, domain);
    fit_to(target, domain, origin, shiftable, |summand| match summand {
        Summand::One => sum(elements.clone().map(weight)),
        Summand::Value => weighted(target.values, 0.0),
        Summand::Offset => weighted(target.values, origin),
        Summand::Base => weighted(target.denominators, 0.0),
    })
}

fn fit_to(
    target: Target<'_>,
    domain: Domain<'_>,
    origin: f64,
    shiftable: bool,
    sum: impl Fn(Summand) -> f64,
) -> Option<Fit> {
    let is_total = target.statistic == Statistic::Total;
    Some(match target.statistic {
        Statistic::Quantile(_) | Statistic::Value => return None,
        Statistic::Ratio => {
            let denominator = sum(Summand::Base);
            let ratio = sum(Summand::Value) / denominator;
            Fit { value: ratio, centre: 0.0, slope: ratio, scale: 1.0 / denominator }
        }
        Statistic::Mean | Statistic::Total | Statistic::Proportion if target.estimator.has_auxiliary() => {
            let divisor = if is_total { 1.0 } else { domain.population };
            let (total, base) = (sum(Summand::Value), sum(Summand::Base));
            if target.estimator == Estimator::Ratio {
                let scale = domain.auxiliary / base / divisor;
                Fit { value: total * scale, centre: 0.0, slope: total / base, scale }
            } else {
                Fit {
                    value: (domain.auxiliary + (total - base)) / divisor,
                    centre: 0.0,
                    slope: 1.0,
                    scale: 1.0 / divisor,
                }
            }
        }
        Statistic::Mean | Statistic::Total | Statistic::Proportion if target.estimator == Estimator::Ht => {
            let divisor = if is_total { 1.0 } else { domain.population };
            let centre = if shiftable { origin } else { 0.0 };
            Fit { value: sum(Summand::Value) / divisor, centre, slope: 0.0, scale: 1.0 / divisor }
        }
        Statistic::Mean | Statistic::Total | Statistic::Proportion => {
            let multiplier = if is_total { domain.population } else { 1.0 };
            let size = sum(Summand::One);
            let offset = sum(Summand::Offset) / size;
            let mean =
                if target.statistic == Statistic::Proportion { sum(Summand::Value) / size } else { origin + offset };
            Fit { value: mean * multiplier, centre: origin, slope: offset, scale: multiplier / size }
        }
    })
}

/// The design effect of an estimator with an auxiliary variable is against the plain one, so that it shows the gain.
pub fn without_auxiliary(target: Target<'_>, domain: Domain<'_>, weights: &[f64]) -> Option<Linearised> {
    let plain = Target { estimator: Estimator::Ht, denominators: &[], ..target };
    target.estimator.has_auxiliary().then(|| linearise(plain, domain, weights, false))?
}

/// The variance that simple random sampling of as many units from the domain would have, as far as
/// this sample can tell. It is the denominator of the design effect (Kish 1965). The domain has `units_per_weight` units
/// for each unit of weight; if that is infinite, the comparison is with sampling with replacement.
pub fn variance_under_srs(entries: &[Entry], weights: &[f64], units_per_weight: f64) -> f64 {
    let pairs = entries.iter().map(|&(element, value)| (weights[element as usize], value)).filter(|pair| pair.0 != 0.0);
    let (count, size, total): (f64, f64, f64) =
        pairs.clone().fold((0.0, 0.0, 0.0), |sums, (weight, value)| (sums.0 + 1.0, sums.1 + weight, sums.2 + value));
    let squares: f64 = pairs.map(|(weight, value)| weight * square(value / weight - total / size)).sum();
    let unsampled = size - count / units_per_weight;
    let variance = unsampled * squares / (count - 1.0);
    if unsampled > 1e-9 * size && variance > 0.0 { variance } else { f64::NAN }
}
