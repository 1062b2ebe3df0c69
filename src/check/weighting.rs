//! The steps of weighting: `adjust`, `trim` and `calibrate`.

use super::Checker;
use super::arguments::Bound;
use super::constants::{Constant, NUMBER};
use super::state::Response;
use crate::catalogue::{self, CalibrationName, EstimatorName, Function, Keyword, Word};
use crate::diagnostic::Code;
use crate::formula::{Formula, Variable};
use crate::frame::Reading;
use crate::ir::{
    Action, Adjust, Calibrate, Crossing, Input, InputId, ResponseModel, Survey, SurveyStep, TableId, Trim, Weighting,
};
use crate::limits;
use crate::syntax::ast::{Call, Expr, ExprKind, Query};

impl Checker<'_> {
    pub(super) fn adjust(&mut self, by: &[Expr], using: Option<&Call>, options: &Bound<'_>) -> Option<Action> {
        let survey = self.survey();
        let [respondents, ineligible, unknown] = ["respondents", "ineligible", "unknown"]
            .map(|option| options.get(option).map(|flag| self.variable(flag, Reading::Flag)));
        let has_returns = self.state.fieldwork.response != Response::Settled;
        if !has_returns && respondents.is_none() && ineligible.is_none() && unknown.is_none() {
            let help = "put `observe` before it, or add `respondents=COND`";
            self.error(Code::Order, "the plan does not say who responded", help, options.span);
        }
        if let Some(first) = by.first().filter(|_| using.is_some()) {
            let help = "remove `by`, and add its columns to the model's variables";
            self.error(Code::Misfit, "`adjust` takes classes or a model, and not both", help, first.span);
        }
        if let Some(classes) = options.get("classes").filter(|_| using.is_none()) {
            let help = "name the weighting classes after `by`";
            self.error(
                Code::Misfit,
                "`classes=` groups the response propensities of a model, but there is no `using`",
                help,
                classes.span,
            );
        }
        let model = match using {
            None => {
                let mut classes: Vec<Variable> = Vec::new();
                for expr in by {
                    let class: Variable = self.before_returns(expr, Reading::Label, survey.asked);
                    self.warn_of_constant_group(&class.formula, expr);
                    classes.push(class);
                }
                ResponseModel::Classes(classes)
            }
            Some(call) => {
                let model: Bound<'_, catalogue::ResponseModel> = self.method(call)?;
                let classes = self.whole(model.get("classes").or(options.get("classes")), 2, limits::CATEGORIES);
                let part = |checker: &mut Self, part: &Expr| checker.before_returns(part, Reading::Any, survey.asked);
                let terms = model.all("variables").map(|term| self.crossing(term, part)).collect();
                ResponseModel::Propensity { terms, classes }
            }
        };
        let weighting = Weighting::Nonresponse(Adjust { model, respondents, ineligible, unknown });
        Some(Action::Weigh { survey, weighting })
    }

    /// Reads a variable in the table that knows the nonrespondents too, unless only the returns have its columns.
    fn before_returns(&mut self, expr: &Expr, reading: Reading, asked: TableId) -> Variable {
        let variable: Variable = self.variable(expr, reading);
        self.read_in(&variable, asked).unwrap_or(variable)
    }

    pub(super) fn crossing(&mut self, expr: &Expr, part: impl Fn(&mut Self, &Expr) -> Variable) -> Crossing {
        let parts: Vec<Variable> = match &expr.kind {
            ExprKind::Call(call) if call.name.text == Function::Cross.name() => {
                let bound = self.bind(Function::Cross, &call.arguments, call.span);
                bound.all("values").map(|value| part(self, value)).collect()
            }
            _ => vec![part(self, expr)],
        };
        let whole = match &parts[..] {
            [only] => only.clone(),
            _ => {
                let formula = Formula::Call(Function::Cross, parts.iter().map(|part| part.formula.clone()).collect());
                Variable { formula, name: expr.to_string(), span: expr.span }
            }
        };
        Crossing { whole, parts }
    }

    pub(super) fn trim(&self, by: &[Expr], options: &Bound<'_>) -> Action {
        let bound = |value: &Expr| self.number_in(value, &["mean", "median"]);
        let [least, most] = ["min", "max"].map(|option| options.get(option).map(bound));
        if least.is_none() && most.is_none() {
            self.first_error(Code::Argument, "`trim` needs a bound", "add one, such as `max=5*median`", options.span);
        }
        let by: Vec<Variable> = by.iter().map(|by| self.grouping(by)).collect();
        Action::Weigh { survey: self.survey(), weighting: Weighting::Trimming(Trim { least, most, by }) }
    }

    pub(super) fn calibrate(&mut self, call: &Call, options: &Bound<'_>) -> Option<Action> {
        let survey = self.survey();
        let totals: Vec<InputId> = self.totals(options);
        let method: Bound<'_, CalibrationName> = self.method(call)?;
        let has_files = options.has("totals");
        if !has_files && survey.frame.is_none() {
            let help = "put a `frame` before `sample`, or add `totals=\"PATH\"`";
            self.error(Code::Misfit, "there is no frame to take the totals from", help, options.span);
        }
        let part = |checker: &mut Self, part: &Expr| {
            let variable: Variable = checker.variable(part, Reading::Any);
            let Some(frame) = survey.frame.filter(|_| !has_files) else { return variable };
            let help = "give its total with `totals=\"PATH\"`";
            [survey.asked, frame].into_iter().fold(variable, |variable, table| checker.known_in(variable, table, help))
        };
        let terms: Vec<Crossing> = method.all("variables").map(|term| self.crossing(term, part)).collect();
        let bounds: Option<[f64; 2]> = options.get("bounds").and_then(|bounds| self.bounds(bounds));
        if method.word == CalibrationName::Logit && !options.has("bounds") {
            let help = "add `bounds=[0.5, 2]`, which are limits on the ratio of the new weight to the old";
            self.error(Code::Argument, "`logit` needs bounds", help, call.span);
        }
        let same: Vec<Variable> = options.list("same").iter().map(|key| self.grouping(key)).collect();
        let weighting = Weighting::Calibration(Calibrate { terms, method: method.word, bounds, totals, same });
        Some(Action::Weigh { survey, weighting })
    }

    /// The calibration of `using regression`, if a query has that estimator.
    pub(super) fn regression_step(&mut self, query: &Query) -> Option<SurveyStep> {
        let call: &Call = query.using.as_ref().filter(|call| call.name.text == EstimatorName::Regression.name())?;
        let Survey { table, asked, frame, .. } = self.survey();
        if frame.is_none() {
            let help = "put a `frame` before `sample`, or calibrate to a file of totals instead";
            self.error(Code::Misfit, "there is no frame to take the total from", help, call.span);
        }
        let part = |checker: &mut Self, part: &Expr| {
            let variable: Variable = checker.variable(part, Reading::Any);
            let help = "the estimator needs the frame's total; leave out `using`";
            [asked].into_iter().chain(frame).fold(variable, |variable, table| checker.known_in(variable, table, help))
        };
        // The totals are those of one value for each unit, so this is checked as a calibration would be.
        let keyword: Option<Keyword> = self.keyword.replace(Keyword::Calibrate);
        let bound = self.bind(EstimatorName::Regression, &call.arguments, call.span);
        let terms: Vec<Crossing> = bound.all("variables").map(|term| self.crossing(term, part)).collect();
        self.keyword = keyword;
        let calibration =
            Calibrate { terms, method: CalibrationName::Linear, bounds: None, totals: Vec::new(), same: Vec::new() };
        Some(SurveyStep::Weigh {
            table,
            asked,
            frame,
            weighting: Box::new(Weighting::Calibration(calibration)),
            span: call.span,
        })
    }

    /// The files of `totals=`.
    fn totals(&mut self, options: &Bound<'_>) -> Vec<InputId> {
        let Some(given) = options.get("totals") else {
            self.refuse_reading(options);
            return Vec::new();
        };
        let path = |item: &Constant| match item {
            Constant::Single(Formula::Text(text)) => {
                Some(Expr { kind: ExprKind::Text(text.clone()), span: given.span })
            }
            other => self.expected(other, given, "a list of paths in quotes"),
        };
        let paths: Vec<Expr> = match self.is_list(given).then(|| self.value(given)) {
            Some(Constant::List(items)) if !items.is_empty() => items.iter().filter_map(path).collect(),
            Some(other) => Vec::from_iter(path(&other)),
            None => vec![given.clone()],
        };
        let reading = self.reading(options);
        let files: Vec<Input> = paths.iter().map(|path| self.file(path, &reading)).collect();
        files.into_iter().map(|file| self.add_input(file)).collect()
    }

    fn bounds(&self, bounds: &Expr) -> Option<[f64; 2]> {
        match self.numbers(&self.value(bounds), bounds, NUMBER)?[..] {
            [low, high] if low < 1.0 && 1.0 < high => Some([low, high]),
            _ => {
                let help = "the bounds limit the ratio of the new weight to the old, as in [0.5, 2]";
                self.fail(Code::Argument, "the bounds must be one number below 1 and one above", help, bounds.span)
            }
        }
    }
}
