//! The precision of a design on the frame's own values, and of designs side by side.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::analyse::procedure;
use super::auxiliary::{self, Effect};
use super::cautions::Situation;
use super::inquiry::Inquiry;
use super::proxy::{self, Proxy, Wanted};
use super::study::Study;
use super::{cautions, giants, regroup};
use crate::catalogue::EstimatorName;
use crate::diagnostic::{Code, Diagnostic, Result, figure};
use crate::frame::{Column, Table};
use crate::graph::{Context, Id, Monitor, named_inputs, out_of_order};
use crate::ir::Query;
use crate::limits;
use crate::outcome::Evaluation;
use crate::sampling::design::StageDesign;
use crate::sampling::estimation::{Domain, FirstPhaseTotals, IntervalForm, IntervalWarning, Procedure, Question};
use crate::sampling::evaluation::{
    Baseline, Formula, Formulas, PhaseDesign, PlannedStep, Population, Simulation, Strategy, simulate,
};
use crate::sampling::statistics::KnownTotals;
use crate::sampling::{ByUnit, Groups, gather, square, sum};
use crate::steps::design::draw::require_listed;
use crate::steps::design::drawn::Drawn;
use crate::steps::design::prepare::{Prepared, design_of};
use crate::steps::tables::values::complete;
use crate::steps::weighting::weights::Weights;

/// There is a warning if the chance that a stratum has no respondent is above this.
const SILENT: f64 = 0.02;

#[derive(Debug)]
pub struct Request {
    pub design: Option<String>,
    pub query: Query,
    pub replicates: Option<usize>,
    /// Whether the design is one of several that stand side by side.
    pub is_compared: bool,
}

named_inputs! {
    Trial from TrialNodes {
        table: Id<Table>,
        /// The stages of the first phase.
        stages: Vec<Id<Prepared>>,
        /// The survey of every row, if the design has weighting or a second phase.
        model: Option<(Id<Drawn>, Id<Weights>)>,
        seed: Option<Id<u64>>,
    }
}

fn strategy(query: &Query, Trial { table, stages, model, .. }: &Trial, context: &Context) -> Result<Strategy> {
    for pair in stages.windows(2) {
        require_listed(&pair[1], &pair[0].design.list.items, "unit", context)?;
    }
    // If the plan adjusts for nonresponse, the response rates that the design expects are not used.
    let has_nonresponse: bool = model.as_ref().is_some_and(|(_, weights)| weights.response_rate().is_some());
    let response =
        if has_nonresponse { vec![ByUnit::ONE; stages.len()] } else { response_rates(query, stages, context) };
    let (steps, procedure) = match model {
        Some((drawn, weights)) => {
            (weights.planned.clone().ok_or_else(out_of_order)?, procedure(query, drawn, weights)?)
        }
        None => {
            let draw = PlannedStep::Select { stages: stages.len(), is_listed: false };
            (vec![draw], Procedure::new(vec![query.variance.recipe.clone()], query.interval))
        }
    };
    let first_phase = PhaseDesign { design: design_of(stages), response };
    let regrouping = regroup::regrouping(query, table, stages)?;
    Ok(Strategy { first_phase, steps, has_nonresponse, regrouping, procedure })
}

pub fn evaluate(request: &Request, trial: Trial, context: &Context) -> Result<Vec<Evaluation>> {
    let (query, table) = (&request.query, &trial.table);
    let weights: Option<&Weights> = trial.model.as_ref().map(|(_, weights)| &**weights);
    let strategy: Strategy = strategy(query, &trial, context)?;
    if let Some(first) = trial.stages.first().filter(|_| request.replicates.is_none()) {
        warn_of_silence(first, &strategy.first_phase.response[0], context);
    }
    let seed: Option<u64> = trial.seed.as_deref().copied();
    let PhaseDesign { design, response } = strategy.last_phase(seed.unwrap_or(0)).ok_or_else(|| {
        let message = "the second phase cannot be drawn from the simulated first phases";
        Diagnostic::new(
            Code::Undefined,
            message,
            "raise the first phase's n, or draw fewer units from the second phase's strata",
        )
    })?;
    let is_second_phase: bool = weights.is_some_and(|weights| weights.first_phase.is_some());
    let probabilities: Vec<f64> = design.probabilities(table.rows);
    let rates = design.stages.iter().zip(&response).filter(|_| !strategy.has_nonresponse);
    let first: Option<&Prepared> = giants::first_stage(&trial.stages);
    let frame = proxy::Population {
        frame: table,
        design: Some(&design),
        has_one_frame: first.is_some() || is_second_phase,
        is_second_phase,
        sampled: 0,
    };
    let proxy: Option<Proxy> = Wanted::of(query)
        .filter(|_| request.replicates.is_some() || !request.is_compared)
        .map(|wanted| frame.proxy(&wanted))
        .transpose()?
        .flatten();
    // A comparison of designs shows what each of them gains.
    if let Some(first) = first.filter(|_| !request.is_compared && !is_second_phase) {
        giants::judge(query, proxy.as_ref(), &frame, first, context)?;
    }
    let evaluator = Evaluator {
        request,
        formulas: Formulas::new(&strategy, &probabilities),
        strategy: &strategy,
        seed,
        size: sum(probabilities.iter().copied()),
        response: rates.map(|(stage, rates)| mean_rate(stage, rates)).product(),
        context,
    };
    let (kept, all): (Vec<u32>, Vec<u32>) = (table.kept().collect(), (0..table.rows as u32).collect());
    let mut evaluations: Vec<Evaluation> = Vec::new();
    let is_eligible = |place: usize| weights.is_none_or(|weights| weights.is_eligible(kept[place] as usize));
    for (measure, &known) in query.measures.iter().zip(&query.known) {
        let study = Study::new(query, measure, table, table)?;
        let needs_frame: bool = query.auxiliary.is_some() || query.needs_population();
        if needs_frame && weights.is_some_and(Weights::has_ineligible) {
            let message = "this estimator needs the frame's totals, but they include the ineligible units";
            return Err(Diagnostic::new(Code::Misfit, message, "leave out `using`"));
        }
        let mut groups: Groups = study.domains(&kept, is_eligible, "unit")?;
        groups.items = gather(&kept, &groups.items);
        if groups.items.is_empty() {
            groups = Groups::single(Vec::new());
        }
        let help = "use wider domains, or fewer `reps`";
        limits::require(groups.len(), limits::CATEGORIES, "the number of domains", help)?;
        let simulated: usize = groups.len().saturating_mul(request.replicates.unwrap_or(0));
        limits::require(
            simulated,
            limits::REPLICATES,
            "the number of domains times the number of simulated samples",
            help,
        )?;
        let auxiliary: Vec<f64> = study.denominators_at(&all);
        let mut domains: Vec<Domain<'_>> = Vec::with_capacity(groups.len());
        for rows in groups.iter() {
            let total: f64 = sum(rows.iter().map_while(|&row| auxiliary.get(row as usize).copied()));
            let is_enumerated = !is_second_phase && rows.iter().all(|&row| probabilities[row as usize] == 1.0);
            let totals = KnownTotals { size: rows.len() as f64, auxiliary: total };
            domains.push(Domain { elements: rows, totals, is_enumerated });
        }
        let first_phase = (is_second_phase && query.auxiliary.is_some())
            .then(|| FirstPhaseTotals { domains: groups.places(table.rows), auxiliary });
        let books: Option<Arc<Column>> = query.book.as_ref().map(|book| complete(table, book)).transpose()?;
        let books: &[f64] = books.as_ref().map_or(&[], |column| column.numbers());
        let populations = study.populations(&all, |row| kept.binary_search(&(row as u32)).is_ok_and(is_eligible))?;
        let categories: Vec<Option<u32>> = study.categories(groups.items.iter().copied())?;
        for batch in study.batches(&categories, limits::REPLICATES / simulated.max(1)) {
            let inquiry: Inquiry = study.inquiry(&all, batch)?;
            let proxy = proxy.as_ref().map(Proxy::for_estimates);
            let question = Question {
                populations: &populations,
                books,
                first_phase: first_phase.as_ref(),
                proxy,
                ..inquiry.question(known)
            };
            let population = Population { question, plain: &*inquiry.plain, domains: &domains, size: kept.len() };
            evaluations.extend(evaluator.rows(&population, &study, batch)?);
        }
    }
    Ok(evaluations)
}

/// The expected response at each stage, as far as the estimator can be adjusted for it.
fn response_rates(query: &Query, stages: &[Arc<Prepared>], context: &Context) -> Vec<ByUnit> {
    let mut rates: Vec<ByUnit> = stages.iter().map(|stage| stage.sizes.response.clone()).collect();
    if !rates.iter().all(ByUnit::is_one) && (query.regrouping.is_some() || query.using == EstimatorName::Unweighted) {
        let message = format!("`response=` is ignored for `using {}`, so the variance is too small", query.using);
        context.warn(Code::DoubtfulVariance, message, "leave out `using`");
        rates.fill(ByUnit::ONE);
    }
    rates
}

/// The formula assumes that every stratum has respondents.
fn warn_of_silence(stage: &Prepared, rates: &ByUnit, context: &Context) {
    let Prepared { strata, sizes, .. } = stage;
    let is_exposed =
        |&h: &usize| (1.0 - rates.mean(strata.list.get(h), &ByUnit::ONE)).powf(sizes.sizes[h] as f64) > SILENT;
    let exposed: Vec<usize> =
        (0..sizes.sizes.len()).filter(|_| !rates.is_one() && sizes.two_way.is_none()).filter(is_exposed).collect();
    if !exposed.is_empty() {
        let message =
            format!("the variance formula ignores the chance that there is no respondent in {}", strata.names(exposed));
        context.warn(Code::DoubtfulVariance, message, "add `reps=2000` to simulate it");
    }
}

/// The mean response rate of a stage, with each unit weighted by its inclusion probability.
fn mean_rate(stage: &StageDesign, rates: &ByUnit) -> f64 {
    if let ByUnit::Same(rate) = rates {
        return *rate;
    }
    let chances: Vec<f64> = (0..stage.strata.len()).flat_map(|h| stage.probabilities(h)).collect();
    sum(stage.list.items.iter().zip(&chances).map(|(&unit, chance)| chance * rates.at(unit))) / sum(chances)
}

struct Evaluator<'a> {
    request: &'a Request,
    strategy: &'a Strategy,
    formulas: Option<Formulas<'a>>,
    seed: Option<u64>,
    /// The expected sample size, and the share of it that responds.
    size: f64,
    response: f64,
    context: &'a Context,
}

impl Evaluator<'_> {
    /// One row for each category of the `batch`, and within that for each domain.
    fn rows(&self, population: &Population<'_>, study: &Study<'_>, batch: &[Option<u32>]) -> Result<Vec<Evaluation>> {
        let truths: Vec<f64> = population.truths();
        let (mut rows, mut baselines, mut effects) = (Vec::new(), Vec::new(), Vec::new());
        for (figure, &category) in batch.iter().enumerate() {
            for (domain, Domain { elements: members, .. }) in population.domains.iter().enumerate() {
                let baseline: Baseline = population.baseline(domain, figure);
                let mut row: Evaluation = self.heading(study, members, category, truths[rows.len()]);
                if members.is_empty() || !(row.truth + baseline.spread.unwrap_or(0.0)).is_finite() {
                    let help = "check that the domain has units, that a denominator is not zero, and that the values are not too large";
                    let message = format!("the {} is undefined in this population", row.title());
                    return Err(Diagnostic::new(Code::Undefined, message, help));
                }
                let formula = |statistic| self.formulas.as_ref()?.of(population, statistic, domain, figure);
                self.add_formula(&mut row, formula(population.question.statistic));
                if let Some(variance) = row.variance.filter(|_| study.query.auxiliary.is_some())
                    && let Some(without) = formula(population.plain).filter(|without| without.variance > 0.0)
                {
                    effects.push(Effect { title: row.title(), ratio: variance / without.variance, degrees: None });
                }
                rows.push(row);
                baselines.push(baseline);
            }
        }
        if let Some((replicates, seed)) = self.request.replicates.zip(self.seed) {
            let simulations: Vec<Simulation> = self.simulate(population, replicates, seed)?;
            for ((row, found), baseline) in rows.iter_mut().zip(simulations).zip(&baselines) {
                self.warn_of_coverage(&found, baseline.counts_cases, &row.title());
                let variance_method = found.coverage.map(|_| study.query.variance.name.to_string());
                row.simulation = Some(Simulation { variance_method, ..found });
            }
        }
        auxiliary::warn_of_harm(study.query, effects.into_iter(), self.context);
        for (row, baseline) in rows.iter_mut().zip(baselines) {
            let variance: Option<f64> = row.variance.or(row.simulation.as_ref().map(|simulation| simulation.variance));
            row.deff = variance.and_then(|variance| baseline.design_effect(variance, row.n));
            row.srs_size = best_mse(row).and_then(|mse| baseline.size_for(mse));
        }
        Ok(rows)
    }

    /// The row of the domain that has these `members`, without any variance.
    fn heading(&self, study: &Study<'_>, members: &[u32], category: Option<u32>, truth: f64) -> Evaluation {
        let query = &self.request.query;
        Evaluation {
            design: self.request.design.clone(),
            statistic: query.name.to_string(),
            p: study.level(category),
            arguments: study.arguments(),
            standardized: query.standard.as_ref().map(|standard| standard.variable.name.clone()),
            variable: study.name(),
            category: study.category_name(category),
            domain: members.first().map(|&row| study.domain_name(&study.domain_of(row))).unwrap_or_default(),
            condition: query.filter.as_ref().map(|condition| condition.name.clone()),
            estimator: query.using.to_string(),
            truth,
            n: if (self.size - self.size.round()).abs() < 1e-6 { self.size.round() } else { self.size },
            response: Some(self.response).filter(|&rate| rate < 1.0),
            ..Evaluation::default()
        }
    }

    fn add_formula(&self, row: &mut Evaluation, formula: Option<Formula>) {
        match formula {
            Some(Formula { variance, exact, omitted, bias }) => {
                let warning: Option<IntervalWarning> = IntervalWarning::about_landing(variance, omitted);
                row.variance = Some(variance).filter(|_| !warning.is_some_and(IntervalWarning::withholds));
                row.rough_variance = Some(variance + omitted);
                row.exact = exact;
                row.bias = bias;
                if let Some(warning) = warning.filter(|_| self.request.replicates.is_none()) {
                    cautions::warn(warning, &format!("the {}", row.title()), &Situation::default(), self.context);
                }
            }
            None if self.request.replicates.is_none() => {
                let message = format!("no formula gives the variance of the {}", row.title());
                self.context.warn(Code::DoubtfulVariance, message, "add `reps=2000` to simulate it");
            }
            None => {}
        }
    }

    fn simulate(&self, population: &Population<'_>, replicates: usize, seed: u64) -> Result<Vec<Simulation>> {
        let monitor = &self.context.monitor;
        let done = AtomicUsize::new(0);
        let proceed = |batch: usize| monitor.advance(done.fetch_add(batch, Ordering::Relaxed) + batch, replicates);
        let all: Vec<Simulation> =
            simulate(self.strategy, population, seed, replicates, &proceed).ok_or_else(Monitor::interrupted)?;
        let Some(found) = all.iter().min_by_key(|found| (found.reps, found.variances)) else { return Ok(all) };
        if found.reps < 2 {
            let message = if self.strategy.steps.len() == 1 {
                "hardly any simulated sample has a unit in this domain"
            } else {
                "hardly any simulated sample both has a unit in this domain and can be weighted"
            };
            return Err(Diagnostic::new(Code::Undefined, message, "widen the domain, or raise n"));
        }
        if found.reps < replicates || (1..found.reps).contains(&found.variances) {
            let message = format!(
                "of {replicates} simulated samples, {} give an estimate and {} a variance; the results use only \
                 those samples",
                found.reps, found.variances
            );
            let help = "raise n, so that no domain or stratum comes out with too few units";
            self.context.warn(Code::DoubtfulVariance, message, help);
        }
        Ok(all)
    }

    fn warn_of_coverage(&self, found: &Simulation, counts_cases: bool, title: &str) {
        let level: f64 = self.request.query.interval.level;
        let Some((coverage, unwarned)) = found.coverage.zip(found.unwarned_misses) else { return };
        if found.undercovers(level) {
            let message = format!(
                "the coverage is too low: the {}% interval for the {title} contains the true value in only \
                 {:.1}% of the simulated samples, and in {:.1}% it misses without a warning",
                figure(100.0 * level),
                100.0 * coverage,
                100.0 * unwarned
            );
            let help: &str = if found.leaves_out_trend {
                "leave out `with`, as the default variance estimator allows for the trend"
            } else if self.request.query.interval.form == Some(IntervalForm::T) {
                "leave out `interval=t`, as the default interval is widened for skewness"
            } else if counts_cases {
                "raise n, or merge small domains or categories"
            } else {
                "raise n, or for a skewed variable draw the largest units with `take all where COND` or `size=COL`"
            };
            self.context.warn(Code::DoubtfulVariance, message, help);
        }
    }
}

/// The mean square error from an exact formula, or else from the simulation, or else from an approximate one.
pub fn best_mse(row: &Evaluation) -> Option<f64> {
    match &row.simulation {
        Some(simulation) if row.is_judged_by_simulation() => Some(simulation.mse),
        _ => row.variance.map(|variance| variance + square(row.bias.unwrap_or(0.0))),
    }
}

/// The designs of each variable together, each with its efficiency relative to the first.
pub fn compare((): &(), designs: Vec<Arc<Vec<Evaluation>>>, _: &Context) -> Result<Vec<Evaluation>> {
    let mut rows: Vec<Evaluation> = Vec::new();
    for (place, first) in designs.iter().take(1).flat_map(|first| first.iter().enumerate()) {
        for row in designs.iter().filter_map(|design| design.get(place)) {
            let efficiency: Option<f64> = best_mse(first).zip(best_mse(row)).map(|(first, other)| first / other);
            rows.push(Evaluation { relative_efficiency: efficiency.filter(|ratio| ratio.is_finite()), ..row.clone() });
        }
    }
    Ok(rows)
}
