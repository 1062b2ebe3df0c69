//! The strata of two categorical variables, as the cells of a table.

use std::collections::BTreeSet;

use super::strata::Strata;
use crate::diagnostic::{Code, Diagnostic, Result, count, list};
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
            let cells = open.clone().map(|h| Cell { row: h, column: 0, population: strata.size(h) }).collect();
            let rows = open.map(|h| strata.strata[h].label()).collect();
            return Ok(Self { rows, columns: vec!["n".to_owned()], cells });
        }
        // The levels of a term in order, and the place of each stratum among them.
        let axis = |term: usize| -> Result<(Vec<String>, Vec<usize>)> {
            let column = strata.values(&strata.terms[term].variable)?;
            let labels = column.labels();
            let codes: Vec<u32> = open.clone().map(|h| labels.codes[strata.list.get(h)[0] as usize]).collect();
            let present: Vec<u32> = BTreeSet::from_iter(codes.iter().copied()).into_iter().collect();
            let places = codes.iter().map(|code| present.partition_point(|other| other < code));
            Ok((present.iter().map(|&code| labels.levels[code as usize].clone()).collect(), places.collect()))
        };
        let ((rows, across), (columns, down)) = (axis(0)?, axis(1)?);
        limits::require(
            rows.len().saturating_mul(columns.len()),
            limits::TWO_WAY_CELLS,
            "the number of cells",
            "merge categories",
        )?;
        let cells = open.map(|h| Cell { row: across[h], column: down[h], population: strata.size(h) }).collect();
        Ok(Self { rows, columns, cells })
    }

    pub fn allocate(self, rule: &Rule, size: usize) -> Result<TwoWay> {
        let cell = |row: usize, column: usize| format!("the cell \"{} / {}\"", self.rows[row], self.columns[column]);
        let any_table = "write `allocate controlled`, which works on any table";
        TwoWay::new(self.cells.clone(), size, rule).map_err(|fault| match fault {
            TwoWayError::Shape => {
                let rows = count(self.rows.len(), "row");
                let message = format!("`fixed` must have {rows} of {}", count(self.columns.len(), "count"));
                let help = format!("the rows are {}; the columns are {}", list(&self.rows), list(&self.columns));
                Diagnostic::new(Code::Allocation, message, help)
            }
            TwoWayError::PastMargin { is_row, index } => {
                let level: &str = if is_row { &self.rows[index] } else { &self.columns[index] };
                let message = format!("the fixed counts for \"{level}\" exceed its share of the sample");
                Diagnostic::new(Code::Allocation, message, "lower the fixed counts, or raise n")
            }
            TwoWayError::RunsOut { row, column, most, population } => {
                let holds = if population == 0 { "is empty".to_owned() } else { format!("has only {population}") };
                let asked = count(most, "unit");
                let message = format!("this allocation can require {asked} from {}, which {holds}", cell(row, column));
                Diagnostic::new(Code::Allocation, message, any_table)
            }
            TwoWayError::NoChance { row, column } => {
                let message = format!("the fixed counts leave {} no chance of being sampled", cell(row, column));
                Diagnostic::new(Code::NoChance, message, format!("lower the fixed counts, or {any_table}"))
            }
        })
    }
}
