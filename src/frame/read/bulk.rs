//! Whole columns of Arrow's commonest types, on all threads. The result is what converting each cell gives.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Float64Type, Int64Type};
use arrow::error::ArrowError;
use rayon::prelude::*;

use super::categories::is_text;
use super::values::Values;
use crate::frame::column::{Column, Labels, NONE, Reading};
use crate::frame::numeral::Mark;
use crate::frame::reader::Found;
use crate::frame::texts::Dictionary;

type Result<T> = std::result::Result<T, ArrowError>;

/// The rows that one thread takes at a time.
const PIECE: usize = 1 << 17;
/// Whole numbers from here on are kept as text.
const LONG: f64 = 1e15;
const MEMO_BITS: u32 = 12;

/// None for a column that has to be converted cell by cell.
pub fn found(arrays: &[ArrayRef], kind: &DataType, reading: Reading, marks: &[String]) -> Result<Option<Found>> {
    let holds_text = is_text(if let DataType::Dictionary(_, inner) = kind { inner } else { kind });
    // A cast would make the largest of these missing.
    let is_whole = kind.is_integer() && *kind != DataType::UInt64;
    if holds_text && reading != Reading::Number {
        let texts: Dictionary = numbered(arrays)?;
        let mut levels = Values::default();
        for level in texts.levels.iter() {
            levels.text(level);
        }
        return Ok(matches!(levels.found(reading, marks), Found::Texts(_)).then_some(Found::Texts(texts)));
    }
    let column: Option<Column> = if !marks.is_empty() {
        None
    } else if is_whole && reading == Reading::Label {
        let Dictionary { codes, levels, .. } = numbered(arrays)?;
        let are_short = levels.iter().all(|level| level.trim_start_matches('-').len() < 16);
        are_short.then(|| Column::Labels(Labels::new(codes, &levels, Mark::Point)))
    } else if is_whole || *kind == DataType::Float64 {
        numbers(arrays, if is_whole { LONG } else { f64::INFINITY })?.map(Column::Numbers)
    } else {
        None
    };
    Ok(column.map(|column| Found::Column(Arc::new(column))))
}

/// Some rows, and where their results go.
struct Piece<'a, T> {
    array: ArrayRef,
    results: &'a mut [T],
}

fn pieces<'a, T>(arrays: &[ArrayRef], mut results: &'a mut [T]) -> Vec<Piece<'a, T>> {
    let mut pieces: Vec<Piece<'a, T>> = Vec::new();
    for array in arrays {
        for start in (0..array.len()).step_by(PIECE) {
            let (own, rest) = results.split_at_mut(PIECE.min(array.len() - start));
            pieces.push(Piece { array: array.slice(start, own.len()), results: own });
            results = rest;
        }
    }
    pieces
}

fn rows(arrays: &[ArrayRef]) -> usize {
    arrays.iter().map(|array| array.len()).sum()
}

/// None if one of them reaches the limit.
fn numbers(arrays: &[ArrayRef], limit: f64) -> Result<Option<Vec<f64>>> {
    let mut values: Vec<f64> = vec![0.0; rows(arrays)];
    let copy = |Piece { array, results }: Piece<'_, f64>| {
        let reals = cast(&array, &DataType::Float64)?;
        results.copy_from_slice(reals.as_primitive::<Float64Type>().values());
        if let Some(nulls) = array.nulls() {
            for row in (!nulls.inner()).set_indices() {
                results[row] = f64::NAN;
            }
        }
        Ok(results.iter().any(|value| value.abs() >= limit))
    };
    let are_beyond: Vec<bool> = pieces(arrays, &mut values).into_par_iter().map(copy).collect::<Result<_>>()?;
    Ok((!are_beyond.contains(&true)).then_some(values))
}

/// Numbers the distinct values in their order of appearance. A missing one is empty text.
fn numbered(arrays: &[ArrayRef]) -> Result<Dictionary> {
    let mut codes: Vec<u32> = vec![0; rows(arrays)];
    let mut pieces: Vec<Piece<'_, u32>> = pieces(arrays, &mut codes);
    let own: Vec<Dictionary> = pieces.par_iter_mut().map(number_piece).collect::<Result<_>>()?;
    let mut all = Dictionary::default();
    let maps: Vec<Vec<u32>> = own.iter().map(|own| own.levels.iter().map(|level| all.code(level)).collect()).collect();
    pieces.into_par_iter().zip(maps).for_each(|(piece, map)| {
        for code in piece.results {
            *code = map[*code as usize];
        }
    });
    all.codes = codes;
    Ok(all)
}

/// Gives the levels of one piece.
fn number_piece(Piece { array, results }: &mut Piece<'_, u32>) -> Result<Dictionary> {
    if let Some(dictionary) = array.as_any_dictionary_opt() {
        let (keys, texts) = (cast(dictionary.keys(), &DataType::Int64)?, dictionary.values());
        let keys: &[i64] = keys.as_primitive::<Int64Type>().values();
        return Ok(remembering(array, results, |row| keys[row] as u128, |row| text(texts, keys[row] as usize)));
    }
    if let Some(texts) = array.as_string_view_opt() {
        // Equal views are equal texts, and a short text is its own view.
        return Ok(remembering(array, results, |row| texts.views()[row], |row| texts.value(row)));
    }
    if array.data_type().is_integer() {
        let whole = cast(array, &DataType::Int64)?;
        let whole: &[i64] = whole.as_primitive::<Int64Type>().values();
        return Ok(remembering(array, results, |row| whole[row] as u128, |row| whole[row].to_string()));
    }
    let mut levels = Dictionary::default();
    for (row, code) in results.iter_mut().enumerate() {
        *code = levels.code(text(array, row));
    }
    Ok(levels)
}

fn text(array: &dyn Array, row: usize) -> &str {
    match array.data_type() {
        _ if array.is_null(row) => "",
        DataType::Utf8 => array.as_string::<i32>().value(row),
        DataType::LargeUtf8 => array.as_string::<i64>().value(row),
        _ => array.as_string_view().value(row),
    }
}

/// Looks a text up only if its `key` is not the last one seen in its slot of a small table.
fn remembering<T: AsRef<str>>(
    array: &dyn Array,
    codes: &mut [u32],
    key: impl Fn(usize) -> u128,
    text: impl Fn(usize) -> T,
) -> Dictionary {
    let mut levels = Dictionary::default();
    let (mut keys, mut known) = (vec![0_u128; 1 << MEMO_BITS], vec![NONE; 1 << MEMO_BITS]);
    let nulls = array.nulls();
    for (row, code) in codes.iter_mut().enumerate() {
        if nulls.is_some_and(|nulls| nulls.is_null(row)) {
            *code = levels.code("");
            continue;
        }
        let key: u128 = key(row);
        let mixed = ((key as u64) ^ ((key >> 64) as u64).rotate_left(29)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let slot = (mixed >> (64 - MEMO_BITS)) as usize;
        if keys[slot] != key || known[slot] == NONE {
            (keys[slot], known[slot]) = (key, levels.code(text(row).as_ref()));
        }
        *code = known[slot];
    }
    levels
}

#[cfg(test)]
mod tests {
    use arrow::array::{DictionaryArray, Float64Array, Int64Array, StringArray};
    use arrow::datatypes::Int16Type;

    use super::super::arrays::{Hints, append};
    use super::*;

    fn shown(found: Found, reading: Reading) -> String {
        match found {
            Found::Column(column) => format!("{:?}", column.read_as(reading)),
            Found::Texts(texts) => format!("{:?} {:?}", texts.codes, texts.levels),
            Found::Numerals(_) | Found::Misread(_) => unreachable!(),
        }
    }

    #[test]
    fn whole_columns_are_what_their_cells_give() {
        let units = || (0..PIECE as i64 + 900).map(|unit| (unit % 13 > 0).then_some(unit * unit % 9001 - 70));
        let words: Vec<Option<String>> = units()
            .map(|unit| Some(format!("{}{}", "word ".repeat(unit?.unsigned_abs() as usize % 4), unit?)))
            .collect();
        let texts: ArrayRef = Arc::new(StringArray::from(words.clone()));
        let whole: ArrayRef = Arc::new(Int64Array::from_iter(units()));
        let columns: [ArrayRef; 7] = [
            cast(&texts, &DataType::Utf8View).unwrap(),
            cast(&texts, &DataType::LargeUtf8).unwrap(),
            Arc::new(words.iter().map(Option::as_deref).collect::<DictionaryArray<Int16Type>>()),
            texts,
            cast(&whole, &DataType::Int16).unwrap(),
            whole,
            Arc::new(Float64Array::from_iter(units().map(|unit| Some(unit? as f64 / 8.0)))),
        ];
        for column in columns {
            let arrays = [column.slice(0, 7), column.slice(7, 0), column.slice(7, column.len() - 7)];
            let mut values = Values::default();
            append(&column, &Hints { zone: None, is_uuid: false }, &mut values).unwrap();
            for reading in [Reading::Label, Reading::Any, Reading::Key] {
                let bulk = found(&arrays, column.data_type(), reading, &[]).unwrap().unwrap();
                assert!(shown(bulk, reading) == shown(values.found(reading, &[]), reading), "{}", column.data_type());
            }
        }
    }

    #[test]
    fn long_numbers_infinities_and_numerals_go_cell_by_cell() {
        let columns: [(ArrayRef, Reading); 4] = [
            (Arc::new(Int64Array::from(vec![1, -1_000_000_000_000_000])), Reading::Label),
            (Arc::new(Int64Array::from(vec![1, 1_000_000_000_000_000])), Reading::Key),
            (Arc::new(Float64Array::from(vec![1.0, f64::NEG_INFINITY])), Reading::Number),
            (Arc::new(StringArray::from(vec!["1.5", "2"])), Reading::Any),
        ];
        for (column, reading) in columns {
            assert!(found(std::slice::from_ref(&column), column.data_type(), reading, &[]).unwrap().is_none());
        }
    }
}
