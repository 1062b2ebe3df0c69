//! The parts that are drawn separately: the strata, and under `size=` the certain units of each.

use std::ops::Range;
use std::sync::Arc;

use super::Stage;
use crate::diagnostic::{Code, Diagnostic, Result, count, figure, list};
use crate::formula::Variable;
use crate::frame::Column;
use crate::sampling::selection::probabilities::proportional;
use crate::sampling::{Groups, gather};

pub struct Part {
    pub origin: usize,
    pub range: Range<usize>,
    /// Whole, unless the method's sample size is random.
    pub expected: f64,
    pub is_census: bool,
    /// None if they are equal.
    pub probabilities: Option<Vec<f64>>,
}

impl Part {
    pub fn size(&self) -> usize {
        self.expected.round() as usize
    }

    pub fn probabilities(&self) -> Vec<f64> {
        self.probabilities.clone().unwrap_or_else(|| vec![self.expected / self.range.len() as f64; self.range.len()])
    }
}

impl Stage<'_> {
    /// The size measure by unit, which must be positive wherever it is used.
    fn measure(&self, variable: &Variable) -> Result<Arc<Column>> {
        let used = self
            .parts
            .iter()
            .filter(|part| !part.is_census)
            .flat_map(|part| self.list.items[part.range.clone()].iter().copied());
        let column: Arc<Column> = self.strata.units.values(variable, used.clone())?;
        let faulty: Vec<u32> = used.filter(|&unit| column.numbers()[unit as usize] <= 0.0).collect();
        let Some(&first) = faulty.iter().min() else { return Ok(column) };
        let name = &variable.name;
        let value: f64 = column.numbers()[first as usize];
        let message = format!(
            "`{name}` is not positive for {}, first {} in {}",
            count(faulty.len(), "unit"),
            figure(value),
            self.strata.units.place(first)
        );
        let help = format!(
            "such units could never be drawn; set a floor with `size=max({name}, 1)`, or leave them out with `keep where`"
        );
        Err(Diagnostic::new(Code::NoChance, message, help).at(variable.span))
    }

    /// Gives the units probabilities in proportion to size, and moves the certain ones to parts of their own.
    /// With replacement no unit is certain, and a probability is an expected number of hits.
    pub fn weigh(&mut self, variable: &Variable, with_replacement: bool) -> Result<()> {
        let column: Arc<Column> = self.measure(variable)?;
        let mut parts: Vec<Part> = Vec::new();
        let mut made_certain: Vec<u32> = Vec::new();
        for part in std::mem::take(&mut self.parts) {
            if part.is_census {
                parts.push(part);
                continue;
            }
            let units: &[u32] = &self.list.items[part.range.clone()];
            let mut probabilities: Vec<f64> = if with_replacement {
                proportional(&gather(column.numbers(), units), 0.5)
                    .iter()
                    .map(|half| 2.0 * half * part.expected)
                    .collect()
            } else {
                proportional(&gather(column.numbers(), units), part.expected)
            };
            if let Some(position) = probabilities.iter().position(|pi| pi.is_nan() || *pi < 1e-15) {
                let message = format!(
                    "`{}` is so small in {} that the unit could never be drawn",
                    variable.name,
                    self.strata.units.place(units[position])
                );
                return Err(Diagnostic::new(Code::NoChance, message, "set a floor with `max`").at(variable.span));
            }
            let certain = probabilities.iter().filter(|&&pi| pi == 1.0 && !with_replacement).count();
            let middle: usize = part.range.end - certain;
            if certain > 0 {
                let split = Groups::by_code(0..units.len() as u32, 2, |position| {
                    u32::from(probabilities[position as usize] == 1.0)
                });
                let reordered: Vec<u32> = gather(units, &split.items);
                Arc::make_mut(&mut self.list).items[part.range.clone()].copy_from_slice(&reordered);
                made_certain.extend(&self.list.items[middle..part.range.end]);
                probabilities.retain(|&pi| pi < 1.0);
            }
            parts.push(Part {
                range: part.range.start..middle,
                expected: part.expected - certain as f64,
                probabilities: Some(probabilities),
                ..part
            });
            parts.extend((certain > 0).then_some(Part {
                origin: part.origin,
                range: middle..part.range.end,
                expected: certain as f64,
                is_census: true,
                probabilities: None,
            }));
        }
        self.parts = parts;
        // Within clusters it is routine, and most of them are not drawn.
        made_certain.retain(|_| self.strata.units.above.is_none());
        if !made_certain.is_empty() {
            let message = format!(
                "`{}` makes {} certain: {}",
                variable.name,
                count(made_certain.len(), "unit"),
                list(made_certain.iter().map(|&unit| self.strata.units.name(unit)))
            );
            let help = "they count towards n and have the weight 1; `take all` sets such units aside explicitly";
            self.context.warn(Code::MadeCertain, message, help);
        }
        Ok(())
    }
}
