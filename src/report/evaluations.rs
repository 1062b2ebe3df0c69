//! Evaluations as tables: one by formula, and one by simulation.

use indexmap::IndexMap;

use super::grid::Grid;
use super::numbers::{ABSENT, decimals, fixed, general, optional, percent, ratio, significant, whole};
use crate::outcome::{Evaluation, Simulation};

/// Neighbouring evaluations of one statistic share their tables.
pub fn tables(evaluations: &[Evaluation]) -> Vec<Grid> {
    let is_alike = |a: &Evaluation, b: &Evaluation| {
        let is_same_query =
            subject(a) == subject(b) && a.estimator == b.estimator && a.domain.keys().eq(b.domain.keys());
        is_same_query && (a.design != b.design || a.domain != b.domain)
    };
    let runs = evaluations.chunk_by(is_alike);
    runs.flat_map(|run| [Some(by_formula(run)), by_simulation(run)]).flatten().collect()
}

/// What is estimated, in every domain.
fn subject(row: &Evaluation) -> String {
    Evaluation { domain: Default::default(), ..row.clone() }.subject()
}

/// What tells the rows of a table apart: the domain, and the design unless it is the plan's own.
fn labels(row: &Evaluation) -> IndexMap<String, String> {
    let design = row.design.clone().or(row.domain.is_empty().then(|| "the plan".to_owned()));
    row.domain.clone().into_iter().chain(design.map(|name| ("design".to_owned(), name))).collect()
}

fn by_formula(run: &[Evaluation]) -> Grid {
    let is_whole = run[0].domain.is_empty();
    let truth = if is_whole { format!(" = {}", general(run[0].truth)) } else { String::new() };
    let names: IndexMap<String, String> = labels(&run[0]);
    let columns = ["truth", "n", "variance", "cv", "bias", "deff", "efficiency", "srs n"];
    let title = format!("{}{truth}, by formula", subject(&run[0]));
    let mut grid = Grid::new(title, names.len(), names.keys().map(String::as_str).chain(columns));
    for row in run {
        let mark = if row.exact { "" } else { "~" };
        let figures = [
            optional((!is_whole).then_some(row.truth), general),
            fixed(row.n, usize::from(row.n.fract() != 0.0)),
            optional(row.variance, |variance| format!("{mark}{}", significant(variance))),
            optional(row.variance.map(|variance| variance.sqrt() / row.truth.abs()).filter(|&cv| cv < 10.0), percent),
            optional(row.bias.filter(|bias| bias.abs() > 1e-12 * row.truth.abs()), significant),
            optional(row.deff, ratio),
            optional(row.relative_efficiency, ratio),
            optional(row.srs_size, |size| fixed(size, 0)),
        ];
        grid.rows.push(labels(row).into_values().chain(figures).collect());
    }
    let exactness = if run.iter().all(|row| row.exact) { "the variance is exact" } else { "~ marks an approximation" };
    let has_response = run.iter().any(|row| row.response.is_some());
    let response = if has_response { "; units respond at random, at the expected rate" } else { "" };
    let method = format!("estimator {}; {exactness}{response}", run[0].estimator);
    grid.note = format!("{method}; srs n is the size of an equally precise simple random sample");
    grid.pruned()
}

fn by_simulation(run: &[Evaluation]) -> Option<Grid> {
    let simulated: Vec<(Vec<String>, &Simulation)> =
        run.iter().filter_map(|row| Some((labels(row).into_values().collect(), row.simulation.as_ref()?))).collect();
    let title = format!("{}, by {} simulated samples", subject(&run[0]), whole(simulated.first()?.1.reps));
    let names: IndexMap<String, String> = labels(&run[0]);
    let columns = ["bias", "variance", "mse", "mean estimate", "coverage"];
    let mut grid = Grid::new(title, names.len(), names.keys().map(String::as_str).chain(columns));
    let places = decimals(simulated.iter().map(|row| 10.0 * row.1.bias_se), simulated.iter().map(|row| row.1.bias));
    let cells = |bias: f64, variance: f64, mse: f64, estimate: Option<f64>, coverage: Option<f64>| {
        let [variance, mse, estimate] = [Some(variance), Some(mse), estimate].map(|value| optional(value, significant));
        [fixed(bias, places), variance, mse, estimate, optional(coverage, percent)]
    };
    let signed = |error: String| if error == ABSENT { error } else { format!("±{error}") };
    for (name, found) in simulated {
        let Simulation { bias, variance, mse, mean_variance_estimate, coverage, .. } = *found;
        grid.rows.push(name.into_iter().chain(cells(bias, variance, mse, mean_variance_estimate, coverage)).collect());
        let Simulation { bias_se, variance_se, mse_se, mean_variance_estimate_se, coverage_se, .. } = *found;
        let errors = cells(bias_se, variance_se, mse_se, mean_variance_estimate_se, coverage_se);
        grid.rows.push(vec![String::new(); names.len()].into_iter().chain(errors.map(signed)).collect());
    }
    grid.note = "± is the Monte Carlo standard error; mean estimate is that of the variance".to_owned();
    Some(grid.pruned())
}
