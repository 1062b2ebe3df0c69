//! Showing an outcome or an execution graph.

mod chart;
mod estimates;
mod evaluations;
mod explanation;
mod grid;
mod histogram;
mod html;
mod json;
mod numbers;
pub mod prose;
mod tables;
mod text;

pub use explanation::Explanation;
pub use grid::{Grid, Style, paragraph};
pub use histogram::Histogram;
pub use html::Dossier;
pub use json::document;
pub use numbers::{general, whole};
