//! The sources that a session has opened. A file is opened again only if it has changed.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use indexmap::IndexMap;
use indexmap::map::Entry;

use super::memory::Numbered;
use super::options::ReadOptions;
use super::read::{self, Stamp, stamp};
use super::source::Source;
use super::{Frame, Spread};
use crate::diagnostic::{Code, Diagnostic, Result, list};

/// The stamp of each file of a table.
type Stamps = Vec<(PathBuf, Stamp)>;

fn stamps(path: &Path, title: &str) -> Result<Stamps> {
    let paths: Vec<PathBuf> = match Spread::of(path) {
        Some(spread) => spread.files(title)?.iter().map(|file| spread.folder.join(file)).collect(),
        None => vec![path.to_owned()],
    };
    Ok(paths.into_iter().filter_map(|path| stamp(&path).map(|stamp| (path, stamp))).collect())
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Access {
    #[default]
    Open,
    /// A person or an editor is at the other end. Standard input is not for data, and a file that has gone is still used.
    Interactive,
    Forbidden,
}

#[derive(Default)]
pub struct Files {
    pub access: Access,
    /// The tables that stand in for files, by the path as a plan writes it.
    given: IndexMap<String, Frame>,
    held: IndexMap<(Option<String>, ReadOptions), Arc<Source>>,
    opened: IndexMap<(PathBuf, ReadOptions), (Stamps, Arc<Source>)>,
    numbered: Option<(usize, Arc<Source>)>,
}

impl Files {
    pub fn new(given: IndexMap<String, Frame>, access: Access) -> Self {
        Self { access, given, ..Self::default() }
    }

    /// Gives other tables. What has been read of the files, and of the tables that stay, is kept.
    pub fn give(&mut self, given: IndexMap<String, Frame>, frame_stays: bool) {
        let stays = |name: &String| self.given.get(name).zip(given.get(name)).is_some_and(|(old, new)| old.is(new));
        self.held.retain(|(name, _), _| name.as_ref().map_or(frame_stays, stays));
        self.given = given;
    }

    pub fn is_given(&self, title: &str) -> bool {
        self.given.contains_key(title)
    }

    /// Whether there is known to be nothing to read.
    pub fn lacks(&self, path: &Path, title: &str) -> bool {
        let is_empty = |spread: Spread| spread.files("").is_ok_and(|files| files.is_empty());
        let is_absent = || Spread::of(path).map_or_else(|| !path.exists(), is_empty);
        title != read::STANDARD_INPUT && !self.is_given(title) && (self.access == Access::Forbidden || is_absent())
    }

    /// A table in memory: the one that is given under `name`, or else the session's frame.
    pub fn hold(&mut self, frame: &Frame, name: Option<&str>, options: &ReadOptions) -> Result<Arc<Source>> {
        let source = match self.held.entry((name.map(str::to_owned), options.clone())) {
            Entry::Occupied(held) => held.into_mut(),
            Entry::Vacant(place) => place.insert(frame.clone().into_source(name, options)?),
        };
        Ok(source.clone())
    }

    /// Reads no more than the header. `title` is the path as the user wrote it.
    pub fn open(&mut self, path: &Path, title: &str, options: &ReadOptions) -> Result<Arc<Source>> {
        if let Some(frame) = self.given.get(title).cloned() {
            return self.hold(&frame, Some(title), options);
        }
        if self.access == Access::Forbidden {
            let help = if self.given.is_empty() {
                "pass the frame from memory, or allow file access in the options".to_owned()
            } else {
                format!("pass it from memory, or name one of the tables that were given: {}", list(self.given.keys()))
            };
            return Err(Diagnostic::new(Code::Unreadable, format!("reading {title} is forbidden"), help));
        }
        let is_interactive = self.access == Access::Interactive;
        let stamps = stamps(path, title)?;
        let key: (PathBuf, ReadOptions) = (path.to_owned(), options.clone());
        if let Some((_, source)) =
            self.opened.get(&key).filter(|known| known.0 == stamps || (is_interactive && stamps.is_empty()))
        {
            return Ok(source.clone());
        }
        if is_interactive
            && stamps.is_empty()
            && (path == Path::new(read::STANDARD_INPUT) || (path.exists() && !path.is_dir()))
        {
            let message = format!("{title} is not an ordinary file, and cannot be read here");
            return Err(Diagnostic::new(Code::Unreadable, message, "name a file"));
        }
        let source: Arc<Source> = Source::new(title.to_owned(), read::open(path, title, options)?, options.clone());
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
        None if written == read::STANDARD_INPUT => written.into(),
        None => folder.join(written),
    }
}
