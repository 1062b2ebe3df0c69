//! From a sample to a survey: who responded, and the chain of weighting steps.

pub mod calibrate;
mod categories;
pub mod columns;
mod merges;
pub mod model;
pub mod nonresponse;
pub mod observe;
pub mod phase;
mod ranges;
mod response_model;
pub mod start;
pub mod subpopulation;
pub mod survey;
pub mod terms;
mod totals;
pub mod trim;
mod unreached;
pub mod weights;
