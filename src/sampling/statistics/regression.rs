//! Linear, logistic and Poisson regression. The coefficients solve Σ w x (y − μ) = 0, and their linearised values are
//! J⁻¹ x (y − μ), where J is the weighted information (Binder 1983).

use super::statistic::{Linearised, Sensitivity, Statistic, Units};
use crate::catalogue::ModelName;
use crate::parallel;
use crate::sampling::moments::{square, sum};
use crate::sampling::weighting::cholesky::{Cholesky, Triangle, dot};

/// The units whose columns are held side by side at a time, and the units that one thread takes at a time.
const BLOCK: usize = 256;
const SHARE: usize = 64 * BLOCK;
const MOST_STEPS: usize = 60;
/// Newton's method has converged once no coefficient of a scaled column moves by more than this.
const SETTLED: f64 = 1e-7;
/// A column follows from the others if they leave less than this share of its sum of squares.
const COLLINEAR: f64 = 1e-11;
/// A predictor this far out gives a fitted value that cannot be told from 0 or 1.
const EXTREME: f64 = 15.0;

/// Why there is no fit. A number is that of a coefficient, where 0 is the intercept.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FitFailure {
    ConstantResponse,
    ConstantColumn(usize),
    Collinear(usize),
    Separated(usize),
    NotConverged(usize),
}

/// The columns are centred and scaled, so that a year or an income loses no digits.
struct Model {
    family: ModelName,
    centres: Vec<f64>,
    scales: Vec<f64>,
}

/// What one pass over the units finds at some coefficients.
struct Pass {
    likelihood: f64,
    score: Vec<f64>,
    information: Triangle,
    /// The largest linear predictor, without its sign.
    farthest: f64,
}

/// A model that has been fitted to one domain. Its variables are the response and then the columns, without an intercept.
/// As a statistic it has a figure for each coefficient, and its `influence` holds only for the units that it was fitted to.
pub struct Regression {
    model: Model,
    /// The intercept, and the coefficients of the scaled columns.
    coefficients: Vec<f64>,
    information: Cholesky,
    residuals: Vec<f64>,
}

/// A unit's fitted value, the variance that goes with it, and its log-likelihood.
struct Fitted {
    mean: f64,
    variance: f64,
    likelihood: f64,
}

fn fitted(family: ModelName, predictor: f64, response: f64) -> Fitted {
    match family {
        ModelName::Linear => Fitted { mean: predictor, variance: 1.0, likelihood: 0.0 },
        ModelName::Logistic => {
            let odds: f64 = libm::exp(-predictor.abs());
            let rarer: f64 = odds / (1.0 + odds);
            Fitted {
                mean: if predictor > 0.0 { 1.0 - rarer } else { rarer },
                variance: rarer * (1.0 - rarer),
                likelihood: response * predictor - predictor.max(0.0) - libm::log1p(odds),
            }
        }
        ModelName::Poisson => {
            let mean: f64 = libm::exp(predictor);
            Fitted { mean, variance: mean, likelihood: response * predictor - mean }
        }
    }
}

impl Pass {
    fn empty(count: usize) -> Self {
        let information: Triangle = (1..=count).map(|length| vec![0.0; length]).collect();
        Self { likelihood: 0.0, score: vec![0.0; count], information, farthest: 0.0 }
    }

    fn add(&mut self, other: &Pass) {
        (self.likelihood, self.farthest) = (self.likelihood + other.likelihood, self.farthest.max(other.farthest));
        let sums = self.score.iter_mut().chain(self.information.iter_mut().flatten());
        sums.zip(other.score.iter().chain(other.information.iter().flatten())).for_each(|(sum, part)| *sum += part);
    }
}

impl Model {
    fn new(family: ModelName, units: &Units<'_>) -> Result<Self, FitFailure> {
        let size: f64 = sum(units.weights.iter().map(|weight| weight.abs()));
        let moments = |values: &[f64]| {
            let carried = || values.iter().zip(&*units.weights).filter(|pair| *pair.1 != 0.0);
            let first: Option<&f64> = carried().next().map(|pair| pair.0);
            let centre: f64 = carried().map(|(value, weight)| value * weight.abs()).sum::<f64>() / size;
            let squares: f64 = carried().map(|(value, weight)| square(value - centre) * weight.abs()).sum();
            carried().any(|pair| Some(pair.0) != first).then_some((centre, (squares / size).sqrt()))
        };
        let columns: Vec<&[f64]> = units.variables.iter().map(|values| &**values).collect();
        let moments: Vec<Option<(f64, f64)>> = parallel::map_if(units.weights.len() > SHARE, columns, &moments);
        match moments.iter().position(Option::is_none) {
            Some(0) => Err(FitFailure::ConstantResponse),
            Some(number) => Err(FitFailure::ConstantColumn(number)),
            None => {
                let (centres, scales): (Vec<f64>, Vec<f64>) = moments.into_iter().flatten().unzip();
                Ok(Self { family, centres, scales })
            }
        }
    }

    /// The linear predictor of each unit.
    fn predictors(&self, units: &Units<'_>, coefficients: &[f64]) -> Vec<f64> {
        let mut predictors: Vec<f64> = vec![coefficients[0]; units.weights.len()];
        parallel::for_each_chunk(&mut predictors, SHARE, &|first, predictors| {
            for (number, coefficient) in coefficients.iter().enumerate().skip(1) {
                let (centre, slope) = (self.centres[number], coefficient / self.scales[number]);
                for (predictor, value) in predictors.iter_mut().zip(&units.variables[number][first..]) {
                    *predictor += slope * (value - centre);
                }
            }
        });
        predictors
    }

    fn pass_over(&self, units: &Units<'_>, coefficients: &[f64], range: std::ops::Range<usize>) -> Pass {
        let mut pass = Pass::empty(coefficients.len());
        let mut columns: Vec<[f64; BLOCK]> = vec![[1.0; BLOCK]; coefficients.len()];
        for start in range.clone().step_by(BLOCK) {
            let length: usize = BLOCK.min(range.end - start);
            let mut predictors: [f64; BLOCK] = [coefficients[0]; BLOCK];
            for (number, column) in columns.iter_mut().enumerate().skip(1) {
                let (centre, inverse) = (self.centres[number], self.scales[number].recip());
                let values: &[f64] = &units.variables[number][start..start + length];
                for ((scaled, predictor), value) in column.iter_mut().zip(&mut predictors).zip(values) {
                    *scaled = (value - centre) * inverse;
                    *predictor += coefficients[number] * *scaled;
                }
            }
            let (mut residuals, mut variances): ([f64; BLOCK], [f64; BLOCK]) = ([0.0; BLOCK], [0.0; BLOCK]);
            for at in (0..length).filter(|&at| units.weights[start + at] != 0.0) {
                let (weight, response) = (units.weights[start + at], units.variables[0][start + at]);
                let Fitted { mean, variance, likelihood } = fitted(self.family, predictors[at], response);
                (residuals[at], variances[at]) = (weight * (response - mean), weight * variance);
                pass.likelihood += weight * likelihood;
                pass.farthest = pass.farthest.max(predictors[at].abs());
            }
            for (number, column) in columns.iter().enumerate() {
                pass.score[number] += dot(&column[..length], &residuals);
                let weighted: [f64; BLOCK] = std::array::from_fn(|at| column[at] * variances[at]);
                for (sum, other) in pass.information[number].iter_mut().zip(&columns) {
                    *sum += dot(&weighted[..length], other);
                }
            }
        }
        pass
    }

    /// The shares are added in their order, so the number of threads changes nothing.
    fn pass(&self, units: &Units<'_>, coefficients: &[f64]) -> Pass {
        let count: usize = units.weights.len();
        let of_share = |start: usize| self.pass_over(units, coefficients, start..count.min(start + SHARE));
        let mut all = Pass::empty(coefficients.len());
        for pass in parallel::map_if(count > SHARE, (0..count).step_by(SHARE).collect(), &of_share) {
            all.add(&pass);
        }
        all
    }

    /// Newton's method, which halves a step that lowers the likelihood. It gives the information at the solution too.
    fn solve(&self, units: &Units<'_>, mut coefficients: Vec<f64>) -> Result<(Vec<f64>, Cholesky), FitFailure> {
        let count: usize = coefficients.len();
        let unit: f64 = if self.family == ModelName::Linear { self.scales[0] } else { 1.0 };
        let mut pass: Pass = self.pass(units, &coefficients);
        let mut step: Vec<f64> = vec![0.0; count];
        for number in 0..MOST_STEPS {
            let least: Vec<f64> = (0..count).map(|at| COLLINEAR * pass.information[at][at]).collect();
            let information = Cholesky::new(pass.information.clone(), &least);
            match (0..count).find(|&column| information.passes_over(column)) {
                Some(column) if number == 0 => return Err(FitFailure::Collinear(column)),
                Some(_) => break,
                None => step.clone_from(&pass.score),
            }
            information.solve(&mut step);
            let moved = |step: &[f64]| coefficients.iter().zip(step).map(|(old, by)| old + by).collect::<Vec<f64>>();
            if step.iter().all(|by| by.abs() <= SETTLED * unit) {
                return Ok((moved(&step), information));
            }
            let floor: f64 = pass.likelihood - 1e-10 * pass.likelihood.abs();
            pass = self.pass(units, &moved(&step));
            for _ in 0..MOST_STEPS {
                if pass.likelihood >= floor {
                    break;
                }
                step.iter_mut().for_each(|by| *by /= 2.0);
                pass = self.pass(units, &moved(&step));
            }
            coefficients = moved(&step);
        }
        let restless: usize = (1..count).max_by(|&a, &b| step[a].abs().total_cmp(&step[b].abs())).unwrap_or(0);
        let is_separated: bool = self.family != ModelName::Linear && pass.farthest > EXTREME;
        Err(if is_separated { FitFailure::Separated(restless) } else { FitFailure::NotConverged(restless) })
    }

    /// What the coefficients of the scaled columns are multiplied by, to give one coefficient of the columns as they are.
    fn unscaling(&self, figure: usize) -> Vec<f64> {
        let factor = |number: usize| match (figure, number) {
            (0, 0) => 1.0,
            (0, _) => -self.centres[number] / self.scales[number],
            _ => f64::from(number == figure) / self.scales[figure],
        };
        (0..self.centres.len()).map(factor).collect()
    }
}

impl Regression {
    pub fn fit(family: ModelName, units: &Units<'_>) -> Result<Self, FitFailure> {
        let model = Model::new(family, units)?;
        let mut start: Vec<f64> = vec![0.0; units.variables.len()];
        start[0] = match (family, model.centres[0]) {
            (ModelName::Linear, mean) => mean,
            (ModelName::Logistic, mean) => libm::log(mean / (1.0 - mean)),
            (ModelName::Poisson, mean) => libm::log(mean),
        };
        let (coefficients, information) = model.solve(units, start)?;
        let mut residuals: Vec<f64> = model.predictors(units, &coefficients);
        for (value, &response) in residuals.iter_mut().zip(&*units.variables[0]) {
            *value = response - fitted(family, *value, response).mean;
        }
        // The residuals of an exact fit are rounding errors, which must not pass for a standard error.
        let rounding: f64 = 1e-13 * (model.centres[0].abs() + model.scales[0]);
        if residuals.iter().all(|residual| residual.abs() <= rounding) {
            residuals.fill(0.0);
        }
        Ok(Self { model, coefficients, information, residuals })
    }
}

impl Statistic for Regression {
    fn figures(&self) -> usize {
        self.coefficients.len()
    }

    /// A replicate starts from the fit to the whole sample.
    fn value(&self, units: &Units<'_>) -> Vec<f64> {
        match self.model.solve(units, self.coefficients.clone()) {
            Ok((found, _)) => (0..found.len()).map(|figure| dot(&self.model.unscaling(figure), &found)).collect(),
            Err(_) => vec![f64::NAN; self.figures()],
        }
    }

    fn influence<'u>(&self, units: &'u Units<'_>, figure: usize) -> Sensitivity<'u> {
        let mut direction: Vec<f64> = self.model.unscaling(figure);
        let value: f64 = dot(&direction, &self.coefficients);
        self.information.solve(&mut direction);
        let mut derivatives: Vec<f64> = self.model.predictors(units, &direction);
        derivatives.iter_mut().zip(&self.residuals).for_each(|(derivative, residual)| *derivative *= residual);
        Sensitivity::Smooth(Linearised::of_derivatives(value, derivatives, units))
    }
}
