//! Calibration (Deville and Särndal 1992): the weights nearest to the given ones that reproduce known
//! totals, by Newton's method.

use std::ops::Range;

use nalgebra::{Cholesky, DMatrix, DVector, DVectorView, Dyn};

use super::WeightingError;
use crate::sampling::groups::gather;

/// A total is met to this share of the column's weighted size.
const TOLERANCE: f64 = 1e-11;
/// A column whose squared sine to those before it is below this is one of their combinations.
const COLLINEAR: f64 = 1e-11;
const MOST_STEPS: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Distance {
    Linear,
    Raking,
    Logit,
}

/// A variable by element.
pub enum Term {
    /// One column.
    Numbers(Vec<f64>),
    /// The number of each element's column within the term, and how many there are. An element past them has none.
    Categories(Vec<u32>, usize),
}

/// Column 0 is the constant 1, and the terms' columns follow.
pub struct Calibration {
    pub terms: Vec<Term>,
    pub totals: Vec<f64>,
    /// Whether only the totals' ratios to the first are known, so that the weights keep their sum.
    pub is_relative: bool,
    pub distance: Distance,
    /// On the ratio of the new weight to the old.
    pub bounds: [f64; 2],
}

/// The sample's columns, row by row, with the same number of entries in each. Numbers are centred and scaled.
struct Matrix {
    entries: Vec<(usize, f64)>,
    width: usize,
    columns: usize,
}

impl Matrix {
    fn rows(&self) -> impl Iterator<Item = &[(usize, f64)]> {
        self.entries.chunks_exact(self.width)
    }

    fn times(&self, coefficients: &DVector<f64>) -> impl Iterator<Item = f64> {
        self.rows().map(|row| row.iter().map(|&(column, value)| value * coefficients[column]).sum())
    }

    fn totals(&self, weights: impl Iterator<Item = f64>) -> DVector<f64> {
        let mut totals: DVector<f64> = DVector::zeros(self.columns);
        for (row, weight) in self.rows().zip(weights) {
            for &(column, value) in row {
                totals[column] += weight * value;
            }
        }
        totals
    }

    /// The lower triangle of X'WX.
    fn products(&self, weights: impl Iterator<Item = f64>) -> DMatrix<f64> {
        let mut products: DMatrix<f64> = DMatrix::zeros(self.columns, self.columns);
        for (row, weight) in self.rows().zip(weights) {
            for (at, &(column, value)) in row.iter().enumerate() {
                row[..=at].iter().for_each(|&(other, factor)| products[(column, other)] += weight * value * factor);
            }
        }
        products
    }
}

pub struct Fit {
    matrix: Matrix,
    /// X'DX under the earlier weights.
    system: Cholesky<f64, Dyn>,
    after: Vec<f64>,
    before: Vec<f64>,
    is_relative: bool,
    pub redundant: Vec<usize>,
}

/// Makes a column drop out of a system: its coefficient is then its right-hand side, which is set to zero.
fn isolate(products: &mut DMatrix<f64>, column: usize) {
    products.row_mut(column).fill(0.0);
    products.column_mut(column).fill(0.0);
    products[(column, column)] = 1.0;
}

/// The factors of a system without the columns that earlier ones determine, and those columns.
fn factorise(mut products: DMatrix<f64>) -> Option<(Cholesky<f64, Dyn>, Vec<usize>)> {
    let mut redundant: Vec<usize> = Vec::new();
    for _ in 0..=products.ncols() {
        let factors: Cholesky<f64, Dyn> = Cholesky::new_unchecked(products.clone());
        let is_sound =
            |column: usize| factors.l_dirty()[(column, column)].powi(2) > COLLINEAR * products[(column, column)];
        let Some(column) = (0..products.ncols()).find(|&column| !is_sound(column)) else {
            return Some((factors, redundant));
        };
        isolate(&mut products, column);
        redundant.push(column);
    }
    None
}

fn solve(system: &Cholesky<f64, Dyn>, mut sides: DVector<f64>, redundant: &[usize]) -> DVector<f64> {
    redundant.iter().for_each(|&column| sides[column] = 0.0);
    system.solve(&sides)
}

impl Calibration {
    pub fn with_terms(&self, terms: Vec<Term>) -> Self {
        Self { terms, totals: self.totals.clone(), ..*self }
    }

    /// The same for a sample of its elements.
    pub fn at(&self, elements: &[u32]) -> Self {
        let taken = |term: &Term| match term {
            Term::Numbers(values) => Term::Numbers(gather(values, elements)),
            Term::Categories(columns, count) => Term::Categories(gather(columns, elements), *count),
        };
        self.with_terms(self.terms.iter().map(taken).collect())
    }

    /// The ratio of weights for a linear predictor, and its slope.
    fn ratio(&self, u: f64) -> (f64, f64) {
        let [low, high]: [f64; 2] = self.bounds;
        let (ratio, slope) = match self.distance {
            Distance::Linear => (1.0 + u, 1.0),
            Distance::Raking => (libm::exp(u), libm::exp(u)),
            Distance::Logit => {
                let steepness = (high - low) / ((1.0 - low) * (high - 1.0));
                let share: f64 = 1.0 / (1.0 + (high - 1.0) / (1.0 - low) * libm::exp(-steepness * u));
                (low + (high - low) * share, (high - low) * steepness * share * (1.0 - share))
            }
        };
        // A little slope is kept at a bound, so that Newton's system stays solvable.
        if ratio < low || ratio > high { (ratio.clamp(low, high), 1e-9) } else { (ratio, slope.max(1e-9)) }
    }

    /// The sample's columns, and their totals on the same scale.
    fn matrix(&self, weights: &[f64]) -> (Matrix, DVector<f64>) {
        let width = self.terms.len() + 1;
        let mass: f64 = weights.iter().sum();
        let mut entries: Vec<(usize, f64)> = vec![(0, 1.0); weights.len() * width];
        let mut targets = DVector::from_column_slice(&self.totals);
        if self.is_relative {
            targets *= mass / self.totals[0];
        }
        let mut first: usize = 1;
        for (place, term) in self.terms.iter().enumerate() {
            let slots = entries.iter_mut().skip(place + 1).step_by(width);
            match term {
                Term::Numbers(values) => {
                    // A unit without weight, such as a nonrespondent, may have no value.
                    let counted = values.iter().zip(weights).filter(|(_, weight)| **weight != 0.0);
                    let origin = counted.clone().next().map_or(0.0, |(value, _)| *value);
                    let centre =
                        origin + counted.clone().map(|(value, weight)| weight * (value - origin)).sum::<f64>() / mass;
                    let spread = counted.map(|(value, _)| (value - centre).abs()).fold(0.0, f64::max);
                    let scale = if spread > 0.0 { spread } else { centre.abs().max(1.0) };
                    for ((slot, value), &weight) in slots.zip(values).zip(weights) {
                        *slot = (first, if weight == 0.0 { 0.0 } else { (value - centre) / scale });
                    }
                    targets[first] = (targets[first] - centre * targets[0]) / scale;
                    first += 1;
                }
                Term::Categories(columns, count) => {
                    for (slot, column) in slots.zip(columns.iter().map(|&column| column as usize)) {
                        *slot = if column < *count { (first + column, 1.0) } else { (first - 1, 0.0) };
                    }
                    first += count;
                }
            }
        }
        (Matrix { entries, width, columns: first }, targets)
    }

    pub(super) fn fit(&self, weights: &mut [f64]) -> Result<Fit, WeightingError> {
        let (matrix, targets) = self.matrix(weights);
        let products: DMatrix<f64> = matrix.products(weights.iter().copied());
        // Each gap is measured against the size of its column.
        let sizes =
            products.diagonal().map(|square| (square.abs() * products[(0, 0)]).sqrt().max(1e-6 * products[(0, 0)]));
        let gaps = |coefficients: &DVector<f64>| {
            let adjusted = matrix.times(coefficients).zip(weights.iter()).map(|(u, weight)| weight * self.ratio(u).0);
            &targets - matrix.totals(adjusted)
        };
        let (system, redundant) = factorise(products.clone()).ok_or(WeightingError::Collinear(0))?;
        let relative = |gaps: &DVector<f64>| {
            let gap = |column: usize| if redundant.contains(&column) { 0.0 } else { gaps[column] / sizes[column] };
            DVector::from_fn(gaps.len(), |column, _| gap(column))
        };
        let mut coefficients: DVector<f64> = DVector::zeros(matrix.columns);
        let mut left: DVector<f64> = gaps(&coefficients);
        for _ in 0..MOST_STEPS {
            if relative(&left).amax() < TOLERANCE {
                break;
            }
            let slopes = matrix.times(&coefficients).zip(weights.iter()).map(|(u, weight)| weight * self.ratio(u).1);
            let mut slopes = matrix.products(slopes);
            redundant.iter().for_each(|&column| isolate(&mut slopes, column));
            let Some(slopes) = Cholesky::new(slopes) else { break };
            let step = solve(&slopes, left.clone(), &redundant);
            let trials = (0..60).map(|halvings| &coefficients + &step * 0.5_f64.powi(halvings));
            // The problem is convex, so a step that has not passed the lowest point on its line is a gain too.
            let is_gain = |gaps: &DVector<f64>| relative(gaps).norm() < relative(&left).norm() || gaps.dot(&step) > 0.0;
            let Some(better) = trials.map(|trial| (gaps(&trial), trial)).find(|(gaps, _)| is_gain(gaps)) else { break };
            (left, coefficients) = better;
        }
        if relative(&left).iter().any(|gap| gap.is_nan() || gap.abs() > 1e3 * TOLERANCE) {
            // The population size is seldom the total at fault, so it is named only if it is the only one.
            let gaps: DVector<f64> = relative(&left);
            let worst: Option<usize> = (1..gaps.len()).max_by(|&a, &b| gaps[a].abs().total_cmp(&gaps[b].abs()));
            return Err(WeightingError::Unreached(worst.unwrap_or(0)));
        }
        if let Some(&column) = redundant.iter().find(|&&column| left[column].abs() > 1e-7 * sizes[column]) {
            let is_empty = products[(column, column)] == 0.0;
            return Err(if is_empty { WeightingError::EmptyColumn(column) } else { WeightingError::Collinear(column) });
        }
        let before: Vec<f64> = weights.to_vec();
        weights.iter_mut().zip(matrix.times(&coefficients)).for_each(|(weight, u)| *weight *= self.ratio(u).0);
        Ok(Fit { matrix, system, after: weights.to_vec(), before, is_relative: self.is_relative, redundant })
    }
}

impl Fit {
    /// The regression on the columns is weighted by the earlier weights, and its residuals by the new ones.
    pub(super) fn residuals(&self, values: &mut [f64]) {
        // Relative totals rise and fall with the sum of the earlier weights, and so does the estimate.
        let per_weight =
            if self.is_relative { values.iter().sum::<f64>() / self.before.iter().sum::<f64>() } else { 0.0 };
        let elements = values.iter().zip(&self.after).zip(&self.before);
        let unweighted =
            elements.map(|((value, &after), before)| if after == 0.0 { 0.0 } else { value / after * before });
        let coefficients: DVector<f64> = solve(&self.system, self.matrix.totals(unweighted), &self.redundant);
        for (element, fitted) in self.matrix.times(&coefficients).enumerate() {
            values[element] += self.before[element] * per_weight - self.after[element] * fitted;
        }
    }

    /// The number of totals that the sample tells apart, with the population size.
    pub fn rank(&self) -> usize {
        self.matrix.columns - self.redundant.len()
    }

    /// The sum of the new weights over that of the old.
    pub fn growth(&self) -> f64 {
        self.after.iter().sum::<f64>() / self.before.iter().sum::<f64>()
    }

    /// How far each unit of a stratum draws the regression towards itself, beyond what the stratum's mean does.
    /// A unit is a range of elements.
    pub fn leverages(&self, units: &[Range<usize>]) -> Vec<f64> {
        let mut totals: DMatrix<f64> = DMatrix::zeros(self.matrix.columns, units.len());
        for (unit, elements) in units.iter().enumerate() {
            for element in elements.clone() {
                for &(column, value) in &self.matrix.entries[element * self.matrix.width..][..self.matrix.width] {
                    totals[(column, unit)] += self.before[element] * value;
                }
            }
        }
        let means: DVector<f64> = totals.column_sum() / totals.row(0).sum();
        let leverage = |total: DVectorView<'_, f64>| {
            let deviation: DVector<f64> = total - &means * total[0];
            let pull = deviation.dot(&solve(&self.system, deviation.clone(), &self.redundant)) / total[0];
            if pull.is_finite() { pull.max(0.0) } else { 0.0 }
        };
        totals.column_iter().map(leverage).collect()
    }
}
