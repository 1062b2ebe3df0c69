//! A sample's design in the terms that other survey software takes: strata and counts, or else replicate weights.

use super::levels::{Ordered, ordered_columns};
use super::replicates::{Replicate, with_weights};
use crate::catalogue::VarianceName;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::frame::Sheet;
use crate::graph::Context;
use crate::ir::{Checked, Query, Stage, Variance};
use crate::sampling::estimation::Degrees;
use crate::sampling::variance::{Lonely, Method, Recipe, Replication};
use crate::sampling::{SampledStratum, StageSample};
use crate::steps::design::drawn::Drawn;
use crate::steps::estimation::analyse::QueryInputs;
use crate::steps::weighting::survey::Survey;

/// A sample with more units than this, over all its stages, gets a bootstrap in place of the jackknife.
const JACKKNIFE_UNITS: usize = 1_000;

/// What another program needs to estimate from the sample with the right variance. It has either `stages` or
/// `replicates`. Each vector has an entry for each row of the sample's table.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Handover {
    /// The final weights.
    pub weights: Vec<f64>,
    /// Whether the row counts in estimates. The others are ineligible, outside the population, or without any weight.
    pub is_inside: Vec<bool>,
    /// The cells of the sample's table that the plan has declared missing, which are there as they were written.
    pub missing: Vec<Declared>,
    /// The columns of the sample's table whose categories must not be sorted as text.
    pub ordered: Vec<Ordered>,
    /// The stages, each a stratified simple random sample of its units.
    pub stages: Vec<HandedStage>,
    /// A variance is the sum over the replicates of the scale times the squared deviation from the sample's estimate.
    pub replicates: Vec<Replicate>,
    /// The degrees of freedom of the replicates.
    pub degrees: Option<usize>,
    /// Warnings about the variance that the replicates give.
    pub warnings: Vec<Diagnostic>,
}

/// The cells of one column that `missing=` names.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Declared {
    /// The name of the column.
    pub column: String,
    /// The rows, from 0.
    pub rows: Vec<usize>,
}

/// One stage of a design. Its strata and its units are numbered through the whole sample.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct HandedStage {
    /// The stratum of each row.
    pub strata: Vec<u32>,
    /// The sampling unit of each row.
    pub units: Vec<u32>,
    /// The number of units that each row's stratum has in the population, if that is known.
    pub populations: Option<Vec<f64>>,
}

/// `sheet` is the table of the sample.
pub fn handover(plan: &Checked, inputs: &QueryInputs, sheet: &Sheet) -> Result<Handover> {
    let survey: &Survey = &inputs.survey;
    let Survey { drawn, weights, .. } = survey;
    if drawn.first_phase.is_some() && drawn.elsewhere().is_some() {
        let message = "this file lacks the first-phase units that were not subsampled, so neither strata nor replicates \
             can give its variance";
        let help = "estimate in samplan, or export the sample from the plan that drew it";
        return Err(Diagnostic::new(Code::Misfit, message, help));
    }
    let elements: Vec<usize> = drawn.in_frame_order();
    let finals: Vec<f64> = elements.iter().map(|&element| weights.values()[element]).collect();
    let mut handover =
        Handover { weights: finals, ordered: ordered_columns(plan, survey, sheet), ..Handover::default() };
    for (column, cells) in &sheet.columns {
        let rows: Vec<usize> = sheet.marks.get(column).map(|marks| cells.marked(marks)).unwrap_or_default();
        handover.missing.extend((!rows.is_empty()).then(|| Declared { column: column.clone(), rows }));
    }
    if plan.replicated().is_none() && !weights.is_adjusted && drawn.first_phase.is_none() && is_plain(drawn) {
        handover.stages = drawn.sample.stages.iter().map(|stage| handed(stage, &elements)).collect();
    } else {
        let query: Query = plan.replicated().cloned().map_or_else(|| replicating(plan, survey), Ok)?;
        let context = Context::default();
        let made = with_weights(&query, inputs, &context)?;
        if survey.phases().iter().all(|phase| is_census(&phase.drawn)) {
            let message =
                "the sample is a census, so replicates cannot give the variance that comes from its weighting";
            return Err(Diagnostic::new(Code::Misfit, message, "estimate in samplan instead of exporting the design"));
        }
        handover.replicates = made.replicates;
        handover.degrees = Some(made.degrees);
        handover.warnings = context.warnings();
    }
    let is_in_scope = survey.scope();
    for (row, &element) in elements.iter().enumerate() {
        let has_weight =
            handover.weights[row] != 0.0 || handover.replicates.iter().any(|replicate| replicate.weights[row] != 0.0);
        handover.is_inside.push(has_weight && is_in_scope(element));
    }
    Ok(handover)
}

fn handed(stage: &StageSample, elements: &[usize]) -> HandedStage {
    let places: Vec<u32> = stage.stratum_of_unit();
    let units: Vec<u32> = elements.iter().map(|&element| stage.unit_of_element[element]).collect();
    let strata: Vec<u32> = units.iter().map(|&unit| places[unit as usize]).collect();
    let populations: Vec<f64> = strata.iter().map(|&stratum| stage.strata[stratum as usize].population).collect();
    HandedStage { strata, units, populations: populations.iter().all(|size| size.is_finite()).then_some(populations) }
}

fn is_census(drawn: &Drawn) -> bool {
    let mut strata = drawn.sample.stages.iter().flat_map(|stage| &stage.strata);
    let has_replicates: bool = drawn.elsewhere().is_some_and(|file| file.given.is_some());
    !has_replicates
        && strata.all(|stratum| stratum.units.len() as f64 == stratum.population)
        && (0..drawn.sample.rows.len()).all(|element| drawn.sample.probability(element) == 1.0)
}

/// Whether strata, units and counts give the variance.
fn is_plain(drawn: &Drawn) -> bool {
    let stages: &[StageSample] = &drawn.sample.stages;
    let strata = || stages.iter().flat_map(|stage| &stage.strata);
    let is_lonely = |stratum: &SampledStratum| stratum.units.len() == 1 && stratum.population > 1.0;
    let is_counted = |stratum: &SampledStratum| stratum.population.is_finite();
    if strata().any(is_lonely) || (strata().any(is_counted) && !strata().all(is_counted)) {
        return false;
    }
    let Some(elsewhere) = drawn.elsewhere() else { return drawn.stages().iter().all(|stage| stage.is_plain()) };
    let is_even = |stage: &StageSample| {
        let mut by_stratum = stage.strata.iter().map(|stratum| &stage.probabilities[stratum.units.clone()]);
        by_stratum.all(|probabilities| probabilities.windows(2).all(|pair| pair[0] == pair[1]))
    };
    elsewhere.given.is_none()
        && elsewhere.rival.is_none()
        && elsewhere.methods.iter().all(|method| matches!(method, Method::Brewer | Method::Taylor))
        && stages.iter().all(is_even)
}

/// A query of nothing but replicates, for a plan that names none.
fn replicating(plan: &Checked, survey: &Survey) -> Result<Query> {
    if plan.stages().any(|stage| stage.allocation.rule.is_two_way()) {
        let message = "neither strata nor replicates give the variance of a sample whose strata have random sizes";
        let help = "estimate in samplan, or draw a fixed number from each stratum";
        return Err(Diagnostic::new(Code::Misfit, message, help));
    }
    let stages: Vec<&Stage> = plan.last_stages().collect();
    let mut methods: Vec<Method> = Variance::of_stages(Some(VarianceName::Jackknife), &stages).recipe.methods;
    methods.extend(survey.drawn.elsewhere().iter().flat_map(|elsewhere| &elsewhere.methods));
    let phases: Vec<Survey> = survey.phases();
    let units: usize = phases.iter().flat_map(|phase| &phase.drawn.sample.stages).map(StageSample::len).sum();
    let (name, replication) = match phases[0].drawn.elsewhere() {
        Some(elsewhere) if elsewhere.given.is_some() => (VarianceName::Replicates, Replication::Given),
        _ if units <= JACKKNIFE_UNITS => (VarianceName::Jackknife, Replication::Jackknife),
        _ => (VarianceName::Bootstrap, Replication::BOOTSTRAP),
    };
    let lonely: Lonely = match plan.estimates().last().map(|(_, query)| query.variance.recipe.lonely) {
        // Replicates alone can neither centre a stratum nor lend it a variance, and collapsing errs on the safe side.
        Some(Lonely::Center | Lonely::Average) => Lonely::Collapse,
        rule => rule.unwrap_or(Lonely::Refuse),
    };
    let recipe = Recipe { methods, lonely, replication: Some(replication), is_named: true };
    Ok(Query { variance: Variance { name, recipe, ..Variance::none() }, ..Query::total(Degrees::Design) })
}
