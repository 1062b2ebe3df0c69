//! Estimates from the drawn sample.

use std::sync::Arc;

use foldhash::HashMap;
use indexmap::IndexMap;

use super::doubts::{Doubt, variance_error};
use super::draw::Drawn;
use super::regroup;
use super::study::Study;
use crate::check::typed::Query;
use crate::diagnostic::wording::list;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::frame::Table;
use crate::graph::Context;
use crate::outcome;
use crate::sampling::estimation::wywial::Wywial;
use crate::sampling::estimation::{Analysis, Domain, Estimate, Estimator, Procedure, Statistic, Target};
use crate::sampling::groups::Groups;
use crate::sampling::sample::Sample;
use crate::sampling::variance::Method;

pub fn estimate(
    query: &Query,
    (table, drawn): (Arc<Table>, Arc<Drawn>),
    context: &Context,
) -> Result<Vec<outcome::Estimate>> {
    let (regrouping, methods): (Option<Wywial>, &[Method]) =
        (regroup::regrouping(query, &table, &drawn.stages)?, &query.variance.methods);
    query
        .regrouping
        .iter()
        .filter(|_| !methods.is_empty())
        .try_for_each(|plan| regroup::require_groups(plan, &drawn.stages[0], 2))?;
    let regrouped: Option<Sample> = regrouping.as_ref().map(|wywial| wywial.regroup(&drawn.sample));
    let sample: &Sample = regrouped.as_ref().unwrap_or(&drawn.sample);
    let procedure: Procedure<'_> =
        Procedure::new(Some(&drawn.design), regrouping.as_ref(), methods, query.variance.lonely, query.level);
    let analysis: Analysis<'_> = procedure.analyse(sample).map_err(|fault| variance_error(fault, &drawn.stages))?;
    if methods.first() == Some(&Method::Joint)
        && drawn.stages[0].sizes.two_way.as_ref().is_some_and(|table| table.has_excluded_pairs())
    {
        let message: &str =
            "some pairs of units can never be drawn together, so `syg` is biased and tends to be too small";
        context.warn(
            Code::DoubtfulVariance,
            message,
            "measure the bias with `evaluate .. reps=2000`, or write `with deville_tille`",
        );
    }
    if query.estimator.1 == Estimator::Unweighted
        && sample.weights.windows(2).any(|pair| (pair[0] / pair[1] - 1.0).abs() > 1e-9)
    {
        context.warn(
            Code::Biased,
            "the weights differ, so the unweighted estimate is biased",
            "leave out `using unweighted`",
        );
    }
    let mut rows: Vec<outcome::Estimate> = Vec::new();
    for variable in &query.variables {
        rows.extend(estimate_variable(&Study::new(query, variable, &table)?, &table, sample, &analysis, context)?);
    }
    Ok(rows)
}

fn estimate_variable(
    study: &Study<'_>,
    table: &Table,
    sample: &Sample,
    analysis: &Analysis<'_>,
    context: &Context,
) -> Result<Vec<outcome::Estimate>> {
    let query: &Query = study.query;
    let (statistic, estimator): (Statistic, Estimator) = (query.statistic.1, query.estimator.1);
    let domains: Groups = study.domains(&sample.rows, "sampled unit")?;
    if domains.items.is_empty() {
        return Err(Diagnostic::new(
            Code::Undefined,
            "no sampled unit lies in this domain",
            "widen the condition, or stratify so that the domain is sampled",
        ));
    }
    let populations: HashMap<Vec<u32>, usize> =
        if estimator.needs_population(statistic) { domain_sizes(study, table)? } else { HashMap::default() };
    let denominators: Vec<f64> = study.denominators_at(&sample.rows);
    let mut rows: Vec<(usize, outcome::Estimate)> = Vec::new();
    let mut doubts: IndexMap<Doubt, Vec<String>> = IndexMap::new();
    for category in study.categories(domains.items.iter().map(|&element| sample.rows[element as usize]))? {
        let values: Vec<f64> = study.values_at(&sample.rows, category);
        let target: Target<'_> = Target { statistic, estimator, values: &values, denominators: &denominators };
        for (place, elements) in domains.iter().enumerate() {
            let first: u32 = sample.rows[elements[0] as usize];
            let population: f64 = populations.get(&study.domain_of(first)).map_or(f64::NAN, |&size| size as f64);
            let mut row: outcome::Estimate = heading(study, first, category, elements.len());
            let is_finite = |found: &Estimate| found.precision.is_none_or(|precision| precision.variance.is_finite());
            let Some(found) = analysis.estimate(target, Domain { elements, population }).filter(is_finite) else {
                let help: &str = if statistic == Statistic::Ratio {
                    "the denominator sums to zero; leave this domain out with `where`"
                } else {
                    "the values are too large; rescale them"
                };
                return Err(Diagnostic::new(Code::Undefined, format!("the {} is undefined", row.title()), help));
            };
            let doubt: Option<Doubt> =
                found.precision.and_then(|precision| Doubt::about(precision, target, elements, sample));
            doubt.into_iter().for_each(|doubt| doubts.entry(doubt).or_default().push(format!("the {}", row.title())));
            row.estimate = found.value;
            row.df = analysis.variance.as_ref().map(|variance| variance.0.degrees_of_freedom());
            if let Some(precision) = found.precision.filter(|_| !doubt.is_some_and(Doubt::withholds)) {
                (row.variance, row.se) = (Some(precision.variance), Some(precision.variance.sqrt()));
                (row.ci, row.deff) = (precision.interval, precision.design_effect);
                row.cv = Some(precision.variance.sqrt() / found.value.abs()).filter(|cv| cv.is_finite());
            }
            rows.push((place, row));
        }
    }
    doubts.into_iter().for_each(|(doubt, titles)| doubt.warn(&list(titles), context));
    rows.sort_by_key(|row| row.0);
    Ok(rows.into_iter().map(|row| row.1).collect())
}

fn heading(study: &Study<'_>, row: u32, category: Option<u32>, size: usize) -> outcome::Estimate {
    let query: &Query = study.query;
    let values = study.by.iter().map(|labels| labels.text(row as usize).unwrap_or("").to_owned());
    outcome::Estimate {
        statistic: query.statistic.0.to_owned(),
        variable: study.name(),
        category: study.category_name(category),
        domain: query.by.iter().map(|by| by.name.clone()).zip(values).collect(),
        condition: query.filter.as_ref().map(|condition| condition.name.clone()),
        estimator: query.estimator.0.to_owned(),
        variance_method: query.variance.name.to_owned(),
        variance_approximate: !query.variance.methods.is_empty() && !query.variance.unbiased,
        level: query.level,
        n: size,
        ..outcome::Estimate::default()
    }
}

/// The true size of each domain.
fn domain_sizes(study: &Study<'_>, table: &Table) -> Result<HashMap<Vec<u32>, usize>> {
    if table.is_partial {
        let message: String = format!(
            "`using {}` needs the size of the population, and {} lists only part of it",
            study.query.estimator.0,
            table.title()
        );
        return Err(Diagnostic::new(Code::Misfit, message, "leave out `using`"));
    }
    if study.query.by.is_empty() && study.query.filter.is_none() && !study.query.drop_missing {
        return Ok(HashMap::from_iter([(Vec::new(), table.population())]));
    }
    let rows: Vec<u32> = table.kept().collect();
    let help: String = format!(
        "`using {}` takes the domain's size from the frame; fill the gaps, or leave out `using`",
        study.query.estimator.0
    );
    let domains: Groups = study.domains(&rows, "unit").map_err(|error| Diagnostic { help, ..error })?;
    Ok(domains
        .iter()
        .filter_map(|places| Some((study.domain_of(rows[*places.first()? as usize]), places.len())))
        .collect())
}
