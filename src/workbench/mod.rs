//! What the prompt and the language server share: knowing a plan that is still being written.

pub mod completion;
pub mod help;
pub mod preview;
pub mod script;
pub mod tokens;
