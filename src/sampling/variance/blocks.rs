//! Dividing one stage's sample into independent blocks, and settling its lonely strata.

use std::ops::Range;

use super::spread::Spread;
use super::{Entry, Form, Lonely, Method, Pairwise, VarianceError};
use crate::sampling::design::StageDesign;
use crate::sampling::moments::square;
use crate::sampling::sample::{SampledStratum, StageSample};

/// The block of a unit that adds nothing to the variance.
const NO_BLOCK: u32 = u32::MAX;

struct Block {
    /// The probability of the units above it, as far as their variance was corrected for it.
    reach: f64,
    form: Box<dyn Form>,
}

pub struct StageBlocks {
    blocks: Vec<Block>,
    /// Each unit's block, and its place there.
    places: Vec<(u32, u32)>,
    /// Lonely units that are measured from the mean of all uncertain units, with their factors.
    centred: Vec<Entry>,
    uncertain_units: usize,
    pub degrees_of_freedom: usize,
    pub has_lonely: bool,
}

pub struct Context<'a> {
    pub stage: usize,
    pub method: Method,
    pub lonely: Lonely,
    pub drawn: &'a StageSample,
    pub design: Option<&'a StageDesign>,
}

impl Context<'_> {
    /// `reach` has a value for each unit of the stage before, and is left with one for each of this.
    pub fn blocks(&self, reach: &mut Vec<f64>) -> Result<StageBlocks, VarianceError> {
        let strata: &[SampledStratum] = &self.drawn.strata;
        let fractions: Vec<f64> = strata.iter().flat_map(|stratum| self.fractions(stratum)).collect();
        let is_random = |stratum: &&SampledStratum| {
            reach[stratum.parent] > 0.0 && fractions[stratum.units.clone()].iter().any(|&fraction| fraction < 1.0)
        };
        let random: Vec<&SampledStratum> = strata.iter().filter(is_random).collect();
        let lonely: Vec<usize> =
            random.iter().filter(|stratum| self.is_lonely(stratum)).map(|stratum| stratum.index).collect();
        if self.lonely == Lonely::Refuse && !lonely.is_empty() {
            return Err(VarianceError::Lonely { stage: self.stage, strata: lonely });
        }
        let mut result: StageBlocks = StageBlocks {
            blocks: Vec::new(),
            places: vec![(NO_BLOCK, 0); self.drawn.len()],
            centred: Vec::new(),
            has_lonely: !lonely.is_empty(),
            uncertain_units: random.iter().map(|stratum| stratum.units.len()).sum(),
            degrees_of_freedom: self.drawn.len() - strata.iter().filter(|stratum| !stratum.units.is_empty()).count(),
        };
        if let ([stratum], 1) = (&lonely[..], result.uncertain_units) {
            return Err(VarianceError::NoNeighbour { stage: self.stage, stratum: *stratum });
        }
        for members in self.partition(&random).into_iter().map(|range| &random[range]) {
            let units = members.iter().flat_map(|stratum| stratum.units.clone());
            let reach: f64 = members.iter().map(|stratum| reach[stratum.parent]).fold(0.0, f64::max);
            let form: Box<dyn Form> = match members {
                [stratum] if self.is_lonely(stratum) => {
                    if self.lonely == Lonely::Center {
                        result
                            .centred
                            .push((stratum.units.start as u32, reach * (1.0 - fractions[stratum.units.start])));
                    }
                    Box::new(Spread::new(vec![0.0]))
                }
                [stratum] => self.form(stratum, &fractions[stratum.units.clone()])?,
                _ => Box::new(Spread::new(units.clone().map(|unit| 1.0 - fractions[unit]).collect())),
            };
            result.degrees_of_freedom += members.len() - 1;
            units.zip(0..).for_each(|(unit, place)| result.places[unit] = (result.blocks.len() as u32, place));
            result.blocks.push(Block { reach, form });
        }
        // Measured from the common mean, a lonely unit is one more independent square.
        result.degrees_of_freedom +=
            result.centred.len().saturating_sub(usize::from(result.centred.len() == random.len()));
        *reach = strata
            .iter()
            .flat_map(|stratum| fractions[stratum.units.clone()].iter().map(|f| f * reach[stratum.parent]))
            .collect();
        Ok(result)
    }

    fn is_lonely(&self, stratum: &SampledStratum) -> bool {
        stratum.units.len() == 1
    }

    /// What the finite-population correction takes off for each unit.
    fn fractions(&self, stratum: &SampledStratum) -> impl Iterator<Item = f64> + use<> {
        std::iter::repeat_n(stratum.units.len() as f64 / stratum.population, stratum.units.len())
    }

    /// The strata of each block. Collapsing joins a lonely stratum to the next, or the last to the one before.
    fn partition(&self, strata: &[&SampledStratum]) -> Vec<Range<usize>> {
        let mut blocks: Vec<Range<usize>> = Vec::with_capacity(strata.len());
        let mut start: usize = 0;
        while start < strata.len() {
            let joins: bool = self.lonely == Lonely::Collapse && self.is_lonely(strata[start]);
            match blocks.last_mut() {
                Some(last) if joins && start + 1 == strata.len() => last.end += 1,
                _ => blocks.push(start..strata.len().min(start + 1 + usize::from(joins))),
            }
            start = blocks.last().map_or(strata.len(), |last| last.end);
        }
        blocks
    }

    fn form(&self, stratum: &SampledStratum, fractions: &[f64]) -> Result<Box<dyn Form>, VarianceError> {
        let kernel = self.design.and_then(|design| design.strata[stratum.index].sampler.sequential());
        Ok(match (self.method, kernel) {
            (_, Some(kernel)) if self.method == Method::Joint && !kernel.is_measurable() => {
                return Err(VarianceError::Unmeasurable { stage: self.stage, stratum: stratum.index });
            }
            (Method::Joint, Some(kernel)) => {
                let positions = self.drawn.positions[stratum.units.clone()].iter().map(|&position| position as usize);
                Box::new(Pairwise::new(kernel.links(positions).collect()))
            }
            _ => Box::new(Spread::new(fractions.iter().map(|fraction| 1.0 - fraction).collect())),
        })
    }
}

impl StageBlocks {
    /// This stage's part of the variance, from its units' totals in ascending order of unit.
    pub fn variance(&self, totals: &mut Vec<Entry>) -> f64 {
        let block_of = |entry: &Entry| self.places[entry.0 as usize].0;
        totals.retain(|entry| block_of(entry) != NO_BLOCK);
        let mut variance: f64 = self.centred_part(totals);
        for run in totals.chunk_by_mut(|a, b| block_of(a) == block_of(b)) {
            let block: &Block = &self.blocks[block_of(&run[0]) as usize];
            run.iter_mut().for_each(|entry| entry.0 = self.places[entry.0 as usize].1);
            variance += block.reach * block.form.sparse(run);
        }
        variance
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
