//! The limits on the size of an expanded plan. They are checked as it grows, so a refusal comes quickly.

use crate::check::constants::Constant;
use crate::diagnostic::{Diagnostic, Span};
use crate::formula::Formula;
use crate::limits;

/// So many bytes of text count as one word, since they take as much memory.
const BYTES_IN_WORD: usize = 256;
/// The bytes of one value of a constant, apart from its text.
const BYTES_IN_VALUE: usize = 32;

#[derive(Default)]
pub struct Budget {
    words: usize,
    /// The first limit that was exceeded. Nothing is expanded after it.
    fault: Option<Diagnostic>,
}

pub fn words_in_text(text: &str) -> usize {
    1 + text.len() / BYTES_IN_WORD
}

/// What each use of a constant costs. The count stops early for a constant that is too large to use at all.
pub fn words_in_constant(constant: &Constant) -> usize {
    let mut bytes: usize = 0;
    for value in constant.items().iter().flat_map(Constant::items) {
        bytes += BYTES_IN_VALUE + if let Constant::Single(Formula::Text(text)) = value { text.len() } else { 0 };
        if bytes / BYTES_IN_WORD > limits::EXPANDED_WORDS {
            break;
        }
    }
    bytes / BYTES_IN_WORD
}

impl Budget {
    pub fn into_fault(self) -> Option<Diagnostic> {
        self.fault
    }

    pub fn refuse<T>(&mut self, fault: Diagnostic) -> Option<T> {
        self.fault.get_or_insert(fault);
        None
    }

    pub fn spend(&mut self, words: usize, span: Span) -> Option<()> {
        self.words = self.words.saturating_add(words);
        if self.words > limits::EXPANDED_WORDS {
            let what = "the number of words and values that the plan expands to";
            let help = "look for a loop or a range that is longer than you meant, or for definitions that each use the \
                        one before twice; make a long expression a column with `derive`";
            return self.refuse(limits::exceeded(what, limits::EXPANDED_WORDS, help).at(span));
        }
        self.fault.is_none().then_some(())
    }

    /// Allows for one more statement after those that are `done`.
    pub fn statement(&mut self, done: usize, span: Span) -> Option<()> {
        if done >= limits::STATEMENTS {
            let help = "shorten the loops, or split the plan; one `estimate` can have many variables and domains";
            return self.refuse(limits::exceeded("the number of statements", limits::STATEMENTS, help).at(span));
        }
        self.spend(1, span)
    }

    pub fn depth(&mut self, depth: usize, span: Span) -> Option<()> {
        if depth > limits::EXPRESSION_DEPTH {
            let help = "make a part of it a column with `derive`";
            let fault = limits::exceeded("the depth of the expanded expression", limits::EXPRESSION_DEPTH, help);
            return self.refuse(fault.at(span));
        }
        Some(())
    }
}
