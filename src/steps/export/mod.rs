//! Results as tables.

pub mod replicates;
pub mod sheets;
