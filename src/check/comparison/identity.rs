//! What names the units of two plans, so that their samples can be matched.

use std::path::PathBuf;

use crate::catalogue::Feature;
use crate::check::{Checker, misfit};
use crate::diagnostic::{Code, Diagnostic, Result, Span};
use crate::formula::{Formula, Variable};
use crate::frame::Reading;
use crate::ir::{Action, Comparison, Input, Members, Naming};
use crate::syntax::ast::Expr;

/// What one plan's sample is matched by. Its lists have an entry for each stage of every phase, in order.
#[derive(Default)]
pub struct Identity {
    pub naming: Naming,
    stages: Vec<StageUnits>,
    is_external: bool,
    has_given_replicates: bool,
    /// The file whose rows are the units of the first stage, or their number.
    list: Option<(Option<PathBuf>, String)>,
}

/// The units of a stage, and the rows of the frame that it draws from.
struct StageUnits {
    are_clusters: bool,
    /// The numbers of the stage's phase and frame, both from 0.
    phase: usize,
    frame: usize,
    id: Option<Variable>,
    is_drawn_here: bool,
}

fn in_full(id: &Variable) -> Variable {
    match &id.formula {
        Formula::Column(used) => Variable { formula: Formula::Column(used.in_full()), ..id.clone() },
        _ => id.clone(),
    }
}

fn unnamed_units(title: &str) -> Diagnostic {
    let help = "write `on COL` after the name of the other plan or survey, or add `id=COL` to the frames of both";
    Diagnostic::new(
        Code::Argument,
        format!("there is no id to match the units of {title} with the units of this plan"),
        help,
    )
}

impl Checker<'_> {
    pub(super) fn identity(&mut self, on: Option<&Expr>) -> Result<Identity> {
        let refuse = |message: &str, help: &str| Err(Diagnostic::new(Code::Misfit, message, help));
        let features = self.state.features();
        if let Some(refusal) = Feature::COMPARISON.refusal(&features) {
            return Err(misfit(refusal));
        }
        let has_given_replicates = features.contains(&Feature::GIVEN_REPLICATES);
        let mut identity = Identity { has_given_replicates, ..Identity::default() };
        let (mut phase, mut frame) = (0, 0);
        let mut id: Option<Variable> = None;
        for action in self.plan.actions() {
            if let Action::Frame { input, .. } | Action::Sample { input, .. } = action {
                let Input { path, title, .. } = &self.inputs.borrow()[*input];
                identity.list = Some(match path.as_deref().zip(self.environment.files.as_deref()) {
                    Some((path, files)) => (Some(files.storage.destination(path)), String::new()),
                    None => (None, title.clone()),
                });
            }
            frame += usize::from(matches!(action, Action::Listing { .. }));
            match action {
                Action::Frame { id: column, .. } | Action::Listing { id: column, .. } => {
                    id = column.as_ref().map(in_full)
                }
                Action::Subsample { .. } => phase += 1,
                Action::Select { stage, .. } => {
                    let are_clusters = !stage.strata.cluster.is_empty();
                    let units = StageUnits { are_clusters, phase, frame, id: id.clone(), is_drawn_here: true };
                    identity.stages.push(units);
                    identity.naming.push(id.clone().filter(|_| !are_clusters));
                }
                Action::Sample { design, .. } => {
                    identity.is_external = true;
                    id = None;
                    for stage in &design.stages {
                        let are_clusters = stage.cluster.is_some();
                        identity.stages.push(StageUnits { are_clusters, phase, frame, id: None, is_drawn_here: false });
                        identity.naming.push(stage.cluster.clone());
                    }
                }
                _ => {}
            }
        }
        if identity.has_saved_clusters() && !has_given_replicates {
            let message = "the clusters of a saved sample are renumbered, so they cannot be matched with the \
                           clusters of another sample";
            return refuse(message, "name the original cluster columns in `cluster=` on `sample`");
        }
        if let Some(on) = on {
            if identity.stages.last().is_some_and(|stage| stage.are_clusters) {
                return refuse(
                    "`on` does not apply to clusters, which are matched by their cluster columns",
                    "leave out `on`",
                );
            }
            let id = self.variable(on, Reading::Any);
            let id = self.known_in(id, self.survey().asked, "match the units on a column of the frame");
            // Each phase may draw rows of the last frame.
            for (name, stage) in identity.naming.iter_mut().zip(&identity.stages) {
                if stage.frame == frame && !stage.are_clusters {
                    *name = Some(id.clone());
                }
            }
        }
        Ok(identity)
    }

    /// Only a change that given replicates estimate can do without matching the units.
    pub(in crate::check) fn require_matched_units(&self, comparison: &Comparison, span: Span) {
        if comparison.naming.is_empty() && self.state.has_sample() {
            self.report(unnamed_units(&comparison.other.title).at(span));
        }
    }
}

impl Identity {
    fn has_saved_clusters(&self) -> bool {
        self.naming.iter().flatten().any(|name| name.name.starts_with("design_cluster"))
    }

    fn shape(&self) -> Vec<(usize, bool)> {
        self.stages.iter().map(|stage| (stage.phase, stage.are_clusters)).collect()
    }
}

/// For each stage, how the rows within its clusters are matched.
pub fn members(ours: &Identity, theirs: &Identity) -> Vec<Members> {
    let members = |(here, there): (&StageUnits, &StageUnits)| match (&here.id, &there.id) {
        _ if !here.are_clusters || !here.is_drawn_here || !there.is_drawn_here => Members::Unnamed,
        (Some(id), Some(other)) => Members::ById(Box::new(id.clone()), Box::new(other.clone())),
        _ if here.frame == 0 && there.frame == 0 && ours.list == theirs.list => Members::ByRow,
        _ => Members::Unnamed,
    };
    ours.stages.iter().zip(&theirs.stages).map(members).collect()
}

/// Why two samples cannot be compared.
pub fn mismatch(ours: &Identity, theirs: &Identity, title: &str) -> Option<Diagnostic> {
    match (ours.has_given_replicates, theirs.has_given_replicates) {
        (true, true) => None,
        (false, false) => unmatched(ours, theirs, title),
        _ => Feature::COMPARISON.refusal(&[Feature::ONE_SIDED_REPLICATES]).map(misfit),
    }
}

/// The two identities, without any stages if the units cannot be matched.
pub fn matched(ours: Identity, theirs: Identity) -> (Identity, Identity) {
    let is_matched =
        unmatched(&ours, &theirs, "").is_none() && !ours.has_saved_clusters() && !theirs.has_saved_clusters();
    if is_matched { (ours, theirs) } else { Default::default() }
}

/// Why the units of two samples cannot be matched.
fn unmatched(ours: &Identity, theirs: &Identity, title: &str) -> Option<Diagnostic> {
    let is_clustered = ours.stages.iter().any(|stage| stage.are_clusters);
    if ours.shape() != theirs.shape() || (is_clustered && ours.is_external != theirs.is_external) {
        let message = format!(
            "{title} differs from this plan in its stages or sampling units, so the two samples cannot be matched"
        );
        return Some(Diagnostic::new(
            Code::Misfit,
            message,
            "give both plans the same stages and the same kinds of sampling unit",
        ));
    }
    let is_named = |stage: usize| match (&ours.naming[stage], &theirs.naming[stage]) {
        (Some(_), Some(_)) => true,
        (None, None) if ours.stages[stage].are_clusters => true,
        // Rows are matched by their numbers only if they are the only units, and both plans read the same file.
        (None, None) => {
            ours.list == theirs.list && !is_clustered && ours.stages[stage].frame + theirs.stages[stage].frame == 0
        }
        _ => false,
    };
    (!(0..ours.naming.len()).all(is_named)).then(|| unnamed_units(title))
}
