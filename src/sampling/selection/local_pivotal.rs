//! The local pivotal method, in its second form (Grafström, Lundström and Schelin 2012). A random
//! undecided unit competes with its nearest undecided neighbour, so units that are close are seldom both taken.

use super::Sampler;
use super::probabilities::are_equal;
use crate::sampling::neighbours::{Points, Remaining};
use crate::sampling::random::Random;

/// A probability this near to 0 or 1 has arrived.
const ARRIVED: f64 = 1e-10;

pub struct LocalPivotal {
    probabilities: Vec<f64>,
    points: Points,
    /// Each unit's place among the points.
    places: Vec<u32>,
}

impl LocalPivotal {
    /// One list of coordinates for each dimension.
    pub fn new(probabilities: Vec<f64>, coordinates: &[Vec<f64>]) -> Self {
        let points: Points = Points::new(coordinates);
        let mut places: Vec<u32> = vec![0; probabilities.len()];
        points.items().iter().zip(0..).for_each(|(&position, place)| places[position as usize] = place);
        Self { probabilities, points, places }
    }
}

impl Sampler for LocalPivotal {
    fn probability(&self, position: usize) -> f64 {
        self.probabilities[position]
    }

    fn draw(&self, random: &mut Random, positions: &mut Vec<u32>) {
        let (items, first): (&[u32], usize) = (self.points.items(), positions.len());
        let mut values: Vec<f64> = crate::sampling::groups::gather(&self.probabilities, items);
        let mut open: Remaining<'_> = Remaining::all(&self.points);
        // Decided units stay on this list until they are half of it.
        let mut listed: Vec<u32> = (0..items.len() as u32).collect();
        while open.count() > 0 {
            if 2 * open.count() < listed.len() {
                listed.retain(|&place| open.holds(place as usize));
            }
            let unit: usize = listed[random.below(listed.len())] as usize;
            if !open.holds(unit) {
                continue;
            }
            let Some(rival) = open.nearest(unit) else {
                // The last unit is whole but for rounding.
                positions.extend((values[unit] > 0.5).then_some(items[unit]));
                break;
            };
            let total: f64 = values[unit] + values[rival];
            let (high, low): (f64, f64) = (total.min(1.0), total - total.min(1.0));
            let (winner, loser): (usize, usize) =
                if random.uniform() * (high - low) < values[unit] - low { (unit, rival) } else { (rival, unit) };
            (values[winner], values[loser]) = (high, low);
            if high > 1.0 - ARRIVED {
                positions.push(items[winner]);
                open.remove(winner);
            }
            if low < ARRIVED {
                open.remove(loser);
            }
        }
        positions[first..].sort_unstable();
    }

    fn has_fixed_weight_sum(&self) -> bool {
        are_equal(&self.probabilities)
    }

    fn location(&self, position: usize) -> &[f64] {
        self.points.point(self.places[position] as usize)
    }
}
