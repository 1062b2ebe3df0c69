//! The frame and its columns.

use std::path::PathBuf;
use std::sync::Arc;

use super::Checker;
use super::arguments::Bound;
use super::expression::Names;
use super::typed::{Action, Input, Link};
use crate::diagnostic::wording::suggest;
use crate::diagnostic::{Code, Result, Span};
use crate::formula::{Formula, Variable};
use crate::frame::{ReadOptions, Reading, STANDARD_INPUT, Source, Use, exists, locate};
use crate::limits;
use crate::syntax::ast::{Argument, Expr, ExprKind, Kind, Name, Statement};

/// A frame that takes the place of the plan's own.
#[derive(Clone, Debug)]
pub enum GivenFrame {
    File(PathBuf),
    Memory(Result<Arc<Source>>),
}

impl Checker<'_> {
    /// The frame of a plan that names none.
    pub(super) fn implied_frame(&mut self) {
        let input: Input = self.given_frame(&ReadOptions::default(), Span::default()).unwrap_or_default();
        let input: usize = self.add_visible(input);
        self.steps.push((Action::Frame { input, id: None }, Span::default()));
    }

    pub(super) fn frame(&mut self, source: &Expr, options: &Bound<'_>) -> Action {
        let reading: ReadOptions = self.reading(options);
        let input: Input = match (self.given_frame(&reading, source.span), &source.kind) {
            (Some(given), _) => given,
            (None, ExprKind::Call(call)) if call.name.text == "units" => {
                self.refuse_reading(options);
                self.numbered(&call.arguments, call.span)
            }
            (None, _) => self.file(source, &reading),
        };
        let input: usize = self.add_visible(input);
        Action::Frame { input, id: options.get("id").map(|id| self.id(id)) }
    }

    fn id(&self, id: &Expr) -> Variable {
        self.variable(id, if matches!(id.kind, ExprKind::Name(_)) { Reading::Key } else { Reading::Any })
    }

    pub(super) fn listing(&mut self, source: &Expr, on: &[Name], options: &Bound<'_>) -> Action {
        let (input, keys): (usize, Vec<(Use, Use)>) = self.joined(source, on, options);
        let allows_empty: bool =
            options.get("unlisted").and_then(|rule| self.choice(rule, &[("empty", true), ("error", false)]))
                == Some(true);
        Action::Listing { input, id: options.get("id").map(|id| self.id(id)), link: Link { keys, allows_empty } }
    }

    /// Adds a file whose rows are matched to the table's on these columns, which both must have.
    pub(super) fn joined(&mut self, source: &Expr, on: &[Name], options: &Bound<'_>) -> (usize, Vec<(Use, Use)>) {
        let earlier: Vec<Use> = on.iter().map(|key| self.column(&key.text, Reading::Any, key.span)).collect();
        if let Some(title) = self.awaited(source) {
            let help: &str =
                "check the path; if the fieldwork is still to come, `samplan run --partial` runs the plan up to here";
            self.error(Code::Unreadable, format!("cannot read {title}: there is no such file"), help, source.span);
        }
        let input: Input =
            if self.has_error_in(source.span) { Input::default() } else { self.file(source, &self.reading(options)) };
        let input: usize = self.add_visible(input);
        let hidden = (std::mem::replace(&mut self.visible, vec![input]), std::mem::take(&mut self.derived));
        let later: Vec<Use> = on.iter().map(|key| self.column(&key.text, Reading::Any, key.span)).collect();
        (self.visible, self.derived) = hidden;
        // The new file's columns hide the derived ones of the same name.
        self.derived.retain(|name, _| {
            self.inputs.borrow()[input].source.as_ref().is_none_or(|source| !source.has_exactly(name))
        });
        (input, earlier.into_iter().zip(later).collect())
    }

    /// The name of a file that is not there.
    fn awaited(&self, path: &Expr) -> Option<String> {
        let may_look: bool = self.environment.files.as_ref().is_some_and(|files| !files.forbidden);
        let earlier = self.diagnostics.take();
        let title: Option<String> = self.text(path);
        self.diagnostics.replace(earlier);
        title.filter(|title| may_look && title != STANDARD_INPUT && !exists(&locate(self.environment.folder, title)))
    }

    /// Whether a partial run ends before this statement.
    pub(super) fn waits_for(&self, statement: &Statement) -> bool {
        let path: &Expr = match &statement.kind {
            Kind::Observe { path, .. } => path,
            Kind::Frame { source, on } if !on.is_empty() => source,
            _ => return false,
        };
        let Some(title) = self.awaited(path).filter(|_| self.environment.partial) else { return false };
        self.error(
            Code::Partial,
            format!("{title} does not exist yet, so the run ends here"),
            "run the plan again when it has come",
            statement.span,
        );
        true
    }

    fn given_frame(&mut self, options: &ReadOptions, span: Span) -> Option<Input> {
        Some(match self.environment.frame? {
            GivenFrame::File(path) => self.open(path.clone(), path.display().to_string(), options, span),
            GivenFrame::Memory(source) => {
                let source: Option<Arc<Source>> = source.clone().map_err(|error| self.report(error)).ok();
                Input { title: "the frame".to_owned(), source, span, ..Input::default() }
            }
        })
    }

    fn numbered(&mut self, arguments: &[Argument], span: Span) -> Input {
        let rows: Option<usize> = match arguments {
            [Argument { name, value, .. }] if name.as_ref().is_none_or(|name| name.text == "N") => {
                self.whole(value, 1, limits::GENERATED_ROWS)
            }
            _ => {
                self.error(
                    Code::Argument,
                    "`units` takes the one argument `N`",
                    "the form is: frame units(N=400)",
                    span,
                );
                None
            }
        };
        let source: Option<Arc<Source>> =
            rows.zip(self.environment.files.as_deref_mut()).map(|(rows, files)| files.numbered(rows));
        Input { title: format!("units(N={})", rows.unwrap_or(0)), source, span, ..Input::default() }
    }

    pub(super) fn file(&mut self, path: &Expr, options: &ReadOptions) -> Input {
        let Some(title) = self.text(path) else { return Input::default() };
        self.open(locate(self.environment.folder, &title), title, options, path.span)
    }

    fn open(&mut self, path: PathBuf, title: String, options: &ReadOptions, span: Span) -> Input {
        let title: String = if title == STANDARD_INPUT { "standard input".to_owned() } else { title };
        let opened: Option<Result<Arc<Source>>> =
            self.environment.files.as_deref_mut().map(|files| files.open(&path, &title, options));
        let source: Option<Arc<Source>> =
            opened.and_then(|opened| opened.map_err(|error| self.report(error.at(span))).ok());
        Input { title, path: Some(path), source, uses: Vec::new(), span }
    }

    pub(super) fn add_input(&self, input: Input) -> usize {
        self.inputs.borrow_mut().push(input);
        self.inputs.borrow().len() - 1
    }

    /// Adds an input whose columns the plan can name from here on.
    pub(super) fn add_visible(&mut self, input: Input) -> usize {
        for name in
            input.source.iter().flat_map(|source| source.names()).filter(|name| self.constants.contains_key(*name))
        {
            self.error(
                Code::Repeated,
                format!("`{name}` is both a constant and a column of {}", input.title),
                "rename the constant",
                input.span,
            );
        }
        self.visible.push(self.add_input(input));
        self.inputs.borrow().len() - 1
    }

    pub(super) fn derive(&mut self, name: &Name, value: &Expr) -> Action {
        self.check_new_name(name);
        let variable: Variable = self.variable_in(value, Reading::Any, Names::Derivation);
        if self.frame_view.is_some() || self.sample_view.is_some() {
            let formula: Formula = variable.formula.substituted(&|name| self.derivations.get(name));
            // A chain of definitions could double in size at each step.
            self.derivations.extend(
                (formula.size() <= limits::OPERATORS_IN_STATEMENT && !formula.is_random())
                    .then(|| (name.text.clone(), formula)),
            );
        }
        let action: Action = Action::Derive(name.text.clone(), variable);
        self.derived.insert(name.text.clone(), self.kind(value, Names::Derivation));
        action
    }

    pub(super) fn check_new_name(&self, name: &Name) {
        let is_column: bool = self.column_names().contains(&name.text);
        if is_column || self.constants.contains_key(&name.text) {
            let message: String =
                format!("`{}` is already a {}", name.text, if is_column { "column" } else { "constant" });
            self.error(Code::Repeated, message, "choose another name, so that each name has one meaning", name.span);
        }
    }

    /// In any case and spacing.
    pub(super) fn has_column(&self, name: &str) -> bool {
        let has_it = |&input: &usize| {
            self.inputs.borrow()[input].source.as_ref().is_some_and(|source| source.position(name).is_some())
        };
        self.derived.contains_key(name) || self.visible.iter().any(has_it)
    }

    pub(super) fn column_names(&self) -> Vec<String> {
        let inputs = self.inputs.borrow();
        let read =
            self.visible.iter().filter_map(|&input| inputs[input].source.as_ref()).flat_map(|source| source.names());
        read.chain(self.derived.keys()).cloned().collect()
    }

    /// Whether every column is known, so that another name is certainly a mistake.
    pub(super) fn knows_all_columns(&self) -> bool {
        let may_define = |keyword: &&str| matches!(*keyword, "derive" | "let" | "frame" | "");
        let all_open: bool = self.visible.iter().all(|&input| self.inputs.borrow()[input].source.is_some());
        !self.visible.is_empty() && all_open && !self.broken.iter().any(may_define)
    }

    /// Resolves a column, and notes that its file must supply it.
    pub(super) fn column(&self, name: &str, reading: Reading, span: Span) -> Use {
        let mut used: Use = Use::new(name, reading, span);
        if self.derived.contains_key(name) {
            return used;
        }
        let source = |input: usize| self.inputs.borrow()[input].source.clone();
        let spelling = |input: usize| {
            source(input).and_then(|source| Some((input, source.names()[source.position(name)?].clone())))
        };
        let exact: Option<usize> =
            self.visible.iter().copied().rfind(|&input| source(input).is_none_or(|source| source.has_exactly(name)));
        let alike: Option<(usize, String)> = self.visible.iter().rev().find_map(|&input| spelling(input));
        if let Some((later, other)) = alike.as_ref().filter(|alike| exact.is_some_and(|input| input < alike.0)) {
            let message: String = format!(
                "`{name}` is the earlier file's column, and not `{other}` of {}",
                self.inputs.borrow()[*later].title
            );
            self.error(Code::Hidden, message, format!("write `{other}` if that one is meant"), span);
        }
        match exact.map(|input| (input, name.to_owned())).or(alike) {
            Some((input, spelled)) => {
                used.name = spelled;
                self.inputs.borrow_mut()[input].uses.push(used.clone());
            }
            None if self.knows_all_columns() => {
                let known: Vec<String> =
                    self.column_names().into_iter().chain(self.constants.keys().cloned()).collect();
                let help: String = suggest(name, &known.iter().map(String::as_str).collect::<Vec<&str>>());
                self.error(
                    Code::UnknownColumn,
                    format!(
                        "{} has no column `{name}`",
                        self.visible.last().map_or(String::new(), |&input| self.inputs.borrow()[input].title.clone())
                    ),
                    help,
                    span,
                );
            }
            None => {}
        }
        used
    }
}
