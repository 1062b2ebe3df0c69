//! Typed columns of a file that is decoded whole, as soon as any row is needed.

use std::sync::{Arc, OnceLock};

use super::guarded;
use super::values::Values;
use crate::correction::Corrections;
use crate::diagnostic::{Diagnostic, Result};
use crate::frame::codebook::Codebook;
use crate::frame::numeral::{Mark, open_mark};
use crate::frame::options::ReadOptions;
use crate::frame::reader::{Batch, Found, HeaderDetails, Reader, Wanted};
use crate::frame::write::{Cells, Kind};
use crate::graph::Monitor;
use crate::limits;

pub fn check_size(rows: usize, columns: usize) -> Result<()> {
    let help = "save the table as CSV or Parquet, which are read column by column";
    limits::require(rows.saturating_mul(columns), limits::STORED_CELLS, "the number of cells", help)
}

#[derive(Default)]
pub struct Content {
    pub columns: Vec<Values>,
    /// For a sheet or a text file, the line number of each row.
    pub lines: Vec<u32>,
    pub notices: Vec<Diagnostic>,
}

type Decode = Box<dyn Fn() -> Result<Content> + Send + Sync>;

pub struct Stored {
    /// What the first rows have shown, if the table is on a sheet.
    pub sheet: Option<HeaderDetails>,
    /// The label of each variable, which may be empty. A format without such labels has none.
    pub descriptions: Vec<String>,
    title: String,
    names: Vec<String>,
    options: ReadOptions,
    decode: Decode,
    content: OnceLock<Result<Content>>,
}

impl Stored {
    pub fn new(title: &str, names: Vec<String>, options: &ReadOptions, decode: Decode) -> Self {
        Self {
            sheet: None,
            descriptions: Vec::new(),
            title: title.to_owned(),
            names,
            options: options.clone(),
            decode,
            content: OnceLock::new(),
        }
    }

    /// Makes a reader of content that has been decoded already.
    pub fn whole(title: &str, names: Vec<String>, options: &ReadOptions, content: Content) -> Self {
        let unused = Box::new(|| Ok(Content::default()));
        Self { content: OnceLock::from(Ok(content)), ..Self::new(title, names, options, unused) }
    }

    fn content(&self) -> Result<&Content> {
        let whole = |content: Content| {
            let is_whole = content.columns.len() == self.names.len()
                && content.columns.windows(2).all(|pair| pair[0].len() == pair[1].len());
            if is_whole { Ok(content) } else { Err(super::damaged(&self.title, "its columns do not match its header")) }
        };
        let content = self.content.get_or_init(|| guarded(&self.title, &self.decode).and_then(whole));
        content.as_ref().map_err(Diagnostic::clone)
    }
}

impl Reader for Stored {
    fn names(&self) -> &[String] {
        &self.names
    }

    fn read(&self, wanted: &[Wanted], _: &Monitor) -> Result<Batch> {
        let columns: &[Values] = &self.content()?.columns;
        let found = wanted.iter().map(|&(column, reading)| columns[column].found(reading, self.options.marks()));
        Ok(Batch { rows: columns.first().map_or(0, Values::len), columns: found.collect() })
    }

    fn read_some(&self, wanted: &[Wanted], rows: &[u32]) -> Result<Vec<Found>> {
        let columns: &[Values] = &self.content()?.columns;
        let found = |&(column, reading): &Wanted| columns[column].take(rows).found(reading, self.options.marks());
        Ok(wanted.iter().map(found).collect())
    }

    fn notices(&self) -> Vec<Diagnostic> {
        let mut notices = self.sheet.as_ref().map_or(Vec::new(), |sheet| sheet.notices.clone());
        if let Some(Ok(content)) = self.content.get() {
            notices.extend_from_slice(&content.notices);
        }
        notices
    }

    fn description(&self, column: usize) -> Option<String> {
        self.descriptions.get(column).map(|text| text.trim().to_owned()).filter(|text| !text.is_empty())
    }

    fn codebook(&self, column: usize) -> Result<Option<Arc<Codebook>>> {
        Ok(self.content()?.columns[column].book.clone())
    }

    fn corrections(&self, column: usize) -> Corrections {
        self.content().map_or(Corrections::NONE, |content| content.columns[column].corrections)
    }

    fn header(&self) -> Option<&HeaderDetails> {
        self.sheet.as_ref()
    }

    fn fetch(&self, rows: &[u32]) -> Result<Vec<Cells>> {
        let given: Option<Mark> = self.options.decimal;
        let has_commas = self.sheet.is_some() && given.or(self.custom().elsewhere) == Some(Mark::Comma);
        let mut columns: Vec<Cells> = Vec::new();
        for values in &self.content()?.columns {
            let mut cells: Cells = values.cells(rows.iter().map(|&row| row as usize));
            // A column that mixes numbers with text like 1.234 among decimal commas must not be saved as plain numbers.
            if let Cells::Texts(_, kind @ Kind::Category) = &mut cells
                && has_commas
                && values.words().any(|text| open_mark(text).is_some())
            {
                *kind = if given.is_some() { Kind::Text } else { Kind::Undecided };
            }
            columns.push(cells);
        }
        Ok(columns)
    }

    fn place(&self, row: usize) -> String {
        let line: Option<&u32> = self.content().ok().and_then(|content| content.lines.get(row));
        match line {
            Some(line) if self.sheet.is_some() => format!("row {} (row {line} of the sheet)", row + 1),
            Some(line) => format!("row {} (line {line})", row + 1),
            None => format!("row {}", row + 1),
        }
    }
}
