//! A chain of adjustments: forwards for the weights of a sample or a replicate, and backwards for the residuals.
//!
//! A further stage brings other elements. Those from one [`Descent`] to the next are a level, counted from 0.

use std::borrow::Cow;
use std::sync::Arc;

use super::WeightingError;
use super::calibration::{self, Calibration};
use super::descent::Descent;
use super::fitted::{Fitted, Projection};
use super::nonresponse::{self, Nonresponse};
use super::propensity::{self, Propensity};
use super::sharing::{self, Sharing};
use super::trimming::{self, Trimming};
use crate::sampling::groups::gather;
use crate::sampling::sample::{Entry, Sample, densely};

/// Its variables are by element.
#[derive(Clone)]
pub enum Adjustment {
    Nonresponse(Arc<Nonresponse>),
    Propensity(Arc<Propensity>),
    Trimming(Arc<Trimming>),
    Sharing(Arc<Sharing>),
    Calibration(Arc<Calibration>),
    /// Takes the weight from all elements but those that are marked.
    Restriction(Arc<Vec<bool>>),
    Descent(Arc<Descent>),
}

impl Adjustment {
    /// Whether each element keeps a weight, if some may not.
    pub fn keeps(&self) -> Option<&[bool]> {
        match self {
            Self::Nonresponse(model) => Some(&model.responded),
            Self::Propensity(model) => Some(&model.responded),
            Self::Restriction(is_inside) => Some(is_inside),
            Self::Trimming(_) | Self::Sharing(_) | Self::Calibration(_) | Self::Descent(_) => None,
        }
    }

    /// The same for a sample of its elements. A descent belongs to one sample.
    pub fn at(&self, elements: &[u32]) -> Option<Self> {
        Some(match self {
            Self::Nonresponse(model) => Self::Nonresponse(Arc::new(model.at(elements))),
            Self::Propensity(model) => Self::Propensity(Arc::new(model.at(elements))),
            Self::Trimming(model) => Self::Trimming(Arc::new(model.at(elements))),
            Self::Sharing(model) => Self::Sharing(Arc::new(model.at(elements))),
            Self::Calibration(model) => Self::Calibration(Arc::new(model.at(elements))),
            Self::Restriction(is_inside) => Self::Restriction(Arc::new(gather(is_inside, elements))),
            Self::Descent(_) => return None,
        })
    }
}

/// The place of the adjustment that failed, and why.
#[derive(Clone, Copy, Debug)]
pub struct Failure {
    pub step: usize,
    pub error: WeightingError,
}

enum Fit {
    Nonresponse(Arc<nonresponse::Fit>),
    Propensity(Arc<propensity::Fit>),
    Trimming(trimming::Fit),
    Sharing(sharing::Fit),
    Calibration(Arc<calibration::Fit>),
    Restriction(Arc<Vec<bool>>),
    Descent(Arc<Descent>),
}

/// The weights of one sample after its adjustments.
#[derive(Clone)]
pub struct Weighted {
    pub weights: Vec<f64>,
    fits: Vec<Arc<Fit>>,
}

/// What the adjustments make of a statistic's linearised values.
pub struct Residuals<'a> {
    /// Design weight times residual.
    pub entries: Cow<'a, [Entry]>,
    /// The same for each level before the last.
    pub above: Vec<Vec<Entry>>,
    /// For each adjustment for nonresponse, the respondents' weighted deviations from what it expects of them.
    pub deviations: Vec<Vec<f64>>,
}

/// One adjustment for nonresponse, by element of its level.
pub struct Responding<'a> {
    pub level: usize,
    pub chances: Vec<f64>,
    pub responded: &'a [bool],
}

fn restrict(is_inside: &[bool], weights: &mut [f64]) {
    for (weight, _) in weights.iter_mut().zip(is_inside).filter(|(_, inside)| !**inside) {
        *weight = 0.0;
    }
}

impl Weighted {
    pub fn of_design(weights: Vec<f64>) -> Self {
        Self { weights, fits: Vec::new() }
    }

    pub fn new(adjustments: &[Adjustment], weights: Vec<f64>) -> Result<Self, Failure> {
        let mut weighted = Self::of_design(weights);
        for (step, adjustment) in adjustments.iter().enumerate() {
            weighted.apply(adjustment).map_err(|error| Failure { step, error })?;
        }
        Ok(weighted)
    }

    pub fn apply(&mut self, adjustment: &Adjustment) -> Result<(), WeightingError> {
        let weights: &mut Vec<f64> = &mut self.weights;
        let fit: Fit = match adjustment {
            Adjustment::Nonresponse(model) => Fit::Nonresponse(model.fit(weights)?.into()),
            // Replicates keep the classes, since a jackknife cannot follow units that jump between them.
            Adjustment::Propensity(model) => match model.classes {
                Some(count) => Fit::Nonresponse(Arc::new(model.in_classes(count, weights)).fit(weights)?.into()),
                None => Fit::Propensity(model.fit(weights)?.into()),
            },
            Adjustment::Trimming(model) => Fit::Trimming(model.fit(weights)?),
            Adjustment::Sharing(model) => Fit::Sharing(sharing::Fit::new(model, weights)),
            Adjustment::Calibration(model) => Fit::Calibration(model.fit(weights)?.into()),
            Adjustment::Restriction(is_inside) => {
                restrict(is_inside, weights);
                Fit::Restriction(is_inside.clone())
            }
            Adjustment::Descent(descent) => {
                *weights = descent.weights(weights, [&descent.above.weights, &descent.design]);
                Fit::Descent(descent.clone())
            }
        };
        self.fits.push(Arc::new(fit));
        Ok(())
    }

    /// The final weights of a replicate of `sample`. `design` gives its design weights for the sample of any level.
    pub fn replicate(&self, sample: &Sample, design: impl Fn(&Sample) -> Vec<f64>) -> Result<Vec<f64>, Failure> {
        let levels: Vec<&Sample> = self.above().chain([sample]).collect();
        let mut level: usize = 0;
        let mut start: Vec<f64> = design(levels[0]);
        if self.fits.is_empty() {
            return Ok(start);
        }
        let mut weights: Vec<f64> = start.clone();
        for (step, fit) in self.fits.iter().enumerate() {
            let failure = |error: WeightingError| Failure { step, error };
            match &**fit {
                Fit::Nonresponse(fit) => drop(fit.model.fit(&mut weights).map_err(failure)?),
                Fit::Propensity(fit) => fit.repeat(&mut weights).map_err(failure)?,
                Fit::Trimming(fit) => fit.repeat(&mut weights, &start, &levels[level].weights).map_err(failure)?,
                Fit::Sharing(fit) => fit.repeat(&mut weights),
                Fit::Calibration(fit) => fit.repeat(&mut weights).map_err(failure)?,
                Fit::Restriction(is_inside) => restrict(is_inside, &mut weights),
                Fit::Descent(descent) => {
                    level += 1;
                    let above: Vec<f64> = std::mem::replace(&mut start, design(levels[level]));
                    weights = descent.weights(&weights, [&above, &start]);
                }
            }
        }
        Ok(weights)
    }

    pub fn is_adjusted(&self) -> bool {
        !self.fits.is_empty()
    }

    /// The steps as they are repeated, if each only multiplies weights by what their sums tell.
    pub(super) fn adjustments(&self) -> Option<Vec<Adjustment>> {
        let step = |fit: &Arc<Fit>| match &**fit {
            Fit::Nonresponse(fit) => Some(Adjustment::Nonresponse(fit.model.clone())),
            Fit::Calibration(fit) => Some(Adjustment::Calibration(fit.model.clone())),
            Fit::Restriction(is_inside) => Some(Adjustment::Restriction(is_inside.clone())),
            Fit::Propensity(_) | Fit::Trimming(_) | Fit::Sharing(_) | Fit::Descent(_) => None,
        };
        self.fits.iter().map(step).collect()
    }

    /// None if no step gives residuals, if one has another form, or if they have more than `most` coefficients.
    pub fn fitted(&self, most: usize) -> Option<Fitted> {
        let mut backwards: Vec<Arc<dyn Projection>> = Vec::new();
        for fit in self.fits.iter().rev() {
            match &**fit {
                Fit::Nonresponse(fit) => backwards.push(fit.clone()),
                Fit::Propensity(fit) => backwards.push(fit.clone()),
                Fit::Calibration(fit) => backwards.push(fit.clone()),
                Fit::Restriction(_) => {}
                Fit::Trimming(_) | Fit::Sharing(_) | Fit::Descent(_) => return None,
            }
        }
        let width: usize = backwards.iter().map(|step| step.width()).sum();
        (1..=most).contains(&width).then(|| Fitted::new(backwards, self.weights.len()))
    }

    fn descents(&self) -> impl DoubleEndedIterator<Item = &Descent> {
        self.fits.iter().filter_map(|fit| if let Fit::Descent(descent) = &**fit { Some(&**descent) } else { None })
    }

    /// The sample of each level before the last.
    pub fn above(&self) -> impl Iterator<Item = &Sample> {
        self.descents().map(|descent| &descent.above)
    }

    /// The elements of a level that hold these of the last.
    pub fn holders<'e>(&self, level: usize, elements: &'e [u32]) -> Cow<'e, [u32]> {
        let mut holders: Cow<'e, [u32]> = elements.into();
        for descent in self.descents().rev().take(self.descents().count() - level) {
            let mut parents: Vec<u32> = gather(&descent.parents, &holders);
            parents.sort_unstable();
            parents.dedup();
            holders = parents.into();
        }
        holders
    }

    pub fn nonresponses(&self) -> Vec<Responding<'_>> {
        let mut all: Vec<Responding<'_>> = Vec::new();
        let mut level: usize = 0;
        for fit in &self.fits {
            match &**fit {
                Fit::Nonresponse(fit) => {
                    all.push(Responding { level, chances: fit.chances(), responded: &fit.model.responded })
                }
                Fit::Propensity(fit) => {
                    all.push(Responding { level, chances: fit.chances.clone(), responded: fit.responded() })
                }
                Fit::Descent(_) => level += 1,
                Fit::Trimming(_) | Fit::Sharing(_) | Fit::Calibration(_) | Fit::Restriction(_) => {}
            }
        }
        all
    }

    /// For each element of the last level, its estimated chance of responding at all the levels.
    pub fn response_chances(&self) -> Vec<f64> {
        let mut chances: Vec<f64> = vec![1.0; self.weights.len()];
        let mut holders: Vec<u32> = (0..self.weights.len() as u32).collect();
        for fit in self.fits.iter().rev() {
            let own: Vec<f64> = match &**fit {
                Fit::Nonresponse(fit) => fit.chances(),
                Fit::Propensity(fit) => fit.chances.clone(),
                Fit::Descent(descent) => {
                    holders = gather(&descent.parents, &holders);
                    continue;
                }
                Fit::Trimming(_) | Fit::Sharing(_) | Fit::Calibration(_) | Fit::Restriction(_) => continue,
            };
            for (chance, &holder) in chances.iter_mut().zip(&holders) {
                *chance *= own[holder as usize];
            }
        }
        chances
    }

    /// Those of the last level.
    pub fn calibrations(&self) -> impl Iterator<Item = &calibration::Fit> + Clone {
        let first: usize = self.fits.iter().rposition(|fit| matches!(**fit, Fit::Descent(_))).unwrap_or(0);
        self.fits[first..].iter().filter_map(|fit| if let Fit::Calibration(fit) = &**fit { Some(&**fit) } else { None })
    }

    /// The classes of the last step, if it has any.
    pub fn classes(&self) -> Option<&Nonresponse> {
        if let Fit::Nonresponse(fit) = &**self.fits.last()? { Some(&fit.model) } else { None }
    }

    /// The weights that the last step has cut, if it trims.
    pub fn trimmed(&self) -> Option<usize> {
        if let Fit::Trimming(fit) = &**self.fits.last()? { Some(fit.trimmed()) } else { None }
    }

    /// `entries` are final weight times linearised value.
    pub fn residuals<'e>(&self, entries: &'e [Entry]) -> Residuals<'e> {
        self.backwards(entries, calibration::Fit::residuals)
    }

    /// Those of a second phase that the variance of the first comes from.
    pub fn residuals_in_first_phase<'e>(&self, entries: &'e [Entry]) -> Residuals<'e> {
        self.backwards(entries, calibration::Fit::residuals_in_first_phase)
    }

    fn backwards<'e>(&self, entries: &'e [Entry], calibrated: fn(&calibration::Fit, &mut [f64])) -> Residuals<'e> {
        if self.fits.iter().all(|fit| matches!(**fit, Fit::Restriction(_))) {
            return Residuals { entries: entries.into(), above: Vec::new(), deviations: Vec::new() };
        }
        let mut values: Vec<f64> = densely(entries, self.weights.len());
        // What an element adds by being in the sample at all, and not through its weight. Empty until a step has any.
        let mut direct: Vec<f64> = Vec::new();
        let whole = |values: &[f64], direct: &[f64]| -> Vec<Entry> {
            values.iter().enumerate().map(|(k, value)| (k as u32, value + direct.get(k).unwrap_or(&0.0))).collect()
        };
        let mut levels: Vec<Vec<Entry>> = Vec::new();
        let mut deviations: Vec<Vec<f64>> = Vec::new();
        for fit in self.fits.iter().rev() {
            let mut own: Option<Vec<f64>> = None;
            match &**fit {
                Fit::Nonresponse(fit) => own = Some(fit.residuals(&mut values)),
                Fit::Propensity(fit) => own = Some(fit.residuals(&mut values)),
                Fit::Trimming(fit) => {
                    direct.resize(values.len(), 0.0);
                    fit.residuals(&mut values, &mut direct);
                }
                Fit::Sharing(fit) => fit.residuals(&mut values),
                Fit::Calibration(fit) => calibrated(fit, &mut values),
                Fit::Restriction(_) => {}
                Fit::Descent(descent) => {
                    levels.insert(0, whole(&values, &direct));
                    [values, direct] = [&values, &direct].map(|own| descent.totals(own));
                }
            }
            if let Some(mut own) = own {
                for (deviation, part) in own.iter_mut().zip(&direct) {
                    *deviation += part;
                }
                deviations.insert(0, own);
            }
        }
        levels.insert(0, whole(&values, &direct));
        Residuals { entries: levels.pop().unwrap_or_default().into(), above: levels, deviations }
    }
}
