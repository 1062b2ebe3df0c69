//! The expression of `estimate value of`: a smooth function of totals, means and other statistics.

use super::Checker;
use super::constants::NUMBER;
use crate::catalogue::{Second, StatisticName, Word};
use crate::diagnostic::Code;
use crate::formula::{Formula, Operator, Variable};
use crate::frame::Reading;
use crate::ir::{Smooth, Summary};
use crate::sampling::statistics::{Curve, Expression, Operation};
use crate::syntax::ast::{Argument, Call, Expr, ExprKind};

/// Each summary, and how a help text writes what it takes before `where=`.
const SUMMARIES: [(&str, &str); 4] = [("total", "EXPR, "), ("mean", "EXPR, "), ("proportion", "COND, "), ("count", "")];

fn binary(operation: Operation, left: Expression, right: Expression) -> Expression {
    Expression::Binary(operation, Box::new(left), Box::new(right))
}

fn operation(operator: Operator) -> Option<Operation> {
    Operation::ALL.into_iter().find(|operation| operation.symbol() == operator.symbol())
}

fn curve(name: &str) -> Option<Curve> {
    Curve::ALL.into_iter().find(|curve| curve.name() == name)
}

impl Checker<'_> {
    pub(super) fn smooth(&self, expr: &Expr) -> Smooth {
        let mut summaries: Vec<Summary> = Vec::new();
        let expression: Option<Expression> = self.smooth_part(expr, &mut summaries);
        if summaries.is_empty() && expression.is_some() {
            let help = "use `total(COL)` or `mean(COL)` in it";
            self.error(Code::Type, format!("`{expr}` is a constant"), help, expr.span);
        }
        Smooth { name: expr.to_string(), expression: expression.unwrap_or(Expression::Constant(1.0)), summaries }
    }

    fn smooth_part(&self, expr: &Expr, summaries: &mut Vec<Summary>) -> Option<Expression> {
        let constant = |expr: &Expr| self.number(expr, NUMBER).map(Expression::Constant);
        match &expr.kind {
            ExprKind::Number(_) => constant(expr),
            ExprKind::Name(name) if self.constants.contains_key(name) => constant(expr),
            ExprKind::Name(_) => {
                let message =
                    format!("`{expr}` has a value for each unit, but a single figure for the population is needed");
                self.fail(Code::Type, message, format!("write `total({expr})` or `mean({expr})`"), expr.span)
            }
            ExprKind::Group(inner) => self.smooth_part(inner, summaries),
            ExprKind::Negate(inner) => {
                Some(binary(Operation::Multiply, Expression::Constant(-1.0), self.smooth_part(inner, summaries)?))
            }
            ExprKind::Scale(digits, inner) => {
                let factor = constant(&Expr { kind: ExprKind::Number(digits.clone()), span: expr.span })?;
                Some(binary(Operation::Multiply, factor, self.smooth_part(inner, summaries)?))
            }
            ExprKind::Binary(operator, left, right) if let Some(operation) = operation(*operator) => {
                let (left, right) = (self.smooth_part(left, summaries), self.smooth_part(right, summaries));
                Some(binary(operation, left?, right?))
            }
            ExprKind::Call(call)
                if let Some((_, operand)) = SUMMARIES.iter().find(|(name, _)| *name == call.name.text) =>
            {
                self.summary_of(call, operand, summaries)
            }
            ExprKind::Call(call)
                if let Some(name) = StatisticName::find(&call.name.text).filter(|&it| it != StatisticName::Value) =>
            {
                self.term_of(call, name, summaries)
            }
            ExprKind::Call(call) if let (Some(curve), [argument]) = (curve(&call.name.text), &call.arguments[..]) => {
                Some(Expression::Call(curve, Box::new(self.smooth_part(&argument.value, summaries)?)))
            }
            ExprKind::Call(_) | ExprKind::Text(_) | ExprKind::List(_) | ExprKind::Not(_) | ExprKind::Binary(..) => {
                let help = "combine `count` and statistics such as `total`, `mean` and `median` by + - * / ^ and `sqrt`, `log`, `exp`, `sin` or `cos`";
                self.fail(Code::Type, format!("`{expr}` is not a smooth function of totals and means"), help, expr.span)
            }
        }
    }

    fn summary_of(&self, call: &Call, operand: &str, summaries: &mut Vec<Summary>) -> Option<Expression> {
        let name: &str = &call.name.text;
        let (filters, values): (Vec<&Argument>, Vec<&Argument>) =
            call.arguments.iter().partition(|argument| argument.is_named("where"));
        let variable: Variable = match (&values[..], name, filters.len()) {
            ([], "count", 0..=1) => Variable { formula: Formula::Number(1.0), name: "1".to_owned(), span: call.span },
            ([Argument { name: None, value, .. }], "proportion", 0..=1) => self.variable(value, Reading::Flag),
            ([Argument { name: None, value, .. }], "total" | "mean", 0..=1) => self.variable(value, Reading::Number),
            _ => {
                let help = format!("the form is: {name}({operand}where=COND), and `where=` is optional");
                return self.fail(Code::Argument, format!("`{name}` has the wrong arguments"), help, call.span);
            }
        };
        let filter: Option<Variable> = filters.first().map(|filter| self.variable(&filter.value, Reading::Flag));
        let is_mean = ["mean", "proportion"].contains(&name);
        let statistic = if is_mean { StatisticName::Mean } else { StatisticName::Total };
        summaries.push(Summary { variable, filter, statistic, arguments: Vec::new() });
        let place = summaries.len() - 1;
        let total = Expression::Total(place);
        Some(if is_mean { binary(Operation::Divide, total, Expression::Count(place)) } else { total })
    }

    /// Any other statistic. Its variables come first, and then what stands in its brackets after `estimate`.
    fn term_of(&self, call: &Call, statistic: StatisticName, summaries: &mut Vec<Summary>) -> Option<Expression> {
        let second: Option<Second> = statistic.entry().statistic.second;
        let (filters, mut operands): (Vec<Argument>, Vec<Argument>) =
            call.arguments.iter().cloned().partition(|argument| argument.is_named("where"));
        let count: usize = 1 + usize::from(second.is_some());
        let rest: Vec<Argument> = operands.split_off(count.min(operands.len()));
        let is_plain = |operand: &Argument| operand.name.is_none();
        let is_well_formed: bool = operands.len() == count && operands.iter().all(is_plain) && filters.len() <= 1;
        let arguments: Vec<f64> =
            if is_well_formed { self.statistic_arguments(&self.bind(statistic, &rest, call.span)) } else { Vec::new() };
        if !is_well_formed || (statistic == StatisticName::Quantile && arguments.len() > 1) {
            let parameters = statistic.entry().parameters().map(|parameter| format!("{}=NUMBER, ", parameter.name));
            let form: String = "EXPR, ".repeat(count) + &String::from_iter(parameters);
            let help = format!("the form is: {statistic}({form}where=COND), and `where=` is optional");
            return self.fail(Code::Argument, format!("`{statistic}` has the wrong arguments"), help, call.span);
        }
        let filter: Option<Variable> = filters.first().map(|filter| self.variable(&filter.value, Reading::Flag));
        let (place, variable) = (summaries.len(), self.variable(&operands[0].value, Reading::Number));
        summaries.push(Summary { variable, filter: filter.clone(), statistic, arguments });
        if let Some(operand) = operands.get(1) {
            let reading = if second == Some(Second::Condition) { Reading::Flag } else { Reading::Number };
            let variable: Variable = self.variable(&operand.value, reading);
            summaries.push(Summary { variable, filter, statistic: StatisticName::Total, arguments: Vec::new() });
        }
        Some(Expression::Figure(place))
    }
}
