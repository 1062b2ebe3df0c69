//! The tables that `save` writes.

use std::sync::Arc;

use indexmap::IndexSet;

use super::draw::{Drawn, strata_summary};
use super::stratify::{self, Strata};
use super::weigh::Weights;
use crate::check::typed::Method;
use crate::diagnostic::{Code, Result};
use crate::frame::Table;
use crate::frame::write::Sheet;
use crate::graph::Context;
use crate::outcome::{Caution, Estimate, Stratum};
use crate::sampling::sample::SampledStratum;

pub fn frame((): &(), table: Arc<Table>, _: &Context) -> Result<Sheet> {
    table.fetch(&table.kept().collect::<Vec<u32>>())
}

pub fn sample(
    (): &(),
    (table, drawn, weights): (Arc<Table>, Arc<Drawn>, Arc<Weights>),
    context: &Context,
) -> Result<Sheet> {
    let elements: Vec<usize> = drawn.in_frame_order();
    let rows: Vec<u32> = elements.iter().map(|&element| drawn.sample.rows[element]).collect();
    let mut sheet: Sheet = table.fetch(&rows)?;
    add_design(&drawn, &mut sheet);
    weights.responded.iter().for_each(|responded| {
        sheet.numbers("responded", elements.iter().map(|&element| f64::from(responded[element])))
    });
    if !weights.adjustments.is_empty() {
        sheet.numbers("final_weight", elements.iter().map(|&element| weights.values[element]));
    }
    add_methods(&drawn, &mut sheet);
    for (old, new) in &sheet.renamed {
        context.warn(
            Code::Renamed,
            format!("the column `{old}` is saved as `{new}`, since a later column has that name"),
            "rename it in the frame to choose another name",
        );
    }
    Ok(sheet)
}

pub fn add_design(drawn: &Drawn, sheet: &mut Sheet) {
    let elements: Vec<usize> = drawn.in_frame_order();
    if drawn.design.is_some() {
        sheet.numbers("frame_row", elements.iter().map(|&element| f64::from(drawn.sample.rows[element]) + 1.0));
    }
    let is_nested: bool = drawn.stages.len() > 1 || drawn.stages.iter().any(|stage| stage.design.members.is_some());
    for (number, (stage, sampled)) in drawn.stages.iter().zip(&drawn.sample.stages).enumerate() {
        let places: Vec<u32> = sampled.stratum_of_unit();
        let units = elements.iter().map(|&element| sampled.unit_of_element[element] as usize);
        let stratum = |unit: usize| -> &SampledStratum { &sampled.strata[places[unit] as usize] };
        let name =
            |stem: &str| if number == 0 { format!("design_{stem}") } else { format!("design_{stem}_{}", number + 1) };
        sheet.texts(
            &name("stratum"),
            units.clone().map(|unit| stage.spelled(stratum(unit).index, stratify::Stratum::saved_label)),
        );
        let probabilities = units.clone().map(|unit| sampled.probabilities[unit]);
        if number == 0 {
            let overall = |element: usize| {
                drawn
                    .sample
                    .stages
                    .iter()
                    .map(|stage| stage.probabilities[stage.unit_of_element[element] as usize])
                    .product()
            };
            sheet.numbers("design_prob", elements.iter().map(|&element| overall(element)));
            sheet.numbers("design_weight", elements.iter().map(|&element| drawn.sample.weights[element]));
        } else {
            sheet.numbers(&name("prob"), probabilities.clone());
            sheet.numbers(&name("weight"), probabilities.clone().map(f64::recip));
        }
        let is_finite = |unit: usize| {
            !matches!(stage.selection.method, Method::WithReplacement) || stage.design.is_census(stratum(unit).index)
        };
        sheet.numbers(
            &name("fpc"),
            units.clone().map(|unit| if is_finite(unit) { stratum(unit).population } else { f64::NAN }),
        );
        if is_nested {
            sheet.numbers(&name("cluster"), units.map(|unit| unit as f64 + 1.0));
        }
        if number == 0 && drawn.stages.len() > 1 {
            sheet.numbers("design_prob_1", probabilities);
        }
    }
}

/// Names a stage's method where its strata and counts alone would give the wrong variance.
pub fn add_methods(drawn: &Drawn, sheet: &mut Sheet) {
    for (number, stage) in drawn.stages.iter().enumerate() {
        let name: &str = match (&stage.selection.method, stage.sizes.two_way.as_ref().map(|_| stage.sizes.rule)) {
            (_, Some(rule)) => rule,
            (Method::Poisson | Method::WithReplacement, _) => stage.selection.name,
            _ if stage.selection.size.is_some() => stage.selection.name,
            _ => continue,
        };
        let column: String =
            if number == 0 { "design_method".to_owned() } else { format!("design_method_{}", number + 1) };
        sheet.texts(&column, drawn.sample.rows.iter().map(|_| name));
    }
}

fn cell(value: Option<f64>) -> f64 {
    value.unwrap_or(f64::NAN)
}

pub fn strata((): &(), (undrawn, drawn): (Option<Arc<Strata>>, Option<Arc<Drawn>>), _: &Context) -> Result<Sheet> {
    let rows: Vec<Stratum> = strata_summary(undrawn.as_deref(), drawn.as_deref());
    let mut sheet: Sheet = Sheet::default();
    sheet.texts("label", rows.iter().map(|row| row.label.as_str()));
    sheet.numbers("N", rows.iter().map(|row| cell(row.population_size.map(|size| size as f64))));
    sheet.numbers("n", rows.iter().map(|row| cell(row.sample_size.map(|size| size as f64))));
    sheet.numbers("lower", rows.iter().map(|row| cell(row.lower)));
    sheet.numbers("upper", rows.iter().map(|row| cell(row.upper)));
    Ok(sheet)
}

pub fn estimates((): &(), statements: Vec<Arc<Vec<Estimate>>>, _: &Context) -> Result<Sheet> {
    let rows = statements.iter().flat_map(|rows| rows.iter());
    let mut sheet: Sheet = Sheet::default();
    sheet.texts("statistic", rows.clone().map(|row| row.statistic.as_str()));
    sheet.texts("variable", rows.clone().map(|row| row.variable.as_str()));
    sheet.texts("category", rows.clone().map(|row| row.category.as_deref().unwrap_or("")));
    sheet.texts("where", rows.clone().map(|row| row.condition.as_deref().unwrap_or("")));
    type Figure = fn(&Estimate) -> Option<f64>;
    let figures: [(&str, Figure); 11] = [
        ("p", |row| row.p),
        ("estimate", |row| Some(row.estimate)),
        ("variance", |row| row.variance),
        ("se", |row| row.se),
        ("ci_lower", |row| row.ci.map(|ci| ci[0]).filter(|end| end.is_finite())),
        ("ci_upper", |row| row.ci.map(|ci| ci[1]).filter(|end| end.is_finite())),
        ("level", |row| Some(row.level)),
        ("df", |row| row.df.map(|df| df as f64)),
        ("cv", |row| row.cv),
        ("deff", |row| row.deff),
        ("n", |row| Some(row.n as f64)),
    ];
    for name in rows.clone().flat_map(|row| row.domain.keys()).collect::<IndexSet<&String>>() {
        sheet.texts(name, rows.clone().map(|row| row.domain.get(name).map_or("", String::as_str)));
    }
    figures.into_iter().for_each(|(name, figure)| sheet.numbers(name, rows.clone().map(|row| cell(figure(row)))));
    sheet.texts("estimator", rows.clone().map(|row| row.estimator.as_str()));
    sheet.texts("variance_method", rows.clone().map(|row| row.variance_method.as_str()));
    sheet.numbers("n_dropped", rows.clone().map(|row| row.dropped as f64));
    sheet.texts("caution", rows.map(|row| row.caution.map_or("", Caution::name)));
    Ok(sheet)
}
