//! The variance and the covariance of weighted sums over a sample, whatever statistics they linearise.
//!
//! Every variance, difference and change is a [`covariance`]: a sum of terms, one for each source of chance in a survey.
//! [`SurveyVariance`] has the terms of one survey, and [`Panel`] has those that two surveys share.

mod blocks;
mod cells;
mod covariance;
mod design;
mod differences;
mod forms;
mod hadamard;
mod jackknife;
mod leverage;
mod matrix;
mod method;
mod overlap;
mod pairwise;
mod panel;
mod phases;
mod products;
mod regression;
mod repeated_response;
mod replicates;
mod response;
mod shape;
mod spread;
mod stage;
mod sums;
mod support;
mod survey;
mod terms;
mod trend;
mod unit_pairs;

pub use covariance::{Covariance, Errors, Influence, PhaseVariance};
pub use design::DesignVariance;
pub use jackknife::{CachedFactors, Jackknife};
pub use leverage::Leverage;
pub use method::{Form, Lonely, Method, Recipe, Replication, VarianceError};
pub use overlap::{Listed, StageMatch};
pub use pairwise::Pairwise;
pub use panel::Panel;
pub use phases::Squares;
pub use products::{Bilinear, Operand, Products};
pub use replicates::{Given, GivenWeights, Replicates};
pub use shape::{Part, Shape, Sums, skewness_noise};
pub use sums::Series;
pub use support::{Sources, Support};
pub use survey::{Measured, SurveyVariance};
pub use trend::Trend;

use super::sparse::{Entry, densely};
