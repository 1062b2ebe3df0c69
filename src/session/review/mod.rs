//! Comparing two versions of a plan, or a plan with its lock.

mod data;
mod figures;
mod parts;
mod precision;

use indexmap::IndexMap;

use super::Session;
use super::plan::{Expanded, Plan};
use super::run::Run;
use crate::check::with_constants_filled;
use crate::diagnostic::{Code, Diagnostic, Error};
use crate::lock::Lock;
use crate::outcome::{Change, Difference, PartChange, SampleChange, StratumSizes};
use crate::seed::Seed;
use crate::syntax::ast::Statement;

/// The seed for a version that has none and no lock. Both versions get the same, so that only the plans differ.
const TRIAL_SEED: u64 = 1;

/// One of the two versions, once it has been run.
struct Version {
    run: Run,
    /// Its statements, with the constants filled in.
    statements: Vec<Statement>,
    /// Its seed, unless it has been run with the trial seed or needs none.
    seed: Option<Seed>,
}

impl Version {
    fn has_trial_seed(&self) -> bool {
        self.seed.is_none() && self.run.computed.plan.is_random()
    }
}

fn name_of(plan: &Plan) -> String {
    plan.path().map_or("plan".to_owned(), |path| path.display().to_string())
}

impl Session {
    /// Runs a plan, and an `earlier` version of it in a session of its own, and says what differs. No file is written.
    ///
    /// ```
    /// use samplan::{Options, Plan, Session};
    ///
    /// let old = Plan::parse("frame units(N=500); seed 1; select srs n=20")?;
    /// let new = Plan::parse("let size = 30; frame units(N=500); seed 1; select srs n=size")?;
    /// let difference = Session::new(Options::new()).diff(&new, &mut Session::new(Options::new()), &old)?;
    /// assert_eq!(difference.design[0].new.as_deref(), Some("select srs n=30"));
    /// assert_eq!(difference.sample.unwrap().new, 30);
    /// # Ok::<(), samplan::Error>(())
    /// ```
    pub fn diff(&mut self, plan: &Plan, earlier_session: &mut Session, earlier: &Plan) -> Result<Difference, Error> {
        let new: Version = self.version(plan)?;
        let old: Version = earlier_session.version(earlier).map_err(|error| {
            let in_earlier = |fault: &Diagnostic| {
                let mut fault: Diagnostic = fault.clone();
                fault.message.insert_str(0, "in the earlier version, ");
                fault
            };
            earlier.error(error.diagnostics().iter().filter(|fault| fault.is_error()).map(in_earlier).collect())
        })?;
        let (before, now) = (old.run.outcome(), new.run.outcome());
        let mut difference = Difference { old: name_of(earlier), new: name_of(plan), ..Difference::default() };
        (difference.design, difference.statements) = parts::changes(&old.statements, &new.statements);
        if old.seed != new.seed {
            let [old, new] = [&old, &new].map(|version| version.seed.as_ref().map(|seed| format!("seed {seed}")));
            difference.design.insert(0, PartChange { part: "seed".to_owned(), old, new });
        }
        difference.data = data::changes(&old.run, &new.run);
        difference.strata = figures::strata(figures::sizes(before), figures::sizes(now));
        difference.sample = data::overlap(&old.run, &new.run, !difference.data.is_empty(), &mut difference.notes);
        difference.cost = Some(Change::new(before.sample.cost, now.sample.cost, None)).filter(Change::is_real);
        (difference.estimates, difference.same_estimates) = figures::estimates(&before.estimates, &now.estimates);
        let may_change_precision: bool = !difference.design.is_empty() || !difference.data.is_empty();
        let questions: Vec<Statement> =
            if may_change_precision { precision::questions([&new, &old]) } else { Vec::new() };
        difference.precision =
            precision::changes(earlier_session.precisions(&old, &questions)?, self.precisions(&new, &questions)?);
        let is_new = |code: Code| before.warnings.iter().all(|warning| warning.code != code);
        difference.warnings = now.warnings.iter().filter(|warning| is_new(warning.code)).cloned().collect();
        if old.has_trial_seed() || new.has_trial_seed() {
            let note = format!("A version without a seed or a lock was run with the seed {TRIAL_SEED}.");
            difference.notes.push(note);
        }
        if !self.options.settings.is_empty() {
            let note = "Constants that were set for this comparison have that value, whatever the versions say.";
            difference.notes.push(note.to_owned());
        }
        Ok(difference.concluded())
    }

    /// What differs between a lock and the plan's draw. A lock holds only fingerprints of the design and of the units, so
    /// this has the new text of the parts that have changed, the strata and the size of the sample.
    pub fn diff_from_lock(&mut self, plan: &Plan, lock: &Lock) -> Result<Difference, Error> {
        let expanded: Expanded = self.expanded(&plan.or_seed_of(Some(lock)));
        let now: Lock = self.draw_expanded(&expanded)?.bare_lock()?;
        let statements: Vec<Statement> = with_constants_filled(&expanded.expansion, self.environment());
        let [old_strata, new_strata] = [lock, &now].map(|lock| {
            let mut sizes: IndexMap<String, StratumSizes> = IndexMap::new();
            for stratum in lock.strata() {
                let (population_size, sample_size) = (Some(stratum.population_size), Some(stratum.sample_size));
                sizes.insert(stratum.label.clone(), StratumSizes { population_size, sample_size });
            }
            sizes
        });
        let note = "A lock does not hold the earlier statements or units. `samplan diff PLAN --rev REV` shows them, for \
                    the revision at which the lock was made.";
        Ok(Difference {
            old: "the lock".to_owned(),
            new: name_of(plan),
            differs: *lock != now,
            design: parts::named(&statements, &lock.changed_parts(&now)),
            strata: figures::strata(old_strata, new_strata),
            sample: Some(SampleChange { old: lock.sample_size(), new: now.sample_size(), ..SampleChange::default() }),
            notes: vec![note.to_owned()],
            ..Difference::default()
        })
    }

    fn version(&mut self, plan: &Plan) -> Result<Version, Error> {
        let storage = self.options.storage.for_caller();
        let lock: Option<Lock> = plan.lock_path().and_then(|path| Lock::read_from(&storage, &path).ok());
        let plan: Plan = if plan.fallback_seed.is_some() { plan.clone() } else { plan.or_seed_of(lock.as_ref()) };
        let mut expanded: Expanded = self.expanded(&plan);
        let (checked, _) = self.checked(&expanded)?;
        let seed: Option<Seed> = self.given_seed(&plan, &checked);
        expanded.plan.fallback_seed.get_or_insert(TRIAL_SEED.into());
        let statements: Vec<Statement> = with_constants_filled(&expanded.expansion, self.environment());
        Ok(Version { run: self.compute_expanded(&expanded)?, statements, seed })
    }
}

impl Difference {
    fn concluded(self) -> Self {
        let has_other_units =
            |sample: &SampleChange| sample.old != sample.new || sample.added.is_some_and(|added| added > 0);
        let is_same: bool = self.design.is_empty()
            && self.statements.is_empty()
            && self.data.is_empty()
            && self.strata.is_empty()
            && self.precision.is_empty()
            && self.estimates.is_empty()
            && !self.sample.as_ref().is_some_and(has_other_units);
        Self { differs: !is_same, ..self }
    }
}
