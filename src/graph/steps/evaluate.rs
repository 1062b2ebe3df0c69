//! The precision of a design on the frame's own values, and of designs side by side.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::doubts::Doubt;
use super::draw::require_listed;
use super::prepare::{Prepared, design_of};
use super::regroup;
use super::study::Study;
use super::weigh::Weights;
use crate::check::typed::Query;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::frame::Table;
use crate::graph::{Context, Monitor};
use crate::outcome::{self, Evaluation};
use crate::sampling::design::Design;
use crate::sampling::estimation::Procedure;
use crate::sampling::estimation::wywial::Wywial;
use crate::sampling::evaluation::{Formula, Population, Simulation, by_formula, simulate};
use crate::sampling::groups::gather;
use crate::sampling::moments::{square, sum};

#[derive(Debug)]
pub struct Request {
    pub design: Option<String>,
    pub query: Query,
    pub replicates: Option<usize>,
}

type Subject = (Arc<Table>, (Vec<Arc<Prepared>>, Option<Arc<Weights>>), Option<Arc<u64>>);

pub fn evaluate(
    request: &Request,
    (table, (stages, weights), seed): Subject,
    context: &Context,
) -> Result<Vec<Evaluation>> {
    let (query, design): (&Query, Design) = (&request.query, design_of(&stages));
    stages
        .windows(2)
        .try_for_each(|pair| require_listed(&pair[1], pair[0].design.list.items.iter().copied(), "unit"))?;
    let regrouping: Option<Wywial> = regroup::regrouping(query, &table, &stages)?;
    let procedure: Procedure<'_> = Procedure::new(
        Some(&design),
        regrouping.as_ref(),
        weights.as_ref().map_or(&[], |weights| &weights.adjustments),
        &query.variance.recipe,
        query.level,
    );
    let evaluator: Evaluator<'_> = Evaluator {
        request,
        design: &design,
        procedure,
        seed: seed.map(|seed| *seed),
        size: sum(design.probabilities(table.rows)),
        context,
    };
    let (kept, all): (Vec<u32>, Vec<u32>) = (table.kept().collect(), (0..table.rows as u32).collect());
    let mut evaluations: Vec<Evaluation> = Vec::new();
    for variable in &query.variables {
        let study: Study<'_> = Study::new(query, variable, &table)?;
        let domain: Vec<u32> = gather(&kept, &study.domains(&kept, |_| true, "unit")?.items);
        let mut inside: Vec<bool> = vec![false; table.rows];
        domain.iter().for_each(|&row| inside[row as usize] = true);
        for category in study.categories(domain.iter().copied())? {
            let (values, denominators): (Vec<f64>, Vec<f64>) =
                (study.values_at(&all, category), study.denominators_at(&all));
            let population: Population<'_> = Population {
                statistic: query.statistic.1,
                estimator: query.estimator.1,
                values: &values,
                denominators: &denominators,
                domain: &domain,
                inside: &inside,
                size: kept.len(),
            };
            evaluations.push(evaluator.evaluate(&population, study.name(), study.category_name(category))?);
        }
    }
    Ok(evaluations)
}

struct Evaluator<'a> {
    request: &'a Request,
    design: &'a Design,
    procedure: Procedure<'a>,
    seed: Option<u64>,
    /// The expected sample size.
    size: f64,
    context: &'a Context,
}

impl Evaluator<'_> {
    fn evaluate(&self, population: &Population<'_>, variable: String, category: Option<String>) -> Result<Evaluation> {
        let query: &Query = &self.request.query;
        let mut row: Evaluation = Evaluation {
            design: self.request.design.clone(),
            statistic: query.statistic.0.to_owned(),
            p: query.statistic.1.level(),
            variable,
            category,
            condition: query.filter.as_ref().map(|condition| condition.name.clone()),
            estimator: query.estimator.0.to_owned(),
            truth: population.truth(),
            n: if (self.size - self.size.round()).abs() < 1e-6 { self.size.round() } else { self.size },
            ..Evaluation::default()
        };
        let spread: f64 = population.spread();
        if population.domain.is_empty() || !(row.truth + spread).is_finite() {
            let help: &str = "check that the domain has units, that a denominator is not zero, and that the values are not too large";
            return Err(Diagnostic::new(
                Code::Undefined,
                format!("the {} is undefined in this population", row.title()),
                help,
            ));
        }
        match by_formula(self.design, &self.procedure, population) {
            Some(Formula { variance, exact, omitted, bias }) => {
                let doubt: Option<Doubt> = Doubt::about_landing(variance, omitted);
                (row.variance, row.exact, row.bias) =
                    (Some(variance).filter(|_| !doubt.is_some_and(Doubt::withholds)), exact, bias);
                doubt
                    .filter(|_| self.request.replicates.is_none())
                    .into_iter()
                    .for_each(|doubt| doubt.warn(&format!("the {}", row.title()), self.context));
            }
            None if self.request.replicates.is_none() => self.context.warn(
                Code::DoubtfulVariance,
                format!("no formula gives the variance of the {}", row.title()),
                "add `reps=2000` to simulate it",
            ),
            None => {}
        }
        row.simulation = self
            .request
            .replicates
            .zip(self.seed)
            .map(|(replicates, seed)| self.simulate(population, replicates, seed))
            .transpose()?;
        // The spread is that of a mean, and says nothing of a quantile.
        let spread: f64 = if row.p.is_some() { f64::NAN } else { spread };
        let (units, finite) = (population.size as f64, |value: &f64| value.is_finite());
        let variance: Option<f64> = row.variance.or(row.simulation.as_ref().map(|simulation| simulation.variance));
        row.deff = variance
            .map(|variance| variance / (spread * (1.0 / row.n - 1.0 / units)))
            .filter(|deff| finite(deff) && *deff >= 0.0);
        row.srs_size = best_mse(&row).map(|mse| 1.0 / (mse / spread + 1.0 / units)).filter(finite);
        Ok(row)
    }

    fn simulate(&self, population: &Population<'_>, replicates: usize, seed: u64) -> Result<outcome::Simulation> {
        let (monitor, done): (&Monitor, AtomicUsize) = (&self.context.monitor, AtomicUsize::new(0));
        let proceed = |batch: usize| monitor.advance(done.fetch_add(batch, Ordering::Relaxed) + batch, replicates);
        let found: Simulation = simulate(self.design, &self.procedure, population, seed, replicates, proceed)
            .ok_or_else(Monitor::interrupted)?;
        if found.estimates < 2 {
            return Err(Diagnostic::new(
                Code::Undefined,
                "hardly any simulated sample has a unit in this domain",
                "widen the domain, or raise n",
            ));
        }
        if found.estimates < replicates || (1..found.estimates).contains(&found.variances) {
            let message: String = format!(
                "of {replicates} simulated samples, {} give an estimate and {} a variance; the figures are for those",
                found.estimates, found.variances
            );
            self.context.warn(
                Code::DoubtfulVariance,
                message,
                "raise n, so that no domain or stratum comes out with too few units",
            );
        }
        let ((mean_variance_estimate, mean_variance_estimate_se), (coverage, coverage_se)) =
            (found.mean_variance_estimate.unzip(), found.coverage.unzip());
        Ok(outcome::Simulation {
            reps: found.estimates,
            bias: found.bias.0,
            bias_se: found.bias.1,
            variance: found.variance.0,
            variance_se: found.variance.1,
            mse: found.mse.0,
            mse_se: found.mse.1,
            variance_method: coverage.map(|_| self.request.query.variance.name.to_owned()),
            mean_variance_estimate,
            mean_variance_estimate_se,
            coverage,
            coverage_se,
        })
    }
}

/// The mean square error from an exact formula, or else from the simulation, or else from an approximate one.
fn best_mse(row: &Evaluation) -> Option<f64> {
    let formula: Option<f64> = row.variance.map(|variance| variance + square(row.bias.unwrap_or(0.0)));
    formula.filter(|_| row.exact).or(row.simulation.as_ref().map(|simulation| simulation.mse)).or(formula)
}

/// The designs of each variable together, each with its efficiency relative to the first.
pub fn compare((): &(), designs: Vec<Arc<Vec<Evaluation>>>, _: &Context) -> Result<Vec<Evaluation>> {
    let mut rows: Vec<Evaluation> = Vec::new();
    for (place, first) in designs.iter().take(1).flat_map(|first| first.iter().enumerate()) {
        for row in designs.iter().filter_map(|design| design.get(place)) {
            let efficiency: Option<f64> = best_mse(first).zip(best_mse(row)).map(|(first, own)| first / own);
            rows.push(Evaluation { relative_efficiency: efficiency.filter(|ratio| ratio.is_finite()), ..row.clone() });
        }
    }
    Ok(rows)
}
