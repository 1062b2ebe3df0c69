//! The conditions on the figures of a run: `assert`, `suppress` and `flag`.

use super::{Checker, Names};
use crate::catalogue::Keyword;
use crate::diagnostic::Code;
use crate::formula::Variable;
use crate::frame::{Reading, Use};
use crate::ir::{Action, Asserted, SampleId, StrataId};
use crate::syntax::ast::Expr;

/// These names hide a constant of the same name. The other names of an assertion give way to such a constant.
const RESERVED: [&str; 5] = ["N", "n", "estimate", "se", "cv"];
const OF_ESTIMATES: [&str; 7] = ["estimate", "df", "lower", "upper", "ci_lower", "ci_upper", "p_value"];
const OF_EVALUATIONS: [&str; 6] = ["truth", "bias", "variance", "mse", "coverage", "efficiency"];
const OF_BOTH: [&str; 3] = ["se", "cv", "deff"];

impl Checker<'_> {
    pub(super) fn assert(&self, condition: &Expr) -> Action {
        let further = OF_ESTIMATES.iter().chain(&OF_BOTH).chain(&OF_EVALUATIONS).copied();
        let further = further.filter(|name| !RESERVED.contains(name) && !self.constants.contains_key(*name));
        let locals: Vec<&str> = RESERVED.into_iter().chain(further).collect();
        let variable = self.variable_in(condition, Reading::Flag, Names::Locals(&locals));
        let first =
            |names: &[&str]| variable.formula.columns().into_iter().find(|used| names.contains(&used.name.as_str()));
        if let Some(used) = first(&["n"]) {
            self.require_sample("n", used.span);
        }
        let about = match (first(&OF_ESTIMATES), first(&OF_EVALUATIONS), first(&OF_BOTH)) {
            (Some(used), Some(other), _) => {
                let message = format!("`{}` belongs to an estimate, and `{}` to an evaluation", used.name, other.name);
                self.error(Code::Misfit, message, "write a separate `assert` for each", other.span);
                Asserted::Design
            }
            (None, Some(used), _) => self.latest_evaluation(used),
            (None, None, Some(used)) if self.outline.estimates == 0 && self.state.has_evaluation => {
                self.latest_evaluation(used)
            }
            (Some(used), ..) | (_, _, Some(used)) => {
                self.require_estimate(&used.name, used.span);
                self.plan.estimates().next_back().map_or(Asserted::Design, |(id, _)| Asserted::Estimates(id))
            }
            (None, None, None) => Asserted::Design,
        };
        let planned = self.plan.steps.iter().rposition(|step| matches!(step.action, Action::Plan { .. }));
        let about =
            if let (Asserted::Design, Some(step)) = (about, planned) { Asserted::Plan(StrataId(step)) } else { about };
        let sample: Option<SampleId> = self.plan.subject.survey().map(|survey| survey.sample);
        Action::Assert { table: self.table(), sample, about, condition: variable }
    }

    fn latest_evaluation(&self, used: &Use) -> Asserted {
        if !self.state.has_evaluation {
            let help = "put an `evaluate` statement before it";
            self.error(Code::Order, format!("`{}` needs an evaluation", used.name), help, used.span);
        }
        Asserted::LatestEvaluation
    }

    /// The condition of `suppress` or `flag`.
    pub(super) fn release_rule(&self, condition: &Expr) -> Variable {
        let further = ["cases", "lower", "upper"].into_iter().filter(|name| !self.constants.contains_key(*name));
        let locals: Vec<&str> = ["n", "estimate", "se", "cv", "df", "deff"].into_iter().chain(further).collect();
        self.variable_in(condition, Reading::Flag, Names::Locals(&locals))
    }

    /// A rule that no estimate follows would leave the figures above it in the open.
    pub(super) fn check_release_rules(&self) {
        for (keyword, rules) in [(Keyword::Suppress, &self.suppress), (Keyword::Flag, &self.flag)] {
            let is_idle =
                (self.outline.estimates > 0 || self.outline.has_tables) && self.outline.idle_rules.contains(&keyword);
            if let Some(rule) = rules.last().filter(|_| is_idle) {
                let message = format!("`{keyword}` applies to the estimates after it, and there are none");
                self.error(Code::NoEffect, message, "move it above the `estimate` statements", rule.span);
            }
        }
    }
}
