//! What a statement is compared with: a plan in a file, that plan with other constants, or an earlier survey.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};

use crate::check::named_files::{LinkedPlan, has_circle};
use crate::check::surveys::is_rule;
use crate::check::{Checker, Environment, Expansion, expand};
use crate::diagnostic::{Code, Diagnostic, PlanText, Result, join};
use crate::frame::read_text;
use crate::ir::Relation;
use crate::storage::Storage;
use crate::syntax::ast::{Argument, Call, Expr, ExprKind};
use crate::{limits, syntax};

/// Another plan, before it is checked. It has only the statements that bear on its sample and on what may be published.
pub struct Target {
    pub title: String,
    pub relation: Relation,
    pub expansion: Expansion,
    pub settings: IndexMap<String, String>,
}

impl Checker<'_> {
    /// There is no result after an error, or when only the text is checked.
    pub(super) fn comparison_target(&mut self, value: &Expr) -> Option<Target> {
        if let Some(call) = value.call_of("survey") {
            return self.survey_target(call);
        }
        let Some(call) = value.call_of("plan") else { return self.file_target(value, &[], Relation::File) };
        match call.arguments.split_first() {
            Some((Argument { name: None, value, .. }, rest)) if rest.iter().all(|it| it.name.is_some()) => {
                self.file_target(value, rest, Relation::Variant)
            }
            _ => {
                let help = "the form is: plan(\"PATH\", NAME=VALUE)";
                self.fail(Code::Argument, "`plan` takes a path, and then constants by name", help, call.span)
            }
        }
    }

    fn survey_target(&self, call: &Call) -> Option<Target> {
        let [Argument { name: None, value, .. }] = &call.arguments[..] else {
            return self.fail(Code::Argument, "`survey` takes one name", "the form is: survey(NAME)", call.span);
        };
        let (name, statements) = self.earlier_survey(value, call.span)?;
        let expansion = Expansion { statements, origins: self.origins.clone(), ..Expansion::default() };
        let settings = self.environment.settings.clone();
        Some(Target { title: format!("survey {name}"), relation: Relation::Survey, expansion, settings })
    }

    fn file_target(&mut self, path: &Expr, constants: &[Argument], relation: Relation) -> Option<Target> {
        let mut title: String = self.text(path)?;
        let location: PathBuf = self.locate(&title, path.span);
        let storage: Storage = self.environment.files.as_ref()?.storage.clone();
        let text = self.other_text(&title, &location, &storage, relation);
        let text: String = text.map_err(|fault| self.report(fault.at(path.span))).ok()?;
        let mut settings: IndexMap<String, String> = IndexMap::new();
        for Argument { name, value, .. } in constants {
            let is_column = matches!(&value.kind, ExprKind::Name(name) if self.has_column(name));
            let written =
                if is_column { value.to_string() } else { self.value(value).literal(value.span)?.to_string() };
            settings.extend(name.iter().map(|name| (name.text.clone(), written.clone())));
        }
        if !settings.is_empty() {
            title += &format!(" with {}", join(settings.iter().map(|(name, value)| format!("{name} = {value}"))));
        }
        // A plan that is compared with itself differs only in the constants that the statement names.
        if self.origins.own.path.as_ref().is_some_and(|own| storage.is_same_file(own, &location)) {
            settings = self.environment.settings.clone().into_iter().chain(settings).collect();
        }
        let (statements, faults) = syntax::parse_source(&text, self.plan.sources.id_for(&title, &location));
        let files = self.environment.files.as_deref_mut();
        let environment = Environment { files, settings: settings.clone(), ..Environment::default() };
        let mut expansion = expand(&Arc::new(PlanText { path: Some(location), text }), &statements, environment);
        expansion.faults.splice(0..0, faults);
        expansion.statements.retain(|statement| statement.shapes_sample() || is_rule(statement));
        Some(Target { title, relation, expansion, settings })
    }

    fn other_text(&self, title: &str, location: &Path, storage: &Storage, relation: Relation) -> Result<String> {
        if storage.is_forbidden() {
            let help = "allow file access in the options";
            return Err(Diagnostic::new(Code::Unreadable, format!("reading {title} is forbidden"), help));
        }
        let link =
            |title: &str, path: &Path| LinkedPlan { title: title.to_owned(), destination: storage.destination(path) };
        let mut trail: Vec<LinkedPlan> = self.origins.own.path.iter().map(|path| link("this plan", path)).collect();
        trail.push(link(title, location));
        if relation == Relation::File && has_circle(storage, &mut trail, &mut IndexSet::new()) {
            let names: Vec<&str> = trail.iter().map(|plan| plan.title.as_str()).collect();
            let message =
                format!("a plan refers to itself: {} refers to {}", names[0], names[1..].join(", which refers to "));
            return Err(Diagnostic::new(Code::Order, message, "let each plan refer only to earlier plans"));
        }
        read_text(storage, location, limits::PLAN_BYTES)
    }
}
