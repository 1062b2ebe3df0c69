//! `order by` and `select`, which ends a stage.

use super::Checker;
use super::arguments::Bound;
use super::expression::Names;
use super::typed::{Action, Allocation, Key, Method, Order, Rule, Selection, Stage, Stratification, Term};
use crate::catalogue::{Entry, Family, Properties};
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
    pub order: Order,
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
    pub(super) fn order(&mut self, keys: &[ast::Key], serpentine: bool) -> Option<Action> {
        let key = |key: &ast::Key| Key {
            variable: self.design_variable(&key.variable, Reading::Any),
            descending: key.descending,
        };
        self.draft.order = Order { keys: keys.iter().map(key).collect(), serpentine };
        None
    }

    pub(super) fn select(&mut self, call: &Call, options: &Bound<'_>) -> Option<Action> {
        let method: Option<Bound<'_>> = self.method(Family::Selection, call);
        let size: Option<Variable> =
            self.design_option(method.as_ref(), options, "size", |properties| properties.takes_size);
        let numbers: Option<Variable> =
            self.design_option(method.as_ref(), options, "prn", |properties| properties.takes_prn);
        let start: Option<f64> = options
            .get("start")
            .and_then(|start| self.number_where(start, "a number from 0 up to 1", |point| (0.0..1.0).contains(&point)));
        if let Some(start) = options.get("start").filter(|_| numbers.is_none()) {
            self.error(
                Code::Misfit,
                "`start=` is where permanent random numbers are read from",
                "add `prn=COL`, or remove it",
                start.span,
            );
        }
        let allocation: Allocation = self.sized_allocation(method.as_ref(), options, size.as_ref());
        let stage: Option<Stage> = method.map(|bound| {
            let method: Method = self.selection_method(&bound).unwrap_or(Method::Srs);
            let mut order: Order = self.draft.order.clone();
            if let Some(span) = self.draft.place_of("order").filter(|_| !bound.entry.properties.follows_order) {
                let help: &str = "remove it, or select by a method that follows the list, such as `moving`";
                self.error(Code::NoEffect, format!("the order makes no difference to `{}`", bound.name()), help, span);
                order = Order::default();
            }
            if matches!(allocation.rule, Rule::TwoWay(_)) {
                self.check_two_way(&allocation, &bound, numbers.is_some());
            }
            let selection: Selection = Selection {
                name: bound.name(),
                method,
                size,
                permanent: numbers.map(|numbers| (numbers, start.unwrap_or(0.0))),
                span: options.span,
            };
            Stage { strata: self.draft.strata.clone(), allocation, order, selection }
        });
        self.end_stage(stage.clone());
        stage.map(|stage| Action::Select(Box::new(stage)))
    }

    fn check_two_way(&self, allocation: &Allocation, method: &Bound<'_>, has_numbers: bool) {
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
        if method.name() != "srs" || has_numbers || !self.stages.is_empty() {
            self.error(
                Code::Misfit,
                format!("`{rule}` is derived for simple random sampling within the cells of a first stage"),
                "write `select srs`",
                method.span,
            );
        }
    }

    /// An option that only some methods take.
    fn design_option(
        &self,
        method: Option<&Bound<'_>>,
        options: &Bound<'_>,
        option: &str,
        takes: fn(&Properties) -> bool,
    ) -> Option<Variable> {
        let value: &Expr = options.get(option)?;
        if let Some(method) = method.filter(|method| !takes(&method.entry.properties)) {
            let able = Family::Selection.entries().iter().filter(|entry| takes(&entry.properties)).map(Entry::name);
            self.error(
                Code::Misfit,
                format!("`{}` takes no `{option}=`", method.name()),
                format!("remove it, or select by {}", join(able)),
                value.span,
            );
        }
        Some(self.design_variable(value, Reading::Number))
    }

    pub(super) fn cluster(&mut self, columns: &[Expr]) -> Option<Action> {
        self.draft.strata.cluster = columns.iter().map(|column| self.variable(column, Reading::Label)).collect();
        None
    }

    pub(super) fn end_stage(&mut self, stage: Option<Stage>) {
        self.draft = Draft::default();
        self.stages.push(stage);
    }

    /// A plan may stop at its strata.
    pub(super) fn finish_draft(&mut self) {
        for span in ["allocate", "order", "cluster"].into_iter().filter_map(|keyword| self.draft.place_of(keyword)) {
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

    pub(super) fn has_error_in(&self, span: Span) -> bool {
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
                variables: bound
                    .all("variables")
                    .map(|variable| self.design_variable(variable, Reading::Any))
                    .collect(),
                pooled: bound
                    .get("landing")
                    .map_or(Some(true), |landing| self.choice(landing, &[("pooled", true), ("separate", false)]))?,
            },
            "systematic" => Method::Systematic,
            "chromy" => Method::Chromy,
            "bernoulli" | "poisson" => Method::Poisson,
            "pareto" => Method::Pareto,
            "sampford" => Method::Sampford,
            "maxent" => Method::MaximumEntropy,
            "brewer" => Method::Brewer,
            "with_replacement" => Method::WithReplacement,
            "local_pivotal" => Method::LocalPivotal(
                bound.all("variables").map(|axis| self.design_variable(axis, Reading::Number)).collect(),
            ),
            _ => Method::Srs,
        })
    }
}
