//! A summary of each column of a table.

use std::sync::Arc;

use serde::Serialize;

use crate::diagnostic::{Code, Diagnostic, Result, Span, list};
use crate::frame::{Cells, Column, Frame, ReadOptions, Reading, Sheet, Table, Use};
use crate::report::{general, whole};
use crate::session::Run;

/// A larger table is summarised from this many cells, in evenly spaced rows.
const SUMMARISED_CELLS: usize = 500_000;
pub const LONGEST_CELL: usize = 24;

/// What a table holds.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Overview {
    /// The number of rows.
    pub rows: usize,
    /// How many evenly spaced rows the summaries of the columns describe. In a small table that is all of them.
    pub summarised_rows: usize,
    /// The columns, in their order.
    pub columns: Vec<ColumnSummary>,
}

/// One column in brief.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ColumnSummary {
    /// The name as the file has it.
    pub name: String,
    /// One of `number`, `text` and `labels`, or `unclear` if the cells can be read in two ways.
    pub kind: &'static str,
    /// The range of the numbers, or the first few categories.
    pub values: String,
    /// The number of missing values, unless the kind is unclear.
    pub missing: Option<usize>,
    #[serde(skip)]
    pub(super) distinct: usize,
    #[serde(skip)]
    pub(super) has_fractions: bool,
}

pub fn table(run: &Run) -> Result<Arc<Table>> {
    let table = run.computed.table()?;
    table.ok_or_else(|| Diagnostic::new(Code::NoFrame, "there is no frame yet", "enter `frame \"PATH\"`"))
}

pub fn cut_short(text: &str, length: usize) -> String {
    if text.chars().count() > length { text.chars().take(length - 1).chain(['…']).collect() } else { text.to_owned() }
}

impl Overview {
    pub(super) fn of(table: &Table) -> Result<Self> {
        let cells: u64 = table.population() as u64 * table.names().len() as u64;
        let step = cells.div_ceil(SUMMARISED_CELLS as u64) as usize;
        let sheet: Sheet = table.fetch(&table.kept().step_by(step).collect::<Vec<u32>>())?;
        let columns = sheet.columns.iter().map(|(name, cells)| ColumnSummary::of(name, cells)).collect();
        Ok(Self { rows: table.population(), summarised_rows: sheet.rows(), columns })
    }
}

impl ColumnSummary {
    fn of(name: &str, cells: &Cells) -> Self {
        let unclear = Self {
            name: name.to_owned(),
            kind: "unclear",
            values: format!("such as {}", cut_short(&cells.text(0), LONGEST_CELL)),
            missing: None,
            distinct: 0,
            has_fractions: false,
        };
        let is_labelled = matches!(cells, Cells::Labelled(_, book) if book.is_complete());
        let text = |row: usize| if is_labelled { cells.described(row).into() } else { cells.text(row) };
        let frame: Frame = Frame::new().labels("it", (0..cells.len()).map(text));
        let source = frame.into_source(Some(""), &ReadOptions::default());
        let Ok(column) = source.and_then(|source| source.column(&Use::new("it", Reading::Any, Span::default()))) else {
            return unclear;
        };
        let missing: Option<usize> = Some((0..column.len()).filter(|&row| column.is_missing(row)).count());
        if let Column::Labels(labels) = &*column {
            let distinct: usize = labels.levels.len();
            let values = format!("{} distinct: {}", whole(distinct), list(labels.levels.iter()));
            let kind = if is_labelled { "labels" } else { "text" };
            return Self {
                kind,
                values: cut_short(values.trim_end_matches([':', ' ']), 40),
                missing,
                distinct,
                ..unclear
            };
        }
        let mut numbers: Vec<f64> = column.numbers().iter().copied().filter(|value| !value.is_nan()).collect();
        numbers.sort_by(f64::total_cmp);
        let [low, middle, high]: [String; 3] = [numbers.first(), numbers.get(numbers.len() / 2), numbers.last()]
            .map(|value| value.copied().map(general).unwrap_or_default());
        Self {
            kind: "number",
            values: format!("{low} to {high}, median {middle}"),
            missing,
            distinct: numbers.chunk_by(|a, b| a == b).count(),
            has_fractions: numbers.iter().any(|value| value.fract() != 0.0),
            ..unclear
        }
    }
}
