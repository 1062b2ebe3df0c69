//! The precision that a design must have.

use super::query::Query;
use crate::diagnostic::Span;
use crate::formula::Variable;

#[derive(Clone, Debug)]
pub struct Target {
    /// Its level is that of a margin.
    pub query: Query,
    pub goal: Goal,
    pub deff: f64,
    /// Between the survey's variable and the frame's.
    pub correlation: f64,
    pub assumption: Option<Assumption>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Goal {
    Cv(f64),
    Margin(f64),
    /// That of an axis of boxes which have no target: a standard error in proportion to its spread.
    Implied,
}

/// What stands in for a variable that the frame lacks. The query's own variable is each unit's expected value.
#[derive(Clone, Debug)]
pub struct Assumption {
    /// What the plan calls the variable.
    pub name: Option<String>,
    /// None for a proportion, whose spread follows from it.
    pub deviation: Option<Variable>,
    /// The correlation between the units of a cluster.
    pub icc: Option<f64>,
}

impl Target {
    pub fn variables(&self) -> Vec<&Variable> {
        let mut variables: Vec<&Variable> = self.query.all_variables();
        variables.extend(self.assumption.iter().flat_map(|own| &own.deviation));
        variables
    }
}

/// The book values of an audit.
#[derive(Clone, Debug)]
pub struct Amounts {
    pub book: Variable,
    /// The items that are taken whatever their amount.
    pub take_all: Option<Variable>,
}
