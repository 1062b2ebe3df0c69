//! Gathering one column from the records of a block.

use std::hash::BuildHasher;
use std::sync::Arc;

use super::scanner::Record;
use crate::frame::cells;
use crate::frame::column::{Column, Misread, Reading};
use crate::frame::numerals::Numerals;
use crate::frame::reader::Found;
use crate::frame::texts::Dictionary;

/// The slots of the cache of short labels, as a power of two.
const CACHE_BITS: u32 = 12;

pub fn collect<'a>(
    records: impl ExactSizeIterator<Item = Record<'a>> + Clone,
    (field, reading): (usize, Reading),
    marks: &[String],
) -> Found {
    match reading {
        Reading::Number | Reading::Any | Reading::Code => numerals(records, field, reading, marks),
        Reading::Label | Reading::Flag | Reading::Caption => Found::Texts(labels(records, field)),
        Reading::Key => {
            Found::Column(Arc::new(Column::Numbers(records.map(|record| key(record, field, marks)).collect())))
        }
    }
}

fn numerals<'a>(
    records: impl ExactSizeIterator<Item = Record<'a>> + Clone,
    field: usize,
    reading: Reading,
    marks: &[String],
) -> Found {
    let mut numerals: Box<Numerals> = Box::default();
    numerals.values.reserve(records.len());
    let mut texts = records.clone().map(|record| record.bytes(field));
    while let Some(text) = if marks.is_empty() { numerals.push_plain(&mut texts) } else { texts.next() } {
        let row = numerals.values.len();
        if !numerals.push(text, marks) || (numerals.has_codes && reading == Reading::Any) {
            let text = records.clone().nth(row).map(|record| record.text(field).into_owned()).unwrap_or_default();
            return Found::Misread(Misread { row, text });
        }
    }
    Found::Numerals(numerals)
}

/// A label of up to seven bytes is looked up as one word, before any hashing of text.
fn labels<'a>(records: impl ExactSizeIterator<Item = Record<'a>>, field: usize) -> Dictionary {
    let mut dictionary = Dictionary::default();
    let mut cache: Vec<(u64, u32)> = vec![(0, 0); 1 << CACHE_BITS];
    let code = |record: Record<'a>| {
        let Some(word) = record.word(field) else { return dictionary.code(&record.text(field)) };
        let slot = &mut cache[(word.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - CACHE_BITS)) as usize];
        if slot.0 != word {
            *slot = (word, dictionary.code(&record.text(field)));
        }
        slot.1
    };
    dictionary.codes = records.map(code).collect();
    dictionary
}

/// A whole number stands for itself, so that ascending ids stay ascending; any other id gets a negative hash.
fn key(record: Record<'_>, field: usize, marks: &[String]) -> f64 {
    let whole = |text: &[u8]| {
        let digit = |sum: i64, byte: &u8| byte.is_ascii_digit().then(|| 10 * sum + i64::from(byte - b'0'));
        if (1..16).contains(&text.len()) { text.iter().try_fold(0, digit) } else { None }
    };
    if let Some(number) = whole(record.bytes(field)).filter(|_| marks.is_empty()) {
        return number as f64;
    }
    match &*cells::clean(&record.text(field)) {
        text if cells::is_never_a_word(text) || marks.iter().any(|mark| mark == text) => f64::NAN,
        text => whole(text.as_bytes())
            .unwrap_or_else(|| -1 - (foldhash::quality::FixedState::default().hash_one(text) >> 12) as i64)
            as f64,
    }
}

/// Makes room for this many more rows. Growing by steps would hold two copies at once.
pub fn reserve(all: &mut Found, rows: usize) {
    // Room that cannot be had now may not be needed.
    let _ = match all {
        Found::Numerals(all) => all.values.try_reserve_exact(rows),
        Found::Texts(all) => all.codes.try_reserve_exact(rows),
        Found::Column(all) => match Arc::make_mut(all) {
            Column::Numbers(values) => values.try_reserve_exact(rows),
            _ => Ok(()),
        },
        _ => Ok(()),
    };
}
