//! The progress bar, and Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::arguments::Settings;
use crate::Session;

/// The status of a command that was stopped by Ctrl-C.
pub const INTERRUPTED: u8 = 130;
/// A simulation that is over sooner than this shows no bar.
const PATIENCE: Duration = Duration::from_millis(300);

/// When the run started, and its bar once it has one.
type Bar = Arc<Mutex<(Instant, Option<ProgressBar>)>>;

/// A session whose runs can be followed and stopped.
pub struct Watched {
    pub session: Session,
    interrupt: Arc<AtomicBool>,
    bar: Bar,
}

impl Watched {
    pub fn new(settings: &Settings) -> Self {
        super::threads::start(settings.threads);
        let (interrupt, bar): (Arc<AtomicBool>, Bar) = (Arc::default(), Arc::new(Mutex::new((Instant::now(), None))));
        let (flag, shared) = (interrupt.clone(), bar.clone());
        // A second Ctrl-C does not wait. Without the handler the first one ends the process, which is safe too.
        let _ = ctrlc::set_handler(move || {
            if flag.swap(true, Ordering::Relaxed) {
                std::process::exit(i32::from(INTERRUPTED));
            }
        });
        let report = move |done: usize, total: usize| {
            let (started, bar) = &mut *shared.lock().unwrap_or_else(PoisonError::into_inner);
            if started.elapsed() > PATIENCE {
                let style = || {
                    ProgressStyle::with_template("simulating {wide_bar} {human_pos}/{human_len}, {eta} left")
                        .unwrap_or(ProgressStyle::default_bar())
                };
                // The bar draws nothing unless standard error is a terminal.
                let bar: &ProgressBar = bar.get_or_insert_with(|| ProgressBar::new(total as u64).with_style(style()));
                bar.set_length(total as u64);
                bar.set_position(done as u64);
            }
        };
        Self { session: Session::new(settings.options().interrupt(interrupt.clone()).progress(report)), interrupt, bar }
    }

    pub fn watch<T>(&mut self, work: impl FnOnce(&mut Session) -> T) -> T {
        self.interrupt.store(false, Ordering::Relaxed);
        self.bar.lock().unwrap_or_else(PoisonError::into_inner).0 = Instant::now();
        let result: T = work(&mut self.session);
        self.bar.lock().unwrap_or_else(PoisonError::into_inner).1.take().iter().for_each(ProgressBar::finish_and_clear);
        result
    }
}
