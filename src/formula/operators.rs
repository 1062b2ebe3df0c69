//! The operators. A missing operand gives a missing result, unless the other operand decides it.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::sync::Arc;

use super::{Formula, Operator};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::frame::{Column, Labels, NONE, Reading, check_date, clean, is_date};

/// The value in `row` of a column that may hold one value for all rows.
pub fn at<T: Copy>(values: &[T], row: usize) -> T {
    values[if values.len() == 1 { 0 } else { row }]
}

fn common_length(lengths: &[usize]) -> usize {
    lengths.iter().copied().filter(|&length| length != 1).min().unwrap_or(1)
}

/// Applies `rule` row by row. A result that is not finite is missing.
pub fn combine<T: Copy>(left: &[T], right: &[T], mut rule: impl FnMut(T, T) -> f64) -> Vec<f64> {
    let results = (0..common_length(&[left.len(), right.len()])).map(|row| rule(at(left, row), at(right, row)));
    results.map(|value| if value.is_finite() { value } else { f64::NAN }).collect()
}

pub fn binary(operator: Operator, left: &Arc<Column>, right: &Arc<Column>) -> Result<Column> {
    let (a, b): (&[f64], &[f64]) = (left.numbers(), right.numbers());
    Ok(match operator {
        Operator::Add => Column::Numbers(combine(a, b, |a, b| a + b)),
        Operator::Subtract => Column::Numbers(combine(a, b, |a, b| a - b)),
        Operator::Multiply => Column::Numbers(combine(a, b, |a, b| a * b)),
        Operator::Divide => Column::Numbers(combine(a, b, |a, b| a / b)),
        // The remainder has the divisor's sign, as in R and Python.
        Operator::Remainder => Column::Numbers(combine(a, b, |a, b| if (a % b) * b < 0.0 { a % b + b } else { a % b })),
        Operator::Power => {
            Column::Numbers(combine(a, b, |a, b| if (a + b).is_nan() { f64::NAN } else { libm::pow(a, b) }))
        }
        Operator::And => Column::Flags(combine(a, b, |a, b| if a == 0.0 || b == 0.0 { 0.0 } else { a * b })),
        Operator::Or => Column::Flags(combine(a, b, |a, b| if a == 1.0 || b == 1.0 { 1.0 } else { a + b })),
        _ => Column::Flags(compare(operator, left, right)?),
    })
}

fn compare(operator: Operator, left: &Arc<Column>, right: &Arc<Column>) -> Result<Vec<f64>> {
    let holds = |order: Option<Ordering>| {
        order.map_or(f64::NAN, |order| {
            f64::from(match operator {
                Operator::Less => order.is_lt(),
                Operator::AtMost => order.is_le(),
                Operator::Greater => order.is_gt(),
                Operator::AtLeast => order.is_ge(),
                Operator::Unequal => order.is_ne(),
                _ => order.is_eq(),
            })
        })
    };
    if let (Column::Labels(a), Column::Labels(b)) = (&**left, &**right) {
        [a, b]
            .iter()
            .filter(|side| side.codes.len() == 1)
            .flat_map(|side| side.levels.iter())
            .try_for_each(|text| check_date(text))?;
        [(a, b), (b, a)].into_iter().try_for_each(|(one, other)| {
            require_alike(one, other, !matches!(operator, Operator::Equal | Operator::Unequal))
        })?;
        // A day holds all its moments, and a month all its days.
        let are_dates: bool = is_dated(a) && is_dated(b);
        // Codes such as 1.1 and 1.10, and long ids, differ in what a float does not hold.
        let are_values: bool = a.has_distinct_values() && b.has_distinct_values();
        let order = |x: u32, y: u32| -> Option<Ordering> {
            let (x, y): (usize, usize) = (x as usize, y as usize);
            let (first, second): (&str, &str) = (a.levels.get(x)?, b.levels.get(y)?);
            let length: usize = if are_dates { first.len().min(second.len()) } else { usize::MAX };
            let by_text: Ordering = first.bytes().take(length).cmp(second.bytes().take(length));
            match (&a.numbers, &b.numbers) {
                (Some(p), Some(q)) if p[x] != q[y] || are_values => p[x].partial_cmp(&q[y]),
                _ => Some(by_text),
            }
        };
        return Ok(combine(&a.codes, &b.codes, |x, y| holds(order(x, y))));
    }
    let numeric = |side: &Arc<Column>| {
        side.read_as(Reading::Number).map_err(|fault| {
            let message: String = format!("\"{}\" in row {} is compared with a number", fault.text, fault.row + 1);
            Diagnostic::new(Code::NotANumber, message, "correct the cell, or compare two text columns")
        })
    };
    Ok(combine(numeric(left)?.numbers(), numeric(right)?.numbers(), |a, b| holds(a.partial_cmp(&b))))
}

fn is_dated(labels: &Labels) -> bool {
    2 * labels.levels.iter().take(100).filter(|level| is_date(level)).count() > labels.levels.len().min(100)
}

/// Dates against anything else, and numbers ordered against words, would compare letter by letter.
fn require_alike(one: &Labels, other: &Labels, is_ordering: bool) -> Result<()> {
    let is_word: bool = other.codes.len() == 1 && other.numbers.is_none();
    let differ: bool = if is_dated(other) {
        !is_dated(one) && (one.codes.len() > 1 || is_ordering)
    } else {
        is_ordering && is_word && one.numbers.is_some()
    };
    match (one.levels.first(), other.levels.first()) {
        (Some(first), Some(second)) if differ => Err(Diagnostic::new(
            Code::Type,
            format!("values such as \"{first}\" cannot be compared with \"{second}\""),
            "compare like with like; if the column holds dates, save them as 2024-01-31",
        )),
        _ => Ok(()),
    }
}

pub fn among(operand: &Column, items: &[Formula]) -> Result<Column> {
    let mut texts: foldhash::HashSet<Cow<'_, str>> = foldhash::HashSet::default();
    let mut numbers: foldhash::HashSet<u64> = foldhash::HashSet::default();
    for item in items {
        match item {
            Formula::Text(text) => {
                check_date(text)?;
                texts.insert(clean(text));
            }
            Formula::Number(number) => drop(numbers.insert((number + 0.0).to_bits())),
            _ => {}
        }
    }
    Ok(Column::Flags(match operand {
        Column::Labels(labels) => {
            let found: Vec<f64> = labels.levels.iter().map(|level| f64::from(texts.contains(level.as_str()))).collect();
            labels.codes.iter().map(|&code| found.get(code as usize).copied().unwrap_or(f64::NAN)).collect()
        }
        _ => combine(operand.numbers(), &[0.0], |x, _| {
            if x.is_nan() { x } else { f64::from(numbers.contains(&(x + 0.0).to_bits())) }
        }),
    }))
}

pub fn choose(condition: &[f64], then: &Column, otherwise: &Column) -> Column {
    fn pick<T: Copy>(condition: &[f64], then: &[T], otherwise: &[T], missing: T) -> Vec<T> {
        let choice = |row: usize| match at(condition, row) {
            1.0 => at(then, row),
            0.0 => at(otherwise, row),
            _ => missing,
        };
        (0..common_length(&[condition.len(), then.len(), otherwise.len()])).map(choice).collect()
    }
    match (then, otherwise) {
        (Column::Flags(a), Column::Flags(b)) => Column::Flags(pick(condition, a, b, f64::NAN)),
        (Column::Labels(_), _) | (_, Column::Labels(_)) => {
            let (a, b): (Cow<'_, Labels>, Cow<'_, Labels>) = (then.labels(), otherwise.labels());
            let shifted: Vec<u32> = b.codes.iter().map(|code| code.saturating_add(a.levels.len() as u32)).collect();
            let texts: Vec<&str> = a.levels.iter().chain(b.levels.iter()).map(String::as_str).collect();
            let codes: Vec<u32> = pick(condition, &a.codes, &shifted, NONE);
            Column::Labels(Labels::from_texts(
                codes.iter().map(|&code| texts.get(code as usize).copied().unwrap_or("")),
            ))
        }
        _ => Column::Numbers(pick(condition, then.numbers(), otherwise.numbers(), f64::NAN)),
    }
}
