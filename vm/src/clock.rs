//! The clocks of the profiler. That of CPU time stands still while the thread waits for input or for a processor.

use std::sync::{LazyLock, OnceLock};
use std::time::{Duration, Instant};

/// WebAssembly has neither threads nor a clock of its own.
pub const IS_BARE: bool = cfg!(all(target_family = "wasm", target_os = "unknown"));

static LENT: OnceLock<fn() -> Duration> = OnceLock::new();

/// Gives the profiler a clock, for a platform that has none. Only the first call counts.
pub fn lend_clock(now: fn() -> Duration) {
    _ = LENT.set(now);
}

/// The time since some moment in the past.
pub fn wall_time() -> Duration {
    static FIRST: LazyLock<Instant> = LazyLock::new(Instant::now);
    if IS_BARE { LENT.get().map_or(Duration::ZERO, |now| now()) } else { FIRST.elapsed() }
}

/// The CPU time that this thread has used. It takes a system call.
#[cfg(any(target_os = "linux", target_os = "macos", target_os = "freebsd"))]
pub fn cpu_time() -> Duration {
    let time = rustix::time::clock_gettime(rustix::time::ClockId::ThreadCPUTime);
    time.try_into().unwrap_or_default()
}

/// Where a thread has no clock of its own, wall time stands in.
#[cfg(not(any(target_os = "linux", target_os = "macos", target_os = "freebsd")))]
pub use wall_time as cpu_time;

/// The CPU time since `cpu_time` gave `earlier`.
pub fn cpu_time_since(earlier: Duration) -> Duration {
    cpu_time().saturating_sub(earlier)
}
