//! The nodes of `evaluate` and `compare`. A candidate's steps are lowered once more, with every row of the table in place
//! of a sample, so that a simulation can replay them.

use std::sync::Arc;

use super::draws::phase_kind;
use super::{Program, lower};
use crate::diagnostic::{Result, join};
use crate::frame::Table;
use crate::graph::{Cache, Context, Id, Monitor, out_of_order};
use crate::ir::{Action, Batch, Candidate, Checked, Evaluation, Input, Stage, SurveyStep, TableId};
use crate::outcome;
use crate::sampling::evaluation::{PhaseDesign, PlannedStep};
use crate::steps::design::drawn::Drawn;
use crate::steps::design::prepare::{Prepared, design_of};
use crate::steps::estimation::evaluate::{self, Request, TrialNodes};
use crate::steps::nodes::{Nodes, Stages};
use crate::steps::weighting::model::{self, CensusNodes};
use crate::steps::weighting::survey::SurveyNodes;
use crate::steps::weighting::weights::Weights;

/// A candidate, as far as its steps have been lowered.
#[derive(Default)]
struct Model {
    /// The stages of the phase at hand, and those of the first phase once a second has begun.
    stages: Stages,
    first_stages: Option<Vec<Id<Prepared>>>,
    /// The survey of every row. It is absent while there has been neither weighting nor a second phase.
    survey: Option<(Id<Drawn>, Id<Weights>)>,
    /// The census of the first phase, once a second has begun.
    first_phase: Option<Id<Drawn>>,
    /// The plan's actions before this one have been lowered again, as far as they make a second phase's tables.
    replayed: Option<usize>,
}

/// The stages of a second phase with their batches, and the files that they may read.
#[derive(Clone, Debug)]
struct SecondPhase {
    stages: Vec<(Stage, Vec<Batch>)>,
    inputs: Vec<Input>,
}

/// A table as the parameter of a graph that is run once.
struct Held(Table);

impl std::fmt::Debug for Held {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("a table")
    }
}

impl SecondPhase {
    /// The design for a first phase that has these rows of the `table`.
    fn prepare(&self, table: &Table, rows: &[u32]) -> Result<PhaseDesign> {
        let plan = Checked::default();
        let mut program = Program { inputs: &self.inputs, ..lower(&plan, None, None)? };
        let mut rows: Vec<u32> = rows.to_vec();
        rows.sort_unstable();
        let table = program.graph.add("subsample", "", Held(table.keeping(rows)), (), |held, (), _| Ok(held.0.clone()));
        program.nodes.tables.set(TableId(0), table);
        let mut stages = Stages::default();
        for (stage, batches) in &self.stages {
            program.prepare(TableId(0), stage, None, &mut stages)?;
            batches.iter().try_for_each(|batch| program.grow(batch, &mut stages))?;
        }
        let results = program.graph.execute(&mut Cache::default(), &Monitor::default(), &mut Vec::new())?;
        let prepared: Vec<Arc<Prepared>> = results.get(&stages.prepared)?;
        Ok(PhaseDesign {
            design: design_of(&prepared),
            response: prepared.iter().map(|stage| stage.sizes.response.clone()).collect(),
        })
    }
}

/// The step that prepares the second phase afresh for each simulated first phase.
fn subsampling(phase: &SecondPhase, table: Arc<Table>, _: &Context) -> Result<PlannedStep> {
    let kind = phase_kind(&phase.stages.first().ok_or_else(out_of_order)?.0, false);
    let mut is_kept = vec![false; table.rows];
    table.kept().for_each(|row| is_kept[row as usize] = true);
    let phase: SecondPhase = phase.clone();
    let redesign = move |rows: &[u32]| {
        phase.prepare(&table, &Vec::from_iter(rows.iter().copied().filter(|&row| is_kept[row as usize]))).ok()
    };
    Ok(PlannedStep::Subsample(Arc::new(redesign), kind))
}

impl Program<'_> {
    pub(super) fn evaluate(&mut self, table: TableId, evaluation: &Evaluation) -> Result<Id<Vec<outcome::Evaluation>>> {
        let Evaluation { candidates, replicates } = evaluation;
        let (span, seed) = (self.graph.span, replicates.map(|_| self.seed()));
        let mut results: Vec<Id<Vec<outcome::Evaluation>>> = Vec::new();
        for Candidate { name, steps, query } in candidates {
            let real: Nodes = self.nodes.clone();
            let mut model = Model::default();
            for place in 0..steps.len() {
                self.model_step(&steps[place..], &mut model)?;
            }
            let table: Id<Table> = self.model_table(table, &mut model)?;
            (self.nodes, self.graph.span) = (real, span);
            let stages: Vec<Id<Prepared>> = model.first_stages.unwrap_or(model.stages.prepared);
            let request = Request {
                design: name.clone(),
                query: query.clone(),
                replicates: *replicates,
                is_compared: candidates.len() > 1,
            };
            let trial = TrialNodes { table, stages, model: model.survey, seed };
            results.push(self.graph.add("evaluate", query, request, trial, evaluate::evaluate));
        }
        if candidates.iter().all(Candidate::is_named) {
            let names = join(candidates.iter().flat_map(|candidate| &candidate.name));
            results = vec![self.graph.add("compare", names, (), results, evaluate::compare)];
        }
        results.pop().ok_or_else(out_of_order)
    }

    /// A table with all the rows that any sample could have. In a first phase that is the plan's own table.
    fn model_table(&mut self, table: TableId, model: &mut Model) -> Result<Id<Table>> {
        let plan: &Checked = self.plan;
        for number in model.replayed.into_iter().flat_map(|next| next..=table.0) {
            let action: &Action = &plan.steps[number].action;
            match action {
                Action::Subsample { survey, .. }
                | Action::DesignColumns { survey, .. }
                | Action::Join { survey: Some(survey), .. } => {
                    let (census, weights) = model.survey.ok_or_else(out_of_order)?;
                    self.nodes.samples.set(survey.sample, census);
                    self.nodes.weights.set(survey.weights, weights);
                }
                Action::Derive { .. }
                | Action::Keep { .. }
                | Action::Join { .. }
                | Action::Exclude { .. }
                | Action::Listing { .. } => {}
                _ => continue,
            }
            self.graph.span = plan.steps[number].span;
            self.step(action, number)?;
        }
        model.replayed = model.replayed.map(|next| next.max(table.0 + 1));
        self.nodes.tables.get(table)
    }

    /// Lowers the first of the `steps`. A stage is lowered together with its batches.
    fn model_step(&mut self, steps: &[SurveyStep], model: &mut Model) -> Result<()> {
        match &steps[0] {
            SurveyStep::Select { table, listing, stage, drawn } => {
                let rows: Id<Table> = self.model_table(*table, model)?;
                let batches = steps[1..].iter().map_while(SurveyStep::batch);
                let latest = batches.clone().last().map(|(_, sample)| sample).or(*drawn);
                if let Some(sample) = latest.filter(|_| model.first_phase.is_none()) {
                    model.stages = self.nodes.designs.get(sample)?;
                } else {
                    model.stages.listing = self.nodes.listings.optional(*listing)?;
                    self.prepare(*table, stage, steps[1..].iter().find_map(SurveyStep::stage), &mut model.stages)?;
                    batches.into_iter().try_for_each(|(batch, _)| self.grow(batch, &mut model.stages))?;
                    latest.into_iter().for_each(|sample| self.nodes.designs.set(sample, model.stages.clone()));
                }
                let next: Option<&SurveyStep> = steps[1..].iter().find(|step| step.batch().is_none());
                if model.survey.is_some() || next.is_some_and(|step| step.stage().is_none()) {
                    self.model_selection(rows, steps, model)?;
                }
            }
            SurveyStep::Extend { .. } => {}
            SurveyStep::Subsample { table } => {
                model.replayed = Some(table.0);
                self.model_table(*table, model)?;
                model.first_stages = Some(std::mem::take(&mut model.stages).prepared);
                model.first_phase = model.survey.map(|(census, _)| census);
            }
            SurveyStep::Weigh { table, asked, frame, weighting, span } => {
                let table: Id<Table> = self.model_table(*table, model)?;
                let (drawn, weights) = model.survey.ok_or_else(out_of_order)?;
                let survey = SurveyNodes { table, frame: self.nodes.tables.optional(*frame)?, drawn, weights };
                self.graph.span = *span;
                model.survey = Some((drawn, self.weigh(survey, *asked, weighting)?));
            }
        }
        Ok(())
    }

    /// Starts the survey of every row of the `table`, for the stage that is the first of the `steps`.
    fn model_selection(&mut self, table: Id<Table>, steps: &[SurveyStep], model: &mut Model) -> Result<()> {
        let inputs = CensusNodes { table, stages: model.stages.prepared.clone(), first_phase: model.first_phase };
        let census: Id<Drawn> = self.graph.add("census", "every row", (), inputs, model::census);
        let start = self.plan.subsample.map(|step| &self.plan.steps[step].action);
        let is_phase_start: bool = model.first_phase.is_some() && model.stages.prepared.len() == 1;
        let weights: Id<Weights> = if is_phase_start && let Some(Action::Subsample { survey, recipe, .. }) = start {
            let first: SurveyNodes = self.nodes.survey(*survey)?;
            let inputs = ((census, first), self.second_phase(table, steps)?);
            self.graph.add("model", "of the second phase", recipe.clone(), inputs, model::of_second_phase)
        } else {
            let earlier: Option<Id<Weights>> = model.survey.map(|(_, weights)| weights);
            self.graph.add("model", "of the weighting", (), (census, earlier), model::of_stages)
        };
        model.survey = Some((census, weights));
        Ok(())
    }

    /// The step that draws the stages among the `steps` from the rows that are kept in `rows`.
    fn second_phase(&mut self, mut rows: Id<Table>, steps: &[SurveyStep]) -> Result<Id<PlannedStep>> {
        let mut phase = SecondPhase { stages: Vec::new(), inputs: self.inputs.to_vec() };
        let mut last_table = TableId::default();
        for (place, step) in steps.iter().enumerate() {
            if let SurveyStep::Select { stage, table, .. } = step {
                let batches = steps[place + 1..].iter().map_while(SurveyStep::batch).map(|(batch, _)| batch.clone());
                phase.stages.push((Stage::clone(stage), batches.collect()));
                last_table = *table;
            }
        }
        // The table of the last stage has every column that the stages read.
        if phase.stages.len() > 1 {
            let inputs = (self.nodes.tables.get(last_table)?, rows);
            rows = self.graph.add("columns", "of the later stages", (), inputs, |(), (last, rows), _| {
                Ok(last.keeping(rows.kept().collect()))
            });
        }
        Ok(self.graph.add("subsample", "each simulated sample", phase, rows, subsampling))
    }
}
