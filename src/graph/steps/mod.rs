//! What each kind of node does: columns to slices, the call into `sampling`, and its faults to diagnostics.

pub mod allocate;
pub mod assertion;
mod doubts;
pub mod draw;
pub mod estimate;
pub mod evaluate;
pub mod inspect;
mod join;
mod listed_sizes;
pub mod listing;
pub mod optimise;
pub mod order;
pub mod population;
mod precision;
pub mod prepare;
mod regressors;
mod regroup;
pub mod sheets;
pub mod stratify;
mod study;
mod two_way;
pub mod units;
