//! `fmt` and `test`, which go through many plans and show what differs.

use std::io::Read;
use std::path::{Path, PathBuf};

use super::arguments::Settings;
use super::locks::beside;
use super::terminal::{self, Failure, print};
use super::watch::Watched;
use crate::diagnostic::wording::{count, printable};
use crate::frame::read_text;
use crate::frame::write::write;
use crate::lock::fingerprint::Fingerprint;
use crate::report::Style;
use crate::{Code, Outcome, Plan, limits};

/// The plans below a folder, in order. Hidden folders, and links to folders, are passed over.
fn plans_in(path: &Path) -> Result<Vec<PathBuf>, Failure> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let entries = std::fs::read_dir(path).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut entries: Vec<PathBuf> =
        entries.map_err(|error| Failure::Other(format!("cannot read {}: {error}", path.display())))?;
    let is_hidden = |entry: &Path| entry.file_name().is_some_and(|name| name.to_string_lossy().starts_with('.'));
    entries.retain(|entry| {
        !is_hidden(entry)
            && if entry.is_dir() {
                !entry.is_symlink()
            } else {
                entry.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("plan"))
            }
    });
    entries.sort();
    Ok(entries.iter().map(|entry| plans_in(entry)).collect::<Result<Vec<Vec<PathBuf>>, Failure>>()?.concat())
}

/// Does `work` for every plan, and gives the numbers of plans and of failures.
fn each(
    paths: &[PathBuf],
    mut work: impl FnMut(&Path, &str) -> Result<(), Failure>,
) -> Result<(usize, usize), Failure> {
    let plans: Vec<PathBuf> =
        paths.iter().map(|path| plans_in(path)).collect::<Result<Vec<Vec<PathBuf>>, Failure>>()?.concat();
    if plans.is_empty() {
        return Err(Failure::Other("there is no .plan file there".to_owned()));
    }
    let mut failures: usize = 0;
    for path in &plans {
        match work(path, &printable(&path.display().to_string())) {
            Err(failure) if failure.has(Code::Interrupted) => return Err(failure),
            Err(failure) => {
                terminal::report(&failure);
                failures += 1;
            }
            Ok(()) => {}
        }
    }
    Ok((plans.len(), failures))
}

fn print_difference(old: &str, new: &str, names: [&str; 2]) -> Result<(), Failure> {
    let difference: String =
        similar::TextDiff::from_lines(old, new).unified_diff().context_radius(2).header(names[0], names[1]).to_string();
    let line = |line: &str| match line.chars().next().filter(|_| terminal::style().colour) {
        Some(sign @ ('-' | '+')) => {
            format!("\u{1B}[{}m{}\u{1B}[0m\n", if sign == '-' { 31 } else { 32 }, printable(line))
        }
        _ => printable(line) + "\n",
    };
    print(&difference.lines().map(line).collect::<String>())
}

pub fn format(paths: &[PathBuf], only_check: bool) -> Result<(), Failure> {
    let one = |path: &Path, name: &str| {
        let mut piped: String = String::new();
        if name == "-" {
            std::io::stdin()
                .take(limits::PLAN_BYTES as u64 + 1)
                .read_to_string(&mut piped)
                .map_err(|error| Failure::Other(format!("cannot read standard input: {error}")))?;
        }
        let plan: Plan = if name == "-" { Plan::parse(&piped)? } else { Plan::read(path)? };
        match plan.formatted() {
            formatted if name == "-" && !only_check => print(&formatted),
            formatted if formatted == plan.text() => Ok(()),
            formatted if only_check => print_difference(plan.text(), &formatted, [name, "formatted"])
                .and(Err(Failure::Other(format!("{name} is not formatted")))),
            formatted => {
                write(path, &formatted).map_err(Failure::from).and_then(|()| print(&format!("formatted {name}")))
            }
        }
    };
    match each(paths, one)? {
        (_, 0) => Ok(()),
        (plans, failures) => Err(Failure::Other(format!("{failures} of {} failed", count(plans, "plan")))),
    }
}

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
    let mut watched: Watched = Watched::new(settings.options());
    let one = |path: &Path, name: &str| {
        let (plan, target): (Plan, PathBuf) = (Plan::read(path)?, beside(path, "snap"));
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
    match each(paths, one)? {
        (plans, 0) => print(&format!("{} passed", count(plans, "plan"))),
        (plans, failures) => Err(Failure::Other(format!("{failures} of {} failed", count(plans, "plan")))),
    }
}
