//! After the draw: `sample`, `observe`, `adjust` and `calibrate`.

use super::Checker;
use super::arguments::Bound;
use super::typed::{Action, Calibrate, Classes, External, ExternalStage, Input, Link};
use crate::catalogue::Family;
use crate::diagnostic::{Code, Span};
use crate::formula::{Formula, Variable};
use crate::frame::Reading;
use crate::sampling::weighting::Distance;
use crate::syntax::ast::{Call, Expr, ExprKind, Name};

/// What was in sight when the frame stopped being the only table.
#[derive(Clone, Default)]
pub struct FrameView {
    visible: Vec<usize>,
    derived: indexmap::IndexMap<String, Reading>,
}

impl Checker<'_> {
    fn view(&self) -> FrameView {
        FrameView { visible: self.visible.clone(), derived: self.derived.clone() }
    }

    pub(super) fn sample(&mut self, path: &Expr, options: &Bound<'_>) -> Action {
        if !self.stages.is_empty() || !self.draft.keywords.is_empty() {
            self.error(
                Code::Repeated,
                "the plan already has a design",
                "a sample is either drawn by `select` or read by `sample`",
                options.span,
            );
        }
        self.frame_view = Some(self.view());
        (self.visible, self.derived) = Default::default();
        let input: Input = self.file(path, &self.reading(options));
        let input: usize = self.add_visible(input);
        let saved: bool = options.get("weight").is_none() && self.has_column("design_weight");
        let listed = |option: &str| {
            options
                .get(option)
                .map(|value| if let ExprKind::List(items) = &value.kind { items.clone() } else { vec![value.clone()] })
        };
        let [strata, clusters, corrections]: [Vec<Expr>; 3] =
            [("strata", "stratum"), ("cluster", "cluster"), ("fpc", "fpc")].map(|(option, stem)| {
                listed(option).unwrap_or_else(|| if saved { self.saved_columns(stem, path.span) } else { Vec::new() })
            });
        let count: usize = clusters.len().max(corrections.len()).max(1);
        if count > clusters.len() + 1 {
            self.error(
                Code::Argument,
                "`fpc` has more stages than `cluster`",
                "name the clusters of every stage but the last",
                options.span,
            );
        }
        // With one stage, a list of strata is crossed. With more, each stage has its own.
        if count > 1 && strata.len() > count {
            self.error(
                Code::Argument,
                "`strata` has more stages than `cluster`",
                "give one column for each stage; `derive` cannot come first, so cross columns in the file",
                options.span,
            );
        }
        let stage = |number: usize| ExternalStage {
            strata: strata
                .iter()
                .enumerate()
                .filter(|entry| count == 1 || entry.0 == number)
                .map(|entry| self.variable(entry.1, Reading::Label))
                .collect(),
            cluster: clusters.get(number).map(|cluster| self.variable(cluster, Reading::Label)),
            fpc: corrections.get(number).map(|fpc| self.variable(fpc, Reading::Number)),
        };
        let stages: Vec<ExternalStage> = (0..count).map(stage).collect();
        if options.get("weight").is_none() && !saved && self.knows_all_columns() {
            self.error(
                Code::Argument,
                "`sample` needs the option `weight`",
                "name the column of design weights, as in `weight=w`",
                options.span,
            );
        }
        let default: Expr = Expr {
            kind: if saved { ExprKind::Name("design_weight".to_owned()) } else { ExprKind::Number("1".to_owned()) },
            span: path.span,
        };
        self.skips_final_weights = saved && self.has_column("final_weight");
        self.external = Some(count);
        Action::Sample {
            input,
            design: External {
                weight: self.variable(options.get("weight").unwrap_or(&default), Reading::Number),
                stages,
            },
        }
    }

    /// The design columns of a sample that samplan saved, stage by stage.
    fn saved_columns(&self, stem: &str, span: Span) -> Vec<Expr> {
        let name = |stage: usize| if stage == 1 { format!("design_{stem}") } else { format!("design_{stem}_{stage}") };
        (1..)
            .map(name)
            .take_while(|name| self.has_column(name))
            .map(|name| Expr { kind: ExprKind::Name(name), span })
            .collect()
    }

    pub(super) fn observe(&mut self, path: &Expr, on: &[Name], options: &Bound<'_>) -> Action {
        if self.has("observe") || self.has("adjust") || self.has("calibrate") {
            self.error(
                Code::Order,
                "`observe` comes once, before any weighting",
                "put all the returns in one file, and join it first",
                options.span,
            );
        }
        self.sample_view = Some(self.view());
        let (input, keys) = self.joined(path, on, options);
        Action::Observe { input, link: Link { keys, allows_empty: false } }
    }

    /// A variable that the tables of `view` must supply, since the returns do not know every unit. Columns
    /// that were derived later are replaced by their definitions.
    fn known_in(&mut self, variable: Variable, view: Option<FrameView>, help: &str) -> Variable {
        let Some(view) = view else { return variable };
        let formula: Formula = variable.formula.substituted(&|name| self.derivations.get(name));
        let own =
            (std::mem::replace(&mut self.visible, view.visible), std::mem::replace(&mut self.derived, view.derived));
        for used in formula.columns() {
            if self.knows_all_columns() && !self.has_column(&used.name) && !self.has_error_in(variable.span) {
                self.error(Code::UnknownColumn, format!("`{}` is not in the frame", used.name), help, variable.span);
            } else if self.has_column(&used.name) {
                self.column(&used.name, used.reading, used.span);
            }
        }
        (self.visible, self.derived) = own;
        Variable { formula, ..variable }
    }

    pub(super) fn adjust(&mut self, by: &[Expr], options: &Bound<'_>) -> Action {
        if self.has("adjust") || self.has("calibrate") {
            self.error(
                Code::Order,
                "`adjust` comes once, before `calibrate`",
                "move it up, and list all its columns in one statement",
                options.span,
            );
        }
        let respondents: Option<Variable> =
            options.get("respondents").map(|condition| self.variable(condition, Reading::Flag));
        if !self.has("observe") && respondents.is_none() {
            self.error(
                Code::Order,
                "nothing says who responded",
                "put `observe` before it, or add `respondents=COND`",
                options.span,
            );
        }
        let help: &str = "a weighting class must be known for the nonrespondents too";
        let by: Vec<Variable> = by
            .iter()
            .map(|by| self.known_in(self.variable(by, Reading::Label), self.sample_view.clone(), help))
            .collect();
        Action::Adjust(Classes { by, respondents })
    }

    pub(super) fn calibrate(&mut self, call: &Call, options: &Bound<'_>) -> Option<Action> {
        let totals: Option<usize> = options
            .get("totals")
            .map(|path| self.file(path, &self.reading(options)))
            .map(|input| self.add_input(input));
        if totals.is_none() {
            self.refuse_reading(options);
        }
        let bound: Bound<'_> = self.method(Family::Calibration, call)?;
        let mut variables: Vec<Variable> =
            bound.all("variables").map(|variable| self.variable(variable, Reading::Any)).collect();
        if totals.is_none() && self.frame_view.as_ref().is_some_and(|view| view.visible.is_empty()) {
            self.error(
                Code::Misfit,
                "there is no frame to take the totals from",
                "put a `frame` before `sample`, or add `totals=\"PATH\"`",
                options.span,
            );
        } else if totals.is_none() {
            for view in [self.sample_view.clone(), self.frame_view.clone()] {
                variables = variables
                    .into_iter()
                    .map(|variable| self.known_in(variable, view.clone(), "give its total with `totals=\"PATH\"`"))
                    .collect();
            }
        }
        let distance: Distance = match bound.name() {
            "linear" => Distance::Linear,
            "raking" => Distance::Raking,
            _ => Distance::Logit,
        };
        let bounds: Option<[f64; 2]> = options.get("bounds").and_then(|bounds| self.bounds(bounds));
        if distance == Distance::Logit && options.get("bounds").is_none() {
            self.error(
                Code::Argument,
                "`logit` needs bounds",
                "add `bounds=[0.5, 2]`, on the ratio of the new weight to the old",
                call.span,
            );
        }
        Some(Action::Calibrate(Calibrate { variables, distance, bounds, totals }))
    }

    fn bounds(&self, bounds: &Expr) -> Option<[f64; 2]> {
        match self.numbers(&self.value(bounds), bounds, "a number", |_| true)?[..] {
            [low, high] if low < 1.0 && 1.0 < high => Some([low, high]),
            _ => {
                self.error(
                    Code::Argument,
                    "the bounds must be one number below 1 and one above",
                    "they limit the ratio of the new weight to the old, as in [0.5, 2]",
                    bounds.span,
                );
                None
            }
        }
    }
}
