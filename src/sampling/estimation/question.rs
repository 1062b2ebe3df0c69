//! What is asked of a sample: a statistic of some variables, in each of some domains.

use std::borrow::Cow;

use super::proxy::Proxy;
use crate::sampling::groups::gather;
use crate::sampling::pipeline::State;
use crate::sampling::statistics::{KnownTotals, Median, Statistic, Units};

/// How far the design and the weighting tell a variable's values without a sample.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Known {
    No,
    /// The strata are cut from it, so it is no surprise if it is constant in one.
    Ordered,
    /// It is made of what the design or the weighting controls. It is known if it varies, and they explain all its spread.
    IfVarying,
    /// It is a constant, or follows from the unit's stratum, class or domain.
    Always,
}

#[derive(Clone, Copy)]
pub struct Question<'a> {
    pub statistic: &'a dyn Statistic,
    /// Each variable has a value for every element.
    pub variables: &'a [Vec<f64>],
    /// The variables whose medians in the whole population the statistic refers to. They are NaN for the elements outside it.
    pub populations: &'a [Vec<f64>],
    /// For each of the first variables, its place in [`State::values`] if a step has changed it.
    pub changed: &'a [Option<usize>],
    pub ignores_weights: bool,
    /// The book values, for Stringer's bound. Otherwise it is empty.
    pub books: &'a [f64],
    pub known: Known,
    /// What stands in for the frame's totals, if the estimator needs them and the sample is a second phase.
    pub first_phase: Option<&'a FirstPhaseTotals>,
    /// What the frame tells of the units' sizes, if the design leaves them skewed.
    pub proxy: Option<Proxy<'a>>,
    /// Whether the estimates keep their influences, which take as much memory as the sample for each figure.
    pub keeps_influences: bool,
}

#[derive(Clone, Copy)]
pub struct Domain<'a> {
    /// Its elements in the sample that carry weight, in ascending order.
    pub elements: &'a [u32],
    pub totals: KnownTotals,
    /// Whether the sample is known to hold all its units. It matters only if those in the sample are all certain.
    pub is_enumerated: bool,
}

/// The domain and the auxiliary value of each row of a first phase's table. A row in no domain has a number past the last.
pub struct FirstPhaseTotals {
    pub domains: Vec<u32>,
    pub auxiliary: Vec<f64>,
}

impl FirstPhaseTotals {
    /// The first phase's estimates for so many domains, in the sample or the replicate that has this state.
    pub fn estimated(&self, state: &State, count: usize) -> Vec<KnownTotals> {
        let mut totals = vec![KnownTotals { size: 0.0, auxiliary: 0.0 }; count];
        for first in state.first_phase.iter() {
            for (&row, weight) in first.sample.rows.iter().zip(&first.weights) {
                if let Some(domain) = totals.get_mut(self.domains[row as usize] as usize) {
                    domain.size += weight;
                    domain.auxiliary += weight * self.auxiliary[row as usize];
                }
            }
        }
        totals
    }
}

impl<'a> Question<'a> {
    pub fn new(statistic: &'a dyn Statistic, variables: &'a [Vec<f64>]) -> Self {
        let (ignores_weights, keeps_influences, known) = (false, false, Known::No);
        Self {
            statistic,
            variables,
            populations: &[],
            changed: &[],
            ignores_weights,
            books: &[],
            known,
            first_phase: None,
            proxy: None,
            keeps_influences,
        }
    }

    /// The figures of the first domain, then of the second and so on, with the weights and values of any state.
    pub(super) fn figures(&self, domains: &[Domain<'_>], state: &State) -> Vec<f64> {
        let known = self.first_phase.map(|first| first.estimated(state, domains.len()));
        let medians: Vec<Median> = self.medians(&state.weights);
        let mut figures: Vec<f64> = Vec::new();
        for (place, &domain) in domains.iter().enumerate() {
            let domain = Domain { totals: known.as_ref().map_or(domain.totals, |known| known[place]), ..domain };
            figures.extend(self.statistic.value(&self.units(domain, &state.weights, &state.values, &medians, false)));
        }
        figures
    }

    pub fn medians(&self, weights: &[f64]) -> Vec<Median> {
        self.populations.iter().map(|values| Median::new(values, (!self.ignores_weights).then_some(weights))).collect()
    }

    /// A domain's values are scattered, so they are fetched once for all the passes over them.
    pub fn units(
        &self,
        domain: Domain<'_>,
        weights: &'a [f64],
        changed: &'a [Vec<f64>],
        medians: &[Median],
        may_shift: bool,
    ) -> Units<'a> {
        let latest =
            |at: usize| self.changed.get(at).and_then(|&place| changed.get(place?)).unwrap_or(&self.variables[at]);
        let is_whole: bool = domain.elements.len() == weights.len();
        let fetch = |all: &'a [f64]| if is_whole { Cow::Borrowed(all) } else { gather(all, domain.elements).into() };
        Units {
            weights: if self.ignores_weights { vec![1.0; domain.elements.len()].into() } else { fetch(weights) },
            variables: (0..self.variables.len()).map(|at| fetch(latest(at))).collect(),
            known: domain.totals,
            medians: medians.iter().map(|median| median.bracket).collect(),
            may_shift: may_shift && is_whole,
        }
    }
}
