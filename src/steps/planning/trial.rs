//! Running a candidate's statements, through the checker and the steps of any plan.

use std::sync::Arc;

use super::candidate::{Candidate, Clue};
use super::{boxes, sizes, wanted};
use crate::check::{Environment, check};
use crate::diagnostic::{Diagnostic, Result};
use crate::graph::{Context, Monitor, out_of_order};
use crate::ir::{Action, Query, Stage};
use crate::outcome::Evaluation;
use crate::steps::design::prepare::{Allocated, Prepared, prepare};
use crate::steps::design::strata::Strata;
use crate::steps::design::units::Units;
use crate::steps::design::{allocate, optimise, order, stratify};
use crate::steps::estimation::evaluate::{Request, Trial, evaluate};
use crate::syntax;

pub struct Bench<'a> {
    pub units: Arc<Units>,
    pub clues: &'a [Clue],
    pub query: &'a Query,
    pub seed: u64,
    /// It only tells whether to go on.
    pub monitor: Monitor,
}

impl Bench<'_> {
    /// By formula, and with `replicates` by simulation too. A design that cannot be drawn gives its fault.
    pub fn evaluate(
        &self,
        candidate: &Candidate,
        size: usize,
        replicates: Option<usize>,
        monitor: &Monitor,
    ) -> Result<Evaluation> {
        // The query in the text only asks which variance method the design has.
        let text = format!("{}; evaluate total of 1", candidate.statements(self.clues, size));
        let (statements, mut faults) = syntax::parse(&text);
        let (checked, more) = check(&statements, Environment::default());
        faults.extend(more);
        if let Some(fault) = faults.into_iter().find(Diagnostic::is_error) {
            return Err(fault);
        }
        let variance = checked.actions().find_map(|action| match action {
            Action::Evaluate { evaluation, .. } => Some(evaluation.candidates.first()?.query.variance.clone()),
            _ => None,
        });
        let (stage, variance) = checked.stages().next().zip(variance).ok_or_else(out_of_order)?;
        let stages: Vec<Arc<Prepared>> = vec![Arc::new(self.prepare(stage)?)];
        let request = Request { design: None, query: Query { variance, ..self.query.clone() }, replicates };
        let trial = Trial { table: self.units.table.clone(), stages, weights: None, seed: Some(Arc::new(self.seed)) };
        let mut rows: Vec<Evaluation> = evaluate(&request, trial, &Context::watched(monitor))?;
        rows.pop().filter(|_| rows.is_empty()).ok_or_else(out_of_order)
    }

    fn prepare(&self, Stage { strata, allocation, order, selection }: &Stage) -> Result<Prepared> {
        let context: &Context = &Context::watched(&self.monitor);
        let mut strata: Arc<Strata> = Arc::new(stratify::stratify(strata, self.units.clone(), context)?);
        let term = strata.terms.last().filter(|term| term.is_optimal()).cloned();
        let sizes = match term {
            Some(term) if !allocation.targets.is_empty() => {
                let wanted = Arc::new(wanted::wanted(&allocation.targets, self.units.clone(), context)?);
                let request = boxes::Request { term, allocation: allocation.clone(), is_provisional: false };
                strata = Arc::new(boxes::boxes(&request, (strata, wanted.clone()), context)?);
                let known =
                    sizes::Known { strata: strata.clone(), wanted, given: None, inner_strata: None, inner_given: None };
                sizes::sizes(
                    &sizes::Request { first: allocation.clone(), measure: None, second: None },
                    known,
                    context,
                )?
            }
            _ => {
                if let Some(term) = term {
                    strata = Arc::new(optimise::optimise(&(term, Some(allocation.clone())), strata, context)?);
                }
                allocate::allocate(allocation, (strata.clone(), None), context)?
            }
        };
        let list = (!order.keys.is_empty()).then(|| order::order(order, strata.clone(), context)).transpose()?;
        prepare(selection, Allocated { strata, sizes: Arc::new(sizes), list: list.map(Arc::new) }, context)
    }

    /// The variance by formula; infinite for a design that cannot be drawn.
    pub fn rough_variance(&self, candidate: &Candidate, size: usize) -> f64 {
        let found =
            self.monitor.may_go_on().then(|| self.evaluate(candidate, size, None, &self.monitor).ok()?.rough_variance);
        found.flatten().unwrap_or(f64::INFINITY)
    }

    /// The smallest size whose variance by formula is within the goal, to a unit or half a percent. It starts from a `guess`.
    pub fn size_for(&self, candidate: &Candidate, goal: f64, guess: usize) -> Option<usize> {
        let population: usize = self.units.table.population();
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
