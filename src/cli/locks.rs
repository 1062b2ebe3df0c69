//! `commit`, `lock` and `verify`.

use std::path::{Path, PathBuf};

use indicatif::HumanCount;
use samplan::{Code, Committed, Diagnostic, Error, Lock, Plan, Recorded, Verified, printable};

use super::arguments::{Format, Settings};
use super::terminal::{self, Failure, print};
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

pub fn commit(path: &Path, source: &str, settings: &Settings, force: bool) -> Result<(), Failure> {
    if settings.seed.is_some() {
        return Err(Failure::Other("a commitment comes before the seed, so leave out --seed".to_owned()));
    }
    let plan = Plan::read(path)?;
    let Committed { commitment, is_new, uncovered, warnings, .. } =
        Watched::new(settings).watch(|session| session.commit(&plan, source, force))?;
    terminal::warn(&plan, &warnings);
    let name = printable(&path.with_added_extension("commit").display().to_string());
    let done = if is_new {
        format!("committed to the design and the frame in {name}")
    } else {
        format!("{name} is up to date")
    };
    print(&format!(
        "{done}\n{uncovered}publish this fingerprint before the seed is made:\n{}",
        commitment.fingerprint()
    ))
}

pub fn lock(path: &Path, settings: &Settings, force: bool) -> Result<(), Failure> {
    let plan = Plan::read(path)?;
    let target: PathBuf = beside(path);
    let Recorded { draw, is_new, notices, .. } =
        Watched::new(settings).watch(|session| session.record(&plan, &target, force))?;
    let name = printable(&target.display().to_string());
    if !is_new {
        return print(&format!("{name} is up to date"));
    }
    terminal::warn(&plan, &draw.outcome().warnings);
    terminal::tell_of_writing(&notices);
    print(&format!("locked a sample of {} in {name}", HumanCount(draw.outcome().sample.rows.len() as u64)))
}

pub fn verify(path: &Path, sample: Option<&Path>, settings: &Settings, format: Format) -> Result<(), Failure> {
    let plan = Plan::read(path)?;
    let lock: Lock = read(path)?;
    let mut watched = Watched::new(settings);
    let verified: Verified =
        match watched.watch(|session| session.verified(&plan, &lock, sample)).map_err(Failure::from) {
            Err(failure)
                if format == Format::Text && (failure.has(Code::PlanChanged) || failure.has(Code::FrameChanged)) =>
            {
                terminal::report(&failure);
                if let Ok(difference) = watched.watch(|session| session.diff_from_lock(&plan, &lock)) {
                    terminal::tell(&difference.to_string());
                }
                return Err(Failure::Told);
            }
            other => other?,
        };
    if format == Format::Json {
        return print(&verified.to_json());
    }
    let delivered = sample.map(|sample| format!(", and {} contains that sample", sample.display())).unwrap_or_default();
    let headline = format!("verified: the plan draws the sample in {}{delivered}", beside(path).display());
    print(&format!("{}\n{verified}", printable(&headline)))
}
