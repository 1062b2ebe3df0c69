//! Evaluating a formula a column at a time.

use std::cell::Cell;
use std::sync::Arc;

use rayon::prelude::*;

use super::broadcast::{at, combine};
use super::{Formula, Variable, comparison, operators};
use crate::catalogue::Function;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::frame::{Column, Labels, Reading, Table, Use, value_key};
use crate::sampling::{Draw, Groups, Random, StreamKey, sum};

/// What the names in a formula refer to.
pub trait Scope {
    fn rows(&self) -> usize;

    fn column(&self, used: &Use) -> Result<Arc<Column>>;

    /// The stream for the next random function.
    fn stream(&self) -> Option<Random> {
        None
    }

    /// The rows that `sum`, `mean` and `count` summarise, and those of each cluster.
    fn clusters(&self) -> Option<(&Table, &Groups)> {
        None
    }

    /// A value for every row.
    fn evaluate(&self, variable: &Variable) -> Result<Arc<Column>>
    where
        Self: Sized,
    {
        let column: Arc<Column> = variable.formula.value(self).map_err(|error| error.at(variable.span))?;
        Ok(if column.len() == self.rows() { column } else { Arc::new(column.take(&vec![0; self.rows()])) })
    }
}

impl Scope for Table {
    fn rows(&self) -> usize {
        self.rows
    }

    fn column(&self, used: &Use) -> Result<Arc<Column>> {
        Table::column(self, used)
    }
}

/// Some rows of a table, so that the work follows their number and not the table's.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    pub table: &'a Table,
    pub rows: &'a [u32],
}

impl Scope for Rows<'_> {
    fn rows(&self) -> usize {
        self.rows.len()
    }

    fn column(&self, used: &Use) -> Result<Arc<Column>> {
        Ok(Arc::new(self.table.column_at(used, self.rows)?))
    }
}

/// Named lists of numbers, such as `N` and `n` for each stratum.
pub struct Locals<'a>(pub &'a [(&'a str, &'a [f64])]);

impl Scope for Locals<'_> {
    fn rows(&self) -> usize {
        self.0.iter().map(|local| local.1.len()).max().unwrap_or(1)
    }

    fn column(&self, used: &Use) -> Result<Arc<Column>> {
        let values: &[f64] = self.0.iter().find(|local| local.0 == used.name).map_or(&[f64::NAN], |local| local.1);
        Ok(Arc::new(Column::Numbers(values.to_vec())))
    }
}

/// A table in which each random function has a stream of its own, named after the new column.
pub struct Seeded<'a> {
    table: &'a Table,
    seed: u64,
    key: StreamKey,
    calls: Cell<usize>,
}

impl<'a> Seeded<'a> {
    pub fn new(table: &'a Table, seed: u64, column: &str) -> Self {
        Self { table, seed, key: StreamKey::named("derive").child(column), calls: Cell::new(0) }
    }
}

impl Scope for Seeded<'_> {
    fn rows(&self) -> usize {
        self.table.rows
    }

    fn column(&self, used: &Use) -> Result<Arc<Column>> {
        self.table.column(used)
    }

    fn stream(&self) -> Option<Random> {
        let call: usize = self.calls.replace(self.calls.get() + 1);
        Some(Draw::real(self.seed).stream(self.key.child(&call.to_string())))
    }
}

impl Formula {
    pub fn value(&self, scope: &dyn Scope) -> Result<Arc<Column>> {
        Ok(Arc::new(match self {
            Formula::Number(value) => Column::Numbers(vec![*value]),
            Formula::Flag(value) => Column::Flags(vec![f64::from(*value)]),
            Formula::Text(text) => Column::Labels(Labels::from_texts([text])),
            Formula::Column(used) => return scope.column(used),
            Formula::Not(operand) => {
                Column::Flags(operand.value(scope)?.numbers().iter().map(|flag| 1.0 - flag).collect())
            }
            Formula::Binary(operator, left, right) => {
                operators::binary(*operator, &left.value(scope)?, &right.value(scope)?)?
            }
            Formula::Among(operand, items) => comparison::among(&*operand.value(scope)?, items)?,
            Formula::Call(function, arguments) => return call(*function, arguments, scope),
            Formula::Amount(operand) => {
                return operand.value(scope)?.read_as(Reading::Number).map_err(|fault| {
                    let message = format!("the label \"{}\" in row {} is not a number", fault.text, fault.row + 1);
                    Diagnostic::new(Code::NotANumber, message, "calculate with the column itself, which is its codes")
                });
            }
        }))
    }
}

fn aggregate(function: Function, argument: Option<&Formula>, scope: &dyn Scope) -> Result<Column> {
    let Some((table, clusters)) = scope.clusters() else {
        let message = format!("`{function}` summarises a cluster, and there are none here");
        return Err(Diagnostic::new(Code::Type, message, "name the variable with `of`"));
    };
    let column: Arc<Column> = argument.unwrap_or(&Formula::Number(1.0)).value(table)?;
    let total = |rows: &[u32]| sum(rows.iter().map(|&row| at(column.numbers(), row as usize)));
    let divisor = |rows: &[u32]| if function == Function::Mean { rows.len() as f64 } else { 1.0 };
    Ok(Column::Numbers(clusters.iter().map(|rows| total(rows) / divisor(rows)).collect()))
}

/// The first eight bytes of the BLAKE3 hash of the salt and the id, as a number in (0, 1).
fn permanent_numbers(ids: &Column, salt: &str) -> Column {
    let key: StreamKey = StreamKey::named("prn").child(salt);
    // Times, and codes that are text, are their own ids; other labels stand for their codes.
    let coding = ids.coding().filter(|coding| !coding.book.is_complete() || coding.is_keyed_by_code);
    let id = |row: usize| match (ids, coding) {
        (Column::Labels(labels), Some(coding)) => coding.codes[labels.codes[row] as usize].clone(),
        _ => ids.text(row),
    };
    let number = |row: usize| if ids.is_missing(row) { f64::NAN } else { key.child(&value_key(&id(row))).uniform() };
    Column::Numbers((0..ids.len()).into_par_iter().map(number).collect())
}

fn call(function: Function, arguments: &[Formula], scope: &dyn Scope) -> Result<Arc<Column>> {
    let mut values: Vec<Arc<Column>> = Vec::new();
    for argument in arguments.iter().filter(|_| !function.is_aggregate()) {
        values.push(argument.value(scope)?);
    }
    let misplaced = || {
        Diagnostic::new(Code::Type, format!("`{function}` cannot be used here"), "move it into a `derive` statement")
    };
    let value = |place: usize| values.get(place).ok_or_else(misplaced);
    let each = |rule: fn(f64) -> f64| -> Result<Column> {
        Ok(Column::Numbers(combine(value(0)?.numbers(), &[0.0], |x, _| rule(x))))
    };
    let fold = |rule: fn(f64, f64) -> f64, start: f64| {
        let mut all: Vec<f64> = vec![start];
        for next in &values {
            all = combine(&all, next.numbers(), |a, b| if a.is_nan() || b.is_nan() { f64::NAN } else { rule(a, b) });
        }
        Column::Numbers(all)
    };
    let seeded = |rule: fn(&mut Random, f64, f64) -> f64| -> Result<Column> {
        let mut random: Random = scope.stream().ok_or_else(misplaced)?;
        let first: Vec<f64> = combine(value(0)?.numbers(), &vec![0.0; scope.rows()], |a, _| a);
        Ok(Column::Numbers(combine(&first, value(1)?.numbers(), |a, b| rule(&mut random, a, b))))
    };
    let read_as = |reading: Reading| value(0).map(|column| column.read_as(reading).unwrap_or_else(|_| column.clone()));
    Ok(Arc::new(match function {
        Function::If => operators::choose(value(0)?.numbers(), value(1)?, value(2)?),
        Function::Min => fold(f64::min, f64::MAX),
        Function::Max => fold(f64::max, f64::MIN),
        Function::Abs => each(f64::abs)?,
        Function::Sqrt => each(f64::sqrt)?,
        Function::Log => each(libm::log)?,
        Function::Exp => each(libm::exp)?,
        Function::Floor => each(f64::floor)?,
        Function::Ceil => each(f64::ceil)?,
        Function::Round => match &values[..] {
            [x, digits] => Column::Numbers(combine(x.numbers(), digits.numbers(), rounded)),
            _ => each(f64::round)?,
        },
        Function::Prn => match &values[..] {
            [ids] => permanent_numbers(ids, ""),
            [ids, salt] if salt.len() == 1 => permanent_numbers(ids, &salt.text(0)),
            _ => return Err(misplaced()),
        },
        Function::Sum | Function::Mean | Function::Count => aggregate(function, arguments.first(), scope)?,
        Function::Factor => Column::Labels(value(0)?.labels().into_owned()),
        Function::Code => return read_as(Reading::Code),
        Function::Label => return read_as(Reading::Caption),
        Function::Missing => {
            let column: &Column = value(0)?;
            Column::Flags((0..column.len()).map(|row| f64::from(column.is_missing(row))).collect())
        }
        Function::Normal => seeded(|random, mean, sd| mean + spread(sd) * random.normal())?,
        Function::Lognormal => seeded(|random, mu, sigma| libm::exp(mu + spread(sigma) * random.normal()))?,
        Function::Gamma => seeded(|random, shape, scale| spread(scale) * random.gamma(shape))?,
        Function::Uniform => seeded(|random, a, b| a + spread(b - a) * random.uniform())?,
    }))
}

fn rounded(value: f64, digits: f64) -> f64 {
    let scale = libm::pow(10.0, digits.abs());
    if digits < 0.0 { (value / scale).round() * scale } else { (value * scale).round() / scale }
}

fn spread(sd: f64) -> f64 {
    if sd >= 0.0 { sd } else { f64::NAN }
}
