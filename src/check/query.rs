//! `estimate`: the statistic, and an estimator and a variance method that fit the design.

use super::arguments::Bound;
use super::constants::{POSITIVE, PROPER_FRACTION};
use super::state::SurveyState;
use super::{Checker, Names, misfit};
use crate::catalogue::{EstimatorName, Feature, Keyword, Second, StatisticName, StatisticProperties, Word};
use crate::diagnostic::{Code, Diagnostic, Span, join};
use crate::formula::{Formula, Variable};
use crate::frame::Reading;
use crate::ir::{
    Action, Auxiliary, Measure, Method, Proxies, Purpose, Query, Regrouping, Request, Since, Stage, Standard,
    SurveyStep, Variance, Versus,
};
use crate::limits;
use crate::sampling::estimation::{Contrast, IntervalRule};
use crate::sampling::variance::{Lonely, Replication};
use crate::syntax::ast::{self, Expr, ExprKind, Operator};

const LONELY: &[(&str, Lonely)] = &[
    ("collapse", Lonely::Collapse),
    ("center", Lonely::Center),
    ("certainty", Lonely::Certainty),
    ("average", Lonely::Average),
];

/// The numerator or denominator of a ratio, with brackets around its name if `A/B` would be misread without them.
fn side_of_ratio(variable: Variable, expr: &Expr, is_below: bool) -> Variable {
    let holds = match expr.kind {
        ExprKind::Binary(Operator::Power, ..) => true,
        ExprKind::Binary(Operator::Multiply | Operator::Divide | Operator::Remainder, ..) => !is_below,
        ExprKind::Binary(..) | ExprKind::Not(_) => false,
        _ => true,
    };
    if holds { variable } else { Variable { name: format!("({})", variable.name), ..variable } }
}

fn unnamed_variable(ast::Query { statistic, .. }: &ast::Query) -> Diagnostic {
    let help = format!("name it, as in `{statistic} of income`");
    Diagnostic::new(Code::Argument, "there is no column `y`, so the variable must be named", help).at(statistic.span)
}

impl Checker<'_> {
    pub(super) fn refuse_skipped_weights(&self, span: Span) {
        if self.state.external().is_some_and(|design| design.skips_final_weights) && !self.state.is_weighted() {
            let help = "estimate in the plan that made the weights, or repeat its `adjust` and `calibrate` here; \
    to use the saved weights as they are, add `weight=final_weight` to `sample`, with its `strata=`, `cluster=` \
    and `fpc=`";
            let message = "the sample was weighted, and its `final_weight` would be ignored";
            self.error(Code::Misfit, message, help, span);
        }
    }

    pub(super) fn estimate(&mut self, query: &ast::Query, options: &Bound<'_>) -> Option<Action> {
        self.analysis(query, options, Purpose::Estimates)
    }

    pub(super) fn test(&mut self, query: &ast::Query, options: &Bound<'_>) -> Option<Action> {
        if query.by.is_empty() {
            self.error(Code::Argument, "a test compares groups, and none are named", "add `by COL`", options.span);
        }
        self.analysis(query, options, Purpose::Test)
    }

    pub(super) fn analysis(&mut self, query: &ast::Query, options: &Bound<'_>, purpose: Purpose) -> Option<Action> {
        let request = Request { purpose, ..self.request(query, options)? };
        let is_tested: bool = matches!(purpose, Purpose::Test | Purpose::Cells { compared: 1.., .. });
        if let Some(with) =
            query.with.as_ref().filter(|_| is_tested && request.query.variance.recipe.methods.is_empty())
        {
            self.error(Code::Misfit, "a test needs a variance", "leave out `with`", with.span);
        }
        self.warn_of_unweighted_summaries(&request.query);
        let mut since: Option<Box<Since>> = None;
        if let Some(path) = options.get("since") {
            since = self.since(path, query, options).map(Box::new);
            if let Some(since) = &since
                && request.query.variance.recipe.replication != Some(Replication::Given)
            {
                self.require_matched_units(&since.comparison, path.span);
            }
        }
        Some(Action::Estimate { survey: self.survey(), request: Box::new(request), since })
    }

    /// Within an expression `mean(x)` is a plain summary of rows, although `mean of x` in the same statement is weighted.
    pub(super) fn warn_of_unweighted_summaries(&self, query: &Query) {
        let rows = if self.state.is_within_file() { "the rows of the sample" } else { "the rows of the frame" };
        let auxiliary = query.auxiliary.iter().map(|auxiliary| &auxiliary.variable);
        for variable in query.all_variables().into_iter().chain(auxiliary) {
            variable.formula.visit(&mut |part| {
                if let Formula::Over(..) = part {
                    let message =
                        format!("`{part}` is not weighted here: it summarises {rows}, and is treated as known exactly");
                    let help = "for the population's figure, estimate it first and write the number here; if the \
                                unweighted figure is meant, make it a column with `derive`";
                    self.error(Code::Biased, message, help, variable.span);
                }
            });
        }
    }

    pub(super) fn request(&mut self, query: &ast::Query, options: &Bound<'_>) -> Option<Request> {
        self.refuse_skipped_weights(options.span);
        let versus: Option<Versus> = options.get("versus").and_then(|level| self.versus(level, query));
        let standard: Option<Standard> = self.standard(options);
        let regression: Option<SurveyStep> = self.regression_step(query);
        self.state.steps.extend(regression.clone());
        let checked: Option<Query> = self.query(query, options, &self.state);
        self.state.steps.truncate(self.state.steps.len() - usize::from(regression.is_some()));
        let mut query: Query = self.standardised(checked?, standard, options);
        if let Some(SurveyStep::Weigh { weighting, .. }) = regression {
            query.calibration = Some(weighting);
        }
        query.plausible = self.plausible_in(&query, options.span);
        query.auxiliary = query.auxiliary.take().map(|auxiliary| self.in_frame(auxiliary));
        if query.proxies.is_named {
            query.proxies.columns = std::mem::take(&mut query.proxies.columns)
                .into_iter()
                .map(|proxy| self.proxy_in_frame(proxy))
                .collect();
        }
        let (survey, turns) = (self.surveys.label(), self.origins.turns(options.span));
        let (contrast, label) = (self.contrast(&query, options), self.estimate_label(&query, options));
        let (suppress, flag) = (self.suppress.clone(), self.flag.clone());
        Some(Request { purpose: Purpose::Estimates, query, contrast, label, versus, suppress, flag, survey, turns })
    }

    fn contrast(&self, query: &Query, options: &Bound<'_>) -> Contrast {
        let Some(given) = options.get("as") else { return Contrast::Difference };
        let contrast: Contrast = self.choice(given, Contrast::BY_SPELLING).unwrap_or(Contrast::Difference);
        if options.any_of(&["versus", "since"]).is_none() {
            let help = "name the domain or the survey to compare with, or leave out `as=`";
            self.error(
                Code::Misfit,
                "`as=` says how `versus=` or `since=` compares, but there is neither",
                help,
                given.span,
            );
        } else if contrast == Contrast::OddsRatio
            && !matches!(query.name, StatisticName::Proportion | StatisticName::Poverty)
        {
            self.error(Code::Misfit, "only a proportion has odds", "write `as=ratio`", given.span);
        }
        contrast
    }

    fn estimate_label(&self, query: &Query, options: &Bound<'_>) -> Option<String> {
        let label: &Expr = options.get("label")?;
        if query.measures.len() > 1 {
            let message = "a label names one variable's estimates, but this statement has several variables";
            self.error(Code::Argument, message, "give each variable a statement of its own", label.span);
        }
        self.text(label)
    }

    /// The numbers in a statistic's brackets. A quantile may have a list of them.
    pub(super) fn statistic_arguments(&self, bound: &Bound<'_, StatisticName>) -> Vec<f64> {
        let fraction = |name: &str| self.number(bound.get(name), PROPER_FRACTION);
        match (bound.word, bound.get("p")) {
            (StatisticName::Median, _) => vec![0.5],
            (StatisticName::Quantile, Some(list)) if self.is_list(list) => {
                let levels: Option<Vec<f64>> = self.numbers(&self.value(list), list, PROPER_FRACTION);
                if levels
                    .as_ref()
                    .is_some_and(|all| all.is_empty() || (1..all.len()).any(|at| all[..at].contains(&all[at])))
                {
                    self.error(
                        Code::Argument,
                        "the list is empty, or has a level twice",
                        "list each level once",
                        list.span,
                    );
                }
                levels.unwrap_or_default()
            }
            (StatisticName::Poverty, _) => Vec::from_iter(self.number(bound.get("fraction"), POSITIVE)),
            (StatisticName::ShareRatio, _) => {
                let shares: Vec<f64> = ["upper", "lower"].into_iter().filter_map(fraction).collect();
                if matches!(shares[..], [upper, lower] if upper < lower) {
                    let help = "the form is: share_ratio(0.8, 0.2)";
                    self.error(Code::Argument, "the upper quantile comes first", help, bound.span);
                }
                shares
            }
            _ => Vec::from_iter(fraction("p")),
        }
    }

    fn versus(&self, level: &Expr, query: &ast::Query) -> Option<Versus> {
        if query.by.is_empty() {
            self.error(
                Code::Misfit,
                "`versus=` compares domains, but the estimate has no `by`",
                "add `by COL`",
                level.span,
            );
        }
        Some(Versus { level: self.label(level, "one value of a domain")?, span: level.span })
    }

    fn in_frame(&mut self, Auxiliary { variable, by, filter }: Auxiliary) -> Auxiliary {
        let survey = self.survey();
        let Some(frame) = survey.frame else {
            let help = "put a `frame` before `sample`, or calibrate to a file of totals instead";
            self.error(Code::Misfit, "there is no frame to take the total from", help, variable.span);
            return Auxiliary { variable, by, filter };
        };
        let help = "the estimator needs the frame's total in each domain; leave out `using`";
        let variable = self.known_in(variable, survey.asked, help);
        let mut known = |variable: Variable| self.known_in(variable, frame, help);
        Auxiliary { variable: known(variable), by: by.into_iter().map(&mut known).collect(), filter: filter.map(known) }
    }

    /// Checks the query of `target` or `recommend`, whose design is still to be found.
    pub(super) fn planned_query(&self, query: &ast::Query, options: &Bound<'_>) -> Option<Query> {
        for call in query.using.iter().chain(&query.with) {
            let message = format!("`{}` always uses the default estimator and variance method", options.word);
            self.error(
                Code::Misfit,
                message,
                "leave out `using` and `with`, and measure their effect with `evaluate`",
                call.span,
            );
        }
        let plain = ast::Query { using: None, with: None, ..query.clone() };
        let checked: Query = self.query(&plain, options, &SurveyState::default())?;
        if !checked.has_derivative() {
            self.refuse(Feature::Statement(options.word), &[Feature::NO_DERIVATIVE], query.statistic.span);
        } else if checked.measures.is_empty() && !self.has_error_in(options.span) {
            self.report(unnamed_variable(query));
        }
        Some(checked)
    }

    pub(super) fn query(&self, query: &ast::Query, options: &Bound<'_>, state: &SurveyState) -> Option<Query> {
        if self.is_written_as_call(query) {
            return None;
        }
        let is_summary: bool = options.word == Keyword::Table && query.statistic.name.text == "summary";
        let word: Option<Bound<'_, StatisticName>> = match is_summary {
            true => Some(self.bind(StatisticName::Mean, &query.statistic.arguments, query.statistic.span)),
            false => self.method(&query.statistic),
        };
        let name = word.as_ref().map(|bound| bound.word);
        let kind = name.map(|name| name.entry().statistic);
        let arguments: Vec<f64> = word.map(|bound| self.statistic_arguments(&bound)).unwrap_or_default();
        let measures: Vec<Measure> = self.measures(query, kind.filter(|_| !is_summary), state);
        let second: Option<Variable> = self.second_variable(query, name);
        let by: Vec<Variable> = query.by.iter().map(|by| self.grouping(by)).collect();
        let filter: Option<Variable> = query.filter.as_ref().map(|condition| self.variable(condition, Reading::Flag));
        let using: Option<Bound<'_, EstimatorName>> = query.using.as_ref().and_then(|call| self.method(call));
        let regrouping: Option<Regrouping> = using.as_ref().and_then(|using| self.check_estimator(using, name, state));
        let auxiliary = using.as_ref().and_then(|using| using.get("x")).map(|x| Auxiliary {
            variable: self.variable(x, Reading::Number),
            by: by.clone(),
            filter: filter.clone(),
        });
        let mut summaries = measures.iter().filter_map(Measure::function).flat_map(|function| &function.summaries);
        let has_mean = summaries.any(|summary| summary.statistic != StatisticName::Total);
        let is_of_totals = kind.is_some_and(|kind| kind.is_total || kind.is_expression) && !has_mean;
        let default = if is_of_totals { EstimatorName::Ht } else { EstimatorName::Hajek };
        let using: EstimatorName = using.map_or(default, |using| using.word);
        let (interval, book): (IntervalRule, Option<Variable>) = self.interval(options, kind, state);
        book.iter().for_each(|book| self.check_errors(&measures, book));
        if let Some(call) = query.using.iter().chain(&query.with).next().filter(|_| book.is_some()) {
            self.refuse(Feature::STRINGER, &[Feature::CHOSEN_METHOD], call.span);
        }
        if let Some(rule) = options.get("missing").filter(|_| book.is_some()) {
            self.refuse(Feature::STRINGER, &[Feature::DROPPED_VALUES], rule.span);
        }
        let drop_missing = self.choice(options.get("missing"), &[("drop", true), ("error", false)]) == Some(true);
        let lonely: Lonely = self.choice(options.get("lonely"), LONELY).unwrap_or(Lonely::Refuse);
        let is_planned = matches!(options.word, Keyword::Target | Keyword::Recommend);
        let variance =
            if is_planned { Variance::none() } else { self.variance(query.with.as_ref(), using, lonely, state)? };
        let mut checked = Query {
            name: name?,
            arguments,
            is_summary,
            measures,
            auxiliary,
            second,
            standard: None,
            plausible: Vec::new(),
            calibration: None,
            by,
            filter,
            using,
            regrouping,
            variance,
            interval,
            book,
            proxies: Proxies::default(),
            drop_missing,
            known: Vec::new(),
            follows_strata: false,
        };
        let controls = self.controls(state);
        checked.known = checked.measures.iter().map(|measure| controls.known(&checked, measure)).collect();
        checked.follows_strata = controls.follows_strata(&checked);
        checked.proxies = self.proxies(&checked, options, state);
        Some(checked)
    }

    fn second_variable(&self, query: &ast::Query, name: Option<StatisticName>) -> Option<Variable> {
        let second: Option<Second> = name.and_then(|name| name.entry().statistic.second);
        if let Some(name) = name.filter(|_| second.is_some() != query.to.is_some()) {
            let message: String = match second {
                Some(Second::Denominator) => "`ratio` needs a denominator after `to`".to_owned(),
                Some(_) => format!("`{name}` needs a second variable after `to`"),
                None => format!("`{name}` takes no second variable after `to`"),
            };
            self.error(Code::Argument, message, format!("the form is: {}", name.entry().usage), query.statistic.span);
        }
        let to: &Expr = query.to.as_ref()?;
        let variable =
            self.variable(to, if second == Some(Second::Condition) { Reading::Flag } else { Reading::Number });
        Some(if second == Some(Second::Denominator) { side_of_ratio(variable, to, true) } else { variable })
    }

    /// Says what is meant by `estimate mean(x)`.
    fn is_written_as_call(&self, query: &ast::Query) -> bool {
        let ast::Call { name, arguments, span } = &query.statistic;
        let is_plain = StatisticName::find(&name.text).is_some_and(|word| word.entry().parameters().next().is_none());
        let values: Vec<&Expr> =
            arguments.iter().filter(|argument| argument.name.is_none()).map(|argument| &argument.value).collect();
        if !is_plain || values.is_empty() || !query.of.is_empty() {
            return false;
        }
        let meant = match (&values[..], name.text.as_str()) {
            ([above, below], "ratio" | "correlation" | "auc") => format!("{above} to {below}"),
            _ => join(&values),
        };
        let message = "the variable of a statistic follows `of`, and has no brackets";
        self.error(Code::Argument, message, format!("write `{name} of {meant}`"), *span);
        true
    }

    fn measures(&self, query: &ast::Query, kind: Option<StatisticProperties>, state: &SurveyState) -> Vec<Measure> {
        if kind.is_some_and(|kind| kind.is_expression) {
            if query.of.is_empty() {
                let help = "the form is: value of total(A) / total(B)";
                self.error(Code::Argument, "`value` needs an expression", help, query.statistic.span);
            }
            return query.of.iter().map(|expr| Measure::Function(self.smooth(expr))).collect();
        }
        if query.of.is_empty() {
            return Vec::from_iter(self.default_variable(query, kind, state).map(Measure::Variable));
        }
        let measure = |expr: &Expr| {
            let variable = self.study_variable(expr, kind);
            let is_ratio: bool = kind.is_some_and(|kind| kind.second == Some(Second::Denominator));
            Measure::Variable(if is_ratio { side_of_ratio(variable, expr, false) } else { variable })
        };
        query.of.iter().map(measure).collect()
    }

    fn study_variable(&self, expr: &Expr, statistic: Option<StatisticProperties>) -> Variable {
        let is_share = statistic.is_some_and(|statistic| statistic.is_share);
        if is_share && let Some(formula) = self.choices(expr, Names::Columns) {
            return Variable { formula, name: expr.to_string(), span: expr.span };
        }
        let reading = match (self.kind(expr, Names::Columns), &expr.kind) {
            _ if statistic.is_none() => Reading::Any,
            _ if !is_share => Reading::Number,
            (Reading::Label | Reading::Any, _) | (Reading::Number, ExprKind::Name(_)) => Reading::Label,
            _ => Reading::Flag,
        };
        self.variable(expr, reading)
    }

    /// Without `of`, the variable is the column `y`, or else the one that the last stage is cut or ordered by.
    fn default_variable(
        &self,
        query: &ast::Query,
        statistic: Option<StatisticProperties>,
        state: &SurveyState,
    ) -> Option<Variable> {
        let column = |name: &str| self.study_variable(&Expr::name(name, query.statistic.span), statistic);
        let stage = state.last_stage();
        let ordering: Option<&Variable> =
            stage.and_then(|stage| stage.strata.cut_variable().or(stage.order.keys.first().map(|key| &key.variable)));
        match ordering.filter(|_| !statistic.is_some_and(|statistic| statistic.is_share)) {
            _ if self.has_column("y") || !self.knows_all_columns() => Some(column("y")),
            Some(Variable { formula: Formula::Column(used), .. }) => Some(column(&used.written)),
            None if stage.is_some() || state.external().is_some() => {
                self.report(unnamed_variable(query));
                None
            }
            ordering => ordering.cloned(),
        }
    }

    /// Gives the groups of an estimator that forms any.
    fn check_estimator(
        &self,
        using: &Bound<'_, EstimatorName>,
        statistic: Option<StatisticName>,
        state: &SurveyState,
    ) -> Option<Regrouping> {
        let is_simple = |stage: &Stage| {
            matches!(stage.selection.method, Method::Srs)
                && stage.strata.cluster.is_empty()
                && !stage.allocation.rule.is_two_way()
        };
        let fits = state.stages.len() <= 1 && !state.is_from_file() && state.stages.iter().flatten().all(is_simple);
        let mut features = state.features_if(fits);
        if let Some(properties) = statistic.map(|name| name.entry().statistic) {
            features.extend(properties.is_expression.then_some(Feature::FUNCTION_OF_TOTALS));
            features.extend((!properties.estimators.contains(&using.word)).then_some(Feature::OTHER_STATISTIC));
        }
        if let Some(refusal) = Feature::Estimator(using.word).refusal(&features) {
            let name = statistic.map(|name| format!("`{name}`")).unwrap_or_default();
            self.report(misfit(refusal.naming(Feature::OTHER_STATISTIC, name)).at(using.span));
        }
        if using.word != EstimatorName::Wywial {
            return None;
        }
        if let Some(third) = using.all("variables").nth(2) {
            self.error(Code::Argument, "`wywial` takes one or two variables", "keep at most two variables", third.span);
        }
        let variables: Vec<Variable> =
            using.all("variables").map(|variable| self.variable(variable, Reading::Number)).collect();
        Some(Regrouping { variables, groups: self.whole(using.get("H"), 1, limits::CUT_STRATA)?, span: using.span })
    }
}
