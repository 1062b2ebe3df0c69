//! The Sen-Yates-Grundy estimator for a list-sequential design: Σ_{i<k} (u_i − u_k)² θ_ik/(1 − θ_ik).
//!
//! This is Tillé's (1996) equation 16, with the divisor 2n² where print has 2N². Near neighbours are
//! summed pair by pair. Once θ is small, θ/(1 − θ) = θ + θ² + …, and each power is carried along in
//! running sums, so the time is linear in n.

use super::{Entry, Form, densely};
use crate::sampling::moments::square;
use crate::sampling::selection::sequential::Link;

/// Below this θ, the powers left out are less than 2^-48 of the first.
const SMALL: f64 = 1.0 / 16.0;
const POWERS: usize = 12;

pub struct Pairwise {
    links: Vec<Link>,
    /// Whether a small θ stays small. It does under every horizon of the paper.
    fades: bool,
}

impl Pairwise {
    pub fn new(links: Vec<Link>) -> Self {
        Self { fades: links.iter().all(|link| link.decay.abs() <= 1.0 + 1e-9), links }
    }
}

fn powers(base: f64) -> [f64; POWERS] {
    let (second, third): (f64, f64) = (base * base, base * base * base);
    let low: [f64; 4] = [base, second, third, second * second];
    let steps: [f64; 3] = [1.0, low[3], low[3] * low[3]];
    std::array::from_fn(|m| low[m % 4] * steps[m / 4])
}

/// For each power m, the sums of θ^m, θ^m d and θ^m d² over the distant units, where d is the
/// difference from the current unit. Recentring at each step avoids cancellation.
#[derive(Default)]
struct Distant {
    weight: [f64; POWERS],
    first: [f64; POWERS],
    second: [f64; POWERS],
}

impl Distant {
    fn step(&mut self, decay: f64, shift: f64) {
        for (m, fade) in powers(decay).into_iter().enumerate() {
            let moved: f64 = self.first[m] + shift * self.weight[m];
            self.second[m] = (self.second[m] + shift * (self.first[m] + moved)) * fade;
            self.first[m] = moved * fade;
            self.weight[m] *= fade;
        }
    }

    fn admit(&mut self, theta: f64, difference: f64) {
        for (m, power) in powers(theta).into_iter().enumerate() {
            self.weight[m] += power;
            self.first[m] += power * difference;
            self.second[m] += power * difference * difference;
        }
    }
}

impl Form for Pairwise {
    fn len(&self) -> usize {
        self.links.len()
    }

    fn variance(&self, entries: &[Entry]) -> f64 {
        let values: Vec<f64> = densely(entries, self.len());
        let mut thetas: Vec<f64> = vec![0.0; values.len()];
        let mut distant: Distant = Distant::default();
        let mut by_power: [f64; POWERS] = [0.0; POWERS];
        let (mut oldest, mut near): (usize, f64) = (0, 0.0);
        for (k, link) in self.links.iter().enumerate().skip(1) {
            distant.step(link.decay, values[k - 1] - values[k]);
            thetas[oldest..k - 1].iter_mut().for_each(|theta| *theta *= link.decay);
            thetas[k - 1] = link.first;
            while oldest < k && thetas[oldest].abs() <= if self.fades { SMALL } else { 1e-30 } {
                distant.admit(thetas[oldest], values[oldest] - values[k]);
                oldest += 1;
            }
            near += (oldest..k).map(|i| square(values[i] - values[k]) * thetas[i] / (1.0 - thetas[i])).sum::<f64>();
            by_power.iter_mut().zip(&distant.second).for_each(|(total, part)| *total += part);
        }
        near + by_power.iter().sum::<f64>()
    }
}
