//! Comma-separated text.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use csv::StringRecord;

use crate::diagnostic::{Code, Diagnostic, Result};
use crate::frame::source::Reader;
use crate::frame::write::Cells;
use crate::frame::{Column, Labels, Reading};
use crate::limits;

pub struct Delimited {
    path: PathBuf,
    title: String,
    names: Vec<String>,
}

impl Delimited {
    pub fn open(path: &Path, title: &str) -> Result<Self> {
        let mut file: Self = Self { path: path.to_owned(), title: title.to_owned(), names: Vec::new() };
        let header: StringRecord = file.reader()?.headers().map_err(|error| file.fault(&error))?.clone();
        file.names = header.iter().map(|name| name.trim().to_owned()).collect();
        Ok(file)
    }

    fn reader(&self) -> Result<csv::Reader<std::fs::File>> {
        csv::Reader::from_path(&self.path).map_err(|error| self.fault(&error))
    }

    fn fault(&self, error: &csv::Error) -> Diagnostic {
        match error.kind() {
            csv::ErrorKind::Io(error) => super::unreadable(&self.title, error),
            _ => Diagnostic::new(
                Code::Malformed,
                format!("{}: {error}", self.title),
                "give every row as many fields as the header, in UTF-8",
            ),
        }
    }

    /// The number of rows, and the chosen columns of the rows that are `wanted`.
    fn scan(&self, columns: &[usize], wanted: impl Fn(u32) -> bool) -> Result<(usize, Vec<Vec<String>>)> {
        let (mut reader, mut record): (csv::Reader<std::fs::File>, StringRecord) =
            (self.reader()?, StringRecord::new());
        let (mut rows, mut cells): (usize, Vec<Vec<String>>) = (0, vec![Vec::new(); columns.len()]);
        while reader.read_record(&mut record).map_err(|error| self.fault(&error))? {
            if rows == limits::ROWS {
                return Err(limits::exceeded("the number of rows", limits::ROWS, "split the frame"));
            }
            if wanted(rows as u32) {
                cells
                    .iter_mut()
                    .zip(columns)
                    .for_each(|(cells, &at)| cells.push(record.get(at).unwrap_or("").to_owned()));
            }
            rows += 1;
        }
        Ok((rows, cells))
    }
}

impl Reader for Delimited {
    fn names(&self) -> &[String] {
        &self.names
    }

    fn read(&self, wanted: &[(usize, Reading)]) -> Result<(usize, Vec<Arc<Column>>)> {
        let (rows, cells): (usize, Vec<Vec<String>>) =
            self.scan(&wanted.iter().map(|key| key.0).collect::<Vec<usize>>(), |_| true)?;
        Ok((rows, cells.into_iter().map(|texts| Arc::new(Column::Labels(Labels::from_texts(texts)))).collect()))
    }

    fn fetch(&self, rows: &[u32]) -> Result<Vec<Cells>> {
        let columns: Vec<usize> = (0..self.names.len()).collect();
        Ok(self.scan(&columns, |row| rows.binary_search(&row).is_ok())?.1.into_iter().map(Cells::Texts).collect())
    }

    fn place(&self, row: usize) -> String {
        format!("row {} (line {})", row + 1, row + 2)
    }
}
