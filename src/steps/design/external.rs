//! A sample that was drawn elsewhere, with its design read from its columns.

use std::borrow::Cow;
use std::sync::Arc;

use super::drawn::{Drawn, Elsewhere, Origin};
use super::units::split_by;
use super::{fpc, given, saved_phase};
use crate::catalogue::{RuleName, SelectionName, Word};
use crate::diagnostic::{Code, Diagnostic, Result, figure, list};
use crate::formula::{Scope, Variable};
use crate::frame::{Column, Labels, Table};
use crate::graph::Context;
use crate::ir::{External, ExternalStage};
use crate::sampling::pipeline::Selection;
use crate::sampling::variance::{Given, Method};
use crate::sampling::{Groups, Sample, SampledStratum, StageSample};

/// The variance formula that a stage's selection method calls for. Under Brewer's formula the sampling fractions stand where
/// the probabilities would. It is `None` if the strata are the cells of a two-way table, whose sample sizes are random.
fn variance_method(stage: &ExternalStage, table: &Table) -> Result<Option<Method>> {
    let Some(variable) = &stage.method else { return Ok(Some(Method::Brewer)) };
    let column: Arc<Column> = table.evaluate(variable)?;
    let labels: Cow<'_, Labels> = column.labels();
    let name: &str = if let [name] = &labels.levels[..] { name } else { "" };
    match SelectionName::find(name).map(Word::properties) {
        Some(method) if method.replaces => Ok(Some(Method::Hits)),
        Some(method) if method.fixed_size => Ok(Some(Method::Brewer)),
        Some(_) => Ok(Some(Method::Independent)),
        None if RuleName::find(name).is_some_and(|rule| !rule.properties().variances.is_empty()) => Ok(None),
        None => {
            let message = format!("`{}` does not name one selection method for all rows", variable.name);
            Err(Diagnostic::new(Code::Misfit, message, "name the method on `sample`, as in `method=poisson`"))
        }
    }
}

/// `scales` is the file of the replicates' scales.
pub fn sample(plan: &External, (table, scales): (Arc<Table>, Option<Arc<Table>>), context: &Context) -> Result<Drawn> {
    let weights: Arc<Column> = table.evaluate(&plan.weight)?;
    if let Some(row) = table.needed().find(|&row| weights.numbers()[row as usize] < 0.0) {
        let message = format!("the weight in {} is {}", table.place(row), figure(weights.numbers()[row as usize]));
        let help = "give the design weights, which are never negative, and repeat any calibration in this plan";
        return Err(Diagnostic::new(Code::NoChance, message, help).at(plan.weight.span));
    }
    let mut elsewhere = Elsewhere { is_unweighted: plan.is_unweighted, ..Elsewhere::default() };
    // The rows of each unit of the stage so far.
    let mut units = Groups::single(placed_rows(plan, &table)?);
    let mut stages: Vec<StageSample> = Vec::new();
    let mut rival_probabilities: Vec<Option<Vec<f64>>> = Vec::new();
    for stage in &plan.stages {
        let method: Option<Method> = variance_method(stage, &table)?;
        let is_two_way: bool = method.is_none();
        let replaces: bool = method == Some(Method::Hits);
        let strata: &[Variable] = if is_two_way { &[] } else { &stage.strata };
        let mut drawn: StageSample = divide(&table, strata, stage.cluster.as_ref(), &mut units, &mut elsewhere.labels)?;
        if let Some(cluster) = stage.cluster.as_ref().filter(|_| stages.is_empty() && !strata.is_empty()) {
            warn_of_crossing_clusters(cluster, &table, &drawn, &units, context)?;
        }
        let mut has_fractions = false;
        if let Some(fpc) = stage.fpc.as_ref().filter(|_| !is_two_way) {
            has_fractions = !fpc::read(&mut drawn, &units, &table, fpc).map_err(|error| error.at(fpc.span))?;
        }
        let saved: Option<Vec<f64>> = fpc::saved_probabilities(stage, &units, &table, replaces)?;
        let is_last: bool = stages.len() + 1 == plan.stages.len();
        if method == Some(Method::Independent) && is_last && saved.is_none() && !has_fractions {
            match fpc::implied_probabilities(&stages, &drawn, &units, weights.numbers()) {
                Some(implied) => drawn.probabilities = implied,
                None if stages.is_empty() && stage.fpc.is_none() => {
                    let message = "the weights are not inverse inclusion probabilities, so the variance has no \
                        finite-population correction and may be too large";
                    let help = "if the file has the inclusion probabilities, name their column with `fpc=`";
                    context.warn(Code::DoubtfulVariance, message, help);
                }
                None => {}
            }
        }
        let mut rival: Option<Vec<f64>> = None;
        match saved {
            Some(saved) if stage.method.is_some() => drawn.probabilities = saved,
            saved => rival = saved.filter(|saved| fpc::disagree(saved, &drawn.probabilities)),
        }
        if !replaces && rival.is_none() {
            fpc::set_certain_units_aside(&mut drawn, &mut units);
        }
        elsewhere.methods.push(method.unwrap_or(Method::Brewer));
        rival_probabilities.push(rival);
        stages.push(drawn);
    }
    let holders: Vec<u32> = units.memberships().map(|(_, unit)| unit).collect();
    // A missing weight is an error later, unless its row is left out.
    let weights: Vec<f64> = units.items.iter().map(|&row| weights.numbers()[row as usize].max(0.0)).collect();
    if weights.iter().all(|&weight| weight == 0.0) {
        let message = format!("no row of {} has a weight, a stratum and a cluster", table.title());
        return Err(Diagnostic::new(Code::EmptyPopulation, message, "check `weight=`, `strata=` and `cluster=`"));
    }
    let mut sample = Sample::weighted(holders, units.items, stages, weights);
    if plan.is_weighted_by_fpc {
        sample.weights = fpc::implied_weights(&sample, &table)?;
    }
    // The weights of a second phase include the first, which its sampling fractions do not.
    if !elsewhere.methods.contains(&Method::Hits) && plan.first_phase.is_none() {
        fpc::reconcile(&mut sample, &elsewhere.labels, context);
    }
    if matches!(plan.stages[..], [ExternalStage { cluster: None, .. }]) && elsewhere.methods == [Method::Brewer] {
        warn_of_removed_rows(&sample, &elsewhere.labels[0], context);
    }
    if let Some(replicates) = &plan.replicates {
        let given: Given = given::replicates(replicates, &sample, &table, scales.as_deref(), context)?;
        elsewhere.in_replicates_only = given::in_replicates_only(&given, &sample, &table, context);
        elsewhere.given = Some(given);
    }
    for (number, probabilities) in rival_probabilities.into_iter().enumerate() {
        if let Some(probabilities) = probabilities {
            elsewhere.rival.get_or_insert_with(|| sample.clone()).stages[number].probabilities = probabilities;
        }
    }
    let Some(saved) = &plan.first_phase else {
        return Ok(Drawn::new(Selection::first(Arc::new(sample), None), Origin::Elsewhere(elsewhere), 0));
    };
    saved_phase::second_phase(saved, &table, sample, elsewhere)
}

/// The rows that have a place in the design. The others are an error later, unless a `keep` leaves them out.
fn placed_rows(plan: &External, table: &Table) -> Result<Vec<u32>> {
    let mut rows: Vec<u32> = table.kept().collect();
    for variable in plan.places() {
        let column: Arc<Column> = table.evaluate(variable)?;
        if !column.is_complete() {
            rows.retain(|&row| !column.is_missing(row as usize));
        }
    }
    Ok(rows)
}

/// Divides the `units` of the stage before into those of this one, which has no finite-population correction yet.
/// Clusters are numbered within their stratum, so ids may repeat across strata.
fn divide(
    table: &Table,
    strata: &[Variable],
    cluster: Option<&Variable>,
    units: &mut Groups,
    labels: &mut Vec<Vec<String>>,
) -> Result<StageSample> {
    let columns: Vec<Arc<Column>> = strata.iter().map(|variable| table.evaluate(variable)).collect::<Result<_>>()?;
    let values: Vec<Cow<'_, Labels>> = columns.iter().map(|column| column.labels()).collect();
    let (rows, parents) = split_by(std::mem::replace(units, Groups::none()), &values);
    let name = |members: &[u32]| {
        let parts: Vec<&str> = values.iter().map(|values| values.text(members[0] as usize).unwrap_or("")).collect();
        if parts.is_empty() { "all".to_owned() } else { parts.join(" / ") }
    };
    labels.push(rows.iter().map(name).collect());
    let starts: Vec<u32> = rows.starts.clone();
    *units = match cluster {
        Some(cluster) => split_by(rows, &[table.evaluate(cluster)?.labels()]).0,
        None => Groups { starts: (0..=rows.items.len() as u32).collect(), items: rows.items },
    };
    let first_unit = |h: usize| units.starts.partition_point(|&start| start < starts[h]);
    let stratum = |h: usize| SampledStratum {
        index: h,
        parent: parents[h] as usize,
        units: first_unit(h)..first_unit(h + 1),
        population: f64::INFINITY,
    };
    Ok(StageSample {
        strata: (0..parents.len()).map(stratum).filter(|stratum| !stratum.units.is_empty()).collect(),
        probabilities: vec![0.0; units.len()],
        ..StageSample::default()
    })
}

/// Cluster ids may start again in each stratum. But if only a few of them recur, a row is probably miscoded.
fn warn_of_crossing_clusters(
    cluster: &Variable,
    table: &Table,
    drawn: &StageSample,
    units: &Groups,
    context: &Context,
) -> Result<()> {
    let column: Arc<Column> = table.evaluate(cluster)?;
    let ids: Cow<'_, Labels> = column.labels();
    let mut by_stratum: Vec<Vec<u32>> = Vec::new();
    let mut strata_of: Vec<usize> = vec![0; ids.levels.len()];
    for stratum in &drawn.strata {
        let codes: Vec<u32> = stratum.units.clone().map(|unit| ids.codes[units.get(unit)[0] as usize]).collect();
        for &code in &codes {
            strata_of[code as usize] += 1;
        }
        by_stratum.push(codes);
    }
    let crossing: Vec<&String> = ids.levels.iter().zip(&strata_of).filter(|id| *id.1 > 1).map(|id| id.0).collect();
    let starts_again = |codes: &Vec<u32>| codes.len() > 1 && codes.iter().all(|&code| strata_of[code as usize] > 1);
    if !crossing.is_empty() && 4 * crossing.len() <= ids.levels.len() && !by_stratum.iter().any(starts_again) {
        let message = format!(
            "most values of `{}` lie in one stratum, but these values lie in several, and count as a separate \
             cluster in each: {}",
            cluster.name,
            list(crossing.iter().map(|id| format!("\"{id}\"")))
        );
        let help = "correct the stratum of the misplaced rows, or give different clusters different ids";
        context.warn(Code::DoubtfulVariance, message, help);
    }
    Ok(())
}

/// Equal weights of N/n give away n, and so show that rows have been removed.
fn warn_of_removed_rows(sample: &Sample, labels: &[String], context: &Context) {
    let shortfall = |stratum: &SampledStratum| {
        let weights: &[f64] = &sample.weights[stratum.units.clone()];
        let drawn = stratum.population / weights[0];
        let is_short = (drawn - drawn.round()).abs() < 1e-6
            && drawn.round() > weights.len() as f64
            && weights.iter().all(|&weight| weight == weights[0]);
        is_short.then(|| format!("\"{}\" has {} of {} rows", labels[stratum.index], weights.len(), drawn.round()))
    };
    let strata: String = list(sample.stages[0].strata.iter().filter_map(shortfall));
    if !strata.is_empty() {
        let help = "totals will be too small; keep every sampled row, and use `adjust nonresponse respondents=COND` or `where`";
        context.warn(
            Code::Biased,
            format!("sampled rows seem to have been removed, as the weights imply a larger sample: {strata}"),
            help,
        );
    }
}
