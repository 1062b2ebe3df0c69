//! Fingerprints of values, the same whatever file they came from. Locks hold them, so they must never change.

use crate::frame::{Column, Levels};

const BUFFER: usize = 1 << 16;

/// A BLAKE3 hash. A lock holds its first 128 bits, and a commitment all 256.
#[derive(Clone, Default)]
pub struct Fingerprint {
    hasher: blake3::Hasher,
    buffer: Vec<u8>,
}

impl Fingerprint {
    pub fn of_rows(rows: &[usize]) -> Self {
        let mut fingerprint = Self::default();
        for &row in rows {
            fingerprint.number(row as f64);
        }
        fingerprint
    }

    fn add(&mut self, tag: u8, word: u64, text: &str) {
        self.buffer.push(tag);
        self.buffer.extend(word.to_le_bytes().iter().chain(text.as_bytes()));
        if self.buffer.len() >= BUFFER {
            self.hasher.update(&self.buffer);
            self.buffer.clear();
        }
    }

    pub fn number(&mut self, value: f64) {
        if value.is_nan() { self.add(0, 0, "") } else { self.add(1, (value + 0.0).to_bits(), "") }
    }

    pub fn text(&mut self, text: &str) {
        self.add(2, text.len() as u64, text);
    }

    /// Labels that their values tell apart count as those numbers, so 007 in one file is 7 in another.
    pub fn cells(&mut self, column: &Column, rows: impl Iterator<Item = usize>) {
        let Column::Labels(labels) = column else {
            for row in rows {
                self.number(column.numbers()[row]);
            }
            return;
        };
        // A condition may name a label, so under `order=code` the labels are hashed beside the codes.
        if let Some(coding) = labels.coding.as_ref().filter(|coding| coding.goes_by_code()) {
            for level in rows.map(|row| labels.codes[row] as usize) {
                for texts in [&coding.codes, &coding.labels] {
                    self.text(texts.get(level).map_or("", String::as_str));
                }
            }
            return;
        }
        let numbers: Option<&[f64]> =
            labels.numbers.as_deref().map(Vec::as_slice).filter(|_| labels.has_distinct_values());
        if let Some(numbers) = numbers {
            for level in rows.map(|row| labels.codes[row] as usize) {
                self.number(numbers.get(level).copied().unwrap_or(f64::NAN));
            }
            return;
        }
        let keys: Levels = labels.keys();
        for level in rows.map(|row| labels.codes[row] as usize) {
            match keys.get(level) {
                None => self.number(f64::NAN),
                Some(text) => self.text(text),
            }
        }
    }

    pub fn finish(self) -> String {
        self.finish_whole()[..32].to_owned()
    }

    /// Whoever makes a commitment chooses what is hashed. At 128 bits they could find two frames with one fingerprint.
    pub fn finish_whole(mut self) -> String {
        self.hasher.update(&self.buffer).finalize().to_hex().to_string()
    }
}

pub fn of_text(text: &str) -> String {
    whole_of_text(text)[..32].to_owned()
}

pub fn whole_of_text(text: &str) -> String {
    let mut fingerprint = Fingerprint::default();
    fingerprint.text(text);
    fingerprint.finish_whole()
}
