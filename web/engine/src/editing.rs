//! What the editor asks as the user types. Its positions count UTF-16 units, and the library's count bytes.

use samplan::workbench::{Completions, Draft, help, styles};
use serde_json::{Value, json};
use wasm_bindgen::prelude::wasm_bindgen;

use crate::{Engine, answer, draft, with_help};

/// The editor's position at each byte of a text, and at its end.
struct Positions(Vec<usize>);

impl Positions {
    fn of(text: &str) -> Self {
        let mut positions: Vec<usize> = Vec::with_capacity(text.len() + 1);
        let mut position: usize = 0;
        for letter in text.chars() {
            positions.extend(std::iter::repeat_n(position, letter.len_utf8()));
            position += letter.len_utf16();
        }
        positions.push(position);
        Self(positions)
    }

    fn at(&self, byte: usize) -> usize {
        self.0[byte.min(self.0.len() - 1)]
    }

    fn byte(&self, position: usize) -> usize {
        self.0.partition_point(|&other| other < position).min(self.0.len() - 1)
    }
}

#[wasm_bindgen]
impl Engine {
    pub fn styles(&self, text: &str) -> String {
        let positions = Positions::of(text);
        let mut parts: Vec<Value> = Vec::new();
        for part in styles(text) {
            let (from, to) = (positions.at(part.range.start), positions.at(part.range.end));
            parts.push(json!({ "from": from, "to": to, "style": part.style }));
        }
        answer(Ok(parts.into()))
    }

    pub fn problems(&mut self, name: &str, text: &str, is_partial: bool) -> String {
        self.configure(is_partial);
        let positions = Positions::of(text);
        let mut problems: Vec<Value> = Vec::new();
        for fault in draft(name, text).diagnostics(&mut self.session) {
            let range = fault.range().unwrap_or(0..0);
            let place = fault.file().zip(fault.line).map(|(file, line)| format!("in {file}, line {line}: "));
            problems.push(json!({
                "from": positions.at(range.start),
                "to": positions.at(range.end),
                "severity": if fault.is_error() { "error" } else { "warning" },
                "source": fault.code.as_str(),
                "message": place.unwrap_or_default() + &with_help(&fault),
            }));
        }
        answer(Ok(problems.into()))
    }

    pub fn complete(&mut self, name: &str, text: &str, position: usize) -> String {
        self.configure(true);
        let positions = Positions::of(text);
        let completer = draft(name, text).completer(&mut self.session);
        let Completions { start, candidates, .. } = completer.complete(&text[..positions.byte(position)]);
        let mut options: Vec<Value> = Vec::new();
        for it in candidates {
            options.push(json!({ "text": it.text, "kind": it.kind, "usage": it.usage, "summary": it.summary }));
        }
        answer(Ok(json!({ "from": positions.at(start), "options": options })))
    }

    pub fn hover(&self, text: &str, position: usize) -> String {
        let positions = Positions::of(text);
        let found = Draft::new(text, None).hover(positions.byte(position)).map(|found| {
            let (from, to) = (positions.at(found.range.start), positions.at(found.range.end));
            json!({ "from": from, "to": to, "markdown": found.markdown })
        });
        answer(Ok(found.into()))
    }

    /// The text of `samplan help WORD`, or the list of all words if `word` is empty.
    pub fn help(&self, word: &str) -> String {
        let text: String =
            if word.is_empty() { help::overview() } else { help::topic(word).unwrap_or_else(|topics| topics) };
        answer(Ok(text.into()))
    }

    pub fn format(&self, name: &str, text: &str) -> String {
        answer(draft(name, text).plan().map(|plan| plan.formatted().into()))
    }
}
