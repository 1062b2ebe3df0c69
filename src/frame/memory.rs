//! Columns that are held in memory.

use std::sync::Arc;

use super::column::{Column, Labels, Reading};
use super::options::ReadOptions;
use super::reader::{Found, Reader};
use super::source::Source;
use super::texts::Dictionary;
use super::write::Cells;
use crate::diagnostic::{Code, Diagnostic, Result};

/// A frame built in memory, column by column.
///
/// ```
/// let frame = samplan::Frame::new().numbers("x", [1.5, 2.0, 9.0]).labels("region", ["N", "S", "S"]);
/// let mut session = samplan::Session::new(samplan::Options::new().frame(frame).seed(1));
/// let outcome = session.run(&samplan::Plan::parse("select srs n=3; estimate total of x")?)?;
/// assert_eq!(outcome.estimates[0].estimate, 12.5);
/// # Ok::<(), samplan::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Frame {
    names: Vec<String>,
    columns: Vec<Arc<Column>>,
    /// Whether a plan made it, so that its text has been through the rules for dates and missing values.
    is_derived: bool,
}

impl Frame {
    /// A frame with no columns.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a numeric column. A value that is not finite is missing.
    pub fn numbers(self, name: impl Into<String>, values: impl IntoIterator<Item = f64>) -> Self {
        let values = values.into_iter().map(|value| if value.is_finite() { value } else { f64::NAN });
        self.with(name.into(), Arc::new(Column::Numbers(values.collect())))
    }

    /// Adds a text column. Empty text is missing.
    pub fn labels<T: AsRef<str>>(self, name: impl Into<String>, values: impl IntoIterator<Item = T>) -> Self {
        self.with(name.into(), Arc::new(Column::Labels(Labels::from_texts(values))))
    }

    pub(crate) fn derived(name: &str, column: Arc<Column>) -> Self {
        Self { is_derived: true, ..Self::new() }.with(name.to_owned(), column)
    }

    fn with(mut self, name: String, column: Arc<Column>) -> Self {
        self.names.push(name);
        self.columns.push(column);
        self
    }

    pub(crate) fn into_source(self, title: &str) -> Result<Arc<Source>> {
        super::read::check_names(&self.names, title)?;
        if let Some(odd) = self.columns.iter().position(|column| column.len() != self.columns[0].len()) {
            let (name, found, expected): (&str, usize, usize) =
                (&self.names[odd], self.columns[odd].len(), self.columns[0].len());
            let message: String = format!("column `{name}` has {found} values, and `{}` has {expected}", self.names[0]);
            return Err(Diagnostic::new(Code::Malformed, message, "give every column one value for each unit"));
        }
        Ok(Source::new(title.to_owned(), Box::new(self), ReadOptions::default()))
    }
}

impl Reader for Frame {
    fn names(&self) -> &[String] {
        &self.names
    }

    fn read(&self, wanted: &[(usize, Reading)]) -> Result<(usize, Vec<Found>)> {
        let rows: usize = self.columns.first().map_or(0, |column| column.len());
        let found = |&(position, _): &(usize, Reading)| match &*self.columns[position] {
            Column::Labels(labels) if !self.is_derived => {
                Found::Texts(Dictionary::of((0..rows).map(|row| labels.text(row).unwrap_or(""))))
            }
            _ => Found::Column(self.columns[position].clone()),
        };
        Ok((rows, wanted.iter().map(found).collect()))
    }

    fn fetch(&self, rows: &[u32]) -> Result<Vec<Cells>> {
        Ok(self.columns.iter().map(|column| Cells::from(column.take(rows))).collect())
    }
}

/// The frame `units(N)`: one column, numbered from 1.
pub struct Numbered {
    pub names: [String; 1],
    pub rows: usize,
}

impl Reader for Numbered {
    fn names(&self) -> &[String] {
        &self.names
    }

    fn read(&self, wanted: &[(usize, Reading)]) -> Result<(usize, Vec<Found>)> {
        let column = |_| Found::Column(Arc::new(Column::Numbers((1..=self.rows).map(|unit| unit as f64).collect())));
        Ok((self.rows, wanted.iter().map(column).collect()))
    }

    fn fetch(&self, rows: &[u32]) -> Result<Vec<Cells>> {
        Ok(vec![Cells::Numbers(rows.iter().map(|&row| f64::from(row) + 1.0).collect())])
    }
}
