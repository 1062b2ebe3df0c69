//! Parquet files, read column by column.

use std::fs::File;

use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::ColumnDescriptor;

use super::original::{Original, too_large};
use super::stored::{Values, widened};
use super::{damaged, guarded};
use crate::diagnostic::wording::join;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::frame::column::Reading;
use crate::frame::dates;
use crate::frame::options::ReadOptions;
use crate::frame::source::{Found, Reader};
use crate::frame::write::Cells;
use crate::limits;

const BATCH: usize = 1 << 16;

struct Parquet {
    original: Original,
    file: SerializedFileReader<File>,
    names: Vec<String>,
    /// The leaf of the schema behind each name.
    leaves: Vec<usize>,
    lists: Vec<String>,
    rows: usize,
    marks: Vec<String>,
}

pub fn open(original: Original, options: &ReadOptions) -> Result<Box<dyn Reader>> {
    let original: Original = original.unpacked()?;
    let file: SerializedFileReader<File> =
        SerializedFileReader::new(original.rewound()?).map_err(|error| damaged(&original.title, error))?;
    let groups = file.metadata().row_groups().iter();
    let rows: u64 = groups.clone().fold(0, |sum: u64, group| sum.saturating_add(group.num_rows() as u64));
    let bytes: u64 = groups
        .flat_map(|group| group.columns())
        .fold(0, |sum: u64, chunk| sum.saturating_add(chunk.uncompressed_size() as u64));
    // A run of equal values takes no room in the file, and eight bytes a row in memory.
    if bytes.max(rows.saturating_mul(4)) > original.unpacked_limit() || rows > limits::ROWS as u64 {
        return Err(too_large(&original.title, original.unpacked_limit()));
    }
    let columns = file.metadata().file_metadata().schema_descr().columns();
    let (leaves, lists): (Vec<usize>, Vec<usize>) =
        (0..columns.len()).partition(|&leaf| columns[leaf].max_rep_level() == 0);
    let [names, lists]: [Vec<String>; 2] =
        [&leaves, &lists].map(|leaves| leaves.iter().map(|&leaf| columns[leaf].path().string()).collect());
    Ok(Box::new(Parquet { original, file, names, leaves, lists, rows: rows as usize, marks: options.marks().to_vec() }))
}

fn whole(value: i64, unsigned: u64, column: &ColumnDescriptor, values: &mut Values) {
    use ConvertedType::{DATE, DECIMAL, TIMESTAMP_MICROS, TIMESTAMP_MILLIS, UINT_32, UINT_64};
    match (column.converted_type(), column.logical_type_ref()) {
        (_, Some(LogicalType::Timestamp(stamp))) if stamp.unit == TimeUnit::NANOS => {
            values.text(&dates::spell_unix(value.div_euclid(1000)))
        }
        (TIMESTAMP_MILLIS, _) => values.text(&dates::spell_unix(value.saturating_mul(1000))),
        (_, Some(LogicalType::Timestamp(stamp))) if stamp.unit == TimeUnit::MILLIS => {
            values.text(&dates::spell_unix(value.saturating_mul(1000)))
        }
        (TIMESTAMP_MICROS, _) | (_, Some(LogicalType::Timestamp(_))) => values.text(&dates::spell_unix(value)),
        (DATE, _) => values.text(&dates::spell_day(value)),
        (DECIMAL, _) => decimal(value.into(), column, values),
        (UINT_32 | UINT_64, _) => values.whole(unsigned.into()),
        _ => values.whole(value.into()),
    }
}

fn decimal(digits: i128, column: &ColumnDescriptor, values: &mut Values) {
    match column.type_scale() {
        0 => values.whole(digits),
        scale => values.number(format!("{digits}e-{scale}").parse().unwrap_or(f64::NAN)),
    }
}

fn bytes(bytes: &[u8], column: &ColumnDescriptor, values: &mut Values) {
    let is_binary: bool = matches!(column.logical_type_ref(), Some(LogicalType::Uuid | LogicalType::Float16));
    match (bytes, std::str::from_utf8(bytes)) {
        ([first, rest @ ..], _) if column.converted_type() == ConvertedType::DECIMAL && rest.len() < 16 => decimal(
            rest.iter().fold(i128::from(*first as i8), |digits, &byte| digits << 8 | i128::from(byte)),
            column,
            values,
        ),
        (_, Ok(text)) if !is_binary => values.text(text),
        _ => values.text(&bytes.iter().fold("0x".to_owned(), |text, byte| text + &format!("{byte:02x}"))),
    }
}

/// Decodes one chunk, and adds the rows for which `is_wanted` holds, in turn.
fn decode<T: DataType>(
    mut reader: ColumnReaderImpl<T>,
    column: &ColumnDescriptor,
    rows: usize,
    is_wanted: &mut impl FnMut() -> bool,
    values: &mut Values,
    add: impl Fn(&T::T, &mut Values),
) -> parquet::errors::Result<()> {
    let (mut levels, mut present, mut left): (Vec<i16>, Vec<T::T>, usize) = (Vec::new(), Vec::new(), rows);
    while left > 0 {
        levels.clear();
        present.clear();
        let count: usize = reader.read_records(left.min(BATCH), Some(&mut levels), None, &mut present)?.0;
        left = left
            .checked_sub(count)
            .filter(|_| count > 0)
            .ok_or_else(|| ParquetError::EOF("a column ends early".to_owned()))?;
        let mut present = present.iter();
        for row in 0..count {
            let value: Option<&T::T> = if levels.get(row).is_none_or(|&level| level == column.max_def_level()) {
                present.next()
            } else {
                None
            };
            match value {
                _ if !is_wanted() => {}
                Some(value) => add(value, values),
                None => values.missing(),
            }
        }
    }
    Ok(())
}

impl Parquet {
    /// A column's values in the given ascending rows, or in all.
    fn values(&self, column: usize, rows: Option<&[u32]>) -> Result<Values> {
        let (mut values, leaf, mut first): (Values, usize, usize) = (Values::default(), self.leaves[column], 0);
        let kind: &ColumnDescriptor = &self.file.metadata().file_metadata().schema_descr().columns()[leaf];
        for (group, count) in
            self.file.metadata().row_groups().iter().map(|group| group.num_rows() as usize).enumerate()
        {
            let mut rest: Option<&[u32]> =
                rows.map(|rows| &rows[rows.partition_point(|&row| (row as usize) < first)..]);
            let mut row: usize = first;
            first += count;
            if rest.is_some_and(|rest| rest.first().is_none_or(|&next| next as usize >= first)) {
                continue;
            }
            let wanted = &mut || {
                row += 1;
                rest.as_mut()
                    .is_none_or(|rest| rest.first() == Some(&(row as u32 - 1)) && rest.split_off_first().is_some())
            };
            let out: &mut Values = &mut values;
            let chunk = |reader: ColumnReader| match reader {
                ColumnReader::BoolColumnReader(reader) => {
                    decode(reader, kind, count, wanted, out, |flag, out| out.text(&flag.to_string()))
                }
                ColumnReader::Int32ColumnReader(reader) => decode(reader, kind, count, wanted, out, |&value, out| {
                    whole(value.into(), (value as u32).into(), kind, out)
                }),
                ColumnReader::Int64ColumnReader(reader) => {
                    decode(reader, kind, count, wanted, out, |&value, out| whole(value, value as u64, kind, out))
                }
                ColumnReader::Int96ColumnReader(reader) => decode(reader, kind, count, wanted, out, |moment, out| {
                    out.text(&dates::spell_unix(moment.to_micros()))
                }),
                ColumnReader::FloatColumnReader(reader) => {
                    decode(reader, kind, count, wanted, out, |&value, out| out.number(widened(value)))
                }
                ColumnReader::DoubleColumnReader(reader) => {
                    decode(reader, kind, count, wanted, out, |&value, out| out.number(value))
                }
                ColumnReader::ByteArrayColumnReader(reader) => {
                    decode(reader, kind, count, wanted, out, |value, out| bytes(value.data(), kind, out))
                }
                ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                    decode(reader, kind, count, wanted, out, |value, out| bytes(value.data(), kind, out))
                }
            };
            let read = || self.file.get_row_group(group)?.get_column_reader(leaf).and_then(chunk);
            guarded(&self.original.title, || read().map_err(|error| damaged(&self.original.title, error)))?;
        }
        self.original.require_unchanged().map(|()| values)
    }
}

impl Reader for Parquet {
    fn names(&self) -> &[String] {
        &self.names
    }

    fn read(&self, wanted: &[(usize, Reading)]) -> Result<(usize, Vec<Found>)> {
        Ok((
            self.rows,
            wanted
                .iter()
                .map(|&(column, reading)| Ok(self.values(column, None)?.found(reading, &self.marks)))
                .collect::<Result<_>>()?,
        ))
    }

    fn notices(&self) -> Vec<Diagnostic> {
        let message: String =
            format!("{} has columns of lists, which are not read or saved: {}", self.original.title, join(&self.lists));
        Vec::from_iter(
            (!self.lists.is_empty()).then(|| {
                Diagnostic::new(Code::Assumed, message, "join them to the sample by its ids, or by `frame_row`")
            }),
        )
    }

    fn fetch(&self, rows: &[u32]) -> Result<Vec<Cells>> {
        (0..self.names.len()).map(|column| Ok(self.values(column, Some(rows))?.cells(0..rows.len()))).collect()
    }
}
