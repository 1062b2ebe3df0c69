//! SAS data sets. Their value labels are in a separate catalogue, which is not read.

use sas7bdat::{Dataset, OwnedCellValue, OwnedRow};

use super::damaged;
use super::original::Original;
use super::stata::EPOCH_DAYS;
use super::stored::{Content, Stored, Values, check_size};
use crate::diagnostic::Result;
use crate::frame::dates;
use crate::frame::options::ReadOptions;
use crate::frame::source::Reader;

pub fn open(original: Original, options: &ReadOptions) -> Result<Box<dyn Reader>> {
    let original: Original = original.unpacked()?;
    let data: Dataset = Dataset::from_reader(original.rewound()?).map_err(|error| damaged(&original.title, error))?;
    let (title, names): (String, Vec<String>) =
        (original.title.clone(), data.columns().iter().map(|column| column.name.clone()).collect());
    Ok(Box::new(Stored::new(&original.title, names, options.marks(), move || content(&data, &title))))
}

fn content(data: &Dataset, title: &str) -> Result<Content> {
    let stated: usize = data.metadata().row_count as usize;
    check_size(stated, data.columns().len())?;
    let rows: Vec<OwnedRow> = data.collect_rows().map_err(|error| damaged(title, error))?;
    let mut columns: Vec<Values> = vec![Values::default(); data.columns().len()];
    for row in rows {
        for (cell, values) in row.cells.into_iter().zip(&mut columns) {
            match cell {
                OwnedCellValue::Null => values.missing(),
                OwnedCellValue::Int32(value) => values.whole(value.into()),
                OwnedCellValue::Int64(value) => values.whole(value.into()),
                OwnedCellValue::Float64(value) => values.number(value),
                OwnedCellValue::String(text) => values.text(&text),
                OwnedCellValue::Bytes(bytes) => values.text(&String::from_utf8_lossy(&bytes)),
                OwnedCellValue::Date(date) => {
                    values.text(&dates::spell_day(i64::from(date.days_since_sas_epoch) - EPOCH_DAYS))
                }
                OwnedCellValue::DateTime(moment) => values.text(&dates::spell_unix(
                    moment.seconds_since_sas_epoch.saturating_sub(EPOCH_DAYS * 86_400).saturating_mul(1_000_000),
                )),
                OwnedCellValue::Time(time) => values.whole(time.seconds_since_midnight.into()),
            }
        }
    }
    Ok(Content { columns, ..Content::default() })
}
