//! Writing an Excel workbook. A cell is a number or a text, and never a formula.

use rust_xlsxwriter::{DocProperties, ExcelDateTime, Format, Workbook, Worksheet, XlsxError};

use super::Sheet;

const ROWS: usize = 1_048_575;
const COLUMNS: usize = 16_384;

pub fn encode(sheet: &Sheet) -> Result<Vec<u8>, XlsxError> {
    if sheet.rows() > ROWS || sheet.columns.len() > COLUMNS {
        return Err(XlsxError::ParameterError(format!(
            "a sheet holds {ROWS} rows and {COLUMNS} columns, so save it as CSV or Parquet"
        )));
    }
    let mut book: Workbook = Workbook::new();
    // A fixed date, so that the same sample gives the same bytes.
    book.set_properties(&DocProperties::new().set_creation_datetime(&ExcelDateTime::from_ymd(2000, 1, 1)?));
    let (page, bold): (&mut Worksheet, Format) = (book.add_worksheet(), Format::new().set_bold());
    for ((name, cells), column) in sheet.columns.iter().zip(0..) {
        page.write_string_with_format(0, column, name, &bold)?;
        let numbers = cells.as_numbers();
        for row in 0..cells.len() {
            match numbers.as_ref().map(|numbers| numbers[row]) {
                Some(number) if number.is_nan() => continue,
                Some(number) => page.write_number(row as u32 + 1, column, number)?,
                None => page.write_string(row as u32 + 1, column, cells.text(row))?,
            };
        }
    }
    page.set_freeze_panes(1, 0)?.autofit();
    book.save_to_buffer()
}
