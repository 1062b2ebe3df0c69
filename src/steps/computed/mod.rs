//! A plan that has been computed, and reading its results off the graph.

mod analyses;
mod pictures;
mod starts;

use std::sync::Arc;

use super::counting::{self, Cells};
use super::design::inspect;
use super::design::prepare::Prepared;
use super::design::strata::Strata;
use super::estimation::analyse::QueryInputs;
use super::estimation::covariance;
use super::export::handover::{Handover, handover};
use super::export::{replicates, sheets};
use super::lower::{Program, lower};
use super::needs;
use super::nodes::{Formed, Nodes};
use super::tables::left_out;
use super::weighting::survey::Survey;
use crate::diagnostic::{Diagnostic, Result, SourceId};
use crate::frame::{Sheet, Table};
use crate::graph::{Cache, Context, Monitor, Results};
use crate::ir::{self, Action, Checked, Input, Query, Size, Stage, Subject};
use crate::outcome::{self, Audit, Books, FrameSummary, Outcome};
use crate::parallel;
pub use pictures::{BoxGroup, BoxValues};
pub use starts::SystematicStart;

/// A sample is fetched ahead of its use only if it has at most this many cells, and its frame at most this many rows.
const QUICKLY_FETCHED: usize = 1_000_000;

pub struct Computed {
    pub plan: Checked,
    /// The plan's inputs as they have been read. A frame that is only counted has one row for each cell.
    inputs: Vec<Input>,
    seed: Option<u64>,
    nodes: Nodes,
    results: Results,
    /// The table of the sample, if it has been fetched ahead of its use.
    kept_sample: Option<Sheet>,
}

#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub seed: Option<u64>,
    /// A frame with more rows is only counted, where that is enough.
    pub held_rows: usize,
    pub monitor: &'a Monitor,
}

/// The rows of the sample that came with one batch of a stage. Both are counted from 1.
pub struct BatchRows {
    pub stage: usize,
    pub batch: usize,
    pub rows: Vec<usize>,
}

struct Executed {
    inputs: Vec<Input>,
    nodes: Nodes,
    results: Results,
}

/// Reads each table's columns in one pass, and computes what is not in the cache.
fn execute(
    plan: &Checked,
    setting: Setting<'_>,
    cache: &mut Cache,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Executed> {
    let Setting { seed, held_rows, monitor } = setting;
    let cells: Option<Arc<Cells>> = counting::count(plan, held_rows, monitor)?;
    let mut inputs: Vec<Input> = plan.inputs.clone();
    if let Some((cells, frame)) = cells.as_ref().zip(inputs.first_mut()) {
        frame.source = Some(cells.examples.clone());
    }
    let Program { graph, nodes, .. } = lower(plan, seed, cells)?;
    let results = needs::load(&inputs, monitor)
        .and_then(|()| load_other_plans(plan, monitor))
        .and_then(|()| graph.execute(cache, monitor, warnings));
    warnings.splice(0..0, inputs.iter().flat_map(Input::notices));
    Ok(Executed { inputs, nodes, results: results? })
}

fn load_other_plans(plan: &Checked, monitor: &Monitor) -> Result<()> {
    for (other, span) in plan.comparisons() {
        needs::load(&other.inputs, monitor).map_err(|fault| fault.in_plan(&other.file).at(span))?;
    }
    Ok(())
}

/// Makes the plan in which the `fault` arose skip the rows that its `keep` statements leave out. The result is false
/// if a second attempt would fail in the same way.
fn pass_over_left_out_rows(plan: &mut Checked, fault: &Diagnostic) -> bool {
    if fault.source() == SourceId::Main {
        let Some(inputs) = left_out::inputs_after(fault, plan) else { return false };
        plan.inputs = inputs;
        return true;
    }
    let mut has_changed = false;
    for other in plan.other_plans_mut().filter(|other| other.file.id == fault.source()) {
        if let Some(inputs) = left_out::inputs_after(fault, &other.plan) {
            other.inputs = inputs;
            has_changed = true;
        }
    }
    has_changed
}

impl Computed {
    /// Runs a plan. If it fails on a row that `keep` may leave out, it is run once more without those rows.
    /// Each plan that it is compared with gets such a second attempt too.
    pub fn new(
        mut plan: Checked,
        setting: Setting<'_>,
        cache: &mut Cache,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Self> {
        let earlier: Vec<Diagnostic> = warnings.clone();
        let mut retried: Vec<SourceId> = Vec::new();
        let Executed { inputs, nodes, results } = loop {
            let fault: Diagnostic = match execute(&plan, setting, cache, warnings) {
                Ok(executed) => break executed,
                Err(fault) => fault,
            };
            if retried.contains(&fault.source()) || !pass_over_left_out_rows(&mut plan, &fault) {
                return Err(fault.in_main_plan(&plan.sources));
            }
            retried.push(fault.source());
            warnings.clone_from(&earlier);
        };
        let computed = Self { plan, inputs, seed: setting.seed, nodes, results, kept_sample: None };
        if let Some(table) = computed.table()? {
            warnings.retain(|warning| !table.settles(warning));
        }
        Ok(computed)
    }

    /// The outcome, still without its warnings.
    pub fn outcome(&self) -> Result<Outcome> {
        let Self { plan, nodes, results, .. } = self;
        let mut outcome = Outcome { seed: self.seed, earlier_surveys: plan.survey_starts.len(), ..Outcome::default() };
        if let Some(table) = results.get(&nodes.tables.optional(plan.population)?)? {
            outcome.frame = FrameSummary { rows: Some(table.population()), rows_read: Some(table.units()) };
        }
        let formed: Option<Formed> = self.formed()?;
        outcome.optimality_gap = formed.as_ref().and_then(|formed| formed.strata.gap);
        if let Some(Survey { drawn, weights, .. }) = self.survey()? {
            (outcome.sample, outcome.weights) =
                parallel::join(|| drawn.summary(weights.values()), || Some(weights.summary()));
            outcome.strata = drawn.strata_summary();
        } else if let Some(formed) = &formed {
            outcome.strata = formed.summary();
            outcome.sample = formed.sizes.as_ref().map(|sizes| sizes.summary()).unwrap_or_default();
            outcome.sample.methods =
                plan.planned().iter().map(|stage| stage.selection.method.name().to_string()).collect();
            outcome.is_planned = formed.sizes.is_some();
        }
        let aimed = formed.iter().flat_map(|formed| &formed.sizes).flat_map(|sizes| &sizes.aimed);
        outcome.targets = aimed.flat_map(|aimed| aimed.targets.clone()).collect();
        outcome.recommendations = results.get(&nodes.recommendations)?.iter().flat_map(|rows| rows.to_vec()).collect();
        self.add_analyses(&mut outcome)?;
        let of_audit = |stage: &Stage| {
            if let Size::Audit { assurance, .. } = stage.allocation.size { Some(assurance) } else { None }
        };
        let books: Option<Books> = results.get(&nodes.audited)?.map(|population| population.books.clone());
        let grown: usize =
            plan.steps.iter().rposition(|step| matches!(step.action, Action::Extend { .. })).unwrap_or(0);
        outcome.audit =
            Audit::new(plan.last_stages().chain(plan.planned()).find_map(of_audit), books, &outcome.estimates, grown);
        outcome.evaluations = results.get(&nodes.evaluations)?.iter().flat_map(|rows| rows.to_vec()).collect();
        outcome.inspections = results.get(&nodes.inspections)?.into_iter().map(Arc::unwrap_or_clone).collect();
        let is_relabelled = |input: &Input| input.source.as_ref().is_some_and(|source| source.relabels(&input.uses));
        outcome.is_relabelled = self.inputs.iter().any(is_relabelled);
        Ok(outcome)
    }

    /// The table as the last statement leaves it.
    pub fn table(&self) -> Result<Option<Arc<Table>>> {
        self.results.get(&self.nodes.sampled.or(self.nodes.tables.optional(self.plan.subject.table())?))
    }

    fn survey(&self) -> Result<Option<Survey>> {
        self.plan.subject.survey().map(|survey| self.results.get(&self.nodes.survey(survey)?)).transpose()
    }

    /// The strata of the first stage, and the sizes of its first batch.
    fn formed(&self) -> Result<Option<Formed>> {
        let of_stage = |stage: &Arc<Prepared>| Formed {
            strata: stage.strata.clone(),
            sizes: stage.history().last().map(|first| first.sizes.clone()),
        };
        match self.plan.subject {
            Subject::Frame { strata: Some(strata), .. } => self.results.get(&Some(self.nodes.strata.get(strata)?)),
            _ => Ok(self.survey()?.and_then(|survey| survey.drawn.stages().first().map(of_stage))),
        }
    }

    fn strata(&self) -> Result<Option<Arc<Strata>>> {
        Ok(self.formed()?.map(|formed| formed.strata))
    }

    /// One sheet for each table that the plan saves.
    pub fn saved_sheets(&self) -> Result<Vec<Arc<Sheet>>> {
        self.results.get(&self.nodes.sheets)
    }

    /// The balance on the design's auxiliary variables. There is none without such variables, or if a certainty unit
    /// lacks a value.
    pub fn balance(&self) -> Option<outcome::Inspection> {
        let what = ir::Inspection::balance(self.plan.last_stages())?;
        inspect::inspect(&what, self.survey().ok()??.drawn, &Context::default()).ok()
    }

    /// The steps from the design weights to the final weights. A plan without a sample has no steps.
    pub fn weighting(&self) -> Result<Vec<outcome::WeightingStep>> {
        Ok(self.survey()?.map(|survey| survey.weights.steps()).unwrap_or_default())
    }

    /// The columns that `save sample` adds to the frame's.
    pub fn design_columns(&self) -> Result<Sheet> {
        let mut sheet = Sheet::default();
        if let Some(Survey { drawn, .. }) = self.survey()? {
            sheets::add_design(&drawn, &mut sheet);
            sheets::add_methods(&drawn, &mut sheet);
        }
        Ok(sheet)
    }

    /// The batches of the stages that have been extended.
    pub fn batches(&self) -> Result<Vec<BatchRows>> {
        let mut all: Vec<BatchRows> = Vec::new();
        let Some(Survey { drawn, .. }) = self.survey()? else { return Ok(all) };
        for (stage, prepared) in drawn.stages().iter().enumerate() {
            let Some(batches) = drawn.batches(stage) else { continue };
            let first: usize = all.len();
            let empty = |batch: usize| BatchRows { stage: stage + 1, batch, rows: Vec::new() };
            all.extend((1..=prepared.history().count()).map(empty));
            for element in drawn.in_frame_order() {
                let batch: usize = batches[drawn.sample.stages[stage].unit_of_element[element] as usize];
                all[first + batch - 1].rows.push(drawn.sample.rows[element] as usize);
            }
        }
        Ok(all)
    }

    /// The labels of the first stage's strata, with numbers in place of boundaries, which are values of units.
    pub fn discreet_labels(&self) -> Result<Vec<String>> {
        Ok(self.strata()?.map(|strata| strata.discreet_labels()).unwrap_or_default())
    }

    /// Fetches the sample from its files now, if that is quick. A failure shows again when the sample is asked for.
    pub fn keep_sample(&mut self) {
        let Ok(Some(survey)) = self.survey() else { return };
        let inputs = &self.plan.inputs;
        let columns: usize = inputs.iter().flat_map(|input| &input.source).map(|source| source.names().len()).sum();
        let is_quick = survey.table.rows.max(survey.drawn.sample.rows.len() * columns) <= QUICKLY_FETCHED;
        if is_quick && inputs.iter().any(|input| input.path.is_some()) {
            self.kept_sample = self.sample_sheet().ok().flatten();
        }
    }

    /// What `save sample` would write at the end of the plan.
    pub fn sample_sheet(&self) -> Result<Option<Sheet>> {
        if self.kept_sample.is_some() {
            return Ok(self.kept_sample.clone());
        }
        self.survey()?.map(|survey| sheets::sample(&(), survey, &Context::default())).transpose()
    }

    /// What `save replicates` would write at the end of the plan.
    pub fn replicate_sheet(&self) -> Result<Option<Sheet>> {
        self.of_replicates(replicates::weights)
    }

    /// What `save scales` would write at the end of the plan.
    pub fn scale_sheet(&self) -> Result<Option<Sheet>> {
        self.of_replicates(replicates::scales)
    }

    pub fn handover(&self) -> Result<Option<Handover>> {
        let Some((survey, sheet)) = self.survey()?.zip(self.sample_sheet()?) else { return Ok(None) };
        handover(&self.plan, &self.query_inputs(survey), &sheet).map(Some)
    }

    fn query_inputs(&self, survey: Survey) -> QueryInputs {
        QueryInputs { survey, seed: self.seed.map(Arc::new), cache: None, proxy: None }
    }

    fn of_replicates(&self, make: fn(&Query, QueryInputs, &Context) -> Result<Sheet>) -> Result<Option<Sheet>> {
        let Some((survey, query)) = self.survey()?.zip(self.plan.replicated()) else { return Ok(None) };
        make(query, self.query_inputs(survey), &Context::default()).map(Some)
    }

    /// The number of rows before the `estimate` statement with this index, and the covariances among its rows.
    pub fn covariances(&self, statement: usize) -> Result<Option<(usize, covariance::Matrix)>> {
        let mut before: usize = 0;
        for (id, _) in self.plan.estimates().take(statement) {
            before += self.results.get(&self.nodes.estimates.get(id)?)?.len();
        }
        let Some((id, _)) = self.plan.estimates().nth(statement) else { return Ok(None) };
        let Action::Estimate { request, since: None, .. } = &self.plan.steps[id.0].action else {
            return Ok(Some((before, covariance::diagonal(&self.results.get(&self.nodes.estimates.get(id)?)?))));
        };
        let inputs: QueryInputs = self.query_inputs(self.results.get(&self.nodes.estimated.get(id)?)?);
        Ok(Some((before, covariance::covariances(request, &inputs)?)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Options, Plan, Session};

    #[test]
    fn the_strata_are_reused_unless_an_edit_touches_them() {
        let plan =
            "seed 9\nlet k = 4\nframe units(N=500)\nderive x = unit^2\nstratify x by optimal(L=k)\nselect srs n=40";
        let mut session = Session::new(Options::new());
        let mut strata =
            |text: &str| session.compute(&Plan::parse(text).unwrap()).unwrap().computed.strata().unwrap().unwrap();
        let first = strata(plan);
        for (old, new) in [
            ("seed 9", "seed 10"),
            ("k = 4", "k = 2 + 2  # longer"),
            ("frame", "let m = 1\n\nframe"),
            ("srs", "chromy"),
            ("40", "40; estimate mean"),
        ] {
            assert!(Arc::ptr_eq(&first, &strata(&plan.replace(old, new))), "{new}");
        }
        assert!(!Arc::ptr_eq(&first, &strata(&plan.replace("k = 4", "k = 3"))));
    }
}
