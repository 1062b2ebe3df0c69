//! The results that version 0.1 got wrong. A figure knows which of these corrections acted on it, so that a snapshot
//! or a lock from that version can say why it differs.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Correction {
    DegreesOfFreedom,
    Quantile,
    ZeroError,
    Response,
    Bootstrap,
    Calibration,
    StageVariance,
    SampleDesign,
    DesignEffect,
    Shares,
    ExpectedResponse,
    Landing,
    EqualLabels,
    MissingCodes,
    LabelsAsNumbers,
    LabelsInConditions,
    Times,
    Dates,
    TimeZones,
    Encoding,
    LongNumbers,
    Header,
    ErrorCells,
    DecimalMarks,
}

impl Correction {
    const ALL: [Correction; 24] = [
        Correction::DegreesOfFreedom,
        Correction::Quantile,
        Correction::ZeroError,
        Correction::Response,
        Correction::Bootstrap,
        Correction::Calibration,
        Correction::StageVariance,
        Correction::SampleDesign,
        Correction::DesignEffect,
        Correction::Shares,
        Correction::ExpectedResponse,
        Correction::Landing,
        Correction::EqualLabels,
        Correction::MissingCodes,
        Correction::LabelsAsNumbers,
        Correction::LabelsInConditions,
        Correction::Times,
        Correction::Dates,
        Correction::TimeZones,
        Correction::Encoding,
        Correction::LongNumbers,
        Correction::Header,
        Correction::ErrorCells,
        Correction::DecimalMarks,
    ];

    /// Whether it concerns how files are read, and so can change any figure and the sample.
    pub fn is_of_reading(self) -> bool {
        self as u32 >= Correction::EqualLabels as u32
    }

    /// Whether what version 0.1 saved of a column still agrees with its codes or its labels.
    pub fn keeps_saved_text(self) -> bool {
        use Correction::{Dates, Encoding, LongNumbers, MissingCodes, TimeZones};
        !matches!(self, Dates | Encoding | LongNumbers | MissingCodes | TimeZones)
    }

    pub fn name(self) -> &'static str {
        self.words().0
    }

    pub fn explanation(self) -> &'static str {
        self.words().1
    }

    fn words(self) -> (&'static str, &'static str) {
        match self {
            Correction::EqualLabels => ("equal labels", "codes with the same label are different values"),
            Correction::MissingCodes => {
                ("missing codes", "`missing=` holds by code and by label, and SPSS's missing dates are missing")
            }
            Correction::LabelsAsNumbers => {
                ("labels as numbers", "a column derived from a labelled one is calculated with by its codes")
            }
            Correction::LabelsInConditions => {
                ("labels in conditions", "the labels of text codes and of partly labelled numbers are read")
            }
            Correction::Times => {
                ("times of day", "they are read as times, and not as the count that the format stores")
            }
            Correction::Dates => ("dates", "fractions of a second, leap seconds and far years are read as dates"),
            Correction::TimeZones => ("time zones", "a moment is read in its own time zone, and not in UTC"),
            Correction::Encoding => ("encoding", "the encoding of an old Stata file is detected"),
            Correction::LongNumbers => ("long numbers", "long decimals and float16 in Parquet keep their values"),
            Correction::Header => ("two-row header", "the second row of a header is no unit"),
            Correction::ErrorCells => ("error cells", "a spreadsheet's error, such as #REF!, is missing"),
            Correction::DecimalMarks => {
                ("decimal marks", "the other columns of a workbook show what a number like 1.234 means")
            }
            Correction::DegreesOfFreedom => (
                "degrees of freedom",
                "they are counted over the units of the domain that are left to chance; `df=design` counts all units",
            ),
            Correction::Quantile => ("quantile interval", "it is centred on p, so that it holds with tied values"),
            Correction::ZeroError => (
                "zero standard error",
                "none is given unless the quantity is known, and a proportion of 0 or 1 has Korn and Graubard's interval",
            ),
            Correction::Response => {
                ("nonresponse variance", "it allows for clusters, and repeated hits of a unit, that respond together")
            }
            Correction::Bootstrap => {
                ("bootstrap with unequal probabilities", "each unit has its own finite-population correction")
            }
            Correction::Calibration => (
                "calibrated variance",
                "it allows for totals that are many for the sample; naming the method, as in `with taylor`, does not",
            ),
            Correction::StageVariance => ("variance of a later stage", "each stage uses its own default method"),
            Correction::SampleDesign => (
                "design of a sample that is read",
                "certain units are set aside, a saved sample keeps its design, and an fpc must fit the weights",
            ),
            Correction::DesignEffect => ("design effect", "it does not depend on the scale of the weights"),
            Correction::Shares => ("shares as totals", "shares and percentages are scaled to the population size"),
            Correction::ExpectedResponse => ("expected response", "`evaluate` allows for `response=`"),
            Correction::Landing => {
                ("landing at a later stage", "`evaluate` allows for a cube's landing at every stage")
            }
        }
    }
}

/// A set of corrections.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Corrections(u32);

impl Corrections {
    pub const NONE: Self = Self(0);

    pub fn when(correction: Correction, has_acted: bool) -> Self {
        let mut only = Self::NONE;
        only.note(correction, has_acted);
        only
    }

    pub fn note(&mut self, correction: Correction, has_acted: bool) {
        self.0 |= u32::from(has_acted) << correction as u32;
    }

    pub fn has(self, correction: Correction) -> bool {
        self.0 >> correction as u32 & 1 == 1
    }

    pub fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn iter(self) -> impl Iterator<Item = Correction> + Clone {
        Correction::ALL.into_iter().filter(move |&correction| self.has(correction))
    }
}

impl FromIterator<Correction> for Corrections {
    fn from_iter<I: IntoIterator<Item = Correction>>(corrections: I) -> Self {
        corrections.into_iter().fold(Self::NONE, |all, correction| all.union(Self::when(correction, true)))
    }
}
