//! A row that `keep` leaves out cannot stop a run.
//!
//! Columns are read whole, and some checks come before the `keep`. So when a plan fails on its data, the rows that its
//! conditions leave out are worked out as far as the conditions can be evaluated, and the plan is run once more with
//! files that know those rows. A plan that succeeds at once pays nothing for this.

use std::sync::Arc;

use super::lookup::Lookup;
use crate::catalogue::Function;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::formula::{Formula, Scope, Variable};
use crate::frame::{Column, NONE, Source, Table};
use crate::ir::{Action, Checked, Input, InputId, Link, Returns, Step};

/// Whether the content of one row can cause an error of this kind.
fn may_be_of_a_row(fault: &Diagnostic) -> bool {
    use Code::{Ambiguous, DuplicateId, MissingDesignValue, NoChance, NotANumber, Type, Unmatched};
    matches!(fault.code, NotANumber | Type | Ambiguous | MissingDesignValue | DuplicateId | Unmatched | NoChance)
}

/// Returns the plan's inputs for a second attempt after this `fault`, or `None` if it would fail in the same way.
pub fn inputs_after(fault: &Diagnostic, plan: &Checked) -> Option<Vec<Input>> {
    let mut inputs: Vec<Input> = plan.inputs.clone();
    let mut has_changed = false;
    for (number, step) in plan.steps.iter().enumerate().filter(|_| may_be_of_a_row(fault)) {
        let (Action::Frame { input, .. } | Action::Listing { input, .. } | Action::Read { input }) = step.action else {
            continue;
        };
        for (input, rows) in left_out(&plan.inputs, input, &plan.steps[number + 1..]).unwrap_or_default() {
            let leaves_some = |source: &&Arc<Source>| source.load(&[]).is_ok_and(|all| (1..all).contains(&rows.len()));
            if let Some(source) = plan.inputs[input].source.as_ref().filter(leaves_some) {
                inputs[input].source = Some(source.leaving_out(Arc::new(rows)));
                has_changed = true;
            }
        }
    }
    has_changed.then_some(inputs)
}

/// Finds the rows that the `steps` leave out of the table's main file, and of each file that is joined to it.
fn left_out(inputs: &[Input], main_input: InputId, mut steps: &[Step]) -> Result<Vec<(InputId, Vec<u32>)>> {
    let Some(source) = &inputs[main_input].source else { return Ok(Vec::new()) };
    let mut pass = Pass::over(source.clone(), inputs)?;
    // The first pass reads every row, and so shows how far the steps can be followed.
    steps = &steps[..pass.follow(steps, true)];
    // Leaving out some rows may make a column readable whose condition leaves out more.
    let mut known: usize = 0;
    while pass.left_out().len() > known {
        let rows: Vec<u32> = pass.left_out();
        known = rows.len();
        let earlier: Vec<bool> = pass.is_left_out;
        pass = Pass::over(source.leaving_out(Arc::new(rows)), inputs)?;
        pass.is_left_out = earlier;
        pass.follow(steps, false);
    }
    let mut all = vec![(main_input, pass.left_out())];
    for Joined { input, rows, file_rows, holds_returns } in &pass.joined {
        // A return that matches no unit is a separate error. Any other row that matches no unit is never used.
        let mut is_needed: Vec<Option<bool>> = vec![(!holds_returns).then_some(false); *file_rows];
        for (&row, &is_left_out) in rows.iter().zip(&pass.is_left_out).filter(|(row, _)| **row != NONE) {
            *is_needed[row as usize].get_or_insert(false) |= !is_left_out;
        }
        all.push((*input, (0..*file_rows as u32).filter(|&row| is_needed[row as usize] == Some(false)).collect()));
    }
    Ok(all)
}

/// A file that has been joined to the table.
struct Joined {
    input: InputId,
    /// For each row of the table, its row of the file.
    rows: Arc<Vec<u32>>,
    file_rows: usize,
    holds_returns: bool,
}

/// One pass through the steps, which goes on where a step fails.
struct Pass<'a> {
    inputs: &'a [Input],
    table: Table,
    is_left_out: Vec<bool>,
    joined: Vec<Joined>,
    /// Whether everything so far could be evaluated, for every row that was still kept.
    is_sound: bool,
}

impl<'a> Pass<'a> {
    fn over(source: Arc<Source>, inputs: &'a [Input]) -> Result<Self> {
        let table = Table::new(source)?;
        Ok(Self { inputs, is_left_out: vec![false; table.rows], table, joined: Vec::new(), is_sound: true })
    }

    fn left_out(&self) -> Vec<u32> {
        (0..self.table.rows as u32).filter(|&row| self.is_left_out[row as usize]).collect()
    }

    /// Gives the number of steps that were followed. A summary, a weighting step or an estimate uses every row that is
    /// kept at its place. If it fails on one of them, a later `keep` is no excuse, so a `strict` pass ends there.
    fn follow(&mut self, steps: &[Step], strict: bool) -> usize {
        for (number, Step { action, .. }) in steps.iter().enumerate() {
            let variables: Vec<&Variable> = match action {
                Action::Sample { design, .. } => [&design.weight].into_iter().chain(design.places()).collect(),
                _ => action.variables().1,
            };
            let uses_all_rows = matches!(action, Action::Weigh { .. } | Action::Estimate { .. })
                || variables.iter().any(|variable| variable.formula.calls(Function::is_aggregate));
            if strict && (uses_all_rows || matches!(action, Action::Sample { .. })) {
                self.is_sound &= variables.iter().all(|variable| self.table.evaluate(variable).is_ok());
                if uses_all_rows && !self.is_sound {
                    return number;
                }
            }
            match action {
                Action::Derive { name, variable, .. } => match self.table.evaluate(variable) {
                    Ok(column) => self.table = self.table.with_column(name, column),
                    Err(_) => self.is_sound = false,
                },
                Action::Keep { condition, .. } | Action::Subpopulation { condition, .. } => self.keep(condition),
                Action::Join { input, link, .. } | Action::Observe { returns: Returns { input, link, .. }, .. } => {
                    let Ok((table, joined)) = self.matched(*input, link) else { return number };
                    self.table = table;
                    self.joined.push(Joined { holds_returns: matches!(action, Action::Observe { .. }), ..joined });
                }
                Action::Exclude { input, link, .. } => match self.matched(*input, link) {
                    Ok((_, Joined { rows, .. })) => self.drop_rows(|row| rows[row] != NONE),
                    Err(_) => self.is_sound = false,
                },
                Action::Sample { .. } | Action::Complete { .. } | Action::DesignColumns { .. } => {}
                Action::Weigh { .. }
                | Action::Estimate { .. }
                | Action::Table { .. }
                | Action::Save(_)
                | Action::Assert { .. } => {}
                _ => return number,
            }
        }
        steps.len()
    }

    fn drop_rows(&mut self, is_dropped: impl Fn(usize) -> bool) {
        for row in self.table.kept().filter(|&row| is_dropped(row as usize)) {
            self.is_left_out[row as usize] = true;
        }
        self.table = self.table.keeping(self.table.kept().filter(|&row| !is_dropped(row as usize)).collect());
    }

    /// A row is left out if any part of `a and b` is false for it, even if another part cannot be evaluated.
    fn keep(&mut self, condition: &Variable) {
        let part = |formula: &Formula| Variable { formula: formula.clone(), ..condition.clone() };
        let parts: Vec<Result<Arc<Column>>> =
            condition.formula.conjuncts().into_iter().map(|formula| self.table.evaluate(&part(formula))).collect();
        self.drop_rows(|row| parts.iter().flatten().any(|flags| flags.numbers()[row] == 0.0));
        let has_values = |flags: &Arc<Column>| self.table.kept().all(|row| !flags.is_missing(row as usize));
        self.is_sound &= parts.iter().all(|flags| flags.as_ref().is_ok_and(has_values));
    }

    fn matched(&self, input: InputId, link: &Link) -> Result<(Table, Joined)> {
        let file = Table::new(self.inputs[input].source.clone().ok_or_else(crate::graph::out_of_order)?)?;
        let (table, rows) = Lookup { link: link.clone(), uses: Vec::new() }.unchecked_join(&self.table, &file)?;
        Ok((table, Joined { input, rows, file_rows: file.rows, holds_returns: false }))
    }
}
