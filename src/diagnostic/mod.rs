//! Errors and warnings: what is wrong, where in the plan, and how to mend it.

mod codes;
mod render;
mod wording;

use std::fmt;

use serde::Serialize;

pub use codes::Code;
pub use render::Error;
pub use wording::printable;
pub(crate) use wording::{count, figure, join, list, nearest, suggest};

pub(crate) type Result<T> = std::result::Result<T, Diagnostic>;

/// A range of bytes in a plan's text.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Span {
    pub start: usize,
    pub end: usize,
}

impl Span {
    pub fn new(start: usize, end: usize) -> Self {
        Self { start, end }
    }

    /// The line and column where it starts, from 1. The default span stands for no place.
    pub fn place(self, text: &str) -> Option<(usize, usize)> {
        let before: &str = text.get(..self.start).filter(|_| self != Span::default())?;
        let line_start: usize = before.rfind(['\n', '\r']).map_or(0, |at| at + 1);
        let breaks = before.matches(['\n', '\r']).count() - before.matches("\r\n").count();
        Some((breaks + 1, before[line_start..].chars().count() + 1))
    }

    pub fn to(self, last: Span) -> Self {
        Self::new(self.start, last.end)
    }
}

// Graph nodes are fingerprinted through `Debug`, and moving a statement must not change its node.
impl fmt::Debug for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("_")
    }
}

/// One error or warning.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Diagnostic {
    /// The stable code.
    pub code: Code,
    /// What is wrong.
    pub message: String,
    /// How to mend it.
    pub help: String,
    /// The line of the plan, from 1.
    pub line: Option<usize>,
    /// The character within that line, from 1.
    pub column: Option<usize>,
    #[serde(skip)]
    pub(crate) span: Option<Span>,
}

impl Diagnostic {
    /// One that points at no place in a plan.
    pub fn new(code: Code, message: impl Into<String>, help: impl Into<String>) -> Self {
        Self { code, message: message.into(), help: help.into(), line: None, column: None, span: None }
    }

    /// Points at `span`, unless a more precise place is already known.
    pub(crate) fn at(mut self, span: Span) -> Self {
        if span != Span::default() {
            self.span.get_or_insert(span);
        }
        self
    }

    /// With help that fits where it arose.
    pub(crate) fn advising(self, help: impl Into<String>) -> Self {
        Self { help: help.into(), ..self }
    }

    /// Fills in the line and column from the plan's text.
    pub(crate) fn located(mut self, text: &str) -> Self {
        (self.line, self.column) = self.span.and_then(|span| span.place(text)).unzip();
        self
    }

    /// The bytes of the plan's text that this points at.
    pub fn range(&self) -> Option<std::ops::Range<usize>> {
        self.span.map(|span| span.start..span.end)
    }

    /// Whether this stops a run; otherwise it is a warning.
    pub fn is_error(&self) -> bool {
        self.code.as_str().starts_with('E')
    }
}
