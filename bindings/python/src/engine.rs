//! A session, and the settings of one call.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use pyo3::prelude::*;
use samplan::Options;
use samplan_host::{Locked, Request, Task, Text, Wording};

use crate::table::Table;
use crate::waiting::{Answered, finish};

#[derive(FromPyObject)]
enum PlanArgument {
    Text(String),
    File(PathBuf),
}

#[derive(FromPyObject)]
enum FrameArgument<'py> {
    Memory(Bound<'py, Table>),
    File(PathBuf),
}

#[pyclass(frozen, module = "samplan._native")]
pub struct Settings {
    options: Options,
    threads: Option<NonZeroUsize>,
}

#[pymethods]
impl Settings {
    #[new]
    fn new(
        frame: Option<FrameArgument<'_>>,
        tables: Vec<(String, Bound<'_, Table>)>,
        seed: Option<String>,
        constants: Vec<(String, String)>,
        threads: Option<NonZeroUsize>,
        partial: bool,
    ) -> Self {
        let mut options: Options = match frame {
            Some(FrameArgument::Memory(table)) => Options::new().frame(table.get().0.clone()),
            Some(FrameArgument::File(path)) => Options::new().frame_file(path),
            None => Options::new(),
        };
        for (name, table) in tables {
            options = options.table(name, table.get().0.clone());
        }
        for (name, value) in constants {
            options = options.set(name, value);
        }
        if let Some(seed) = seed {
            options = options.seed_text(&seed);
        }
        Self { options: if partial { options.partial() } else { options }, threads }
    }
}

#[pyclass(frozen, module = "samplan._native")]
pub struct Engine(samplan_host::Engine);

impl Engine {
    fn carry_out(
        &self,
        plan: PlanArgument,
        settings: &Settings,
        supply: &Bound<'_, PyAny>,
        task: Task,
    ) -> PyResult<Answered> {
        let plan: Text = match plan {
            PlanArgument::Text(text) => Text::Given(text),
            PlanArgument::File(path) => Text::File(path),
        };
        finish(
            self.0.start(Request { plan, options: settings.options.clone(), threads: settings.threads, task }),
            supply,
        )
    }
}

#[pymethods]
impl Engine {
    #[new]
    fn new() -> Self {
        Self(samplan_host::Engine::new(Wording { truth: "True" }))
    }

    fn run(
        &self,
        plan: PlanArgument,
        settings: &Settings,
        supply: &Bound<'_, PyAny>,
        locked: bool,
        lock: Option<String>,
    ) -> PyResult<Answered> {
        let lock: Option<Locked> = lock.map(Locked::Named).or(locked.then_some(Locked::Beside));
        self.carry_out(plan, settings, supply, Task::Run(lock))
    }

    fn check(&self, plan: PlanArgument, settings: &Settings, supply: &Bound<'_, PyAny>) -> PyResult<Answered> {
        self.carry_out(plan, settings, supply, Task::Check)
    }

    fn lock(
        &self,
        plan: PlanArgument,
        settings: &Settings,
        supply: &Bound<'_, PyAny>,
        path: Option<PathBuf>,
        force: bool,
    ) -> PyResult<Answered> {
        self.carry_out(plan, settings, supply, Task::Lock { path, force })
    }

    fn verify(
        &self,
        plan: PlanArgument,
        settings: &Settings,
        supply: &Bound<'_, PyAny>,
        lock: Option<String>,
        sample: Option<PathBuf>,
    ) -> PyResult<Answered> {
        self.carry_out(
            plan,
            settings,
            supply,
            Task::Verify { lock: lock.map_or(Locked::Beside, Locked::Named), sample },
        )
    }
}
