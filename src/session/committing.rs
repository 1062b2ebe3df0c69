//! Committing to a design and a frame before the seed is known.

use std::path::Path;

use super::Session;
use super::locking::{Draw, Verified};
use super::plan::{Expanded, Plan};
use super::states::misplaced_after_draw;
use crate::diagnostic::{self, Code, Diagnostic, Error};
use crate::lock::Commitment;
use crate::storage::Storage;

/// A commitment that is in its file.
#[non_exhaustive]
pub struct Committed {
    /// What the file holds.
    pub commitment: Commitment,
    /// Whether the file has been written now, and did not hold this commitment already.
    pub is_new: bool,
    /// What the commitment does not cover, a line for each part.
    pub uncovered: String,
    /// Doubts about the design, and about what the commitment can prove.
    pub warnings: Vec<Diagnostic>,
}

impl Session {
    /// Writes the fingerprints of a plan's design and frame beside it, with the words that say where its seed will come
    /// from. A file that holds another commitment is an error, and is replaced only by `force`.
    pub fn commit(&mut self, plan: &Plan, source: &str, force: bool) -> Result<Committed, Error> {
        let refuse = |code: Code, message: &str, help: &str| Err(Diagnostic::new(code, message, help).into());
        let Some(path) = plan.commitment_path() else {
            return refuse(
                Code::Unwritable,
                "the plan was given as text, so it has no place for a commitment",
                "save it in a file",
            );
        };
        if source.trim().is_empty() {
            let help = "say when and how it will be made, as in \"20 dice, rolled in public on 3 May at noon\"";
            return refuse(Code::Argument, "the source of the seed is empty", help);
        }
        let title: String = path.display().to_string();
        if self.is_input(plan, &path) {
            return refuse(Code::Unwritable, &format!("{title} is an input of the plan"), "rename that input");
        }
        // A trial with any seed shows that the design can be drawn, and reads the frame as the real draw will.
        let trial: Expanded = self.expanded(&plan.or_seed(Some(0)));
        let Draw(run) = self.draw_expanded(&trial)?;
        let misplaced: Vec<Diagnostic> = misplaced_after_draw(&trial);
        if !misplaced.is_empty() {
            return Err(trial.error(misplaced));
        }
        let checked = &run.computed.plan;
        if !checked.is_random() {
            let message = "permanent random numbers decide this sample, so no seed can change it";
            return refuse(Code::Misfit, message, "record the draw with `samplan lock` alone");
        }
        let commitment = Commitment::of(checked, source)?;
        let storage: Storage = self.options.storage.for_caller();
        let mut warnings: Vec<Diagnostic> = run.outcome().warnings.clone();
        for warning in warnings.iter_mut().filter(|warning| warning.code == Code::Anonymous) {
            warning.message = "the commitment identifies the units only by their row numbers".to_owned();
            warning.help = "add `id=COL` to the frame, so that nobody can reorder it once the seed is known".to_owned();
        }
        let is_new: bool = force || !storage.exists(&path);
        if is_new {
            warnings.extend(too_late(checked.seed.is_some(), plan.lock_path().as_deref(), &storage));
            self.options.monitor.heed_interrupt()?;
            warnings.extend(storage.write(&path, commitment.to_string().as_bytes(), &title)?);
        } else if Commitment::read_from(&storage, &path)? != commitment {
            let message = format!("{title} holds another commitment, and is left as it is");
            return refuse(
                Code::Uncommitted,
                &message,
                "if that one has not been published, replace it with `--force`",
            );
        }
        let uncovered: String = Verified::new(&trial, checked).lines("not covered");
        Ok(Committed { commitment, is_new, uncovered, warnings })
    }

    /// A plan that has a commitment must take its seed from the source that the commitment names.
    pub(super) fn refuse_stand_in_seed(&self, plan: &Plan) -> diagnostic::Result<()> {
        let storage: Storage = self.options.storage.for_caller();
        let Some(path) = plan.commitment_path().filter(|path| storage.exists(path)) else { return Ok(()) };
        let commitment = Commitment::read_from(&storage, &path)?;
        let message = format!("the plan has no seed, and its commitment names this source: {}", commitment.source());
        let help = "write the seed from that source in the plan, as in `seed \"TEXT\"`";
        Err(Diagnostic::new(Code::Uncommitted, message, help))
    }

    /// A warning if a commitment lies beside the plan, and the design or the frame has changed since.
    pub(super) fn departure_from_commitment(&mut self, plan: &Plan) -> Option<Diagnostic> {
        plan.commitment_path().filter(|path| self.options.storage.for_caller().exists(path))?;
        let Draw(run) = self.draw(plan).ok()?;
        let breach: Diagnostic = run.commitment().err()?;
        Some(Diagnostic::new(Code::NotLocked, breach.message, breach.help))
    }
}

fn too_late(has_seed: bool, lock: Option<&Path>, storage: &Storage) -> Option<Diagnostic> {
    let message: &str = match lock.is_some_and(|lock| storage.exists(lock)) {
        true => "the plan has been locked already, and a commitment proves nothing about an earlier draw",
        false if has_seed => "the plan has a seed already, and a commitment proves nothing about a seed that is known",
        false => return None,
    };
    Some(Diagnostic::new(Code::NoEffect, message, "publish the commitment, and then take a new seed from its source"))
}
