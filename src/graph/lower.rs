//! A typed plan to a graph.

use std::sync::Arc;

use indexmap::IndexSet;

use super::steps::allocate::{self, Sizes};
use super::steps::draw::{self, Drawn};
use super::steps::evaluate::{self, Request};
use super::steps::prepare::{self, Prepared};
use super::steps::stratify::{self, Strata};
use super::steps::{assertion, estimate, inspect, order, population, sheets, units};
use super::{Graph, Id, Results, out_of_order};
use crate::check::typed::{
    Action, Candidate, Checked, Content, Evaluation, Input, Output, Rule, Stage, Stratification,
};
use crate::diagnostic::wording::join;
use crate::diagnostic::{Result, Span};
use crate::frame::Table;
use crate::frame::write::Sheet;
use crate::outcome::{self, Outcome};
use crate::syntax::quote_name;

/// A graph, and which of its nodes make up the outcome.
#[derive(Default)]
pub struct Program {
    pub graph: Graph,
    /// Each table with all the columns that the plan needs of it, to be read in one pass.
    inputs: Vec<Input>,
    seed: Option<u64>,
    table: Option<Id<Table>>,
    strata: Option<Id<Strata>>,
    stages: Vec<Id<Prepared>>,
    drawn: Option<Id<Drawn>>,
    estimates: Vec<Id<Vec<outcome::Estimate>>>,
    evaluations: Vec<Id<Vec<outcome::Evaluation>>>,
    inspections: Vec<Id<outcome::Inspection>>,
    sheets: Vec<(Output, Id<Sheet>)>,
}

/// `seed` is none only for a graph that is to be shown, not run.
pub fn lower(plan: &Checked, seed: Option<u64>) -> Result<Program> {
    let mut program: Program = Program { inputs: plan.inputs.clone(), seed, ..Program::default() };
    for (action, span) in &plan.steps {
        program.graph.span = *span;
        program.step(action).ok_or_else(|| out_of_order().at(*span))?;
    }
    Ok(program)
}

impl Program {
    fn step(&mut self, action: &Action) -> Option<()> {
        match action {
            Action::Frame { input, id } => {
                let table: Id<Table> = self.read(*input);
                self.table = Some(table);
                if let Some(id) = id {
                    self.graph.add("unique", id, id.clone(), table, population::unique);
                }
            }
            Action::Derive(name, variable) => {
                let seed: Option<Id<u64>> = variable.formula.is_random().then(|| self.seed());
                let detail: String = format!("{} = {variable}", quote_name(name));
                self.table = Some(self.graph.add(
                    "derive",
                    detail,
                    (name.clone(), variable.clone()),
                    (self.table?, seed),
                    population::derive,
                ));
            }
            Action::Keep(condition) => {
                self.table = Some(self.graph.add("keep", condition, condition.clone(), self.table?, population::keep))
            }
            Action::Stratify(strata) => self.strata = Some(self.stratify(strata)?),
            Action::Select(stage) => {
                let prepared: Id<Prepared> = self.prepare(stage)?;
                self.stages.push(prepared);
                let seed: Id<u64> = self.seed();
                self.drawn =
                    Some(self.graph.add("draw", stage.selection.name, (), (self.stages.clone(), seed), draw::draw));
            }
            Action::Estimate(query) => {
                self.estimates.push(self.graph.add(
                    "estimate",
                    query,
                    (**query).clone(),
                    (self.table?, self.drawn?),
                    estimate::estimate,
                ));
            }
            Action::Evaluate(evaluation) => {
                let rows: Id<Vec<outcome::Evaluation>> = self.evaluate(evaluation)?;
                self.evaluations.push(rows);
            }
            Action::Inspect(what) => {
                self.inspections.push(self.graph.add("inspect", what, what.clone(), self.drawn?, inspect::inspect))
            }
            Action::Save(output) => {
                let sheet: Id<Sheet> = self.sheet(output)?;
                self.sheets.push((output.clone(), sheet));
            }
            Action::Assert(condition) => {
                self.graph.add(
                    "assert",
                    condition,
                    condition.clone(),
                    (self.table?, self.drawn, self.estimates.last().copied()),
                    assertion::assert,
                );
            }
        }
        Some(())
    }

    fn seed(&mut self) -> Id<u64> {
        let detail: String = self.seed.map_or("fresh for each run".to_owned(), |seed| seed.to_string());
        self.graph.add("seed", detail, self.seed, (), |seed, (), _| seed.ok_or_else(out_of_order))
    }

    fn read(&mut self, input: usize) -> Id<Table> {
        let Input { title, source, uses, .. } = &self.inputs[input];
        let columns: IndexSet<String> = uses.iter().map(|used| quote_name(&used.name)).collect();
        let title: &str = if title.is_empty() { "the frame" } else { title };
        let detail: String = if columns.is_empty() { title.to_owned() } else { format!("{title}: {}", join(columns)) };
        self.graph.add("read", detail, source.clone(), (), population::read)
    }

    fn stratify(&mut self, strata: &Stratification) -> Option<Id<Strata>> {
        let units: Id<units::Units> = self.graph.add("units", "rows", (), self.table?, units::units);
        Some(self.graph.add("stratify", strata, strata.clone(), units, stratify::stratify))
    }

    fn prepare(&mut self, stage: &Stage) -> Option<Id<Prepared>> {
        let strata: Id<Strata> = self.stratify(&stage.strata)?;
        let listed: Option<Id<Table>> =
            if let Rule::SizesFile(input) = stage.allocation.rule { Some(self.read(input)) } else { None };
        self.graph.span = stage.allocation.span;
        let sizes: Id<Sizes> = self.graph.add(
            "allocate",
            &stage.allocation,
            stage.allocation.clone(),
            (strata, listed),
            allocate::allocate,
        );
        self.graph.span = stage.selection.span;
        let list = (!stage.order.is_empty())
            .then(|| self.graph.add("order", join(&stage.order), stage.order.clone(), strata, order::order));
        Some(self.graph.add(
            "prepare",
            &stage.selection,
            stage.selection.clone(),
            (strata, sizes, list),
            prepare::prepare,
        ))
    }

    fn evaluate(&mut self, evaluation: &Evaluation) -> Option<Id<Vec<outcome::Evaluation>>> {
        let (span, seed): (Span, Option<Id<u64>>) = (self.graph.span, evaluation.replicates.map(|_| self.seed()));
        let mut results: Vec<Id<Vec<outcome::Evaluation>>> = Vec::new();
        for Candidate { name, stages, query } in &evaluation.candidates {
            let prepared: Vec<Id<Prepared>> = match stages {
                Some(stages) => stages.iter().map(|stage| self.prepare(stage)).collect::<Option<_>>()?,
                None => self.stages.clone(),
            };
            self.graph.span = span;
            let request: Request =
                Request { design: name.clone(), query: query.clone(), replicates: evaluation.replicates };
            results.push(self.graph.add("evaluate", query, request, (self.table?, prepared, seed), evaluate::evaluate));
        }
        let names = evaluation
            .candidates
            .iter()
            .filter(|candidate| candidate.stages.is_some())
            .filter_map(|candidate| candidate.name.as_ref());
        if names.clone().count() == 0 {
            results.pop()
        } else {
            Some(self.graph.add("compare", join(names), (), results, evaluate::compare))
        }
    }

    fn sheet(&mut self, output: &Output) -> Option<Id<Sheet>> {
        let title: &str = &output.title;
        Some(match output.content {
            Content::Frame(_) => self.graph.add("save frame", title, (), self.table?, sheets::frame),
            Content::Sample(_) => self.graph.add("save sample", title, (), (self.table?, self.drawn?), sheets::sample),
            Content::Strata(_) => self.graph.add("save strata", title, (), (self.strata, self.drawn), sheets::strata),
            Content::Estimates(_) => {
                self.graph.add("save estimates", title, (), self.estimates.clone(), sheets::estimates)
            }
        })
    }

    /// Reads the columns that are not yet in memory.
    pub fn load(&self) -> Result<()> {
        for Input { source, uses, span, .. } in &self.inputs {
            source.iter().try_for_each(|source| source.load(uses).map(drop)).map_err(|error| error.at(*span))?;
        }
        Ok(())
    }

    pub fn outcome(&self, results: &Results) -> Result<Outcome> {
        let (table, strata, drawn) = results.get(&(self.table, self.strata, self.drawn))?;
        let (estimates, inspections) = results.get(&(self.estimates.clone(), self.inspections.clone()))?;
        Ok(Outcome {
            seed: self.seed,
            frame: outcome::FrameSummary {
                rows: table.as_ref().map(|table| table.population()),
                rows_read: table.map(|table| table.rows),
            },
            sample: drawn.as_ref().map(|drawn| drawn.summary()).unwrap_or_default(),
            strata: draw::strata_summary(strata.as_deref(), drawn.as_deref()),
            estimates: estimates.iter().flat_map(|rows| rows.iter().cloned()).collect(),
            evaluations: results.get(&self.evaluations)?.iter().flat_map(|rows| rows.iter().cloned()).collect(),
            inspections: inspections.iter().map(|inspection| (**inspection).clone()).collect(),
            ..Outcome::default()
        })
    }

    pub fn sheets(&self, results: &Results) -> Result<Vec<(&Output, Arc<Sheet>)>> {
        self.sheets.iter().map(|(output, sheet)| Ok((output, results.get(sheet)?))).collect()
    }
}
