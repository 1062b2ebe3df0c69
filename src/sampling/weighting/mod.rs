//! Adjusting the design weights. Each adjustment also turns a statistic's linearised values into
//! residuals, from which any design's variance formula then gives the variance after weighting.

mod calibration;
mod nonresponse;

use std::borrow::Cow;
use std::sync::Arc;

use super::sample::{Entry, densely};
pub use calibration::{Calibration, Distance, Fit as CalibrationFit, Term};
pub use nonresponse::{Fit as NonresponseFit, Nonresponse};

/// It serves every replicate of a sample. Its variables are by element.
#[derive(Clone)]
pub enum Adjustment {
    Nonresponse(Arc<Nonresponse>),
    Calibration(Arc<Calibration>),
    /// Takes the weight from all elements but those that are marked.
    Restriction(Arc<Vec<bool>>),
}

impl Adjustment {
    /// Whether each element keeps a weight, if some may not.
    pub fn keeps(&self) -> Option<&[bool]> {
        match self {
            Self::Nonresponse(model) => Some(&model.responded),
            Self::Calibration(_) => None,
            Self::Restriction(is_inside) => Some(is_inside),
        }
    }
}

/// The place of the adjustment that failed, and why.
#[derive(Clone, Copy, Debug)]
pub struct Failure {
    pub step: usize,
    pub error: WeightingError,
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
    Nonresponse(NonresponseFit<'a>),
    Calibration(Box<CalibrationFit>),
}

/// The weights of one sample after its adjustments.
pub struct Weighted<'a> {
    pub weights: Vec<f64>,
    fits: Vec<Fit<'a>>,
}

/// What the adjustments make of a statistic's linearised values.
pub struct Residuals<'a> {
    /// Design weight times residual.
    pub entries: Cow<'a, [Entry]>,
    /// For each adjustment for nonresponse, the respondents' weighted deviations from their class.
    pub deviations: Vec<Vec<f64>>,
}

impl<'a> Weighted<'a> {
    pub fn new(adjustments: &'a [Adjustment], mut weights: Vec<f64>) -> Result<Self, Failure> {
        let mut fits: Vec<Fit<'a>> = Vec::with_capacity(adjustments.len());
        for (step, adjustment) in adjustments.iter().enumerate() {
            let failure = |error: WeightingError| Failure { step, error };
            match adjustment {
                Adjustment::Nonresponse(classes) => {
                    fits.push(Fit::Nonresponse(classes.fit(&mut weights).map_err(failure)?))
                }
                Adjustment::Calibration(calibration) => {
                    fits.push(Fit::Calibration(Box::new(calibration.fit(&mut weights).map_err(failure)?)))
                }
                Adjustment::Restriction(is_inside) => {
                    for (weight, _) in weights.iter_mut().zip(is_inside.iter()).filter(|(_, inside)| !**inside) {
                        *weight = 0.0;
                    }
                }
            }
        }
        Ok(Self { weights, fits })
    }

    pub fn nonresponses(&self) -> impl Iterator<Item = &NonresponseFit<'a>> {
        self.fits.iter().filter_map(|fit| if let Fit::Nonresponse(fit) = fit { Some(fit) } else { None })
    }

    pub fn calibrations(&self) -> impl Iterator<Item = &CalibrationFit> + Clone {
        self.fits.iter().filter_map(|fit| if let Fit::Calibration(fit) = fit { Some(&**fit) } else { None })
    }

    /// The columns of the last calibration that the others already determine.
    pub fn redundant_columns(&self) -> &[usize] {
        self.calibrations().last().map_or(&[], |fit| &fit.redundant)
    }

    /// `entries` are final weight times linearised value.
    pub fn residuals<'e>(&self, entries: &'e [Entry]) -> Residuals<'e> {
        if self.fits.is_empty() {
            return Residuals { entries: entries.into(), deviations: Vec::new() };
        }
        let mut values: Vec<f64> = densely(entries, self.weights.len());
        let mut deviations: Vec<Vec<f64>> = Vec::new();
        for fit in self.fits.iter().rev() {
            match fit {
                Fit::Nonresponse(fit) => deviations.insert(0, fit.residuals(&mut values)),
                Fit::Calibration(fit) => fit.residuals(&mut values),
            }
        }
        Residuals { entries: (0..).zip(values).collect(), deviations }
    }
}
