//! Joins the compiler, the library and the machine.

mod arguments;
mod files;
mod size;

use std::path::Path;

use bumpalo::Bump;
use hefty_engine::unstable::backtrace;
use hefty_engine::unstable::frontend::core::Unit;
use hefty_engine::unstable::frontend::source::Diagnostic;
use hefty_engine::unstable::frontend::{Checked, Compiler, Parsed, Rejected};
pub use hefty_engine::unstable::stdlib::reason;
use hefty_engine::unstable::vm::{Console, Entry, Failure, Fault, Limits, Machine, View};

pub use self::arguments::Arguments;
pub use self::files::{Files, Input, programs_in};
pub use self::size::Size;
use crate::{interrupt, terminal};

/// How the process ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Status(pub u8);

impl Status {
    pub const SUCCESS: Self = Self(0);
    pub const REJECTED: Self = Self(1);
    pub const USAGE: Self = Self(2);
    pub const FAILED: Self = Self(3);
    pub const INTERRUPTED: Self = Self(130);
}

/// Reads and parses the file at `path`, and hands it to `work` with a compiler for it.
pub fn with_file<T>(
    path: &Path,
    work: impl for<'a> FnOnce(&mut Compiler<'a>, Parsed<'a>) -> Result<T, Status>,
) -> Result<T, Status> {
    let input = Input::read(path).map_err(|diagnostic| terminal::fail(diagnostic, Status::USAGE))?;
    let (arena, files) = (Bump::new(), Files::beside(path));
    let mut compiler = Compiler::new(&arena, &files);
    let parsed = compiler.parse(&input.name, &input.module, &input.bytes);
    let parsed = reported(&mut compiler, parsed)?;
    work(&mut compiler, parsed)
}

/// Shows the compiler's messages so far.
pub fn reported<T>(compiler: &mut Compiler, outcome: Result<T, Rejected>) -> Result<T, Status> {
    terminal::report(&compiler.sources, &std::mem::take(&mut compiler.diagnostics));
    outcome.or(Err(Status::REJECTED))
}

pub fn check<'a>(compiler: &mut Compiler<'a>, parsed: Parsed<'a>) -> Result<Checked, Status> {
    let checked = compiler.check(parsed);
    reported(compiler, checked)
}

pub fn machine(limits: Limits, console: Console) -> Machine {
    Machine::new(limits, hefty_engine::unstable::stdlib::NATIVES, console)
}

/// Compiles a checked program into `machine`.
pub fn load(compiler: &mut Compiler, checked: &Checked, machine: &mut Machine) -> Result<Entry, Diagnostic> {
    let core = compiler.core(checked);
    load_core(compiler, core, machine)
}

pub fn load_core<'a>(compiler: &mut Compiler<'a>, core: Unit<'a>, machine: &mut Machine) -> Result<Entry, Diagnostic> {
    let loaded = machine.load(&compiler.emit(core));
    loaded.map_err(|invalid| Diagnostic::error(invalid.to_string()).note("this is a bug in Hefty, not in your program"))
}

/// Runs a program and prints its result, unless that is `()`.
pub fn run(machine: &mut Machine, entry: Entry, arguments: &Arguments) -> Result<(), Failure> {
    let outcome = machine.run(
        entry,
        |context| arguments.values(context),
        |context, result| match context.view(result) {
            View::Unit => Ok(()),
            _ => context.print(result).and_then(|()| Ok(context.console.output.write_all(b"\n")?)),
        },
    );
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
