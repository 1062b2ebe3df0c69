//! Drawing units from one stratum.

pub mod sequential;
pub mod srs;

use super::random::Random;
use sequential::Sequential;

/// A selection method, prepared for one stratum. Units are known by their position in its list.
pub trait Sampler: Send + Sync {
    /// The probability whose inverse is the unit's weight.
    fn probability(&self, position: usize) -> f64;

    /// Appends the positions of one sample, in ascending order.
    fn draw(&self, random: &mut Random, positions: &mut Vec<u32>);

    /// The kernel of a list-sequential method, from which its joint probabilities follow.
    fn sequential(&self) -> Option<&Sequential> {
        None
    }
}
