//! The cells of a table in one block of rows and one of columns.

use std::sync::Arc;

use super::analyse::QueryInputs;
use super::change::changes_since;
use super::estimate::{Tabulated, tabulate};
use super::plausible;
use crate::catalogue::StatisticName;
use crate::diagnostic::Result;
use crate::formula::{Formula, Scope, Variable};
use crate::frame::{Column, Reading, Table};
use crate::graph::Context;
use crate::ir::{Measure, Purpose, Query, Request, Since};
use crate::outcome;
use crate::sampling::estimation::TestFailure;
use crate::steps::tables::regressors::numbers_or_labels;

#[derive(Default)]
pub struct Cells {
    pub estimates: Vec<outcome::Estimate>,
    pub tests: Vec<outcome::Test>,
}

/// The statistics that `summary` gives for a variable. One that has only 0 and 1 is a condition.
fn statistics(variable: &Variable, table: &Table) -> Result<&'static [StatisticName]> {
    let column: Arc<Column> = numbers_or_labels(variable, table.evaluate(variable)?, table.kept())?;
    let is_number: bool = matches!(*column, Column::Numbers(_)) && column.read_as(Reading::Flag).is_err();
    Ok(if is_number { &[StatisticName::Mean, StatisticName::Sd] } else { &[StatisticName::Proportion] })
}

/// The request for one statistic of a summary's variable at this place. A standard deviation is not tested.
fn summarising(request: &Request, place: usize, name: StatisticName) -> Request {
    let mut measure: Measure = request.query.measures[place].clone();
    if let (Measure::Variable(variable), false) = (&mut measure, name == StatisticName::Proportion) {
        variable.formula = Formula::Amount(Box::new(variable.formula.clone()));
    }
    let purpose: Purpose = match request.purpose {
        Purpose::Cells { shows_errors, .. } if name == StatisticName::Sd => {
            Purpose::Cells { compared: 0, has_letters: false, shows_errors }
        }
        purpose => purpose,
    };
    let query =
        Query { name, measures: vec![measure], known: vec![request.query.known[place]], ..request.query.clone() };
    Request { purpose, query, ..request.clone() }
}

fn of_request(
    request: &Request,
    inputs: &QueryInputs,
    earlier: Option<(&Since, &QueryInputs)>,
    context: &Context,
) -> Result<Cells> {
    if let Some((since, earlier)) = earlier {
        return Ok(Cells { estimates: changes_since(request, since, [earlier, inputs], context)?, tests: Vec::new() });
    }
    let Tabulated { rows, mut tested } = tabulate(request, inputs, false, context, |all, _| all)?;
    // The cells themselves show that a row has only one group.
    tested.failures.retain(|(_, failure)| *failure != TestFailure::NothingToCompare);
    tested.warn(context);
    Ok(Cells { estimates: rows.into_iter().map(|row| row.shown).collect(), tests: tested.tests })
}

pub fn cells(
    (request, since): &(Request, Option<Since>),
    (inputs, earlier): (QueryInputs, Option<QueryInputs>),
    context: &Context,
) -> Result<Cells> {
    if !request.query.is_summary {
        return of_request(request, &inputs, since.as_ref().zip(earlier.as_ref()), context);
    }
    let table: Arc<Table> = plausible::version(&request.query, &inputs.survey.table, 0)?;
    let mut all = Cells::default();
    for (place, variable) in request.query.measures.iter().flat_map(Measure::variables).enumerate() {
        for &name in statistics(variable, &table)? {
            let since = since.as_ref().map(|it| Since { request: summarising(&it.request, place, name), ..it.clone() });
            let mut cells: Cells =
                of_request(&summarising(request, place, name), &inputs, since.as_ref().zip(earlier.as_ref()), context)?;
            let positions = cells.estimates.iter_mut().map(|row| &mut row.position);
            positions.chain(cells.tests.iter_mut().map(|test| &mut test.position)).for_each(|at| at.variable = place);
            all.estimates.extend(cells.estimates);
            all.tests.extend(cells.tests);
        }
    }
    Ok(all)
}
