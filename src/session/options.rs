//! What a session adds to its plans, or overrides in them.

use std::panic::RefUnwindSafe;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use indexmap::IndexMap;

use crate::check::GivenFrame;
use crate::frame::Frame;
use crate::graph::Monitor;
use crate::seed::Seed;
use crate::storage::{MemoryFiles, Storage};

/// The settings of a [`Session`](crate::Session).
///
/// ```
/// let plan = samplan::Plan::parse("let size = 10; frame units(N=400); select srs n=size")?;
/// let options = samplan::Options::new().seed(7).set("size", "25").forbid_files();
/// assert_eq!(samplan::Session::new(options).run(&plan)?.sample.size, Some(25));
/// # Ok::<(), samplan::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub(crate) seed: Option<Seed>,
    pub(crate) frame: Option<GivenFrame>,
    pub(crate) settings: IndexMap<String, String>,
    pub(crate) threads: Option<usize>,
    pub(crate) tables: IndexMap<String, Frame>,
    pub(crate) includes: IndexMap<String, String>,
    pub(crate) storage: Storage,
    pub(crate) is_interactive: bool,
    pub(crate) partial: bool,
    pub(crate) monitor: Monitor,
    /// Replaces the limit on the rows that are held in memory, so that tests can count small frames.
    pub(crate) held_rows: Option<usize>,
}

impl Options {
    /// More threads than this are never used.
    pub const MOST_THREADS: usize = crate::limits::THREADS;

    /// Options that leave everything to the plan.
    pub fn new() -> Self {
        Self::default()
    }

    /// Uses this seed, whatever the plan says.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed.into()), ..self }
    }

    /// Uses this text as the seed, whatever the plan says. A whole number below 2^64 is that number.
    pub fn seed_text(self, text: &str) -> Self {
        Self { seed: Some(Seed::of_text(text)), ..self }
    }

    /// Uses this frame, whatever path the plan gives. The `id=` and the reading options of the plan apply to it.
    pub fn frame(self, frame: Frame) -> Self {
        Self { frame: Some(GivenFrame::Memory(frame)), ..self }
    }

    /// Reads the frame from this file, whatever the plan says.
    pub fn frame_file(self, path: impl Into<PathBuf>) -> Self {
        Self { frame: Some(GivenFrame::File(path.into())), ..self }
    }

    /// Uses this table in place of the file that plans write as `name`, even if files are forbidden.
    ///
    /// ```
    /// use samplan::{Frame, Options, Plan, Session};
    ///
    /// let returns = Frame::new().numbers("unit", [1.0, 2.0]).numbers("y", [5.0, 7.0]);
    /// let plan = Plan::parse("frame units(N=2); select srs n=2; observe 'returns.csv' on unit; estimate total")?;
    /// let outcome = Session::new(Options::new().table("returns.csv", returns).forbid_files()).run(&plan)?;
    /// assert_eq!(outcome.estimates[0].estimate, 12.0);
    /// # Ok::<(), samplan::Error>(())
    /// ```
    pub fn table(mut self, name: impl Into<String>, table: Frame) -> Self {
        self.tables.insert(name.into(), table);
        self
    }

    /// Uses this text for the included file that plans write as `name`, even if files are forbidden.
    ///
    /// ```
    /// use samplan::{Options, Plan, Session};
    ///
    /// let plan = Plan::parse("include 'sizes.plan'; frame units(N=90); select srs n=half(20)")?;
    /// let options = Options::new().include("sizes.plan", "let half(x) = x/2").forbid_files();
    /// assert_eq!(Session::new(options).run(&plan)?.sample.size, Some(10));
    /// # Ok::<(), samplan::Error>(())
    /// ```
    pub fn include(mut self, name: impl Into<String>, text: impl Into<String>) -> Self {
        self.includes.insert(name.into(), text.into());
        self
    }

    /// Reads other files in the place of those at these `paths`, such as their earlier versions. `stand_in` is called with
    /// one of the paths whenever it is needed. It gives the file to read, or none if the path is to count as absent.
    pub fn stand_ins(
        self,
        paths: Vec<PathBuf>,
        stand_in: impl Fn(&Path) -> Option<PathBuf> + Send + Sync + RefUnwindSafe + 'static,
    ) -> Self {
        Self { storage: self.storage.clone().with_stand_ins(paths, Box::new(stand_in)), ..self }
    }

    /// Overrides a `let` constant. The value is written as in a plan.
    pub fn set(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.settings.insert(name.into(), value.into());
        self
    }

    /// Uses at most this many threads. The results do not depend on it.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads.clamp(1, Self::MOST_THREADS)), ..self }
    }

    /// Runs a plan only up to the first file of returns, or listing, that does not exist yet.
    pub fn partial(self) -> Self {
        Self { partial: true, ..self }
    }

    /// Stops a run, with [`Code::Interrupted`](crate::Code::Interrupted), soon after `flag` is set.
    pub fn interrupt(mut self, flag: Arc<AtomicBool>) -> Self {
        self.monitor.interrupt = Some(flag);
        self
    }

    /// Calls `report`, from any thread, with the steps done and in all as a reading, a simulation or a search goes on.
    pub fn progress(mut self, report: impl Fn(usize, usize) + Send + Sync + 'static) -> Self {
        self.monitor.progress = Some(Arc::new(report));
        self
    }

    /// Calls `report` with a few words, such as "read firms.csv", whenever other work begins. The
    /// steps that [`progress`](Self::progress) reports belong to the latest such work.
    pub fn announce(mut self, report: impl Fn(&str) + Send + Sync + 'static) -> Self {
        self.monitor.announce = Some(Arc::new(report));
        self
    }

    /// Reads and writes these files, and never the disk. That holds for plans, locks and commitments too.
    pub fn files(self, files: &MemoryFiles) -> Self {
        Self { storage: files.into(), ..self }
    }

    /// Refuses any plan, or command of a prompt, that reads or writes a file.
    pub fn forbid_files(self) -> Self {
        Self { storage: Storage::forbidden(), ..self }
    }

    /// Sets the session up for a prompt or an editor. Standard input is not read as data, and a file that has been
    /// removed is still used.
    pub fn interactive(self) -> Self {
        Self { is_interactive: true, ..self }
    }
}
