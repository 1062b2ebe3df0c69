//! Making a survey ready for a query: its weights, and its source of variance.

use std::sync::Arc;

use super::faults::variance_error;
use super::regroup;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::ir::Query;
use crate::limits;
use crate::sampling::estimation::wywial::Wywial;
use crate::sampling::estimation::{Analysis, Procedure};
use crate::sampling::variance::{Method, Phase, Recipe, Replication};
use crate::sampling::weighting::Weighted;
use crate::sampling::{Draw, Sample};
use crate::steps::design::drawn::Drawn;
use crate::steps::weighting::survey::Survey;
use crate::steps::weighting::weights::FirstPhase;

/// A survey, and the seed if its query is a bootstrap.
pub type Seeded = (Survey, Option<Arc<u64>>);

/// Does `work` with the sample as the query weights it, and with its variance estimator.
pub fn analyse<T>(
    (survey, seed): &Seeded,
    query: &Query,
    work: impl FnOnce(&Sample, &Analysis<'_>) -> Result<T>,
) -> Result<T> {
    let Survey { table, drawn, weights, .. } = survey;
    let regrouping: Option<Wywial> = regroup::regrouping(query, table, drawn.stages())?;
    if let Some(plan) = query.regrouping.as_ref().filter(|_| !query.variance.recipe.methods.is_empty()) {
        regroup::require_groups(plan, &drawn.stages()[0], 2)?;
    }
    let regrouped: Option<Sample> = regrouping.as_ref().map(|wywial| wywial.regroup(&drawn.sample));
    let sample: &Sample = regrouped.as_ref().unwrap_or(&drawn.sample);
    let recipe = recipe(query, drawn)?;
    let own: Option<Weighted> = regrouped.as_ref().map(|sample| Weighted::of_design(sample.weights.clone()));
    let first: Option<&FirstPhase> = weights.first_phase.as_deref();
    let first_recipe: Option<Recipe> =
        first.map(|first| Recipe { lonely: recipe.lonely, ..with_named_methods(&first.recipe, &first.drawn) });
    let mut procedure = Procedure::new(drawn.design(), regrouping.as_ref(), &recipe, query.interval);
    procedure.rival = drawn.elsewhere().and_then(|elsewhere| elsewhere.rival.as_ref());
    procedure.given = drawn.elsewhere().and_then(|elsewhere| elsewhere.given.as_ref());
    procedure.first_phase =
        first.zip(first_recipe.as_ref()).map(|(FirstPhase { drawn, weights, parents, strata, .. }, recipe)| {
            let (sample, design) = (&drawn.sample, drawn.design());
            Phase { sample, design, weighted: &weights.weighted, recipe, parents, strata }
        });
    if recipe.replication.is_some() && regrouping.is_none() {
        let method = format!("{:?} {:?} {:?} {seed:?}", recipe.replication, recipe.methods, recipe.lonely);
        procedure.shelf = weights.shelves.get(method, !query.reuses_replicates());
    }
    let mut analysis: Analysis<'_> = procedure.analysis(sample, own.as_ref().unwrap_or(&weights.weighted));
    let draw = Draw::real(seed.as_deref().copied().unwrap_or(0));
    procedure.add_variance(&mut analysis, draw).map_err(|fault| variance_error(fault, drawn))?;
    let replicates = analysis.variance.as_ref().and_then(|variance| variance.replicates.as_ref());
    let made = replicates.map_or(0, |replicates| replicates.len());
    let help = "write `with bootstrap(500)`, or leave out `with`";
    limits::require(made, limits::REPLICATE_WEIGHTS, "the number of jackknife replicates", help)?;
    work(sample, &analysis)
}

/// With the methods that the file of a sample names.
fn with_named_methods(recipe: &Recipe, drawn: &Drawn) -> Recipe {
    let mut recipe: Recipe = recipe.clone();
    if let Some(elsewhere) = drawn.elsewhere().filter(|_| !recipe.methods.is_empty()) {
        recipe.methods.clone_from(&elsewhere.methods);
    }
    recipe
}

fn recipe(query: &Query, drawn: &Drawn) -> Result<Recipe> {
    let recipe: Recipe = with_named_methods(&query.variance.recipe, drawn);
    if recipe.replication.is_some_and(|method| method != Replication::Given)
        && recipe.methods.contains(&Method::Independent)
    {
        let message = format!("`{}` is not derived for a sample of random size", query.variance.name);
        return Err(Diagnostic::new(Code::Misfit, message, "leave out `with`"));
    }
    Ok(recipe)
}
