//! What the design and the weighting fix in advance. Only then can a standard error of zero be true.

use super::Checker;
use super::state::SurveyState;
use crate::catalogue::{Function, StatisticName, Word};
use crate::formula::{Formula, Variable};
use crate::frame::{Reading, Use};
use crate::ir::{Action, Crossing, Measure, Query, Rule, Stage, SurveyStep, Weighting};
use crate::sampling::estimation::Known;

#[derive(Default)]
pub struct Controls<'a> {
    /// The variables that the first stage's strata cross. Every combination that exists is sampled.
    strata: Vec<&'a Formula>,
    /// The variables whose categories have fixed sizes, one variable at a time.
    margins: Vec<&'a Formula>,
    /// The variables with a fixed total, or with fixed category sizes if they turn out to be text.
    totals: Vec<&'a Formula>,
    /// The variables of each crossing, whose cells have fixed sizes if the variables turn out to be text.
    cells: Vec<Vec<&'a Formula>>,
    cuts: Vec<&'a Formula>,
    /// The conditions of a subpopulation.
    conditions: Vec<&'a Formula>,
}

/// The column of a formula that is only that column, or only `factor` of it.
fn bare_column(formula: &Formula) -> Option<&Use> {
    match formula {
        Formula::Column(used) => Some(used),
        Formula::Call(Function::Factor, arguments) => bare_column(arguments.first()?),
        _ => None,
    }
}

/// Whether the `sources` determine a formula's value.
fn follows(formula: &Formula, sources: &[&Formula]) -> bool {
    let is_source =
        |used: &&Use| sources.iter().any(|source| bare_column(source).is_some_and(|column| column.name == used.name));
    formula.columns().iter().all(is_source) || sources.iter().any(|source| source.to_string() == formula.to_string())
}

fn all_follow(formulas: &[&Formula], sources: &[&Formula]) -> bool {
    formulas.iter().all(|formula| follows(formula, sources))
}

impl Checker<'_> {
    pub(super) fn controls<'a>(&'a self, state: &'a SurveyState) -> Controls<'a> {
        let mut controls = Controls::default();
        // The strata and the totals of a second phase are themselves estimates.
        if state.is_second_phase() {
            return controls;
        }
        if let Some(first) = state.external().and_then(|external| external.stages.first()) {
            controls.strata.extend(first.strata.iter().map(|variable| &variable.formula));
        }
        if let Some(Some(Stage { strata, allocation, selection, .. })) = state.stages.first() {
            controls.strata.extend(strata.take_all.iter().map(|condition| &condition.formula));
            controls.totals.extend(selection.size.iter().map(|size| &size.formula));
            // A random size may leave a stratum without units.
            for term in strata.terms.iter().filter(|_| !allocation.fractional) {
                match (&term.cut, &allocation.rule) {
                    (Some(_), _) => controls.cuts.push(&term.variable.formula),
                    (None, Rule::TwoWay(_)) => controls.totals.push(&term.variable.formula),
                    (None, _) => controls.strata.push(&term.variable.formula),
                }
            }
        }
        let of_design: usize = controls.totals.len();
        for action in self.plan.actions() {
            if let Action::Subpopulation { condition, .. } = action {
                controls.conditions.push(&condition.formula);
            }
        }
        for step in &state.steps {
            if let SurveyStep::Extend { .. } | SurveyStep::Subsample { .. } = step {
                controls.totals.truncate(of_design);
                controls.margins.clear();
                controls.cells.clear();
            }
            let SurveyStep::Weigh { weighting, .. } = step else { continue };
            let Weighting::Calibration(calibration) = &**weighting else { continue };
            for Crossing { whole, parts } in &calibration.terms {
                for Variable { formula, .. } in parts.iter().chain((parts.len() > 1).then_some(whole)) {
                    controls.totals.push(formula);
                    controls.margins.extend(formula.is_factor().then_some(formula));
                }
                controls.cells.extend((parts.len() > 1).then(|| parts.iter().map(|part| &part.formula).collect()));
            }
        }
        controls
    }
}

impl Controls<'_> {
    fn domain<'a>(&'a self, query: &'a Query) -> Vec<&'a Formula> {
        let of_query = query.by.iter().chain(&query.filter).map(|variable| &variable.formula);
        of_query.chain(self.conditions.iter().copied()).collect()
    }

    pub fn follows_strata(&self, query: &Query) -> bool {
        all_follow(&self.domain(query), &self.strata)
    }

    /// Whether the number of units with each combination of these values is fixed.
    fn fixes_counts(&self, formulas: &[&Formula]) -> bool {
        let are_labels =
            formulas.iter().flat_map(|formula| formula.columns()).all(|used| used.reading == Reading::Label);
        let margins: &[&Formula] = if are_labels { &self.totals } else { &self.margins };
        let is_category = |formula: &&Formula| {
            formula.is_factor() || formula.columns().iter().all(|used| used.reading == Reading::Label)
        };
        let is_crossed = formulas.iter().all(is_category) && self.cells.iter().any(|parts| all_follow(formulas, parts));
        is_crossed || all_follow(formulas, &self.strata) || margins.iter().any(|margin| all_follow(formulas, &[margin]))
    }

    pub fn known(&self, query: &Query, measure: &Measure) -> Known {
        let studied: Vec<&Formula> =
            measure.variables().into_iter().chain(&query.second).map(|variable| &variable.formula).collect();
        let by: Vec<&Formula> = query.by.iter().map(|by| &by.formula).collect();
        let domain: Vec<&Formula> = self.domain(query);
        let totals: Vec<&Formula> = [&self.strata[..], &self.totals].concat();
        let statistic = query.name.entry().statistic;
        let is_constant_in_domain = all_follow(&studied, &by) && !statistic.is_total && !statistic.is_expression;
        if query.name == StatisticName::Poverty {
            Known::No
        } else if let Some(auxiliary) = &query.auxiliary {
            let is_itself = studied.iter().all(|formula| formula.to_string() == auxiliary.variable.to_string());
            if is_itself { Known::Always } else { Known::No }
        } else if is_constant_in_domain || self.fixes_counts(&[&studied[..], &domain].concat()) {
            Known::Always
        } else if all_follow(&studied, &totals) && self.fixes_counts(&domain) {
            Known::IfVarying
        } else if all_follow(&studied, &[&totals[..], &self.cuts].concat()) {
            Known::Ordered
        } else {
            Known::No
        }
    }
}
