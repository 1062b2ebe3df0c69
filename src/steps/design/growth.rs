//! A further batch: how many units each stratum gets, and the stage with them.

use std::ops::Range;
use std::sync::Arc;

use super::allocate::{Sizes, warn_of_rounding};
use super::permanent;
use super::prepare::Prepared;
use super::shares::shares;
use crate::diagnostic::{Code, Diagnostic, Result, count, figure};
use crate::formula::{Locals, Scope};
use crate::graph::{Context, out_of_order};
use crate::ir::{Allocation, Batch, Method, Rule};
use crate::limits;
use crate::sampling::allocation::{Claim, Divisor, further_units};
use crate::sampling::design::{Chance, StageDesign, StratumDesign};
use crate::sampling::selection::Sampler;

/// The further units within one unit of the stage before.
#[derive(Default)]
pub struct FurtherUnits {
    /// The design's stratum that each further unit comes from, in the order in which the units are taken.
    pub strata: Vec<usize>,
    /// The number of units that were asked for.
    pub wanted: usize,
}

/// Makes each stratum's claim on further units. Its certain units form a separate part, which cannot grow.
fn claims(allocation: &Allocation, stage: &Prepared) -> Result<(Vec<Claim>, Divisor)> {
    let first: &Prepared = stage.history().last().unwrap_or(stage);
    let (shares, divisor): (Vec<f64>, Divisor) = match &allocation.rule {
        Rule::Proportional | Rule::Equal if allocation.rates.is_none() => {
            (shares(&allocation.rule, &stage.strata)?, Divisor::Proportional)
        }
        Rule::Neyman(_) | Rule::Optimal { .. } | Rule::Power { .. } if allocation.rates.is_none() => {
            (shares(&allocation.rule, &stage.strata)?, Divisor::LeastVariance)
        }
        _ => (first.sizes.sizes.iter().map(|&size| size as f64).collect(), Divisor::Proportional),
    };
    let claim = |stratum: &StratumDesign| {
        let held: usize = stage.sizes.sizes[stratum.origin];
        let most: usize = held + stratum.sampler().map_or(0, Sampler::room);
        Claim { share: shares[stratum.origin], least: held, most: most.min(allocation.most.unwrap_or(usize::MAX)) }
    };
    Ok((stage.design.strata.iter().map(claim).collect(), divisor))
}

fn wanted(batch: &Batch, population: usize, size: usize, context: &Context) -> Result<usize> {
    let locals = Locals(&[("N", &[population as f64]), ("n", &[size as f64])]);
    let exact: f64 = locals.evaluate(&batch.size)?.numbers()[0];
    if exact.is_nan() || exact.round() < 1.0 {
        let message = format!("n is {}", figure(exact));
        return Err(Diagnostic::new(Code::SampleSize, message, "ask for at least one further unit").at(batch.size.span));
    }
    warn_of_rounding(&[exact], context);
    Ok(exact.round() as usize)
}

/// Chooses the strata of the further units, separately for each unit of the stage before.
pub fn queues(batch: &Batch, stage: &Prepared, context: &Context) -> Result<Vec<FurtherUnits>> {
    let (claims, divisor) = claims(&batch.allocation, stage)?;
    let design: &StageDesign = &stage.design;
    let quiet: Context = context.quiet();
    let mut queues: Vec<FurtherUnits> = Vec::with_capacity(design.families.len());
    for family in design.families.iter().cloned() {
        let Some(last) = family.clone().next_back() else {
            queues.push(FurtherUnits::default());
            continue;
        };
        let origins: Range<usize> = design.strata[family.start].origin..design.strata[last].origin + 1;
        let size: usize = stage.sizes.sizes[origins.clone()].iter().sum();
        let population: usize = stage.strata.population(origins);
        let wanted: usize = wanted(batch, population, size, if queues.is_empty() { context } else { &quiet })?;
        if stage.selection.replaces() {
            limits::require(wanted, population.max(limits::DRAWS), "the number of further draws", "lower n")?;
        }
        let strata: Vec<usize> = further_units(&claims[family.clone()], divisor, wanted);
        queues.push(FurtherUnits { strata: strata.into_iter().map(|h| family.start + h).collect(), wanted });
    }
    Ok(queues)
}

/// Why a first stage has fewer further units than were asked for.
pub fn shortfall(batch: &Batch, stage: &Prepared, queue: &FurtherUnits) -> (String, &'static str) {
    let message =
        format!("n is {}, but there is room for only {}", queue.wanted, count(queue.strata.len(), "more unit"));
    let help: &str = match (&stage.selection.method, &stage.selection.size) {
        (Method::Grts(_), Some(_)) => {
            "lower n, or draw the largest units with `take all where COND`, since a larger sample could select \
             a unit twice"
        }
        _ if batch.allocation.most.is_some() => "lower n, or raise `max`",
        _ => "lower n",
    };
    (message, help)
}

/// The number of units that the `queues` take from each of the design's strata.
pub fn counts(queues: &[FurtherUnits], stage: &Prepared) -> Vec<f64> {
    let mut more: Vec<f64> = vec![0.0; stage.design.strata.len()];
    for &stratum in queues.iter().flat_map(|queue| &queue.strata) {
        more[stratum] += 1.0;
    }
    more
}

pub fn extend(batch: &Batch, stage: Arc<Prepared>, context: &Context) -> Result<Prepared> {
    let queues: Vec<FurtherUnits> = queues(batch, &stage, context)?;
    let short: Vec<&FurtherUnits> = queues.iter().filter(|queue| queue.strata.len() < queue.wanted).collect();
    match short.first() {
        Some(queue) if stage.strata.units.above.is_none() => {
            let (message, help) = shortfall(batch, &stage, queue);
            return Err(Diagnostic::new(Code::SampleSize, message, help));
        }
        Some(_) => {
            let message = format!("fewer than n units are left to draw in {}", count(short.len(), "cluster"));
            context.warn(Code::TakenWhole, message, "all the remaining units there are selected");
        }
        None => {}
    }
    let mut more: Vec<f64> = counts(&queues, &stage);
    // A sampling rate is the same in every stratum, and must stay so.
    for (family, queue) in stage.design.families.iter().zip(&queues).filter(|_| stage.sizes.rate.is_some()) {
        let units =
            |h: usize| if stage.design.is_census(h) { 0 } else { stage.strata.size(stage.design.strata[h].origin) };
        let all: usize = family.clone().map(units).sum();
        for h in family.clone() {
            more[h] = queue.strata.len() as f64 * units(h) as f64 / all.max(1) as f64;
        }
    }
    grown(&stage, &more, context)
}

/// The stage with `more` units in each of the design's strata.
pub fn grown(stage: &Arc<Prepared>, more: &[f64], context: &Context) -> Result<Prepared> {
    let old: &StageDesign = &stage.design;
    let mut sizes: Vec<usize> = stage.sizes.sizes.clone();
    let mut strata: Vec<StratumDesign> = Vec::with_capacity(old.strata.len());
    for (stratum, &more) in old.strata.iter().zip(more) {
        let sampler = stratum.sampler().and_then(|sampler| sampler.grown(more)).ok_or_else(out_of_order)?;
        sizes[stratum.origin] += more.round() as usize;
        let (permanent, range) = (stratum.permanent.clone(), stratum.range.clone());
        strata.push(StratumDesign { chance: Chance::Separate(sampler), permanent, range, ..*stratum });
    }
    let mut design = StageDesign {
        is_counted: false,
        list: old.list.clone(),
        strata,
        joints: Vec::new(),
        families: old.families.clone(),
        unit_count: old.unit_count,
        members: old.members.clone(),
    };
    permanent::fix(&mut design, &stage.selection, &stage.strata, &context.quiet())?;
    let sizes = Sizes {
        response: stage.sizes.response.clone(),
        sizes,
        two_way: None,
        aimed: None,
        marks: None,
        ..*stage.sizes
    };
    Ok(Prepared {
        strata: stage.strata.clone(),
        sizes: Arc::new(sizes),
        selection: stage.selection.clone(),
        design: Arc::new(design),
        earlier: Some(stage.clone()),
    })
}
