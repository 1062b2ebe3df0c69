//! Another plan that a statement is compared with.

use std::sync::Arc;

use super::query::Request;
use super::{Action, Checked, Input};
use crate::diagnostic::{Diagnostic, SourceFile};
use crate::formula::Variable;

/// Another plan, without its outputs and estimates, so that it writes nothing.
#[derive(Clone, Debug)]
pub struct OtherPlan {
    /// What the main plan calls it, which is usually its path.
    pub title: String,
    pub relation: Relation,
    pub file: Arc<SourceFile>,
    pub plan: Arc<Checked>,
    /// The plan's inputs as they are to be read. A second attempt replaces them to pass over rows that `keep` leaves
    /// out.
    pub inputs: Vec<Input>,
    pub seed: Option<u64>,
}

/// What another plan is to the main plan.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Relation {
    /// A plan in a file, as it stands there.
    File,
    /// A plan in a file, with other constants.
    Variant,
    /// An earlier survey of the main plan.
    Survey,
}

/// For each stage, the variable that identifies its units across the two plans. No variable is needed for clusters that
/// the plan draws, which have labels, or for the rows of a file that both plans read.
pub type Naming = Vec<Option<Variable>>;

/// How the rows within a stage's clusters are matched across the two plans.
#[derive(Clone, Debug)]
pub enum Members {
    /// The id of the rows in the main plan, and their id in the other plan.
    ById(Box<Variable>, Box<Variable>),
    /// Both plans read the same file.
    ByRow,
    /// The rows cannot be matched, or the stage draws no clusters.
    Unnamed,
}

#[derive(Clone, Debug)]
pub struct Comparison {
    pub other: Arc<OtherPlan>,
    pub naming: Naming,
    pub other_naming: Naming,
    /// There is one entry for each stage.
    pub members: Vec<Members>,
}

#[derive(Clone, Debug)]
pub struct Since {
    pub comparison: Comparison,
    /// The same statement in the other plan's columns.
    pub request: Request,
}

impl OtherPlan {
    /// Marks a diagnostic that a statement of the main plan gives only when it is applied to the other plan.
    pub fn under(title: &str, mut fault: Diagnostic) -> Diagnostic {
        fault.message.insert_str(0, &format!("under {title}, "));
        fault
    }
}

impl Checked {
    /// The other plan of each statement that has one.
    pub fn other_plans_mut(&mut self) -> impl Iterator<Item = &mut OtherPlan> {
        self.steps.iter_mut().filter_map(|step| match &mut step.action {
            Action::Estimate { since: Some(since), .. } => Some(Arc::make_mut(&mut since.comparison.other)),
            Action::InspectOverlap { other, .. } => Some(Arc::make_mut(&mut other.other)),
            _ => None,
        })
    }
}
