//! A file system in memory, for a program that has no disk or keeps its plans away from it.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::fmt;
use std::io::{self, ErrorKind, Read};
use std::panic::RefUnwindSafe;
use std::path::{Component, Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, SystemTime};

use super::interface::{Cursor, Entry, FileSystem, Opened, Stamp, StoredFile, TemporaryFile, Transaction, names_below};
use super::{Storage, unwritable};
use crate::diagnostic::{Diagnostic, Result};

/// Files that take the place of the disk, through [`Options::files`](crate::Options::files). Clones share their files.
///
/// ```
/// use samplan::{Options, Plan, Session, files::MemoryFiles};
///
/// let files = MemoryFiles::new();
/// files.insert("data/firms.csv", "firm\nAcme\n");
/// let plan = Plan::parse("frame 'data/firms.csv'; select srs n=1; save sample 'out/sample.csv'")?;
/// Session::new(Options::new().seed(1).files(&files)).run(&plan)?;
/// assert!(String::from_utf8(files.content("out/sample.csv")?)?.contains("Acme"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Default)]
pub struct MemoryFiles(Arc<Mutex<BTreeMap<PathBuf, Version>>>);

#[derive(Clone)]
struct Version {
    file: Arc<dyn StoredFile>,
    stamp: Stamp,
    /// Whether a plan wrote it.
    is_saved: bool,
}

impl Version {
    /// A serial number stands for the time of the change, since there may be no clock.
    fn new(file: Arc<dyn StoredFile>) -> Self {
        static VERSIONS: AtomicU64 = AtomicU64::new(0);
        let modified = SystemTime::UNIX_EPOCH + Duration::from_secs(VERSIONS.fetch_add(1, Ordering::Relaxed));
        Self { stamp: Stamp { length: file.length(), modified: Some(modified) }, file, is_saved: false }
    }
}

/// The path without `.`, and with `..` only at its start.
fn simplified(path: &Path) -> PathBuf {
    let mut simple = PathBuf::new();
    for part in path.components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir if simple.file_name().is_some() => drop(simple.pop()),
            _ => simple.push(part),
        }
    }
    simple
}

impl MemoryFiles {
    /// There are no files yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a file, or replaces the one at this path. Its folders need not be made first.
    pub fn insert(&self, path: impl AsRef<Path>, content: impl Into<Vec<u8>>) {
        self.place(path.as_ref(), Arc::new(content.into()));
    }

    /// Adds a file whose bytes stay elsewhere until a plan needs them. `read` fills a buffer from a position in the
    /// file, and is never asked for bytes beyond `length`.
    pub fn attach(
        &self,
        path: impl AsRef<Path>,
        length: u64,
        read: impl Fn(&mut [u8], u64) -> io::Result<()> + Send + Sync + RefUnwindSafe + 'static,
    ) {
        self.place(path.as_ref(), Arc::new(Attached { length, read }));
    }

    /// Removes the file at this path, if there is one.
    pub fn remove(&self, path: impl AsRef<Path>) {
        self.versions().remove(&simplified(path.as_ref()));
    }

    /// The paths of the files that plans have written.
    pub fn saved(&self) -> Vec<PathBuf> {
        self.versions().iter().filter(|(_, version)| version.is_saved).map(|(path, _)| path.clone()).collect()
    }

    /// The bytes of a file, such as one that a plan has saved.
    pub fn content(&self, path: impl AsRef<Path>) -> io::Result<Vec<u8>> {
        let mut bytes: Vec<u8> = Vec::new();
        Cursor(self.file(path.as_ref())?, 0).read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    fn versions(&self) -> MutexGuard<'_, BTreeMap<PathBuf, Version>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn place(&self, path: &Path, file: Arc<dyn StoredFile>) {
        self.versions().insert(simplified(path), Version::new(file));
    }

    fn file(&self, path: &Path) -> io::Result<Arc<dyn StoredFile>> {
        match self.entry(path) {
            Entry::Folder => Err(ErrorKind::IsADirectory.into()),
            _ => Ok(self.versions().get(&simplified(path)).ok_or(ErrorKind::NotFound)?.file.clone()),
        }
    }

    fn names_in(&self, folder: &Path) -> BTreeSet<OsString> {
        names_below(&simplified(folder), self.versions().keys())
    }
}

impl From<&MemoryFiles> for Storage {
    fn from(files: &MemoryFiles) -> Self {
        Self(Arc::new(files.clone()))
    }
}

impl fmt::Debug for MemoryFiles {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.versions().keys()).finish()
    }
}

impl FileSystem for MemoryFiles {
    fn is_forbidden(&self) -> bool {
        false
    }

    fn entry(&self, path: &Path) -> Entry {
        let path: PathBuf = simplified(path);
        let stamp: Option<Stamp> = self.versions().get(&path).map(|version| version.stamp);
        match stamp {
            Some(stamp) => Entry::File(stamp),
            None if path.file_name().is_none() || !self.names_in(&path).is_empty() => Entry::Folder,
            None => Entry::Absent,
        }
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<OsString>> {
        Ok(Vec::from_iter(self.names_in(folder)))
    }

    fn destination(&self, path: &Path) -> PathBuf {
        simplified(path)
    }

    fn open(&self, path: &Path) -> io::Result<Opened> {
        self.file(path).map(Opened::File)
    }

    fn read(&self, path: &Path, limit: u64) -> io::Result<Vec<u8>> {
        let mut bytes: Vec<u8> = Vec::new();
        Cursor(self.file(path)?, 0).take(limit).read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    fn piped_input(&self) -> Option<Box<dyn Read>> {
        None
    }

    fn temporary(&self) -> io::Result<Box<dyn TemporaryFile>> {
        Ok(Box::new(io::Cursor::new(Vec::new())))
    }

    fn transaction(&self) -> Box<dyn Transaction> {
        Box::new(Pending { files: self.clone(), added: Vec::new() })
    }
}

struct Attached<R> {
    length: u64,
    read: R,
}

impl<R: Fn(&mut [u8], u64) -> io::Result<()> + Send + Sync + RefUnwindSafe> StoredFile for Attached<R> {
    fn length(&self) -> u64 {
        self.length
    }

    fn read_at(&self, buffer: &mut [u8], position: u64) -> io::Result<usize> {
        let count = self.length.saturating_sub(position).min(buffer.len() as u64) as usize;
        if count > 0 {
            (self.read)(&mut buffer[..count], position)?;
        }
        Ok(count)
    }

    fn is_unchanged(&self) -> io::Result<bool> {
        Ok(true)
    }
}

impl TemporaryFile for io::Cursor<Vec<u8>> {
    fn finish(self: Box<Self>) -> io::Result<Arc<dyn StoredFile>> {
        Ok(Arc::new(self.into_inner()))
    }
}

struct Pending {
    files: MemoryFiles,
    added: Vec<(PathBuf, Vec<u8>)>,
}

impl Transaction for Pending {
    fn add(&mut self, path: &Path, content: &[u8], title: &str) -> Result<Vec<Diagnostic>> {
        let path: PathBuf = simplified(path);
        if self.files.entry(&path) == Entry::Folder {
            return Err(unwritable(title, &ErrorKind::IsADirectory.into()));
        }
        if path.ancestors().skip(1).any(|folder| matches!(self.files.entry(folder), Entry::File(_))) {
            return Err(unwritable(title, &ErrorKind::NotADirectory.into()));
        }
        self.added.push((path, content.to_vec()));
        Ok(Vec::new())
    }

    fn commit(self: Box<Self>) -> Result<()> {
        for (path, content) in self.added {
            self.files.versions().insert(path, Version { is_saved: true, ..Version::new(Arc::new(content)) });
        }
        Ok(())
    }
}
