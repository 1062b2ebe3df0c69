//! Lists: making them with `range`, `columns` and `column`, and spreading them where several columns may stand.

use super::Expander;
use super::budget::words_in_text;
use crate::catalogue::{Function, Keyword, Phase};
use crate::check::constants::{Allowed, Constant};
use crate::check::replicates::matching;
use crate::diagnostic::{Code, Span, list};
use crate::formula::Formula;
use crate::syntax::ast::{Call, Expr, ExprKind, Key, Kind, Query, Term};

const WHOLE: Allowed = Allowed("a whole number", |number| number.fract() == 0.0 && number.abs() < 1e15);

fn spread(values: &mut Vec<Expr>) {
    *values = values.iter().flat_map(Expr::items).cloned().collect();
}

fn spread_query(query: &mut Query) {
    spread(&mut query.of);
    spread(&mut query.by);
}

/// Replaces each list by its items, in the places of a statement where several columns may stand.
pub fn spread_lists(kind: &mut Kind) {
    match kind {
        Kind::Target(query) | Kind::Estimate(query) | Kind::Evaluate(query) | Kind::Compare(_, query) => {
            spread_query(query);
        }
        Kind::Test(query) | Kind::Table(_, query) => spread_query(query),
        Kind::Recommend(query, columns) | Kind::Fit(query, columns) => {
            spread_query(query);
            spread(columns);
        }
        Kind::Cluster(columns) | Kind::Trim(columns) | Kind::Adjust { by: columns, .. } => spread(columns),
        Kind::Stratify(terms) => {
            for Term { variable, cut } in std::mem::take(terms) {
                // A list with a cut is one term, whose variables are cut together.
                let items: &[Expr] = if cut.is_some() { std::slice::from_ref(&variable) } else { variable.items() };
                terms.extend(items.iter().map(|item| Term { variable: item.clone(), cut: cut.clone() }));
            }
        }
        Kind::Order { keys, .. } => {
            for Key { variable, descending } in std::mem::take(keys) {
                keys.extend(variable.items().iter().map(|item| Key { variable: item.clone(), descending }));
            }
        }
        _ => {}
    }
}

/// An empty list would leave these statements without the columns that they are about.
pub fn empty_list(kind: &Kind) -> Option<Span> {
    let values: Vec<&Expr> = match kind {
        Kind::Target(query) | Kind::Estimate(query) | Kind::Evaluate(query) => query.of.iter().collect(),
        Kind::Compare(_, query) | Kind::Test(query) | Kind::Table(_, query) => query.of.iter().collect(),
        Kind::Recommend(query, columns) | Kind::Fit(query, columns) => query.of.iter().chain(columns).collect(),
        Kind::Cluster(columns) => columns.iter().collect(),
        Kind::Stratify(terms) => terms.iter().map(|term| &term.variable).collect(),
        Kind::Order { keys, .. } => keys.iter().map(|key| &key.variable).collect(),
        _ => Vec::new(),
    };
    values.into_iter().find(|value| value.items().is_empty()).map(|value| value.span)
}

impl Expander<'_> {
    /// The values that a loop's variable takes.
    pub(super) fn items_of(&mut self, list: &Expr) -> Option<Vec<Expr>> {
        let whole: Expr = match &list.kind {
            ExprKind::Name(_) if self.is_constant(list) => self.evaluated(list)?,
            _ => list.clone(),
        };
        let ExprKind::List(items) = whole.kind else {
            let help = format!("write the values in square brackets, as in `[{list}]`, or write `range(1, 4)`");
            let is_excused: bool = self.expanded.statements.iter().any(|earlier| matches!(earlier.kind, Kind::Broken));
            if !is_excused || self.checker.faults() == 0 {
                self.checker.error(Code::Type, format!("`{list}` is not a list"), help, list.span);
            }
            return None;
        };
        items.into_iter().map(|item| if self.is_constant(&item) { self.evaluated(&item) } else { Some(item) }).collect()
    }

    /// The value of a call of `range`, `columns` or `column`, whose arguments have been expanded.
    pub(super) fn listed(&mut self, function: Function, call: &Call) -> Option<Expr> {
        let bound = self.checker.bind(function, &call.arguments, call.span);
        let span: Span = call.span;
        let mut items: Vec<Expr> = Vec::new();
        if function == Function::Range {
            let first: f64 = self.checker.number(bound.get("first"), WHOLE)?;
            let last: f64 = self.checker.number(bound.get("last"), WHOLE)?;
            let is_written_out: bool = call.arguments.iter().all(|end| matches!(end.value.kind, ExprKind::Number(_)));
            if is_written_out && last < first - 1.0 {
                let message = format!("`range` counts upwards, so it has no number from {first} to {last}");
                self.checker.error(Code::NoEffect, message, "give the smaller number first", span);
            }
            let length = (last - first + 1.0).max(0.0) as usize;
            self.budget.spend(length, span)?;
            for step in 0..length {
                items.push(Constant::Single(Formula::Number(first + step as f64)).literal(span)?);
            }
        } else if function == Function::Columns {
            for name in self.matching_columns(&self.checker.text(bound.get("pattern")?)?, span)? {
                self.budget.spend(words_in_text(&name), span)?;
                items.push(Expr::name(name, span));
            }
        } else {
            let text: &Expr = bound.get("text")?;
            if !self.checker.is_list(text) {
                return Some(Expr::name(self.checker.text(text)?, span));
            }
            for item in self.evaluated(text)?.items() {
                self.budget.spend(1, span)?;
                items.push(Expr::name(self.checker.text(item)?, span));
            }
        }
        Some(Expr { kind: ExprKind::List(items), span })
    }

    fn matching_columns(&mut self, pattern: &str, span: Span) -> Option<Vec<String>> {
        self.follow();
        let checker = &self.checker;
        if checker.environment.files.is_none() || checker.is_waiting {
            return None;
        }
        if checker.columns.visible.is_empty() && checker.broken.is_empty() {
            let help = "move this below `frame` or `sample`, or define a function such as `let items() = ..`, \
                        which looks at the columns where it is used";
            return checker.fail(Code::Order, "`columns` comes before any file has been read", help, span);
        }
        // The statement that has left the columns unknown has an error of its own.
        let names: Vec<String> = checker.knows_all_columns().then(|| checker.column_names())?;
        let found: indexmap::IndexSet<String> = matching(pattern, names.iter()).into_iter().collect();
        if found.is_empty() {
            let help = format!("write * for any characters, and ? for one; the columns are {}", list(&names));
            return checker.fail(Code::UnknownColumn, format!("no column matches \"{pattern}\""), help, span);
        }
        Some(found.into_iter().collect())
    }

    /// Lets the checker read the statements so far, so that it knows the columns at hand. The check of the whole plan will
    /// report their errors.
    fn follow(&mut self) {
        let faults = self.checker.diagnostics.take();
        let statements = &self.expanded.statements;
        let lacks_frame: bool = !statements.iter().any(|statement| statement.is(Keyword::Frame));
        if self.checker.plan.steps.is_empty() && lacks_frame && self.checker.environment.frame.is_some() {
            self.checker.implied_frame();
        }
        for statement in &statements[self.followed..] {
            let is_irrelevant = |keyword: Keyword| matches!(keyword.phase(), Phase::Output | Phase::Evaluation);
            let is_kept_constant = matches!(statement.kind, Kind::Let(..));
            if !is_kept_constant && !statement.keyword.is_some_and(is_irrelevant) {
                self.checker.next(statement);
            }
        }
        self.followed = statements.len();
        self.checker.diagnostics.replace(faults);
    }
}
