//! Writing Parquet, with columns of whole numbers, other numbers and text.

use std::borrow::Cow;
use std::sync::Arc;

use parquet::basic::{Compression, LogicalType, Repetition, Type as Physical};
use parquet::data_type::{ByteArray, ByteArrayType, DataType, DoubleType, Int64Type};
use parquet::errors::Result;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::schema::types::Type;

use super::Sheet;

fn write<T: DataType>(
    writer: &mut SerializedColumnWriter<'_>,
    cells: impl Iterator<Item = Option<T::T>>,
) -> Result<usize> {
    let mut levels: Vec<i16> = Vec::new();
    let present: Vec<T::T> = cells.inspect(|cell| levels.push(cell.is_some().into())).flatten().collect();
    writer.typed::<T>().write_batch(&present, Some(&levels), None)
}

pub fn encode(sheet: &Sheet) -> Result<Vec<u8>> {
    let numbers: Vec<Option<Cow<'_, [f64]>>> = sheet.columns.values().map(super::Cells::as_numbers).collect();
    let is_whole =
        |values: &[f64]| values.iter().all(|value| value.is_nan() || (value.fract() == 0.0 && value.abs() < 1e15));
    let field = |(name, numbers): (&String, &Option<Cow<'_, [f64]>>)| {
        let builder = match numbers {
            Some(values) => {
                Type::primitive_type_builder(name, if is_whole(values) { Physical::INT64 } else { Physical::DOUBLE })
            }
            None => {
                Type::primitive_type_builder(name, Physical::BYTE_ARRAY).with_logical_type(Some(LogicalType::String))
            }
        };
        builder.with_repetition(Repetition::OPTIONAL).build().map(Arc::new)
    };
    let schema: Type = Type::group_type_builder("schema")
        .with_fields(sheet.columns.keys().zip(&numbers).map(field).collect::<Result<_>>()?)
        .build()?;
    let properties: WriterProperties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
    let mut file: SerializedFileWriter<Vec<u8>> =
        SerializedFileWriter::new(Vec::new(), Arc::new(schema), Arc::new(properties))?;
    let mut group = file.next_row_group()?;
    for (cells, numbers) in sheet.columns.values().zip(&numbers) {
        let Some(mut writer) = group.next_column()? else { break };
        let present = |value: &f64| Some(*value).filter(|value| !value.is_nan());
        let text =
            |row: usize| Some(cells.text(row)).filter(|text| !text.is_empty()).map(|text| ByteArray::from(&*text));
        match numbers {
            Some(values) if is_whole(values) => {
                write::<Int64Type>(&mut writer, values.iter().map(|value| present(value).map(|value| value as i64)))
            }
            Some(values) => write::<DoubleType>(&mut writer, values.iter().map(present)),
            None => write::<ByteArrayType>(&mut writer, (0..cells.len()).map(text)),
        }?;
        writer.close()?;
    }
    group.close()?;
    file.into_inner()
}
