//! What `let` defines: constants, names for columns and expressions, and functions.

use std::rc::Rc;
use std::sync::Arc;

use super::budget::words_in_constant;
use super::{Defined, Expander, Role};
use crate::catalogue::{Family, Function, Word};
use crate::check::constants::{Constant, setting_as_expression};
use crate::diagnostic::{Code, Span};
use crate::syntax::ast::{Expr, ExprKind, Kind, Name, Statement};

pub struct Definition {
    pub span: Span,
    pub meaning: Meaning,
}

#[derive(Clone)]
pub enum Meaning {
    /// A constant that the checker will know by its name. Each use of it costs so many words.
    Constant {
        words: usize,
    },
    /// An expression that has been expanded.
    Value(Rc<Expr>),
    Function(Rc<Body>),
    /// The definition has an error, or depends on a file that is not at hand.
    Unknown,
}

/// A function as it is written.
pub struct Body {
    pub parameters: Vec<String>,
    pub expr: Expr,
}

/// Whether the expression calls a summary such as `count()`, or a method such as `quantile(L=4)`.
fn needs_rows(expr: &Expr) -> bool {
    let is_method = |name: &str| Family::ALL.into_iter().any(|family| family.find(name).is_some());
    let is_of_rows = |name: &str| Function::find(name).map_or_else(|| is_method(name), Function::is_aggregate);
    matches!(&expr.kind, ExprKind::Call(call) if is_of_rows(&call.name.text))
        || expr.operands().into_iter().any(needs_rows)
}

impl Expander<'_> {
    /// Whether an expanded expression has a value before any row is read.
    pub(super) fn is_constant(&self, expr: &Expr) -> bool {
        let is_known = |name: &str| self.checker.constants.contains_key(name) || name.parse::<bool>().is_ok();
        expr.names().into_iter().all(is_known) && !needs_rows(expr)
    }

    /// The value of a constant expression. A number stays as it is written, since a seed has more digits than a float.
    pub(super) fn evaluated(&self, expr: &Expr) -> Option<Expr> {
        match &expr.kind {
            ExprKind::Number(_) | ExprKind::Text(_) => Some(expr.clone()),
            _ => self.checker.value(expr).literal(expr.span),
        }
    }

    /// Whether this very definition has been met before, because two files include the one that has it.
    fn is_known_already(&self, name: &Name) -> bool {
        let origins = &self.checker.origins;
        self.scope.get(&name.text).is_some_and(|known| {
            known.span.start == name.span.start && Arc::ptr_eq(origins.file(known.span), origins.file(name.span))
        })
    }

    pub(super) fn declare(&mut self, name: &Name, role: Role, meaning: Meaning) -> Option<()> {
        if let Some(earlier) = self.scope.get(&name.text) {
            let what = match earlier.meaning {
                Meaning::Constant { .. } => "a constant",
                Meaning::Function(_) => "a function",
                Meaning::Value(_) | Meaning::Unknown => "the name of a value",
            };
            let help = "choose another name, so that each name has one meaning";
            return self.checker.fail(Code::Repeated, format!("`{}` is already {what}", name.text), help, name.span);
        }
        self.scope.insert(name.text.clone(), Definition { span: name.span, meaning });
        let first = self.expanded.names.entry(name.text.clone()).or_insert(Defined { span: name.span, role });
        // A name that a loop has used may be defined again after that loop.
        if first.role == Role::Function || (first.role == Role::LoopVariable && role == Role::StandIn) {
            first.role = role;
        }
        Some(())
    }

    /// `statement` is the `let` with its value expanded, if that could be done. `written` is the place of that value.
    pub(super) fn define(&mut self, name: Name, statement: Option<Statement>, written: Span) -> Option<()> {
        if self.is_known_already(&name) {
            return Some(());
        }
        let Some(mut statement) = statement else {
            self.declare(&name, Role::StandIn, Meaning::Unknown);
            return None;
        };
        let Kind::Let(own_name, value) = &mut statement.kind else { return None };
        own_name.span = name.span;
        let value: Expr = value.clone();
        let is_constant: bool = self.is_constant(&value);
        if is_constant && self.braces == 0 {
            // The check of the whole plan reports the errors of this statement.
            let faults = self.checker.diagnostics.take();
            let constant: Constant = self.checker.constant_value(&name, &value);
            self.checker.diagnostics.replace(faults);
            self.declare(&name, Role::Constant, Meaning::Constant { words: words_in_constant(&constant) })?;
            self.checker.constants.insert(name.text, constant);
            self.expanded.statements.push(statement);
            return Some(());
        }
        self.refuse_options(&statement, statement.span)?;
        let value: Option<Expr> = match (self.checker.environment.settings.get(&name.text), is_constant) {
            (None, true) => self.evaluated(&value),
            (None, false) => Some(value),
            (Some(_), true) => self.checker.constant_value(&name, &value).literal(written),
            (Some(text), false) => Some(set_columns(text, &value, written)),
        };
        let is_known: bool = value.is_some();
        self.declare(&name, Role::StandIn, value.map_or(Meaning::Unknown, |value| Meaning::Value(Rc::new(value))))?;
        is_known.then_some(())
    }

    pub(super) fn define_function(&mut self, name: Name, parameters: &[Name], body: &Expr) -> Option<()> {
        if self.is_known_already(&name) {
            return Some(());
        }
        let mut names: Vec<String> = Vec::new();
        for parameter in parameters {
            self.budget.spend(1 + names.len(), name.span)?;
            if names.contains(&parameter.text) {
                let (message, help) = (format!("`{name}` has two parameters `{parameter}`"), "rename one of them");
                self.checker.error(Code::Repeated, message, help, Span { origin: name.span.origin, ..parameter.span });
            }
            names.push(parameter.text.clone());
        }
        self.budget.spend((body.span.end - body.span.start) / 8, name.span)?;
        self.declare(&name, Role::Function, Meaning::Function(Rc::new(Body { parameters: names, expr: body.clone() })))
    }
}

/// The value of `--set NAME=text`, where the plan's own value is a column or a list of columns. Quotes may be left out or
/// put in, so that a program can pass the names as it passes any text.
fn set_columns(text: &str, default: &Expr, span: Span) -> Expr {
    let given: Option<Expr> = setting_as_expression(text);
    let mut value: Expr = given.unwrap_or_else(|| Expr::name(text, span));
    relocate(&mut value, span);
    if matches!(default.kind, ExprKind::List(_)) && !matches!(value.kind, ExprKind::List(_)) {
        value = Expr { kind: ExprKind::List(vec![value]), span };
    }
    let items: Vec<&mut Expr> =
        if matches!(value.kind, ExprKind::List(_)) { value.operands_mut() } else { vec![&mut value] };
    for item in items {
        if let ExprKind::Text(name) = &item.kind {
            item.kind = ExprKind::Name(name.clone());
        }
    }
    value
}

/// Gives every part of an expression that is not written in any file this one place.
fn relocate(expr: &mut Expr, span: Span) {
    expr.for_own_spans(|own| *own = span);
    for operand in expr.operands_mut() {
        relocate(operand, span);
    }
}
