//! A small language for survey sampling plans, and its interpreter.
//!
//! ```text
//! text ─ parse ─▶ Plan ─ expand, check ─▶ checked plan ─ lower ─▶ execution graph ─ run ─▶ Outcome
//! ```
//!
//! Parse a [`Plan`], and run it in a [`Session`]:
//!
//! ```
//! use samplan::{Frame, Options, Plan, Session};
//!
//! let x: Vec<f64> = (1..=400).map(|unit| f64::from(unit).powi(2)).collect();
//! let frame = Frame::new().numbers("x", x);
//! let plan = Plan::parse("stratify x by emas(L=4); select moving(M=3N/n) n=64; estimate mean with var_app")?;
//! let outcome = Session::new(Options::new().frame(frame).seed(1)).run(&plan)?;
//!
//! assert_eq!(outcome.sample.size, Some(64));
//! let [low, high] = outcome.estimates[0].ci.unwrap();
//! assert!(low < 53_533.5 && 53_533.5 < high);
//! # Ok::<(), samplan::Error>(())
//! ```

#![warn(missing_docs)]
#![deny(unsafe_code)]
#![cfg_attr(not(test), deny(clippy::unwrap_used, clippy::expect_used, clippy::panic))]

#[cfg(feature = "cli")]
mod allocator;
mod catalogue;
mod check;
#[cfg(feature = "cli")]
mod cli;
mod correction;
mod diagnostic;
mod formula;
mod frame;
mod graph;
mod ir;
mod limits;
mod lock;
mod memory;
pub mod outcome;
mod parallel;
mod report;
mod sampling;
mod seed;
mod session;
mod short_sort;
mod snapshot;
mod steps;
mod storage;
mod syntax;
pub mod workbench;

// The command line names the library as any other program does, and `tests/outside.rs` compiles it as one.
#[cfg(feature = "cli")]
extern crate self as samplan;

#[cfg(feature = "cli")]
pub use allocator::Allocator;
#[cfg(feature = "cli")]
pub use cli::{command_line, command_line_with};
pub use diagnostic::{Code, Diagnostic, Error, printable};
pub use frame::{ArrowStream, Frame, Origin};
pub use lock::{Commitment, Lock};
pub use outcome::Outcome;
pub use report::Explanation;
pub use session::{Committed, Covariances, Draw, Options, Plan, Recorded, ResultTable, Run, Session, Verified};
pub use snapshot::Verdict;
pub use steps::{Declared, HandedStage, Handover, Ordered, Replicate};

/// Reading and writing the text files beside a plan, as samplan does, and files in memory.
pub mod files {
    use std::path::Path;

    use crate::Diagnostic;
    pub use crate::storage::MemoryFiles;
    use crate::storage::Storage;
    #[cfg(not(target_family = "wasm"))]
    pub use crate::storage::{abandon, close_inputs};

    /// The text of a file, in whichever encoding it has.
    pub fn read(path: &Path) -> Result<String, Diagnostic> {
        crate::frame::read_text(&Storage::default(), path, crate::limits::LOCK_BYTES)
    }

    impl MemoryFiles {
        /// The text of one of these files, in whichever encoding it has.
        pub fn text(&self, path: impl AsRef<Path>) -> Result<String, Diagnostic> {
            crate::frame::read_text(&self.into(), path.as_ref(), crate::limits::LOCK_BYTES)
        }
    }

    /// Replaces one file whole, and returns the warnings about that.
    pub fn write(path: &Path, content: &str) -> Result<Vec<Diagnostic>, Diagnostic> {
        Storage::default().write(path, content.as_bytes(), &path.display().to_string())
    }
}
