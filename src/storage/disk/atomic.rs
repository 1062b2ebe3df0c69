//! Writing a set of files so that each is replaced whole, and none is unless all could be written.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::{NamedTempFile, TempDir};

use super::access;
use super::handle::close_inputs;
use crate::diagnostic::{Code, Diagnostic, join};
use crate::storage::interface::Transaction;
use crate::storage::unwritable;

/// The most links that are followed in a row. Linux has the same limit.
const LINKS: usize = 40;

/// The files and folders of this process that are not in place yet. Whoever moves or removes them holds the lock.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes the files that are half written, and calls `end` before any other can be begun. It is for a program that is
/// about to exit.
pub fn abandon<T>(end: impl FnOnce() -> T) -> T {
    let paths = unfinished();
    remove(&paths);
    end()
}

/// Like [`abandon`], for a thread that may hold the lock itself.
#[cfg(feature = "cli")]
pub fn abandon_at_once() {
    if let Ok(paths) = UNFINISHED.try_lock() {
        remove(&paths);
    }
}

fn remove(paths: &[PathBuf]) {
    for path in paths.iter().rev() {
        let _ = std::fs::remove_file(path).or_else(|_| std::fs::remove_dir(path));
    }
}

/// Follows links, even to a file that is not there yet, so that saving replaces the file and keeps the link.
fn followed(path: &Path) -> io::Result<PathBuf> {
    let mut path: PathBuf = std::path::absolute(path)?;
    for _ in 0..LINKS {
        let Ok(target) = path.read_link() else { return Ok(path) };
        path = path.parent().unwrap_or(Path::new("")).join(target);
    }
    Err(io::Error::other("its symbolic links form a loop"))
}

struct StagedFile {
    file: NamedTempFile,
    destination: PathBuf,
    title: String,
}

/// What was at a destination before its new file, for as long as a later file may still fail.
enum OldFile {
    Nothing,
    /// The old file has a second name in this hidden folder. A folder of our own is needed, since in a shared folder
    /// such as /tmp only a file's owner may remove its names.
    Linked(TempDir),
    /// The file system has no hard links, or does not allow this one.
    NotKept,
}

impl OldFile {
    const NAME: &str = "old";

    fn keep(destination: &Path) -> Self {
        if !destination.exists() {
            return Self::Nothing;
        }
        let folder = destination.parent().unwrap_or(Path::new("."));
        match tempfile::Builder::new().prefix(".samplan-").tempdir_in(folder) {
            Ok(hidden) if std::fs::hard_link(destination, hidden.path().join(Self::NAME)).is_ok() => {
                Self::Linked(hidden)
            }
            _ => Self::NotKept,
        }
    }

    /// Puts the old file back, and returns whether that succeeded.
    fn restore(self, destination: &Path) -> bool {
        match self {
            Self::Nothing => std::fs::remove_file(destination).is_ok(),
            Self::Linked(hidden) => std::fs::rename(hidden.path().join(Self::NAME), destination).is_ok(),
            Self::NotKept => false,
        }
    }
}

/// A file that has been moved into place.
struct PlacedFile {
    destination: PathBuf,
    title: String,
    before: OldFile,
}

/// Undoes the moves, and adds to the error the names of the files for which that fails.
fn take_back(placed: Vec<PlacedFile>, mut error: Diagnostic) -> Diagnostic {
    let mut replaced: Vec<String> = Vec::new();
    for PlacedFile { destination, title, before } in placed {
        if !before.restore(&destination) {
            replaced.push(title);
        }
    }
    if !replaced.is_empty() {
        error.message += &format!("; these files had already been replaced by the new results: {}", join(replaced));
    }
    error
}

/// Files written beside their destinations. Dropping the value removes these files and the folders made for them.
#[derive(Default)]
pub struct Staged {
    files: Vec<StagedFile>,
    folders: Vec<PathBuf>,
}

impl Staged {
    fn stage(&mut self, path: &Path, content: &[u8], title: &str) -> io::Result<access::Losses> {
        let destination: PathBuf = followed(path)?;
        let existing: Option<std::fs::Metadata> = destination.metadata().ok();
        match &existing {
            Some(old) if !old.is_file() => return Err(io::Error::other("it is not an ordinary file")),
            Some(old) if old.permissions().readonly() => return Err(io::Error::other("it is read-only")),
            // A user who may write to the folder must also be allowed to write to the file.
            Some(_) => drop(std::fs::OpenOptions::new().write(true).open(&destination)?),
            None => {}
        }
        let folder: &Path = destination.parent().unwrap_or(Path::new("."));
        let missing: Vec<&Path> = folder.ancestors().take_while(|ancestor| !ancestor.exists()).collect();
        let mut paths = unfinished();
        for folder in missing.into_iter().rev() {
            self.folders.push(folder.to_owned());
            paths.push(folder.to_owned());
        }
        std::fs::create_dir_all(folder)?;
        let create = |name: &Path| access::create(name, existing.is_some());
        let file: NamedTempFile = tempfile::Builder::new().prefix(".samplan-").make_in(folder, create)?;
        paths.push(file.path().to_owned());
        drop(paths);
        let handle: io::Result<std::fs::File> = file.as_file().try_clone();
        self.files.push(StagedFile { file, destination: destination.clone(), title: title.to_owned() });
        let mut file: std::fs::File = handle?;
        file.write_all(content)?;
        let losses = existing.map(|old| access::inherit(&file, &destination, &old)).transpose()?;
        file.sync_all().map(|()| losses.unwrap_or_default())
    }

    fn forget(&self, paths: &mut Vec<PathBuf>) {
        paths.retain(|path| !self.folders.contains(path) && self.files.iter().all(|staged| staged.file.path() != path));
    }
}

impl Transaction for Staged {
    fn add(&mut self, path: &Path, content: &[u8], title: &str) -> Result<Vec<Diagnostic>, Diagnostic> {
        let losses: access::Losses = self.stage(path, content, title).map_err(|error| unwritable(title, &error))?;
        let help = "if that matters, save under another name, and copy the content over the old file";
        let notice = |loss: &str| Diagnostic::new(Code::Replaced, format!("{title} is replaced, and {loss}"), help);
        Ok(losses.into_iter().map(notice).collect())
    }

    /// Moves every file into place. If one cannot be moved, the earlier ones are taken back.
    fn commit(mut self: Box<Self>) -> Result<(), Diagnostic> {
        // Windows does not replace a file that is open, and an earlier plan may have read this one.
        if cfg!(windows) {
            close_inputs();
        }
        let mut paths = unfinished();
        self.forget(&mut paths);
        let count = self.files.len();
        let mut placed: Vec<PlacedFile> = Vec::new();
        for StagedFile { file, destination, title } in std::mem::take(&mut self.files) {
            let is_last = placed.len() + 1 == count;
            let before = if is_last { OldFile::NotKept } else { OldFile::keep(&destination) };
            if let Err(fault) = file.persist(&destination) {
                return Err(take_back(placed, unwritable(&title, &fault.error)));
            }
            placed.push(PlacedFile { destination, title, before });
        }
        self.folders.clear();
        Ok(())
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        let mut paths = unfinished();
        self.forget(&mut paths);
        self.files.clear();
        for folder in self.folders.iter().rev() {
            // A folder that has come to hold something else stays.
            let _ = std::fs::remove_dir(folder);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_cannot_be_taken_back_is_named() {
        let placed = PlacedFile { destination: "a.csv".into(), title: "a.csv".to_owned(), before: OldFile::NotKept };
        let error = take_back(vec![placed], unwritable("b.csv", &io::Error::other("no")));
        let expected = "cannot write b.csv: no; these files had already been replaced by the new results: a.csv";
        assert_eq!(error.message, expected);
    }
}
