//! `sample`: the design of a sample that was drawn elsewhere, from its options and from the columns that samplan saves.

use super::Checker;
use super::arguments::Bound;
use super::state::Origin;
use crate::catalogue::{Family, Keyword};
use crate::diagnostic::{Code, Span};
use crate::formula::{Formula, Variable};
use crate::frame::Reading;
use crate::ir::{
    Action, DesignColumn, External, ExternalStage, FIRST_PHASE, INELIGIBLE, Input, InputId, PHASE, PHASE_PROBABILITY,
    SavedFirstPhase, saved_name,
};
use crate::short_sort;
use crate::syntax::ast::{Expr, ExprKind, Kind, Statement};

impl Checker<'_> {
    /// Opens the sample's file. Its design follows in [`Self::describe_sample`].
    pub(super) fn sample(&mut self, path: &Expr, options: &Bound<'_>) -> Action {
        if self.state.has_design() {
            let help = "end that design with `select`, or remove it; a sample is either drawn or read";
            self.error(Code::Repeated, "the plan already has a design", help, options.span);
        }
        self.set_aside.insert(self.table(), std::mem::take(&mut self.columns));
        let input: Input = self.file(path, &self.reading(options));
        self.name_survey(input.short_title(), options);
        Action::Read { input: self.add_chosen_rows(input, options) }
    }

    /// The file that the latest `sample` has opened.
    fn sample_file(&self) -> InputId {
        let file = |action: &Action| if let Action::Read { input } = action { Some(*input) } else { None };
        self.plan.actions().rev().find_map(file).unwrap_or_default()
    }

    /// Whether the `next` statement is a `join` or `derive` that may give the `sample` a column which its own file lacks.
    pub(super) fn may_supply_design(&self, next: &Statement, sample: &Statement) -> bool {
        let Some(file) = self.source(self.sample_file()) else { return false };
        let is_lacking = |name: &str| {
            let is_word = ["equal", "true", "false"].contains(&name) || self.constants.contains_key(name);
            !is_word && file.position(name).is_none()
        };
        let options: Bound<'_> = self.bind(Keyword::Sample, &sample.options, sample.span);
        let named = ["weight", "strata", "cluster", "fpc", "replicates"].iter().filter_map(|name| options.get(name));
        let lacks_some = named.flat_map(Expr::names).any(is_lacking) || self.lacks_replicates(&file, &options);
        // The design's own columns, such as `design_weight`, exist only once the design does.
        let is_of_design = |name: &str| !self.has_column(name) && DesignColumn::is_name(name);
        let needs_design = matches!(&next.kind, Kind::Derive(_, value) if value.names().into_iter().any(is_of_design));
        lacks_some && !needs_design && (next.is(Keyword::Join) || next.is(Keyword::Derive) || next.is_setting())
    }

    /// Gives the sample its design. A column of its own file comes before a joined one of the same name.
    pub(super) fn describe_sample(&mut self, sample: &Statement) {
        let Kind::Sample(path) = &sample.kind else { return };
        let options: Bound<'_> = self.bind(Keyword::Sample, &sample.options, sample.span);
        let input: InputId = self.sample_file();
        let visible: Vec<InputId> = self.columns.visible.clone();
        short_sort::by_key(&mut self.columns.visible, |&file| file == input);
        let action: Action = self.sample_design(input, path, &options);
        self.columns.visible = visible;
        self.plan.push(action, sample.span);
    }

    fn sample_design(&mut self, input: InputId, path: &Expr, options: &Bound<'_>) -> Action {
        let is_saved = !options.has("weight") && self.has_column("design_weight");
        let is_second_phase: bool = is_saved && self.has_column(PHASE);
        let first_phase = if is_second_phase { self.saved_first_phase(path.span).map(Box::new) } else { None };
        let is_equal = |kind: &ExprKind| matches!(kind, ExprKind::Name(name) if name == "equal" && self.is_free(name));
        let named: Option<&Expr> = options.get("weight").filter(|weight| !is_equal(&weight.kind));
        let skips_final_weights = !options.has("weight") && self.has_column("final_weight");
        let is_weighted_by_fpc: bool =
            !options.has("weight") && !is_saved && options.has("fpc") && !options.has("replicates");
        if !options.has("weight") && !is_saved && !is_weighted_by_fpc && self.knows_all_columns() {
            self.tell_of_equal_weights(options);
        }
        let stages = self.external_stages(options, is_saved || self.adopts_design(options), path.span);
        let default = if is_saved { ExprKind::Name("design_weight".into()) } else { ExprKind::Number("1".into()) };
        let weight = self.variable(named.unwrap_or(&Expr { kind: default, span: path.span }), Reading::Number);
        let replicates = self.given_replicates(&weight, options);
        let is_unweighted = named.is_none() && !is_saved && !is_weighted_by_fpc;
        if is_weighted_by_fpc && stages.iter().any(|stage| stage.fpc.is_none()) {
            let message = "the weights follow from `fpc` only if it has a column for every stage";
            self.error(Code::Argument, message, "name the column of design weights, as in `weight=w`", options.span);
        }
        let design = External {
            weight,
            stages,
            first_phase,
            skips_final_weights,
            is_unweighted,
            is_weighted_by_fpc,
            replicates,
        };
        self.state.origin = Origin::File(Some(Box::new(design.clone())));
        if !self.has_column(INELIGIBLE) {
            return Action::Sample { input, table: self.table(), design };
        }
        self.plan.push(Action::Sample { input, table: self.table(), design }, options.span);
        let marks = Formula::Column(self.column(INELIGIBLE, Reading::Flag, path.span));
        let condition =
            Variable { formula: Formula::Not(Box::new(marks)), name: format!("not {INELIGIBLE}"), span: path.span };
        Action::Subpopulation { survey: self.survey(), condition }
    }

    /// What the file of a second phase says of the first.
    fn saved_first_phase(&self, span: Span) -> Option<SavedFirstPhase> {
        if !FIRST_PHASE.iter().all(|name| self.has_column(name)) {
            let message = "the file holds a second phase, but lacks the first-phase columns that the variance needs";
            return self.fail(Code::Misfit, message, "estimate in the plan that has `subsample`", span);
        }
        let column = |name: &str| self.variable(&Expr::name(name, span), Reading::Number);
        let [stratum, unit, size, probability] = FIRST_PHASE.map(column);
        Some(SavedFirstPhase { stratum, unit, size, probability })
    }

    /// Design columns without weights are more likely a slip than a design.
    fn tell_of_equal_weights(&self, options: &Bound<'_>) {
        if options.has("replicates") || self.has_column("design_prob") {
            let help = "name the column of design weights, as in `weight=w`";
            self.error(Code::Argument, "`sample` needs the option `weight`", help, options.span);
        } else {
            let help = "name the weights if there are any, as in `weight=w`, or confirm this with `weight=equal`";
            let message = "the sample has no weights, so all its rows start with equal weights";
            self.error(Code::Assumed, message, help, options.span);
        }
    }

    /// Adds the step that checks the design's columns for missing values, unless the plan has it already.
    pub(super) fn complete_sample(&mut self, span: Span) {
        if let Some(design) = self.state.external()
            && !self.plan.actions().any(|action| matches!(action, Action::Complete { .. }))
        {
            self.plan.push(Action::Complete { survey: self.survey(), design: design.clone() }, span);
        }
    }

    /// Whether the plan names the saved weight and no more, where the variance would be too small without the rest.
    fn adopts_design(&self, options: &Bound<'_>) -> bool {
        let weight: Option<&ExprKind> = options.get("weight").map(|weight| &weight.kind);
        matches!(weight, Some(ExprKind::Name(name)) if name == "design_weight")
            && options.any_of(&["strata", "cluster", "fpc"]).is_none()
            && (self.has_column("design_cluster") || self.has_column("design_method"))
    }

    fn external_stages(&self, options: &Bound<'_>, is_saved: bool, span: Span) -> Vec<ExternalStage> {
        let saved = |name: String| self.has_column(&name).then_some(Expr::name(name, span));
        // A second phase has its probabilities in the place of the population counts of its first stage.
        let of_stage = |stem: &str, stage: usize| {
            let is_fraction: bool = stage == 0 && ["fpc", "prob"].contains(&stem) && self.has_column(FIRST_PHASE[0]);
            saved(if is_fraction { PHASE_PROBABILITY.to_owned() } else { saved_name(stem, stage) })
        };
        let given = |option: &str, stem: &str| {
            let columns = (0..).map_while(|stage| of_stage(stem, stage).filter(|_| is_saved));
            if options.has(option) { options.list(option).to_vec() } else { columns.collect() }
        };
        let strata: Vec<Expr> = given("strata", "stratum");
        let clusters: Vec<Expr> = given("cluster", "cluster");
        let corrections: Vec<Expr> = given("fpc", "fpc");
        let methods: &[Expr] = options.list("method");
        let count = clusters.len().max(corrections.len()).max(1);
        if count > clusters.len() + 1 {
            let help = "name the clusters of every stage except the last";
            self.error(Code::Argument, "`fpc` has more stages than `cluster`", help, options.span);
        }
        // With one stage, a list of strata is crossed. With more, each stage has one entry.
        if count > 1 && strata.len() > count {
            let help = "give one column for each stage, and combine several for one stage with `cross`";
            self.error(Code::Argument, "`strata` has more stages than `cluster`", help, options.span);
        }
        if let Some(extra) = methods.get(count) {
            let help = "give one method for each stage";
            self.error(Code::Argument, "`method` has more stages than the design", help, extra.span);
        }
        let ignores_clusters = clusters.is_empty() && self.has_column("design_cluster");
        if ignores_clusters && !options.has("replicates") {
            let message = "the file's `design_cluster` is ignored, so standard errors may be far too small";
            self.error(Code::DoubtfulVariance, message, "add `cluster=design_cluster`", options.span);
        }

        let mut stages: Vec<ExternalStage> = Vec::with_capacity(count);
        for number in 0..count {
            let method: Option<Variable> = match methods.get(number) {
                Some(name) => self.method_name(name),
                None if ignores_clusters => None,
                None => saved(saved_name("method", number)).map(|column| self.variable(&column, Reading::Label)),
            };
            // With several stages, `design_prob` is the product over all of them.
            let probability = saved(format!("design_prob_{}", number + 1)).or_else(|| of_stage("prob", number));
            let probability = probability.filter(|_| method.is_some() || (is_saved && !options.has("fpc")));
            let stage_strata: &[Expr] = if count == 1 { &strata } else { strata.get(number..=number).unwrap_or(&[]) };
            stages.push(ExternalStage {
                strata: stage_strata.iter().map(|stratum| self.stage_grouping(stratum)).collect(),
                cluster: clusters.get(number).map(|cluster| self.stage_grouping(cluster)),
                fpc: corrections.get(number).map(|fpc| self.variable(fpc, Reading::Number)),
                probability: probability.map(|column| self.variable(&column, Reading::Number)),
                method,
            });
        }
        stages
    }

    /// A number stands for a stage that has no strata.
    fn stage_grouping(&self, expr: &Expr) -> Variable {
        if matches!(expr.kind, ExprKind::Number(_)) { self.variable(expr, Reading::Label) } else { self.grouping(expr) }
    }

    fn method_name(&self, value: &Expr) -> Option<Variable> {
        let names: Vec<(&str, &str)> = Family::Selection.names().into_iter().map(|name| (name, name)).collect();
        let name = self.choice(value, &names)?.to_owned();
        Some(Variable { formula: Formula::Text(name.clone()), name, span: value.span })
    }
}
