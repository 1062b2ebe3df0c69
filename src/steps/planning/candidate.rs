//! The designs that `recommend` tries, and their statements.

use std::sync::Arc;

use crate::catalogue::CutName;
use crate::diagnostic::{Code, Result};
use crate::formula::{Scope, Variable};
use crate::frame::{Column, Reading, Table, number_text};
use crate::graph::Context;
use crate::sampling::boxes::roundest;
use crate::sampling::gather;

/// A column of whole numbers with no more values than the first number may be codes, and with no more than the second is
/// taken for codes alone.
const FEW_VALUES: usize = 60;
const CODES: usize = 12;

/// A column that designs may be built from.
pub struct Clue {
    /// As a plan writes it.
    pub text: String,
    /// In ascending order; empty if it is not numeric.
    pub sorted: Vec<f64>,
    /// The number of its values, if it can be categories.
    pub categories: Option<usize>,
}

impl Clue {
    /// None if it is constant, or with a warning if some unit has no value or if it is a copy of the `judged` values.
    pub fn new(variable: &Variable, table: &Table, judged: &[f64], context: &Context) -> Result<Option<Self>> {
        let column: Arc<Column> = table.evaluate(variable)?;
        let kept: Vec<u32> = table.kept().collect();
        if let Some(&row) = kept.iter().find(|&&row| column.is_missing(row as usize)) {
            let message = format!("`{}` is not used, since it is missing in {}", variable.name, table.place(row));
            context.warn(Code::NoEffect, message, "fill its gaps, with `coalesce` if need be");
            return Ok(None);
        }
        let is_coded: bool = variable.formula.is_factor() || column.coding().is_some();
        let numbers: Option<Arc<Column>> = column.read_as(Reading::Number).ok().filter(|_| !is_coded);
        let mut sorted: Vec<f64> = gather(&column.ranks(), &kept);
        if let Some(numbers) = &numbers {
            sorted = gather(numbers.numbers(), &kept);
        }
        if numbers.is_some() && sorted == judged {
            let message =
                format!("`{}` is not used, since it equals the variable that the designs are judged on", variable.name);
            context.warn(Code::NoEffect, message, "name what is known before the survey, such as last year's value");
            return Ok(None);
        }
        sorted.sort_unstable_by(f64::total_cmp);
        let count: usize = sorted.chunk_by(|a, b| a == b).count();
        let may_be_codes: bool = count <= FEW_VALUES && sorted.iter().all(|value| value.fract() == 0.0);
        let categories: Option<usize> = (numbers.is_none() || may_be_codes).then_some(count);
        sorted.retain(|_| numbers.is_some() && !(may_be_codes && count <= CODES));
        Ok((count > 1).then(|| Self { text: variable.to_string(), sorted, categories }))
    }

    /// As an operand.
    fn operand(&self) -> String {
        if self.text.contains(' ') && !self.text.ends_with('`') {
            format!("({})", self.text)
        } else {
            self.text.clone()
        }
    }

    /// A round value that about so many units are above.
    pub fn threshold(&self, above: usize) -> Option<f64> {
        let least: f64 = self.sorted[self.sorted.len().checked_sub(above.max(1))?];
        let below: f64 = self.sorted[self.sorted.partition_point(|&value| value < least).checked_sub(1)?];
        Some(roundest(below, least))
    }

    /// A round positive value that about this share of the positive ones are below.
    pub fn floor(&self, share: f64) -> Option<f64> {
        let positive: &[f64] = &self.sorted[self.sorted.partition_point(|&value| value <= 0.0)..];
        let value: f64 = *positive.get((share * positive.len() as f64) as usize)?;
        Some(roundest(value, 1.25 * value))
    }
}

#[derive(Clone, Copy, PartialEq)]
pub struct Cutting {
    pub clue: usize,
    pub cut: CutName,
    pub strata: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Measure {
    pub clue: usize,
    pub power: f64,
    pub floor: Option<f64>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum Way {
    /// Simple random sampling, or Sampford's under a measure of size.
    #[default]
    Plain,
    Moving,
    Cube,
}

/// Columns are known by their places among the clues.
#[derive(Clone, Default, PartialEq)]
pub struct Candidate {
    pub way: Way,
    pub take_all: Option<(usize, f64)>,
    pub category: Option<usize>,
    pub cutting: Option<Cutting>,
    /// The second axis of boxes.
    pub beside: Option<usize>,
    /// In place of the default.
    pub rule: Option<&'static str>,
    pub measure: Option<Measure>,
    /// What it is multiplied by.
    pub cofactor: Option<Measure>,
    /// What moving stratification follows.
    pub order: Option<usize>,
    pub balanced: Vec<usize>,
}

impl Candidate {
    /// How much there is to explain.
    pub fn complexity(&self) -> usize {
        let parts = [self.take_all.is_some(), self.category.is_some(), self.rule.is_some(), self.order.is_some()];
        let way: usize = match self.way {
            Way::Plain => 0,
            Way::Moving => 8,
            Way::Cube => 16,
        };
        let cutting: usize = self.cutting.map_or(0, |own| 6 + own.strata.min(12) / 2) + self.beside.map_or(0, |_| 8);
        let measure: usize =
            self.measure.map_or(0, |own| 10 + usize::from(own.power != 1.0) + usize::from(own.floor.is_some()));
        way + cutting
            + measure
            + self.cofactor.map_or(0, |_| 5)
            + 6 * parts.into_iter().filter(|&has| has).count()
            + 2 * self.balanced.len()
    }

    pub fn statements(&self, clues: &[Clue], size: usize) -> String {
        let mut lines: Vec<String> = Vec::new();
        lines.extend(
            self.take_all.map(|(clue, at)| format!("take all where {} > {}", clues[clue].operand(), number_text(at))),
        );
        let mut terms: Vec<String> = Vec::from_iter(self.category.map(|clue| clues[clue].text.clone()));
        if let Some(Cutting { clue, cut, strata }) = self.cutting {
            let own: &str = &clues[clue].text;
            let axes = self.beside.map_or(own.to_owned(), |other| format!("[{own}, {}]", clues[other].text));
            terms.push(format!("{axes} by {cut}(L={strata})"));
        }
        if !terms.is_empty() {
            lines.push(format!("stratify {}", terms.join(", ")));
            lines.extend(self.rule.map(|rule| format!("allocate {rule}")));
        }
        lines.extend(self.order.map(|clue| format!("order by {}", clues[clue].text)));
        let balanced = |&clue: &usize| {
            let Clue { text, sorted, .. } = &clues[clue];
            if sorted.is_empty() && !text.ends_with(')') { format!("factor({text})") } else { text.clone() }
        };
        let method: String = match self.way {
            Way::Plain if self.measure.is_some() => "sampford".to_owned(),
            Way::Plain => "srs".to_owned(),
            Way::Moving => "moving(M=3N/n)".to_owned(),
            Way::Cube => format!("cube({})", self.balanced.iter().map(balanced).collect::<Vec<String>>().join(", ")),
        };
        let measure = |Measure { clue, power, floor }: Measure| {
            let base = floor
                .map_or(clues[clue].operand(), |floor| format!("max({}, {})", clues[clue].text, number_text(floor)));
            if power == 1.0 { base } else { format!("{base}^{power}") }
        };
        let factors: Vec<String> =
            self.measure.iter().flat_map(|&own| [own].into_iter().chain(self.cofactor)).map(measure).collect();
        let option = if factors.is_empty() { String::new() } else { format!(" size={}", factors.join("*")) };
        lines.push(format!("select {method} n={size}{option}"));
        lines.join("; ")
    }
}
