//! Writing delimited text: UTF-8, with LF line ends.

use super::Sheet;
use crate::frame::cells::FORMULA_STARTS;
use crate::frame::numeral::Numeral;

/// Also gives the number of cells that got an apostrophe, so that a spreadsheet shows them and does not run them.
pub fn encode(sheet: &Sheet, delimiter: u8, guards: bool) -> std::io::Result<(Vec<u8>, usize)> {
    let mut writer: csv::Writer<Vec<u8>> = csv::WriterBuilder::new().delimiter(delimiter).from_writer(Vec::new());
    let mut guarded: usize = 0;
    let mut write = |writer: &mut csv::Writer<Vec<u8>>, text: &str| {
        let start: &str = text.trim_start();
        if guards
            && start.starts_with(FORMULA_STARTS)
            && text.parse::<f64>().map_or(true, |value| !value.is_finite())
            && Numeral::parse(text).is_none()
        {
            guarded += 1;
            return writer.write_field(format!("'{start}"));
        }
        writer.write_field(text)
    };
    sheet.columns.keys().try_for_each(|name| write(&mut writer, name))?;
    writer.write_record(None::<&[u8]>)?;
    for row in 0..sheet.rows() {
        sheet.columns.values().try_for_each(|cells| write(&mut writer, &cells.text(row)))?;
        writer.write_record(None::<&[u8]>)?;
    }
    Ok((writer.into_inner().map_err(|error| error.into_error())?, guarded))
}
