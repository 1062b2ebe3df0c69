//! Which statement may follow which. The catalogue gives each its phase, and says whether it may be repeated.

use super::Checker;
use super::counted::unlisted;
use crate::catalogue::{Keyword, Phase, Repeat, Word};
use crate::diagnostic::{Code, Diagnostic, Span};

/// Whether a statement acts on the units that the last stage has drawn.
fn needs_units(keyword: Keyword) -> bool {
    keyword.is_fieldwork()
        || keyword.phase() == Phase::Growth
        || matches!(keyword, Keyword::Estimate | Keyword::Evaluate)
}

impl Checker<'_> {
    pub(super) fn check_place(&mut self, keyword: Keyword, span: Span) {
        if let Some(fault) =
            self.repetition(keyword).or_else(|| self.phase_misfit(keyword)).or_else(|| self.misplacement(keyword))
        {
            self.report(fault.at(span));
        } else if keyword.phase() == Phase::Stage {
            self.design.draft.keywords.push((keyword, span));
        } else if needs_units(keyword) || keyword == Keyword::Inspect {
            self.require_sample(keyword.name(), span);
        }
    }

    fn repetition(&self, keyword: Keyword) -> Option<Diagnostic> {
        let is_repeated = match keyword.repeat() {
            Repeat::Once => self.has(keyword),
            Repeat::OncePerStage => self.design.draft.place_of(keyword).is_some(),
            // A name is checked where it is defined.
            Repeat::OncePerName | Repeat::LatestAtPrompt | Repeat::Freely | Repeat::Cumulative => false,
        };
        let (code, message, help) = match keyword {
            // A second design is refused whichever statements give the two.
            Keyword::Sample | Keyword::Use => return None,
            _ if !is_repeated => return None,
            Keyword::Frame => {
                let help = "remove one of them; a later stage's frame is written `frame \"PATH\" on COL`";
                (Code::Repeated, "the plan already has a frame".to_owned(), help)
            }
            Keyword::Subsample => (Code::Repeated, "a plan has at most two phases".to_owned(), "remove one of them"),
            _ if keyword.is_of_stage() => {
                let help = "write one statement; it may list several columns, with commas between";
                (Code::Repeated, format!("this stage already has `{keyword}`"), help)
            }
            _ => (Code::Repeated, format!("the plan already has a {keyword}"), "remove one of them"),
        };
        Some(Diagnostic::new(code, message, help))
    }

    fn misplacement(&self, keyword: Keyword) -> Option<Diagnostic> {
        let fault = |message: &str, help: &str| Some(Diagnostic::new(Code::Order, message, help));
        let phase = keyword.phase();
        let is_listed = self.is_listed();
        let has_drawn = !self.design.stages.is_empty();
        let needs_design = (Phase::Stage..=Phase::Evaluation).contains(&phase) && keyword != Keyword::Subsample;
        let is_in_the_way = |seen: &Keyword| seen.is_fieldwork() && !keyword.may_follow(*seen);
        let has_table = !self.columns.visible.is_empty() || self.has(Keyword::Frame) || self.has(Keyword::Sample);

        if self.needs_listed_units(keyword) {
            Some(unlisted(&format!("`{keyword}`")))
        } else if keyword == Keyword::Target && has_drawn {
            fault("`target` comes after a draw", "move it above the first `select`, since it is for the whole design")
        } else if keyword == Keyword::Listing && (!has_drawn || is_listed || !self.design.draft.keywords.is_empty()) {
            let message = "a frame with `on` lists the units within those of the stage before";
            fault(message, "put it directly after that stage's `select`")
        } else if is_listed && needs_units(keyword) {
            fault("nothing has been drawn from the listing", "add a `select`; `select srs n=N` takes every unit")
        } else if phase == Phase::Growth && has_drawn && !self.design.draft.keywords.is_empty() {
            fault(
                &format!("`{keyword}` comes within a stage"),
                "move it below that stage's `select`, or above its first statement",
            )
        } else if keyword == Keyword::Frame && self.has(Keyword::Sample) {
            fault("the frame comes after `sample`", "move it to the top")
        } else if self.has(Keyword::Sample) && (needs_design || keyword == Keyword::Sample) {
            let message = format!("`{keyword}` does not apply to a sample that was drawn elsewhere");
            Some(Diagnostic::new(Code::Misfit, message, "it needs a design that the plan itself draws"))
        } else if needs_design && self.seen.iter().any(is_in_the_way) {
            fault(&format!("`{keyword}` comes after the returns or the weighting"), "move it up, to the design")
        } else if keyword == Keyword::Evaluate && self.plan.subject.survey().is_some() && self.is_weighted_above() {
            let message = "`evaluate` cannot follow weighting that comes before the last stage";
            fault(message, "weight after the last stage alone, or leave the weighting out for the evaluation")
        } else if !has_table && phase > Phase::Source {
            fault(&format!("`{keyword}` comes before the frame"), "move `frame` to the top")
        } else if keyword == Keyword::Adjust
            && self.follows(Keyword::Observe, &[Keyword::Adjust, Keyword::Select])
            && self.follows(Keyword::Keep, &[Keyword::Observe])
        {
            let help = "move `keep` above `observe` if the sample's file decides it, and else below `adjust`";
            fault("the `keep` before this cannot tell which nonrespondents to keep", help)
        } else if matches!(keyword, Keyword::Keep | Keyword::Exclude) && has_drawn && !is_listed {
            let help = "move it above `select`, or use `where` in `estimate` for a part of the population";
            fault(&format!("`{keyword}` comes after the draw"), help)
        } else if phase == Phase::Stage && !is_listed && !self.design.allows_stage() {
            let help = "move it above `select`; for a further stage, draw clusters first with `cluster COL`";
            fault(&format!("`{keyword}` comes after the draw"), help)
        } else {
            None
        }
    }

    /// Whether a later stage's frame awaits its `select`.
    pub(super) fn is_listed(&self) -> bool {
        self.follows(Keyword::Listing, &[Keyword::Select, Keyword::Use])
    }

    /// Whether a stage has been drawn since some fieldwork.
    fn is_weighted_above(&self) -> bool {
        self.seen.iter().skip_while(|seen| !seen.is_fieldwork()).any(|seen| seen.draws())
    }

    /// Whether `keyword` has come, and none of the `others` since.
    pub(super) fn follows(&self, keyword: Keyword, others: &[Keyword]) -> bool {
        self.seen.iter().rfind(|seen| **seen == keyword || others.contains(seen)) == Some(&keyword)
    }

    pub(super) fn require_sample(&self, what: &str, span: Span) {
        if self.design.stages.is_empty() && !self.has(Keyword::Sample) && !self.broken.contains(&None) {
            let help = "put a statement such as `select srs n=100` before it";
            self.error(Code::Order, format!("`{what}` needs a sample"), help, span);
        }
    }
}
