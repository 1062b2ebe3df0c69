//! What is estimated, and how.

use super::model::Model;
use super::weighting::Weighting;
use crate::catalogue::{EstimatorName, Second, StatisticName, VarianceName, Word};
use crate::diagnostic::Span;
use crate::formula::Variable;
use crate::sampling::estimation::{Contrast, Degrees, IntervalRule, Known, Side};
use crate::sampling::statistics::{self, Expression};
use crate::sampling::variance::{Recipe, Replication};

#[derive(Clone, Debug)]
pub struct Query {
    pub name: StatisticName,
    /// The numbers in the statistic's brackets. Quantiles have one for each level.
    pub arguments: Vec<f64>,
    /// Whether it is the `summary` of a table, whose statistics depend on the type of each variable.
    pub is_summary: bool,
    pub measures: Vec<Measure>,
    /// The variable after `to`.
    pub second: Option<Variable>,
    pub standard: Option<Standard>,
    /// The columns with plausible values that it may use, in the order in which they were derived.
    pub plausible: Vec<Plausible>,
    /// The step that the regression estimator adds to the weighting.
    pub calibration: Option<Box<Weighting>>,
    pub by: Vec<Variable>,
    pub filter: Option<Variable>,
    pub using: EstimatorName,
    pub regrouping: Option<Regrouping>,
    pub auxiliary: Option<Auxiliary>,
    pub variance: Variance,
    pub interval: IntervalRule,
    /// The book values of Stringer's bound.
    pub book: Option<Variable>,
    pub proxies: Proxies,
    pub drop_missing: bool,
    /// For each measure, whether the design and the weighting fix its estimate.
    pub known: Vec<Known>,
    /// Whether each of its domains is made of whole strata.
    pub follows_strata: bool,
}

/// What follows `of`.
#[derive(Clone, Debug)]
pub enum Measure {
    Variable(Variable),
    Function(Smooth),
    Model(Model),
}

/// The population that `standardize=` names.
#[derive(Clone, Debug)]
pub struct Standard {
    pub variable: Variable,
    pub sizes: Vec<f64>,
    /// The level that each size is for. Without them the sizes are in the order of the variable's levels.
    pub levels: Option<Vec<String>>,
}

/// A column that has several versions.
#[derive(Clone, Debug)]
pub struct Plausible {
    pub name: String,
    /// One for each version. A column that is derived from others with plausible values has one for them all.
    pub values: Vec<Variable>,
}

/// A function of totals, means and other statistics.
#[derive(Clone, Debug)]
pub struct Smooth {
    pub name: String,
    pub expression: Expression,
    pub summaries: Vec<Summary>,
}

#[derive(Clone, Debug)]
pub struct Summary {
    pub variable: Variable,
    pub filter: Option<Variable>,
    /// The second variable of a statistic is the next summary, which is a total that the expression does not use.
    pub statistic: StatisticName,
    pub arguments: Vec<f64>,
}

/// A variable whose total the frame gives.
#[derive(Clone, Debug)]
pub struct Auxiliary {
    pub variable: Variable,
    /// The query's domains, in the frame's columns.
    pub by: Vec<Variable>,
    pub filter: Option<Variable>,
}

/// What may tell the sizes of the units outside the sample. The first that the design leaves skewed is used.
#[derive(Clone, Debug, Default)]
pub struct Proxies {
    /// Variables of the frame's rows. One that does not turn out to be an amount is passed over, unless it `is_named`.
    pub columns: Vec<Variable>,
    /// Whether `proxy=` names the column.
    pub is_named: bool,
    /// Whether the clusters' numbers of rows come after those.
    pub has_counts: bool,
    /// The variable that the first stage follows along its list.
    pub order: Option<String>,
    /// Whether the weights may stand for another number of units than the frame has.
    pub is_relative: bool,
    /// The variables whose totals the estimate reproduces already.
    pub calibrated: Vec<String>,
}

/// What becomes of a request's estimates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Purpose {
    Estimates,
    Model,
    /// They are only tested for a difference between the domains.
    Test,
    /// They are one block of a table. If it has tests, the last so many `by` variables are `compared`.
    Cells {
        compared: usize,
        has_letters: bool,
        shows_errors: bool,
    },
}

/// An `estimate`, `fit` or `test` statement, or a part of a `table`.
#[derive(Clone, Debug)]
pub struct Request {
    pub purpose: Purpose,
    pub query: Query,
    /// How `versus=` and `since=` compare.
    pub contrast: Contrast,
    pub label: Option<String>,
    /// The domain that the others are compared with.
    pub versus: Option<Versus>,
    pub suppress: Vec<Variable>,
    pub flag: Vec<Variable>,
    /// What the rows call their survey, and the value of the variable of each loop around the statement.
    pub survey: Option<String>,
    pub turns: indexmap::IndexMap<String, String>,
}

#[derive(Clone, Debug)]
pub struct Versus {
    pub level: String,
    pub span: Span,
}

impl Measure {
    pub fn name(&self) -> &str {
        match self {
            Self::Variable(variable) => &variable.name,
            Self::Function(function) => &function.name,
            Self::Model(model) => &model.response.name,
        }
    }

    /// Whether this statistic of the measure grows with the weights.
    pub fn is_total(&self, statistic: StatisticName) -> bool {
        statistic.entry().statistic.is_total || self.function().is_some_and(|function| function.expression.is_linear())
    }

    pub fn function(&self) -> Option<&Smooth> {
        if let Self::Function(function) = self { Some(function) } else { None }
    }

    pub fn variables(&self) -> Vec<&Variable> {
        match self {
            Self::Variable(variable) => vec![variable],
            Self::Model(model) => model.variables(),
            Self::Function(Smooth { summaries, .. }) => {
                summaries.iter().flat_map(|summary| [&summary.variable].into_iter().chain(&summary.filter)).collect()
            }
        }
    }
}

/// Stratification after selection.
#[derive(Clone, Debug)]
pub struct Regrouping {
    pub variables: Vec<Variable>,
    pub groups: usize,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Variance {
    pub name: VarianceName,
    /// The method of each stage.
    pub names: Vec<VarianceName>,
    pub recipe: Recipe,
    /// Whether it is exactly unbiased for a total under the design.
    pub unbiased: bool,
}

impl Query {
    /// A Horvitz-Thompson total that has no measure and no variance yet.
    pub fn total(degrees: Degrees) -> Self {
        Self {
            name: StatisticName::Total,
            arguments: Vec::new(),
            is_summary: false,
            measures: Vec::new(),
            second: None,
            standard: None,
            plausible: Vec::new(),
            calibration: None,
            by: Vec::new(),
            filter: None,
            using: EstimatorName::Ht,
            regrouping: None,
            auxiliary: None,
            variance: Variance::none(),
            interval: IntervalRule { level: 0.95, side: Side::Both, degrees, form: None },
            book: None,
            proxies: Proxies::default(),
            drop_missing: false,
            known: Vec::new(),
            follows_strata: false,
        }
    }

    pub fn all_variables(&self) -> Vec<&Variable> {
        let measured = self.measures.iter().flat_map(Measure::variables);
        let classes = self.standard.iter().map(|standard| &standard.variable);
        measured.chain(&self.second).chain(&self.by).chain(&self.filter).chain(&self.book).chain(classes).collect()
    }

    /// The variables that its table can evaluate as it stands, with plausible values in the place of what uses them.
    pub fn plain_variables(&self) -> Vec<&Variable> {
        let is_plausible = |name: &str| self.plausible.iter().any(|column| column.name == name);
        let mut all: Vec<&Variable> = self.all_variables();
        all.extend(self.plausible.iter().flat_map(|column| &column.values));
        all.retain(|variable| !variable.formula.columns().iter().any(|used| is_plausible(&used.name)));
        all
    }

    pub fn denominator(&self) -> Option<&Variable> {
        self.second.as_ref().filter(|_| self.name.entry().statistic.second == Some(Second::Denominator))
    }

    pub fn is_quantile(&self) -> bool {
        matches!(self.name, StatisticName::Median | StatisticName::Quantile)
    }

    /// Whether a formula gives the variance of each measure before a sample is drawn.
    pub fn has_derivative(&self) -> bool {
        let summaries = self.measures.iter().filter_map(Measure::function).flat_map(|function| &function.summaries);
        summaries.map(|summary| summary.statistic).chain([self.name]).all(|name| name.entry().statistic.has_derivative)
    }

    /// The estimator that uses nothing but the weights.
    pub fn plain_estimator(&self) -> EstimatorName {
        if self.name.entry().statistic.is_total { EstimatorName::Ht } else { EstimatorName::Hajek }
    }

    /// Stratification after selection and regression change only the weights, and then apply the plain estimator.
    pub fn estimator(&self) -> EstimatorName {
        if matches!(self.using, EstimatorName::Wywial | EstimatorName::Regression) {
            self.plain_estimator()
        } else {
            self.using
        }
    }

    /// Whether the estimate uses the known size of the population.
    pub fn needs_population(&self) -> bool {
        statistics::named(self.name, self.estimator(), &self.arguments, 0)
            .is_some_and(|statistic| statistic.needs_size())
    }

    pub fn is_random(&self) -> bool {
        matches!(self.variance.recipe.replication, Some(Replication::Bootstrap(_)))
    }
}
