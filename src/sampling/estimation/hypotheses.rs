//! Tests of several estimates together: the adjusted Wald test, Rao and Scott's test of independence, and Holm's rule.

use statrs::distribution::{ContinuousCDF, FisherSnedecor};

use super::analysis::Analysis;
use super::pooling;
use super::precision::Estimate;
use crate::sampling::moments::square;
use crate::sampling::variance::Influence;
use crate::sampling::weighting::cholesky::{Cholesky, Triangle, dot};

/// A contrast follows from the others if they leave less than this share of its variance.
const SINGULAR: f64 = 1e-10;

type Matrix = Vec<Vec<f64>>;

/// Some estimates with their covariances.
pub struct Joint {
    values: Vec<f64>,
    pub covariances: Matrix,
    /// The part of the covariances that lies between plausible values, and the number of those.
    between: Matrix,
    versions: usize,
    /// The degrees of freedom of the design, and the fewer that plausible values leave a typical estimate.
    degrees: usize,
    pooled_degrees: usize,
}

#[derive(Clone, Copy)]
pub struct FTest {
    pub statistic: f64,
    pub degrees: [f64; 2],
    pub p_value: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TestFailure {
    NothingToCompare,
    TooFewDegrees {
        contrasts: usize,
        degrees: usize,
    },
    /// An estimate has no variance, or some contrast of the estimates has none.
    NoVariance,
}

/// An estimate held against zero by Student's t.
pub struct TTest {
    pub degrees: usize,
    pub interval: Option<[f64; 2]>,
    pub p_value: Option<f64>,
}

fn f_test(statistic: f64, degrees: [f64; 2]) -> Result<FTest, TestFailure> {
    let distribution = FisherSnedecor::new(degrees[0], degrees[1]).ok().filter(|_| statistic.is_finite());
    Ok(FTest { statistic, degrees, p_value: distribution.ok_or(TestFailure::NoVariance)?.sf(statistic) })
}

fn factorised(rows: Triangle) -> Cholesky {
    let least: Vec<f64> = rows.iter().enumerate().map(|(at, row)| SINGULAR * row[at]).collect();
    Cholesky::new(rows, &least)
}

impl Analysis<'_> {
    /// If there are several estimates, they must have kept their influences.
    pub fn joint(&self, estimates: &[&Estimate], degrees: usize) -> Result<Joint, TestFailure> {
        let values: Vec<f64> = estimates.iter().map(|estimate| estimate.value).collect();
        let versions: usize = estimates.iter().map(|estimate| estimate.versions.len()).max().unwrap_or(0);
        let mut covariances: Matrix = vec![vec![0.0; values.len()]; values.len()];
        let mut between: Matrix = covariances.clone();
        for number in 0..versions.max(1) {
            let of_version: Vec<&Estimate> = estimates.iter().map(|estimate| estimate.version(number)).collect();
            let within: Triangle = self.covariances(&of_version).ok_or(TestFailure::NoVariance)?;
            let (count, gap) = (versions.max(1) as f64, |at: usize| of_version[at].value - values[at]);
            for (i, row) in covariances.iter_mut().enumerate() {
                for (j, sum) in row.iter_mut().enumerate() {
                    let spread: f64 = (1.0 + 1.0 / count) * (gap(i) * gap(j) / (count - 1.0).max(1.0));
                    between[i][j] += spread;
                    *sum += within[i.max(j)][i.min(j)] / count + spread;
                }
            }
        }
        let pooled = estimates.iter().filter(|estimate| !estimate.versions.is_empty() && estimate.value != 0.0);
        let of_pooled: Vec<usize> = pooled.filter_map(|it| Some(it.precision?.degrees_of_freedom)).collect();
        let typical: usize = of_pooled.iter().sum::<usize>().checked_div(of_pooled.len()).unwrap_or(usize::MAX);
        Ok(Joint { values, covariances, between, versions, degrees, pooled_degrees: degrees.min(typical) })
    }

    fn covariances(&self, estimates: &[&Estimate]) -> Option<Triangle> {
        let errors: Vec<f64> = estimates.iter().map(|it| Some(it.precision?.variance.sqrt())).collect::<Option<_>>()?;
        let influences: Option<Vec<&Influence>> = estimates.iter().map(|it| it.influence.as_ref()).collect();
        let mut rows: Triangle = match estimates.len() {
            1 => vec![vec![1.0]],
            _ => self.variance.as_ref()?.correlations(&influences?),
        };
        for (row, first) in rows.iter_mut().zip(&errors) {
            for (value, second) in row.iter_mut().zip(&errors) {
                *value = if value.is_finite() { *value * first * second } else { 0.0 };
            }
        }
        errors.iter().all(|error| error.is_finite()).then_some(rows)
    }

    /// An estimate that combines plausible values may have fewer than these `degrees` of freedom.
    pub fn t_test(&self, estimate: &Estimate, degrees: usize) -> Option<TTest> {
        let (confidence, precision) = (self.variance.as_ref()?.confidence, estimate.precision?);
        let degrees: usize =
            if estimate.versions.is_empty() { degrees } else { degrees.min(precision.degrees_of_freedom) };
        let error: f64 = precision.variance.sqrt();
        let interval: Option<[f64; 2]> = confidence.sided(confidence.symmetric(estimate.value, error, degrees));
        Some(TTest { degrees, interval, p_value: confidence.p_value(estimate.value / error, degrees) })
    }
}

impl Joint {
    /// The adjusted Wald test that all the estimates are zero in the population. A few plausible values say too little about
    /// the whole matrix of their own covariances, so they only inflate the design's (Li, Raghunathan and Rubin 1991).
    pub fn all_zero(&self) -> Result<FTest, TestFailure> {
        let (contrasts, degrees) = (self.values.len(), self.degrees);
        if contrasts == 0 {
            return Err(TestFailure::NothingToCompare);
        } else if contrasts > degrees {
            return Err(TestFailure::TooFewDegrees { contrasts, degrees });
        }
        let within = |i: usize| (0..=i).map(|j| self.covariances[i][j] - self.between[i][j]).collect();
        let factor: Cholesky = factorised((0..contrasts).map(within).collect());
        if (0..contrasts).any(|column| factor.passes_over(column)) {
            return Err(TestFailure::NoVariance);
        }
        let mut solved: Vec<f64> = self.values.clone();
        factor.solve(&mut solved);
        let (q, d) = (contrasts as f64, degrees as f64);
        let mut increase: f64 = 0.0;
        for (at, row) in self.between.iter().enumerate().filter(|_| self.versions > 1) {
            let mut column: Vec<f64> = row.clone();
            factor.solve(&mut column);
            increase += column[at] / q;
        }
        let statistic: f64 = (d - q + 1.0) * dot(&solved, &self.values) / (d * q) / (1.0 + increase);
        f_test(
            statistic,
            [q, pooling::degrees_of_test(degrees - contrasts + 1, contrasts, self.versions, increase) as f64],
        )
    }

    /// The adjusted Wald test that all the estimates are equal in the population.
    pub fn all_equal(&self) -> Result<FTest, TestFailure> {
        let others = 1..self.values.len();
        let of_differences = |all: &Matrix| -> Matrix {
            let row = |i: usize| others.clone().map(|j| all[i][j] - all[i][0] - all[0][j] + all[0][0]).collect();
            others.clone().map(row).collect()
        };
        let values: Vec<f64> = others.clone().map(|at| self.values[at] - self.values[0]).collect();
        Joint {
            values,
            covariances: of_differences(&self.covariances),
            between: of_differences(&self.between),
            ..*self
        }
        .all_zero()
    }

    /// Rao and Scott's (1984) second-order test that the rows and the `columns` of a table are independent. The estimates
    /// are the sizes of its cells, row by row, and no row or column is empty.
    pub fn independence(&self, columns: usize) -> Result<FTest, TestFailure> {
        let (cells, rows) = (self.values.len(), self.values.len() / columns.max(1));
        if rows < 2 || columns < 2 {
            return Err(TestFailure::NothingToCompare);
        }
        let size: f64 = self.values.iter().sum();
        let shares: Vec<f64> = self.values.iter().map(|count| count / size).collect();
        let mut pearson: f64 = 0.0;
        for (cell, share) in shares.iter().enumerate() {
            let of_row: f64 = shares[cell - cell % columns..][..columns].iter().sum();
            let expected: f64 = of_row * shares[cell % columns..].iter().step_by(columns).sum::<f64>();
            pearson += square(share - expected) / expected;
        }
        // The interactions of the logarithms of the shares. Each has its coefficients, and its gradient by the sizes.
        let (mut contrasts, mut slopes, mut gradients): (Triangle, Triangle, Triangle) = Default::default();
        for interaction in (0..cells).filter(|cell| cell / columns > 0 && cell % columns > 0) {
            let centred = |same: bool, count: usize| f64::from(same) - 1.0 / count as f64;
            let coefficient = |cell: usize| {
                centred(cell / columns == interaction / columns, rows)
                    * centred(cell % columns == interaction % columns, columns)
            };
            let by_share = |cell: usize| if shares[cell] > 0.0 { coefficient(cell) / shares[cell] } else { 0.0 };
            let slope: Vec<f64> = (0..cells).map(by_share).collect();
            let mean: f64 = dot(&slope, &shares);
            gradients.push(slope.iter().map(|slope| (slope - mean) / size).collect());
            contrasts.push((0..cells).map(coefficient).collect());
            slopes.push(slope);
        }
        let under_srs =
            contrasts.iter().zip(1..).map(|(it, end)| slopes[..end].iter().map(|slope| dot(it, slope)).collect());
        let factor: Cholesky = factorised(under_srs.collect());
        let mut effects: Vec<Vec<f64>> = Vec::new();
        for gradient in &gradients {
            let spread: Vec<f64> = self.covariances.iter().map(|row| dot(row, gradient)).collect();
            let mut column: Vec<f64> = gradients.iter().map(|other| dot(other, &spread)).collect();
            factor.solve(&mut column);
            effects.push(column);
        }
        let places = 0..effects.len();
        let trace: f64 = places.clone().map(|i| effects[i][i]).sum();
        let of_square: f64 =
            places.clone().map(|i| places.clone().map(|j| effects[i][j] * effects[j][i]).sum::<f64>()).sum();
        let degrees: f64 = square(trace) / of_square;
        f_test(pearson / trace, [degrees, degrees * self.pooled_degrees as f64])
    }
}

/// Which of the hypotheses with these p-values Holm's (1979) rule rejects, so that the chance of any false rejection is
/// at most `alpha`.
pub fn holm(p_values: &[f64], alpha: f64) -> Vec<bool> {
    let mut order: Vec<usize> = (0..p_values.len()).collect();
    order.sort_by(|&a, &b| p_values[a].total_cmp(&p_values[b]));
    let mut rejected: Vec<bool> = vec![false; p_values.len()];
    for (rank, place) in order.into_iter().enumerate() {
        if p_values[place] * (p_values.len() - rank) as f64 > alpha {
            break;
        }
        rejected[place] = true;
    }
    rejected
}
