//! The sample size, and each stratum's part of it.

use std::ops::Range;
use std::sync::Arc;

use super::listed_sizes;
use super::precision::smallest_size;
use super::stratify::Strata;
use super::two_way::Layout;
use crate::check::typed::{Allocation, Rule, Size};
use crate::diagnostic::wording::{count, figure, list};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::formula::{Locals, Scope, Variable};
use crate::frame::{Column, Table};
use crate::graph::Context;
use crate::sampling::allocation::two_way::TwoWay;
use crate::sampling::allocation::{AllocationError, Claim, in_proportion, least_variance};
use crate::sampling::groups::gather;
use crate::sampling::moments::Moments;

/// The smallest sample from which a stratum's variance can be estimated.
const DEFAULT_LEAST: usize = 2;

pub struct Sizes {
    /// The name of the rule that gave them.
    pub rule: &'static str,
    /// The expected response rate.
    pub response: f64,
    /// Zero for the cells of a two-way table, whose sizes are drawn.
    pub sizes: Vec<usize>,
    pub two_way: Option<Arc<TwoWay>>,
    /// The probability of every unit outside `take all`, where the method can follow a rate exactly.
    pub rate: Option<f64>,
}

pub fn allocate(
    plan: &Allocation,
    (strata, listed): (Arc<Strata>, Option<Arc<Table>>),
    context: &Context,
) -> Result<Sizes> {
    let families: Vec<Range<usize>> = strata.families().collect();
    if let (Size::Rate(rate), Rule::Proportional, true) =
        (&plan.size, &plan.rule, plan.fractional && plan.least.or(plan.most).is_none())
    {
        let rate: f64 = (rate / plan.response).min(1.0);
        let sizes = (0..strata.strata.len())
            .map(|h| if strata.strata[h].certain { strata.size(h) } else { (rate * strata.size(h) as f64) as usize });
        return Ok(Sizes {
            rule: plan.rule.name(),
            response: plan.response,
            sizes: sizes.collect(),
            two_way: None,
            rate: Some(rate),
        });
    }
    if let Some(mut sizes) = listed_sizes::resolve(&plan.rule, &strata, listed.as_deref(), context)? {
        for (family, total) in
            families.iter().zip(sample_sizes(&Allocation { response: 1.0, ..plan.clone() }, &strata, context)?)
        {
            let sum: usize = sizes[family.clone()].iter().sum();
            if sum != total {
                return Err(Diagnostic::new(
                    Code::Allocation,
                    format!("the stratum sizes sum to {sum}, but n is {total}"),
                    "leave out the size, or make them agree",
                ));
            }
        }
        sizes
            .iter_mut()
            .enumerate()
            .for_each(|(h, size)| *size = (inflated(*size as f64, plan) as usize).min(strata.size(h)));
        return Ok(Sizes { rule: plan.rule.name(), response: plan.response, sizes, two_way: None, rate: None });
    }
    let totals: Vec<usize> = sample_sizes(plan, &strata, context)?;
    if let (Rule::TwoWay(rule), &[total]) = (&plan.rule, &totals[..]) {
        let certain: usize = certain_units(&strata, 0..strata.strata.len(), total)?;
        let sizes: Vec<usize> = strata.strata.iter().map(|stratum| if stratum.certain { certain } else { 0 }).collect();
        let two_way: Option<TwoWay> =
            (total > certain).then(|| Layout::of(&strata)?.allocate(rule, total - certain)).transpose()?;
        return Ok(Sizes {
            rule: plan.rule.name(),
            response: plan.response,
            sizes,
            two_way: two_way.map(Arc::new),
            rate: None,
        });
    }
    if strata.strata.len() == families.len()
        && plan.least.or(plan.most).is_none()
        && strata.strata.iter().all(|stratum| !stratum.certain)
    {
        return Ok(Sizes { rule: plan.rule.name(), response: plan.response, sizes: totals, two_way: None, rate: None });
    }
    let shares: Vec<f64> = shares(&plan.rule, &strata)?;
    let mut sizes: Vec<usize> = Vec::with_capacity(shares.len());
    for (family, total) in families.into_iter().zip(totals) {
        sizes.extend(share_out(plan, &strata, family, &shares, total)?);
    }
    let flat: Vec<usize> = (0..sizes.len()).filter(|&h| shares[h] == 0.0 && sizes[h] < strata.size(h)).collect();
    if !flat.is_empty() {
        let message: String = format!("the allocation variable is constant in {}", strata.names(flat));
        context.warn(
            Code::FlatStratum,
            message,
            "if the study variable varies there, raise `min=` or allocate in proportion",
        );
    }
    Ok(Sizes { rule: plan.rule.name(), response: plan.response, sizes, two_way: None, rate: None })
}

/// Enough for the expected response.
fn inflated(size: f64, plan: &Allocation) -> f64 {
    (size / plan.response * (1.0 - 1e-12)).ceil()
}

/// n for each parent; none if the rule implies it.
pub fn sample_sizes(plan: &Allocation, strata: &Strata, context: &Context) -> Result<Vec<usize>> {
    let families: Vec<Range<usize>> = strata.families().collect();
    let populations: Vec<f64> = families.iter().map(|family| strata.population(family.clone()) as f64).collect();
    let asked: Vec<f64> = match &plan.size {
        Size::Implied => return Ok(Vec::new()),
        Size::Precision { .. } => return Ok(vec![smallest_size(plan, strata)?]),
        Size::Rate(rate) => populations.iter().map(|population| (rate * population).round().max(1.0)).collect(),
        Size::Given(size) => given_sizes(size, &populations, strata.units.above.is_none(), context)
            .map_err(|error| error.at(size.span))?,
    };
    let short: Vec<usize> =
        (0..asked.len()).filter(|&parent| inflated(asked[parent], plan) > populations[parent]).collect();
    let message: String = match &strata.units.above {
        Some(above) => format!(
            "{} fewer units than n: {}",
            count(short.len(), "cluster") + if short.len() == 1 { " has" } else { " have" },
            list(short.iter().map(|&parent| above.place(strata.strata[families[parent].start].parent)))
        ),
        None => "allowing for nonresponse asks for more units than there are".to_owned(),
    };
    if !short.is_empty() {
        context.warn(
            Code::TakenWhole,
            message,
            "all their units are taken; write `n=min(.., N)` to say that this is meant",
        );
    }
    Ok(asked
        .into_iter()
        .zip(populations)
        .map(|(size, population)| inflated(size, plan).min(population) as usize)
        .collect())
}

fn given_sizes(size: &Variable, populations: &[f64], is_first_stage: bool, context: &Context) -> Result<Vec<f64>> {
    let asked: Arc<Column> = Locals(&[("N", populations)]).evaluate(size)?;
    if let Some(exact) = asked.numbers().iter().find(|exact| exact.is_nan() || exact.round() < 1.0) {
        return Err(Diagnostic::new(
            Code::SampleSize,
            format!("n is {}", figure(*exact)),
            "the sample needs at least one unit",
        ));
    }
    if is_first_stage && asked.numbers()[0].round() > populations[0] {
        let message: String =
            format!("n is {}, but there are only {} units", figure(asked.numbers()[0]), populations[0]);
        return Err(Diagnostic::new(Code::SampleSize, message, "lower n, or write `n=N` to take them all"));
    }
    if let Some(exact) = asked.numbers().iter().find(|exact| (exact.round() - **exact).abs() > 1e-9 * **exact) {
        context.warn(
            Code::Rounded,
            format!("n is {}, which is rounded to {}", figure(*exact), exact.round()),
            "use `round`, `floor` or `ceil` to choose",
        );
    }
    Ok(asked.numbers().iter().map(|exact| exact.round()).collect())
}

/// The fewest units for each of `strata` strata.
pub fn least_size(given: Option<usize>, strata: usize) -> usize {
    given.unwrap_or(if strata > 1 { DEFAULT_LEAST } else { 1 })
}

pub fn moments(variable: &Variable, strata: &Strata) -> Result<Vec<Moments>> {
    let column: Arc<Column> = strata.values(variable)?;
    Ok(strata.list.iter().map(|members| Moments::of(&gather(column.numbers(), members))).collect())
}

/// What each stratum's size should be in proportion to.
pub fn shares(rule: &Rule, strata: &Strata) -> Result<Vec<f64>> {
    let count: usize = strata.strata.len();
    let size = |h: usize| strata.size(h) as f64;
    let positive = |variable: &Variable| -> Result<Vec<Moments>> {
        let moments: Vec<Moments> = moments(variable, strata)?;
        let faulty: Vec<usize> = (0..count).filter(|&h| !strata.strata[h].certain && moments[h].mean <= 0.0).collect();
        let message: String =
            format!("the mean of `{}` is not positive in {}", variable.name, strata.names(faulty.iter().copied()));
        if faulty.is_empty() {
            Ok(moments)
        } else {
            Err(Diagnostic::new(Code::Allocation, message, "use a positive variable, or allocate by `neyman`")
                .at(variable.span))
        }
    };
    let shares: Vec<f64> = match rule {
        Rule::Equal => vec![1.0; count],
        Rule::Neyman(variable) => {
            moments(variable, strata)?.iter().enumerate().map(|(h, x)| size(h) * x.variance.sqrt()).collect()
        }
        Rule::Optimal { variable, cost } => moments(variable, strata)?
            .iter()
            .zip(positive(cost)?)
            .enumerate()
            .map(|(h, (x, cost))| size(h) * (x.variance / cost.mean).sqrt())
            .collect(),
        Rule::Power { variable, exponent } => positive(variable)?
            .iter()
            .enumerate()
            .map(|(h, x)| libm::pow(size(h) * x.mean, *exponent) * x.variance.sqrt() / x.mean)
            .collect(),
        _ => (0..count).map(size).collect(),
    };
    match (0..count).find(|&h| !strata.strata[h].certain && !shares[h].is_finite()) {
        Some(h) => Err(Diagnostic::new(
            Code::Allocation,
            format!("the values in {} are too large to calculate with", strata.name(h)),
            "rescale the variable",
        )),
        None => Ok(shares),
    }
}

/// The units of `take all`, which must leave some of the sample for the others.
fn certain_units(strata: &Strata, family: Range<usize>, total: usize) -> Result<usize> {
    let certain: usize = family.clone().filter(|&h| strata.strata[h].certain).map(|h| strata.size(h)).sum();
    if total <= certain && strata.strata[family].iter().any(|stratum| !stratum.certain) {
        let message: String =
            format!("`take all` takes {}, which leaves none of n = {total} for the rest", count(certain, "unit"));
        return Err(Diagnostic::new(
            Code::SampleSize,
            message,
            "raise n, which counts those units too, or narrow the condition",
        ));
    }
    Ok(certain)
}

pub fn share_out(
    plan: &Allocation,
    strata: &Strata,
    family: Range<usize>,
    shares: &[f64],
    total: usize,
) -> Result<Vec<usize>> {
    certain_units(strata, family.clone(), total)?;
    let open: usize = strata.strata[family.clone()].iter().filter(|stratum| !stratum.certain).count();
    let least: usize = least_size(plan.least, open);
    let claim = |h: usize| {
        let most: usize = strata.size(h).min(plan.most.unwrap_or(usize::MAX));
        if strata.strata[h].certain {
            Claim { share: 1.0, least: strata.size(h), most: strata.size(h) }
        } else {
            Claim { share: shares[h], least: least.min(most), most }
        }
    };
    let within = || {
        strata
            .units
            .above
            .as_ref()
            .map(|above| format!(" in {}", above.place(strata.strata[family.start].parent)))
            .unwrap_or_default()
    };
    let claims: Vec<Claim> = family.clone().map(claim).collect();
    let sizes = if matches!(plan.rule, Rule::Proportional | Rule::Equal) {
        in_proportion(&claims, total)
    } else {
        least_variance(&claims, total)
    };
    sizes.map_err(|fault| {
        let (message, help): (String, String) = match fault {
            AllocationError::BelowMinimums(sum) => (
                format!(
                    "n is {total}, but {} need {sum} units to have {least} each, or all that they hold",
                    count(claims.len(), "stratum")
                ),
                format!(
                    "raise n to {sum}, or form fewer strata{}",
                    if least > 1 { ", or write `allocate .. min=1`" } else { "" }
                ),
            ),
            AllocationError::AboveMaximums(sum) => {
                (format!("n is {total}, but `max` allows only {sum}"), "lower n, or raise `max`".to_owned())
            }
        };
        Diagnostic::new(Code::Allocation, message + &within(), help)
    })
}
