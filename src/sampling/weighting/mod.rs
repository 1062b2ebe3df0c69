//! The steps that adjust weights, one to a file, and the linear algebra that they share.

mod bounds;
mod calibration;
pub mod cholesky;
mod matrix;
mod nonresponse;
mod propensity;
mod restriction;
mod sharing;
mod system;
#[cfg(test)]
mod tests;
mod trimming;

pub use bounds::OutOfReach;
pub use calibration::{Calibration, CalibrationFit};
pub use cholesky::dot;
pub use matrix::Term;
pub use nonresponse::{ClassFit, Nonresponse};
pub use propensity::Propensity;
pub use restriction::Restriction;
pub use sharing::Sharing;
pub use trimming::{Trimming, TrimmingFit};
