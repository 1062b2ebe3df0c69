//! The stated limits. Each is far above real use, and is checked before the work that it bounds.

use crate::diagnostic::{Code, Diagnostic, Result};

pub const PLAN_BYTES: usize = 4 << 20;
/// The size of a lock or a snapshot, which has a line for each stratum.
pub const LOCK_BYTES: usize = 1 << 30;
/// The statements of a plan, once its includes and loops have been expanded.
pub const STATEMENTS: usize = 20_000;
/// The words and numbers that includes, loops, functions and names may add to a plan.
pub const EXPANDED_WORDS: usize = 1_000_000;
/// The levels of an expanded expression. A written one cannot have this many.
pub const EXPRESSION_DEPTH: usize = 320;
/// Includes, loops and designs within one another.
pub const NESTED_BLOCKS: usize = 64;
pub const BRACKET_DEPTH: usize = 32;
pub const OPERATORS_IN_STATEMENT: usize = 256;
pub const REPORTED_ERRORS: usize = 50;
pub const CUT_STRATA: usize = 10_000;
pub const CUT_BINS: usize = 1_000_000;
pub const CATEGORIES: usize = 1_000;
/// The rows of one table for domains without a sampled unit. More are counted, and not listed.
pub const EMPTY_DOMAINS: usize = 1_000;
pub const THREADS: usize = 256;
pub const TWO_WAY_CELLS: usize = 20_000;
pub const COEFFICIENTS: usize = 500;
pub const TESTED_CELLS: usize = 2_000;
pub const BALANCING_VARIABLES: usize = 300;
pub const CALIBRATION_TOTALS: usize = 10_000;
/// The variables and categories of a response model.
pub const MODEL_VARIABLES: usize = 300;
pub const REPLICATES: usize = 10_000_000;
/// The draws in one batch with replacement, unless there are more units than this.
pub const DRAWS: usize = 1_000_000;
/// How far references from plan to plan are followed in search of a circle.
pub const CHAINED_PLANS: usize = 500;
pub const OPTIMAL_STRATA: usize = 30;
pub const BOX_AXES: usize = 12;
/// The precision targets, of which there is one for each variable, category and domain.
pub const TARGETS: usize = 100_000;
/// The columns that `recommend` builds designs from.
pub const SEARCHED_COLUMNS: usize = 30;
/// The units that the rows of a frame stand for. A 32-bit target, such as WebAssembly, can count fewer.
pub const COUNTED_UNITS: usize = 1 << if usize::BITS == 64 { 40 } else { 31 };
/// A Parquet frame with more rows than this is counted first, if its plan allows, and not held.
pub const HELD_ROWS: usize = 20_000_000;
/// The kinds of row that such a plan may tell apart.
pub const COUNTED_CELLS: usize = 1_000_000;
/// Units times draws in one stratum, for Brewer's method.
pub const BREWER_STEPS: usize = 2_000_000_000;
/// The units in one stratum for `sampford` and `maxent`.
pub const CONDITIONAL_UNITS: usize = 5_000_000;
pub const CONDITIONAL_SAMPLE: usize = 200_000;
pub const REPLICATE_WEIGHTS: usize = 20_000;
pub const SAVED_WEIGHTS: usize = 100_000_000;
pub const GENERATED_ROWS: usize = 100_000_000;
pub const COLUMNS: usize = 100_000;
/// The size of one row of delimited text, with any line breaks in quotes.
pub const LINE_BYTES: usize = 16 << 20;
/// A compressed file may unpack to this many bytes, or to `UNPACKED_RATIO` times its size if that is more.
pub const UNPACKED_BYTES: u64 = 512 << 20;
pub const UNPACKED_RATIO: u64 = 100;
/// The depth to which archives and compression may be nested.
pub const PACKINGS: usize = 4;
/// The files of a folder or a pattern.
pub const PARTS: usize = 100_000;
/// The size of a table from standard input or a pipe, which is kept in a temporary file.
pub const PIPED_BYTES: u64 = 32 << 30;
/// Rows times columns, for the formats that are held in memory whole.
pub const STORED_CELLS: usize = 200_000_000;
/// Rows are numbered with 32 bits, and the largest number means "none".
pub const ROWS: usize = u32::MAX as usize - 1;

pub fn require(found: usize, limit: usize, what: &str, help: &str) -> Result<()> {
    if found > limit { Err(exceeded(what, limit, help)) } else { Ok(()) }
}

pub fn exceeded(what: &str, limit: usize, help: &str) -> Diagnostic {
    Diagnostic::new(Code::Limit, format!("{what} exceeds the limit of {limit}"), help)
}
