//! The sample size of a `select`: `n`, `rate` or `cv`, and the expected response.

use super::arguments::Bound;
use super::{Checker, Names};
use crate::catalogue::{Keyword, SelectionName, Word};
use crate::diagnostic::Code;
use crate::formula::Variable;
use crate::frame::Reading;
use crate::ir::{Allocation, Rule, Size};
use crate::syntax::ast::Expr;

impl Checker<'_> {
    /// The stage's allocation, with the default rule if none is given, and its sample size.
    pub(super) fn sized_allocation(
        &self,
        method: Option<SelectionName>,
        options: &Bound<'_>,
        measure: Option<&Variable>,
    ) -> Allocation {
        let draft = &self.design.draft;
        let default: Rule = draft.strata.cut_variable().cloned().map_or(Rule::Proportional, Rule::Neyman);
        let mut allocation = draft.allocation.clone().unwrap_or(Allocation::new(default, options.span));
        if draft.allocation.is_some() && draft.strata.terms.is_empty() && self.broken.is_empty() {
            let help = "add a `stratify` statement, or remove this one";
            self.error(Code::Order, "there are no strata to allocate to", help, allocation.span);
        }
        let implies_size: bool = allocation.rule.implies_size();
        allocation.size = match ["n", "rate", "cv"].map(|option| options.get(option)) {
            [Some(size), None, None] => Size::Given(self.variable_in(size, Reading::Number, Names::Locals(&["N"]))),
            [None, Some(rate), None] => Size::Rate(self.fraction(rate)),
            [None, None, Some(cv)] => {
                let has_formula =
                    method.is_none_or(|method| method.properties().fixed_size && !method.properties().replaces);
                if !has_formula || implies_size || allocation.rule.is_two_way() || !self.design.stages.is_empty() {
                    let message = "`cv=` needs one stage of fixed size, drawn without replacement, and a rule that shares n among the strata";
                    self.error(Code::Misfit, message, "give `n=`, and see what it achieves with `evaluate`", cv.span);
                }
                self.precision(cv, options, measure).unwrap_or(Size::Rate(1.0))
            }
            [None, None, None]
                if implies_size || self.is_broken(Keyword::Allocate) || self.has_error_in(options.span) =>
            {
                Size::Implied
            }
            _ => {
                let help = "give one of `n=100`, `rate=0.1` and `cv=0.02 on COL`";
                self.error(Code::Argument, "`select` needs one sample size", help, options.span);
                Size::Implied
            }
        };
        allocation.response = options.get("response").map_or(1.0, |rate| self.fraction(rate));
        allocation.fractional = method.is_some_and(|method| !method.properties().fixed_size);
        self.check_optimal(&allocation, implies_size);
        if self.design.stages.iter().flatten().any(|stage| matches!(stage.allocation.size, Size::Precision { .. })) {
            let help = "give that stage `n=`, and see what the whole design achieves with `evaluate`";
            let message = "the `cv=` of the stage before would leave out the variance of this one";
            self.error(Code::Misfit, message, help, options.span);
        }
        allocation
    }

    fn fraction(&self, value: &Expr) -> f64 {
        self.number_where(value, "a fraction above 0 and up to 1", |fraction| fraction > 0.0 && fraction <= 1.0)
            .unwrap_or(1.0)
    }

    fn precision(&self, cv: &Expr, options: &Bound<'_>, measure: Option<&Variable>) -> Option<Size> {
        let named = options.variable_of("cv").map(|variable| self.design_variable(variable, Reading::Number));
        let Some(variable) = named.or_else(|| self.design.draft.strata.cut_variable().cloned()) else {
            self.error(Code::Argument, "`cv=` needs a variable", "write `cv=0.02 on COL`", cv.span);
            return None;
        };
        Some(Size::Precision { cv: self.fraction(cv), variable, measure: measure.cloned() })
    }

    fn check_optimal(&self, allocation: &Allocation, implies_size: bool) {
        let Some(term) = self.design.draft.strata.terms.last().filter(|term| term.is_optimal()) else {
            return;
        };
        let span = allocation.span;
        if implies_size && !self.has_error_in(span) {
            let message = "`optimal` chooses the stratum sample sizes along with the boundaries";
            self.error(Code::Misfit, message, "remove this statement, or choose another cut", span);
        } else if !matches!(&allocation.rule, Rule::Neyman(variable) if variable.to_string() == term.variable.to_string())
        {
            let message = format!("the boundaries are optimal for `neyman({})`, not for this rule", term.variable.name);
            self.error(Code::Provisional, message, "remove this statement to get the least variance", span);
        }
    }
}
