//! The sources that a session has opened. A file is opened again only if it has changed.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use indexmap::IndexMap;
use indexmap::map::Entry::{Occupied, Vacant};

use super::Frame;
use super::memory::Numbered;
use super::options::ReadOptions;
use super::read;
use super::source::Source;
use crate::diagnostic::{Code, Diagnostic, Result, list};
use crate::storage::{Entry, STANDARD_INPUT, Spread, Stamp, Storage};

/// The stamp of each file of a table.
type Stamps = Vec<(PathBuf, Stamp)>;

fn stamps(storage: &Storage, path: &Path, title: &str) -> Result<Stamps> {
    let paths: Vec<PathBuf> = match Spread::of(storage, path) {
        Some(spread) => spread.files(storage, title)?.iter().map(|file| spread.folder.join(file)).collect(),
        None => vec![path.to_owned()],
    };
    Ok(paths.into_iter().filter_map(|path| storage.stamp(&path).map(|stamp| (path, stamp))).collect())
}

#[derive(Default)]
pub struct Files {
    pub storage: Storage,
    /// Set for a prompt or an editor. Standard input is then not for data, and a file that has gone is still used.
    pub is_interactive: bool,
    /// The texts that stand in for included files, by the path as a plan writes it.
    pub includes: IndexMap<String, String>,
    /// The tables that stand in for files, by the path as a plan writes it.
    given: IndexMap<String, Frame>,
    held: IndexMap<(Option<String>, ReadOptions), Arc<Source>>,
    opened: IndexMap<(PathBuf, ReadOptions), (Stamps, Arc<Source>)>,
    numbered: Option<(usize, Arc<Source>)>,
}

impl Files {
    pub fn new(storage: Storage) -> Self {
        Self { storage, ..Self::default() }
    }

    /// Replaces the given tables. The columns that have been read from files, and from the tables that stay, are kept.
    pub fn give(&mut self, given: IndexMap<String, Frame>, frame_stays: bool) {
        let stays = |name: &String| self.given.get(name).zip(given.get(name)).is_some_and(|(old, new)| old.is(new));
        self.held.retain(|(name, _), _| name.as_ref().map_or(frame_stays, stays));
        self.given = given;
    }

    pub fn is_given(&self, title: &str) -> bool {
        self.given.contains_key(title)
    }

    /// Whether the path is known to have nothing to read.
    pub fn lacks(&self, path: &Path, title: &str) -> bool {
        let is_empty = |spread: Spread| spread.files(&self.storage, "").is_ok_and(|files| files.is_empty());
        let is_absent = || Spread::of(&self.storage, path).map_or_else(|| !self.storage.exists(path), is_empty);
        title != STANDARD_INPUT && !self.is_given(title) && is_absent()
    }

    /// The source for a table in memory. `name` is the name that it was given under, and the session's frame has none.
    pub fn hold(&mut self, frame: &Frame, name: Option<&str>, options: &ReadOptions) -> Result<Arc<Source>> {
        let source = match self.held.entry((name.map(str::to_owned), options.clone())) {
            Occupied(held) => held.into_mut(),
            Vacant(place) => place.insert(frame.clone().into_source(name, options)?),
        };
        Ok(source.clone())
    }

    /// Reads no more than the header. `title` is the path as the user wrote it.
    pub fn open(&mut self, path: &Path, title: &str, options: &ReadOptions) -> Result<Arc<Source>> {
        if let Some(frame) = self.given.get(title).cloned() {
            return self.hold(&frame, Some(title), options);
        }
        if self.storage.is_forbidden() {
            let help = if self.given.is_empty() {
                "pass the frame from memory, or allow file access in the options".to_owned()
            } else {
                format!("pass it from memory, or name one of the tables that were given: {}", list(self.given.keys()))
            };
            return Err(Diagnostic::new(Code::Unreadable, format!("reading {title} is forbidden"), help));
        }
        let stamps = stamps(&self.storage, path, title)?;
        let key: (PathBuf, ReadOptions) = (path.to_owned(), options.clone());
        let has_no_file = self.is_interactive && stamps.is_empty();
        if let Some((_, source)) = self.opened.get(&key).filter(|(known, _)| *known == stamps || has_no_file) {
            return Ok(source.clone());
        }
        if has_no_file && (path == Path::new(STANDARD_INPUT) || self.storage.entry(path) == Entry::Special) {
            let message = format!("{title} is not an ordinary file, and cannot be read here");
            return Err(Diagnostic::new(Code::Unreadable, message, "name a file"));
        }
        let source: Arc<Source> =
            Source::new(title.to_owned(), read::open(&self.storage, path, title, options)?, options.clone());
        read::check_names(source.names(), title)?;
        self.opened.insert(key, (stamps, source.clone()));
        Ok(source)
    }

    pub fn numbered(&mut self, rows: usize) -> Arc<Source> {
        let known: Option<(usize, Arc<Source>)> = self.numbered.take().filter(|known| known.0 == rows);
        let reader = Box::new(Numbered { names: ["unit".to_owned()], rows });
        let fresh = || (rows, Source::new("the frame".to_owned(), reader, ReadOptions::default()));
        self.numbered.insert(known.unwrap_or_else(fresh)).1.clone()
    }
}

/// Where a path that a user wrote leads. `~/` is the home folder.
pub fn locate(folder: &Path, written: &str) -> PathBuf {
    match written.strip_prefix("~/").zip(std::env::home_dir()) {
        Some((rest, home)) => home.join(rest),
        None if written == STANDARD_INPUT => written.into(),
        None => folder.join(written),
    }
}
