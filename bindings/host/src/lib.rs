//! What the Python and R packages share, over samplan's public interface.
//!
//! All work is a [`Job`] on threads of its own. The host's thread waits for it in short steps, and so can heed Ctrl-C
//! and convert the columns that the job asks for, which only that thread may touch.

#![deny(unsafe_code)]
#![cfg_attr(not(test), deny(clippy::unwrap_used, clippy::expect_used, clippy::panic))]

mod engine;
mod job;
mod notice;
mod results;

pub use engine::{Engine, Locked, Request, Task, Text};
pub use job::{Job, Step, Wanted, deferred, hush_panics};
pub use notice::{Fault, Notice, Wording};
pub use results::{Answer, Question, Reply, Results};

/// Removes the files that a stopped job has half written. For the end of the host's process.
pub fn tidy_up() {
    samplan::files::abandon(|| ());
}
