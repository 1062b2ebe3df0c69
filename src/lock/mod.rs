//! Locks: a small record of a draw, from which anyone with the plan and the frame can prove it.

mod compare;
pub mod delivered;
pub mod fingerprint;
pub mod hash;
pub mod meaning;
mod misread;
mod record;
mod spelling;
mod synonyms;

use std::fmt;
use std::path::Path;

use crate::diagnostic::{self, Code, Diagnostic, Error};
use crate::frame::{Column, read_text};
use crate::ir::Checked;
use crate::limits;
use crate::outcome::Outcome;
use crate::steps::{BatchRows, Computed};
use hash::Fingerprint;
use meaning::Meaning;
use misread::Misread;
use record::{Batch, Record, Stratum};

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

    pub(crate) fn of(computed: &Computed, outcome: &Outcome) -> diagnostic::Result<Self> {
        let plan: &Checked = &computed.plan;
        let meaning = Meaning::of(plan);
        let files: Vec<record::Table> = fingerprint::tables(plan, &meaning)?;
        let mut strata: Vec<Stratum> = Vec::new();
        for (label, own) in computed.discreet_labels()?.into_iter().zip(&outcome.strata) {
            strata.push(Stratum {
                label,
                population_size: own.population_size.unwrap_or(0),
                sample_size: own.sample_size.unwrap_or(0),
            });
        }
        let rows: &[usize] = &outcome.sample.rows;
        let named = meaning.id.as_ref().zip(computed.table()?);
        let of_units = |rows: &[usize]| -> diagnostic::Result<String> {
            let mut units = Fingerprint::of_rows(rows);
            if let Some((id, table)) = &named {
                let ids: Column = table.column_at(id, &Vec::from_iter(rows.iter().map(|&row| row as u32)))?;
                units.cells(&ids, 0..rows.len());
            }
            Ok(units.finish())
        };
        let mut batches: Vec<Batch> = Vec::new();
        for BatchRows { stage, batch, rows } in computed.batches()? {
            batches.push(Batch { stage, batch, sample_size: rows.len(), sample: of_units(&rows)? });
        }
        let sample: String = of_units(rows)?;
        let corrected: Vec<(String, u32)> = misread::entries(plan, &meaning);
        Ok(Self(Record {
            seed: outcome.seed.filter(|_| plan.is_random()),
            design: meaning.parts.iter().map(|(part, text)| (part.clone(), hash::of_text(text))).collect(),
            frame: fingerprint::of_tables(&files),
            files,
            algorithms: meaning.algorithms.into_iter().chain(corrected).collect(),
            strata,
            batches,
            sample_size: rows.len(),
            sample,
        }))
    }

    /// Whether it records the part of a design that has this name.
    pub(crate) fn has(&self, part: &str) -> bool {
        self.0.design.contains_key(part)
    }

    /// What has changed from this lock to that of a new draw by `plan`.
    pub(crate) fn differences(&self, plan: &Checked, Self(written): Self) -> diagnostic::Result<Vec<Diagnostic>> {
        let meaning = Meaning::of(plan);
        let titles: Vec<&str> = meaning.inputs.iter().map(|(input, _)| plan.inputs[*input].title.as_str()).collect();
        let mut respelled: Record = synonyms::respelled(plan, &self.0, &written)?;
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
        Ok(if causes.iter().any(is_unexplained) { compare::differences(&self.0, &written, &titles) } else { causes })
    }
}

impl fmt::Display for Lock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.to_text())
    }
}
