//! Places in the text of a plan.

use std::fmt;

/// The plan that a span belongs to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum SourceId {
    /// The plan that is being checked or run.
    #[default]
    Main,
    /// The plan at this index among those that the main plan is compared with.
    Other(u16),
}

/// A range of bytes in a plan's text, or in a file that the plan includes. The default span stands for no place.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct Span {
    pub source: SourceId,
    /// The number of an entry in the plan's `Origins`, which says which file the bytes are in and how they were reached.
    /// Zero stands for the plan's own text, where it is written.
    pub origin: u32,
    pub start: usize,
    pub end: usize,
}

impl Span {
    /// A span in the main plan.
    pub fn new(start: usize, end: usize) -> Self {
        Self { start, end, ..Self::default() }
    }

    /// The line and column where the span starts in `text`, counted from 1.
    pub fn place(self, text: &str) -> Option<(usize, usize)> {
        let before: &str = text.get(..self.start).filter(|_| self != Span::default())?;
        let line_start: usize = before.rfind(['\n', '\r']).map_or(0, |at| at + 1);
        let breaks = before.matches(['\n', '\r']).count() - before.matches("\r\n").count();
        Some((breaks + 1, before[line_start..].chars().count() + 1))
    }

    /// The span up to the end of `last`, if that comes later in the same text.
    pub fn to(self, last: Span) -> Self {
        if last.origin == self.origin { Self { end: last.end.max(self.end), ..self } } else { self }
    }

    pub fn contains(self, inner: Span) -> bool {
        (inner.source, inner.origin) == (self.source, self.origin) && (self.start..self.end).contains(&inner.start)
    }
}

// Graph nodes are fingerprinted through `Debug`, and moving a statement must not change its node.
impl fmt::Debug for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("_")
    }
}
