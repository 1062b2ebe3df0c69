//! A file as it is stored: perhaps compressed, perhaps arriving through a pipe.

use std::io::{self, Read, Seek, Write};
use std::path::Path;
use std::sync::Arc;

use crate::diagnostic::{Code, Diagnostic, Result};
use crate::limits;
pub use crate::storage::Cursor;
use crate::storage::{Opened, STANDARD_INPUT, Storage, StoredFile, TemporaryFile, unreadable};

#[derive(Clone, Copy)]
pub enum Packing {
    Gzip,
    Zstd,
}

impl Packing {
    pub fn of(start: &[u8]) -> Option<Self> {
        match start {
            [0x1F, 0x8B, ..] => Some(Packing::Gzip),
            // A parallel packer starts with a frame that is skipped.
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Some(Packing::Zstd),
            _ => None,
        }
    }
}

pub struct Original {
    pub title: String,
    /// Where temporary copies of the file are made.
    pub storage: Storage,
    file: Arc<dyn StoredFile>,
    pub length: u64,
    pub packing: Option<Packing>,
    /// The most bytes that the file may unpack to. The size of the outermost file decides this, however many are nested.
    pub unpacked_limit: u64,
}

/// Copies up to `limit` bytes to a nameless temporary file, in pieces that `convert` may change or refuse.
/// The last piece is empty.
fn spool(
    storage: &Storage,
    title: &str,
    input: &mut dyn Read,
    limit: u64,
    convert: &mut dyn FnMut(&mut Vec<u8>) -> Result<()>,
) -> Result<Box<dyn TemporaryFile>> {
    let no_room = |error: io::Error| {
        let help = "free some space in the folder for temporary files, or set TMPDIR";
        Diagnostic::new(Code::Unreadable, format!("cannot unpack {title}: {error}"), help)
    };
    let mut file = storage.temporary().map_err(no_room)?;
    let mut piece: Vec<u8> = Vec::new();
    let mut total: u64 = 0;
    let mut line: usize = 0;
    let mut has_lines = true;
    loop {
        piece.clear();
        let count: usize = input.take(1 << 20).read_to_end(&mut piece).map_err(|error| unreadable(title, &error))?;
        if total == 0 {
            has_lines = Packing::of(&piece).is_none() && super::format::Format::binary(&piece).is_none();
        }
        total += count as u64;
        line = if piece.contains(&b'\n') || piece.contains(&b'\r') { 0 } else { line + count };
        if has_lines && line > limits::LINE_BYTES {
            return Err(too_long(&format!("a line of {title}")));
        }
        if total > limit {
            return Err(too_large(title, limit));
        }
        convert(&mut piece)?;
        file.write_all(&piece).map_err(no_room)?;
        if count == 0 {
            return Ok(file);
        }
    }
}

pub fn changed(title: &str) -> Diagnostic {
    Diagnostic::new(Code::Unreadable, format!("{title} changed while it was being read"), "run the plan again")
}

pub fn too_long(line: &str) -> Diagnostic {
    let help = "check that the file is a table, and that its quotes are closed";
    limits::exceeded(&format!("the length in bytes of {line}"), limits::LINE_BYTES, help)
}

fn too_large(title: &str, limit: u64) -> Diagnostic {
    let help = "if it really is so large, save it as plain CSV";
    limits::exceeded(&format!("the unpacked size in bytes of {title}"), limit as usize, help)
}

impl Original {
    pub fn open(storage: &Storage, path: &Path, title: &str) -> Result<Self> {
        let fault = |error: io::Error| unreadable(title, &error);
        let opened: Opened = if path == Path::new(STANDARD_INPUT) {
            let help = "pipe a table in, or name a file";
            let nothing_piped = || Diagnostic::new(Code::Unreadable, "nothing is piped to standard input", help);
            Opened::Stream(storage.piped_input().ok_or_else(nothing_piped)?)
        } else {
            storage.open(path).map_err(fault)?
        };
        let file: Arc<dyn StoredFile> = match opened {
            Opened::File(file) => file,
            Opened::Stream(mut stream) => {
                spool(storage, title, &mut stream, limits::PIPED_BYTES, &mut |_| Ok(()))?.finish().map_err(fault)?
            }
        };
        let length: u64 = file.length();
        let unpacked_limit = limits::UNPACKED_BYTES.max(length.saturating_mul(limits::UNPACKED_RATIO));
        Ok(Self { title: title.to_owned(), storage: storage.clone(), file, length, packing: None, unpacked_limit })
    }

    /// Takes a temporary file that has been made from this file, and that shares its limit.
    pub fn copy(&self, file: Box<dyn TemporaryFile>, title: &str) -> Result<Self> {
        let file: Arc<dyn StoredFile> = file.finish().map_err(|error| unreadable(title, &error))?;
        let storage: Storage = self.storage.clone();
        Ok(Self { title: title.to_owned(), storage, length: file.length(), file, packing: None, ..*self })
    }

    /// Makes a temporary file of a member of this archive.
    pub fn extracted(&self, mut content: impl Read, title: &str) -> Result<Self> {
        self.copy(spool(&self.storage, title, &mut content, self.unpacked_limit, &mut |_| Ok(()))?, title)
    }

    pub fn fault(&self, error: io::Error) -> Diagnostic {
        unreadable(&self.title, &error)
    }

    /// The content from its start, unpacked.
    pub fn stream(&self) -> Result<Box<dyn Read>> {
        let stored = self.cursor(0);
        Ok(match self.packing {
            Some(Packing::Gzip) => Box::new(flate2::read::MultiGzDecoder::new(stored)),
            Some(Packing::Zstd) => zstd_stream(stored).map_err(|error| self.fault(error))?,
            None => Box::new(stored),
        })
    }

    pub fn head(&self, length: usize) -> Result<Vec<u8>> {
        let mut head: Vec<u8> = Vec::new();
        self.stream()?.take(length as u64).read_to_end(&mut head).map_err(|error| self.fault(error))?;
        Ok(head)
    }

    pub fn too_large(&self) -> Diagnostic {
        too_large(&self.title, self.unpacked_limit)
    }

    /// An unpacked copy, converted piece by piece.
    pub fn converted(&self, mut convert: impl FnMut(&mut Vec<u8>) -> Result<()>) -> Result<Self> {
        let file = spool(&self.storage, &self.title, &mut self.stream()?, self.unpacked_limit, &mut convert)?;
        self.copy(file, &self.title)
    }

    pub fn unpacked(self) -> Result<Self> {
        if self.packing.is_some() { self.converted(|_| Ok(())) } else { Ok(self) }
    }

    /// An unpacked copy, with other bytes at some places.
    pub fn patched(&self, patches: impl IntoIterator<Item = (u64, Vec<u8>)>) -> Result<Self> {
        let mut file = spool(&self.storage, &self.title, &mut self.stream()?, self.unpacked_limit, &mut |_| Ok(()))?;
        for (at, bytes) in patches {
            file.seek(io::SeekFrom::Start(at)).map_err(|error| self.fault(error))?;
            file.write_all(&bytes).map_err(|error| self.fault(error))?;
        }
        self.copy(file, &self.title)
    }

    /// Reads the file as it is stored, from this byte on.
    pub fn cursor(&self, position: u64) -> Cursor {
        Cursor(self.file.clone(), position)
    }

    /// Rows that are fetched later must be those that the design was computed from.
    pub fn require_unchanged(&self) -> Result<()> {
        let is_same = self.file.is_unchanged().map_err(|error| self.fault(error))?;
        if is_same { Ok(()) } else { Err(changed(&self.title)) }
    }
}

fn zstd_stream(packed: Cursor) -> io::Result<Box<dyn Read>> {
    let mut decoder = zstd::Decoder::new(packed)?;
    // `zstd --long` needs so large a window. No more of the window is touched than is unpacked.
    decoder.window_log_max(if usize::BITS == 64 { 31 } else { 30 })?;
    Ok(Box::new(decoder))
}
