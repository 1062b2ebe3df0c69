//! The places in a statement where the path of an input stands.

use super::ast::{Expr, Kind, Statement};

/// What a file is read as.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FileRole {
    /// The plan's own frame, which `--frame` can stand in for.
    Frame,
    /// Any other table that is read.
    Table,
    /// Another plan, which is read together with its own files.
    Plan,
    /// A plan that is run with other constants. It may be the plan that names it.
    Variant,
    /// A file of statements.
    Include,
}

/// An expression that may give a path or a list of paths. The checker finds out whether it does.
#[derive(Clone, Copy)]
pub struct PathExpr<'a> {
    pub expr: &'a Expr,
    pub role: FileRole,
}

impl Statement {
    /// Every path that the statement may read, also between its braces.
    pub fn paths(&self) -> Vec<PathExpr<'_>> {
        let table = |expr| PathExpr { expr, role: FileRole::Table };
        let mut paths: Vec<PathExpr<'_>> = match &self.kind {
            Kind::Frame { source, on } if on.is_empty() => vec![PathExpr { expr: source, role: FileRole::Frame }],
            Kind::Frame { source: path, .. } | Kind::Sample(path) => vec![table(path)],
            Kind::Observe { path, .. } | Kind::Join { path, .. } | Kind::Exclude { path, .. } => vec![table(path)],
            Kind::Allocate(Some(rule)) if rule.name.text == "sizes" => {
                rule.arguments.iter().map(|argument| table(&argument.value)).collect()
            }
            Kind::Design(_, inner) | Kind::For { body: inner, .. } => inner.iter().flat_map(Statement::paths).collect(),
            Kind::Include(path) => vec![PathExpr { expr: path, role: FileRole::Include }],
            _ => Vec::new(),
        };
        for option in &self.options {
            let role = match option.name.as_ref().map(|name| name.text.as_str()) {
                Some("totals" | "scales") => FileRole::Table,
                Some("since" | "with") => FileRole::Plan,
                _ => continue,
            };
            paths.push(match option.value.call_of("plan").and_then(|call| call.arguments.first()) {
                Some(path) => PathExpr { expr: &path.value, role: FileRole::Variant },
                None => PathExpr { expr: &option.value, role },
            });
        }
        paths
    }
}
