//! Names, types and statistical rules. It reads headers, never rows, and reports every fault at once.
//!
//! After a fault the checker carries on with a stand-in, so a typed plan is only meaningful if
//! there are no errors.

mod arguments;
mod assertion;
mod audit;
mod columns;
mod comparison;
mod constants;
mod counted;
mod designs;
mod expression;
mod external;
mod functions;
mod growth;
mod inputs;
mod interval;
mod known;
mod model;
mod named_files;
mod order;
mod outputs;
mod phases;
mod plausible;
mod proxy;
mod query;
mod reading;
mod recommend;
mod replicates;
mod reuse;
mod selection;
mod sizing;
mod smooth;
mod standard;
mod state;
mod strata;
mod surveys;
mod table;
mod targets;
mod variance;
mod weighting;

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use indexmap::IndexMap;

use crate::catalogue::{Feature, Keyword, Phase, Refusal};
use crate::diagnostic::{Code, Diagnostic, Origins, Span};
use crate::formula::{Formula, Variable};
use crate::frame::{Files, locate};
use crate::ir::{Action, Checked, DesignColumn, Input, SampleId, Survey, SurveyStep, TableId};
use crate::limits;
use crate::storage::Storage;
use crate::syntax::ast::{Kind, Name, Statement};
use arguments::Bound;
use columns::Columns;
use constants::Constant;
pub use inputs::GivenFrame;
pub use named_files::{NamedFile, named_inputs};
pub use reuse::{Defined, Expansion, Role, expand};
use state::SurveyState;
use surveys::Surveys;

/// What a plan is checked against.
#[derive(Default)]
pub struct Environment<'a> {
    /// Without files, only the text of the plan is checked.
    pub files: Option<&'a mut Files>,
    pub frame: Option<&'a GivenFrame>,
    pub settings: IndexMap<String, String>,
    /// Whether the plan ends at the first file from the field that does not exist yet.
    pub partial: bool,
    /// Gives the seed in the lock beside another plan's file.
    pub locked_seed: Option<fn(&Storage, &Path) -> Option<u64>>,
}

/// What an expression may refer to, besides constants.
#[derive(Clone, Copy, PartialEq)]
enum Names<'a> {
    Columns,
    /// Columns, and their summaries within the clusters of the stage at hand.
    Units,
    /// Columns and the random functions.
    Derivation,
    Locals(&'a [&'a str]),
}

/// What the plan has so far, whichever survey it belongs to. A statement counts even if it has an error.
#[derive(Default)]
struct Outline {
    has_seed: bool,
    has_frame: bool,
    has_target: bool,
    estimates: usize,
    has_tables: bool,
    has_models: bool,
    /// The `suppress` and `flag` statements that no estimate has followed yet.
    idle_rules: Vec<Keyword>,
}

/// The error for a combination that the table of conflicts refuses.
fn misfit(Refusal { asked, obstacle, reason, help }: Refusal) -> Diagnostic {
    Diagnostic::new(Code::Misfit, format!("{asked} cannot be used with {obstacle}: {reason}"), help)
}

#[derive(Default)]
struct Checker<'a> {
    environment: Environment<'a>,
    origins: Arc<Origins>,
    /// The names that `let` and `for` have made anywhere in the plan.
    names: IndexMap<String, Defined>,
    /// The keyword of the statement at hand.
    keyword: Option<Keyword>,
    /// The names that expansion has replaced in the statement at hand.
    replaced: Vec<Name>,
    /// Each place where a constant has been used, with its value.
    used_constants: RefCell<foldhash::HashMap<Span, Constant>>,
    diagnostics: RefCell<Vec<Diagnostic>>,
    inputs: RefCell<Vec<Input>>,
    constants: IndexMap<String, Constant>,
    /// The columns of the table at hand, and of the tables that `sample` and `observe` have set aside.
    columns: Columns,
    set_aside: IndexMap<TableId, Columns>,
    /// The columns that were derived since a table was set aside, in terms of the columns before.
    derivations: IndexMap<String, Formula>,
    /// Every derived column, as it was written.
    definitions: IndexMap<String, Formula>,
    /// The design's columns that the statement at hand can name.
    design_columns: Vec<DesignColumn>,
    /// The conditions of the `suppress` and the `flag` statements so far.
    suppress: Vec<Variable>,
    flag: Vec<Variable>,
    outline: Outline,
    /// The statements that did not parse. A statement whose keyword cannot be made out is `None`.
    broken: Vec<Option<Keyword>>,
    /// Whether this is a plan that another is compared with.
    is_other_plan: bool,
    /// Whether the frame has `count=`.
    is_counted: bool,
    /// Whether the plan looks at its sample anywhere.
    has_results: bool,
    /// Whether a partial run has ended before the statement at hand.
    is_waiting: bool,
    /// A `sample` statement whose file has been read, and whose design is still to be found.
    undescribed: Option<Statement>,
    surveys: Surveys,
    /// The survey that the statement at hand acts on.
    state: SurveyState,
    named_designs: IndexMap<String, SurveyState>,
    plan: Checked,
}

pub fn check(expansion: &Expansion, environment: Environment<'_>) -> (Checked, Vec<Diagnostic>) {
    let checker: Checker<'_> = checked(expansion, environment);
    (Checked { inputs: checker.inputs.take(), ..checker.plan }, checker.diagnostics.take())
}

/// The statements without `let`, and with the value of each constant in the place of its name.
pub fn with_constants_filled(expansion: &Expansion, environment: Environment<'_>) -> Vec<Statement> {
    let used = checked(expansion, environment).used_constants.take();
    let mut statements: Vec<Statement> = expansion.statements.clone();
    statements.retain(|statement| !statement.is(Keyword::Let));
    constants::fill(&mut statements, &used);
    statements
}

fn checked<'a>(expansion: &Expansion, environment: Environment<'a>) -> Checker<'a> {
    let mut checker = Checker::new(expansion, environment);
    let statements: &[Statement] = &expansion.statements;
    checker.has_results = statements
        .iter()
        .any(|statement| statement.is(Keyword::Observe) || statement.keyword.is_some_and(Keyword::is_analysis));
    checker.statements(statements);
    checker.check_settings();
    checker.check_outputs(expansion);
    checker.check_given_frame(statements);
    checker.check_release_rules();
    checker
}

impl<'a> Checker<'a> {
    fn new(Expansion { origins, names, faults, .. }: &Expansion, environment: Environment<'a>) -> Self {
        let diagnostics = RefCell::new(faults.clone());
        Self { environment, origins: origins.clone(), names: names.clone(), diagnostics, ..Self::default() }
    }

    /// Where a path leads that the statement at `span` names.
    fn locate(&self, written: &str, span: Span) -> PathBuf {
        locate(self.origins.file_of_statement(span).folder(), written)
    }

    fn statements(&mut self, statements: &[Statement]) {
        let is_of_survey = |statement: &&Statement| !statement.is_setting() && !surveys::is_rule(statement);
        let first = statements.iter().find(is_of_survey);
        let wants_frame = self.environment.frame.is_some() || first.is_some_and(|first| !first.is(Keyword::Sample));
        let has = |keyword: Keyword| statements.iter().any(|statement| statement.is(keyword));
        if wants_frame && !has(Keyword::Frame) {
            if let Some(early) = first.filter(|first| first.is(Keyword::Derive) && self.environment.frame.is_none())
                && has(Keyword::Sample)
            {
                let help = "move it, or the `include` that holds it, below `sample`";
                self.error(Code::Order, "`derive` comes before there is a frame or a sample", help, early.span);
            }
            self.implied_frame();
        }
        self.surveys.are_several = surveys::are_several(statements);
        for statement in statements {
            self.next(statement);
        }
        self.finish_survey();
    }

    /// Checks the next statement that is not between braces.
    fn next(&mut self, statement: &Statement) {
        if let Some(sample) = self.undescribed.take() {
            match self.may_supply_design(statement, &sample) {
                true => self.undescribed = Some(sample),
                false => self.describe_sample(&sample),
            }
        }
        self.is_waiting = self.is_waiting || self.waits_for(statement);
        if !self.is_waiting || statement.is_setting() {
            self.follow_surveys(statement);
            self.statement(statement);
            if matches!(statement.kind, Kind::Sample(_)) {
                self.undescribed = Some(statement.clone());
            }
        }
    }

    fn finish_survey(&mut self) {
        if let Some(sample) = self.undescribed.take() {
            self.describe_sample(&sample);
        }
        self.finish_draft();
        self.check_phases();
        self.complete_sample(self.plan.steps.last().map_or(Span::default(), |step| step.span));
    }

    fn statement(&mut self, statement: &Statement) {
        let span = statement.span;
        if let Kind::Broken = statement.kind {
            self.broken.push(statement.keyword);
            match statement.keyword {
                Some(Keyword::Select) => self.state.end_draft(None),
                Some(keyword) => self.advance(keyword),
                None => {}
            }
            return;
        }
        let Some(keyword) = statement.keyword else { return };
        self.keyword = Some(keyword);
        self.replaced.clone_from(&statement.replaced);
        self.begin_further_stage(statement);
        self.check_place(keyword, span);
        if keyword.phase() >= Phase::Weighting || keyword == Keyword::Subsample {
            self.complete_sample(span);
        }
        self.check_fieldwork(keyword, span);
        self.offer_design_columns(statement);
        let options: Bound<'_> = self.bind(keyword, &statement.options, span);
        // Some statements add their actions themselves, or only change what the later ones are checked against.
        let mut action: Option<Action> = None;
        match &statement.kind {
            Kind::Frame { source, on } if on.is_empty() => action = Some(self.frame(source, &options)),
            Kind::Frame { source, on } => action = Some(self.listing(source, on, &options)),
            Kind::Derive(name, value) => action = self.derive(name, value),
            Kind::Keep(condition) => action = Some(self.keep(condition)),
            Kind::Recommend(query, columns) => action = self.recommend(query, columns, &options),
            Kind::Extend => action = self.extend(&options),
            Kind::Subsample(_) => action = Some(self.subsample(false, span)),
            Kind::Sample(path) => action = Some(self.sample(path, &options)),
            Kind::Observe { path, on } => action = Some(self.observe(path, on, &options)),
            Kind::Join { path, on } => action = Some(self.join(path, on, &options)),
            Kind::Exclude { path, on } => action = Some(self.exclude(path, on, &options)),
            Kind::Adjust { by, using } => action = self.adjust(by, using.as_ref(), &options),
            Kind::Trim(by) => action = Some(self.trim(by, &options)),
            Kind::Calibrate(method) => action = self.calibrate(method, &options),
            Kind::Estimate(query) => action = self.estimate(query, &options),
            Kind::Fit(query, terms) => action = self.fit(query, terms, &options),
            Kind::Test(query) => action = self.test(query, &options),
            Kind::Table(title, query) => action = self.published_table(title, query, &options),
            Kind::Evaluate(query) => action = self.evaluate(&[], query, &options),
            Kind::Compare(names, query) => action = self.evaluate(names, query, &options),
            Kind::Inspect(what) => action = self.inspect(what, &options),
            Kind::Save(what, path) => action = self.save(what, path, &options),
            Kind::Assert(condition) => action = Some(self.assert(condition)),
            Kind::Select(method) => self.select(method, &options),
            Kind::Cluster(columns) => self.cluster(columns),
            Kind::Seed(value) => self.seed(value),
            Kind::Let(name, value) => self.constant(name, value),
            Kind::TakeAll(condition) => self.take_all(condition),
            Kind::Stratify(terms) => self.stratify(terms, &options),
            Kind::Allocate(rule) => self.allocate(rule.as_ref(), &options),
            Kind::Target(query) => self.target(query, &options),
            Kind::Order { keys, serpentine } => self.order(keys, *serpentine),
            Kind::Suppress(condition) => self.suppress.push(self.release_rule(condition)),
            Kind::Flag(condition) => self.flag.push(self.release_rule(condition)),
            Kind::Design(name, statements) => self.define_design(name, statements),
            Kind::Use(name) => self.use_design(name, span),
            Kind::Broken | Kind::Function { .. } | Kind::Include(_) | Kind::For { .. } => {}
        }
        if let Some(action) = action {
            self.push(action, span);
        }
        self.advance(keyword);
        if let Kind::Subsample(condition) = &statement.kind {
            self.marked_phase(condition.as_ref(), &options);
        }
    }

    fn advance(&mut self, keyword: Keyword) {
        let outline = &mut self.outline;
        match keyword {
            Keyword::Seed => outline.has_seed = true,
            Keyword::Frame => outline.has_frame = true,
            // The first phase is the frame of the second, which can have no target.
            Keyword::Subsample => (outline.has_frame, outline.has_target) = (true, false),
            Keyword::Target => outline.has_target = true,
            Keyword::Suppress | Keyword::Flag => outline.idle_rules.push(keyword),
            Keyword::Estimate => {
                outline.estimates += 1;
                outline.idle_rules.clear();
            }
            Keyword::Table => {
                outline.has_tables = true;
                outline.idle_rules.clear();
            }
            Keyword::Fit => outline.has_models = true,
            _ => {}
        }
        self.state.advance(keyword);
    }

    /// Adds an action to the plan, and to the survey's steps if a simulation would repeat it.
    fn push(&mut self, action: Action, span: Span) {
        let number = self.plan.steps.len();
        let drawn = SampleId(number);
        self.state.steps.extend(match &action {
            Action::Select { table, within, stage } => {
                let listing = within.and_then(|within| within.listing);
                Some(SurveyStep::Select { table: *table, listing, stage: stage.clone(), drawn: Some(drawn) })
            }
            Action::Extend { batch, .. } => Some(SurveyStep::Extend { batch: batch.clone(), drawn }),
            Action::Subsample { .. } => Some(SurveyStep::Subsample { table: TableId(number) }),
            &Action::Weigh { survey: Survey { table, asked, frame, .. }, ref weighting } => {
                Some(SurveyStep::Weigh { table, asked, frame, weighting: Box::new(weighting.clone()), span })
            }
            _ => None,
        });
        self.plan.push(action, span);
    }

    /// The table at hand, or a stand-in.
    fn table(&self) -> TableId {
        self.plan.subject.table().unwrap_or_default()
    }

    /// The survey at hand, or a stand-in.
    fn survey(&self) -> Survey {
        let table = self.table();
        self.plan.subject.survey().unwrap_or(Survey { table, asked: table, frame: Some(table), ..Survey::default() })
    }

    /// Reports an error if the table of conflicts says that what is `asked` does not go with what is `present`.
    fn refuse(&self, asked: Feature, present: &[Feature], span: Span) {
        if let Some(refusal) = asked.refusal(present) {
            self.report(misfit(refusal).at(span));
        }
    }

    fn is_broken(&self, keyword: Keyword) -> bool {
        self.broken.contains(&Some(keyword))
    }

    fn error(&self, code: Code, message: impl Into<String>, help: impl Into<String>, span: Span) {
        self.report(Diagnostic::new(code, message, help).at(span));
    }

    /// Reports an error that leaves no result.
    fn fail<T>(&self, code: Code, message: impl Into<String>, help: impl Into<String>, span: Span) -> Option<T> {
        self.error(code, message, help, span);
        None
    }

    /// Reports an error unless there is one within the span already, since this one may only follow from that.
    fn first_error(&self, code: Code, message: impl Into<String>, help: impl Into<String>, span: Span) {
        if !self.has_error_in(span) {
            self.error(code, message, help, span);
        }
    }

    /// Runs a check for its result, and drops what it reports.
    fn quietly<T>(&self, check: impl FnOnce() -> T) -> T {
        let earlier = self.diagnostics.take();
        let result = check();
        self.diagnostics.replace(earlier);
        result
    }

    fn report(&self, diagnostic: Diagnostic) {
        let mut all = self.diagnostics.borrow_mut();
        let has_room =
            all.iter().filter(|other| other.is_error() == diagnostic.is_error()).count() < limits::REPORTED_ERRORS;
        if has_room && !all.contains(&diagnostic) {
            diagnostic.add_to(&mut all, &self.origins);
        }
    }

    fn has_error_in(&self, span: Span) -> bool {
        let is_within = |place: Span| self.origins.is_within(place, span);
        self.diagnostics.borrow().iter().filter_map(|fault| fault.span).any(is_within)
    }

    /// The number of errors so far, with their repeats.
    fn faults(&self) -> usize {
        self.diagnostics.borrow().iter().filter(|diagnostic| diagnostic.is_error()).map(Diagnostic::occurrences).sum()
    }
}
