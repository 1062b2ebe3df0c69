//! Rows that have been fetched to be saved.

use std::borrow::Cow;
use std::sync::Arc;

use indexmap::IndexMap;

use crate::diagnostic::{Code, Diagnostic, list};
use crate::frame::codebook::{Codebook, companion, with_code};
use crate::frame::column::{Column, pick};
use crate::frame::held::Origin;
use crate::frame::numeral::open_mark;
use crate::frame::texts::Texts;
use crate::frame::{Scale, number_text, value_key};

/// What is known of the type of a column that is held as text.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// Nothing is known, so 10.10 may be an amount.
    Unknown,
    /// Like `Unknown`, in a file with decimal commas.
    Commas,
    /// The column has numbers like 1,234, and its file does not settle whether the mark stands before decimals.
    Undecided,
    /// The spelling of the values matters: 10.10 is not 10.1.
    Category,
    /// The file stores the column as text.
    Text,
    Flag,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Cells {
    /// NaN is an empty cell.
    Numbers(Vec<f64>),
    Texts(Texts, Kind),
    /// Codes, and what they stand for.
    Labelled(Box<Cells>, Arc<Codebook>),
}

impl Cells {
    /// The rows whose value, or its label, is one of the `marks`.
    pub fn marked(&self, marks: &[String]) -> Vec<usize> {
        let keys: Vec<Cow<'_, str>> = marks.iter().map(|mark| value_key(mark)).collect();
        let named: Vec<String> = if let Cells::Labelled(_, book) = self { book.codes_named(marks) } else { Vec::new() };
        let is_marked = |&row: &usize| {
            let code = self.codes().text(row);
            let code = value_key(code.trim());
            keys.contains(&code) || named.iter().any(|mark| *mark == code)
        };
        (0..self.len()).filter(is_marked).collect()
    }

    pub fn len(&self) -> usize {
        match self {
            Cells::Numbers(values) => values.len(),
            Cells::Texts(texts, _) => texts.len(),
            Cells::Labelled(codes, _) => codes.len(),
        }
    }

    pub fn text(&self, row: usize) -> Cow<'_, str> {
        match self {
            Cells::Numbers(values) => number_text(values[row]).into(),
            Cells::Texts(texts, _) => texts.get(row).into(),
            Cells::Labelled(codes, book) if book.is_partial() => codes.text(row),
            Cells::Labelled(codes, book) => book.label(codes.text(row).trim()).unwrap_or_else(|| codes.text(row)),
        }
    }

    pub fn texts(&self) -> impl Iterator<Item = Cow<'_, str>> + Clone {
        (0..self.len()).map(|row| self.text(row))
    }

    /// Whether the column has codes that mean the same in every file.
    pub fn is_coded(&self) -> bool {
        matches!(self, Cells::Labelled(_, book) if !book.is_clock())
    }

    /// A cell for a message, with its code if it has one.
    pub fn described(&self, row: usize) -> String {
        let (text, code) = (self.text(row), self.codes().text(row));
        if self.is_coded() && text != code { with_code(&text, &code) } else { text.into_owned() }
    }

    /// Returns the codes of a labelled column, and any other column as it is.
    pub fn codes(&self) -> &Cells {
        if let Cells::Labelled(codes, _) = self { codes } else { self }
    }

    pub fn adds_nothing_to(&self, other: &Cells) -> bool {
        let is_same = |cells: &Cells, other: &Cells, row: usize| {
            cells.text(row).is_empty() || value_key(cells.text(row).trim()) == value_key(other.text(row).trim())
        };
        let are_labelled = self.is_coded() && other.is_coded();
        (0..self.len()).all(|row| is_same(self.codes(), other.codes(), row))
            || (!are_labelled && (0..self.len()).all(|row| is_same(self, other, row)))
    }

    /// The cells at `places`; a place past the end is empty.
    pub fn take(&self, places: &[u32]) -> Cells {
        match self {
            Cells::Numbers(values) => Cells::Numbers(pick(values, places, f64::NAN)),
            Cells::Texts(texts, kind) => Cells::Texts(places.iter().map(|&at| texts.get(at as usize)).collect(), *kind),
            Cells::Labelled(codes, book) => Cells::Labelled(Box::new(codes.take(places)), book.clone()),
        }
    }

    /// Appends the rows of `later`. Codes keep their labels if both columns have the same codebook.
    pub fn followed_by(&self, later: Cells) -> Cells {
        match (self, &later) {
            (Cells::Labelled(codes, book), Cells::Labelled(more, same)) if book == same => {
                Cells::Labelled(Box::new(codes.followed_by(Cells::clone(more))), book.clone())
            }
            _ => Cells::stacked(&[self.clone(), later]),
        }
    }

    /// The rows of several files' columns, none of them labelled, one below the other.
    pub fn stacked(pieces: &[Cells]) -> Cells {
        let mut numbers: Vec<f64> = Vec::new();
        let mut kinds: Vec<Kind> = Vec::new();
        for piece in pieces {
            match piece {
                Cells::Numbers(values) => numbers.extend(values),
                Cells::Texts(texts, kind) if texts.bytes() > 0 => kinds.push(*kind),
                Cells::Texts(texts, _) => numbers.resize(numbers.len() + texts.len(), f64::NAN),
                Cells::Labelled(..) => kinds.push(Kind::Category),
            }
        }
        kinds.dedup();
        let kind = match kinds[..] {
            [] => return Cells::Numbers(numbers),
            _ if kinds.contains(&Kind::Undecided) => Kind::Undecided,
            [only] if numbers.iter().all(|value| value.is_nan()) => only,
            _ => Kind::Category,
        };
        Cells::Texts(pieces.iter().flat_map(Cells::texts).collect(), kind)
    }

    /// The column that goes beside a labelled one in a format without labels, so that neither codes nor labels are lost.
    pub(super) fn companion(&self, name: &str) -> Option<(String, Cells)> {
        let Cells::Labelled(codes, book) = self else { return None };
        let labels = codes.texts().map(|code| book.label(code.trim()).unwrap_or_default());
        match **book {
            Codebook::Scaled(Scale::Clock(_)) => None,
            Codebook::Complete(_) | Codebook::Scaled(_) => Some((companion(name, true), Cells::clone(codes))),
            Codebook::Partial(_) => Some((companion(name, false), Cells::Texts(labels.collect(), Kind::Text))),
        }
    }
}

impl From<Column> for Cells {
    fn from(column: Column) -> Self {
        if let Column::Labels(labels) = &column
            && let Some(coding) = &labels.coding
        {
            let codes = labels.codes.iter().map(|&level| coding.codes.get(level as usize).map_or("", String::as_str));
            return Cells::Labelled(Box::new(Cells::Texts(codes.collect(), Kind::Category)), coding.book.clone());
        }
        match column {
            Column::Numbers(values) => Cells::Numbers(values),
            _ => Cells::Texts((0..column.len()).map(|row| column.text(row)).collect(), Kind::Category),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Generated {
    Counts,
    Other,
}

#[derive(Clone, Debug, Default)]
pub struct Sheet {
    pub columns: IndexMap<String, Cells>,
    /// The columns that had to give up their name, with their new one.
    pub renamed: Vec<(String, String)>,
    /// The columns that samplan has made.
    pub(super) generated: IndexMap<String, Generated>,
    /// The origins of the columns that come from tables in memory.
    pub origins: foldhash::HashMap<String, Origin>,
    /// For some of the columns, the values that the plan has declared missing.
    pub marks: IndexMap<String, Vec<String>>,
    /// For some of the columns, the label that their file gives to the variable.
    pub descriptions: foldhash::HashMap<String, String>,
    /// For each row of the sheet, its row in the table that it was fetched from, if any.
    pub fetched: Vec<u32>,
    /// Each row's east and north, for a file that is a map.
    pub places: Vec<[f64; 2]>,
}

impl Sheet {
    /// Adds a column. An earlier column of the same name with other values stays in place as `frame_NAME`.
    pub fn push(&mut self, name: &str, cells: Cells) {
        let origin: Option<Origin> = self.origins.remove(name);
        let description: Option<String> = self.descriptions.remove(name);
        let marks: Option<Vec<String>> = self.marks.swap_remove(name);
        if self.columns.get(name).is_some_and(|earlier| earlier.adds_nothing_to(&cells)) {
            self.columns.shift_remove(name);
        }
        if let Some(index) = self.columns.get_index_of(name) {
            let mut free = format!("frame_{name}");
            while self.columns.replace_index(index, free.clone()).is_err() {
                free.push('_');
            }
            self.origins.extend(origin.map(|origin| (free.clone(), origin)));
            self.descriptions.extend(description.map(|text| (free.clone(), text)));
            self.marks.extend(marks.map(|marks| (free.clone(), marks)));
            self.renamed.push((name.to_owned(), free));
        }
        self.columns.insert(name.to_owned(), cells);
    }

    pub fn numbers(&mut self, name: &str, values: impl IntoIterator<Item = f64>) {
        self.push(name, Cells::Numbers(values.into_iter().collect()));
        self.generated.insert(name.to_owned(), Generated::Other);
    }

    pub fn counts(&mut self, name: &str, values: impl IntoIterator<Item = Option<usize>>) {
        self.numbers(name, values.into_iter().map(|count| count.map_or(f64::NAN, |count| count as f64)));
        self.generated.insert(name.to_owned(), Generated::Counts);
    }

    pub fn texts<T: AsRef<str>>(&mut self, name: &str, texts: impl IntoIterator<Item = T>) {
        self.push(name, Cells::Texts(texts.into_iter().collect(), Kind::Category));
        self.generated.insert(name.to_owned(), Generated::Other);
    }

    /// A warning for the columns that are saved as text because their decimal mark is not known.
    pub fn undecided_numbers(&self) -> Option<Diagnostic> {
        let mut examples: Vec<String> = Vec::new();
        for (name, cells) in &self.columns {
            if let Cells::Texts(texts, Kind::Undecided) = cells
                && let Some(text) = texts.iter().find(|text| open_mark(text).is_some())
            {
                examples.push(format!("\"{text}\" in `{name}`"));
            }
        }
        let message = format!(
            "these numbers are saved as text, exactly as written, since their point or comma may mark decimals or thousands: {}",
            list(&examples)
        );
        let help = "add `decimal=\".\"` or `decimal=\",\"` after the path of the file that they are read from";
        (!examples.is_empty()).then(|| Diagnostic::new(Code::Assumed, message, help))
    }

    pub fn rows(&self) -> usize {
        self.columns.first().map_or(0, |(_, cells)| cells.len())
    }
}
