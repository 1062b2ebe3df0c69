//! The types and arguments of the functions in expressions.

use super::arguments::Bound;
use super::constants::{Constant, NUMBER};
use super::{Checker, Names};
use crate::catalogue::{Function, Keyword, Word};
use crate::diagnostic::Code;
use crate::formula::Formula;
use crate::frame::{Reading, Use, clean};
use crate::limits;
use crate::syntax::ast::{Argument, Call, Expr, ExprKind};

/// The type of a function's value; `Any` if its arguments decide.
fn value_of(function: Function) -> Reading {
    use Function::*;
    match function {
        If | Case | Coalesce | Code | Label | MissingIf | Columns | Column | Range | Plausible => Reading::Any,
        Missing | Contains | StartsWith => Reading::Flag,
        Choices | Factor | Classes | Cross | Left | Right | Substr | Concat | Upper | Lower | Trim => Reading::Label,
        Min | Max | Abs | Sqrt | Log | Exp | Sin | Cos | Floor | Ceil | Round | Prn | Year | Month => Reading::Number,
        Sum | Mean | Count | Normal | Gamma | Lognormal | Uniform => Reading::Number,
    }
}

/// How to read an argument that is no condition, where the value is `wanted` as this type.
fn argument_of(function: Function, wanted: Reading) -> Reading {
    use Function::*;
    match function {
        If | Case | Coalesce | MissingIf => wanted,
        Missing | Prn | Columns | Column | Range | Plausible => Reading::Any,
        Factor | Cross => Reading::Label,
        Choices | Label | Left | Right | Substr | Concat | Upper | Lower | Trim | Contains | StartsWith | Year
        | Month => Reading::Caption,
        // Wherever a number is wanted, a labelled column gives its codes.
        Code if matches!(wanted, Reading::Number | Reading::Flag) => wanted,
        Code => Reading::Code,
        Min | Max | Abs | Sqrt | Log | Exp | Sin | Cos | Floor | Ceil | Round | Classes => Reading::Number,
        Sum | Mean | Count | Normal | Gamma | Lognormal | Uniform => Reading::Number,
    }
}

/// Whether the argument at this place, of so many, decides which of the others is taken.
fn is_condition(function: Function, place: usize, count: usize) -> bool {
    (function == Function::If && place == 0)
        || (function == Function::Case && place.is_multiple_of(2) && place + 1 < count)
}

fn is_choice(function: Function) -> bool {
    matches!(function, Function::If | Function::Case | Function::Coalesce)
}

impl Checker<'_> {
    pub(super) fn kind_of_call(&self, call: &Call, names: Names<'_>) -> Reading {
        let Some(function) = Function::find(&call.name.text) else { return Reading::Any };
        let kind = |argument: &Argument| self.kind(&argument.value, names);
        match (function, call.arguments.first()) {
            (Function::Missing, None) => Reading::Any,
            // Text that is left with nothing but numbers can be calculated with.
            (Function::MissingIf, Some(first)) if first.name.is_none() => match kind(first) {
                Reading::Label => Reading::Any,
                other => other,
            },
            _ if is_choice(function) => {
                let count = call.arguments.len();
                let values = (0..count).filter(|&place| !is_condition(function, place, count));
                let mut kinds = values.map(|place| kind(&call.arguments[place]));
                kinds.find(|&kind| kind != Reading::Any).unwrap_or(Reading::Any)
            }
            _ => value_of(function),
        }
    }

    pub(super) fn call(&self, call: &Call, wanted: Reading, names: Names<'_>) -> Formula {
        let Some(bound) = self.method::<Function>(call) else { return Formula::Number(1.0) };
        let function: Function = bound.word;
        if function.is_random() && names != Names::Derivation {
            let help = format!("make a column first, as in `derive z = {}`", function.entry().usage);
            let message = format!("`{function}` gives random values, so it can be used only in `derive`");
            self.error(Code::Type, message, help, call.span);
        }
        let plain = || Formula::Call(function, self.arguments(&bound, wanted, names));
        match (function, wanted) {
            _ if function.is_aggregate() => self.summary(&bound, names),
            (Function::Classes, _) => self.classes(&bound, names).unwrap_or(Formula::Text(String::new())),
            (Function::MissingIf, _) => self.missing_if(&bound, wanted, names).unwrap_or(Formula::Number(1.0)),
            // A plan's own calls of these have been expanded. The value of a setting has not.
            (Function::Columns | Function::Column | Function::Range, _) => {
                self.error(Code::Type, format!("`{function}` cannot be used here"), "write out its value", call.span);
                Formula::Number(1.0)
            }
            (Function::Plausible, _) => {
                let help = "give it a `derive` of its own, and use that column here";
                self.error(
                    Code::Type,
                    "`plausible` makes a whole column, and cannot be a part of an expression",
                    help,
                    call.span,
                );
                Formula::Number(1.0)
            }
            (Function::Factor, _) if let Some(base) = bound.get("base") => {
                self.error(
                    Code::Argument,
                    "`base` names a reference level, which only a term of a model has",
                    "remove it",
                    base.span,
                );
                Formula::Text(String::new())
            }
            (Function::Choices, _) => {
                let message = "`choices` gives several values for each unit, but a single value is needed here";
                let help = "use `choices` as the variable of a proportion, or after `in` to test for one choice";
                self.error(Code::Type, message, help, call.span);
                Formula::Text(String::new())
            }
            (Function::Code, Reading::Label) => Formula::Call(Function::Factor, vec![plain()]),
            (Function::Label, Reading::Number) => Formula::Amount(Box::new(plain())),
            (Function::Label, Reading::Flag) => {
                let formula = plain();
                let message = "a label is text, where a condition is needed";
                self.error(Code::Type, message, "compare the label with a text in quotes", call.span);
                formula
            }
            _ => plain(),
        }
    }

    /// The arguments of a call, in the catalogue's order.
    fn arguments(&self, bound: &Bound<'_, Function>, wanted: Reading, names: Names<'_>) -> Vec<Formula> {
        let function: Function = bound.word;
        let mut given: Vec<(&str, &Expr)> = Vec::new();
        for parameter in function.entry().parameters() {
            given.extend(bound.all(parameter.name).map(|value| (parameter.name, value)));
        }
        if function == Function::Case && (given.len() < 3 || given.len().is_multiple_of(2)) {
            let help = "give a value after each condition, and end with a default value for all other rows";
            self.error(Code::Argument, "`case` is missing a value", help, bound.span);
        }
        let mut first_choice: Option<&Expr> = None;
        let mut arguments: Vec<Formula> = Vec::new();
        for (place, &(parameter, value)) in given.iter().enumerate() {
            if ["start", "length"].contains(&parameter) {
                arguments.push(Formula::Number(self.whole(value, 1, limits::LINE_BYTES).unwrap_or(1) as f64));
            } else if is_condition(function, place, given.len()) {
                arguments.push(self.formula(value, Reading::Flag, names));
            } else {
                if is_choice(function) && self.kind(value, names) != Reading::Any {
                    let first: &Expr = first_choice.get_or_insert(value);
                    if (self.kind(first, names) == Reading::Label) != (self.kind(value, names) == Reading::Label) {
                        self.common_kind(first, value, names);
                    }
                }
                arguments.push(self.formula(value, argument_of(function, wanted), names));
            }
        }
        arguments
    }

    /// A summary is over a cluster in the design statements after `cluster`, and otherwise over the frame or groups.
    fn summary(&self, bound: &Bound<'_, Function>, names: Names<'_>) -> Formula {
        let function: Function = bound.word;
        let is_clustered = !self.state.draft.strata.cluster.is_empty() || self.is_broken(Keyword::Cluster);
        if let Names::Locals(_) = names {
            let message = format!("`{function}` summarises rows, but no rows are available here");
            self.error(Code::Type, message, "write a number, or a constant made by `let`", bound.span);
            return Formula::Number(1.0);
        }
        if self.is_counted && function != Function::Sum {
            let message =
                format!("`{function}` would summarise the frame's rows, ignoring how many units each row stands for");
            self.error(
                Code::Misfit,
                message,
                "calculate it with `sum`, weighting each row by the column of counts",
                bound.span,
            );
        }
        let arguments =
            Vec::from_iter(bound.get("x").map(|value| self.formula(value, Reading::Number, Names::Columns)));
        if names == Names::Units && is_clustered && !bound.has("by") {
            return Formula::Call(function, arguments);
        }
        let is_weight = |used: &&Use| used.name == "design_weight" && self.is_design_column(&used.name);
        if !self.state.is_from_file() && arguments.iter().any(|argument| argument.columns().iter().any(is_weight)) {
            let message = format!(
                "this `{function}` covers the whole frame, not the sample: it uses the weight that each unit \
                 would have if drawn"
            );
            self.error(Code::Assumed, message, "for the sample's weights, see `inspect weighting`", bound.span);
        }
        let mut groups: Vec<Formula> = Vec::new();
        for expr in bound.list("by") {
            let group: Formula = self.formula(expr, Reading::Label, Names::Columns);
            self.warn_of_constant_group(&group, expr);
            groups.push(group);
        }
        Formula::Over(function, arguments, groups)
    }

    /// The formula of a call of `choices`. Any other expression gives nothing.
    pub(super) fn choices(&self, expr: &Expr, names: Names<'_>) -> Option<Formula> {
        let call: &Call = match &expr.kind {
            ExprKind::Group(inner) => return self.choices(inner, names),
            ExprKind::Call(call) if call.name.text == Function::Choices.name() => call,
            _ => return None,
        };
        let bound: Bound<'_, Function> = self.bind(Function::Choices, &call.arguments, call.span);
        let answers = bound.get("x").map_or(Formula::Text(String::new()), |x| self.formula(x, Reading::Caption, names));
        let mut arguments: Vec<Formula> = vec![answers];
        if let Some(given) = bound.get("separator")
            && let Some(separator) = self.text(given)
        {
            if separator.is_empty() {
                self.error(
                    Code::Argument,
                    "the separator is empty",
                    "give the text that separates the choices, such as a comma",
                    given.span,
                );
            }
            arguments.push(Formula::Text(separator));
        }
        Some(Formula::Call(Function::Choices, arguments))
    }

    /// The codes become the further arguments. If one is a text, the column is read as text, since it may hold that text
    /// among its numbers.
    fn missing_if(&self, bound: &Bound<'_, Function>, wanted: Reading, names: Names<'_>) -> Option<Formula> {
        let (operand, list) = (bound.get("x")?, bound.get("codes")?);
        let code = |item: &Constant| match item {
            Constant::Single(code @ (Formula::Number(_) | Formula::Text(_))) => Some(code.clone()),
            other => self.expected(other, list, "a list of numbers or texts"),
        };
        let codes: Vec<Formula> = self.value(list).items().iter().map(code).collect::<Option<_>>()?;
        let is_text =
            codes.iter().any(|code| matches!(code, Formula::Text(_))) || self.kind(operand, names) == Reading::Label;
        let reading: Reading = match wanted {
            _ if is_text => Reading::Label,
            // A condition may have codes beside 0 and 1.
            Reading::Flag => Reading::Number,
            other => other,
        };
        let formula = Formula::Call(Function::MissingIf, [vec![self.formula(operand, reading, names)], codes].concat());
        if wanted == Reading::Flag && self.kind(operand, names) != Reading::Flag {
            let message = "this `missing_if` is a number or a text, where a condition is needed";
            self.error(Code::Type, message, "compare it with the value that counts as true", bound.span);
        }
        Some(if wanted == Reading::Number && is_text { Formula::Amount(Box::new(formula)) } else { formula })
    }

    fn classes(&self, bound: &Bound<'_, Function>, names: Names<'_>) -> Option<Formula> {
        let operand: Formula = self.formula(bound.get("x")?, Reading::Number, names);
        let list: &Expr = bound.get("cuts")?;
        let cuts: Vec<f64> = self.numbers(&self.value(list), list, NUMBER)?;
        if !cuts.is_sorted_by(|a, b| a < b) {
            self.error(
                Code::Argument,
                "the cut points are not in increasing order",
                "list each cut point once, from the lowest to the highest",
                list.span,
            );
        }
        let Some(list) = bound.get("labels") else {
            return Some(Formula::Classes(Box::new(operand), cuts, Vec::new()));
        };
        let text = |item: &Constant| match item {
            Constant::Single(Formula::Text(text)) if !clean(text).is_empty() => Some(text.clone()),
            _ => None,
        };
        let labels: Option<Vec<String>> = match self.value(list) {
            Constant::List(items) => items.iter().map(text).collect(),
            Constant::Single(_) => None,
            Constant::Faulty => return None,
        };
        let Some(labels) = labels.filter(|labels| labels.len() == cuts.len() + 1) else {
            let message = format!("these cuts make {} classes, and each needs a label", cuts.len() + 1);
            return self.fail(
                Code::Argument,
                message,
                "list one label in quotes for each class, starting with the lowest",
                list.span,
            );
        };
        Some(Formula::Classes(Box::new(operand), cuts, labels))
    }
}
