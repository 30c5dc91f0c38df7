//! Runs `main`, and turns a failure into a diagnostic and an exit status.

use hefty_engine::unstable::frontend::Compiler;
use hefty_engine::unstable::frontend::source::Diagnostic;
use hefty_engine::unstable::vm::{Entry, Failure, Fault, Limits, Machine};
use hefty_engine::unstable::{backtrace, running};

use super::{Arguments, Size, Status};
use crate::interrupt;

/// Runs a program and prints its result, unless that is `()`.
pub fn run(machine: &mut Machine, entry: Entry, arguments: &Arguments) -> Result<(), Failure> {
    let outcome = running::run_main(machine, entry, arguments);
    // Ctrl-C may have come since the last safepoint.
    let interrupted = Failure { fault: Fault::Interrupted, backtrace: Default::default() };
    let outcome = outcome.and_then(|()| if interrupt::is_pending() { Err(interrupted) } else { Ok(()) });
    let flushed = machine.console().output.flush();
    outcome.and(flushed.map_err(|error| Failure { fault: error.into(), backtrace: Default::default() }))
}

/// What to say of a run that ended in `failure`, if anything, and the status for it.
pub fn explain(compiler: &Compiler, failure: &Failure, limits: Limits) -> (Option<Diagnostic>, Status) {
    let diagnostic = backtrace::explain(compiler, failure);
    let diagnostic = match failure.fault {
        Fault::OutputClosed => return (None, Status::SUCCESS),
        Fault::Exit(status) => return (None, Status(status)),
        Fault::Interrupted => return (Some(diagnostic), Status::INTERRUPTED),
        Fault::StackLimit => diagnostic.help(format!(
            "the limit is {}; if the recursion does end, raise it with `--max-stack`",
            Size(limits.stack_bytes)
        )),
        Fault::MemoryLimit => {
            diagnostic.help(format!("the limit is {}; `--max-memory` raises it", Size(limits.heap_bytes)))
        }
        Fault::StepLimit => {
            diagnostic.help(format!("the limit is {} steps; `--max-steps` raises it", limits.steps.unwrap_or(u64::MAX)))
        }
        _ => diagnostic,
    };
    (Some(diagnostic), Status::FAILED)
}
