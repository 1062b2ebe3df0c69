//! The mathematics: slices in, numbers out. Nothing here knows of plans or files.

pub mod allocation;
pub mod basis;
pub mod boundaries;
pub mod boxes;
pub mod by_unit;
pub mod design;
pub mod estimation;
pub mod evaluation;
pub mod giants;
pub mod groups;
pub mod moments;
pub mod neighbours;
pub mod pipeline;
pub mod random;
pub mod sample;
pub mod selection;
pub mod sizes;
pub mod sorting;
pub mod sparse;
pub mod statistics;
pub mod targets;
#[cfg(test)]
pub mod testing;
pub mod variance;
pub mod voronoi;
pub mod weighting;

pub use by_unit::ByUnit;
pub use design::Design;
pub use groups::{Groups, gather, starts_of};
pub use moments::{Moments, effective_size, square, sum};
pub use neighbours::Points;
pub use random::{Draw, Random, StreamKey};
pub use sample::{Sample, SampledStratum, StageSample};
pub use sorting::sort_by_value;
pub use voronoi::imbalance;
