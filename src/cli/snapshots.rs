//! `test`: plans against the snapshots beside them.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use samplan::{Code, Outcome, Plan, Verdict};

use super::arguments::Settings;
use super::files::{each, plans, print_difference};
use super::terminal::{Failure, count, print, write};
use super::watch::Watched;

pub fn test(paths: &[PathBuf], settings: &Settings, update: bool) -> Result<(), Failure> {
    let mut watched = Watched::new(settings);
    let mut found: Vec<PathBuf> = plans(paths)?;
    let mut included: HashSet<PathBuf> = HashSet::new();
    for plan in found.iter().filter_map(|path| Plan::read(path).ok()) {
        included.extend(watched.session.included(&plan).iter().filter_map(|file| file.canonicalize().ok()));
    }
    // A file of definitions is tested through the plans that include it, unless it is named or has its own snapshot.
    let is_part = |path: &PathBuf| path.canonicalize().is_ok_and(|path| included.contains(&path));
    let own: Vec<PathBuf> = found
        .extract_if(.., |path| !is_part(path) || paths.contains(path) || path.with_added_extension("snap").exists())
        .collect();
    let one = |path: &Path, name: &str| {
        let plan = Plan::read(path)?;
        let outcome: Outcome = watched.watch(|session| session.compute(&plan))?.into_outcome();
        if outcome.warnings.iter().any(|warning| warning.code == Code::FreshSeed) {
            return Err(Failure::Other(format!("{name} has no seed, so its results vary; add `seed 1`")));
        }
        test_one(&outcome, &path.with_added_extension("snap"), name, update)
    };
    print(&format!("{} passed", count(each(if own.is_empty() { &found } else { &own }, one)?, "plan")))
}

fn test_one(outcome: &Outcome, target: &Path, name: &str, update: bool) -> Result<(), Failure> {
    let new: String = outcome.snapshot();
    let store = || write(target, &new).and_then(|()| print(&format!("updated  {name}.snap")));
    if !target.exists() {
        let message = format!("{name} has no snapshot; write it with `samplan test --update`, then review it");
        return if update { store() } else { Err(Failure::Other(message)) };
    }
    let old: String = samplan::files::read(target)?.replace("\r\n", "\n");
    let show =
        || print_difference(&old, &new, [&if update { "snapshot".to_owned() } else { format!("{name}.snap") }, "now"]);
    match outcome.compare_snapshot(&old) {
        Verdict::Newer { format, known } => Err(Failure::Other(format!(
            "{name}.snap has the newer format {format}, and this samplan reads up to format {known}; upgrade samplan"
        ))),
        Verdict::Same => print(&format!("ok       {name}")),
        Verdict::Reworded if update => show().and_then(|()| store()),
        Verdict::Reworded => {
            show()?;
            print(&format!("ok       {name}"))?;
            print("note: only the wording, warnings or layout differ; `--update` stores the new text")
        }
        Verdict::Differs(rows) => {
            show()?;
            if update {
                return print(&rows).and_then(|()| store());
            }
            Err(Failure::Other(format!(
                "{name} differs from its snapshot; if the change is intended, add `--update`\n{rows}"
            )))
        }
    }
}
