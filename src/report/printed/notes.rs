//! The notes below a table.

use indexmap::IndexSet;

use super::formats::is_percent;
use crate::diagnostic::figure;
use crate::outcome::{Estimate, Table};
use crate::report::estimates::{self, Marks, SUPPRESSED_MARK};
use crate::report::numbers::ABSENT;
use crate::report::phrases::listed;

/// The mark of a p-value that may be too small.
pub const DOUBTFUL_TEST: &str = "?";

fn of_tests(table: &Table, first: &Estimate) -> Vec<String> {
    let name =
        |method: &str| if method == "wald" { "the adjusted Wald test" } else { "Rao and Scott's test of independence" };
    let methods: IndexSet<&str> = table.tests.iter().map(|test| name(&test.method)).collect();
    let mut notes =
        Vec::from_iter((!methods.is_empty()).then(|| format!("The p-values are from {}.", listed(methods))));
    if table.layout.has_tests && !table.layout.columns.is_empty() {
        notes.push(format!(
            "A capital letter says that the figure is higher than that in the column with the letter, at the {}% level \
             with Holm's correction.",
            figure(100.0 * (1.0 - first.level))
        ));
    }
    notes
}

/// What the figures are, if a title would not say it.
fn of_figures(table: &Table, first: &Estimate) -> Vec<String> {
    let mut notes: Vec<String> = Vec::new();
    notes.extend(first.condition.iter().map(|condition| format!("The table covers the units where {condition}.")));
    notes.extend(match (&first.since, &first.survey) {
        (Some(earlier), Some(name)) => Some(format!("The figures are changes from {earlier} to survey {name}.")),
        (Some(earlier), None) => Some(format!("The figures are changes since {earlier}.")),
        (None, name) => name.as_ref().map(|name| format!("The figures are from survey {name}.")),
    });
    if (first.since.is_some() || first.versus.is_some()) && is_percent(&table.layout, first) {
        notes.push("They are in percentage points.".to_owned());
    }
    notes.extend(estimates::about_figures(first));
    if table.cells.iter().any(|cell| cell.dropped_from_table > 0) {
        notes.push("Each figure leaves out the units that lack one of its values.".to_owned());
    }
    notes
}

pub fn of(table: &Table, marks: &Marks, shows_errors: bool) -> Vec<String> {
    let mut notes = Vec::from_iter(table.note.clone());
    let Some(first) = table.cells.first() else { return notes };
    let mut method: Vec<String> = of_figures(table, first);
    let is_weighted: bool = first.estimator != "unweighted";
    method.push(
        if is_weighted {
            "The figures are weighted, and the sample sizes are not."
        } else {
            "The figures are not weighted."
        }
        .to_owned(),
    );
    method.extend(estimates::standard_errors(&table.cells, None).filter(|_| shows_errors));
    notes.push(method.join(" "));
    notes.extend(Some(of_tests(table, first).join(" ")).filter(|text| !text.is_empty()));
    notes.extend(marks.legend());
    let signs: [(bool, &str, &str); 3] = [
        (table.cells.iter().any(|cell| cell.suppressed), SUPPRESSED_MARK, "suppressed"),
        (table.cells.iter().any(|cell| cell.estimate.is_nan() && !cell.suppressed), ABSENT, "there is no estimate"),
        (
            table.tests.iter().any(|test| test.caution.is_some()),
            DOUBTFUL_TEST,
            "the p-value may be too small, as some groups have few units or skewed values",
        ),
    ];
    notes.extend(signs.into_iter().filter(|sign| sign.0).map(|(_, sign, meaning)| format!("{sign}: {meaning}")));
    notes
}
