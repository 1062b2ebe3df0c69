//! Parquet files, read column by column.

mod schema;

use std::sync::{Arc, Mutex};

use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ParquetRecordBatchReaderBuilder, RowSelection};
use parquet::basic::LogicalType;

use super::arrays::{self, Hints};
use super::original::Original;
use super::values::Values;
use super::{damaged, guarded, lists_left_out, lock};
use crate::correction::Corrections;
use crate::diagnostic::{Diagnostic, Result};
use crate::frame::codebook::Codebook;
use crate::frame::column::Reading;
use crate::frame::options::ReadOptions;
use crate::frame::reader::{Found, Reader};
use crate::frame::write::Cells;
use crate::limits;
use schema::Leaf;

const BATCH: usize = 1 << 13;

struct Parquet {
    original: Original,
    metadata: ArrowReaderMetadata,
    names: Vec<String>,
    /// The leaf of the schema behind each name.
    leaves: Vec<Leaf>,
    lists: Vec<String>,
    rows: usize,
    marks: Vec<String>,
    /// Those of each column so far. Whoever holds the lock may move in the file.
    corrections: Mutex<Vec<Corrections>>,
}

pub fn open(original: Original, options: &ReadOptions) -> Result<Box<dyn Reader>> {
    let original = original.unpacked()?;
    let metadata = schema::load(&original.rewound()?).map_err(|error| damaged(&original.title, error))?;
    let groups = metadata.metadata().row_groups().iter();
    let rows = groups.clone().map(|group| group.num_rows() as u64).fold(0, u64::saturating_add);
    let chunks = groups.flat_map(|group| group.columns());
    let bytes = chunks.map(|chunk| chunk.uncompressed_size() as u64).fold(0, u64::saturating_add);
    // A run of equal values takes no room in the file, and eight bytes a row in memory.
    if bytes.max(rows.saturating_mul(4)) > original.unpacked_limit || rows > limits::ROWS as u64 {
        return Err(original.too_large());
    }
    let columns = metadata.parquet_schema().columns();
    let leaves: Vec<Leaf> = schema::leaves(&metadata);
    let names: Vec<String> = leaves.iter().map(|leaf| columns[leaf.number].path().string()).collect();
    let repeated = columns.iter().filter(|column| column.max_rep_level() > 0);
    let lists: Vec<String> = repeated.map(|column| column.path().string()).collect();
    let corrections = Mutex::new(vec![Corrections::NONE; names.len()]);
    let marks = options.marks().to_vec();
    Ok(Box::new(Parquet { original, metadata, names, leaves, lists, rows: rows as usize, marks, corrections }))
}

impl Parquet {
    /// The row groups that hold these ascending rows, and the rows within those groups.
    fn select(&self, mut rows: &[u32]) -> (Vec<usize>, RowSelection) {
        let mut groups: Vec<usize> = Vec::new();
        let mut places: Vec<usize> = Vec::new();
        let mut first: usize = 0;
        let mut kept: usize = 0;
        for (number, group) in self.metadata.metadata().row_groups().iter().enumerate() {
            let count = group.num_rows() as usize;
            let (here, later) = rows.split_at(rows.partition_point(|&row| (row as usize) < first + count));
            if !here.is_empty() {
                groups.push(number);
                places.extend(here.iter().map(|&row| kept + row as usize - first));
                kept += count;
            }
            first += count;
            rows = later;
        }
        (groups, RowSelection::from_consecutive_ranges(places.into_iter().map(|place| place..place + 1), kept))
    }

    fn decode(&self, leaf: &Leaf, rows: Option<&[u32]>) -> Result<Values> {
        let title = &self.original.title;
        let file = self.original.rewound()?;
        let schema = self.metadata.parquet_schema();
        let mut builder = ParquetRecordBatchReaderBuilder::new_with_metadata(file, self.metadata.clone())
            .with_projection(ProjectionMask::leaves(schema, [leaf.number]))
            .with_batch_size(BATCH);
        if let Some((groups, selection)) = rows.map(|rows| self.select(rows)) {
            builder = builder.with_row_groups(groups).with_row_selection(selection);
        }
        let is_uuid = schema.column(leaf.number).logical_type_ref() == Some(&LogicalType::Uuid);
        let hints = Hints { zone: leaf.zone.as_deref(), is_uuid };
        let expected: usize = rows.map_or(self.rows, <[u32]>::len);
        let mut values = Values::default();
        for batch in builder.build().map_err(|error| damaged(title, error))? {
            let batch = batch.map_err(|error| damaged(title, error))?;
            arrays::append(batch.column(0), &hints, &mut values).map_err(|error| damaged(title, error))?;
            // A dictionary's text is stored once, and repeated in memory.
            if values.text_bytes() > self.original.unpacked_limit {
                return Err(self.original.too_large());
            }
            if values.len() > expected {
                break;
            }
        }
        let is_whole = values.len() == expected;
        if is_whole { Ok(values) } else { Err(damaged(title, "a column has another length than stated")) }
    }

    /// A column's values in the given ascending rows, or in all.
    fn values(&self, column: usize, rows: Option<&[u32]>) -> Result<Values> {
        let mut corrections = lock(&self.corrections);
        let values: Values = guarded(&self.original.title, || self.decode(&self.leaves[column], rows))?;
        corrections[column] = corrections[column].union(values.corrections);
        self.original.require_unchanged().map(|()| values)
    }
}

impl Reader for Parquet {
    fn names(&self) -> &[String] {
        &self.names
    }

    fn read(&self, wanted: &[(usize, Reading)]) -> Result<(usize, Vec<Found>)> {
        let mut found: Vec<Found> = Vec::new();
        for &(column, reading) in wanted {
            found.push(self.values(column, None)?.found(reading, &self.marks));
        }
        Ok((self.rows, found))
    }

    fn codebook(&self, column: usize) -> Result<Option<Arc<Codebook>>> {
        Ok(self.leaves[column].scale.map(|scale| Arc::new(Codebook::Scaled(scale))))
    }

    fn corrections(&self, column: usize) -> Corrections {
        lock(&self.corrections)[column]
    }

    fn notices(&self) -> Vec<Diagnostic> {
        Vec::from_iter(lists_left_out(&self.original.title, &self.lists))
    }

    fn fetch(&self, rows: &[u32]) -> Result<Vec<Cells>> {
        (0..self.names.len()).map(|column| Ok(self.values(column, Some(rows))?.cells(0..rows.len()))).collect()
    }
}
