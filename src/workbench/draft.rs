//! Plan text that may not parse yet.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::completion::{Completer, family_after};
use super::help;
use super::tokens::{self, Token};
use crate::catalogue::Family;
use crate::check::Role;
use crate::diagnostic::{Diagnostic, Error, PlanText, Span};
use crate::session::{Expanded, Plan, Session};
use crate::syntax::ast::{Kind, Statement};

/// Plan text as an editor holds it, with or without faults.
///
/// ```
/// use samplan::workbench::Draft;
///
/// let mut session = samplan::Session::new(samplan::Options::new());
/// let draft = Draft::new("frame units(N=9); stratify un", None);
/// assert_eq!(draft.completer(&mut session).complete(draft.text()).candidates[0].text, "unit");
/// assert_eq!(draft.diagnostics(&mut session)[0].help, "choose from `unit`");
/// ```
#[derive(Clone, Debug)]
pub struct Draft {
    plan: Plan,
    syntax_errors: Vec<Diagnostic>,
}

/// Help on one word of a draft.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Hover {
    /// The word's bytes.
    pub range: Range<usize>,
    /// The help, in Markdown.
    pub markdown: String,
}

/// Where a name is defined.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Definition {
    /// The file, unless it is a draft without one.
    pub path: Option<PathBuf>,
    /// The whole text of that file.
    pub text: String,
    /// The bytes of the name.
    pub range: Range<usize>,
}

/// The variable with this name of a loop around the byte `at`.
fn loop_variable(statements: &[Statement], word: &str, at: usize) -> Option<Span> {
    match &statements.iter().find(|statement| (statement.span.start..statement.span.end).contains(&at))?.kind {
        Kind::For { name, .. } if name.text == word => Some(name.span),
        Kind::For { body: inner, .. } | Kind::Design(_, inner) => loop_variable(inner, word, at),
        _ => None,
    }
}

impl Draft {
    /// `path` is the draft's file. The paths in the text are relative to that file's folder.
    pub fn new(text: impl Into<String>, path: Option<PathBuf>) -> Self {
        let (plan, syntax_errors) = Plan::tolerant(text.into(), path);
        Self { plan, syntax_errors }
    }

    /// The text as it was given.
    pub fn text(&self) -> &str {
        self.plan.text()
    }

    /// The plan, unless it has syntax errors.
    pub fn plan(&self) -> Result<Plan, Error> {
        let errors: Vec<Diagnostic> = self.syntax_errors.clone();
        if errors.is_empty() { Ok(self.plan.clone()) } else { Err(self.plan.error(errors)) }
    }

    /// The syntax errors, and what checking finds in the statements that parse.
    pub fn diagnostics(&self, session: &mut Session) -> Vec<Diagnostic> {
        let plan: Expanded = session.expanded(&self.plan);
        plan.locate([self.syntax_errors.clone(), session.typed(&plan).1].concat())
    }

    /// A completer that knows the names in the statements that parse, and in the headers that can be read.
    pub fn completer(&self, session: &mut Session) -> Completer {
        let folder = self.plan.path().and_then(Path::parent).map(Path::to_owned).unwrap_or_default();
        let tables = session.options.tables.keys().cloned().collect();
        let storage = session.options.storage.clone();
        let mut completer = Completer { folder: Some(folder), storage, tables, ..Completer::default() };
        let plan: Expanded = session.expanded(&self.plan);
        for source in session.typed(&plan).0.inputs.iter().flat_map(|input| &input.source) {
            completer.columns.extend_from_slice(source.names());
        }
        for (name, defined) in &plan.expansion.names {
            let names = if defined.role == Role::Function { &mut completer.functions } else { &mut completer.columns };
            names.push(name.clone());
        }
        for statement in plan.statements() {
            match &statement.kind {
                Kind::Derive(name, _) => completer.columns.push(name.text.clone()),
                Kind::Design(name, _) => completer.designs.push(name.text.clone()),
                _ => {}
            }
        }
        completer
    }

    /// Where the name at this byte is defined, in the draft or in a file that it includes. The path of an `include` leads
    /// to the start of its file.
    pub fn definition(&self, session: &mut Session, at: usize) -> Option<Definition> {
        let text = self.text();
        let is_here = |(token, range): &(Token, Range<usize>)| {
            matches!(token, Token::Word | Token::Quoted | Token::Text) && (range.start..=range.end).contains(&at)
        };
        let (token, range) = tokens::tokens(text).into_iter().find(is_here)?;
        let plan: Expanded = session.expanded(&self.plan);
        let origins = &plan.expansion.origins;
        let in_file = |file: &PlanText, range: Range<usize>| Definition {
            path: file.path.clone(),
            text: file.text.clone(),
            range,
        };
        if token == Token::Text {
            return origins.included_at(range.start).map(|file| in_file(file, 0..0));
        }
        let word: &str = text[range.clone()].trim_matches('`');
        let mut places: Vec<Span> = Vec::from_iter(plan.expansion.names.get(word).map(|defined| defined.span));
        for statement in plan.statements() {
            if let Kind::Derive(name, _) | Kind::Design(name, _) = &statement.kind {
                places.extend((name.text == word).then_some(name.span));
            }
        }
        // Loops often share the name of their variable, so the one around this place comes first.
        let span: Span = loop_variable(&self.plan.statements, word, at).or(places.first().copied())?;
        Some(in_file(origins.file(span), span.start..span.end))
    }

    /// Help on the word at this byte, in the sense that its place gives it.
    pub fn hover(&self, at: usize) -> Option<Hover> {
        let text = self.text();
        let is_here =
            |(token, range): &(Token, Range<usize>)| *token == Token::Word && (range.start..=range.end).contains(&at);
        let (_, range) = tokens::tokens(text).into_iter().find(is_here)?;
        let family = family_after(&tokens::statement(&text[..range.start]))
            .or(text[range.end..].starts_with('(').then_some(Family::Function))?;
        let entries = family.entries().iter().filter(|entry| entry.name() == &text[range.clone()]);
        let pages: Vec<String> = entries.map(|entry| help::markdown(family, entry)).collect();
        (!pages.is_empty()).then(|| Hover { markdown: pages.join("\n\n"), range })
    }
}
