//! Drawing from a sample: `subsample`, and a further stage after `sample`.

use super::Checker;
use super::arguments::Bound;
use super::state::Origin;
use crate::catalogue::{EstimatorName, Feature, Keyword};
use crate::diagnostic::{Code, Span};
use crate::formula::{Formula, Variable};
use crate::frame::Reading;
use crate::ir::{Action, Size, Stage, Term, Variance};
use crate::sampling::variance::Lonely;
use crate::syntax::ast::{Expr, KeyNames, Kind, Statement};

impl Checker<'_> {
    /// What follows is checked as the design of a plan whose frame is the sample so far.
    pub(super) fn subsample(&mut self, is_stage: bool, span: Span) -> Action {
        self.refuse_skipped_weights(span);
        let variance = self.variance(None, EstimatorName::Ht, Lonely::Refuse, &self.state);
        if !is_stage {
            self.set_aside.clear();
            self.derivations.clear();
        }
        Action::Subsample { survey: self.survey(), recipe: variance.unwrap_or_else(Variance::none).recipe, is_stage }
    }

    /// `subsample where` is a whole second phase: a simple random sample in each stratum, whose units are given.
    pub(super) fn marked_phase(&mut self, condition: Option<&Expr>, options: &Bound<'_>) {
        let Some(condition) = condition else {
            if let Some(strata) = options.get("strata") {
                let message =
                    "`strata=` describes a second phase that was drawn elsewhere, but no condition marks its units";
                self.error(
                    Code::Argument,
                    message,
                    "add that condition, or use `stratify` for a phase that the plan draws",
                    strata.span,
                );
            }
            return;
        };
        let term = |expr: &Expr| Term { variable: self.grouping(expr), others: Vec::new(), cut: None, span: expr.span };
        let mut stage: Stage = Stage::census(Vec::new(), options.span);
        stage.strata.terms = options.list("strata").iter().map(term).collect();
        stage.strata.span = options.span;
        stage.allocation.size = Size::Marked(self.variable(condition, Reading::Flag));
        self.state.end_draft(Some(stage.clone()));
        self.draw(Some(stage), options.span);
    }

    /// A design statement after `sample` starts a further stage. A census of the file's last-stage units is added
    /// first, for that stage to draw within. The statement is refused later if the file has no units to draw within.
    pub(super) fn begin_further_stage(&mut self, statement: &Statement) {
        let begins_stage = statement.keyword.is_some_and(|word| word.is_of_stage() && word != Keyword::Target);
        if !begins_stage || !self.state.is_from_file() || self.state.is_definition {
            return;
        }
        let span = statement.span;
        let key = |key: &KeyNames| Variable {
            formula: Formula::Column(self.key(&key.in_table)),
            name: key.in_table.text.clone(),
            span: key.in_table.span,
        };
        let clusters: Option<Vec<Variable>> = match (self.state.external(), &statement.kind) {
            (Some(design), _) if design.stages.last().is_some_and(|stage| stage.cluster.is_some()) => {
                Some(design.places().filter(|place| !place.formula.columns().is_empty()).cloned().collect())
            }
            (Some(_), Kind::Frame { on, .. }) => Some(on.iter().map(key).collect()),
            // Only the header tells whether samplan has saved the file with its clusters.
            (Some(design), _) if self.knows_all_columns() || !design.may_be_saved() => return,
            _ => None,
        };
        self.complete_sample(span);
        let action = self.subsample(true, span);
        self.push(action, span);
        self.state.begin_phase(Origin::FurtherStage);
        let census = clusters.map(|clusters| Stage::census(clusters, span));
        self.state.end_draft(census.clone());
        self.draw(census, span);
    }

    /// The table at hand becomes the frame of a stage. Only the frame before `sample` can still be referred to.
    pub(super) fn forget_earlier_tables(&mut self) {
        let frame = self.survey().frame.filter(|_| self.state.is_within_file());
        self.set_aside.retain(|table, _| Some(*table) == frame);
        self.derivations.retain(|name, _| !self.set_aside.is_empty() && self.columns.derived.contains_key(name));
    }

    pub(super) fn check_stage_of_phase(&self, Stage { allocation, selection, .. }: &Stage) {
        let features = self.state.features();
        if let Some(permanent) = &selection.permanent {
            self.refuse(Feature::PERMANENT_NUMBERS, &features, permanent.numbers.span);
        }
        let is_for_precision = match allocation.size {
            Size::Precision { .. } => true,
            // Outside a named design, the `target` itself has been refused.
            Size::Needed | Size::Budget(_) | Size::Audit { .. } => {
                self.state.name.is_some() && !self.state.is_definition
            }
            Size::Implied | Size::Given(_) | Size::Rate(_) | Size::Marked(_) => false,
        };
        if is_for_precision {
            self.refuse(Feature::PRECISION, &features, selection.span);
        }
    }

    /// A plan may end between its phases only to look at the strata of the second.
    pub(super) fn check_phases(&self) {
        let started = self.plan.subsample.map(|step| self.plan.steps[step].span);
        if let Some(span) = started.filter(|_| self.state.stages.is_empty() && !self.state.draft.strata.has_strata()) {
            self.error(Code::NoEffect, "no `select` follows `subsample`", "add one, such as `select srs n=100`", span);
        }
    }
}
