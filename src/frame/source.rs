//! One file or in-memory frame, whose columns are read when first needed and then kept.

use std::cell::{Cell, RefCell};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use indexmap::IndexMap;

use super::codebook::Codebook;
use super::column::{Column, Distinct, Reading};
use super::options::ReadOptions;
use super::origin::Origin;
use super::reader::{Found, Reader};
use super::site::Site;
use super::write::Cells;
use super::{cells, finish, strays};
use crate::correction::{Correction, Corrections};
use crate::diagnostic::{Code, Diagnostic, Result, Span};
use crate::graph::Monitor;
use crate::syntax::{quote_name, quote_text};

/// The rows at the top that show whether the first one is a unit.
const FIRST_ROWS: u32 = 20;
/// The rows at the end that may be totals and notes.
const LAST_ROWS: usize = 4;

/// A column that a plan reads, and where it first does.
#[derive(Clone, Debug)]
pub struct Use {
    /// As the file spells it, and as the plan does.
    pub name: String,
    pub written: String,
    pub reading: Reading,
    pub span: Span,
}

impl Use {
    pub fn new(name: &str, reading: Reading, span: Span) -> Self {
        Self { name: name.to_owned(), written: name.to_owned(), reading, span }
    }

    /// Ids are compared in full, where checking them for repeats needs only a hash.
    pub fn in_full(&self) -> Self {
        Self { reading: if self.reading == Reading::Key { Reading::Any } else { self.reading }, ..self.clone() }
    }
}

struct LoadedColumn {
    values: Arc<Column>,
    doubts: Vec<Diagnostic>,
    corrections: Corrections,
}

#[derive(Default)]
struct Loaded {
    rows: Option<usize>,
    columns: IndexMap<(usize, Reading), LoadedColumn>,
    /// The doubts about single rows, by row.
    strays: IndexMap<usize, Diagnostic>,
}

pub struct Source {
    /// What messages call it.
    pub title: String,
    /// Differs between any two sources, so that results are reused only for the same data.
    identity: u64,
    pub(super) reader: Box<dyn Reader>,
    pub options: ReadOptions,
    loaded: Mutex<Loaded>,
    pub(super) scanned: AtomicBool,
}

impl std::fmt::Debug for Source {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Source({})", self.identity)
    }
}

impl Source {
    pub(super) fn new(title: String, reader: Box<dyn Reader>, options: ReadOptions) -> Arc<Self> {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        let identity = NEXT.fetch_add(1, Ordering::Relaxed);
        Arc::new(Self { title, identity, reader, options, loaded: Mutex::default(), scanned: AtomicBool::new(false) })
    }

    pub fn names(&self) -> &[String] {
        self.reader.names()
    }

    pub fn has_exactly(&self, name: &str) -> bool {
        self.names().iter().any(|candidate| candidate == name)
    }

    /// The column of this name, or else the only one that differs from it in case or spacing.
    pub fn position(&self, name: &str) -> Option<usize> {
        self.names().iter().position(|candidate| candidate == name).or_else(|| {
            let folded: String = cells::folded(name);
            let mut alike = (0..self.names().len()).filter(|&column| cells::folded(&self.names()[column]) == folded);
            let alias = || self.reader.aliases().iter().find(|alias| cells::folded(&alias.0) == folded);
            alike.next().filter(|_| alike.next().is_none()).or_else(|| Some(alias()?.1))
        })
    }

    fn key(&self, used: &Use) -> Option<(usize, Reading)> {
        Some((self.position(&used.name)?, used.reading))
    }

    fn loaded(&self) -> MutexGuard<'_, Loaded> {
        self.loaded.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Reads whichever of these columns are not yet in memory, in one pass, and gives the number of rows.
    pub fn load(&self, uses: &[Use]) -> Result<usize> {
        self.load_watched(uses, &Monitor::default())
    }

    pub fn is_loaded(&self, used: &Use) -> bool {
        self.key(used).is_some_and(|key| self.loaded().columns.contains_key(&key))
    }

    /// The number of rows, or a guess that is hardly too high, if that takes no pass over them.
    pub fn likely_rows(&self) -> Option<usize> {
        let known: Option<usize> = self.loaded().rows;
        known.or_else(|| self.reader.rows())
    }

    pub fn load_watched(&self, uses: &[Use], monitor: &Monitor) -> Result<usize> {
        let mut wanted: IndexMap<(usize, Reading), &Use> = IndexMap::new();
        for used in uses {
            let key = self.key(used).ok_or_else(|| self.unknown(used))?;
            if !self.loaded().columns.contains_key(&key) {
                wanted.entry(key).or_insert(used);
            }
        }
        if let Some(rows) = self.loaded().rows.filter(|_| wanted.is_empty()) {
            return Ok(rows);
        }
        let mut books: Vec<Option<Arc<Codebook>>> = Vec::new();
        let mut asked: Vec<(usize, Reading)> = Vec::new();
        for &(position, reading) in wanted.keys() {
            let book = self.reader.codebook(position)?;
            asked.push((position, finish::as_stored(reading, book.as_deref())));
            books.push(book);
        }
        let (rows, found) = self.reader.read_watched(&asked, monitor)?;
        let mut columns: Vec<_> = wanted.into_iter().zip(found).zip(books).collect();
        // After a cell that is no number the other columns may be incomplete, so it comes first.
        columns.sort_by_key(|((_, found), _)| !matches!(found, Found::Misread(_)));
        for (((key, used), found), book) in columns {
            let notices: RefCell<Vec<Diagnostic>> = RefCell::default();
            let corrections = Cell::new(self.reader.corrections(key.0));
            let site = Site {
                name: &self.names()[key.0],
                options: &self.options,
                custom: self.reader.custom(),
                place: &|row| self.place(row),
                notices: &notices,
                corrections: &corrections,
            };
            let mut values = finish::column(found, book.as_ref(), used.reading, &site)
                .map_err(|error| self.advised(error, key.0).at(used.span))?;
            if let Some(ranking) = self.reader.ranking(key.0)? {
                finish::note_ranking(&mut values, &ranking);
            }
            let column = LoadedColumn { values, doubts: notices.take(), corrections: corrections.get() };
            self.loaded().columns.insert(key, column);
        }
        if self.reader.is_hand_made() && rows > 1 {
            let strays: IndexMap<usize, Diagnostic> = self.strays(rows)?;
            self.loaded().strays = strays;
        }
        self.loaded().rows = Some(rows);
        Ok(rows)
    }

    /// In a column of words, a cell that is not a number is a category, and no mark of a missing value.
    fn advised(&self, error: Diagnostic, column: usize) -> Diagnostic {
        if error.code != Code::NotANumber || !error.help.contains("`missing=") {
            return error;
        }
        let name: &str = &self.names()[column];
        let Ok(read) = self.column(&Use::new(name, Reading::Label, Span::default())) else { return error };
        match &*read {
            Column::Labels(labels) if labels.is_mostly_words() => error.advising(format!(
                "`{name}` holds categories; a comparison such as `{} == {}` counts as 0 or 1",
                quote_name(name),
                quote_text(labels.levels.last().map_or("", String::as_str))
            )),
            _ => error,
        }
    }

    fn strays(&self, rows: usize) -> Result<IndexMap<usize, Diagnostic>> {
        let is_sum = self.loaded().columns.values().any(|column| strays::ends_in_sum(column.values.numbers()));
        let last: Vec<u32> = (rows.saturating_sub(LAST_ROWS) as u32..rows as u32).collect();
        let top = self.reader.fetch(&Vec::from_iter(0..FIRST_ROWS.min(rows as u32)))?;
        let end = self.reader.fetch(&last)?;
        let mut found = vec![(0, strays::starts_with_units(&top).then_some("a second header"))];
        for (place, &row) in last.iter().enumerate() {
            let is_total = is_sum && row as usize + 1 == rows;
            found.push((row as usize, strays::ending(&end, place).or(is_total.then_some("a total"))));
        }
        let notice = |(row, what): (usize, Option<&str>)| {
            let message = format!("{1} looks like {0}, but counts as a unit", what?, self.place(row));
            let help = "remove it from the file; in a frame or a sample, `keep where` can leave it out";
            Some((row, Diagnostic::new(Code::NotAUnit, message, help)))
        };
        Ok(found.into_iter().filter_map(notice).collect())
    }

    /// The row that a notice takes for no unit.
    pub fn stray_row(&self, notice: &Diagnostic) -> Option<usize> {
        self.loaded().strays.iter().find(|stray| stray.1.message == notice.message).map(|stray| *stray.0)
    }

    /// The doubts about the file and about these columns, as far as they have been read.
    pub fn notices(&self, uses: &[Use]) -> Vec<Diagnostic> {
        let (mut notices, loaded): (Vec<Diagnostic>, MutexGuard<'_, Loaded>) = (self.reader.notices(), self.loaded());
        notices.extend(loaded.strays.values().cloned());
        for (key, column) in &loaded.columns {
            for doubt in &column.doubts {
                let Some(used) = uses.iter().find(|used| self.key(used) == Some(*key)) else { break };
                if notices.iter().all(|known| known.message != doubt.message) {
                    notices.push(doubt.clone().at(used.span));
                }
            }
        }
        notices
    }

    /// The ways in which version 0.1 misread these columns, as far as they have been read.
    pub fn corrections(&self, uses: &[Use]) -> Corrections {
        let mut all = Corrections::when(Correction::Header, !self.reader.aliases().is_empty());
        for used in uses {
            let own = self.key(used).and_then(|key| Some(self.loaded().columns.get(&key)?.corrections));
            all = all.union(own.unwrap_or_default());
        }
        all
    }

    /// Whether one of these columns has been read with labels or times, where version 0.1 showed its codes.
    pub fn relabels(&self, uses: &[Use]) -> bool {
        let is_relabelled =
            |key: (usize, Reading)| Some(!self.loaded().columns.get(&key)?.values.coding()?.book.is_complete());
        uses.iter().any(|used| self.key(used).and_then(is_relabelled) == Some(true))
    }

    pub fn column(&self, used: &Use) -> Result<Arc<Column>> {
        self.load(std::slice::from_ref(used))?;
        let values = self.key(used).and_then(|key| Some(self.loaded().columns.get(&key)?.values.clone()));
        values.ok_or_else(|| self.unknown(used))
    }

    /// Every column of the given rows, which may repeat, come in any order or be [`super::NONE`].
    pub fn fetch(&self, rows: &[u32]) -> Result<Vec<Cells>> {
        let distinct = Distinct::of(rows);
        let mut fetched: Vec<Cells> = Vec::new();
        for (column, cells) in self.reader.fetch(&distinct.rows)?.into_iter().enumerate() {
            fetched.push(match self.reader.codebook(column)? {
                Some(book) => Cells::Labelled(Box::new(cells), book),
                None => cells,
            });
        }
        if distinct.rows == rows {
            return Ok(fetched);
        }
        let places: Vec<usize> = rows.iter().map(|&row| distinct.place(row) as usize).collect();
        Ok(fetched.iter().map(|cells| cells.take(&places)).collect())
    }

    /// The values that the plan's `missing=` names.
    pub fn marks(&self) -> &[String] {
        self.options.marks()
    }

    pub fn origin(&self, column: usize, rows: &Arc<Vec<u32>>) -> Option<Origin> {
        self.reader.origin(column, rows)
    }

    pub fn place(&self, row: usize) -> String {
        format!("{} of {}", self.reader.place(row), self.title)
    }

    pub(super) fn unknown(&self, used: &Use) -> Diagnostic {
        let names: Vec<&str> = self.names().iter().map(String::as_str).collect();
        let help: String = crate::diagnostic::suggest(&used.name, &names);
        Diagnostic::new(Code::UnknownColumn, format!("{} has no column `{}`", self.title, used.name), help)
            .at(used.span)
    }
}
