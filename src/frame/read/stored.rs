//! Typed columns of a file that is decoded whole, once a row of it is needed.

use std::sync::{Arc, OnceLock};

use super::guarded;
use crate::diagnostic::{Diagnostic, Result};
use crate::frame::column::{Column, Misread, Reading};
use crate::frame::numerals::{Custom, Numerals};
use crate::frame::source::{Found, Reader};
use crate::frame::texts::{Dictionary, Texts};
use crate::frame::write::Cells;
use crate::frame::{cells, number_text};
use crate::limits;

/// A column whose cells are numbers or texts, or numbers that each have a label.
#[derive(Clone, Default)]
pub struct Values {
    numbers: Vec<f64>,
    /// As far as the last row that has one.
    texts: Texts,
    is_labelled: bool,
}

impl Values {
    pub fn len(&self) -> usize {
        self.numbers.len()
    }

    pub fn number(&mut self, value: f64) {
        if value.is_infinite() { self.text(&value.to_string()) } else { self.numbers.push(value) }
    }

    /// One that a float cannot hold keeps its digits as text.
    pub fn whole(&mut self, value: i128) {
        if value.unsigned_abs() < 1_000_000_000_000_000 {
            self.number(value as f64)
        } else {
            self.text(&value.to_string())
        }
    }

    pub fn missing(&mut self) {
        self.numbers.push(f64::NAN);
    }

    pub fn text(&mut self, text: &str) {
        if !text.is_empty() {
            (self.texts.len()..self.len()).for_each(|_| self.texts.push(""));
            self.texts.push(text);
        }
        self.missing();
    }

    /// Labels count only if every value has one; otherwise they mark special values of a measurement.
    pub fn label<'a>(&mut self, label: impl Fn(f64) -> Option<&'a str>) {
        let labels = self
            .numbers
            .iter()
            .map(|&value| if value.is_nan() { Some("") } else { label(value).filter(|label| !label.is_empty()) });
        if let Some(texts) = labels.collect::<Option<Texts>>().filter(|_| self.texts.len() == 0) {
            (self.texts, self.is_labelled) = (texts, true);
        }
    }

    fn written(&self, row: usize) -> std::borrow::Cow<'_, str> {
        match self.texts.get(row) {
            "" => number_text(self.numbers.get(row).copied().unwrap_or(f64::NAN)).into(),
            text => text.into(),
        }
    }

    pub fn found(&self, reading: Reading, marks: &[String]) -> Found {
        let is_numeric: bool =
            self.texts.len() == 0 || (self.is_labelled && matches!(reading, Reading::Number | Reading::Flag));
        if is_numeric && marks.is_empty() {
            return Found::Column(Arc::new(Column::Numbers(self.numbers.clone())));
        }
        if is_numeric || (!self.is_labelled && matches!(reading, Reading::Number | Reading::Any)) {
            // A number that the file stores as one is not open to another reading of its decimal mark.
            let mut numerals: Box<Numerals> = Box::default();
            let mut add = |(row, &value): (usize, &f64)| {
                if value.is_nan() {
                    numerals.push(cells::trimmed(self.texts.get(row)).as_bytes(), marks)
                } else {
                    numerals.values.push(value);
                    true
                }
            };
            match self.numbers.iter().enumerate().position(|cell| !add(cell)) {
                None if reading != Reading::Any
                    || !(numerals.has_codes || numerals.values.iter().all(|value| value.is_nan())) =>
                {
                    return Found::Numerals(numerals);
                }
                Some(row) if reading == Reading::Number && cells::flag(self.texts.get(row)).is_none() => {
                    return Found::Misread(Misread { row, text: self.texts.get(row).to_owned() });
                }
                _ => {}
            }
        }
        Found::Texts(Dictionary::of((0..self.len()).map(|row| self.written(row))))
    }

    pub fn cells(&self, rows: impl Iterator<Item = usize>) -> Cells {
        if self.texts.len() == 0 {
            return Cells::Numbers(rows.map(|row| self.numbers.get(row).copied().unwrap_or(f64::NAN)).collect());
        }
        Cells::Texts(rows.map(|row| self.written(row)).collect())
    }
}

/// The number that was meant: 1.1 in single precision is not 1.1 in double. A whole number is exact as it is.
pub fn widened(value: f32) -> f64 {
    if value.fract() == 0.0 { value.into() } else { value.to_string().parse().unwrap_or(f64::NAN) }
}

pub fn check_size(rows: usize, columns: usize) -> Result<()> {
    if rows.saturating_mul(columns) > limits::STORED_CELLS {
        return Err(limits::exceeded(
            "the number of cells",
            limits::STORED_CELLS,
            "save the table as CSV or Parquet, which are read column by column",
        ));
    }
    Ok(())
}

#[derive(Default)]
pub struct Content {
    pub columns: Vec<Values>,
    /// For a sheet, the number that it shows beside each row.
    pub lines: Vec<u32>,
}

pub struct Stored {
    notices: Vec<Diagnostic>,
    is_hand_made: bool,
    title: String,
    names: Vec<String>,
    marks: Vec<String>,
    decode: Box<dyn Fn() -> Result<Content> + Send + Sync>,
    content: OnceLock<Result<Content>>,
}

impl Stored {
    pub fn new(
        title: &str,
        names: Vec<String>,
        marks: &[String],
        decode: impl Fn() -> Result<Content> + Send + Sync + 'static,
    ) -> Self {
        Self {
            notices: Vec::new(),
            is_hand_made: false,
            title: title.to_owned(),
            names,
            marks: marks.to_vec(),
            decode: Box::new(decode),
            content: OnceLock::new(),
        }
    }

    pub fn hand_made(self, notices: Vec<Diagnostic>) -> Self {
        Self { notices, is_hand_made: true, ..self }
    }

    fn content(&self) -> Result<&Content> {
        let whole = |content: Content| {
            let is_whole: bool = content.columns.len() == self.names.len()
                && content.columns.windows(2).all(|pair| pair[0].len() == pair[1].len());
            if is_whole { Ok(content) } else { Err(super::damaged(&self.title, "its columns do not match its header")) }
        };
        self.content
            .get_or_init(|| guarded(&self.title, &self.decode).and_then(whole))
            .as_ref()
            .map_err(Diagnostic::clone)
    }
}

impl Reader for Stored {
    fn names(&self) -> &[String] {
        &self.names
    }

    fn read(&self, wanted: &[(usize, Reading)]) -> Result<(usize, Vec<Found>)> {
        let columns: &[Values] = &self.content()?.columns;
        Ok((
            columns.first().map_or(0, Values::len),
            wanted.iter().map(|&(column, reading)| columns[column].found(reading, &self.marks)).collect(),
        ))
    }

    fn notices(&self) -> Vec<Diagnostic> {
        self.notices.clone()
    }

    /// A number that a sheet holds as text was typed in some locale, and says as little of it as text between tabs does.
    fn custom(&self) -> Custom {
        Custom { delimiter: self.is_hand_made.then_some(b'\t'), elsewhere: None }
    }

    fn is_hand_made(&self) -> bool {
        self.is_hand_made
    }

    fn fetch(&self, rows: &[u32]) -> Result<Vec<Cells>> {
        Ok(self.content()?.columns.iter().map(|column| column.cells(rows.iter().map(|&row| row as usize))).collect())
    }

    fn place(&self, row: usize) -> String {
        let line: Option<&u32> = self.content().ok().and_then(|content| content.lines.get(row));
        format!("row {}{}", row + 1, line.map(|line| format!(" (row {line} of the sheet)")).unwrap_or_default())
    }
}
