//! Dividing one stage's sample into independent blocks, and settling its lonely strata.

use super::forms::{Group, units};
use super::replicates::Cohort;
use super::{Entry, Form, Lonely, Method, VarianceError};
use crate::sampling::design::{Coordination, Joint, StageDesign};
use crate::sampling::groups::Groups;
use crate::sampling::moments::square;
use crate::sampling::sample::{SampledStratum, StageSample};

/// The block of a unit that adds nothing to the variance.
const NO_BLOCK: u32 = u32::MAX;

struct Block<'a> {
    /// The probability of the units above it, as far as their variance was corrected for it.
    reach: f64,
    form: Box<dyn Form + 'a>,
}

#[derive(Default)]
pub struct StageBlocks<'a> {
    blocks: Vec<Block<'a>>,
    /// Each unit's block, and its place there.
    places: Vec<(u32, u32)>,
    /// Lonely units that are measured from the mean of all uncertain units, with their factors.
    centred: Vec<Entry>,
    uncertain_units: usize,
    fractions: Vec<f64>,
    pub degrees_of_freedom: usize,
    pub has_lonely: bool,
    pub has_joints: bool,
}

pub struct Context<'a> {
    pub stage: usize,
    pub method: Method,
    pub lonely: Lonely,
    pub drawn: &'a StageSample,
    pub design: Option<&'a StageDesign>,
}

impl<'a> Context<'a> {
    /// `reach` has a value for each unit of the stage before, and is left with one for each of this.
    pub fn blocks(&self, reach: &mut Vec<f64>) -> Result<StageBlocks<'a>, VarianceError> {
        let (strata, fractions): (&[SampledStratum], Vec<f64>) = (&self.drawn.strata, self.fractions());
        let is_random = |stratum: &&SampledStratum| {
            reach[stratum.parent] > 0.0 && fractions[stratum.units.clone()].iter().any(|&fraction| fraction < 1.0)
        };
        let random: Vec<&SampledStratum> = strata.iter().filter(is_random).collect();
        let mut result: StageBlocks<'a> = self.settle_lonely(&random, reach, &fractions)?;
        // First-stage units less strata: a stratum that is taken whole counts like any other.
        let is_certain = |stratum: &&SampledStratum| !stratum.units.is_empty() && !is_random(stratum);
        let mut constraints: usize = strata.iter().filter(is_certain).count();
        let groups: Vec<Group<'_>> = self.partition(&random);
        for run in groups.chunk_by(|a, b| {
            a[0].parent == b[0].parent && self.joint(a).zip(self.joint(b)).is_some_and(|(a, b)| std::ptr::eq(a, b))
        }) {
            let is_one_unit = |group: &Group<'_>| matches!(group, [stratum] if self.is_lonely(stratum));
            let (form, used): (Box<dyn Form + 'a>, usize) = match self
                .joint(run[0])
                .filter(|_| !run.iter().all(is_one_unit))
            {
                Some(joint) => self.joint_form(joint, run, &fractions)?,
                None if is_one_unit(&run[0]) => (Box::new(super::spread::Spread::new(vec![0.0; run.len()])), run.len()),
                None => (self.own_form(run[0], &fractions)?, 1),
            };
            result.has_joints |= self.joint(run[0]).is_some();
            constraints += used;
            units(run).zip(0..).for_each(|(unit, place)| result.places[unit] = (result.blocks.len() as u32, place));
            result
                .blocks
                .push(Block { reach: run[0].iter().map(|stratum| reach[stratum.parent]).fold(0.0, f64::max), form });
        }
        // Measured from the common mean, a lonely unit is one more independent square.
        let regained: usize = result.centred.len().saturating_sub(usize::from(result.centred.len() == random.len()));
        result.degrees_of_freedom = self.drawn.len() - constraints + regained;
        *reach = strata
            .iter()
            .flat_map(|stratum| {
                fractions[stratum.units.clone()].iter().map(|fraction| fraction * reach[stratum.parent])
            })
            .collect();
        Ok(StageBlocks { fractions, ..result })
    }

    /// The blocks before any is added; an error if lonely strata leave no variance to estimate.
    fn settle_lonely(
        &self,
        random: &[&SampledStratum],
        reach: &[f64],
        fractions: &[f64],
    ) -> Result<StageBlocks<'a>, VarianceError> {
        let lonely: Vec<&SampledStratum> = random.iter().copied().filter(|stratum| self.is_lonely(stratum)).collect();
        let uncertain_units: usize = random.iter().map(|stratum| stratum.units.len()).sum();
        let leaves_nothing: bool =
            uncertain_units == 1 || (self.lonely == Lonely::Certainty && lonely.len() == random.len());
        match lonely.first() {
            Some(_) if self.lonely == Lonely::Refuse => Err(VarianceError::Lonely {
                stage: self.stage,
                strata: lonely.iter().map(|stratum| stratum.index).collect(),
            }),
            Some(first) if leaves_nothing && self.stage == 0 => {
                Err(VarianceError::NoNeighbour { stage: self.stage, stratum: first.index })
            }
            _ => {
                let factor = |stratum: &&SampledStratum| {
                    (stratum.units.start as u32, reach[stratum.parent] * (1.0 - fractions[stratum.units.start]))
                };
                let centred: Vec<Entry> = lonely.iter().filter(|_| self.lonely == Lonely::Center).map(factor).collect();
                Ok(StageBlocks {
                    places: vec![(NO_BLOCK, 0); self.drawn.len()],
                    centred,
                    uncertain_units,
                    has_lonely: !lonely.is_empty(),
                    ..StageBlocks::default()
                })
            }
        }
    }

    /// The joint that drew all of a group, if the method takes account of it.
    fn joint(&self, group: Group<'_>) -> Option<&'a Joint> {
        let design: &'a StageDesign =
            self.design.filter(|_| matches!(self.method, Method::Joint | Method::DevilleTille))?;
        design.joint(group[0].index).filter(|joint| {
            group.iter().all(|stratum| joint.strata.contains(&stratum.index) && stratum.parent == group[0].parent)
        })
    }

    /// Poisson sampling needs no second unit, and the cells of a two-way table are meant to have one or none.
    fn is_lonely(&self, stratum: &SampledStratum) -> bool {
        stratum.units.len() == 1
            && self.method != Method::Independent
            && !self.joint(&[stratum]).is_some_and(|joint| matches!(joint.method, Coordination::TwoWay(_)))
    }

    /// What the finite-population correction takes off for each unit.
    fn fractions(&self) -> Vec<f64> {
        let is_census = |stratum: &SampledStratum| self.design.is_some_and(|design| design.is_census(stratum.index));
        let fraction = |stratum: &SampledStratum| match self.method {
            Method::Taylor => stratum.units.len() as f64 / stratum.population,
            _ => f64::from(is_census(stratum)),
        };
        match self.method {
            Method::Taylor | Method::WithReplacement => self
                .drawn
                .strata
                .iter()
                .flat_map(|stratum| std::iter::repeat_n(fraction(stratum), stratum.units.len()))
                .collect(),
            _ => self.drawn.probabilities.clone(),
        }
    }

    /// Collapsing joins a lonely stratum to the next, or the last to the one before.
    fn partition<'s>(&self, strata: &'s [&'s SampledStratum]) -> Vec<Group<'s>> {
        let joins = |at: usize| {
            self.lonely == Lonely::Collapse && strata.get(at).is_some_and(|stratum| self.is_lonely(stratum))
        };
        let (mut groups, mut start): (Vec<Group<'s>>, usize) = (Vec::with_capacity(strata.len()), 0);
        while start < strata.len() {
            let end: usize = strata.len().min(start + 1 + usize::from(joins(start)));
            let end: usize = end + usize::from(end + 1 == strata.len() && joins(end));
            groups.push(&strata[start..end]);
            start = end;
        }
        groups
    }
}

impl StageBlocks<'_> {
    /// This stage's part of the variance, from its units' totals in ascending order of unit.
    pub fn variance(&self, totals: &mut Vec<Entry>) -> f64 {
        totals.retain(|entry| self.places[entry.0 as usize].0 != NO_BLOCK);
        self.centred_part(totals) + self.sum(totals, |form, entries| form.variance(entries))
    }

    pub fn omitted(&self, totals: &mut Vec<Entry>) -> f64 {
        totals.retain(|entry| self.places[entry.0 as usize].0 != NO_BLOCK);
        self.sum(totals, |form, entries| form.omitted(entries))
    }

    pub fn cohorts(&self, stage: usize) -> Vec<Cohort> {
        let counted = (0..self.places.len() as u32).filter(|&unit| self.places[unit as usize].0 != NO_BLOCK);
        let members: Groups = Groups::by_code(counted, self.blocks.len(), |unit| self.places[unit as usize].0);
        let cohort = |(units, block): (&[u32], &Block<'_>)| {
            let shares: Vec<f64> =
                units.iter().map(|&unit| block.reach * (1.0 - self.fractions[unit as usize])).collect();
            Cohort { stage, units: units.to_vec(), reach: block.reach, shares }
        };
        members.iter().zip(&self.blocks).filter(|(units, _)| units.len() > 1).map(cohort).collect()
    }

    fn sum(&self, totals: &mut [Entry], part: impl Fn(&dyn Form, &[Entry]) -> f64) -> f64 {
        let block_of = |entry: &Entry| self.places[entry.0 as usize].0;
        let of_run = |run: &mut [Entry]| {
            let block: &Block<'_> = &self.blocks[block_of(&run[0]) as usize];
            run.iter_mut().for_each(|entry| entry.0 = self.places[entry.0 as usize].1);
            block.reach * part(&*block.form, run)
        };
        totals.chunk_by_mut(|a, b| block_of(a) == block_of(b)).map(of_run).fold(0.0, |sum, part| sum + part)
    }

    fn centred_part(&self, totals: &[Entry]) -> f64 {
        if self.centred.is_empty() {
            return 0.0;
        }
        let mean: f64 = totals.iter().map(|entry| entry.1).sum::<f64>() / self.uncertain_units as f64;
        let value = |unit: u32| totals.binary_search_by_key(&unit, |entry| entry.0).map_or(0.0, |at| totals[at].1);
        self.centred.iter().map(|&(unit, factor)| factor * square(value(unit) - mean)).sum()
    }
}
