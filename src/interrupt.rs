//! Ctrl-C. A running program stops at its next safepoint, and anything else stops at once.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use crate::driver::Status;

/// How long a program that cannot write its output, and so reaches no safepoint, is given.
const GRACE: Duration = Duration::from_secs(1);

static FLAG: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static IS_WATCHED: AtomicBool = AtomicBool::new(false);
static IS_HELD: AtomicBool = AtomicBool::new(false);

pub fn install() {
    // Without a handler, Ctrl-C still ends the process.
    _ = ctrlc::set_handler(|| {
        #[cfg(not(unix))]
        FLAG.store(true, Ordering::Relaxed);
        if IS_WATCHED.load(Ordering::Relaxed) && !IS_HELD.load(Ordering::Relaxed) {
            std::thread::sleep(GRACE);
        }
        if !IS_HELD.load(Ordering::Relaxed) {
            let _no_file_is_half_written = hefty_engine::unstable::stdlib::lock_files();
            std::process::exit(Status::INTERRUPTED.0.into());
        }
    });
    // Ctrl-C also ends whatever feeds the input, and the flag must be set before a read meets that end. The closure
    // above runs too late for that, on a thread of its own.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGINT, Arc::clone(&FLAG));
}

/// The flag that Ctrl-C sets from now on, for a machine to watch.
pub fn watch() -> Arc<AtomicBool> {
    IS_WATCHED.store(true, Ordering::Relaxed);
    Arc::clone(&FLAG)
}

/// From now on Ctrl-C only sets the flag, and never ends the process.
pub fn hold() {
    IS_HELD.store(true, Ordering::Relaxed);
}

pub fn is_pending() -> bool {
    FLAG.load(Ordering::Relaxed)
}

pub fn clear() {
    FLAG.store(false, Ordering::Relaxed);
}
