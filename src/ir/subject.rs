//! What a statement acts on, and what each step makes of it.

use super::{Action, SampleId, StrataId, TableId, WeightsId};

/// A sample with all that estimates from it need. Each step gives a new one, and leaves the old one as it was.
#[derive(Clone, Copy, Debug, Default)]
pub struct Survey {
    /// Every column that the sampled units have.
    pub table: TableId,
    /// The table without the returns of this stage, so that it knows the nonrespondents too.
    pub asked: TableId,
    /// The table that the sample was drawn from, if the plan has it.
    pub frame: Option<TableId>,
    pub sample: SampleId,
    /// The end of its chain of weighting steps.
    pub weights: WeightsId,
    /// Whether there have been returns or weighting, at this stage or an earlier one.
    pub has_fieldwork: bool,
}

/// The stages that a later stage is drawn within.
#[derive(Clone, Copy, Debug)]
pub struct Within {
    pub sample: SampleId,
    /// The stage's own frame, if it has one.
    pub listing: Option<TableId>,
    /// The weights of those stages, if there has been fieldwork.
    pub weights: Option<WeightsId>,
}

/// A `Listing` is a later stage's frame that awaits its `select`, as it was read and as it stands.
#[derive(Clone, Copy, Debug, Default)]
pub enum Subject {
    #[default]
    Nothing,
    Frame {
        table: TableId,
        strata: Option<StrataId>,
    },
    Listing {
        above: Survey,
        listing: TableId,
        table: TableId,
    },
    /// The file of a sample that awaits its design, and the frame that the plan has read before it.
    SampleFile {
        table: TableId,
        frame: Option<TableId>,
    },
    Survey(Survey),
}

impl Survey {
    /// Replaces the survey's table by one that was made from it, in every role that the old table had.
    fn with_table(self, table: TableId) -> Self {
        let follow = |role: TableId| if role == self.table { table } else { role };
        Self { table, asked: follow(self.asked), frame: self.frame.map(follow), ..self }
    }
}

impl Subject {
    pub fn table(self) -> Option<TableId> {
        match self {
            Self::Nothing => None,
            Self::SampleFile { table, .. } => Some(table),
            Self::Frame { table, .. } | Self::Listing { table, .. } | Self::Survey(Survey { table, .. }) => Some(table),
        }
    }

    pub fn survey(self) -> Option<Survey> {
        match self {
            Self::Nothing | Self::Frame { .. } | Self::SampleFile { .. } => None,
            Self::Listing { above: survey, .. } | Self::Survey(survey) => Some(survey),
        }
    }

    /// What a stage that is drawn now lies in.
    pub fn within(self) -> Option<Within> {
        let listing: Option<TableId> = if let Self::Listing { listing, .. } = self { Some(listing) } else { None };
        let Survey { sample, weights, has_fieldwork, .. } = self.survey()?;
        Some(Within { sample, listing, weights: has_fieldwork.then_some(weights) })
    }

    fn with_table(self, table: TableId) -> Self {
        match self {
            Self::Nothing => self,
            Self::Frame { strata, .. } => Self::Frame { table, strata },
            Self::Listing { above, listing, .. } => Self::Listing { above, listing, table },
            Self::SampleFile { frame, .. } => Self::SampleFile { table, frame },
            Self::Survey(survey) => Self::Survey(survey.with_table(table)),
        }
    }

    /// `step` is the action's number, which names what it makes.
    pub(super) fn after(self, action: &Action, step: usize) -> Self {
        let made = TableId(step);
        let weights = WeightsId(step);
        let has_fieldwork = self.survey().is_some_and(|survey| survey.has_fieldwork);
        let fresh = |table: TableId, frame: Option<TableId>| {
            Self::Survey(Survey { table, asked: table, frame, sample: SampleId(step), weights, has_fieldwork })
        };
        match *action {
            Action::Frame { .. } | Action::Subsample { .. } => Self::Frame { table: made, strata: None },
            Action::Listing { above, .. } => Self::Listing { above, listing: made, table: made },
            Action::SetAside { .. } => self.with_table(made),
            Action::Derive { .. } | Action::Keep { .. } | Action::Subpopulation { .. } => self.with_table(made),
            Action::Join { .. } | Action::Exclude { .. } | Action::DesignColumns { .. } => self.with_table(made),
            Action::Stratify { table, .. } | Action::Plan { table, .. } => {
                Self::Frame { table, strata: Some(StrataId(step)) }
            }
            Action::Select { table, .. } => fresh(table, Some(table)),
            Action::Extend { survey, within, .. } => {
                let has_fieldwork = within.is_some_and(|within| within.weights.is_some());
                Self::Survey(Survey { table: survey.asked, sample: SampleId(step), weights, has_fieldwork, ..survey })
            }
            Action::Read { .. } => Self::SampleFile { table: made, frame: self.table() },
            Action::Sample { table, .. } => {
                fresh(table, if let Self::SampleFile { frame, .. } = self { frame } else { None })
            }
            Action::Observe { survey, .. } => {
                Self::Survey(Survey { table: made, weights, has_fieldwork: true, ..survey })
            }
            Action::Weigh { survey, .. } => Self::Survey(Survey { weights, has_fieldwork: true, ..survey }),
            Action::Table { .. } => self,
            Action::Complete { .. } | Action::Estimate { .. } | Action::Evaluate { .. } | Action::Save(_) => self,
            Action::Inspect { .. } | Action::InspectWeighting { .. } | Action::InspectOverlap { .. } => self,
            Action::Recommend { .. } | Action::Assert { .. } => self,
        }
    }
}
