//! The standard streams: results to one, all else to the other, and no complaint if they are closed.

use std::collections::BTreeSet;
use std::io::{self, IsTerminal, Write};
use std::sync::{Mutex, PoisonError};

use hefty_engine::unstable::frontend::source::{Diagnostic, Sources};
use hefty_engine::unstable::vm::Console;

use crate::driver::Status;
use crate::input::StandardInput;
use crate::output::{Lenient, Output};

/// The messages so far, if none is to be repeated.
static REPORTED: Mutex<Option<BTreeSet<String>>> = Mutex::new(None);

pub fn report_each_once() {
    *REPORTED.lock().unwrap_or_else(PoisonError::into_inner) = Some(BTreeSet::new());
}

fn is_new(message: &str) -> bool {
    REPORTED.lock().unwrap_or_else(PoisonError::into_inner).as_mut().is_none_or(|seen| seen.insert(message.to_owned()))
}

pub fn allows_colour() -> bool {
    let is_set = |name: &str| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    !is_set("NO_COLOR") && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
}

pub fn report(sources: &Sources, diagnostics: &[Diagnostic]) {
    if crate::json_report::takes(sources, diagnostics) {
        return;
    }
    let colour = io::stderr().is_terminal() && allows_colour();
    let text = sources.render_all(diagnostics, colour, is_new);
    _ = io::stderr().write_all(text.as_bytes());
}

/// Reports what has no place in a source, and gives `status`.
pub fn fail(diagnostic: Diagnostic, status: Status) -> Status {
    report(&Sources::default(), &[diagnostic]);
    status
}

pub fn print(text: &str) -> Result<(), Status> {
    let mut output = Output::get();
    match output.write_all(text.as_bytes()).and_then(|()| output.flush()) {
        Ok(()) => Ok(()),
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Err(Status::SUCCESS),
        Err(error) => Err(fail(Diagnostic::error(format!("cannot write the output: {error}")), Status::FAILED)),
    }
}

pub fn console(arguments: Vec<String>) -> Console {
    Console {
        input: Box::new(hefty_engine::unstable::stdlib::Decoder::new(StandardInput)),
        output: Box::new(Output::get()),
        errors: Box::new(Lenient::new(io::stderr())),
        arguments,
    }
}
