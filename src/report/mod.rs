//! Showing an outcome or an execution graph.

mod audit;
mod boxes;
mod chart;
mod crosstab;
mod difference;
mod estimates;
mod evaluations;
mod explanation;
mod flow;
mod grid;
mod histogram;
mod html;
mod json;
mod map;
mod markdown;
mod markup;
mod models;
mod numbers;
mod phrases;
mod planning;
pub mod printed;
pub mod prose;
mod ruler;
mod tables;
mod text;
mod weighting;

pub use crosstab::pages;
pub use explanation::Explanation;
pub use grid::{Grid, Style, paragraph};
pub use histogram::Histogram;
pub use html::HtmlReport;
pub use json::document;
pub use numbers::{general, whole};
pub use phrases::capitalised;
