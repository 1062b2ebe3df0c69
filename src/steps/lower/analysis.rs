//! The nodes of estimates, models, tests and the cells of tables.

use super::Program;
use crate::diagnostic::Result;
use crate::ir::{Action, Content, EstimatesId, Form, Output, Purpose, Query, Request, Since, Survey};
use crate::sampling::variance::Recipe;
use crate::steps::estimation::analyse::{self, QueryNodes};
use crate::steps::estimation::proxy::{self, Wanted};
use crate::steps::estimation::{cells, change, estimate, fit};
use crate::steps::weighting::survey::SurveyNodes;

impl Program<'_> {
    pub(super) fn analysis(
        &mut self,
        id: EstimatesId,
        survey: Survey,
        request: &Request,
        since: Option<&Since>,
    ) -> Result<()> {
        let query: &Query = &request.query;
        let nodes: QueryNodes =
            if since.is_some() { self.query_nodes(survey, query) } else { self.query_nodes_with_cache(survey, query) }?;
        let earlier = since.map(|since| self.other_plan(&since.comparison, Some(&since.request.query))).transpose()?;
        let nodes: QueryNodes = self.with_proxy(nodes, query);
        let earlier: Option<QueryNodes> =
            earlier.zip(since).map(|(nodes, since)| self.with_proxy(nodes, &since.request.query));
        self.nodes.estimated.set(id, nodes.survey.clone());
        let (Self { graph, nodes: all, .. }, request) = (self, request.clone());
        match (request.purpose, since.zip(earlier.clone())) {
            (Purpose::Estimates, Some((since, earlier))) => {
                all.estimates
                    .set(id, graph.add("change", query, (request, since.clone()), (nodes, earlier), change::change));
            }
            (Purpose::Estimates, None) => {
                all.estimates.set(id, graph.add("estimate", query, request, nodes, estimate::estimate))
            }
            (Purpose::Model, _) => all.models.set(id, graph.add("fit", query, request, nodes, fit::fit)),
            (Purpose::Test, _) => all.tests.set(id, graph.add("test", query, request, nodes, estimate::test)),
            (Purpose::Cells { .. }, _) => {
                all.cells.set(id, graph.add("cells", query, (request, since.cloned()), (nodes, earlier), cells::cells));
            }
        }
        Ok(())
    }

    /// The survey with the weights that a query's estimator uses.
    pub(super) fn weighted_for(&mut self, survey: Survey, query: Option<&Query>) -> Result<SurveyNodes> {
        let nodes: SurveyNodes = self.nodes.survey(survey)?;
        let Some(calibration) = query.and_then(|query| query.calibration.as_deref()) else { return Ok(nodes) };
        Ok(SurveyNodes { weights: self.weigh(nodes.clone(), survey.asked, calibration)?, ..nodes })
    }

    pub(super) fn query_nodes(&mut self, survey: Survey, query: &Query) -> Result<QueryNodes> {
        Ok(QueryNodes {
            survey: self.weighted_for(survey, Some(query))?,
            seed: query.is_random().then(|| self.seed()),
            cache: None,
            proxy: None,
        })
    }

    fn with_proxy(&mut self, nodes: QueryNodes, query: &Query) -> QueryNodes {
        let wanted = Wanted::of(query).filter(|_| nodes.survey.frame.is_some());
        let add = |wanted: Wanted| {
            self.graph.add("proxy", wanted.description(), wanted, nodes.survey.clone(), proxy::of_survey)
        };
        QueryNodes { proxy: wanted.map(add), ..nodes }
    }

    /// Also adds a node that keeps the query's replicate weights, if the plan needs them more than once.
    pub(super) fn query_nodes_with_cache(&mut self, survey: Survey, query: &Query) -> Result<QueryNodes> {
        let recipe: &Recipe = &query.variance.recipe;
        let is_same = |other: &Survey, query: &Query| {
            other.weights == survey.weights && query.variance.recipe.replication == recipe.replication
        };
        let uses = |action: &Action| match action {
            Action::Estimate { survey, request, since: None } if is_same(survey, &request.query) => {
                request.query.measures.len()
            }
            Action::Save(Output { form: Form::Table(Content::Replicates(survey, query), _), .. }) => {
                usize::from(is_same(survey, query))
            }
            _ => 0,
        };
        let mut nodes: QueryNodes = self.query_nodes(survey, query)?;
        if recipe.replication.is_some() && self.plan.all_actions().map(uses).sum::<usize>() > 1 {
            let (name, inputs) = (query.variance.name, ((nodes.survey.drawn, nodes.survey.weights), nodes.seed));
            nodes.cache = Some(self.graph.add("replicates", name, recipe.clone(), inputs, analyse::replicate_cache));
        }
        Ok(nodes)
    }
}
