//! A parsed plan.

use std::io::Read;
use std::path::{Path, PathBuf};

use indexmap::IndexMap;

use crate::check::{Environment, check};
use crate::diagnostic::{Diagnostic, Error};
use crate::syntax::ast::Statement;
use crate::{limits, syntax};

/// A plan that has no syntax errors.
#[derive(Clone, Debug)]
pub struct Plan {
    text: String,
    pub(crate) path: Option<PathBuf>,
    pub(crate) statements: Vec<Statement>,
}

impl Plan {
    /// Parses text whose paths are relative to the current folder.
    ///
    /// ```
    /// let error = samplan::Plan::parse("selct srs n=10").unwrap_err();
    /// assert_eq!(error.diagnostics()[0].help, "did you mean `select`?");
    /// ```
    pub fn parse(text: &str) -> Result<Self, Error> {
        Self::new(text.to_owned(), None)
    }

    /// Reads and parses a file, whose paths are relative to its own folder.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path: &Path = path.as_ref();
        let mut bytes: Vec<u8> = Vec::new();
        let read =
            std::fs::File::open(path).and_then(|file| file.take(limits::PLAN_BYTES as u64 + 1).read_to_end(&mut bytes));
        read.map_err(|error| crate::frame::unreadable(&path.display().to_string(), &error))?;
        // A longer file is refused for its size, wherever it was cut.
        let text: String = if bytes.len() > limits::PLAN_BYTES {
            " ".repeat(bytes.len())
        } else {
            crate::frame::decode(&bytes, &path.display().to_string())?
        };
        Self::new(text, Some(path.to_owned()))
    }

    fn new(text: String, path: Option<PathBuf>) -> Result<Self, Error> {
        let (statements, mut errors): (Vec<Statement>, Vec<Diagnostic>) = syntax::parse(&text);
        let plan: Self = Self { text, path, statements };
        if errors.is_empty() {
            return Ok(plan);
        }
        // The sound statements are checked too, so that one run reports all that the text shows.
        let environment: Environment<'_> = Environment {
            plan: None,
            folder: plan.folder(),
            files: None,
            frame: None,
            settings: &IndexMap::new(),
            partial: false,
        };
        errors.extend(check(&plan.statements, environment).1.into_iter().filter(Diagnostic::is_error));
        Err(plan.error(errors))
    }

    /// The text that was parsed.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// A diagnostic of this plan, shown beside the text that it points at.
    pub fn render(&self, diagnostic: &Diagnostic, colour: bool) -> String {
        diagnostic.render(&self.name(), &self.text, colour)
    }

    fn name(&self) -> String {
        self.path.as_ref().map_or("plan".to_owned(), |path| path.display().to_string())
    }

    pub(crate) fn folder(&self) -> &Path {
        self.path.as_deref().and_then(Path::parent).unwrap_or(Path::new(""))
    }

    pub(crate) fn error(&self, diagnostics: Vec<Diagnostic>) -> Error {
        Error::new(&self.name(), &self.text, diagnostics)
    }

    pub(crate) fn locate(&self, diagnostics: Vec<Diagnostic>) -> Vec<Diagnostic> {
        diagnostics.into_iter().map(|diagnostic| diagnostic.located(&self.text)).collect()
    }
}
