//! The sample size, and each stratum's part of it.

use std::ops::Range;
use std::sync::Arc;

use super::marked;
use super::precision::smallest_size;
use super::shares::{certain_units, share_out, shares};
use super::strata::Strata;
use super::two_way::Layout;
use super::{audit, listed_sizes};
use crate::catalogue::RuleName;
use crate::diagnostic::{Code, Diagnostic, Result, count, figure, list};
use crate::formula::{Locals, Scope, Variable};
use crate::frame::{Column, Table};
use crate::graph::Context;
use crate::ir::{Allocation, Rule, Size};
use crate::limits;
use crate::outcome::{self, SampleSummary};
use crate::sampling::ByUnit;
use crate::sampling::allocation::size::for_response;
use crate::sampling::allocation::two_way::TwoWay;

pub struct Sizes {
    /// The name of the rule that gave the sizes.
    pub rule: RuleName,
    /// The expected response rate.
    pub response: ByUnit,
    /// The sample size of each stratum. It is zero for the cells of a two-way table, whose sizes are drawn.
    pub sizes: Vec<usize>,
    pub two_way: Option<Arc<TwoWay>>,
    /// The probability of every unit outside `take all`, where the method can follow a rate exactly.
    pub rate: Option<f64>,
    pub aimed: Option<Aimed>,
    /// Whether these are an audit's sizes. An audit tests every item rather than draw as many with replacement.
    pub is_of_audit: bool,
    /// For a sample that was drawn elsewhere, 1 for each of its units.
    pub marks: Option<Arc<Column>>,
}

/// What the sizes of a first stage do for its targets.
pub struct Aimed {
    pub targets: Vec<outcome::Target>,
    pub cost: f64,
    pub bound: Option<f64>,
    /// The sample size in each cluster, if the targets have decided it.
    pub each: Option<usize>,
    /// The expected number of units over all stages.
    pub size: f64,
}

impl Sizes {
    pub fn new(plan: &Allocation, strata: &Strata, sizes: Vec<usize>) -> Result<Self> {
        Ok(Self {
            rule: plan.rule.name(),
            response: response(plan, strata)?,
            sizes,
            two_way: None,
            rate: None,
            aimed: None,
            is_of_audit: matches!(plan.size, Size::Audit { .. }),
            marks: None,
        })
    }

    /// What is known of a sample before it is drawn.
    pub fn summary(&self) -> SampleSummary {
        let aimed: Option<&Aimed> = self.aimed.as_ref();
        let shown: Option<&Aimed> = aimed.filter(|aimed| !aimed.targets.is_empty());
        SampleSummary {
            size: Some(aimed.map_or(self.sizes.iter().sum(), |aimed| aimed.size.round() as usize)),
            cost: shown.map(|aimed| aimed.cost),
            lower_bound: shown.and_then(|aimed| aimed.bound),
            per_cluster: shown.and_then(|aimed| aimed.each),
            ..SampleSummary::default()
        }
    }
}

pub fn response(plan: &Allocation, strata: &Strata) -> Result<ByUnit> {
    let Some(rates) = &plan.rates else { return Ok(ByUnit::Same(plan.response)) };
    strata.units.positive(rates, &strata.list.items, 1.0, "a response probability above 0 and at most 1")
}

/// Allocates the sample. If response differs by unit, the rule allocates respondents and each stratum is then inflated.
pub fn allocate(plan: &Allocation, inputs: (Arc<Strata>, Option<Arc<Table>>), context: &Context) -> Result<Sizes> {
    let (strata, listed) = inputs;
    let mut found: Sizes = by_rule(plan, &strata, listed.as_deref(), context)?;
    for (h, size) in found.sizes.iter_mut().enumerate().filter(|_| plan.rates.is_some()) {
        let rate: f64 = found.response.mean(strata.list.get(h), &strata.units.copies());
        *size = enlarged(*size, rate, strata.size(h));
    }
    Ok(found)
}

/// A size that allows for the response rate. It is held to the stratum's `units`, unless more draws with replacement than
/// that were asked for in the first place.
fn enlarged(size: usize, rate: f64, units: usize) -> usize {
    let wanted = for_response(size as f64, rate) as usize;
    if size > units { wanted } else { wanted.min(units) }
}

fn by_rule(plan: &Allocation, strata: &Strata, listed: Option<&Table>, context: &Context) -> Result<Sizes> {
    let blank = Sizes::new(plan, strata, Vec::new())?;
    if let Size::Marked(condition) = &plan.size {
        let marks: Arc<Column> = strata.values(condition)?;
        return Ok(Sizes { sizes: marked::sizes(&marks, condition, strata)?, marks: Some(marks), ..blank });
    }
    let plain = |sizes: Vec<usize>| Sizes { sizes, ..blank };
    if let Size::Audit { assurance, book } = &plan.size {
        return Ok(plain(audit::sizes(assurance, book.as_ref(), strata, context)?));
    }
    let is_bounded = plan.least.or(plan.most).is_some();
    if let (Size::Rate(rate), Rule::Proportional) = (&plan.size, &plan.rule)
        && plan.fractional
        && !is_bounded
    {
        let rate = (rate / plan.response).min(1.0);
        let size =
            |h: usize| if strata.strata[h].certain { strata.size(h) } else { (rate * strata.size(h) as f64) as usize };
        return Ok(Sizes { rate: Some(rate), ..plain((0..strata.strata.len()).map(size).collect()) });
    }
    if let Some(sizes) = listed_sizes::resolve(plan, strata, listed, context)? {
        require_agreement(&sizes, plan, strata, context)?;
        let sizes = sizes.iter().enumerate().map(|(h, &size)| enlarged(size, plan.response, strata.size(h)));
        return Ok(plain(sizes.collect()));
    }
    let totals: Vec<usize> = sample_sizes(plan, strata, context)?;
    if let (Rule::TwoWay(rule), &[total]) = (&plan.rule, &totals[..]) {
        let certain = certain_units(strata, 0..strata.strata.len(), total)?;
        let sizes: Vec<usize> = strata.strata.iter().map(|stratum| if stratum.certain { certain } else { 0 }).collect();
        let table: Option<TwoWay> =
            (total > certain).then(|| Layout::of(strata)?.allocate(rule, total - certain)).transpose()?;
        return Ok(Sizes { two_way: table.map(Arc::new), ..plain(sizes) });
    }
    if strata.strata.len() == totals.len() && !is_bounded && strata.strata.iter().all(|stratum| !stratum.certain) {
        return Ok(plain(totals));
    }
    let shares: Vec<f64> = shares(&plan.rule, strata)?;
    let mut sizes: Vec<usize> = Vec::with_capacity(shares.len());
    for (family, total) in strata.families().zip(totals) {
        sizes.extend(share_out(plan, strata, family, &shares, total)?);
    }
    let flat: Vec<usize> = (0..sizes.len()).filter(|&h| shares[h] == 0.0 && sizes[h] < strata.size(h)).collect();
    if !flat.is_empty() {
        let message = format!("the allocation variable is constant in {}", strata.names(flat));
        let help = "if the study variable varies there, raise `min=` or use proportional allocation";
        context.warn(Code::FlatStratum, message, help);
    }
    Ok(plain(sizes))
}

/// Sizes that are listed must add up to n, if that is given too.
fn require_agreement(sizes: &[usize], plan: &Allocation, strata: &Strata, context: &Context) -> Result<()> {
    let totals: Vec<usize> = sample_sizes(&Allocation { response: 1.0, ..plan.clone() }, strata, context)?;
    for (family, total) in strata.families().zip(totals) {
        let sum: usize = sizes[family].iter().sum();
        if sum != total {
            let message = format!("the stratum sizes sum to {sum}, but n is {total}");
            return Err(Diagnostic::new(Code::Allocation, message, "leave out n, or make the stratum sizes sum to n"));
        }
    }
    Ok(())
}

/// Returns n for each unit of the stage before. The list is empty if the rule implies n or targets decide it.
pub fn sample_sizes(plan: &Allocation, strata: &Strata, context: &Context) -> Result<Vec<usize>> {
    let families: Vec<Range<usize>> = strata.families().collect();
    let populations: Vec<f64> = families.iter().map(|family| strata.population(family.clone()) as f64).collect();
    let is_first_stage: bool = strata.units.above.is_none();
    let asked: Vec<f64> = match &plan.size {
        Size::Implied | Size::Needed | Size::Budget(_) | Size::Audit { .. } | Size::Marked(_) => return Ok(Vec::new()),
        Size::Precision { .. } => return Ok(vec![smallest_size(plan, strata)?]),
        Size::Rate(rate) => populations.iter().map(|population| (rate * population).round().max(1.0)).collect(),
        Size::Given(size) => given_sizes(size, &populations, is_first_stage && !plan.replaces, context)
            .map_err(|error| error.at(size.span))?,
    };
    if is_first_stage && plan.replaces && asked[0] > populations[0] {
        let draws = for_response(asked[0], plan.response) as usize;
        limits::require(draws, limits::DRAWS, "the number of draws", "lower n")?;
        return Ok(vec![draws]);
    }
    let asked: Vec<f64> = asked.into_iter().map(|size| for_response(size, plan.response)).collect();
    let short: Vec<usize> = (0..asked.len()).filter(|&parent| asked[parent] > populations[parent]).collect();
    let message = match &strata.units.above {
        Some(above) => format!(
            "{} fewer units than n, whether they are drawn or not: {}",
            count(short.len(), "cluster") + if short.len() == 1 { " has" } else { " have" },
            list(short.iter().map(|&parent| above.place(strata.strata[families[parent].start].parent)))
        ),
        None => "after allowing for nonresponse, the sample size is larger than the population".to_owned(),
    };
    if !short.is_empty() {
        let outcome =
            if plan.replaces { "there are as many draws as units" } else { "all the units there are selected" };
        let help = format!("{outcome}; write `n=min(.., N)` if this is meant");
        context.warn(Code::TakenWhole, message, help);
    }
    Ok(asked.into_iter().zip(populations).map(|(size, population)| size.min(population) as usize).collect())
}

/// Evaluates `n=` for each of the `populations`, and rounds it.
pub fn given_sizes(size: &Variable, populations: &[f64], must_fit: bool, context: &Context) -> Result<Vec<f64>> {
    let asked: Arc<Column> = Locals(&[("N", populations)]).evaluate(size)?;
    if let Some(exact) = asked.numbers().iter().find(|exact| exact.is_nan() || exact.round() < 1.0) {
        let help = "the sample needs at least one unit";
        return Err(Diagnostic::new(Code::SampleSize, format!("n is {}", figure(*exact)), help));
    }
    if must_fit && asked.numbers()[0].round() > populations[0] {
        let message = format!("n is {}, but there are only {} units", figure(asked.numbers()[0]), populations[0]);
        return Err(Diagnostic::new(Code::SampleSize, message, "lower n, or write `n=N` to take them all"));
    }
    warn_of_rounding(asked.numbers(), context);
    Ok(asked.numbers().iter().map(|exact| exact.round()).collect())
}

/// Warns about the first of the sizes that is not a whole number.
pub fn warn_of_rounding(sizes: &[f64], context: &Context) {
    if let Some(exact) = sizes.iter().find(|exact| (exact.round() - **exact).abs() > 1e-9 * **exact) {
        let help = "use `round`, `floor` or `ceil` to choose how n is rounded";
        context.warn(Code::Rounded, format!("n is {}, which is rounded to {}", figure(*exact), exact.round()), help);
    }
}
