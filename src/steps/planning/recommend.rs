//! `recommend`: screen many designs by formula, simulate the leaders, and rank them.

use std::sync::Arc;

use super::candidate::{Candidate, CandidateColumn};
use super::ranking::{Simulated, leaders, ranked};
use super::screening::{STARTS, Screened, screen};
use super::trial::{Evaluator, LowerStage};
use crate::diagnostic::{Code, Diagnostic, Result, figure};
use crate::formula::Variable;
use crate::frame::Table;
use crate::graph::{Context, Monitor, out_of_order};
use crate::ir::{Search, SearchGoal};
use crate::outcome::{Evaluation, Recommendation};
use crate::sampling::square;
use crate::steps::design::allocate::given_sizes;
use crate::steps::estimation::evaluate::best_mse;
use crate::steps::estimation::study::Study;
use crate::steps::tables::population::keep;

/// A simulation has so many samples, unless they would draw from more than `SIMULATED_UNITS` in all.
const REPLICATES: usize = 2_000;
const SIMULATED_UNITS: usize = 40_000_000;
const LEAST_REPLICATES: usize = 200;
/// Leaders are simulated until so many cover, or so many have been.
const COVERING: usize = 5;
const SIMULATIONS: usize = 16;
/// An interval covers if it is no further below its level than this.
const SHORTFALL: f64 = 0.025;
/// How often a size for a cv is raised after a simulation has shown it to be too small.
const CORRECTIONS: usize = 3;
/// Progress is counted in these steps, of which the screening takes the first.
const STEPS: usize = 1_000;
const SCREENING_STEPS: usize = 300;

struct Recommender<'a> {
    evaluator: Evaluator<'a>,
    /// The variance that a cv asks for.
    goal: Option<f64>,
    replicates: usize,
    monitor: &'a Monitor,
}

pub fn recommend(
    search: &Search,
    (table, seed): (Arc<Table>, Arc<u64>),
    lower: LowerStage,
    context: &Context,
) -> Result<Vec<Recommendation>> {
    let domain: Option<&Variable> = search.query.filter.as_ref().filter(|_| search.knows_domain);
    let table: Arc<Table> = domain.map_or(Ok(table.clone()), |domain| keep(domain, table, context).map(Arc::new))?;
    let judged: Vec<f64> = judged_values(search, &table)?;
    let mut columns: Vec<CandidateColumn> = Vec::new();
    for column in &search.columns {
        columns.extend(CandidateColumn::new(column, &table, &judged, context)?);
    }
    let population: usize = table.population();
    let subgraphs = &context.subgraphs;
    let monitor = Monitor { progress: None, ..context.monitor.clone() };
    let evaluator =
        Evaluator { table, domain, columns: &columns, query: &search.query, seed: *seed, lower, subgraphs, monitor };
    let plain: Evaluation = evaluator.evaluate(&Candidate::default(), population.min(2), None, &evaluator.monitor)?;
    let (size, goal) = match &search.goal {
        SearchGoal::Size(size) => {
            let sizes = given_sizes(size, &[population as f64], true, context).map_err(|error| error.at(size.span))?;
            (sizes[0] as usize, None)
        }
        SearchGoal::Cv(_) if plain.truth == 0.0 => {
            let message = format!("the {} is zero, so it has no cv", plain.subject());
            return Err(Diagnostic::new(Code::Undefined, message, "give a sample size instead"));
        }
        SearchGoal::Cv(cv) => (population, Some(square(cv * plain.truth))),
    };
    let replicates: usize =
        search.replicates.unwrap_or((SIMULATED_UNITS / population).clamp(LEAST_REPLICATES, REPLICATES));
    let mut rows: Vec<Recommendation> =
        Recommender { evaluator, goal, replicates, monitor: &context.monitor }.search(size)?;
    if let Some(domain) = domain {
        for row in &mut rows {
            row.plan = format!("keep where {domain}; {}", row.plan);
        }
    }
    let Some(best) = rows.first() else {
        return Err(Diagnostic::new(
            Code::SampleSize,
            "no design with this sample size can give a confidence interval",
            "raise n",
        ));
    };
    if !best.covers {
        let most: String = figure(100.0 * rows.iter().map(|row| row.coverage).fold(0.0, f64::max));
        let message = format!("no design that was tried reaches the confidence level: the best coverage is {most}%");
        context.warn(Code::DoubtfulVariance, message, "raise n, or name a column that identifies the largest units");
    }
    Ok(rows)
}

/// The values of the study variable in the kept rows. The query must give one figure.
fn judged_values(search: &Search, table: &Table) -> Result<Vec<f64>> {
    let measure = search.query.measures.first().ok_or_else(out_of_order)?;
    let study = Study::new(&search.query, measure, table, table)?;
    let categories: Vec<Option<u32>> = study.categories(table.kept())?;
    if categories.len() > 1 {
        let message =
            format!("`{}` has several categories, but designs are ranked by a single estimate", measure.name());
        return Err(Diagnostic::new(
            Code::Misfit,
            message,
            "write a condition that compares the variable with one of its categories",
        ));
    }
    Ok(study.values_at(&table.kept().collect::<Vec<u32>>(), categories.first().copied().flatten()))
}

impl Recommender<'_> {
    /// Under a cv the designs are screened at the size that simple random sampling needs, and then at that of the best.
    fn screened(&self, mut size: usize) -> (usize, Vec<Screened>) {
        let rounds: usize = if self.goal.is_some() { 2 } else { 1 };
        let mut screened: Vec<Screened> = Vec::new();
        for round in 0..rounds {
            if let Some(goal) = self.goal {
                let plain = Screened { candidate: Candidate::default(), variance: 0.0 };
                let leaders: Vec<Screened> = if round == 0 { vec![plain] } else { leaders(screened) };
                let sizes = leaders.iter().filter_map(|leader| self.evaluator.size_for(&leader.candidate, goal, size));
                size = sizes.min().unwrap_or(size).max(4).min(size);
            }
            let advance = |done: usize| {
                self.monitor.advance(SCREENING_STEPS * (round * STARTS + done) / (rounds * STARTS), STEPS);
            };
            screened = screen(&self.evaluator, size, advance);
        }
        (size, screened)
    }

    fn search(&self, size: usize) -> Result<Vec<Recommendation>> {
        let (size, screened) = self.screened(size);
        let mut designs: Vec<Simulated> = Vec::new();
        // The designs that cover, with their variances as the simulations have corrected them.
        let mut covering: Vec<Screened> = Vec::new();
        let mut has_plain = false;
        let mut step: usize = SCREENING_STEPS;
        for leader in leaders(screened) {
            let wanted: usize = COVERING - designs.iter().filter(|design| design.row.covers).count();
            if wanted == 0 || designs.len() == SIMULATIONS {
                break;
            }
            if covering.iter().any(|better| better.outdoes(&leader)) {
                continue;
            }
            let steps: usize = (STEPS - step) / (wanted + 1);
            has_plain |= leader.candidate == Candidate::default();
            if let Some(design) = self.simulate(&leader.candidate, size, step..step + steps)? {
                let variance: f64 = leader.variance * design.excess;
                covering.extend(design.row.covers.then_some(Screened { variance, ..leader }));
                designs.push(design);
            }
            step += steps;
        }
        // Simple random sampling shows what the other designs gain.
        if !has_plain {
            designs.extend(self.simulate(&Candidate::default(), size, step..STEPS)?);
        }
        Ok(ranked(designs))
    }

    /// A design that gives no interval, or cannot reach the goal, has no result.
    fn simulate(&self, candidate: &Candidate, size: usize, steps: std::ops::Range<usize>) -> Result<Option<Simulated>> {
        let outer: Monitor = self.monitor.clone();
        let report = move |done: usize, all: usize| {
            outer.advance(steps.start + (steps.len() as u64 * done as u64 / all as u64) as usize, STEPS);
        };
        let monitor = Monitor { progress: Some(Arc::new(report)), ..self.monitor.clone() };
        // What the formula has been seen to leave out.
        let mut factor: f64 = 1.0;
        for _ in 0..=CORRECTIONS {
            let needed = self.goal.map_or(Some(size), |goal| self.evaluator.size_for(candidate, goal / factor, size));
            let simulate = |size: usize| self.evaluator.evaluate(candidate, size, Some(self.replicates), &monitor).ok();
            let found: Option<Evaluation> = needed.and_then(simulate);
            self.monitor.heed_interrupt()?;
            let Some((size, found)) = needed.zip(found) else { break };
            let Some(design) = self.summary(candidate, size, &found) else { break };
            if self.goal.is_none_or(|goal| design.row.variance <= goal) {
                return Ok(Some(design));
            }
            factor = design.excess.max(factor) * (1.0 + design.error);
        }
        Ok(None)
    }

    fn summary(&self, candidate: &Candidate, size: usize, found: &Evaluation) -> Option<Simulated> {
        let simulation = found.simulation.as_ref()?;
        let variance: f64 = best_mse(found)?;
        let coverage: f64 = simulation.coverage?;
        let statements: Vec<String> = candidate.statements(self.evaluator.columns, size);
        let row = Recommendation {
            subject: found.subject(),
            rank: 0,
            plan: statements.join("; "),
            statements,
            n: size,
            variance,
            variance_se: (!found.exact).then_some(simulation.mse_se),
            cv: Some(variance.sqrt() / found.truth.abs()).filter(|cv| cv.is_finite()),
            coverage,
            covers: coverage >= self.evaluator.query.interval.level - SHORTFALL,
            reps: simulation.reps,
        };
        // A heavy tail makes the error large, and is no reason to prefer a design.
        let error: f64 = (simulation.mse_se / simulation.mse).min(2.0 / (self.replicates as f64).sqrt());
        let excess: f64 = variance / found.rough_variance.unwrap_or(variance).max(f64::MIN_POSITIVE);
        let score: f64 = if self.goal.is_some() { size as f64 } else { variance };
        Some(Simulated { row, complexity: candidate.complexity(), score, error, excess })
    }
}
