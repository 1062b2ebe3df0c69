//! The replicate weights that a plan's estimates share.

use std::sync::{Arc, Mutex, PoisonError};

use crate::memory::Ceiling;
use crate::sampling::estimation::Shelf;

/// Replicates beyond this, or beyond a quarter of the memory, are made again for each estimate.
const MOST_BYTES: usize = 4 << 30;

/// Those of the method that was used last.
#[derive(Default)]
pub struct Shelves(Mutex<Option<(String, Arc<Shelf>)>>);

/// A copy of the weights is made in order to change them.
impl Clone for Shelves {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl Shelves {
    /// `method` must tell all that the replicates depend on, besides the sample and its weights. None if nothing has been
    /// kept for it, and it `is_last`.
    pub fn get(&self, method: String, is_last: bool) -> Option<Arc<Shelf>> {
        let mut latest = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if latest.as_ref().is_none_or(|own| own.0 != method) {
            let room = || Ceiling::now().map_or(MOST_BYTES / 4, |ceiling| MOST_BYTES.min(ceiling.bytes / 4));
            *latest = (!is_last).then(|| (method, Arc::new(Shelf::with_room(room()))));
        }
        latest.as_ref().map(|own| own.1.clone())
    }
}
