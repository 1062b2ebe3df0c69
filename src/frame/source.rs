//! One file or in-memory frame, whose columns are read when first needed and then kept.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use indexmap::IndexMap;

use super::column::{Column, Misread, Reading};
use super::write::Cells;
use crate::diagnostic::{Code, Diagnostic, Result, Span};

/// A format that columns can be read from.
pub trait Reader: Send + Sync {
    fn names(&self) -> &[String];

    /// The number of rows, and the wanted columns in one pass. A column may come as any type that converts to its reading.
    fn read(&self, wanted: &[(usize, Reading)]) -> Result<(usize, Vec<Arc<Column>>)>;

    /// Every column of the given distinct, ascending rows, as written.
    fn fetch(&self, rows: &[u32]) -> Result<Vec<Cells>>;

    /// Where a user finds a row.
    fn place(&self, row: usize) -> String {
        format!("row {}", row + 1)
    }
}

/// A column that a plan reads, and where it first does.
#[derive(Clone, Debug)]
pub struct Use {
    pub name: String,
    pub reading: Reading,
    pub span: Span,
}

#[derive(Default)]
struct Loaded {
    rows: Option<usize>,
    columns: IndexMap<(usize, Reading), Arc<Column>>,
}

pub struct Source {
    /// What messages call it.
    pub title: String,
    /// Differs between any two sources, so that results are reused only for the same data.
    identity: u64,
    reader: Box<dyn Reader>,
    loaded: Mutex<Loaded>,
}

impl std::fmt::Debug for Source {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Source({})", self.identity)
    }
}

impl Source {
    pub(super) fn new(title: String, reader: Box<dyn Reader>) -> Arc<Self> {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Arc::new(Self { title, identity: NEXT.fetch_add(1, Ordering::Relaxed), reader, loaded: Mutex::default() })
    }

    pub fn names(&self) -> &[String] {
        self.reader.names()
    }

    pub fn position(&self, name: &str) -> Option<usize> {
        self.names().iter().position(|candidate| candidate == name)
    }

    fn loaded(&self) -> MutexGuard<'_, Loaded> {
        self.loaded.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Reads whichever of these columns are not yet in memory, in one pass, and gives the number of rows.
    pub fn load(&self, uses: &[Use]) -> Result<usize> {
        let mut wanted: IndexMap<(usize, Reading), &Use> = IndexMap::new();
        for used in uses {
            let key: (usize, Reading) = (self.position(&used.name).ok_or_else(|| self.unknown(used))?, used.reading);
            if !self.loaded().columns.contains_key(&key) {
                wanted.entry(key).or_insert(used);
            }
        }
        if let Some(rows) = self.loaded().rows.filter(|_| wanted.is_empty()) {
            return Ok(rows);
        }
        let (rows, columns): (usize, Vec<Arc<Column>>) =
            self.reader.read(&wanted.keys().copied().collect::<Vec<_>>())?;
        for ((key, used), column) in wanted.into_iter().zip(columns) {
            let column: Arc<Column> = column.read_as(used.reading).map_err(|fault| self.misread(used, &fault))?;
            self.loaded().columns.insert(key, column);
        }
        self.loaded().rows = Some(rows);
        Ok(rows)
    }

    pub fn column(&self, used: &Use) -> Result<Arc<Column>> {
        self.load(std::slice::from_ref(used))?;
        let key: Option<(usize, Reading)> = self.position(&used.name).map(|position| (position, used.reading));
        key.and_then(|key| self.loaded().columns.get(&key).cloned()).ok_or_else(|| self.unknown(used))
    }

    /// Every column of the given rows, which may repeat, come in any order or be [`super::NONE`].
    pub fn fetch(&self, rows: &[u32]) -> Result<Vec<Cells>> {
        let mut distinct: Vec<u32> = rows.iter().copied().filter(|&row| row != super::NONE).collect();
        distinct.sort_unstable();
        distinct.dedup();
        let fetched: Vec<Cells> = self.reader.fetch(&distinct)?;
        if distinct == rows {
            return Ok(fetched);
        }
        let places: Vec<usize> = rows.iter().map(|row| distinct.partition_point(|other| other < row)).collect();
        Ok(fetched.iter().map(|cells| cells.take(&places)).collect())
    }

    pub fn place(&self, row: usize) -> String {
        format!("{} of {}", self.reader.place(row), self.title)
    }

    fn unknown(&self, used: &Use) -> Diagnostic {
        let names: Vec<&str> = self.names().iter().map(String::as_str).collect();
        let help: String = crate::diagnostic::wording::suggest(&used.name, &names);
        Diagnostic::new(Code::UnknownColumn, format!("{} has no column `{}`", self.title, used.name), help)
            .at(used.span)
    }

    fn misread(&self, used: &Use, fault: &Misread) -> Diagnostic {
        let text: String = fault.text.chars().take(60).collect();
        let found: String = format!("column `{}` has \"{text}\" in {}", used.name, self.place(fault.row));
        let diagnostic: Diagnostic = if used.reading == Reading::Flag {
            let help: String = format!("write a comparison, such as `{} == \"{text}\"`", used.name);
            Diagnostic::new(Code::Type, format!("{found}, which is neither true nor false"), help)
        } else {
            let help: &str = "correct the cell, or empty it if the value is missing";
            Diagnostic::new(Code::NotANumber, format!("{found}, which is not a number"), help)
        };
        diagnostic.at(used.span)
    }
}
