//! Names, types and statistical rules. It reads headers, never rows, and reports every fault at once.
//!
//! After a fault the checker carries on with a stand-in, so a typed plan is only meaningful if
//! there are no errors.

mod arguments;
mod canonical;
mod constants;
mod designs;
mod expression;
mod inputs;
mod outputs;
mod query;
mod selection;
mod sizing;
mod strata;
pub mod typed;

use std::cell::RefCell;
use std::path::Path;

use indexmap::IndexMap;

use crate::catalogue::{self, Family};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::frame::{Files, Reading};
use crate::limits;
use crate::syntax::ast::{Kind, Statement};
use arguments::Bound;
use constants::Constant;
pub use inputs::GivenFrame;
use selection::Draft;
use typed::{Action, Checked, Input, Stage};

const DESIGN_KEYWORDS: [&str; 6] = ["cluster", "take", "stratify", "allocate", "order", "select"];

/// What a plan is checked against.
pub struct Environment<'a> {
    /// The plan's own file, if it has one.
    pub plan: Option<&'a Path>,
    /// The folder that its paths are relative to.
    pub folder: &'a Path,
    /// None to check the text alone.
    pub files: Option<&'a mut Files>,
    pub frame: Option<&'a GivenFrame>,
    pub settings: &'a IndexMap<String, String>,
}

struct Checker<'a> {
    environment: Environment<'a>,
    diagnostics: RefCell<Vec<Diagnostic>>,
    inputs: RefCell<Vec<Input>>,
    /// The inputs whose columns can be named, oldest first.
    visible: Vec<usize>,
    constants: IndexMap<String, Constant>,
    derived: IndexMap<String, Reading>,
    /// The keywords of the statements so far, and of those among them that did not parse.
    seen: Vec<&'static str>,
    broken: Vec<&'static str>,
    draft: Draft,
    /// The finished stages; none stands for one whose method is unknown.
    stages: Vec<Option<Stage>>,
    designs: IndexMap<String, Vec<Option<Stage>>>,
    /// The named design that the plan uses.
    used: Option<String>,
    seed: Option<u64>,
    steps: Vec<(Action, Span)>,
}

pub fn check(statements: &[Statement], environment: Environment<'_>) -> (Checked, Vec<Diagnostic>) {
    let mut checker: Checker<'_> = Checker {
        environment,
        diagnostics: RefCell::default(),
        inputs: RefCell::default(),
        visible: Vec::new(),
        constants: IndexMap::new(),
        derived: IndexMap::new(),
        seen: Vec::new(),
        broken: Vec::new(),
        draft: Draft::default(),
        stages: Vec::new(),
        designs: IndexMap::new(),
        used: None,
        seed: None,
        steps: Vec::new(),
    };
    if let Some(extra) = statements.get(limits::STATEMENTS) {
        let error: Diagnostic = limits::exceeded("the number of statements", limits::STATEMENTS, "split the plan");
        return (Checked::default(), vec![error.at(extra.span)]);
    }
    let needs_frame = |statement: &Statement| !matches!(statement.kind, Kind::Let(..) | Kind::Seed(_));
    let wants_frame: bool = checker.environment.frame.is_some() || statements.iter().any(needs_frame);
    if wants_frame && !statements.iter().any(|statement| role(statement) == "frame") {
        checker.implied_frame();
    }
    statements.iter().for_each(|statement| checker.statement(statement));
    checker.finish_draft();
    checker.check_settings();
    checker.check_outputs();
    let checked: Checked = Checked { seed: checker.seed, inputs: checker.inputs.take(), steps: checker.steps };
    (checked, checker.diagnostics.take())
}

/// A statement's keyword, except that the frame of a later stage is a "listing".
fn role(statement: &Statement) -> &'static str {
    if matches!(&statement.kind, Kind::Frame { on, .. } if !on.is_empty()) {
        "listing"
    } else {
        statement.kind.keyword()
    }
}

impl Checker<'_> {
    fn statement(&mut self, statement: &Statement) {
        let (keyword, span): (&'static str, Span) = (statement.kind.keyword(), statement.span);
        if let Kind::Broken(_) = statement.kind {
            self.broken.push(keyword);
            self.seen.push(keyword);
            if keyword == "select" {
                self.end_stage(None);
            }
            return;
        }
        let Some(entry) = catalogue::find(Family::Statement, keyword) else {
            return self.error(Code::UnknownWord, format!("unknown statement `{keyword}`"), "remove it", span);
        };
        self.check_place(role(statement), span);
        let options: Bound<'_> = self.bind(entry, &statement.options, span, "option");
        let action: Option<Action> = match &statement.kind {
            Kind::Frame { source, on } if on.is_empty() => Some(self.frame(source, &options)),
            Kind::Frame { source, on } => Some(self.listing(source, on, &options)),
            Kind::Cluster(columns) => self.cluster(columns),
            Kind::Seed(value) => self.seed(value),
            Kind::Let(name, value) => self.constant(name, value),
            Kind::Derive(name, value) => Some(self.derive(name, value)),
            Kind::Keep(condition) => Some(Action::Keep(self.variable(condition, Reading::Flag))),
            Kind::TakeAll(condition) => self.take_all(condition),
            Kind::Stratify(terms) => self.stratify(terms, &options),
            Kind::Allocate(rule) => self.allocate(rule, &options),
            Kind::Order { keys, serpentine } => self.order(keys, *serpentine),
            Kind::Select(method) => self.select(method, &options),
            Kind::Estimate(query) => {
                self.query(query, &options, &self.stages).map(|query| Action::Estimate(Box::new(query)))
            }
            Kind::Evaluate(query) => self.evaluate(&[], query, &options),
            Kind::Compare(names, query) => self.evaluate(names, query, &options),
            Kind::Design(name, statements) => self.design(name, statements),
            Kind::Use(name) => self.use_design(name, span),
            Kind::Inspect(what) => self.inspect(what),
            Kind::Save(what, path) => self.save(what, path, span),
            Kind::Assert(condition) => Some(self.assert(condition)),
            _ => None,
        };
        self.steps.extend(action.map(|action| (action, span)));
        self.seen.push(role(statement));
    }

    /// The rules of order that depend on the keyword alone.
    fn check_place(&mut self, keyword: &'static str, span: Span) {
        let is_design: bool = DESIGN_KEYWORDS.contains(&keyword);
        let is_listed: bool = self.is_listed();
        let has_room: bool = is_listed
            || self
                .stages
                .last()
                .is_none_or(|stage| stage.as_ref().is_none_or(|stage| !stage.strata.cluster.is_empty()));
        if matches!(keyword, "frame" | "seed") && self.has(keyword) {
            let help: &str = if keyword == "frame" {
                "remove one of them; a later stage's frame is written `frame \"PATH\" on COL`"
            } else {
                "remove one of them"
            };
            self.error(Code::Repeated, format!("the plan already has a {keyword}"), help, span);
        } else if keyword == "listing" && (self.stages.is_empty() || is_listed || !self.draft.keywords.is_empty()) {
            self.error(
                Code::Order,
                "a frame with `on` lists the units within those of the stage before",
                "put it directly after that stage's `select`",
                span,
            );
        } else if is_listed && matches!(keyword, "estimate" | "evaluate" | "observe" | "calibrate" | "adjust") {
            self.error(
                Code::Order,
                "nothing has been drawn from the listing",
                "add a `select`; `select srs n=N` takes every unit",
                span,
            );
        } else if self.visible.is_empty() && !self.has("frame") && !matches!(keyword, "frame" | "seed" | "let") {
            self.error(Code::Order, format!("`{keyword}` comes before the frame"), "move `frame` to the top", span);
        } else if keyword == "keep" && !self.stages.is_empty() && !is_listed {
            let help: &str = "move it above `select`, or use `where` in `estimate` for a part of the population";
            self.error(Code::Order, "`keep` comes after the draw", help, span);
        } else if is_design && !has_room {
            let help: &str = "move it above `select`; for a further stage, draw clusters first with `cluster COL`";
            self.error(Code::Order, format!("`{keyword}` comes after the draw"), help, span);
        } else if is_design && keyword != "take" && self.draft.keywords.iter().any(|earlier| earlier.0 == keyword) {
            let help: &str = "write one statement; it may list several columns, with commas between";
            self.error(Code::Repeated, format!("this stage already has `{keyword}`"), help, span);
        } else if is_design {
            self.draft.keywords.push((keyword, span));
        } else if matches!(keyword, "estimate" | "evaluate" | "inspect") {
            self.require_sample(keyword, span);
        }
    }

    /// Whether a later stage's frame awaits its `select`.
    fn is_listed(&self) -> bool {
        self.seen.iter().rfind(|seen| matches!(**seen, "listing" | "select" | "use")) == Some(&"listing")
    }

    fn require_sample(&self, what: &str, span: Span) {
        if self.stages.is_empty() && !self.broken.contains(&"") {
            self.error(
                Code::Order,
                format!("`{what}` needs a sample"),
                "put a statement such as `select srs n=100` before it",
                span,
            );
        }
    }

    fn has(&self, keyword: &str) -> bool {
        self.seen.contains(&keyword)
    }

    fn error(&self, code: Code, message: impl Into<String>, help: impl Into<String>, span: Span) {
        self.report(Diagnostic::new(code, message, help).at(span));
    }

    fn report(&self, diagnostic: Diagnostic) {
        let mut all = self.diagnostics.borrow_mut();
        let has_room: bool =
            all.iter().filter(|other| other.is_error() == diagnostic.is_error()).count() < limits::REPORTED_ERRORS;
        if has_room && !all.contains(&diagnostic) {
            all.push(diagnostic);
        }
    }

    /// The number of errors so far.
    fn faults(&self) -> usize {
        self.diagnostics.borrow().iter().filter(|diagnostic| diagnostic.is_error()).count()
    }
}
