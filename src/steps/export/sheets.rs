//! The tables that `save` writes.

use std::sync::Arc;

use indexmap::IndexSet;

use crate::catalogue::Word;
use crate::diagnostic::{Code, Diagnostic, Result, join};
use crate::formula::{Rows, Scope};
use crate::frame::{Column, Sheet, Table};
use crate::graph::Context;
use crate::ir::{self, FIRST_PHASE, INELIGIBLE, PHASE, PHASE_PROBABILITY, Places, saved_name};
use crate::outcome::{Caution, Estimate, Stratum};
use crate::sampling::variance::Method;
use crate::sampling::{SampledStratum, gather};
use crate::steps::design::drawn::Drawn;
use crate::steps::design::reserve::{Reserve, Reserves};
use crate::steps::weighting::survey::Survey;
use crate::steps::weighting::weights::Weights;

/// The columns of these rows, with a warning if some of their numbers have to stay text.
fn fetch(table: &Table, rows: &[u32], context: &Context) -> Result<Sheet> {
    let sheet: Sheet = table.fetch(rows)?;
    if let Some(Diagnostic { code, message, help, .. }) = sheet.undecided_numbers() {
        context.warn(code, message, help);
    }
    Ok(sheet)
}

pub fn frame((): &(), table: Arc<Table>, context: &Context) -> Result<Sheet> {
    fetch(&table, &table.kept().collect::<Vec<u32>>(), context)
}

pub fn sample((): &(), survey: Survey, context: &Context) -> Result<Sheet> {
    let Survey { table, drawn, weights, .. } = &survey;
    let elements: Vec<usize> = drawn.in_frame_order();
    let rows: Vec<u32> = elements.iter().map(|&element| drawn.sample.rows[element]).collect();
    let mut sheet: Sheet = fetch(table, &rows, context)?;
    add_design(drawn, &mut sheet);
    if weights.responses.is_some() {
        sheet.counts("responded", elements.iter().map(|&element| Some(weights.has_responded(element).into())));
    }
    if weights.has_ineligible() || survey.is_subpopulation() {
        let is_in_scope = survey.scope();
        sheet.counts(INELIGIBLE, elements.iter().map(|&element| Some((!is_in_scope(element)).into())));
    }
    if weights.is_adjusted {
        sheet.numbers("final_weight", elements.iter().map(|&element| weights.values()[element]));
    }
    add_methods(drawn, &mut sheet);
    add_first_phase(drawn, weights, &mut sheet);
    for (old, new) in &sheet.renamed {
        let message = format!("the column `{old}` is saved as `{new}`, since a later column has that name");
        context.warn(Code::Renamed, message, "rename it in the frame to choose another name");
    }
    Ok(sheet)
}

pub fn reserve((): &(), (reserves, table): (Arc<Reserves>, Arc<Table>), context: &Context) -> Result<Sheet> {
    let rows: Vec<(u32, &Reserve)> = reserves.rows();
    let mut sheet: Sheet = fetch(&table, &rows.iter().map(|&(row, _)| row).collect::<Vec<u32>>(), context)?;
    sheet.counts("frame_row", rows.iter().map(|&(row, _)| Some(row as usize + 1)));
    sheet.texts("design_stratum", rows.iter().map(|(_, unit)| reserves.stage.saved_label(unit.stratum)));
    sheet.counts("design_rank", rows.iter().map(|(_, unit)| Some(unit.rank)));
    Ok(sheet)
}

/// The sheet with the place of each row on a map.
pub fn placed(places: &Places, (sheet, table): (Arc<Sheet>, Arc<Table>), context: &Context) -> Result<Sheet> {
    let rows = Rows { table: &table, rows: &sheet.fetched };
    let [east, north]: [Arc<Column>; 2] = [rows.evaluate(&places.axes[0])?, rows.evaluate(&places.axes[1])?];
    let mut placed = Sheet::clone(&sheet);
    placed.places = east.numbers().iter().zip(north.numbers()).map(|(&east, &north)| [east, north]).collect();
    let is_off_globe = |[east, north]: &[f64; 2]| *east < -180.0 || *east > 360.0 || north.abs() > 90.0;
    if !places.is_lonlat || placed.places.iter().any(is_off_globe) {
        let [east, north] = places.axes.each_ref().map(|axis| &axis.name);
        let message = format!(
            "GeoJSON expects longitude and latitude, but `{east}` and `{north}` are written without conversion"
        );
        let help =
            "name the longitude and latitude columns with `at=[lon, lat]`, or set the projection in the map program";
        context.warn(Code::Assumed, message, help);
        return Ok(placed);
    }
    for [east, _] in placed.places.iter_mut().filter(|place| place[0] > 180.0) {
        *east -= 360.0;
    }
    Ok(placed)
}

pub fn add_design(drawn: &Drawn, sheet: &mut Sheet) {
    let elements: Vec<usize> = drawn.in_frame_order();
    if drawn.design().is_some() {
        sheet.counts("frame_row", elements.iter().map(|&element| Some(drawn.sample.rows[element] as usize + 1)));
    }
    let is_nested = drawn.stages().len() > 1 || drawn.stages().iter().any(|stage| stage.design.members.is_some());
    for (number, (stage, sampled)) in drawn.stages().iter().zip(&drawn.sample.stages).enumerate() {
        let places: Vec<u32> = sampled.stratum_of_unit();
        let units = elements.iter().map(|&element| sampled.unit_of_element[element] as usize);
        let stratum = |unit: usize| -> &SampledStratum { &sampled.strata[places[unit] as usize] };
        let name = |stem: &str| saved_name(stem, number);
        sheet.texts(&name("stratum"), units.clone().map(|unit| stage.saved_label(stratum(unit).index)));
        let probabilities = units.clone().map(|unit| sampled.probabilities[unit]);
        if drawn.first_phase.is_some() && number == 0 {
            sheet.numbers("design_weight", elements.iter().map(|&element| drawn.sample.weights[element]));
            sheet.counts(PHASE, elements.iter().map(|_| Some(2)));
            sheet.numbers(PHASE_PROBABILITY, probabilities.clone());
        } else if number == 0 {
            sheet.numbers("design_prob", elements.iter().map(|&element| drawn.sample.probability(element)));
            sheet.numbers("design_weight", elements.iter().map(|&element| drawn.sample.weights[element]));
        } else {
            sheet.numbers(&name("prob"), probabilities.clone());
            sheet.numbers(&name("weight"), probabilities.clone().map(f64::recip));
        }
        let replaces: bool = stage.selection.replaces();
        let is_finite = |unit: usize| !replaces || stage.design.is_census(stratum(unit).index);
        let population = |unit: usize| if is_finite(unit) { stratum(unit).population } else { f64::NAN };
        if drawn.first_phase.is_none() || number > 0 {
            sheet.numbers(&name("fpc"), units.clone().map(population));
        }
        if let Some(batches) = drawn.batches(number) {
            sheet.counts(&name("batch"), units.clone().map(|unit| Some(batches[unit])));
        }
        if matches!(stage.selection.method, ir::Method::Grts(_)) {
            let ranks: Vec<Option<usize>> = drawn.ranks(number);
            sheet.counts(&name("rank"), units.clone().map(|unit| ranks[unit]));
        }
        if is_nested {
            sheet.counts(&name("cluster"), units.map(|unit| Some(unit + 1)));
        }
        if number == 0 && drawn.stages().len() > 1 {
            sheet.numbers("design_prob_1", probabilities);
        }
    }
}

/// Describes the first stage of a first phase, so that the file gives that phase's variance too. If later stages follow
/// it, its units count as drawn with replacement, which takes in their variance.
fn add_first_phase(drawn: &Drawn, weights: &Weights, sheet: &mut Sheet) {
    let Some(first) = weights.first_phase.as_ref().filter(|_| drawn.design().is_some()) else { return };
    let methods: &[Method] = first.drawn.elsewhere().map_or(&first.recipe.methods, |file| &file.methods);
    if first.drawn.first_phase.is_some() || first.drawn.elsewhere().is_some_and(|file| file.given.is_some()) {
        return;
    }
    let elements: Vec<u32> = drawn.in_frame_order().into_iter().map(|element| element as u32).collect();
    let [from, to] = [weights, &first.weights].map(|weights| weights.pipeline.steps().len());
    let stage = &first.drawn.sample.stages[0];
    let units: Vec<u32> = gather(&stage.unit_of_element, &weights.pipeline.ancestors(&elements, from, to));
    let strata: Vec<u32> = gather(&stage.stratum_of_unit(), &units);
    let [stratum, unit, size, probability] = FIRST_PHASE;
    sheet.counts(stratum, strata.iter().map(|&place| Some(place as usize + 1)));
    sheet.counts(unit, units.iter().map(|&unit| Some(unit as usize + 1)));
    let is_fixed: bool = methods.first() != Some(&Method::Independent);
    sheet.counts(size, strata.iter().map(|&place| is_fixed.then(|| stage.strata[place as usize].units.len())));
    let has_correction: bool = methods.len() == 1 && methods[0] != Method::Hits;
    let for_correction = |&unit: &u32| if has_correction { stage.probabilities[unit as usize] } else { 0.0 };
    sheet.numbers(probability, units.iter().map(for_correction));
}

/// Names a stage's method where its strata and counts alone would give the wrong variance.
pub fn add_methods(drawn: &Drawn, sheet: &mut Sheet) {
    for (number, stage) in drawn.stages().iter().enumerate().filter(|(_, stage)| !stage.is_plain()) {
        let is_two_way = stage.sizes.two_way.is_some();
        let name: &str = if is_two_way { stage.sizes.rule.name() } else { stage.selection.method.name().name() };
        sheet.texts(&saved_name("method", number), drawn.sample.rows.iter().map(|_| name));
    }
}

fn cell(value: Option<f64>) -> f64 {
    value.unwrap_or(f64::NAN)
}

pub fn strata(rows: &[Stratum]) -> Sheet {
    let mut sheet = Sheet::default();
    sheet.texts("label", rows.iter().map(|row| row.label.as_str()));
    sheet.counts("N", rows.iter().map(|row| row.population_size));
    sheet.counts("n", rows.iter().map(|row| row.sample_size));
    sheet.numbers("lower", rows.iter().map(|row| cell(row.lower)));
    sheet.numbers("upper", rows.iter().map(|row| cell(row.upper)));
    sheet
}

pub fn estimates<'a>(rows: impl Iterator<Item = &'a Estimate> + Clone) -> Sheet {
    let mut sheet = Sheet::default();
    sheet.texts("statistic", rows.clone().map(|row| row.statistic.as_str()));
    sheet.texts("variable", rows.clone().map(|row| row.variable.as_str()));
    sheet.texts("category", rows.clone().map(|row| row.category.as_deref().unwrap_or("")));
    sheet.texts("where", rows.clone().map(|row| row.condition.as_deref().unwrap_or("")));
    type Figure = fn(&Estimate) -> Option<f64>;
    let figures: [(&str, Figure); 10] = [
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
    ];
    for name in rows.clone().flat_map(|row| row.domain.keys()).collect::<IndexSet<&String>>() {
        sheet.texts(name, rows.clone().map(|row| row.domain.get(name).map_or("", String::as_str)));
    }
    for (name, figure) in figures {
        sheet.numbers(name, rows.clone().map(|row| cell(figure(row))));
    }
    sheet.counts("n", rows.clone().map(|row| Some(row.n)));
    sheet.texts("estimator", rows.clone().map(|row| row.estimator.as_str()));
    sheet.texts("variance_method", rows.clone().map(|row| row.variance_method.as_str()));
    sheet.counts("n_dropped", rows.clone().map(|row| Some(row.dropped)));
    sheet.texts("caution", rows.clone().map(|row| row.caution.map_or("", Caution::name)));
    if rows.clone().any(|row| row.widened) {
        sheet.counts("widened", rows.clone().map(|row| Some(row.widened.into())));
    }
    if rows.clone().any(|row| row.versus.is_some()) {
        sheet.texts("versus", rows.clone().map(|row| row.versus.as_deref().unwrap_or("")));
    }
    type Word = fn(&Estimate) -> Option<String>;
    let words: [(&str, Word); 4] = [
        ("as", |row| row.contrast.clone()),
        ("label", |row| row.label.clone()),
        ("standardized", |row| row.standardized.clone()),
        ("arguments", |row| (!row.arguments.is_empty()).then(|| join(&row.arguments))),
    ];
    for (name, word) in words.into_iter().filter(|(_, word)| rows.clone().any(|row| word(row).is_some())) {
        sheet.texts(name, rows.clone().map(|row| word(row).unwrap_or_default()));
    }
    if rows.clone().any(|row| row.survey.is_some()) {
        sheet.texts("survey", rows.clone().map(|row| row.survey.as_deref().unwrap_or("")));
    }
    for name in rows.clone().flat_map(|row| row.turns.keys()).collect::<IndexSet<&String>>() {
        sheet.texts(&format!("loop_{name}"), rows.clone().map(|row| row.turns.get(name).map_or("", String::as_str)));
    }
    if rows.clone().any(|row| row.since.is_some()) {
        sheet.texts("since", rows.clone().map(|row| row.since.as_deref().unwrap_or("")));
    }
    if rows.clone().any(|row| row.versus.is_some() || row.since.is_some()) {
        sheet.numbers("p_value", rows.clone().map(|row| cell(row.p_value)));
    }
    if rows.clone().any(|row| row.suppressed || row.flagged) {
        sheet.counts("suppressed", rows.clone().map(|row| Some(row.suppressed.into())));
        sheet.counts("flagged", rows.map(|row| Some(row.flagged.into())));
    }
    sheet
}
