//! What differs between two versions of a plan. Serialised, these types are the JSON of `samplan diff`.

use std::fmt;

use indexmap::IndexMap;
use serde::Serialize;

use crate::diagnostic::Diagnostic;

/// What a reviewer needs to know of a change to a plan or its data. `Display` gives it as text.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Difference {
    /// What the earlier version is called.
    pub old: String,
    /// What the later version is called.
    pub new: String,
    /// Whether anything but comments and layout differs.
    pub differs: bool,
    /// The parts of the design and the weighting that differ.
    pub design: Vec<PartChange>,
    /// The other statements that differ, such as estimates and rules for publishing.
    pub statements: Vec<PartChange>,
    /// The files whose content differs.
    pub data: Vec<DataChange>,
    /// The strata whose N or n differ.
    pub strata: Vec<StratumChange>,
    /// The units that stay, enter and leave, if either version has a sample.
    pub sample: Option<SampleChange>,
    /// The expected cost, if targets give one and it differs.
    pub cost: Option<Change>,
    /// The expected precisions that differ.
    pub precision: Vec<PrecisionChange>,
    /// The estimates that differ, or that only one version has.
    pub estimates: Vec<EstimateChange>,
    /// How many estimates are the same.
    pub same_estimates: usize,
    /// The later version's warnings of the kinds that the earlier one does not give.
    pub warnings: Vec<Diagnostic>,
    /// What limits the comparison.
    pub notes: Vec<String>,
}

/// The statements of one part of a plan that are not in both versions, a line each and with the constants filled in.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PartChange {
    /// Such as `strata of stage 1` or `weighting`.
    pub part: String,
    /// The statements that have gone.
    pub old: Option<String>,
    /// The statements that have come.
    pub new: Option<String>,
}

/// A file whose content differs.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct DataChange {
    /// The path as the later version writes it.
    pub file: String,
    /// The rest of a sentence that starts with the path.
    pub change: String,
}

/// A stratum whose sizes differ, or that only one version has.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct StratumChange {
    /// Its values and ranges.
    pub label: String,
    /// Its sizes in the earlier version.
    pub old: Option<StratumSizes>,
    /// Its sizes in the later version.
    pub new: Option<StratumSizes>,
}

/// The sizes of a stratum.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct StratumSizes {
    /// The units that it holds.
    #[serde(rename = "N")]
    pub population_size: Option<usize>,
    /// The units drawn from it.
    #[serde(rename = "n")]
    pub sample_size: Option<usize>,
}

/// How two samples overlap. The three counts are absent if the units of either sample are not known.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct SampleChange {
    /// The size of the earlier sample.
    pub old: usize,
    /// The size of the later sample.
    pub new: usize,
    /// The units in both.
    pub kept: Option<usize>,
    /// The units in the later sample alone.
    pub added: Option<usize>,
    /// The units in the earlier sample alone.
    pub dropped: Option<usize>,
}

/// A figure in both versions.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Change {
    /// The earlier figure.
    pub old: Option<f64>,
    /// The later figure.
    pub new: Option<f64>,
    /// The difference, over the size of the earlier figure.
    pub relative: Option<f64>,
    /// For an estimate, the difference in earlier standard errors.
    pub in_se: Option<f64>,
}

/// The precision that the designs give for one quantity, from the frame's values.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PrecisionChange {
    /// Such as `total of turnover`.
    pub quantity: String,
    /// `cv` or `margin`.
    pub measure: String,
    /// The two precisions.
    #[serde(flatten)]
    pub change: Change,
}

/// An estimate that differs in its value, its standard error or its limits.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct EstimateChange {
    /// All that names the estimate, in words.
    pub title: String,
    /// Such as `mean` or `total`.
    pub statistic: String,
    /// The column or expression.
    pub variable: String,
    /// The value whose share this is, for a proportion of a categorical column.
    pub category: Option<String>,
    /// The value of each `by` column.
    pub domain: IndexMap<String, String>,
    /// The two estimates. One that is suppressed, or that a version lacks, is absent.
    #[serde(flatten)]
    pub change: Change,
    /// The earlier standard error.
    pub old_se: Option<f64>,
    /// The later standard error.
    pub new_se: Option<f64>,
}

impl Change {
    /// `se` is the standard error of the earlier figure, if it has one.
    pub(crate) fn new(old: Option<f64>, new: Option<f64>, se: Option<f64>) -> Self {
        let (old, new) = (old.filter(|old| old.is_finite()), new.filter(|new| new.is_finite()));
        let per = |unit: Option<f64>| Some((new? - old?) / unit?.abs()).filter(|ratio| ratio.is_finite());
        Self { old, new, relative: per(old), in_se: per(se) }
    }

    /// Whether the figures differ by more than the rounding of a sum in another order.
    pub(crate) fn is_real(&self) -> bool {
        match (self.old, self.new) {
            (Some(old), Some(new)) => (new - old).abs() > 1e-10 * old.abs().max(new.abs()),
            (old, new) => old.is_some() != new.is_some(),
        }
    }

    pub(crate) fn in_percent(&self) -> Option<String> {
        self.relative.map(|relative| format!("{:+.*}%", if relative.abs() < 0.01 { 2 } else { 1 }, 100.0 * relative))
    }

    pub(crate) fn in_errors(&self) -> Option<String> {
        self.in_se.map(|errors| format!("{errors:+.2}"))
    }
}

/// The size of the move, such as `+2.1%, +0.40 standard errors`.
impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let errors: Option<String> = self.in_errors().map(|errors| format!("{errors} standard errors"));
        f.write_str(&crate::diagnostic::join(self.in_percent().into_iter().chain(errors)))
    }
}
