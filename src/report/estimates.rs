//! Estimates as tables.

use indexmap::IndexSet;

use super::grid::Grid;
use super::numbers::{decimals, fixed, optional, p_value, percent, ratio, whole};
use super::phrases::listed;
use crate::catalogue::{EstimatorName, VarianceName, Word};
use crate::diagnostic::{count, figure};
use crate::outcome::{Caution, Estimate};

/// Splits the estimates into the rows of each table. No run is empty.
pub fn runs(estimates: &[Estimate]) -> impl Iterator<Item = &[Estimate]> {
    estimates.chunk_by(|_, next| !next.starts_table)
}

const SUPPRESSED: &str = "suppressed";
/// A suppressed row has this letter in every table, and a workbook shows it in place of the figures.
pub const SUPPRESSED_MARK: &str = "x";

const FLAGGED: &str = "flagged, to be used with care";

pub fn remark(caution: Caution) -> &'static str {
    match caution {
        Caution::Empty => "no sampled unit in this row has a value",
        Caution::Undefined => "the estimate is undefined, as when its denominator is zero",
        Caution::NoError => "the standard error cannot be estimated from this sample",
        Caution::Skewed => "the data are so skewed that the interval may miss the true value too often",
        Caution::FewUnits => "the interval rests on few units, and may be too short",
        Caution::Understated => "the standard error may be too small",
    }
}

/// What the letters beside a row say.
fn remarks(row: &Estimate) -> impl Iterator<Item = &'static str> {
    let (caution, flagged) = (row.caution.map(remark), row.flagged.then_some(FLAGGED));
    let widened = row.widened.then_some("the interval is widened, because the data are skewed");
    let has_no_cases: bool =
        row.caution.is_none() && row.se.is_none() && row.interval.is_some() && row.tested.is_none();
    let unmeasured =
        has_no_cases.then_some("the sampled units are all alike, which gives an interval but no standard error");
    [row.suppressed.then_some(SUPPRESSED), flagged, widened, unmeasured, caution].into_iter().flatten()
}

/// The remarks on some rows, lettered in the order in which they come.
pub struct Marks(IndexSet<&'static str>);

impl Marks {
    pub fn new<'a>(rows: impl IntoIterator<Item = &'a Estimate>) -> Self {
        Self(rows.into_iter().flat_map(remarks).collect())
    }

    /// Leaves out the remarks about standard errors and intervals.
    pub fn of_flags<'a>(rows: impl IntoIterator<Item = &'a Estimate>) -> Self {
        Self(rows.into_iter().flat_map(remarks).filter(|remark| *remark == FLAGGED).collect())
    }

    fn letter(&self, remark: &str) -> String {
        let place = self.0.iter().filter(|other| **other != SUPPRESSED).position(|other| *other == remark);
        place.map_or(SUPPRESSED_MARK.to_owned(), |place| char::from(b'a' + place as u8).to_string())
    }

    pub fn of(&self, row: &Estimate) -> String {
        remarks(row).filter(|remark| self.0.contains(remark)).map(|remark| self.letter(remark)).collect()
    }

    pub fn legend(&self) -> impl Iterator<Item = String> {
        self.0.iter().map(|remark| format!("{}: {remark}", self.letter(remark)))
    }
}

/// What a table estimates, with the words of `breakdown` in place of its domains.
pub fn subject(run: &[Estimate], breakdown: &str) -> String {
    let p: Option<f64> = run[0].p.filter(|_| !has_levels(run));
    Estimate { p, category: None, domain: Default::default(), ..run[0].clone() }.title_with(breakdown)
}

/// Whether the rows are several quantiles of one variable.
fn has_levels(run: &[Estimate]) -> bool {
    run.iter().any(|row| row.p != run[0].p)
}

/// What tells a row from the others of its domain in the `run`: its category, or the level of its quantile.
pub fn category(row: &Estimate, run: &[Estimate]) -> Option<String> {
    row.category.clone().or(row.p.filter(|_| has_levels(&run[..run.len().min(2)])).map(figure))
}

pub fn title(run: &[Estimate]) -> String {
    let names: String = listed(run[0].domain.keys());
    subject(run, &if names.is_empty() { names } else { format!(" by {names}") })
}

/// Names an estimator for the note below a table.
pub fn estimator(name: &str) -> &'static str {
    match EstimatorName::find(name) {
        Some(EstimatorName::Hajek) | None => "Weighted estimate (Hájek)",
        Some(EstimatorName::Ht) => "Weighted estimate (Horvitz-Thompson)",
        Some(EstimatorName::Unweighted) => "Unweighted estimate",
        Some(EstimatorName::Ratio) => "Ratio estimator",
        Some(EstimatorName::Difference) => "Difference estimator",
        Some(EstimatorName::Regression) => "Regression estimator",
        Some(EstimatorName::Wywial) => "Wywiał's estimator",
    }
}

/// The estimate, its standard error and its two limits.
pub fn figures(row: &Estimate) -> [Option<f64>; 4] {
    let end = |end: usize| row.ci.map(|ci| ci[end]).filter(|limit| limit.is_finite());
    [Some(row.estimate).filter(|estimate| !estimate.is_nan()), row.se, end(0), end(1)]
}

/// The decimals of a table's figures.
pub fn places(run: &[Estimate]) -> usize {
    let values = run.iter().flat_map(|row| figures(row).into_iter().take(if row.se.is_none() { 4 } else { 1 }));
    decimals(run.iter().filter_map(|row| row.se), values.flatten())
}

/// Once the standard error passes the estimate, their ratio says only that the estimate is near zero.
fn variation(cv: f64) -> String {
    if cv > 1.0 { ">100%".to_owned() } else { percent(cv) }
}

/// Makes the table of a run of estimates, without its note.
pub fn grid(run: &[Estimate], marks: &Marks, shows_degrees: bool) -> Grid {
    let first: &Estimate = &run[0];
    let of_categories =
        category(first, run).map(|_| if first.category.is_some() { &first.variable } else { "quantile" });
    let labels: Vec<&str> = first.domain.keys().map(String::as_str).chain(of_categories).collect();
    let level = figure(100.0 * first.level);
    let [low, high]: [String; 2] = match first.side {
        Some(_) => [format!("{level}% lower"), format!("{level}% upper")],
        None => [format!("{level}% from"), "to".to_owned()],
    };
    let is_marked = run.iter().flat_map(remarks).next().is_some();
    let columns =
        ["estimate", "se", &low, &high, "p", "cv", "deff", "df", "n"].into_iter().chain(is_marked.then_some(""));
    let mut grid = Grid::new(title(run), labels.len(), labels.into_iter().chain(columns));
    let places: usize = places(run);
    for row in run {
        let mut cells: Vec<String> = row.domain.values().cloned().chain(category(row, run)).collect();
        cells.extend(figures(row).map(|value| optional(value, |value| fixed(value, places))));
        cells.extend([optional(row.p_value, p_value), optional(row.cv, variation), optional(row.deff, ratio)]);
        cells.extend([optional(row.df.filter(|_| shows_degrees), whole), whole(row.n)]);
        cells.extend(is_marked.then(|| marks.of(row)));
        grid.rows.push(cells);
    }
    grid.pruned()
}

pub fn table(run: &[Estimate]) -> Grid {
    let degrees: IndexSet<usize> = run.iter().filter_map(|row| row.df).collect();
    let marks = Marks::new(run);
    let mut notes = vec![notes(run, degrees.first().copied().filter(|_| degrees.len() == 1)).join(" ")];
    notes.extend(marks.legend());
    Grid { note: notes.join("\n"), ..grid(run, &marks, degrees.len() > 1) }
}

/// Says how the standard errors were estimated. `degrees` are the degrees of freedom, if all rows have the same.
pub fn standard_errors(run: &[Estimate], degrees: Option<usize>) -> Option<String> {
    let of_stage = |name: &String| VarianceName::find(name).map(|method| method.entry().phrase);
    let mut methods: Vec<&str> = run[0].stage_variance_methods.iter().filter_map(of_stage).collect();
    methods.dedup();
    let (first, later) = methods.split_first().filter(|methods| !methods.0.is_empty())?;
    let lead: &str = if run[0].variance_approximate { "Approximate standard errors" } else { "Standard errors" };
    let mut text = format!("{lead} by {first}");
    if !later.is_empty() {
        text += &format!(" at the first stage and by {} at later stages", listed(later));
    }
    if let Some(degrees) = degrees {
        text += &format!(", with {} degree{} of freedom", whole(degrees), if degrees == 1 { "" } else { "s" });
    }
    Some(text + ".")
}

/// Says what the figures of a row's table are, where its title leaves that open.
pub fn about_figures(row: &Estimate) -> Vec<String> {
    let mut sentences: Vec<String> = Vec::new();
    if let Some(base) = &row.versus {
        let figure: String = match row.contrast.as_deref() {
            None => format!("estimate minus the estimate for {base}"),
            Some("ratio") => format!("estimate divided by the estimate for {base}"),
            Some(_) => format!("odds divided by the odds for {base}"),
        };
        sentences.push(format!("Each figure is the row's {figure}, and n is the row's sample size."));
    }
    sentences.extend(row.standardized.iter().map(|name| format!("The figures are directly standardised by {name}.")));
    sentences.extend(
        row.plausible_values
            .map(|count| format!("The results of {count} plausible values are combined by Rubin's rules.")),
    );
    sentences
}

/// Says how a table's estimates were made, in sentences that each stand by themselves.
pub fn notes(run: &[Estimate], degrees: Option<usize>) -> Vec<String> {
    let mut sentences = vec![format!("{}.", estimator(&run[0].estimator))];
    sentences.extend(standard_errors(run, degrees));
    if run.iter().any(|row| row.leverage_correction.is_some()) {
        sentences
            .push("The standard errors are corrected for leverage, since the calibration has many totals.".to_owned());
    }
    if run.iter().any(|row| row.allows_for_trend) {
        sentences.push("The standard errors allow for a trend in the values.".to_owned());
    }
    let intervals: IndexSet<&str> = run.iter().filter_map(|row| row.interval.as_deref()).collect();
    let scope: &str = if intervals.len() > 1 { " for shares with at most one unit of the rarer kind" } else { "" };
    for name in &intervals {
        sentences.extend(match *name {
            "korn_graubard" => Some(format!("Korn and Graubard's interval is used{scope}.")),
            "exact" => Some(format!("The exact interval is used{scope}.")),
            "log" => Some("The interval is formed on the log scale.".to_owned()),
            "fisher" => Some("The interval is formed on the scale of Fisher's z.".to_owned()),
            "stringer" => Some("The upper limit is Stringer's bound.".to_owned()),
            _ => None,
        });
    }
    sentences.extend(about_figures(&run[0]));
    let dropped: usize = run[0].dropped_from_table;
    let gaps = format!("The option missing=drop leaves out {} with missing values.", count(dropped, "sampled unit"));
    sentences.extend((dropped > 0).then_some(gaps));
    sentences
}
