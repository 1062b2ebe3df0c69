//! Locks: a small record of a draw, from which anyone with the plan and the frame can prove it.

mod compare;
mod delivered;
pub mod fingerprint;
mod misread;
mod record;
mod synonyms;
#[cfg(feature = "cli")]
mod unchecked;

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use crate::check::meaning::Meaning;
use crate::diagnostic::{self, Code, Diagnostic, Error};
use crate::frame::{Column, ReadOptions, Source, read_text};
use crate::run::Run;
use crate::syntax::ast::{Kind, Statement};
use crate::{Plan, Session, limits};
use fingerprint::Fingerprint;
use misread::Misread;
use record::{Record, Stratum};
#[cfg(feature = "cli")]
pub(crate) use unchecked::Unchecked;

/// The record of a draw. It holds fingerprints, and no unit's data. `Display` gives the text of its file.
///
/// ```
/// use samplan::{Code, Lock, Options, Plan, Session};
///
/// let mut session = Session::new(Options::new());
/// let text = session.lock(&Plan::parse("frame units(N=500); seed 1; select srs n=20")?)?.to_string();
///
/// let lock = Lock::parse(&text)?;
/// session.verify(&Plan::parse("frame units(N=500); seed 1; select srs n=20; estimate mean of unit")?, &lock)?;
/// let error = session.verify(&Plan::parse("frame units(N=500); seed 2; select srs n=20")?, &lock).unwrap_err();
/// assert_eq!(error.diagnostics()[0].code, Code::SeedChanged);
/// # Ok::<(), samplan::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Lock(Record);

impl Lock {
    /// Reads the text of a lock, and refuses one that is damaged or in a newer format.
    pub fn parse(text: &str) -> Result<Self, Error> {
        Ok(Self(Record::parse(text, "the lock")?))
    }

    /// Reads a lock from its file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Ok(Self(Record::parse(&read_text(path.as_ref(), limits::LOCK_BYTES)?, &path.as_ref().display().to_string())?))
    }

    /// The seed of the draw, unless permanent random numbers decide it.
    pub fn seed(&self) -> Option<u64> {
        self.0.seed
    }

    pub(crate) fn of(run: &Run) -> diagnostic::Result<Self> {
        let meaning: Meaning = Meaning::of(&run.checked);
        let files: Vec<record::Table> = fingerprint::tables(&run.checked, &meaning)?;
        let stratum = |(label, stratum): (String, &crate::outcome::Stratum)| Stratum {
            label,
            population_size: stratum.population_size.unwrap_or(0),
            sample_size: stratum.sample_size.unwrap_or(0),
        };
        let ids: Option<Arc<Column>> = meaning
            .id
            .as_ref()
            .zip(run.program.table(&run.results)?)
            .map(|(id, table)| table.column(id))
            .transpose()?;
        let (rows, mut sample): (&[usize], Fingerprint) = (&run.outcome.sample.rows, Fingerprint::default());
        rows.iter().for_each(|&row| sample.number(row as f64));
        ids.iter().for_each(|ids| sample.cells(ids, rows.iter().copied()));
        let corrected: Vec<(String, u32)> = misread::entries(&run.checked, &meaning);
        Ok(Self(Record {
            seed: run.outcome.seed.filter(|_| run.checked.is_random()),
            design: meaning.parts.iter().map(|(part, text)| (part.clone(), fingerprint::of_text(text))).collect(),
            frame: fingerprint::of_tables(&files),
            files,
            algorithms: meaning.algorithms.into_iter().chain(corrected).collect(),
            strata: run
                .program
                .discreet_labels(&run.results)?
                .into_iter()
                .zip(&run.outcome.strata)
                .map(stratum)
                .collect(),
            sample_size: rows.len(),
            sample: sample.finish(),
        }))
    }

    /// What has changed from this lock to a new draw.
    pub(crate) fn differences(&self, run: &Run) -> diagnostic::Result<Vec<Diagnostic>> {
        let meaning = Meaning::of(&run.checked);
        let titles: Vec<&str> = meaning.inputs.iter().map(|input| run.checked.inputs[input.0].title.as_str()).collect();
        let written: Record = Self::of(run)?.0;
        let mut respelled: Record = synonyms::respelled(&run.checked, &self.0, &written)?;
        let misread = Misread::find(&run.checked, &meaning, &self.0, &mut respelled)?;
        let mut causes: Vec<Diagnostic> = compare::differences(&self.0, &respelled, &titles);
        let is_unexplained = |cause: &Diagnostic| cause.code == Code::AlgorithmChanged;
        if (misread.is_unproved || causes.iter().any(is_unexplained))
            && let Some(cause) = misread.cause(self.0.sample == respelled.sample)
        {
            causes.retain(|cause| !is_unexplained(cause));
            causes.push(cause);
        }
        // Where the other spelling draws another sample after all, the plan is the cause.
        Ok(if causes.iter().any(is_unexplained) { compare::differences(&self.0, &written, &titles) } else { causes })
    }
}

impl fmt::Display for Lock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.to_text())
    }
}

impl Session {
    /// Draws a plan's sample, and records it. Nothing after the draw is run, and no file is written.
    pub fn lock(&mut self, plan: &Plan) -> Result<Lock, Error> {
        Ok(Lock::of(&self.draw(plan, None)?)?)
    }

    /// Draws again, and fails with one error for each thing that has changed. A plan without a seed takes the lock's.
    pub fn verify(&mut self, plan: &Plan, lock: &Lock) -> Result<(), Error> {
        self.verified(plan, lock).map(drop)
    }

    /// Verifies the lock, and then that a file holds just the units that were drawn.
    pub fn verify_sample(&mut self, plan: &Plan, lock: &Lock, sample: impl AsRef<Path>) -> Result<(), Error> {
        let run: Run = self.verified(plan, lock)?;
        self.check_delivered(&run, sample.as_ref()).map(drop)
    }

    /// Gives the columns of the file that there is nothing to check against.
    pub(crate) fn check_delivered(&mut self, run: &Run, sample: &Path) -> Result<Vec<String>, Error> {
        // The cells are as the frame wrote them, so its marks and its order of dates hold.
        let frame: Option<ReadOptions> =
            run.checked.inputs.first().and_then(|input| Some(input.source.as_ref()?.options.clone()));
        let options: ReadOptions = frame
            .map(|frame| ReadOptions { missing: frame.missing, day_first: frame.day_first, ..ReadOptions::default() })
            .unwrap_or_default();
        let file: Arc<Source> = self.files.open(sample, &sample.display().to_string(), &options)?;
        Ok(delivered::check(run, &file)?)
    }

    pub(crate) fn verified(&mut self, plan: &Plan, lock: &Lock) -> Result<Run, Error> {
        let run: Run = self.draw(plan, lock.seed())?;
        let differences: Vec<Diagnostic> = lock.differences(&run)?;
        if differences.is_empty() { Ok(run) } else { Err(plan.error(differences)) }
    }

    /// Runs the statements that lead to the sample.
    pub(crate) fn draw(&mut self, plan: &Plan, fallback: Option<u64>) -> Result<Run, Error> {
        let Some(last) =
            plan.statements.iter().rposition(|statement| matches!(statement.kind, Kind::Select(_) | Kind::Use(_)))
        else {
            return Err(Diagnostic::new(Code::Order, "the plan draws no sample", "add a `select`").into());
        };
        let is_needed = |(place, statement): &(usize, &Statement)| match statement.kind.keyword() {
            "seed" | "let" => true,
            "estimate" | "evaluate" | "compare" | "inspect" | "save" | "assert" => false,
            _ => *place <= last,
        };
        self.compute(
            &plan.with(plan.statements.iter().enumerate().filter(is_needed).map(|pair| pair.1.clone()).collect()),
            fallback,
        )
    }
}
