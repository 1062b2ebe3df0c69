//! Showing diagnostics beside the plan text that they point at.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use miette::{GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteDiagnostic, NamedSource, Severity};

use super::wording::{count, printable};
use super::{Diagnostic, Origins, Passage, PlanText};
use crate::short_sort;

/// A line longer than this is not quoted, as it would bury the message.
const LONGEST_QUOTED_LINE: usize = 1_000;

/// Of a long way to a diagnostic's place, so many steps are shown at each end.
const TRAIL_ENDS: usize = 3;

/// Why a plan could not be read, checked or run.
#[derive(Clone, Debug)]
pub struct Error {
    plan: Arc<PlanText>,
    diagnostics: Vec<Diagnostic>,
}

impl Error {
    pub(crate) fn new(origins: &Origins, diagnostics: Vec<Diagnostic>) -> Self {
        let mut diagnostics: Vec<Diagnostic> = Diagnostic::located(diagnostics, origins);
        short_sort::by_key(&mut diagnostics, |diagnostic| diagnostic.span.map(|span| span.start));
        Self { plan: origins.own.clone(), diagnostics }
    }

    /// The errors, and the warnings found on the way, in the order of the plan.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// The diagnostics as the command line shows them.
    pub fn render(&self, colour: bool) -> String {
        self.diagnostics.iter().map(|diagnostic| diagnostic.render(&self.plan, colour)).collect()
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::new(&Origins::default(), vec![diagnostic])
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(false))
    }
}

impl std::error::Error for Error {}

impl Diagnostic {
    /// A diagnostic with a place in another file than the main `plan` quotes that file instead.
    pub(crate) fn render(&self, plan: &PlanText, colour: bool) -> String {
        let mut out: String = match self.elsewhere.as_ref().and_then(|elsewhere| elsewhere.quote.as_ref()) {
            Some((file, span)) => self.render_at(&file.name(), &file.text, Some(span.start..span.end), colour),
            None => self.render_at(&plan.name(), &plan.text, self.range(), colour),
        };
        let trail: &[Passage] = self.elsewhere.as_ref().map_or(&[], |elsewhere| &elsewhere.reached_from);
        let omitted: Range<usize> =
            if trail.len() > 3 * TRAIL_ENDS { TRAIL_ENDS..trail.len() - TRAIL_ENDS } else { 0..0 };
        for (number, Passage { through, file, line }) in trail.iter().enumerate() {
            if !omitted.contains(&number) {
                out += &format!("  reached through {} at {}:{line}\n", printable(through), printable(file));
            } else if number == omitted.start {
                out += &format!("  reached through {} more places\n", omitted.len());
            }
        }
        if self.repeats > 0 {
            out += &format!("  this place gives the same message {}\n", count(self.repeats as usize, "more time"));
        }
        out + "\n"
    }

    fn render_at(&self, name: &str, text: &str, range: Option<Range<usize>>, colour: bool) -> String {
        let mut shown = MietteDiagnostic::new(printable(&self.message))
            .with_code(self.code.as_str())
            .with_help(printable(&self.help))
            .with_severity(if self.is_error() { Severity::Error } else { Severity::Warning });
        let quotable = text.lines().all(|line| line.len() <= LONGEST_QUOTED_LINE);
        if let Some(range) = range.filter(|range| quotable && text.get(range.clone()).is_some()) {
            shown = shown.with_label(LabeledSpan::underline(range));
        }
        let report =
            miette::Report::new(shown).with_source_code(NamedSource::new(printable(name), blank_controls(text)));
        let theme = if colour { GraphicalTheme::unicode() } else { GraphicalTheme::unicode_nocolor() };
        let handler = GraphicalReportHandler::new_themed(theme)
            .with_width(80)
            .with_context_lines(1)
            .with_links(false)
            .with_break_words(false)
            .with_word_splitter(textwrap::WordSplitter::NoHyphenation)
            .with_word_separator(textwrap::WordSeparator::AsciiSpace);
        let mut out = String::new();
        // Writing to a string cannot fail.
        let _ = handler.render_report(&mut out, report.as_ref());
        out
    }
}

/// Replaces control characters with as many spaces as they have bytes, so that spans still fit.
fn blank_controls(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for (at, character) in text.char_indices() {
        match character {
            '\r' if !text[at..].starts_with("\r\n") => out.push('\n'),
            '\n' | '\r' | '\t' => out.push(character),
            _ if character.is_control() => out.extend(std::iter::repeat_n(' ', character.len_utf8())),
            _ => out.push(character),
        }
    }
    out
}
