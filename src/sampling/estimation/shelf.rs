//! Replicate weights that are kept from one estimate to the next.

use std::sync::{Arc, OnceLock};

use crate::sampling::weighting::{Cells, Failure};

#[derive(Default)]
pub struct Shelf {
    /// For weights.
    room: usize,
    pub(super) cells: OnceLock<Option<Cells>>,
    /// By replicate: its weights, or for a jackknife by cells their factors.
    kept: OnceLock<Vec<OnceLock<Arc<Vec<f64>>>>>,
}

impl Shelf {
    /// It serves one sample, chain and set of replicates, and keeps as many of their weights as fit so many bytes.
    pub fn with_room(bytes: usize) -> Self {
        Self { room: bytes / size_of::<f64>(), ..Self::default() }
    }

    /// Those of one of `count` replicates, which are `length` long.
    pub(super) fn get(
        &self,
        replicate: usize,
        [count, length]: [usize; 2],
        make: impl FnOnce() -> Result<Vec<f64>, Failure>,
    ) -> Result<Arc<Vec<f64>>, Failure> {
        let places = self.kept.get_or_init(|| vec![OnceLock::new(); count.min(self.room / length.max(1))]);
        let place: Option<&OnceLock<Arc<Vec<f64>>>> = places.get(replicate);
        if let Some(kept) = place.and_then(OnceLock::get) {
            return Ok(kept.clone());
        }
        let made = Arc::new(make()?);
        Ok(place.map_or(&made, |place| place.get_or_init(|| made.clone())).clone())
    }
}
