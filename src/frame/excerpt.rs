//! Some rows of a file as a table of their own. What the other rows hold has no effect on how it is read.

use std::sync::{Arc, OnceLock, PoisonError};

use super::codebook::Codebook;
use super::column::NONE;
use super::held::Origin;
use super::reader::{Batch, Found, HeaderDetails, Reader, Wanted};
use super::source::Source;
use super::write::Cells;
use crate::correction::Corrections;
use crate::diagnostic::{Diagnostic, Result};
use crate::graph::Monitor;
use crate::sampling::gather;

/// The distinct, ascending rows of a file that a condition has chosen, and the warnings from choosing them.
#[derive(Clone, Default)]
pub struct ChosenRows {
    pub rows: Vec<u32>,
    pub notices: Vec<Diagnostic>,
}

type Choose = dyn Fn(&Arc<Source>) -> Result<ChosenRows> + Send + Sync;

struct Excerpt {
    whole: Arc<Source>,
    choose: Box<Choose>,
    chosen: OnceLock<ChosenRows>,
}

impl Source {
    /// Makes a source of these distinct, ascending `rows`. What a text means can depend on the others in its column, so
    /// a column is read as in the whole file only if it holds numbers, or if these rows have all its values.
    pub fn excerpt(self: &Arc<Self>, rows: Vec<u32>) -> Arc<Source> {
        let chosen = OnceLock::from(ChosenRows { rows, notices: Vec::new() });
        self.part(Excerpt { whole: self.clone(), choose: Box::new(|_| Ok(ChosenRows::default())), chosen })
    }

    /// Makes a source of the rows that `choose` gives, which is not called until a row is needed. The same `key` gives
    /// the same source again, so that what has been read and computed from it can be reused.
    pub fn subset(
        self: &Arc<Self>,
        key: String,
        choose: impl Fn(&Arc<Source>) -> Result<ChosenRows> + Send + Sync + 'static,
    ) -> Arc<Source> {
        let mut subsets = self.subsets.lock().unwrap_or_else(PoisonError::into_inner);
        subsets.retain(|_, subset| subset.strong_count() > 0);
        if let Some(known) = subsets.get(&key).and_then(std::sync::Weak::upgrade) {
            return known;
        }
        let subset = self.part(Excerpt { whole: self.clone(), choose: Box::new(choose), chosen: OnceLock::new() });
        subsets.insert(key, Arc::downgrade(&subset));
        subset
    }

    fn part(&self, excerpt: Excerpt) -> Arc<Source> {
        Source::new(self.title.clone(), Box::new(excerpt), self.options.clone())
    }
}

impl Excerpt {
    fn chosen(&self) -> Result<&[u32]> {
        if let Some(chosen) = self.chosen.get() {
            return Ok(&chosen.rows);
        }
        let chosen: ChosenRows = (self.choose)(&self.whole)?;
        Ok(&self.chosen.get_or_init(|| chosen).rows)
    }

    /// Converts a row of the excerpt to a row of the file.
    fn row_in_file(&self, row: usize) -> Option<u32> {
        self.chosen.get()?.rows.get(row).copied()
    }
}

impl Reader for Excerpt {
    fn names(&self) -> &[String] {
        self.whole.names()
    }

    fn read(&self, wanted: &[Wanted], _: &Monitor) -> Result<Batch> {
        let rows: &[u32] = self.chosen()?;
        let columns = if wanted.is_empty() { Vec::new() } else { self.whole.reader.read_some(wanted, rows)? };
        Ok(Batch { rows: rows.len(), columns })
    }

    fn read_some(&self, wanted: &[Wanted], rows: &[u32]) -> Result<Vec<Found>> {
        self.whole.reader.read_some(wanted, &gather(self.chosen()?, rows))
    }

    fn codebook(&self, column: usize) -> Result<Option<Arc<Codebook>>> {
        self.whole.reader.codebook(column)
    }

    fn description(&self, column: usize) -> Option<String> {
        self.whole.reader.description(column)
    }

    fn ranking(&self, column: usize) -> Result<Option<Vec<String>>> {
        self.whole.reader.ranking(column)
    }

    fn origin(&self, column: usize, rows: &Arc<Vec<u32>>) -> Option<Origin> {
        let in_file = rows.iter().map(|&row| self.row_in_file(row as usize).unwrap_or(NONE));
        self.whole.reader.origin(column, &Arc::new(in_file.collect()))
    }

    fn corrections(&self, column: usize) -> Corrections {
        self.whole.reader.corrections(column)
    }

    fn header(&self) -> Option<&HeaderDetails> {
        self.whole.reader.header()
    }

    fn notices(&self) -> Vec<Diagnostic> {
        let mut notices: Vec<Diagnostic> = self.whole.reader.notices();
        for notice in self.chosen.get().iter().flat_map(|chosen| &chosen.notices) {
            if !notices.contains(notice) {
                notices.push(notice.clone());
            }
        }
        notices
    }

    fn fetch(&self, rows: &[u32]) -> Result<Vec<Cells>> {
        self.whole.reader.fetch(&gather(self.chosen()?, rows))
    }

    fn place(&self, row: usize) -> String {
        self.whole.reader.place(self.row_in_file(row).map_or(row, |file_row| file_row as usize))
    }
}
