//! Saying what has changed since a lock was made.

use std::collections::{BTreeMap, BTreeSet};

use super::meaning::OTHER_CASE;
use super::record::{Record, table_change};
use crate::diagnostic::{Code, Diagnostic, list};

/// Removes what may differ between formats, which is stratum labels (01 in one file is 1 in another) and corrections,
/// and what says where the seed came from.
fn unlabelled(record: &Record) -> Record {
    let mut record = Record { seed_text: None, commitment: None, ..record.clone() };
    record.algorithms.retain(|name, _| !super::misread::is_entry(name));
    for stratum in &mut record.strata {
        stratum.label.clear();
    }
    record
}

pub fn changed_parts<'a>(old: &'a BTreeMap<String, String>, new: &'a BTreeMap<String, String>) -> BTreeSet<&'a String> {
    old.keys().chain(new.keys()).filter(|name| old.get(*name) != new.get(*name)).collect()
}

/// Returns one error for each change. `titles` name the files of the new record.
pub fn differences(old: &Record, new: &Record, titles: &[&str]) -> Vec<Diagnostic> {
    let mut new: Record = new.clone();
    for (before, now) in old.files.iter().zip(&mut new.files) {
        now.columns.retain(|name, _| !name.contains(OTHER_CASE) || before.columns.contains_key(name));
    }
    let mut causes: Vec<Diagnostic> = Vec::new();
    let mut blame = |code: Code, message: String, help: &str| causes.push(Diagnostic::new(code, message, help));
    let parts: BTreeSet<&String> = changed_parts(&old.design, &new.design);
    if !parts.is_empty() {
        let help = "undo the change, or record the new sample with `samplan lock --force`";
        blame(Code::PlanChanged, format!("the plan has changed: {}", list(&parts)), help);
    }
    let files = old.files.iter().zip(&new.files).filter(|_| old.files.len() == new.files.len());
    for (number, ((old, new), title)) in files.zip(titles).enumerate() {
        let other_columns = || (parts.is_empty() && old != new).then(|| "has different columns".to_owned());
        if let Some(change) = table_change(old, new).or_else(other_columns) {
            let help = "restore the file and its reading options as they were when the sample was drawn";
            let what = if number == 0 { "the frame" } else { "a file that the design reads" };
            blame(Code::FrameChanged, format!("{what} has changed: {title} {change}"), help);
        }
    }
    if let Some((before, now)) =
        old.whole_seed().zip(new.whole_seed()).filter(|(before, now)| before.number != now.number)
    {
        let message = format!("the seed has changed: it is {now}, and was {before}");
        blame(Code::SeedChanged, message, &format!("write `seed {before}`"));
    }
    for (name, before) in &old.algorithms {
        if let Some(now) = new.algorithms.get(name).filter(|&now| now != before) {
            let message =
                format!("the algorithm has changed: the {name} is at revision {now}, and the lock has {before}");
            blame(Code::AlgorithmChanged, message, "use the version of samplan that made the lock, or a later version");
        }
    }
    if causes.is_empty() && unlabelled(old) != unlabelled(&new) {
        let message = "the algorithm has changed: the same inputs draw a different sample";
        let help = "please report this, with the plan, the lock and your platform";
        causes.push(Diagnostic::new(Code::AlgorithmChanged, message, help));
    }
    causes
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Options, Plan, Session};

    /// No plan can cause these differences. Only a change to samplan could.
    #[test]
    fn another_revision_or_another_sample_blames_the_algorithm() {
        let plan = Plan::parse("frame units(N=9); seed 1; select srs n=2").unwrap();
        let new = Session::new(Options::new()).lock(&plan).unwrap().0;
        let (mut revised, redrawn) = (new.clone(), Record { sample: String::new(), ..new.clone() });
        revised.algorithms.insert("selection method srs".to_owned(), 2);
        let shown: Vec<String> = [revised, redrawn]
            .iter()
            .flat_map(|old| differences(old, &new, &["f"]))
            .map(|cause| format!("{}: {}", cause.code, cause.message))
            .collect();
        insta::assert_snapshot!(shown.join("\n"), @r"
        E504: the algorithm has changed: the selection method srs is at revision 1, and the lock has 2
        E504: the algorithm has changed: the same inputs draw a different sample
        ");
    }
}
