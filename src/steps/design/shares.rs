//! Sharing a sample among the strata by a rule.

use std::ops::Range;
use std::sync::Arc;

use super::strata::Strata;
use crate::diagnostic::{Code, Diagnostic, Result, count};
use crate::formula::Variable;
use crate::frame::Column;
use crate::ir::{Allocation, Rule};
use crate::sampling::allocation::{AllocationError, Claim, in_proportion, least_variance, share};
use crate::sampling::{Moments, gather};

/// The smallest sample from which a stratum's variance can be estimated.
const DEFAULT_LEAST: usize = 2;

/// The fewest units for each of `strata` strata.
pub fn least_size(given: Option<usize>, strata: usize) -> usize {
    given.unwrap_or(if strata > 1 { DEFAULT_LEAST } else { 1 })
}

pub fn moments(variable: &Variable, strata: &Strata) -> Result<Vec<Moments>> {
    let column: Arc<Column> = strata.values(variable)?;
    Ok(strata.list.iter().map(|members| Moments::of(&gather(column.numbers(), members))).collect())
}

/// The moments of a variable whose mean must be positive.
fn positive(variable: &Variable, strata: &Strata) -> Result<Vec<Moments>> {
    let moments: Vec<Moments> = moments(variable, strata)?;
    let faulty: Vec<usize> =
        (0..moments.len()).filter(|&h| !strata.strata[h].certain && moments[h].mean <= 0.0).collect();
    if faulty.is_empty() {
        return Ok(moments);
    }
    let message = format!("the mean of `{}` is not positive in {}", variable.name, strata.names(faulty));
    Err(Diagnostic::new(Code::Allocation, message, "use a positive variable, or allocate by `neyman`")
        .at(variable.span))
}

/// What each stratum's size should be in proportion to.
pub fn shares(rule: &Rule, strata: &Strata) -> Result<Vec<f64>> {
    let sizes: Vec<f64> = (0..strata.strata.len()).map(|h| strata.size(h) as f64).collect();
    let shares: Vec<f64> = match rule {
        Rule::Equal => vec![1.0; sizes.len()],
        Rule::Neyman(variable) => share::neyman(&sizes, &moments(variable, strata)?),
        Rule::Optimal { variable, cost } => {
            share::at_cost(&sizes, &moments(variable, strata)?, &positive(cost, strata)?)
        }
        Rule::Power { variable, exponent } => share::power(&sizes, &positive(variable, strata)?, *exponent),
        Rule::Proportional | Rule::Cheapest | Rule::Each(_) | Rule::Sizes(_) | Rule::SizesFile(_) | Rule::TwoWay(_) => {
            sizes
        }
    };
    if let Some(h) = (0..shares.len()).find(|&h| !strata.strata[h].certain && !shares[h].is_finite()) {
        let message = format!("the values in {} are too large to calculate with", strata.name(h));
        return Err(Diagnostic::new(Code::Allocation, message, "rescale the variable"));
    }
    Ok(shares)
}

/// Counts the units of `take all`, which must leave some of the sample for the other strata.
pub fn certain_units(strata: &Strata, family: Range<usize>, total: usize) -> Result<usize> {
    let certain: usize = family.clone().filter(|&h| strata.strata[h].certain).map(|h| strata.size(h)).sum();
    if total <= certain && strata.strata[family].iter().any(|stratum| !stratum.certain) {
        let message =
            format!("`take all` takes {}, which leaves none of n = {total} for the rest", count(certain, "unit"));
        let help = "raise n, which includes the take-all units, or narrow the condition";
        return Err(Diagnostic::new(Code::SampleSize, message, help));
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
    let open = strata.strata[family.clone()].iter().filter(|stratum| !stratum.certain).count();
    let least: usize = least_size(plan.least, open);
    // With replacement a stratum is held to its own size only as long as the whole sample fits in the population.
    let is_unbounded: bool = plan.replaces && total > strata.population(family.clone());
    let claim = |h: usize| {
        let most = if is_unbounded { total } else { strata.size(h) }.min(plan.most.unwrap_or(usize::MAX));
        if strata.strata[h].certain {
            Claim { share: 1.0, least: strata.size(h), most: strata.size(h) }
        } else {
            Claim { share: shares[h], least: least.min(most), most }
        }
    };
    let claims: Vec<Claim> = family.clone().map(claim).collect();
    let sizes = if matches!(plan.rule, Rule::Proportional | Rule::Equal) {
        in_proportion(&claims, total)
    } else {
        least_variance(&claims, total)
    };
    sizes.map_err(|fault| {
        let parent = strata.units.above.as_ref().map(|above| above.place(strata.strata[family.start].parent));
        let within = parent.map(|parent| format!(" in {parent}")).unwrap_or_default();
        match fault {
            AllocationError::BelowMinimums(sum) => {
                let all = count(claims.len(), "stratum");
                let message = format!(
                    "n is {total}, but it takes {sum} units{within} for {all} to reach the minimum of {least} each (or \
                     all the units of a smaller stratum)"
                );
                let lower = if least > 1 { ", or write `allocate .. min=1`" } else { "" };
                Diagnostic::new(Code::Allocation, message, format!("raise n to {sum}, or form fewer strata{lower}"))
            }
            AllocationError::AboveMaximums(sum) => {
                let message = format!("n is {total}, but `max` allows only {sum}{within}");
                Diagnostic::new(Code::Allocation, message, "lower n, or raise `max`")
            }
        }
    })
}
