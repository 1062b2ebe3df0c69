//! Named designs, and `evaluate` and `compare`.

use std::mem::{replace, take};

use super::Checker;
use super::arguments::Bound;
use super::state::SurveyState;
use crate::catalogue::{Keyword, Phase};
use crate::diagnostic::{Code, Span, suggest};
use crate::ir::{Action, Candidate, Evaluation, SurveyStep};
use crate::limits;
use crate::syntax::ast::{Name, Query, Statement};

impl Checker<'_> {
    /// A named design is a survey of its own. It starts afresh, and leaves the plan's survey as it was.
    pub(super) fn define_design(&mut self, name: &Name, statements: &[Statement]) {
        let fork = self.state.fork(&name.text);
        let state = replace(&mut self.state, fork);
        let plan = take(&mut self.plan);
        let set_aside = take(&mut self.set_aside);
        let derivations = take(&mut self.derivations);
        for statement in statements {
            match statement.keyword.filter(|word| !matches!(word.phase(), Phase::Stage | Phase::Weighting)) {
                Some(other) => {
                    let message = format!("`{other}` is not part of a design");
                    self.error(Code::Order, message, "move it out of the braces", statement.span);
                }
                None => self.statement(statement),
            }
        }
        self.plan = plan;
        self.set_aside = set_aside;
        self.derivations = derivations;
        let design = replace(&mut self.state, state);
        // For a stage that follows a `use`, the table counts as new only if it has changed since this definition.
        self.state.has_new_table &= self.state.has_sample();
        if design.stages.is_empty() || !design.draft.keywords.is_empty() {
            let message = format!("the design `{name}` does not end with `select`");
            self.error(Code::Order, message, "add one, such as `select srs n=100`", name.span);
        }
        if self.named_designs.insert(name.text.clone(), design).is_some() {
            self.error(Code::Repeated, format!("there is already a design `{name}`"), "choose another name", name.span);
        }
    }

    fn named(&self, name: &Name) -> SurveyState {
        if let Some(design) = self.named_designs.get(&name.text) {
            return design.clone();
        }
        if !self.is_broken(Keyword::Design) {
            let names: Vec<&str> = self.named_designs.keys().map(String::as_str).collect();
            let example = format!("define it first: design {name} {{ select srs n=100 }}");
            let help = if names.is_empty() { example } else { suggest(&name.text, &names) };
            self.error(Code::UnknownWord, format!("there is no design `{name}`"), help, name.span);
        }
        let mut unknown = SurveyState::default();
        unknown.add_stage(None);
        unknown
    }

    /// Repeats the steps of a named design in the plan's survey.
    pub(super) fn use_design(&mut self, name: &Name, span: Span) {
        if self.state.has_design() {
            let help = "keep only one design, or compare named designs with `compare`";
            self.error(Code::Repeated, "the plan already has a design", help, span);
        }
        let design = self.named(name);
        self.state.name = Some(name.text.clone());
        self.state.stages.clear();
        let mut weightings = design.steps.into_iter().skip(1);
        for stage in design.stages {
            self.state.add_stage(stage.clone());
            self.draw(stage, span);
            // The step that ends this loop is the draw of the next stage.
            while let Some(SurveyStep::Weigh { weighting, span, .. }) = weightings.next() {
                self.state.weigh(weighting.keyword());
                self.push(Action::Weigh { survey: self.survey(), weighting: *weighting }, span);
            }
        }
    }

    /// Evaluates the named designs, or the plan's own survey if there are no `names`.
    pub(super) fn evaluate(&mut self, names: &[Name], query: &Query, options: &Bound<'_>) -> Option<Action> {
        let replicates = self.whole(options.get("reps"), 2, limits::REPLICATES);
        if let Some(name) = names.first().filter(|_| self.state.has_listing) {
            let help = "move this statement above the later stage's `frame`";
            self.error(Code::Order, "named designs can only draw from the first frame", help, name.span);
        }
        let (regression, standard) = (self.regression_step(query), self.standard(options));
        let candidate = |mut state: SurveyState| {
            state.steps.extend(regression.clone());
            let query = self.standardised(self.query(query, options, &state)?, standard.clone(), options);
            Some(Candidate { query, name: state.name, steps: state.steps })
        };
        let mut candidates: Vec<Option<Candidate>> = Vec::new();
        for name in names {
            let mut design = self.named(name);
            for step in &mut design.steps {
                step.apply_to(self.table());
            }
            candidates.push(candidate(design));
        }
        if names.is_empty() {
            candidates.push(candidate(self.state.clone()));
        }
        let candidates: Vec<Candidate> = candidates.into_iter().collect::<Option<_>>()?;
        let variable = |candidate: &Candidate| candidate.query.measures.first().map(|first| first.name().to_owned());
        if candidates.windows(2).any(|pair| variable(&pair[0]) != variable(&pair[1])) {
            let help = "name the variable with `of`";
            self.error(Code::Argument, "these designs have different default variables", help, query.statistic.span);
        }
        Some(Action::Evaluate { table: self.table(), evaluation: Evaluation { candidates, replicates } })
    }
}
