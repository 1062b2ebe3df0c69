//! The progress bar, and Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use samplan::files::abandon;
use samplan::{Code, Diagnostic, Options, Session};

use super::arguments::Settings;
use super::terminal;

/// The status of a command that was stopped by Ctrl-C.
pub const INTERRUPTED: u8 = 130;
/// A simulation that is over sooner than this shows no bar.
const PATIENCE: Duration = Duration::from_millis(300);
/// Work that has not noticed Ctrl-C by then, such as a long sort or a wait for input, is given up.
const GRACE: Duration = Duration::from_millis(250);
/// What the main thread has on Linux.
const STACK_BYTES: usize = 8 << 20;

fn stopped() -> Diagnostic {
    Diagnostic::new(Code::Interrupted, "stopped", "no file is half written; run it again to finish")
}

/// What the work and the handler of Ctrl-C share.
struct State {
    started: Instant,
    bar: Option<ProgressBar>,
    interrupt: Arc<AtomicBool>,
    /// Whether a prompt outlives Ctrl-C.
    has_prompt: bool,
}

#[derive(Clone)]
struct Shared(Arc<Mutex<State>>);

impl Shared {
    fn get(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn clear_bar(&self) {
        if let Some(bar) = self.get().bar.take() {
            bar.finish_and_clear();
        }
    }

    fn on_interrupt(&self) {
        let is_second = self.get().interrupt.swap(true, Ordering::Relaxed);
        if self.get().has_prompt && !is_second {
            return;
        }
        std::thread::sleep(GRACE);
        self.clear_bar();
        abandon(|| {
            terminal::report(&stopped().into());
            std::process::exit(i32::from(INTERRUPTED))
        })
    }

    fn show_progress(&self, done: usize, total: usize) {
        let mut state = self.get();
        if state.started.elapsed() > PATIENCE {
            let style = || {
                ProgressStyle::with_template("working {wide_bar} {percent}%, {eta} left")
                    .unwrap_or(ProgressStyle::default_bar())
            };
            // The bar draws nothing unless standard error is a terminal.
            let bar: &ProgressBar = state.bar.get_or_insert_with(|| ProgressBar::new(total as u64).with_style(style()));
            bar.set_length(total as u64);
            bar.set_position(done as u64);
        }
    }

    /// A session with a flag of its own, since the flag of one that was given up must stay set.
    fn session(&self, options: &Options) -> Session {
        let interrupt: Arc<AtomicBool> = Arc::default();
        self.get().interrupt = interrupt.clone();
        let shared: Shared = self.clone();
        let is_stopped: Arc<AtomicBool> = interrupt.clone();
        let report = move |done: usize, total: usize| {
            if !is_stopped.load(Ordering::Relaxed) {
                shared.show_progress(done, total);
            }
        };
        Session::new(options.clone().interrupt(interrupt).progress(report))
    }
}

/// A session whose runs can be followed and stopped.
pub struct Watched {
    pub session: Session,
    options: Options,
    shared: Shared,
}

impl Watched {
    pub fn new(settings: &Settings) -> Self {
        Self::with(settings, settings.options())
    }

    pub fn with(settings: &Settings, options: Options) -> Self {
        super::threads::start(settings.threads);
        let state = State { started: Instant::now(), bar: None, interrupt: Arc::default(), has_prompt: false };
        let shared = Shared(Arc::new(Mutex::new(state)));
        let session = shared.session(&options);
        let handler = shared.clone();
        // Without the handler, Ctrl-C ends the process at once, which leaves the old files whole too.
        let _ = ctrlc::set_handler(move || handler.on_interrupt());
        Self { session, options, shared }
    }

    /// From here on Ctrl-C stops the work in hand, and not the process.
    pub fn keep_prompt(&self) {
        self.shared.get().has_prompt = true;
    }

    pub fn watch<T>(&mut self, work: impl FnOnce(&mut Session) -> T) -> T {
        self.shared.get().started = Instant::now();
        let result: T = work(&mut self.session);
        self.shared.clear_bar();
        result
    }

    /// Works on another thread, which is left to itself if it does not heed Ctrl-C in time. What the session had read
    /// is then lost.
    pub fn watch_apart<T: Send + 'static>(
        &mut self,
        work: impl FnOnce(&mut Session) -> T + Send + 'static,
    ) -> Result<T, Diagnostic> {
        let interrupt: Arc<AtomicBool> = self.shared.get().interrupt.clone();
        if self.shared.get().has_prompt {
            interrupt.store(false, Ordering::Relaxed);
        }
        self.shared.get().started = Instant::now();
        let mut session: Session = std::mem::replace(&mut self.session, Session::new(Options::new()));
        let (sender, receiver) = mpsc::channel();
        let worker = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || {
            let result: T = work(&mut session);
            let _ = sender.send((session, result));
        });
        let mut is_stopping = false;
        let outcome = loop {
            match receiver.recv_timeout(GRACE) {
                Err(RecvTimeoutError::Timeout) if !is_stopping => is_stopping = interrupt.load(Ordering::Relaxed),
                other => break other,
            }
        };
        self.shared.clear_bar();
        if let Ok((session, result)) = outcome {
            self.session = session;
            return Ok(result);
        }
        self.session = self.shared.session(&self.options);
        match worker {
            Ok(_) if is_stopping => Err(stopped()),
            Ok(worker) => std::panic::resume_unwind(worker.join().err().unwrap_or_else(|| Box::new(()))),
            Err(error) => {
                Err(Diagnostic::new(Code::Limit, format!("cannot start a thread: {error}"), "free some memory"))
            }
        }
    }
}

impl Drop for Watched {
    /// Work that was given up may still have a file half written.
    fn drop(&mut self) {
        abandon(|| ());
    }
}
