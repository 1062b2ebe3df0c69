//! The files of the operating system. No other part of the library touches them.

mod access;
mod atomic;
mod handle;

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use super::interface::{Entry, FileSystem, Opened, StoredFile, TemporaryFile, Transaction};
pub use atomic::abandon;
#[cfg(feature = "cli")]
pub use atomic::abandon_at_once;
pub use handle::close_inputs;
use handle::{Handle, stamp_of};

#[derive(Debug)]
pub struct Disk;

/// Windows calls it a denial of access if the path leads to a folder.
fn open_file(path: &Path) -> io::Result<File> {
    File::open(path).map_err(|error| if path.is_dir() { io::ErrorKind::IsADirectory.into() } else { error })
}

impl FileSystem for Disk {
    fn is_forbidden(&self) -> bool {
        false
    }

    fn entry(&self, path: &Path) -> Entry {
        match path.metadata() {
            Ok(metadata) if metadata.is_file() => Entry::File(stamp_of(&metadata)),
            Ok(metadata) if metadata.is_dir() => Entry::Folder,
            Ok(_) => Entry::Special,
            Err(_) if path.is_symlink() => Entry::BrokenLink,
            Err(_) => Entry::Absent,
        }
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<OsString>> {
        folder.read_dir()?.map(|entry| Ok(entry?.file_name())).collect()
    }

    fn destination(&self, path: &Path) -> PathBuf {
        if let Ok(existing) = path.canonicalize() {
            return existing;
        }
        let mut resolved = PathBuf::new();
        for part in std::path::absolute(path).unwrap_or_else(|_| path.to_owned()).components() {
            match part {
                Component::ParentDir => drop(resolved.pop()),
                _ => resolved.push(part),
            }
            resolved = resolved.canonicalize().unwrap_or(resolved);
        }
        resolved
    }

    fn is_same_file(&self, one: &Path, other: &Path) -> bool {
        // Opening a named pipe to compare it would wait for its writer.
        let are_files = one.is_file() && other.is_file();
        self.destination(one) == self.destination(other)
            || (are_files && same_file::is_same_file(one, other).unwrap_or(false))
    }

    fn open(&self, path: &Path) -> io::Result<Opened> {
        let file: File = open_file(path)?;
        let is_ordinary: bool = file.metadata()?.is_file();
        Ok(if is_ordinary { Opened::File(Handle::new(file, Some(path))?) } else { Opened::Stream(Box::new(file)) })
    }

    /// This takes no lock, since the allocator reads the system's figures through it.
    fn read(&self, path: &Path, limit: u64) -> io::Result<Vec<u8>> {
        let mut bytes: Vec<u8> = Vec::new();
        open_file(path)?.take(limit).read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    fn piped_input(&self) -> Option<Box<dyn Read>> {
        if io::stdin().is_terminal() { None } else { Some(Box::new(io::stdin())) }
    }

    fn temporary(&self) -> io::Result<Box<dyn TemporaryFile>> {
        Ok(Box::new(tempfile::tempfile()?))
    }

    fn transaction(&self) -> Box<dyn Transaction> {
        Box::new(atomic::Staged::default())
    }
}

impl TemporaryFile for File {
    fn finish(self: Box<Self>) -> io::Result<Arc<dyn StoredFile>> {
        Ok(Handle::new(*self, None)?)
    }
}
