//! For prompts and editors: help, completion, and a plan that is still being written.

mod completion;
mod draft;
pub mod help;
mod highlight;
mod overview;
mod prompt;
mod starter;
mod tokens;

pub use completion::{Candidate, Completer, Completions};
pub use draft::{Definition, Draft, Hover};
pub use highlight::{Styled, highlight, styles};
pub use overview::{ColumnSummary, Overview};
pub use prompt::{Prompt, Reply, Said};
pub use starter::Starter;
