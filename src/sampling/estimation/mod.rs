//! From a statistic and a survey to estimates, with their intervals and the warnings about those.

mod analysis;
pub mod audit;
mod blind_spots;
mod cache;
mod contrasts;
mod evidence;
mod hypotheses;
mod interval;
mod measure;
mod pooling;
mod precision;
mod proportion;
mod proxy;
mod question;
mod ratios;
mod replicated;
mod second_estimate;
mod size_line;
mod skewness;
#[cfg(test)]
mod tests;
mod warnings;
mod widening;
mod woodruff;
pub mod wywial;

pub use analysis::{Analysis, AnalysisError, Procedure};
pub use cache::ReplicateCache;
pub use hypotheses::{FTest, TTest, TestFailure, holm};
pub use interval::{Degrees, IntervalForm, IntervalRule, Side};
pub use precision::{Estimate, Precision, Skew, is_exact};
pub use proxy::{PartTotals, Proxy, design_skewness, needs_proxy};
pub use question::{Domain, FirstPhaseTotals, Known, Question};
pub use ratios::Contrast;
pub use warnings::IntervalWarning;
