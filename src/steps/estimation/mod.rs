//! Estimates from a survey, and evaluations of a design.

pub mod analyse;
pub mod assertion;
mod audit;
mod auxiliary;
pub mod cautions;
pub mod change;
pub mod covariance;
mod domains;
pub mod estimate;
pub mod evaluate;
pub mod faults;
mod gaps;
pub mod giants;
mod missing_codes;
pub mod overlap;
pub mod proxy;
mod regroup;
mod release;
mod roster;
mod row;
mod skewed;
pub mod study;
mod tabulation;
mod versus;
