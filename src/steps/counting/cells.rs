//! Counting the rows that have the same features.

use std::sync::Arc;

use foldhash::HashMap;

use super::features::Features;
use crate::diagnostic::Result;
use crate::frame::{Dictionary, NONE, ScannedRows, Source, Table};
use crate::graph::Monitor;
use crate::limits;

/// Up to this many combinations of values are numbered by a table, and more by hashing.
const TABLE: usize = 1 << 18;

/// The cells of some consecutive rows, in their order of appearance.
#[derive(Default)]
pub struct CellCounts {
    /// The features of each cell, joined into one text.
    pub keys: Dictionary,
    pub counts: Vec<u32>,
    pub firsts: Vec<u32>,
    rows: u32,
    /// The first and the last id, which show whether the ids ascend from piece to piece.
    ids: Option<[f64; 2]>,
    has_disorder: bool,
}

/// Some rows, with the cell that each row belongs to.
pub struct CodedRows {
    pub codes: Vec<u32>,
    /// The cell of each code.
    pub cells: Vec<u32>,
}

/// A code for each row that is the same where all the features are, and a bound on the codes.
fn combined(features: &[Dictionary], rows: usize) -> (Vec<u32>, usize) {
    let Some((first, others)) = features.split_first() else { return (vec![0; rows], 1) };
    let mut codes: Vec<u32> = first.codes.clone();
    let mut bound: usize = first.levels.len();
    for feature in others {
        let levels: usize = feature.levels.len();
        let pairs = codes.iter_mut().zip(&feature.codes);
        if bound.saturating_mul(levels) <= TABLE {
            pairs.for_each(|(code, level)| *code = *code * levels as u32 + level);
            bound *= levels;
            continue;
        }
        let mut known: HashMap<(u32, u32), u32> = HashMap::default();
        for (code, &level) in pairs {
            let fresh = known.len() as u32;
            *code = *known.entry((*code, level)).or_insert(fresh);
        }
        bound = known.len();
    }
    (codes, bound)
}

impl CellCounts {
    fn cell(&mut self, key: &str, first: u32) -> u32 {
        let cell: u32 = self.keys.code(key);
        if cell as usize == self.counts.len() {
            self.counts.push(0);
            self.firsts.push(first);
        }
        cell
    }

    fn follow_ids(&mut self, later: Option<[f64; 2]>) {
        let Some([first, last]) = later else { return };
        self.has_disorder |= first.is_nan() || self.ids.is_some_and(|[_, before]| before >= first);
        self.ids = Some([self.ids.map_or(first, |[start, _]| start), last]);
    }

    /// Adds the next rows.
    pub fn add(&mut self, features: &Features, stretch: ScannedRows) -> Result<CodedRows> {
        if let Some(ids) = features.id.map(|place| stretch.numbers[place].numbers()) {
            self.has_disorder |= !ids.is_sorted_by(|a, b| a < b);
            self.follow_ids(ids.first().zip(ids.last()).map(|(&first, &last)| [first, last]));
        }
        let rows: usize = stretch.rows;
        let values: Vec<Dictionary> = features.of(stretch)?;
        let (codes, bound) = combined(&values, rows);
        let mut cells: Vec<u32> = vec![NONE; bound];
        let mut counts: Vec<u32> = vec![0; bound];
        let mut firsts: Vec<usize> = Vec::new();
        for (row, &code) in codes.iter().enumerate() {
            let count: &mut u32 = &mut counts[code as usize];
            if *count == 0 {
                firsts.push(row);
            }
            *count += 1;
        }
        let mut key = String::new();
        for row in firsts {
            key.clear();
            for text in values.iter().map(|feature| feature.levels.get(feature.codes[row] as usize)) {
                key.extend([&text.len().to_string(), ":", text]);
            }
            let (code, cell) = (codes[row] as usize, self.cell(&key, self.rows + row as u32));
            self.counts[cell as usize] += counts[code];
            cells[code] = cell;
        }
        self.rows += rows as u32;
        Ok(CodedRows { codes, cells })
    }

    fn join(&mut self, later: &CellCounts) {
        for (later_cell, key) in later.keys.levels.iter().enumerate() {
            let cell: u32 = self.cell(key, self.rows + later.firsts[later_cell]);
            self.counts[cell as usize] += later.counts[later_cell];
        }
        self.rows += later.rows;
        self.has_disorder |= later.has_disorder;
        self.follow_ids(later.ids);
    }
}

/// The cells of a whole frame.
pub struct Cells {
    pub(super) features: Features,
    pub(super) counted: CellCounts,
    /// The first row of each cell.
    pub examples: Arc<Source>,
}

/// The examples are a source with a unique identity, so the cache never confuses two counts.
impl std::fmt::Debug for Cells {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.examples.fmt(f)
    }
}

impl Cells {
    /// Returns `None` if there are too many cells, or if the ids do not ascend and would have to be held to check them.
    pub(super) fn count(features: Features, monitor: &Monitor) -> Result<Option<Self>> {
        let mut counted = CellCounts::default();
        let gather = |piece: &mut CellCounts, stretch: ScannedRows| piece.add(&features, stretch).map(drop);
        let join = |piece: CellCounts| {
            counted.join(&piece);
            !counted.has_disorder && counted.counts.len() <= limits::COUNTED_CELLS
        };
        let is_whole: bool = features.source.scan(&features.sought, monitor, gather, join)?;
        Ok(is_whole.then(|| Self { examples: features.source.excerpt(counted.firsts.clone()), features, counted }))
    }

    /// A row for each cell, which stands for all its units.
    pub fn table(&self) -> Result<Table> {
        let mut table = Table::new(self.examples.clone())?;
        table.counts = Some(Arc::new(self.counted.counts.iter().map(|&count| count.into()).collect()));
        Ok(table)
    }
}
