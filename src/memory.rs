//! Ends the process in good order when the system refuses memory, where Rust would abort it.

use std::io::{self, Write};

use hefty_engine::unstable::vm::Allocator;

use crate::driver::Status;
use crate::output;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator { give_up };

const REFUSED: &str = "error: out of memory: the system refused to give more
 = help: free some, or raise the system's limit on this process, such as `ulimit -v`
";

/// The allocator calls this, so it must not allocate.
fn give_up() -> ! {
    output::flush_pending();
    _ = io::stderr().write_all(REFUSED.as_bytes());
    std::process::exit(Status::FAILED.0.into())
}

/// Runs `work` so that a want of native stack, which does not come from the allocator, ends the process in the same way.
#[cfg(target_os = "linux")]
pub fn guarded<T>(work: impl FnOnce() -> T) -> T {
    // Whatever maps a stack panics with the system's error if it cannot.
    let (report, refusal) = (std::panic::take_hook(), io::Error::from(rustix::io::Errno::NOMEM).to_string());
    std::panic::set_hook(Box::new(move |panic| {
        if panic.payload_as_str().is_some_and(|text| text.contains(&refusal)) { give_up() } else { report(panic) }
    }));
    // The main thread's own stack is mapped as it grows, and a refusal then would be a segmentation fault.
    match address_space_left() {
        Some(bytes) => stacker::grow((bytes / 8).clamp(256 << 10, 8 << 20) as usize, work),
        None => work(),
    }
}

#[cfg(not(target_os = "linux"))]
pub fn guarded<T>(work: impl FnOnce() -> T) -> T {
    work()
}

/// The bytes that `ulimit -v` leaves, if it is set.
#[cfg(target_os = "linux")]
fn address_space_left() -> Option<u64> {
    let limit = rustix::process::getrlimit(rustix::process::Resource::As).current?;
    let sizes = std::fs::read_to_string("/proc/self/statm").unwrap_or_default();
    let pages: u64 = sizes.split(' ').next().and_then(|pages| pages.parse().ok()).unwrap_or(0);
    Some(limit.saturating_sub(pages * rustix::param::page_size() as u64))
}
