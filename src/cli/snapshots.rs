//! `test`: plans against the snapshots beside them.

use std::path::{Path, PathBuf};

use super::arguments::Settings;
use super::files::{each, print_difference};
use super::terminal::{Failure, print, write};
use super::watch::Watched;
use crate::diagnostic::wording::{count, printable};
use crate::frame::read_text;
use crate::snapshot::{self, Differences, Verdict};
use crate::{Code, Outcome, Plan, limits};

/// The rows that a failure lists; the diff has them all.
const LISTED: usize = 20;

pub fn test(paths: &[PathBuf], settings: &Settings, update: bool) -> Result<(), Failure> {
    let mut watched = Watched::new(settings);
    let one = |path: &Path, name: &str| {
        let plan = Plan::read(path)?;
        let outcome: Outcome = watched.watch(|session| session.compute(&plan, None))?.outcome;
        if outcome.warnings.iter().any(|warning| warning.code == Code::FreshSeed) {
            return Err(Failure::Other(format!("{name} has no seed, so its results vary; add `seed 1`")));
        }
        test_one(&outcome, &path.with_added_extension("snap"), name, update)
    };
    print(&format!("{} passed", count(each(paths, one)?, "plan")))
}

fn test_one(outcome: &Outcome, target: &Path, name: &str, update: bool) -> Result<(), Failure> {
    let new: String = snapshot::text(outcome);
    let store = || write(target, &new).and_then(|()| print(&format!("updated  {name}.snap")));
    if !target.exists() {
        let message = format!("{name} has no snapshot; write it with `samplan test --update`, and read it");
        return if update { store() } else { Err(Failure::Other(message)) };
    }
    let old: String = read_text(target, limits::LOCK_BYTES)?.replace("\r\n", "\n");
    let format: u32 = snapshot::format_of(&old);
    if format > snapshot::FORMAT {
        return Err(Failure::Other(format!(
            "{name}.snap has the newer format {format}, and this samplan reads up to format {}; upgrade samplan",
            snapshot::FORMAT
        )));
    }
    let verdict: Verdict = snapshot::compare(&old, &new, outcome);
    if update && !matches!(verdict, Verdict::Same) {
        print_difference(&old, &new, ["snapshot", "now"])?;
        if let Verdict::Differs(differences) = &verdict {
            print(&described(differences))?;
        }
        return store();
    }
    match verdict {
        Verdict::Same => print(&format!("ok       {name}")),
        Verdict::Reworded => {
            print_difference(&old, &new, [&format!("{name}.snap"), "now"])?;
            print(&format!("ok       {name}"))?;
            print("note: only the wording, warnings or layout differ; `--update` stores the new text")
        }
        Verdict::Differs(differences) => {
            print_difference(&old, &new, [&format!("{name}.snap"), "now"])?;
            let advice = format!("{name} differs from its snapshot; if that is meant, add `--update`");
            Err(Failure::Other(format!("{advice}\n{}", described(&differences))))
        }
    }
}

fn described(differences: &Differences) -> String {
    let mut text = String::new();
    for row in differences.rows.iter().take(LISTED) {
        text += &format!("  {}\n", printable(row));
    }
    if differences.rows.len() > LISTED {
        text += &format!("  and {}\n", count(differences.rows.len() - LISTED, "more row"));
    }
    for correction in &differences.corrections {
        text += &format!("correction since this snapshot, {}: {}\n", correction.name(), correction.explanation());
    }
    text
}
