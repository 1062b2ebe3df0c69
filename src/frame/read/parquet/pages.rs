//! The pages of some row groups, for threads that share one file.
//!
//! The library moves in the file that it is given. Here every read has its own position.

use std::collections::VecDeque;
use std::io::{BufReader, Read};
use std::sync::Arc;

use bytes::Bytes;
use parquet::arrow::arrow_reader::RowGroups;
use parquet::column::page::{PageIterator, PageReader};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::{ColumnChunkMetaData, ParquetMetaData, RowGroupMetaData};
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::serialized_reader::SerializedPageReader;

use crate::frame::read::original::{Cursor, Original};

/// This many bytes hold most page headers.
const HEADER_BYTES: usize = 512;

impl Length for Original {
    fn len(&self) -> u64 {
        self.length
    }
}

impl ChunkReader for Original {
    type T = BufReader<Cursor>;

    fn get_read(&self, place: u64) -> Result<Self::T> {
        Ok(BufReader::with_capacity(HEADER_BYTES, self.cursor(place)))
    }

    fn get_bytes(&self, place: u64, length: usize) -> Result<Bytes> {
        if place.saturating_add(length as u64) > self.length {
            return Err(ParquetError::EOF("a page lies past the end of the file".to_owned()));
        }
        let mut bytes: Vec<u8> = vec![0; length];
        self.cursor(place).read_exact(&mut bytes)?;
        Ok(bytes.into())
    }
}

fn pages(file: &Arc<Original>, chunk: &ColumnChunkMetaData, rows: usize) -> Result<Box<dyn PageReader>> {
    if matches!(chunk.compression(), parquet::basic::Compression::ZSTD(_)) {
        let as_stored =
            chunk.clone().into_builder().set_compression(parquet::basic::Compression::UNCOMPRESSED).build()?;
        let stored = Box::new(SerializedPageReader::new(file.clone(), &as_stored, rows, None)?);
        return super::zstd_pages::unpacked(stored, file.unpacked_limit);
    }
    Ok(Box::new(SerializedPageReader::new(file.clone(), chunk, rows, None)?))
}

/// Some row groups of a file, as if they had only one leaf. Iterating gives that leaf's pages in each group.
#[derive(Clone)]
pub struct Groups {
    pub file: Arc<Original>,
    pub metadata: Arc<ParquetMetaData>,
    pub numbers: VecDeque<usize>,
    pub leaf: usize,
}

impl Iterator for Groups {
    type Item = Result<Box<dyn PageReader>>;

    fn next(&mut self) -> Option<Self::Item> {
        let group: &RowGroupMetaData = self.metadata.row_group(self.numbers.pop_front()?);
        Some(pages(&self.file, group.column(self.leaf), group.num_rows() as usize))
    }
}

impl PageIterator for Groups {}

impl RowGroups for Groups {
    fn num_rows(&self) -> usize {
        self.row_groups().map(|group| group.num_rows() as usize).sum()
    }

    fn column_chunks(&self, _: usize) -> Result<Box<dyn PageIterator>> {
        Ok(Box::new(self.clone()))
    }

    fn row_groups(&self) -> Box<dyn Iterator<Item = &RowGroupMetaData> + '_> {
        Box::new(self.numbers.iter().map(|&number| self.metadata.row_group(number)))
    }

    fn metadata(&self) -> &ParquetMetaData {
        &self.metadata
    }
}
