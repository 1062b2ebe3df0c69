//! From a sample to a survey: who responded, and the chain of weighting steps.

pub mod calibrate;
mod categories;
pub mod nonresponse;
pub mod observe;
pub mod subpopulation;
pub mod survey;
pub mod totals;
pub mod weights;
