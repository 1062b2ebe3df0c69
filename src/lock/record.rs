//! What a lock holds, and its text: JSON with one line for each thing that can change.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::hash::of_text;
use crate::diagnostic::{Code, Diagnostic, Result, count, list};
use crate::seed::Seed;

/// Format 2 adds `batches`, and format 3 `seed_text` and `commitment`. A lock has the lowest format that holds it.
const FORMAT: u64 = 3;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Table {
    pub rows: usize,
    pub columns: BTreeMap<String, String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Stratum {
    pub label: String,
    #[serde(rename = "N")]
    pub population_size: usize,
    #[serde(rename = "n")]
    pub sample_size: usize,
}

/// The rows that one batch of a stage has brought into the sample.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Batch {
    pub stage: usize,
    pub batch: usize,
    pub sample_size: usize,
    pub sample: String,
}

/// The commitment that a draw was made under.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Pledge {
    pub fingerprint: String,
    pub source: String,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Record {
    pub seed: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub seed_text: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub commitment: Option<Pledge>,
    pub design: BTreeMap<String, String>,
    /// One fingerprint of all the `files`, which the report shows too.
    pub frame: String,
    pub files: Vec<Table>,
    pub algorithms: BTreeMap<String, u32>,
    pub strata: Vec<Stratum>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub batches: Vec<Batch>,
    pub sample_size: usize,
    pub sample: String,
}

#[derive(Serialize, Deserialize)]
struct Document {
    format: u64,
    #[serde(flatten)]
    record: Record,
    checksum: String,
}

/// Describes how a table has changed. A column that only one record has is a change of the plan, and is ignored here.
pub fn table_change(old: &Table, new: &Table) -> Option<String> {
    let differing = old.columns.iter().filter(|(name, old)| new.columns.get(*name).is_some_and(|new| new != *old));
    let columns: Vec<String> = differing.map(|(name, _)| format!("`{name}`")).collect();
    match (old.rows == new.rows, columns.is_empty()) {
        (false, _) => Some(format!("has {}, and had {}", count(new.rows, "row"), old.rows)),
        (true, false) => Some(format!("has different values, or a different row order, in {}", list(columns))),
        (true, true) => None,
    }
}

pub fn json(value: &impl Serialize) -> String {
    // Every key is text, so serialising cannot fail.
    serde_json::to_string(value).unwrap_or_default()
}

impl Record {
    fn format(&self) -> u64 {
        match self.seed_text.is_some() || self.commitment.is_some() {
            true => FORMAT,
            false => 1 + u64::from(!self.batches.is_empty()),
        }
    }

    pub fn whole_seed(&self) -> Option<Seed> {
        self.seed.map(|number| Seed { number, text: self.seed_text.clone() })
    }

    pub fn to_text(&self) -> String {
        let record = Record { strata: Vec::new(), ..self.clone() };
        let document = Document { format: self.format(), record, checksum: of_text(&json(self)) };
        let strata: Vec<String> = self.strata.iter().map(|stratum| format!("\n    {}", json(stratum))).collect();
        let text: String = serde_json::to_string_pretty(&document).unwrap_or_default();
        text.replacen("\n  \"strata\": []", &format!("\n  \"strata\": [{}\n  ]", strata.join(",")), 1) + "\n"
    }

    pub fn parse(text: &str, title: &str) -> Result<Self> {
        #[derive(Deserialize)]
        struct Version {
            format: u64,
        }
        let damaged = |reason: String| {
            let help = "restore it from version control, or replace it with `samplan lock --force`";
            Diagnostic::new(Code::BadLock, format!("{title} is damaged: {reason}"), help)
        };
        let unreadable = |error: serde_json::Error| damaged(error.to_string());
        let Version { format } = serde_json::from_str(text).map_err(unreadable)?;
        if format > FORMAT {
            let message = format!("{title} has the newer format {format}, and this samplan reads format {FORMAT}");
            return Err(Diagnostic::new(Code::BadLock, message, "upgrade samplan"));
        }
        let Document { record, checksum, .. } = serde_json::from_str(text).map_err(unreadable)?;
        if record.seed_text.as_ref().is_some_and(|text| Some(Seed::of_text(text)) != record.whole_seed()) {
            return Err(damaged("its seed does not follow from its `seed_text`".to_owned()));
        }
        let is_intact = format == record.format() && checksum == of_text(&json(&record));
        if is_intact { Ok(record) } else { Err(damaged("its checksum does not match its content".to_owned())) }
    }
}
