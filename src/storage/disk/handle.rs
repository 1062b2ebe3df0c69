//! An input file that can be closed between runs, and that opens itself again when more of it is needed.

use std::fs::{File, Metadata};
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError, RwLock, Weak};

use crate::storage::interface::{Stamp, StoredFile};

/// An unpacked copy has no name to be opened by. Up to this size it moves to memory when the files are closed.
const SMALL_COPY: u64 = 8 << 20;

/// The handles of this process that have an open file.
static OPEN: Mutex<Vec<Weak<Handle>>> = Mutex::new(Vec::new());

pub fn stamp_of(metadata: &Metadata) -> Stamp {
    Stamp { length: metadata.len(), modified: metadata.modified().ok() }
}

/// Closes the input files that the sessions and runs of this process hold open. It is for a program that keeps many
/// runs, or that waits long between them. A file is opened again when more of it is needed, and must then be unchanged.
pub fn close_inputs() {
    let handles = std::mem::take(&mut *OPEN.lock().unwrap_or_else(PoisonError::into_inner));
    for handle in handles.iter().filter_map(Weak::upgrade) {
        handle.close();
    }
}

enum Content {
    Open(File),
    InMemory(Vec<u8>),
}

pub struct Handle {
    /// The handle itself, for the list of open files.
    this: Weak<Handle>,
    /// A temporary copy has no path.
    path: Option<PathBuf>,
    stamp: Stamp,
    /// The content is `None` while the file is closed.
    content: RwLock<Option<Content>>,
}

impl Handle {
    pub fn new(file: File, path: Option<&Path>) -> io::Result<Arc<Self>> {
        // The process may be in another folder by the time that the file is opened again.
        let path = path.map(std::path::absolute).transpose()?;
        let stamp: Stamp = stamp_of(&file.metadata()?);
        let content = RwLock::new(Some(Content::Open(file)));
        let handle = Arc::new_cyclic(|this| Self { this: this.clone(), path, stamp, content });
        handle.note_as_open();
        Ok(handle)
    }

    fn note_as_open(&self) {
        let mut open = OPEN.lock().unwrap_or_else(PoisonError::into_inner);
        open.retain(|handle| handle.strong_count() > 0);
        open.push(self.this.clone());
    }

    fn close(&self) {
        let mut content = self.content.write().unwrap_or_else(PoisonError::into_inner);
        let Some(Content::Open(file)) = &mut *content else { return };
        let mut bytes: Vec<u8> = Vec::new();
        if self.path.is_some() {
            *content = None;
        } else if self.length() <= SMALL_COPY && file.rewind().and_then(|()| file.read_to_end(&mut bytes)).is_ok() {
            *content = Some(Content::InMemory(bytes));
        }
    }

    fn open_again(&self) -> io::Result<()> {
        let mut content = self.content.write().unwrap_or_else(PoisonError::into_inner);
        if let (None, Some(path)) = (&*content, &self.path) {
            if !path.metadata().is_ok_and(|now| stamp_of(&now) == self.stamp) {
                return Err(io::Error::other("it has been changed or removed since the plan was run"));
            }
            *content = Some(Content::Open(File::open(path)?));
            self.note_as_open();
        }
        Ok(())
    }

    /// Works on the open file, or on its copy in memory. The file is not closed meanwhile.
    fn with<T>(&self, work: impl FnOnce(&Content) -> io::Result<T>) -> io::Result<T> {
        loop {
            if let Some(content) = &*self.content.read().unwrap_or_else(PoisonError::into_inner) {
                return work(content);
            }
            self.open_again()?;
        }
    }
}

impl StoredFile for Handle {
    fn length(&self) -> u64 {
        self.stamp.length
    }

    fn read_at(&self, buffer: &mut [u8], position: u64) -> io::Result<usize> {
        self.with(|content| match content {
            #[cfg(unix)]
            Content::Open(file) => std::os::unix::fs::FileExt::read_at(file, buffer, position),
            #[cfg(windows)]
            Content::Open(file) => std::os::windows::fs::FileExt::seek_read(file, buffer, position),
            Content::InMemory(bytes) => bytes.read_at(buffer, position),
        })
    }

    fn is_unchanged(&self) -> io::Result<bool> {
        self.with(|content| match content {
            Content::Open(file) => Ok(stamp_of(&file.metadata()?) == self.stamp),
            Content::InMemory(_) => Ok(true),
        })
    }
}
