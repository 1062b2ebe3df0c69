//! An estimate, and the way from what its sample shows to its interval.

use super::analysis::Variance;
use super::evidence::{Evidence, ROUNDING, TrendTerm};
use super::interval::{Degrees, IntervalForm};
use super::proportion;
use super::skewness::Allowance;
use super::warnings::{Examination, IntervalWarning};
use super::widening::{Arms, Hull};
use crate::sampling::moments::{effective_size, square, sum};
use crate::sampling::statistics::{Kind, Linearised};
use crate::sampling::variance::{Influence, Sources};

/// A unit is named as the cause of skewness if it makes up at least this share of the weighted total.
const NOTABLE_SHARE: f64 = 0.25;
/// With more cases than this, it is the weights or the clusters that make a count skewed.
const FEW_CASES: usize = 30;

pub struct Estimate {
    pub value: f64,
    pub precision: Option<Precision>,
    /// A quantile has the influence of its share, scaled to its own standard error. It has none without one.
    pub influence: Option<Influence>,
    pub is_total: bool,
    /// Whether it counts units, so that no unit has a large value that a design could take for certain.
    pub counts_cases: bool,
    pub skew: Option<Skew>,
    /// For a share, a mean or a total, the sampled units whose value is not 0.
    pub cases: Option<usize>,
    /// If it combines plausible values, the estimate from each of them.
    pub versions: Vec<Estimate>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Precision {
    /// The variance as the method gives it, although a warning may withhold it. It is NaN if the method gives none.
    pub variance: f64,
    /// An open end is infinite.
    pub interval: Option<[f64; 2]>,
    pub degrees_of_freedom: usize,
    pub design_effect: Option<f64>,
    /// What the variance was multiplied by, for totals that are many for the sample.
    pub inflation: Option<f64>,
    /// Whether the variance includes the term for a trend.
    pub allows_for_trend: bool,
    /// How the interval is formed, unless it is the t interval.
    pub form: Option<IntervalForm>,
    /// Only a difference or a change has a p-value. It tests the hypothesis that the truth is zero.
    pub p_value: Option<f64>,
    pub warning: Option<IntervalWarning>,
    /// Whether the interval allows for what the warning is about. The warning then concerns only differences.
    pub is_mended: bool,
    /// Whether a limit lies further out than the usual interval's, for skewness.
    pub is_widened: bool,
    /// The skewness that the sample shows.
    pub(super) skewness: f64,
    /// The interval of the second estimate, if the frame's sizes call for one.
    pub(super) second: Option<Arms>,
    /// The second estimate's standard error over this one's, which tells what calibration on the proxy would gain.
    pub error_with_proxy: Option<f64>,
}

/// What makes an estimate's sample skewed, as far as a message can name it.
#[derive(Clone, Copy)]
pub enum Skew {
    FewCases(usize),
    /// One element makes up this share of the weighted total.
    Element(u32, f64),
}

/// Whether an estimate is the truth but for rounding, and for the tolerance of a calibration.
pub fn is_exact(estimate: f64, truth: f64) -> bool {
    (estimate - truth).abs() <= 1e-8 * truth.abs()
}

impl Precision {
    pub fn shown_warning(&self) -> Option<IntervalWarning> {
        self.warning.filter(|_| !self.is_mended)
    }

    /// Names the interval for skewed data if it is asked for, if the frame calls for it, or if it moves a limit.
    pub(super) fn widened(self, hull: Hull, asked: Option<IntervalForm>) -> Self {
        let is_skewed: bool = hull.is_widened() || self.second.is_some() || asked == Some(IntervalForm::Skewed);
        let form: Option<IntervalForm> = if is_skewed { Some(IntervalForm::Skewed) } else { self.form };
        if self.interval.is_some() { Self { form, is_widened: hull.is_widened(), ..self } } else { self }
    }
}

impl Estimate {
    pub(super) fn bare(value: f64) -> Self {
        Self {
            value,
            precision: None,
            influence: None,
            is_total: false,
            counts_cases: true,
            skew: None,
            cases: None,
            versions: Vec::new(),
        }
    }
}

impl Skew {
    pub(super) fn of(found: &Linearised<'_>, elements: &[u32], weights: &[f64]) -> Option<Self> {
        if found.counts_cases() {
            let cases: usize = found.values.iter().filter(|&&value| value == 1.0).count();
            return (cases <= FEW_CASES && 2 * cases < elements.len()).then_some(Self::FewCases(cases));
        }
        let weighted = |unit: usize| weights[elements[unit] as usize] * found.values[unit];
        let largest: usize = (0..elements.len()).max_by(|&a, &b| weighted(a).total_cmp(&weighted(b)))?;
        let share: f64 = weighted(largest) / sum((0..elements.len()).map(weighted));
        let is_amount: bool = found.kind != Kind::Function && found.values.iter().all(|&value| value >= 0.0);
        (is_amount && share >= NOTABLE_SHARE).then_some(Self::Element(elements[largest], share))
    }
}

impl Variance<'_> {
    pub(super) fn finished(&self, evidence: Evidence, warning: Option<IntervalWarning>, limits: [f64; 2]) -> Precision {
        Precision {
            variance: evidence.variance,
            interval: self.confidence.sided(limits),
            degrees_of_freedom: evidence.degrees,
            inflation: (self.corrects_leverage() && !evidence.is_zero).then_some(evidence.leverage_factor),
            allows_for_trend: evidence.trend == TrendTerm::Added,
            warning,
            ..Precision::default()
        }
    }
}

impl Examination<'_> {
    pub fn precision(mut self) -> Precision {
        let Self { variance, found, domain, .. } = self;
        let (confidence, value) = (variance.confidence, found.value);
        let design_effect: Option<f64> = self.design_effect();
        if let Some(form @ IntervalForm::Stringer(model)) = confidence.rule.form {
            let ledger = self.analysis.ledger(self.question.books);
            let errors: &[f64] = &self.question.variables[0];
            let bound =
                ledger.map_or(f64::NAN, |ledger| ledger.bound(errors, domain.elements, confidence.rule.level, model));
            // The bound rests on no standard error, so no warning about one concerns it.
            self.evidence.variance = if self.evidence.is_zero { 0.0 } else { self.evidence.variance };
            return Precision {
                form: Some(form),
                design_effect,
                ..variance.finished(self.evidence, None, [f64::NAN, bound])
            };
        }
        let of_means: Option<IntervalWarning> = self.allow_for_means();
        let Allowance { skewness, second, warning: skewed } = self.allowance();
        let is_log: bool = confidence.rule.form == Some(IntervalForm::Log);
        let not_positive = (is_log && value <= 0.0 && !self.evidence.is_zero).then_some(IntervalWarning::NotPositive);
        // The second estimate has allowed for the leverage of the largest units.
        let own = self.warning(skewed).filter(|&warning| warning != IntervalWarning::Dominated || second.is_none());
        let shown: Option<IntervalWarning> = IntervalWarning::gravest([not_positive, own, of_means]);
        let warning: Option<IntervalWarning> = shown.or(self.has_one_case().then_some(IntervalWarning::OneCase));
        let is_of_few_cases: bool = shown.is_none_or(|shown| shown == IntervalWarning::Constant);
        let Evidence { is_zero, degrees, variance: estimated, .. } = self.evidence;
        let (form, error) = (self.form(warning), estimated.sqrt());
        let known = |limits: [f64; 2]| Precision {
            form,
            design_effect,
            is_mended: is_of_few_cases && self.allows_for_few_cases() && !limits[0].is_nan(),
            skewness,
            second: second.as_ref().map(|second| second.arms),
            error_with_proxy: second.as_ref().map(|second| second.error / error),
            ..variance.finished(self.evidence, warning, limits)
        };
        let hull = |plain: Arms, of_second: &dyn Fn(Arms) -> Option<Arms>| {
            let stretched = || plain.stretched(skewness, confidence.rule.side);
            let wider: Arms = second.as_ref().and_then(|second| of_second(second.arms)).unwrap_or_else(stretched);
            Hull::new(plain, confidence.rule.may_widen().then_some(wider), confidence, degrees)
        };
        match (form, warning) {
            (_, None) if is_zero => known([value; 2]),
            (Some(IntervalForm::Exact), _) => known(self.exact_limits()),
            (Some(IntervalForm::KornGraubard), Some(IntervalWarning::Constant)) => known(self.limits_without_spread()),
            (_, Some(warning)) if warning.withholds() => known([f64::NAN; 2]),
            (Some(IntervalForm::KornGraubard), _) => {
                let size: f64 = value * (1.0 - value) / estimated;
                known(proportion::korn_graubard(confidence, value, size, domain.elements.len(), degrees))
            }
            (Some(IntervalForm::Log), _) => {
                let most: f64 = if found.kind == Kind::Proportion { value.max(1.0) } else { f64::INFINITY };
                known(confidence.logarithmic(value, error, degrees).map(|limit| limit.min(most)))
            }
            (Some(IntervalForm::Logit | IntervalForm::Fisher), _) => {
                let [least, most]: [f64; 2] = found.range.unwrap_or([0.0, 1.0]);
                let as_share = |Arms { centre, below, above }: Arms| {
                    let width: f64 = most - least;
                    Arms { centre: (centre - least) / width, below: below / width, above: above / width }
                };
                let on_scale = |arms: Arms| {
                    Some(as_share(arms)).filter(|it| proportion::is_inside(it.centre)).map(proportion::logit)
                };
                let hull: Hull = hull(proportion::logit(as_share(Arms::even(value, error))), &on_scale);
                let limits: [f64; 2] =
                    hull.limits().map(|limit| least + (most - least) * proportion::from_logit(limit));
                known(limits).widened(hull, confidence.rule.form)
            }
            _ => {
                let hull: Hull = hull(Arms::even(value, error), &Some);
                // Amounts that are never negative give no reason to move a limit below zero.
                let is_amount = || found.kind != Kind::Function && found.values.iter().all(|&value| value >= 0.0);
                let hull: Hull = if hull.is_widened() && is_amount() { hull.at_least_zero() } else { hull };
                known(hull.limits()).widened(hull, confidence.rule.form)
            }
        }
    }

    /// Gives the estimate its own effective degrees of freedom, if the plan asks for them.
    pub fn with_own_degrees(mut self) -> Self {
        if self.variance.confidence.rule.degrees == Degrees::Satterthwaite && !self.evidence.is_zero {
            let effective: usize = self.effective_degrees().min(self.degrees_of_close_stratum().unwrap_or(usize::MAX));
            self.evidence.degrees = self.evidence.degrees.min(effective);
        }
        self
    }

    /// The variance over that of a simple random sample of as many units from the domain, as far as this sample can tell
    /// (Kish 1965). An estimator with an auxiliary variable is compared with the plain one, so that it shows its gain.
    pub fn design_effect(&self) -> Option<f64> {
        let influence: &[f64] = self.found.unassisted.as_ref().unwrap_or(&self.found.influence);
        let pairs = (0..influence.len()).map(|unit| (self.weight(unit), influence[unit])).filter(|pair| pair.0 != 0.0);
        let (mut count, mut size, mut total): (f64, f64, f64) = (0.0, 0.0, 0.0);
        for (weight, value) in pairs.clone() {
            (count, size, total) = (count + 1.0, size + weight, total + value);
        }
        let squares: f64 = pairs.map(|(weight, value)| weight * square(value / weight - total / size)).sum();
        let unsampled: f64 = size - count / self.variance.units_per_weight;
        let under_srs: f64 = unsampled * squares / (count - 1.0);
        let is_known: bool = unsampled > 1e-9 * size && under_srs > square(ROUNDING * self.found.value);
        // The error of a median outside the domain has no counterpart in a sample from the domain.
        let is_comparable: bool = self.found.along_medians.is_empty();
        Some(self.evidence.variance / under_srs).filter(|ratio| ratio.is_finite() && is_known && is_comparable)
    }

    /// A function has the fewest degrees of freedom among its means, and a warning if one of them shows no spread.
    fn allow_for_means(&mut self) -> Option<IntervalWarning> {
        let (survey, mut warning) =
            (&self.variance.survey, self.found.has_lone_part.then_some(IntervalWarning::FlatPart));
        for mean in &self.found.means {
            let units: Vec<usize> = (0..mean.inside.len()).filter(|&unit| mean.inside[unit] == 1.0).collect();
            let members: Vec<u32> = units.iter().map(|&unit| self.domain.elements[unit]).collect();
            let support = survey.support(survey.last_part(), &members);
            if support.units == 0 {
                continue;
            }
            if matches!(self.variance.confidence.rule.degrees, Degrees::Counted | Degrees::Satterthwaite) {
                self.evidence.degrees = self.evidence.degrees.min(support.degrees.max(1));
            }
            let is_flat: bool = units.iter().all(|&unit| mean.values[unit] == mean.values[units[0]]);
            let alone = (support.units == 1 && support.certain == 0).then_some(IntervalWarning::OneUnit);
            warning = IntervalWarning::gravest([warning, alone, is_flat.then_some(IntervalWarning::FlatPart)]);
        }
        warning.filter(|_| !self.evidence.is_zero)
    }

    /// The form that the limits start from. `None` stands for the t interval.
    fn form(&self, warning: Option<IntervalWarning>) -> Option<IntervalForm> {
        let rule = self.variance.confidence.rule;
        let asked: Option<IntervalForm> = rule.form.filter(|form| form.is_for_proportions());
        match asked {
            None if rule.form == Some(IntervalForm::Log) && self.found.value > 0.0 && !self.evidence.is_zero => {
                rule.form
            }
            _ if let Some([least, most]) = self.found.range => {
                let is_inside: bool = proportion::is_inside((self.found.value - least) / (most - least));
                let form = if least < 0.0 { IntervalForm::Fisher } else { IntervalForm::Logit };
                (is_inside && rule.may_widen()).then_some(form)
            }
            _ if self.found.kind != Kind::Proportion => None,
            Some(IntervalForm::Exact) => asked,
            None if warning == Some(IntervalWarning::Constant) => Some(IntervalForm::KornGraubard),
            _ if !self.evidence.is_zero && !proportion::is_inside(self.found.value) => None,
            None if rule.may_widen() && self.has_one_case() => Some(IntervalForm::KornGraubard),
            _ => asked.or(Some(IntervalForm::Logit)),
        }
    }

    fn exact_limits(&self) -> [f64; 2] {
        let (members, population) = (self.domain.elements.len(), self.domain.totals.size);
        let (cases, tail) = (self.units_with(1.0).len(), self.variance.confidence.tail());
        if population.is_finite() && population >= members as f64 {
            proportion::hypergeometric(cases, members, population as usize, tail)
        } else {
            proportion::clopper_pearson(cases as f64, members as f64, tail)
        }
    }

    /// Nothing shows whether cases come singly or in whole clusters, so the effective size is that of the clusters.
    fn limits_without_spread(&self) -> [f64; 2] {
        let Self { variance, evidence, .. } = self;
        let strata: Vec<Sources> = self.sources(&|_| 1.0);
        let mut sizes: Vec<f64> = strata.into_iter().flat_map(|stratum| stratum.totals).collect();
        let certain =
            (0..self.domain.elements.len()).filter(|&unit| variance.survey.is_certain(self.domain.elements[unit]));
        sizes.extend(certain.map(|unit| self.weight(unit)));
        let mut size: f64 = effective_size(sizes.iter().copied());
        if variance.survey.last_part() > 0 {
            size = size.min((evidence.support.units + evidence.support.certain) as f64);
        }
        proportion::korn_graubard(variance.confidence, self.found.value, size, sizes.len(), evidence.degrees)
    }
}
