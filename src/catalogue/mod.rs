//! Every word of the language, in one place: what it takes, what it needs and gives, and its source.

/// Makes a family of words: an enum with a variant for each, so that the compiler asks for every match arm.
macro_rules! words {
    ($words:ident of $family:ident: $($word:ident => $entry:expr,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub enum $words {
            $($word),*
        }

        impl $crate::catalogue::Word for $words {
            const FAMILY: $crate::catalogue::Family = $crate::catalogue::Family::$family;
            const ALL: &[Self] = &[$(Self::$word),*];
            const ENTRIES: &[$crate::catalogue::Entry] = &[$($entry),*];

            fn entry(self) -> &'static $crate::catalogue::Entry {
                &Self::ENTRIES[self as usize]
            }
        }

        impl std::fmt::Display for $words {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str($crate::catalogue::Word::name(*self))
            }
        }
    };
}

/// Makes an enum whose variants each have a spelling, which the method after `by` gives.
macro_rules! spelled {
    ($choices:ident by $spelling:ident: $($choice:ident => $text:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $choices {
            $($choice),*
        }

        #[allow(dead_code, reason = "few of the enums need all three items")]
        impl $choices {
            pub const ALL: [Self; [$($text),*].len()] = [$(Self::$choice),*];
            pub const BY_SPELLING: &[(&str, Self)] = &[$(($text, Self::$choice)),*];

            pub fn $spelling(self) -> &'static str {
                match self { $(Self::$choice => $text,)* }
            }
        }
    };
}
pub(crate) use spelled;

mod conflicts;
mod designs;
mod estimates;
mod functions;
mod statements;
mod strata;

pub use conflicts::{CONFLICTS, Feature, Refusal};
pub use designs::SelectionName;
pub use estimates::{CalibrationName, EstimatorName, ModelName, ResponseModel, StatisticName, VarianceName};
pub use functions::Function;
pub use statements::{Keyword, Phase, Repeat};
pub use strata::{CutName, RuleName};

const READING: &str = "sheet? member? delimiter? decimal? encoding? skip? header? data_from? missing? dates? order?";

pub trait Word: Copy + 'static {
    const FAMILY: Family;
    const ALL: &[Self];
    const ENTRIES: &[Entry];

    fn entry(self) -> &'static Entry;

    fn name(self) -> &'static str {
        self.entry().name()
    }

    fn properties(self) -> Properties {
        self.entry().properties
    }

    fn find(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|word| word.name() == name)
    }
}

spelled! { Family by noun:
    Statement => "statement",
    Cut => "cut",
    Allocation => "allocation rule",
    Selection => "selection method",
    Response => "response model",
    Calibration => "calibration method",
    Statistic => "statistic",
    Model => "model",
    Estimator => "estimator",
    Variance => "variance method",
    Function => "function",
}

impl Family {
    pub fn entries(self) -> &'static [Entry] {
        match self {
            Family::Statement => Keyword::ENTRIES,
            Family::Function => Function::ENTRIES,
            Family::Cut => CutName::ENTRIES,
            Family::Allocation => RuleName::ENTRIES,
            Family::Selection => SelectionName::ENTRIES,
            Family::Response => ResponseModel::ENTRIES,
            Family::Calibration => CalibrationName::ENTRIES,
            Family::Statistic => StatisticName::ENTRIES,
            Family::Model => ModelName::ENTRIES,
            Family::Estimator => EstimatorName::ENTRIES,
            Family::Variance => VarianceName::ENTRIES,
        }
    }

    pub fn find(self, name: &str) -> Option<&'static Entry> {
        self.entries().iter().find(|entry| entry.name() == name)
    }

    pub fn names(self) -> Vec<&'static str> {
        let mut names: Vec<&str> = self.entries().iter().map(Entry::name).collect();
        names.dedup();
        names
    }
}

#[derive(Debug)]
pub struct Entry {
    /// How it is written. The first word is its name.
    pub usage: &'static str,
    /// A method's arguments or a statement's options. `?` marks an optional one, and `*` one that
    /// takes every argument without a name. READING stands for the options of a file that is read.
    parameters: &'static str,
    /// Its entry in the reference, in Markdown.
    pub description: &'static str,
    /// Author and year; empty for what every textbook has.
    pub source: &'static str,
    /// What a report calls it, with `{M}` for the argument M. Of several, split by `|`, the one that fits counts.
    pub phrase: &'static str,
    pub properties: Properties,
    pub statistic: StatisticProperties,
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
    /// Whether a unit can be drawn more than once.
    pub replaces: bool,
    /// Whether further units can be drawn, so that all together are a sample of the same method.
    pub grows: bool,
    /// Whether its default variance method is unbiased for a total.
    pub unbiased_variance: bool,
    /// The variance methods that hold for it. The first is the default.
    pub variances: &'static [VarianceName],
}

impl Properties {
    pub const PLAIN: Self = Self {
        follows_order: false,
        takes_size: false,
        takes_prn: false,
        fixed_size: true,
        replaces: false,
        grows: false,
        unbiased_variance: false,
        variances: &[],
    };

    /// Whether it draws a fixed number of different units, as the formulas for a sample size assume.
    pub fn draws_fixed_set(self) -> bool {
        self.fixed_size && !self.replaces
    }
}

/// All that the checker knows of a statistic.
#[derive(Clone, Copy, Debug)]
pub struct StatisticProperties {
    /// Whether it is a smooth function of totals, so that a formula gives its variance before a sample is drawn.
    pub has_derivative: bool,
    /// Whether it grows with the weights. Its default estimator is then Horvitz and Thompson's.
    pub is_total: bool,
    /// Whether it is the share of units that meet a condition or lie in a category.
    pub is_share: bool,
    /// Whether an expression of totals and means follows `of`, in place of a variable.
    pub is_expression: bool,
    /// What the variable after `to` is, if the statistic takes one.
    pub second: Option<Second>,
    /// The estimators that `using` may name.
    pub estimators: &'static [EstimatorName],
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Second {
    Denominator,
    Number,
    Condition,
}

impl StatisticProperties {
    const MEAN: Self = Self {
        has_derivative: true,
        is_total: false,
        is_share: false,
        is_expression: false,
        second: None,
        estimators: EstimatorName::ALL,
    };
}

#[derive(Clone, Copy, Debug)]
pub struct Parameter {
    pub name: &'static str,
    pub required: bool,
    pub repeats: bool,
}

const fn entry(usage: &'static str, parameters: &'static str, description: &'static str) -> Entry {
    let statistic = StatisticProperties::MEAN;
    Entry {
        usage,
        parameters,
        description,
        source: "",
        phrase: "",
        properties: Properties::PLAIN,
        statistic,
        revision: 1,
    }
}

impl Entry {
    const fn from(self, source: &'static str) -> Self {
        Self { source, ..self }
    }

    const fn told(self, phrase: &'static str) -> Self {
        Self { phrase, ..self }
    }

    const fn with(self, properties: Properties) -> Self {
        Self { properties, ..self }
    }

    const fn being(self, statistic: StatisticProperties) -> Self {
        Self { statistic, ..self }
    }

    pub fn name(&self) -> &'static str {
        self.usage.split([' ', '(']).next().unwrap_or(self.usage)
    }

    /// The first paragraph of its description.
    pub fn summary(&self) -> &'static str {
        self.description.split("\n\n").next().unwrap_or_default()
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
