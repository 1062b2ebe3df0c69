//! The ways of estimating a variance, and why one may fail.

use super::trend::Trend;
use crate::sampling::sparse::Entry;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    /// The textbook formula for stratified simple random sampling.
    Taylor,
    /// Sen-Yates-Grundy, from the design's joint probabilities.
    Joint,
    /// From the residuals on the balancing variables.
    DevilleTille,
    /// As `Taylor`, with no finite-population correction.
    WithReplacement,
    /// The same for units that really were drawn with replacement, and whose probabilities are expected hits.
    Hits,
    /// As `Taylor`, with each unit's own probability in the correction.
    Brewer,
    /// For units that are each taken or left on their own.
    Independent,
    SuccessiveDifference,
    LocalMean,
    Neighbourhood,
}

/// How variances are to be estimated.
#[derive(Clone, Debug)]
pub struct Recipe {
    /// There is a method for each stage, and none at all for point estimates. Under replication the methods only give the
    /// finite-population corrections.
    pub methods: Vec<Method>,
    pub lonely: Lonely,
    pub replication: Option<Replication>,
    /// Whether the method was asked for by name, and so is applied as it stands.
    pub is_named: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Replication {
    Jackknife,
    Bootstrap(usize),
    /// Half-samples with Fay's factor, which is the share of its weight that a unit keeps when it is left out.
    Balanced(f64),
    Given,
}

impl Replication {
    /// The bootstrap of a plan that names no number of replicates.
    pub const BOOTSTRAP: Self = Self::Bootstrap(500);
}

/// What to assume for a stratum with one sampled unit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Lonely {
    Refuse,
    Collapse,
    Center,
    Certainty,
    /// At the first stage the stratum gets the mean variance of the others. At a later stage it is collapsed.
    Average,
}

/// `steps::estimation::faults` has the words for each.
#[derive(Debug, PartialEq)]
pub enum VarianceError {
    Lonely { stage: usize, strata: Vec<usize> },
    NoNeighbour { stage: usize, stratum: usize },
    Unmeasurable { stage: usize, stratum: usize },
    NoPair { stage: usize, stratum: usize, units: usize },
    FirstPhase(Box<VarianceError>),
    UsedUp { stage: usize, stratum: usize, units: usize },
}

impl VarianceError {
    /// The same error in the phase that is so many before the last.
    pub(super) fn phases_back(self, count: usize) -> Self {
        (0..count).fold(self, |error, _| Self::FirstPhase(Box::new(error)))
    }

    /// Several domains report the first of their errors, with all the lonely strata of that error's stage.
    pub fn with_earlier(self, earlier: Option<Self>) -> Self {
        match (earlier, self) {
            (Some(Self::Lonely { stage, mut strata }), Self::Lonely { stage: same, strata: more }) if stage == same => {
                strata.extend(more.iter().filter(|stratum| !strata.contains(stratum)).collect::<Vec<&usize>>());
                Self::Lonely { stage, strata }
            }
            (earlier, later) => earlier.unwrap_or(later),
        }
    }
}

/// A variance as a function of one block's weighted values.
pub trait Form: Send + Sync {
    /// The entries are the non-zero values, by ascending place in the block.
    fn variance(&self, entries: &[Entry]) -> f64;

    /// What each unit's square is multiplied by, if the form is a sum of squares.
    fn squares(&self) -> Option<&[f64]> {
        None
    }

    /// The rough size of the variance that the form is known to leave out.
    fn omitted(&self, _entries: &[Entry]) -> f64 {
        0.0
    }

    /// The term for a trend, if the form compares neighbours. `variance` is what the form gives for these entries.
    fn trend(&self, _entries: &[Entry], _variance: f64) -> Option<Trend> {
        None
    }

    /// Σd³/(Σd²)^1.5 of what the order or the balance leaves of the values, if the form takes account of them.
    fn skewness(&self, _entries: &[Entry]) -> Option<f64> {
        None
    }
}
