//! Showing an outcome or an execution graph.

mod evaluations;
mod explanation;
mod grid;
mod json;
mod numbers;
mod tables;
mod text;

pub use explanation::Explanation;
