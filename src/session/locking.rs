//! Locking a draw, and verifying it.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use indexmap::IndexSet;
use serde::Serialize;

use super::Session;
use super::plan::{Expanded, Plan};
use super::run::Run;
use super::states::{after_draw, misplaced_after_draw, up_to_draw};
use crate::catalogue::{Keyword, Word};
use crate::diagnostic::{Code, Diagnostic, Error, list, printable};
use crate::frame::{ReadOptions, Source};
use crate::ir::{Action, Checked, Input};
use crate::lock::meaning::Meaning;
use crate::lock::{Differences, Likeness, Lock, Pledge, delivered};
use crate::outcome::Outcome;
use crate::report::document;

/// A plan's sample, with nothing that comes after the draw.
pub struct Draw(pub(super) Run);

impl Draw {
    /// The sample, and the warnings about it and its lock.
    pub fn outcome(&self) -> &Outcome {
        self.0.outcome()
    }

    /// The record of this draw. If a commitment lies beside the plan, the draw must honour it, and the lock records it.
    pub fn lock(&self) -> Result<Lock, Error> {
        let Some(commitment) = self.0.commitment()? else { return self.bare_lock() };
        Ok(self.bare_lock()?.under(&commitment))
    }

    pub(super) fn bare_lock(&self) -> Result<Lock, Error> {
        self.0.monitor.begin("compute the frame's checksums");
        Ok(Lock::of(&self.0.computed, self.outcome())?)
    }

    /// One error for each thing that has changed since `lock` was made.
    pub fn differences(&self, lock: &Lock) -> Result<Vec<Diagnostic>, Error> {
        Ok(self.compared_with(lock)?.into_errors())
    }

    fn compared_with(&self, lock: &Lock) -> Result<Differences, Error> {
        Ok(lock.differences(&self.0.computed, self.outcome(), self.bare_lock()?)?)
    }

    /// The error if the draw, its lock and the commitment beside the plan do not all belong together.
    pub(super) fn breach(&self, lock: &Lock) -> Option<Diagnostic> {
        self.0.commitment().and_then(|beside| lock.require_commitment(beside.as_ref(), &self.0.computed.plan)).err()
    }
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "what", rename_all = "snake_case")]
enum Unchecked {
    /// The keywords of the statements after the draw that bear on weights or figures.
    Statements { names: Vec<&'static str> },
    /// The batches and the phase that have been added since the lock was made.
    Additions { names: Vec<String> },
    /// A delivered file holds the sample at another point of the plan than the lock does.
    State { file: String, state: String },
    /// The lock was made under a commitment. Only the reader knows what was published, and what its source gave.
    Commitment { fingerprint: String, source: String, seed: Option<String> },
    /// The columns of a file that the draw does not depend on.
    Columns { file: String, names: Vec<String> },
}

/// What a lock that has been verified does not vouch for. `Display` gives a line for each part.
#[derive(Clone, Debug)]
pub struct Verified(Vec<Unchecked>);

impl Verified {
    pub(super) fn new(plan: &Expanded, checked: &Checked) -> Self {
        let keywords = plan.statements().iter().filter_map(|statement| statement.keyword);
        let analysis = keywords.filter(|&keyword| keyword.is_fieldwork() || keyword.is_analysis());
        let mut later: IndexSet<&str> = analysis.map(Keyword::name).collect();
        let shaping = after_draw(plan).filter(|statement| statement.shapes_sample() && !statement.is(Keyword::Save));
        later.extend(shaping.filter_map(|statement| statement.keyword).map(Keyword::name));
        let mut verified = Self(Vec::new());
        if !later.is_empty() {
            verified.0.push(Unchecked::Statements { names: Vec::from_iter(later) });
        }
        for (input, uses) in Meaning::of(checked).inputs {
            let Input { title, is_numbered, source, .. } = &checked.inputs[input];
            let names = source.iter().filter(|_| !is_numbered).flat_map(|source| source.names());
            let unread = names.filter(|name| uses.iter().all(|used| used.name != **name));
            verified.add_columns(title, unread.cloned().collect());
        }
        verified
    }

    fn add_columns(&mut self, file: &str, names: Vec<String>) {
        if !names.is_empty() {
            self.0.push(Unchecked::Columns { file: file.to_owned(), names });
        }
    }

    /// Whether the lock has every batch and phase that the plan draws.
    pub fn is_whole(&self) -> bool {
        !self.0.iter().any(|part| matches!(part, Unchecked::Additions { .. }))
    }

    /// One JSON object, with the array `unchecked`.
    pub fn to_json(&self) -> String {
        document(serde_json::json!({ "errors": [], "warnings": [], "unchecked": self.0 }))
    }
}

impl fmt::Display for Verified {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.lines("not checked"))
    }
}

impl Verified {
    /// A line for each part, which starts with the words of `lead`.
    pub(super) fn lines(&self, lead: &str) -> String {
        let mut lines = String::new();
        for part in &self.0 {
            let text = match part {
                Unchecked::Statements { names } => format!("the statements after the draw: {}", list(names)),
                Unchecked::Additions { names } => {
                    format!("what has been drawn since the lock was made: {}", list(names))
                }
                Unchecked::State { file, state } => {
                    format!("whether {file} is the intended version: it holds the sample {state}")
                }
                Unchecked::Commitment { fingerprint, source, seed } => {
                    let seed = seed.iter().map(|seed| format!(", and that the seed {seed} came from: {source}"));
                    format!("that {fingerprint} is the commitment that was published{}", String::from_iter(seed))
                }
                Unchecked::Columns { file, names } => format!("these columns of {file}: {}", list(names)),
            };
            lines += &format!("{lead}: {}\n", printable(&text));
        }
        lines
    }
}

/// A plan's draw as far as a lock records it, and the names of the batches and the phase that have been added since.
pub(super) struct Locked {
    pub draw: Draw,
    pub additions: Vec<String>,
    pub differences: Differences,
}

impl Session {
    /// Draws a plan's sample, and records it. Nothing after the draw is run, and no file is written.
    pub fn lock(&mut self, plan: &Plan) -> Result<Lock, Error> {
        self.draw(plan)?.lock()
    }

    /// Draws again, and fails with one error for each thing that has changed. A plan without a seed takes the lock's.
    pub fn verify(&mut self, plan: &Plan, lock: &Lock) -> Result<(), Error> {
        self.verified(plan, lock, None).map(drop)
    }

    /// Verifies the lock, and then that a file holds just the units that were drawn.
    pub fn verify_sample(&mut self, plan: &Plan, lock: &Lock, sample: impl AsRef<Path>) -> Result<(), Error> {
        self.verified(plan, lock, Some(sample.as_ref())).map(drop)
    }

    /// Verifies the lock, and the delivered `sample` if there is one, and says what was not checked.
    pub fn verified(&mut self, plan: &Plan, lock: &Lock, sample: Option<&Path>) -> Result<Verified, Error> {
        let plan: &Expanded = &self.expanded(&plan.or_seed_of(Some(lock)));
        let Locked { draw, additions, differences } = self.draw_as_locked(plan, lock)?;
        let mut errors: Vec<Diagnostic> = [differences.into_errors(), misplaced_after_draw(plan)].concat();
        if let Some(breach) = draw.breach(lock) {
            // Under a commitment, a new lock is no remedy.
            errors.iter_mut().for_each(|error| error.help = "undo the change".to_owned());
            errors.push(breach);
        }
        if !errors.is_empty() {
            return Err(plan.error(errors));
        }
        let computed = &draw.0.computed;
        let mut verified = Verified::new(plan, &computed.plan);
        verified.0.extend((!additions.is_empty()).then(|| Unchecked::Additions { names: additions.clone() }));
        if let Some(Pledge { fingerprint, source }) = lock.pledge().cloned() {
            let seed: Option<String> = lock.whole_seed().map(|seed| seed.to_string());
            verified.0.push(Unchecked::Commitment { fingerprint, source, seed });
        }
        if let Some(sample) = sample {
            // The cells are as the frame wrote them, so its marks and its order of dates hold.
            let mut options = ReadOptions::default();
            if let Some(frame) = computed.plan.inputs.first().and_then(|input| input.source.as_ref()) {
                options.missing.clone_from(&frame.options.missing);
                options.day_first = frame.options.day_first;
            }
            let title = sample.display().to_string();
            let file: Arc<Source> = self.files.open(sample, &title, &options)?;
            let check = |run: &Run| delivered::check(&run.computed, &run.outcome().sample.rows, &file);
            let unread: Vec<String> = match check(&draw.0) {
                Ok(unread) => unread,
                Err(fault) => {
                    let mut others = self.other_states(plan, &additions).into_iter();
                    let held = others
                        .find_map(|(state, plan)| Some((state, check(&self.compute_expanded(&plan).ok()?).ok()?)));
                    let (state, unread) = held.ok_or(fault)?;
                    verified.0.push(Unchecked::State { file: title.clone(), state });
                    unread
                }
            };
            verified.add_columns(&title, unread);
        }
        Ok(verified)
    }

    pub(super) fn draw_as_locked(&mut self, plan: &Expanded, lock: &Lock) -> Result<Locked, Error> {
        let (earlier, additions): (Expanded, Vec<String>) = self.without_additions(plan, lock);
        let draw: Draw = self.draw_expanded(&earlier)?;
        let mut differences = draw.compared_with(lock)?;
        if !differences.causes.is_empty()
            && let Some((shorter, stage)) = self.up_to_locked_stage(&earlier, lock)
            && self
                .draw_expanded(&shorter)
                .and_then(|draw| draw.differences(lock))
                .is_ok_and(|causes| causes.is_empty())
        {
            let message = format!(
                "the plan has more stages than the lock records; up to stage {stage} it draws the locked sample"
            );
            let help = "record all its stages with `samplan lock --force`";
            let causes = vec![Diagnostic::new(Code::PlanChanged, message, help)];
            differences = Differences { causes, likeness: Likeness::Different };
        }
        Ok(Locked { draw, additions, differences })
    }

    /// Runs only the statements that lead to the sample.
    pub fn draw(&mut self, plan: &Plan) -> Result<Draw, Error> {
        let plan: Expanded = self.expanded(plan);
        self.draw_expanded(&plan)
    }

    pub(super) fn draw_expanded(&mut self, plan: &Expanded) -> Result<Draw, Error> {
        let Some(needed) = up_to_draw(plan) else {
            // An include that cannot be read may hold the draw.
            let mut faults: Vec<Diagnostic> = plan.expansion.faults.clone();
            faults.extend(
                faults.is_empty().then(|| Diagnostic::new(Code::Order, "the plan draws no sample", "add a `select`")),
            );
            return Err(plan.error(faults));
        };
        let mut run: Run = self.compute_expanded(&needed)?;
        let checked: &Checked = &run.computed.plan;
        if checked.stages().next().is_none() {
            let message = "the plan draws no sample, since its frame only counts the units";
            return Err(
                Diagnostic::new(Code::Order, message, "lock a plan whose frame lists the individual units").into()
            );
        }
        let last_id = checked.actions().rev().find_map(|action| match action {
            Action::Frame { id, .. } => Some((id, "add `id=COL` to the frame, so that the lock records which units were drawn")),
            Action::Listing { id, .. } => Some((
                id,
                "add an id to the last frame, such as `id=concat(area, \"-\", dwelling)`, so that the lock records which units were drawn",
            )),
            _ => None,
        });
        if let Some((None, help)) = last_id
            && checked.inputs.iter().any(|input| !input.is_numbered)
        {
            let message = "the lock identifies the units only by their row numbers";
            run.outcome.warnings.push(Diagnostic::new(Code::Anonymous, message, help));
        }
        Ok(Draw(run))
    }
}
