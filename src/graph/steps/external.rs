//! A sample that was drawn elsewhere, with its design read from its columns.

use std::borrow::Cow;
use std::sync::Arc;

use super::draw::Drawn;
use super::population::complete;
use crate::check::typed::{External, ExternalStage};
use crate::diagnostic::wording::{figure, list};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::formula::{Scope, Variable};
use crate::frame::{Column, Labels, Table};
use crate::graph::Context;
use crate::sampling::groups::{Groups, gather};
use crate::sampling::sample::{Sample, SampledStratum, StageSample};

pub fn sample(plan: &External, table: Arc<Table>, context: &Context) -> Result<Drawn> {
    let weights: Arc<Column> = complete(&table, &plan.weight)?;
    if let Some(row) = table.kept().find(|&row| weights.numbers()[row as usize] <= 0.0) {
        let message: String =
            format!("the weight in {} is {}", table.place(row), figure(weights.numbers()[row as usize]));
        return Err(
            Diagnostic::new(Code::NoChance, message, "give every row a positive design weight").at(plan.weight.span)
        );
    }
    // The rows of each unit of the stage so far.
    let mut units: Groups = Groups::single(table.kept().collect());
    let (mut stages, mut labels): (Vec<StageSample>, Vec<Vec<String>>) = (Vec::new(), Vec::new());
    for stage in &plan.stages {
        let (strata, parents, names): (Groups, Vec<u32>, Vec<String>) = stratify(&table, stage, units)?;
        let starts: Vec<u32> = strata.starts.clone();
        units = match &stage.cluster {
            Some(cluster) => split(strata, &complete(&table, cluster)?.labels()).0,
            None => Groups { starts: (0..=strata.items.len() as u32).collect(), items: strata.items },
        };
        let first_unit = |h: usize| units.starts.partition_point(|&start| start < starts[h]);
        let stratum = |h: usize| SampledStratum {
            index: h,
            parent: parents[h] as usize,
            units: first_unit(h)..first_unit(h + 1),
            population: f64::INFINITY,
        };
        let mut drawn: StageSample = StageSample {
            strata: (0..parents.len()).map(stratum).collect(),
            probabilities: vec![0.0; units.len()],
            ..StageSample::default()
        };
        stage
            .fpc
            .iter()
            .try_for_each(|fpc| correct(&mut drawn, &units, &table, fpc).map_err(|error| error.at(fpc.span)))?;
        stages.push(drawn);
        labels.push(names);
    }
    let holders: Vec<u32> = units.iter().zip(0..).flat_map(|(rows, unit)| rows.iter().map(move |_| unit)).collect();
    let sample: Sample =
        Sample { weights: gather(weights.numbers(), &units.items), ..Sample::nested(holders, units.items, stages) };
    if let [ExternalStage { cluster: None, .. }] = plan.stages[..] {
        doubt_counts(&sample, &labels[0], context);
    }
    Ok(Drawn { stages: Vec::new(), design: None, sample, labels })
}

/// Equal weights of N/n give away n, and so show that rows have been removed.
fn doubt_counts(sample: &Sample, labels: &[String], context: &Context) {
    let shortfall = |stratum: &SampledStratum| {
        let weights: &[f64] = &sample.weights[stratum.units.clone()];
        let drawn: f64 = stratum.population / weights[0];
        let is_short: bool = (drawn - drawn.round()).abs() < 1e-6
            && drawn.round() > weights.len() as f64
            && weights.iter().all(|&weight| weight == weights[0]);
        is_short.then(|| format!("\"{}\" has {} of {}", labels[stratum.index], weights.len(), drawn.round()))
    };
    if let Some(strata) =
        Some(list(sample.stages[0].strata.iter().filter_map(shortfall))).filter(|strata| !strata.is_empty())
    {
        let help: &str = "totals will be too small; keep every sampled row, and use `adjust nonresponse respondents=COND` or `where`";
        context.warn(Code::Biased, format!("the weights are for more units than there are rows: {strata}"), help);
    }
}

fn split(groups: Groups, labels: &Labels) -> (Groups, Vec<u32>) {
    groups.refine(labels.levels.len(), |row| labels.codes[row as usize])
}

/// The rows, parent and label of each stratum. Clusters are numbered within their stratum, so ids may repeat across strata.
fn stratify(table: &Table, stage: &ExternalStage, mut rows: Groups) -> Result<(Groups, Vec<u32>, Vec<String>)> {
    let (mut parents, mut names): (Vec<u32>, Vec<String>) =
        ((0..rows.len() as u32).collect(), vec![String::new(); rows.len()]);
    for variable in &stage.strata {
        let column: Arc<Column> = complete(table, variable)?;
        let labels: Cow<'_, Labels> = column.labels();
        let (finer, origins): (Groups, Vec<u32>) = split(rows, &labels);
        let name = |(members, &origin): (&[u32], &u32)| {
            [names[origin as usize].as_str(), labels.text(members[0] as usize).unwrap_or("")].join(" / ")
        };
        (names, parents) = (finer.iter().zip(&origins).map(name).collect(), gather(&parents, &origins));
        rows = finer;
    }
    Ok((rows, parents, names.iter().map(|name| name.strip_prefix(" / ").unwrap_or("all").to_owned()).collect()))
}

/// Reads the finite-population correction: population counts if any value is above 1, and else sampling fractions.
/// A stratum with no values has none.
fn correct(drawn: &mut StageSample, units: &Groups, table: &Table, fpc: &Variable) -> Result<()> {
    let column: Arc<Column> = table.evaluate(fpc)?;
    let (values, fault) =
        (column.numbers(), |message: String, help: &str| Err(Diagnostic::new(Code::Correction, message, help)));
    let are_counts: bool = units.items.iter().any(|&row| values[row as usize] > 1.0);
    for stratum in &mut drawn.strata {
        let (first, sampled): (u32, f64) = (units.get(stratum.units.start)[0], stratum.units.len() as f64);
        for unit in stratum.units.clone() {
            // Fractions may differ between the units of a stratum, as their probabilities do.
            let model: u32 = if are_counts || values[first as usize].is_nan() { first } else { units.get(unit)[0] };
            let value: f64 = values[model as usize];
            if let Some(&row) = units.get(unit).iter().find(|&&row| {
                values[row as usize].total_cmp(&value).is_ne() || value.is_nan() != values[first as usize].is_nan()
            }) {
                let message: String = format!(
                    "`{}` is \"{}\" in {}, and \"{}\" elsewhere in its stratum",
                    fpc.name,
                    column.text(row as usize),
                    table.place(row),
                    column.text(first as usize)
                );
                return fault(
                    message,
                    "give every row the number of units in its stratum, and check `strata=` and `cluster=`",
                );
            }
            if value < 0.0 || (are_counts && value < sampled) {
                let message: String = format!(
                    "`{}` is {} in {}, where {sampled} units are sampled",
                    fpc.name,
                    figure(value),
                    table.place(model)
                );
                return fault(message, "give population counts throughout, or sampling fractions throughout");
            }
            drawn.probabilities[unit] = if value.is_nan() {
                0.0
            } else if are_counts {
                sampled / value
            } else {
                value
            };
        }
        stratum.population = if are_counts && values[first as usize] > 0.0 {
            values[first as usize]
        } else {
            sampled / drawn.probabilities[stratum.units.start]
        };
    }
    Ok(())
}
