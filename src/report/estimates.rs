//! Estimates as tables.

use indexmap::IndexSet;

use super::grid::Grid;
use super::numbers::{decimals, fixed, optional, percent, whole};
use super::tables::ratio;
use crate::diagnostic::{count, figure};
use crate::outcome::{Caution, Estimate};

/// The rows of each table.
pub fn runs(estimates: &[Estimate]) -> impl Iterator<Item = &[Estimate]> {
    estimates.chunk_by(|_, next| !next.starts_table)
}

fn legend(caution: Caution) -> &'static str {
    match caution {
        Caution::Empty => "no sampled unit has a value",
        Caution::Undefined => "undefined",
        Caution::NoError => "the sample does not show the standard error",
        Caution::Skewed => "too skewed for the interval",
        Caution::FewUnits => "too few units decide the interval",
        Caution::Understated => "the standard error may be too small",
    }
}

fn mark(place: usize) -> char {
    char::from(b'a' + place as u8)
}

pub fn table(run: &[Estimate]) -> Grid {
    let Some(first) = run.first() else { return Grid::default() };
    let labels: Vec<&str> =
        first.domain.keys().chain(first.category.as_ref().map(|_| &first.variable)).map(String::as_str).collect();
    let title: String = Estimate { category: None, domain: Default::default(), ..first.clone() }.title();
    let level = figure(100.0 * first.level);
    let [low, high]: [String; 2] = match first.side {
        Some(_) => [format!("{level}% lower"), format!("{level}% upper")],
        None => [format!("{level}% from"), "to".to_owned()],
    };
    let cautions: IndexSet<Caution> = run.iter().filter_map(|row| row.caution).collect();
    let degrees: IndexSet<usize> = run.iter().filter_map(|row| row.df).collect();
    let columns = ["estimate", "se", &low, &high, "cv", "deff", "df", "n"].into_iter();
    let columns = columns.chain((!cautions.is_empty()).then_some(""));
    let mut grid = Grid::new(title, labels.len(), labels.into_iter().chain(columns));

    let ends = |row: &Estimate| [0, 1].map(|end| row.ci.map(|ci| ci[end]).filter(|limit| limit.is_finite()));
    let estimate = |row: &Estimate| Some(row.estimate).filter(|estimate| !estimate.is_nan());
    let values = run.iter().flat_map(|row| ends(row).into_iter().filter(|_| row.se.is_none()).chain([estimate(row)]));
    let places: usize = decimals(run.iter().filter_map(|row| row.se), values.flatten());
    for row in run {
        let mut cells: Vec<String> = row.domain.values().chain(&row.category).cloned().collect();
        for value in [estimate(row), row.se].into_iter().chain(ends(row)) {
            cells.push(optional(value, |value| fixed(value, places)));
        }
        cells.extend([optional(row.cv, percent), optional(row.deff, ratio)]);
        cells.extend([optional(row.df.filter(|_| degrees.len() > 1), whole), whole(row.n)]);
        if !cautions.is_empty() {
            let place: Option<usize> = row.caution.and_then(|caution| cautions.get_index_of(&caution));
            cells.push(place.map(|place| mark(place).to_string()).unwrap_or_default());
        }
        grid.rows.push(cells);
    }
    let mut notes: Vec<String> = vec![methods(run, degrees.first().copied().filter(|_| degrees.len() == 1))];
    if first.dropped_from_table > 0 {
        notes.push(format!("missing=drop leaves out {}", count(first.dropped_from_table, "sampled unit")));
    }
    notes.extend(cautions.iter().enumerate().map(|(place, &caution)| format!("{}: {}", mark(place), legend(caution))));
    Grid { note: notes.join("\n"), ..grid.pruned() }
}

/// `degrees` are those of every row, if they share them.
fn methods(run: &[Estimate], degrees: Option<usize>) -> String {
    let first: &Estimate = &run[0];
    let mut variances: Vec<&str> = first.stage_variance_methods.iter().map(String::as_str).collect();
    variances.dedup();
    let mut text = format!("estimator {}, variance {}", first.estimator, variances.join(" and then "));
    if first.variance_approximate {
        text += " (approximate)";
    }
    if run.iter().any(|row| row.leverage_correction.is_some()) {
        text += " with the leverage correction for calibration";
    }
    let intervals: IndexSet<&str> = run.iter().filter_map(|row| row.interval.as_deref()).collect();
    for name in intervals.iter().filter(|name| ["korn_graubard", "exact"].contains(name)) {
        text += &format!(", interval {name}{}", if intervals.len() > 1 { " at zero and one" } else { "" });
    }
    if let Some(degrees) = degrees {
        text += &format!(", {} degree{} of freedom", whole(degrees), if degrees == 1 { "" } else { "s" });
    }
    text
}
