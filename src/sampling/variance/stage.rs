//! One stage's sample in independent blocks, and its part of a variance.

use super::products::Bilinear;
use super::shape::{Part, Shape, Sums, skewness_noise, skewness_of};
use super::{Entry, Form};
use crate::sampling::groups::Groups;
use crate::sampling::moments::square;
use crate::sampling::sample::{SampledStratum, StageSample};
use crate::sampling::sparse::{merged, run_totals};

pub struct Block<'a> {
    /// The probability of the units above it, as far as their variance was corrected for it.
    pub reach: f64,
    pub form: Box<dyn Form + 'a>,
    /// The number of its units.
    pub size: usize,
    /// The sample sizes that the design fixes within it.
    pub constraints: usize,
}

impl Block<'_> {
    /// Whether chance enters here first: every unit above it is certain.
    pub fn is_source(&self) -> bool {
        self.reach == 1.0
    }

    pub fn degrees(&self) -> usize {
        self.size.saturating_sub(self.constraints)
    }
}

/// Units that are measured from one mean: mostly a stratum.
pub struct Centre {
    pub size: usize,
    /// The sum of their finite-population corrections.
    pub corrections: f64,
}

/// Where a unit stands.
#[derive(Clone, Copy, PartialEq)]
pub struct Place {
    pub block: u32,
    /// Within its block.
    pub place: u32,
    pub centre: u32,
}

impl Place {
    /// That of a unit which adds nothing to the variance.
    pub const NONE: Self = Self { block: u32::MAX, place: 0, centre: 0 };
}

#[derive(Default)]
pub struct StageBlocks<'a> {
    pub blocks: Vec<Block<'a>>,
    pub centres: Vec<Centre>,
    /// By unit.
    pub places: Vec<Place>,
    pub fractions: Vec<f64>,
    /// The chance that an earlier phase gives to each unit. It is empty if that does not count.
    pub inherited: Vec<f64>,
    /// Whether units are measured from their stratum's mean. In Poisson sampling they are measured from zero.
    pub is_centred: bool,
    /// Lonely units that are measured from the mean of all uncertain units, with their factors.
    pub centred: Vec<Entry>,
    pub is_all_centred: bool,
    /// Lonely strata for which no assumption was chosen. They stop only an estimate that they bear on.
    pub refused: Vec<SampledStratum>,
    pub uncertain_units: usize,
    pub design_degrees: usize,
    pub has_lonely: bool,
    pub has_joints: bool,
    pub has_sources: bool,
    /// Whether a unit can be drawn more than once.
    pub replaces: bool,
}

impl StageBlocks<'_> {
    /// Where a unit stands, if chance enters there first.
    #[inline]
    pub fn source(&self, unit: u32) -> Option<Place> {
        let place: Place = self.places[unit as usize];
        self.blocks.get(place.block as usize).is_some_and(Block::is_source).then_some(place)
    }

    /// The stage's variance as a sum of products. It has that form if each block is a sum of squares and none is lonely.
    pub fn squares(&self, drawn: &StageSample) -> Option<StageSquares> {
        if self.has_joints || !self.centred.is_empty() {
            return None;
        }
        let (mut factors, mut sums) = (vec![(u32::MAX, 0.0); self.places.len()], vec![0.0; self.blocks.len()]);
        for (unit, place) in self.places.iter().enumerate().filter(|unit| *unit.1 != Place::NONE) {
            let Block { reach, form, size, .. } = &self.blocks[place.block as usize];
            let count = *size as f64;
            let widening: f64 = if self.is_centred { count / (count - 1.0).max(1.0) } else { 1.0 };
            factors[unit] = (place.block, reach * widening * form.squares()?[place.place as usize]);
            sums[place.block as usize] += factors[unit].1;
        }
        let sizes = self.blocks.iter().filter(|_| self.is_centred).map(|block| block.size as f64).collect();
        Some(StageSquares { unit_of_element: drawn.unit_of_element.clone(), factors, sizes, sums })
    }

    /// Adds this stage's part of the variance, from its units' totals in ascending order of unit. `has_others` says that
    /// the units that are not listed have small totals too, and so lend their degrees of freedom.
    pub fn measure(&self, mut totals: Vec<Entry>, has_others: bool, shape: &mut Shape) {
        totals.retain(|entry| self.places[entry.0 as usize] != Place::NONE);
        if !self.centred.is_empty() {
            shape.add(self.centred_part(&totals));
        }
        let block_of = |entry: &Entry| self.places[entry.0 as usize].block;
        for run in totals.chunk_by_mut(|a, b| block_of(a) == block_of(b)) {
            let block = &self.blocks[block_of(&run[0]) as usize];
            let plain = self.sums(run);
            for entry in run.iter_mut() {
                entry.0 = self.places[entry.0 as usize].place;
            }
            let variance: f64 = block.form.variance(run);
            if let Some(trend) = block.form.trend(run, variance) {
                shape.trend.add(trend, block.reach);
            }
            // Where the order or the balance explains most of the spread, the rest has a shape of its own.
            let is_explained = variance < 0.5 * plain.squares && 2 * run.len() > block.size;
            let unexplained: Option<f64> = if is_explained { block.form.skewness(run) } else { None };
            // A curve at the end of the list gives the rest the opposite sign, but the long tail is where the values have it.
            let is_plainly_skewed: bool = plain.skewness().abs() > 2.0 * skewness_noise(block.size);
            let signed = |skewness: f64| if is_plainly_skewed { skewness.copysign(plain.skewness()) } else { skewness };
            shape.add(Part {
                variance: block.reach * variance,
                skewness: unexplained.map_or_else(|| plain.skewness(), signed),
                units: block.size,
                degrees: if has_others { block.degrees() } else { block.degrees().min(run.len()) },
            });
            if self.has_joints {
                shape.omitted += block.reach * block.form.omitted(run);
            }
        }
    }

    /// The sums of powers of the units' deviations from their centres. Those that are not listed are zero.
    fn sums(&self, totals: &[Entry]) -> Sums {
        let centre_of = |entry: &Entry| self.places[entry.0 as usize].centre;
        let mut all = Sums::default();
        for run in totals.chunk_by(|a, b| centre_of(a) == centre_of(b)) {
            let centre = &self.centres[centre_of(&run[0]) as usize];
            let mean =
                if self.is_centred { run.iter().map(|entry| entry.1).sum::<f64>() / centre.size as f64 } else { 0.0 };
            let mut sums = Sums::default();
            let mut unlisted: f64 = centre.corrections;
            for &(unit, value) in run {
                let correction = (1.0 - self.fractions[unit as usize]).max(0.0);
                sums.add(correction.sqrt() * (value - mean), 1.0);
                unlisted -= correction;
            }
            let zeros = (centre.size - run.len()) as f64;
            if zeros > 0.0 {
                sums.add(-mean * (unlisted.max(0.0) / zeros).sqrt(), zeros);
            }
            all.join(if self.is_centred { sums.unbiased(centre.size) } else { sums });
        }
        all
    }

    fn centred_part(&self, totals: &[Entry]) -> Part {
        let mean = totals.iter().map(|entry| entry.1).sum::<f64>() / self.uncertain_units as f64;
        let value = |unit: u32| totals.binary_search_by_key(&unit, |entry| entry.0).map_or(0.0, |at| totals[at].1);
        Part {
            variance: self.centred.iter().map(|&(unit, factor)| factor * square(value(unit) - mean)).sum(),
            skewness: skewness_of(self.centred.iter().map(|&(unit, factor)| factor.sqrt() * (value(unit) - mean))),
            units: self.centred.len(),
            degrees: self.centred.len(),
        }
    }

    /// The units that are resampled together, for this stage of this phase.
    pub fn cohorts(&self, phase: usize, stage: usize) -> Vec<Cohort> {
        let counted = (0..self.places.len() as u32).filter(|&unit| self.places[unit as usize] != Place::NONE);
        let members = Groups::by_code(counted, self.blocks.len(), |unit| self.places[unit as usize].block);
        let is_centred: bool = self.is_centred;
        let mut cohorts: Vec<Cohort> = Vec::new();
        for (units, &Block { reach, .. }) in members.iter().zip(&self.blocks) {
            let share = |&unit: &u32| {
                self.inherited.get(unit as usize).unwrap_or(&reach) * (1.0 - self.fractions[unit as usize])
            };
            if units.len() > usize::from(is_centred) {
                let shares: Vec<f64> = units.iter().map(share).collect();
                cohorts.push(Cohort { phase, stage, units: units.to_vec(), reach, shares, is_centred });
            }
        }
        cohorts
    }
}

/// A stage's variance Σ f (t − t̄)², where t is a unit's total and t̄ the mean of its block.
pub struct StageSquares {
    unit_of_element: Vec<u32>,
    /// The block and the factor f of each unit.
    factors: Vec<Entry>,
    /// The number of units in each block. It is empty if the units are measured from zero.
    sizes: Vec<f64>,
    /// The sum of the factors in each block.
    sums: Vec<f64>,
}

/// The features are one for each unit, which on the first side is its total, and then two for each block.
impl Bilinear for StageSquares {
    fn features(&self, side: usize, entries: &[Entry]) -> Vec<Entry> {
        let mut totals = merged(run_totals(entries, &self.unit_of_element, self.factors.len()));
        let mut of_blocks: Vec<Entry> = Vec::new();
        for run in totals.chunk_by_mut(|a, b| self.factors[a.0 as usize].0 == self.factors[b.0 as usize].0) {
            let (block, mut plain, mut weighted) = (self.factors[run[0].0 as usize].0 as usize, 0.0, 0.0);
            for (unit, total) in run {
                let term: f64 = self.factors[*unit as usize].1 * *total;
                (plain, weighted) = (plain + *total, weighted + term);
                *total = if side == 0 { *total } else { term };
            }
            if let Some(mean) = self.sizes.get(block).map(|size| plain / size) {
                let values = if side == 0 { [mean, weighted] } else { [self.sums[block] * mean - weighted, -mean] };
                of_blocks.extend(((self.factors.len() + 2 * block) as u32..).zip(values));
            }
        }
        totals.extend(merged(of_blocks));
        totals
    }
}

/// The units of one stage that are resampled together.
pub struct Cohort {
    pub phase: usize,
    pub stage: usize,
    pub units: Vec<u32>,
    /// The chance of reaching them, as far as the stages above were corrected for it.
    pub reach: f64,
    /// For each unit, that chance times one less its sampling fraction.
    pub shares: Vec<f64>,
    /// Whether their number is fixed, so that the others make up for a unit that is left out.
    pub is_centred: bool,
}

impl Cohort {
    /// The share by which a jackknife raises the weights of the units that it keeps.
    pub fn raise(&self) -> f64 {
        if self.is_centred { (self.units.len() as f64 - 1.0).recip() } else { 0.0 }
    }
}
