//! The nodes of a chain of weighting steps.

use super::Program;
use crate::diagnostic::Result;
use crate::frame::Table;
use crate::graph::{Id, out_of_order};
use crate::ir::{Action, Step, TableId, Weighting, WeightsId};
use crate::steps::weighting::survey::{self, SurveyNodes};
use crate::steps::weighting::weights::Weights;
use crate::steps::weighting::{calibrate, nonresponse, trim};

impl Program<'_> {
    pub(super) fn weigh(&mut self, survey: SurveyNodes, asked: TableId, weighting: &Weighting) -> Result<Id<Weights>> {
        let asked = self.nodes.tables.get(asked)?;
        Ok(match weighting {
            Weighting::Nonresponse(plan) => self.graph.add_shown("adjust", plan, (survey, asked), nonresponse::adjust),
            Weighting::Trimming(plan) => {
                let steps = self.plan.actions().filter_map(|action| match action {
                    Action::Weigh { weighting, .. } => Some(weighting),
                    _ => None,
                });
                let mut later = steps.skip_while(|own| !std::ptr::eq(*own, weighting));
                let is_final: bool = !later.any(|own| matches!(own, Weighting::Calibration(_)));
                self.graph.add("trim", plan, (plan.clone(), is_final), survey, trim::trim)
            }
            Weighting::Calibration(plan) => {
                let files: Vec<Id<Table>> = plan.totals.iter().map(|&input| self.read(input)).collect();
                self.graph.add_shown("calibrate", plan, ((survey, asked), files), calibrate::calibrate)
            }
        })
    }

    /// The chain that ends in these weights, for all the rows of the frame; none if they are the design's.
    pub(super) fn model(&mut self, weights: WeightsId) -> Result<Option<Id<Weights>>> {
        let Some(Step { action: Action::Weigh { survey, weighting }, span }) = self.plan.steps.get(weights.0) else {
            return Ok(None);
        };
        let mut nodes: SurveyNodes = self.nodes.survey(*survey)?;
        let first: TableId = match &self.plan.steps[survey.sample.0].action {
            Action::Select { table, .. } => *table,
            Action::Extend { survey, .. } => survey.asked,
            _ => return Err(out_of_order()),
        };
        nodes.drawn =
            self.graph.add("census", "every row", (), (self.nodes.tables.get(first)?, nodes.drawn), survey::census);
        nodes.weights = match self.model(survey.weights)? {
            Some(weights) => weights,
            None => self.graph.add("model", "of the weighting", (), nodes.drawn, survey::of_census),
        };
        self.graph.span = *span;
        self.weigh(nodes, survey.asked, weighting).map(Some)
    }
}
