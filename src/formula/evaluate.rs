//! Evaluating a formula a column at a time.

use std::borrow::Cow;
use std::sync::Arc;

use super::broadcast::{at, combine};
use super::choices::Choices;
use super::scope::Scope;
use super::{Formula, Operator, comparison, operators, recoding, text};
use crate::catalogue::Function;
use crate::diagnostic::{Code, Diagnostic, Result, count};
use crate::frame::{Column, Labels, Reading, Table, value_key};
use crate::parallel;
use crate::sampling::{Random, StreamKey, sum};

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
            Formula::Binary(Operator::In, wanted, list) => {
                let answers: Arc<Column> = list.value(scope)?;
                let choices = Choices::of(list, &answers.labels())?.ok_or_else(|| misplaced(Function::Choices))?;
                choices.include(&wanted.value(scope)?.labels(), &answers.labels())
            }
            Formula::Binary(operator, left, right) => {
                operators::binary(*operator, &left.value(scope)?, &right.value(scope)?)?
            }
            Formula::Among(operand, items) => comparison::among(&*operand.value(scope)?, items)?,
            Formula::Call(function, arguments) => return call(*function, arguments, scope),
            Formula::Classes(operand, cuts, names) => recoding::classes(operand.value(scope)?.numbers(), cuts, names),
            Formula::Over(function, arguments, by) => {
                let table: &Table = &scope.whole().ok_or_else(|| misplaced(*function))?.with_earlier_keys();
                return scope.rows_of_whole(Arc::new(over_groups(*function, arguments.first(), by, table)?), self);
            }
            Formula::Amount(operand) => {
                return operand.value(scope)?.read_as(Reading::Number).map_err(|fault| {
                    if let Formula::Call(Function::MissingIf, _) = **operand {
                        let message = format!("\"{}\" in row {} is not a number", fault.text, fault.row + 1);
                        let help = "correct the cell, or add it to the codes that are made missing; for a number like 1,234, \
                                    give the reading option `decimal=`";
                        return Diagnostic::new(Code::NotANumber, message, help);
                    }
                    let message = format!("the label \"{}\" in row {} is not a number", fault.text, fault.row + 1);
                    Diagnostic::new(Code::NotANumber, message, "calculate with the column itself, which gives the numeric codes instead of the labels")
                });
            }
        }))
    }
}

fn aggregate(function: Function, argument: Option<&Formula>, scope: &dyn Scope) -> Result<Column> {
    let Some((table, clusters)) = scope.clusters() else {
        let message = format!("`{function}` summarises a cluster, but there are no clusters here");
        return Err(Diagnostic::new(Code::Type, message, "name the variable with `of`"));
    };
    let column: Arc<Column> = argument.unwrap_or(&Formula::Number(1.0)).value(table)?;
    Ok(Column::Numbers(clusters.iter().map(|rows| summary(function, &column, rows)).collect()))
}

fn summary(function: Function, column: &Column, rows: &[u32]) -> f64 {
    let total: f64 = sum(rows.iter().map(|&row| at(column.numbers(), row as usize)));
    if function == Function::Mean { total / rows.len() as f64 } else { total }
}

/// Gives each kept row the summary of the group that the row belongs to.
fn over_groups(function: Function, argument: Option<&Formula>, by: &[Formula], table: &Table) -> Result<Column> {
    let column: Arc<Column> = argument.unwrap_or(&Formula::Number(1.0)).value(table)?;
    let keys: Vec<Labels> = by.iter().map(|by| Ok(by.value(table)?.labels().into_owned())).collect::<Result<_>>()?;
    let mut values: Vec<f64> = vec![f64::NAN; table.rows];
    for rows in recoding::cells(&keys.iter().collect::<Vec<&Labels>>(), table.kept()).iter() {
        let value: f64 = summary(function, &column, rows);
        for &row in rows {
            values[row as usize] = value;
        }
    }
    let gaps = table.kept().filter(|&row| at(column.numbers(), row as usize).is_nan());
    if let Some(first) = gaps.clone().next().filter(|_| values.iter().all(|value| value.is_nan())) {
        let lacking = format!("{}, first in {}", count(gaps.count(), "row"), table.place(first));
        let message = format!("this `{function}` has no value, as its variable is missing in {lacking}");
        let help = "replace the missing values with `coalesce`, or leave those rows out with `keep`";
        return Err(Diagnostic::new(Code::MissingValue, message, help));
    }
    Ok(Column::Numbers(values))
}

fn misplaced(function: Function) -> Diagnostic {
    Diagnostic::new(Code::Type, format!("`{function}` cannot be used here"), "move it into a `derive` statement")
}

/// Makes a permanent random number in (0, 1) from the first eight bytes of the BLAKE3 hash of the salt and the id.
fn permanent_numbers(ids: &Column, salt: &str) -> Column {
    let key: StreamKey = StreamKey::named("prn").child(salt);
    // A time or a textual code is hashed as it is shown. Any other labelled value is hashed by its code.
    let coding = ids.coding().filter(|coding| !coding.book.is_complete() || coding.is_keyed_by_code);
    let id = |row: usize| match (ids, coding) {
        (Column::Labels(labels), Some(coding)) => coding.codes[labels.codes[row] as usize].clone(),
        _ => ids.text(row),
    };
    let number = |row: usize| if ids.is_missing(row) { f64::NAN } else { key.child(&value_key(&id(row))).uniform() };
    let mut numbers: Vec<f64> = vec![0.0; ids.len()];
    parallel::for_each_chunk(&mut numbers, 1024, &|first, chunk| {
        chunk.iter_mut().zip(first..).for_each(|(value, row)| *value = number(row))
    });
    Column::Numbers(numbers)
}

fn call(function: Function, arguments: &[Formula], scope: &dyn Scope) -> Result<Arc<Column>> {
    let mut values: Vec<Arc<Column>> = Vec::new();
    for argument in arguments.iter().filter(|_| !function.is_aggregate()) {
        values.push(match argument {
            // Returns that went through a spreadsheet have lost the leading zeros of their keys.
            Formula::Column(used) if text::reads_letters(function) => scope.unjoined_column(used)?,
            _ => argument.value(scope)?,
        });
    }
    let misplaced = || misplaced(function);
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
    let written = |place: usize| value(place).map(|column| text::as_written(&arguments[place], column));
    // The checker has made sure that these arguments are whole numbers.
    let count = |place: usize| values.get(place).and_then(|column| Some(*column.numbers().first()? as usize));
    Ok(Arc::new(match function {
        Function::Case => recoding::case(arguments, &values).ok_or_else(misplaced)?,
        Function::Coalesce => recoding::coalesce(&values).ok_or_else(misplaced)?,
        Function::Cross => recoding::cross(&values)?,
        // The checker turns a call of `classes` into `Formula::Classes`.
        Function::Classes | Function::Columns | Function::Column | Function::Range | Function::Plausible => {
            return Err(misplaced());
        }
        Function::Left => text::each(&*written(0)?, |cell| text::part(cell, 0, count(1).unwrap_or(0))),
        Function::Right => text::each(&*written(0)?, |cell| {
            text::part(cell, cell.chars().count().saturating_sub(count(1).unwrap_or(0)), usize::MAX)
        }),
        Function::Substr => text::each(&*written(0)?, |cell| {
            text::part(cell, count(1).unwrap_or(1).saturating_sub(1), count(2).unwrap_or(usize::MAX))
        }),
        Function::Concat => text::concat(&(0..values.len()).map(written).collect::<Result<Vec<Cow<'_, Labels>>>>()?),
        Function::Upper => text::each(&*written(0)?, str::to_uppercase),
        Function::Lower => text::each(&*written(0)?, str::to_lowercase),
        Function::Trim => text::each(&*written(0)?, |cell| cell.trim().to_owned()),
        Function::Contains => text::test(&*written(0)?, &*written(1)?, |cell, part| cell.contains(part)),
        Function::StartsWith => text::test(&*written(0)?, &*written(1)?, |cell, part| cell.starts_with(part)),
        Function::Year => text::of_dates(&*written(0)?, "year", text::year)?,
        Function::Month => text::of_dates(&*written(0)?, "month", text::month)?,
        Function::Sin => each(libm::sin)?,
        Function::Cos => each(libm::cos)?,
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
        Function::Code => return read_as(Reading::Code),
        Function::Label => return read_as(Reading::Caption),
        // A missing flag can be combined with numbers or with labels without changing their type.
        Function::Missing if values.is_empty() => Column::Flags(vec![f64::NAN]),
        Function::MissingIf => comparison::missing_if(value(0)?, arguments.get(1..).unwrap_or_default())?,
        // The answers of `choices` stay whole here. They are split where their choices are needed.
        Function::Factor | Function::Choices => Column::Labels(value(0)?.labels().into_owned()),
        Function::Missing => {
            let column: &Column = value(0)?;
            Column::Flags((0..column.len()).map(|row| f64::from(column.is_missing(row))).collect())
        }
        Function::Normal => seeded(|random, mean, sd| mean + non_negative(sd) * random.normal())?,
        Function::Lognormal => seeded(|random, mu, sigma| libm::exp(mu + non_negative(sigma) * random.normal()))?,
        Function::Gamma => seeded(|random, shape, scale| non_negative(scale) * random.gamma(shape))?,
        Function::Uniform => seeded(|random, a, b| a + non_negative(b - a) * random.uniform())?,
    }))
}

fn rounded(value: f64, digits: f64) -> f64 {
    let scale = libm::pow(10.0, digits.abs());
    if digits < 0.0 { (value / scale).round() * scale } else { (value * scale).round() / scale }
}

fn non_negative(spread: f64) -> f64 {
    if spread >= 0.0 { spread } else { f64::NAN }
}
