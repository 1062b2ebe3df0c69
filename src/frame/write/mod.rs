//! Tables on their way to a file.

mod atomic;
mod delimited;
mod parquet;
mod workbook;

use std::path::Path;

use indexmap::IndexMap;

use super::texts::{Dictionary, Texts};
use super::{Column, cells, number_text, numeral};
#[cfg(feature = "cli")]
pub use atomic::write;
pub use atomic::{Staged, unwritable};

#[derive(Clone, Debug, PartialEq)]
pub enum Cells {
    /// NaN is an empty cell.
    Numbers(Vec<f64>),
    Texts(Texts),
}

impl Cells {
    pub fn len(&self) -> usize {
        match self {
            Cells::Numbers(values) => values.len(),
            Cells::Texts(texts) => texts.len(),
        }
    }

    pub fn text(&self, row: usize) -> std::borrow::Cow<'_, str> {
        match self {
            Cells::Numbers(values) => number_text(values[row]).into(),
            Cells::Texts(texts) => texts.get(row).into(),
        }
    }

    /// The column as numbers, for a format with types, unless that would lose a digit or merge two codes.
    fn as_numbers(&self) -> Option<std::borrow::Cow<'_, [f64]>> {
        let texts: &Texts = match self {
            Cells::Numbers(values) => return Some(values.into()),
            Cells::Texts(texts) => texts,
        };
        let value = |text: &str| match text {
            "" => Some(f64::NAN),
            _ if numeral::is_code(text.trim_start_matches('-').as_bytes()) || text.starts_with(['+', '.']) => None,
            _ => cells::number(text).filter(|_| !text.contains(['e', 'E']) || text.contains(['-', '+'])),
        };
        let values: Vec<f64> = texts.iter().map(value).collect::<Option<_>>()?;
        let distinct: foldhash::HashSet<u64> = values.iter().map(|value| (value + 0.0).to_bits()).collect();
        (distinct.len() == Dictionary::of(texts.iter()).levels.len()).then(|| values.into())
    }

    pub fn adds_nothing_to(&self, other: &Cells) -> bool {
        (0..self.len()).all(|row| {
            self.text(row).is_empty()
                || super::value_key(self.text(row).trim()) == super::value_key(other.text(row).trim())
        })
    }

    /// The cells at `places`; a place past the end is empty.
    pub fn take(&self, places: &[usize]) -> Cells {
        match self {
            Cells::Numbers(values) => {
                Cells::Numbers(places.iter().map(|&at| values.get(at).copied().unwrap_or(f64::NAN)).collect())
            }
            Cells::Texts(texts) => Cells::Texts(places.iter().map(|&at| texts.get(at)).collect()),
        }
    }
}

impl From<Column> for Cells {
    fn from(column: Column) -> Self {
        match column {
            Column::Numbers(values) => Cells::Numbers(values),
            _ => Cells::Texts((0..column.len()).map(|row| column.text(row)).collect()),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Sheet {
    pub columns: IndexMap<String, Cells>,
    /// The columns that had to give up their name, with their new one.
    pub renamed: Vec<(String, String)>,
}

impl Sheet {
    /// Adds a column. An earlier one of the same name and other values keeps its place and values, under the name `frame_NAME`.
    pub fn push(&mut self, name: &str, cells: Cells) {
        if self.columns.get(name).is_some_and(|earlier| earlier.adds_nothing_to(&cells)) {
            self.columns.shift_remove(name);
        }
        if let Some(index) = self.columns.get_index_of(name) {
            let mut free: String = format!("frame_{name}");
            while self.columns.replace_index(index, free.clone()).is_err() {
                free.push('_');
            }
            self.renamed.push((name.to_owned(), free));
        }
        self.columns.insert(name.to_owned(), cells);
    }

    pub fn numbers(&mut self, name: &str, values: impl IntoIterator<Item = f64>) {
        self.push(name, Cells::Numbers(values.into_iter().collect()));
    }

    pub fn texts<T: AsRef<str>>(&mut self, name: &str, texts: impl IntoIterator<Item = T>) {
        self.push(name, Cells::Texts(texts.into_iter().collect()));
    }

    pub fn rows(&self) -> usize {
        self.columns.first().map_or(0, |(_, cells)| cells.len())
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    /// With whether cells that a spreadsheet would run as formulas are guarded.
    Delimited {
        delimiter: u8,
        guards: bool,
    },
    Xlsx,
    Parquet,
}

impl Format {
    pub const EXTENSIONS: &[(&str, Format)] = &[
        ("csv", Format::Delimited { delimiter: b',', guards: true }),
        ("tsv", Format::Delimited { delimiter: b'\t', guards: true }),
        ("xlsx", Format::Xlsx),
        ("parquet", Format::Parquet),
    ];

    pub fn of(path: &Path) -> Option<Self> {
        let extension: &str = path.extension()?.to_str()?;
        Self::EXTENSIONS.iter().find(|known| known.0.eq_ignore_ascii_case(extension)).map(|known| known.1)
    }

    /// The content of the file, and the number of cells that were guarded.
    pub fn encode(self, sheet: &Sheet) -> std::io::Result<(Vec<u8>, usize)> {
        match self {
            Format::Delimited { delimiter, guards } => delimited::encode(sheet, delimiter, guards),
            Format::Xlsx => Ok((workbook::encode(sheet).map_err(std::io::Error::other)?, 0)),
            Format::Parquet => Ok((parquet::encode(sheet).map_err(std::io::Error::other)?, 0)),
        }
    }
}
