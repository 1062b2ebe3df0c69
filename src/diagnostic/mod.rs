//! Errors and warnings: what is wrong, where in the plan, and how to mend it.

mod codes;
mod origins;
mod render;
mod span;
mod wording;

use std::sync::Arc;

use serde::Serialize;

pub use codes::Code;
use origins::Passage;
pub(crate) use origins::{Origins, PlanText, Route, SourceFile, SourceFiles};
pub use render::Error;
pub(crate) use span::{SourceId, Span};
pub use wording::printable;
pub(crate) use wording::{count, figure, join, list, nearest, suggest};

pub(crate) type Result<T> = std::result::Result<T, Diagnostic>;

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
    /// The line of the plan, or of the included [file](Self::file), from 1.
    pub line: Option<usize>,
    /// The character within that line, from 1.
    pub column: Option<usize>,
    #[serde(skip)]
    pub(crate) span: Option<Span>,
    /// How many times it came up again at the same place, in later turns of a loop or in other uses of a name.
    #[serde(skip_serializing_if = "is_zero")]
    pub(crate) repeats: u32,
    #[serde(flatten)]
    pub(crate) elsewhere: Option<Box<Elsewhere>>,
}

fn is_zero(number: &u32) -> bool {
    *number == 0
}

/// Where a diagnostic arose, if that is not simply a place in the main plan.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub(crate) struct Elsewhere {
    /// For another plan than the main one, the line, column and span are those of the reference to that plan.
    #[serde(skip)]
    source: SourceId,
    /// The text to quote, and the place in it.
    #[serde(skip)]
    quote: Option<(Arc<PlanText>, Span)>,
    /// The included file that the line and column are in.
    #[serde(skip_serializing_if = "Option::is_none")]
    file: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    reached_from: Vec<Passage>,
}

impl Elsewhere {
    fn new(origins: &Origins, source: SourceId, span: Option<Span>) -> Self {
        let quote = span.map(|span| (origins.file(span).clone(), span));
        Self { source, quote, file: None, reached_from: span.map(|span| origins.passages(span)).unwrap_or_default() }
    }
}

impl Diagnostic {
    /// A diagnostic that points at no place in a plan.
    pub fn new(code: Code, message: impl Into<String>, help: impl Into<String>) -> Self {
        let (message, help) = (message.into(), help.into());
        Self { code, message, help, line: None, column: None, span: None, repeats: 0, elsewhere: None }
    }

    /// Points at `span`, unless a more precise place is already known.
    pub(crate) fn at(mut self, span: Span) -> Self {
        if span != Span::default() {
            self.span.get_or_insert(span);
        }
        self
    }

    /// Marks the diagnostic as one of another plan. The message then names that plan, and rendering quotes it.
    pub(crate) fn in_plan(mut self, file: &Arc<SourceFile>) -> Self {
        let span: Option<Span> = self.span.take().filter(|span| span.source == file.id);
        let in_own_text = span.and_then(|span| file.origins.in_own_text(span).place(&file.origins.own.text));
        let line = in_own_text.map(|(line, _)| format!(", line {line}"));
        self.message = format!("in {}{}: {}", file.title, line.unwrap_or_default(), self.message);
        Self { elsewhere: Some(Box::new(Elsewhere::new(&file.origins, file.id, span))), ..self }
    }

    /// Makes sure that the span lies in the main plan. A statement of the main plan can fail on a condition or a derived
    /// column that another plan defines, and the span is then in one of the other `files`.
    pub(crate) fn in_main_plan(mut self, files: &SourceFiles) -> Self {
        if let Some(file) = self.span.and_then(|span| files.get(span.source)) {
            let span: Option<Span> = self.span.replace(file.reference);
            self.elsewhere = Some(Box::new(Elsewhere::new(&file.origins, file.id, span)));
        }
        self
    }

    /// The plan in which the diagnostic arose.
    pub(crate) fn source(&self) -> SourceId {
        self.elsewhere.as_ref().map_or(SourceId::Main, |elsewhere| elsewhere.source)
    }

    /// Replaces the help by one that fits the statement at hand.
    pub(crate) fn advising(self, help: impl Into<String>) -> Self {
        Self { help: help.into(), ..self }
    }

    /// Adds the diagnostic to a list. If an earlier turn of a loop, or another use of a name, has given it at the same
    /// place, it is only counted. An error counts as the same even if it names another value, since one change mends both.
    pub(crate) fn add_to(self, all: &mut Vec<Diagnostic>, origins: &Origins) {
        let Some(span) = self.span.filter(|span| span.origin != 0) else { return all.push(self) };
        let is_at_same_place = |other: Span| {
            (other.source, other.start, other.end) == (span.source, span.start, span.end)
                && other.origin != span.origin
                && Arc::ptr_eq(origins.file(other), origins.file(span))
        };
        let is_same = |other: &&mut Diagnostic| {
            other.code == self.code
                && other.span.is_some_and(is_at_same_place)
                && (self.is_error() || other.message == self.message)
        };
        match all.iter_mut().find(is_same) {
            Some(first) => first.repeats += 1 + self.repeats,
            None => all.push(self),
        }
    }

    pub(crate) fn occurrences(&self) -> usize {
        1 + self.repeats as usize
    }

    /// Fills in the lines and columns, and all else that it takes to show the diagnostics without the `origins`.
    pub(crate) fn located(diagnostics: Vec<Diagnostic>, origins: &Origins) -> Vec<Diagnostic> {
        let mut all: Vec<Diagnostic> = Vec::new();
        for diagnostic in diagnostics {
            diagnostic.add_to(&mut all, origins);
        }
        for diagnostic in all.iter_mut().filter(|diagnostic| diagnostic.file().is_none()) {
            let Some(span) = diagnostic.span else { continue };
            let file: &PlanText = origins.file(span);
            (diagnostic.line, diagnostic.column) = span.place(&file.text).unzip();
            if span.origin != 0 {
                let reached = Elsewhere::new(origins, SourceId::Main, Some(span));
                let elsewhere: &mut Elsewhere = diagnostic.elsewhere.get_or_insert_default();
                elsewhere.quote = elsewhere.quote.take().or(reached.quote);
                elsewhere.reached_from.extend(reached.reached_from);
                elsewhere.file = (!origins.is_in_own_text(span)).then(|| file.name());
                diagnostic.span = Some(origins.in_own_text(span));
            }
        }
        all
    }

    /// The included file that the line and column are in. There is none for a place in the plan's own text.
    pub fn file(&self) -> Option<&str> {
        self.elsewhere.as_ref()?.file.as_deref()
    }

    /// The bytes of the plan's text that this points at. For a place in an included file, they are where the plan leads
    /// into that file.
    pub fn range(&self) -> Option<std::ops::Range<usize>> {
        self.span.map(|span| span.start..span.end)
    }

    /// Whether this stops a run; otherwise it is a warning.
    pub fn is_error(&self) -> bool {
        self.code.as_str().starts_with('E')
    }
}
