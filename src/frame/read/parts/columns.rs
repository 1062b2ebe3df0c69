//! One column from its parts in several files.

use std::sync::Arc;

use crate::frame::column::{Column, Misread, Reading};
use crate::frame::numerals::Numerals;
use crate::frame::reader::Found;
use crate::frame::texts::Dictionary;

fn into_numerals(found: Found) -> Box<Numerals> {
    match found {
        Found::Numerals(numerals) => numerals,
        Found::Column(column) => Box::new(Numerals::of(column.numbers())),
        Found::Texts(_) | Found::Misread(_) => Box::default(),
    }
}

/// Adds a file's part of a column, which starts at row `offset`. None if one has numbers and the other text, and the
/// numbers have lost their spelling.
pub fn joined(all: Found, part: Found, offset: usize, reading: Reading) -> Option<Found> {
    Some(match (all, part) {
        (Found::Misread(cell), _) => Found::Misread(cell),
        (_, Found::Misread(cell)) => Found::Misread(Misread { row: offset + cell.row, ..cell }),
        (Found::Column(mut all), Found::Column(part)) => {
            if let Column::Numbers(values) = Arc::make_mut(&mut all) {
                values.extend(part.numbers());
            }
            Found::Column(all)
        }
        (all @ (Found::Column(_) | Found::Numerals(_)), part @ (Found::Column(_) | Found::Numerals(_))) => {
            let mut all = into_numerals(all);
            all.append(*into_numerals(part));
            Found::Numerals(all)
        }
        (Found::Numerals(_), _) | (_, Found::Numerals(_)) if reading != Reading::Label => return None,
        (all, part) => {
            let mut all: Dictionary = all.into_texts();
            all.append(&part.into_texts());
            Found::Texts(all)
        }
    })
}
