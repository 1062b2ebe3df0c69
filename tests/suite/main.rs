//! The product as its users meet it: through the library's interface and the command line.

mod commands;
mod diagnostics;
mod estimates;
mod language;
mod plans;
mod strata;
mod support;
