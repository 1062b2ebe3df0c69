//! The strata and the estimates of two versions, row by row.

use indexmap::{IndexMap, IndexSet};

use crate::outcome::{Change, Estimate, EstimateChange, Outcome, StratumChange, StratumSizes};

pub fn sizes(outcome: &Outcome) -> IndexMap<String, StratumSizes> {
    let mut sizes: IndexMap<String, StratumSizes> = IndexMap::new();
    for stratum in &outcome.strata {
        let (population_size, sample_size) = (stratum.population_size, stratum.sample_size);
        sizes.insert(stratum.label.clone(), StratumSizes { population_size, sample_size });
    }
    sizes
}

pub fn strata(old: IndexMap<String, StratumSizes>, new: IndexMap<String, StratumSizes>) -> Vec<StratumChange> {
    let labels: IndexSet<&String> = old.keys().chain(new.keys()).collect();
    let change = |label: &String| StratumChange {
        label: label.clone(),
        old: old.get(label).copied(),
        new: new.get(label).copied(),
    };
    labels.into_iter().map(change).filter(|stratum| stratum.old != stratum.new).collect()
}

/// Each row by its title and by the number of rows before it with that title.
fn by_title(rows: &[Estimate]) -> IndexMap<(String, usize), &Estimate> {
    let mut seen: foldhash::HashMap<String, usize> = foldhash::HashMap::default();
    let mut all: IndexMap<(String, usize), &Estimate> = IndexMap::new();
    for row in rows {
        let earlier: &mut usize = seen.entry(row.title()).or_default();
        all.insert((row.title(), *earlier), row);
        *earlier += 1;
    }
    all
}

fn differs(old: &Estimate, new: &Estimate) -> bool {
    let figures = |row: &Estimate| [Some(row.estimate), row.se, row.ci.map(|ci| ci[0]), row.ci.map(|ci| ci[1])];
    figures(old).into_iter().zip(figures(new)).any(|(before, now)| Change::new(before, now, None).is_real())
}

/// The estimates that differ, and the number that do not.
pub fn estimates(old: &[Estimate], new: &[Estimate]) -> (Vec<EstimateChange>, usize) {
    let (old, new) = (by_title(old), by_title(new));
    let mut changes: Vec<EstimateChange> = Vec::new();
    let mut same: usize = 0;
    for (key, &row) in new.iter().chain(old.iter().filter(|(key, _)| !new.contains_key(*key))) {
        let (before, now): (Option<&Estimate>, Option<&Estimate>) = (old.get(key).copied(), new.get(key).copied());
        if before.zip(now).is_some_and(|(before, now)| !differs(before, now)) {
            same += 1;
            continue;
        }
        // A figure that the later version withholds is not given away by its earlier value.
        let before: Option<&Estimate> = before.filter(|_| !row.suppressed);
        let (old_se, new_se) = (before.and_then(|row| row.se), now.and_then(|row| row.se));
        let change = Change::new(before.map(|row| row.estimate), now.map(|row| row.estimate), old_se);
        let Estimate { statistic, variable, category, domain, .. } = row.clone();
        let remark: &str = match row.suppressed {
            true => " (suppressed)",
            false if change.is_real() || Change::new(old_se, new_se, None).is_real() => "",
            false => " (only its interval)",
        };
        let title: String = key.0.clone() + remark;
        changes.push(EstimateChange { title, statistic, variable, category, domain, change, old_se, new_se });
    }
    (changes, same)
}
