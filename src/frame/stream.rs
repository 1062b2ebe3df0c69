//! Tables across the Arrow C stream interface, which no version of any library can change.

use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch, RecordBatchIterator, RecordBatchReader};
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

/// A frame's columns from Arrow come first and are cut alike, and the others are cut to fit them.
fn chunks(column: &Held, lengths: &[usize]) -> Chunks {
    let mut rest: ArrayRef = match column {
        Held::Arrow(chunks) => return chunks.clone(),
        Held::Column(column) => match &**column {
            Column::Labels(labels) => write::texts((0..column.len()).map(|row| labels.text(row).unwrap_or(""))),
            numbers => write::reals(numbers.numbers()),
        },
    };
    let mut arrays: Vec<ArrayRef> = Vec::new();
    for &length in lengths {
        arrays.push(rest.slice(0, length));
        rest = rest.slice(length, rest.len() - length);
    }
    Chunks { kind: rest.data_type().clone(), arrays }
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

    /// This table as a stream. Columns that came from Arrow keep their batches, and other text is in string views.
    pub fn to_arrow(&self) -> Result<ArrowStream, Error> {
        self.require_even("the table")?;
        let mut lengths: Vec<usize> = vec![self.rows()];
        if let Some(Held::Arrow(chunks)) = self.columns.first() {
            lengths = chunks.arrays.iter().map(|array| array.len()).collect();
        }
        let columns: Vec<Chunks> = self.columns.iter().map(|column| chunks(column, &lengths)).collect();
        let fields = self.names.iter().zip(&columns).map(|(name, column)| Field::new(name, column.kind.clone(), true));
        let schema = Arc::new(Schema::new(fields.collect::<Vec<Field>>()));
        let mut batches: Vec<Result<RecordBatch, ArrowError>> = Vec::new();
        for place in (0..lengths.len()).filter(|_| !columns.is_empty()) {
            let arrays = columns.iter().map(|column| column.arrays[place].clone()).collect();
            batches.push(RecordBatch::try_new(schema.clone(), arrays));
        }
        Ok(ArrowStream(FFI_ArrowArrayStream::new(Box::new(RecordBatchIterator::new(batches, schema)))))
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
