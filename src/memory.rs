//! Ends the process in good order when the system refuses memory, where Rust would abort it.

use std::io::{self, Write};
use std::panic::{self, PanicHookInfo};

use crate::driver::Status;
use crate::output;

/// As much as systems give a main thread.
const STACK_BYTES: usize = 8 << 20;

const REFUSED: &str = "error: out of memory: the system refused to give more
 = help: free some, or raise the system's limit on this process, such as `ulimit -v`
";

/// Runs `work` so that any want of memory ends the process with a message.
pub fn guarded<T>(work: impl FnOnce() -> T) -> T {
    hefty_vm::on_out_of_memory(give_up);
    let report = panic::take_hook();
    panic::set_hook(Box::new(move |panic| if is_for_want_of_memory(panic) { give_up() } else { report(panic) }));
    // The main thread's own stack is mapped as it grows, and a refusal then would be a segmentation fault.
    stacker::grow(STACK_BYTES, work)
}

/// Native stacks do not come from the allocator. Those who map them panic with the system's error.
fn is_for_want_of_memory(panic: &PanicHookInfo) -> bool {
    let error = io::Error::last_os_error();
    error.kind() == io::ErrorKind::OutOfMemory
        && panic.payload_as_str().is_some_and(|text| text.contains(&error.to_string()))
}

/// The allocator calls this, so it must not allocate.
fn give_up() -> ! {
    output::flush_pending();
    _ = io::stderr().write_all(REFUSED.as_bytes());
    std::process::exit(Status::FAILED.0.into())
}
