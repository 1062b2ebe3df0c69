//! Parquet files, read column by column and on all threads.

mod decoder;
mod pages;
mod pandas;
mod pieces;
mod schema;
mod zstd_pages;

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use arrow::array::ArrayRef;
use arrow::datatypes::DataType;
use parquet::arrow::arrow_reader::ArrowReaderMetadata;

use super::arrays;
use super::bulk::{self, Pieces};
use super::original::Original;
use super::values::Values;
use super::{damaged, guarded, lists_left_out, lock};
use crate::correction::Corrections;
use crate::diagnostic::{Diagnostic, Result};
use crate::frame::codebook::Codebook;
use crate::frame::options::ReadOptions;
use crate::frame::reader::{Batch, Found, Piecewise, Reader, Wanted};
use crate::frame::write::Cells;
use crate::graph::{Monitor, Tally};
use crate::limits;
use crate::parallel;
use decoder::{BATCH, Decoder};
use pages::Groups;
use pieces::Piece;
use schema::{Column, Storage};

struct Parquet {
    original: Arc<Original>,
    metadata: ArrowReaderMetadata,
    names: Vec<String>,
    columns: Vec<Column>,
    lists: Vec<String>,
    pieces: Vec<Piece>,
    rows: usize,
    marks: Vec<String>,
    /// The corrections that have acted on each column so far.
    corrections: Mutex<Vec<Corrections>>,
}

pub fn open(original: Original, options: &ReadOptions) -> Result<Box<dyn Reader>> {
    let original = Arc::new(original.unpacked()?);
    let metadata = schema::load(&*original).map_err(|error| damaged(&original.title, error))?;
    let groups = metadata.metadata().row_groups().iter();
    let rows = groups.clone().map(|group| group.num_rows() as u64).fold(0, u64::saturating_add);
    let chunks = groups.flat_map(|group| group.columns());
    let bytes = chunks.map(|chunk| chunk.uncompressed_size() as u64).fold(0, u64::saturating_add);
    // A run of equal values takes no room in the file, and eight bytes a row in memory.
    if bytes.max(rows.saturating_mul(4)) > original.unpacked_limit || rows > limits::ROWS as u64 {
        return Err(original.too_large());
    }
    let columns = schema::columns(&metadata, rows as usize).map_err(|error| damaged(&original.title, error))?;
    let names: Vec<String> = columns.iter().map(|column| column.name.clone()).collect();
    let repeated = metadata.parquet_schema().columns().iter().filter(|column| column.max_rep_level() > 0);
    Ok(Box::new(Parquet {
        original,
        lists: repeated.map(|column| column.path().string()).collect(),
        pieces: pieces::pieces(metadata.metadata()),
        rows: rows as usize,
        marks: options.marks().to_vec(),
        corrections: Mutex::new(vec![Corrections::NONE; names.len()]),
        metadata,
        names,
        columns,
    }))
}

impl Parquet {
    /// Makes a decoder for the piece's share of these ascending rows of the file, or for all the piece's rows.
    fn decoder(&self, column: usize, piece: usize, rows: Option<&[u32]>) -> Result<Decoder<'_>> {
        let title = &self.original.title;
        let column = &self.columns[column];
        let piece = &self.pieces[piece];
        let leaf = match column.storage {
            Storage::Leaf(leaf) => leaf,
            Storage::Footer(index) => return Ok(Decoder::of_index(title, index, piece.row_numbers(rows))),
        };
        let metadata = self.metadata.metadata().clone();
        let mut groups =
            Groups { file: self.original.clone(), metadata, numbers: piece.groups.clone().collect(), leaf };
        let places: Option<Vec<usize>> = rows.map(|rows| piece.select(&mut groups, rows));
        let levels =
            schema::levels(self.metadata.parquet_schema(), leaf, column).map_err(|error| damaged(title, error))?;
        let decoder = Decoder::of_leaf(title, &levels, &groups, places)?;
        Ok(if column.is_widened { decoder.narrowed(&column.kind) } else { decoder })
    }

    /// Converts an array cell by cell. `text_bytes` counts the text of its column.
    fn append(&self, column: usize, array: &ArrayRef, values: &mut Values, text_bytes: &AtomicU64) -> Result<()> {
        let title = &self.original.title;
        let hints = &self.columns[column].hints;
        // A dictionary's text is stored once, and repeated in memory, so it is counted at short steps.
        const STEP: usize = 256;
        for start in (0..array.len()).step_by(STEP) {
            let (part, before) = (array.slice(start, STEP.min(array.len() - start)), values.text_bytes());
            guarded(title, || arrays::append(&part, hints, values).map_err(|error| damaged(title, error)))?;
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
            if self.pieces[piece].has_any(rows) {
                let mut decoder: Decoder<'_> = self.decoder(column, piece, rows)?;
                while let Some(array) = decoder.next()? {
                    self.append(column, &array, &mut values, &text_bytes)?;
                }
            }
            Ok(values)
        };
        let mut values = Values::default();
        for part in parallel::map(self.pieces.len(), &of_piece) {
            values.extend(part?);
        }
        let mut corrections = lock(&self.corrections);
        corrections[column] = corrections[column].union(values.corrections);
        self.original.require_unchanged().map(|()| values)
    }

    /// The type of a column that lies in no struct.
    fn kind(&self, column: usize) -> Option<&DataType> {
        let column = &self.columns[column];
        (!column.is_nested).then_some(&column.kind)
    }

    fn in_bulk(&self, pieces: &Pieces<'_>, (column, reading): Wanted, marks: &[String]) -> Result<Option<Found>> {
        let found = |kind: &DataType| guarded(&self.original.title, || bulk::found(pieces, kind, reading, marks));
        self.kind(column).map_or(Ok(None), found)
    }
}

impl Reader for Parquet {
    fn names(&self) -> &[String] {
        &self.names
    }

    fn read(&self, wanted: &[Wanted], monitor: &Monitor) -> Result<Batch> {
        self.original.require_unchanged()?;
        let tally: Tally<'_> = monitor.tally(wanted.len() * self.pieces.len());
        let whole = |&(column, reading): &Wanted| {
            let each = |piece: usize, visit: &mut dyn FnMut(&ArrayRef) -> Result<bool>| {
                let mut decoder: Decoder<'_> = self.decoder(column, piece, None)?;
                while let Some(array) = decoder.next()? {
                    if !visit(&array)? {
                        return Ok(false);
                    }
                }
                tally.step().map(|()| true)
            };
            let pieces = Pieces { lengths: self.pieces(), each: Box::new(each) };
            match self.in_bulk(&pieces, (column, reading), &self.marks)? {
                Some(found) => Ok(found),
                None => Ok(self.values(column, None)?.found(reading, &self.marks)),
            }
        };
        let found: Vec<Result<Found>> = parallel::map_items(wanted, &whole);
        self.original.require_unchanged()?;
        Ok(Batch { rows: self.rows, columns: found.into_iter().collect::<Result<_>>()? })
    }

    fn read_some(&self, wanted: &[Wanted], rows: &[u32]) -> Result<Vec<Found>> {
        let found = |&(column, reading): &Wanted| Ok(self.values(column, Some(rows))?.found(reading, &self.marks));
        wanted.iter().map(found).collect()
    }

    fn rows(&self) -> Option<usize> {
        Some(self.rows)
    }

    fn piecewise(&self) -> Option<&dyn Piecewise> {
        Some(self)
    }

    fn codebook(&self, column: usize) -> Result<Option<Arc<Codebook>>> {
        Ok(arrays::scale(&self.columns[column].kind).map(|scale| Arc::new(Codebook::Scaled(scale))))
    }

    fn corrections(&self, column: usize) -> Corrections {
        lock(&self.corrections)[column]
    }

    fn notices(&self) -> Vec<Diagnostic> {
        Vec::from_iter(lists_left_out(&self.original.title, &self.lists))
    }

    fn fetch(&self, rows: &[u32]) -> Result<Vec<Cells>> {
        // A file that has changed would otherwise be called damaged.
        self.original.require_unchanged()?;
        let cells = |column: usize| Ok(self.values(column, Some(rows))?.cells(0..rows.len()));
        parallel::map(self.names.len(), &cells).into_iter().collect()
    }
}

impl Piecewise for Parquet {
    fn pieces(&self) -> Vec<usize> {
        self.pieces.iter().map(|piece| piece.rows.len()).collect()
    }

    fn holds_numbers(&self, column: usize) -> bool {
        self.kind(column).is_some_and(DataType::is_numeric)
    }

    fn scan(&self, piece: usize, wanted: &[Wanted], visit: &mut dyn FnMut(Batch) -> Result<()>) -> Result<()> {
        let decoder = |&(column, _): &Wanted| self.decoder(column, piece, None);
        let mut decoders: Vec<Decoder<'_>> = wanted.iter().map(decoder).collect::<Result<_>>()?;
        let all: usize = self.pieces[piece].rows.len();
        for start in (0..all).step_by(BATCH) {
            let mut batch = Batch { rows: BATCH.min(all - start), columns: Vec::new() };
            for (decoder, &(column, reading)) in decoders.iter_mut().zip(wanted) {
                let array: Option<ArrayRef> = decoder.next()?.filter(|array| array.len() == batch.rows);
                let array = array.ok_or_else(|| damaged(&self.original.title, "its columns differ in length"))?;
                let found = self.in_bulk(&Pieces::of(std::slice::from_ref(&array)), (column, reading), &[])?;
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
}
