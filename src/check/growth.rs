//! `extend`, `save reserve`, and `observe`, whose returns may come in batches.

use super::arguments::{Bound, SWITCH};
use super::{Checker, misfit};
use crate::catalogue::{Feature, Keyword, Phase, Refusal};
use crate::diagnostic::{Code, Span};
use crate::ir::{Action, Batch, Link, Returns, Size, Stage, Within};
use crate::syntax::ast::{Expr, KeyNames};

/// Why no further units can be drawn at a stage, and what to do instead.
fn obstacle(stage: &Stage) -> Option<Refusal> {
    let Stage { allocation, selection, .. } = stage;
    let mut refusal = Feature::BATCH.refusal(&Vec::from_iter(stage.features()))?;
    if refusal.obstacle == Feature::NOT_NESTED.to_string() {
        let instead = match (selection.method.space(), &selection.size, &allocation.size) {
            (Some(_), ..) => "`grts`, which is also spatially balanced",
            (None, Some(_), Size::Audit { .. }) => "`with_replacement`, which takes `size=` too",
            (None, Some(_), _) => "`with_replacement` or `poisson`, which take `size=` too",
            (None, None, _) => "`srs`, with strata if they help",
        };
        refusal.obstacle = format!("a sample drawn by `{}`", selection.method.name());
        refusal.help = format!("select by {instead}");
    }
    Some(refusal)
}

impl Checker<'_> {
    /// The next batch of the stage that was drawn last.
    fn batch(&self, size: &Expr, span: Span) -> Option<Batch> {
        let size = self.number_in(size, &["N", "n"]);
        let stage: &Stage = self.state.last_stage()?;
        if let Some(refusal) = obstacle(stage) {
            self.report(misfit(refusal).at(span));
        }
        Some(Batch { number: self.state.growth.batches + 2, size, allocation: stage.allocation.clone() })
    }

    /// The action that adds a batch to the last stage, within the same units as that stage.
    fn extension(&self, batch: Batch, used_in: Option<Returns>) -> Action {
        let of_stage = |action: &Action| if let Action::Select { within, .. } = action { Some(*within) } else { None };
        let within: Option<Within> = self.plan.actions().rev().find_map(of_stage).flatten();
        Action::Extend { survey: self.survey(), within, batch: Box::new(batch), used_in }
    }

    pub(super) fn extend(&mut self, options: &Bound<'_>) -> Option<Action> {
        let batch: Batch = self.batch(options.get("n")?, options.span)?;
        let is_planned: bool = self.choice(options.get("planned"), SWITCH) == Some(true);
        if self.has_results && !is_planned {
            let message = "if the sample is extended because of its results, confidence intervals cover less \
                           often than their stated level";
            let help = "write `planned=true` if the results played no part; otherwise halve the risk both \
                        before and after extending, such as from 5% to 2.5%";
            self.error(Code::Extended, message, help, options.span);
        }
        // The columns of the returns can be named again once the new units have theirs.
        if let Some(columns) = self.set_aside.shift_remove(&self.survey().asked) {
            self.columns = columns;
            self.forget_earlier_tables();
        }
        self.state.extend();
        Some(self.extension(batch, None))
    }

    pub(super) fn reserve(&mut self, options: &Bound<'_>) -> Option<Batch> {
        let Some(size) = options.get("n") else {
            return self.fail(Code::Argument, "a reserve needs a size", "add one, such as `n=20`", options.span);
        };
        let features: Vec<Feature> = match self.state.last_stage() {
            Some(stage) => stage.features().collect(),
            None => Vec::from_iter(self.state.is_from_file().then_some(Feature::ELSEWHERE)),
        };
        self.refuse(Feature::RESERVE, &features, options.span);
        let batch = self.batch(size, options.span)?;
        if !self.state.fieldwork.has_returns && self.state.fieldwork.weighting.is_empty() {
            self.state.growth.reserve = Some(batch.clone());
        }
        Some(batch)
    }

    pub(super) fn observe(&mut self, path: &Expr, on: &[KeyNames], options: &Bound<'_>) -> Action {
        self.set_aside.insert(self.table(), self.columns.clone());
        self.require_arrival(path);
        // The file continues the returns of the earlier batches, whose columns can be named again.
        let awaited = &mut self.state.growth.awaited;
        let earlier: Vec<Returns> = if awaited.is_empty() { Vec::new() } else { awaited.remove(0) };
        for Returns { input, link, .. } in &earlier {
            self.columns.visible.push(*input);
            self.note_keys(*input, &link.keys);
        }
        let (input, keys) = self.join_columns(path, on, options);
        let follows_reserve = self.state.growth.reserve.is_some();
        let returns = Returns { input, link: Link { keys, allows_empty: false }, follows_reserve };
        self.state.growth.observed.push(earlier.iter().chain([&returns]).cloned().collect());
        // The returns show which reserves were used, and those reserves join the sample first.
        if let Some(batch) = self.state.growth.reserve.take() {
            self.state.growth.batches += 1;
            self.push(self.extension(batch, Some(returns.clone())), options.span);
        }
        Action::Observe { survey: self.survey(), returns, earlier }
    }

    /// Checks that the fieldwork which a statement relies on has been done again since the last batch.
    pub(super) fn check_fieldwork(&mut self, keyword: Keyword, span: Span) {
        if keyword.phase() == Phase::Weighting {
            self.state.growth.reserve = None;
            self.state.growth.undone.retain(|undone| *undone != keyword);
        } else if !keyword.is_analysis() && !matches!(keyword, Keyword::Select | Keyword::Subsample) {
            return;
        }
        if !self.state.growth.awaited.is_empty() {
            let help = "repeat each `observe` below `extend`, with the new units' file; the earlier returns are kept";
            self.error(Code::Order, "the new batch has no returns yet", help, span);
            self.state.growth.awaited.clear();
        } else if keyword.phase() != Phase::Weighting {
            for undone in std::mem::take(&mut self.state.growth.undone) {
                let message = format!(
                    "the `{undone}` above `extend` was for the smaller sample, and does not apply to the \
                     extended sample"
                );
                self.error(Code::NoEffect, message, "repeat it below `extend`", span);
            }
        }
    }
}
