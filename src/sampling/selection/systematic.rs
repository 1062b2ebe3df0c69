//! Systematic sampling with a fractional interval (Madow 1949): the units lie end to end on a line, and
//! those under n equally spaced points are taken.

use super::Sampler;
use super::ticks::Ticks;
use crate::sampling::moments::square;
use crate::sampling::random::Random;

pub struct Systematic(pub Ticks);

impl Systematic {
    /// Selects the sample for one `start`, which must be below the scale.
    fn starting_at(&self, start: u64, positions: &mut Vec<u32>) {
        let Ticks { scale, population, size, .. } = self.0;
        if self.0.is_equal() {
            return positions.extend((0..size as u64).map(|step| ((start + step * scale) / size as u64) as u32));
        }
        let mut ahead: u64 = start;
        for position in 0..population {
            if ahead < self.0.length(position) {
                positions.push(position as u32);
                ahead += scale;
            }
            ahead -= self.0.length(position);
        }
    }
}

impl Sampler for Systematic {
    fn has_one_start(&self) -> bool {
        true
    }

    fn probability(&self, position: usize) -> f64 {
        self.0.probability(position)
    }

    fn draw(&self, random: &mut Random, positions: &mut Vec<u32>) {
        self.starting_at(random.below_wide(self.0.scale), positions);
    }

    fn start(&self, random: &mut Random) -> Option<f64> {
        Some(random.below_wide(self.0.scale) as f64 / self.0.scale as f64)
    }

    /// Averages over all starts. Whenever the start passes the end of a unit, the next unit replaces it in the sample.
    fn variance(&self, values: &[f64]) -> Option<(f64, bool)> {
        let (expanded, mut first): (Vec<f64>, Vec<u32>) = (self.0.expanded(values), Vec::new());
        self.starting_at(0, &mut first);
        let ends = (0..self.0.population - 1).scan(0, |end, position| {
            *end = (*end + self.0.length(position)) % self.0.scale;
            Some((*end, position))
        });
        let mut swaps: Vec<(u64, usize)> = ends.filter(|swap| swap.0 > 0).collect();
        swaps.sort_unstable();
        let mut error: f64 = first.iter().map(|&position| expanded[position as usize]).sum();
        let (mut start, mut variance) = (0, 0.0);
        for (end, position) in swaps {
            variance += (end - start) as f64 * square(error);
            (error, start) = (error + expanded[position + 1] - expanded[position], end);
        }
        Some(((variance + (self.0.scale - start) as f64 * square(error)) / self.0.scale as f64, true))
    }

    /// The error is the rise times a uniform start's distance from its middle.
    fn trend_factor(&self) -> f64 {
        self.0.share_of_uniform_variance() / 12.0
    }

    fn has_fixed_weight_sum(&self) -> bool {
        self.0.is_equal()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sampling::selection::probabilities::proportional;

    #[test]
    fn every_size_is_exact_from_extreme_starts() {
        for population in 1..=300 {
            let sizes: Vec<f64> = (0..population).map(|k| 1.0 + (k * 7 % 11) as f64 / 1e4).collect();
            for size in 1..=population {
                let unequal = Some(proportional(&sizes, size as f64)).filter(|all| all.iter().all(|&pi| pi < 1.0));
                let unequal: Option<Ticks> = unequal.map(|all| Ticks::unequal(&all, size));
                for sampler in unequal.into_iter().chain([Ticks::equal(population, size)]).map(Systematic) {
                    for start in [0, sampler.0.scale / 2, sampler.0.scale - 1] {
                        let mut positions = Vec::new();
                        sampler.starting_at(start, &mut positions);
                        assert_eq!(positions.len(), size);
                        assert!(positions.is_sorted_by(|a, b| a < b) && positions[size - 1] < population as u32);
                    }
                }
            }
        }
    }
}
