//! The names and types of expressions. A column has no type of its own: its use says how to read it.

use super::constants::Constant;
use super::{Checker, Names};
use crate::catalogue::{Function, Keyword, Word};
use crate::diagnostic::{Code, Span, join, nearest};
use crate::formula::{Formula, Operator, Variable};
use crate::frame::{Reading, Use};
use crate::syntax::ast::{Expr, ExprKind};
use crate::syntax::quote_name;

/// From 2^53 on, a whole number shares its value with a neighbour.
const FIRST_INEXACT: f64 = 9_007_199_254_740_992.0;

fn is_arithmetic(operator: Operator) -> bool {
    use Operator::{Add, Divide, Multiply, Power, Remainder, Subtract};
    matches!(operator, Add | Subtract | Multiply | Divide | Remainder | Power)
}

fn describe(kind: Reading) -> &'static str {
    match kind {
        Reading::Flag => "a condition",
        Reading::Label => "text",
        _ => "a number",
    }
}

impl Checker<'_> {
    pub(super) fn variable(&self, expr: &Expr, wanted: Reading) -> Variable {
        self.variable_in(expr, wanted, Names::Columns)
    }

    /// A variable of the stage's sampling units.
    pub(super) fn design_variable(&self, expr: &Expr, wanted: Reading) -> Variable {
        self.variable_in(expr, wanted, Names::Units)
    }

    /// A number that is a formula in constants and in these `locals`, such as `N`.
    pub(super) fn number_in(&self, expr: &Expr, locals: &[&str]) -> Variable {
        self.variable_in(expr, Reading::Number, Names::Locals(locals))
    }

    pub(super) fn variable_in(&self, expr: &Expr, wanted: Reading, names: Names<'_>) -> Variable {
        if let Names::Locals(locals) = names {
            self.refuse_replaced(locals, expr.span);
        }
        let formula = self.formula(expr, wanted, names);
        let name = if let Formula::Column(used) = &formula { used.written.clone() } else { expr.to_string() };
        Variable { formula, name, span: expr.span }
    }

    /// A name such as `n` has its own meaning in some expressions, which a loop's variable must not take over unnoticed.
    fn refuse_replaced(&self, locals: &[&str], span: Span) {
        for name in self.replaced.iter().filter(|name| locals.contains(&name.text.as_str())) {
            if self.origins.is_within(name.span, span) || self.origins.is_within(span, name.span) {
                let message = format!("`{name}` has a meaning of its own here, and the plan gives it another");
                self.error(Code::Repeated, message, "choose another name in the `let` or the `for`", name.span);
            }
        }
    }

    /// The type that an expression has whatever its use; `Any` if the use decides.
    pub(super) fn kind(&self, expr: &Expr, names: Names<'_>) -> Reading {
        match &expr.kind {
            ExprKind::Number(_) | ExprKind::Negate(_) | ExprKind::Scale(..) => Reading::Number,
            ExprKind::Text(_) => Reading::Label,
            ExprKind::List(_) => Reading::Any,
            ExprKind::Group(inner) => self.kind(inner, names),
            ExprKind::Binary(operator, ..) if is_arithmetic(*operator) => Reading::Number,
            ExprKind::Binary(..) | ExprKind::Not(_) => Reading::Flag,
            ExprKind::Name(name) if matches!(names, Names::Locals(locals) if locals.contains(&name.as_str())) => {
                Reading::Number
            }
            ExprKind::Name(name) => match self.constants.get(name) {
                Some(Constant::Single(Formula::Number(_))) => Reading::Number,
                Some(Constant::Single(Formula::Text(_))) => Reading::Label,
                Some(Constant::Single(_)) => Reading::Flag,
                _ if self.literal_flag(name).is_some() => Reading::Flag,
                _ => self.columns.derived.get(name).copied().unwrap_or(Reading::Any),
            },
            ExprKind::Call(call) => self.kind_of_call(call, names),
        }
    }

    pub(super) fn formula(&self, expr: &Expr, wanted: Reading, names: Names<'_>) -> Formula {
        let is_derived = matches!(&expr.kind, ExprKind::Name(name) if self.columns.derived.contains_key(name));
        match (self.kind(expr, names), wanted) {
            // A derived column may hold 0 and 1, which only its values can tell.
            (Reading::Number, Reading::Flag) if is_derived => {}
            (found @ Reading::Label, Reading::Number | Reading::Flag) | (found @ Reading::Number, Reading::Flag) => {
                let help: &str = match (&expr.kind, wanted) {
                    (ExprKind::Text(_), _) => {
                        "double quotes make text; write a column name without quotes, or in backticks"
                    }
                    (_, Reading::Flag) => "write a comparison, such as `x > 0`",
                    _ => "use a numeric column, or a condition, which counts as 0 or 1",
                };
                let message = format!("`{expr}` is {}, where {} is needed", describe(found), describe(wanted));
                self.error(Code::Type, message, help, expr.span);
            }
            _ => {}
        }
        let number = |operand: &Expr| Box::new(self.formula(operand, Reading::Number, names));
        let flag = |operand: &Expr| Box::new(self.formula(operand, Reading::Flag, names));
        match &expr.kind {
            ExprKind::Number(digits) => self.literal(digits, expr.span),
            ExprKind::Text(text) => Formula::Text(text.clone()),
            ExprKind::Name(name) => self.name(name, wanted, names, expr.span),
            ExprKind::List(_) => self.misplaced_list(expr.span),
            ExprKind::Call(call) => {
                let is_open = matches!(wanted, Reading::Any | Reading::Code | Reading::Caption);
                self.call(call, if is_open { self.kind(expr, names) } else { wanted }, names)
            }
            ExprKind::Group(inner) => self.formula(inner, wanted, names),
            ExprKind::Negate(operand) => match *number(operand) {
                Formula::Number(value) => Formula::Number(-value),
                operand => Formula::Binary(Operator::Subtract, Box::new(Formula::Number(0.0)), Box::new(operand)),
            },
            ExprKind::Not(operand) => Formula::Not(flag(operand)),
            ExprKind::Scale(digits, operand) => {
                Formula::Binary(Operator::Multiply, Box::new(self.literal(digits, expr.span)), number(operand))
            }
            ExprKind::Binary(operator @ (Operator::And | Operator::Or), left, right) => {
                Formula::Binary(*operator, flag(left), flag(right))
            }
            ExprKind::Binary(Operator::In, left, right) => self.among(left, right, names),
            ExprKind::Binary(Operator::NotIn, left, right) => Formula::Not(Box::new(self.among(left, right, names))),
            ExprKind::Binary(operator, left, right) if is_arithmetic(*operator) => {
                Formula::Binary(*operator, number(left), number(right))
            }
            ExprKind::Binary(operator, left, right) => {
                let common: Reading = self.common_kind(left, right, names);
                if [left, right].into_iter().any(|side| is_missing_value(side)) {
                    let other: &Expr = if is_missing_value(left) { right } else { left };
                    let message = "a comparison with a missing value is itself missing, in every row";
                    self.error(Code::Type, message, format!("write `missing({other})`"), expr.span);
                }
                if common == Reading::Flag && !operator.is_equality() {
                    self.error(Code::Type, "comparisons cannot be chained", "write `a < x and x < b`", expr.span);
                }
                let side = |operand: &Expr| Box::new(self.formula(operand, common, names));
                Formula::Binary(*operator, side(left), side(right))
            }
        }
    }

    /// How to read two expressions that must be of one kind.
    pub(super) fn common_kind(&self, left: &Expr, right: &Expr, names: Names<'_>) -> Reading {
        match (self.kind(left, names), self.kind(right, names)) {
            (Reading::Any, kind) | (kind, Reading::Any) => kind,
            (first, second) if first == second => first,
            (Reading::Flag, Reading::Number) | (Reading::Number, Reading::Flag)
                if !is_comparison(left) && !is_comparison(right) =>
            {
                Reading::Number
            }
            (first, second) => {
                let message = format!("`{left}` is {}, and `{right}` is {}", describe(first), describe(second));
                let help = "both must have the same type; join two comparisons with `and`";
                self.error(Code::Type, message, help, left.span.to(right.span));
                Reading::Any
            }
        }
    }

    fn literal(&self, digits: &str, span: Span) -> Formula {
        let value: Option<f64> = digits.replace('_', "").parse().ok().filter(|value: &f64| value.is_finite());
        if value.is_none() {
            self.error(Code::Argument, format!("{digits} is too large a number"), "write a number below 1e308", span);
        }
        if value >= Some(FIRST_INEXACT) && !digits.contains(['.', 'e', 'E']) {
            let message =
                format!("{digits} has too many digits to store exactly, so nearby numbers will compare as equal");
            let help = "if it is an id, put it in double quotes; if it is an amount, write it with an exponent";
            self.error(Code::LongNumber, message, help, span);
        }
        Formula::Number(value.unwrap_or(1.0))
    }

    fn literal_flag(&self, name: &str) -> Option<bool> {
        name.parse().ok().filter(|_| !self.column_names().iter().any(|column| column == name))
    }

    fn misplaced_list(&self, span: Span) -> Formula {
        self.error(
            Code::Type,
            "a list cannot be used here",
            "give one value, or test membership with `x in [..]`",
            span,
        );
        Formula::Number(1.0)
    }

    fn name(&self, name: &str, reading: Reading, names: Names<'_>, span: Span) -> Formula {
        let stand_in = || Formula::Column(Use::new(name, reading, span));
        match (names, self.constants.get(name), self.literal_flag(name)) {
            (Names::Locals(locals), ..) if locals.contains(&name) => stand_in(),
            (_, Some(Constant::Single(value)), _) => {
                self.use_constant(name, span);
                value.clone()
            }
            (_, Some(Constant::List(_)), _) => self.misplaced_list(span),
            (_, Some(Constant::Faulty), _) => stand_in(),
            (_, None, Some(flag)) => Formula::Flag(flag),
            (Names::Locals(locals), ..) => {
                let known = locals.iter().copied().chain(self.known_names());
                let same = known.clone().find(|other| other.eq_ignore_ascii_case(name));
                let help = match same.or_else(|| nearest(name, known)) {
                    Some(other) => format!("did you mean `{other}`?"),
                    None if locals.is_empty() => "only numbers and constants made by `let` can be used here".to_owned(),
                    None => format!("only {} and constants made by `let` can be used here", join(locals)),
                };
                if !self.is_broken(Keyword::Let) && !self.broken.contains(&None) {
                    self.error(Code::UnknownWord, format!("`{name}` has no value here"), help, span);
                }
                stand_in()
            }
            _ => Formula::Column(self.column(name, reading, span)),
        }
    }

    fn among(&self, operand: &Expr, list: &Expr, names: Names<'_>) -> Formula {
        if let Some(choices) = self.choices(list, names) {
            let wanted: Formula = self.formula(operand, Reading::Caption, names);
            return Formula::Binary(Operator::In, Box::new(wanted), Box::new(choices));
        }
        let single = |item: &Constant| if let Constant::Single(value) = item { Some(value.clone()) } else { None };
        let items: Vec<Formula> = match self.value(list) {
            Constant::List(items) => items.iter().map(|item| single(item).unwrap_or(Formula::Flag(false))).collect(),
            Constant::Single(_) => vec![Formula::Flag(false)],
            Constant::Faulty => Vec::new(),
        };
        let reading: Reading =
            if matches!(items.first(), Some(Formula::Text(_))) { Reading::Label } else { Reading::Number };
        let fits = |item: &Formula| {
            matches!((item, reading), (Formula::Text(_), Reading::Label) | (Formula::Number(_), Reading::Number))
        };
        if !items.iter().all(fits)
            || (reading == Reading::Label && !matches!(self.kind(operand, names), Reading::Label | Reading::Any))
        {
            let help = "write numbers or texts in square brackets, of the same type as the value before `in`";
            self.error(
                Code::Type,
                format!("`{list}` is not a list of values of the same type as `{operand}`"),
                help,
                list.span,
            );
        }
        Formula::Among(Box::new(self.formula(operand, reading, names)), items)
    }

    /// A variable that divides units into groups: domains, strata, clusters or weighting classes.
    pub(super) fn grouping(&self, expr: &Expr) -> Variable {
        let variable: Variable = self.variable(expr, Reading::Label);
        self.warn_of_constant_group(&variable.formula, expr);
        variable
    }

    /// A constant puts every unit in one group. It is nearly always a column's name that has been written as text.
    pub(super) fn warn_of_constant_group(&self, formula: &Formula, expr: &Expr) {
        let mut is_summary = false;
        formula.visit(&mut |part| is_summary |= matches!(part, Formula::Over(..)));
        if !formula.columns().is_empty() || formula.is_random() || is_summary || self.has_error_in(expr.span) {
            return;
        }
        let help: String = match formula {
            Formula::Text(text) if self.has_column(text) => {
                format!("text in quotes does not name a column; to use that column, write `{}` here", quote_name(text))
            }
            _ => "name a column here".to_owned(),
        };
        let message = format!("`{expr}` is a constant and not a column, so all the units are in one group");
        self.error(Code::NoEffect, message, help, expr.span);
    }
}

fn is_missing_value(expr: &Expr) -> bool {
    matches!(&expr.kind, ExprKind::Call(call) if call.name.text == Function::Missing.name() && call.arguments.is_empty())
}

fn is_comparison(expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::Binary(operator, ..) if !is_arithmetic(operator))
}
