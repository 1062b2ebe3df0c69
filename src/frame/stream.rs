//! Tables across the Arrow C stream interface, which no version of any library can change.

use std::sync::Arc;

use arrow::array::{ArrayRef, Float64Array, RecordBatch, RecordBatchIterator, RecordBatchReader, StringViewArray};
use arrow::datatypes::{Field, Schema};
use arrow::error::ArrowError;
use arrow::ffi_stream::{ArrowArrayStreamReader, FFI_ArrowArrayStream};

use super::Column;
use super::memory::{Frame, Held};
use super::read::{self, Chunks};
use super::write::{self, Sheet};
use crate::diagnostic::{self, Code, Diagnostic, Error};
use crate::limits;

/// The C struct `ArrowArrayStream`, and laid out as one: a pointer to either is a pointer to the other.
///
/// To take a stream from another library, have it write to a [`Default`] one, or swap that with its own. To hand one
/// over, give it a pointer to move from. A stream that is dropped is released.
#[derive(Debug)]
#[repr(transparent)]
pub struct ArrowStream(FFI_ArrowArrayStream);

impl Default for ArrowStream {
    /// One that has been released, and holds nothing.
    fn default() -> Self {
        Self(FFI_ArrowArrayStream::empty())
    }
}

fn refused(error: ArrowError) -> Diagnostic {
    let help = "pass a whole table, whose stream has not been read";
    Diagnostic::new(Code::Malformed, format!("the Arrow stream cannot be used: {error}"), help)
}

fn array(column: &Column) -> ArrayRef {
    match column {
        Column::Labels(labels) => Arc::new(StringViewArray::from_iter((0..column.len()).map(|row| labels.text(row)))),
        _ => {
            Arc::new(Float64Array::from_iter(column.numbers().iter().map(|&value| (!value.is_nan()).then_some(value))))
        }
    }
}

impl Frame {
    /// Takes a stream's batches without copying them. A column is converted when a plan uses it, as one of a Parquet
    /// file is. Columns of lists or records are left out, with a warning in each run.
    pub fn from_arrow(stream: ArrowStream) -> Result<Self, Error> {
        let reader = ArrowArrayStreamReader::try_new(stream.0).map_err(refused)?;
        let schema = reader.schema();
        let batches: Vec<RecordBatch> = reader.collect::<Result<_, _>>().map_err(refused)?;
        let mut frame = Self::new();
        for (position, field) in schema.fields().iter().enumerate() {
            if field.data_type().is_nested() {
                frame.lists.push(field.name().clone());
                continue;
            }
            let arrays = batches.iter().map(|batch| batch.column(position).clone()).collect();
            frame.names.push(field.name().clone());
            frame.columns.push(Held::Arrow(Chunks { kind: field.data_type().clone(), arrays }));
        }
        if frame.rows() > limits::ROWS { Err(read::too_many_rows().into()) } else { Ok(frame) }
    }

    /// This table as a stream of one batch. Text is in string views.
    pub fn to_arrow(&self) -> Result<ArrowStream, Error> {
        self.require_even()?;
        let mut fields: Vec<Field> = Vec::new();
        let mut arrays: Vec<ArrayRef> = Vec::new();
        for (name, column) in self.names.iter().zip(&self.columns) {
            let array = match column {
                Held::Column(column) => array(column),
                Held::Arrow(Chunks { kind, arrays }) if arrays.is_empty() => arrow::array::new_empty_array(kind),
                Held::Arrow(Chunks { arrays, .. }) => {
                    arrow::compute::concat(&arrays.iter().map(Arc::as_ref).collect::<Vec<_>>()).map_err(refused)?
                }
            };
            fields.push(Field::new(name, array.data_type().clone(), true));
            arrays.push(array);
        }
        let batch = RecordBatch::try_new(Arc::new(Schema::new(fields)), arrays).map_err(refused)?;
        let schema = batch.schema();
        Ok(ArrowStream(FFI_ArrowArrayStream::new(Box::new(RecordBatchIterator::new([Ok(batch)], schema)))))
    }

    /// `categories` are the columns that the plan uses as such.
    pub(crate) fn of_sheet(sheet: &Sheet, categories: &[&str], title: &str) -> diagnostic::Result<Self> {
        let mut frame = Self::new();
        for (name, array) in write::arrays(sheet, categories, title)? {
            frame.names.push(name);
            frame.columns.push(Held::Arrow(Chunks { kind: array.data_type().clone(), arrays: vec![array] }));
        }
        Ok(frame)
    }
}
