//! Evaluating a formula a column at a time. A column of one value stands for that value in every row.

use std::cell::Cell;
use std::sync::Arc;

use rayon::prelude::*;

use super::operators::{self, combine};
use super::{Formula, Variable, comparison, is_aggregate};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::frame::{Column, Labels, Reading, Table, Use, value_key};
use crate::sampling::groups::Groups;
use crate::sampling::moments::sum;
use crate::sampling::random::{Draw, Random, StreamKey};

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
            Formula::Call(function, arguments) if is_aggregate(function) => {
                aggregate(function, arguments.first(), scope)?
            }
            Formula::Call(function, arguments) => {
                let values: Vec<Arc<Column>> =
                    arguments.iter().map(|argument| argument.value(scope)).collect::<Result<_>>()?;
                match (*function, &values[..]) {
                    ("code", [column]) => return Ok(column.read_as(Reading::Code).unwrap_or_else(|_| column.clone())),
                    ("label", [column]) => {
                        return Ok(column.read_as(Reading::Caption).unwrap_or_else(|_| column.clone()));
                    }
                    ("number", [labels]) => {
                        return labels.read_as(Reading::Number).map_err(|fault| {
                            let message =
                                format!("the label \"{}\" in row {} is not a number", fault.text, fault.row + 1);
                            Diagnostic::new(
                                Code::NotANumber,
                                message,
                                "calculate with the column itself, which is its codes",
                            )
                        });
                    }
                    _ => call(function, &values, scope)?,
                }
            }
        }))
    }
}

fn aggregate(function: &str, argument: Option<&Formula>, scope: &dyn Scope) -> Result<Column> {
    let no_clusters = || {
        Diagnostic::new(
            Code::Type,
            format!("`{function}` summarises a cluster, and there are none here"),
            "name the variable with `of`",
        )
    };
    let (table, clusters): (&Table, &Groups) = scope.clusters().ok_or_else(no_clusters)?;
    let column: Arc<Column> = argument.unwrap_or(&Formula::Number(1.0)).value(table)?;
    let total = |rows: &[u32]| sum(rows.iter().map(|&row| operators::at(column.numbers(), row as usize)));
    Ok(Column::Numbers(
        clusters.iter().map(|rows| total(rows) / if function == "mean" { rows.len() as f64 } else { 1.0 }).collect(),
    ))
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

fn call(function: &str, arguments: &[Arc<Column>], scope: &dyn Scope) -> Result<Column> {
    let each = |x: &Column, rule: fn(f64) -> f64| Column::Numbers(combine(x.numbers(), &[0.0], |x, _| rule(x)));
    let fold = |rule: fn(f64, f64) -> f64, start: f64| {
        let step = |all: Vec<f64>, next: &Arc<Column>| {
            combine(&all, next.numbers(), |a, b| if a.is_nan() || b.is_nan() { f64::NAN } else { rule(a, b) })
        };
        Column::Numbers(arguments.iter().fold(vec![start], step))
    };
    let unknown = || {
        Diagnostic::new(Code::Type, format!("`{function}` cannot be used here"), "move it into a `derive` statement")
    };
    let seeded = |a: &Column, b: &Column, rule: fn(&mut Random, f64, f64) -> f64| -> Result<Column> {
        let mut random: Random = scope.stream().ok_or_else(unknown)?;
        let first: Vec<f64> = combine(a.numbers(), &vec![0.0; scope.rows()], |a, _| a);
        Ok(Column::Numbers(combine(&first, b.numbers(), |a, b| rule(&mut random, a, b))))
    };
    fn spread(sd: f64) -> f64 {
        if sd >= 0.0 { sd } else { f64::NAN }
    }
    Ok(match (function, arguments) {
        ("if", [condition, then, otherwise]) => operators::choose(condition.numbers(), then, otherwise),
        ("min", _) => fold(f64::min, f64::MAX),
        ("max", _) => fold(f64::max, f64::MIN),
        ("abs", [x]) => each(x, f64::abs),
        ("sqrt", [x]) => each(x, f64::sqrt),
        ("log", [x]) => each(x, libm::log),
        ("exp", [x]) => each(x, libm::exp),
        ("floor", [x]) => each(x, f64::floor),
        ("ceil", [x]) => each(x, f64::ceil),
        ("round", [x]) => each(x, f64::round),
        ("round", [x, digits]) => Column::Numbers(combine(x.numbers(), digits.numbers(), |x, digits| {
            let scale: f64 = libm::pow(10.0, digits.abs());
            if digits < 0.0 { (x / scale).round() * scale } else { (x * scale).round() / scale }
        })),
        ("prn", [ids]) => permanent_numbers(ids, ""),
        ("prn", [ids, salt]) if salt.len() == 1 => permanent_numbers(ids, &salt.text(0)),
        ("factor", [x]) => Column::Labels(x.labels().into_owned()),
        ("missing", [x]) => Column::Flags((0..x.len()).map(|row| f64::from(x.is_missing(row))).collect()),
        ("normal", [a, b]) => seeded(a, b, |random, mean, sd| mean + spread(sd) * random.normal())?,
        ("lognormal", [a, b]) => seeded(a, b, |random, mu, sigma| libm::exp(mu + spread(sigma) * random.normal()))?,
        ("gamma", [a, b]) => seeded(a, b, |random, shape, scale| spread(scale) * random.gamma(shape))?,
        ("uniform", [a, b]) => seeded(a, b, |random, a, b| a + spread(b - a) * random.uniform())?,
        _ => return Err(unknown()),
    })
}
