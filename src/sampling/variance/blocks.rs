//! Dividing one stage's sample into independent blocks, and settling its lonely strata.

use super::forms::{Context, Group, units};
use super::spread::Spread;
use super::stage::{Block, Centre, Place, StageBlocks};
use super::{Entry, Form, Lonely, Method, VarianceError};
use crate::sampling::design::{Coordination, Joint, StageDesign};
use crate::sampling::sample::SampledStratum;

impl<'a> Context<'a, '_> {
    /// The chance of reaching a stratum, from that of each unit of the stage before.
    fn reach_of(&self, stratum: &SampledStratum, above: &[f64]) -> f64 {
        let inherited: Option<&[f64]> = self.inherited.get(stratum.units.clone()).filter(|units| !units.is_empty());
        above[stratum.parent] * inherited.map_or(1.0, |units| units.iter().sum::<f64>() / units.len() as f64)
    }

    /// `reach` has a value for each unit of the stage before, and is left with one for each of this.
    pub fn blocks(&self, reach: &mut Vec<f64>) -> Result<StageBlocks<'a>, VarianceError> {
        let (strata, fractions): (&[SampledStratum], Vec<f64>) = (&self.drawn.strata, self.fractions());
        let is_random = |stratum: &&SampledStratum| {
            self.reach_of(stratum, reach) > 0.0
                && fractions[stratum.units.clone()].iter().any(|&fraction| fraction < 1.0)
        };
        let random: Vec<&SampledStratum> = strata.iter().filter(is_random).collect();
        // One unit from each of several drawn ones, as one adult from a household, is a design and no accident. The
        // stages above show most of its variance, and collapsing errs on the safe side for the rest.
        let is_one_each = random.iter().all(|stratum| self.is_lonely(stratum));
        if self.lonely == Lonely::Refuse
            && is_one_each
            && random.iter().any(|stratum| self.reach_of(stratum, reach) < 1.0)
        {
            return Self { lonely: Lonely::Collapse, ..*self }.blocks(reach);
        }
        let mut result: StageBlocks<'a> = self.settle_lonely(&random, reach, &fractions)?;
        let mut constraints: usize = self.certain_strata(|stratum| !is_random(&stratum));
        let groups: Vec<Group<'_>> = self.partition(&random);
        for run in groups.chunk_by(|a, b| {
            a[0].parent == b[0].parent && self.joint(a).zip(self.joint(b)).is_some_and(|(a, b)| std::ptr::eq(a, b))
        }) {
            let reach = run[0].iter().map(|stratum| self.reach_of(stratum, reach)).fold(0.0, f64::max);
            let block = self.block(run, reach, &fractions)?;
            constraints += block.constraints;
            self.add(block, run, &fractions, &mut result);
        }
        // Measured from the common mean, a lonely unit is one more independent square.
        result.is_all_centred = result.centred.len() == random.len();
        let regained = result.centred.len().saturating_sub(usize::from(result.is_all_centred));
        result.design_degrees = self.drawn.len() - constraints + regained;
        let above = std::mem::replace(reach, Vec::with_capacity(fractions.len()));
        for stratum in strata {
            let inherited = |unit: usize| self.inherited.get(unit).copied().unwrap_or(1.0);
            reach.extend(stratum.units.clone().map(|unit| fractions[unit] * above[stratum.parent] * inherited(unit)));
        }
        let inherited: Vec<f64> = self.inherited.to_vec();
        Ok(StageBlocks { fractions, inherited, replaces: self.method == Method::Hits, ..result })
    }

    /// The strata that are taken whole. The certain part of a stratum that was drawn elsewhere is none of its own.
    fn certain_strata(&self, is_certain: impl Fn(&SampledStratum) -> bool) -> usize {
        let mut count: usize = 0;
        let mut previous: Option<usize> = None;
        for stratum in &self.drawn.strata {
            let is_part = self.design.is_none() && previous == Some(stratum.index);
            count += usize::from(!stratum.units.is_empty() && !is_part && is_certain(stratum));
            previous = Some(stratum.index);
        }
        count
    }

    /// The block of one group, or of several that were drawn together.
    fn block(&self, run: &[Group<'_>], reach: f64, fractions: &[f64]) -> Result<Block<'a>, VarianceError> {
        let size: usize = units(run).count();
        let block = |form: Box<dyn Form + 'a>, constraints: usize| Block { reach, form, size, constraints };
        let is_one_unit = |group: &Group<'_>| matches!(group, [stratum] if self.is_lonely(stratum));
        if run.iter().all(is_one_unit) {
            return Ok(block(Box::new(Spread::new(vec![0.0; run.len()])), run.len()));
        }
        let corrections = || units(run).map(|unit| 1.0 - fractions[unit]).collect::<Vec<f64>>();
        let found = match self.joint(run[0]) {
            Some(joint) => self.joint_form(joint, run, corrections()).map(|(form, used)| block(form, used)),
            None => self.separate_form(run[0], corrections()).map(|form| block(form, 1)),
        };
        if found.is_err() && self.may_fall_back { Ok(block(Box::new(Spread::new(corrections())), 1)) } else { found }
    }

    fn add(&self, block: Block<'a>, run: &[Group<'_>], fractions: &[f64], result: &mut StageBlocks<'a>) {
        let joint = self.joint(run[0]);
        result.has_joints |= joint.is_some();
        // The cells of a two-way table are too small to have means of their own.
        let is_two_way = joint.is_some_and(|joint| matches!(joint.method, Coordination::TwoWay(_)));
        let mut place: u32 = 0;
        for groups in run.chunks(if is_two_way { run.len() } else { 1 }) {
            let mut centre = Centre { size: 0, corrections: 0.0 };
            for unit in units(groups) {
                result.places[unit] =
                    Place { block: result.blocks.len() as u32, place, centre: result.centres.len() as u32 };
                place += 1;
                centre.size += 1;
                centre.corrections += 1.0 - fractions[unit];
            }
            result.centres.push(centre);
        }
        result.has_sources |= block.is_source();
        result.blocks.push(block);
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
        let leaves_nothing = uncertain_units == 1
            || (matches!(self.lonely, Lonely::Certainty | Lonely::Average) && lonely.len() == random.len());
        let is_hopeless = leaves_nothing && self.stage == 0 && self.lonely != Lonely::Refuse;
        if is_hopeless && let Some(first) = lonely.first() {
            return Err(VarianceError::NoNeighbour { stage: self.stage, stratum: first.index });
        }
        let factor = |stratum: &&SampledStratum| {
            (stratum.units.start as u32, self.reach_of(stratum, reach) * (1.0 - fractions[stratum.units.start]))
        };
        let centred: Vec<Entry> = lonely.iter().filter(|_| self.lonely == Lonely::Center).map(factor).collect();
        let refused = lonely.iter().filter(|_| self.lonely == Lonely::Refuse);
        Ok(StageBlocks {
            places: vec![Place::NONE; self.drawn.len()],
            centred,
            refused: refused.map(|&stratum| stratum.clone()).collect(),
            uncertain_units,
            has_lonely: !lonely.is_empty(),
            is_centred: self.method != Method::Independent,
            ..StageBlocks::default()
        })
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
        let is_census = |stratum: &SampledStratum| match self.design {
            Some(design) => design.is_census(stratum.index),
            None => stratum.units.len() as f64 == stratum.population,
        };
        let fraction = |stratum: &SampledStratum| match self.method {
            Method::Taylor => stratum.units.len() as f64 / stratum.population,
            _ => f64::from(is_census(stratum)),
        };
        let of_units = |stratum: &SampledStratum| std::iter::repeat_n(fraction(stratum), stratum.units.len());
        match self.method {
            Method::Taylor | Method::WithReplacement | Method::Hits => {
                self.drawn.strata.iter().flat_map(of_units).collect()
            }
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
            let end = strata.len().min(start + 1 + usize::from(joins(start)));
            let end = end + usize::from(end + 1 == strata.len() && joins(end));
            groups.push(&strata[start..end]);
            start = end;
        }
        groups
    }
}
