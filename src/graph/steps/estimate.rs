//! Estimates from the drawn sample.

use std::sync::Arc;

use foldhash::HashMap;
use indexmap::IndexMap;

use super::draw::Drawn;
use super::study::Study;
use crate::check::typed::Query;
use crate::diagnostic::wording::{count, list};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::frame::Table;
use crate::graph::Context;
use crate::outcome;
use crate::sampling::estimation::{Analysis, Confidence, Domain, Estimate, Estimator, Precision, Statistic, Target};
use crate::sampling::groups::Groups;
use crate::sampling::sample::Sample;
use crate::sampling::variance::{self, VarianceError};

pub fn estimate(
    query: &Query,
    (table, drawn): (Arc<Table>, Arc<Drawn>),
    context: &Context,
) -> Result<Vec<outcome::Estimate>> {
    let sample: &Sample = &drawn.sample;
    let mut analysis: Analysis<'_> =
        Analysis { weights: &sample.weights, variance: None, fixed_weight_sum: drawn.design.weights_have_fixed_sum() };
    if !query.variance.methods.is_empty() {
        let estimator: variance::Estimator<'_> =
            variance::Estimator::new(sample, Some(&drawn.design), &query.variance.methods, query.variance.lonely)
                .map_err(|fault| variance_error(fault, &drawn))?;
        let confidence: Confidence = Confidence::new(query.level, estimator.degrees_of_freedom());
        analysis.variance = Some((estimator, confidence));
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
            if let Some(precision) = found.precision.filter(|_| doubt.is_none_or(|doubt| doubt == Doubt::Unanimous)) {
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
        category: category.map(|code| study.values.labels().levels[code as usize].clone()),
        domain: query.by.iter().map(|by| by.name.clone()).zip(values).collect(),
        condition: query.filter.as_ref().map(|condition| condition.name.clone()),
        estimator: query.estimator.0.to_owned(),
        variance_method: query.variance.name.to_owned(),
        level: query.level,
        n: size,
        ..outcome::Estimate::default()
    }
}

/// The true size of each domain.
fn domain_sizes(study: &Study<'_>, table: &Table) -> Result<HashMap<Vec<u32>, usize>> {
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

/// Why a variance is withheld, or should not be taken at its word.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Doubt {
    OneUnit,
    Negative,
    Unanimous,
}

impl Doubt {
    fn about(precision: Precision, target: Target<'_>, elements: &[u32], sample: &Sample) -> Option<Self> {
        if elements.iter().all(|&element| sample.weights[element as usize] == 1.0) {
            return None;
        }
        let unit = |element: &u32| sample.stages[0].unit_of_element[*element as usize];
        let is_quotient: bool = target.estimator != Estimator::Ht || target.statistic == Statistic::Ratio;
        let first: f64 = target.values[elements[0] as usize];
        if is_quotient
            && elements.first().map(unit) == elements.last().map(unit)
            && sample.stages[0].probabilities[unit(&elements[0]) as usize] < 1.0
        {
            Some(Doubt::OneUnit)
        } else if precision.variance < 0.0 {
            Some(Doubt::Negative)
        } else {
            (target.statistic == Statistic::Proportion
                && elements.iter().all(|&element| target.values[element as usize] == first))
            .then_some(Doubt::Unanimous)
        }
    }

    fn warn(self, titles: &str, context: &Context) {
        let (reason, help): (&str, &str) = match self {
            Doubt::OneUnit => (
                "there is no standard error, as the domain has one sampled unit or cluster",
                "merge small domains, or stratify by them",
            ),
            Doubt::Negative => {
                ("there is no standard error, as the variance estimate is negative", "choose another variance method")
            }
            Doubt::Unanimous => (
                "the standard error is zero only because all sampled units agree",
                "do not read the interval as certainty",
            ),
        };
        context.warn(Code::DoubtfulVariance, format!("{reason}: {titles}"), help);
    }
}

fn variance_error(fault: VarianceError, drawn: &Drawn) -> Diagnostic {
    match fault {
        VarianceError::Lonely { stage, strata } => Diagnostic::new(
            Code::Lonely,
            format!(
                "a variance needs two sampled units in each stratum, and {} one: {}",
                count(strata.len(), "stratum") + if strata.len() == 1 { " has" } else { " have" },
                drawn.stages[stage].strata.names(strata.iter().copied())
            ),
            "sample two from each, add `lonely=collapse`, `lonely=center` or `lonely=certainty`, or write `with none`",
        ),
        VarianceError::NoNeighbour { stage, stratum } => Diagnostic::new(
            Code::NoVariance,
            format!(
                "the one unit drawn from {} is the only one left to chance",
                drawn.stages[stage].strata.name(stratum)
            ),
            "sample at least two, or write `with none`",
        ),
        VarianceError::Unmeasurable { stage, stratum } => Diagnostic::new(
            Code::NoVariance,
            format!(
                "this b gives no usable joint probabilities in {}: its size varies, its probabilities are unequal, or it never draws two neighbours",
                drawn.stages[stage].strata.name(stratum)
            ),
            "lengthen b and keep it at most N - i, or write `with taylor`, which ignores the order",
        ),
    }
}
