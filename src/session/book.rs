//! The file of `save tables`.

use crate::diagnostic::Result;
use crate::frame::Sheet;
use crate::frame::write::{Encoded, Format, encode_book, encode_pages};
use crate::ir::{Book, BookFormat};
use crate::outcome::{Outcome, Table};
use crate::report::{pages, printed};
use crate::steps::estimate_sheet;

/// A row for each cell, as `save estimates` has them, after the title of its table.
fn cell_sheet(tables: &[Table]) -> Sheet {
    let mut sheet: Sheet = estimate_sheet(tables.iter().flat_map(|table| &table.cells));
    sheet.texts("table", tables.iter().flat_map(|table| table.cells.iter().map(|_| &table.title)));
    sheet.columns.move_index(sheet.columns.len() - 1, 0);
    sheet
}

pub fn encode_tables(outcome: &Outcome, Book { format, steps }: Book, title: &str) -> Result<Encoded> {
    let mut statements =
        outcome.tables.iter().map(|it| it.statement).chain(outcome.models.iter().map(|it| it.statement));
    let content: Vec<u8> = match format {
        BookFormat::Xlsx if statements.any(|step| step < steps) => encode_book(&outcome.book_before(steps), title)?,
        BookFormat::Xlsx => encode_pages(&pages(&outcome.estimates, steps), title)?,
        BookFormat::Html => printed::to_page(&outcome.book_before(steps)).into_bytes(),
        BookFormat::Markdown => printed::to_markdown(&outcome.book_before(steps)).into_bytes(),
        BookFormat::Csv => {
            return Format::Delimited { delimiter: b',', guards: true }.encode(
                &cell_sheet(&outcome.tables_before(steps)),
                &[],
                title,
            );
        }
    };
    Ok(Encoded { content, notices: Vec::new() })
}
