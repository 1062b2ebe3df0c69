//! Lowering a checked plan to a graph.

mod analysis;
mod draws;
mod evaluation;
mod outputs;
mod stages;
mod weighting;

use std::sync::Arc;

use indexmap::IndexSet;

use super::counting::Cells;
use super::design::listing::ListsNodes;
use super::design::{audit, external, inspect, listing};
use super::estimation::analyse::QueryNodes;
use super::estimation::assertion::SeenNodes;
use super::estimation::proxy::Wanted;
use super::estimation::{assertion, giants, overlap};
use super::nodes::{FormedNodes, Nodes, Stages};
use super::planning::recommend;
use super::tables::lookup::{self, Lookup};
use super::tables::{population, texts};
use super::weighting::observe::ObservationNodes;
use super::weighting::survey::SurveyNodes;
use super::weighting::weights::{self, Weights};
use super::weighting::{columns, observe, phase, subpopulation};
use crate::diagnostic::{Code, Result, join};
use crate::formula::Variable;
use crate::frame::{Sheet, Table};
use crate::graph::{Graph, Id, Reference, out_of_order};
use crate::ir::{
    Action, Asserted, Checked, Comparison, EstimatesId, Form, Input, InputId, Link, OtherPlan, Output, Query, Relation,
    Returns, RowChoice, Scale, Stage, Step, StrataId, TableId, WeightsId,
};
use crate::syntax::quote_name;

pub struct Program<'a> {
    plan: &'a Checked,
    /// The plan's inputs, as they are to be read.
    inputs: &'a [Input],
    seed: Option<u64>,
    /// The cells of the frame, if the frame is only counted.
    cells: Option<Arc<Cells>>,
    pub graph: Graph,
    pub(super) nodes: Nodes,
}

/// `seed` is none for a graph that is only shown, or in which nothing is left to chance.
pub fn lower(plan: &Checked, seed: Option<u64>, cells: Option<Arc<Cells>>) -> Result<Program<'_>> {
    let inputs: &[Input] = &plan.inputs;
    let mut program = Program { plan, inputs, seed, cells, graph: Graph::default(), nodes: Nodes::default() };
    program.steps()?;
    Ok(program)
}

fn keys(link: &Link) -> String {
    join(&link.keys)
}

/// Only the other plan's warnings about the soundness of its weights bear on a comparison with it.
fn concerns_weights(code: Code) -> bool {
    matches!(code, Code::Biased | Code::DoubtfulVariance | Code::NegativeWeights | Code::TiedNumbers)
}

impl Program<'_> {
    fn steps(&mut self) -> Result<()> {
        for (number, Step { action, span }) in self.plan.steps.iter().enumerate() {
            let (table, variables) = action.variables();
            if !variables.is_empty() {
                self.check_spelling(&variables, self.nodes.tables.get(table)?);
            }
            self.graph.span = *span;
            self.step(action, number).map_err(|error| error.at(*span))?;
        }
        Ok(())
    }

    /// Adds the nodes of one action. Whatever the action makes has the number `step` as its id.
    fn step(&mut self, action: &Action, step: usize) -> Result<()> {
        match action {
            Action::Frame { .. } if let Some(cells) = self.cells.clone() => {
                let table = self.graph.add("read", "a row of each cell", cells, (), |cells, (), _| cells.table());
                self.nodes.tables.set(TableId(step), table);
            }
            Action::Frame { input, id, count } => {
                let mut table: Id<Table> = self.read(*input);
                if let Some(count) = count {
                    table = self.graph.add_shown("count", count, table, population::counted);
                }
                self.identify(step, table, id.as_ref());
            }
            Action::Listing { above, input, id, link } => {
                let inputs = ListsNodes {
                    above: self.nodes.designs.get(above.sample)?.units.ok_or_else(out_of_order)?,
                    known: self.nodes.tables.get(above.table)?,
                    file: self.read(*input),
                };
                let listing = self.graph.add("link", keys(link), link.clone(), inputs, listing::listing);
                let table =
                    self.graph.add("listing", "with the columns of the stage before", (), listing, listing::table);
                self.nodes.listings.set(TableId(step), listing);
                self.identify(step, table, id.as_ref());
            }
            Action::Derive { table, name, variable } => {
                let inputs = (self.nodes.tables.get(*table)?, variable.formula.is_random().then(|| self.seed()));
                let detail = format!("{} = {variable}", quote_name(name));
                let table =
                    self.graph.add("derive", detail, (name.clone(), variable.clone()), inputs, population::derive);
                self.nodes.tables.set(TableId(step), table);
            }
            Action::Keep { table, condition } => {
                let table = self.graph.add_shown("keep", condition, self.nodes.tables.get(*table)?, population::keep);
                self.nodes.tables.set(TableId(step), table);
            }
            Action::SetAside { table, amounts } => {
                let table: Id<Table> = self.nodes.tables.get(*table)?;
                let items = self.graph.add("set aside", &amounts.book, amounts.clone(), table, audit::set_aside);
                let table = self.graph.add("items", "with a positive amount", (), items, audit::table);
                self.nodes.audited = Some(items);
                self.nodes.tables.set(TableId(step), table);
            }
            Action::Join { table, survey, input, link } => {
                let (lookup, file) = (self.lookup(*input, link), self.read(*input));
                let table = if let Some(survey) = survey {
                    self.graph.add("join", keys(link), lookup, (self.nodes.survey(*survey)?, file), observe::join)
                } else {
                    self.graph.add("join", keys(link), lookup, (self.nodes.tables.get(*table)?, file), lookup::join)
                };
                self.nodes.tables.set(TableId(step), table);
            }
            Action::Exclude { table, input, link } => {
                self.check_row_choice(*input);
                let Input { title, source, .. } = &self.inputs[*input];
                let list = self.graph.add("read list", title, source.clone(), (), population::read_list);
                let inputs = (self.nodes.tables.get(*table)?, list);
                let table = self.graph.add("exclude", keys(link), link.clone(), inputs, lookup::exclude);
                self.nodes.tables.set(TableId(step), table);
            }
            Action::DesignColumns { survey, columns } => {
                let detail = join(columns.iter().map(|column| column.name()));
                let table =
                    self.graph.add("columns", detail, columns.clone(), self.nodes.survey(*survey)?, columns::add);
                self.nodes.tables.set(TableId(step), table);
            }
            Action::Stratify { table, strata, targets } => {
                let strata = self.stratify(*table, strata, targets.as_deref(), true, &mut Stages::default())?;
                self.nodes.strata.set(StrataId(step), FormedNodes { strata, sizes: None });
            }
            Action::Plan { table, stages } => {
                let first: &Stage = stages.first().ok_or_else(out_of_order)?;
                let formed: FormedNodes = self.size(*table, first, stages.get(1), &mut Stages::default())?;
                self.nodes.strata.set(StrataId(step), formed);
            }
            Action::Select { table, within, stage } => {
                let mut stages = self.nodes.designs.optional(within.map(|above| above.sample))?.unwrap_or_default();
                stages.listing = self.nodes.listings.optional(within.and_then(|above| above.listing))?;
                let next: Option<&Stage> = self.plan.stages().nth(stages.prepared.len() + 1);
                self.prepare(*table, stage, next, &mut stages)?;
                self.look_for_giants(stage, &stages);
                self.draw(step, stages, *within, &stage.selection.method.name().to_string())?;
            }
            Action::Extend { survey, within, batch, used_in } => {
                let stages: Stages = self.extend(*survey, batch, used_in.as_ref())?;
                self.draw(step, stages, *within, &format!("up to batch {}", batch.number))?;
            }
            Action::Subsample { survey, .. } => {
                let table =
                    self.graph.add("subsample", "the members so far", (), self.nodes.survey(*survey)?, phase::frame);
                self.nodes.tables.set(TableId(step), table);
            }
            Action::Read { input } => {
                let table: Id<Table> = self.read(*input);
                self.nodes.tables.set(TableId(step), table);
            }
            Action::Sample { input, table, design } => {
                let is_alone = matches!(self.plan.steps.get(table.0), Some(Step { action: Action::Read { .. }, .. }));
                let mut table: Id<Table> = self.nodes.tables.get(*table)?;
                if !is_alone {
                    let inputs = (table, self.read(*input));
                    let detail = "of the sample's own file before those that were added";
                    table =
                        self.graph.add("columns", detail, (), inputs, |(), (table, file), _| Ok(table.beneath(&file)));
                }
                let scales = match design.replicates.as_ref().map(|replicates| replicates.scale) {
                    Some(Scale::Listed(input)) => Some(self.read(input)),
                    Some(Scale::Common(_)) | None => None,
                };
                let detail = format!("weight={}", design.weight);
                let drawn = self.graph.add("sample", detail, design.clone(), (table, scales), external::sample);
                self.nodes.tables.set(TableId(step), table);
                self.start_chain(step, drawn, None)?;
            }
            Action::Subpopulation { survey, condition } => {
                let table = self.graph.add_shown("keep", condition, self.nodes.survey(*survey)?, subpopulation::keep);
                self.nodes.tables.set(TableId(step), table);
            }
            Action::Complete { survey, design } => {
                // The step that makes the sample also gives the table that its design was read from.
                let inputs = (self.nodes.tables.get(TableId(survey.sample.0))?, self.nodes.tables.get(survey.table)?);
                let detail = "the design's columns";
                self.graph.add("complete", detail, design.clone(), inputs, subpopulation::require_design);
            }
            Action::Observe { survey, returns, earlier } => {
                let survey = self.nodes.survey(*survey)?;
                let mut found: Option<Id<observe::Returns>> = None;
                for Returns { input, link, follows_reserve } in earlier.iter().chain([returns]) {
                    let inputs = ObservationNodes { survey: survey.clone(), file: self.read(*input), before: found };
                    let parameters = (self.lookup(*input, link), *follows_reserve);
                    found = Some(self.graph.add("observe", keys(link), parameters, inputs, observe::observe));
                }
                let returns: Id<observe::Returns> = found.ok_or_else(out_of_order)?;
                let table = self.graph.add("returns", "with the columns of the frame", (), returns, observe::table);
                self.nodes.tables.set(TableId(step), table);
                let inputs = (survey.weights, returns);
                let weights = self.graph.add("responses", "who has a row", (), inputs, observe::weights);
                self.nodes.weights.set(WeightsId(step), weights);
            }
            Action::Weigh { survey, weighting } => {
                let weights: Id<Weights> = self.weigh(self.nodes.survey(*survey)?, survey.asked, weighting)?;
                self.nodes.weights.set(WeightsId(step), weights);
            }
            Action::Estimate { survey, request, since } => {
                self.analysis(EstimatesId(step), *survey, request, since.as_deref())?
            }
            Action::Table { .. } => {}
            Action::Evaluate { table, evaluation } => {
                let rows = self.evaluate(*table, evaluation)?;
                self.nodes.evaluations.push(rows);
            }
            Action::Recommend { table, search } => {
                let inputs = (self.nodes.tables.get(*table)?, self.seed());
                let (query, search) = (&search.query, (**search).clone());
                let found = self.graph.add("recommend", query, search, inputs, |search, inputs, context| {
                    recommend::recommend(search, inputs, stages::lower_alone, context)
                });
                self.nodes.recommendations.push(found);
            }
            Action::InspectWeighting { weights } => {
                let found =
                    self.graph.add("inspect", "weighting", (), self.nodes.weights.get(*weights)?, weights::inspect);
                self.nodes.inspections.push(found);
            }
            Action::InspectOverlap { survey, other } => {
                let inputs = (self.nodes.survey(*survey)?, self.other_plan(other, None)?.survey);
                let found = self.graph.add("inspect", "overlap", other.clone(), inputs, overlap::overlap);
                self.nodes.inspections.push(found);
            }
            Action::Inspect { sample, what } => {
                let found = self.graph.add_shown("inspect", what, self.nodes.samples.get(*sample)?, inspect::inspect);
                self.nodes.inspections.push(found);
            }
            Action::Save(Output { form: Form::Table(content, _), title, places, .. }) => {
                let sheet: Id<Sheet> = self.sheet(content, title, places.as_ref())?;
                self.nodes.sheets.push(sheet);
            }
            // Reports and formatted tables are laid out from the outcome, after the run.
            Action::Save(Output { form: Form::Report | Form::Tables(_), .. }) => {}
            Action::Assert { table, sample, about, condition } => {
                let (table, drawn) = (self.nodes.tables.get(*table)?, self.nodes.samples.optional(*sample)?);
                let mut seen = SeenNodes { table, drawn, sizes: None, estimates: None, evaluations: None };
                match *about {
                    Asserted::Design => {}
                    Asserted::Plan(id) => seen.sizes = self.nodes.strata.get(id)?.sizes,
                    Asserted::Estimates(id) => seen.estimates = Some(self.nodes.estimates.get(id)?),
                    Asserted::LatestEvaluation => seen.evaluations = self.nodes.evaluations.last().copied(),
                }
                self.graph.add_shown("assert", condition, seen, assertion::assert);
            }
        }
        Ok(())
    }

    /// Lowers another plan into this graph, and gives its final survey and its seed. Equal nodes are shared. The
    /// survey has the weights that the `query` uses, if there is one.
    fn other_plan(&mut self, comparison: &Comparison, query: Option<&Query>) -> Result<QueryNodes> {
        let OtherPlan { file, plan, inputs, seed, relation, .. } = &*comparison.other;
        let span = self.graph.span;
        let graph = std::mem::take(&mut self.graph);
        // An earlier survey of this plan has given its warnings already.
        let (seed, passes_on): (Option<u64>, fn(Code) -> bool) =
            if *relation == Relation::Survey { (self.seed, |_| false) } else { (*seed, concerns_weights) };
        let mut other = Program { plan, inputs, seed, cells: None, graph, nodes: Nodes::default() };
        other.graph.reference = Some(Reference { file: file.clone(), span, passes_on });
        let lowered = other.final_survey(query);
        self.graph = other.graph;
        self.graph.reference = None;
        self.graph.span = span;
        lowered.map_err(|fault| fault.in_plan(file))
    }

    fn final_survey(&mut self, query: Option<&Query>) -> Result<QueryNodes> {
        self.steps()?;
        let survey: SurveyNodes = self.weighted_for(self.plan.subject.survey().ok_or_else(out_of_order)?, query)?;
        Ok(QueryNodes { survey, seed: self.seed.is_some().then(|| self.seed()), cache: None, proxy: None })
    }

    fn check_spelling(&mut self, variables: &[&Variable], table: Id<Table>) {
        let span = self.graph.span;
        for comparison in texts::comparisons(variables) {
            self.graph.span = comparison.column.span;
            let name = quote_name(&comparison.column.name);
            self.graph.add("spelling", name, comparison, table, texts::check);
        }
        for sought in texts::sought_choices(variables) {
            self.graph.span = sought.answers.span;
            self.graph.add("spelling", sought.answers.name.clone(), sought, table, texts::check_choice);
        }
        self.graph.span = span;
    }

    /// The texts in `rows=` are looked for in all the rows of the file.
    fn check_row_choice(&mut self, input: InputId) {
        if let Input { title, rows: Some(RowChoice { file, condition }), .. } = &self.inputs[input] {
            let detail = format!("of {title} with {condition}");
            let table = self.graph.add("choose rows", detail, file.clone(), (), population::read_list);
            self.check_spelling(&[condition], table);
        }
    }

    fn seed(&mut self) -> Id<u64> {
        let detail = self.seed.map_or("fresh for each run".to_owned(), |seed| seed.to_string());
        self.graph.add("seed", detail, self.seed, (), |seed, (), _| Ok(seed.unwrap_or(0)))
    }

    fn read(&mut self, input: InputId) -> Id<Table> {
        self.check_row_choice(input);
        let Input { title, source, uses, .. } = &self.inputs[input];
        let columns: IndexSet<String> = uses.iter().map(|used| quote_name(&used.name)).collect();
        let title: &str = if title.is_empty() { "the frame" } else { title };
        let detail = if columns.is_empty() { title.to_owned() } else { format!("{title}: {}", join(columns)) };
        self.graph.add("read", detail, source.clone(), (), population::read)
    }

    /// Records a frame, and checks that its ids are unique.
    fn identify(&mut self, step: usize, table: Id<Table>, id: Option<&Variable>) {
        self.nodes.tables.set(TableId(step), table);
        if let Some(id) = id {
            self.graph.add_shown("unique", id, table, population::unique);
        }
    }

    fn lookup(&self, input: InputId, link: &Link) -> Lookup {
        Lookup { link: link.clone(), uses: self.plan.inputs[input].uses.clone() }
    }

    /// Warns of giants that a first stage leaves to chance, unless the plan goes on to say how well the design does.
    fn look_for_giants(&mut self, stage: &Stage, stages: &Stages) {
        let is_later = |action: &Action| {
            matches!(action, Action::Observe { .. } | Action::Estimate { .. } | Action::Evaluate { .. })
        };
        if let ([first], Some(wanted)) = (&stages.prepared[..], Wanted::of_stage(stage))
            && self.cells.is_none()
            && !self.plan.all_actions().any(is_later)
        {
            self.graph.add("giants", wanted.description(), wanted, *first, giants::check);
        }
    }
}
