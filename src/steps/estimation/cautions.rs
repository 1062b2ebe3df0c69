//! The words for each warning about an estimate's interval.

use crate::diagnostic::Code;
use crate::graph::Context;
use crate::outcome::Caution;
use crate::sampling::estimation::IntervalWarning::{self, *};

/// What decides which advice can be followed.
#[derive(Default)]
pub struct Situation {
    /// The sample was drawn elsewhere, so its design cannot be changed.
    pub is_from_file: bool,
    /// The estimates are the coefficients of a model, which share their degrees of freedom.
    pub is_of_model: bool,
    /// The remedy for skewness, which depends on the frame.
    pub skewed_help: String,
}

/// The help for a domain with too few units.
pub fn merge_help(is_from_file: bool) -> &'static str {
    if is_from_file { "merge small domains" } else { "merge small domains, or stratify by them" }
}

pub fn caution(warning: IntervalWarning) -> Caution {
    match warning {
        TooFew | OneUnit | OnlyCertain | Negative | Constant | NoSpread | Cancelled | Tied | OnlyLanding => {
            Caution::NoError
        }
        Landing | Trend | UnknownMethod | FlatStratum | FlatPart | Overfitted | Dominated => Caution::Understated,
        Uneven | OneCase | FewClusters => Caution::FewUnits,
        NotPositive | SkewedForForm | Skewed | SkewedSizes | SkewedList | Giants => Caution::Skewed,
    }
}

/// What is wrong. If the standard error is withheld, this is only the reason for that.
fn reason(warning: IntervalWarning) -> &'static str {
    match warning {
        TooFew => "the domain has too few sampled units for this statistic and method",
        OneUnit => "the domain has only one sampled unit or cluster",
        OnlyCertain => {
            "the domain's sampled units are all certainty units and do not represent its other units, so the \
             estimate may be far off"
        }
        Negative => "the variance estimate is negative",
        Constant => "the sampled units all have the same value, though other units may differ",
        NoSpread => "the sampled values do not vary within strata or weighting classes",
        Cancelled => "the two estimates are perfectly correlated in this sample, so their errors cancel",
        Tied => "tied values make both confidence limits the same",
        OnlyLanding => {
            "nearly all the variance comes from the cube method's landing phase, which the formula leaves out"
        }
        Landing => {
            "the variance is too small, as the formula leaves out the cube method's landing phase, which is a \
             large part of this draw"
        }
        Trend => {
            "the variance is too small, as the values have a trend that differences between neighbouring units \
             do not capture"
        }
        UnknownMethod => {
            "the file does not name its selection method, and the variance is far too small if the sample's size was random"
        }
        FlatStratum => {
            "the variance may be too small, as the sampled units of a stratum with large weights all have the same value"
        }
        FlatPart => {
            "the variance may be too small, as one of the estimates that are combined shows little or no \
             variation"
        }
        Overfitted => {
            "the variance is too small, as the calibration has too many totals for the number of sampled units"
        }
        Dominated => "the variance is too small, as a few extreme units dominate the calibration",
        Uneven => "the interval may be too short, as a few sampled units dominate the variance estimate",
        OneCase => "the interval may be too short, as it rests on a single case",
        FewClusters => "the interval may be too short, as the cases lie in few clusters and may be common in others",
        NotPositive => "the log scale needs an estimate above zero, so the usual interval is given instead",
        SkewedForForm => "the sample is so skewed that this interval may miss the true value too often",
        Skewed => "the sample is so skewed that even a widened interval may miss the true value too often",
        SkewedSizes => {
            "the sampled units or clusters differ so much in size that larger ones may have been missed, and the \
             interval does not allow for those"
        }
        SkewedList => {
            "the sample is skewed and systematic, so its neighbouring units may show far less than its true error"
        }
        Giants => {
            "the design leaves its largest units to chance, and their sizes in the frame predict this variable poorly, so \
             the interval may miss the true value too often"
        }
    }
}

fn help(warning: IntervalWarning, situation: &Situation) -> String {
    let words: &str = match warning {
        Uneven if situation.is_of_model => "merge small categories, or treat the interval's width as a minimum",
        TooFew if situation.is_of_model => {
            "if the model cannot be fitted to some replicate, merge its rare levels, or write `with taylor`"
        }
        FlatStratum | FewClusters if situation.is_from_file => "treat the interval's width as a minimum",
        Dominated if situation.is_from_file => "write `with jackknife`",
        Uneven if situation.is_from_file => "add `df=satterthwaite`, which gives each row its own degrees of freedom",
        TooFew => "merge small domains, or lower `level`",
        OneUnit | OnlyCertain | FlatPart => merge_help(situation.is_from_file),
        Negative => "choose another variance method",
        Constant => {
            "do not read the estimate as exact; for a share, `proportion` gives an interval even if the sample \
             has no cases"
        }
        NoSpread => "do not read the estimate as exact; merge small classes or strata",
        Cancelled => "check that the two estimates are meant to come from the same units and values",
        Tied => "the interval is still valid; the `proportion` of units at or below the tied value is more informative",
        OnlyLanding | Landing => {
            "`evaluate .. reps=2000` simulates the whole variance, and `with taylor` gives an upper estimate"
        }
        Trend => "leave out `with`, as the default variance estimator allows for the trend",
        UnknownMethod => "name the method on `sample`, as in `method=poisson` or `method=systematic`",
        FlatStratum => "sample more units from that stratum, or treat the interval's width as a minimum",
        Overfitted => "calibrate on fewer totals, or write `with jackknife`",
        Dominated => "write `with jackknife`, or select such units with certainty next time",
        Uneven => {
            "add `df=satterthwaite`, which gives each row its own degrees of freedom, or sample more where the weights are largest"
        }
        OneCase => "write `interval=korn_graubard`",
        FewClusters => "sample more clusters, with fewer units in each",
        NotPositive => "leave out `interval=log`",
        SkewedForForm | Skewed | SkewedSizes | SkewedList | Giants => &situation.skewed_help,
    };
    words.to_owned()
}

pub fn warn(warning: IntervalWarning, titles: &str, situation: &Situation, context: &Context) {
    let code: Code = if warning.is_of_skewness() { Code::Skewed } else { Code::DoubtfulVariance };
    let lead: &str = if warning.withholds() { "there is no standard error, as " } else { "" };
    context.warn(code, format!("{lead}{}: {titles}", reason(warning)), help(warning, situation));
}
