//! One row of a table of estimates, with what it was made from.

use std::sync::Arc;

use super::cautions::caution;
use super::missing_codes::SuspectCode;
use super::study::Key;
use crate::outcome;
use crate::sampling::estimation::{Estimate, IntervalForm, IntervalWarning};

pub struct Row {
    pub shown: outcome::Estimate,
    pub key: Key,
    pub category: Option<u32>,
    /// The influence values are kept only if needed, since they take as much memory as the sample for each category.
    pub found: Option<Estimate>,
    /// The number of sampled units in the smallest mean of a function, or else in the domain.
    pub fewest: usize,
    /// The sampled units that meet the condition, or have a value other than 0.
    pub cases: usize,
    pub causes: Causes,
}

/// What the warnings about a row may need to know. The warnings wait until it is known whether the row is suppressed.
#[derive(Clone, Default)]
pub struct Causes {
    /// Whether all the weights in the domain are zero.
    pub is_weightless: bool,
    pub suspect_codes: Vec<Arc<SuspectCode>>,
    /// The variance with the auxiliary variable divided by the variance without it, if the estimator has one.
    pub auxiliary_effect: Option<f64>,
}

impl Row {
    /// What a message calls the row.
    pub fn title(&self) -> String {
        format!("the {}", self.shown.title())
    }

    pub fn warning(&self) -> Option<IntervalWarning> {
        self.found.as_ref()?.precision?.shown_warning()
    }

    pub fn fill(&mut self, found: Estimate, is_difference: bool) {
        let row: &mut outcome::Estimate = &mut self.shown;
        row.estimate = found.value;
        let Some(precision) = self.found.insert(found).precision else { return };
        let is_bound = matches!(precision.form, Some(IntervalForm::Stringer(_)));
        row.df = Some(precision.degrees_of_freedom).filter(|_| !is_bound);
        row.ci = precision.interval;
        row.interval = precision.interval.map(|_| precision.form.map_or("t", IntervalForm::name).to_owned());
        row.p_value = precision.p_value;
        row.caution = precision.shown_warning().map(caution);
        row.widened = precision.is_widened;
        // A sample without errors has a bound, and shows no spread.
        if !(precision.warning.is_some_and(IntervalWarning::withholds) || (is_bound && precision.variance == 0.0)) {
            let error = precision.variance.sqrt();
            row.variance = Some(precision.variance);
            row.se = Some(error);
            // A difference may well be zero, so it has no coefficient of variation.
            row.cv = Some(error / row.estimate.abs()).filter(|cv| cv.is_finite() && !is_difference);
            row.deff = precision.design_effect;
            row.leverage_correction = precision.inflation;
            row.allows_for_trend = precision.allows_for_trend;
        }
    }

    /// The same row without its figures, or anything that hints at them. Its counts stay.
    pub fn emptied(&self) -> Self {
        let shown = outcome::Estimate {
            estimate: f64::NAN,
            variance: None,
            se: None,
            ci: None,
            interval: None,
            widened: false,
            df: None,
            p_value: None,
            cv: None,
            deff: None,
            leverage_correction: None,
            allows_for_trend: false,
            tested: None,
            exceeds: Vec::new(),
            caution: self.shown.caution.filter(|_| self.shown.n == 0),
            ..self.shown.clone()
        };
        let causes = Causes { suspect_codes: self.causes.suspect_codes.clone(), ..Causes::default() };
        Self { shown, key: self.key.clone(), found: None, causes, ..*self }
    }
}
