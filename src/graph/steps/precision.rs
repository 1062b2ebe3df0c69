//! The smallest sample that reaches a coefficient of variation.
//!
//! The variance is that of stratified simple random sampling, or Hájek's approximation under `size=`.
//! Nonresponse counts as one more random subsampling.

use std::sync::Arc;

use super::allocate::{moments, share_out, shares};
use super::stratify::Strata;
use crate::check::typed::{Allocation, Size};
use crate::diagnostic::wording::figure;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::frame::Column;
use crate::graph::out_of_order;
use crate::sampling::groups::gather;
use crate::sampling::moments::{Moments, sum};
use crate::sampling::selection::probabilities::{high_entropy_variance, proportional};

pub fn smallest_size(plan: &Allocation, strata: &Strata) -> Result<usize> {
    let Size::Precision { cv, variable, measure } = &plan.size else { return Err(out_of_order()) };
    let column: Arc<Column> = strata.units.values(variable, strata.list.items.iter().copied())?;
    let measure: Option<Arc<Column>> = measure.as_ref().map(|measure| strata.values(measure)).transpose()?;
    let (shares, moments, count): (Vec<f64>, Vec<Moments>, usize) =
        (shares(&plan.rule, strata)?, moments(variable, strata)?, strata.strata.len());
    let total: f64 = sum((0..count).map(|h| strata.size(h) as f64 * moments[h].mean));
    let variance = |(h, size): (usize, usize)| match &measure {
        Some(measure) if size < strata.size(h) => {
            let sizes: Vec<f64> = strata
                .list
                .get(h)
                .iter()
                .map(|&unit| measure.numbers()[unit as usize].max(f64::MIN_POSITIVE))
                .collect();
            let responding: Vec<f64> = proportional(&sizes, size as f64).iter().map(|pi| pi * plan.response).collect();
            high_entropy_variance(&responding, &gather(column.numbers(), strata.list.get(h))).0
        }
        _ => {
            strata.size(h) as f64 * (strata.size(h) as f64 / (size as f64 * plan.response) - 1.0) * moments[h].variance
        }
    };
    let achieved = |size: usize| -> Result<f64> {
        Ok(sum(share_out(plan, strata, 0..count, &shares, size)?.into_iter().enumerate().map(variance)).sqrt()
            / total.abs())
    };
    let reaches = |size: usize| achieved(size).is_ok_and(|found| found <= *cv);
    let largest: usize = (0..count)
        .map(|h| {
            if strata.strata[h].certain { strata.size(h) } else { strata.size(h).min(plan.most.unwrap_or(usize::MAX)) }
        })
        .sum();
    if !reaches(largest) {
        let message: String = if total == 0.0 {
            format!("the total of `{}` is zero, so it has no cv", variable.name)
        } else {
            format!("the largest possible sample, {largest}, has a cv of {}", figure(achieved(largest)?))
        };
        return Err(
            Diagnostic::new(Code::SampleSize, message, "ask for less, or raise `max` or `response`").at(variable.span)
        );
    }
    let (mut low, mut size): (usize, usize) = (0, largest);
    while size - low > 1 {
        let middle: usize = low.midpoint(size);
        *(if reaches(middle) { &mut size } else { &mut low }) = middle;
    }
    // Rounding can make a smaller sample do better than a slightly larger one.
    let reach: usize = if measure.is_some() || count == 1 { 0 } else { (2 * count).min(200_000 / count) };
    while let Some(smaller) = (size.saturating_sub(reach).max(1)..size).find(|&smaller| reaches(smaller)) {
        size = smaller;
    }
    Ok(size)
}
