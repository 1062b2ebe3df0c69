//! `inspect`, `save` and `assert`.

use std::path::{Component, Path, PathBuf};

use super::Checker;
use super::arguments::Bound;
use super::expression::Names;
use super::typed::{Action, Content, Inspection, Output, Stage};
use crate::diagnostic::wording::join;
use crate::diagnostic::{Code, Span};
use crate::formula::Variable;
use crate::frame::write::Format;
use crate::frame::{Reading, Spread, locate};
use crate::syntax::ast::{Expr, ExprKind, Name};

fn word(name: &Name) -> Expr {
    Expr { kind: ExprKind::Text(name.text.clone()), span: name.span }
}

/// Where a path leads, through links and `..`, even if its last parts do not exist yet.
fn destination(path: &Path) -> PathBuf {
    let mut resolved: PathBuf = PathBuf::new();
    for part in std::path::absolute(path).unwrap_or_else(|_| path.to_owned()).components() {
        match part {
            Component::ParentDir => drop(resolved.pop()),
            _ => resolved.push(part),
        }
        resolved = resolved.canonicalize().unwrap_or(resolved);
    }
    resolved
}

impl Checker<'_> {
    pub(super) fn inspect(&self, what: &Name) -> Option<Action> {
        Some(Action::Inspect(
            match self.choice(&word(what), &["probabilities", "allocation", "balance"].map(|name| (name, name)))? {
                "probabilities" => Inspection::Probabilities,
                "allocation" => Inspection::Allocation,
                _ => self.balance().or_else(|| {
                    if self.stages.iter().all(Option::is_some) && !self.stages.is_empty() {
                        self.error(
                            Code::Misfit,
                            "the design has no variables to be balanced on",
                            "select by `cube(COLS)`, or use `estimate total of COL`",
                            what.span,
                        );
                    }
                    None
                })?,
            },
        ))
    }

    /// The balancing variables of the first stage that has any, or else its cut and size variables.
    fn balance(&self) -> Option<Inspection> {
        let variables = |stage: &Stage| match stage.selection.method.variables() {
            [] => stage.strata.cut_variable().into_iter().chain(&stage.selection.size).cloned().collect(),
            own => own.to_vec(),
        };
        let found: Option<(usize, Vec<Variable>)> =
            self.stages.iter().flatten().map(variables).enumerate().find(|stage| !stage.1.is_empty());
        found.map(|(stage, variables)| Inspection::Balance(stage, variables))
    }

    pub(super) fn save(&mut self, what: &Name, path: &Expr, options: &Bound<'_>) -> Option<Action> {
        let contents: [(&str, Option<Content>); 7] = [
            ("frame", Some(Content::Frame)),
            ("sample", Some(Content::Sample)),
            ("strata", Some(Content::Strata)),
            ("estimates", Some(Content::Estimates)),
            ("replicates", Some(Content::Replicates)),
            ("scales", Some(Content::Scales)),
            ("report", None),
        ];
        let (content, title, span): (Option<Option<Content>>, Option<String>, Span) =
            (self.choice(&word(what), &contents), self.text(path), options.span);
        match what.text.as_str() {
            "strata" if self.draft.has_strata() => self.steps.push((Action::Stratify(self.draft.strata.clone()), span)),
            "sample" if self.is_listed() => self.error(
                Code::Order,
                "nothing has been drawn from the listing",
                "move this above its `frame`, or below its `select`",
                span,
            ),
            "sample" | "strata" => self.require_sample(&format!("save {what}"), span),
            "replicates" | "scales" if !self.has_replicates => {
                self.error(
                    Code::Order,
                    "no estimate has replicate weights yet",
                    "put an `estimate .. with jackknife` or `with bootstrap` before it",
                    span,
                );
            }
            "estimates" => self.require_estimate("save estimates", span),
            _ => {}
        }
        let (content, title): (Option<Content>, String) = (content?, title?);
        let guards: Option<bool> = options
            .get("guard")
            .and_then(|guard| self.choice(guard, &[("true", true), ("false", false), ("on", true), ("off", false)]));
        let format: Option<Format> = Format::of(Path::new(&title)).map(|format| match format {
            Format::Delimited { delimiter, .. } => Format::Delimited { delimiter, guards: guards.unwrap_or(true) },
            typed => typed,
        });
        let is_page: bool = [".html", ".htm"].iter().any(|extension| title.to_lowercase().ends_with(extension));
        if if content.is_some() { format.is_none() } else { !is_page } {
            let known: String = if content.is_some() {
                format!("one of {}", join(Format::EXTENSIONS.iter().map(|known| format!(".{}", known.0))))
            } else {
                ".html".to_owned()
            };
            self.error(
                Code::Argument,
                format!("the name \"{title}\" gives no format to write"),
                format!("end the name in {known}"),
                path.span,
            );
            return None;
        }
        Some(Action::Save(Output {
            table: content.zip(format),
            balance: self.balance().filter(|_| content.is_none()),
            path: locate(self.environment.folder, &title),
            title,
            span: path.span,
        }))
    }

    /// No output may replace the plan, an input or another output.
    pub(super) fn check_outputs(&self) {
        let Some(files) = &self.environment.files else { return };
        let outputs = self
            .steps
            .iter()
            .filter_map(|(action, _)| if let Action::Save(output) = action { Some(output) } else { None });
        if files.forbidden {
            let help: &str = "read the results from the outcome, or allow file access in the options";
            return outputs.for_each(|output| {
                self.error(Code::Unwritable, format!("writing {} is forbidden", output.title), help, output.span)
            });
        }
        let inputs = self.inputs.borrow();
        let read =
            inputs.iter().filter_map(|input| input.path.as_deref()).map(|path| (path, "is an input of the plan"));
        let own = self.environment.plan.map(|path| (path, "is the plan itself"));
        let mut taken: Vec<(PathBuf, &str)> = read.chain(own).map(|(path, role)| (destination(path), role)).collect();
        let spreads: Vec<Spread> = inputs.iter().filter_map(|input| Spread::of(input.path.as_deref()?)).collect();
        for output in outputs {
            let path: PathBuf = destination(&output.path);
            let takes =
                |spread: &Spread| path.strip_prefix(destination(&spread.folder)).is_ok_and(|own| spread.takes(own));
            if spreads.iter().any(takes) {
                let message = format!("{} would be among the files that the plan reads", output.title);
                self.error(Code::Unwritable, message, "save it in another folder", output.span);
            }
            let is_same = |other: &Path| other == path || same_file::is_same_file(other, &path).unwrap_or(false);
            match taken.iter().find(|(other, _)| is_same(other)) {
                Some((_, role)) => self.error(
                    Code::Unwritable,
                    format!("{} {role}", output.title),
                    "save under another name",
                    output.span,
                ),
                None => taken.push((path, "is saved twice")),
            }
        }
    }

    fn require_estimate(&self, what: &str, span: Span) {
        if !self.has("estimate") {
            self.error(
                Code::Order,
                format!("`{what}` needs an estimate"),
                "put an `estimate` statement before it",
                span,
            );
        }
    }

    pub(super) fn assert(&self, condition: &Expr) -> Action {
        let variable: Variable =
            self.variable_in(condition, Reading::Flag, Names::Locals(&["N", "n", "estimate", "se", "cv"]));
        for used in variable.formula.columns() {
            match used.name.as_str() {
                "n" => self.require_sample("n", used.span),
                "estimate" | "se" | "cv" => self.require_estimate(&used.name, used.span),
                _ => {}
            }
        }
        Action::Assert(variable)
    }
}
