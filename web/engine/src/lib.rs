//! The library as the playground calls it. Answers are JSON, and `web/src/protocol.ts` has their types.

#![deny(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod audit;
mod editing;
mod running;

use std::io;

use samplan::files::MemoryFiles;
use samplan::workbench::Draft;
use samplan::{Diagnostic, Error, Options, Session};
use serde_json::{Value, json};
use wasm_bindgen::prelude::wasm_bindgen;

#[wasm_bindgen(js_namespace = samplanHost)]
extern "C" {
    /// Fills the buffer from an attached file, or gives the reason why it cannot.
    fn read(file: u32, position: f64, buffer: &mut [u8]) -> Option<String>;
    fn announce(work: &str);
    fn progress(done: usize, all: usize);
    /// A panic cannot be caught in WebAssembly, so this is the last that the host hears.
    fn panicked(message: &str);
}

/// A session with its files.
#[wasm_bindgen]
pub struct Engine {
    files: MemoryFiles,
    session: Session,
}

#[wasm_bindgen]
impl Engine {
    #[wasm_bindgen(constructor)]
    pub fn new() -> Self {
        std::panic::set_hook(Box::new(|fault| panicked(&fault.to_string())));
        Self { files: MemoryFiles::new(), session: Session::new(Options::new()) }
    }

    /// Adds a file that the host reads on request, and knows by the number `file`.
    pub fn attach(&self, path: &str, length: f64, file: u32) {
        self.files.attach(path, length as u64, move |buffer, position| match read(file, position as f64, buffer) {
            Some(reason) => Err(io::Error::other(reason)),
            None => Ok(()),
        });
    }

    pub fn detach(&self, path: &str) {
        self.files.remove(path);
    }

    /// The paths of the files that plans have saved, and that the host has not taken.
    pub fn saved(&self) -> Vec<String> {
        self.files.saved().iter().map(|path| path.display().to_string()).collect()
    }

    /// Hands a saved file over to the host.
    pub fn take(&self, path: &str) -> Option<Vec<u8>> {
        let content: Option<Vec<u8>> = self.files.content(path).ok();
        self.files.remove(path);
        content
    }
}

impl Default for Engine {
    fn default() -> Self {
        Self::new()
    }
}

impl Engine {
    fn options(&self, is_partial: bool) -> Options {
        let options = Options::new().files(&self.files).announce(announce).progress(progress);
        if is_partial { options.partial() } else { options }
    }
}

fn draft(name: &str, text: &str) -> Draft {
    Draft::new(text, Some(name.into()))
}

/// Wraps a result as `{"value": ..}` or `{"error": TEXT}`, with the error as the command line shows it.
fn answer(result: Result<Value, Error>) -> String {
    match result {
        Ok(value) => json!({ "value": value }).to_string(),
        Err(error) => json!({ "error": error.render(false) }).to_string(),
    }
}

fn with_help(diagnostic: &Diagnostic) -> String {
    format!("{}\nhelp: {}", diagnostic.message, diagnostic.help)
}
