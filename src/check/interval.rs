//! The options of an interval: `level`, `side`, `df` and `interval`.

use super::Checker;
use super::arguments::Bound;
use super::constants::{Constant, PROPER_FRACTION};
use super::state::SurveyState;
use crate::catalogue::{Feature, StatisticProperties};
use crate::diagnostic::Code;
use crate::formula::{Formula, Variable};
use crate::ir::{Method, Stage};
use crate::limits;
use crate::sampling::estimation::{Degrees, IntervalForm, IntervalRule, Side};
use crate::syntax::ast::{Expr, ExprKind};

const STRINGER: &str = "stringer";

impl Checker<'_> {
    /// The rule for the interval, and the book values if it is Stringer's bound.
    pub(super) fn interval(
        &self,
        options: &Bound<'_>,
        statistic: Option<StatisticProperties>,
        state: &SurveyState,
    ) -> (IntervalRule, Option<Variable>) {
        let level: Option<f64> = self.number(options.get("level"), PROPER_FRACTION);
        let side: Option<Side> = self.choice(options.get("side"), Side::BY_SPELLING);
        let planned: Option<f64> = self.audit_level(&state.stages, level, options);
        let rule = IntervalRule {
            level: level.or(planned).unwrap_or(0.95),
            side: side.unwrap_or(if planned.is_some() { Side::Upper } else { Side::Both }),
            degrees: options.get("df").and_then(|degrees| self.degrees(degrees)).unwrap_or(Degrees::Counted),
            form: None,
        };
        let Some(form) = options.get("interval") else { return (rule, None) };
        let is_called = matches!(&form.kind, ExprKind::Call(call) if call.name.text == STRINGER);
        let is_bound: bool = is_called || matches!(&form.kind, ExprKind::Name(word) if word == STRINGER);
        let named: Option<IntervalForm> = if is_bound { None } else { self.named_form(form, statistic, state) };
        if is_bound || named.is_some_and(|named| !named.is_for_differences()) {
            let compared = [("versus", Feature::DIFFERENCE), ("since", Feature::CHANGE)];
            for (_, feature) in compared.into_iter().filter(|(option, _)| options.get(option).is_some()) {
                self.refuse(Feature::INTERVAL, &[feature], form.span);
            }
        }
        if !is_bound {
            return (IntervalRule { form: named, ..rule }, None);
        }
        if let Some(other) = options.get("side").filter(|_| rule.side != Side::Upper).or(options.get("df")) {
            let message = "Stringer's bound is an upper limit, and has no degrees of freedom";
            self.error(Code::Misfit, message, "remove this option", other.span);
        }
        let Some((book, model)) = self.stringer(form, statistic, state) else { return (rule, None) };
        (IntervalRule { side: Side::Upper, form: Some(IntervalForm::Stringer(model)), ..rule }, Some(book))
    }

    fn degrees(&self, value: &Expr) -> Option<Degrees> {
        match &value.kind {
            ExprKind::Name(word) if word != "design" && self.constants.contains_key(word) => {}
            ExprKind::Name(_) | ExprKind::Text(_) => {
                return self.choice(value, &[("design", Degrees::Design), ("satterthwaite", Degrees::Satterthwaite)]);
            }
            _ => {}
        }
        self.whole(value, 1, limits::ROWS).map(Degrees::Fixed)
    }

    fn named_form(
        &self,
        value: &Expr,
        statistic: Option<StatisticProperties>,
        state: &SurveyState,
    ) -> Option<IntervalForm> {
        // A constant may be called `t`, `log` or `skewed`, and hold the name of an interval.
        let held: Option<String> = match &value.kind {
            ExprKind::Name(word) if let Some(Constant::Single(Formula::Text(text))) = self.constants.get(word) => {
                Some(text.clone())
            }
            _ => None,
        };
        let is_held = |form: &IntervalForm| held.as_deref() == Some(form.name());
        let written: Option<IntervalForm> = self.choice(value, &IntervalForm::NAMED.map(|form| (form.name(), form)));
        let form: IntervalForm = written
            .filter(|form| form.is_for_proportions())
            .or(IntervalForm::NAMED.into_iter().find(is_held))
            .or(written)?;
        if !statistic?.is_share && form.is_for_proportions() {
            self.refuse(Feature::PROPORTION_INTERVAL, &[Feature::OTHER_STATISTIC], value.span);
        } else if form == IntervalForm::Exact {
            self.refuse(Feature::EXACT, &state.features_if(is_simple_random(state)), value.span);
        }
        Some(form)
    }
}

/// A design that is unknown after an error counts as simple, so that it causes no second error.
fn is_simple_random(state: &SurveyState) -> bool {
    match (state.external(), &state.stages[..]) {
        (Some(external), _) => external.stages.iter().all(|stage| stage.strata.len() <= 1 && stage.cluster.is_none()),
        (None, [Some(Stage { strata, selection, .. })]) => {
            matches!(selection.method, Method::Srs) && !strata.has_strata() && strata.cluster.is_empty()
        }
        (None, stages) => stages.iter().any(Option::is_none) || stages.is_empty(),
    }
}
