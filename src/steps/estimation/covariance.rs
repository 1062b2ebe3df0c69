//! The covariances of one statement's estimates.

use super::analyse::QueryInputs;
use super::estimate::tabulate;
use super::row::Row;
use crate::diagnostic::Result;
use crate::graph::Context;
use crate::ir::Request;
use crate::outcome;
use crate::sampling::estimation::{Analysis, Estimate};

pub type Matrix = Vec<Vec<f64>>;

/// The matrix has a row for each estimate. Its diagonal has the variances as shown, with any correction for leverage.
pub fn covariances(request: &Request, inputs: &QueryInputs) -> Result<Matrix> {
    tabulate(request, inputs, true, &Context::default(), |all, analysis| matrix(&all.rows, analysis))
}

/// The matrix for changes between two plans, whose covariances with each other are not estimated.
pub fn diagonal(rows: &[outcome::Estimate]) -> Matrix {
    let entry = |i: usize, j: usize| rows[i].variance.filter(|_| i == j).unwrap_or(f64::NAN);
    (0..rows.len()).map(|i| (0..rows.len()).map(|j| entry(i, j)).collect()).collect()
}

fn matrix(rows: &[Row], analysis: &Analysis<'_>) -> Matrix {
    let has_influence = |found: &&Estimate| found.versions.first().unwrap_or(found).influence.is_some();
    let found = |place: usize| rows[place].shown.se.and(rows[place].found.as_ref()).filter(has_influence);
    let places: Vec<usize> = (0..rows.len()).filter(|&place| found(place).is_some()).collect();
    let joint = analysis.joint(&Vec::from_iter(places.iter().filter_map(|&place| found(place))), 0).ok();
    let covariance = |i: usize, j: usize| match rows[i].shown.se? * rows[j].shown.se? {
        _ if i == j => rows[i].shown.variance,
        0.0 => Some(0.0),
        _ => Some(joint.as_ref()?.covariances[places.binary_search(&i).ok()?][places.binary_search(&j).ok()?]),
    };
    (0..rows.len()).map(|i| (0..rows.len()).map(|j| covariance(i, j).unwrap_or(f64::NAN)).collect()).collect()
}
