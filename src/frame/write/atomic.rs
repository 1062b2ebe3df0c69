//! Writing a set of files so that each is replaced whole, and none is unless all could be written.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::diagnostic::{Code, Diagnostic};

pub fn unwritable(title: &str, error: &io::Error) -> Diagnostic {
    let help: &str =
        "check the folder, its permissions and the free space, and that no other program has the file open";
    Diagnostic::new(Code::Unwritable, format!("cannot write {title}: {error}"), help)
}

/// Replaces one file whole.
#[cfg(feature = "cli")]
pub fn write(path: &Path, content: &str) -> Result<(), Diagnostic> {
    let mut staged: Staged = Staged::default();
    staged
        .add(path, content.as_bytes())
        .and_then(|()| staged.commit().map_err(|fault| fault.1))
        .map_err(|error| unwritable(&path.display().to_string(), &error))
}

/// Files written beside their destinations. Dropping it removes them, and the folders made for them.
#[derive(Default)]
pub struct Staged {
    files: Vec<(NamedTempFile, PathBuf)>,
    folders: Vec<PathBuf>,
}

impl Staged {
    pub fn add(&mut self, path: &Path, content: &[u8]) -> io::Result<()> {
        // A link is followed, so that the file it points at is the one replaced.
        let path: PathBuf = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        let existing: Option<std::fs::Metadata> = path.metadata().ok();
        if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
            return Err(io::Error::other("it is not an ordinary file"));
        }
        if existing.as_ref().is_some_and(|metadata| metadata.permissions().readonly()) {
            return Err(io::Error::other("it is read-only"));
        }
        let folder: &Path = path.parent().unwrap_or(Path::new("."));
        let missing: Vec<&Path> = folder.ancestors().take_while(|ancestor| !ancestor.exists()).collect();
        self.folders.extend(missing.into_iter().rev().map(Path::to_owned));
        std::fs::create_dir_all(folder)?;
        let create = |name: &Path| std::fs::OpenOptions::new().write(true).create_new(true).open(name);
        let mut file: NamedTempFile = tempfile::Builder::new().prefix(".samplan-").make_in(folder, create)?;
        if let Some(metadata) = existing {
            file.as_file().set_permissions(metadata.permissions())?;
        }
        file.as_file_mut().write_all(content)?;
        file.as_file().sync_all()?;
        self.files.push((file, path));
        Ok(())
    }

    /// Moves every file into place. On failure, gives the number of the one that could not be moved.
    pub fn commit(mut self) -> Result<(), (usize, io::Error)> {
        for (index, (file, path)) in std::mem::take(&mut self.files).into_iter().enumerate() {
            file.persist(path).map_err(|fault| (index, fault.error))?;
        }
        self.folders.clear();
        Ok(())
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        self.files.clear();
        for folder in self.folders.iter().rev() {
            // A folder that has come to hold something else stays.
            let _ = std::fs::remove_dir(folder);
        }
    }
}
