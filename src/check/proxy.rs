//! `proxy=`, and the size variables that stand in for it.

use super::Checker;
use super::arguments::Bound;
use super::state::SurveyState;
use crate::catalogue::Word;
use crate::diagnostic::Code;
use crate::formula::Variable;
use crate::frame::Reading;
use crate::ir::{Calibrate, Measure, Proxies, Query, Smooth, SurveyStep, Weighting};

/// The calibrations of the survey's last phase.
fn calibrations(state: &SurveyState) -> Vec<&Calibrate> {
    let mut all: Vec<&Calibrate> = Vec::new();
    for step in &state.steps {
        match step {
            SurveyStep::Subsample { .. } => all.clear(),
            SurveyStep::Weigh { weighting, .. } => {
                all.extend(if let Weighting::Calibration(calibration) = &**weighting {
                    Some(calibration)
                } else {
                    None
                });
            }
            SurveyStep::Select { .. } | SurveyStep::Extend { .. } => {}
        }
    }
    all
}

impl Checker<'_> {
    pub(super) fn proxies(&self, query: &Query, options: &Bound<'_>, state: &SurveyState) -> Proxies {
        let named: Option<Variable> = options.get("proxy").map(|proxy| self.variable(proxy, Reading::Number));
        if !query.interval.may_widen() || query.variance.recipe.methods.is_empty() || !query.has_derivative() {
            return Proxies::default();
        }
        let mut proxies = Proxies::of_stages(state.stages.iter().flatten());
        let calibrations: Vec<&Calibrate> = calibrations(state);
        let terms = calibrations.iter().flat_map(|calibration| &calibration.terms).flat_map(|term| &term.parts);
        let amounts = terms.filter(|part| !part.formula.is_factor());
        for variable in amounts.chain(query.auxiliary.iter().map(|auxiliary| &auxiliary.variable)) {
            proxies.calibrated.push(variable.formula.to_string());
            proxies.columns.push(variable.clone());
        }
        proxies.columns.extend(query.denominator().cloned());
        for Smooth { expression, summaries, .. } in query.measures.iter().filter_map(Measure::function) {
            proxies.columns.extend(expression.divisors().into_iter().map(|place| summaries[place].variable.clone()));
        }
        proxies.is_relative =
            state.is_within_file() || calibrations.iter().any(|calibration| !calibration.totals.is_empty());
        if query.name.entry().statistic.is_share {
            // A unit adds as much to a share whatever its size.
            proxies.columns.clear();
        } else if let Some(named) = named {
            (proxies.columns, proxies.is_named) = (vec![named], true);
        }
        proxies
    }

    pub(super) fn proxy_in_frame(&mut self, proxy: Variable) -> Variable {
        let Some(frame) = self.survey().frame else {
            let message = "a proxy tells the sizes of the units outside the sample, but the plan has no frame";
            self.error(Code::Misfit, message, "put a `frame` before `sample`, or leave out `proxy=`", proxy.span);
            return proxy;
        };
        self.known_in(proxy, frame, "name a column that the frame has for every unit, or leave out `proxy=`")
    }
}
