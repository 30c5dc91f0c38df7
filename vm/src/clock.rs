//! The clock of the profiler, which stands still while the thread waits for input or for a processor.

use std::time::Duration;

/// The CPU time that this thread has used. It takes a system call.
#[cfg(any(target_os = "linux", target_os = "macos", target_os = "freebsd"))]
pub fn cpu_time() -> Duration {
    let time = rustix::time::clock_gettime(rustix::time::ClockId::ThreadCPUTime);
    time.try_into().unwrap_or_default()
}

/// Where a thread has no clock of its own, wall time stands in.
#[cfg(not(any(target_os = "linux", target_os = "macos", target_os = "freebsd")))]
pub fn cpu_time() -> Duration {
    static FIRST: std::sync::LazyLock<std::time::Instant> = std::sync::LazyLock::new(std::time::Instant::now);
    FIRST.elapsed()
}

/// The CPU time since `cpu_time` gave `earlier`.
pub fn cpu_time_since(earlier: Duration) -> Duration {
    cpu_time().saturating_sub(earlier)
}
