//! `fit`: the family, the response and the terms of a model.

use indexmap::IndexMap;

use super::Checker;
use super::arguments::Bound;
use crate::catalogue::{Function, ModelName, StatisticName, Word};
use crate::diagnostic::Code;
use crate::frame::Reading;
use crate::ir::{Action, Measure, Model, ModelTerm, Proxies, Purpose, Request};
use crate::sampling::estimation::Known;
use crate::syntax::ast::{Argument, Expr, ExprKind, Query};

impl Checker<'_> {
    pub(super) fn fit(&mut self, query: &Query, terms: &[Expr], options: &Bound<'_>) -> Option<Action> {
        let family: ModelName = self.method(&query.statistic)?.word;
        let ([response], [_, ..]) = (&query.of[..], terms) else {
            let help = format!("the form is: fit {}", family.entry().usage);
            return self.fail(
                Code::Argument,
                "a model needs one response after `of`, and terms after `on`",
                help,
                options.span,
            );
        };
        let response =
            self.variable(response, if family == ModelName::Logistic { Reading::Flag } else { Reading::Number });
        let mut terms: Vec<ModelTerm> = terms.iter().map(|term| self.model_term(term)).collect();
        self.share_bases(&mut terms);
        // The domains, the variance method and the options are those of a mean.
        let mut mean =
            Query { of: vec![Expr { kind: ExprKind::Number("1".into()), span: response.span }], ..query.clone() };
        mean.statistic.name.text = StatisticName::Mean.to_string();
        mean.statistic.arguments.clear();
        let mut request = Request { purpose: Purpose::Model, ..self.request(&mean, options)? };
        request.query.measures = vec![Measure::Model(Model { family, response, terms })];
        (request.query.known, request.query.proxies) = (vec![Known::No], Proxies::default());
        request.query.plausible = self.plausible_in(&request.query, options.span);
        self.warn_of_unweighted_summaries(&request.query);
        Some(Action::Estimate { survey: self.survey(), request: Box::new(request), since: None })
    }

    /// A variable has one reference level in all its terms, wherever the plan names that level.
    fn share_bases(&mut self, terms: &mut [ModelTerm]) {
        let mut given: IndexMap<String, String> = IndexMap::new();
        for term in terms.iter() {
            for (name, base) in term.names.iter().zip(&term.bases) {
                if let Some(base) = base
                    && given.entry(name.clone()).or_insert(base.clone()) != base
                {
                    let message = format!("`{name}` has two different reference levels");
                    self.error(Code::Argument, message, "give `base=` only once", term.crossing.whole.span);
                }
            }
        }
        for term in terms {
            term.bases = term.names.iter().map(|name| given.get(name).cloned()).collect();
        }
    }

    fn model_term(&mut self, term: &Expr) -> ModelTerm {
        let mut term: Expr = term.clone();
        let (mut names, mut bases): (Vec<String>, Vec<Option<String>>) = (Vec::new(), Vec::new());
        let is_crossed: bool = term.call_of(Function::Cross.name()).is_some();
        for part in if is_crossed { term.operands_mut() } else { vec![&mut term] } {
            let mut name: Option<Expr> = None;
            let mut base: Option<Argument> = None;
            if let ExprKind::Call(call) = &mut part.kind
                && call.name.text == Function::Factor.name()
            {
                base = call.arguments.iter().position(|it| it.is_named("base")).map(|at| call.arguments.remove(at));
                name = call.arguments.first().map(|argument| argument.value.clone());
            }
            let name: &Expr = name.as_ref().unwrap_or(part);
            names.push(if let ExprKind::Name(column) = &name.kind { column.clone() } else { name.to_string() });
            bases.push(base.and_then(|base| self.label(&base.value, "one level of the variable")));
        }
        let crossing = self.crossing(&term, |checker, part| checker.variable(part, Reading::Any));
        ModelTerm { crossing, names, bases }
    }
}
