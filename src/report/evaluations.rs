//! Evaluations as tables: one by formula, and one by simulation.

use super::grid::Grid;
use super::numbers::{ABSENT, decimals, fixed, general, optional, percent, significant, whole};
use super::tables::ratio;
use crate::outcome::{Evaluation, Simulation};

/// Neighbouring evaluations of one statistic share their tables.
pub fn tables(evaluations: &[Evaluation]) -> Vec<Grid> {
    let runs =
        evaluations.chunk_by(|a, b| a.subject() == b.subject() && a.design != b.design && a.estimator == b.estimator);
    runs.flat_map(|run| [Some(by_formula(run)), by_simulation(run)]).flatten().collect()
}

fn name(row: &Evaluation) -> String {
    row.design.clone().unwrap_or("the plan".to_owned())
}

fn by_formula(run: &[Evaluation]) -> Grid {
    let title = format!("{} = {}, by formula", run[0].subject(), general(run[0].truth));
    let mut grid = Grid::new(title, 1, ["design", "n", "variance", "cv", "bias", "deff", "efficiency", "srs n"]);
    for row in run {
        let mark = if row.exact { "" } else { "~" };
        grid.rows.push(vec![
            name(row),
            fixed(row.n, usize::from(row.n.fract() != 0.0)),
            optional(row.variance, |variance| format!("{mark}{}", significant(variance))),
            optional(row.variance.map(|variance| variance.sqrt() / row.truth.abs()).filter(|&cv| cv < 10.0), percent),
            optional(row.bias.filter(|bias| bias.abs() > 1e-12 * row.truth.abs()), significant),
            optional(row.deff, ratio),
            optional(row.relative_efficiency, ratio),
            optional(row.srs_size, |size| fixed(size, 0)),
        ]);
    }
    let exactness = if run.iter().all(|row| row.exact) { "the variance is exact" } else { "~ marks an approximation" };
    let has_response = run.iter().any(|row| row.response.is_some());
    let response = if has_response { "; units respond at random, at the expected rate" } else { "" };
    let method = format!("estimator {}; {exactness}{response}", run[0].estimator);
    grid.note = format!("{method}; srs n is the size of an equally precise simple random sample");
    grid.pruned()
}

fn by_simulation(run: &[Evaluation]) -> Option<Grid> {
    let simulated: Vec<(String, &Simulation)> =
        run.iter().filter_map(|row| Some((name(row), row.simulation.as_ref()?))).collect();
    let title = format!("{}, by {} simulated samples", run[0].subject(), whole(simulated.first()?.1.reps));
    let mut grid = Grid::new(title, 1, ["design", "bias", "variance", "mse", "mean estimate", "coverage"]);
    let places = decimals(simulated.iter().map(|row| 10.0 * row.1.bias_se), simulated.iter().map(|row| row.1.bias));
    let cells = |label: String, bias: f64, variance: f64, mse: f64, estimate: Option<f64>, coverage: Option<f64>| {
        let [variance, mse, estimate] = [Some(variance), Some(mse), estimate].map(|value| optional(value, significant));
        [label, fixed(bias, places), variance, mse, estimate, optional(coverage, percent)]
    };
    let signed = |error: String| if error.is_empty() || error == ABSENT { error } else { format!("±{error}") };
    for (name, found) in simulated {
        let Simulation { bias, variance, mse, mean_variance_estimate, coverage, .. } = *found;
        grid.rows.push(cells(name, bias, variance, mse, mean_variance_estimate, coverage).into());
        let Simulation { bias_se, variance_se, mse_se, mean_variance_estimate_se, coverage_se, .. } = *found;
        let errors = cells(String::new(), bias_se, variance_se, mse_se, mean_variance_estimate_se, coverage_se);
        grid.rows.push(errors.map(signed).into());
    }
    grid.note = "± is the Monte Carlo standard error; mean estimate is that of the variance".to_owned();
    Some(grid.pruned())
}
