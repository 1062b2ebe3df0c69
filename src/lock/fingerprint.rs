//! Fingerprints of values, the same whatever file they came from. Locks hold them, so they must never change.

use std::sync::Arc;

use indexmap::IndexMap;

use super::record::Table;
use crate::check::meaning::Meaning;
use crate::check::typed::Checked;
use crate::diagnostic::Result;
use crate::frame::{Column, Source, Use};

const BUFFER: usize = 1 << 16;

/// The first 128 bits of a BLAKE3 hash.
#[derive(Default)]
pub struct Fingerprint {
    hasher: blake3::Hasher,
    buffer: Vec<u8>,
}

impl Fingerprint {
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
        let Column::Labels(labels) = column else { return rows.for_each(|row| self.number(column.numbers()[row])) };
        // A condition may name a label, so under `order=code` they count beside the codes.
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
        let keys: Arc<Vec<String>> = if numbers.is_some() { labels.levels.clone() } else { labels.keys() };
        rows.for_each(|row| match (keys.get(labels.codes[row] as usize), numbers) {
            (None, _) => self.number(f64::NAN),
            (_, Some(numbers)) => self.number(numbers[labels.codes[row] as usize]),
            (Some(text), None) => self.text(text),
        });
    }

    pub fn finish(mut self) -> String {
        self.hasher.update(&self.buffer).finalize().to_hex()[..32].to_owned()
    }
}

pub fn of_text(text: &str) -> String {
    let mut fingerprint: Fingerprint = Fingerprint::default();
    fingerprint.text(text);
    fingerprint.finish()
}

pub fn table(source: &Source, uses: &[Use]) -> Result<Table> {
    let (rows, mut columns): (usize, IndexMap<String, Fingerprint>) = (source.load(uses)?, IndexMap::new());
    for used in uses {
        columns.entry(used.written.clone()).or_default().cells(&*source.column(used)?, 0..rows);
    }
    Ok(Table { rows, columns: columns.into_iter().map(|(name, fingerprint)| (name, fingerprint.finish())).collect() })
}

/// What the draw reads of each of its files.
pub fn tables(plan: &Checked, meaning: &Meaning) -> Result<Vec<Table>> {
    meaning.inputs.iter().filter_map(|(input, uses)| Some(table(plan.inputs[*input].source.as_ref()?, uses))).collect()
}

/// One fingerprint for them all. A plan that draws nothing stands on all that it reads of its first file.
pub fn of_inputs(plan: &Checked, meaning: &Meaning) -> Result<Option<String>> {
    let mut tables: Vec<Table> = tables(plan, meaning)?;
    if let Some((source, input)) =
        plan.inputs.first().filter(|_| tables.is_empty()).and_then(|input| Some((input.source.as_ref()?, input)))
    {
        tables.push(table(
            source,
            &input.uses.iter().filter(|used| used.reading != crate::frame::Reading::Key).cloned().collect::<Vec<Use>>(),
        )?);
    }
    Ok((!tables.is_empty()).then(|| of_tables(&tables)))
}

pub fn of_tables(tables: &[Table]) -> String {
    of_text(&serde_json::to_string(tables).unwrap_or_default())
}
