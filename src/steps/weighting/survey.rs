//! A survey: a table, a sample from a design, and its weights.

use std::sync::Arc;

use super::weights::Weights;
use crate::diagnostic::Result;
use crate::formula::{Rows, Scope, Variable};
use crate::frame::{Column, Table};
use crate::graph::{Id, named_inputs};
use crate::sampling::gather;
use crate::steps::design::drawn::Drawn;
use crate::steps::tables::values::refuse_missing;

named_inputs! {
    /// Everything about its sample is by element: a place in `drawn.sample.rows`.
    Survey from SurveyNodes {
        table: Id<Table>,
        /// The table that the sample was drawn from, if the plan has it.
        frame: Option<Id<Table>>,
        drawn: Id<Drawn>,
        weights: Id<Weights>,
    }
}

impl Survey {
    /// For each element, whether `keep` has left it in the subpopulation; none if that is the whole sample.
    pub fn subpopulation(&self) -> Option<Vec<bool>> {
        if self.drawn.design().is_some() || self.table.population() == self.table.rows {
            return None;
        }
        let mut is_kept = vec![false; self.table.rows];
        for row in self.table.kept() {
            is_kept[row as usize] = true;
        }
        Some(gather(&is_kept, &self.drawn.sample.rows))
    }

    /// Tells whether an element carries weight and lies in the subpopulation.
    pub fn membership(&self) -> impl Fn(usize) -> bool {
        let inside: Option<Vec<bool>> = self.subpopulation();
        move |element| self.weights.counts(element) && inside.as_ref().is_none_or(|inside| inside[element])
    }

    pub fn members(&self) -> Vec<u32> {
        let is_member = self.membership();
        (0..self.weights.values.len() as u32).filter(|&element| is_member(element as usize)).collect()
    }

    /// A variable by element. `help` is for the error if one of the `needed` elements has no value.
    pub fn values(&self, variable: &Variable, needed: &[u32], help: String) -> Result<Arc<Column>> {
        let rows: &[u32] = &self.drawn.sample.rows;
        let column: Arc<Column> = match (Rows { table: &self.table, rows }).evaluate(variable) {
            Ok(column) => column,
            // The whole table tells the row of a fault.
            Err(_) => Arc::new(self.table.evaluate(variable)?.take(rows)),
        };
        let missing = needed.iter().filter(|&&element| column.is_missing(element as usize));
        refuse_missing(variable, missing.map(|&element| rows[element as usize]).collect(), |row| self.table.place(row))
            .map_err(|error| error.advising(help))?;
        Ok(column)
    }
}
