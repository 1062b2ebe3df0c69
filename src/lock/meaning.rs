//! What decides a plan's sample, and nothing else: no layout, no path, and no column that the draw does not read.
//!
//! Locks hold fingerprints of this text, so its spelling must never change.

use std::collections::{BTreeMap, BTreeSet};

use super::spelling;
use crate::catalogue::{Function, Keyword, Word};
use crate::formula::{Formula, Variable};
use crate::frame::{Reading, Use, folded};
use crate::ir::{Action, Adjust, Batch, Checked, Input, InputId, Link, Returns, Rule, Size, Stage, Term, Weighting};
use crate::short_sort;
use crate::syntax::quote_name;

/// The revision of the generator and of the way its streams are keyed.
const STREAMS: u32 = 1;

#[derive(Default)]
pub struct Meaning {
    /// The canonical text of each part of the design, by a name for the part.
    pub parts: Vec<(String, String)>,
    /// The inputs that the draw reads, in order, each with the columns that it reads of them.
    pub inputs: Vec<(InputId, Vec<Use>)>,
    pub algorithms: BTreeMap<String, u32>,
    /// The column that names the units of the last frame.
    pub id: Option<Use>,
}

/// The name of one part of a stage's design. Stages count from 1.
pub fn of_stage(part: &str, stage: usize) -> String {
    format!("{part} of stage {stage}")
}

/// The one part that every stage has.
pub const SELECTION: &str = "selection";

/// The name of a batch's part of the design, at a stage counted from 1.
pub fn batch_name(stage: usize, batch: &Batch) -> String {
    of_stage(&format!("batch {}", batch.number), stage)
}

/// The name of the part that says where a second phase starts.
pub const SECOND_PHASE: &str = "second phase";

/// Marks the second of two columns whose names differ only in case, such as `N` and `n`. Older locks lack that column.
pub const OTHER_CASE: &str = " (other case)";

/// What the draw depends on, as collected by walking back from the draw through the plan.
#[derive(Default)]
struct Dependencies<'a> {
    uses: Vec<&'a Use>,
    derived: BTreeSet<String>,
    conditions: Vec<String>,
    /// Each input, and whether all its columns count, as they do in a file of sizes.
    files: Vec<(InputId, bool)>,
    /// The number of stages that the walk has not yet passed.
    stages: usize,
    has_frame: bool,
    /// Whether the walk has reached a first phase, whose fieldwork decides who is in the frame of the second.
    is_first_phase: bool,
}

impl<'a> Dependencies<'a> {
    /// Notes a file that is matched to the table, with how that is done.
    fn link(&mut self, how: &str, input: InputId, link: &'a Link, inputs: &[Input]) {
        let keys: Vec<String> = link.keys.iter().map(spelling::key).collect();
        let rows: String = spelling::rows(&inputs[input]);
        self.conditions.push(format!("after {} stages {how} on {}{rows}", self.stages, keys.join(", ")));
        self.uses.extend(link.keys.iter().flat_map(|key| [&key.earlier, &key.later]));
        self.files.push((input, false));
    }
}

impl Meaning {
    pub fn of(plan: &Checked) -> Self {
        let mut meaning = Self::default();
        meaning.algorithms.insert("random streams".to_owned(), STREAMS);
        let mut found = Dependencies { stages: plan.stages().count(), ..Dependencies::default() };
        // The walk goes backwards, so that a derived column is known to be needed before its definition is met.
        let draws = |action: &Action| matches!(action, Action::Select { .. } | Action::Extend { used_in: None, .. });
        let last: Option<usize> = plan.steps.iter().rposition(|step| draws(&step.action));
        for action in last.iter().flat_map(|&last| plan.actions_before(last).chain([&plan.steps[last].action])).rev() {
            for variable in meaning.action(action, &plan.inputs, &mut found) {
                found.uses.extend(variable.formula.columns());
                variable.formula.visit(&mut |part| match part {
                    Formula::Call(function, _) if function.is_random() || *function == Function::Prn => {
                        meaning.record(*function)
                    }
                    _ => {}
                });
            }
        }
        found.conditions.sort();
        meaning.parts.push(("derived columns".to_owned(), Vec::from_iter(found.derived).join("\n")));
        meaning.parts.push(("population".to_owned(), found.conditions.join("\n")));
        meaning.parts.retain(|(_, text)| !text.is_empty());
        for (input, is_whole) in found.files.into_iter().rev() {
            meaning.inputs.push((input, columns(&plan.inputs[input], &found.uses, is_whole)));
        }
        meaning
    }

    /// Records what an action adds to the draw, and returns its variables that bear on the draw.
    fn action<'a>(&mut self, action: &'a Action, inputs: &[Input], found: &mut Dependencies<'a>) -> Vec<&'a Variable> {
        let after = format!("after {} stages", found.stages);
        match action {
            Action::Select { stage, .. } => {
                self.stage(found.stages, stage);
                if let Rule::SizesFile(input) = stage.allocation.rule {
                    found.files.push((input, true));
                }
                found.stages -= 1;
                return stage.variables();
            }
            Action::Extend { batch, used_in, .. } => {
                self.record(Keyword::Extend);
                self.parts.push((batch_name(found.stages, batch), spelling::batch(batch)));
                if let Some(Returns { input, link, .. }) = used_in {
                    found.link("reserve", *input, link, inputs);
                }
            }
            Action::Keep { condition, .. } | Action::Subpopulation { condition, .. } => {
                found.conditions.push(format!("{after} keep {}", spelling::variable(condition)));
                return vec![condition];
            }
            Action::Derive { name, variable, .. } if found.uses.iter().any(|used| used.name == *name) => {
                found.derived.insert(format!("{} = {}", quote_name(name), spelling::variable(variable)));
                return vec![variable];
            }
            Action::Frame { input, id, .. } | Action::Listing { input, id, .. } => {
                match action {
                    Action::Listing { link, .. } => found.link("list", *input, link, inputs),
                    _ => found.files.push((*input, false)),
                }
                let is_last_frame = !std::mem::replace(&mut found.has_frame, true);
                if let Some(Variable { formula: Formula::Column(used), .. }) = id.as_ref().filter(|_| is_last_frame) {
                    self.id = Some(used.in_full());
                }
                found.conditions.extend(id.iter().map(|id| format!("{after} id {}", spelling::variable(id))));
                return id.iter().collect();
            }
            Action::Exclude { input, link, .. } => found.link("exclude", *input, link, inputs),
            // Returns go on arriving after a lock is made, so they count only if a later stage reads them.
            Action::Join { input, link, .. } | Action::Observe { returns: Returns { input, link, .. }, .. } => {
                let decides: bool = found.is_first_phase && matches!(action, Action::Observe { .. });
                if decides || !columns(&inputs[*input], &found.uses, false).is_empty() {
                    found.link("join", *input, link, inputs);
                }
            }
            Action::Subsample { is_stage, .. } => {
                self.record(Keyword::Subsample);
                self.parts.push((if *is_stage { "further stage" } else { SECOND_PHASE }.to_owned(), after));
                found.is_first_phase = true;
            }
            Action::Sample { design, .. } => return vec![&design.weight],
            Action::Read { input } => {
                let file: &Input = &inputs[*input];
                found.conditions.extend(file.rows.is_some().then(|| format!("{after} sample{}", spelling::rows(file))));
                found.files.push((*input, false));
                found.has_frame = true;
            }
            Action::Weigh { weighting: Weighting::Nonresponse(plan), .. } if found.is_first_phase => {
                let Adjust { respondents, ineligible, unknown, model: _ } = plan;
                let roles = [("respondents", respondents), ("ineligible", ineligible), ("unknown", unknown)];
                for (role, condition) in roles {
                    let spelled = condition.iter().map(spelling::variable);
                    found.conditions.extend(spelled.map(|text| format!("{after} {role} {text}")));
                }
                return respondents.iter().chain(ineligible).chain(unknown).collect();
            }
            // What is set aside follows from the stage.
            Action::Complete { .. } | Action::SetAside { .. } | Action::InspectOverlap { .. } => {}
            Action::Weigh { .. } | Action::DesignColumns { .. } | Action::InspectWeighting { .. } => {}
            Action::Derive { .. } | Action::Stratify { .. } | Action::Plan { .. } => {}
            Action::Estimate { .. } | Action::Table { .. } | Action::Evaluate { .. } | Action::Recommend { .. } => {}
            Action::Inspect { .. } | Action::Save(_) | Action::Assert { .. } => {}
        }
        Vec::new()
    }

    fn record<W: Word>(&mut self, word: W) {
        self.algorithms.insert(format!("{} {}", W::FAMILY.noun(), word.name()), word.entry().revision);
    }

    fn stage(&mut self, number: usize, Stage { strata, allocation, order, selection }: &Stage) {
        for cut in strata.terms.iter().filter_map(Term::cut_name) {
            self.record(cut);
        }
        if !allocation.targets.is_empty() || matches!(allocation.size, Size::Audit { .. }) {
            self.record(Keyword::Target);
        }
        self.record(allocation.rule.name());
        self.record(selection.method.name());
        let parts: [(&str, String); 6] = [
            (SELECTION, spelling::selection(selection)),
            ("order", spelling::order(order)),
            ("allocation", spelling::allocation(allocation)),
            ("targets", spelling::targets(&allocation.targets)),
            ("strata", spelling::strata(strata)),
            ("clusters", spelling::variables(&strata.cluster)),
        ];
        self.parts.extend(parts.map(|(part, text)| (of_stage(part, number), text)));
    }
}

/// Returns the columns of an input that are among `uses`, or all its columns, sorted by name.
fn columns(input: &Input, uses: &[&Use], is_whole: bool) -> Vec<Use> {
    let is_read = |read: &&Use| uses.iter().any(|used| used.span == read.span && used.name == read.name);
    let all = input.source.iter().filter(|_| is_whole).flat_map(|source| source.names());
    let mut whole: Vec<Use> = Vec::new();
    for name in all {
        let is_taken: bool = whole.iter().any(|earlier| earlier.written == folded(name));
        let written: String = folded(name) + if is_taken { OTHER_CASE } else { "" };
        whole.push(Use { written, ..Use::new(name, Reading::Any, input.span) });
    }
    let mut columns: Vec<Use> = input.uses.iter().filter(is_read).map(Use::in_full).chain(whole).collect();
    short_sort::by(&mut columns, |a, b| (&a.written, a.reading as u8).cmp(&(&b.written, b.reading as u8)));
    columns.dedup_by(|a, b| a.written == b.written && a.reading == b.reading);
    columns
}
