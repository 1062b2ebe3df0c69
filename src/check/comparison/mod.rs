//! `since=` and `inspect overlap`: checking another plan.

mod identity;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};

use super::arguments::Bound;
use super::constants::Constant;
use super::named_files::{LinkedPlan, has_circle};
use super::{Checker, Environment};
use crate::catalogue::{Feature, Keyword};
use crate::diagnostic::{Code, Diagnostic, Result, SourceFile};
use crate::frame::read_text;
use crate::ir::{Checked, Comparison, Input, OtherPlan, Request, Since};
use crate::storage::Storage;
use crate::syntax::ast::{self, Expr, Statement};
use crate::{limits, syntax};
use identity::{Identity, matched, members, mismatch};

/// Only this many errors of another plan are listed, since a file that is not a plan has an error in every line.
const LISTED_FAULTS: usize = 3;

impl Checker<'_> {
    pub(super) fn since(&mut self, path: &Expr, query: &ast::Query, options: &Bound<'_>) -> Option<Since> {
        let mut request: Option<Request> = None;
        let kind = ast::Kind::Estimate(query.clone());
        let statement = Statement { keyword: Some(Keyword::Estimate), kind, options: Vec::new(), span: options.span };
        let (suppress, flag) = (self.suppress.clone(), self.flag.clone());
        let main_constants = self.constants.clone();
        let comparison: Comparison = self.compare_with(path, options.variable_of("since"), |other| {
            other.warn_of_differing_constants(query, &main_constants);
            other.constants.extend(main_constants);
            other.check_fieldwork(Keyword::Estimate, options.span);
            other.offer_design_columns(&statement);
            other.suppress.extend(suppress);
            other.flag.extend(flag);
            request = other.request(query, options);
        })?;
        let request: Request = request?;
        if request.query.regrouping.is_some() {
            self.refuse(Feature::Estimator(request.query.using), &[Feature::CHANGE], path.span);
        }
        Some(Since { comparison, request })
    }

    pub(super) fn overlap(&mut self, options: &Bound<'_>) -> Option<Comparison> {
        let Some(path) = options.get("with") else {
            let help = "add `with=\"2026.plan\"`";
            return self.fail(Code::Argument, "an overlap needs another plan to compare with", help, options.span);
        };
        let main_constants = self.constants.clone();
        self.compare_with(path, options.variable_of("with"), |other| other.constants.extend(main_constants))
    }

    /// `ask` checks the statement at hand at the end of the other plan. There is no result after an error, or
    /// when only the text is checked.
    fn compare_with(
        &mut self,
        path: &Expr,
        on: Option<&Expr>,
        ask: impl FnOnce(&mut Checker<'_>),
    ) -> Option<Comparison> {
        let title: String = self.text(path)?;
        let identity: Option<Identity> = self.identity(on).map_err(|fault| self.report(fault.at(path.span))).ok();
        let location: PathBuf = self.environment.locate(&title);
        let storage: Storage = self.environment.files.as_ref()?.storage.clone();
        let text: String =
            self.other_text(&title, &location, &storage).map_err(|fault| self.report(fault.at(path.span))).ok()?;
        let file: Arc<SourceFile> = self.plan.sources.add(&title, location.clone(), text, path.span);
        let (statements, mut faults) = syntax::parse_source(&file.text, file.id);

        let files = self.environment.files.as_deref_mut();
        let environment = Environment { plan: Some(&location), files, ..Environment::default() };
        let mut other = Checker { environment, is_other_plan: true, ..Checker::default() };
        let is_needed = |statement: &&Statement| {
            statement.shapes_sample() || statement.is(Keyword::Suppress) || statement.is(Keyword::Flag)
        };
        other.statements(&statements.iter().filter(is_needed).cloned().collect::<Vec<Statement>>());
        if !other.state.has_sample() && faults.is_empty() {
            faults.push(Diagnostic::new(
                Code::Order,
                "the plan has no sample",
                "name a plan that draws or reads a sample",
            ));
        }
        faults.extend(other.diagnostics.take().into_iter().filter(Diagnostic::is_error));
        let mut faults: Vec<Diagnostic> = faults.into_iter().map(|fault| fault.in_plan(&file)).collect();
        let mut warnings: Vec<Diagnostic> = Vec::new();
        let mut other_identity: Option<Identity> = None;
        if faults.is_empty() {
            ask(&mut other);
            other_identity = other.identity(on).map_err(|fault| other.report(fault)).ok();
            for fault in other.diagnostics.take() {
                let fault = OtherPlan::under(&title, fault).in_main_plan(&self.plan.sources);
                if fault.is_error() { faults.push(fault) } else { warnings.push(fault) }
            }
        }
        let plan = Checked { inputs: other.inputs.take(), ..other.plan };

        // Listed as inputs, its files are safe from this plan's outputs.
        for file in plan.inputs.iter().filter_map(|input| input.path.clone()).chain([location.clone()]) {
            self.add_input(Input { title: title.clone(), path: Some(file), span: path.span, ..Input::default() });
        }
        let seed: Option<u64> = plan.seed.or_else(|| self.environment.locked_seed?(&storage, &location));
        if faults.is_empty() && seed.is_none() && plan.is_random() {
            let message = format!("{title} has no seed and no lock, so its sample is not known");
            faults.push(Diagnostic::new(Code::Misfit, message, "add the `seed` that drew the sample to that plan"));
        }
        if let (Some(ours), Some(theirs)) = (&identity, &other_identity) {
            faults.extend(mismatch(ours, theirs, &title));
        }
        let has_failed: bool = !faults.is_empty();
        for diagnostic in faults.into_iter().take(LISTED_FAULTS).chain(warnings) {
            self.report(diagnostic.at(path.span));
        }
        if has_failed {
            return None;
        }
        let other = Arc::new(OtherPlan { title, file, inputs: plan.inputs.clone(), plan: Arc::new(plan), seed });
        let (ours, theirs) = matched(identity?, other_identity?);
        Some(Comparison { other, members: members(&ours, &theirs), naming: ours.naming, other_naming: theirs.naming })
    }

    /// The statement is made with the main plan's constants in both samples, which is right for a threshold that is held
    /// fixed, and wrong for one that moves. So the other plan warns of each constant to which it gives another value.
    fn warn_of_differing_constants(&self, query: &ast::Query, of_main_plan: &IndexMap<String, Constant>) {
        for name in query.names() {
            let Some((here, there)) = of_main_plan.get(name).zip(self.constants.get(name)) else { continue };
            let (here, there) = (here.written(), there.written());
            if here != there {
                let message = format!("`{name}` is {there}, but this plan's value of {here} is used for both samples");
                let help = format!(
                    "to use each plan's own value, `derive` the variable in both plans; to hold it at {here} in \
                     both, write that value in this statement"
                );
                self.report(Diagnostic::new(Code::DifferingConstant, message, help));
            }
        }
    }

    fn other_text(&self, title: &str, location: &Path, storage: &Storage) -> Result<String> {
        if storage.is_forbidden() {
            let help = "allow file access in the options";
            return Err(Diagnostic::new(Code::Unreadable, format!("reading {title} is forbidden"), help));
        }
        let link =
            |title: &str, path: &Path| LinkedPlan { title: title.to_owned(), destination: storage.destination(path) };
        let mut trail: Vec<LinkedPlan> = self.environment.plan.iter().map(|path| link("this plan", path)).collect();
        trail.push(link(title, location));
        if has_circle(storage, &mut trail, &mut IndexSet::new()) {
            let names: Vec<&str> = trail.iter().map(|plan| plan.title.as_str()).collect();
            let message =
                format!("a plan refers to itself: {} refers to {}", names[0], names[1..].join(", which refers to "));
            return Err(Diagnostic::new(Code::Order, message, "let each plan refer only to earlier plans"));
        }
        read_text(storage, location, limits::PLAN_BYTES)
    }
}
