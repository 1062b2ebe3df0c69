//! A file as it is stored: perhaps compressed, perhaps arriving through a pipe.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Seek, Write};
use std::path::Path;
use std::time::SystemTime;

use super::unreadable;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::limits;

/// The path that stands for standard input.
pub const STANDARD_INPUT: &str = "-";

pub struct Original {
    pub title: String,
    pub file: File,
    pub length: u64,
    pub is_compressed: bool,
    modified: Option<SystemTime>,
}

/// Reads a file from a position of its own, so that threads can share the file.
pub struct Cursor<'a>(pub &'a File, pub u64);

impl Read for Cursor<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        #[cfg(unix)]
        let count: usize = std::os::unix::fs::FileExt::read_at(self.0, buffer, self.1)?;
        #[cfg(windows)]
        let count: usize = std::os::windows::fs::FileExt::seek_read(self.0, buffer, self.1)?;
        self.1 += count as u64;
        Ok(count)
    }
}

/// Copies up to `limit` bytes to a nameless temporary file, in pieces that `convert` may change or refuse.
/// The last piece is empty.
fn spool(
    title: &str,
    mut input: impl Read,
    limit: u64,
    mut convert: impl FnMut(&mut Vec<u8>) -> Result<()>,
) -> Result<File> {
    let no_room = |error: io::Error| {
        Diagnostic::new(
            Code::Unreadable,
            format!("cannot unpack {title}: {error}"),
            "free some space in the folder for temporary files, or set TMPDIR",
        )
    };
    let (mut file, mut piece, mut total, mut line): (File, Vec<u8>, u64, usize) =
        (tempfile::tempfile().map_err(no_room)?, Vec::new(), 0, 0);
    loop {
        piece.clear();
        let count: usize =
            input.by_ref().take(1 << 20).read_to_end(&mut piece).map_err(|error| unreadable(title, &error))?;
        total += count as u64;
        line = if piece.contains(&b'\n') || piece.contains(&b'\r') { 0 } else { line + count };
        if line > limits::LINE_BYTES {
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

pub fn too_long(line: &str) -> Diagnostic {
    limits::exceeded(
        &format!("the length in bytes of {line}"),
        limits::LINE_BYTES,
        "check that the file is a table, and that its quotes are closed",
    )
}

pub fn too_large(title: &str, limit: u64) -> Diagnostic {
    limits::exceeded(
        &format!("the unpacked size in bytes of {title}"),
        limit as usize,
        "if it really is so large, save it as plain CSV",
    )
}

impl Original {
    pub fn open(path: &Path, title: &str) -> Result<Self> {
        let fault = |error: io::Error| unreadable(title, &error);
        let file: File = if path != Path::new(STANDARD_INPUT) {
            let file: File = File::open(path).map_err(fault)?;
            if file.metadata().map_err(fault)?.is_file() {
                file
            } else {
                spool(title, file, limits::PIPED_BYTES, |_| Ok(()))?
            }
        } else if io::stdin().is_terminal() {
            return Err(Diagnostic::new(
                Code::Unreadable,
                "nothing is piped to standard input",
                "pipe a table in, or name a file",
            ));
        } else {
            spool(title, io::stdin(), limits::PIPED_BYTES, |_| Ok(()))?
        };
        let mut original: Self = Self::of(file, title)?;
        original.is_compressed = original.head(2)? == [0x1F, 0x8B];
        Ok(original)
    }

    fn of(file: File, title: &str) -> Result<Self> {
        let metadata: std::fs::Metadata = file.metadata().map_err(|error| unreadable(title, &error))?;
        Ok(Self {
            title: title.to_owned(),
            file,
            length: metadata.len(),
            is_compressed: false,
            modified: metadata.modified().ok(),
        })
    }

    pub fn fault(&self, error: io::Error) -> Diagnostic {
        unreadable(&self.title, &error)
    }

    /// The content from its start, unpacked.
    pub fn stream(&self) -> Box<dyn Read + '_> {
        let stored: Cursor<'_> = Cursor(&self.file, 0);
        if self.is_compressed { Box::new(flate2::read::MultiGzDecoder::new(stored)) } else { Box::new(stored) }
    }

    pub fn head(&self, length: usize) -> Result<Vec<u8>> {
        let mut head: Vec<u8> = Vec::new();
        self.stream().take(length as u64).read_to_end(&mut head).map_err(|error| self.fault(error))?;
        Ok(head)
    }

    pub fn unpacked_limit(&self) -> u64 {
        limits::UNPACKED_BYTES.max(self.length.saturating_mul(limits::UNPACKED_RATIO))
    }

    /// An unpacked copy, converted piece by piece.
    pub fn converted(&self, convert: impl FnMut(&mut Vec<u8>) -> Result<()>) -> Result<Self> {
        Self::of(spool(&self.title, self.stream(), self.unpacked_limit(), convert)?, &self.title)
    }

    pub fn unpacked(self) -> Result<Self> {
        if self.is_compressed { self.converted(|_| Ok(())) } else { Ok(self) }
    }

    /// An unpacked copy, with other bytes at some places.
    pub fn patched(&self, patches: impl IntoIterator<Item = (u64, Vec<u8>)>) -> Result<Self> {
        let mut file: File = self.converted(|_| Ok(()))?.file;
        for (at, bytes) in patches {
            file.seek(io::SeekFrom::Start(at))
                .and_then(|_| file.write_all(&bytes))
                .map_err(|error| self.fault(error))?;
        }
        Self::of(file, &self.title)
    }

    /// The file from its start, for a reader that keeps it.
    pub fn rewound(&self) -> Result<File> {
        self.file.try_clone().and_then(|mut file| file.rewind().map(|()| file)).map_err(|error| self.fault(error))
    }

    /// Rows that are fetched later must be those that the design was computed from.
    pub fn require_unchanged(&self) -> Result<()> {
        match self.file.metadata() {
            Ok(now) if (now.len(), now.modified().ok()) == (self.length, self.modified) => Ok(()),
            _ => Err(Diagnostic::new(
                Code::Unreadable,
                format!("{} changed while it was being read", self.title),
                "run the plan again",
            )),
        }
    }
}
