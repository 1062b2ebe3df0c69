//! Between the library's streams and Arrow's batches.

use arrow::array::{RecordBatch, RecordBatchIterator, RecordBatchReader};
use arrow::compute::concat_batches;
use arrow::ffi_stream::{ArrowArrayStreamReader, FFI_ArrowArrayStream};
use samplan::{ArrowStream, Frame};

/// The library names no type of Arrow's, so that it is bound to no version of it.
#[allow(unsafe_code)]
fn swap(ours: &mut ArrowStream, theirs: &mut FFI_ArrowArrayStream) {
    // SAFETY: both are the C struct `ArrowArrayStream`, which may be moved.
    unsafe { std::ptr::swap(std::ptr::from_mut(ours).cast::<FFI_ArrowArrayStream>(), theirs) }
}

pub fn frame_of(batch: RecordBatch) -> savvy::Result<Frame> {
    let schema = batch.schema();
    let mut theirs = FFI_ArrowArrayStream::new(Box::new(RecordBatchIterator::new([Ok(batch)], schema)));
    let mut ours = ArrowStream::default();
    swap(&mut ours, &mut theirs);
    Ok(Frame::from_arrow(ours)?)
}

pub fn batch_of(frame: &Frame) -> savvy::Result<RecordBatch> {
    let mut theirs = FFI_ArrowArrayStream::empty();
    swap(&mut frame.to_arrow()?, &mut theirs);
    let reader = ArrowArrayStreamReader::try_new(theirs)?;
    let schema = reader.schema();
    let batches: Vec<RecordBatch> = reader.collect::<Result<_, _>>()?;
    Ok(concat_batches(&schema, &batches)?)
}
