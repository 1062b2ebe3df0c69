//! A checked plan. Names are resolved, defaults are filled in, and each step names the values that it acts on.

mod comparison;
mod design;
mod display;
mod evaluation;
mod layout;
mod model;
mod output;
mod proxies;
mod query;
mod subject;
mod target;
mod variance;
mod weighting;

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use crate::catalogue::spelled;
use crate::diagnostic::{Diagnostic, SourceFiles, Span};
use crate::formula::Variable;
use crate::frame::{Source, Use};
use crate::sampling::variance::Recipe;
use crate::seed::Seed;
pub use comparison::{Comparison, Members, Naming, OtherPlan, Relation, Since};
pub use design::{
    Allocation, Argument, Batch, External, ExternalStage, FIRST_PHASE, GivenReplicates, INELIGIBLE, Key, Method, Order,
    PHASE, PHASE_PROBABILITY, Permanent, Rotation, Rule, SavedFirstPhase, Scale, Selection, Size, Space, Stage,
    Stratification, Term, saved_name,
};
pub use evaluation::{Candidate, Evaluation, Search, SearchColumn, SearchGoal, SurveyStep};
pub use layout::{Block, Detail, Layout};
pub use model::{Model, ModelTerm};
pub use output::{Book, BookFormat, Content, Form, Inspection, Output, Places, TablePart};
pub use query::{
    Auxiliary, Measure, Plausible, Proxies, Purpose, Query, Regrouping, Request, Smooth, Standard, Summary, Variance,
    Versus,
};
pub use subject::{Subject, Survey, Within};
pub use target::{Amounts, Assumption, Goal, Target};
pub use weighting::{Adjust, Calibrate, Crossing, ResponseModel, Trim, Weighting};

/// A value is known by the number of the step that makes it. The default id names no step, and stands in after an error.
macro_rules! ids {
    ($($id:ident),*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub struct $id(pub usize);

        impl Default for $id {
            fn default() -> Self {
                Self(usize::MAX)
            }
        }
    )*};
}

ids!(TableId, StrataId, SampleId, WeightsId, EstimatesId);

/// A place in [`Checked::inputs`].
pub type InputId = usize;

#[derive(Debug, Default)]
pub struct Checked {
    pub seed: Option<Seed>,
    pub inputs: Vec<Input>,
    pub steps: Vec<Step>,
    /// What the last step leaves at hand.
    pub subject: Subject,
    /// The first stage's frame, with the rows that `keep` leaves.
    pub population: Option<TableId>,
    /// How many of the first steps all the surveys share, and the step at which each survey after the first starts.
    pub shared_steps: usize,
    pub survey_starts: Vec<usize>,
    /// The latest `Subsample` step of the last survey.
    pub subsample: Option<usize>,
    /// The files of the other plans that this plan refers to.
    pub sources: SourceFiles,
}

#[derive(Debug)]
pub struct Step {
    pub action: Action,
    pub span: Span,
}

/// A table that the plan reads.
#[derive(Clone, Debug, Default)]
pub struct Input {
    pub title: String,
    pub path: Option<PathBuf>,
    /// A plan that is checked without its files has no source.
    pub source: Option<Arc<Source>>,
    pub uses: Vec<Use>,
    pub span: Span,
    /// Whether it is `units(N)`, whose units are nothing but their row numbers.
    pub is_numbered: bool,
    /// What `rows=` says. The `source` then has only the rows that it chooses.
    pub rows: Option<RowChoice>,
}

#[derive(Clone, Debug)]
pub struct RowChoice {
    /// The file with all its rows.
    pub file: Option<Arc<Source>>,
    pub condition: Variable,
}

impl Input {
    /// What was assumed about the file, and the doubts about its content, as far as it has been read.
    pub fn notices(&self) -> Vec<Diagnostic> {
        let Some(source) = &self.source else { return Vec::new() };
        let notices = source.notices(&self.uses).into_iter().chain(source.strays().into_values());
        notices.map(|notice| notice.at(self.span)).collect()
    }

    /// Its name without the folder, which may be private to one machine.
    pub fn short_title(&self) -> &str {
        self.title.rsplit(['/', '\\']).next().unwrap_or_default()
    }
}

/// - `Listing` is the frame of the next stage, which lists the units within those of the stage before.
/// - `SetAside` leaves out the items that an audit in proportion to their amounts cannot draw.
/// - `Join` needs a match for the members of the `survey`, if there is one, and otherwise for every kept row.
/// - `DesignColumns` makes columns such as `design_weight` for the statement after it.
/// - `Stratify` forms strata that no `select` has drawn from yet. Boxes have `targets` to go by.
/// - `Plan` sizes the stages of a frame whose rows stand for a `count` of units, and draws nothing.
/// - `Extend` takes a whole batch, or as much of a reserve as is `used_in` some returns.
/// - `Observe` falls back on the returns of `earlier` batches for a unit that has no row in its own.
/// - `Subsample` makes the members of a survey the frame of a second phase. The `recipe` is for the first one's variance.
///   With `is_stage` it starts a further stage after `sample`. The next `Select` then takes all the file's last-stage units.
/// - `Read` opens the file of a sample that was drawn elsewhere. `Sample` then gives it its design, from a `table` that has
///   the columns of any `join` or `derive` between the two.
/// - `Subpopulation` is `keep` after `sample`: the other rows stay in the design.
/// - `Complete` follows the last chance of such a `keep`: every row that is left must have its design values.
#[derive(Debug)]
pub enum Action {
    Frame { input: InputId, id: Option<Variable>, count: Option<Variable> },
    Listing { above: Survey, input: InputId, id: Option<Variable>, link: Link },
    Derive { table: TableId, name: String, variable: Variable },
    Keep { table: TableId, condition: Variable },
    SetAside { table: TableId, amounts: Amounts },
    Join { table: TableId, survey: Option<Survey>, input: InputId, link: Link },
    Exclude { table: TableId, input: InputId, link: Link },
    DesignColumns { survey: Survey, columns: Vec<DesignColumn> },
    Stratify { table: TableId, strata: Stratification, targets: Option<Box<Allocation>> },
    Plan { table: TableId, stages: Vec<Stage> },
    Select { table: TableId, within: Option<Within>, stage: Box<Stage> },
    Extend { survey: Survey, within: Option<Within>, batch: Box<Batch>, used_in: Option<Returns> },
    Subsample { survey: Survey, recipe: Recipe, is_stage: bool },
    Read { input: InputId },
    Sample { input: InputId, table: TableId, design: External },
    Subpopulation { survey: Survey, condition: Variable },
    Complete { survey: Survey, design: External },
    Observe { survey: Survey, returns: Returns, earlier: Vec<Returns> },
    Weigh { survey: Survey, weighting: Weighting },
    Estimate { survey: Survey, request: Box<Request>, since: Option<Box<Since>> },
    Table { layout: Box<Layout>, parts: Vec<TablePart> },
    Evaluate { table: TableId, evaluation: Evaluation },
    Recommend { table: TableId, search: Box<Search> },
    Inspect { sample: SampleId, what: Inspection },
    InspectWeighting { weights: WeightsId },
    InspectOverlap { survey: Survey, other: Comparison },
    Save(Output),
    Assert { table: TableId, sample: Option<SampleId>, about: Asserted, condition: Variable },
}

/// The rows that an assertion must hold for.
#[derive(Clone, Copy, Debug)]
pub enum Asserted {
    Design,
    Plan(StrataId),
    Estimates(EstimatesId),
    LatestEvaluation,
}

spelled! { DesignColumn by name:
    Stratum => "design_stratum",
    Probability => "design_prob",
    Weight => "design_weight",
    FinalWeight => "final_weight",
}

impl DesignColumn {
    pub fn is_name(name: &str) -> bool {
        Self::ALL.iter().any(|column| column.name() == name)
    }
}

/// How the rows of a second file find theirs in the first.
#[derive(Clone, Debug)]
pub struct Link {
    pub keys: Vec<LinkKey>,
    /// Whether a unit without rows is accepted as having none.
    pub allows_empty: bool,
}

/// A file from the field.
#[derive(Clone, Debug)]
pub struct Returns {
    pub input: InputId,
    pub link: Link,
    /// Whether it may list reserves that were never tried, with nothing entered for them.
    pub follows_reserve: bool,
}

#[derive(Clone, Debug)]
pub struct LinkKey {
    pub earlier: Use,
    pub later: Use,
    /// Whether the file's key cannot be named, since the table already has another column with its name.
    pub is_hidden: bool,
}

impl LinkKey {
    /// Whether the plan gives the key another name in the file, as in `on id = record_id`.
    pub fn has_two_names(&self) -> bool {
        self.earlier.written != self.later.written
    }
}

/// A key is shown as the plan writes it.
impl std::fmt::Display for LinkKey {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if self.has_two_names() {
            write!(f, "{} = ", self.earlier.name)?;
        }
        f.write_str(&self.later.name)
    }
}

impl Action {
    /// The stage that the action draws.
    pub fn stage(&self) -> Option<&Stage> {
        if let Action::Select { stage, .. } = self { Some(stage) } else { None }
    }

    /// The variables that it evaluates, and the table that has their columns.
    pub fn variables(&self) -> (TableId, Vec<&Variable>) {
        let none = (TableId::default(), Vec::new());
        match self {
            Action::Derive { table, variable, .. } => (*table, vec![variable]),
            Action::Keep { table, condition } => (*table, vec![condition]),
            Action::Select { table, stage, .. } => (*table, stage.variables()),
            Action::Plan { table, stages } => (*table, stages.iter().flat_map(Stage::variables).collect()),
            Action::Recommend { table, search } => (*table, search.query.all_variables()),
            Action::Subpopulation { survey, condition } => (survey.table, vec![condition]),
            Action::Weigh { survey, weighting } => (survey.table, weighting.variables()),
            Action::Estimate { survey, request, .. } => (survey.table, request.query.plain_variables()),
            Action::Evaluate { table, evaluation } => (*table, evaluation.variables()),
            Action::Frame { .. } | Action::Listing { .. } | Action::Sample { .. } | Action::Observe { .. } => none,
            Action::Read { .. } | Action::Join { .. } | Action::Exclude { .. } | Action::DesignColumns { .. } => none,
            Action::Subsample { .. }
            | Action::SetAside { .. }
            | Action::InspectOverlap { .. }
            | Action::Table { .. } => none,
            Action::Stratify { .. } | Action::Complete { .. } | Action::InspectWeighting { .. } => none,
            Action::Inspect { .. } | Action::Save(_) | Action::Assert { .. } | Action::Extend { .. } => none,
        }
    }
}

impl Checked {
    pub fn push(&mut self, action: Action, span: Span) {
        self.subject = self.subject.after(&action, self.steps.len());
        match (&action, self.subject) {
            (Action::Subsample { .. }, _) => self.subsample = Some(self.steps.len()),
            (_, Subject::Frame { table, .. }) if self.subsample.is_none() => self.population = Some(table),
            _ => {}
        }
        // A further stage takes its totals from the frame before `sample`.
        let start = self.subsample.and_then(|step| self.steps.get(step)).map(|step| &step.action);
        if let Some(Action::Subsample { survey: file, is_stage: true, .. }) = start
            && let Subject::Survey(survey) = &mut self.subject
        {
            survey.frame = file.frame;
        }
        self.steps.push(Step { action, span });
    }

    /// Starts another survey from the `subject` that the first so many steps leave.
    pub fn begin_survey(&mut self, shared_steps: usize, subject: Subject) {
        self.survey_starts.push(self.steps.len());
        (self.shared_steps, self.subject, self.subsample) = (shared_steps, subject, None);
    }

    /// The steps of each survey. Those of the first begin with the steps that all share.
    pub fn surveys(&self) -> Vec<Range<usize>> {
        let bounds: Vec<usize> = [&[0], &self.survey_starts[..], &[self.steps.len()]].concat();
        bounds.windows(2).map(|ends| ends[0]..ends[1]).collect()
    }

    fn start_of_survey(&self, step: usize) -> usize {
        self.survey_starts.iter().copied().rfind(|&start| start <= step).unwrap_or(0)
    }

    /// The actions before this step that bear on its survey.
    pub fn actions_before(&self, step: usize) -> impl DoubleEndedIterator<Item = &Action> {
        let start: usize = self.start_of_survey(step);
        self.steps[..self.shared_steps.min(start)].iter().chain(&self.steps[start..step]).map(|step| &step.action)
    }

    /// The actions that bear on the last survey.
    pub fn actions(&self) -> impl DoubleEndedIterator<Item = &Action> {
        self.actions_before(self.steps.len())
    }

    pub fn all_actions(&self) -> impl DoubleEndedIterator<Item = &Action> {
        self.steps.iter().map(|step| &step.action)
    }

    /// Whether the results depend on the seed.
    pub fn is_random(&self) -> bool {
        self.all_actions().any(|action| match action {
            Action::Derive { variable, .. } => variable.formula.is_random(),
            Action::Select { stage, .. } => stage.selection.permanent.is_none() && !stage.is_marked(),
            Action::Estimate { request, .. } => request.query.is_random(),
            Action::Evaluate { evaluation, .. } => evaluation.replicates.is_some(),
            Action::Recommend { .. } => true,
            _ => false,
        })
    }

    pub fn stages(&self) -> impl Iterator<Item = &Stage> {
        self.all_actions().filter_map(Action::stage)
    }

    /// The stages of the phase that the plan ends in.
    pub fn last_stages(&self) -> impl Iterator<Item = &Stage> {
        let start: usize = self.subsample.unwrap_or(self.start_of_survey(self.steps.len()));
        self.all_actions().skip(start).filter_map(Action::stage)
    }

    /// The `Subsample` action that starts this step's phase. The first phase has none.
    pub fn phase_start(&self, step: usize) -> Option<&Action> {
        self.actions_before(step).rfind(|action| matches!(action, Action::Subsample { .. }))
    }

    /// The stage that this step draws or extends.
    pub fn stage_at(&self, step: usize) -> Option<&Stage> {
        self.steps[..=step].iter().rev().find_map(|step| step.action.stage())
    }

    /// The stages that are sized and not drawn.
    pub fn planned(&self) -> &[Stage] {
        let planned: Option<&Action> = self.actions().find(|action| matches!(action, Action::Plan { .. }));
        if let Some(Action::Plan { stages, .. }) = planned { stages } else { &[] }
    }

    /// The `estimate` statements.
    pub fn estimates(&self) -> impl DoubleEndedIterator<Item = (EstimatesId, &Query)> {
        self.steps.iter().enumerate().filter_map(|(number, step)| match &step.action {
            Action::Estimate { request, .. } if request.purpose == Purpose::Estimates => {
                Some((EstimatesId(number), &request.query))
            }
            _ => None,
        })
    }

    /// The last survey's latest estimate with replicate weights.
    pub fn replicated(&self) -> Option<&Query> {
        let start: usize = self.start_of_survey(self.steps.len());
        let mut own = self.estimates().filter(|(id, _)| id.0 >= start).map(|(_, query)| query);
        own.rfind(|query| query.variance.recipe.replication.is_some())
    }

    /// The other plans that it is compared with, and where.
    pub fn comparisons(&self) -> impl Iterator<Item = (&OtherPlan, Span)> {
        self.steps.iter().filter_map(|Step { action, span }| match action {
            Action::Estimate { since: Some(since), .. } => Some((&*since.comparison.other, *span)),
            Action::InspectOverlap { other, .. } => Some((&*other.other, *span)),
            _ => None,
        })
    }

    pub fn outputs(&self) -> impl Iterator<Item = &Output> {
        self.all_actions().filter_map(|action| if let Action::Save(output) = action { Some(output) } else { None })
    }
}
