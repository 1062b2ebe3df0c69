//! `subsample`, and what a second phase rules out.

use super::Checker;
use super::arguments::Bound;
use super::growth::Growth;
use super::selection::Design;
use crate::catalogue::{EstimatorName, Keyword, Phase};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::ir::{Action, Query, Size, Stage, Variance};
use crate::sampling::variance::Lonely;

impl Checker<'_> {
    pub(super) fn is_second_phase(&self) -> bool {
        self.has(Keyword::Subsample)
    }

    /// What follows is checked as the design of a plan whose frame is the sample so far.
    pub(super) fn subsample(&mut self, options: &Bound<'_>) -> Option<Action> {
        let refuse = |message: &str, help: &str| self.error(Code::Misfit, message, help, options.span);
        if self.design.stages.iter().flatten().any(|stage| stage.selection.replaces()) {
            refuse("a first phase must hold each unit once", "draw it without replacement, as `pareto` does");
        }
        if self.plan.external().is_some_and(|design| design.replicates.is_some()) {
            refuse(
                "replicate weights do not carry over to a second phase",
                "describe the first by its strata and clusters",
            );
        }
        self.refuse_skipped_weights(options.span);
        let variance: Option<Variance> = self.variance(None, EstimatorName::Ht, Lonely::Refuse, &self.design.stages);
        let action =
            Action::Subsample { survey: self.survey(), recipe: variance.unwrap_or_else(Variance::none).recipe };
        let stays = |seen: &Keyword| matches!(seen.phase(), Phase::Setting | Phase::Population | Phase::Output);
        self.seen.retain(stays);
        self.seen.push(Keyword::Frame);
        self.design = Design::default();
        self.growth = Growth::default();
        self.set_aside.clear();
        self.derivations.clear();
        Some(action)
    }

    /// For a statement that a second phase cannot have.
    pub(super) fn phase_misfit(&self, keyword: Keyword) -> Option<Diagnostic> {
        let (message, help): (&str, &str) = match keyword {
            _ if !self.is_second_phase() => return None,
            Keyword::Cluster | Keyword::Listing => {
                ("a second phase draws the rows of the first, in one stage", "draw the clusters above `subsample`")
            }
            Keyword::Target | Keyword::Evaluate | Keyword::Compare | Keyword::Recommend => (
                "the precision of two phases cannot be worked out from the second alone",
                "remove it, or move it above `subsample` for the first phase",
            ),
            _ => return None,
        };
        Some(Diagnostic::new(Code::Misfit, message, help))
    }

    pub(super) fn check_second_stage(&self, Stage { strata, allocation, selection, .. }: &Stage) {
        if !self.is_second_phase() {
            return;
        }
        if let Some(permanent) = &selection.permanent {
            let message = "a second phase must be drawn independently of the first";
            self.error(Code::Misfit, message, "leave out `prn=`", permanent.numbers.span);
        }
        let is_of_named_design: bool = self.design.draft.keywords.is_empty() && self.design.name.is_some();
        let is_aimed =
            matches!(allocation.size, Size::Precision { .. } | Size::Needed | Size::Budget(_) | Size::Audit { .. });
        if matches!(allocation.size, Size::Precision { .. }) || (is_of_named_design && is_aimed) {
            self.error(
                Code::Misfit,
                "this precision would leave out the variance of the first phase",
                "give `n=`",
                selection.span,
            );
        }
        if is_of_named_design && !strata.cluster.is_empty() {
            self.phase_misfit(Keyword::Cluster).into_iter().for_each(|fault| self.report(fault.at(selection.span)));
        }
    }

    pub(super) fn check_second_estimate(&self, query: &Query, span: Span) {
        let (message, help): (String, &str) = match query.using {
            _ if !self.is_second_phase() => return,
            EstimatorName::Ratio | EstimatorName::Difference | EstimatorName::Wywial | EstimatorName::Unweighted => (
                format!("`{}` is not derived for two phases", query.using),
                "leave out `using`; `calibrate linear(COLS)` draws on what the first phase observed",
            ),
            _ if query.variance.recipe.replication.is_some() => {
                (format!("`{}` is not derived for two phases", query.variance.name), "leave out `with`")
            }
            EstimatorName::Hajek | EstimatorName::Ht => return,
        };
        self.error(Code::Misfit, message, help, span);
    }

    /// A plan may end between its phases only to look at the strata of the second.
    pub(super) fn check_phases(&self) {
        let started = self.plan.subsample.map(|step| self.plan.steps[step].span);
        if let Some(span) = started.filter(|_| self.design.stages.is_empty() && !self.design.draft.strata.has_strata())
        {
            self.error(Code::NoEffect, "no `select` follows `subsample`", "add one, such as `select srs n=100`", span);
        }
    }
}
