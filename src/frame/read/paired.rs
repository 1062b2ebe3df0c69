//! A saved file keeps a labelled column as two: `region` and `code(region)`, or `region` and `label(region)`. This
//! reader joins them into one column again.

use std::sync::{Arc, OnceLock};

use unicode_normalization::UnicodeNormalization;

use crate::correction::Corrections;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::frame::cells;
use crate::frame::codebook::{Codebook, Entries, companion};
use crate::frame::column::Reading;
use crate::frame::held::Origin;
use crate::frame::reader::{Batch, Found, HeaderDetails, Reader, Wanted};
use crate::frame::texts::Dictionary;
use crate::frame::write::Cells;
use crate::graph::Monitor;

/// Where a column is in the file.
struct Place {
    codes: usize,
    labels: Option<usize>,
    /// Whether the column with the plain name holds the labels, and its companion the codes.
    is_complete: bool,
}

type Book = Result<Option<Arc<Codebook>>>;

struct Paired {
    file: Box<dyn Reader>,
    title: String,
    marks: Vec<String>,
    names: Vec<String>,
    places: Vec<Place>,
    books: OnceLock<Result<Vec<Book>>>,
}

/// Normalises a companion's name, which may be in any case or rewritten by R or Stata: `code.region.`, `code_region_`.
fn loosely(name: &str) -> String {
    let plain = name.nfkc().flat_map(char::to_lowercase);
    plain.map(|c| if c.is_alphanumeric() { c } else { '_' }).collect()
}

/// Finds the column with this name, or else the only column whose normalised name is the same.
fn find(name: &str, names: &[String], loose: &foldhash::HashMap<String, Vec<usize>>) -> Option<usize> {
    match loose.get(&loosely(name))?[..] {
        [only] => Some(only),
        ref several => several.iter().copied().find(|&column| names[column] == name),
    }
}

pub fn paired(file: Box<dyn Reader>, title: &str, marks: &[String]) -> Box<dyn Reader> {
    let mut loose: foldhash::HashMap<String, Vec<usize>> = foldhash::HashMap::default();
    for (column, name) in file.names().iter().enumerate() {
        loose.entry(loosely(name)).or_default().push(column);
    }
    let mut is_companion = vec![false; file.names().len()];
    let mut places: Vec<(usize, Place)> = Vec::new();
    for (position, name) in file.names().iter().enumerate() {
        let [codes, labels] = [true, false].map(|holds_codes| {
            // Columns such as `Size` and `size` do not share a companion.
            let wanted: String = companion(name, holds_codes);
            let is_its_companion = |&other: &usize| file.names()[other] == wanted || loose[&loosely(name)].len() == 1;
            find(&wanted, file.names(), &loose).filter(is_its_companion)
        });
        if let Some(other) = codes.or(labels) {
            is_companion[other] = true;
        }
        let labels: Option<usize> = if codes.is_some() { Some(position) } else { labels };
        places.push((position, Place { codes: codes.unwrap_or(position), labels, is_complete: codes.is_some() }));
    }
    if !is_companion.contains(&true) {
        return file;
    }
    places.retain(|&(position, _)| !is_companion[position]);
    let (names, places) = places.into_iter().map(|(position, place)| (file.names()[position].clone(), place)).unzip();
    Box::new(Paired { file, title: title.to_owned(), marks: marks.to_vec(), names, places, books: OnceLock::new() })
}

impl Paired {
    /// Converts the indices of the wanted columns to their indices in the file.
    fn in_file(&self, wanted: &[Wanted]) -> Vec<Wanted> {
        wanted.iter().map(|&(column, reading)| (self.places[column].codes, reading)).collect()
    }

    fn book(&self, place: &Place, name: &str, codes: &Dictionary, labels: &Dictionary) -> Book {
        let mut entries = Entries::default();
        let mut seen: foldhash::HashSet<(u32, u32)> = foldhash::HashSet::default();
        let mut firsts: foldhash::HashMap<String, usize> = foldhash::HashMap::default();
        let is_mark = |text: &str| cells::is_missing_mark(text) || self.marks.iter().any(|mark| mark == text);
        let label_in = |row: usize| match cells::trimmed(labels.levels.get(labels.codes[row] as usize)) {
            // R writes NA in a column that is empty.
            "NA" if !place.is_complete && labels.levels.len() == 1 => "",
            label => label,
        };
        for row in (0..codes.codes.len()).filter(|&row| seen.insert((codes.codes[row], labels.codes[row]))) {
            let written = cells::clean(codes.levels.get(codes.codes[row] as usize));
            let code: String = if place.is_complete { cells::value_key(&written).into() } else { written.into() };
            let label: &str = label_in(row);
            let has_code = !cells::is_missing_mark(&code) || (code == "NA" && !place.is_complete);
            let first: usize = *firsts.entry(code.clone()).or_insert(row);
            let fault = if has_code && cells::clean(label) != cells::clean(label_in(first)) {
                let (one, other) = (cells::excerpt(label_in(first)), cells::excerpt(label));
                format!("the code {code} with \"{one}\" in {}, and with \"{other}\"", self.file.place(first))
            } else if place.is_complete && has_code && label.is_empty() && !is_mark(&code) {
                format!("the code {code} without a label")
            } else if place.is_complete && !has_code && !is_mark(label) {
                format!("\"{}\" without a code", cells::excerpt(label))
            } else {
                entries.extend((has_code && !label.is_empty()).then(|| (code, label.to_owned())));
                continue;
            };
            let message = format!("column `{name}` has {fault} in {} of {}", self.file.place(row), self.title);
            let help = format!("correct the cell, or remove the column {}", companion(name, place.is_complete));
            return Err(Diagnostic::new(Code::Ambiguous, message, help));
        }
        Ok(Some(Arc::new(if place.is_complete { Codebook::complete(entries) } else { Codebook::Partial(entries) })))
    }

    /// Reads the codebooks of all the paired columns in one pass.
    fn books(&self) -> Result<Vec<Book>> {
        let pairs = self.places.iter().filter_map(|place| Some([place.codes, place.labels?]));
        let wanted: Vec<Wanted> = pairs.flatten().map(|column| (column, Reading::Label)).collect();
        let mut found = self.file.read(&wanted, &Monitor::default())?.columns.into_iter().map(Found::into_texts);
        let mut books: Vec<Book> = Vec::new();
        for (place, name) in self.places.iter().zip(&self.names) {
            let pair = place.labels.and_then(|_| found.next().zip(found.next()));
            books.push(pair.map_or(Ok(None), |(codes, labels)| self.book(place, name, &codes, &labels)));
        }
        Ok(books)
    }
}

impl Reader for Paired {
    fn names(&self) -> &[String] {
        &self.names
    }

    fn read(&self, wanted: &[Wanted], monitor: &Monitor) -> Result<Batch> {
        self.file.read(&self.in_file(wanted), monitor)
    }

    fn read_some(&self, wanted: &[Wanted], rows: &[u32]) -> Result<Vec<Found>> {
        self.file.read_some(&self.in_file(wanted), rows)
    }

    fn header(&self) -> Option<&HeaderDetails> {
        self.file.header()
    }

    fn rows(&self) -> Option<usize> {
        self.file.rows()
    }

    fn description(&self, column: usize) -> Option<String> {
        self.file.description(self.places[column].codes)
    }

    fn codebook(&self, column: usize) -> Book {
        if self.places[column].labels.is_none() {
            return self.file.codebook(self.places[column].codes);
        }
        self.books.get_or_init(|| self.books()).as_ref().map_err(Diagnostic::clone)?[column].clone()
    }

    fn ranking(&self, column: usize) -> Result<Option<Vec<String>>> {
        self.file.ranking(self.places[column].codes)
    }

    fn origin(&self, column: usize, rows: &Arc<Vec<u32>>) -> Option<Origin> {
        let place: &Place = &self.places[column];
        self.file.origin(place.codes, rows).filter(|_| place.labels.is_none())
    }

    fn corrections(&self, column: usize) -> Corrections {
        self.file.corrections(self.places[column].codes)
    }

    fn notices(&self) -> Vec<Diagnostic> {
        self.file.notices()
    }

    fn fetch(&self, rows: &[u32]) -> Result<Vec<Cells>> {
        let all: Vec<Cells> = self.file.fetch(rows)?;
        Ok(self.places.iter().map(|place| all[place.codes].clone()).collect())
    }

    fn place(&self, row: usize) -> String {
        self.file.place(row)
    }
}
