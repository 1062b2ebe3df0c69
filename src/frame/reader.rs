//! What every format's reader gives.

use std::ops::Range;
use std::sync::Arc;

use indexmap::IndexMap;

use super::cells;
use super::codebook::Codebook;
use super::column::{Column, Misread, Reading};
use super::held::Origin;
use super::numeral::Custom;
use super::numerals::Numerals;
use super::texts::Dictionary;
use super::write::Cells;
use crate::correction::Corrections;
use crate::diagnostic::{Diagnostic, Result};
use crate::graph::Monitor;
use crate::sampling::gather;

/// The position of a column, and how it is to be read.
pub type Wanted = (usize, Reading);

/// A column as a reader finds it.
pub enum Found {
    Column(Arc<Column>),
    Numerals(Box<Numerals>),
    Texts(Dictionary),
    /// The first cell that is not a number, where numbers are wanted.
    Misread(Misread),
}

impl Found {
    /// Appends a part of the same kind that starts at row `offset`. A misread cell replaces the whole column.
    pub fn append(&mut self, part: Found, offset: usize) {
        match (&mut *self, part) {
            (Found::Misread(_), _) => {}
            (_, Found::Misread(cell)) => *self = Found::Misread(Misread { row: offset + cell.row, ..cell }),
            (Found::Numerals(all), Found::Numerals(part)) => all.append(*part),
            (Found::Texts(all), Found::Texts(part)) => all.append(&part),
            (Found::Column(all), Found::Column(part)) => {
                if let Column::Numbers(values) = Arc::make_mut(all) {
                    values.extend(part.numbers());
                }
            }
            _ => {}
        }
    }

    /// Like `append`, for a part from another file, which may be of another kind. Returns `None` if one has text and
    /// the other has numbers that have lost their spelling.
    pub fn joined(self, part: Found, offset: usize, reading: Reading) -> Option<Found> {
        let into_numerals = |found: Found| match found {
            Found::Column(column) => Found::Numerals(Box::new(Numerals::of(column.numbers()))),
            other => other,
        };
        let (mut all, part) = match (&self, &part) {
            (Found::Misread(_), _) | (_, Found::Misread(_)) | (Found::Column(_), Found::Column(_)) => (self, part),
            (Found::Column(_) | Found::Numerals(_), Found::Column(_) | Found::Numerals(_)) => {
                (into_numerals(self), into_numerals(part))
            }
            (Found::Numerals(_), _) | (_, Found::Numerals(_)) if reading != Reading::Label => return None,
            _ => (Found::Texts(self.into_texts()), Found::Texts(part.into_texts())),
        };
        all.append(part, offset);
        Some(all)
    }

    /// The cells of some rows, from a column that was read as labels.
    fn take(self, rows: &[u32]) -> Found {
        match self {
            Found::Column(column) => Found::Column(Arc::new(column.take(rows))),
            Found::Numerals(numerals) => Found::Numerals(Box::new(Numerals::of(&gather(&numerals.values, rows)))),
            Found::Texts(texts) => {
                let cells = rows.iter().map(|&row| texts.levels.get(texts.codes[row as usize] as usize));
                Found::Texts(Dictionary::of(cells))
            }
            Found::Misread(cell) => Found::Misread(cell),
        }
    }

    /// Converts the cells to text. Numerals must come from values that were stored as numbers.
    pub fn into_texts(self) -> Dictionary {
        match self {
            Found::Texts(texts) => texts,
            Found::Column(column) => Dictionary::from(&*column),
            Found::Numerals(numerals) => Dictionary::of(numerals.values.into_iter().map(cells::number_text)),
            Found::Misread(cell) => Dictionary::of([cell.text]),
        }
    }
}

/// What the first rows of a text file or a sheet have shown, besides the names of the columns.
#[derive(Clone, Default)]
pub struct HeaderDetails {
    /// The further names by which a plan can refer to columns, each with the name of its column.
    pub aliases: IndexMap<String, String>,
    /// The names that the header gives to several columns, each with the names that tell those columns apart.
    pub repeated: IndexMap<String, Vec<String>>,
    /// The ways in which earlier versions misread this header.
    pub corrections: Corrections,
    pub custom: Custom,
    pub notices: Vec<Diagnostic>,
}

/// Those of the ascending `rows` that lie in a `range`, counted from the start of the range.
pub fn rows_within(rows: &[u32], range: Range<usize>) -> impl ExactSizeIterator<Item = u32> {
    let before = |end: usize| rows.partition_point(|&row| (row as usize) < end);
    rows[before(range.start)..before(range.end)].iter().map(move |&row| row - range.start as u32)
}

/// The wanted columns of some consecutive rows.
pub struct Batch {
    pub rows: usize,
    pub columns: Vec<Found>,
}

/// A format with typed columns, whose rows can be gone through without holding them all.
pub trait Piecewise: Sync {
    /// The number of rows in each piece, in order. Threads can read the pieces independently.
    fn pieces(&self) -> Vec<usize>;

    /// Whether a column has a type of plain numbers.
    fn holds_numbers(&self, column: usize) -> bool;

    /// Visits the batches of a piece in order. No marks of missing values are applied, so a column is
    /// [`Column::Numbers`] only where numbers are stored.
    fn scan(&self, piece: usize, wanted: &[Wanted], visit: &mut dyn FnMut(Batch) -> Result<()>) -> Result<()>;
}

/// A format that columns can be read from.
pub trait Reader: Send + Sync {
    fn names(&self) -> &[String];

    /// Reads the wanted columns of all rows in one pass. A labelled column gives its codes. A slow reader reports its
    /// progress to the `monitor`, which can stop it.
    fn read(&self, wanted: &[Wanted], monitor: &Monitor) -> Result<Batch>;

    /// As [`Reader::read`], for these distinct, ascending rows alone. What the other rows hold has no effect on it.
    fn read_some(&self, wanted: &[Wanted], rows: &[u32]) -> Result<Vec<Found>> {
        let as_labels: Vec<Wanted> = wanted.iter().map(|&(column, _)| (column, Reading::Label)).collect();
        Ok(self.read(&as_labels, &Monitor::default())?.columns.into_iter().map(|found| found.take(rows)).collect())
    }

    /// The number of rows, or an estimate that errs on the low side, if that takes no pass over the rows.
    fn rows(&self) -> Option<usize> {
        None
    }

    fn piecewise(&self) -> Option<&dyn Piecewise> {
        None
    }

    fn codebook(&self, _column: usize) -> Result<Option<Arc<Codebook>>> {
        Ok(None)
    }

    /// The label of the variable itself, such as the text of a question.
    fn description(&self, _column: usize) -> Option<String> {
        None
    }

    /// The categories of a column, if the table gives them an order that has not been asked for.
    fn ranking(&self, _column: usize) -> Result<Option<Vec<String>>> {
        Ok(None)
    }

    /// Says where these rows of a column come from, if the table was given in memory.
    fn origin(&self, _column: usize, _rows: &Arc<Vec<u32>>) -> Option<Origin> {
        None
    }

    /// The ways in which version 0.1 misread a column that has been read.
    fn corrections(&self, _column: usize) -> Corrections {
        Corrections::NONE
    }

    /// Only formats that people lay out by hand have header rows. Their files may have totals and notes too.
    fn header(&self) -> Option<&HeaderDetails> {
        None
    }

    /// The warnings about what has been assumed of the file so far.
    fn notices(&self) -> Vec<Diagnostic> {
        Vec::new()
    }

    fn custom(&self) -> Custom {
        self.header().map_or(Custom::default(), |header| header.custom)
    }

    /// Every column of the given distinct, ascending rows, as written.
    fn fetch(&self, rows: &[u32]) -> Result<Vec<Cells>>;

    /// Where a user finds a row.
    fn place(&self, row: usize) -> String {
        format!("row {}", row + 1)
    }
}
