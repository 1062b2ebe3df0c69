//! The variance that the stages of one phase add.
//!
//! Each stage's sampled units fall into independent blocks, mostly strata, and each block has a quadratic form. A later
//! stage's blocks count in proportion to the chance of reaching them.

use std::collections::BTreeSet;

use super::forms::Context;
use super::method::{Lonely, Recipe, VarianceError};
use super::shape::Shape;
use super::stage::{Place, StageBlocks};
use crate::sampling::design::Design;
use crate::sampling::sample::Sample;
use crate::sampling::sparse::Entry;

pub struct DesignVariance<'a> {
    pub sample: &'a Sample,
    pub(super) stages: Vec<StageBlocks<'a>>,
    /// Whether the first stage has lonely strata that get the mean variance of the others.
    pub(super) averages_lonely: bool,
}

impl<'a> DesignVariance<'a> {
    /// A sample that was drawn elsewhere has no `design`. If the phase counts as further stages of the phase before,
    /// `inherited` has the chance of reaching each of its first units. Otherwise it is empty.
    pub fn new(
        sample: &'a Sample,
        design: Option<&'a Design>,
        recipe: &Recipe,
        inherited: &[f64],
    ) -> Result<Self, VarianceError> {
        let mut stages: Vec<StageBlocks<'a>> = Vec::with_capacity(recipe.methods.len());
        let mut reach = vec![1.0];
        for (stage, &method) in recipe.methods.iter().enumerate().take(sample.stages.len()) {
            let context = Context {
                stage,
                method,
                lonely: if stage > 0 && recipe.lonely == Lonely::Average { Lonely::Collapse } else { recipe.lonely },
                may_fall_back: stage > 0 && !recipe.is_named,
                drawn: &sample.stages[stage],
                design: design.map(|design| &*design.stages[stage]),
                inherited: if stage == 0 { inherited } else { &[] },
            };
            stages.push(context.blocks(&mut reach)?);
        }
        let averages_lonely = recipe.lonely == Lonely::Average && stages.first().is_some_and(|first| first.has_lonely);
        Ok(Self { sample, stages, averages_lonely })
    }

    /// Gives each lonely stratum that has entries the mean variance of the other strata that have any. It is NaN if there
    /// is no such other stratum.
    pub(super) fn of_lonely_strata(&self, entries: &[Entry]) -> f64 {
        if !self.averages_lonely {
            return 0.0;
        }
        let (blocks, drawn) = (&self.stages[0], &self.sample.stages[0]);
        let totals: Vec<Entry> = drawn.unit_totals(entries);
        let strata: BTreeSet<usize> = totals.iter().map(|entry| drawn.stratum_of(entry.0 as usize)).collect();
        let units = strata.iter().map(|&stratum| &drawn.strata[stratum].units);
        let lonely: usize = units.filter(|units| units.len() == 1 && blocks.places[units.start] != Place::NONE).count();
        let mut shape = Shape::default();
        blocks.measure(totals, false, &mut shape);
        if lonely == 0 { 0.0 } else { shape.variance * lonely as f64 / (strata.len() - lonely) as f64 }
    }

    /// Adds to `shape` the variance that the stages from `first` on give to the sum of the entries.
    pub(super) fn measure(&self, first: usize, entries: &[Entry], shape: &mut Shape) {
        for (blocks, drawn) in self.stages.iter().zip(&self.sample.stages).skip(first) {
            blocks.measure(drawn.unit_totals(entries), false, shape);
        }
    }

    pub fn variance_from(&self, first: usize, entries: &[Entry]) -> f64 {
        let mut shape = Shape::default();
        self.measure(first, entries, &mut shape);
        shape.variance
    }

    /// What the finite-population corrections of the first so many stages take off an element's square.
    pub(super) fn fraction(&self, element: usize, stages: usize) -> f64 {
        let unit = |stage: usize| self.sample.stages[stage].unit_of_element[element] as usize;
        let inherited: f64 = self.stages[0].inherited.get(unit(0)).copied().unwrap_or(1.0);
        (0..stages.min(self.stages.len())).fold(inherited, |all, stage| all * self.stages[stage].fractions[unit(stage)])
    }

    /// It is an error if any of the elements lies in a lonely stratum for which no assumption was chosen.
    pub(super) fn refuse_lonely(&self, elements: &[u32]) -> Result<(), VarianceError> {
        for (stage, blocks) in self.stages.iter().enumerate() {
            let mut strata = BTreeSet::new();
            for &element in elements {
                let unit = self.sample.stages[stage].unit_of_element[element as usize] as usize;
                if let Ok(at) = blocks.refused.binary_search_by_key(&unit, |stratum| stratum.units.start) {
                    strata.insert(blocks.refused[at].index);
                }
            }
            if !strata.is_empty() {
                return Err(VarianceError::Lonely { stage, strata: strata.into_iter().collect() });
            }
        }
        Ok(())
    }

    pub(super) fn has_refused_strata(&self) -> bool {
        self.stages.iter().any(|stage| !stage.refused.is_empty())
    }

    /// Whether it compares units across strata, as the rules for lonely strata do.
    pub fn crosses_strata(&self) -> bool {
        self.stages.iter().any(|stage| stage.has_lonely)
    }

    /// The number of first-stage units less the number of their strata. Strata that were collapsed count as one.
    pub fn design_degrees(&self) -> usize {
        self.stages.first().map_or(0, |first| first.design_degrees)
    }
}
