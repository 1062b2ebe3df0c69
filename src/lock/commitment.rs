//! A commitment: a design and a frame that are fixed, and published, before the seed is known.
//!
//! Published fingerprints rest on the way in which they are made here, so that must never change.

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::compare::changed_parts;
use super::fingerprint::{sources, table_by};
use super::hash::{Fingerprint, whole_of_text};
use super::meaning::Meaning;
use super::record::{Pledge, Table, json, table_change};
use crate::diagnostic::{Code, Diagnostic, Result, list};
use crate::frame::read_text;
use crate::ir::Checked;
use crate::limits;
use crate::storage::Storage;

const FORMAT: u64 = 1;

/// The fingerprints of a design and its frame, and the words that say where the seed will come from. It holds no unit's
/// data. `Display` gives the text of its file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Commitment {
    format: u64,
    /// This one covers the next three. `design` covers the `parts` and the `algorithms`, and `frame` the `files`.
    fingerprint: String,
    source: String,
    design: String,
    frame: String,
    parts: BTreeMap<String, String>,
    algorithms: BTreeMap<String, u32>,
    files: Vec<Table>,
}

impl Commitment {
    /// The one fingerprint to publish. It has 256 bits, and covers the design, the frame and the source.
    pub fn fingerprint(&self) -> &str {
        &self.fingerprint
    }

    /// Where the seed will come from.
    pub fn source(&self) -> &str {
        &self.source
    }

    fn new(
        source: &str,
        parts: BTreeMap<String, String>,
        algorithms: BTreeMap<String, u32>,
        files: Vec<Table>,
    ) -> Self {
        let (design, frame) = (whole_of_text(&json(&(&parts, &algorithms))), whole_of_text(&json(&files)));
        let fingerprint: String = whole_of_text(&json(&[source, &design, &frame]));
        Self { format: FORMAT, fingerprint, source: source.to_owned(), design, frame, parts, algorithms, files }
    }

    pub(crate) fn of(plan: &Checked, source: &str) -> Result<Self> {
        let meaning = Meaning::of(plan);
        let files = sources(plan, &meaning).map(|(file, uses)| table_by(file, uses, Fingerprint::finish_whole));
        let parts = meaning.parts.iter().map(|(part, text)| (part.clone(), whole_of_text(text))).collect();
        Ok(Self::new(source, parts, meaning.algorithms.clone(), files.collect::<Result<_>>()?))
    }

    pub(crate) fn read_from(storage: &Storage, path: &Path) -> Result<Self> {
        let text: String = read_text(storage, path, limits::LOCK_BYTES)?;
        let refuse = |reason: String, help: &str| {
            Diagnostic::new(Code::Uncommitted, format!("{} {reason}", path.display()), help)
        };
        let damaged = |reason: String| refuse(format!("is damaged: {reason}"), "restore it from version control");
        let value: serde_json::Value = serde_json::from_str(&text).map_err(|error| damaged(error.to_string()))?;
        if let Some(format) = value["format"].as_u64().filter(|&format| format > FORMAT) {
            return Err(refuse(format!("has the newer format {format}"), "upgrade samplan"));
        }
        let read: Self = serde_json::from_str(&text).map_err(|error| damaged(error.to_string()))?;
        let Self { source, parts, algorithms, files, .. } = read.clone();
        let is_intact: bool = Self::new(&source, parts, algorithms, files) == read;
        if is_intact { Ok(read) } else { Err(damaged("its fingerprint does not match its content".to_owned())) }
    }

    pub(super) fn pledge(&self) -> Pledge {
        Pledge { fingerprint: self.fingerprint.clone(), source: self.source.clone() }
    }

    /// Fails if the plan's design or frame is not the committed one. `title` names the commitment's file.
    pub(crate) fn require(&self, plan: &Checked, title: &str) -> Result<()> {
        let now = Self::of(plan, &self.source)?;
        let change: String = if now.design != self.design {
            let parts = changed_parts(&self.parts, &now.parts);
            let named = if parts.is_empty() { "an algorithm has another revision".to_owned() } else { list(parts) };
            format!("the design has changed since the commitment in {title}: {named}")
        } else if now.frame != self.frame {
            let inputs = Meaning::of(plan).inputs.into_iter().map(|(input, _)| &plan.inputs[input].title);
            let changed =
                |((old, new), file): ((&Table, &Table), &String)| Some(format!("{file} {}", table_change(old, new)?));
            let change: Option<String> = self.files.iter().zip(&now.files).zip(inputs).find_map(changed);
            format!(
                "the frame has changed since the commitment in {title}: {}",
                change.as_deref().unwrap_or("it has other columns")
            )
        } else {
            return Ok(());
        };
        let help = "undo the change, or publish a new commitment with `samplan commit --force` and wait for a new seed";
        Err(Diagnostic::new(Code::Uncommitted, change, help))
    }
}

impl fmt::Display for Commitment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Every key is text, so serialising cannot fail.
        writeln!(f, "{}", serde_json::to_string_pretty(self).unwrap_or_default())
    }
}
