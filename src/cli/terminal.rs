//! Results to standard output, and diagnostics to standard error.

use std::io::{self, ErrorKind, IsTerminal, Write};
use std::path::Path;

use indexmap::IndexMap;
use samplan::{Code, Diagnostic, Error, Plan, printable};

/// A warning names at most this many others of its kind.
const MOST_ALIKE: usize = 9;

/// Why a command ends with status 1.
pub enum Failure {
    Plan(Error),
    Other(String),
    /// The reason has been shown.
    Told,
}

impl<E: Into<Error>> From<E> for Failure {
    fn from(error: E) -> Self {
        Failure::Plan(error.into())
    }
}

impl Failure {
    pub fn has(&self, code: Code) -> bool {
        matches!(self, Failure::Plan(error) if error.diagnostics().iter().any(|fault| fault.code == code))
    }
}

pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

pub fn has_colour() -> bool {
    wants_colour(&io::stdout())
}

pub fn has_colour_aside() -> bool {
    wants_colour(&io::stderr())
}

fn wants_colour(stream: &impl IsTerminal) -> bool {
    let is_dumb = std::env::var_os("TERM").is_some_and(|name| name == "dumb");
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

/// Shows each kind of warning once. Warnings are of one kind if they have the same code and the same advice.
pub fn warn(plan: &Plan, warnings: &[Diagnostic]) {
    let mut kinds: IndexMap<(Code, &str), Vec<&Diagnostic>> = IndexMap::new();
    for warning in warnings {
        kinds.entry((warning.code, &warning.help)).or_default().push(warning);
    }
    for alike in kinds.values() {
        let mut shown: Diagnostic = alike[0].clone();
        let lead: &str = alike[0].message.split_inclusive(": ").next().unwrap_or_default();
        for other in alike.iter().skip(1).take(MOST_ALIKE) {
            let file: String = other.file().map(|file| format!(" of {file}")).unwrap_or_default();
            let place: String = other.line.map(|line| format!(" in line {line}{file}")).unwrap_or_default();
            shown.message += &match other.message.strip_prefix(lead) {
                Some("") => format!("; likewise{place}"),
                rest => format!("; likewise{place}: {}", rest.unwrap_or(&other.message)),
            };
        }
        if let Some(rest @ 1..) = alike.len().checked_sub(1 + MOST_ALIKE) {
            shown.message += &format!("; and {}, which `--format json` lists", count(rest, "more warning"));
        }
        tell(&plan.render(&shown, has_colour_aside()));
    }
}

/// Replaces one file whole.
pub fn write(path: &Path, content: &str) -> Result<(), Failure> {
    tell_of_writing(&samplan::files::write(path, content)?);
    Ok(())
}

pub fn tell_of_writing(notices: &[Diagnostic]) {
    for notice in notices {
        tell(&format!("warning {}: {}", notice.code, printable(&notice.message)));
    }
}

pub fn report(failure: &Failure) {
    match failure {
        Failure::Plan(error) => tell(&error.render(has_colour_aside())),
        Failure::Other(message) => tell(&format!("error: {message}")),
        Failure::Told => {}
    }
}
