//! Speaking of the column that is being read.

use std::cell::{Cell, RefCell};

use super::cells;
use super::column::{Misread, Reading};
use super::numerals::Custom;
use super::options::ReadOptions;
use crate::correction::{Correction, Corrections};
use crate::diagnostic::{Code, Diagnostic};
use crate::syntax::{quote_name, quote_text};

pub struct Site<'a> {
    pub name: &'a str,
    pub options: &'a ReadOptions,
    pub custom: Custom,
    pub place: &'a dyn Fn(usize) -> String,
    pub notices: &'a RefCell<Vec<Diagnostic>>,
    pub corrections: &'a Cell<Corrections>,
}

impl Site<'_> {
    pub fn cell(&self, cell: &Misread) -> String {
        format!("\"{}\" in {}", cells::excerpt(&cell.text), (self.place)(cell.row))
    }

    pub fn has(&self, cell: &Misread) -> String {
        format!("column `{}` has {}", self.name, self.cell(cell))
    }

    pub fn warn(&self, code: Code, message: String, help: &str) {
        self.notices.borrow_mut().push(Diagnostic::new(code, message, help));
    }

    pub fn corrected(&self, correction: Correction, has_acted: bool) {
        self.corrections.set(self.corrections.get().union(Corrections::when(correction, has_acted)));
    }

    pub fn misread(&self, cell: &Misread, reading: Reading) -> Diagnostic {
        let text: String = cells::excerpt(&cell.text);
        if reading == Reading::Flag {
            let help: String = match cells::number(&text) {
                Some(_) => format!("write a comparison, such as `{} == {text}`", quote_name(self.name)),
                None => format!("write a comparison, such as `{} == {}`", quote_name(self.name), quote_text(&text)),
            };
            return Diagnostic::new(Code::Type, format!("{}, which is neither true nor false", self.has(cell)), help);
        }
        let help: String = if super::dates::looks_like_date(&text) {
            "compare a date with one in quotes, such as \"2024-01-31\"".to_owned()
        } else {
            format!(
                "correct the cell, or add `missing={}` after the path if it marks a missing value",
                quote_text(&text)
            )
        };
        Diagnostic::new(Code::NotANumber, format!("{}, which is not a number", self.has(cell)), help)
    }
}
