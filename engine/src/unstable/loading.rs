//! Joins the compiler, the library and the machine. The command and [`crate::Engine`] both load programs this way.

use hefty_bytecode::Invalid;
use hefty_frontend::core::Unit;
use hefty_frontend::source::Diagnostic;
use hefty_frontend::{Checked, Compiler};
use hefty_vm::{Console, Entry, Limits, Machine, Native};

/// A machine with the library's native functions.
pub fn machine(limits: Limits, console: Console) -> Machine {
    machine_with(limits, &[], console)
}

/// A machine with the library's native functions and some more.
pub fn machine_with(limits: Limits, more: &[Native], console: Console) -> Machine {
    Machine::new(limits, &[hefty_stdlib::NATIVES, more].concat(), console)
}

/// Compiles a checked program into `machine`.
pub fn load(compiler: &mut Compiler, checked: &Checked, machine: &mut Machine) -> Result<Entry, Diagnostic> {
    let core = compiler.core(checked);
    load_core(compiler, core, machine)
}

/// Emits a unit, and loads it into `machine`.
pub fn load_core<'a>(compiler: &mut Compiler<'a>, core: Unit<'a>, machine: &mut Machine) -> Result<Entry, Diagnostic> {
    machine.load(&compiler.emit(core)).map_err(refused)
}

/// The error for bytecode that the compiler has made and the machine does not accept.
pub fn refused(invalid: Invalid) -> Diagnostic {
    Diagnostic::error(invalid.to_string()).note("this is a bug in Hefty, not in your program")
}
