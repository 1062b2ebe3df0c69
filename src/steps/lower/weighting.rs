//! The nodes of a chain of weighting steps.

use super::Program;
use crate::diagnostic::Result;
use crate::frame::Table;
use crate::graph::Id;
use crate::ir::{Action, TableId, Weighting};
use crate::steps::weighting::survey::SurveyNodes;
use crate::steps::weighting::weights::Weights;
use crate::steps::weighting::{calibrate, nonresponse, trim};

impl Program<'_> {
    pub(super) fn weigh(&mut self, survey: SurveyNodes, asked: TableId, weighting: &Weighting) -> Result<Id<Weights>> {
        let asked = self.nodes.tables.get(asked)?;
        Ok(match weighting {
            Weighting::Nonresponse(plan) => self.graph.add_shown("adjust", plan, (survey, asked), nonresponse::adjust),
            Weighting::Trimming(plan) => {
                let is_this = |action: &Action| matches!(action, Action::Weigh { weighting: it, .. } if std::ptr::eq(it, weighting));
                let later = self.plan.all_actions().skip_while(|action| !is_this(action));
                let mut in_survey = later.take_while(|action| !matches!(action, Action::Read { .. }));
                let is_final: bool = !in_survey
                    .any(|action| matches!(action, Action::Weigh { weighting: Weighting::Calibration(_), .. }));
                self.graph.add("trim", plan, (plan.clone(), is_final), survey, trim::trim)
            }
            Weighting::Calibration(plan) => {
                let files: Vec<Id<Table>> = plan.totals.iter().map(|&input| self.read(input)).collect();
                self.graph.add_shown("calibrate", plan, ((survey, asked), files), calibrate::calibrate)
            }
        })
    }
}
