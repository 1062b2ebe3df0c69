//! Which statement may follow which. The catalogue gives each its phase, and says whether it may be repeated.

use super::counted::unlisted;
use super::state::{Origin, Response};
use super::{Checker, misfit};
use crate::catalogue::{Feature, Keyword, Phase, Repeat, Word};
use crate::diagnostic::{Code, Diagnostic, Span};

/// Whether a statement acts on the units that the last stage has drawn.
fn needs_units(keyword: Keyword) -> bool {
    keyword.is_fieldwork() || keyword.phase() == Phase::Growth || keyword.is_analysis() || keyword == Keyword::Evaluate
}

fn needs_listed_units(keyword: Keyword) -> bool {
    matches!(keyword, Keyword::Listing | Keyword::Sample | Keyword::Inspect)
        || keyword.is_analysis()
        || (Phase::Growth..=Phase::Weighting).contains(&keyword.phase())
}

impl Checker<'_> {
    pub(super) fn check_place(&mut self, keyword: Keyword, span: Span) {
        let fault = self.repetition(keyword).or_else(|| self.conflict(keyword)).or_else(|| self.misplacement(keyword));
        if let Some(fault) = fault {
            self.report(fault.at(span));
        } else if keyword.phase() == Phase::Stage {
            self.state.draft.keywords.push((keyword, span));
        } else if needs_units(keyword) || keyword == Keyword::Inspect {
            self.require_sample(keyword.name(), span);
        }
    }

    fn repetition(&self, keyword: Keyword) -> Option<Diagnostic> {
        let is_repeated = match keyword.repeat() {
            Repeat::Once => match keyword {
                Keyword::Seed => self.outline.has_seed,
                Keyword::Frame => self.outline.has_frame,
                Keyword::Subsample => self.state.is_second_phase(),
                // A second design is refused whichever statements give the two.
                _ => false,
            },
            Repeat::OncePerStage => self.state.draft.place_of(keyword).is_some(),
            // A name is checked where it is defined.
            Repeat::OncePerName | Repeat::LatestAtPrompt | Repeat::Freely | Repeat::Cumulative => false,
        };
        let (message, help) = match keyword {
            _ if !is_repeated => return None,
            Keyword::Frame => {
                let help = "remove one of them; a later stage's frame is written `frame \"PATH\" on COL`";
                ("the plan already has a frame".to_owned(), help)
            }
            Keyword::Subsample => ("a plan has at most two phases".to_owned(), "keep only one `subsample`"),
            _ if keyword.is_of_stage() => {
                let help = "write one statement; it may list several columns, separated by commas";
                (format!("this stage already has `{keyword}`"), help)
            }
            _ => (format!("the plan already has a {keyword}"), "remove one of them"),
        };
        Some(Diagnostic::new(Code::Repeated, message, help))
    }

    fn conflict(&self, keyword: Keyword) -> Option<Diagnostic> {
        let state = &self.state;
        let refusal = match Feature::Statement(keyword).refusal(&state.features()) {
            // A sample that has units to draw within has already become a further stage.
            None if keyword.is_of_stage() && state.is_from_file() && !state.is_definition => {
                Feature::FURTHER_STAGE.refusal(&[Feature::ROWS])
            }
            refusal => refusal,
        };
        let mut fault = misfit(refusal?);
        if keyword == Keyword::Evaluate && matches!(state.origin, Origin::Frame) {
            // The statement only stands in the wrong place.
            fault.code = Code::Order;
        }
        Some(fault)
    }

    fn misplacement(&self, keyword: Keyword) -> Option<Diagnostic> {
        let fault = |message: &str, help: &str| Some(Diagnostic::new(Code::Order, message, help));
        let phase = keyword.phase();
        let is_listed = self.state.is_listed;
        let has_drawn = !self.state.stages.is_empty();
        let needs_design = (Phase::Stage..=Phase::Evaluation).contains(&phase) && keyword != Keyword::Subsample;
        let is_after_fieldwork = self.state.has_fieldwork(|fieldwork| fieldwork.is_written);
        let has_clusters = self.state.last_stage().is_none_or(|stage| !stage.strata.cluster.is_empty());
        let has_table = !self.columns.visible.is_empty() || self.outline.has_frame || self.state.is_from_file();

        if self.is_counted && needs_listed_units(keyword) {
            Some(unlisted(&format!("`{keyword}`")))
        } else if keyword.draws() && self.surveys.has_drawn && !self.state.is_definition {
            let help = "draw this sample in a plan of its own, so that each sample has its own lock";
            Some(Diagnostic::new(Code::Repeated, "an earlier survey of this plan has already drawn a sample", help))
        } else if keyword == Keyword::Target && has_drawn {
            fault("`target` comes after a draw", "move it above the first `select`, since it is for the whole design")
        } else if keyword == Keyword::Listing && (!has_drawn || is_listed || !self.state.draft.keywords.is_empty()) {
            let message = "a frame with `on` must follow the stage that draws its clusters";
            fault(message, "put the `frame` directly after that stage's `select`")
        } else if is_listed && needs_units(keyword) {
            fault("nothing has been drawn from the listing", "add a `select`; `select srs n=N` takes every unit")
        } else if phase == Phase::Growth && has_drawn && !self.state.draft.keywords.is_empty() {
            let help = "move it below that stage's `select`, or above its first statement";
            fault(&format!("`{keyword}` comes in the middle of a stage"), help)
        } else if keyword == Keyword::Frame && self.state.is_within_file() {
            fault("the frame comes after `sample`", "move it to the top")
        } else if self.state.is_from_file() && needs_design {
            let message = format!("`{keyword}` does not apply to a sample that was drawn elsewhere");
            Some(Diagnostic::new(
                Code::Misfit,
                message,
                "remove it, or use it in a plan that draws the sample with `select`",
            ))
        } else if needs_design && is_after_fieldwork && !keyword.may_follow(Keyword::Calibrate) {
            fault(&format!("`{keyword}` comes after `observe` or a weighting step"), "move it above those steps")
        } else if !has_table && phase > Phase::Source && !matches!(keyword, Keyword::Suppress | Keyword::Flag) {
            fault(&format!("`{keyword}` comes before the frame"), "move `frame` to the top")
        } else if keyword == Keyword::Adjust && self.state.fieldwork.response == Response::Restricted {
            let help = "move `keep` above `observe` if it uses only columns of the sample's file; otherwise \
                        move it below `adjust`";
            fault("a `keep` between `observe` and `adjust` cannot tell which nonrespondents to keep", help)
        } else if matches!(keyword, Keyword::Keep | Keyword::Exclude) && has_drawn && !is_listed {
            let help = "move it above `select`, or use `where` in `estimate` for a subpopulation";
            fault(&format!("`{keyword}` comes after the draw"), help)
        } else if phase == Phase::Stage && !is_listed && !has_clusters {
            let help = "move it above `select`; for a further stage, draw clusters first with `cluster COL`";
            fault(&format!("`{keyword}` comes after the draw"), help)
        } else {
            None
        }
    }

    pub(super) fn require_sample(&self, what: &str, span: Span) {
        if !self.state.has_sample() && !self.broken.contains(&None) {
            let help = "put a statement such as `select srs n=100` before it";
            self.error(Code::Order, format!("`{what}` needs a sample"), help, span);
        }
    }
}
