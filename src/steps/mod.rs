//! Lowering a checked plan to a graph, and what each kind of node does: columns to slices, the call into `sampling`,
//! and its faults to diagnostics. The folders are in the survey's order, and each uses only those before it:
//! `tables`, `design`, `counting`, `weighting`, `estimation`, `planning`, `export`.

mod computed;
mod counting;
mod design;
mod estimation;
mod export;
mod lower;
mod needs;
mod nodes;
mod planning;
mod tables;
mod weighting;

pub use computed::{BatchRows, BoxGroup, BoxValues, Computed, Setting, SystematicStart};
pub use design::space::Sites;
pub use export::handover::{Declared, HandedStage, Handover};
pub use export::levels::Ordered;
pub use export::replicates::Replicate;
pub use export::sheets::{estimates as estimate_sheet, strata as strata_sheet};
pub use lower::lower;
