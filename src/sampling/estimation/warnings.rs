//! Why a standard error is withheld, or an interval should not be taken at its word.

use super::analysis::{Analysis, Variance};
use super::evidence::{Evidence, TrendTerm};
use super::interval::IntervalForm;
use super::proportion;
use super::proxy::SampledProxy;
use super::question::{Domain, Known, Question};
use crate::sampling::sparse::Entry;
use crate::sampling::statistics::{Kind, Linearised, Units};
use crate::sampling::variance::{Leverage, Sources, Support};

/// Cochran's (1977) rule, n > 25 G₁². Beyond this skewness the t interval does not hold.
pub(super) const SKEWED: f64 = 0.2;
/// The effective degrees of freedom are too few if they would widen the interval by more than this.
const WIDER: f64 = 1.15;
/// A rare case that is found in no more clusters than this may be common in others.
const FEW_CLUSTERS: usize = 5;
/// The most that a plain calibrated variance may fall short by, as a factor, for the leverage of a few units.
const SHORTFALL: f64 = 1.2;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum IntervalWarning {
    /// The method gives no variance.
    TooFew,
    OneUnit,
    /// The domain's sampled units are all certain, and it may have others.
    OnlyCertain,
    Negative,
    /// The domain's sampled units have one value.
    Constant,
    /// The values vary, but strata or weighting classes account for all of it.
    NoSpread,
    /// The errors of the two sides of a difference are the same, and cancel.
    Cancelled,
    /// Both limits of a quantile are one value.
    Tied,
    OnlyLanding,
    Landing,
    /// The values have a trend, and the variance method that the plan names cannot see it.
    Trend,
    /// The variance would be far larger if the sample's size was random.
    UnknownMethod,
    /// One unit that differed, in a stratum where none does, would move the estimate by more than its standard error.
    FlatStratum,
    /// One of the estimates in a function or a difference shows little or no spread.
    FlatPart,
    /// The totals are few, but the sample is small even for them.
    Overfitted,
    /// The calibration's fit follows a few extreme units, and hides their residuals.
    Dominated,
    /// A few units decide the variance, which has fewer degrees of freedom than were counted.
    Uneven,
    /// A proportion rests on one unit of its rarer kind.
    OneCase,
    /// A proportion's rarer kind is found in few of the clusters, so the sample may lack those where it is common.
    FewClusters,
    /// The log scale was asked for, and the estimate is not above zero.
    NotPositive,
    /// The sample is skewed, and the plan asks for an interval that is not widened.
    SkewedForForm,
    /// The sample is so skewed that the widened interval may not hold, and no proxy accounts for that.
    Skewed,
    /// The sizes of the units or clusters are skewed, which their residuals hide, and no proxy accounts for that.
    SkewedSizes,
    /// The sample is systematic and skewed, and no proxy accounts for that. Its long tail falls in few of the possible samples.
    SkewedList,
    /// The design leaves giants to chance, and the proxy tells little of their values.
    Giants,
}

impl IntervalWarning {
    /// Whether no standard error is given.
    pub fn withholds(self) -> bool {
        use IntervalWarning::*;
        matches!(self, TooFew | OneUnit | OnlyCertain | Negative | Constant | NoSpread | Cancelled | Tied | OnlyLanding)
    }

    pub fn is_of_skewness(self) -> bool {
        use IntervalWarning::*;
        matches!(self, SkewedForForm | Skewed | SkewedSizes | SkewedList | Giants)
    }

    /// Whether the estimate may be exact after all, which the frame can show. A constant variable's total is a count.
    pub fn may_be_exact(self, is_total: bool, value: f64) -> bool {
        self == IntervalWarning::NoSpread || (self == IntervalWarning::Constant && is_total && value != 0.0)
    }

    /// The first warning that withholds the standard error, or else the first of all.
    pub(super) fn gravest<const COUNT: usize>(warnings: [Option<Self>; COUNT]) -> Option<Self> {
        let mut all = warnings.into_iter().flatten();
        all.clone().find(|warning| warning.withholds()).or(all.next())
    }

    /// `omitted` is the rough size of the landing's variance.
    pub fn about_landing(variance: f64, omitted: f64) -> Option<Self> {
        if omitted > 100.0 * variance {
            Some(IntervalWarning::OnlyLanding)
        } else {
            (omitted > 0.05 * variance).then_some(IntervalWarning::Landing)
        }
    }
}

/// One estimate, with all that it was made from. A unit is here a place among the domain's elements.
pub(super) struct Examination<'a> {
    pub analysis: &'a Analysis<'a>,
    pub variance: &'a Variance<'a>,
    pub question: Question<'a>,
    pub domain: Domain<'a>,
    pub units: &'a Units<'a>,
    pub figure: usize,
    pub found: &'a Linearised<'a>,
    pub proxy: Option<&'a SampledProxy<'a>>,
    pub evidence: Evidence,
}

pub(super) fn is_constant(values: &[f64]) -> bool {
    values.windows(2).all(|pair| pair[0] == pair[1])
}

impl Examination<'_> {
    pub fn weight(&self, unit: usize) -> f64 {
        self.analysis.pipeline.weights()[self.domain.elements[unit] as usize]
    }

    /// The weighted totals of a value over the sampling units at which chance first enters.
    pub fn sources(&self, value: &dyn Fn(usize) -> f64) -> Vec<Sources> {
        let entry = |(unit, &element): (usize, &u32)| (element, self.weight(unit) * value(unit));
        self.variance.survey.sources(&self.domain.elements.iter().enumerate().map(entry).collect::<Vec<Entry>>())
    }

    /// The elements that have this value.
    pub fn units_with(&self, value: f64) -> Vec<u32> {
        let pairs = self.domain.elements.iter().zip(&*self.found.values);
        pairs.filter(|pair| *pair.1 == value).map(|pair| *pair.0).collect()
    }

    /// The gravest warning. `skewed` is the one about skewness, if there is any.
    pub fn warning(&self, skewed: Option<IntervalWarning>) -> Option<IntervalWarning> {
        let Evidence { variance, is_zero, shape, support, .. } = self.evidence;
        let is_varying = || !is_constant(self.found.varying());
        let is_known = || match self.question.known {
            Known::Always => true,
            Known::IfVarying => is_varying(),
            Known::No | Known::Ordered => false,
        };
        let landing: Option<IntervalWarning> = IntervalWarning::about_landing(variance, shape.omitted);
        if variance.is_nan() {
            Some(IntervalWarning::TooFew)
        } else if self.evidence.is_all_certain && !self.domain.is_enumerated && !self.domain.elements.is_empty() {
            Some(IntervalWarning::OnlyCertain)
        } else if is_zero && support.units == 0 && self.domain.is_enumerated {
            None
        } else if self.found.is_quotient && support.units == 1 && support.certain == 0 {
            Some(IntervalWarning::OneUnit)
        } else if landing.is_some() && variance >= 0.0 {
            landing
        } else if self.evidence.rival_variance.is_some_and(|rival| rival > 1.5 * variance) && !is_zero {
            Some(IntervalWarning::UnknownMethod)
        } else if is_zero {
            (!is_known()).then(|| if is_varying() { IntervalWarning::NoSpread } else { IntervalWarning::Constant })
        } else if variance < 0.0 {
            Some(IntervalWarning::Negative)
        } else {
            self.about_interval(skewed)
        }
    }

    fn about_interval(&self, skewed: Option<IntervalWarning>) -> Option<IntervalWarning> {
        let variance = self.variance;
        if variance.confidence.rule.form == Some(IntervalForm::Exact) {
            return None;
        }
        let is_plain = variance.survey.replicates.is_none() && !variance.corrects_leverage();
        let effective: usize = self.effective_degrees();
        let multiplier = |degrees: usize| variance.confidence.two_sided_multiplier(degrees);
        if self.evidence.trend == TrendTerm::LeftOut {
            Some(IntervalWarning::Trend)
        } else if self.has_one_case() && !self.allows_for_few_cases() {
            Some(IntervalWarning::OneCase)
        } else if self.has_cases_in_few_clusters() {
            Some(IntervalWarning::FewClusters)
        } else if skewed.is_some() {
            skewed
        } else if self.has_flat_stratum() {
            Some(IntervalWarning::FlatStratum)
        } else if is_plain && variance.leverage.as_ref().is_some_and(Leverage::is_strong) {
            Some(IntervalWarning::Overfitted)
        } else if is_plain && self.evidence.leverage_factor > SHORTFALL {
            Some(IntervalWarning::Dominated)
        } else if multiplier(effective) > WIDER * multiplier(self.evidence.degrees) {
            Some(IntervalWarning::Uneven)
        } else {
            let degrees: usize = self.degrees_of_close_stratum()?;
            (degrees < self.evidence.degrees).then_some(IntervalWarning::Uneven)
        }
    }

    pub(super) fn effective_degrees(&self) -> usize {
        (self.evidence.shape.effective_degrees().round() as usize).max(1)
    }

    /// Whether a proportion with one case or none gets an interval that holds for so few.
    pub(super) fn allows_for_few_cases(&self) -> bool {
        use IntervalForm::{Exact, KornGraubard, Skewed};
        let form: Option<IntervalForm> = self.variance.confidence.rule.form;
        self.found.kind == Kind::Proportion && matches!(form, None | Some(Skewed | KornGraubard | Exact))
    }

    /// The number of units in the smallest mean of a function, if that mean is of only some of them.
    pub(super) fn smallest_part(&self) -> Option<usize> {
        self.found.fewest().filter(|&fewest| fewest < self.domain.elements.len())
    }

    /// The logit's lower limit is too high for a single case: it holds the truth in as few as 87% of samples.
    pub(super) fn has_one_case(&self) -> bool {
        let is_alone = |cases: usize| cases == 1 || cases + 1 == self.domain.elements.len();
        let is_share: bool = self.found.kind == Kind::Proportion && proportion::is_inside(self.found.value);
        is_share && is_alone(self.found.values.iter().filter(|&&value| value == 1.0).count())
    }

    fn has_cases_in_few_clusters(&self) -> bool {
        let Support { units, certain, .. } = self.evidence.support;
        let is_clustered: bool = self.domain.elements.len().saturating_sub(certain) >= 2 * units;
        if self.found.kind != Kind::Proportion || !is_clustered {
            return false;
        }
        let survey = &self.variance.survey;
        let holders: usize =
            survey.support(survey.last_part(), &self.units_with(f64::from(self.found.value < 0.5))).units;
        holders <= FEW_CLUSTERS && 2 * holders <= units
    }
}
