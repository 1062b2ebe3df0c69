//! Drawing units from one stratum.

pub mod brewer;
pub mod chromy;
pub mod conditional;
pub mod cube;
#[cfg(test)]
mod growth_tests;
pub mod grts;
pub mod local_pivotal;
pub mod pareto;
pub mod poisson;
pub mod probabilities;
pub mod sequential;
pub mod sphere;
pub mod srs;
pub mod systematic;
#[cfg(test)]
mod tests;
pub mod ticks;
pub mod with_replacement;

use super::random::Random;
use probabilities::high_entropy_variance;
use sequential::Sequential;

/// A selection method, prepared for one stratum. Units are known by their position in its list.
pub trait Sampler: Send + Sync {
    /// The probability whose inverse is the unit's weight.
    fn probability(&self, position: usize) -> f64;

    /// Appends the positions of one sample. A method that can grow appends them in the order in which it takes them.
    fn draw(&self, random: &mut Random, positions: &mut Vec<u32>);

    /// For a systematic sample, the start that `draw` takes from the same stream, as a share of the interval.
    fn start(&self, _random: &mut Random) -> Option<f64> {
        None
    }

    /// The most further units that `grown` can take.
    fn room(&self) -> usize {
        0
    }

    /// Returns the sampler for `more` further units, which is a whole number unless the size is random. From the same
    /// stream or permanent numbers, the larger sample contains this one. Returns `None` if the method cannot grow.
    fn grown(&self, _more: f64) -> Option<Box<dyn Sampler>> {
        None
    }

    /// The chance of being in the sample, where that differs from `probability`.
    fn inclusion_probability(&self, position: usize) -> f64 {
        self.probability(position)
    }

    /// The sample that one given random number for each unit leads to, if the method works that way.
    fn select(&self, _numbers: &[f64]) -> Option<Vec<u32>> {
        None
    }

    /// The coordinates that the sample is spread over.
    fn location(&self, _position: usize) -> &[f64] {
        &[]
    }

    /// Returns the variance of the Horvitz-Thompson total of `values` and whether it is exact, if a formula is known.
    fn variance(&self, values: &[f64]) -> Option<(f64, bool)> {
        let probabilities = (0..values.len()).map(|position| self.probability(position));
        self.has_high_entropy().then(|| high_entropy_variance(&Vec::from_iter(probabilities), values))
    }

    /// Whether that variance is Hájek's (1964) formula for a design of high entropy.
    fn has_high_entropy(&self) -> bool {
        false
    }

    /// For a method that keeps in step with its list, a trend adds this factor times its squared rise over the whole
    /// list to the variance of a total.
    fn trend_factor(&self) -> f64 {
        0.0
    }

    /// Whether one random number decides the whole sample, so that few samples are possible.
    fn has_one_start(&self) -> bool {
        false
    }

    fn is_census(&self) -> bool {
        false
    }

    fn has_fixed_size(&self) -> bool {
        true
    }

    /// Whether every sample's weights sum to the stratum's size.
    fn has_fixed_weight_sum(&self) -> bool {
        false
    }

    /// Whether `probability` is the true inclusion probability, and not an approximation.
    fn has_exact_probabilities(&self) -> bool {
        true
    }

    /// The kernel of a list-sequential method, from which its joint probabilities follow.
    fn sequential(&self) -> Option<&Sequential> {
        None
    }
}
