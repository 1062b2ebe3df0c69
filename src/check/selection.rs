//! `order by` and `select`, which ends a stage.

use super::Checker;
use super::arguments::Bound;
use super::expression::Names;
use super::typed::{Action, Allocation, Key, Method, Rule, Selection, Size, Stage, Stratification, Term};
use crate::catalogue::{Entry, Family};
use crate::diagnostic::wording::join;
use crate::diagnostic::{Code, Span};
use crate::formula::Variable;
use crate::frame::Reading;
use crate::syntax::ast::{self, Call, Expr};

/// The design statements since the last `select`.
#[derive(Clone, Default)]
pub struct Draft {
    pub keywords: Vec<(&'static str, Span)>,
    pub strata: Stratification,
    pub allocation: Option<Allocation>,
    pub order: Vec<Key>,
}

impl Draft {
    fn place_of(&self, keyword: &str) -> Option<Span> {
        self.keywords.iter().find(|earlier| earlier.0 == keyword).map(|earlier| earlier.1)
    }

    pub fn has_strata(&self) -> bool {
        !self.strata.terms.is_empty() || self.strata.take_all.is_some()
    }
}

impl Checker<'_> {
    pub(super) fn order(&mut self, keys: &[ast::Key]) -> Option<Action> {
        let key =
            |key: &ast::Key| Key { variable: self.variable(&key.variable, Reading::Any), descending: key.descending };
        self.draft.order = keys.iter().map(key).collect();
        None
    }

    pub(super) fn select(&mut self, call: &Call, options: &Bound<'_>) -> Option<Action> {
        let allocation: Allocation = self.sized_allocation(options);
        let stage: Option<Stage> = self.method(Family::Selection, call).map(|bound| {
            let method: Method = self.selection_method(&bound).unwrap_or(Method::Srs);
            let mut order: Vec<Key> = self.draft.order.clone();
            if let Some(span) = self.draft.place_of("order").filter(|_| !bound.entry.properties.follows_order) {
                let help: &str = "remove it, or select by a method that follows the list, such as `moving`";
                self.error(Code::NoEffect, format!("the order makes no difference to `{}`", bound.name()), help, span);
                order.clear();
            }
            if matches!(allocation.rule, Rule::TwoWay(_)) {
                self.check_two_way(&allocation, &bound);
            }
            let selection: Selection =
                Selection { name: bound.name(), method, size: self.size_measure(&bound, options), span: options.span };
            Stage { strata: self.draft.strata.clone(), allocation, order, selection }
        });
        self.end_stage(stage.clone());
        stage.map(|stage| Action::Select(Box::new(stage)))
    }

    fn check_two_way(&self, allocation: &Allocation, method: &Bound<'_>) {
        let rule: &str = allocation.rule.name();
        if !matches!(&self.draft.strata.terms[..], [] | [Term { cut: None, .. }, Term { cut: None, .. }]) {
            let help: &str = "write `stratify A, B`; `derive` can turn a number into classes";
            self.error(
                Code::Misfit,
                format!("`{rule}` needs strata from two categorical variables"),
                help,
                allocation.span,
            );
        }
        if method.name() != "srs" || !self.stages.is_empty() {
            self.error(
                Code::Misfit,
                format!("`{rule}` is derived for simple random sampling within the cells of a first stage"),
                "write `select srs`",
                method.span,
            );
        }
    }

    fn size_measure(&self, method: &Bound<'_>, options: &Bound<'_>) -> Option<Variable> {
        let size: &Expr = options.get("size")?;
        if !method.entry.properties.takes_size {
            let able = Family::Selection.entries().iter().filter(|entry| entry.properties.takes_size).map(Entry::name);
            let help: String = format!("remove `size=`, or select by {}", join(able));
            self.error(
                Code::Misfit,
                format!("`{}` gives every unit of a stratum the same probability", method.name()),
                help,
                size.span,
            );
        }
        Some(self.variable(size, Reading::Number))
    }

    pub(super) fn end_stage(&mut self, stage: Option<Stage>) {
        self.draft = Draft::default();
        self.stages.push(stage);
    }

    /// A plan may stop at its strata.
    pub(super) fn finish_draft(&mut self) {
        for span in ["allocate", "order"].into_iter().filter_map(|keyword| self.draft.place_of(keyword)) {
            self.error(
                Code::NoEffect,
                "no `select` follows this statement",
                "end the design with one, such as `select srs n=100`",
                span,
            );
        }
        if self.draft.has_strata() {
            self.steps.push((Action::Stratify(self.draft.strata.clone()), self.draft.strata.span));
        }
    }

    /// The stage's allocation, with the default rule if none is given, and its sample size.
    fn sized_allocation(&self, options: &Bound<'_>) -> Allocation {
        let default = || {
            let rule: Rule = self.draft.strata.cut_variable().cloned().map_or(Rule::Proportional, Rule::Neyman);
            Allocation { rule, least: None, most: None, size: Size::Implied, span: options.span }
        };
        let mut allocation: Allocation = self.draft.allocation.clone().unwrap_or_else(default);
        if self.draft.allocation.is_some() && self.draft.strata.terms.is_empty() && self.broken.is_empty() {
            self.error(
                Code::Order,
                "there are no strata to allocate to",
                "add a `stratify` statement, or remove this one",
                allocation.span,
            );
        }
        let implies_size: bool = matches!(allocation.rule, Rule::Each(_) | Rule::Sizes(_) | Rule::SizesFile(_));
        match options.get("n") {
            Some(size) => allocation.size = Size::Given(self.variable_in(size, Reading::Number, Names::Locals(&["N"]))),
            None if implies_size || self.broken.contains(&"allocate") || self.has_error_in(options.span) => {}
            None => self.error(Code::Argument, "`select` needs a sample size", "add one, as in `n=100`", options.span),
        }
        allocation
    }

    fn has_error_in(&self, span: Span) -> bool {
        self.diagnostics
            .borrow()
            .iter()
            .filter_map(|diagnostic| diagnostic.span)
            .any(|place| (span.start..span.end).contains(&place.start))
    }

    fn selection_method(&self, bound: &Bound<'_>) -> Option<Method> {
        let formula = |value: &Expr, locals: &[&str]| self.variable_in(value, Reading::Number, Names::Locals(locals));
        Some(match bound.name() {
            "moving" => match (bound.get("M"), bound.get("H")) {
                (Some(length), None) => Method::Moving(formula(length, &["N", "n"])),
                (None, Some(strata)) => Method::MovingLike(formula(strata, &["N", "n"])),
                _ if self.has_error_in(bound.span) => return None,
                _ => {
                    self.error(
                        Code::Argument,
                        "`moving` needs one of `M` and `H`",
                        "write `moving(M=3N/n)` or `moving(H=8)`",
                        bound.span,
                    );
                    return None;
                }
            },
            "sequential" => match bound.get("b")? {
                list if self.is_list(list) => {
                    Method::SequentialList(self.numbers(&self.value(list), list, "a positive number", |b| b > 0.0)?)
                }
                horizon => Method::Sequential(formula(horizon, &["i", "N", "n"])),
            },
            "cube" => Method::Cube {
                variables: bound.all("variables").map(|variable| self.variable(variable, Reading::Any)).collect(),
                pooled: bound
                    .get("landing")
                    .map_or(Some(true), |landing| self.choice(landing, &[("pooled", true), ("separate", false)]))?,
            },
            _ => Method::Srs,
        })
    }
}
