//! `test`: plans against the snapshots beside them.

use std::path::{Path, PathBuf};

use super::arguments::Settings;
use super::files::{each, print_difference};
use super::terminal::{Failure, print};
use super::watch::Watched;
use crate::diagnostic::wording::{count, printable};
use crate::frame::read_text;
use crate::frame::write::write;
use crate::lock::fingerprint::Fingerprint;
use crate::report::Style;
use crate::{Code, Outcome, Plan, limits};

/// The results with every row, and a fingerprint of the sampled rows.
fn snapshot(outcome: &Outcome) -> String {
    let mut units: Fingerprint = Fingerprint::default();
    outcome.sample.rows.iter().for_each(|&row| units.number(row as f64));
    let units = outcome.sample.size.map(|_| format!("\nsampled rows {}\n", units.finish()));
    let warnings =
        outcome.warnings.iter().map(|warning| format!("\n{}: {}\n", warning.code, printable(&warning.message)));
    outcome.to_text(Style { colour: false, whole: true }) + &units.into_iter().chain(warnings).collect::<String>()
}

pub fn test(paths: &[PathBuf], settings: &Settings, update: bool) -> Result<(), Failure> {
    let mut watched: Watched = Watched::new(settings);
    let one = |path: &Path, name: &str| {
        let (plan, target): (Plan, PathBuf) = (Plan::read(path)?, path.with_added_extension("snap"));
        let outcome: Outcome = watched.watch(|session| session.compute(&plan, None))?.outcome;
        if outcome.warnings.iter().any(|warning| warning.code == Code::FreshSeed) {
            return Err(Failure::Other(format!("{name} has no seed, so its results vary; add `seed 1`")));
        }
        let old: Option<String> = target.exists().then(|| read_text(&target, limits::LOCK_BYTES)).transpose()?;
        match (old.map(|old| old.replace("\r\n", "\n")), snapshot(&outcome)) {
            (Some(old), new) if old == new => print(&format!("ok       {name}")),
            (old, new) if update => {
                old.iter().try_for_each(|old| print_difference(old, &new, ["snapshot", "now"]))?;
                write(&target, &new)?;
                print(&format!("updated  {name}.snap"))
            }
            (None, _) => Err(Failure::Other(format!(
                "{name} has no snapshot; write it with `samplan test --update`, and read it"
            ))),
            (Some(old), new) => print_difference(&old, &new, [&format!("{name}.snap"), "now"]).and(Err(
                Failure::Other(format!("{name} differs from its snapshot; if that is meant, add `--update`")),
            )),
        }
    };
    print(&format!("{} passed", count(each(paths, one)?, "plan")))
}
