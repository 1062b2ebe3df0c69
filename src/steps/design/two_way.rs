//! The strata of two categorical variables, as the cells of a table.

use std::sync::Arc;

use super::strata::Strata;
use crate::diagnostic::{Code, Diagnostic, Result, count, list};
use crate::frame::Column;
use crate::limits;
use crate::sampling::allocation::two_way::{Cell, Rule, TwoWay, TwoWayError};

/// The strata outside `take all`, by row and column. Any other stratification makes one column.
pub struct Layout {
    pub rows: Vec<String>,
    pub columns: Vec<String>,
    pub cells: Vec<Cell>,
}

impl Layout {
    pub fn of(strata: &Strata) -> Result<Self> {
        let open = (0..strata.strata.len()).filter(|&h| !strata.strata[h].certain);
        if strata.terms.len() != 2 || strata.terms.iter().any(|term| term.cut.is_some()) {
            let cells: Vec<Cell> =
                open.clone().map(|h| Cell { row: h, column: 0, population: strata.size(h) }).collect();
            return Ok(Self {
                rows: open.map(|h| strata.strata[h].label()).collect(),
                columns: vec!["n".to_owned()],
                cells,
            });
        }
        // The levels of a term in order, and the place of each stratum among them.
        let axis = |term: usize| -> Result<(Vec<String>, Vec<usize>)> {
            let column: Arc<Column> = strata.values(&strata.terms[term].variable)?;
            let labels = column.labels();
            let codes: Vec<u32> = open.clone().map(|h| labels.codes[strata.list.get(h)[0] as usize]).collect();
            let present: Vec<u32> =
                codes.iter().copied().collect::<std::collections::BTreeSet<u32>>().into_iter().collect();
            let places = codes.iter().map(|code| present.partition_point(|other| other < code));
            Ok((present.iter().map(|&code| labels.levels[code as usize].clone()).collect(), places.collect()))
        };
        let ((rows, across), (columns, down)) = (axis(0)?, axis(1)?);
        if rows.len() * columns.len() > limits::TWO_WAY_CELLS {
            return Err(limits::exceeded("the number of cells", limits::TWO_WAY_CELLS, "merge categories"));
        }
        Ok(Self {
            rows,
            columns,
            cells: open.map(|h| Cell { row: across[h], column: down[h], population: strata.size(h) }).collect(),
        })
    }

    pub fn allocate(self, rule: &Rule, size: usize) -> Result<TwoWay> {
        let cell = |row: usize, column: usize| format!("the cell \"{} / {}\"", self.rows[row], self.columns[column]);
        let any_table = "write `allocate controlled`, which works on any table";
        TwoWay::new(self.cells.clone(), size, rule).map_err(|fault| match fault {
            TwoWayError::Shape => {
                let message = format!(
                    "`fixed` must have {} of {}",
                    count(self.rows.len(), "row"),
                    count(self.columns.len(), "count")
                );
                let help = format!("the rows are {}; the columns are {}", list(&self.rows), list(&self.columns));
                Diagnostic::new(Code::Allocation, message, help)
            }
            TwoWayError::PastMargin { is_row, index } => {
                let level: &str = if is_row { &self.rows[index] } else { &self.columns[index] };
                let message = format!("the fixed counts for \"{level}\" pass its share of the sample");
                Diagnostic::new(Code::Allocation, message, "lower them, or raise n")
            }
            TwoWayError::RunsOut { row, column, most, population } => {
                let holds = if population == 0 { "is empty".to_owned() } else { format!("has {population}") };
                Diagnostic::new(
                    Code::Allocation,
                    format!("this rule can ask {} of {}, which {holds}", count(most, "unit"), cell(row, column)),
                    any_table,
                )
            }
            TwoWayError::NoChance { row, column } => Diagnostic::new(
                Code::NoChance,
                format!("the fixed counts leave nothing for {}", cell(row, column)),
                format!("lower them, or {any_table}"),
            ),
        })
    }
}
