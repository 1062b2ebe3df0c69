//! `since=` and `inspect overlap`: checking another plan, and finding what names the units of both.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use indexmap::IndexSet;

use super::arguments::Bound;
use super::outputs::destination;
use super::{Checker, Environment};
use crate::catalogue::{Keyword, Word};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::formula::{Formula, Variable};
use crate::frame::{Access, Reading, Use, read_text};
use crate::ir::{Action, Checked, Comparison, Input, Naming, OtherPlan, Request, Since};
use crate::syntax::ast::{self, Expr, Statement};
use crate::{limits, syntax};

/// Checking the other plan itself gives the rest, and a file that is no plan at all has one in every line.
const LISTED_FAULTS: usize = 3;

/// The plans that a plan's file refers to, as they are written and where they lead. One that cannot be read has none.
fn references(path: &Path) -> Vec<(String, PathBuf)> {
    let statements: Vec<Statement> =
        read_text(path, limits::PLAN_BYTES).map(|text| syntax::parse(&text).0).unwrap_or_default();
    let mut checker =
        Checker { environment: Environment { plan: Some(path), ..Environment::default() }, ..Checker::default() };
    let mut titles: Vec<String> = Vec::new();
    for statement in &statements {
        if statement.is(Keyword::Let) {
            checker.statement(statement);
        }
        let refers =
            |own: &&ast::Argument| own.name.as_ref().is_some_and(|name| ["since", "with"].contains(&&*name.text));
        titles.extend(statement.options.iter().filter(refers).filter_map(|option| checker.text(&option.value)));
    }
    titles.into_iter().map(|title| (title.clone(), destination(&checker.environment.locate(&title)))).collect()
}

/// Follows the references from the last plan of `trail`. True if one leads back into it, which then ends with that one.
fn has_circle(trail: &mut Vec<(String, PathBuf)>, cleared: &mut IndexSet<PathBuf>) -> bool {
    let Some(((_, path), before)) = trail.split_last() else { return false };
    let path: PathBuf = path.clone();
    if before.iter().any(|(_, earlier)| *earlier == path) {
        return true;
    }
    if trail.len() > limits::CHAINED_PLANS || !cleared.insert(path.clone()) {
        return false;
    }
    for next in references(&path) {
        trail.push(next);
        if has_circle(trail, cleared) {
            return true;
        }
        trail.pop();
    }
    false
}

/// What one plan's sample is matched by.
struct Identity {
    naming: Naming,
    /// For each stage, whether its units are clusters.
    are_clusters: Vec<bool>,
    is_external: bool,
    /// The file whose rows are the units of the first stage, or their number.
    list: Option<(Option<PathBuf>, String)>,
}

/// An id is only hashed where it is checked for repeats.
fn in_full(id: &Variable) -> Variable {
    match &id.formula {
        Formula::Column(used) => {
            Variable { formula: Formula::Column(Use { reading: Reading::Any, ..used.clone() }), ..id.clone() }
        }
        _ => id.clone(),
    }
}

impl Checker<'_> {
    pub(super) fn since(&mut self, path: &Expr, query: &ast::Query, options: &Bound<'_>) -> Option<Since> {
        if let Some(form) = options.get("interval") {
            self.error(Code::Misfit, "a change has the t interval", "leave out `interval=`", form.span);
        }
        let mut request: Option<Request> = None;
        let statement = Statement { kind: ast::Kind::Estimate(query.clone()), options: Vec::new(), span: options.span };
        let (suppress, flag) = (self.suppress.clone(), self.flag.clone());
        let comparison: Comparison = self.compare_with(path, options.variable_of("since"), &mut |other| {
            other.check_fieldwork(Keyword::Estimate, options.span);
            other.offer_design_columns(&statement);
            other.suppress.extend(suppress.iter().cloned());
            other.flag.extend(flag.iter().cloned());
            request = other.request(query, options);
        })?;
        let request: Request = request?;
        if request.query.regrouping.is_some() {
            self.error(Code::Misfit, "`wywial` is not derived for a change", "leave out `using`", path.span);
        }
        Some(Since { comparison, request })
    }

    pub(super) fn overlap(&mut self, options: &Bound<'_>) -> Option<Comparison> {
        let Some(path) = options.get("with") else {
            self.error(Code::Argument, "an overlap is with another plan", "add `with=\"2026.plan\"`", options.span);
            return None;
        };
        self.compare_with(path, options.variable_of("with"), &mut |_| {})
    }

    /// `ask` checks the statement at hand at the end of the other plan. None after a fault, or without files to read.
    fn compare_with(
        &mut self,
        path: &Expr,
        on: Option<&Expr>,
        ask: &mut dyn FnMut(&mut Checker<'_>),
    ) -> Option<Comparison> {
        let title: String = self.text(path)?;
        let own: Option<Identity> = self.identity(on).map_err(|fault| self.report(fault.at(path.span))).ok();
        let location: PathBuf = self.environment.locate(&title);
        let access: Access = self.environment.files.as_ref()?.access;
        let text: String =
            self.other_text(&title, &location, access).map_err(|fault| self.report(fault.at(path.span))).ok()?;
        let (statements, mut faults) = syntax::parse(&text);

        let environment = Environment {
            plan: Some(&location),
            files: self.environment.files.as_deref_mut(),
            ..Environment::default()
        };
        let mut other = Checker { environment, ..Checker::default() };
        let is_needed = |own: &&Statement| own.shapes_sample() || own.is(Keyword::Suppress) || own.is(Keyword::Flag);
        other.statements(&statements.iter().filter(is_needed).cloned().collect::<Vec<Statement>>());
        if other.design.stages.is_empty() && !other.has(Keyword::Sample) && faults.is_empty() {
            faults.push(Diagnostic::new(Code::Order, "the plan has no sample", "name a plan that draws or reads one"));
        }
        faults.extend(other.diagnostics.take().into_iter().filter(Diagnostic::is_error));
        let mut faults: Vec<Diagnostic> =
            faults.into_iter().map(|fault| OtherPlan::fault(&title, &text, fault)).collect();
        let mut warnings: Vec<Diagnostic> = Vec::new();
        let mut theirs: Option<Identity> = None;
        if faults.is_empty() {
            other.constants.extend(self.constants.clone());
            ask(&mut other);
            theirs = other.identity(on).map_err(|fault| other.report(fault)).ok();
            for fault in other.diagnostics.take().into_iter().map(|fault| OtherPlan::under(&title, fault)) {
                if fault.is_error() { faults.push(fault) } else { warnings.push(fault) }
            }
        }
        let plan = Checked { inputs: other.inputs.take(), ..other.plan };

        // Listed as inputs, its files are safe from this plan's outputs.
        for file in plan.inputs.iter().filter_map(|input| input.path.clone()).chain([location.clone()]) {
            self.add_input(Input { title: title.clone(), path: Some(file), span: path.span, ..Input::default() });
        }
        let seed: Option<u64> = plan.seed.or_else(|| self.environment.locked_seed?(&location));
        if faults.is_empty() && seed.is_none() && plan.is_random() {
            let message = format!("{title} has no seed and no lock, so its sample is not known");
            faults.push(Diagnostic::new(Code::Misfit, message, "add the `seed` that drew it"));
        }
        faults.extend(own.as_ref().zip(theirs.as_ref()).and_then(|(own, theirs)| mismatch(own, theirs, &title)));
        let has_failed: bool = !faults.is_empty();
        for diagnostic in faults.into_iter().take(LISTED_FAULTS).chain(warnings) {
            self.report(diagnostic.at(path.span));
        }
        if has_failed {
            return None;
        }
        let other = Arc::new(OtherPlan { title, path: location, text, plan, seed });
        Some(Comparison { other, own_naming: own?.naming, other_naming: theirs?.naming })
    }

    fn other_text(&self, title: &str, location: &Path, access: Access) -> Result<String> {
        if access == Access::Forbidden {
            return Err(Diagnostic::new(
                Code::Unreadable,
                format!("reading {title} is forbidden"),
                "allow file access in the options",
            ));
        }
        let own = self.environment.plan.map(|own| ("this plan".to_owned(), destination(own)));
        let mut trail: Vec<(String, PathBuf)> =
            own.into_iter().chain([(title.to_owned(), destination(location))]).collect();
        if has_circle(&mut trail, &mut IndexSet::new()) {
            let names: Vec<&str> = trail.iter().map(|(name, _)| name.as_str()).collect();
            let message =
                format!("a plan refers to itself: {} refers to {}", names[0], names[1..].join(", which refers to "));
            return Err(Diagnostic::new(Code::Order, message, "let each plan refer only to earlier ones"));
        }
        read_text(location, limits::PLAN_BYTES)
    }

    fn identity(&mut self, on: Option<&Expr>) -> Result<Identity> {
        let refuse = |message: &str, help: &str| Err(Diagnostic::new(Code::Misfit, message, help));
        let replaces = self.plan.stages().any(|stage| stage.selection.method.name().properties().replaces);
        if self.is_second_phase() || replaces || self.plan.external().is_some_and(|own| own.replicates.is_some()) {
            let message =
                "the covariance of two samples is not derived for two phases, replacement or replicate weights";
            return refuse(message, "estimate the two levels, each in its own plan");
        }
        let mut identity = Identity { naming: Vec::new(), are_clusters: Vec::new(), is_external: false, list: None };
        let mut id: Option<&Variable> = None;
        for action in self.plan.actions() {
            if let Action::Frame { input, .. } | Action::Sample { input, .. } = action {
                let Input { path, title, .. } = &self.inputs.borrow()[*input];
                identity.list = Some(
                    path.as_deref().map_or((None, title.clone()), |path| (Some(destination(path)), String::new())),
                );
            }
            match action {
                Action::Frame { id: own, .. } | Action::Listing { id: own, .. } => id = own.as_ref(),
                Action::Select { stage, .. } => {
                    identity.are_clusters.push(!stage.strata.cluster.is_empty());
                    identity.naming.push(id.filter(|_| stage.strata.cluster.is_empty()).map(in_full));
                }
                Action::Sample { design, .. } => {
                    identity.is_external = true;
                    identity.are_clusters = design.stages.iter().map(|stage| stage.cluster.is_some()).collect();
                    identity.naming = design.stages.iter().map(|stage| stage.cluster.clone()).collect();
                }
                _ => {}
            }
        }
        if identity.naming.iter().flatten().any(|name| name.name.starts_with("design_cluster")) {
            let message = "a saved sample numbers its clusters afresh, so they cannot be matched with another's";
            return refuse(message, "name the frame's own columns in `cluster=` on `sample`");
        }
        if let Some(on) = on {
            if identity.are_clusters.last() == Some(&true) {
                return refuse("clusters are matched by their own names", "leave out `on`");
            }
            let id: Variable = self.variable(on, Reading::Any);
            let id: Variable = self.known_in(id, self.survey().asked, "match the units on a column of the frame");
            identity.naming.pop();
            identity.naming.push(Some(id));
        }
        Ok(identity)
    }
}

/// Why the units of two samples cannot be matched.
fn mismatch(own: &Identity, theirs: &Identity, title: &str) -> Option<Diagnostic> {
    let is_clustered: bool = own.are_clusters.contains(&true);
    if own.are_clusters != theirs.are_clusters || (is_clustered && own.is_external != theirs.is_external) {
        let message = format!("{title} has other stages or other kinds of unit, so the two samples cannot be matched");
        return Some(Diagnostic::new(Code::Misfit, message, "describe both designs alike"));
    }
    let is_named = |stage: usize| match (&own.naming[stage], &theirs.naming[stage]) {
        (Some(_), Some(_)) => true,
        (None, None) if own.are_clusters[stage] => true,
        (None, None) => own.list == theirs.list && own.naming.len() == 1,
        _ => false,
    };
    let help = "add `id=COL` to the frames of both plans, or write `on COL` after the plan's name";
    let message = format!("nothing says which units of {title} are the same as this plan's");
    (!(0..own.naming.len()).all(is_named)).then(|| Diagnostic::new(Code::Argument, message, help))
}
