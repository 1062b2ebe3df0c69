//! What a file system has to provide, and reading its files as streams.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::fmt::Debug;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::panic::RefUnwindSafe;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use crate::diagnostic::{Diagnostic, Result};

pub trait FileSystem: Debug + Send + Sync + RefUnwindSafe {
    /// Whether every path is refused. Messages then say so, and not that a file is missing.
    fn is_forbidden(&self) -> bool;

    /// What the path leads to, after following any links.
    fn entry(&self, path: &Path) -> Entry;

    /// The names in a folder, in any order.
    fn list(&self, folder: &Path) -> io::Result<Vec<OsString>>;

    /// The absolute path without links and `..`, even if its last parts do not exist yet.
    fn destination(&self, path: &Path) -> PathBuf;

    /// Whether two paths lead to one file, which need not exist yet.
    fn is_same_file(&self, one: &Path, other: &Path) -> bool {
        self.destination(one) == self.destination(other)
    }

    fn open(&self, path: &Path) -> io::Result<Opened>;

    /// The content of a small file, up to `limit` bytes.
    fn read(&self, path: &Path, limit: u64) -> io::Result<Vec<u8>>;

    /// Standard input, if something is piped to it.
    fn piped_input(&self) -> Option<Box<dyn Read>>;

    /// An empty file without a name, for an unpacked or a converted copy.
    fn temporary(&self) -> io::Result<Box<dyn TemporaryFile>>;

    fn transaction(&self) -> Box<dyn Transaction>;
}

#[derive(Clone, Copy, PartialEq)]
#[cfg_attr(target_family = "wasm", allow(dead_code))]
pub enum Entry {
    File(Stamp),
    Folder,
    /// A pipe, a device or a socket.
    Special,
    BrokenLink,
    Absent,
}

/// Two stamps of a file differ if the file has been changed between them.
#[derive(Clone, Copy, PartialEq)]
pub struct Stamp {
    pub length: u64,
    pub modified: Option<SystemTime>,
}

#[cfg_attr(target_family = "wasm", allow(dead_code))]
pub enum Opened {
    File(Arc<dyn StoredFile>),
    /// A pipe or a device, which can be read only once and from its start.
    Stream(Box<dyn Read>),
}

/// An open file, which several threads can read at once.
pub trait StoredFile: Send + Sync + RefUnwindSafe {
    fn length(&self) -> u64;

    fn read_at(&self, buffer: &mut [u8], position: u64) -> io::Result<usize>;

    /// Whether the file still has the stamp that it had when it was first opened.
    fn is_unchanged(&self) -> io::Result<bool>;
}

impl StoredFile for Vec<u8> {
    fn length(&self) -> u64 {
        self.len() as u64
    }

    fn read_at(&self, buffer: &mut [u8], position: u64) -> io::Result<usize> {
        (&self[position.min(self.length()) as usize..]).read(buffer)
    }

    fn is_unchanged(&self) -> io::Result<bool> {
        Ok(true)
    }
}

/// The names in a folder that lead to any of these paths.
pub fn names_below<'a>(folder: &Path, paths: impl Iterator<Item = &'a PathBuf>) -> BTreeSet<OsString> {
    let mut names = BTreeSet::new();
    for path in paths {
        if let Ok(Some(Component::Normal(name))) = path.strip_prefix(folder).map(|rest| rest.components().next()) {
            names.insert(name.to_owned());
        }
    }
    names
}

/// A file and a position in it. Each cursor has a separate position, so threads can share the file.
pub struct Cursor(pub Arc<dyn StoredFile>, pub u64);

impl Read for Cursor {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count: usize = self.0.read_at(buffer, self.1)?;
        self.1 += count as u64;
        Ok(count)
    }

    /// Reserves the whole length first, since a vector that grows by steps needs up to twice the memory.
    fn read_to_end(&mut self, bytes: &mut Vec<u8>) -> io::Result<usize> {
        let left: u64 = self.0.length().saturating_sub(self.1);
        bytes.try_reserve_exact(left as usize)?;
        self.take(left).read_to_end(bytes)
    }
}

impl Seek for Cursor {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let position: Option<u64> = match target {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(offset) => self.1.checked_add_signed(offset),
            SeekFrom::End(offset) => self.0.length().checked_add_signed(offset),
        };
        self.1 = position.ok_or(ErrorKind::InvalidInput)?;
        Ok(self.1)
    }
}

pub trait TemporaryFile: Write + Seek {
    /// Ends the writing. The file is removed when the result is dropped.
    fn finish(self: Box<Self>) -> io::Result<Arc<dyn StoredFile>>;
}

/// A set of files that are written all together or not at all. Dropping the transaction writes none.
pub trait Transaction {
    /// Returns warnings about what an existing file will lose by being replaced. Messages call the file by its `title`.
    fn add(&mut self, path: &Path, content: &[u8], title: &str) -> Result<Vec<Diagnostic>>;

    fn commit(self: Box<Self>) -> Result<()>;
}
