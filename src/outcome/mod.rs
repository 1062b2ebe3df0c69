//! What a run gives. Serialised, these types are the JSON output.

mod analysis;
mod audit;
mod difference;
mod inspection;
mod planning;
mod table;

use indexmap::IndexMap;
use serde::Serialize;

use crate::diagnostic::{Diagnostic, join};
pub use crate::sampling::evaluation::Simulation;
use crate::seed::Seed;
pub use analysis::{Coefficient, Model, Test};
pub use audit::{Audit, AuditTarget, Books, Finding, Tested};
pub use difference::{
    Change, DataChange, Difference, EstimateChange, PartChange, PrecisionChange, SampleChange, StratumChange,
    StratumSizes,
};
pub use inspection::{Balance, Inspection, Overlap, Response, ResponseClass, Spread, WeightingStep};
pub use planning::{Recommendation, Target};
pub(crate) use table::Position;
pub use table::Table;

/// The results of a plan. `Display` gives them as text.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Outcome {
    /// The seed, if the plan has or needs one.
    pub seed: Option<u64>,
    /// The text that the seed was made from, if it was not given as a number.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seed_text: Option<String>,
    /// The population.
    pub frame: FrameSummary,
    /// The sample.
    pub sample: SampleSummary,
    /// The final weights.
    pub weights: Option<WeightSummary>,
    /// The strata of the first stage, in sorted order.
    pub strata: Vec<Stratum>,
    /// For `optimal` boundaries: the most by which others could lower the variance, as a share of it. Zero proves them best.
    pub optimality_gap: Option<f64>,
    /// One for each variable, domain and category of each `target` statement.
    pub targets: Vec<Target>,
    /// The designs of each `recommend` statement, the best first.
    pub recommendations: Vec<Recommendation>,
    /// One for each variable, domain and category of each `estimate` statement.
    pub estimates: Vec<Estimate>,
    /// One for each domain of each `fit` statement.
    pub models: Vec<Model>,
    /// One for each variable of each `test` statement.
    pub tests: Vec<Test>,
    /// One for each `table` statement.
    pub tables: Vec<Table>,
    /// The plan and the conclusions of an audit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub audit: Option<Audit>,
    /// One for each design that is evaluated or compared.
    pub evaluations: Vec<Evaluation>,
    /// One for each `inspect` statement.
    pub inspections: Vec<Inspection>,
    /// The files that were written, as the plan names them.
    pub saved: Vec<String>,
    /// Legal but unwise choices, and doubts about the results.
    pub warnings: Vec<Diagnostic>,
    /// How many surveys come before the one that `sample`, `weights` and `strata` describe.
    #[serde(skip)]
    pub(crate) earlier_surveys: usize,
    /// Whether the sample has sizes and no units.
    #[serde(skip)]
    pub(crate) is_planned: bool,
    /// Whether the outcome may show labels where version 0.1 showed codes.
    #[serde(skip)]
    pub(crate) is_relabelled: bool,
}

/// The size of the frame.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct FrameSummary {
    /// The population size N: the rows that `keep` leaves.
    pub rows: Option<usize>,
    /// The rows of the file.
    pub rows_read: Option<usize>,
}

/// The drawn sample.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct SampleSummary {
    /// The number of sampled units.
    pub size: Option<usize>,
    /// Under targets, what the sample is expected to cost.
    pub cost: Option<f64>,
    /// No allocation on these strata that meets the targets costs less. Under a given size or budget it is for the precision
    /// that is reached.
    pub lower_bound: Option<f64>,
    /// The number of units in each cluster, if the targets have decided it.
    pub per_cluster: Option<usize>,
    /// For a second phase, the size of the first. The other figures, and the strata, are those of the second.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub first_phase: Option<usize>,
    /// The selection method of each stage.
    pub methods: Vec<String>,
    /// Whether the weights are the inverses of the true probabilities, and not of close approximations.
    pub exact_probabilities: Option<bool>,
    /// The sampled rows of the frame, ascending and counted from 0. They are not in the JSON.
    #[serde(skip)]
    pub rows: Vec<usize>,
    /// The final weight of each of those rows. They are not in the JSON.
    #[serde(skip)]
    pub weights: Vec<f64>,
}

/// The final weights of the units that carry any.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct WeightSummary {
    /// The smallest weight.
    pub min: Option<f64>,
    /// The largest weight.
    pub max: Option<f64>,
    /// The sum of the weights.
    pub sum: f64,
    /// Kish's effective sample size: the square of their sum, over the sum of their squares. Ineligible units do not count.
    pub effective_size: f64,
    /// The sampled units that responded, once that is known.
    pub respondents: Option<usize>,
    /// The sampled units that turned out to be ineligible, if any did.
    pub ineligible: Option<usize>,
    /// Whether `adjust`, `trim` or `calibrate` has changed the design weights.
    pub adjusted: bool,
    /// The response rate of the whole survey, once it is known who responded.
    pub response_rate: Option<ResponseRate>,
}

/// An unweighted response rate, over all stages and phases.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ResponseRate {
    /// The product of the rates of all the rounds.
    pub rate: f64,
    /// Its name in AAPOR's Standard Definitions: `RR4` if some units are of unknown eligibility, and otherwise `RR2`.
    pub definition: String,
    /// The number of times that units were asked, such as 2 for households and then their members.
    pub rounds: usize,
}

impl ResponseRate {
    /// The definition of a rate that allows for so many units of unknown eligibility.
    pub(crate) fn definition_with(unknown: usize) -> &'static str {
        if unknown > 0 { "RR4" } else { "RR2" }
    }
}

/// One stratum.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Stratum {
    /// Its values and ranges, with " / " between.
    pub label: String,
    /// The units that it holds.
    #[serde(rename = "N")]
    pub population_size: Option<usize>,
    /// The units drawn from it.
    #[serde(rename = "n")]
    pub sample_size: Option<usize>,
    /// The boundary below it, or for the lowest stratum its smallest value.
    pub lower: Option<f64>,
    /// Its upper boundary, which it includes.
    pub upper: Option<f64>,
    /// For a box, the boundaries below and above it in each variable. An open end has none.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub ranges: IndexMap<String, [Option<f64>; 2]>,
}

/// One estimate with its precision.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// Such as `mean` or `total`.
    pub statistic: String,
    /// The share of the population at or below a quantile.
    pub p: Option<f64>,
    /// The numbers in the brackets of `poverty` or `share_ratio`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub arguments: Vec<f64>,
    /// The column or expression.
    pub variable: String,
    /// The name that `label=` gives it.
    pub label: Option<String>,
    /// The value whose share this is, for a proportion of a categorical column.
    pub category: Option<String>,
    /// The value of each `by` column.
    pub domain: IndexMap<String, String>,
    /// The `where` condition.
    #[serde(rename = "where")]
    pub condition: Option<String>,
    /// The variable of `standardize=`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub standardized: Option<String>,
    /// The number of plausible values that it combines, if it uses any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub plausible_values: Option<usize>,
    /// `ratio` or `odds_ratio`, if `versus` or `since` gives that in place of a difference.
    #[serde(rename = "as", skip_serializing_if = "Option::is_none")]
    pub contrast: Option<String>,
    /// In a table with tests, the other columns of its block whose estimates are significantly lower. Each is named by
    /// its levels.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub exceeds: Vec<Vec<String>>,
    /// The domain whose estimate is subtracted from this one's.
    pub versus: Option<String>,
    /// The plan whose estimate is subtracted from this one's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub since: Option<String>,
    /// The survey's `name=`. In a plan with several surveys, one without a name is called by its file.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub survey: Option<String>,
    /// The value of the variable of each loop around the statement.
    #[serde(rename = "loop")]
    pub turns: IndexMap<String, String>,
    /// Such as `hajek` or `ht`.
    pub estimator: String,
    /// Such as `taylor` or `var_app`.
    pub variance_method: String,
    /// The method at each stage.
    pub stage_variance_methods: Vec<String>,
    /// What the plain variance was multiplied by, to allow for calibration to totals that are many for the sample.
    pub leverage_correction: Option<f64>,
    /// Whether the variance includes a term for a trend along the list or across the map.
    pub allows_for_trend: bool,
    /// Whether the variance is an approximation under this design, even for a total.
    pub variance_approximate: bool,
    /// The point estimate. It is NaN, and `null` in JSON, for a domain that has none; `caution` or `suppressed` says why.
    pub estimate: f64,
    /// Its estimated variance.
    pub variance: Option<f64>,
    /// Its standard error.
    pub se: Option<f64>,
    /// The confidence interval. The open end of a one-sided one is infinite, and `null` in JSON.
    pub ci: Option<[f64; 2]>,
    /// How the interval is formed: `t`, `skewed`, `log`, `logit`, `fisher`, `korn_graubard`, `exact`, `woodruff` or `stringer`.
    pub interval: Option<String>,
    /// Whether the interval for skewed data has moved a limit outwards.
    pub widened: bool,
    /// `upper` or `lower`, if only that limit was asked for.
    pub side: Option<String>,
    /// The interval's confidence level.
    pub level: f64,
    /// The interval's degrees of freedom.
    pub df: Option<usize>,
    /// For a difference, the chance of one so large if there is none in the population.
    pub p_value: Option<f64>,
    /// The standard error over the size of the estimate.
    pub cv: Option<f64>,
    /// The variance over that of simple random sampling with as many units.
    pub deff: Option<f64>,
    /// The sampled units in the domain.
    pub n: usize,
    /// The further units of the domain that `missing=drop` leaves out.
    pub dropped: usize,
    /// All the units that `missing=drop` leaves out of this variable's table, including those without a domain.
    pub dropped_from_table: usize,
    /// Why a figure is withheld or may not hold. A warning says more.
    pub caution: Option<Caution>,
    /// Whether `suppress` has withheld its figures.
    pub suppressed: bool,
    /// Whether `flag` has marked it.
    pub flagged: bool,
    /// The number of its statement's step in the plan.
    #[serde(skip)]
    pub(crate) statement: usize,
    #[serde(skip)]
    pub(crate) position: Position,
    /// The items behind Stringer's bound.
    #[serde(skip)]
    pub(crate) tested: Option<Tested>,
    /// Whether it is the first row of its table.
    #[serde(skip)]
    pub(crate) starts_table: bool,
}

/// What is wrong with one row of estimates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Caution {
    /// The domain has no sampled unit with a value, and so no estimate.
    Empty,
    /// The estimate is undefined, as a ratio with a denominator of zero is.
    Undefined,
    /// The sample does not show the standard error.
    NoError,
    /// The sample is too skewed for the interval.
    Skewed,
    /// Too few units decide the interval.
    FewUnits,
    /// The variance is likely to be too small.
    Understated,
}

impl Caution {
    /// Its name in JSON and in saved estimates.
    pub fn name(self) -> &'static str {
        match self {
            Caution::Empty => "empty",
            Caution::Undefined => "undefined",
            Caution::NoError => "no_error",
            Caution::Skewed => "skewed",
            Caution::FewUnits => "few_units",
            Caution::Understated => "understated",
        }
    }
}

/// The start of a title, such as "mean of income".
fn quantity(statistic: &str, variable: &str) -> String {
    match (statistic, variable) {
        ("total", "1") | ("value", "count()") => "number of units".to_owned(),
        _ => format!("{statistic} of {variable}"),
    }
}

/// What follows a variable in a title.
fn scope(category: &Option<String>, domain: &IndexMap<String, String>, condition: &Option<String>) -> String {
    let mut scope: String = category.iter().map(|category| format!(" = {category}")).collect();
    for (place, (name, value)) in domain.iter().enumerate() {
        scope += &format!("{} {name} = {value}", if place == 0 { " for" } else { "," });
    }
    scope.extend(condition.iter().map(|condition| format!(" where {condition}")));
    scope
}

impl Outcome {
    pub(crate) fn whole_seed(&self) -> Option<Seed> {
        self.seed.map(|number| Seed { number, text: self.seed_text.clone() })
    }
}

impl Estimate {
    /// What is estimated, in words.
    pub(crate) fn title(&self) -> String {
        self.title_with("")
    }

    /// The title, with words such as " by region" after the variable.
    pub(crate) fn title_with(&self, breakdown: &str) -> String {
        let numbers: Vec<f64> =
            self.p.filter(|_| self.statistic == "quantile").into_iter().chain(self.arguments.clone()).collect();
        let brackets: String = if numbers.is_empty() { String::new() } else { format!("({})", join(numbers)) };
        let standardised: &str = if self.standardized.is_some() { "standardised " } else { "" };
        let mut title: String = match &self.label {
            Some(label) => format!("{label}{breakdown}{}", scope(&self.category, &self.domain, &None)),
            None => {
                let quantity: String = quantity(&format!("{standardised}{}{brackets}", self.statistic), &self.variable);
                format!("{quantity}{breakdown}{}", scope(&self.category, &self.domain, &self.condition))
            }
        };
        let contrast: Option<String> = self.contrast.as_ref().map(|name| name.replace('_', " "));
        if let Some(base) = &self.versus {
            title += &contrast.as_ref().map_or(format!(" versus {base}"), |name| format!(", {name} versus {base}"));
        }
        let change: String = match contrast {
            Some(name) => format!(
                "change, as {},",
                if name == "ratio" || self.versus.is_some() { "a ratio" } else { "an odds ratio" }
            ),
            None => "change".to_owned(),
        };
        match (&self.since, &self.survey) {
            (Some(earlier), Some(survey)) => format!("{change} in the {title} from {earlier} to survey {survey}"),
            (Some(earlier), None) => format!("{change} in the {title} since {earlier}"),
            (None, Some(survey)) => format!("{title}, in survey {survey}"),
            (None, None) => title,
        }
    }
}

/// The precision of a design, from the frame's own values.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Evaluation {
    /// The design's name, if it has one.
    pub design: Option<String>,
    /// Such as `mean` or `total`.
    pub statistic: String,
    /// The share of the population at or below a quantile.
    pub p: Option<f64>,
    /// The column or expression.
    pub variable: String,
    /// The value whose share this is, for a proportion of a categorical column.
    pub category: Option<String>,
    /// The value of each `by` column.
    pub domain: IndexMap<String, String>,
    /// The `where` condition.
    #[serde(rename = "where")]
    pub condition: Option<String>,
    /// Such as `hajek` or `ht`.
    pub estimator: String,
    /// The statistic in the whole frame.
    pub truth: f64,
    /// The expected sample size.
    pub n: f64,
    /// The share of the sample that is expected to respond, if the figures allow for `response=`.
    pub response: Option<f64>,
    /// The estimator's variance by formula, where there is one.
    pub variance: Option<f64>,
    /// Whether that formula is exact.
    pub exact: bool,
    /// The estimator's bias by formula, where there is one.
    pub bias: Option<f64>,
    /// The variance over that of simple random sampling with as many units.
    pub deff: Option<f64>,
    /// The size of a simple random sample with the same mean square error. That is the simulation's, if there is one and
    /// the formula is not exact.
    pub srs_size: Option<f64>,
    /// In `compare`, the first design's mean square error over this one's.
    pub relative_efficiency: Option<f64>,
    /// The precision by simulation, if `reps` is given.
    pub simulation: Option<Simulation>,
    /// The numbers in the brackets of `poverty` or `share_ratio`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub arguments: Vec<f64>,
    /// The variable of `standardize=`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub standardized: Option<String>,
    /// The variance by formula with a guess at what that omits, to rank designs by.
    #[serde(skip)]
    pub(crate) rough_variance: Option<f64>,
}

impl Evaluation {
    /// Whether `srs_size` comes from the simulation.
    pub(crate) fn is_judged_by_simulation(&self) -> bool {
        self.simulation.is_some() && !(self.exact && self.variance.is_some())
    }

    /// What is estimated, in words.
    pub(crate) fn subject(&self) -> String {
        self.subject_with("")
    }

    pub(crate) fn subject_with(&self, breakdown: &str) -> String {
        let Self { statistic, p, arguments, variable, category, domain, condition, standardized, .. } = self.clone();
        Estimate { statistic, p, arguments, variable, category, domain, condition, standardized, ..Estimate::default() }
            .title_with(breakdown)
    }

    pub(crate) fn title(&self) -> String {
        self.design.as_ref().map_or(self.subject(), |design| format!("{} under `{design}`", self.subject()))
    }
}
