//! `include`: the statements of another file.

use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;

use super::Expander;
use crate::diagnostic::{Code, Diagnostic, PlanText, Result, Route, Span};
use crate::frame::{Files, read_text};
use crate::storage::Entry;
use crate::syntax::ast::{Expr, Statement};
use crate::{limits, syntax};

/// A file is read and parsed once, however often it is included.
pub struct Included {
    text: Arc<PlanText>,
    statements: Vec<Statement>,
    syntax_errors: Vec<Diagnostic>,
}

fn read(files: &Files, title: &str, path: &std::path::Path) -> Result<String> {
    let refuse = |message: String, help: &str| Err(Diagnostic::new(Code::Unreadable, message, help));
    match files.includes.get(title) {
        Some(text) => Ok(text.clone()),
        None if files.storage.is_forbidden() => {
            refuse(format!("reading {title} is forbidden"), "pass its text in the options, or allow file access there")
        }
        None if files.storage.entry(path) == Entry::Special => {
            refuse(format!("{title} is not an ordinary file"), "name a file of statements")
        }
        None => read_text(&files.storage, path, limits::PLAN_BYTES),
    }
}

impl Expander<'_> {
    /// `span` is that of the whole statement.
    pub(super) fn include(&mut self, path: &Expr, span: Span) -> Option<()> {
        let title: String = self.checker.text(path)?;
        let file: Rc<Included> = self.open(&title, path.span)?;
        if let Some(start) = self.open_files.iter().position(|open| Rc::ptr_eq(open, &file)) {
            let circle = self.open_files[start..].iter().chain([&file]).map(|open| open.text.name());
            return self.refuse_circle(&Vec::from_iter(circle), span);
        }
        let origin: u32 = self.add_origin(file.text.clone(), span, Route::Include);
        for mut error in file.syntax_errors.iter().cloned() {
            error.span = error.span.map(|place| Span { origin, source: span.source, ..place });
            self.checker.report(error.at(span));
        }
        self.open_files.push(file.clone());
        self.statements(&file.statements, origin);
        self.open_files.pop();
        Some(())
    }

    fn refuse_circle<T>(&self, names: &[String], span: Span) -> Option<T> {
        let message = format!("a file includes itself: {} includes {}", names[0], names[1..].join(", which includes "));
        self.checker.fail(Code::Order, message, "move what the files share into a file that includes neither", span)
    }

    /// There is no result and no error if only the plan's text is being checked.
    fn open(&mut self, title: &str, span: Span) -> Option<Rc<Included>> {
        let path: PathBuf = self.checker.locate(title, span);
        let files: &Files = self.checker.environment.files.as_deref()?;
        let is_given: bool = files.includes.contains_key(title);
        let key: PathBuf = if is_given { title.into() } else { files.storage.destination(&path) };
        let own: &PlanText = &self.checker.origins.own;
        if !is_given && own.path.as_ref().is_some_and(|own| files.storage.destination(own) == key) {
            let open = self.open_files.iter().map(|open| open.text.name());
            return self.refuse_circle(&Vec::from_iter([own.name()].into_iter().chain(open).chain([own.name()])), span);
        }
        if let Some(known) = self.files.get(&key) {
            return Some(known.clone());
        }
        self.expanded.include_paths.insert(path.clone());
        let text: String = read(files, title, &path).map_err(|fault| self.checker.report(fault.at(span))).ok()?;
        let (statements, syntax_errors) = syntax::parse_source(&text, span.source);
        let text = Arc::new(PlanText { path: Some(path), text });
        self.expanded.included.push(text.clone());
        Some(self.files.entry(key).or_insert(Rc::new(Included { text, statements, syntax_errors })).clone())
    }
}
