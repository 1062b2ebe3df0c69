//! Replicate weights: the stratified jackknife, the rescaled bootstrap of Rao and Wu (1988), balanced half-samples
//! (McCarthy 1969) with Fay's factor (Judkins 1990), and those that come with a sample.
//!
//! In the first two a later stage has its own replicates, or its own factors (Beaumont and Émond 2022), in proportion to
//! the finite-population correction above it. For a total, both give the usual multi-stage variance.

use std::borrow::Cow;

use super::hadamard::Hadamard;
use super::{Estimator, VarianceError};
use crate::sampling::moments::{square, sum};
use crate::sampling::random::{Draw, Random, StreamKey};
use crate::sampling::sample::Sample;

const SHORT_BOOTSTRAP: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Replication {
    Jackknife,
    Bootstrap(usize),
    /// With Fay's factor, which the unit that is left out keeps.
    Balanced(f64),
    Given,
}

impl Replication {
    /// The bootstrap of a plan that names no number of replicates.
    pub const BOOTSTRAP: Self = Self::Bootstrap(500);
}

/// Where given replicates are held.
pub trait GivenWeights: Send + Sync {
    /// Those of one replicate, by element.
    fn of(&self, replicate: usize) -> Cow<'_, [f64]>;
}

/// Replicate weights that come with a sample.
pub struct Given {
    pub scales: Vec<f64>,
    pub weights: Box<dyn GivenWeights>,
    /// Whether every replicate disturbs all the strata, so that the others can stand for a few that give no estimate.
    pub are_alike: bool,
}

/// Two or more units of one stage that are resampled together.
pub struct Cohort {
    pub stage: usize,
    pub units: Vec<u32>,
    /// The chance of reaching them, as far as the stages above were corrected for it.
    pub reach: f64,
    /// For each, that chance times one less its sampling fraction.
    pub shares: Vec<f64>,
}

impl Cohort {
    fn is_unequal(&self) -> bool {
        self.shares.windows(2).any(|pair| pair[0] != pair[1])
    }
}

enum Source<'a> {
    /// The cohort and place of the unit that each replicate leaves out.
    Jackknife(Vec<(usize, usize)>),
    Bootstrap {
        count: usize,
        seed: u64,
        key: StreamKey,
    },
    Balanced {
        signs: Hadamard,
        kept: f64,
    },
    Given(&'a Given),
}

pub struct Replicates<'a> {
    sample: &'a Sample,
    cohorts: Vec<Cohort>,
    source: Source<'a>,
}

/// The pairs that half-samples are made from. Later stages have no replicates of their own, so where there are any the
/// pairs count as drawn with replacement, which takes in all their variance.
fn pairs(mut cohorts: Vec<Cohort>, sample: &Sample) -> Result<Vec<Cohort>, VarianceError> {
    let has_later_stages = cohorts.iter().any(|cohort| cohort.reach < 1.0);
    cohorts.retain(|cohort| cohort.reach == 1.0);
    for cohort in &mut cohorts {
        let drawn = &sample.stages[cohort.stage];
        if cohort.units.len() != 2 {
            let stratum: usize = drawn.strata[drawn.stratum_of(cohort.units[0] as usize)].index;
            return Err(VarianceError::NoPair { stage: cohort.stage, stratum, units: cohort.units.len() });
        }
        let share = if has_later_stages { 1.0 } else { cohort.shares[0].midpoint(cohort.shares[1]) };
        cohort.shares.fill(share);
    }
    Ok(cohorts)
}

impl<'a> Replicates<'a> {
    /// `draw` is that of the sample. None if they are to be given, and are not.
    pub fn new(
        estimator: &Estimator<'a>,
        method: Replication,
        given: Option<&'a Given>,
        draw: Draw,
    ) -> Result<Option<Self>, VarianceError> {
        let sample: &'a Sample = estimator.sample;
        let mut cohorts: Vec<Cohort> = if method == Replication::Given { Vec::new() } else { estimator.cohorts() };
        let source: Option<Source<'a>> = match method {
            Replication::Jackknife => {
                let mut left_out: Vec<(usize, usize)> = Vec::new();
                for (at, cohort) in cohorts.iter().enumerate() {
                    left_out.extend((0..cohort.units.len()).map(|place| (at, place)));
                }
                Some(Source::Jackknife(left_out))
            }
            Replication::Bootstrap(count) => {
                let key = StreamKey::named("bootstrap").child(&draw.replicate.to_string());
                Some(Source::Bootstrap { count, seed: draw.seed, key })
            }
            Replication::Balanced(kept) => {
                cohorts = pairs(cohorts, sample)?;
                Some(Source::Balanced { signs: Hadamard::with_columns(cohorts.len()), kept })
            }
            Replication::Given => given.map(Source::Given),
        };
        Ok(source.map(|source| Self { sample, cohorts, source }))
    }

    pub fn len(&self) -> usize {
        match &self.source {
            Source::Jackknife(left_out) => left_out.len(),
            Source::Bootstrap { count, .. } => *count,
            Source::Balanced { signs, .. } => signs.order,
            Source::Given(given) => given.scales.len(),
        }
    }

    /// Those whose units it leaves out in turn, if it is a jackknife.
    pub fn jackknifed(&self) -> Option<&[Cohort]> {
        matches!(self.source, Source::Jackknife(_)).then_some(&self.cohorts)
    }

    /// Whether they know more of the design than the sample's own strata and clusters tell.
    pub fn are_given(&self) -> bool {
        matches!(self.source, Source::Given(_))
    }

    /// The weights of one of those, without a copy where none is needed.
    pub fn given(&self, replicate: usize) -> Option<Cow<'a, [f64]>> {
        let Source::Given(given) = self.source else { return None };
        Some(given.weights.of(replicate))
    }

    /// What a replicate's squared deviation is multiplied by.
    pub fn scale(&self, replicate: usize) -> f64 {
        match &self.source {
            Source::Jackknife(left_out) => {
                let (at, place) = left_out[replicate];
                let cohort = &self.cohorts[at];
                cohort.shares[place] * (1.0 - 1.0 / cohort.units.len() as f64)
            }
            Source::Bootstrap { count, .. } => 1.0 / (*count as f64 - 1.0),
            Source::Balanced { signs, kept } => 1.0 / (signs.order as f64 * square(1.0 - kept)),
            Source::Given(given) => given.scales[replicate],
        }
    }

    /// Gives one replicate's design weights for the sample, or for its first stages.
    pub fn weights(&self, replicate: usize) -> impl Fn(&Sample) -> Vec<f64> {
        let factors: Vec<Vec<f64>> = if self.are_given() { Vec::new() } else { self.factors(replicate) };
        move |sample: &Sample| {
            if let Source::Given(given) = self.source {
                return given.weights.of(replicate).into_owned();
            }
            let mut weights: Vec<f64> = sample.weights.clone();
            for (stage, factors) in sample.stages.iter().zip(&factors) {
                for (weight, &unit) in weights.iter_mut().zip(&stage.unit_of_element) {
                    *weight *= factors[unit as usize];
                }
            }
            weights
        }
    }

    /// By stage and unit.
    fn factors(&self, replicate: usize) -> Vec<Vec<f64>> {
        let mut factors: Vec<Vec<f64>> = self.sample.stages.iter().map(|stage| vec![1.0; stage.len()]).collect();
        match &self.source {
            Source::Jackknife(left_out) => {
                let (at, left_out) = left_out[replicate];
                let cohort = &self.cohorts[at];
                let count = cohort.units.len() as f64;
                for (place, &unit) in cohort.units.iter().enumerate() {
                    factors[cohort.stage][unit as usize] = f64::from(place != left_out) * count / (count - 1.0);
                }
            }
            Source::Bootstrap { seed, key, .. } => {
                self.resample(Draw { seed: *seed, replicate: replicate as u64 }.stream(*key), &mut factors);
            }
            Source::Balanced { signs, kept } => {
                for (at, pair) in self.cohorts.iter().enumerate() {
                    let step = signs.sign(replicate, at + 1) * (1.0 - kept) * pair.shares[0].sqrt();
                    factors[pair.stage][pair.units[0] as usize] += step;
                    factors[pair.stage][pair.units[1] as usize] -= step;
                }
            }
            Source::Given(_) => {}
        }
        factors
    }

    /// Draws n − 1 of each cohort's n units with replacement.
    fn resample(&self, mut random: Random, factors: &mut [Vec<f64>]) {
        for cohort in &self.cohorts {
            let count = cohort.units.len();
            let factors: &mut [f64] = &mut factors[cohort.stage];
            // The earlier stages' factors would inflate this variance by their mean square, which is 2 − reach.
            let spreads: Vec<f64> = cohort.shares.iter().map(|share| (share / (2.0 - cohort.reach)).sqrt()).collect();
            for (&unit, spread) in cohort.units.iter().zip(&spreads) {
                factors[unit as usize] = 1.0 - spread;
            }
            for _ in 1..count {
                let place: usize = random.below(count);
                factors[cohort.units[place] as usize] += spreads[place] * count as f64 / (count as f64 - 1.0);
            }
            // Factors with a mean of 1 measure each unit from the cohort's mean. Equal spreads give that by themselves.
            if cohort.is_unequal() {
                let mean = sum(cohort.units.iter().map(|&unit| factors[unit as usize])) / count as f64;
                for &unit in &cohort.units {
                    factors[unit as usize] /= mean;
                }
            }
        }
    }

    /// Whether this is a bootstrap of units with unequal probabilities.
    pub fn is_unequal_bootstrap(&self) -> bool {
        matches!(self.source, Source::Bootstrap { .. }) && self.cohorts.iter().any(Cohort::is_unequal)
    }

    /// The degrees of freedom of given replicates, or of a bootstrap so short that its own noise matters to an interval.
    pub fn most_degrees(&self) -> usize {
        match self.source {
            Source::Bootstrap { count, .. } if count < SHORT_BOOTSTRAP => count - 1,
            Source::Given(_) => self.len() - 1,
            Source::Bootstrap { .. } | Source::Jackknife(_) | Source::Balanced { .. } => usize::MAX,
        }
    }

    /// The variance from each replicate's estimate less that of the whole sample. Any but a jackknife may lack a few.
    pub fn variance(&self, deviations: &[f64]) -> f64 {
        let defined = deviations.iter().filter(|deviation| !deviation.is_nan()).count();
        let terms =
            deviations.iter().enumerate().map(|(replicate, &deviation)| self.scale(replicate) * square(deviation));
        let are_alike = match self.source {
            Source::Bootstrap { .. } | Source::Balanced { .. } => true,
            Source::Jackknife(_) => false,
            Source::Given(given) => given.are_alike,
        };
        if are_alike && 10 * defined >= 9 * self.len() {
            sum(terms.filter(|term| !term.is_nan())) * self.len() as f64 / defined as f64
        } else {
            sum(terms)
        }
    }
}
