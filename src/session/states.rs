//! A plan cut back to one state of its sample: its draw, or the sample as it was before it grew.

use super::Session;
use super::plan::Expanded;
use crate::catalogue::Keyword;
use crate::check::{Environment, check};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::ir::{Action, Step};
use crate::lock::Lock;
use crate::lock::meaning::{SECOND_PHASE, SELECTION, batch_name, of_stage};
use crate::syntax::ast::Statement;

/// The settings, and those of the first `end` statements that shape the sample.
fn up_to(plan: &Expanded, end: usize) -> Expanded {
    plan.keeping(|number, statement| statement.is_setting() || (statement.shapes_sample() && number < end))
}

/// The number of the statement that a step comes from. No two statements of an expanded plan have the same span.
fn number_of(plan: &Expanded, step: Span) -> usize {
    plan.statements().iter().take_while(|statement| statement.span != step).count()
}

/// The number of the last statement that draws.
fn last_draw(plan: &Expanded) -> Option<usize> {
    let draws = |statement: &Statement| statement.keyword.is_some_and(Keyword::draws) || statement.is(Keyword::Extend);
    plan.statements().iter().rposition(draws)
}

/// The statements that lead to the sample, if the plan draws one.
pub fn up_to_draw(plan: &Expanded) -> Option<Expanded> {
    Some(up_to(plan, last_draw(plan)? + 1))
}

/// The statements that come after the draw, other than the settings.
pub fn after_draw(plan: &Expanded) -> impl Iterator<Item = &Statement> {
    let later = plan.statements().iter().skip(last_draw(plan).map_or(usize::MAX, |draw| draw + 1));
    later.filter(|statement| !statement.is_setting())
}

/// The errors for statements that seem to shape the sample, such as a `keep`, but stand after the draw where they may not.
/// A reader would take a verified lock to vouch for them.
pub fn misplaced_after_draw(plan: &Expanded) -> Vec<Diagnostic> {
    let is_of_design = |keyword: Keyword| {
        keyword.is_of_stage() || matches!(keyword, Keyword::Frame | Keyword::Sample | Keyword::Keep | Keyword::Exclude)
    };
    let suspects = after_draw(plan).filter(|statement| statement.keyword.is_some_and(is_of_design));
    let spans: Vec<Span> = suspects.map(|statement| statement.span).collect();
    if spans.is_empty() {
        return Vec::new();
    }
    let (_, mut faults) = check(&plan.expansion, Environment::default());
    faults.retain(|fault| {
        matches!(fault.code, Code::Order | Code::Repeated) && fault.span.is_some_and(|span| spans.contains(&span))
    });
    faults
}

impl Session {
    /// The plans that end with the sample as it was before a batch or a phase, or with the reserves that were used. Each
    /// follows from a draw that a lock records, which lacks the `additions`.
    pub(super) fn other_states(&mut self, plan: &Expanded, additions: &[String]) -> Vec<(String, Expanded)> {
        let mut states: Vec<(String, Expanded)> = Vec::new();
        let mut stage: usize = 0;
        for Step { action, span } in self.typed(&up_to(plan, usize::MAX)).0.steps {
            let is_reserve = matches!(action, Action::Extend { used_in: Some(_), .. });
            let name: String = match action {
                _ if is_reserve => "with the reserves that were used".to_owned(),
                Action::Extend { batch, .. } => batch_name(stage, &batch),
                Action::Subsample { is_stage: false, .. } => format!("the {SECOND_PHASE}"),
                other => {
                    stage += usize::from(matches!(other, Action::Select { .. }));
                    continue;
                }
            };
            if additions.contains(&name) {
                break;
            }
            let state: Expanded = up_to(plan, number_of(plan, span) + usize::from(is_reserve));
            states.push((if is_reserve { name } else { format!("as it was before {name}") }, state));
        }
        states
    }

    /// The plan up to the last stage that the lock has, and that stage's number, if the plan draws a further stage.
    pub(super) fn up_to_locked_stage(&mut self, plan: &Expanded, lock: &Lock) -> Option<(Expanded, usize)> {
        let steps: Vec<Step> = self.typed(&up_to_draw(plan)?).0.steps;
        let draws = steps.iter().filter(|step| matches!(step.action, Action::Select { .. }));
        let starts: Vec<usize> = draws.map(|step| number_of(plan, step.span)).collect();
        let locked: usize = (1..=starts.len()).take_while(|&stage| lock.has(&of_stage(SELECTION, stage))).count();
        let next: usize = *starts.get(locked)?;
        // One `use` may draw several stages.
        (starts[locked.checked_sub(1)?] < next).then(|| (up_to(plan, next), locked))
    }

    /// The plan without the batches and the phase that the lock does not have, and their names.
    pub(super) fn without_additions(&mut self, plan: &Expanded, lock: &Lock) -> (Expanded, Vec<String>) {
        let mut earlier: Expanded = plan.clone();
        let mut additions: Vec<String> = Vec::new();
        if !plan.statements().iter().any(|statement| statement.is(Keyword::Extend) || statement.is(Keyword::Subsample))
        {
            return (earlier, additions);
        }
        let mut stage: usize = 0;
        let steps: Vec<Step> = up_to_draw(plan).map(|needed| self.typed(&needed).0.steps).unwrap_or_default();
        for Step { action, span } in steps {
            match action {
                Action::Select { .. } => stage += 1,
                Action::Extend { batch, used_in: None, .. } if !lock.has(&batch_name(stage, &batch)) => {
                    additions.push(batch_name(stage, &batch));
                    earlier.expansion.statements.retain(|statement| statement.span != span);
                }
                Action::Subsample { .. } if stage > 0 && !lock.has(SECOND_PHASE) => {
                    additions.push(format!("the {SECOND_PHASE}"));
                    let end: usize = number_of(&earlier, span);
                    earlier = earlier.keeping(|number, statement| number < end || statement.is_setting());
                    break;
                }
                _ => {}
            }
        }
        (earlier, additions)
    }
}
