//! One file or in-memory frame, whose columns are read when first needed and then kept.

use std::cell::{Cell, RefCell};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use indexmap::IndexMap;

use super::column::{Column, Labels, NONE, Reading, distinct_rows, places_in};
use super::numeral::Numeral;
use super::options::ReadOptions;
use super::reader::{Batch, Found, Reader, Wanted};
use super::site::Site;
use super::texts::Dictionary;
use super::write::Cells;
use super::{cells, dates, finish};
use crate::correction::Corrections;
use crate::diagnostic::{Code, Diagnostic, Result, Span, join, suggest};
use crate::graph::{Monitor, out_of_order};
use crate::short_sort;
use crate::syntax::{quote_name, quote_text};

/// A column that a plan reads, and where it first does.
#[derive(Clone, Debug)]
pub struct Use {
    /// The name as the file spells it, and as the plan spells it.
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

#[derive(Clone)]
struct LoadedColumn {
    values: Arc<Column>,
    warnings: Vec<Diagnostic>,
    corrections: Corrections,
}

#[derive(Clone, Default)]
struct Loaded {
    rows: Option<usize>,
    columns: IndexMap<Wanted, LoadedColumn>,
    /// The warnings about rows that may not be units, by row.
    strays: IndexMap<usize, Diagnostic>,
}

pub struct Source {
    /// The name that messages use for the source.
    pub title: String,
    /// A number that differs between any two sources, so that results are reused only for the same data.
    identity: u64,
    pub(super) reader: Arc<dyn Reader>,
    pub options: ReadOptions,
    loaded: Mutex<Loaded>,
    pub(super) scanned: AtomicBool,
    /// The ascending rows that the plan is known to leave out, so that their cells need not be readable.
    pub(super) left_out: Arc<Vec<u32>>,
    /// The subsets that `rows=` has chosen, by their condition, for as long as they are in use.
    pub(super) subsets: Mutex<IndexMap<String, Weak<Source>>>,
}

impl std::fmt::Debug for Source {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Source({})", self.identity)
    }
}

impl Source {
    pub(super) fn new(title: String, reader: Box<dyn Reader>, options: ReadOptions) -> Arc<Self> {
        Arc::new(Self::unread(title, reader.into(), options))
    }

    fn unread(title: String, reader: Arc<dyn Reader>, options: ReadOptions) -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self {
            title,
            identity: NEXT.fetch_add(1, Ordering::Relaxed),
            reader,
            options,
            loaded: Mutex::default(),
            scanned: AtomicBool::new(false),
            left_out: Arc::default(),
            subsets: Mutex::default(),
        }
    }

    /// Returns the same file for a plan that leaves out these ascending rows. A column that can be read whole is still
    /// read whole. In any other column, the cells of these rows are made missing where they stand in the way.
    pub fn leaving_out(&self, rows: Arc<Vec<u32>>) -> Arc<Self> {
        let fresh = Self::unread(self.title.clone(), self.reader.clone(), self.options.clone());
        let loaded: Loaded = if self.left_out.is_empty() { self.loaded().clone() } else { Loaded::default() };
        Arc::new(Self { left_out: rows, loaded: Mutex::new(loaded), ..fresh })
    }

    pub fn names(&self) -> &[String] {
        self.reader.names()
    }

    pub fn has_exactly(&self, name: &str) -> bool {
        self.names().iter().any(|candidate| candidate == name)
    }

    /// The column of this name, or else the only one that differs from it in case or spacing.
    pub fn position(&self, name: &str) -> Option<usize> {
        let exactly = |name: &str| self.names().iter().position(|candidate| candidate == name);
        exactly(name).or_else(|| {
            let folded: String = cells::folded(name);
            let mut alike = (0..self.names().len()).filter(|&column| cells::folded(&self.names()[column]) == folded);
            alike.next().filter(|_| alike.next().is_none()).or_else(|| {
                exactly(self.reader.header()?.aliases.iter().find(|(alias, _)| cells::folded(alias) == folded)?.1)
            })
        })
    }

    /// The label that the file gives to a variable.
    pub fn description(&self, name: &str) -> Option<String> {
        self.reader.description(self.position(name)?)
    }

    /// The names that the header gives to more than one column.
    pub fn names_given_twice(&self) -> impl Iterator<Item = &str> {
        self.reader.header().into_iter().flat_map(|header| header.repeated.keys()).map(String::as_str)
    }

    /// The error for a name that the header gives to several columns, so that it does not say which is meant.
    pub fn ambiguity(&self, name: &str) -> Option<Diagnostic> {
        let is_meant = |repeated: &str| cells::folded(repeated) == cells::folded(name) && !self.has_exactly(name);
        let (name, columns) = self.reader.header()?.repeated.iter().find(|(repeated, _)| is_meant(repeated))?;
        let number = if columns.len() == 2 { "two".to_owned() } else { columns.len().to_string() };
        let names: String = join(columns.iter().map(|column| quote_name(column)));
        let help =
            format!("rename one of them in the file, or say which is meant; from left to right they are {names}");
        Some(Diagnostic::new(Code::Malformed, format!("{} has {number} columns named `{name}`", self.title), help))
    }

    fn key(&self, used: &Use) -> Option<Wanted> {
        Some((self.position(&used.name)?, used.reading))
    }

    fn loaded(&self) -> MutexGuard<'_, Loaded> {
        self.loaded.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn in_memory(&self, used: &Use) -> Option<LoadedColumn> {
        let key: Wanted = self.key(used)?;
        self.loaded().columns.get(&key).cloned()
    }

    /// Reads whichever of these columns are not yet in memory, in one pass, and gives the number of rows.
    pub fn load(&self, uses: &[Use]) -> Result<usize> {
        self.load_watched(uses, &Monitor::default())
    }

    pub fn is_loaded(&self, used: &Use) -> bool {
        self.in_memory(used).is_some()
    }

    /// The number of rows, or an estimate that errs on the low side, if that takes no pass over the rows.
    pub fn likely_rows(&self) -> Option<usize> {
        let known: Option<usize> = self.loaded().rows;
        known.or_else(|| self.reader.rows())
    }

    pub fn load_watched(&self, uses: &[Use], monitor: &Monitor) -> Result<usize> {
        let may_be_left_out = |fault: &Diagnostic| {
            !self.left_out.is_empty() && matches!(fault.code, Code::NotANumber | Code::Type | Code::Ambiguous)
        };
        let whole: Result<usize> = self.load_whole(uses, monitor);
        if !whole.as_ref().is_err_and(may_be_left_out) {
            return whole;
        }
        let rows: usize = self.load_whole(&[], monitor)?;
        for used in uses {
            match self.load_whole(std::slice::from_ref(used), monitor) {
                Err(fault) if may_be_left_out(&fault) => {
                    let key = self.key(used).ok_or_else(|| self.unknown(used))?;
                    let column: LoadedColumn = self.read_around_left_out(key.0, used, rows)?;
                    self.loaded().columns.insert(key, column);
                }
                other => drop(other?),
            }
        }
        Ok(rows)
    }

    /// Reads every row of these columns.
    fn load_whole(&self, uses: &[Use], monitor: &Monitor) -> Result<usize> {
        let mut wanted: IndexMap<Wanted, &Use> = IndexMap::new();
        for used in uses {
            let key = self.key(used).ok_or_else(|| self.unknown(used))?;
            if !self.loaded().columns.contains_key(&key) {
                wanted.entry(key).or_insert(used);
            }
        }
        if let Some(rows) = self.loaded().rows.filter(|_| wanted.is_empty()) {
            return Ok(rows);
        }
        let asked: Vec<Wanted> = wanted.keys().map(|&key| self.as_stored(key)).collect::<Result<_>>()?;
        let Batch { rows, columns } = self.reader.read(&asked, monitor)?;
        let mut columns: Vec<_> = wanted.into_iter().zip(columns).collect();
        // After a cell that is not a number the other columns may be incomplete, so its error must come first.
        short_sort::by_key(&mut columns, |(_, found)| !matches!(found, Found::Misread(_)));
        for ((key, used), found) in columns {
            let column: LoadedColumn = self.finished(found, key.0, used, &[])?;
            self.loaded().columns.insert(key, column);
        }
        if self.reader.header().is_some() && rows > 1 {
            let columns: Vec<(usize, Arc<Column>)> =
                self.loaded().columns.iter().map(|(key, column)| (key.0, column.values.clone())).collect();
            let strays: IndexMap<usize, Diagnostic> = self.find_strays(rows, &columns)?;
            self.loaded().strays = strays;
        }
        self.loaded().rows = Some(rows);
        Ok(rows)
    }

    /// Makes as few cells missing as possible, since a row outside a subpopulation still belongs to the design. The
    /// first attempt skips only the unreadable cells, and the second skips all the rows that are left out.
    fn read_around_left_out(&self, position: usize, used: &Use, rows: usize) -> Result<LoadedColumn> {
        let texts: Dictionary = self.cells_of((position, Reading::Label), &self.left_out)?.into_texts();
        let readable: Vec<bool> = texts.levels.iter().map(|text| is_readable(text, used.reading)).collect();
        let mut unreadable: Vec<u32> = Vec::new();
        for (&row, &level) in self.left_out.iter().zip(&texts.codes) {
            if !readable[level as usize] {
                unreadable.push(row);
            }
        }
        self.read_without(&unreadable, position, used, rows)
            .or_else(|_| self.read_without(&self.left_out, position, used, rows))
    }

    fn cells_of(&self, wanted: Wanted, rows: &[u32]) -> Result<Found> {
        self.reader.read_some(&[wanted], rows)?.pop().ok_or_else(out_of_order)
    }

    /// Reads a column of `rows` rows, with missing values in the ascending rows that are `passed_over`.
    fn read_without(&self, passed_over: &[u32], position: usize, used: &Use, rows: usize) -> Result<LoadedColumn> {
        let read: Vec<u32> = (0..rows as u32).filter(|row| passed_over.binary_search(row).is_err()).collect();
        let found: Found = self.cells_of(self.as_stored((position, used.reading))?, &read)?;
        let column: LoadedColumn = self.finished(found, position, used, &read)?;
        let mut places: Vec<u32> = vec![NONE; rows];
        for (place, &row) in (0..).zip(&read) {
            places[row as usize] = place;
        }
        Ok(LoadedColumn { values: Arc::new(column.values.take(&places)), ..column })
    }

    /// Decides how to ask the reader for a column.
    fn as_stored(&self, (position, reading): Wanted) -> Result<Wanted> {
        Ok((position, finish::as_stored(reading, self.reader.codebook(position)?.as_deref())))
    }

    /// Makes a column of the cells that the reader `found`. If not all rows were read, `rows` has the row of each cell.
    fn finished(&self, found: Found, position: usize, used: &Use, rows: &[u32]) -> Result<LoadedColumn> {
        let notices: RefCell<Vec<Diagnostic>> = RefCell::default();
        let corrections = Cell::new(self.reader.corrections(position));
        let site = Site {
            name: &self.names()[position],
            options: &self.options,
            custom: self.reader.custom(),
            place: &|cell| self.place(rows.get(cell).map_or(cell, |&row| row as usize)),
            notices: &notices,
            corrections: &corrections,
        };
        let mut values = finish::column(found, self.reader.codebook(position)?.as_ref(), used.reading, &site)
            .map_err(|error| self.with_category_advice(error, position).at(used.span))?;
        if let Some(ranking) = self.reader.ranking(position)? {
            finish::note_ranking(&mut values, &ranking);
        }
        Ok(LoadedColumn { values, warnings: notices.take(), corrections: corrections.get() })
    }

    /// Improves the advice for a column of words, where a cell that is not a number is a category and not a missing value.
    fn with_category_advice(&self, error: Diagnostic, column: usize) -> Diagnostic {
        if error.code != Code::NotANumber {
            return error;
        }
        let name: &str = &self.names()[column];
        let Ok(read) = self.column(&Use::new(name, Reading::Label, Span::default())) else { return error };
        let has_dates = |labels: &Labels| labels.levels.iter().any(|level| dates::looks_like_date(level));
        match &*read {
            Column::Labels(labels) if labels.is_mostly_words() && !has_dates(labels) => error.advising(format!(
                "`{name}` holds categories; a comparison such as `{} == {}` counts as 0 or 1",
                quote_name(name),
                quote_text(labels.levels.last().map_or("", String::as_str))
            )),
            _ => error,
        }
    }

    /// The rows that may not be units, as far as the file has been read, each with its warning.
    pub fn strays(&self) -> IndexMap<usize, Diagnostic> {
        self.loaded().strays.clone()
    }

    /// Returns the warnings about the file and about these columns, as far as they have been read.
    pub fn notices(&self, uses: &[Use]) -> Vec<Diagnostic> {
        let (mut notices, loaded): (Vec<Diagnostic>, MutexGuard<'_, Loaded>) = (self.reader.notices(), self.loaded());
        for (key, column) in &loaded.columns {
            for warning in &column.warnings {
                let Some(used) = uses.iter().find(|used| self.key(used) == Some(*key)) else { break };
                if notices.iter().all(|known| known.message != warning.message) {
                    notices.push(warning.clone().at(used.span));
                }
            }
        }
        notices
    }

    /// The ways in which earlier versions misread these columns, as far as they have been read.
    pub fn corrections(&self, uses: &[Use]) -> Corrections {
        let of_header = self.reader.header().map_or(Corrections::NONE, |header| header.corrections);
        uses.iter().filter_map(|used| Some(self.in_memory(used)?.corrections)).fold(of_header, Corrections::union)
    }

    /// Whether one of these columns has been read with labels or times, where version 0.1 showed its codes.
    pub fn relabels(&self, uses: &[Use]) -> bool {
        let mut columns = uses.iter().filter_map(|used| self.in_memory(used));
        columns.any(|column| column.values.coding().is_some_and(|coding| !coding.book.is_complete()))
    }

    pub fn column(&self, used: &Use) -> Result<Arc<Column>> {
        self.load(std::slice::from_ref(used))?;
        Ok(self.in_memory(used).ok_or_else(|| self.unknown(used))?.values)
    }

    /// Every column of the given rows, which may repeat, come in any order or be [`NONE`].
    pub fn fetch(&self, rows: &[u32]) -> Result<Vec<Cells>> {
        let distinct: Vec<u32> = distinct_rows(rows);
        let mut fetched: Vec<Cells> = Vec::new();
        for (column, cells) in self.reader.fetch(&distinct)?.into_iter().enumerate() {
            fetched.push(match self.reader.codebook(column)? {
                Some(book) => Cells::Labelled(Box::new(cells), book),
                None => cells,
            });
        }
        if distinct == rows {
            return Ok(fetched);
        }
        let places: Vec<u32> = places_in(&distinct, rows);
        Ok(fetched.iter().map(|cells| cells.take(&places)).collect())
    }

    pub fn place(&self, row: usize) -> String {
        format!("{} of {}", self.reader.place(row), self.title)
    }

    pub(super) fn unknown(&self, used: &Use) -> Diagnostic {
        let names: Vec<&str> = self.names().iter().map(String::as_str).collect();
        let message = format!("{} has no column `{}`", self.title, used.name);
        Diagnostic::new(Code::UnknownColumn, message, suggest(&used.name, &names)).at(used.span)
    }
}

fn is_readable(text: &str, reading: Reading) -> bool {
    let text = cells::clean(text);
    match reading {
        _ if cells::is_missing_mark(&text) => true,
        Reading::Flag => ["true", "false", "0", "1"].contains(&&*text),
        _ => Numeral::parse(&text).is_some(),
    }
}
