//! Finding a plan that refers to itself, directly or through others.

use std::path::{Path, PathBuf};

use indexmap::IndexSet;

use crate::catalogue::Keyword;
use crate::check::outputs::destination;
use crate::check::{Checker, Environment};
use crate::frame::read_text;
use crate::syntax::ast::{self, Statement};
use crate::{limits, syntax};

/// The plans that a plan's file refers to, as they are written and where they lead. One that cannot be read has none.
fn references(path: &Path) -> Vec<(String, PathBuf)> {
    let statements: Vec<Statement> =
        read_text(path, limits::PLAN_BYTES).map(|text| syntax::parse(&text).0).unwrap_or_default();
    let mut checker =
        Checker { environment: Environment { plan: Some(path), ..Environment::default() }, ..Checker::default() };
    let mut titles: Vec<String> = Vec::new();
    for statement in &statements {
        if statement.is(Keyword::Let) {
            checker.statement(statement);
        }
        let refers =
            |own: &&ast::Argument| own.name.as_ref().is_some_and(|name| ["since", "with"].contains(&&*name.text));
        titles.extend(statement.options.iter().filter(refers).filter_map(|option| checker.text(&option.value)));
    }
    titles.into_iter().map(|title| (title.clone(), destination(&checker.environment.locate(&title)))).collect()
}

/// Follows the references from the last plan of `trail`. True if one leads back into it, which then ends with that one.
pub fn has_circle(trail: &mut Vec<(String, PathBuf)>, cleared: &mut IndexSet<PathBuf>) -> bool {
    let Some(((_, path), before)) = trail.split_last() else { return false };
    let path: PathBuf = path.clone();
    if before.iter().any(|(_, earlier)| *earlier == path) {
        return true;
    }
    if trail.len() > limits::CHAINED_PLANS || !cleared.insert(path.clone()) {
        return false;
    }
    for next in references(&path) {
        trail.push(next);
        if has_circle(trail, cleared) {
            return true;
        }
        trail.pop();
    }
    false
}
