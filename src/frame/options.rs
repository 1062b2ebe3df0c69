//! What overrides detection when a file is read.

use encoding_rs::Encoding;

use super::numeral::Mark;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct ReadOptions {
    /// A sheet's name, or its number from 1.
    pub sheet: Option<String>,
    pub delimiter: Option<u8>,
    pub decimal: Option<Mark>,
    pub encoding: Option<&'static Encoding>,
    /// The lines above the header.
    pub skip: Option<usize>,
    /// What marks a missing value, in any column.
    pub missing: Option<Vec<String>>,
    pub day_first: Option<bool>,
}

impl ReadOptions {
    pub fn marks(&self) -> &[String] {
        self.missing.as_deref().unwrap_or_default()
    }
}
