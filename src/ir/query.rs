//! What is estimated, and how.

use crate::catalogue::{EstimatorName, StatisticName, VarianceName, Word};
use crate::diagnostic::Span;
use crate::formula::Variable;
use crate::sampling::estimation::{Degrees, IntervalRule, Known, Side};
use crate::sampling::statistics::{self, Expression};
use crate::sampling::variance::{Recipe, Replication};

#[derive(Clone, Debug)]
pub struct Query {
    pub name: StatisticName,
    /// The level of a quantile.
    pub p: Option<f64>,
    pub measures: Vec<Measure>,
    pub denominator: Option<Variable>,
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
}

/// A function of totals and means.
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
    pub is_mean: bool,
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

/// An `estimate` statement.
#[derive(Clone, Debug)]
pub struct Request {
    pub query: Query,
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
            p: None,
            measures: Vec::new(),
            denominator: None,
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
        measured.chain(&self.denominator).chain(&self.by).chain(&self.filter).chain(&self.book).collect()
    }

    /// The estimator that uses nothing but the weights.
    pub fn plain_estimator(&self) -> EstimatorName {
        if self.name.entry().statistic.is_total { EstimatorName::Ht } else { EstimatorName::Hajek }
    }

    /// Stratification after selection changes only the weights, and then applies the plain estimator.
    pub fn estimator(&self) -> EstimatorName {
        if self.using == EstimatorName::Wywial { self.plain_estimator() } else { self.using }
    }

    /// Whether the estimate uses the known size of the population.
    pub fn needs_population(&self) -> bool {
        statistics::named(self.name, self.estimator(), f64::NAN, None).is_some_and(|statistic| statistic.needs_size())
    }

    pub fn is_random(&self) -> bool {
        matches!(self.variance.recipe.replication, Some(Replication::Bootstrap(_)))
    }
}
