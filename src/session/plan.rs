//! A parsed plan.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::check::{Environment, Expansion, check, expand};
use crate::diagnostic::{Diagnostic, Error, Origins, PlanText};
use crate::lock::Lock;
use crate::seed::Seed;
use crate::storage::Storage;
use crate::syntax::ast::Statement;
use crate::{limits, syntax};

/// A plan that has no syntax errors. The files that it includes are read whenever it is checked or run.
#[derive(Clone, Debug)]
pub struct Plan {
    own: Arc<PlanText>,
    pub(crate) statements: Arc<[Statement]>,
    pub(super) fallback_seed: Option<Seed>,
}

/// A plan with its includes, loops and functions expanded. It may have been cut back to some of its statements.
#[derive(Clone)]
pub(crate) struct Expanded {
    pub plan: Plan,
    pub expansion: Expansion,
}

impl Expanded {
    pub fn new(plan: &Plan, environment: Environment<'_>) -> Self {
        Self { plan: plan.clone(), expansion: expand(&plan.own, &plan.statements, environment) }
    }

    pub fn statements(&self) -> &[Statement] {
        &self.expansion.statements
    }

    /// The plan with only the statements that `is_kept` chooses, by their number and by what they are.
    pub fn keeping(&self, is_kept: impl Fn(usize, &Statement) -> bool) -> Self {
        let mut part: Self = self.clone();
        let kept = self.statements().iter().enumerate().filter(|(number, statement)| is_kept(*number, statement));
        part.expansion.statements = kept.map(|(_, statement)| statement.clone()).collect();
        part
    }

    pub fn error(&self, diagnostics: Vec<Diagnostic>) -> Error {
        Error::new(&self.expansion.origins, diagnostics)
    }

    pub fn locate(&self, diagnostics: Vec<Diagnostic>) -> Vec<Diagnostic> {
        Diagnostic::located(diagnostics, &self.expansion.origins)
    }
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
        Self::read_from(&Storage::default(), path.as_ref())
    }

    pub(crate) fn read_from(storage: &Storage, path: &Path) -> Result<Self, Error> {
        Self::new(crate::frame::read_text(storage, path, limits::PLAN_BYTES)?, Some(path.to_owned()))
    }

    /// A plan that may have broken statements, and its syntax errors.
    pub(crate) fn tolerant(text: String, path: Option<PathBuf>) -> (Self, Vec<Diagnostic>) {
        let (statements, errors) = syntax::parse(&text);
        (Self { own: Arc::new(PlanText { path, text }), statements: statements.into(), fallback_seed: None }, errors)
    }

    pub(crate) fn new(text: String, path: Option<PathBuf>) -> Result<Self, Error> {
        let (plan, mut errors) = Self::tolerant(text, path);
        if errors.is_empty() {
            return Ok(plan);
        }
        // The sound statements are checked too, so that one run reports all that the text shows.
        let plan = Expanded::new(&plan, Environment::default());
        errors.extend(check(&plan.expansion, Environment::default()).1.into_iter().filter(Diagnostic::is_error));
        Err(plan.error(errors))
    }

    /// The text that was parsed.
    pub fn text(&self) -> &str {
        &self.own.text
    }

    pub(crate) fn path(&self) -> Option<&Path> {
        self.own.path.as_deref()
    }

    /// The text in the one canonical layout, with its comments.
    ///
    /// ```
    /// let plan = samplan::Plan::parse("seed  1;select srs n = 5 # few")?;
    /// assert_eq!(plan.formatted(), "seed 1\nselect srs n=5  # few\n");
    /// # Ok::<(), samplan::Error>(())
    /// ```
    pub fn formatted(&self) -> String {
        syntax::format(self.text(), &self.statements)
    }

    /// The canonical layout with the line ends of the original text, which Git and editors on Windows make CRLF. The
    /// first line decides.
    ///
    /// ```
    /// let plan = samplan::Plan::parse("seed  1\r\nselect srs n=5")?;
    /// assert_eq!(plan.formatted_with_own_line_ends(), "seed 1\r\nselect srs n=5\r\n");
    /// # Ok::<(), samplan::Error>(())
    /// ```
    pub fn formatted_with_own_line_ends(&self) -> String {
        let has_crlf = self.text().split_once('\n').is_some_and(|(first, _)| first.ends_with('\r'));
        if has_crlf { self.formatted().replace('\n', "\r\n") } else { self.formatted() }
    }

    /// A diagnostic of this plan, shown beside the text that it points at.
    pub fn render(&self, diagnostic: &Diagnostic, colour: bool) -> String {
        diagnostic.render(&self.own, colour)
    }

    /// This plan with a seed for the case that neither it nor the options have one, such as that of its lock.
    pub fn or_seed(&self, seed: Option<u64>) -> Self {
        Self { fallback_seed: seed.map(Seed::from), ..self.clone() }
    }

    /// Like [`Plan::or_seed`] with the seed of a lock. It also keeps the text that the seed was made from.
    pub fn or_seed_of(&self, lock: Option<&Lock>) -> Self {
        Self { fallback_seed: lock.and_then(Lock::whole_seed), ..self.clone() }
    }

    /// The path of the plan's lock, which is the plan's path with `.lock` added. A plan from text has no such path.
    pub fn lock_path(&self) -> Option<PathBuf> {
        self.path().map(|path| path.with_added_extension("lock"))
    }

    /// The path of the plan's commitment, which is the plan's path with `.commit` added.
    pub fn commitment_path(&self) -> Option<PathBuf> {
        self.path().map(|path| path.with_added_extension("commit"))
    }

    /// An error that shows these diagnostics beside the text.
    pub fn error(&self, diagnostics: Vec<Diagnostic>) -> Error {
        Error::new(&Origins::new(self.own.clone()), diagnostics)
    }
}
