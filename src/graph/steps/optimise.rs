//! The last step of a stratification that ends in `optimal`, once the sample size is known.

use std::ops::Range;
use std::sync::Arc;

use super::allocate::{least_size, sample_sizes};
use super::precision::smallest_size;
use super::stratify::{Strata, cut_error};
use crate::check::typed::{Allocation, Size, Term};
use crate::diagnostic::{Code, Result};
use crate::frame::Column;
use crate::graph::{Context, out_of_order};
use crate::sampling::boundaries::Cut;
use crate::sampling::boundaries::optimal::{Limits, Optimum, Problem};
use crate::sampling::sorting::sort_by_value;

struct Optimiser<'a> {
    coarse: &'a Strata,
    term: &'a Term,
    cut: &'a Cut,
    /// For each parent: its strata so far, its units in `take all`, and its problem if it has other units.
    families: Vec<(Range<usize>, usize, Option<Problem>)>,
    context: &'a Context,
}

/// Without an allocation, a tenth of the population stands in for the sample size.
pub fn optimise(plan: &Option<Allocation>, coarse: Arc<Strata>, context: &Context) -> Result<Strata> {
    let optimiser: Optimiser<'_> = Optimiser::new(plan.as_ref(), &coarse, context)?;
    let population: usize = coarse.list.items.len();
    let guess = |family: &(Range<usize>, usize, Option<Problem>)| {
        (coarse.population(family.0.clone()) / 10).max(family.1 + 2 * optimiser.cut.strata() * family.0.len())
    };
    let guesses: Vec<usize> =
        optimiser.families.iter().map(|family| guess(family).min(coarse.population(family.0.clone()))).collect();
    let Some(plan) = plan else {
        context.warn(
            Code::Provisional,
            "the best boundaries depend on n, and these are for a tenth of the population",
            "add a `select`",
        );
        return optimiser.solve(&guesses);
    };
    if !matches!(plan.size, Size::Precision { .. }) {
        return optimiser.solve(&sample_sizes(plan, &coarse, &context.quiet())?);
    }
    // Boundaries for one unit fewer than the best so far are tried until they bring no gain.
    let mut best: Strata = optimiser.solve(&guesses)?;
    let mut size: usize = smallest_size(plan, &best).unwrap_or(population);
    while size > 1 {
        let strata: Strata = optimiser.solve(&[size - 1])?;
        match smallest_size(plan, &strata) {
            Ok(smaller) if smaller < size => (best, size) = (strata, smaller),
            _ => break,
        }
    }
    let last: Strata = optimiser.solve(&[size])?;
    Ok(if smallest_size(plan, &last).is_ok_and(|needed| needed == size) { last } else { Strata { gap: None, ..best } })
}

impl<'a> Optimiser<'a> {
    fn new(plan: Option<&Allocation>, coarse: &'a Strata, context: &'a Context) -> Result<Self> {
        let (term, cut): (&Term, &Cut) =
            coarse.terms.last().and_then(|term| Some((term, term.cut.as_ref()?))).ok_or_else(out_of_order)?;
        let column: Arc<Column> = coarse.values(&term.variable)?;
        let mut families: Vec<(Range<usize>, usize, Option<Problem>)> = Vec::new();
        for family in coarse.families() {
            let mut groups: Vec<Vec<f64>> = Vec::new();
            for h in family.clone().filter(|&h| !coarse.strata[h].certain) {
                let sorted: Vec<f64> = sort_by_value(&mut coarse.list.get(h).to_vec(), column.numbers());
                cut.boundaries(&sorted).map_err(|fault| {
                    cut_error(&fault, cut, &term.variable.name, &format!(" in {}", coarse.name(h))).at(term.span)
                })?;
                groups.push(sorted);
            }
            let least: usize = least_size(plan.and_then(|plan| plan.least), groups.len() * cut.strata());
            let limits: Limits =
                Limits { strata: cut.strata(), least, most: plan.and_then(|plan| plan.most).unwrap_or(usize::MAX) };
            let certain: usize = coarse.population(family.clone()) - groups.iter().map(Vec::len).sum::<usize>();
            families.push((
                family,
                certain,
                (!groups.is_empty()).then(|| Problem::new(groups.iter().map(Vec::as_slice), limits)),
            ));
        }
        Ok(Self { coarse, term, cut, families, context })
    }

    /// The strata for this sample size in each parent.
    fn solve(&self, sizes: &[usize]) -> Result<Strata> {
        let (mut ends, mut variance, mut bound): (Vec<Vec<usize>>, f64, f64) = (Vec::new(), 0.0, 0.0);
        for ((family, certain, problem), size) in self.families.iter().zip(sizes) {
            if let Some(found) =
                problem.as_ref().map(|problem| -> Optimum { problem.solve(size.saturating_sub(*certain).max(1)) })
            {
                (variance, bound) = (variance + found.variance, bound + found.bound);
                ends.extend(found.ends);
            }
            ends.resize(family.end, Vec::new());
        }
        let gap: Option<f64> =
            Some(if variance == bound { 0.0 } else { 1.0 - bound / variance }).filter(|_| variance.is_finite());
        Ok(Strata { gap, ..self.coarse.cut_at(self.term, self.cut, &ends, self.context)? })
    }
}
