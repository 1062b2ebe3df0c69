//! `lock` and `verify`.

use std::path::{Path, PathBuf};

use super::arguments::{Format, Settings};
use super::terminal::{self, Failure, print, write};
use super::watch::Watched;
use crate::check::meaning::Meaning;
use crate::diagnostic::wording::printable;
use crate::lock::Unchecked;
use crate::report::{document, whole};
use crate::run::Run;
use crate::{Code, Diagnostic, Error, Lock, Plan, Session};

fn beside(plan: &Path) -> PathBuf {
    plan.with_added_extension("lock")
}

pub fn read(plan: &Path) -> Result<Lock, Error> {
    let path: PathBuf = beside(plan);
    if path.symlink_metadata().is_err() {
        return Err(Diagnostic::new(
            Code::BadLock,
            format!("there is no {}", path.display()),
            format!("make it with `samplan lock {}`", plan.display()),
        )
        .into());
    }
    Lock::read(path)
}

/// A warning if the plan has a lock, and either draws something else with this seed or cannot be held against it.
pub fn departure(session: &mut Session, path: &Path, plan: &Plan, seed: Option<u64>) -> Option<Diagnostic> {
    let target: PathBuf = beside(path);
    target.symlink_metadata().ok()?;
    let causes = read(path).and_then(|lock| Ok(lock.differences(&session.draw(plan, seed)?)?));
    Some(match causes {
        Ok(causes) => {
            let message = format!("this is not the sample in {}, as {}", target.display(), causes.first()?.message);
            Diagnostic::new(Code::NotLocked, message, "add `--locked` to draw that sample or none")
        }
        Err(error) => {
            let fault: &Diagnostic = error.diagnostics().iter().find(|fault| fault.is_error())?;
            let message = format!("this may not be the sample in {}, as {}", target.display(), fault.message);
            Diagnostic::new(Code::NotLocked, message, &fault.help)
        }
    })
}

pub fn lock(path: &Path, settings: &Settings, force: bool) -> Result<(), Failure> {
    let (plan, target): (Plan, PathBuf) = (Plan::read(path)?, beside(path));
    let old: Option<Lock> = (target.exists() && !force).then(|| read(path)).transpose()?;
    let run: Run = Watched::new(settings).watch(|session| session.draw(&plan, old.as_ref().and_then(Lock::seed)))?;
    let name: String = printable(&target.display().to_string());
    if let Some(old) = old {
        let mut differences: Vec<Diagnostic> = old.differences(&run)?;
        if differences.is_empty() {
            return print(&format!("{name} is up to date"));
        }
        differences.push(Diagnostic::new(
            Code::BadLock,
            format!("{name} records another draw, and is left as it is"),
            "to replace it, add `--force`",
        ));
        return Err(plan.error(differences).into());
    }
    terminal::warn(&plan, &run.outcome.warnings);
    if Meaning::of(&run.checked).id.is_none() && run.checked.inputs.iter().any(|input| input.path.is_some()) {
        terminal::warn(
            &plan,
            &[Diagnostic::new(
                Code::Anonymous,
                "the lock knows the units by their row numbers alone",
                "add `id=COL` to the frame, so that it covers who they are",
            )],
        );
    }
    write(&target, &Lock::of(&run)?.to_string())?;
    print(&format!("locked a sample of {} in {name}", whole(run.outcome.sample.rows.len())))
}

pub fn verify(path: &Path, sample: Option<&Path>, settings: &Settings, format: Format) -> Result<(), Failure> {
    let (plan, lock): (Plan, Lock) = (Plan::read(path)?, read(path)?);
    let unchecked: Vec<Unchecked> = Watched::new(settings).watch(|session| {
        let run: Run = session.verified(&plan, &lock)?;
        let mut unchecked: Vec<Unchecked> = Unchecked::of_plan(&plan, &run);
        if let Some(sample) = sample {
            unchecked.extend(Unchecked::columns(&sample.display().to_string(), session.check_delivered(&run, sample)?));
        }
        Ok::<_, Error>(unchecked)
    })?;
    if format == Format::Json {
        return print(&document(serde_json::json!({ "errors": [], "warnings": [], "unchecked": unchecked })));
    }
    let delivered: String = sample.map(|sample| format!(", and {} holds it", sample.display())).unwrap_or_default();
    let mut lines: Vec<String> =
        vec![format!("verified: the plan draws the sample in {}{delivered}", beside(path).display())];
    lines.extend(unchecked.iter().map(|part| format!("not checked: {part}")));
    print(&lines.iter().map(|line| printable(line)).collect::<Vec<String>>().join("\n"))
}
