//! Evaluations as tables: one by formula, one by simulation, and one of the efficiencies that rest on the simulation.

use indexmap::IndexMap;

use super::estimates::estimator;
use super::grid::Grid;
use super::numbers::{ABSENT, decimals, fixed, general, optional, percent, ratio, significant, whole};
use super::phrases::listed;
use crate::outcome::{Evaluation, Simulation};

const SRS_NOTE: &str = " The column srs n gives the size of a simple random sample that is as precise.";

/// Neighbouring evaluations of one statistic share their tables.
pub fn tables(evaluations: &[Evaluation]) -> Vec<Grid> {
    let is_alike = |a: &Evaluation, b: &Evaluation| {
        let is_same_query = subject(a, "") == subject(b, "") && a.estimator == b.estimator;
        is_same_query && a.domain.keys().eq(b.domain.keys()) && (a.design != b.design || a.domain != b.domain)
    };
    let runs = evaluations.chunk_by(is_alike);
    runs.flat_map(|run| [Some(by_formula(run)), by_simulation(run), efficiencies(run)]).flatten().collect()
}

/// Describes what is estimated, with the words of `breakdown` in place of the row's domain.
fn subject(row: &Evaluation, breakdown: &str) -> String {
    Evaluation { domain: Default::default(), ..row.clone() }.subject_with(breakdown)
}

/// What tells the rows of a table apart: the domain, and the design unless it is the plan's own.
fn labels(row: &Evaluation) -> IndexMap<String, String> {
    let design = row.design.clone().or(row.domain.is_empty().then(|| "the plan".to_owned()));
    row.domain.clone().into_iter().chain(design.map(|name| ("design".to_owned(), name))).collect()
}

/// Starts a table whose title is the subject and then `ending`, and whose `columns` follow those of the labels.
fn headed(run: &[Evaluation], ending: &str, columns: &[&str]) -> Grid {
    let names: IndexMap<String, String> = labels(&run[0]);
    let by: String = listed(run[0].domain.keys());
    let breakdown: String = if by.is_empty() { by } else { format!(" in each {by}") };
    let title = format!("precision of the {}{ending}", subject(&run[0], &breakdown));
    Grid::new(title, names.len(), names.keys().map(String::as_str).chain(columns.iter().copied()))
}

fn by_formula(run: &[Evaluation]) -> Grid {
    let is_whole = run[0].domain.is_empty();
    let truth = if is_whole { format!(" (true value {})", general(run[0].truth)) } else { String::new() };
    let columns = ["truth", "n", "variance", "cv", "bias", "deff", "efficiency", "srs n"];
    let mut grid = headed(run, &format!("{truth}, by formula"), &columns);
    // If some efficiencies come from the simulation, all of them go into a separate table.
    let is_simulated: bool = run.iter().any(Evaluation::is_judged_by_simulation);
    for row in run {
        let mark = if row.exact { "" } else { "~" };
        let figures = [
            optional((!is_whole).then_some(row.truth), general),
            fixed(row.n, usize::from(row.n.fract() != 0.0)),
            optional(row.variance, |variance| format!("{mark}{}", significant(variance))),
            optional(row.variance.map(|variance| variance.sqrt() / row.truth.abs()).filter(|&cv| cv < 10.0), percent),
            optional(row.bias.filter(|bias| bias.abs() > 1e-12 * row.truth.abs()), significant),
            optional(row.deff.filter(|_| row.variance.is_some()), ratio),
            optional(row.relative_efficiency.filter(|_| !is_simulated), ratio),
            optional(row.srs_size.filter(|_| !is_simulated), |size| fixed(size, 0)),
        ];
        grid.rows.push(labels(row).into_values().chain(figures).collect());
    }
    grid.note = format!("{}. ", estimator(&run[0].estimator));
    grid.note += match (run.iter().any(|row| row.variance.is_some()), run.iter().all(|row| row.exact)) {
        (false, _) => "No formula gives the variance.",
        (true, true) => "The variance is exact.",
        (true, false) => "A variance with ~ is approximate.",
    };
    if run.iter().any(|row| row.response.is_some()) {
        grid.note += " Units are taken to respond at random, at the expected rate.";
    }
    if !is_simulated && run.iter().any(|row| row.srs_size.is_some()) {
        grid.note += SRS_NOTE;
    }
    grid.pruned()
}

fn efficiencies(run: &[Evaluation]) -> Option<Grid> {
    let mut grid = headed(run, ", efficiency by simulation", &["deff", "efficiency", "srs n"]);
    let mut largest_error: f64 = 0.0;
    for row in run {
        let figures = [
            optional(row.deff.filter(|_| row.variance.is_none()), ratio),
            optional(row.relative_efficiency, ratio),
            optional(row.srs_size, |size| fixed(size, 0)),
        ];
        grid.rows.push(labels(row).into_values().chain(figures).collect());
        if let Some(found) = row.simulation.as_ref().filter(|_| row.is_judged_by_simulation()) {
            largest_error = largest_error.max(found.mse_se / found.mse);
        }
    }
    grid.note = format!(
        "These figures rest on simulated mean square errors, whose Monte Carlo error is at most {}.{SRS_NOTE}",
        percent(largest_error)
    );
    let has_figures: bool = run.iter().any(|row| row.srs_size.is_some() || row.relative_efficiency.is_some());
    (run.iter().any(Evaluation::is_judged_by_simulation) && has_figures).then(|| grid.pruned())
}

fn by_simulation(run: &[Evaluation]) -> Option<Grid> {
    let simulated: Vec<(Vec<String>, &Simulation)> =
        run.iter().filter_map(|row| Some((labels(row).into_values().collect(), row.simulation.as_ref()?))).collect();
    let ending = format!(", from {} simulated samples", whole(simulated.first()?.1.reps));
    let mut grid = headed(run, &ending, &["bias", "variance", "mse", "estimated variance", "coverage", "width"]);
    let places = decimals(simulated.iter().map(|row| 10.0 * row.1.bias_se), simulated.iter().map(|row| row.1.bias));
    let cells = |bias: f64, variance: f64, mse: f64, estimate: Option<f64>, coverage: Option<f64>| {
        let [variance, mse, estimate] = [Some(variance), Some(mse), estimate].map(|value| optional(value, significant));
        [fixed(bias, places), variance, mse, estimate, optional(coverage, percent)]
    };
    let signed = |error: String| if error == ABSENT { error } else { format!("±{error}") };
    for (name, found) in simulated {
        let Simulation { bias, variance, mse, mean_variance_estimate, coverage, .. } = *found;
        let figures = cells(bias, variance, mse, mean_variance_estimate, coverage);
        grid.rows.push(name.into_iter().chain(figures).chain([optional(found.mean_width, significant)]).collect());
        let Simulation { bias_se, variance_se, mse_se, mean_variance_estimate_se, coverage_se, .. } = *found;
        let errors = cells(bias_se, variance_se, mse_se, mean_variance_estimate_se, coverage_se);
        grid.rows.push(
            vec![String::new(); grid.labels].into_iter().chain(errors.map(signed)).chain([ABSENT.to_owned()]).collect(),
        );
    }
    grid.note =
        "The estimated variance and the interval's width are means over the samples. Below a figure stands its \
                 Monte Carlo standard error."
            .to_owned();
    Some(grid.pruned())
}
