//! For prompts and editors: help, completion, and a plan that is still being written.

mod completion;
mod draft;
pub mod help;
mod highlight;
mod prompt;
mod tokens;

pub use completion::{Candidate, Completer, Completions};
pub use draft::{Definition, Draft, Hover};
pub use highlight::highlight;
pub use prompt::{Prompt, Reply, Said};
