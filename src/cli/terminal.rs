//! Results to standard output, and diagnostics to standard error.

use std::io::{self, ErrorKind, IsTerminal, Write};
use std::path::Path;

use crate::diagnostic::wording::printable;
use crate::report::Style;
use crate::{Code, Diagnostic, Error, Plan};

/// Why a command ends with status 1.
pub enum Failure {
    Plan(Error),
    Other(String),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Failure::Plan(error)
    }
}

impl From<Diagnostic> for Failure {
    fn from(error: Diagnostic) -> Self {
        Failure::Plan(error.into())
    }
}

impl Failure {
    pub fn has(&self, code: Code) -> bool {
        matches!(self, Failure::Plan(error) if error.diagnostics().iter().any(|fault| fault.code == code))
    }
}

pub fn style() -> Style {
    Style { colour: wants_colour(&io::stdout()), whole: false }
}

pub fn wants_colour(stream: &impl IsTerminal) -> bool {
    let is_dumb: bool = std::env::var_os("TERM").is_some_and(|name| name == "dumb");
    stream.is_terminal() && !is_dumb && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

/// Prints `text` and a line end. A reader that has gone, such as `head`, is no fault.
pub fn print(text: &str) -> Result<(), Failure> {
    match writeln!(io::stdout(), "{}", text.trim_end_matches('\n')) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::Other(format!("cannot write the results: {error}")))
        }
        _ => Ok(()),
    }
}

pub fn tell(text: &str) {
    // With standard error gone there is nobody left to tell.
    let _ = writeln!(io::stderr(), "{}", text.strip_suffix('\n').unwrap_or(text));
}

pub fn warn(plan: &Plan, warnings: &[Diagnostic]) {
    warnings.iter().for_each(|warning| tell(&plan.render(warning, wants_colour(&io::stderr()))));
}

/// Replaces one file whole.
pub fn write(path: &Path, content: &str) -> Result<(), Failure> {
    for notice in crate::frame::write::write(path, content)? {
        tell(&format!("warning {}: {}", notice.code, printable(&notice.message)));
    }
    Ok(())
}

pub fn report(failure: &Failure) {
    match failure {
        Failure::Plan(error) => tell(&error.render(wants_colour(&io::stderr()))),
        Failure::Other(message) => tell(&format!("error: {message}")),
    }
}
