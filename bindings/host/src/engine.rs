//! A session, and the things that a host can have it do with a plan.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use samplan::{Code, Diagnostic, Error, Lock, Options, Plan, Session};

use crate::job::Job;
use crate::notice::Wording;
use crate::results::{Answer, Reply, Results};

/// A plan.
pub enum Text {
    Given(String),
    File(PathBuf),
}

/// A lock.
pub enum Locked {
    /// The lock beside the plan's file.
    Beside,
    /// The lock's text if the string has several lines, and otherwise the lock's path.
    Named(String),
}

pub enum Task {
    /// Draws the sample of the lock or none, if there is one.
    Run(Option<Locked>),
    Check,
    /// Writes to `path`, or else beside the plan's file if it has one.
    Lock {
        path: Option<PathBuf>,
        force: bool,
    },
    Verify {
        lock: Locked,
        sample: Option<PathBuf>,
    },
}

pub struct Request {
    pub plan: Text,
    pub options: Options,
    pub threads: Option<NonZeroUsize>,
    pub task: Task,
}

pub struct Engine {
    /// A job has the session while it works. A job that starts meanwhile gets a new session.
    idle: Arc<Mutex<Option<Session>>>,
    wording: Wording,
}

impl Engine {
    pub fn new(wording: Wording) -> Self {
        Self { idle: Arc::default(), wording }
    }

    pub fn start(&self, request: Request) -> Job<Reply> {
        let (idle, wording) = (self.idle.clone(), self.wording);
        let Request { plan, options, threads, task } = request;
        Job::start(threads, move |interrupt| {
            let plan: Plan = match plan {
                Text::Given(text) => Plan::parse(&text)?,
                Text::File(path) => Plan::read(path)?,
            };
            let kept: Option<Session> = idle.lock().unwrap_or_else(PoisonError::into_inner).take();
            let mut session: Session = kept.unwrap_or_else(|| Session::new(Options::new()));
            session.configure(options.interrupt(interrupt));
            let reply = Work { session: &mut session, plan: &plan, wording, threads }.carry_out(task);
            idle.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(session);
            reply.map_err(|error| wording.fault(&plan, &error))
        })
    }
}

struct Work<'a> {
    session: &'a mut Session,
    plan: &'a Plan,
    wording: Wording,
    threads: Option<NonZeroUsize>,
}

impl Work<'_> {
    fn carry_out(&mut self, task: Task) -> Result<Reply, Error> {
        match task {
            Task::Run(lock) => self.run(lock),
            Task::Check => {
                let warnings: Vec<Diagnostic> = self.session.check(self.plan)?;
                Ok(self.reply(Answer::Nothing, &warnings))
            }
            Task::Lock { path, force } => self.lock(path.or(self.plan.lock_path()).as_deref(), force),
            Task::Verify { lock, sample } => {
                let verified = self.session.verified(self.plan, &self.read(lock)?, sample.as_deref())?;
                Ok(self.reply(Answer::Text(verified.to_string()), &[]))
            }
        }
    }

    fn reply(&self, answer: Answer, warnings: &[Diagnostic]) -> Reply {
        Reply { answer, warnings: self.wording.notices(self.plan, warnings) }
    }

    fn read(&self, lock: Locked) -> Result<Lock, Error> {
        let path: Option<PathBuf> = match lock {
            Locked::Named(text) if text.contains('\n') => return Lock::parse(&text),
            Locked::Named(path) => Some(path.into()),
            Locked::Beside => self.plan.lock_path(),
        };
        let (message, help) = match path {
            Some(path) if path.symlink_metadata().is_ok() => return Lock::read(path),
            Some(path) => (format!("there is no {}", path.display()), "make it with `lock()`"),
            None => ("the plan was given as text, so it has no lock file".to_owned(), "pass the lock, or its path"),
        };
        Err(Diagnostic::new(Code::BadLock, message, help).into())
    }

    fn run(&mut self, lock: Option<Locked>) -> Result<Reply, Error> {
        let lock: Option<Lock> = lock.map(|lock| self.read(lock)).transpose()?;
        if let Some(lock) = &lock {
            self.session.verify(self.plan, lock)?;
        }
        let mut run = self.session.compute(&self.plan.or_seed_of(lock.as_ref()))?;
        run.save()?;
        if lock.is_none() {
            let departure: Option<Diagnostic> = self.session.departure(&self.plan.or_seed(run.outcome().seed));
            run.warn(departure);
        }
        run.keep_sample();
        let warnings: Vec<Diagnostic> = run.outcome().warnings.clone();
        let results = Results::new(run, self.plan.clone(), self.wording, self.threads);
        Ok(self.reply(Answer::Results(results), &warnings))
    }

    fn lock(&mut self, path: Option<&Path>, force: bool) -> Result<Reply, Error> {
        let Some(path) = path else {
            let draw = self.session.draw(self.plan)?;
            return Ok(self.reply(Answer::Text(draw.lock()?.to_string()), &draw.outcome().warnings));
        };
        let recorded = self.session.record(self.plan, path, force)?;
        let warnings: Vec<Diagnostic> = [&recorded.draw.outcome().warnings[..], &recorded.notices].concat();
        Ok(self.reply(Answer::Text(recorded.lock.to_string()), &warnings))
    }
}
