//! Response propensities from a weighted logistic regression. A respondent's weight is divided by its propensity, or
//! the units are put into classes by propensity (Little 1986).

use std::sync::Arc;

use super::cholesky::dot;
use super::matrix::{Matrix, Term, sizes};
use super::nonresponse::Nonresponse;
use super::system::System;
use crate::sampling::groups::gather;
use crate::sampling::pipeline::{Derivative, FittedStep, Output, Resampling, Response, State, Step, StepError};
use crate::sampling::sparse::Entry;

/// The score is zero to this share of its column's weighted size.
const TOLERANCE: f64 = 1e-11;
const MOST_STEPS: usize = 100;
/// Only a group with no respondent gets so small a chance.
const NO_CHANCE: f64 = 1e-6;
/// Chances that differ by less than this differ by rounding, and stay in one class.
const TIED: f64 = 1e-9;

pub struct Propensity {
    pub terms: Vec<Term>,
    /// An element that is not asked keeps its weight, and counts as having responded.
    pub is_asked: Vec<bool>,
    pub responded: Vec<bool>,
    pub classes: Option<usize>,
}

struct PropensityFit {
    model: Arc<Propensity>,
    matrix: Matrix,
    /// The information matrix.
    system: System,
    before: Vec<f64>,
    chances: Vec<f64>,
}

impl Propensity {
    fn asked(&self, weights: &[f64]) -> Vec<f64> {
        weights.iter().zip(&self.is_asked).map(|(&weight, &is_asked)| if is_asked { weight } else { 0.0 }).collect()
    }

    /// Fits the chances by Newton's method. An element that has no weight in the fit gets a chance of 1.
    fn chances(&self, matrix: &Matrix, weights: &[f64]) -> Vec<f64> {
        let system = System::new(matrix, weights);
        let sizes: Vec<f64> = sizes(&matrix.squares(weights));
        let predict = |coefficients: &[f64]| -> Vec<f64> {
            let chance = |(u, &weight): (f64, &f64)| if weight == 0.0 { 1.0 } else { 1.0 / (1.0 + libm::exp(-u)) };
            matrix.times(coefficients).zip(weights).map(chance).collect()
        };
        let score = |chances: &[f64]| {
            matrix.totals((0..weights.len()).map(|k| weights[k] * (f64::from(self.responded[k]) - chances[k])))
        };
        let likelihood = |chances: &[f64]| -> f64 {
            let chance = |k: usize| if self.responded[k] { chances[k] } else { 1.0 - chances[k] };
            (0..weights.len()).filter(|&k| weights[k] != 0.0).map(|k| weights[k] * libm::log(chance(k))).sum()
        };
        let mut coefficients: Vec<f64> = vec![0.0; matrix.columns];
        let mut chances: Vec<f64> = predict(&coefficients);
        for _ in 0..MOST_STEPS {
            let left: Vec<f64> = score(&chances);
            if left.iter().zip(&sizes).all(|(gap, size)| gap.abs() <= TOLERANCE * size) {
                break;
            }
            let step: Vec<f64> = system.solve_with(matrix, &information(weights, &chances), &left);
            let trial = |halvings: i32| {
                let moved: Vec<f64> =
                    coefficients.iter().zip(&step).map(|(old, step)| old + step * 0.5_f64.powi(halvings)).collect();
                (predict(&moved), moved)
            };
            // Near the top the likelihood is flat to rounding, and the score still shows a gain.
            let is_gain = |new: &[f64]| {
                let score: Vec<f64> = score(new);
                dot(&score, &step).abs() < dot(&left, &step) / 2.0 || likelihood(new) > likelihood(&chances)
            };
            let Some(better) = (0..30).map(trial).find(|(new, _)| is_gain(new)) else { break };
            (chances, coefficients) = better;
        }
        chances
    }

    fn divide(&self, chances: &[f64], weights: &mut [f64]) -> Result<(), StepError> {
        if chances.iter().any(|chance| chance.is_nan() || *chance < NO_CHANCE) {
            return Err(StepError::NoChance);
        }
        for ((weight, chance), &responded) in weights.iter_mut().zip(chances).zip(&self.responded) {
            *weight = if responded { *weight / chance } else { 0.0 };
        }
        Ok(())
    }

    /// Classes with equal numbers of units, as far as ties allow, from the lowest chance up.
    fn in_classes(&self, count: usize, weights: &[f64]) -> Nonresponse {
        let weights: Vec<f64> = self.asked(weights);
        let chances: Vec<f64> = self.chances(&Matrix::new(&self.terms, &weights), &weights);
        let mut asked: Vec<usize> = (0..weights.len()).filter(|&element| weights[element] != 0.0).collect();
        asked.sort_by(|&a, &b| chances[a].total_cmp(&chances[b]));
        let mut classes: Vec<u32> = vec![count as u32; weights.len()];
        let mut passed: usize = 0;
        for tied in asked.chunk_by(|&a, &b| chances[b] - chances[a] < TIED) {
            for &element in tied {
                classes[element] = (passed as u64 * count as u64 / asked.len() as u64) as u32;
            }
            passed += tied.len();
        }
        Nonresponse { classes, responded: self.responded.clone(), count: count + 1 }
    }
}

fn information(weights: &[f64], chances: &[f64]) -> Vec<f64> {
    weights.iter().zip(chances).map(|(weight, chance)| weight * chance * (1.0 - chance)).collect()
}

impl Step for Propensity {
    fn fit(self: Arc<Self>, state: &mut State) -> Result<Arc<dyn FittedStep>, StepError> {
        // Replicates keep the classes, since a jackknife cannot follow units that jump between them.
        if let Some(count) = self.classes {
            return Arc::new(self.in_classes(count, &state.weights)).fit(state);
        }
        let before: Vec<f64> = self.asked(&state.weights);
        let matrix = Matrix::new(&self.terms, &before);
        let chances: Vec<f64> = self.chances(&matrix, &before);
        self.divide(&chances, &mut state.weights)?;
        let system = System::new(&matrix, &information(&before, &chances));
        Ok(Arc::new(PropensityFit { model: self, matrix, system, before, chances }))
    }

    fn at(&self, elements: &[u32]) -> Arc<dyn Step> {
        Arc::new(Self {
            terms: self.terms.iter().map(|term| term.at(elements)).collect(),
            is_asked: gather(&self.is_asked, elements),
            responded: gather(&self.responded, elements),
            classes: self.classes,
        })
    }

    fn keeps(&self) -> Option<&[bool]> {
        Some(&self.responded)
    }
}

impl FittedStep for PropensityFit {
    fn repeat(&self, State { weights, .. }: &mut State, _: Resampling<'_>) -> Result<(), StepError> {
        self.model.divide(&self.model.chances(&self.matrix, &self.model.asked(weights)), weights)
    }

    fn response(&self) -> Option<Response<'_>> {
        Some(Response { chances: self.chances.clone(), responded: &self.model.responded })
    }
}

/// A sampled unit counts with what the model's variables predict, and a respondent also with its inflated deviation
/// from that prediction (Kim and Kim 2007).
impl Derivative for PropensityFit {
    fn width(&self) -> usize {
        self.matrix.columns
    }

    fn reads(&self, element: usize, row: &mut Vec<Entry>) {
        self.matrix.add_row(element, 1.0 - self.chances[element], row);
    }

    fn solve(&self, sums: &[f64]) -> Vec<f64> {
        self.system.solve(sums)
    }

    fn height(&self, output: Output) -> usize {
        if output == Output::Presence { 0 } else { self.before.len() }
    }

    fn writes(&self, output: Output, element: usize, row: &mut Vec<Entry>) {
        let expected: f64 = if output == Output::Weight { self.chances[element] } else { 0.0 };
        self.matrix.add_row(element, (expected - f64::from(self.model.responded[element])) * self.before[element], row);
    }
}
