//! Going through many plans, and showing what differs.

use std::path::{Path, PathBuf};

use samplan::{Code, printable};

use super::terminal::{self, Failure, count, print};

/// The plans below a folder, in order. Hidden folders, and links to folders, are passed over.
fn plans_in(path: &Path) -> Result<Vec<PathBuf>, Failure> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let entries = std::fs::read_dir(path).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut entries: Vec<PathBuf> =
        entries.map_err(|error| Failure::Other(format!("cannot read {}: {error}", path.display())))?;
    let is_hidden = |entry: &Path| entry.file_name().is_some_and(|name| name.to_string_lossy().starts_with('.'));
    let is_plan = |entry: &Path| entry.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("plan"));
    entries.retain(|entry| !is_hidden(entry) && if entry.is_dir() { !entry.is_symlink() } else { is_plan(entry) });
    entries.sort();
    Ok(entries.iter().map(|entry| plans_in(entry)).collect::<Result<Vec<Vec<PathBuf>>, Failure>>()?.concat())
}

/// The plans among these paths, and below those that are folders.
pub fn plans(paths: &[PathBuf]) -> Result<Vec<PathBuf>, Failure> {
    Ok(paths.iter().map(|path| plans_in(path)).collect::<Result<Vec<Vec<PathBuf>>, Failure>>()?.concat())
}

/// Does `work` for every plan, even after a failure, and gives their number.
pub fn each(paths: &[PathBuf], mut work: impl FnMut(&Path, &str) -> Result<(), Failure>) -> Result<usize, Failure> {
    let plans: Vec<PathBuf> = plans(paths)?;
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
    if failures > 0 {
        return Err(Failure::Other(format!("{failures} of {} failed", count(plans.len(), "plan"))));
    }
    Ok(plans.len())
}

pub fn print_difference(old: &str, new: &str, names: [&str; 2]) -> Result<(), Failure> {
    // This function is not generic, so every algorithm of `similar` is compiled in that crate, which is not optimised.
    let difference = similar::udiff::unified_diff(similar::Algorithm::Myers, old, new, 2, Some((names[0], names[1])));
    let line = |line: &str| match line.chars().next().filter(|_| terminal::has_colour()) {
        Some('-') => format!("\u{1B}[31m{}\u{1B}[0m\n", printable(line)),
        Some('+') => format!("\u{1B}[32m{}\u{1B}[0m\n", printable(line)),
        _ => printable(line) + "\n",
    };
    print(&difference.lines().map(line).collect::<String>())
}
