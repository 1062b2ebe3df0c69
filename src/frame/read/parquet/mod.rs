//! Parquet files, read column by column and on all threads.

mod pages;
mod pieces;
mod schema;

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use arrow::array::ArrayRef;
use arrow::datatypes::{DataType, Fields};
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ParquetRecordBatchReader};
use parquet::arrow::{ProjectionMask, parquet_to_arrow_field_levels};
use parquet::basic::LogicalType;
use rayon::prelude::*;

use super::arrays::{self, Hints};
use super::bulk::{self, Arrays, Supply};
use super::original::Original;
use super::values::Values;
use super::{damaged, guarded, lists_left_out, lock};
use crate::correction::Corrections;
use crate::diagnostic::{Diagnostic, Result};
use crate::frame::codebook::Codebook;
use crate::frame::column::Reading;
use crate::frame::options::ReadOptions;
use crate::frame::reader::{Batch, Found, Piecewise, Reader};
use crate::frame::write::Cells;
use crate::graph::{Monitor, Tally};
use crate::limits;
use pages::Groups;
use pieces::{Piece, Selected};
use schema::Leaf;

/// The rows that are decoded at a time. Their columns stay in the processor's cache.
const BATCH: usize = 1 << 15;

struct Parquet {
    original: Arc<Original>,
    metadata: ArrowReaderMetadata,
    /// The types to decode to.
    fields: Fields,
    names: Vec<String>,
    /// The leaf of the schema behind each name.
    leaves: Vec<Leaf>,
    lists: Vec<String>,
    pieces: Vec<Piece>,
    rows: usize,
    marks: Vec<String>,
    /// Those of each column so far.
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
    Ok(Box::new(Parquet {
        original: Arc::new(original),
        fields: schema::with_views(&metadata),
        lists: repeated.map(|column| column.path().string()).collect(),
        pieces: pieces::pieces(metadata.metadata()),
        rows: rows as usize,
        marks: options.marks().to_vec(),
        corrections: Mutex::new(vec![Corrections::NONE; names.len()]),
        metadata,
        names,
        leaves,
    }))
}

/// The arrays of one column in some rows. They are an error if they hold more or fewer.
struct Decoder<'a> {
    title: &'a str,
    batches: ParquetRecordBatchReader,
    left: usize,
}

impl Decoder<'_> {
    fn next(&mut self) -> Result<Option<ArrayRef>> {
        let batch =
            guarded(self.title, || self.batches.next().transpose().map_err(|error| damaged(self.title, error)))?;
        let rows: usize = batch.as_ref().map_or(0, |batch| batch.num_rows());
        if rows > self.left || (rows == 0 && self.left > 0) {
            return Err(damaged(self.title, "a column has another length than stated"));
        }
        self.left -= rows;
        Ok(batch.map(|batch| batch.column(0).clone()))
    }
}

/// One whole column.
struct Whole<'a> {
    file: &'a Parquet,
    column: usize,
    tally: &'a Tally<'a>,
}

impl Supply for Whole<'_> {
    fn lengths(&self) -> Vec<usize> {
        self.file.pieces()
    }

    fn each(&self, piece: usize, visit: &mut dyn FnMut(&ArrayRef) -> Result<bool>) -> Result<bool> {
        let mut decoder: Decoder<'_> = self.file.decoder(self.column, self.file.select(piece, None))?;
        while let Some(array) = decoder.next()? {
            if !visit(&array)? {
                return Ok(false);
            }
        }
        self.tally.step().map(|()| true)
    }
}

impl Parquet {
    fn select(&self, piece: usize, rows: Option<&[u32]>) -> Selected {
        self.pieces[piece].select(self.metadata.metadata(), rows)
    }

    fn decoder(&self, column: usize, Selected { groups, selection, count }: Selected) -> Result<Decoder<'_>> {
        let (title, schema) = (&self.original.title, self.metadata.parquet_schema());
        let groups = Groups { file: &self.original, metadata: self.metadata.metadata(), numbers: groups };
        let mask = ProjectionMask::leaves(schema, [self.leaves[column].number]);
        let build = || {
            let levels = parquet_to_arrow_field_levels(schema, mask, Some(&self.fields))?;
            ParquetRecordBatchReader::try_new_with_row_groups(&levels, &groups, BATCH.min(count.max(1)), selection)
        };
        let batches = guarded(title, || build().map_err(|error| damaged(title, error)))?;
        Ok(Decoder { title, batches, left: count })
    }

    /// Converts an array cell by cell. `text_bytes` counts the text of its column.
    fn append(&self, column: usize, array: &ArrayRef, values: &mut Values, text_bytes: &AtomicU64) -> Result<()> {
        let (title, leaf) = (&self.original.title, &self.leaves[column]);
        let is_uuid = self.metadata.parquet_schema().column(leaf.number).logical_type_ref() == Some(&LogicalType::Uuid);
        let hints = Hints { zone: leaf.zone.as_deref(), is_uuid };
        // A dictionary's text is stored once, and repeated in memory, so it is counted at short steps.
        const STEP: usize = 256;
        for start in (0..array.len()).step_by(STEP) {
            let (part, before) = (array.slice(start, STEP.min(array.len() - start)), values.text_bytes());
            guarded(title, || arrays::append(&part, &hints, values).map_err(|error| damaged(title, error)))?;
            let added: u64 = values.text_bytes() - before;
            if text_bytes.fetch_add(added, Ordering::Relaxed) + added > self.original.unpacked_limit {
                return Err(self.original.too_large());
            }
        }
        Ok(())
    }

    /// A column's values in the given ascending rows, or in all.
    fn values(&self, column: usize, rows: Option<&[u32]>) -> Result<Values> {
        let text_bytes = AtomicU64::new(0);
        let of_piece = |piece: usize| {
            let mut values = Values::default();
            let selected: Selected = self.select(piece, rows);
            if selected.count > 0 {
                let mut decoder: Decoder<'_> = self.decoder(column, selected)?;
                while let Some(array) = decoder.next()? {
                    self.append(column, &array, &mut values, &text_bytes)?;
                }
            }
            Ok(values)
        };
        let parts: Vec<Result<Values>> = (0..self.pieces.len()).into_par_iter().with_max_len(1).map(of_piece).collect();
        let mut values = Values::default();
        for part in parts {
            values.extend(part?);
        }
        let mut corrections = lock(&self.corrections);
        corrections[column] = corrections[column].union(values.corrections);
        self.original.require_unchanged().map(|()| values)
    }

    /// The type of a column that lies in no struct.
    fn kind(&self, column: usize) -> Option<&DataType> {
        let schema = self.metadata.parquet_schema();
        Some(self.fields.get(schema.get_column_root_idx(self.leaves[column].number))?.data_type())
    }

    fn in_bulk(&self, supply: &dyn Supply, column: usize, reading: Reading, marks: &[String]) -> Result<Option<Found>> {
        let found = |kind: &DataType| guarded(&self.original.title, || bulk::found(supply, kind, reading, marks));
        self.kind(column).map_or(Ok(None), found)
    }
}

impl Reader for Parquet {
    fn names(&self) -> &[String] {
        &self.names
    }

    fn read(&self, wanted: &[(usize, Reading)]) -> Result<(usize, Vec<Found>)> {
        self.read_watched(wanted, &Monitor::default())
    }

    fn read_watched(&self, wanted: &[(usize, Reading)], monitor: &Monitor) -> Result<(usize, Vec<Found>)> {
        let tally: Tally<'_> = monitor.tally(wanted.len() * self.pieces.len());
        let whole = |&(column, reading): &(usize, Reading)| match self.in_bulk(
            &Whole { file: self, column, tally: &tally },
            column,
            reading,
            &self.marks,
        )? {
            Some(found) => Ok(found),
            None => Ok(self.values(column, None)?.found(reading, &self.marks)),
        };
        let found: Vec<Result<Found>> = wanted.par_iter().map(whole).collect();
        self.original.require_unchanged()?;
        Ok((self.rows, found.into_iter().collect::<Result<_>>()?))
    }

    fn rows(&self) -> Option<usize> {
        Some(self.rows)
    }

    fn piecewise(&self) -> Option<&dyn Piecewise> {
        Some(self)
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
        let cells = |column: usize| Ok(self.values(column, Some(rows))?.cells(0..rows.len()));
        let columns: Vec<Result<Cells>> = (0..self.names.len()).into_par_iter().with_max_len(1).map(cells).collect();
        columns.into_iter().collect()
    }
}

impl Piecewise for Parquet {
    fn pieces(&self) -> Vec<usize> {
        self.pieces.iter().map(|piece| piece.rows.len()).collect()
    }

    fn holds_numbers(&self, column: usize) -> bool {
        self.kind(column).is_some_and(DataType::is_numeric)
    }

    fn scan(
        &self,
        piece: usize,
        wanted: &[(usize, Reading)],
        visit: &mut dyn FnMut(Batch) -> Result<()>,
    ) -> Result<()> {
        let decoder = |&(column, _): &(usize, Reading)| self.decoder(column, self.select(piece, None));
        let mut decoders: Vec<Decoder<'_>> = wanted.iter().map(decoder).collect::<Result<_>>()?;
        let all: usize = self.pieces[piece].rows.len();
        for start in (0..all).step_by(BATCH) {
            let mut batch = Batch { rows: BATCH.min(all - start), columns: Vec::new() };
            for (decoder, &(column, reading)) in decoders.iter_mut().zip(wanted) {
                let array: Option<ArrayRef> = decoder.next()?.filter(|array| array.len() == batch.rows);
                let array = array.ok_or_else(|| damaged(&self.original.title, "its columns differ in length"))?;
                let found: Option<Found> =
                    self.in_bulk(&Arrays::of(std::slice::from_ref(&array)), column, reading, &[])?;
                let mut values = Values::default();
                if found.is_none() {
                    self.append(column, &array, &mut values, &AtomicU64::new(0))?;
                }
                batch.columns.push(found.unwrap_or_else(|| values.found(reading, &[])));
            }
            visit(batch)?;
        }
        self.original.require_unchanged()
    }

    fn read_rows(&self, wanted: &[(usize, Reading)], rows: &[u32]) -> Result<Vec<Found>> {
        let found =
            |&(column, reading): &(usize, Reading)| Ok(self.values(column, Some(rows))?.found(reading, &self.marks));
        wanted.iter().map(found).collect()
    }
}
