//! Writing delimited text: UTF-8, with a decimal point and LF line ends.

use super::Sheet;

pub fn encode(sheet: &Sheet, delimiter: u8) -> std::io::Result<Vec<u8>> {
    let mut writer: csv::Writer<Vec<u8>> = csv::WriterBuilder::new().delimiter(delimiter).from_writer(Vec::new());
    writer.write_record(sheet.columns.keys())?;
    for row in 0..sheet.rows() {
        for cells in sheet.columns.values() {
            writer.write_field(cells.text(row).as_bytes())?;
        }
        writer.write_record(None::<&[u8]>)?;
    }
    writer.into_inner().map_err(|error| error.into_error())
}
