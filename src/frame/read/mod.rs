//! Opening a file as a table.

mod delimited;
mod encoding;
mod header;
mod original;
mod paired;
mod parquet;
mod recode;
mod sas;
mod spss;
mod stata;
mod stored;
mod values;
mod workbook;

use std::io::ErrorKind;
use std::path::Path;

use super::options::ReadOptions;
use super::source::Reader;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::limits;
pub use encoding::read_text;
use original::Original;
pub use original::STANDARD_INPUT;

const SAS_MAGIC: &[u8] = b"\0\0\0\0\0\0\0\0\0\0\0\0\xC2\xEA\x81\x60";
/// How files start that are not read, what they are, and what to do.
const FOREIGN: [(&[u8], &str, &str); 10] = [
    (
        b"\xD0\xCF\x11\xE0",
        "an old or password-protected Excel workbook",
        "save it as .xlsx without a password, or as CSV",
    ),
    (
        b"HEADER RECORD*",
        "a SAS transport file",
        "in SAS, copy it to a .sas7bdat data set, or write CSV with PROC EXPORT",
    ),
    (b"X\n\0\0\0", "an R object", "in R, save the data frame with write.csv"),
    (b"RDX", "an R workspace", "in R, save the data frame with write.csv"),
    (b"ARROW1", "an Arrow file", "save it as Parquet"),
    (b"SQLite format", "a database", "export the table as CSV"),
    (b"%PDF", "a PDF document", "get the table as CSV or .xlsx"),
    (b"\x28\xB5\x2F\xFD", "compressed with zstd", "unpack it, or use gzip"),
    (b"\xFD7zXZ", "compressed with xz", "unpack it, or use gzip"),
    (b"7z\xBC\xAF", "a 7z archive", "unpack it, or use gzip"),
];

type Opener = fn(Original, &ReadOptions) -> Result<Box<dyn Reader>>;

/// The content decides the format, whatever the name says.
pub fn open(path: &Path, title: &str, options: &ReadOptions) -> Result<Box<dyn Reader>> {
    let original: Original = Original::open(path, title)?;
    let start: Vec<u8> = original.head(32)?;
    let (format, open, accepted): (&str, Opener, &[&str]) = match &start[..] {
        [b'P', b'K', 3, 4, ..] => ("a workbook", workbook::open, &["sheet", "skip"]),
        [b'P', b'A', b'R', b'1', ..=0x1F, ..] => ("a Parquet file", parquet::open, &[]),
        [b'$', b'F', b'L', b'2' | b'3', ..] => ("an SPSS file", spss::open, &["encoding"]),
        [102..=115, 0..=2, 1, 0, ..] => ("a Stata file", stata::open, &["encoding"]),
        _ if start.starts_with(b"<stata_dta>") => ("a Stata file", stata::open, &["encoding"]),
        _ if start.starts_with(SAS_MAGIC) => ("a SAS file", sas::open, &["encoding"]),
        _ => ("delimited text", delimited::open, &["delimiter", "encoding", "skip"]),
    };
    if let Some((_, what, help)) = FOREIGN
        .iter()
        .find(|foreign| start.starts_with(foreign.0) && start.iter().any(|byte| foreign.0 != b"RDX" || *byte == 0))
    {
        return Err(Diagnostic::new(Code::Malformed, format!("{title} is {what}"), *help));
    }
    let given: [(&str, bool); 4] = [
        ("sheet", options.sheet.is_some()),
        ("skip", options.skip.is_some()),
        ("delimiter", options.delimiter.is_some()),
        ("encoding", options.encoding.is_some()),
    ];
    if let Some((option, _)) = given.iter().find(|option| option.1 && !accepted.contains(&option.0)) {
        return Err(Diagnostic::new(
            Code::Argument,
            format!("`{option}=` does not apply to {title}, which is {format}"),
            "remove the option",
        ));
    }
    Ok(paired::paired(guarded(title, || open(original, options))?, title))
}

/// The libraries that decode binary formats may panic on a damaged file.
fn guarded<T>(title: &str, work: impl FnOnce() -> Result<T>) -> Result<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err(damaged(title, "its structure is inconsistent")))
}

fn damaged(title: &str, reason: impl std::fmt::Display) -> Diagnostic {
    let reason: String = reason.to_string().chars().take(200).collect();
    Diagnostic::new(
        Code::Malformed,
        format!("{title} is damaged or of a kind that is not read: {reason}"),
        "get a whole copy, or export it again as CSV",
    )
}

fn unreadable(title: &str, error: &std::io::Error) -> Diagnostic {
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
    if names.len() > limits::COLUMNS {
        return Err(limits::exceeded(
            &format!("the number of columns in {title}"),
            limits::COLUMNS,
            "check the delimiter, or drop columns",
        ));
    }
    let mut seen: foldhash::HashSet<&str> = foldhash::HashSet::default();
    match names.iter().find(|name| !seen.insert(name)) {
        Some(name) => Err(Diagnostic::new(
            Code::Malformed,
            format!("{title} has two columns named `{name}`"),
            "rename one of them, or, if this is not the header, say with `skip=` how many lines come before it",
        )),
        None if names.is_empty() => {
            Err(Diagnostic::new(Code::Malformed, format!("{title} is empty"), "start it with a line of column names"))
        }
        None => Ok(()),
    }
}
