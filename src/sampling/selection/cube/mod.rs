//! Balanced sampling by the cube method (Deville and Tillé 2004), over one stratum or with the
//! pooled landing of Chauvet (2009).
//!
//! Every step is a martingale, so each unit keeps its probability whatever the rounding does to the balance.

mod flight;
mod landing;
#[cfg(test)]
mod tests;

use std::ops::Range;

use super::super::basis::Basis;
use super::super::groups::Groups;
use super::super::random::Random;
use flight::{Flight, Unit};

pub struct Cube {
    probabilities: Vec<f64>,
    starts: Vec<u32>,
    /// The number of balancing variables that are neither constant nor collinear.
    rank: usize,
    /// For each unit, x/π in coordinates that are uncorrelated, of one scale, and centred in each stratum.
    rows: Vec<f64>,
}

impl Cube {
    /// The units come stratum by stratum, and each stratum's probabilities sum to a whole number.
    pub fn new(probabilities: Vec<f64>, starts: Vec<u32>, variables: impl IntoIterator<Item = Vec<f64>>) -> Self {
        let expand = |mut values: Vec<f64>| {
            values
                .iter_mut()
                .zip(&probabilities)
                .for_each(|(value, &pi)| *value = if pi > 0.0 { *value / pi } else { 0.0 });
            values
        };
        let Basis { weights, starts, columns } =
            Basis::new(variables.into_iter().map(expand), spreads(&probabilities), starts);
        let scale: f64 = weights.iter().sum::<f64>().sqrt();
        let mut rows: Vec<f64> = Vec::with_capacity(weights.len() * columns.len());
        (0..weights.len()).for_each(|unit| rows.extend(columns.iter().map(|column| column[unit] * scale)));
        Self { probabilities, starts, rank: columns.len(), rows }
    }

    fn strata(&self) -> usize {
        self.starts.len() - 1
    }

    fn range(&self, stratum: usize) -> Range<usize> {
        self.starts[stratum] as usize..self.starts[stratum + 1] as usize
    }

    fn row(&self, unit: u32) -> &[f64] {
        &self.rows[unit as usize * self.rank..][..self.rank]
    }

    pub fn probability(&self, stratum: usize, position: usize) -> f64 {
        self.probabilities[self.starts[stratum] as usize + position]
    }

    pub fn has_equal_probabilities(&self) -> bool {
        (0..self.strata()).all(|h| super::probabilities::are_equal(&self.probabilities[self.range(h)]))
    }

    /// The balancing variables over π, for units given by stratum and position.
    pub fn variables(&self, units: impl Iterator<Item = (usize, usize)> + Clone) -> impl Iterator<Item = Vec<f64>> {
        let value = move |j: usize, (h, position): (usize, usize)| self.row(self.starts[h] + position as u32)[j];
        (0..self.rank).map(move |j| units.clone().map(|unit| value(j, unit)).collect())
    }

    /// Equation 10 for the total of `values`, and the part of the stratified variance that balancing removes.
    pub fn variance(&self, values: &[f64]) -> (f64, f64) {
        let columns = (0..self.rank).map(|j| self.rows.iter().skip(j).step_by(self.rank).copied().collect());
        let expanded =
            values.iter().zip(&self.probabilities).map(|(value, &pi)| if pi > 0.0 { value / pi } else { 0.0 });
        Basis::new(columns, spreads(&self.probabilities), self.starts.clone()).squares(expanded.collect())
    }

    /// About what share of the variance that balancing removes comes back in the landing. The landing
    /// rounds up to two units for each variable.
    pub fn landing_share(&self, sampled: f64) -> f64 {
        (2.0 * self.rank as f64 / sampled).min(1.0)
    }

    /// Algorithm 1: a flight in each stratum, a pooled flight over what those leave, and a landing.
    pub fn draw(&self, stream: impl Fn(usize) -> Random + Sync, shared: &mut Random) -> Groups {
        let mut taken: Vec<u32> = Vec::new();
        let mut undecided: Vec<Unit> = Vec::new();
        let mut flight: Flight = Flight::new(self.rank, 1);
        for h in 0..self.strata() {
            self.fly_stratum(h, &mut flight, &mut stream(h), &mut taken);
            flight.finish(&mut undecided, &mut taken);
        }
        if self.strata() > 1 {
            undecided = self.fly_pooled(undecided, self.rank, shared, &mut taken);
        }
        // Where too many samples remain for the linear programme, the last variable is given up.
        for kept in (0..self.rank).rev() {
            if landing::by_programming(&undecided, |unit| self.row(unit), shared, &mut taken) {
                break;
            }
            undecided = self.fly_pooled(undecided, kept, shared, &mut taken);
        }
        taken.sort_unstable();
        let starts: Vec<u32> =
            self.starts.iter().map(|&start| taken.partition_point(|&unit| unit < start) as u32).collect();
        for (h, ends) in starts.windows(2).enumerate() {
            taken[ends[0] as usize..ends[1] as usize].iter_mut().for_each(|unit| *unit -= self.starts[h]);
        }
        Groups { items: taken, starts }
    }

    fn fly_stratum(&self, stratum: usize, flight: &mut Flight, random: &mut Random, taken: &mut Vec<u32>) {
        /// Rows are fetched this many at a time, so that the waits for memory overlap.
        const BATCH: usize = 64;
        let mut order: Vec<u32> = (self.starts[stratum]..self.starts[stratum + 1]).collect();
        random.shuffle(&mut order);
        let mut fetched: Vec<f64> = Vec::with_capacity(BATCH.min(order.len()) * (self.rank + 1));
        for batch in order.chunks(BATCH) {
            fetched.clear();
            for &unit in batch {
                fetched.push(self.probabilities[unit as usize]);
                fetched.extend_from_slice(self.row(unit));
            }
            for (&number, row) in batch.iter().zip(fetched.chunks_exact(self.rank + 1)) {
                flight.admit(Unit { number, stratum: stratum as u32, value: row[0] }, &row[1..], random, taken);
            }
        }
    }

    /// Brings the strata in one at a time, in random order, balancing on the first `kept` variables.
    fn fly_pooled(&self, mut units: Vec<Unit>, kept: usize, random: &mut Random, taken: &mut Vec<u32>) -> Vec<Unit> {
        let mut strata: Vec<&mut [Unit]> = units.chunk_by_mut(|a, b| a.stratum == b.stratum).collect();
        random.shuffle(&mut strata);
        let mut flight: Flight = Flight::new(kept, strata.len().clamp(1, kept + 1));
        for stratum in strata {
            random.shuffle(stratum);
            flight.next_stratum(taken);
            stratum.iter().for_each(|unit| flight.admit(*unit, &self.row(unit.number)[..kept], random, taken));
        }
        let mut undecided: Vec<Unit> = Vec::new();
        flight.finish(&mut undecided, taken);
        undecided
    }
}

/// The weights b_k = π_k (1 − π_k) of the variance approximation.
fn spreads(probabilities: &[f64]) -> Vec<f64> {
    probabilities.iter().map(|pi| pi * (1.0 - pi)).collect()
}
