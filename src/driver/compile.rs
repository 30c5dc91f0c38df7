//! Takes a file through the compiler, and shows its diagnostics on the terminal.

use std::path::Path;

use bumpalo::Bump;
use hefty_engine::unstable::frontend::source::Diagnostic;
use hefty_engine::unstable::frontend::{Checked, Compiler, Loader, Parsed, Rejected};

use super::{Files, Input, Status, project_around};
use crate::terminal;

/// Reads and parses the file at `path`, and hands it to `work` with a compiler for it.
pub fn with_file<T>(
    path: &Path,
    work: impl for<'a> FnOnce(&mut Compiler<'a>, Parsed<'a>) -> Result<T, Status>,
) -> Result<T, Status> {
    let input = Input::read(path).map_err(|diagnostic| terminal::fail(diagnostic, Status::USAGE))?;
    let (arena, files) = (Bump::new(), Files::beside(path));
    project_around(&files.folder())?;
    let mut compiler = Compiler::new(&arena, &files);
    let parsed = compiler.parse_leniently(&input.name, &input.module, &input.bytes);
    if compiler.diagnostics.iter().any(Diagnostic::is_error) {
        // What was understood may have errors of its own.
        check(&mut compiler, parsed)?;
    }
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
