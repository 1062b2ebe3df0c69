//! Writing Parquet.

use std::sync::Arc;

use arrow::array::{
    ArrayRef, BooleanArray, Float64Array, Int64Array, RecordBatch, StringViewArray, Time64MicrosecondArray,
    TimestampMicrosecondArray,
};
use arrow::datatypes::{FieldRef, Schema};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::{ArrowColumnChunk, ArrowWriterOptions, compute_leaves};
use parquet::basic::Compression;
use parquet::file::properties::{DEFAULT_MAX_ROW_GROUP_SIZE, WriterProperties};

use super::typed::{TimeKind, Typed, are_whole, days};
use super::{Encoded, Field, unwritable};
use crate::diagnostic::Result;
use crate::frame::texts::Texts;

fn present(value: &f64) -> Option<f64> {
    Some(*value).filter(|value| !value.is_nan())
}

pub fn reals(values: &[f64]) -> ArrayRef {
    Arc::new(Float64Array::from_iter(values.iter().map(present)))
}

pub fn integers(values: &[f64]) -> ArrayRef {
    Arc::new(Int64Array::from_iter(values.iter().map(|value| Some(present(value)? as i64))))
}

pub fn texts<T: AsRef<str>>(texts: impl Iterator<Item = T>) -> ArrayRef {
    Arc::new(StringViewArray::from_iter(texts.map(|text| Some(text).filter(|text| !text.as_ref().is_empty()))))
}

/// Returns a boolean array if every text is `true`, `false` or empty, as in a derived condition.
pub fn conditions(texts: &Texts) -> Option<ArrayRef> {
    let are_conditions = texts.bytes() > 0 && texts.iter().all(|text| matches!(text, "true" | "false" | ""));
    are_conditions.then(|| Arc::new(BooleanArray::from_iter(texts.iter().map(|text| text.parse::<bool>().ok()))) as _)
}

pub fn array(field: &Field<'_>) -> ArrayRef {
    match field.typed() {
        Typed::Numbers(values) if are_whole(&values, 1e15 - 1.0) => integers(&values),
        Typed::Numbers(values) => reals(&values),
        Typed::Flags(flags) => Arc::new(BooleanArray::from(flags)),
        Typed::Times(TimeKind::Date, times) => Arc::new(days(times)),
        Typed::Times(TimeKind::Moment, times) => Arc::new(TimestampMicrosecondArray::from(times)),
        Typed::Times(TimeKind::TimeOfDay, times) => Arc::new(Time64MicrosecondArray::from(times)),
        Typed::Texts => texts(field.cells.texts()),
    }
}

/// Without Arrow's own schema in the file, every reader takes the text for plain strings.
fn options() -> ArrowWriterOptions {
    ArrowWriterOptions::new()
        .with_properties(WriterProperties::builder().set_compression(Compression::SNAPPY).build())
        .with_skip_arrow_metadata(true)
}

/// Encodes one column of a row group. The library would start the encoders of all columns at once, and each takes some
/// 90 kB however few rows there are, so it is given a table of this column alone.
fn encoded_column(field: &FieldRef, values: &ArrayRef, group: usize) -> parquet::errors::Result<Vec<ArrowColumnChunk>> {
    let schema = Arc::new(Schema::new([field.clone()]));
    let (_, factory) =
        ArrowWriter::try_new_with_options(std::io::sink(), schema, options())?.into_serialized_writer()?;
    let mut chunks: Vec<ArrowColumnChunk> = Vec::new();
    for (mut writer, leaf) in factory.create_column_writers(group)?.into_iter().zip(compute_leaves(field, values)?) {
        writer.write(&leaf)?;
        chunks.push(writer.close()?);
    }
    Ok(chunks)
}

fn file(fields: &[Field<'_>]) -> parquet::errors::Result<Vec<u8>> {
    let table = RecordBatch::try_from_iter_with_nullable(fields.iter().map(|field| (&field.name, array(field), true)))?;
    let (mut file, _) =
        ArrowWriter::try_new_with_options(Vec::new(), table.schema(), options())?.into_serialized_writer()?;
    for (number, start) in (0..table.num_rows()).step_by(DEFAULT_MAX_ROW_GROUP_SIZE).enumerate() {
        let rows = DEFAULT_MAX_ROW_GROUP_SIZE.min(table.num_rows() - start);
        let mut group = file.next_row_group()?;
        for (field, values) in table.schema_ref().fields().iter().zip(table.columns()) {
            for chunk in encoded_column(field, &values.slice(start, rows), number)? {
                chunk.append_to_row_group(&mut group)?;
            }
        }
        group.close()?;
    }
    file.into_inner()
}

pub fn encode(fields: &[Field<'_>], title: &str) -> Result<Encoded> {
    let content: Vec<u8> = file(fields).map_err(|error| unwritable(title, &std::io::Error::other(error)))?;
    Ok(Encoded { content, notices: Vec::new() })
}
