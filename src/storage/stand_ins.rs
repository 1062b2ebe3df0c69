//! A file system in which some files are read from elsewhere, as when a plan is run as it was at an earlier revision.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::fmt;
use std::io::{self, ErrorKind, Read};
use std::panic::RefUnwindSafe;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Storage;
use super::interface::{Entry, FileSystem, Opened, TemporaryFile, Transaction, names_below};

type Fetch = Box<dyn Fn(&Path) -> Option<PathBuf> + Send + Sync + RefUnwindSafe>;

struct StandIns {
    inner: Storage,
    /// Each path that has a stand-in, by where it leads.
    paths: BTreeMap<PathBuf, PathBuf>,
    fetch: Fetch,
}

impl Storage {
    pub fn with_stand_ins(self, paths: Vec<PathBuf>, fetch: Fetch) -> Self {
        let paths = paths.into_iter().map(|path| (self.destination(&path), path)).collect();
        Self(Arc::new(StandIns { inner: self, paths, fetch }))
    }
}

impl fmt::Debug for StandIns {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.paths.keys()).finish()
    }
}

impl StandIns {
    /// The file to read for a path.
    fn actual(&self, path: &Path) -> io::Result<PathBuf> {
        match self.paths.get(&self.inner.destination(path)) {
            Some(given) => (self.fetch)(given).ok_or(ErrorKind::NotFound.into()),
            None => Ok(path.to_owned()),
        }
    }

    /// The names in a folder that lead to paths with a stand-in.
    fn names_in(&self, folder: &Path) -> BTreeSet<OsString> {
        names_below(&self.inner.destination(folder), self.paths.keys())
    }
}

impl FileSystem for StandIns {
    fn is_forbidden(&self) -> bool {
        self.inner.is_forbidden()
    }

    fn entry(&self, path: &Path) -> Entry {
        match self.actual(path).map_or(Entry::Absent, |actual| self.inner.entry(&actual)) {
            Entry::Absent if !self.names_in(path).is_empty() => Entry::Folder,
            other => other,
        }
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<OsString>> {
        let mut names: BTreeSet<OsString> = self.names_in(folder);
        if names.is_empty() {
            return self.inner.list(folder);
        }
        names.extend(self.inner.list(folder).unwrap_or_default());
        names.retain(|name| self.entry(&folder.join(name)) != Entry::Absent);
        Ok(Vec::from_iter(names))
    }

    fn destination(&self, path: &Path) -> PathBuf {
        self.inner.destination(path)
    }

    fn open(&self, path: &Path) -> io::Result<Opened> {
        self.inner.open(&self.actual(path)?)
    }

    fn read(&self, path: &Path, limit: u64) -> io::Result<Vec<u8>> {
        self.inner.read(&self.actual(path)?, limit)
    }

    fn piped_input(&self) -> Option<Box<dyn Read>> {
        self.inner.piped_input()
    }

    fn temporary(&self) -> io::Result<Box<dyn TemporaryFile>> {
        self.inner.temporary()
    }

    fn transaction(&self) -> Box<dyn Transaction> {
        self.inner.transaction()
    }
}
