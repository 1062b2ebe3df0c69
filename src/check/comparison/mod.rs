//! `since=` and `inspect overlap`: checking another plan.

mod identity;
mod target;

use std::sync::Arc;

use indexmap::IndexMap;

use super::arguments::Bound;
use super::constants::Constant;
use super::{Checker, Environment};
use crate::catalogue::{Feature, Keyword};
use crate::diagnostic::{Code, Diagnostic, SourceFile};
use crate::ir::{Checked, Comparison, Input, OtherPlan, Relation, Request, Since};
use crate::syntax::ast::{self, Expr, Statement};
use identity::{Identity, matched, members, mismatch};
use target::Target;

/// Only this many errors of another plan are listed, since a file that is not a plan has an error in every line.
const LISTED_FAULTS: usize = 3;

impl Checker<'_> {
    pub(super) fn since(&mut self, path: &Expr, query: &ast::Query, options: &Bound<'_>) -> Option<Since> {
        let mut request: Option<Request> = None;
        let kind = ast::Kind::Estimate(query.clone());
        let statement = Statement::new(Some(Keyword::Estimate), kind, options.span);
        let (suppress, flag) = (self.suppress.clone(), self.flag.clone());
        let main_constants = self.constants.clone();
        let comparison: Comparison = self.compare_with(path, options.variable_of("since"), |other| {
            other.warn_of_differing_constants(query, &main_constants);
            other.constants.extend(main_constants);
            other.keyword = Some(Keyword::Estimate);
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
        let identity: Option<Identity> = self.identity(on).map_err(|fault| self.report(fault.at(path.span))).ok();
        let Target { title, relation, expansion, settings } = self.comparison_target(path)?;
        let file: Arc<SourceFile> = self.plan.sources.add(&title, expansion.origins.clone(), path.span);
        let is_own: bool = relation == Relation::Survey;
        // The faults of an earlier survey have been reported where they stand.
        let has_faults: bool = self.faults() > 0;

        let files = self.environment.files.as_deref_mut();
        let frame = self.environment.frame.filter(|_| is_own);
        let mut other = Checker::new(&expansion, Environment { files, frame, settings, ..Environment::default() });
        other.is_other_plan = true;
        other.statements(&expansion.statements);
        if !is_own {
            other.check_settings();
        }
        let mut faults: Vec<Diagnostic> = other.diagnostics.take().into_iter().filter(Diagnostic::is_error).collect();
        if (is_own && has_faults && !faults.is_empty()) || (faults.is_empty() && !other.broken.is_empty()) {
            return None;
        }
        if !other.state.has_sample() && faults.is_empty() {
            faults.push(Diagnostic::new(
                Code::Order,
                "the plan has no sample",
                "name a plan that draws or reads a sample",
            ));
        }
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
        for file in plan.inputs.iter().filter_map(|input| input.path.clone()).chain(expansion.origins.own.path.clone())
        {
            self.add_input(Input { title: title.clone(), path: Some(file), span: path.span, ..Input::default() });
        }
        let locked_seed = || {
            let storage = &self.environment.files.as_ref()?.storage;
            self.environment.locked_seed?(storage, expansion.origins.own.path.as_ref()?)
        };
        let seed: Option<u64> = plan.seed.as_ref().map(|seed| seed.number).or_else(locked_seed);
        if faults.is_empty() && seed.is_none() && plan.is_random() && !is_own {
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
        let other =
            Arc::new(OtherPlan { title, relation, file, inputs: plan.inputs.clone(), plan: Arc::new(plan), seed });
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
}
