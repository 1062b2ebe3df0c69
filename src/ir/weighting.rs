//! The steps of a weighting chain.

use super::InputId;
use crate::catalogue::CalibrationName;
use crate::formula::Variable;

#[derive(Clone, Debug)]
pub enum Weighting {
    Nonresponse(Classes),
    Calibration(Calibrate),
}

impl Weighting {
    pub fn variables(&self) -> Vec<&Variable> {
        match self {
            Self::Nonresponse(Classes { by, respondents }) => by.iter().chain(respondents).collect(),
            Self::Calibration(plan) => plan.variables.iter().collect(),
        }
    }

    /// The variables whose totals it fixes.
    pub fn controls(&self) -> &[Variable] {
        match self {
            Self::Nonresponse(_) => &[],
            Self::Calibration(plan) => &plan.variables,
        }
    }
}

/// Weighting classes for nonresponse.
#[derive(Clone, Debug)]
pub struct Classes {
    pub by: Vec<Variable>,
    pub respondents: Option<Variable>,
}

#[derive(Clone, Debug)]
pub struct Calibrate {
    pub variables: Vec<Variable>,
    pub method: CalibrationName,
    pub bounds: Option<[f64; 2]>,
    /// The input that gives the totals; none if the frame does.
    pub totals: Option<InputId>,
}
