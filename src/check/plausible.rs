//! Columns with several plausible values, or several imputations.

use super::{Checker, Names};
use crate::catalogue::{Function, Keyword, Word};
use crate::diagnostic::{Code, Span};
use crate::formula::Variable;
use crate::frame::Reading;
use crate::ir::{Plausible, Query};
use crate::syntax::ast::Expr;

fn uses(variable: &Variable, name: &str) -> bool {
    variable.formula.columns().iter().any(|used| used.name == name)
}

impl Checker<'_> {
    /// A later file's column hides a derived one.
    fn is_plausible(&self, name: &str) -> bool {
        self.columns.derived.contains_key(name) && self.columns.plausible.iter().any(|column| column.name == name)
    }

    /// The versions of a derived column, if it has several or is made from a column that has.
    pub(super) fn plausible_values(&self, value: &Expr) -> Option<Vec<Variable>> {
        let version = |value: &Expr| self.variable_in(value, Reading::Any, Names::Derivation);
        let is_dependent: bool = value.names().into_iter().any(|name| self.is_plausible(name));
        let Some(call) = value.call_of(Function::Plausible.name()) else {
            let variable: Variable = is_dependent.then(|| version(value))?;
            if variable.formula.is_random() {
                let help = "derive the random values in a column of their own";
                self.error(Code::Misfit, "random values cannot be drawn for each plausible value", help, value.span);
            }
            return Some(vec![variable]);
        };
        let bound = self.bind(Function::Plausible, &call.arguments, call.span);
        let values: Vec<Variable> =
            bound.all("values").flat_map(Expr::items).map(|it| self.variable(it, Reading::Any)).collect();
        if values.len() < 2 || is_dependent {
            let message = "`plausible` takes two or more ordinary columns";
            self.first_error(Code::Argument, message, "name one column for each plausible value", call.span);
        }
        Some(values)
    }

    pub(super) fn refuse_plausible(&self, name: &str, span: Span) {
        if self.is_plausible(name) && !self.keyword.is_some_and(|word| word.is_analysis() || word == Keyword::Derive) {
            let message =
                format!("`{name}` has several plausible values, and this statement needs one value for each unit");
            self.error(Code::Misfit, message, "use the column in an estimate, a model, a test or a table", span);
        }
    }

    /// The columns with plausible values that a query uses, directly or through other such columns.
    pub(super) fn plausible_in(&self, query: &Query, span: Span) -> Vec<Plausible> {
        let mut needed: Vec<Plausible> = Vec::new();
        for column in self.columns.plausible.iter().rev().filter(|column| self.is_plausible(&column.name)) {
            let mut users = query.all_variables().into_iter().chain(needed.iter().flat_map(|later| &later.values));
            if users.any(|variable| uses(variable, &column.name)) {
                needed.insert(0, column.clone());
            }
        }
        let mut several = needed.iter().filter(|column| column.values.len() > 1);
        if let Some(first) = several.next()
            && let Some(other) = several.find(|other| other.values.len() != first.values.len())
        {
            let [one, two] = [first, other].map(|column| format!("`{}` has {}", column.name, column.values.len()));
            let help = "give them equally many, in the same order, since they are used in pairs";
            self.error(Code::Misfit, format!("{one} plausible values, but {two}"), help, span);
        }
        needed
    }
}
