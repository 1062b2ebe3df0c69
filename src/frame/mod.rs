//! Typed columns, and the files that they are read from and written to.

mod cells;
mod choice;
mod codebook;
mod coding;
mod column;
mod dates;
mod digits;
mod files;
mod memory;
mod numeral;
mod numerals;
mod options;
mod periods;
mod read;
mod source;
mod spread;
mod strays;
mod table;
mod texts;
mod tidy;
pub mod write;

pub use cells::{clean, folded, number_text, value_key};
pub use choice::choose_labelled;
pub use coding::Coding;
pub use column::{Column, Labels, NONE, Reading};
pub use dates::{check_literal as check_date, is_date};
pub use files::{Files, exists, locate};
pub use memory::Frame;
pub use numeral::Mark;
pub use options::{LevelOrder, ReadOptions};
pub use periods::Scale;
pub use read::{STANDARD_INPUT, read_text};
pub use source::{Source, Use};
pub use spread::Spread;
pub use table::Table;
