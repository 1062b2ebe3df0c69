//! Named designs, and `evaluate` and `compare`.

use super::arguments::Bound;
use super::growth::Growth;
use super::selection::Design;
use super::{Checker, Phase};
use crate::catalogue::Keyword;
use crate::diagnostic::{Code, Span, suggest};
use crate::ir::{self, Action, Candidate, Checked, Contender, Evaluation, Stage, Survey};
use crate::limits;
use crate::syntax::ast::{Name, Query, Statement};

impl Checker<'_> {
    /// A named design starts afresh, and leaves the plan's own as it was.
    pub(super) fn define_design(&mut self, name: &Name, statements: &[Statement]) -> Option<Action> {
        let own_design: Design = std::mem::take(&mut self.design);
        let own_plan: Checked = std::mem::take(&mut self.plan);
        let own_growth: Growth = std::mem::take(&mut self.growth);
        for statement in statements {
            match statement.kind.keyword().filter(|keyword| keyword.phase() != Phase::Stage) {
                Some(other) => {
                    let message = format!("`{other}` is not part of a design");
                    self.error(Code::Order, message, "move it out of the braces", statement.span);
                }
                None => self.statement(statement),
            }
        }
        self.plan = own_plan;
        self.growth = own_growth;
        let Design { stages, draft, .. } = std::mem::replace(&mut self.design, own_design);
        if stages.is_empty() || !draft.keywords.is_empty() {
            let message = format!("the design `{name}` does not end with `select`");
            self.error(Code::Order, message, "add one, such as `select srs n=100`", name.span);
        }
        if self.named_designs.insert(name.text.clone(), stages).is_some() {
            self.error(Code::Repeated, format!("there is already a design `{name}`"), "choose another name", name.span);
        }
        None
    }

    fn named(&self, name: &Name) -> Vec<Option<Stage>> {
        if !self.named_designs.contains_key(&name.text) && !self.is_broken(Keyword::Design) {
            let names: Vec<&str> = self.named_designs.keys().map(String::as_str).collect();
            let help = if names.is_empty() {
                format!("define it first: design {name} {{ select srs n=100 }}")
            } else {
                suggest(&name.text, &names)
            };
            self.error(Code::UnknownWord, format!("there is no design `{name}`"), help, name.span);
        }
        self.named_designs.get(&name.text).cloned().unwrap_or(vec![None])
    }

    pub(super) fn use_design(&mut self, name: &Name, span: Span) -> Option<Action> {
        if self.design.is_begun() {
            let help = "remove the other one, or set them side by side with `compare`";
            self.error(Code::Repeated, "the plan already has a design", help, span);
        }
        self.design.name = Some(name.text.clone());
        self.design.stages = self.named(name);
        for stage in self.design.stages.clone().into_iter().flatten() {
            if let Some(action) = self.draw(stage) {
                self.plan.push(action, span);
            }
        }
        None
    }

    /// Without names, it is the plan's own design that is evaluated.
    pub(super) fn evaluate(&self, names: &[Name], query: &Query, options: &Bound<'_>) -> Option<Action> {
        let replicates: Option<usize> = options.get("reps").and_then(|reps| self.whole(reps, 2, limits::REPLICATES));
        if let Some(name) = names.first().filter(|_| self.has(Keyword::Listing)) {
            let help = "move this statement above the later stage's `frame`";
            self.error(Code::Order, "named designs draw from the first frame", help, name.span);
        }
        let candidate = |name: &Name| {
            let stages: Vec<Option<Stage>> = self.named(name);
            let query: ir::Query = self.query(query, options, &stages)?;
            let design = Contender::Named(stages.into_iter().flatten().collect());
            Some(Candidate { name: Some(name.text.clone()), design, query })
        };
        let own = || {
            let Survey { sample, weights, .. } = self.survey();
            let design = Contender::Drawn(sample, weights);
            Some(Candidate {
                name: self.design.name.clone(),
                design,
                query: self.query(query, options, &self.design.stages)?,
            })
        };
        let candidates: Vec<Option<Candidate>> =
            if names.is_empty() { vec![own()] } else { names.iter().map(candidate).collect() };
        let candidates: Vec<Candidate> = candidates.into_iter().collect::<Option<_>>()?;
        let variable = |candidate: &Candidate| candidate.query.measures.first().map(|own| own.name().to_owned());
        if candidates.windows(2).any(|pair| variable(&pair[0]) != variable(&pair[1])) {
            let help = "name the variable with `of`";
            self.error(Code::Argument, "these designs have different default variables", help, query.statistic.span);
        }
        Some(Action::Evaluate { table: self.table(), evaluation: Evaluation { candidates, replicates } })
    }
}
