//! What a run gives. Serialised, these types are the JSON output.

use indexmap::IndexMap;
use serde::Serialize;

use crate::Diagnostic;

/// The results of a plan. `Display` gives them as text.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Outcome {
    /// The seed, if the plan has or needs one.
    pub seed: Option<u64>,
    /// The population.
    pub frame: FrameSummary,
    /// The sample.
    pub sample: SampleSummary,
    /// The strata of the first stage, in sorted order.
    pub strata: Vec<Stratum>,
    /// One for each variable, domain and category of each `estimate` statement.
    pub estimates: Vec<Estimate>,
    /// One for each design that is evaluated or compared.
    pub evaluations: Vec<Evaluation>,
    /// One for each `inspect` statement.
    pub inspections: Vec<Inspection>,
    /// The files that were written, as the plan names them.
    pub saved: Vec<String>,
    /// Legal but unwise choices, and doubts about the results.
    pub warnings: Vec<Diagnostic>,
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
    /// The selection method of each stage.
    pub methods: Vec<String>,
    /// The sampled rows of the frame, ascending and counted from 0. They are not in the JSON.
    #[serde(skip)]
    pub rows: Vec<usize>,
    /// The weight of each of those rows. They are not in the JSON.
    #[serde(skip)]
    pub weights: Vec<f64>,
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
}

/// One estimate with its precision.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// Such as `mean` or `total`.
    pub statistic: String,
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
    /// Such as `taylor` or `var_app`.
    pub variance_method: String,
    /// The point estimate.
    pub estimate: f64,
    /// Its estimated variance.
    pub variance: Option<f64>,
    /// Its standard error.
    pub se: Option<f64>,
    /// The confidence interval.
    pub ci: Option<[f64; 2]>,
    /// The interval's confidence level.
    pub level: f64,
    /// The interval's degrees of freedom.
    pub df: Option<usize>,
    /// The standard error over the size of the estimate.
    pub cv: Option<f64>,
    /// The variance over that of simple random sampling with as many units.
    pub deff: Option<f64>,
    /// The sampled units in the domain.
    pub n: usize,
}

impl Estimate {
    /// What is estimated, in words.
    pub(crate) fn title(&self) -> String {
        let category = self.category.iter().map(|category| format!(" = {category}"));
        let domain = self
            .domain
            .iter()
            .enumerate()
            .map(|(place, (name, value))| format!("{} {name} = {value}", if place == 0 { " for" } else { "," }));
        let condition = self.condition.iter().map(|condition| format!(" where {condition}"));
        format!("{} of {}", self.statistic, self.variable)
            + &category.chain(domain).chain(condition).collect::<String>()
    }
}

/// The precision of a design.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Evaluation {}

/// The answer to an `inspect` statement.
#[derive(Clone, Debug, Serialize)]
#[serde(tag = "what", rename_all = "lowercase")]
#[non_exhaustive]
pub enum Inspection {
    /// The inclusion probabilities.
    #[non_exhaustive]
    Probabilities {
        /// One for each unit of the population, in frame order.
        pi: Vec<f64>,
        /// The bias of the mean is at most this many standard errors of simple random sampling.
        c_alpha: Option<f64>,
        /// The mean length of list over which the sample is kept in step.
        mean_horizon: Option<f64>,
    },
}
