//! Comparing a stored snapshot with a new outcome.

use indexmap::IndexSet;

use super::UNNUMBERED;
use super::figures::{BOUNDARIES, Figures, Part, Row};
use crate::diagnostic::{count, printable};
use crate::outcome::{Change, Outcome};

/// The rows that a failure lists; a diff has them all.
const LISTED: usize = 20;

/// Describes how the `old` snapshot in this `format` differs from the `new` snapshot of `outcome`, if any figure does.
pub fn differences(old: &str, format: u32, new: &str, outcome: &Outcome) -> Option<String> {
    let is_unnumbered = format == UNNUMBERED;
    let earlier_release: Option<&str> = match format {
        ..=UNNUMBERED => Some("0.1"),
        2 => Some("0.2"),
        _ => None,
    };
    let mut old = Figures::read(old);
    let mut new = Figures::read(new);
    // Without a cut, the numbers in the strata's names are codes, which version 0.1 showed in place of some labels.
    if is_unnumbered && outcome.is_relabelled && outcome.strata.iter().all(|stratum| stratum.upper.is_none()) {
        for rows in [&mut old, &mut new].into_iter().filter_map(|figures| figures.parts.get_mut(&Part::Strata)) {
            rows.retain(|row| row.name != BOUNDARIES);
        }
    }
    // Earlier versions gave no rate if only a stage before the last had nonresponse.
    if earlier_release.is_some() && !old.parts.contains_key(&Part::Returns) {
        new.parts.shift_remove(&Part::Returns);
    }
    let mut found: Vec<String> = Vec::new();
    if old.sampled_rows != new.sampled_rows {
        found.push("the sampled rows differ".to_owned());
    }
    if old.printed != new.printed {
        for part in old.parts.keys().chain(new.parts.keys()).collect::<IndexSet<&Part>>() {
            let before: &[Row] = old.parts.get(part).map_or(&[], Vec::as_slice);
            // An unnumbered snapshot has no row for a domain without an estimate.
            let is_kept =
                |row: &&Row| !is_unnumbered || *part != Part::Estimates || row.figures.contains_key("estimate");
            let now: Vec<&Row> = new.parts.get(part).into_iter().flatten().filter(is_kept).collect();
            found.extend(
                before
                    .iter()
                    .zip(&now)
                    .filter_map(|(old, new)| changes(old, new, is_unnumbered, earlier_release.is_some())),
            );
            found.extend(before.iter().skip(now.len()).map(|row| format!("{}: the row is gone", row.name)));
            found.extend(now.iter().skip(before.len()).map(|row| format!("{}: the row is new", row.name)));
        }
    }
    let mut text: String = found.iter().take(LISTED).map(|row| format!("  {}\n", printable(row))).collect();
    if found.len() > LISTED {
        text += &format!("  and {}\n", count(found.len() - LISTED, "more row"));
    }
    if let Some(release) = earlier_release {
        text += &format!("samplan {release} wrote this snapshot, and docs/upgrading.md lists the figures ");
        text += "that have been corrected since\n";
    }
    (!found.is_empty()).then_some(text)
}

/// Lists the figures of a row that have changed, if any have.
fn changes(old: &Row, new: &Row, is_unnumbered: bool, is_released: bool) -> Option<String> {
    let mut changed: Vec<String> = Vec::new();
    // The standard error decides how many digits the figures beside it get.
    let standard_error = |row: &Row| row.figures.get("se").map(|figure| figure.value);
    let has_same_error = standard_error(old) == standard_error(new);
    for name in old.figures.keys().chain(new.figures.keys()).collect::<IndexSet<&String>>() {
        let figures = [old.figures.get(name), new.figures.get(name)];
        let agrees = match figures {
            // Within one format a figure is printed in one way, and an exact 1 is not 0.6.
            [Some(old), Some(new)] if !is_unnumbered && (has_same_error || name == "se") => old.value == new.value,
            [Some(old), Some(new)] => old.agrees(new),
            // The released versions gave no width of a simulated interval.
            [None, _] if name == "width" => is_released,
            [None, _] => is_unnumbered && ["dropped", "spread"].contains(&name.as_str()),
            [_, None] => false,
        };
        if !agrees {
            let [before, now] = figures.map(|figure| figure.map_or("none", |figure| &figure.text));
            let [old_value, new_value] = figures.map(|figure| figure.map(|figure| figure.value));
            let size: String = Change::new(old_value, new_value, standard_error(old)).to_string();
            let size: String =
                if name == "estimate" && !size.is_empty() { format!(" ({size})") } else { String::new() };
            changed.push(format!("{name} was {before} and is {now}{size}"));
        }
    }
    (!changed.is_empty()).then(|| format!("{}: {}", new.name, changed.join("; ")))
}
