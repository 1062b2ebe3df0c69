//! A frame as a plan sees it: its file, the columns added to it, and the rows that are kept.
//!
//! Every column has a value for every row of the file, so a row's number never changes.

use std::sync::Arc;

use super::column::Column;
use super::memory::Frame;
use super::source::{Source, Use};
use super::write::{Cells, Sheet};
use crate::correction::Corrections;
use crate::diagnostic::{Diagnostic, Result};

#[derive(Clone)]
struct Layer {
    source: Arc<Source>,
    /// For each row of the table, its row in the source; the same if there is no map.
    map: Option<Arc<Vec<u32>>>,
}

impl Layer {
    fn rows(&self, rows: &[u32]) -> Vec<u32> {
        self.map.as_ref().map_or_else(
            || rows.to_vec(),
            |map| rows.iter().map(|&row| map.get(row as usize).copied().unwrap_or(super::NONE)).collect(),
        )
    }
}

#[derive(Clone)]
pub struct Table {
    base: Arc<Source>,
    /// Where two layers have a name, the later one answers.
    layers: Vec<Layer>,
    pub rows: usize,
    /// Whether it may list only part of the population.
    pub is_partial: bool,
    kept: Option<Arc<Vec<u32>>>,
}

impl Table {
    pub fn new(source: Arc<Source>) -> Result<Self> {
        Ok(Self {
            rows: source.load(&[])?,
            layers: vec![Layer { source: source.clone(), map: None }],
            base: source,
            is_partial: false,
            kept: None,
        })
    }

    pub fn title(&self) -> &str {
        &self.base.title
    }

    /// Whether a notice is about a row of the file that has been left out.
    pub fn settles(&self, notice: &Diagnostic) -> bool {
        let stray = self.base.stray_row(notice).zip(self.kept.as_ref());
        stray.is_some_and(|(row, kept)| kept.binary_search(&(row as u32)).is_err())
    }

    /// The columns of the file.
    pub fn names(&self) -> &[String] {
        self.base.names()
    }

    /// Whether the file has this column, in any case and spacing.
    pub fn has(&self, name: &str) -> bool {
        self.base.position(name).is_some()
    }

    pub fn with_column(&self, name: &str, column: Arc<Column>) -> Self {
        let mut table = self.clone();
        table.layers.push(Layer { source: Frame::derived(name, column, self.title()), map: None });
        table
    }

    /// This table with the columns of another beneath its own. `map` gives each row's row there.
    pub fn above(&self, other: &Table, map: &[u32]) -> Self {
        let moved = |layer: &Layer| Layer { source: layer.source.clone(), map: Some(Arc::new(layer.rows(map))) };
        Self { layers: other.layers.iter().map(moved).chain(self.layers.iter().cloned()).collect(), ..self.clone() }
    }

    /// This table with the columns of a file above its own.
    pub fn joined(&self, file: &Table, map: Arc<Vec<u32>>) -> Self {
        let mut table = self.clone();
        table.layers.push(Layer { source: file.base.clone(), map: Some(map) });
        table
    }

    pub fn partial(self, is_partial: bool) -> Self {
        Self { is_partial, ..self }
    }

    pub fn keeping(&self, rows: Vec<u32>) -> Self {
        Self { kept: Some(Arc::new(rows)), ..self.clone() }
    }

    /// The number of rows that are kept.
    pub fn population(&self) -> usize {
        self.kept.as_ref().map_or(self.rows, |kept| kept.len())
    }

    pub fn kept(&self) -> impl Iterator<Item = u32> + Clone {
        let listed: &[u32] = self.kept.as_ref().map_or(&[], |kept| kept);
        (0..if self.kept.is_some() { 0 } else { self.rows as u32 }).chain(listed.iter().copied())
    }

    pub fn column(&self, used: &Use) -> Result<Arc<Column>> {
        match self.layers.iter().rfind(|layer| layer.source.has_exactly(&used.name)) {
            Some(Layer { source, map: Some(map) }) => Ok(Arc::new(source.column(used)?.take(map))),
            Some(Layer { source, map: None }) => source.column(used),
            None => self.base.column(used),
        }
    }

    pub fn column_at(&self, used: &Use, rows: &[u32]) -> Result<Column> {
        match self.layers.iter().rfind(|layer| layer.source.has_exactly(&used.name)) {
            Some(layer) => Ok(layer.source.column(used)?.take(&layer.rows(rows))),
            None => Ok(self.base.column(used)?.take(rows)),
        }
    }

    /// The ways in which version 0.1 misread a column of the file.
    pub fn corrections(&self, used: &Use) -> Corrections {
        self.base.column(used).map_or(Corrections::NONE, |_| self.base.corrections(std::slice::from_ref(used)))
    }

    pub fn place(&self, row: u32) -> String {
        self.base.place(row as usize)
    }

    /// Where a row is in the file that gives it a column.
    pub fn place_of(&self, column: Option<&str>, row: u32) -> String {
        let joined = self.layers.iter().rfind(|layer| column.is_some_and(|name| layer.source.has_exactly(name)));
        match joined.and_then(|layer| Some((layer, layer.map.as_ref()?[row as usize]))) {
            Some((layer, own)) if own != super::NONE => layer.source.place(own as usize),
            _ => self.place(row),
        }
    }

    /// The cells of these rows in one column, as written.
    pub fn written(&self, name: &str, rows: &[u32]) -> Result<Option<Cells>> {
        let Some(layer) = self.layers.iter().rfind(|layer| layer.source.has_exactly(name)) else { return Ok(None) };
        Ok(layer.source.fetch(&layer.rows(rows))?.into_iter().nth(layer.source.position(name).unwrap_or(0)))
    }

    /// Every column of the given rows, as written.
    pub fn fetch(&self, rows: &[u32]) -> Result<Sheet> {
        let mut sheet = Sheet::default();
        for layer in &self.layers {
            for (name, cells) in layer.source.names().iter().zip(layer.source.fetch(&layer.rows(rows))?) {
                // The key of a join is in both files.
                if !sheet.columns.get(name).is_some_and(|earlier| cells.adds_nothing_to(earlier)) {
                    sheet.push(name, cells);
                }
            }
        }
        Ok(sheet)
    }
}
