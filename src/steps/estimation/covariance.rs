//! The covariances of one statement's estimates.

use rayon::prelude::*;

use super::analyse::Seeded;
use super::estimate::tabulate;
use super::tabulation::Row;
use crate::diagnostic::Result;
use crate::graph::Context;
use crate::ir::Query;
use crate::sampling::estimation::Analysis;

pub type Matrix = Vec<Vec<f64>>;

/// A row for each estimate. The diagonal has the variances as they are shown, with any correction for leverage.
pub fn covariances(query: &Query, seeded: &Seeded) -> Result<Matrix> {
    tabulate(query, seeded, true, &Context::default(), |rows, analysis| matrix(&rows, analysis))
}

fn matrix(rows: &[Row], analysis: &Analysis<'_>) -> Vec<Vec<f64>> {
    let plain = |row: &Row| row.influence.as_ref().map_or(f64::NAN, |influence| analysis.plain_variance(influence));
    let plain: Vec<f64> = rows.par_iter().map(plain).collect();
    let covariance = |i: usize, j: usize| {
        let errors = rows[i].shown.se? * rows[j].shown.se?;
        if i == j || errors == 0.0 {
            return if i == j { rows[i].shown.variance } else { Some(0.0) };
        }
        let influences = [rows[i].influence.as_ref()?, rows[j].influence.as_ref()?];
        Some(errors * analysis.correlation(influences, [plain[i], plain[j]]))
    };
    let up_to = |i: usize| (0..=i).map(|j| covariance(i, j).unwrap_or(f64::NAN)).collect();
    let lower: Vec<Vec<f64>> = (0..rows.len()).into_par_iter().map(up_to).collect();
    (0..rows.len()).map(|i| (0..rows.len()).map(|j| lower[i.max(j)][i.min(j)]).collect()).collect()
}
