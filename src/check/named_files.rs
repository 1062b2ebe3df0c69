//! The files that a plan's text names as inputs, and the rule that no output may replace one.
//!
//! A run does not open them all: `--partial` ends it early, `--frame` and tables in memory stand in for files, and only a
//! part of another plan is needed. They are still the user's data, so nothing may be written over them.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};

use super::constants::Constant;
use super::inputs::GivenFrame;
use super::{Checker, Environment, Expansion, expand};
use crate::catalogue::Keyword;
use crate::diagnostic::{Code, PlanText};
use crate::formula::Formula;
use crate::frame::{Files, read_text};
use crate::ir::Output;
use crate::limits;
use crate::storage::{Spread, Storage};
use crate::syntax::ast::Statement;
use crate::syntax::{self, FileRole};

/// A file, a folder or a pattern that a plan reads.
pub struct NamedFile {
    /// The path as the plan writes it.
    pub title: String,
    pub path: PathBuf,
    pub role: FileRole,
}

impl NamedFile {
    /// Whether this is a folder or a pattern, and a file at `path` is read as a part of it.
    pub fn takes_in(&self, storage: &Storage, path: &Path) -> bool {
        let Some(spread) = Spread::of(storage, &self.path) else { return false };
        let folder: PathBuf = storage.destination(&spread.folder);
        storage.destination(path).strip_prefix(folder).is_ok_and(|relative| spread.takes(relative))
    }

    /// Whether writing to `path` would change what is read.
    pub fn is_changed_by(&self, storage: &Storage, path: &Path) -> bool {
        storage.is_same_file(&self.path, path) || self.takes_in(storage, path)
    }
}

/// The inputs that the statements themselves name. `settings` override their constants.
fn direct_inputs(expansion: &Expansion, settings: IndexMap<String, String>) -> Vec<NamedFile> {
    let statements: &[Statement] = &expansion.statements;
    let mut checker = Checker::new(expansion, Environment { settings, ..Environment::default() });
    for statement in statements.iter().filter(|statement| statement.is(Keyword::Let)) {
        checker.statement(statement);
    }
    let included =
        |path: &PathBuf| NamedFile { title: path.display().to_string(), path: path.clone(), role: FileRole::Include };
    let mut files: Vec<NamedFile> = expansion.include_paths.iter().map(included).collect();
    for named in statements.iter().flat_map(Statement::paths) {
        // Lists are at most two deep.
        for item in checker.value(named.expr).items().iter().flat_map(Constant::items) {
            if let Constant::Single(Formula::Text(title)) = item {
                let path: PathBuf = checker.locate(title, named.expr.span);
                files.push(NamedFile { title: title.clone(), path, role: named.role });
            }
        }
    }
    files
}

/// The inputs that the plan in this file names itself. A plan that cannot be read has none.
fn inputs_of_file(storage: &Storage, path: &Path) -> Vec<NamedFile> {
    // A pipe or a device is left for the check of the statement that names it.
    let text =
        storage.is_file(path).then(|| read_text(storage, path, limits::PLAN_BYTES).ok()).flatten().unwrap_or_default();
    let statements: Vec<Statement> = syntax::parse(&text).0;
    let mut files = Files::new(storage.clone());
    let environment = Environment { files: Some(&mut files), ..Environment::default() };
    let plan = Arc::new(PlanText { path: Some(path.to_owned()), text });
    direct_inputs(&expand(&plan, &statements, environment), IndexMap::new())
}

/// The inputs of a plan, and the inputs of all the plans that it refers to, directly or through others.
pub fn named_inputs(storage: &Storage, expansion: &Expansion, settings: &IndexMap<String, String>) -> Vec<NamedFile> {
    let mut files: Vec<NamedFile> = direct_inputs(expansion, settings.clone());
    let mut followed: IndexSet<PathBuf> = IndexSet::new();
    let mut next: usize = 0;
    while let Some(file) = files.get(next) {
        next += 1;
        if matches!(file.role, FileRole::Plan | FileRole::Variant) && followed.insert(storage.destination(&file.path)) {
            files.extend(inputs_of_file(storage, &file.path));
        }
    }
    files
}

/// One plan in a chain of references.
pub struct LinkedPlan {
    /// The path as the plan before it writes it.
    pub title: String,
    pub destination: PathBuf,
}

/// Follows the references from the last plan of `trail`, and returns whether one leads back into the trail. The trail
/// then ends with the plan that occurs twice. The plans in `cleared` have been followed already.
pub fn has_circle(storage: &Storage, trail: &mut Vec<LinkedPlan>, cleared: &mut IndexSet<PathBuf>) -> bool {
    let Some((last, before)) = trail.split_last() else { return false };
    if before.iter().any(|earlier| earlier.destination == last.destination) {
        return true;
    }
    if trail.len() > limits::CHAINED_PLANS || !cleared.insert(last.destination.clone()) {
        return false;
    }
    for next in inputs_of_file(storage, &last.destination).into_iter().filter(|file| file.role == FileRole::Plan) {
        trail.push(LinkedPlan { title: next.title, destination: storage.destination(&next.path) });
        if has_circle(storage, trail, cleared) {
            return true;
        }
        trail.pop();
    }
    false
}

impl Checker<'_> {
    /// No output may replace the plan, an input or another output.
    pub(super) fn check_outputs(&self, expansion: &Expansion) {
        let Some(files) = &self.environment.files else { return };
        let outputs: Vec<&Output> = self.plan.outputs().collect();
        let storage = &files.storage;
        if storage.is_forbidden() {
            let help = "read the results from the outcome, or allow file access in the options";
            for output in outputs {
                self.error(Code::Unwritable, format!("writing {} is forbidden", output.title), help, output.span);
            }
            return;
        }
        if outputs.is_empty() {
            return;
        }
        let mut inputs: Vec<NamedFile> = named_inputs(storage, expansion, &self.environment.settings);
        if let Some(GivenFrame::File(path)) = self.environment.frame {
            inputs.push(NamedFile { title: path.display().to_string(), path: path.clone(), role: FileRole::Table });
        }
        let opened: Vec<PathBuf> = self.inputs.borrow().iter().filter_map(|input| input.path.clone()).collect();
        // The files of a plan that is run with other constants are known only from its check.
        for path in &opened {
            if inputs.iter().all(|input| input.path != *path) {
                inputs.push(NamedFile { title: path.display().to_string(), path: path.clone(), role: FileRole::Table });
            }
        }
        // The name of a table in memory need not be a file at all, so it protects only a file that is there.
        let is_stood_in_for = |input: &NamedFile| {
            !opened.contains(&input.path)
                && (files.is_given(&input.title) || (input.role == FileRole::Frame && self.environment.frame.is_some()))
        };
        let mut saved: Vec<PathBuf> = Vec::new();
        for output in outputs {
            let refuse = |reason: &str, help: &str| {
                self.error(Code::Unwritable, format!("{} {reason}", output.title), help, output.span);
            };
            let path = storage.destination(&output.path);
            let is_same =
                |other: &PathBuf| *other == path || (storage.is_file(&path) && storage.is_same_file(other, &path));
            let mut at_risk = inputs.iter().filter(|input| storage.exists(&path) || !is_stood_in_for(input));
            if at_risk.clone().any(|input| input.takes_in(storage, &path)) {
                refuse("would be among the files that the plan reads", "save it in another folder");
            } else if self.origins.own.path.as_ref().is_some_and(|plan| storage.is_same_file(plan, &path)) {
                refuse("is the plan itself", "save under another name");
            } else if at_risk.any(|input| storage.is_same_file(&input.path, &path)) {
                refuse("is an input of the plan", "save under another name");
            } else if saved.iter().any(is_same) {
                let in_loop = "make the name differ from turn to turn with `concat`, or save after the loop";
                refuse(
                    "is saved twice",
                    if self.origins.turns(output.span).is_empty() { "save under another name" } else { in_loop },
                );
            }
            saved.push(path);
        }
    }
}
