//! Advice for a design that leaves its largest units to chance.

use std::sync::Arc;

use super::proxy::{Population, Proxy, Wanted};
use crate::catalogue::StatisticName;
use crate::diagnostic::{Code, Result, count};
use crate::frame::{Table, number_text};
use crate::graph::Context;
use crate::ir::{Measure, Query};
use crate::sampling::Design;
use crate::sampling::design::StageDesign;
use crate::sampling::giants::{Chances, TakeAll};
use crate::steps::design::prepare::{Prepared, design_of};

/// A design with this skewness is warned of before the draw.
const LEFT_TO_CHANCE: f64 = 0.5;
/// `take all` is advised only if it leaves at most this share of the standard error.
const WORTHWHILE: f64 = 0.8;

/// The name of the sizes of the first stage's units, as a plan writes it.
fn size_name(proxy: &Proxy, first: &StageDesign) -> String {
    match (&proxy.variable, &first.members) {
        (Some(variable), None) => variable.formula.to_string(),
        (Some(variable), Some(_)) => format!("sum({})", variable.formula),
        (None, _) => "count()".to_owned(),
    }
}

fn total_name(proxy: &Proxy) -> String {
    proxy
        .variable
        .as_ref()
        .map_or("the number of units".to_owned(), |variable| format!("the total of {}", variable.name))
}

/// The first stage of a design, if its units are made of the rows that the proxy describes.
pub fn first_stage(stages: &[Arc<Prepared>]) -> Option<&Prepared> {
    stages.first().filter(|_| stages.iter().all(|stage| stage.strata.units.listing.is_none())).map(|stage| &**stage)
}

/// The `take all` statement that suits the first stage, with what it would gain.
pub fn take_all(proxy: &Proxy, stage: &Prepared) -> Option<String> {
    let first: &StageDesign = &stage.design;
    let rule = Chances::of_stage(first).take_all(proxy.sizes().undivided(), &proxy.scan.shortlist);
    let TakeAll { threshold, units, largest, error_ratio } = rule.filter(|rule| rule.error_ratio <= WORTHWHILE)?;
    let condition = format!("{} >= {}", size_name(proxy, first), number_text(threshold));
    let noun: &str = if first.members.is_some() { "cluster" } else { "unit" };
    let (change, taken) = match stage.strata.strata.iter().any(|stratum| stratum.certain) {
        true => (format!("add `or {condition}` to the condition of take all"), count(units, &format!("more {noun}"))),
        false => (format!("write `take all where {condition}` before the first stage's `select`"), count(units, noun)),
    };
    Some(format!(
        "{change}; that takes {taken} for certain (the largest is {}), and if n stays the same it lowers the standard \
         error of {} by about {:.0}%",
        stage.strata.units.name(largest),
        total_name(proxy),
        (100.0 * (1.0 - error_ratio)).min(99.0)
    ))
}

pub fn warn(proxy: &Proxy, stage: &Prepared, context: &Context) {
    let first: &StageDesign = &stage.design;
    let spreads = Chances::of_stage(first).spreads(proxy.sizes().undivided(), &proxy.scan.shortlist);
    if spreads.iter().any(|spread| spread.skewness() > LEFT_TO_CHANCE)
        && let Some(help) = take_all(proxy, stage)
    {
        let message = format!(
            "the design leaves its largest {} to chance, so the estimate of {} depends much on whether they are drawn",
            if first.members.is_some() { "clusters" } else { "units" },
            total_name(proxy)
        );
        context.warn(Code::Giants, message, help);
    }
}

/// Judges the design of an `evaluate` by its proxy. Without one, the variable of a mean or a total is itself the size,
/// since the frame has it.
pub fn judge(
    query: &Query,
    proxy: Option<&Proxy>,
    population: &Population<'_>,
    stage: &Prepared,
    context: &Context,
) -> Result<()> {
    let is_amount: bool = matches!(query.name, StatisticName::Mean | StatisticName::Total) && query.filter.is_none();
    let own: Option<Proxy> = match &query.measures[..] {
        [Measure::Variable(variable)]
            if is_amount && query.proxies.columns.is_empty() && query.interval.may_widen() =>
        {
            population.proxy(&Wanted::of_variable(variable))?
        }
        _ => None,
    };
    own.as_ref().or(proxy).into_iter().for_each(|proxy| warn(proxy, stage, context));
    Ok(())
}

/// Judges a first stage by the size variables that it names itself.
pub fn check(wanted: &Wanted, stage: Arc<Prepared>, context: &Context) -> Result<()> {
    let frame: &Table = &stage.strata.units.table;
    let design: Design = design_of(std::slice::from_ref(&stage));
    let population =
        Population { frame, design: Some(&design), has_one_frame: true, is_second_phase: false, sampled: 0 };
    if let Some(proxy) = population.proxy(wanted)? {
        warn(&proxy, &stage, context);
    }
    Ok(())
}
