//! Writing Parquet.

use std::sync::Arc;

use arrow::array::{
    ArrayRef, BooleanArray, Date32Array, Float64Array, Int64Array, RecordBatch, StringViewArray,
    Time64MicrosecondArray, TimestampMicrosecondArray,
};
use arrow::datatypes::Date32Type;
use chrono::NaiveTime;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::ArrowWriterOptions;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;

use super::typed::{Typed, are_whole};
use super::{Encoded, Field, unwritable};
use crate::diagnostic::Result;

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

pub fn array(field: &Field<'_>) -> ArrayRef {
    match field.typed() {
        Typed::Numbers(values) if are_whole(&values, 1e15 - 1.0) => integers(&values),
        Typed::Numbers(values) => reals(&values),
        Typed::Flags(flags) => Arc::new(BooleanArray::from(flags)),
        Typed::Dates(dates) => {
            Arc::new(Date32Array::from_iter(dates.into_iter().map(|date| date.map(Date32Type::from_naive_date))))
        }
        Typed::Moments(moments) => Arc::new(TimestampMicrosecondArray::from_iter(
            moments.into_iter().map(|moment| Some(moment?.and_utc().timestamp_micros())),
        )),
        Typed::Times(times) => Arc::new(Time64MicrosecondArray::from_iter(
            times.into_iter().map(|time| (time? - NaiveTime::MIN).num_microseconds()),
        )),
        Typed::Texts => texts((0..field.cells.len()).map(|row| field.cells.text(row))),
    }
}

fn file(fields: &[Field<'_>]) -> parquet::errors::Result<Vec<u8>> {
    let batch = RecordBatch::try_from_iter_with_nullable(fields.iter().map(|field| (&field.name, array(field), true)))?;
    // Without Arrow's own schema, every reader takes the text for plain strings.
    let options = ArrowWriterOptions::new()
        .with_properties(WriterProperties::builder().set_compression(Compression::SNAPPY).build())
        .with_skip_arrow_metadata(true);
    let mut writer = ArrowWriter::try_new_with_options(Vec::new(), batch.schema(), options)?;
    writer.write(&batch)?;
    writer.into_inner()
}

pub fn encode(fields: &[Field<'_>], title: &str) -> Result<Encoded> {
    let content: Vec<u8> = file(fields).map_err(|error| unwritable(title, &std::io::Error::other(error)))?;
    Ok(Encoded { content, notices: Vec::new() })
}
