//! Tables, across the Arrow PyCapsule interface.

use std::ffi::CStr;

use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use samplan::{ArrowStream, Frame};

use crate::waiting::raised;

const STREAM: &CStr = c"arrow_array_stream";

#[pyclass(frozen, module = "samplan._native")]
pub struct Table(pub Frame);

/// Which table a column of results is from, which of its columns, and the rows, with -1 for none.
#[derive(IntoPyObject)]
struct Origin {
    table: Option<String>,
    column: usize,
    rows: Vec<i64>,
}

/// Moves the stream out of its capsule, and leaves a released one there.
#[allow(unsafe_code)]
fn stream_of(capsule: &Bound<'_, PyCapsule>) -> PyResult<ArrowStream> {
    let stream = capsule.pointer_checked(Some(STREAM))?.cast::<ArrowStream>();
    // SAFETY: a capsule of this name holds an `ArrowArrayStream`, which its consumer may move, and `ArrowStream` has
    // that layout. There is no safe way to take it.
    Ok(unsafe { stream.replace(ArrowStream::default()) })
}

#[pymethods]
impl Table {
    /// The stream is read on this thread, to which its producer may be bound.
    #[staticmethod]
    fn of_stream(py: Python<'_>, capsule: &Bound<'_, PyCapsule>) -> PyResult<Self> {
        let stream: ArrowStream = stream_of(capsule)?;
        py.detach(|| Frame::from_arrow(stream)).map(Self).map_err(|error| raised(py, error.into()))
    }

    #[staticmethod]
    fn deferred(table: Option<String>, names: Vec<String>, rows: usize) -> Self {
        Self(samplan_host::deferred(table, names, rows))
    }

    fn names(&self) -> Vec<String> {
        self.0.names().to_vec()
    }

    fn rows(&self) -> usize {
        self.0.rows()
    }

    fn origin(&self, name: &str) -> Option<Origin> {
        let origin = self.0.origin(name)?;
        let rows: Vec<i64> = origin.rows().map(|row| row.map_or(-1, |row| row as i64)).collect();
        Some(Origin { table: origin.table.clone(), column: origin.column, rows })
    }

    fn stream<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        PyCapsule::new_with_value(py, self.0.to_arrow().map_err(|error| raised(py, error.into()))?, STREAM)
    }
}
