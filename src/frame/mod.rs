//! Typed columns, and the files that they are read from and written to.

mod cells;
mod column;
mod files;
mod memory;
mod read;
mod source;
mod table;
pub mod write;

pub use cells::{number_text, value_key};
pub use column::{Column, Labels, NONE, Reading};
pub use files::{Files, ReadOptions};
pub use memory::Frame;
pub use read::unreadable;
pub use source::{Source, Use};
pub use table::Table;
