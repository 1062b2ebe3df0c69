//! The one way to files. Plans, locks, data and outputs all go through a [`FileSystem`], so that a session can be kept
//! away from the disk, and so that the library can run where there is no disk.

#[cfg(not(target_family = "wasm"))]
mod disk;
mod forbidden;
mod in_memory;
mod interface;
mod spread;
mod stand_ins;

use std::io::{self, ErrorKind};
use std::ops::Deref;
use std::path::Path;
use std::sync::Arc;

use crate::diagnostic::{Code, Diagnostic, Result};
#[cfg(feature = "cli")]
pub use disk::abandon_at_once;
#[cfg(not(target_family = "wasm"))]
pub use disk::{abandon, close_inputs};
pub use in_memory::MemoryFiles;
pub use interface::{Cursor, Entry, FileSystem, Opened, Stamp, StoredFile, TemporaryFile, Transaction};
pub use spread::Spread;

/// The path that stands for standard input.
pub const STANDARD_INPUT: &str = "-";

/// A shared [`FileSystem`]. The default is the disk, except in WebAssembly, where files are forbidden.
#[derive(Clone, Debug)]
pub struct Storage(Arc<dyn FileSystem>);

impl Default for Storage {
    #[cfg(not(target_family = "wasm"))]
    fn default() -> Self {
        Self(Arc::new(disk::Disk))
    }

    #[cfg(target_family = "wasm")]
    fn default() -> Self {
        Self::forbidden()
    }
}

impl Deref for Storage {
    type Target = dyn FileSystem;

    fn deref(&self) -> &Self::Target {
        &*self.0
    }
}

impl Storage {
    pub fn forbidden() -> Self {
        Self(Arc::new(forbidden::Forbidden))
    }

    /// The file system for paths that the calling program names. `forbid_files` restricts only plans and prompts.
    pub fn for_caller(&self) -> Self {
        if self.is_forbidden() { Self::default() } else { self.clone() }
    }

    pub fn exists(&self, path: &Path) -> bool {
        !matches!(self.entry(path), Entry::Absent | Entry::BrokenLink)
    }

    pub fn is_folder(&self, path: &Path) -> bool {
        self.entry(path) == Entry::Folder
    }

    /// Whether the path leads to an ordinary file, and not to a pipe or a device.
    pub fn is_file(&self, path: &Path) -> bool {
        self.stamp(path).is_some()
    }

    /// Standard input and pipes have no stamp. They can be read only once, so they count as never changing.
    pub fn stamp(&self, path: &Path) -> Option<Stamp> {
        if let Entry::File(stamp) = self.entry(path) { Some(stamp) } else { None }
    }

    /// Replaces one file whole, and returns the warnings about that.
    pub fn write(&self, path: &Path, content: &[u8], title: &str) -> Result<Vec<Diagnostic>> {
        let mut transaction = self.transaction();
        let warnings: Vec<Diagnostic> = transaction.add(path, content, title)?;
        transaction.commit().map(|()| warnings)
    }
}

pub fn unreadable(title: &str, error: &io::Error) -> Diagnostic {
    let (reason, help) = match error.kind() {
        ErrorKind::NotFound => {
            ("there is no such file".to_owned(), "check the path; in a plan it is relative to the plan file")
        }
        ErrorKind::IsADirectory => ("it is a folder".to_owned(), "name a file in it"),
        _ => (error.to_string(), "check that the file is complete and that you have permission to read it"),
    };
    Diagnostic::new(Code::Unreadable, format!("cannot read {title}: {reason}"), help)
}

pub fn unwritable(title: &str, error: &io::Error) -> Diagnostic {
    let help = "check the folder, its permissions and the free space, and that no other program has the file open";
    Diagnostic::new(Code::Unwritable, format!("cannot write {title}: {error}"), help)
}
