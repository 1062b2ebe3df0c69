//! The interval of a quantile (Woodruff 1952): p, give or take the margin of the share of units up to the quantile,
//! read back through the estimated distribution. Its width gives the standard error.

use super::analysis::{Analysis, AnalysisError, Evidence, Variance};
use super::doubt::{Doubt, Examination};
use super::influence::Influence;
use super::precision::Precision;
use super::quantile::Distribution;
use super::{Domain, Estimate, Estimator, Statistic, Target};
use crate::correction::Correction;
use crate::sampling::moments::square;

/// The share of a domain on one side of its quantile.
#[derive(Clone, Copy)]
struct Share {
    evidence: Evidence,
    doubt: Option<Doubt>,
}

impl Analysis<'_> {
    pub(super) fn quantiles(
        &self,
        p: f64,
        target: Target<'_>,
        domains: &[Domain<'_>],
    ) -> Result<Vec<Option<Estimate>>, AnalysisError> {
        let pair = |&element: &u32| {
            let is_weighted = target.estimator != Estimator::Unweighted;
            (target.values[element as usize], if is_weighted { self.weighted.weights[element as usize] } else { 1.0 })
        };
        let distributions: Vec<Distribution> =
            domains.iter().map(|domain| Distribution::new(domain.elements.iter().map(pair))).collect();
        let values: Vec<Option<f64>> = distributions.iter().map(|distribution| distribution.quantile(p)).collect();
        let Some(variance) = &self.variance else {
            let bare = |value: f64| Estimate { value, precision: None, influence: None };
            return Ok(values.into_iter().map(|value| value.map(bare)).collect());
        };
        let is_tied = |place: usize| values[place].is_some_and(|value| distributions[place].count(value) > 1);
        let up_to: Vec<Option<(Share, Influence)>> = self.shares(variance, target, domains, &values, f64::le)?;
        let below: Vec<Option<Share>> = if (0..domains.len()).any(is_tied) {
            self.shares(variance, target, domains, &values, f64::lt)?.into_iter().map(|own| Some(own?.0)).collect()
        } else {
            vec![None; domains.len()]
        };
        let estimate = |(place, up_to): (usize, Option<(Share, Influence)>)| {
            let (value, (up_to, influence)) = values[place].zip(up_to)?;
            let below: Option<Share> = below[place].filter(|_| is_tied(place));
            let precision = read_back(variance, p, &distributions[place], up_to, below);
            // The more units lie up to the true quantile, the lower its estimate.
            let factor = Some(-(precision.variance / up_to.evidence.variance).sqrt()).filter(|own| own.is_finite());
            Some(Estimate { value, precision: Some(precision), influence: factor.map(|own| influence.scaled(own)) })
        };
        Ok(up_to.into_iter().enumerate().map(estimate).collect())
    }

    /// For each domain, the share of its units whose value `counts` beside its quantile.
    fn shares(
        &self,
        variance: &Variance<'_>,
        target: Target<'_>,
        domains: &[Domain<'_>],
        quantiles: &[Option<f64>],
        counts: fn(&f64, &f64) -> bool,
    ) -> Result<Vec<Option<(Share, Influence)>>, AnalysisError> {
        let mut flags: Vec<f64> = vec![0.0; target.values.len()];
        for (domain, quantile) in domains.iter().zip(quantiles) {
            for element in domain.elements.iter().map(|&element| element as usize) {
                flags[element] = f64::from(quantile.is_some_and(|quantile| counts(&target.values[element], &quantile)));
            }
        }
        let target = Target { statistic: Statistic::Proportion, values: &flags, is_quantile_share: true, ..target };
        let shares = self.each_measured(target, domains, &self.replicated(target, domains)?, |domain, found| {
            let evidence = found.evidence?;
            let examination = Examination { analysis: self, variance, target, domain, value: found.value, evidence };
            Some((Share { evidence, doubt: examination.doubt() }, found.influence))
        })?;
        Ok(shares.into_iter().map(Option::flatten).collect())
    }
}

/// Where the quantile is tied, the share `below` it is another than the share `up_to` it. The lower limit then takes the
/// larger of their errors, and so does the upper if the tie holds the largest value.
fn read_back(variance: &Variance<'_>, p: f64, values: &Distribution, up_to: Share, below: Option<Share>) -> Precision {
    let lower: Share = below.filter(|below| below.evidence.variance > up_to.evidence.variance).unwrap_or(up_to);
    let upper: Share = if up_to.doubt == Some(Doubt::Constant) { lower } else { up_to };
    let evidence = upper.evidence;
    let limits = |multiplier: f64| {
        let margin =
            |share: Share| if share.evidence.is_zero { 0.0 } else { multiplier * share.evidence.variance.sqrt() };
        [p - margin(lower), p + margin(upper)].map(|share| values.quantile(share).unwrap_or(f64::NAN))
    };
    let multiplier: f64 = variance.confidence.two_sided_multiplier(evidence.degrees);
    let [low, high] = limits(multiplier);
    let is_exact = evidence.is_zero && upper.doubt.is_none();
    let doubt = match upper.doubt {
        // The largest value stands alone, and nothing shows what lies beyond it.
        Some(Doubt::Constant) if below.is_none() => Some(Doubt::TooFew),
        Some(doubt) if doubt.withholds() => Some(doubt),
        _ if (high - low).is_nan() => Some(Doubt::TooFew),
        _ if high == low && !is_exact => Some(Doubt::Tied),
        other => other,
    };
    let is_withheld = upper.doubt.is_some_and(Doubt::withholds);
    let ends = if is_withheld { [f64::NAN; 2] } else { limits(variance.confidence.multiplier(evidence.degrees)) };
    let own = match doubt {
        Some(Doubt::TooFew) => f64::NAN,
        _ if high == low => 0.0,
        _ => square((high - low) / (2.0 * multiplier)),
    };
    let mut precision = Precision { variance: own, ..variance.finished(evidence, doubt, ends) };
    precision.corrections.note(Correction::Quantile, true);
    precision
}
