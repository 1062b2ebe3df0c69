//! Moving a plan to another folder.

use std::path::{Path, PathBuf};

use crate::short_sort;
use crate::storage::{STANDARD_INPUT, Storage};
use crate::syntax::ast::{Expr, ExprKind, Kind, Statement};
use crate::syntax::{self, quote_text};

/// Rewrites the paths of a plan, which are relative to the folder `from`, to be relative to the folder `to`.
pub fn rebased(storage: &Storage, text: &str, from: &Path, to: &Path) -> String {
    // An empty path stands for the current folder.
    let resolved = |path: &Path| storage.destination(&Path::new(".").join(path));
    let destination = resolved(to);
    if resolved(from) == destination {
        return text.to_owned();
    }
    let statements: Vec<Statement> = syntax::parse(text).0;
    let definition = |wanted: &str| {
        statements.iter().find_map(|statement| match &statement.kind {
            Kind::Let(name, value) | Kind::For { name, list: value, .. } if name.text == wanted => Some(value),
            _ => None,
        })
    };
    let mut paths: Vec<&Expr> = statements.iter().flat_map(Statement::paths).map(|path| path.expr).collect();
    // A list may be a constant, and hold constants.
    for _ in 0..3 {
        for path in std::mem::take(&mut paths) {
            match &path.kind {
                ExprKind::Name(name) => paths.extend(definition(name)),
                ExprKind::List(items) => paths.extend(items),
                // The start of a path decides its folder.
                ExprKind::Call(call) if call.name.text == "concat" => paths.extend(path.operands().first()),
                _ => paths.push(path),
            }
        }
    }
    short_sort::by_key(&mut paths, |path| std::cmp::Reverse(path.span.start));
    paths.dedup_by_key(|path| path.span.start);
    let mut text = text.to_owned();
    for path in paths {
        if let ExprKind::Text(old) = &path.kind
            && Path::new(old).is_relative()
            && old != STANDARD_INPUT
            && !old.starts_with("~/")
        {
            let target: PathBuf = resolved(&from.join(old));
            let new: PathBuf = pathdiff::diff_paths(&target, &destination).unwrap_or(target);
            let new = new.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
            let new: String =
                if old.ends_with('/') { format!("{}/", if new.is_empty() { "." } else { &new }) } else { new };
            text.replace_range(path.span.start..path.span.end, &quote_text(&new));
        }
    }
    text
}
