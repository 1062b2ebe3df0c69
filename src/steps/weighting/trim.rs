//! `trim`.

use std::sync::Arc;

use super::survey::{Grouped, Survey};
use super::weights::{Link, Weights};
use crate::diagnostic::{Code, Result, figure};
use crate::formula::{Locals, Scope, Variable};
use crate::frame::NONE;
use crate::graph::Context;
use crate::ir::Trim;
use crate::sampling::weighting::{Adjustment, Trimming, WeightingError};
use crate::sampling::{gather, sum};

/// The share by which a calibrated total may move without a word.
const FAR: f64 = 0.1;

/// NaN if it has no value.
fn bound(formula: Option<&Variable>, open: f64, mean: f64, median: f64) -> f64 {
    let Some(formula) = formula else { return open };
    let value = Locals(&[("mean", &[mean]), ("median", &[median])]).evaluate(formula);
    value.ok().and_then(|column| column.numbers().first().copied()).unwrap_or(f64::NAN)
}

/// Warns if trimming has moved a total of the last calibration far.
fn doubt_totals(before: &Weights, after: &Weights, context: &Context) {
    let Some(link) = before.chain.last().filter(|_| !before.is_model) else { return };
    let Adjustment::Calibration(calibration) = &link.adjustment else { return };
    let mut worst: Option<(f64, String)> = None;
    let mut first: usize = 1;
    for term in calibration.terms.iter().filter(|term| term.width() > 0) {
        let [old, new] = [before, after].map(|own| term.totals(own.values()));
        for column in (0..old.len()).filter(|&column| old[column] != 0.0) {
            let change: f64 = new[column] / old[column] - 1.0;
            if change.abs() > worst.as_ref().map_or(FAR, |own| own.0.abs()) {
                // The population size stands for a margin's first category, which has no column.
                let name: String = match link.names.get(first + column).filter(|_| column < term.width()) {
                    Some(name) => name.clone(),
                    None => format!("the category before {}", link.names[first]),
                };
                worst = Some((change, name));
            }
        }
        first += term.width();
    }
    if let Some((change, name)) = worst {
        let percent: f64 = 100.0 * change;
        let message = format!("trimming undoes the calibration: the total for {name} moves by {percent:+.0}%");
        context.warn(Code::Biased, message, "calibrate again after it, or give the calibration bounds instead");
    }
}

/// `is_final` says that no calibration follows.
pub fn trim((plan, is_final): &(Trim, bool), survey: Survey, context: &Context) -> Result<Weights> {
    survey.weights.require_adjusted()?;
    let mut weights: Weights = survey.weights.next("trim", plan.to_string());
    let groups: Grouped = survey.groups(&plan.by, &survey.members(), |_| "fill the gaps".to_owned())?;
    let name = |group: usize| if plan.by.is_empty() { "the sample".to_owned() } else { groups.name(&plan.by, group) };
    let Trim { least, most, .. } = plan.clone();
    let bounds = move |mean: f64, median: f64| {
        [bound(least.as_ref(), f64::NEG_INFINITY, mean, median), bound(most.as_ref(), f64::INFINITY, mean, median)]
    };
    let count = groups.members.len();
    let model = Trimming { groups: groups.by_element(weights.values().len(), NONE), count, bounds: Arc::new(bounds) };
    let link =
        Link { adjustment: Adjustment::Trimming(Arc::new(model)), names: (0..count).map(name).collect(), merge: None };
    let link = Arc::new(link);
    weights.apply(&link).map_err(|fault| {
        let mut error = link.error(fault);
        if let WeightingError::Bounds(group) = fault {
            let own: Vec<f64> = gather(survey.weights.values(), groups.members.get(group as usize));
            error.message += &format!(", whose mean weight is {}", figure(sum(own.iter().copied()) / own.len() as f64));
        }
        error
    })?;
    weights.step.trimmed = weights.weighted.trimmed();
    if *is_final {
        doubt_totals(&survey.weights, &weights, context);
    }
    Ok(weights)
}
