//! After the draw: `observe`, `adjust` and `calibrate`.

use super::Checker;
use super::arguments::Bound;
use crate::catalogue::{CalibrationName, Keyword};
use crate::diagnostic::Code;
use crate::formula::Variable;
use crate::frame::Reading;
use crate::ir::{Action, Calibrate, Classes, Input, InputId, Link, Weighting};
use crate::syntax::ast::{Call, Expr, Name};

impl Checker<'_> {
    pub(super) fn observe(&mut self, path: &Expr, on: &[Name], options: &Bound<'_>) -> Action {
        self.set_aside.insert(self.table(), self.columns.clone());
        let (input, keys) = self.joined(path, on, options);
        Action::Observe { survey: self.survey(), input, link: Link { keys, allows_empty: false } }
    }

    pub(super) fn adjust(&mut self, by: &[Expr], options: &Bound<'_>) -> Action {
        let survey = self.survey();
        let respondents: Option<Variable> = options.get("respondents").map(|flag| self.variable(flag, Reading::Flag));
        if !self.has(Keyword::Observe) && respondents.is_none() {
            let help = "put `observe` before it, or add `respondents=COND`";
            self.error(Code::Order, "nothing says who responded", help, options.span);
        }
        let help = "a weighting class must be known for the nonrespondents too";
        let by: Vec<Variable> =
            by.iter().map(|by| self.known_in(self.variable(by, Reading::Label), survey.asked, help)).collect();
        Action::Weigh { survey, weighting: Weighting::Nonresponse(Classes { by, respondents }) }
    }

    pub(super) fn calibrate(&mut self, call: &Call, options: &Bound<'_>) -> Option<Action> {
        let survey = self.survey();
        let file: Option<Input> = options.get("totals").map(|path| self.file(path, &self.reading(options)));
        let totals: Option<InputId> = file.map(|file| self.add_input(file));
        if totals.is_none() {
            self.refuse_reading(options);
        }
        let method: Bound<'_, CalibrationName> = self.method(call)?;
        let mut variables: Vec<Variable> =
            method.all("variables").map(|own| self.variable(own, Reading::Any)).collect();
        match (totals, survey.frame) {
            (Some(_), _) => {}
            (None, Some(frame)) => {
                let help = "give its total with `totals=\"PATH\"`";
                for table in [survey.asked, frame] {
                    variables = variables.into_iter().map(|variable| self.known_in(variable, table, help)).collect();
                }
            }
            (None, None) => {
                let help = "put a `frame` before `sample`, or add `totals=\"PATH\"`";
                self.error(Code::Misfit, "there is no frame to take the totals from", help, options.span);
            }
        }
        let bounds: Option<[f64; 2]> = options.get("bounds").and_then(|bounds| self.bounds(bounds));
        if method.word == CalibrationName::Logit && options.get("bounds").is_none() {
            let help = "add `bounds=[0.5, 2]`, on the ratio of the new weight to the old";
            self.error(Code::Argument, "`logit` needs bounds", help, call.span);
        }
        let weighting = Weighting::Calibration(Calibrate { variables, method: method.word, bounds, totals });
        Some(Action::Weigh { survey, weighting })
    }

    fn bounds(&self, bounds: &Expr) -> Option<[f64; 2]> {
        match self.numbers(&self.value(bounds), bounds, "a number", |_| true)?[..] {
            [low, high] if low < 1.0 && 1.0 < high => Some([low, high]),
            _ => {
                let help = "they limit the ratio of the new weight to the old, as in [0.5, 2]";
                self.error(Code::Argument, "the bounds must be one number below 1 and one above", help, bounds.span);
                None
            }
        }
    }
}
