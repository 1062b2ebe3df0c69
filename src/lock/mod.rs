//! Locks: a small record of a draw, from which anyone with the plan and the frame can prove it.

mod commitment;
mod compare;
pub mod delivered;
pub mod fingerprint;
pub mod hash;
pub mod meaning;
mod misread;
mod record;
mod sample;
mod spelling;
mod synonyms;

use std::fmt;
use std::path::Path;

use crate::correction::Correction;
use crate::diagnostic::{self, Code, Diagnostic, Error};
use crate::frame::read_text;
use crate::ir::Checked;
use crate::limits;
use crate::outcome::Outcome;
use crate::seed::Seed;
use crate::steps::Computed;
use crate::storage::Storage;
pub use commitment::Commitment;
use meaning::Meaning;
use misread::Misread;
use record::Record;
pub use record::{Pledge, Stratum};
pub use sample::Likeness;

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

/// What has changed between a lock and a new draw.
pub struct Differences {
    /// One error for each change. There are none if the lock is valid.
    pub causes: Vec<Diagnostic>,
    pub likeness: Likeness,
}

impl Differences {
    /// Returns the causes as errors. Each error also says if the sample is nevertheless the same.
    pub fn into_errors(self) -> Vec<Diagnostic> {
        let Self { mut causes, likeness } = self;
        let Some(remark) = likeness.remark() else { return causes };
        // The error about a correction already says whether the sample is the same.
        for cause in causes.iter_mut().filter(|cause| cause.code != Code::Misread) {
            cause.message += &format!("; {remark}");
            if likeness == Likeness::Same {
                cause.help = "a lock does not record the weights, so check that the change does not affect them; then record the change with `samplan lock --force`, which keeps these units"
                    .to_owned();
            }
        }
        causes
    }
}

impl Lock {
    /// Reads the text of a lock, and refuses one that is damaged or in a newer format.
    pub fn parse(text: &str) -> Result<Self, Error> {
        Ok(Self(Record::parse(text, "the lock")?))
    }

    /// Reads a lock from its file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::read_from(&Storage::default(), path.as_ref())
    }

    pub(crate) fn read_from(storage: &Storage, path: &Path) -> Result<Self, Error> {
        Ok(Self(Record::parse(&read_text(storage, path, limits::LOCK_BYTES)?, &path.display().to_string())?))
    }

    /// The seed of the draw, unless permanent random numbers decide it.
    pub fn seed(&self) -> Option<u64> {
        self.0.seed
    }

    pub(crate) fn whole_seed(&self) -> Option<Seed> {
        self.0.whole_seed()
    }

    pub(crate) fn pledge(&self) -> Option<&Pledge> {
        self.0.commitment.as_ref()
    }

    pub(crate) fn strata(&self) -> &[Stratum] {
        &self.0.strata
    }

    pub(crate) fn sample_size(&self) -> usize {
        self.0.sample_size
    }

    /// The names of the parts of the design in which two locks differ.
    pub(crate) fn changed_parts(&self, other: &Self) -> Vec<String> {
        compare::changed_parts(&self.0.design, &other.0.design).into_iter().cloned().collect()
    }

    pub(crate) fn under(self, commitment: &Commitment) -> Self {
        Self(Record { commitment: Some(commitment.pledge()), ..self.0 })
    }

    /// Fails unless the lock records the commitment that lies `beside` its plan. Without that file, the lock's own record
    /// of a commitment is held against the plan.
    pub(crate) fn require_commitment(&self, beside: Option<&Commitment>, plan: &Checked) -> diagnostic::Result<()> {
        let (message, help): (String, &str) = match (self.pledge(), beside.map(Commitment::pledge)) {
            (None, None) => return Ok(()),
            (Some(locked), Some(beside)) if *locked == beside => return Ok(()),
            (Some(locked), None) if Commitment::of(plan, &locked.source)?.pledge() == *locked => return Ok(()),
            (Some(Pledge { fingerprint, .. }), None) => (
                format!("the design or the frame is not that of the commitment {fingerprint}, which the lock records"),
                "restore them as they were when the commitment was made",
            ),
            (Some(Pledge { fingerprint, .. }), Some(_)) => (
                format!("the lock was made under the commitment {fingerprint}, and another one lies beside the plan"),
                "restore that commitment, or draw under the new one with `samplan lock --force`",
            ),
            (None, Some(_)) => (
                "the lock was not made under the commitment that lies beside the plan".to_owned(),
                "take the seed from the commitment's source, and record the draw with `samplan lock --force`",
            ),
        };
        Err(Diagnostic::new(Code::Uncommitted, message, help))
    }

    pub(crate) fn of(computed: &Computed, outcome: &Outcome) -> diagnostic::Result<Self> {
        let plan: &Checked = &computed.plan;
        let meaning = Meaning::of(plan);
        let files: Vec<record::Table> = fingerprint::tables(plan, &meaning)?;
        let mut record = Record {
            seed: outcome.seed.filter(|_| plan.is_random()),
            seed_text: outcome.seed_text.clone().filter(|_| plan.is_random()),
            design: meaning.parts.iter().map(|(part, text)| (part.clone(), hash::of_text(text))).collect(),
            frame: fingerprint::of_tables(&files),
            files,
            algorithms: meaning.algorithms.clone(),
            sample_size: outcome.sample.rows.len(),
            ..Record::default()
        };
        for (label, stratum) in computed.discreet_labels()?.into_iter().zip(&outcome.strata) {
            let [population_size, sample_size] =
                [stratum.population_size, stratum.sample_size].map(Option::unwrap_or_default);
            record.strata.push(Stratum { label, population_size, sample_size });
        }
        record.set_units(computed, &outcome.sample.rows, std::convert::identity)?;
        record.algorithms.extend(misread::entries(plan, &meaning));
        Ok(Self(record))
    }

    /// Whether the lock records the part of a design that has this name.
    pub(crate) fn has(&self, part: &str) -> bool {
        self.0.design.contains_key(part)
    }

    /// Finds what has changed from this lock to a new draw, whose lock is `written`.
    pub(crate) fn differences(
        &self,
        computed: &Computed,
        outcome: &Outcome,
        Self(written): Self,
    ) -> diagnostic::Result<Differences> {
        let found = self.differences_from(&computed.plan, &written)?;
        let has_new_uuids = misread::names(&written, Correction::Uuids) && !misread::names(&self.0, Correction::Uuids);
        if found.causes.is_empty() || !has_new_uuids {
            return Ok(found);
        }
        // The lock is either from version 0.2, or from a file that has the UUIDs as text.
        let as_released = misread::with_old_uuids(computed, &outcome.sample.rows, written)?;
        let other = self.differences_from(&computed.plan, &as_released)?;
        Ok(if other.causes.len() <= found.causes.len() { other } else { found })
    }

    fn differences_from(&self, plan: &Checked, written: &Record) -> diagnostic::Result<Differences> {
        let meaning = Meaning::of(plan);
        let titles: Vec<&str> = meaning.inputs.iter().map(|(input, _)| plan.inputs[*input].title.as_str()).collect();
        let mut respelled: Record = synonyms::respelled(plan, &self.0, written)?;
        let misread = Misread::find(plan, &meaning, &self.0, &mut respelled)?;
        let mut causes: Vec<Diagnostic> = compare::differences(&self.0, &respelled, &titles);
        let is_unexplained = |cause: &Diagnostic| cause.code == Code::AlgorithmChanged;
        if (misread.is_unproved || causes.iter().any(is_unexplained))
            && let Some(cause) = misread.cause(self.0.sample == respelled.sample)
        {
            causes.retain(|cause| !is_unexplained(cause));
            causes.push(cause);
        }
        // Where the other spelling draws another sample after all, the plan is the cause.
        if causes.iter().any(is_unexplained) {
            causes = compare::differences(&self.0, written, &titles);
        }
        let has_changed_file = causes.iter().any(|cause| cause.code == Code::FrameChanged);
        let likeness = Likeness::of(&self.0, written, meaning.id.is_some() || !has_changed_file);
        Ok(Differences { causes, likeness })
    }
}

impl fmt::Display for Lock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.to_text())
    }
}
