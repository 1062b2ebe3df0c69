//! Matching the rows of two tables on their ids. 7, 7.0 and 007 are one id, unless the first table tells them apart.

use std::sync::Arc;

use foldhash::HashMap;

use super::labelled_keys::aligned;
use crate::diagnostic::Result;
use crate::frame::{Column, Table, value_key};
use crate::graph::Context;
use crate::ir::Link;

#[derive(Default)]
pub struct Keys(Vec<Arc<Column>>);

impl Keys {
    /// Those of the earlier table, and those of the later.
    pub fn of(link: &Link, earlier: &Table, later: &Table, context: &Context) -> Result<(Self, Self)> {
        let mut earlier_keys = Self::default();
        let mut later_keys = Self::default();
        for key in &link.keys {
            let [own, other] = aligned([&key.earlier, &key.later], [earlier, later], context)?;
            earlier_keys.0.push(own);
            later_keys.0.push(other);
        }
        Ok((earlier_keys, later_keys))
    }

    pub fn text(&self, row: u32) -> String {
        self.spelled(row, str::to_owned)
    }

    fn spelled(&self, row: u32, spell: impl Fn(&str) -> String) -> String {
        self.0.iter().map(|column| spell(&column.text(row as usize))).collect::<Vec<String>>().join(" / ")
    }

    fn value(&self, row: u32) -> String {
        self.spelled(row, |text| value_key(text).into_owned())
    }

    pub fn is_missing(&self, row: u32) -> bool {
        self.0.iter().any(|column| column.is_missing(row as usize))
    }
}

/// Finds an item by the id in another table.
pub struct Index {
    by_text: HashMap<String, u32>,
    /// None where several items have the value.
    by_value: HashMap<String, Option<u32>>,
}

impl Index {
    /// From pairs of a row and its item. The error is a row whose id belongs to another item too.
    pub fn new(keys: &Keys, items: impl Iterator<Item = (u32, u32)>) -> std::result::Result<Self, u32> {
        let mut index = Self { by_text: HashMap::default(), by_value: HashMap::default() };
        for (row, item) in items {
            if *index.by_text.entry(keys.text(row)).or_insert(item) != item {
                return Err(row);
            }
            let known = index.by_value.entry(keys.value(row)).or_insert(Some(item));
            *known = known.filter(|&other| other == item);
        }
        Ok(index)
    }

    pub fn find(&self, keys: &Keys, row: u32) -> Option<u32> {
        let exact = self.by_text.get(&keys.text(row)).copied();
        exact.or_else(|| *self.by_value.get(&keys.value(row))?).filter(|_| !keys.is_missing(row))
    }
}
