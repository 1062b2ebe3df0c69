//! A seed, which is a whole number or any text.

use std::fmt;

use crate::diagnostic::{Code, Diagnostic};
use crate::syntax::quote_text;

#[derive(Clone, Debug, PartialEq)]
pub struct Seed {
    pub number: u64,
    /// The text that the number was made from, unless that text is the number itself.
    pub text: Option<String>,
}

impl From<u64> for Seed {
    fn from(number: u64) -> Self {
        Self { number, text: None }
    }
}

impl Seed {
    /// A text that is not a whole number below 2^64 stands for the first eight bytes of its BLAKE3 hash, with the least
    /// significant byte first. Samples depend on this rule, so it must never change.
    pub fn of_text(text: &str) -> Self {
        if let Ok(number) = text.parse::<u64>() {
            // A zero in front does not change the sample, but is kept so that the seed is shown as it was published.
            return Self { number, text: (number.to_string() != text).then(|| text.to_owned()) };
        }
        let hash: blake3::Hash = blake3::hash(text.as_bytes());
        let number = u64::from_le_bytes(std::array::from_fn(|index| hash.as_bytes()[index]));
        Self { number, text: Some(text.to_owned()) }
    }

    /// An empty seed is most likely a variable of a script that was never set.
    pub fn fault(&self) -> Option<Diagnostic> {
        let is_blank: bool = self.text.as_ref().is_some_and(|text| text.trim().is_empty());
        is_blank.then(|| Diagnostic::new(Code::Argument, "the seed is empty", "give a whole number, or some text"))
    }
}

/// The seed as a plan writes it.
impl fmt::Display for Seed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.text {
            Some(text) => f.write_str(&quote_text(text)),
            None => write!(f, "{}", self.number),
        }
    }
}
