//! The strata of one stage, and what each adds to a target's variance.
//!
//! A unit responds with its own chance, and the respondents of a stratum are weighted for theirs.

use std::sync::Arc;

use super::series::{Series, Slots};
use crate::sampling::by_unit::ByUnit;
use crate::sampling::groups::{Groups, gather};
use crate::sampling::moments::{square, sum};
use crate::sampling::selection::probabilities::proportional;

/// What is known of each unit besides the targets.
#[derive(Clone)]
pub struct Traits {
    /// The units that it stands for.
    pub copies: ByUnit,
    pub costs: ByUnit,
    /// The inverse of its chance of responding.
    pub efforts: ByUnit,
}

pub struct Level {
    pub list: Arc<Groups>,
    pub traits: Traits,
    pub stratum_of: Vec<u32>,
    pub populations: Vec<f64>,
    /// Each stratum's sum of efforts.
    efforts: Vec<f64>,
}

/// One stratum's part of a variance under simple random sampling: the `floor`, plus the `slope` times 1/n − 1/N.
#[derive(Clone, Copy)]
pub struct Cell {
    pub stratum: u32,
    pub slope: f64,
    pub floor: f64,
}

#[derive(Default)]
struct Sums {
    count: f64,
    effort: f64,
    total: f64,
    mean: f64,
    /// Plain, and weighted by effort.
    squares: [f64; 2],
    noises: [f64; 2],
}

/// Probabilities in proportion to size, and the sums over each stratum that a variance under them needs.
pub struct Chances {
    pub by_unit: Vec<f64>,
    /// The number of units that are not certain, and their sum of π(1 − π).
    open: Vec<f64>,
    spreads: Vec<f64>,
    /// The sum of (effort − 1)/π.
    losses: Vec<f64>,
}

#[derive(Default)]
struct UnequalSums {
    total: f64,
    expanded: f64,
    squares: f64,
    rest: f64,
}

impl Level {
    /// Units are numbered below `count`.
    pub fn new(list: Arc<Groups>, count: usize, traits: Traits) -> Self {
        let mut stratum_of: Vec<u32> = vec![0; count];
        for (units, h) in list.iter().zip(0..) {
            for &unit in units {
                stratum_of[unit as usize] = h;
            }
        }
        let populations: Vec<f64> = list.iter().map(|units| traits.copies.total(units)).collect();
        let effort = |(units, population): (&[u32], &f64)| population * traits.efforts.mean(units, &traits.copies);
        let efforts: Vec<f64> = list.iter().zip(&populations).map(effort).collect();
        Self { list, traits, stratum_of, populations, efforts }
    }

    pub fn mean(&self, figure: &ByUnit, stratum: usize) -> f64 {
        figure.mean(self.list.get(stratum), &self.traits.copies)
    }

    /// `noise_share` is how much of the noise lies between its units.
    pub fn cells(&self, series: &Series, noise_share: f64, slots: &mut Slots) -> Vec<Cell> {
        let Traits { copies, efforts, .. } = &self.traits;
        let mut sums: Vec<Sums> = Vec::new();
        for (&unit, value) in series.units.iter().zip(&series.values) {
            let own: &mut Sums = slots.of(self.stratum_of[unit as usize], &mut sums);
            own.count += copies.at(unit);
            own.effort += copies.at(unit) * efforts.at(unit);
            own.total += copies.at(unit) * value;
        }
        for (own, &h) in sums.iter_mut().zip(&slots.groups) {
            let population: f64 = self.populations[h as usize];
            own.mean = own.total / population;
            // The units outside the domain have the value 0.
            if own.count < population {
                own.squares =
                    [population - own.count, self.efforts[h as usize] - own.effort].map(|rest| rest * square(own.mean));
            }
        }
        for (place, &unit) in series.units.iter().enumerate() {
            let own: &mut Sums = slots.of(self.stratum_of[unit as usize], &mut sums);
            let weights: [f64; 2] = [copies.at(unit), copies.at(unit) * efforts.at(unit)];
            for (way, weight) in weights.into_iter().enumerate() {
                own.squares[way] += weight * square(series.values[place] - own.mean);
                own.noises[way] += weight * series.noise(place);
            }
        }
        let cell = |(own, stratum): (&Sums, u32)| {
            let population: f64 = self.populations[stratum as usize];
            let finite: f64 = population / (population - 1.0).max(1.0);
            let noise: f64 = noise_share * if series.is_share { finite } else { 1.0 };
            let [plain, weighted] = [0, 1].map(|way| finite * own.squares[way] + noise * own.noises[way]);
            Cell {
                stratum,
                slope: population * weighted,
                floor: if efforts.is_one() { 0.0 } else { (weighted - plain).max(0.0) },
            }
        };
        sums.iter().zip(slots.take()).map(cell).collect()
    }

    pub fn chances(&self, measures: &[f64], sizes: &[usize]) -> Chances {
        let mut chances = Chances {
            by_unit: vec![1.0; self.stratum_of.len()],
            open: Vec::new(),
            spreads: Vec::new(),
            losses: Vec::new(),
        };
        for (units, &size) in self.list.iter().zip(sizes) {
            if size < units.len() {
                for (&unit, chance) in units.iter().zip(proportional(&gather(measures, units), size as f64)) {
                    chances.by_unit[unit as usize] = chance;
                }
            }
            let own: Vec<f64> = gather(&chances.by_unit, units);
            chances.open.push(own.iter().filter(|&&chance| chance < 1.0).count() as f64);
            chances.spreads.push(sum(own.iter().map(|chance| chance * (1.0 - chance))));
            chances
                .losses
                .push(sum(units.iter().zip(&own).map(|(&unit, pi)| (self.traits.efforts.at(unit) - 1.0) / pi)));
        }
        chances
    }

    /// Hájek's (1964) approximation to each stratum's variance, as the `floor` of a cell.
    pub fn unequal_cells(&self, series: &Series, chances: &Chances, slots: &mut Slots) -> Vec<Cell> {
        let mut sums: Vec<UnequalSums> = Vec::new();
        for (&unit, value) in series.units.iter().zip(&series.values) {
            slots.of(self.stratum_of[unit as usize], &mut sums).total += value;
        }
        for (place, (&unit, &value)) in series.units.iter().zip(&series.values).enumerate() {
            let h: u32 = self.stratum_of[unit as usize];
            let own: &mut UnequalSums = slots.of(h, &mut sums);
            let chance: f64 = chances.by_unit[unit as usize];
            let effort: f64 = self.traits.efforts.at(unit);
            own.expanded += (1.0 - chance) * value;
            own.squares += (1.0 - chance) * value * value / chance;
            own.rest += (effort - 1.0) / chance * value * (value - 2.0 * own.total / self.populations[h as usize]);
            own.rest += series.noise(place) * (effort / chance - 1.0);
        }
        let cell = |(own, stratum): (&UnequalSums, u32)| {
            let h = stratum as usize;
            let centred: f64 = own.squares - square(own.expanded) / chances.spreads[h].max(f64::MIN_POSITIVE);
            let between: f64 = centred.max(0.0) * chances.open[h] / (chances.open[h] - 1.0).max(1.0);
            let rest: f64 = own.rest + square(own.total / self.populations[h]) * chances.losses[h];
            Cell { stratum, slope: 0.0, floor: between + rest.max(0.0) }
        };
        sums.iter().zip(slots.take()).map(cell).collect()
    }
}
