//! Ordering the units within each stratum.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::sync::Arc;

use rayon::slice::ParallelSliceMut;

use super::stratify::Strata;
use crate::check::typed::Key;
use crate::diagnostic::Result;
use crate::frame::Column;
use crate::graph::Context;
use crate::sampling::groups::Groups;

/// Ties keep the order of the file.
pub fn order(keys: &Vec<Key>, strata: Arc<Strata>, _: &Context) -> Result<Groups> {
    let columns: Vec<Arc<Column>> = keys.iter().map(|key| strata.values(&key.variable)).collect::<Result<_>>()?;
    let ranks: Vec<(Cow<'_, [f64]>, bool)> =
        columns.iter().zip(keys).map(|(column, key)| (column.ranks(), key.descending)).collect();
    let compare = |a: &u32, b: &u32| {
        let by_key = |(ranks, descending): &(Cow<'_, [f64]>, bool)| {
            let order: Ordering = (ranks[*a as usize] + 0.0).total_cmp(&(ranks[*b as usize] + 0.0));
            if *descending { order.reverse() } else { order }
        };
        ranks.iter().map(by_key).find(|order| order.is_ne()).unwrap_or_else(|| a.cmp(b))
    };
    let mut list: Groups = Groups::clone(&strata.list);
    (0..list.len()).for_each(|h| list.items[strata.list.range(h)].par_sort_unstable_by(compare));
    Ok(list)
}
