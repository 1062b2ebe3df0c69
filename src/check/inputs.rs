//! The tables that a plan reads.

use std::path::PathBuf;
use std::sync::Arc;

use indexmap::IndexMap;

use super::arguments::Bound;
use super::{Checker, Columns};
use crate::catalogue::Keyword;
use crate::diagnostic::{Code, Span};
use crate::formula::{Variable, chosen_rows};
use crate::frame::{Frame, ReadOptions, Reading, Source, Use};
use crate::ir::{Action, Content, Form, Input, InputId, Link, LinkKey, Output, RowChoice, Subject, Weighting};
use crate::limits;
use crate::sampling::estimation::IntervalForm;
use crate::storage::STANDARD_INPUT;
use crate::syntax::ast::{Argument, Expr, ExprKind, KeyNames, Kind, Name, Statement};

/// A frame that replaces the frame that the plan names.
#[derive(Clone, Debug)]
pub enum GivenFrame {
    File(PathBuf),
    Memory(Frame),
}

impl Checker<'_> {
    /// The frame of a plan that names none.
    pub(super) fn implied_frame(&mut self) {
        let input: Input = self.given_frame(&ReadOptions::default(), Span::default()).unwrap_or_default();
        let input: InputId = self.add_visible(input);
        self.plan.push(Action::Frame { input, id: None, count: None }, Span::default());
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
        let input: InputId = self.add_visible(input);
        let id: Option<Variable> = options.get("id").map(|id| self.id(id));
        let count: Option<Variable> = options.get("count").map(|count| self.variable(count, Reading::Number));
        self.is_counted = count.is_some();
        Action::Frame { input, id, count }
    }

    fn id(&self, id: &Expr) -> Variable {
        self.variable(id, if matches!(id.kind, ExprKind::Name(_)) { Reading::Key } else { Reading::Any })
    }

    pub(super) fn listing(&mut self, source: &Expr, on: &[KeyNames], options: &Bound<'_>) -> Action {
        self.require_arrival(source);
        let (input, keys) = self.matched_file(source, on, options);
        self.forget_earlier_tables();
        let allows_empty = self.choice(options.get("unlisted"), &[("empty", true), ("error", false)]) == Some(true);
        let id: Option<Variable> = options.get("id").map(|id| self.id(id));
        Action::Listing { above: self.survey(), input, id, link: Link { keys, allows_empty } }
    }

    pub(super) fn join(&mut self, path: &Expr, on: &[KeyNames], options: &Bound<'_>) -> Action {
        let (input, keys) = self.join_columns(path, on, options);
        let allows_empty = self.choice(options.get("unmatched"), &[("missing", true), ("error", false)]) == Some(true);
        let survey = if let Subject::Survey(survey) = self.plan.subject { Some(survey) } else { None };
        Action::Join { table: self.table(), survey, input, link: Link { keys, allows_empty } }
    }

    pub(super) fn exclude(&mut self, path: &Expr, on: &[KeyNames], options: &Bound<'_>) -> Action {
        let columns: Columns = self.columns.clone();
        let (input, keys) = self.matched_file(path, on, options);
        self.columns = columns;
        Action::Exclude { table: self.table(), input, link: Link { keys, allows_empty: true } }
    }

    /// Joins a file that has at most one row for each row of the table.
    pub(super) fn join_columns(
        &mut self,
        path: &Expr,
        on: &[KeyNames],
        options: &Bound<'_>,
    ) -> (InputId, Vec<LinkKey>) {
        let table_names: Vec<String> = self.column_names();
        let derived: IndexMap<String, Reading> = self.columns.derived.clone();
        let (input, mut keys) = self.matched_file(path, on, options);
        for key in keys.iter_mut().filter(|key| key.has_two_names() && table_names.contains(&key.later.name)) {
            key.is_hidden = true;
            self.columns.derived.extend(derived.get(&key.later.name).map(|&kind| (key.later.name.clone(), kind)));
        }
        self.note_keys(input, &keys);
        (input, keys)
    }

    pub(super) fn note_keys(&mut self, input: InputId, keys: &[LinkKey]) {
        for key in keys {
            if key.is_hidden {
                self.columns.hidden.push((input, key.later.name.clone()));
            } else if !key.has_two_names() {
                self.columns.keys.push((input, key.later.name.clone()));
            }
        }
    }

    /// Adds a file with only the rows that `rows=` chooses. The condition sees only the columns of that file.
    pub(super) fn add_chosen_rows(&mut self, file: Input, options: &Bound<'_>) -> InputId {
        let id: InputId = self.add_visible(file);
        self.design_columns.clear();
        let Some(condition) = options.get("rows") else { return id };
        let all: Columns = std::mem::replace(&mut self.columns, Columns { visible: vec![id], ..Columns::default() });
        let condition: Variable = self.variable(condition, Reading::Flag);
        self.columns = all;
        let input: &mut Input = &mut self.inputs.get_mut()[id];
        // So far these are the columns of the condition, which are read from all the rows.
        input.uses.clear();
        let file: Option<Arc<Source>> = input.source.take();
        input.rows = Some(RowChoice { file: file.clone(), condition: condition.clone() });
        input.source =
            file.map(|file| file.subset(format!("{condition:?}"), move |file| chosen_rows(&condition, file)));
        id
    }

    /// Reports an error if a file from the field is not there.
    pub(super) fn require_arrival(&self, source: &Expr) {
        let may_read = self.environment.files.as_ref().is_some_and(|files| !files.storage.is_forbidden());
        if let Some(title) = self.missing_file(source).filter(|_| may_read) {
            let help = if self.is_other_plan {
                "check the path; to compare two plans, samplan needs all the files of both"
            } else {
                "check the path; if the fieldwork is still to come, use --partial to run the plan up to this statement"
            };
            self.error(Code::Unreadable, format!("cannot read {title}: there is no such file"), help, source.span);
        }
    }

    /// Adds a file whose rows are matched to the table's on these columns, which both must have.
    fn matched_file(&mut self, source: &Expr, on: &[KeyNames], options: &Bound<'_>) -> (InputId, Vec<LinkKey>) {
        let earlier: Vec<Use> = on.iter().map(|key| self.key(&key.in_table)).collect();
        let input: Input =
            if self.has_error_in(source.span) { Input::default() } else { self.file(source, &self.reading(options)) };
        let input: InputId = self.add_chosen_rows(input, options);
        let all: Columns = std::mem::replace(&mut self.columns, Columns { visible: vec![input], ..Columns::default() });
        let mut keys: Vec<LinkKey> = Vec::new();
        for (earlier, key) in earlier.into_iter().zip(on) {
            let name: &Name = key.in_file.as_ref().unwrap_or(&key.in_table);
            keys.push(LinkKey { earlier, later: self.column(&name.text, Reading::Any, name.span), is_hidden: false });
        }
        self.columns = all;
        // The new file's columns hide the derived ones of the same name.
        if let Some(source) = self.source(input) {
            self.columns.derived.retain(|name, _| !source.has_exactly(name));
        }
        (input, keys)
    }

    /// The name of the file at `path`, if that file is not there.
    fn missing_file(&self, path: &Expr) -> Option<String> {
        let title: String = self.quietly(|| self.text(path))?;
        self.environment.files.as_ref()?.lacks(&self.locate(&title, path.span), &title).then_some(title)
    }

    /// Whether a partial run ends before this statement.
    pub(super) fn waits_for(&self, statement: &Statement) -> bool {
        let path: &Expr = match &statement.kind {
            Kind::Observe { path, .. } => path,
            Kind::Frame { source, on } if !on.is_empty() => source,
            _ => return false,
        };
        let Some(title) = self.missing_file(path).filter(|_| self.environment.partial) else { return false };
        let message = format!("{title} does not exist yet, so the run ends here");
        self.error(Code::Partial, message, "run the plan again when the file has arrived", statement.span);
        true
    }

    fn given_frame(&mut self, options: &ReadOptions, span: Span) -> Option<Input> {
        Some(match self.environment.frame? {
            GivenFrame::File(path) => self.open(path.clone(), path.display().to_string(), options, span),
            GivenFrame::Memory(frame) => {
                let held = self.environment.files.as_deref_mut().map(|files| files.hold(frame, None, options));
                let source = held.and_then(|held| held.map_err(|error| self.report(error)).ok());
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
                let help = "the form is: frame units(N=400)";
                self.fail(Code::Argument, "`units` takes the one argument `N`", help, span)
            }
        };
        let source = rows.zip(self.environment.files.as_deref_mut()).map(|(rows, files)| files.numbered(rows));
        Input { title: format!("units(N={})", rows.unwrap_or(0)), source, span, is_numbered: true, ..Input::default() }
    }

    pub(super) fn file(&mut self, path: &Expr, options: &ReadOptions) -> Input {
        let Some(title) = self.text(path) else { return Input::default() };
        self.open(self.locate(&title, path.span), title, options, path.span)
    }

    fn open(&mut self, path: PathBuf, title: String, options: &ReadOptions, span: Span) -> Input {
        let title = if title == STANDARD_INPUT { "standard input".to_owned() } else { title };
        let opened = self.environment.files.as_deref_mut().map(|files| files.open(&path, &title, options));
        let source = opened.and_then(|opened| opened.map_err(|error| self.report(error.at(span))).ok());
        // A table that is given under this name leaves the file alone.
        let is_given = self.environment.files.as_ref().is_some_and(|files| files.is_given(&title));
        Input { title, path: (!is_given).then_some(path), source, span, ..Input::default() }
    }

    /// Adds a file of sizes, totals or scales. Any of its columns may be used, so their names must differ.
    pub(super) fn add_input(&self, input: Input) -> InputId {
        if let Some(source) = &input.source
            && let Some(fault) = source.names_given_twice().next().and_then(|name| source.ambiguity(name))
        {
            self.report(fault.advising("rename one of them").at(input.span));
        }
        self.push_input(input)
    }

    pub(super) fn push_input(&self, input: Input) -> InputId {
        self.inputs.borrow_mut().push(input);
        self.inputs.borrow().len() - 1
    }

    /// Whether a plan that reads its sample from a file takes anything from the frame.
    fn uses_frame(&self) -> bool {
        self.plan.all_actions().any(|action| match action {
            // Beside a file of totals the frame gives at most the population size, which a `frame` statement asks for.
            Action::Weigh { weighting: Weighting::Calibration(plan), .. } => {
                plan.totals.is_empty() || self.outline.has_frame
            }
            Action::Estimate { request, .. } => {
                let query = &request.query;
                let is_exact = query.interval.form == Some(IntervalForm::Exact);
                is_exact || query.auxiliary.is_some() || query.calibration.is_some() || query.needs_population()
            }
            Action::Save(Output { form: Form::Table(Content::Frame(_), _), .. }) => {
                let mut before_sample =
                    self.plan.all_actions().take_while(|action| !matches!(action, Action::Read { .. }));
                before_sample.any(|action| matches!(action, Action::Save(_)))
            }
            _ => false,
        })
    }

    /// `--frame` is easily taken to replace the file of `sample`, and the estimates are then of the wrong data.
    pub(super) fn check_given_frame(&self, statements: &[Statement]) {
        let Some(frame) = self.environment.frame else { return };
        let Some(sample) = statements.iter().find(|statement| statement.is(Keyword::Sample)) else { return };
        let is_cut_short = self.diagnostics.borrow().iter().any(|diagnostic| diagnostic.code == Code::Partial);
        if self.faults() > 0 || is_cut_short || self.uses_frame() {
            return;
        }
        let (name, help) = match frame {
            GivenFrame::File(path) => (
                format!("the frame {}", path.display()),
                "to choose the sample's file for each run, make its path a constant with `let`, and change the \
                 constant with `--set`",
            ),
            GivenFrame::Memory(_) => (
                "the frame that was given".to_owned(),
                "to use your table as the sample, pass it in `tables`, under the path that `sample` names",
            ),
        };
        let message = format!(
            "{name} is not used: it does not replace the file of `sample`, and the plan reads none of its values"
        );
        self.error(Code::NoEffect, message, help, sample.span);
    }
}
