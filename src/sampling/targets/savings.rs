//! What it would save to ask a little less of one target.

use super::allocation::Allocation;
use super::cheapest::{Effort, cheapest};
use super::parts::{Part, split};
use super::problem::{Problem, Solution};
use crate::parallel;

/// A relaxed target allows this many times its standard error.
pub const RELAXED: f64 = 1.1;
/// The relaxed problems are solved afresh only if they have at most this many terms in all.
const AFRESH: usize = 300_000;
/// A part with at most this many strata is solved exactly, for every target.
const SMALL: usize = 12;
/// Where trying to give up units would take more steps than this, it is only tried for targets that have a price.
const TRIMMED: usize = 100_000_000;

/// For each constraint, the saving that is found if its goal is relaxed and the other goals stay.
pub fn savings(problem: &Problem, solution: &Solution) -> Vec<f64> {
    let parts: Vec<Part> = split(problem);
    let priced = |part: &Part| part.constraints.iter().filter(|&&place| solution.prices[place] > 0.0).count();
    let work: usize =
        parts.iter().map(|part| priced(part).saturating_mul(part.problem.size())).fold(0, usize::saturating_add);
    let of_part = |part: &Part| {
        let sizes: Vec<usize> = part.strata.iter().map(|&h| solution.sizes[h]).collect();
        let prices: Vec<f64> = part.constraints.iter().map(|&place| solution.prices[place]).collect();
        in_part(&part.problem, sizes, &prices, work <= AFRESH)
    };
    let found: Vec<Vec<f64>> = parallel::map_items(&parts, &of_part);
    let mut savings: Vec<f64> = vec![0.0; problem.constraints.len()];
    for (part, part_savings) in parts.iter().zip(found) {
        for (&place, saving) in part.constraints.iter().zip(part_savings) {
            savings[place] = saving;
        }
    }
    savings
}

fn in_part(problem: &Problem, sizes: Vec<usize>, prices: &[f64], is_afresh: bool) -> Vec<f64> {
    let weights: Vec<f64> = problem.weights(prices);
    let mut allocation = Allocation::new(problem, sizes.clone());
    let cost: f64 = problem.cost(&sizes);
    let row: usize = problem.size() / problem.strata.len();
    let mut savings: Vec<f64> = vec![0.0; prices.len()];
    for (place, constraint) in problem.constraints.iter().enumerate() {
        if prices[place] == 0.0 && problem.size().saturating_mul(row) > TRIMMED {
            continue;
        }
        let strata = constraint.terms.iter().map(|term| term.place);
        allocation.trim(strata.clone(), &weights, |other| if other == place { RELAXED * RELAXED } else { 1.0 });
        for h in strata {
            if allocation.sizes[h] != sizes[h] {
                savings[place] += (sizes[h] - allocation.sizes[h]) as f64 * problem.strata[h].cost;
                allocation.resize(h, sizes[h]);
            }
        }
        let is_small: bool = problem.strata.len() <= SMALL && prices.len() <= 2 * SMALL;
        if is_afresh && (is_small || prices[place] > 0.0 || savings[place] > 0.0) {
            let mut relaxed = problem.clone();
            relaxed.constraints[place].goal *= RELAXED * RELAXED;
            let effort = if is_small { Effort::Exact } else { Effort::Quick };
            savings[place] = savings[place].max(cost - problem.cost(&cheapest(&relaxed, effort).sizes));
        }
    }
    savings
}
