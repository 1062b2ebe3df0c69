//! A workbook that is laid out for a reader. No cell is a formula.

use rust_xlsxwriter::{Format, FormatAlign, FormatBorder, Worksheet, XlsxError};

use super::workbook;
use crate::diagnostic::{Code, Diagnostic, Result};

/// The most characters that Excel allows in a sheet's name.
const NAME_LENGTH: usize = 31;
const LEAST_WIDTH: usize = 10;
const MOST_WIDTH: usize = 40;

pub struct Page {
    pub name: String,
    pub rows: Vec<Vec<Cell>>,
}

#[derive(Clone)]
pub enum Cell {
    /// A title or a note may run over the cells beside it.
    Title(String),
    Note(String),
    /// A heading, and whether it stands above figures.
    Heading(String, bool),
    Label(String),
    /// The symbol that replaces a missing or suppressed figure.
    Sign(&'static str),
    Figure {
        value: f64,
        decimals: usize,
        is_share: bool,
        mark: String,
    },
}

pub(super) fn number_format(decimals: usize, is_percent: bool) -> String {
    let fraction = if decimals == 0 { String::new() } else { format!(".{}", "0".repeat(decimals)) };
    format!("#,##0{fraction}{}", if is_percent { "%" } else { "" })
}

pub(super) fn too_large(title: &str, error: XlsxError) -> Diagnostic {
    Diagnostic::new(Code::Unwritable, format!("cannot write {title}: {error}"), "make the tables smaller")
}

impl Cell {
    /// Estimates how many characters the cell needs in its column.
    fn width(&self) -> usize {
        match self {
            Cell::Title(_) | Cell::Note(_) | Cell::Sign(_) => 0,
            Cell::Heading(text, _) | Cell::Label(text) => text.chars().count(),
            Cell::Figure { value, decimals, mark, .. } => {
                format!("{value:.0}").len() * 4 / 3 + decimals + mark.len() + 3
            }
        }
    }

    fn write(&self, page: &mut Worksheet, row: u32, column: u16) -> std::result::Result<(), XlsxError> {
        let right = || Format::new().set_align(FormatAlign::Right);
        let (text, format): (&str, Format) = match self {
            Cell::Title(text) => (text, Format::new().set_bold()),
            Cell::Note(text) => (text, Format::new().set_italic()),
            Cell::Heading(text, true) => (text, right().set_bold().set_border_bottom(FormatBorder::Thin)),
            Cell::Heading(text, false) => (text, Format::new().set_bold().set_border_bottom(FormatBorder::Thin)),
            Cell::Label(text) => (text, Format::new()),
            Cell::Sign(text) => (text, right()),
            Cell::Figure { value, decimals, is_share, mark } => {
                let mark = if mark.is_empty() { String::new() } else { format!("\" {mark}\"") };
                let format = number_format(*decimals, *is_share) + &mark;
                let format = Format::new().set_num_format(format);
                return page.write_number_with_format(row, column, *value, &format).map(drop);
            }
        };
        page.write_string_with_format(row, column, text, &format).map(drop)
    }
}

fn book(pages: &[Page]) -> std::result::Result<Vec<u8>, XlsxError> {
    let mut book = workbook::undated()?;
    for Page { name, rows } in pages {
        let allowed = |c: char| if "[]:*?/\\'".contains(c) || c.is_control() { ' ' } else { c };
        let name: String = name.chars().map(allowed).take(NAME_LENGTH).collect();
        let page: &mut Worksheet = book.add_worksheet().set_name(name.trim_end())?;
        let mut widths: Vec<usize> = Vec::new();
        for (cells, row) in rows.iter().zip(0..) {
            widths.resize(widths.len().max(cells.len()), LEAST_WIDTH);
            for ((cell, width), column) in cells.iter().zip(&mut widths).zip(0..) {
                cell.write(page, row, column)?;
                *width = (*width).max(cell.width() + 2);
            }
        }
        for (width, column) in widths.into_iter().zip(0..) {
            page.set_column_width(column, width.min(MOST_WIDTH) as f64)?;
        }
    }
    book.save_to_buffer()
}

pub fn encode_pages(pages: &[Page], title: &str) -> Result<Vec<u8>> {
    book(pages).map_err(|error| too_large(title, error))
}
