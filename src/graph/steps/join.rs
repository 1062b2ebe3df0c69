//! Matching the rows of two tables on their ids. 7, 7.0 and 007 are one id, unless the first table tells them apart.

use std::sync::Arc;

use foldhash::HashMap;

use crate::check::typed::Link;
use crate::diagnostic::{Code, Result};
use crate::frame::{Column, Labels, Table, value_key};
use crate::graph::Context;

#[derive(Default)]
pub struct Keys(Vec<Arc<Column>>);

fn with_levels(labels: &Labels, levels: &Arc<Vec<String>>) -> Arc<Column> {
    Arc::new(Column::Labels(Labels {
        codes: labels.codes.clone(),
        levels: levels.clone(),
        numbers: None,
        coding: None,
    }))
}

/// A key of both tables, spelled alike.
struct Aligned {
    sides: [Arc<Column>; 2],
    /// Why it is joined by its labels, if its codes would join other rows.
    doubt: Option<&'static str>,
}

/// Two labelled columns are joined by code. But files that were coded one by one give a label different codes.
fn by_code(earlier: &Labels, later: &Labels) -> Option<Aligned> {
    let (own, other) = (earlier.coding.as_ref()?, later.coding.as_ref()?);
    // The numbers behind times depend on the format.
    let are_times: bool = own.book.scale().is_some() || other.book.scale().is_some();
    let codes: HashMap<&String, &String> = earlier.levels.iter().zip(own.codes.iter()).collect();
    let is_recoded = |(label, code): (&String, &String)| {
        codes.get(label).is_some_and(|known| value_key(known) != value_key(code))
            && own.book.label(code).is_none_or(|own| own != *label)
    };
    let differ: bool =
        !are_times && own.book.is_complete() && later.levels.iter().zip(other.codes.iter()).any(is_recoded);
    let sides = if differ || are_times {
        [with_levels(earlier, &earlier.levels), with_levels(later, &later.levels)]
    } else {
        [with_levels(earlier, &own.codes), with_levels(later, &other.codes)]
    };
    Some(Aligned { sides, doubt: differ.then_some("the two files give its labels different codes") })
}

/// Where one side is labelled, the other may hold its labels or its codes.
fn aligned(mut sides: [Arc<Column>; 2]) -> Aligned {
    if let [Column::Labels(earlier), Column::Labels(later)] = [&*sides[0], &*sides[1]]
        && let Some(aligned) = by_code(earlier, later)
    {
        return aligned;
    }
    let Some(side) = sides.iter().position(|column| column.coding().is_some()) else {
        return Aligned { sides, doubt: None };
    };
    let labels: Labels = sides[side].labels().into_owned();
    let spelling = labels.spelled_as(sides[1 - side].labels().levels.iter().map(String::as_str));
    sides[side] = with_levels(&labels, &spelling.levels);
    Aligned {
        sides,
        doubt: spelling.is_toss_up.then_some("the values of one file fit both the labels and the codes of the other"),
    }
}

impl Keys {
    /// Those of the earlier table, and those of the later.
    pub fn of(link: &Link, earlier: &Table, later: &Table, context: &Context) -> Result<(Self, Self)> {
        let mut keys: (Self, Self) = Default::default();
        for (first, second) in &link.keys {
            let Aligned { sides: [own, other], doubt } = aligned([earlier.column(first)?, later.column(second)?]);
            if let Some(reason) = doubt {
                let message = format!("`{}` is joined by its labels, since {reason}", second.written);
                context.warn(Code::Assumed, message, "check that this is right, or join on a column without labels");
            }
            keys.0.0.push(own);
            keys.1.0.push(other);
        }
        Ok(keys)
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
        let mut index: Self = Self { by_text: HashMap::default(), by_value: HashMap::default() };
        for (row, item) in items {
            if *index.by_text.entry(keys.text(row)).or_insert(item) != item {
                return Err(row);
            }
            index
                .by_value
                .entry(keys.value(row))
                .and_modify(|known| *known = known.filter(|&other| other == item))
                .or_insert(Some(item));
        }
        Ok(index)
    }

    pub fn find(&self, keys: &Keys, row: u32) -> Option<u32> {
        self.by_text
            .get(&keys.text(row))
            .copied()
            .or_else(|| *self.by_value.get(&keys.value(row))?)
            .filter(|_| !keys.is_missing(row))
    }
}
