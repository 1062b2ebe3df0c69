//! The threads of this process.

use std::num::NonZeroUsize;

use samplan::Options;

/// Starts the shared pool. If it has a thread for every core, each gets its own: in a virtual machine the scheduler can
/// leave them all on one core for longer than a run takes.
pub fn start(wanted: Option<NonZeroUsize>) {
    let count: usize =
        wanted.or(std::thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get).min(Options::MOST_THREADS);
    let cores: Vec<core_affinity::CoreId> =
        core_affinity::get_core_ids().filter(|cores| cores.len() == count).unwrap_or_default();
    let settle = move |thread: usize| _ = cores.get(thread).map(|&core| core_affinity::set_for_current(core));
    // Where threads cannot be had, rayon's own default gives the same results.
    let _ = rayon::ThreadPoolBuilder::new().num_threads(count).start_handler(settle).build_global();
}
