//! From a table to a sample: units, strata, sizes, samplers and the draw.

pub mod allocate;
pub mod audit;
pub mod batches;
mod coordinates;
pub mod draw;
pub mod drawn;
pub mod external;
pub mod fpc;
mod given;
pub mod growth;
pub mod inspect;
pub mod listed_sizes;
pub mod listing;
mod marked;
pub mod optimise;
pub mod order;
mod permanent;
pub mod precision;
pub mod prepare;
pub mod reserve;
pub mod saved_phase;
pub mod shares;
pub mod space;
pub mod strata;
pub mod stratify;
pub mod two_way;
pub mod units;
