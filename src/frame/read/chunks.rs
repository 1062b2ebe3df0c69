//! A column of Arrow arrays in memory, which is converted only when a plan uses it.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use arrow::array::{ArrayRef, UInt32Array};
use arrow::datatypes::DataType;

use super::arrays::{self, Hints};
use super::values::Values;
use super::{damaged, guarded};
use crate::diagnostic::Result;
use crate::frame::codebook::Codebook;

#[derive(Clone, Debug)]
pub struct Chunks {
    pub kind: DataType,
    pub arrays: Vec<ArrayRef>,
}

// An array never changes, so a panic cannot leave one half made.
impl UnwindSafe for Chunks {}
impl RefUnwindSafe for Chunks {}

impl Chunks {
    pub fn len(&self) -> usize {
        self.arrays.iter().map(|array| array.len()).sum()
    }

    pub fn codebook(&self) -> Option<Arc<Codebook>> {
        arrays::scale(&self.kind).map(|scale| Arc::new(Codebook::Scaled(scale)))
    }

    /// Those of the given ascending rows, or of all. `name` is the column's.
    pub fn values(&self, mut rows: Option<&[u32]>, name: &str) -> Result<Values> {
        let title = format!("the column `{name}`");
        let mut values = Values::default();
        let mut first: u32 = 0;
        for array in &self.arrays {
            let end = first + array.len() as u32;
            let wanted = rows.as_mut().and_then(|rows| rows.split_off(..rows.partition_point(|&row| row < end)));
            let places: Option<UInt32Array> = wanted.map(|rows| rows.iter().map(|row| row - first).collect());
            guarded(&title, || {
                let taken = places.map_or(Ok(array.clone()), |places| arrow::compute::take(array, &places, None));
                let hints = Hints { zone: None, is_uuid: false };
                taken
                    .and_then(|array| arrays::append(&array, &hints, &mut values))
                    .map_err(|error| damaged(&title, error))
            })?;
            first = end;
        }
        Ok(values)
    }
}
