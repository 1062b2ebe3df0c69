//! Several surveys in one plan. Each `sample` starts afresh from the plan's frame, constants and rules for publishing.

use indexmap::IndexMap;

use super::Checker;
use super::arguments::Bound;
use super::columns::Columns;
use super::state::SurveyState;
use crate::catalogue::{Keyword, Phase};
use crate::diagnostic::{Code, Span, list};
use crate::formula::Formula;
use crate::ir::Subject;
use crate::syntax::ast::{Expr, Statement};

/// What the checker knew before the first survey began.
#[derive(Clone)]
struct Start {
    columns: Columns,
    definitions: IndexMap<String, Formula>,
    named_designs: IndexMap<String, SurveyState>,
    subject: Subject,
    steps: usize,
    statements: usize,
}

#[derive(Default)]
pub struct Surveys {
    /// Whether the plan has more than one, so that each estimate must say which it is from.
    pub are_several: bool,
    /// Whether an earlier survey has drawn its sample.
    pub has_drawn: bool,
    start: Option<Start>,
    /// The statements that lead to the survey at hand. They would make a plan of their own.
    statements: Vec<Statement>,
    /// The `name=` of the survey at hand, and the path of its file.
    name: Option<String>,
    file: Option<String>,
    /// The statements of each named survey that has ended.
    finished: IndexMap<String, Vec<Statement>>,
}

pub fn is_rule(statement: &Statement) -> bool {
    statement.is(Keyword::Suppress) || statement.is(Keyword::Flag)
}

pub fn are_several(statements: &[Statement]) -> bool {
    let is_first =
        |statement: &Statement| statement.keyword.is_some_and(Keyword::draws) || statement.is(Keyword::Sample);
    statements.iter().skip_while(|statement| !is_first(statement)).skip(1).any(|later| later.is(Keyword::Sample))
}

impl Surveys {
    /// What estimates call the survey at hand.
    pub fn label(&self) -> Option<String> {
        let unnamed = || self.file.clone().unwrap_or_else(|| "drawn".to_owned());
        self.name.clone().or_else(|| self.are_several.then(unnamed))
    }
}

impl Checker<'_> {
    /// Notes a statement before it is checked, and ends the survey at hand if the statement starts another.
    pub(super) fn follow_surveys(&mut self, statement: &Statement) {
        let is_sample: bool = statement.is(Keyword::Sample);
        let is_of_design = |keyword: Keyword| matches!(keyword.phase(), Phase::Stage | Phase::ChosenDesign);
        match self.surveys.start.clone().filter(|_| is_sample) {
            Some(start) if self.state.has_sample() || self.state.earlier_phase().is_some() => self.restart(start),
            None if self.surveys.start.is_none() && (is_sample || statement.keyword.is_some_and(is_of_design)) => {
                self.surveys.start = Some(Start {
                    columns: self.columns.clone(),
                    definitions: self.definitions.clone(),
                    named_designs: self.named_designs.clone(),
                    subject: self.plan.subject,
                    steps: self.plan.steps.len(),
                    statements: self.surveys.statements.len(),
                });
            }
            _ => {}
        }
        if statement.shapes_sample() || is_rule(statement) {
            self.surveys.statements.push(statement.clone());
        }
    }

    fn restart(&mut self, start: Start) {
        self.finish_survey();
        let surveys = &mut self.surveys;
        surveys.has_drawn |= self.plan.stages().next().is_some();
        surveys.finished.extend(surveys.name.take().map(|name| (name, surveys.statements.clone())));
        let own: Vec<Statement> = surveys.statements.split_off(start.statements);
        surveys.statements.extend(own.into_iter().filter(|statement| statement.is_setting() || is_rule(statement)));
        self.plan.begin_survey(start.steps, start.subject);
        self.columns = start.columns;
        self.definitions = start.definitions;
        self.named_designs = start.named_designs;
        self.set_aside.clear();
        self.derivations.clear();
        self.state = SurveyState::default();
    }

    /// Takes note of the file and the name that a `sample` statement gives its survey.
    pub(super) fn name_survey(&mut self, file: &str, options: &Bound<'_>) {
        self.surveys.file = Some(file.to_owned());
        let Some(given) = options.get("name") else { return };
        self.surveys.name = self.label(given, "a word, a number or a text");
        if let Some(name) = self.surveys.name.as_ref().filter(|name| self.surveys.finished.contains_key(*name)) {
            self.error(
                Code::Repeated,
                format!("there is already a survey `{name}`"),
                "choose another name",
                given.span,
            );
        }
    }

    /// The name and the statements of an earlier survey. `span` is where it is asked for.
    pub(super) fn earlier_survey(&self, name: &Expr, span: Span) -> Option<(String, Vec<Statement>)> {
        let name: String = self.label(name, "the name of a survey")?;
        let Surveys { finished, .. } = &self.surveys;
        if let Some(statements) = finished.get(&name) {
            return Some((name, statements.clone()));
        }
        let help: String = match finished.is_empty() {
            true => {
                "give the earlier `sample` a `name=`; the first survey of a plan has none to be compared with".into()
            }
            false => format!("the earlier surveys are {}", list(finished.keys())),
        };
        if !self.is_broken(Keyword::Sample) {
            self.error(Code::UnknownWord, format!("no earlier survey has the name `{name}`"), help, span);
        }
        None
    }
}
