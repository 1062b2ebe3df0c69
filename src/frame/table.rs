//! A frame as a plan sees it: its file, the columns added to it, and the rows that are kept.
//!
//! Every column has a value for every row of the file, so a row's number never changes.

use std::sync::Arc;

use super::column::{Column, NONE};
use super::layers::{JoinKey, Layer, Layers};
use super::memory::Frame;
use super::source::{Source, Use};
use super::write::{Cells, Sheet};
use crate::correction::Corrections;
use crate::diagnostic::Result;

#[derive(Clone)]
pub struct Table {
    base: Arc<Source>,
    /// If two layers have a column of the same name, the later layer is used.
    layers: Layers,
    pub rows: usize,
    /// Whether the table may list only part of the population.
    pub is_partial: bool,
    /// Whether the kept rows are the members of a first phase.
    pub is_phase: bool,
    /// The number of units that each row stands for, if rows can stand for several.
    pub counts: Option<Arc<Vec<f64>>>,
    kept: Option<Arc<Vec<u32>>>,
    uses_earlier_keys: bool,
}

/// Whether a saved sample has a column of this name for its design, at any stage or phase.
fn describes_design(name: &str) -> bool {
    const PARTS: [&str; 10] =
        ["stratum", "prob", "weight", "fpc", "cluster", "method", "batch", "rank", "phase", "ineligible"];
    let Some(rest) = name.strip_prefix("design_") else { return false };
    let (part, suffix) = rest.split_once('_').unwrap_or((rest, "1"));
    match part {
        "first" => ["stratum", "unit", "size", "prob"].contains(&suffix),
        _ => PARTS.contains(&part) && (suffix == "phase" || suffix.parse::<u8>().is_ok()),
    }
}

/// Whether a file began as a saved sample. In any other file, a name such as `design_rank_1` is one of the questions.
fn is_saved_sample(source: &Source) -> bool {
    ["frame_row", "design_stratum", "design_prob", "design_weight"].iter().any(|name| source.has_exactly(name))
}

impl Table {
    pub fn new(source: Arc<Source>) -> Result<Self> {
        Ok(Self {
            rows: source.load(&[])?,
            layers: Layers::from_iter([Layer::of(source.clone())]),
            base: source,
            is_partial: false,
            is_phase: false,
            counts: None,
            kept: None,
            uses_earlier_keys: false,
        })
    }

    pub fn title(&self) -> &str {
        &self.base.title
    }

    /// Whether a notice is about a row of the file that has been left out.
    pub fn settles(&self, notice: &crate::diagnostic::Diagnostic) -> bool {
        let is_dropped = |row: u32| self.kept.as_ref().is_some_and(|kept| kept.binary_search(&row).is_err());
        self.base.strays().iter().any(|(&row, stray)| stray.message == notice.message && is_dropped(row as u32))
    }

    /// Whether the plan is known to leave out this row, here or later, so that nothing in it may stop the run.
    pub fn is_left_out(&self, row: u32) -> bool {
        self.base.left_out.binary_search(&row).is_ok()
    }

    pub fn has_left_out(&self) -> bool {
        !self.base.left_out.is_empty()
    }

    /// The kept rows that must have sound values.
    pub fn needed(&self) -> impl Iterator<Item = u32> + Clone {
        self.kept().filter(|&row| !self.is_left_out(row))
    }

    /// Lists every row, with [`NONE`] for those that are known to be left out. Returns `None` if no row is.
    pub fn rows_around_left_out(&self) -> Option<Vec<u32>> {
        let row_or_none = |row: u32| if self.is_left_out(row) { NONE } else { row };
        self.has_left_out().then(|| (0..self.rows as u32).map(row_or_none).collect())
    }

    /// The columns of the file.
    pub fn names(&self) -> &[String] {
        self.base.names()
    }

    /// Whether the file has this column, in any case and spacing.
    pub fn has(&self, name: &str) -> bool {
        self.base.position(name).is_some()
    }

    fn with_layer(&self, layer: Layer) -> Self {
        let mut table = self.clone();
        table.layers.push(layer);
        table
    }

    pub fn with_column(&self, name: &str, column: Arc<Column>) -> Self {
        let derived: Arc<Source> = Frame::derived(name, column, self.title());
        self.with_layer(Layer::of(derived.leaving_out(self.base.left_out.clone())))
    }

    /// Adds the columns of `other` beneath this table's columns. `map` gives each row's row in `other`.
    pub fn above(&self, other: &Table, map: &[u32]) -> Self {
        let moved = |layer: &Layer| Layer { map: Some(Arc::new(layer.rows(map))), listed: None, ..layer.clone() };
        Self { layers: other.layers.iter().map(moved).chain(self.layers.iter().cloned()).collect(), ..self.clone() }
    }

    /// Replaces the columns with those of an excerpt of these `rows`. The other rows have no values.
    pub fn with_columns_of(&self, excerpt: &Table, rows: Arc<Vec<u32>>) -> Self {
        let layers = excerpt.layers.iter().map(|layer| Layer { listed: Some(rows.clone()), ..layer.clone() });
        Self { layers: layers.collect(), ..self.clone() }
    }

    pub fn with_design_column(&self, name: &str, column: Column) -> Self {
        let source: Arc<Source> = Frame::derived(name, Arc::new(column), self.title());
        self.with_layer(Layer { is_of_design: true, ..Layer::of(source) })
    }

    /// Adds the columns of a file above this table's columns.
    pub fn joined(&self, file: &Table, map: Arc<Vec<u32>>, keys: Vec<JoinKey>, is_of_returns: bool) -> Self {
        self.with_layer(Layer { map: Some(map), keys, is_of_returns, ..Layer::of(file.base.clone()) })
    }

    /// Makes the last join of `file` fall back on the earlier layers in the rows that the file lacks.
    pub fn continued(self, file: &Table) -> Self {
        let mut layers: Vec<Layer> = self.layers.iter().cloned().collect();
        if let Some(layer) = layers.iter_mut().rfind(|layer| Arc::ptr_eq(&layer.source, &file.base)) {
            layer.continues = true;
        }
        Self { layers: Layers::from_iter(layers), ..self }
    }

    /// For a layer that continues earlier layers, returns the table of those layers and their spelling of the column.
    fn continued_by(&self, layer: &Layer, name: &str) -> Option<(Self, String)> {
        if !layer.continues {
            return None;
        }
        let layers: Layers = self.layers.iter().take_while(|other| !std::ptr::eq(*other, layer)).cloned().collect();
        let spelled = |earlier: &Layer| Some(earlier.source.names()[earlier.source.position(name)?].clone());
        let name: String = layers.iter().rev().find_map(spelled)?;
        Some((Self { layers, ..self.clone() }, name))
    }

    /// Adds the columns of an `earlier` state of this table above its present columns.
    pub fn beneath(&self, earlier: &Table) -> Self {
        let above = earlier.layers.iter().filter(|layer| !layer.is_of_design);
        // The design's columns that were made for the statement at hand stay on top.
        let latest = self.layers.iter().rev().take_while(|layer| layer.is_of_design);
        Self { layers: self.layers.iter().chain(above).chain(latest).cloned().collect(), ..self.clone() }
    }

    /// Returns the table with its join keys as they were before the joins, so that every row has a key.
    pub fn with_earlier_keys(&self) -> Self {
        Self { uses_earlier_keys: true, ..self.clone() }
    }

    /// Finds the layer that supplies a column, and the name that the column has there.
    fn layer<'a>(&'a self, name: &'a str) -> Option<(&'a Layer, &'a str)> {
        self.layers.find(name, self.uses_earlier_keys)
    }

    pub fn partial(self, is_partial: bool) -> Self {
        Self { is_partial, ..self }
    }

    pub fn keeping(&self, rows: Vec<u32>) -> Self {
        Self { kept: Some(Arc::new(rows)), ..self.clone() }
    }

    /// The number of units that are kept.
    pub fn population(&self) -> usize {
        match &self.counts {
            Some(counts) => self.kept().map(|row| counts[row as usize] as usize).sum(),
            None => self.kept.as_ref().map_or(self.rows, |kept| kept.len()),
        }
    }

    /// The units that these rows stand for.
    pub fn units_in(&self, rows: &[u32]) -> usize {
        self.counts.as_ref().map_or(rows.len(), |counts| rows.iter().map(|&row| counts[row as usize] as usize).sum())
    }

    /// The number of units before any are left out.
    pub fn units(&self) -> usize {
        self.counts.as_ref().map_or(self.rows, |counts| counts.iter().sum::<f64>() as usize)
    }

    pub fn keeps_all(&self) -> bool {
        self.kept.as_ref().is_none_or(|kept| kept.len() == self.rows)
    }

    pub fn kept(&self) -> impl Iterator<Item = u32> + Clone {
        let listed: &[u32] = self.kept.as_ref().map_or(&[], |kept| kept);
        (0..if self.kept.is_some() { 0 } else { self.rows as u32 }).chain(listed.iter().copied())
    }

    pub fn column(&self, used: &Use) -> Result<Arc<Column>> {
        let Some((layer, name)) = self.layer(&used.name) else { return self.base.column(used) };
        if layer.continues || layer.listed.is_some() {
            return Ok(Arc::new(self.column_at(used, &Vec::from_iter(0..self.rows as u32))?));
        }
        let column: Arc<Column> = layer.source.column(&Use { name: name.to_owned(), ..used.clone() })?;
        Ok(layer.map.as_ref().map_or(column.clone(), |map| Arc::new(column.take(map))))
    }

    pub fn column_at(&self, used: &Use, rows: &[u32]) -> Result<Column> {
        let Some((layer, name)) = self.layer(&used.name) else { return Ok(self.base.column(used)?.take(rows)) };
        let used = Use { name: name.to_owned(), ..used.clone() };
        let source_rows: Vec<u32> = layer.rows(rows);
        let values: Column = layer.source.column(&used)?.take(&source_rows);
        let Some((earlier, name)) = self.continued_by(layer, name) else { return Ok(values) };
        Ok(values.or(&earlier.column_at(&Use { name, ..used }, rows)?, |place| source_rows[place] != NONE))
    }

    /// The ways in which version 0.1 misread a column of the file.
    pub fn corrections(&self, used: &Use) -> Corrections {
        let file: &Source =
            self.layers.iter().find(|layer| layer.listed.is_some()).map_or(&self.base, |layer| &layer.source);
        file.column(used).map_or(Corrections::NONE, |_| file.corrections(std::slice::from_ref(used)))
    }

    pub fn place(&self, row: u32) -> String {
        self.base.place(row as usize)
    }

    /// Where a row is in the file that gives it a column.
    pub fn place_of(&self, column: Option<&str>, row: u32) -> String {
        let joined = column.and_then(|name| self.layer(name));
        match joined.and_then(|(layer, _)| Some((layer, layer.map.as_ref()?[row as usize]))) {
            Some((layer, file_row)) if file_row != NONE => layer.source.place(file_row as usize),
            _ => self.place(row),
        }
    }

    /// The cells of these rows in one column, as written.
    pub fn written(&self, name: &str, rows: &[u32]) -> Result<Option<Cells>> {
        let Some((layer, name)) = self.layer(name) else { return Ok(None) };
        Ok(layer.source.fetch(&layer.rows(rows))?.into_iter().nth(layer.source.position(name).unwrap_or(0)))
    }

    /// Every column of the given rows, as written.
    pub fn fetch(&self, rows: &[u32]) -> Result<Sheet> {
        let mut sheet = Sheet::default();
        sheet.fetched = rows.to_vec();
        for layer in self.layers.iter().filter(|layer| !layer.is_of_design) {
            let rows = Arc::new(layer.rows(rows));
            let repeats_design: bool = layer.is_of_returns && is_saved_sample(&layer.source);
            for (column, (name, cells)) in layer.source.names().iter().zip(layer.source.fetch(&rows)?).enumerate() {
                // The key of a join is in both files, and a saved sample gets its design's columns afresh.
                let is_key: bool = layer.keys.iter().any(|key| key.later == *name && !key.hides);
                if is_key || (repeats_design && describes_design(name)) {
                    continue;
                }
                let is_same = |earlier_name: &&String| layer.source.position(earlier_name) == Some(column);
                let continued = if layer.continues { sheet.columns.keys().rfind(is_same).cloned() } else { None };
                if let Some((_, name, earlier)) = continued.and_then(|name| sheet.columns.get_full_mut(&name)) {
                    let place = |row: usize| (if rows[row] == NONE { row } else { rows.len() + row }) as u32;
                    *earlier = earlier.followed_by(cells).take(&Vec::from_iter((0..rows.len()).map(place)));
                    sheet.origins.remove(name);
                    continue;
                }
                if !sheet.columns.get(name).is_some_and(|earlier| cells.adds_nothing_to(earlier)) {
                    sheet.push(name, cells);
                    if !layer.source.options.marks().is_empty() {
                        sheet.marks.insert(name.clone(), layer.source.options.marks().to_vec());
                    }
                    sheet.descriptions.extend(layer.source.reader.description(column).map(|text| (name.clone(), text)));
                    let origin = layer.source.reader.origin(column, &rows);
                    sheet.origins.extend(origin.map(|origin| (name.clone(), origin)));
                }
            }
        }
        Ok(sheet)
    }
}
