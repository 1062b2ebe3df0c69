//! Reading the estimates, models, tests and tables off the graph.

use super::Computed;
use crate::diagnostic::Result;
use crate::ir::{Action, EstimatesId, Layout, Purpose, TablePart};
use crate::outcome::{Estimate, Model, Outcome, Position, Table, Test};

impl Computed {
    pub(super) fn add_analyses(&self, outcome: &mut Outcome) -> Result<()> {
        let Self { plan, nodes, results, .. } = self;
        for (statement, action) in plan.all_actions().enumerate() {
            let id = EstimatesId(statement);
            match action {
                Action::Estimate { request, .. } if request.purpose == Purpose::Estimates => {
                    let rows = results.get(&nodes.estimates.get(id)?)?;
                    outcome.estimates.extend(rows.iter().map(|row| Estimate { statement, ..row.clone() }));
                }
                Action::Estimate { request, .. } if request.purpose == Purpose::Model => {
                    let models = results.get(&nodes.models.get(id)?)?;
                    outcome.models.extend(models.iter().map(|model| Model { statement, ..model.clone() }));
                }
                Action::Estimate { request, .. } if request.purpose == Purpose::Test => {
                    outcome.tests.extend(results.get(&nodes.tests.get(id)?)?.iter().cloned());
                }
                Action::Table { layout, parts } => outcome.tables.push(self.published_table(layout, parts, statement)?),
                _ => {}
            }
        }
        Ok(())
    }

    fn published_table(&self, layout: &Layout, parts: &[TablePart], statement: usize) -> Result<Table> {
        let (mut cells, mut tests): (Vec<Estimate>, Vec<Test>) = (Vec::new(), Vec::new());
        for &TablePart { cells: id, rows, columns } in parts {
            let part = self.results.get(&self.nodes.cells.get(id)?)?;
            let placed = |position: &Position| Position { rows, columns, ..position.clone() };
            cells.extend(
                part.estimates.iter().map(|cell| Estimate { position: placed(&cell.position), ..cell.clone() }),
            );
            tests.extend(part.tests.iter().map(|test| Test { position: placed(&test.position), ..test.clone() }));
        }
        Ok(Table {
            title: layout.title.clone(),
            note: layout.note.clone(),
            cells,
            tests,
            layout: layout.clone(),
            statement,
        })
    }
}
