//! `trim`.

use std::sync::Arc;

use super::survey::{Grouped, Survey};
use super::weights::{Link, Weights};
use crate::diagnostic::{Result, figure};
use crate::formula::{Locals, Scope, Variable};
use crate::frame::NONE;
use crate::graph::Context;
use crate::ir::Trim;
use crate::sampling::weighting::{Adjustment, Trimming, WeightingError};
use crate::sampling::{gather, sum};

/// NaN if it has no value.
fn bound(formula: Option<&Variable>, open: f64, mean: f64, median: f64) -> f64 {
    let Some(formula) = formula else { return open };
    let value = Locals(&[("mean", &[mean]), ("median", &[median])]).evaluate(formula);
    value.ok().and_then(|column| column.numbers().first().copied()).unwrap_or(f64::NAN)
}

pub fn trim(plan: &Trim, survey: Survey, _: &Context) -> Result<Weights> {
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
    Ok(weights)
}
