//! Tables to publish: laying out their cells, and showing them as text, HTML and Markdown.

mod axes;
mod formats;
mod layout;
mod notes;
mod page;
mod terminal;

use super::numbers::{fixed, p_value};
use super::{estimates, models};
use crate::frame::write::printed::{Printed, Shown};
use crate::ir::{Block, Detail, Layout};
use crate::outcome::{Estimate, Outcome, Position, Table};
pub use page::{to_html, to_markdown, to_page};
pub use terminal::to_text;

fn text(shown: Shown) -> String {
    match shown {
        Shown::Blank => String::new(),
        Shown::Sign(sign) => sign.to_owned(),
        Shown::Number { value, decimals, is_percent: true } => fixed(100.0 * value, decimals) + "%",
        Shown::Number { value, decimals, is_percent: false } => fixed(value, decimals),
        Shown::PValue(p) => p_value(p),
    }
}

/// The rows of an `estimate` statement's variable, as a table with their errors.
fn of_estimates(run: &[Estimate]) -> Table {
    let names: Vec<String> = run[0].domain.keys().cloned().collect();
    let layout = Layout {
        variables: vec![run[0].variable.clone()],
        by: Block { headings: names.clone(), names },
        details: vec![Detail::Error, Detail::Interval, Detail::Size],
        ..Layout::default()
    };
    let cell = |row: &Estimate| Estimate { position: Position { variable: 0, ..row.position.clone() }, ..row.clone() };
    let title: String = super::capitalised(&estimates::title(run));
    Table {
        title,
        note: None,
        cells: run.iter().map(cell).collect(),
        tests: Vec::new(),
        layout,
        statement: run[0].statement,
    }
}

fn numbered(tables: impl Iterator<Item = Printed>) -> Vec<Printed> {
    tables
        .zip(1..)
        .map(|(table, number)| Printed { title: format!("Table {number}. {}", table.title), ..table })
        .collect()
}

impl Outcome {
    /// The tables of the `table` statements.
    pub(crate) fn printed_tables(&self) -> Vec<Printed> {
        numbered(self.tables.iter().map(layout::printed))
    }

    /// The tables of the statements before this step. Without a `table` statement, they are the estimates.
    pub(crate) fn tables_before(&self, step: usize) -> Vec<Table> {
        let tables: Vec<Table> = self.tables.iter().filter(|table| table.statement < step).cloned().collect();
        let runs = estimates::runs(&self.estimates).filter(|run| run[0].statement < step);
        if tables.is_empty() { runs.map(of_estimates).collect() } else { tables }
    }

    /// Those tables laid out, and after them the models.
    pub(crate) fn book_before(&self, step: usize) -> Vec<Printed> {
        let models = self.models.iter().filter(|model| model.statement < step).map(models::printed);
        numbered(self.tables_before(step).iter().map(layout::printed).chain(models))
    }
}
