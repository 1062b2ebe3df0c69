//! Consecutive row groups that one thread reads at a time.

use std::ops::Range;

use parquet::arrow::arrow_reader::RowSelection;
use parquet::file::metadata::ParquetMetaData;

/// A piece takes in further row groups until it has this many rows.
const PIECE_ROWS: usize = 1 << 18;

pub struct Piece {
    pub groups: Range<usize>,
    pub rows: Range<usize>,
}

/// Some rows of a piece.
pub struct Selected {
    pub groups: Vec<usize>,
    /// Within those groups; none for all their rows.
    pub selection: Option<RowSelection>,
    pub count: usize,
}

pub fn pieces(metadata: &ParquetMetaData) -> Vec<Piece> {
    let mut pieces: Vec<Piece> = Vec::new();
    let mut first: usize = 0;
    for (number, group) in metadata.row_groups().iter().enumerate() {
        let end: usize = first + group.num_rows() as usize;
        match pieces.last_mut() {
            Some(last) if last.rows.len() < PIECE_ROWS => (last.groups.end, last.rows.end) = (number + 1, end),
            _ => pieces.push(Piece { groups: number..number + 1, rows: first..end }),
        }
        first = end;
    }
    pieces
}

impl Piece {
    /// Its share of these ascending rows of the file, or all its rows.
    pub fn select(&self, metadata: &ParquetMetaData, rows: Option<&[u32]>) -> Selected {
        let Some(rows) = rows else {
            return Selected { groups: self.groups.clone().collect(), selection: None, count: self.rows.len() };
        };
        let mut rest: &[u32] = &rows[rows.partition_point(|&row| (row as usize) < self.rows.start)..];
        let mut groups: Vec<usize> = Vec::new();
        let mut places: Vec<usize> = Vec::new();
        let mut first: usize = self.rows.start;
        let mut kept: usize = 0;
        for number in self.groups.clone() {
            let count = metadata.row_group(number).num_rows() as usize;
            let (here, later) = rest.split_at(rest.partition_point(|&row| (row as usize) < first + count));
            if !here.is_empty() {
                groups.push(number);
                places.extend(here.iter().map(|&row| kept + row as usize - first));
                kept += count;
            }
            first += count;
            rest = later;
        }
        // What lies past the last of them is not even skipped.
        let end: usize = places.last().map_or(0, |last| last + 1);
        let selection = RowSelection::from_consecutive_ranges(places.iter().map(|&place| place..place + 1), end);
        Selected { groups, selection: Some(selection), count: places.len() }
    }
}
