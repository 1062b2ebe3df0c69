//! Some rows of a file as a table of their own, without reading the others.

use std::sync::Arc;

use super::codebook::Codebook;
use super::column::Reading;
use super::numeral::Custom;
use super::reader::{Found, Reader};
use super::source::Source;
use super::write::Cells;
use crate::correction::Corrections;
use crate::diagnostic::{Diagnostic, Result};
use crate::sampling::gather;

struct Excerpt {
    whole: Arc<Source>,
    rows: Vec<u32>,
}

impl Source {
    /// The `rows` are distinct and ascending. What a text means can depend on the others in its column, so a column is
    /// read as in the whole file only if it holds numbers, or if these rows have all its values.
    pub fn excerpt(self: &Arc<Self>, rows: Vec<u32>) -> Arc<Source> {
        Source::new(self.title.clone(), Box::new(Excerpt { whole: self.clone(), rows }), self.options.clone())
    }
}

impl Reader for Excerpt {
    fn names(&self) -> &[String] {
        self.whole.names()
    }

    fn read(&self, wanted: &[(usize, Reading)]) -> Result<(usize, Vec<Found>)> {
        Ok((self.rows.len(), self.whole.in_pieces()?.read_rows(wanted, &self.rows)?))
    }

    fn codebook(&self, column: usize) -> Result<Option<Arc<Codebook>>> {
        self.whole.reader.codebook(column)
    }

    fn corrections(&self, column: usize) -> Corrections {
        self.whole.reader.corrections(column)
    }

    fn notices(&self) -> Vec<Diagnostic> {
        self.whole.reader.notices()
    }

    fn custom(&self) -> Custom {
        self.whole.reader.custom()
    }

    fn fetch(&self, rows: &[u32]) -> Result<Vec<Cells>> {
        self.whole.reader.fetch(&gather(&self.rows, rows))
    }

    fn place(&self, row: usize) -> String {
        self.whole.reader.place(self.rows.get(row).map_or(row, |&own| own as usize))
    }
}
