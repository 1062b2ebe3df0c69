//! Plan text to a syntax tree with spans.

pub mod ast;
mod expression;
mod faults;
mod format;
mod parts;
mod paths;
mod statement;

use pest::Parser;
use pest::iterators::Pair;

use crate::diagnostic::{Code, Diagnostic, SourceId, Span};
use ast::{Kind, Statement};
pub use faults::significant;
pub use format::format;
pub use parts::Part;
pub use paths::FileRole;

#[derive(pest_derive::Parser)]
#[grammar = "../grammar/samplan.pest"]
struct Grammar;

/// The statements of `text`, and its syntax errors. A faulty statement stays as [`Kind::Broken`].
pub fn parse(text: &str) -> (Vec<Statement>, Vec<Diagnostic>) {
    parse_source(text, SourceId::Main)
}

/// Like [`parse`], for a text that need not be the main plan.
pub fn parse_source(text: &str, source: SourceId) -> (Vec<Statement>, Vec<Diagnostic>) {
    let (statements, mut errors) = statements(text, source);
    // Syntax errors are described from the text alone.
    for span in errors.iter_mut().filter_map(|error| error.span.as_mut()) {
        span.source = source;
    }
    (statements, errors)
}

fn statements(text: &str, source: SourceId) -> (Vec<Statement>, Vec<Diagnostic>) {
    if let Err(fault) = faults::check_limits(text) {
        return (Vec::new(), vec![fault]);
    }
    let Some(plan) = Grammar::parse(Rule::plan, text).ok().and_then(|mut pairs| pairs.next()) else {
        return (Vec::new(), vec![faults::describe(text, Span::new(0, text.len())).1]);
    };
    let mut statements: Vec<Statement> = Vec::new();
    let mut errors: Vec<Diagnostic> = Vec::new();
    for pair in plan.into_inner().filter(|pair| pair.as_rule() != Rule::EOI) {
        let span = span_of(&pair, source);
        let parsed = (pair.as_rule() != Rule::broken).then(|| statement::statement(pair, source));
        let (keyword, error) = match parsed {
            Some(Ok(statement)) => {
                statements.push(statement);
                continue;
            }
            Some(Err(error)) => (faults::describe(text, span).0, error.at(span)),
            None => faults::describe(text, span),
        };
        statements.push(Statement::new(keyword, Kind::Broken, span));
        errors.push(error);
        if errors.len() == crate::limits::REPORTED_ERRORS {
            break;
        }
    }
    (statements, errors)
}

/// `name` as a plan would spell it.
pub fn quote_name(name: &str) -> String {
    let is_plain = !name.starts_with('`') && Grammar::parse(Rule::name, name).is_ok_and(|pairs| pairs.as_str() == name);
    if is_plain { name.to_owned() } else { format!("`{}`", name.replace('`', "``")) }
}

/// `text` as a string of the language.
pub fn quote_text(text: &str) -> String {
    format!("\"{}\"", text.replace('"', "\"\""))
}

/// A pair's span without the white space and comments that pest skipped around it.
fn span_of(pair: &Pair<'_, Rule>, source: SourceId) -> Span {
    let mut last: Pair<'_, Rule> = pair.clone();
    while let Some(child) = last.clone().into_inner().next_back() {
        last = child;
    }
    Span { source, ..Span::new(pair.as_span().start(), last.as_span().end()) }
}

/// For a parse tree that lacks a part the grammar requires; no text is known to cause it.
fn incomplete() -> Diagnostic {
    Diagnostic::new(Code::Syntax, "this statement is incomplete", "see the language reference for its form")
}
