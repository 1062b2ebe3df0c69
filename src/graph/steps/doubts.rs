//! Why a variance cannot be estimated, is withheld, or should not be taken at its word.

use super::draw::Drawn;
use super::weigh::Weights;
use crate::diagnostic::wording::count;
use crate::diagnostic::{Code, Diagnostic};
use crate::graph::Context;
use crate::sampling::estimation::{Estimator, Precision, ReplicateError, Statistic, Target};
use crate::sampling::sample::Sample;
use crate::sampling::variance::VarianceError;
use crate::sampling::weighting::WeightingError;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Doubt {
    OneUnit,
    TooFew,
    Negative,
    Unanimous,
    Landing,
    OnlyLanding,
}

impl Doubt {
    pub fn about(
        precision: Precision,
        target: Target<'_>,
        elements: &[u32],
        sample: &Sample,
        weights: &[f64],
    ) -> Option<Self> {
        if precision.variance.is_nan() {
            return Some(Doubt::TooFew);
        }
        if elements.iter().all(|&element| {
            weights[element as usize] == 1.0
                && sample.stages[0].probabilities[sample.stages[0].unit_of_element[element as usize] as usize] == 1.0
        }) {
            return None;
        }
        let unit = |element: &u32| sample.stages[0].unit_of_element[*element as usize];
        let is_quotient: bool = target.estimator != Estimator::Ht || target.statistic == Statistic::Ratio;
        let first: f64 = target.values[elements[0] as usize];
        if is_quotient
            && elements.first().map(unit) == elements.last().map(unit)
            && sample.stages[0].probabilities[unit(&elements[0]) as usize] < 1.0
        {
            Some(Doubt::OneUnit)
        } else if precision.variance < 0.0 {
            Some(Doubt::Negative)
        } else if target.statistic.level().is_some() && precision.variance == 0.0
            || target.statistic == Statistic::Proportion
                && elements.iter().all(|&element| target.values[element as usize] == first)
        {
            Some(Doubt::Unanimous)
        } else {
            Doubt::about_landing(precision.variance, precision.omitted)
        }
    }

    /// `omitted` is the rough size of the landing's variance.
    pub fn about_landing(variance: f64, omitted: f64) -> Option<Self> {
        if omitted > 100.0 * variance {
            Some(Doubt::OnlyLanding)
        } else {
            (omitted > 0.05 * variance).then_some(Doubt::Landing)
        }
    }

    pub fn withholds(self) -> bool {
        !matches!(self, Doubt::Unanimous | Doubt::Landing)
    }

    pub fn warn(self, titles: &str, context: &Context) {
        let simulate: &str =
            "`evaluate .. reps=2000` measures the whole variance, and `with taylor` gives an upper estimate";
        let (reason, help): (&str, &str) = match self {
            Doubt::OneUnit => (
                "there is no standard error, as the domain has one sampled unit or cluster",
                "merge small domains, or stratify by them",
            ),
            Doubt::TooFew => (
                "there is no standard error, as the domain has too few sampled units for this statistic and method",
                "merge small domains, or lower `level`",
            ),
            Doubt::Negative => {
                ("there is no standard error, as the variance estimate is negative", "choose another variance method")
            }
            Doubt::Unanimous => (
                "the standard error is zero only because sampled units have the same value",
                "do not read the interval as certainty",
            ),
            Doubt::Landing => (
                "the variance is too small, as the formula leaves out the cube's landing, which is a large part of this draw",
                simulate,
            ),
            Doubt::OnlyLanding => (
                "there is no standard error, as nearly all the error comes from the cube's landing, which the formula leaves out",
                simulate,
            ),
        };
        context.warn(Code::DoubtfulVariance, format!("{reason}: {titles}"), help);
    }
}

pub fn variance_error(fault: VarianceError, drawn: &Drawn) -> Diagnostic {
    let names = |stage: usize, strata: &[usize]| drawn.names(stage, strata);
    let (code, message, help): (Code, String, &str) = match fault {
        VarianceError::Lonely { stage, strata } => (
            Code::Lonely,
            format!(
                "a variance needs two sampled units in each stratum, and {} only one: {}",
                count(strata.len(), "stratum") + if strata.len() == 1 { " has" } else { " have" },
                names(stage, &strata)
            ),
            if stage == 0 {
                "sample two from each, add `lonely=collapse`, `lonely=center` or `lonely=certainty`, or write `with none`"
            } else {
                "sample two from each, or add `lonely=certainty`, which at a later stage leaves out little if few clusters are drawn"
            },
        ),
        VarianceError::NoNeighbour { stage, stratum } => (
            Code::NoVariance,
            format!("one unit is drawn from {}, and no other stratum shows the spread", names(stage, &[stratum])),
            "sample at least two, add `lonely=collapse` if there are several such strata, or write `with none`",
        ),
        VarianceError::Unmeasurable { stage, stratum } => (
            Code::NoVariance,
            format!(
                "this b gives no usable joint probabilities in {}: its size varies, its probabilities are unequal, or it never draws two neighbours",
                names(stage, &[stratum])
            ),
            "lengthen b and keep it at most N - i, or write `with taylor`, which ignores the order",
        ),
        VarianceError::UsedUp { stage, stratum, units } => (
            Code::NoVariance,
            format!(
                "the design's constraints use up all {units} units that are sampled in or with {}, and leave none to show the spread",
                names(stage, &[stratum])
            ),
            "raise n, use fewer strata or balancing variables, or write `with none`; `evaluate` gives the design's variance",
        ),
    };
    Diagnostic::new(code, message, help)
}

pub fn weighting_error(fault: WeightingError, weights: &Weights) -> Diagnostic {
    match fault {
        WeightingError::EmptyClass(class) => weights.class_error(class),
        _ => Diagnostic::new(
            Code::Calibration,
            "the calibration cannot reach its totals",
            "merge small classes, or widen the bounds",
        ),
    }
}

pub fn replicate_error((replicate, fault): ReplicateError, weights: &Weights) -> Diagnostic {
    let error: Diagnostic = weighting_error(fault, weights);
    Diagnostic {
        message: format!("in replicate {}, {}", replicate + 1, error.message),
        help: format!("{}; or leave out `with`", error.help),
        ..error
    }
}
