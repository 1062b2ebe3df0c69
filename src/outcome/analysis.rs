//! Models and tests.

use indexmap::IndexMap;
use serde::Serialize;

use super::{Caution, Position, scope};
use crate::catalogue::{ModelName, Word};

/// A regression in one domain.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Model {
    /// `linear`, `logistic` or `poisson`.
    pub family: String,
    /// The column or expression after `of`.
    pub response: String,
    /// The value of each `by` column.
    pub domain: IndexMap<String, String>,
    /// The `where` condition.
    #[serde(rename = "where")]
    pub condition: Option<String>,
    /// The survey's name, as an estimate has it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub survey: Option<String>,
    /// The value of the variable of each loop around the statement.
    #[serde(rename = "loop")]
    pub turns: IndexMap<String, String>,
    /// Such as `taylor` or `jackknife`.
    pub variance_method: String,
    /// The sampled units that the model is fitted to.
    pub n: usize,
    /// The further units of the domain that `missing=drop` leaves out.
    pub dropped: usize,
    /// The degrees of freedom of the design in the domain.
    pub df: Option<usize>,
    /// The confidence level of the intervals.
    pub level: f64,
    /// The number of plausible values that it combines, if it uses any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub plausible_values: Option<usize>,
    /// The intercept first, and then the terms in the order in which they are written.
    pub coefficients: Vec<Coefficient>,
    /// The level of each categorical term that the others are compared with.
    pub references: IndexMap<String, String>,
    /// For each term, the test that all its coefficients are zero. A term that allows no test is left out.
    pub tests: Vec<Test>,
    /// The number of its statement's step in the plan.
    #[serde(skip)]
    pub(crate) statement: usize,
}

/// One coefficient of a model. In a logistic or a Poisson model, its exponential is an odds ratio or a rate ratio.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Coefficient {
    /// The term, or `(intercept)`.
    pub term: String,
    /// The level of a categorical term.
    pub level: Option<String>,
    /// The point estimate.
    pub estimate: f64,
    /// Its standard error.
    pub se: Option<f64>,
    /// The t interval.
    pub ci: Option<[f64; 2]>,
    /// The degrees of freedom of that interval. Plausible values leave fewer than the model has.
    pub df: Option<usize>,
    /// The chance of an estimate so far from zero if the coefficient is zero in the population.
    pub p_value: Option<f64>,
    /// Why the standard error is withheld or may not hold. A warning says more.
    pub caution: Option<Caution>,
}

/// An F test.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Test {
    /// `rao_scott` or `wald`.
    pub method: String,
    /// What is tested, in words.
    pub subject: String,
    /// In a model, the term that is tested.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub term: Option<String>,
    /// The variable whose estimates are compared.
    pub variable: String,
    /// The choice whose shares are compared, for a select-all question.
    pub category: Option<String>,
    /// The variables whose levels are compared.
    pub by: Vec<String>,
    /// In a table, the row that the test is made within.
    pub domain: IndexMap<String, String>,
    /// The value of F.
    pub statistic: f64,
    /// The degrees of freedom of its numerator and of its denominator.
    pub df: [f64; 2],
    /// The chance of so large a statistic if the hypothesis is true.
    pub p_value: f64,
    /// The sampled units that the test rests on.
    pub n: usize,
    /// Why the p-value may not hold. A warning says more.
    pub caution: Option<Caution>,
    /// The position of the first of the estimates that it compares.
    #[serde(skip)]
    pub(crate) position: Position,
}

impl Model {
    /// What is fitted, in words.
    pub(crate) fn title(&self) -> String {
        let family: &str = ModelName::find(&self.family).map_or("", |family| family.entry().phrase);
        let survey: String = self.survey.iter().map(|name| format!(", in survey {name}")).collect();
        format!("{family} of {}{}{survey}", self.response, scope(&None, &self.domain, &self.condition))
    }
}

impl Coefficient {
    pub(crate) fn name(&self) -> String {
        self.level.as_ref().map_or(self.term.clone(), |level| format!("{} = {level}", self.term))
    }
}
