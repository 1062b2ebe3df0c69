//! A sample's weights, and the chain of steps that made them.

use std::sync::Arc;

use super::totals::Margin;
use crate::correction::Corrections;
use crate::diagnostic::{Code, Diagnostic, Result, count};
use crate::outcome::WeightSummary;
use crate::sampling::weighting::{Adjustment, Failure, Weighted, WeightingError};
use crate::sampling::{Sample, effective_size, sum};

#[derive(Clone, Copy, PartialEq)]
pub enum Response {
    Given,
    Lacking,
    /// Lacking, and an adjustment has allowed for it.
    Adjusted,
}

/// One step of the chain.
pub struct Link {
    pub adjustment: Adjustment,
    /// What a message calls each of its classes or columns.
    pub names: Vec<String>,
    /// What a calibration needs to be made for another sample.
    pub margins: Vec<Margin>,
}

/// Each list is by element.
#[derive(Clone)]
pub struct Weights {
    pub chain: Vec<Arc<Link>>,
    pub values: Vec<f64>,
    /// Once they are known.
    pub responses: Option<Vec<Response>>,
    /// Whether it has no weight, from the start or by an adjustment. Empty if none is so.
    is_idle: Vec<bool>,
    pub corrections: Corrections,
}

impl Weights {
    pub fn of_design(sample: &Sample, responses: Option<Vec<Response>>) -> Self {
        let values: Vec<f64> = sample.weights.clone();
        let is_idle: Vec<bool> =
            if values.contains(&0.0) { values.iter().map(|&weight| weight == 0.0).collect() } else { Vec::new() };
        Self { chain: Vec::new(), values, responses, is_idle, corrections: Corrections::NONE }
    }

    pub fn adjustments(&self) -> Vec<Adjustment> {
        self.chain.iter().map(|link| link.adjustment.clone()).collect()
    }

    /// The nonrespondents that no adjustment stands for, in words.
    pub fn unadjusted(&self) -> Option<String> {
        let responses: &[Response] = self.responses.as_ref()?;
        let silent = self.carriers().filter(|&element| responses[element as usize] == Response::Lacking).count();
        (silent > 0).then(|| format!("{silent} of the {} did not respond", count(self.values.len(), "sampled unit")))
    }

    pub fn require_adjusted(&self) -> Result<()> {
        let help = "add `adjust nonresponse by COLS` after `observe`, with columns that separate good responders from poor ones";
        self.unadjusted().map_or(Ok(()), |message| Err(Diagnostic::new(Code::Nonresponse, message, help)))
    }

    /// Whether an element carries weight.
    pub fn counts(&self, element: usize) -> bool {
        self.is_idle.get(element) != Some(&true)
    }

    pub fn carriers(&self) -> impl Iterator<Item = u32> + Clone {
        (0..self.values.len() as u32).filter(|&element| self.counts(element as usize))
    }

    pub fn has_responded(&self, element: usize) -> bool {
        self.responses.as_ref().is_none_or(|responses| responses[element] == Response::Given)
    }

    fn carried(&self) -> impl Iterator<Item = f64> + Clone {
        self.carriers().map(|element| self.values[element as usize])
    }

    /// The largest weight over the smallest.
    pub fn spread(&self) -> f64 {
        self.carried().fold(0.0, f64::max) / self.carried().fold(f64::INFINITY, f64::min)
    }

    /// Adds a step, and gives those of its columns that the others already determine.
    pub fn apply(&mut self, link: &Arc<Link>) -> std::result::Result<Vec<usize>, WeightingError> {
        let step: &[Adjustment] = std::slice::from_ref(&link.adjustment);
        let weighted = Weighted::new(step, self.values.clone()).map_err(|failure| failure.error)?;
        let redundant: Vec<usize> = weighted.redundant_columns().to_vec();
        self.values = weighted.weights;
        if let Some(keeps) = link.adjustment.keeps() {
            self.is_idle = (0..keeps.len()).map(|element| !(keeps[element] && self.counts(element))).collect();
        }
        self.chain.push(link.clone());
        Ok(redundant)
    }

    /// For a step that fails when the chain is gone through again.
    pub fn error(&self, failure: Failure) -> Diagnostic {
        self.chain[failure.step].error(failure.error)
    }

    pub fn summary(&self) -> WeightSummary {
        let given = |responses: &Vec<Response>| responses.iter().filter(|&&own| own == Response::Given).count();
        WeightSummary {
            min: self.carried().reduce(f64::min),
            max: self.carried().reduce(f64::max),
            sum: sum(self.carried()),
            effective_size: effective_size(self.carried()),
            respondents: self.responses.as_ref().map(given),
            adjusted: !self.chain.is_empty(),
        }
    }
}

impl Link {
    pub fn error(&self, fault: WeightingError) -> Diagnostic {
        match fault {
            WeightingError::EmptyClass(class) => {
                let message = format!("{} has no respondent", self.names[class as usize]);
                Diagnostic::new(Code::EmptyClass, message, "merge it with a similar class, for example with `derive`")
            }
            WeightingError::EmptyColumn(_) | WeightingError::Collinear(_) | WeightingError::Unreached(_) => {
                let help = "merge small classes, or widen the bounds";
                Diagnostic::new(Code::Calibration, "the calibration cannot reach its totals", help)
            }
        }
    }
}
