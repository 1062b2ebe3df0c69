//! Checked expressions, and their value over the rows of a table.

mod comparison;
mod evaluate;
mod operators;

use std::fmt;

use crate::diagnostic::Span;
use crate::diagnostic::wording::join;
use crate::frame::{Use, number_text};
pub use crate::syntax::ast::Operator;
use crate::syntax::{quote_name, quote_text};
pub use evaluate::{Locals, Scope, Seeded};

#[derive(Clone, Debug)]
pub enum Formula {
    Number(f64),
    Flag(bool),
    Text(String),
    Column(Use),
    Not(Box<Formula>),
    Binary(Operator, Box<Formula>, Box<Formula>),
    /// Whether the value is one of these constants.
    Among(Box<Formula>, Vec<Formula>),
    /// A function of the catalogue, with its arguments in order.
    Call(&'static str, Vec<Formula>),
}

/// A formula with the name that outputs and messages know it by.
#[derive(Clone, Debug)]
pub struct Variable {
    pub formula: Formula,
    pub name: String,
    pub span: Span,
}

impl Formula {
    /// Calls `visitor` on this formula and every part of it.
    pub fn visit<'a>(&'a self, visitor: &mut impl FnMut(&'a Formula)) {
        visitor(self);
        match self {
            Formula::Not(operand) | Formula::Among(operand, _) => operand.visit(visitor),
            Formula::Binary(_, left, right) => [left, right].into_iter().for_each(|side| side.visit(visitor)),
            Formula::Call(_, arguments) => arguments.iter().for_each(|argument| argument.visit(visitor)),
            _ => {}
        }
    }

    pub fn columns(&self) -> Vec<&Use> {
        let mut columns: Vec<&Use> = Vec::new();
        self.visit(&mut |part| columns.extend(if let Formula::Column(used) = part { Some(used) } else { None }));
        columns
    }

    /// This formula with some columns replaced by their definitions.
    pub fn substituted<'a>(&self, definition: &impl Fn(&str) -> Option<&'a Formula>) -> Formula {
        let inner = |part: &Formula| part.substituted(definition);
        match self {
            Formula::Column(used) => definition(&used.name).map_or_else(|| self.clone(), Formula::clone),
            Formula::Not(operand) => Formula::Not(Box::new(inner(operand))),
            Formula::Binary(operator, left, right) => {
                Formula::Binary(*operator, Box::new(inner(left)), Box::new(inner(right)))
            }
            Formula::Among(operand, items) => Formula::Among(Box::new(inner(operand)), items.clone()),
            Formula::Call(function, arguments) => Formula::Call(function, arguments.iter().map(inner).collect()),
            _ => self.clone(),
        }
    }

    pub fn size(&self) -> usize {
        let mut size: usize = 0;
        self.visit(&mut |_| size += 1);
        size
    }

    pub fn is_random(&self) -> bool {
        let mut random: bool = false;
        self.visit(&mut |part| random |= matches!(part, Formula::Call(function, _) if is_random_function(function)));
        random
    }
}

pub fn is_aggregate(name: &str) -> bool {
    matches!(name, "sum" | "mean" | "count")
}

pub fn is_random_function(name: &str) -> bool {
    matches!(name, "normal" | "gamma" | "lognormal" | "uniform")
}

/// One spelling for each meaning: constants are filled in, and every inner operation is in brackets.
impl fmt::Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let inner = |operand: &Formula| match operand {
            Formula::Not(_) | Formula::Binary(..) | Formula::Among(..) => format!("({operand})"),
            _ => operand.to_string(),
        };
        match self {
            Formula::Number(value) => f.write_str(&number_text(*value)),
            Formula::Flag(value) => write!(f, "{value}"),
            Formula::Text(text) => f.write_str(&quote_text(text)),
            Formula::Column(used) => f.write_str(&quote_name(&used.written)),
            Formula::Not(operand) => write!(f, "not {}", inner(operand)),
            Formula::Binary(operator, left, right) => {
                write!(f, "{} {} {}", inner(left), operator.symbol(), inner(right))
            }
            Formula::Among(operand, items) => write!(f, "{} in [{}]", inner(operand), join(items)),
            Formula::Call(function, arguments) => write!(f, "{function}({})", join(arguments)),
        }
    }
}

impl fmt::Display for Variable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.formula.fmt(f)
    }
}
