//! Results as tables.

pub mod handover;
pub mod replicates;
pub mod sheets;
