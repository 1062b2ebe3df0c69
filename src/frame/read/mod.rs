//! Opening a file as a table.

mod delimited;

use std::io::ErrorKind;
use std::path::Path;

use super::files::ReadOptions;
use super::source::Reader;
use crate::diagnostic::{Code, Diagnostic, Result};

pub fn open(path: &Path, title: &str, _options: &ReadOptions) -> Result<Box<dyn Reader>> {
    Ok(Box::new(delimited::Delimited::open(path, title)?))
}

pub fn unreadable(title: &str, error: &std::io::Error) -> Diagnostic {
    let (reason, help): (String, &str) = match error.kind() {
        ErrorKind::NotFound => {
            ("there is no such file".to_owned(), "check the path; in a plan it is relative to the plan file")
        }
        ErrorKind::IsADirectory => ("it is a folder".to_owned(), "name a file in it"),
        _ => (error.to_string(), "check that the file is whole and that you may read it"),
    };
    Diagnostic::new(Code::Unreadable, format!("cannot read {title}: {reason}"), help)
}

pub fn check_names(names: &[String], title: &str) -> Result<()> {
    let mut seen: foldhash::HashSet<&str> = foldhash::HashSet::default();
    match names.iter().find(|name| !seen.insert(name)) {
        Some(name) => Err(Diagnostic::new(
            Code::Malformed,
            format!("{title} has two columns named `{name}`"),
            "rename one of them",
        )),
        None if names.is_empty() => {
            Err(Diagnostic::new(Code::Malformed, format!("{title} is empty"), "start it with a line of column names"))
        }
        None => Ok(()),
    }
}
