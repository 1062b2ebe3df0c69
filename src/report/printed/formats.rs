//! How a table's figures are written, and what stands with each.

use foldhash::HashMap;

use crate::diagnostic::figure;
use crate::frame::write::printed::Shown;
use crate::ir::{Detail, Layout};
use crate::outcome::{Estimate, Table};
use crate::report::estimates::{self, SUPPRESSED_MARK};
use crate::report::numbers::{ABSENT, decimals};

pub const P_VALUE: &str = "p-value";
pub const SAMPLE_SIZE: &str = "Sample size";

/// One of a cell's numbers.
#[derive(Clone, Copy, PartialEq)]
pub enum Number {
    /// The place among the estimate, its standard error and its two limits.
    Figure(usize),
    PValue,
    Size,
}

pub struct Formats<'a> {
    layout: &'a Layout,
    /// The decimals of each variable's figures.
    decimals: HashMap<usize, usize>,
    /// The numbers that stand with each figure, by their headings.
    pub details: Vec<(String, Number)>,
}

pub fn is_percent(layout: &Layout, cell: &Estimate) -> bool {
    let is_share: bool = ["proportion", "poverty"].contains(&cell.statistic.as_str());
    cell.contrast.is_none() && layout.is_percent.unwrap_or(is_share)
}

pub fn count(units: usize) -> Shown {
    Shown::Number { value: units as f64, decimals: 0, is_percent: false }
}

/// A percentage has one decimal. Other figures have as many as show two digits of the middle standard error.
fn decimals_of(layout: &Layout, cells: &[&Estimate]) -> usize {
    let values = cells.iter().map(|cell| cell.estimate).filter(|value| value.is_finite());
    let of_first_statistic = cells.iter().filter(|cell| cell.statistic == cells[0].statistic);
    let mut errors: Vec<f64> = of_first_statistic.filter_map(|cell| cell.se).filter(|&error| error > 0.0).collect();
    errors.sort_by(f64::total_cmp);
    let middle: Option<f64> = errors.get(errors.len() / 2).copied();
    let by_error: usize = decimals(middle.into_iter(), values).saturating_sub(middle.is_some().into()).min(12);
    layout.digits.unwrap_or(if is_percent(layout, cells[0]) { 1 } else { by_error })
}

fn details(layout: &Layout, first: &Estimate) -> Vec<(String, Number)> {
    let mut all: Vec<(String, Number)> = Vec::new();
    for detail in Detail::ALL.iter().filter(|detail| layout.details.contains(detail)) {
        match detail {
            Detail::Error => all.push(("Standard error".to_owned(), Number::Figure(1))),
            Detail::Size => all.push((SAMPLE_SIZE.to_owned(), Number::Size)),
            Detail::Interval => {
                for (end, place) in [("lower", 2), ("upper", 3)] {
                    let heading = format!("{}% {end} limit", figure(100.0 * first.level));
                    all.extend(
                        first.side.as_ref().is_none_or(|side| side == end).then_some((heading, Number::Figure(place))),
                    );
                }
            }
        }
    }
    all.extend((first.versus.is_some() || first.since.is_some()).then(|| (P_VALUE.to_owned(), Number::PValue)));
    all
}

impl<'a> Formats<'a> {
    pub fn new(Table { layout, cells, .. }: &'a Table) -> Self {
        let mut by_variable: HashMap<usize, Vec<&Estimate>> = HashMap::default();
        for cell in cells {
            by_variable.entry(cell.position.variable).or_default().push(cell);
        }
        let decimals =
            by_variable.into_iter().map(|(variable, cells)| (variable, decimals_of(layout, &cells))).collect();
        Self { layout, decimals, details: cells.first().map(|first| details(layout, first)).unwrap_or_default() }
    }

    pub fn shown(&self, cell: &Estimate, number: Number) -> Shown {
        let (decimals, is_percent) = (self.decimals[&cell.position.variable], is_percent(self.layout, cell));
        let shown: Option<Shown> = match number {
            Number::Figure(place) => {
                estimates::figures(cell)[place].map(|value| Shown::Number { value, decimals, is_percent })
            }
            Number::PValue => cell.p_value.map(Shown::PValue),
            Number::Size => Some(count(cell.n)),
        };
        shown.unwrap_or(Shown::Sign(if cell.suppressed { SUPPRESSED_MARK } else { ABSENT }))
    }
}
