//! The one table of which steps, estimators, statistics and variance methods do not combine, and why. Whatever it
//! does not list combines.

use std::fmt;

use super::estimates::{EstimatorName as E, VarianceName as V};
use super::statements::Keyword as K;
use Feature::*;

/// Something that a statement asks for, or that a survey or a query has.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Feature {
    Statement(K),
    Estimator(E),
    Variance(V),
    /// Anything else, by the words that messages and the reference use for it.
    Named(&'static str),
}

impl Feature {
    const UNWEIGHTED: Self = Estimator(E::Unweighted);
    const WYWIAL: Self = Estimator(E::Wywial);
    pub const ELSEWHERE: Self = Named("a sample that was drawn elsewhere");
    pub const BEGUN_ELSEWHERE: Self = Named("a sample whose first stage or phase was drawn elsewhere");
    pub const GIVEN_REPLICATES: Self = Named("given replicate weights");
    pub const ONLY_REPLICATES: Self = Named("a sample whose strata and clusters are unknown");
    pub const NO_REPLICATES: Self = Named("a sample without given replicate weights");
    pub const SECOND_PHASE: Self = Named("a second phase");
    pub const SAVED_PHASE: Self = Named("a second phase that is read from a file");
    pub const MARKED_PHASE: Self = Named("a second phase that was drawn elsewhere");
    pub const STANDARD: Self = Named("`standardize=`");
    pub const FURTHER_STAGE: Self = Named("a further stage after `sample`");
    pub const ROWS: Self = Named("a sample without clusters that was drawn elsewhere");
    pub const REPLACEMENT: Self = Named("sampling with replacement");
    pub const RANDOM_SIZE: Self = Named("a sample of random size");
    pub const TWO_WAY: Self = Named("a two-way allocation");
    pub const ROTATION: Self = Named("a rotating panel");
    pub const NOT_NESTED: Self = Named("a selection method that cannot be extended");
    /// The catalogue entry of the design or the statistic, or the statement's own condition, rules out what is asked.
    pub const OTHER_DESIGN: Self = Named("a design that it is not made for");
    pub const OTHER_STATISTIC: Self = Named("a statistic that it is not made for");
    pub const FUNCTION_OF_TOTALS: Self = Named("`value`");
    pub const NO_DERIVATIVE: Self = Named("a statistic without a derivative");
    pub const RETURNS: Self = Named("the returns of `observe`");
    pub const WEIGHTING: Self = Named("adjusted weights");
    pub const PERMANENT_NUMBERS: Self = Named("`prn=`");
    pub const PRECISION: Self = Named("a sample size that is chosen to reach a precision");
    pub const BATCH: Self = Named("a further batch");
    pub const RESERVE: Self = Named("a reserve");
    pub const COMPARISON: Self = Named("a comparison with another plan");
    pub const ONE_SIDED_REPLICATES: Self = Named("given replicate weights in only one of the plans");
    pub const CHANGE: Self = Named("`since=`");
    pub const DIFFERENCE: Self = Named("`versus=`");
    pub const CENTRING: Self = Named("`lonely=center`");
    pub const DROPPED_VALUES: Self = Named("`missing=`");
    pub const CHOSEN_METHOD: Self = Named("`using` or `with`");
    pub const INTERVAL: Self = Named("this `interval=`");
    pub const PROPORTION_INTERVAL: Self = Named("an interval for a proportion");
    pub const EXACT: Self = Named("`exact`");
    pub const STRINGER: Self = Named("`stringer`");
}

impl fmt::Display for Feature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Statement(word) => write!(f, "`{word}`"),
            Estimator(word) => write!(f, "`{word}`"),
            Variance(word) => write!(f, "`{word}`"),
            Named(words) => f.write_str(words),
        }
    }
}

/// A row of the table. Nothing that is `asked` goes with any of the `obstacles`.
pub struct Conflict {
    pub asked: &'static [Feature],
    pub obstacles: &'static [Feature],
    pub reason: &'static str,
    pub help: &'static str,
}

macro_rules! conflicts {
    ($($asked:expr, [$($obstacle:ident),*] => $reason:literal, $help:literal;)*) => {
        /// The first row that applies gives the reason.
        pub const CONFLICTS: &[Conflict] =
            &[$(Conflict { asked: &$asked, obstacles: &[$(Feature::$obstacle),*], reason: $reason, help: $help }),*];
    };
}

const FORMULAS: [Feature; 8] = [
    Variance(V::Taylor),
    Variance(V::VarApp),
    Variance(V::Syg),
    Variance(V::DevilleTille),
    Variance(V::Brewer),
    Variance(V::SuccessiveDifference),
    Variance(V::LocalMean),
    Variance(V::Neighbourhood),
];
const RESAMPLING: [Feature; 3] = [Variance(V::Jackknife), Variance(V::Bootstrap), Variance(V::Brr)];
const ESTIMATORS: [Feature; 6] = [
    Estimator(E::Hajek),
    Estimator(E::Ht),
    Feature::UNWEIGHTED,
    Estimator(E::Ratio),
    Estimator(E::Difference),
    Feature::WYWIAL,
];

conflicts! {
    [Statement(K::Target), Statement(K::Compare), Statement(K::Recommend)], [SECOND_PHASE] =>
        "the precision of two phases cannot be worked out from the second alone",
        "remove it, or move it above `subsample` for the first phase";
    [Statement(K::Target), Statement(K::Evaluate), Statement(K::Compare), Statement(K::Recommend)], [ELSEWHERE, BEGUN_ELSEWHERE] =>
        "a design is judged over all the samples that it can give, and a file holds only one of them",
        "remove it, or use it in a plan that draws the sample with `select`";
    [Statement(K::Extend), Feature::RESERVE], [ELSEWHERE] =>
        "the file does not say which units would have been drawn next", "do this in the plan that drew the sample";
    [Statement(K::Evaluate), Statement(K::Extend), Feature::RESERVE], [MARKED_PHASE] =>
        "a condition tells which units were drawn, and not how further units or samples would be",
        "draw the second phase with `stratify` and `select`";
    [Feature::STANDARD], [OTHER_STATISTIC] =>
        "only a mean or a proportion is an average of its values in the classes", "leave out `standardize=`";
    [Estimator(E::Ht), Estimator(E::Ratio), Estimator(E::Difference), Feature::EXACT], [STANDARD] =>
        "it holds for the population as it is, and not for one with other class sizes", "leave out `standardize=`";
    [Statement(K::Evaluate)], [RETURNS] =>
        "only the real sample has returns, so a simulated sample would lack them", "move `evaluate` above `observe`";
    [Statement(K::Subsample)], [REPLACEMENT] =>
        "a unit may appear only once in the first phase",
        "draw the first phase without replacement, such as by `pareto`";
    [Feature::FURTHER_STAGE], [ROWS] =>
        "its rows contain no smaller units to draw from",
        "name the clusters on `sample`, add a frame that lists the units within each row, or write `subsample` first";
    [Feature::PERMANENT_NUMBERS], [SECOND_PHASE] =>
        "a second phase must be drawn independently of the first", "leave out `prn=`";
    [Feature::PRECISION], [SECOND_PHASE] =>
        "this precision would leave out the variance of the first phase", "give `n=`";
    [Feature::TWO_WAY], [OTHER_DESIGN] =>
        "its inclusion probabilities are valid only for simple random sampling at the first stage",
        "write `select srs`";
    [Feature::BATCH], [TWO_WAY] =>
        "the cells that the allocation has chosen fit only the first sample size",
        "write `allocate proportional`, under which `srs` can be extended";
    [Feature::BATCH], [ROTATION] =>
        "the units that would be added belong to the panel's next wave", "raise n on `select`, or leave out `rotate=`";
    [Feature::BATCH], [NOT_NESTED] =>
        "a larger sample would not contain the smaller sample, so the sample cannot be extended",
        "select by `srs`, `with_replacement`, `poisson` or `grts`";
    [Feature::RESERVE], [RANDOM_SIZE] =>
        "each unit is drawn independently, so there is no fixed list of units to use next",
        "add units with `extend`, or select by `srs`";
    [Statement(K::Target), Statement(K::Recommend)], [NO_DERIVATIVE] =>
        "designs are chosen by a formula for the variance, and there is no such formula for a statistic such as \
         a quantile",
        "ask for the share of units below a value near it, as in `proportion of income <= 30000`";
    ESTIMATORS, [FUNCTION_OF_TOTALS] =>
        "the expression already says how each of its totals and means is estimated", "leave out `using`";
    ESTIMATORS, [OTHER_STATISTIC] =>
        "the estimator is defined for a single total or mean, and not for this statistic", "leave out `using`";
    [Feature::UNWEIGHTED, Feature::WYWIAL], [SECOND_PHASE, FURTHER_STAGE, GIVEN_REPLICATES] =>
        "the estimator ignores the weights, which are needed for the variance of the earlier draw", "leave out `using`";
    [Feature::UNWEIGHTED, Feature::WYWIAL], [WEIGHTING] =>
        "the estimator ignores the weights, so the weighting would have no effect", "leave out `using`";
    [Feature::WYWIAL], [OTHER_DESIGN] =>
        "its groups have known shares only under simple random sampling of units", "draw by `select srs`, or leave out `using`";
    [Feature::WYWIAL], [CHANGE] =>
        "each sample forms its own groups, so the covariance of the two estimates is unknown", "leave out `using`";
    FORMULAS, [ONLY_REPLICATES] =>
        "a variance formula needs the strata and the primary sampling units", "leave out `with`";
    FORMULAS, [OTHER_DESIGN] =>
        "the formula assumes joint inclusion probabilities that this design does not have", "leave out `with`";
    RESAMPLING, [ONLY_REPLICATES] =>
        "new replicates are made by resampling the primary sampling units within their strata", "leave out `with`";
    RESAMPLING, [SAVED_PHASE] =>
        "replicates must resample the first phase, but the file holds only the units of the second phase",
        "leave out `with`, or write `save replicates` in the plan that has `subsample`";
    [Feature::COMPARISON], [SAVED_PHASE] =>
        "the file does not say which units of the first phase the other sample shares",
        "compare with the plan that has `subsample`";
    RESAMPLING, [UNWEIGHTED, WYWIAL] =>
        "replicates differ only in their weights, which this estimator ignores", "leave out `with`";
    RESAMPLING, [TWO_WAY] =>
        "replicates within cells cannot show the variance of the random cell sizes", "leave out `with`";
    [Variance(V::Brr)], [RANDOM_SIZE] =>
        "balanced half-samples need exactly two units from each stratum", "leave out `with`";
    [Variance(V::Replicates)], [NO_REPLICATES] =>
        "this method takes its replicate weights from the file of `sample`", "leave out `with`";
    [Variance(V::Jackknife), Variance(V::Bootstrap), Variance(V::Brr), Variance(V::Replicates)], [CENTRING] =>
        "replicate weights cannot centre a stratum with one sampled unit on the mean of the other strata",
        "write `lonely=collapse`";
    [Feature::COMPARISON], [REPLACEMENT] =>
        "a unit that is drawn several times cannot be paired with its draws in the other sample",
        "make each estimate separately, in its own plan";
    [Feature::COMPARISON], [ONE_SIDED_REPLICATES] =>
        "replicates give a covariance only if each has a counterpart in the other sample",
        "make each estimate separately, in its own plan";
    [Feature::INTERVAL], [CHANGE, DIFFERENCE] =>
        "a difference can be negative, so its interval is `t` or `skewed`", "leave out `interval=`";
    [Feature::PROPORTION_INTERVAL], [OTHER_STATISTIC] =>
        "its limits assume an estimate that lies between 0 and 1", "leave out `interval=`";
    [Feature::EXACT], [SECOND_PHASE, WEIGHTING, OTHER_DESIGN] =>
        "exact limits need a simple random sample of units, without strata or weighting",
        "write `interval=korn_graubard`, which allows for the design";
    [Feature::STRINGER], [OTHER_STATISTIC] =>
        "Stringer's bound applies only to the total of the errors", "write `estimate total of book - audit`";
    [Feature::STRINGER], [SECOND_PHASE, OTHER_DESIGN] =>
        "Stringer's bound needs a fixed number of items, drawn in proportion to book value",
        "draw them in one stage, as in `select systematic n=100 size=book`";
    [Feature::STRINGER], [WEIGHTING] =>
        "Stringer's bound needs the design weight of every item, unadjusted",
        "leave out the weighting, and count an item that could not be tested as wholly in error";
    [Feature::STRINGER], [CHOSEN_METHOD] =>
        "Stringer's bound has no choice of estimator or variance method",
        "leave out `using` and `with`";
    [Feature::STRINGER], [DROPPED_VALUES] =>
        "Stringer's bound would treat a dropped item as correct",
        "leave out `missing=`, and count an item that could not be tested as wholly in error";
}

/// A conflict that a plan has met. The checker may put the plan's own words in the place of the general ones.
pub struct Refusal {
    pub asked: Feature,
    pub obstacle: String,
    pub reason: &'static str,
    pub help: String,
}

impl Refusal {
    /// Names the obstacle more exactly, if it is the `general` one.
    pub fn naming(self, general: Feature, exact: String) -> Self {
        if self.obstacle == general.to_string() { Self { obstacle: exact, ..self } } else { self }
    }
}

impl Feature {
    /// Why this feature does not go with those that are `present`, or nothing if it does.
    pub fn refusal(self, present: &[Feature]) -> Option<Refusal> {
        CONFLICTS.iter().filter(|row| row.asked.contains(&self)).find_map(|row| {
            let obstacle = row.obstacles.iter().find(|obstacle| present.contains(obstacle))?;
            Some(Refusal { asked: self, obstacle: obstacle.to_string(), reason: row.reason, help: row.help.to_owned() })
        })
    }
}
