//! Every word of the language, in one place: what it takes, what it needs and gives, and its source.

mod designs;
mod estimates;
mod statements;
mod strata;

const READING: &str = "sheet? member? delimiter? decimal? encoding? skip? header? missing? dates? order?";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    Statement,
    Function,
    Cut,
    Allocation,
    Selection,
    Calibration,
    Statistic,
    Estimator,
    Variance,
}

impl Family {
    #[cfg(feature = "cli")]
    pub const ALL: [Family; 9] = [
        Family::Statement,
        Family::Cut,
        Family::Allocation,
        Family::Selection,
        Family::Calibration,
        Family::Statistic,
        Family::Estimator,
        Family::Variance,
        Family::Function,
    ];

    pub fn noun(self) -> &'static str {
        match self {
            Family::Statement => "statement",
            Family::Function => "function",
            Family::Cut => "cut",
            Family::Allocation => "allocation rule",
            Family::Selection => "selection method",
            Family::Calibration => "calibration method",
            Family::Statistic => "statistic",
            Family::Estimator => "estimator",
            Family::Variance => "variance method",
        }
    }

    pub fn entries(self) -> &'static [Entry] {
        match self {
            Family::Statement => statements::STATEMENTS,
            Family::Function => statements::FUNCTIONS,
            Family::Cut => strata::CUTS,
            Family::Allocation => strata::ALLOCATIONS,
            Family::Selection => designs::SELECTIONS,
            Family::Calibration => estimates::CALIBRATIONS,
            Family::Statistic => estimates::STATISTICS,
            Family::Estimator => estimates::ESTIMATORS,
            Family::Variance => estimates::VARIANCES,
        }
    }
}

#[derive(Debug)]
pub struct Entry {
    /// How it is written. The first word is its name.
    pub usage: &'static str,
    /// A method's arguments or a statement's options. `?` marks an optional one, and `*` one that
    /// takes every argument without a name. READING stands for the options of a file that is read.
    parameters: &'static str,
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only the command line shows help"))]
    pub summary: &'static str,
    /// Author and year; empty for what every textbook has.
    pub source: &'static str,
    pub properties: Properties,
    /// What a lock records for it. An algorithm that draws otherwise is a new revision, and the old one stays.
    pub revision: u32,
}

/// What a selection method, or a rule that allocates at random, needs and gives.
#[derive(Clone, Copy, Debug)]
pub struct Properties {
    /// Whether the order of the list changes the design.
    pub follows_order: bool,
    /// Whether it takes `size=`, for probabilities in proportion to size.
    pub takes_size: bool,
    /// Whether it takes `prn=`, for permanent random numbers.
    pub takes_prn: bool,
    pub fixed_size: bool,
    /// Whether its default variance method is unbiased for a total.
    pub unbiased_variance: bool,
    /// The variance methods that are derived for it. The first is the default.
    pub variances: &'static [&'static str],
}

impl Properties {
    const PLAIN: Self = Self {
        follows_order: false,
        takes_size: false,
        takes_prn: false,
        fixed_size: true,
        unbiased_variance: false,
        variances: &[],
    };
}

#[derive(Clone, Copy, Debug)]
pub struct Parameter {
    pub name: &'static str,
    pub required: bool,
    pub repeats: bool,
}

const fn entry(usage: &'static str, parameters: &'static str, summary: &'static str) -> Entry {
    Entry { usage, parameters, summary, source: "", properties: Properties::PLAIN, revision: 1 }
}

impl Entry {
    const fn from(self, source: &'static str) -> Self {
        Self { source, ..self }
    }

    const fn with(self, properties: Properties) -> Self {
        Self { properties, ..self }
    }

    pub fn name(&self) -> &'static str {
        self.usage.split([' ', '(']).next().unwrap_or(self.usage)
    }

    pub fn parameters(&self) -> impl Iterator<Item = Parameter> + use<> {
        let expanded = |word: &'static str| if word == "READING" { READING } else { word };
        self.parameters.split_whitespace().map(expanded).flat_map(str::split_whitespace).map(|spelled| Parameter {
            name: spelled.trim_end_matches(['?', '*']),
            required: !spelled.contains('?'),
            repeats: spelled.contains('*'),
        })
    }
}

pub fn find(family: Family, name: &str) -> Option<&'static Entry> {
    family.entries().iter().find(|entry| entry.name() == name)
}

pub fn names(family: Family) -> Vec<&'static str> {
    family.entries().iter().map(Entry::name).collect()
}
