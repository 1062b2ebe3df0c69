//! The parts of plan text that get a colour.

use std::ops::Range;

use super::completion::family_after;
use super::tokens::{self, Token};
use crate::catalogue::Family;

const CLAUSE_WORDS: &str = "all where by of to on from using with desc serpentine and or not in nonresponse";

/// A part of plan text that stands out from names and signs.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Styled {
    /// The bytes of the part.
    pub range: Range<usize>,
    /// One of `statement`, `method`, `clause`, `text`, `number` and `comment`.
    pub style: &'static str,
}

/// The parts to colour, in order. The text need not parse.
///
/// ```
/// let styles = samplan::workbench::styles("select srs n=10");
/// assert_eq!(Vec::from_iter(styles.iter().map(|part| part.style)), ["statement", "method", "number"]);
/// ```
pub fn styles(text: &str) -> Vec<Styled> {
    let mut parts: Vec<Styled> = Vec::new();
    let mut statement: Vec<&str> = Vec::new();
    for (token, range) in tokens::tokens(text) {
        let word: &str = &text[range.clone()];
        let family = || family_after(&statement).filter(|family| family.find(word).is_some());
        let style: Option<&'static str> = match token {
            Token::Word if family() == Some(Family::Statement) => Some("statement"),
            Token::Word if family().is_some() => Some("method"),
            Token::Word if CLAUSE_WORDS.split(' ').any(|clause| clause == word) => Some("clause"),
            Token::Text => Some("text"),
            Token::Number => Some("number"),
            Token::Comment => Some("comment"),
            _ => None,
        };
        parts.extend(style.map(|style| Styled { range, style }));
        match token {
            Token::End => statement.clear(),
            Token::Comment => {}
            _ => statement.push(word),
        }
    }
    parts
}

/// The text with ANSI colours.
pub fn highlight(text: &str) -> String {
    let mut painted = String::new();
    let mut done: usize = 0;
    for Styled { range, style } in styles(text) {
        let colour: &str = match style {
            "statement" => "1;34",
            "method" => "36",
            "clause" => "34",
            "text" => "32",
            "number" => "35",
            _ => "2",
        };
        painted += &format!("{}\u{1B}[{colour}m{}\u{1B}[0m", &text[done..range.start], &text[range.clone()]);
        done = range.end;
    }
    painted + &text[done..]
}
