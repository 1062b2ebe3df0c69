//! Adjusting the design weights. Each adjustment also turns a statistic's linearised values into
//! residuals, from which any design's variance formula then gives the variance after weighting.

mod calibration;
mod nonresponse;

use std::sync::Arc;

pub use calibration::{Calibration, Distance, Term};
pub use nonresponse::Nonresponse;

use super::variance::Entry;

/// Its variables are by row, so it serves every sample and every replicate.
#[derive(Clone)]
pub enum Adjustment {
    Nonresponse(Arc<Nonresponse>),
    Calibration(Arc<Calibration>),
}

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum WeightingError {
    #[error("a class has no respondent")]
    EmptyClass(u32),
    /// Each of these three has the column at fault.
    #[error("the sample has no unit with this variable or category")]
    EmptyColumn(usize),
    #[error("the sample cannot tell this column from those before it")]
    Collinear(usize),
    #[error("no weights were found that give this total")]
    Unreached(usize),
}

enum Fit<'a> {
    Nonresponse(nonresponse::Fit<'a>),
    Calibration(calibration::Fit),
}

/// The weights of one sample after its adjustments.
pub struct Weighted<'a> {
    pub weights: Vec<f64>,
    fits: Vec<Fit<'a>>,
}

impl<'a> Weighted<'a> {
    pub fn new(adjustments: &'a [Adjustment], rows: &'a [u32], mut weights: Vec<f64>) -> Result<Self, WeightingError> {
        let mut fits: Vec<Fit<'a>> = Vec::with_capacity(adjustments.len());
        for adjustment in adjustments {
            fits.push(match adjustment {
                Adjustment::Nonresponse(classes) => Fit::Nonresponse(classes.fit(rows, &mut weights)?),
                Adjustment::Calibration(calibration) => Fit::Calibration(calibration.fit(rows, &mut weights)?),
            });
        }
        Ok(Self { weights, fits })
    }

    /// The columns of the last calibration that the others already determine.
    pub fn redundant_columns(&self) -> &[usize] {
        if let Some(Fit::Calibration(fit)) = self.fits.last() { &fit.redundant } else { &[] }
    }

    /// From final weight times linearised value to design weight times residual. Also gives the variance of
    /// the response that a finite-population correction wrongly removes; `reach` is that correction by element.
    pub fn residuals(&self, entries: Vec<Entry>, reach: impl Fn(usize) -> f64) -> (Vec<Entry>, f64) {
        if self.fits.is_empty() {
            return (entries, 0.0);
        }
        let (mut values, mut response): (Vec<f64>, f64) = (super::variance::densely(&entries, self.weights.len()), 0.0);
        for fit in self.fits.iter().rev() {
            match fit {
                Fit::Nonresponse(fit) => response += fit.residuals(&mut values, &reach),
                Fit::Calibration(fit) => fit.residuals(&mut values),
            }
        }
        ((0..).zip(values).collect(), response)
    }
}
