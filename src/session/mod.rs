//! Checking and running plans.

mod book;
mod committing;
mod lock_files;
mod locking;
mod options;
mod plan;
mod review;
mod run;
mod states;

use std::path::{Path, PathBuf};

use indexmap::IndexSet;
use rand::TryRng;

use crate::check::{Environment, GivenFrame, check, named_inputs};
use crate::diagnostic::{self, Code, Diagnostic, Error, list};
use crate::frame::Files;
use crate::graph::Cache;
use crate::ir::{Checked, Input};
use crate::limits;
use crate::lock::Lock;
use crate::outcome::Outcome;
use crate::report::Explanation;
use crate::seed::Seed;
use crate::steps::{Computed, Setting, lower};
use crate::syntax::quote_text;
pub use committing::Committed;
pub use lock_files::Recorded;
pub use locking::{Draw, Verified};
pub use options::Options;
pub(crate) use plan::Expanded;
pub use plan::Plan;
pub use run::{Covariances, ResultTable, Run};

/// Runs plans. It keeps the columns and results of its last run, and recomputes only what the next plan changes.
///
/// ```
/// use samplan::{Options, Plan, Session};
///
/// let mut session = Session::new(Options::new().seed(1));
/// let plan = Plan::parse("frame units(N=100); select srs n=10")?;
/// assert!(session.check(&plan)?.is_empty());
/// assert_eq!(session.run(&plan)?.sample.weights, [10.0; 10]);
/// # Ok::<(), samplan::Error>(())
/// ```
pub struct Session {
    pub(crate) options: Options,
    files: Files,
    cache: Cache,
    /// Stands in for a missing seed, so that one session draws one sample.
    fresh_seed: Option<u64>,
    pool: Option<rayon::ThreadPool>,
}

impl Session {
    /// A session that has read nothing yet.
    pub fn new(options: Options) -> Self {
        let mut session = Self {
            options: Options::new(),
            files: Files::default(),
            cache: Cache::default(),
            fresh_seed: None,
            pool: None,
        };
        session.configure(options);
        session
    }

    /// Replaces the options, and keeps what has been read and computed wherever it still holds. A table counts as the
    /// same if it is a clone of the earlier one.
    pub fn configure(&mut self, options: Options) {
        let frame_stays = match (&self.options.frame, &options.frame) {
            (Some(GivenFrame::Memory(old)), Some(GivenFrame::Memory(new))) => old.is(new),
            _ => false,
        };
        self.files.give(options.tables.clone(), frame_stays);
        self.files.storage = options.storage.clone();
        self.files.includes.clone_from(&options.includes);
        self.files.is_interactive = options.is_interactive;
        if options.threads != self.options.threads {
            // Where threads cannot be had, the shared pool gives the same results.
            self.pool =
                options.threads.and_then(|count| rayon::ThreadPoolBuilder::new().num_threads(count).build().ok());
        }
        self.options = options;
    }

    /// Checks a plan against the headers of its files, and gives its warnings. No row is read.
    pub fn check(&mut self, plan: &Plan) -> Result<Vec<Diagnostic>, Error> {
        let plan: Expanded = self.expanded(plan);
        Ok(plan.locate(self.checked(&plan)?.1))
    }

    /// The files that a plan includes, directly or through others, as far as they can be read.
    pub fn included(&mut self, plan: &Plan) -> Vec<PathBuf> {
        self.expanded(plan).expansion.included.iter().filter_map(|file| file.path.clone()).collect()
    }

    /// The files, folders and patterns that a plan reads, whether or not they exist. Those of an included file, or of
    /// another plan, are among them if that file can be read.
    pub fn inputs(&mut self, plan: &Plan) -> Vec<PathBuf> {
        let expansion = self.expanded(plan).expansion;
        let named = named_inputs(&self.options.storage, &expansion, &self.options.settings);
        Vec::from_iter(IndexSet::<PathBuf>::from_iter(named.into_iter().map(|file| file.path)))
    }

    /// Like [`Plan::read`], from the [files](Options::files) of this session.
    pub fn read_plan(&self, path: impl AsRef<Path>) -> Result<Plan, Error> {
        Plan::read_from(&self.options.storage.for_caller(), path.as_ref())
    }

    /// Like [`Lock::read`], from the [files](Options::files) of this session.
    pub fn read_lock(&self, path: impl AsRef<Path>) -> Result<Lock, Error> {
        Lock::read_from(&self.options.storage.for_caller(), path.as_ref())
    }

    /// The execution graph of a plan, which is not run.
    pub fn explain(&mut self, plan: &Plan) -> Result<Explanation, Error> {
        let plan: Expanded = self.expanded(plan);
        let (checked, _) = self.checked(&plan)?;
        let seed: Option<u64> = self.options.seed.as_ref().or(checked.seed.as_ref()).map(|seed| seed.number);
        let program = lower(&checked, seed, None).map_err(|error| plan.error(vec![error]))?;
        Ok(Explanation::new(&program.graph, &plan.expansion.origins))
    }

    /// Runs a plan. Its files are written only if all of it succeeds.
    pub fn run(&mut self, plan: &Plan) -> Result<Outcome, Error> {
        let mut run: Run = self.compute(plan)?;
        run.save()?;
        Ok(run.into_outcome())
    }

    /// Runs a plan without writing anything, and keeps its tables at hand.
    pub fn compute(&mut self, plan: &Plan) -> Result<Run, Error> {
        let plan: Expanded = self.expanded(plan);
        self.compute_expanded(&plan)
    }

    fn compute_expanded(&mut self, plan: &Expanded) -> Result<Run, Error> {
        let (checked, mut warnings) = self.checked(plan)?;
        warnings.extend(self.departures_of_others(&checked));
        self.execute(plan, checked, &mut warnings).map_err(|error| plan.error([warnings, vec![error]].concat()))
    }

    pub(crate) fn expanded(&mut self, plan: &Plan) -> Expanded {
        Expanded::new(plan, self.environment())
    }

    /// The typed plan, which means little if any of the diagnostics is an error.
    pub(crate) fn typed(&mut self, plan: &Expanded) -> (Checked, Vec<Diagnostic>) {
        check(&plan.expansion, self.environment())
    }

    fn environment(&mut self) -> Environment<'_> {
        Environment {
            files: Some(&mut self.files),
            frame: self.options.frame.as_ref(),
            settings: self.options.settings.clone(),
            partial: self.options.partial,
            locked_seed: Some(|storage, path| {
                Lock::read_from(storage, &path.with_added_extension("lock")).ok()?.seed()
            }),
        }
    }

    fn checked(&mut self, plan: &Expanded) -> Result<(Checked, Vec<Diagnostic>), Error> {
        let (checked, mut diagnostics) = self.typed(plan);
        diagnostics.extend(self.passed_over(&plan.plan, &checked));
        diagnostics.extend(self.options.seed.as_ref().and_then(Seed::fault));
        if !diagnostics.iter().any(Diagnostic::is_error) {
            return Ok((checked, diagnostics));
        }
        // A column may be unknown because the wrong sheet or header was taken.
        let is_unknown = diagnostics.iter().any(|fault| fault.code == Code::UnknownColumn);
        let notices = checked.inputs.iter().filter(|_| is_unknown).flat_map(Input::notices);
        Err(plan.error(notices.chain(diagnostics).collect()))
    }

    /// Warns of a given table that the plan does not use. If its name is misspelt, the plan reads a file that may be
    /// old.
    fn passed_over(&self, plan: &Plan, checked: &Checked) -> Option<Diagnostic> {
        let is_named = |name: &str| {
            plan.text().contains(&quote_text(name)) || checked.inputs.iter().any(|input| input.title == name)
        };
        let unused: Vec<&String> = self.options.tables.keys().filter(|name| !is_named(name)).collect();
        let is_file =
            |input: &&Input| input.source.is_some() && input.path.is_some() && !self.files.is_given(&input.title);
        let file: &Input = checked.inputs.iter().rfind(is_file).filter(|_| !unused.is_empty())?;
        let message = format!(
            "the plan reads the file {}, and does not use these tables that were passed in: {}",
            file.title,
            list(unused)
        );
        let help = "to use a table in place of a file, name it with the file's path exactly as the plan writes it";
        Some(Diagnostic::new(Code::Assumed, message, help).at(file.span))
    }

    fn given_seed(&self, plan: &Plan, checked: &Checked) -> Option<Seed> {
        self.options.seed.as_ref().or(checked.seed.as_ref()).or(plan.fallback_seed.as_ref()).cloned()
    }

    /// The seed that stands in for a missing one, with a warning that names it.
    fn stand_in_seed(&mut self, warnings: &mut Vec<Diagnostic>) -> diagnostic::Result<u64> {
        let seed: u64 = self.fresh_seed.map_or_else(fresh_seed, Ok)?;
        self.fresh_seed = Some(seed);
        let help = format!("add `seed {seed}` to the plan to get these results again");
        warnings.push(Diagnostic::new(
            Code::FreshSeed,
            format!("the plan has no seed, so {seed} was chosen at random"),
            help,
        ));
        Ok(seed)
    }

    /// Runs the `checked` form of a plan. The `warnings` that it adds are kept even if it fails.
    fn execute(
        &mut self,
        plan: &Expanded,
        checked: Checked,
        warnings: &mut Vec<Diagnostic>,
    ) -> diagnostic::Result<Run> {
        let seed: Option<Seed> = match self.given_seed(&plan.plan, &checked) {
            None if checked.is_random() => {
                self.refuse_stand_in_seed(&plan.plan)?;
                Some(self.stand_in_seed(warnings)?.into())
            }
            given => given,
        };
        let (seed, seed_text) = (seed.as_ref().map(|seed| seed.number), seed.and_then(|seed| seed.text));
        let Options { monitor, storage, .. } = &self.options;
        // A prompt shows the rows of its frame, and keeps its columns from one statement to the next.
        let held_rows: usize =
            if self.options.is_interactive { usize::MAX } else { self.options.held_rows.unwrap_or(limits::HELD_ROWS) };
        let setting = Setting { seed, held_rows, monitor };
        let work = || {
            let computed = Computed::new(checked, setting, &mut self.cache, warnings)?;
            let outcome = Outcome { seed_text, warnings: plan.locate(warnings.clone()), ..computed.outcome()? };
            Ok(Run { plan: plan.clone(), computed, outcome, monitor: monitor.clone(), storage: storage.clone() })
        };
        match &self.pool {
            Some(pool) => pool.install(work),
            // The work moves to the shared pool once, and not for each parallel step.
            None => rayon::scope(|_| work()),
        }
    }
}

/// A random seed. It has 53 bits, so that any JSON reader keeps every digit.
pub(crate) fn fresh_seed() -> diagnostic::Result<u64> {
    let no_entropy =
        |_| Diagnostic::new(Code::Unreadable, "the system gives no random seed", "put a `seed` in the plan");
    rand::rngs::SysRng.try_next_u64().map(|word| word >> 11).map_err(no_entropy)
}
