//! The variables that tell how large the units of a frame are.

use super::design::{Stage, Term};
use super::query::{Proxies, Query};
use crate::catalogue::{Function, Word};
use crate::formula::{Formula, Operator, Variable};

impl Proxies {
    /// The size variables of a design. A cluster's size is the sum of a variable over its rows, or their number.
    pub fn of_stages<'a>(stages: impl Iterator<Item = &'a Stage> + Clone) -> Self {
        let mut columns: Vec<Variable> = Vec::new();
        for stage in stages.clone() {
            let Stage { strata, order, selection, .. } = stage;
            let mut named: Vec<Variable> = Vec::new();
            named.extend(strata.terms.iter().filter(|term| term.cut.is_some()).flat_map(Term::axes).cloned());
            named.extend(selection.size.iter().chain(order.keys.iter().map(|key| &key.variable)).cloned());
            named.extend(strata.take_all.iter().flat_map(compared_with_numbers));
            columns.extend(
                named.into_iter().filter_map(|size| if strata.cluster.is_empty() { Some(size) } else { summed(size) }),
            );
        }
        let first: Option<&Stage> = stages.clone().next();
        let key: Option<&Variable> = first.and_then(|stage| stage.order.keys.first()).map(|key| &key.variable);
        Self {
            columns,
            has_counts: first.is_some_and(|stage| !stage.strata.cluster.is_empty()),
            order: key.map(|key| key.formula.to_string()),
            ..Self::default()
        }
    }

    pub fn is_empty(&self) -> bool {
        self.columns.is_empty() && !self.has_counts
    }
}

impl Query {
    /// The proxies that the query would have if the plan drew this stage.
    pub fn proxies_with(&self, stage: &Stage) -> Proxies {
        let mut proxies = Proxies::of_stages([stage].into_iter());
        proxies.columns.extend(self.denominator().cloned());
        proxies.columns.retain(|_| !self.name.entry().statistic.is_share);
        proxies
    }
}

fn part_of(whole: &Variable, formula: &Formula) -> Variable {
    Variable { formula: formula.clone(), name: formula.to_string(), span: whole.span }
}

/// What a condition requires to be above a number.
fn compared_with_numbers(condition: &Variable) -> Vec<Variable> {
    let mut found: Vec<Variable> = Vec::new();
    condition.formula.visit(&mut |part| match part {
        Formula::Binary(Operator::Greater | Operator::AtLeast, larger, _)
        | Formula::Binary(Operator::Less | Operator::AtMost, _, larger)
            if !larger.columns().is_empty() =>
        {
            found.push(part_of(condition, larger));
        }
        _ => {}
    });
    found
}

/// The x of `sum(x)`.
fn summed(size: Variable) -> Option<Variable> {
    let Formula::Call(Function::Sum, arguments) = &size.formula else { return None };
    Some(part_of(&size, arguments.first()?))
}
