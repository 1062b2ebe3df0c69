//! The parts of statements and expressions, for code that rewrites them.

use super::ast::{Argument, Call, Expr, ExprKind, KeyNames, Kind, Name, Operator, Query, Statement};
use crate::diagnostic::Span;

/// A part of a statement, by the role that it has there.
pub enum Part<'a> {
    Value(&'a mut Expr),
    /// The name of a column or a design.
    Name(&'a mut Name),
    /// A word of the language, such as the one after `save`.
    Word(&'a mut Name),
    Method(&'a mut Call),
    Keys(&'a mut Vec<KeyNames>),
    Option(&'a mut Argument),
}

fn values<'a>(values: impl IntoIterator<Item = &'a mut Expr>) -> impl Iterator<Item = Part<'a>> {
    values.into_iter().map(Part::Value)
}

impl Query {
    fn parts(&mut self) -> Vec<Part<'_>> {
        let mut parts: Vec<Part<'_>> = vec![Part::Method(&mut self.statistic)];
        parts.extend(values(self.of.iter_mut().chain(&mut self.to).chain(&mut self.by).chain(&mut self.filter)));
        parts.extend(self.using.iter_mut().chain(&mut self.with).map(Part::Method));
        parts
    }
}

impl Statement {
    /// The parts of the statement itself, without the statements between its braces.
    pub fn parts(&mut self) -> Vec<Part<'_>> {
        let mut parts: Vec<Part<'_>> = match &mut self.kind {
            Kind::Frame { source: path, on }
            | Kind::Join { path, on }
            | Kind::Exclude { path, on }
            | Kind::Observe { path, on } => vec![Part::Value(path), Part::Keys(on)],
            Kind::Seed(value) | Kind::Sample(value) | Kind::Assert(value) | Kind::Include(value) => {
                vec![Part::Value(value)]
            }
            Kind::Keep(value) | Kind::TakeAll(value) | Kind::Suppress(value) | Kind::Flag(value) => {
                vec![Part::Value(value)]
            }
            Kind::Let(_, value) | Kind::Function { body: value, .. } | Kind::For { list: value, .. } => {
                vec![Part::Value(value)]
            }
            Kind::Derive(name, value) => vec![Part::Name(name), Part::Value(value)],
            Kind::Stratify(terms) => {
                let mut parts: Vec<Part<'_>> = Vec::new();
                for term in terms {
                    parts.push(Part::Value(&mut term.variable));
                    parts.extend(term.cut.iter_mut().map(Part::Method));
                }
                parts
            }
            Kind::Allocate(rule) => rule.iter_mut().map(Part::Method).collect(),
            Kind::Select(method) | Kind::Calibrate(method) => vec![Part::Method(method)],
            Kind::Order { keys, .. } => values(keys.iter_mut().map(|key| &mut key.variable)).collect(),
            Kind::Cluster(columns) | Kind::Trim(columns) => values(columns).collect(),
            Kind::Adjust { by, using } => values(by).chain(using.iter_mut().map(Part::Method)).collect(),
            Kind::Target(query) | Kind::Estimate(query) | Kind::Evaluate(query) | Kind::Test(query) => query.parts(),
            Kind::Table(title, query) => values([title]).chain(query.parts()).collect(),
            Kind::Subsample(condition) => values(condition).collect(),
            Kind::Compare(names, query) => names.iter_mut().map(Part::Name).chain(query.parts()).collect(),
            Kind::Recommend(query, columns) | Kind::Fit(query, columns) => {
                query.parts().into_iter().chain(values(columns)).collect()
            }
            Kind::Design(name, _) | Kind::Use(name) => vec![Part::Name(name)],
            Kind::Inspect(what) => vec![Part::Word(what)],
            Kind::Save(what, path) => vec![Part::Word(what), Part::Value(path)],
            Kind::Extend | Kind::Broken => Vec::new(),
        };
        parts.extend(self.options.iter_mut().map(Part::Option));
        parts
    }
}

/// How tightly an expression holds together, from the loosest to the tightest.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Or,
    And,
    Not,
    Comparison,
    Sum,
    Product,
    Sign,
    Power,
    Whole,
}

impl Operator {
    fn binding(self) -> Binding {
        use Operator::*;
        match self {
            Or => Binding::Or,
            And => Binding::And,
            Equal | Unequal | Less | AtMost | Greater | AtLeast | In | NotIn => Binding::Comparison,
            Add | Subtract => Binding::Sum,
            Multiply | Divide | Remainder => Binding::Product,
            Power => Binding::Power,
        }
    }
}

impl Expr {
    pub fn operands_mut(&mut self) -> Vec<&mut Expr> {
        match &mut self.kind {
            ExprKind::Name(_) | ExprKind::Number(_) | ExprKind::Text(_) => Vec::new(),
            ExprKind::List(items) => items.iter_mut().collect(),
            ExprKind::Call(call) => call.arguments.iter_mut().map(|argument| &mut argument.value).collect(),
            ExprKind::Group(inner) | ExprKind::Negate(inner) | ExprKind::Not(inner) | ExprKind::Scale(_, inner) => {
                vec![inner]
            }
            ExprKind::Binary(_, left, right) => vec![left, right],
        }
    }

    /// Changes the spans of the expression that are not those of its operands.
    pub fn for_own_spans(&mut self, mut change: impl FnMut(&mut Span)) {
        change(&mut self.span);
        if let ExprKind::Call(call) = &mut self.kind {
            change(&mut call.span);
            change(&mut call.name.span);
            for name in call.arguments.iter_mut().filter_map(|argument| argument.name.as_mut()) {
                change(&mut name.span);
            }
        }
    }

    fn binding(&self) -> Binding {
        match &self.kind {
            ExprKind::Binary(operator, ..) => operator.binding(),
            ExprKind::Not(_) => Binding::Not,
            ExprKind::Negate(_) | ExprKind::Scale(..) => Binding::Sign,
            ExprKind::Name(_) | ExprKind::Number(_) | ExprKind::Text(_) => Binding::Whole,
            ExprKind::List(_) | ExprKind::Call(_) | ExprKind::Group(_) => Binding::Whole,
        }
    }

    /// Whether the text would run into the digits before it, as it would in `2k` if k became 3.
    fn fuses_with_digits(&self) -> bool {
        match &self.kind {
            ExprKind::Binary(_, left, _) => left.fuses_with_digits(),
            other => !matches!(other, ExprKind::Name(_) | ExprKind::Call(_) | ExprKind::Group(_)),
        }
    }

    /// Whether the operand at this place is too loose to be written there without brackets.
    fn needs_brackets(&self, place: usize) -> bool {
        let own: Binding = self.binding();
        let allows_equal: bool = match own {
            Binding::Or | Binding::And | Binding::Sum | Binding::Product => place == 0,
            Binding::Power => place == 1,
            Binding::Not => true,
            Binding::Comparison | Binding::Sign => false,
            Binding::Whole => return false,
        };
        self.operands().get(place).is_some_and(|operand| {
            let holds = operand.binding() > own || (operand.binding() == own && allows_equal);
            !holds || (matches!(self.kind, ExprKind::Scale(..)) && operand.fuses_with_digits())
        })
    }

    /// The places of an operator's operands that need no brackets. One that is written as in `2^-x` is not among them,
    /// and so never gets any.
    pub fn sound_operands(&self) -> Vec<usize> {
        (0..2).filter(|&place| !self.needs_brackets(place)).collect()
    }

    /// Puts brackets around the operand at this place if it needs them, as it may once it has been replaced.
    pub fn bracket_operand(&mut self, place: usize) {
        if self.needs_brackets(place)
            && let Some(operand) = self.operands_mut().into_iter().nth(place)
        {
            let inner = std::mem::replace(operand, Expr::name("", operand.span));
            operand.kind = ExprKind::Group(Box::new(inner));
        }
    }
}
