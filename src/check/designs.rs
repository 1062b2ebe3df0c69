//! Named designs, and `evaluate` and `compare`.

use super::arguments::Bound;
use super::selection::Draft;
use super::typed::{Action, Candidate, Evaluation, Stage};
use super::{Checker, DESIGN_KEYWORDS};
use crate::diagnostic::wording::suggest;
use crate::diagnostic::{Code, Span};
use crate::limits;
use crate::syntax::ast::{Name, Query, Statement};

impl Checker<'_> {
    /// A named design starts afresh, and leaves the plan's own as it was.
    pub(super) fn design(&mut self, name: &Name, statements: &[Statement]) -> Option<Action> {
        let own: (Draft, Vec<Option<Stage>>, usize) =
            (std::mem::take(&mut self.draft), std::mem::take(&mut self.stages), self.steps.len());
        for statement in statements {
            match statement.kind.keyword() {
                keyword if DESIGN_KEYWORDS.contains(&keyword) => self.statement(statement),
                keyword => self.error(
                    Code::Order,
                    format!("`{keyword}` is not part of a design"),
                    "move it out of the braces",
                    statement.span,
                ),
            }
        }
        if self.stages.is_empty() || !self.draft.keywords.is_empty() {
            self.error(
                Code::Order,
                format!("the design `{name}` does not end with `select`"),
                "add one, such as `select srs n=100`",
                name.span,
            );
        }
        let stages: Vec<Option<Stage>> = std::mem::replace(&mut self.stages, own.1);
        self.draft = own.0;
        self.steps.truncate(own.2);
        if self.designs.insert(name.text.clone(), stages).is_some() {
            self.error(Code::Repeated, format!("there is already a design `{name}`"), "choose another name", name.span);
        }
        None
    }

    fn named(&self, name: &Name) -> Vec<Option<Stage>> {
        if !self.designs.contains_key(&name.text) && !self.broken.contains(&"design") {
            let names: Vec<&str> = self.designs.keys().map(String::as_str).collect();
            let help: String = if names.is_empty() {
                format!("define it first: design {name} {{ select srs n=100 }}")
            } else {
                suggest(&name.text, &names)
            };
            self.error(Code::UnknownWord, format!("there is no design `{name}`"), help, name.span);
        }
        self.designs.get(&name.text).cloned().unwrap_or(vec![None])
    }

    pub(super) fn use_design(&mut self, name: &Name, span: Span) -> Option<Action> {
        if !self.stages.is_empty() || !self.draft.keywords.is_empty() {
            self.error(
                Code::Repeated,
                "the plan already has a design",
                "remove the other one, or set them side by side with `compare`",
                span,
            );
        }
        (self.stages, self.used) = (self.named(name), Some(name.text.clone()));
        self.steps.extend(self.stages.iter().flatten().map(|stage| (Action::Select(Box::new(stage.clone())), span)));
        None
    }

    /// Without names, it is the plan's own design that is evaluated.
    pub(super) fn evaluate(&self, names: &[Name], query: &Query, options: &Bound<'_>) -> Option<Action> {
        if let Some(by) = query.by.first() {
            self.error(
                Code::Misfit,
                format!("`{}` takes one domain", options.name()),
                "name it with `where` in place of `by`",
                by.span,
            );
        }
        let replicates: Option<usize> = options.get("reps").and_then(|reps| self.whole(reps, 2, limits::REPLICATES));
        if let Some(name) = names.first().filter(|_| self.has("listing")) {
            self.error(
                Code::Order,
                "named designs draw from the first frame",
                "move this statement above the later stage's `frame`",
                name.span,
            );
        }
        let candidate = |name: &Name| {
            let stages: Vec<Option<Stage>> = self.named(name);
            Some(Candidate {
                name: Some(name.text.clone()),
                query: self.query(query, options, &stages)?,
                stages: Some(stages.into_iter().flatten().collect()),
            })
        };
        let own = || {
            Some(Candidate { name: self.used.clone(), stages: None, query: self.query(query, options, &self.stages)? })
        };
        let candidates: Vec<Option<Candidate>> =
            if names.is_empty() { vec![own()] } else { names.iter().map(candidate).collect() };
        let candidates: Vec<Candidate> = candidates.into_iter().collect::<Option<_>>()?;
        let variable = |candidate: &Candidate| candidate.query.variables.first().map(|variable| variable.name.clone());
        if candidates.windows(2).any(|pair| variable(&pair[0]) != variable(&pair[1])) {
            self.error(
                Code::Argument,
                "these designs have different default variables",
                "name the variable with `of`",
                query.statistic.span,
            );
        }
        Some(Action::Evaluate(Evaluation { candidates, replicates }))
    }
}
