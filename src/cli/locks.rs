//! `lock` and `verify`.

use std::path::{Path, PathBuf};

use indicatif::HumanCount;
use samplan::{Code, Diagnostic, Draw, Error, Lock, Plan, Session, Verified, printable};

use super::arguments::{Format, Settings};
use super::terminal::{self, Failure, print, write};
use super::watch::Watched;

fn beside(plan: &Path) -> PathBuf {
    plan.with_added_extension("lock")
}

pub fn read(plan: &Path) -> Result<Lock, Error> {
    let path: PathBuf = beside(plan);
    if path.symlink_metadata().is_err() {
        let help = format!("make it with `samplan lock {}`", plan.display());
        return Err(Diagnostic::new(Code::BadLock, format!("there is no {}", path.display()), help).into());
    }
    Lock::read(path)
}

/// A warning if the plan has a lock, and either draws something else or cannot be held against it.
pub fn departure(session: &mut Session, path: &Path, plan: &Plan) -> Option<Diagnostic> {
    let target: PathBuf = beside(path);
    target.symlink_metadata().ok()?;
    let causes = read(path).and_then(|lock| session.draw(plan)?.differences(&lock));
    Some(match causes {
        Ok(causes) => {
            let message = format!("this is not the sample in {}, as {}", target.display(), causes.first()?.message);
            Diagnostic::new(Code::NotLocked, message, "add `--locked` to draw that sample or none")
        }
        Err(error) => {
            let fault = error.diagnostics().iter().find(|fault| fault.is_error())?;
            let message = format!("this may not be the sample in {}, as {}", target.display(), fault.message);
            Diagnostic::new(Code::NotLocked, message, &fault.help)
        }
    })
}

pub fn lock(path: &Path, settings: &Settings, force: bool) -> Result<(), Failure> {
    let plan = Plan::read(path)?;
    let target: PathBuf = beside(path);
    let old: Option<Lock> = (target.exists() && !force).then(|| read(path)).transpose()?;
    let draw: Draw =
        Watched::new(settings).watch(|session| session.draw(&plan.or_seed(old.as_ref().and_then(Lock::seed))))?;
    let name = printable(&target.display().to_string());
    if let Some(old) = old {
        let mut differences: Vec<Diagnostic> = draw.differences(&old)?;
        if differences.is_empty() {
            return print(&format!("{name} is up to date"));
        }
        let message = format!("{name} records another draw, and is left as it is");
        differences.push(Diagnostic::new(Code::BadLock, message, "to replace it, add `--force`"));
        return Err(plan.error(differences).into());
    }
    terminal::warn(&plan, &draw.outcome().warnings);
    write(&target, &draw.lock()?.to_string())?;
    print(&format!("locked a sample of {} in {name}", HumanCount(draw.outcome().sample.rows.len() as u64)))
}

pub fn verify(path: &Path, sample: Option<&Path>, settings: &Settings, format: Format) -> Result<(), Failure> {
    let plan = Plan::read(path)?;
    let lock: Lock = read(path)?;
    let verified: Verified = Watched::new(settings).watch(|session| session.verified(&plan, &lock, sample))?;
    if format == Format::Json {
        return print(&verified.to_json());
    }
    let delivered = sample.map(|sample| format!(", and {} holds it", sample.display())).unwrap_or_default();
    let headline = format!("verified: the plan draws the sample in {}{delivered}", beside(path).display());
    print(&format!("{}\n{verified}", printable(&headline)))
}
