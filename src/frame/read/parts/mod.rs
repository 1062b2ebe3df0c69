//! The files of a folder or a pattern, read as one table. A folder named `region=North` gives a column `region`.

mod columns;
mod opening;

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use indexmap::IndexMap;

use super::original::{Stamp, stamp};
use super::{lock, open_file, too_many_rows};
use crate::correction::Corrections;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::frame::codebook::Codebook;
use crate::frame::column::Reading;
use crate::frame::numeral::Custom;
use crate::frame::options::ReadOptions;
use crate::frame::reader::{Found, Reader};
use crate::frame::texts::Dictionary;
use crate::frame::write::{Cells, Kind};
use crate::limits;
use columns::joined;
pub use opening::open;

/// Where a file has a column of the table.
enum Origin {
    Column(usize),
    /// One value for all its rows, from the name of a folder.
    Fixed(String),
}

struct Part {
    path: PathBuf,
    /// Its path within the folder.
    name: String,
    stamp: Option<Stamp>,
    reader: Option<Box<dyn Reader>>,
    origins: Vec<Origin>,
}

/// What the passes have shown.
#[derive(Default)]
struct Known {
    /// The row after each file.
    ends: Vec<usize>,
    notices: IndexMap<String, Diagnostic>,
    corrections: foldhash::HashMap<usize, Corrections>,
    books: Option<Vec<Result<Option<Arc<Codebook>>>>>,
}

struct Parts {
    title: String,
    options: ReadOptions,
    names: Vec<String>,
    parts: Vec<Part>,
    custom: Custom,
    known: Mutex<Known>,
}

impl Parts {
    /// Keeps one notice for each advice, and not one for each file.
    fn note(&self, reader: &dyn Reader) {
        for notice in reader.notices() {
            lock(&self.known).notices.entry(notice.help.clone()).or_insert(notice);
        }
    }

    fn with<T>(&self, part: &Part, work: impl FnOnce(&dyn Reader) -> Result<T>) -> Result<T> {
        let title = format!("{} in {}", part.name, self.title);
        let opened: Box<dyn Reader>;
        let reader: &dyn Reader = match &part.reader {
            Some(reader) => &**reader,
            None if stamp(&part.path) != part.stamp => return Err(super::original::changed(&title)),
            None => {
                opened = open_file(&part.path, &title, &self.options)?.reader;
                &*opened
            }
        };
        work(reader).inspect(|_| self.note(reader))
    }

    /// Text finds its rows by the places that a pass has noted.
    fn with_rows<T>(&self, part: &Part, work: impl FnOnce(&dyn Reader) -> Result<T>) -> Result<T> {
        let is_kept = part.reader.is_some();
        self.with(part, |reader| if is_kept { work(reader) } else { reader.read(&[]).and_then(|_| work(reader)) })
    }

    fn read_part(&self, part: &Part, reader: &dyn Reader, wanted: &[(usize, Reading)]) -> Result<(usize, Vec<Found>)> {
        let own = |&(column, reading): &(usize, Reading)| match part.origins[column] {
            Origin::Column(own) => Some((own, reading)),
            Origin::Fixed(_) => None,
        };
        let (rows, found) = reader.read(&wanted.iter().filter_map(own).collect::<Vec<_>>())?;
        let mut found = found.into_iter();
        let mut columns: Vec<Found> = Vec::new();
        for &(column, _) in wanted {
            match &part.origins[column] {
                Origin::Column(own) => {
                    let found_here = reader.corrections(*own);
                    let mut known = lock(&self.known);
                    let corrections = known.corrections.entry(column).or_default();
                    *corrections = corrections.union(found_here);
                    columns.extend(found.next());
                }
                Origin::Fixed(value) => columns.push(Found::Texts(Dictionary::repeating(value, rows))),
            }
        }
        Ok((rows, columns))
    }

    fn books(&self) -> Result<Vec<Result<Option<Arc<Codebook>>>>> {
        let mut books: Vec<Result<Option<Arc<Codebook>>>> = Vec::new();
        for part in &self.parts {
            let book = |reader: &dyn Reader, origin: &Origin| match origin {
                Origin::Column(own) => reader.codebook(*own),
                Origin::Fixed(_) => Ok(None),
            };
            let own: Vec<Option<Arc<Codebook>>> =
                self.with(part, |reader| part.origins.iter().map(|origin| book(reader, origin)).collect())?;
            if books.is_empty() {
                books = own.into_iter().map(Ok).collect();
                continue;
            }
            for ((all, own), name) in books.iter_mut().zip(own).zip(&self.names) {
                let merged: Option<Codebook> = match (&*all, own) {
                    (Err(_), _) | (Ok(None), None) => continue,
                    (Ok(all), own) => all.as_ref().zip(own).and_then(|(all, own)| all.merged(&own)),
                };
                let (title, file) = (&self.title, &part.name);
                let message =
                    format!("in {title}, {file} has other labels or units for `{name}` than the files before it");
                let clash = Diagnostic::new(Code::Ambiguous, message, "code the column alike in all the files");
                *all = merged.map(|book| Some(Arc::new(book))).ok_or(clash);
            }
        }
        Ok(books)
    }
}

impl Reader for Parts {
    fn names(&self) -> &[String] {
        &self.names
    }

    fn read(&self, wanted: &[(usize, Reading)]) -> Result<(usize, Vec<Found>)> {
        let mut all: Vec<Found> = Vec::new();
        let mut ends: Vec<usize> = Vec::new();
        for part in &self.parts {
            let offset: usize = ends.last().copied().unwrap_or(0);
            let (rows, found) = self.with(part, |reader| self.read_part(part, reader, wanted))?;
            if offset + rows > limits::ROWS {
                return Err(too_many_rows());
            }
            let mut earlier = std::mem::take(&mut all).into_iter();
            for (place, own) in found.into_iter().enumerate() {
                let Some(before) = earlier.next() else {
                    all.push(own);
                    continue;
                };
                let Some(both) = joined(before, own, offset, wanted[place].1) else {
                    let mut again: Vec<(usize, Reading)> = wanted.to_vec();
                    again[place].1 = Reading::Label;
                    return self.read(&again);
                };
                all.push(both);
            }
            ends.push(offset + rows);
            // A file that has no number where one is needed has not been read to its end.
            if all.iter().any(|found| matches!(found, Found::Misread(_))) {
                break;
            }
        }
        let rows: usize = ends.last().copied().unwrap_or(0);
        let mut known = lock(&self.known);
        if known.ends.last().is_none_or(|&before| before <= rows) {
            known.ends = ends;
        }
        Ok((rows, all))
    }

    fn codebook(&self, column: usize) -> Result<Option<Arc<Codebook>>> {
        if lock(&self.known).books.is_none() {
            let books = self.books()?;
            lock(&self.known).books = Some(books);
        }
        lock(&self.known).books.as_ref().map_or(Ok(None), |books| books[column].clone())
    }

    fn corrections(&self, column: usize) -> Corrections {
        lock(&self.known).corrections.get(&column).copied().unwrap_or_default()
    }

    fn notices(&self) -> Vec<Diagnostic> {
        lock(&self.known).notices.values().cloned().collect()
    }

    fn custom(&self) -> Custom {
        self.custom
    }

    fn is_hand_made(&self) -> bool {
        self.parts[0].reader.as_ref().is_some_and(|reader| reader.is_hand_made())
    }

    fn fetch(&self, mut rows: &[u32]) -> Result<Vec<Cells>> {
        let mut columns: Vec<Vec<Cells>> = vec![Vec::new(); self.names.len()];
        let ends: Vec<usize> = lock(&self.known).ends.clone();
        let mut start: usize = 0;
        for (part, end) in self.parts.iter().zip(ends) {
            let (here, later) = rows.split_at(rows.partition_point(|&row| (row as usize) < end));
            let own: Vec<u32> = here.iter().map(|&row| row - start as u32).collect();
            (rows, start) = (later, end);
            if own.is_empty() {
                continue;
            }
            let cells: Vec<Cells> = self.with_rows(part, |reader| reader.fetch(&own))?;
            for (pieces, origin) in columns.iter_mut().zip(&part.origins) {
                pieces.push(match origin {
                    Origin::Column(column) => cells[*column].clone(),
                    Origin::Fixed(value) => Cells::Texts(own.iter().map(|_| value).collect(), Kind::Category),
                });
            }
        }
        Ok(columns.iter().map(|pieces| Cells::stacked(pieces)).collect())
    }

    fn place(&self, row: usize) -> String {
        let ends: Vec<usize> = lock(&self.known).ends.clone();
        let number = ends.partition_point(|&end| end <= row).min(ends.len().saturating_sub(1));
        let own: usize = row - number.checked_sub(1).map_or(0, |before| ends[before]);
        let part = &self.parts[number];
        let place = self.with_rows(part, |reader| Ok(reader.place(own))).unwrap_or_else(|_| format!("row {}", own + 1));
        format!("{place} in {}", part.name)
    }
}
