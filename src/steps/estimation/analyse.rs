//! Making a survey ready for a query: its steps, and its way of estimating variances.

use super::faults::variance_error;
use super::proxy::Proxy;
use super::{plausible, regroup};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::formula::Scope;
use crate::graph::{Context, Id, named_inputs};
use crate::ir::Query;
use crate::limits;
use crate::memory::Ceiling;
use crate::sampling::Draw;
use crate::sampling::estimation::{Analysis, Procedure, ReplicateCache};
use crate::sampling::pipeline::Pipeline;
use crate::sampling::variance::{Method, Recipe, Replication};
use crate::steps::design::drawn::Drawn;
use crate::steps::weighting::survey::{Survey, SurveyNodes};
use crate::steps::weighting::weights::Weights;

/// Replicates that need more than this, or more than a quarter of the memory, are made again for each estimate.
const MOST_CACHED_BYTES: usize = 4 << 30;

named_inputs! {
    /// What a query is answered from.
    QueryInputs from QueryNodes {
        survey: SurveyNodes,
        /// Only a bootstrap needs the seed.
        seed: Option<Id<u64>>,
        cache: Option<Id<ReplicateCache>>,
        proxy: Option<Id<Option<Proxy>>>,
    }
}

impl QueryInputs {
    pub fn proxy(&self) -> Option<&Proxy> {
        self.proxy.as_deref()?.as_ref()
    }
}

/// The node that holds a survey's replicate weights. Its fingerprint tells all that they depend on.
pub fn replicate_cache<I>(_: &Recipe, _: I, _: &Context) -> Result<ReplicateCache> {
    let room: usize = Ceiling::now().map_or(MOST_CACHED_BYTES / 4, |ceiling| MOST_CACHED_BYTES.min(ceiling.bytes / 4));
    Ok(ReplicateCache::with_room(room))
}

/// Does `work` with the survey as the query weights it, and with its variance estimator.
pub fn analyse<T>(inputs: &QueryInputs, query: &Query, work: impl FnOnce(&Analysis<'_>) -> Result<T>) -> Result<T> {
    let QueryInputs { survey, seed, cache, .. } = inputs;
    let Survey { table, drawn, weights, .. } = survey;
    let regrouping = regroup::regrouping(query, table, drawn.stages())?;
    if let Some(plan) = query.regrouping.as_ref().filter(|_| !query.variance.recipe.methods.is_empty()) {
        regroup::require_groups(plan, &drawn.stages()[0], 2)?;
    }
    let regrouped: Option<Pipeline> =
        regrouping.map(|groups| Pipeline::of_sample(groups.regroup(&drawn.sample), drawn.design().cloned()));
    let phases: Vec<Survey> = survey.phases();
    let mut domains: usize = 1;
    for variable in query.by.iter().filter(|_| weights.pipeline.is_adjusted()) {
        domains = domains
            .saturating_mul(plausible::version(query, table, 0)?.evaluate(variable)?.labels().levels.len())
            .min(drawn.sample.rows.len());
    }
    let procedure = Procedure {
        rival: drawn.elsewhere().and_then(|elsewhere| elsewhere.rival.as_ref()),
        given: phases[0].drawn.elsewhere().and_then(|elsewhere| elsewhere.given.as_ref()),
        cache: cache.clone(),
        ..procedure(query, drawn, weights)?
    };
    let mut analysis = Analysis::new(regrouped.as_ref().unwrap_or(&weights.pipeline));
    let draw = Draw::real(seed.as_deref().copied().unwrap_or(0));
    analysis.add_variance(&procedure, draw).map_err(|fault| variance_error(fault, drawn))?;
    analysis.expect_domains(domains);
    let help = "write `with bootstrap(500)`, or leave out `with`";
    limits::require(analysis.replicate_count(), limits::REPLICATE_WEIGHTS, "the number of jackknife replicates", help)?;
    work(&analysis)
}

/// An earlier phase has its default variance method, and follows the query in its replicates and its lonely strata.
pub fn procedure(query: &Query, drawn: &Drawn, weights: &Weights) -> Result<Procedure<'static>> {
    let asked: &Recipe = &query.variance.recipe;
    let mut recipes: Vec<Recipe> = Vec::new();
    let earlier = std::iter::successors(weights.first_phase.as_deref(), |phase| phase.weights.first_phase.as_deref());
    for (recipe, drawn) in [(asked, drawn)].into_iter().chain(earlier.map(|phase| (&phase.recipe, &*phase.drawn))) {
        let mut recipe = Recipe { lonely: asked.lonely, replication: asked.replication, ..recipe.clone() };
        if let Some(elsewhere) = drawn.elsewhere().filter(|_| !asked.methods.is_empty()) {
            recipe.methods.clone_from(&elsewhere.methods);
        }
        for method in recipe.methods.iter_mut().filter(|_| asked.replication.is_some()) {
            *method = if matches!(method, Method::Independent | Method::Hits) { *method } else { Method::Brewer };
        }
        // Only the file of a sample says that its size was random, so the checker cannot refuse this.
        let has_random_size: bool = recipe.methods.contains(&Method::Independent);
        if has_random_size && matches!(asked.replication, Some(Replication::Balanced(_))) {
            let message = "half-samples (BRR) need two units in each stratum, but this sample has a random size";
            return Err(Diagnostic::new(Code::Misfit, message, "write `with bootstrap`, or leave out `with`"));
        }
        recipes.insert(0, recipe);
    }
    Ok(Procedure::new(recipes, query.interval))
}
