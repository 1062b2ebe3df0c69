//! Evaluating a candidate design, through the nodes that any design has.

use std::sync::Arc;

use super::candidate::{Candidate, CandidateColumn};
use crate::diagnostic::Result;
use crate::formula::Variable;
use crate::frame::Table;
use crate::graph::{Context, Graph, Id, Monitor, Subgraphs, out_of_order};
use crate::ir::{Query, Stage, Variance};
use crate::outcome::Evaluation;
use crate::steps::design::prepare::Prepared;
use crate::steps::estimation::evaluate::{Request, Trial, evaluate};
use crate::steps::tables::population::keep;

/// Adds the nodes of a one-stage design to a graph that has its table.
pub type LowerStage = fn(&Stage, Graph, Id<Table>) -> Result<(Graph, Id<Prepared>)>;

pub struct Evaluator<'a> {
    /// The frame, with only the rows of the `domain` kept if the designs may leave out the others.
    pub table: Arc<Table>,
    pub domain: Option<&'a Variable>,
    pub columns: &'a [CandidateColumn],
    pub query: &'a Query,
    pub seed: u64,
    pub lower: LowerStage,
    pub subgraphs: &'a Subgraphs,
    /// This monitor only tells whether to go on.
    pub monitor: Monitor,
}

impl Evaluator<'_> {
    /// By formula, and with `replicates` by simulation too. A design that cannot be drawn gives its fault.
    pub fn evaluate(
        &self,
        candidate: &Candidate,
        size: usize,
        replicates: Option<usize>,
        monitor: &Monitor,
    ) -> Result<Evaluation> {
        let stage = candidate.stage(self.columns, size).ok_or_else(out_of_order)?;
        let stages = vec![self.prepare(&stage)?];
        let variance = Variance::of_stages(None, &[&stage]);
        let query = Query { variance, proxies: self.query.proxies_with(&stage), ..self.query.clone() };
        let request = Request { design: None, query, replicates, is_compared: true };
        let trial = Trial { table: self.table.clone(), stages, model: None, seed: Some(Arc::new(self.seed)) };
        let mut rows: Vec<Evaluation> = evaluate(&request, trial, &Context::watched(monitor))?;
        rows.pop().filter(|_| rows.is_empty()).ok_or_else(out_of_order)
    }

    /// Candidates with the same strata share the nodes that form them.
    fn prepare(&self, stage: &Stage) -> Result<Arc<Prepared>> {
        let (mut graph, mut table) = self.subgraphs.start::<Table>()?;
        if let Some(domain) = self.domain {
            table = graph.add_shown("keep", domain, table, keep);
        }
        let (graph, prepared) = (self.lower)(stage, graph, table)?;
        self.subgraphs.run(&graph, prepared, &Context::watched(&self.monitor))
    }

    /// The variance by formula; infinite for a design that cannot be drawn.
    pub fn rough_variance(&self, candidate: &Candidate, size: usize) -> f64 {
        let found =
            self.monitor.may_go_on().then(|| self.evaluate(candidate, size, None, &self.monitor).ok()?.rough_variance);
        found.flatten().unwrap_or(f64::INFINITY)
    }

    /// The smallest size whose variance by formula is within the goal, to a unit or half a percent. It starts from a `guess`.
    pub fn size_for(&self, candidate: &Candidate, goal: f64, guess: usize) -> Option<usize> {
        let population: usize = self.table.population();
        let reaches = |size: usize| self.rough_variance(candidate, size) <= goal;
        let mut low: usize = 0;
        let mut high: usize = guess.clamp(1, population);
        while !reaches(high) {
            low = Some(high).filter(|&size| size < population)?;
            high = (high + high / 4 + 1).min(population);
        }
        while high - low > 1 + high / 200 {
            let middle: usize = if low == 0 { high - high.div_ceil(5) } else { low.midpoint(high) };
            if middle > 0 && reaches(middle) { high = middle } else { low = middle.max(1) }
        }
        Some(high)
    }
}
