//! A lock in its file: never replacing one unasked, and warning of a run that departs from it.

use std::path::Path;

use super::Session;
use super::locking::{Draw, Locked};
use super::options::Options;
use super::plan::{Expanded, Plan};
use crate::check::{GivenFrame, NamedFile, named_inputs};
use crate::diagnostic::{Code, Diagnostic, Error, PlanText, list, printable};
use crate::graph::Cache;
use crate::ir::{Checked, OtherPlan, Relation};
use crate::lock::{Differences, Likeness, Lock};
use crate::storage::{Entry, Storage};
use crate::syntax::FileRole;

/// A draw whose lock is in its file.
#[non_exhaustive]
pub struct Recorded {
    /// The draw.
    pub draw: Draw,
    /// What the file holds.
    pub lock: Lock,
    /// Whether the file has been written now, and did not record this draw already.
    pub is_new: bool,
    /// Warnings about writing the file.
    pub notices: Vec<Diagnostic>,
}

impl Session {
    /// Whether writing to `path` would replace the plan, or a file that it names as an input.
    pub(crate) fn is_input(&mut self, plan: &Plan, path: &Path) -> bool {
        let storage: &Storage = &self.options.storage.for_caller();
        let mut inputs = named_inputs(storage, &self.expanded(plan).expansion, &self.options.settings);
        let given = if let Some(GivenFrame::File(frame)) = &self.options.frame { Some(frame.as_path()) } else { None };
        for path in plan.path().into_iter().chain(given) {
            inputs.push(NamedFile { title: path.display().to_string(), path: path.to_owned(), role: FileRole::Table });
        }
        storage.exists(path) && inputs.iter().any(|input| input.is_changed_by(storage, path))
    }

    /// Writes the plan's lock. A file that records a different draw is an error, and is replaced only by `force`.
    /// If the plan only adds to the recorded draw, the file is brought up to date. A plan without a seed takes the
    /// file's.
    pub fn record(&mut self, plan: &Plan, path: &Path, force: bool) -> Result<Recorded, Error> {
        if self.is_input(plan, path) {
            let message = format!("{} is the plan or one of its inputs", printable(&path.display().to_string()));
            return Err(Diagnostic::new(Code::Unwritable, message, "write the lock under another name").into());
        }
        let storage: Storage = self.options.storage.for_caller();
        let old: Option<Lock> =
            (storage.exists(path) && !force).then(|| Lock::read_from(&storage, path)).transpose()?;
        let plan: &Expanded = &self.expanded(&plan.or_seed_of(old.as_ref()));
        let was_pledged: bool = old.as_ref().is_some_and(|old| old.pledge().is_some());
        if let Some(old) = old {
            let Locked { draw, additions, differences } = self.draw_as_locked(plan, &old)?;
            if let Some(breach) = draw.breach(&old) {
                return Err(plan.error(vec![breach]));
            } else if !differences.causes.is_empty() {
                let name: String = printable(&path.display().to_string());
                let is_same = differences.likeness == Likeness::Same;
                let recorded = if is_same {
                    "the same sample from a different plan or different files"
                } else {
                    "a different draw"
                };
                let message = format!("{name} records {recorded}, and is left as it is");
                let mut errors = differences.into_errors();
                errors.push(Diagnostic::new(Code::BadLock, message, "to replace it, add `--force`"));
                return Err(plan.error(errors));
            } else if additions.is_empty() {
                return Ok(Recorded { draw, lock: old, is_new: false, notices: Vec::new() });
            }
        }
        let draw: Draw = self.draw_expanded(plan)?;
        let lock: Lock = draw.lock()?;
        if was_pledged && lock.pledge().is_none() {
            let message = "the lock was made under a commitment, which does not cover what the plan has added since";
            return Err(
                Diagnostic::new(Code::Uncommitted, message, "to lock the plan without it, add `--force`").into()
            );
        }
        self.options.monitor.heed_interrupt()?;
        let notices = storage.write(path, lock.to_string().as_bytes(), &path.display().to_string())?;
        Ok(Recorded { notices, draw, lock, is_new: true })
    }

    /// A warning if a lock or a commitment lies beside the plan's file, and the plan either draws something else or
    /// cannot be held against it.
    pub fn departure(&mut self, plan: &Plan) -> Option<Diagnostic> {
        self.departure_from_commitment(plan).or_else(|| self.departure_from_lock(plan))
    }

    fn departure_from_lock(&mut self, plan: &Plan) -> Option<Diagnostic> {
        let storage: Storage = self.options.storage.for_caller();
        let path = plan.lock_path().filter(|path| storage.entry(path) != Entry::Absent)?;
        let plan: Expanded = self.expanded(plan);
        let compared = Lock::read_from(&storage, &path).and_then(|lock| self.draw_as_locked(&plan, &lock));
        let name = path.display();
        let warning = |message: String, help: &str| Some(Diagnostic::new(Code::NotLocked, message, help));
        match compared {
            Ok(Locked { differences, additions, .. }) if differences.causes.is_empty() && !additions.is_empty() => {
                let message =
                    format!("the sample includes the locked sample, but {name} does not record {}", list(additions));
                warning(message, "run `samplan lock` again to record the whole sample")
            }
            Ok(Locked { differences: Differences { causes, likeness }, .. }) => {
                let cause = &causes.first()?.message;
                let Some(remark) = likeness.remark() else {
                    let message = format!("this is not the sample in {name}, because {cause}");
                    return warning(message, "add `--locked` to stop with an error unless the locked sample is drawn");
                };
                let message = format!("{name} no longer verifies, because {cause}; {remark}");
                warning(message, "undo the change, or record it with `samplan lock --force`")
            }
            Err(error) => {
                let fault = error.diagnostics().iter().find(|fault| fault.is_error())?;
                warning(format!("this may not be the sample in {name}, because {}", fault.message), &fault.help)
            }
        }
    }

    /// The departures of the plans that this plan is compared with. The session's overrides do not apply to them.
    pub(super) fn departures_of_others(&mut self, checked: &Checked) -> Vec<Diagnostic> {
        let mut warnings: Vec<Diagnostic> = Vec::new();
        let mut seen: foldhash::HashSet<&Path> = foldhash::HashSet::default();
        for (other, span) in checked.comparisons() {
            let own: &PlanText = &other.file.origins.own;
            let Some(path) = own.path.as_deref().filter(|_| other.relation == Relation::File) else { continue };
            if !seen.insert(path) || !self.options.storage.exists(&path.with_added_extension("lock")) {
                continue;
            }
            let Ok(plan) = Plan::new(own.text.clone(), own.path.clone()) else { continue };
            let plain = Options { seed: None, frame: None, settings: Default::default(), ..self.options.clone() };
            let set_aside: (Options, Cache) =
                (std::mem::replace(&mut self.options, plain), std::mem::take(&mut self.cache));
            let departure: Option<Diagnostic> = self.departure(&plan.or_seed(other.seed));
            (self.options, self.cache) = set_aside;
            let help = format!("run `samplan verify {}` for details", other.title);
            warnings.extend(departure.map(|warning| OtherPlan::under(&other.title, warning).advising(help).at(span)));
        }
        warnings
    }
}
