//! `hefty test`

use std::path::{Path, PathBuf};

use clap::Args;
use hefty_engine::unstable::frontend::core::Unit;
use hefty_engine::unstable::frontend::source::{Diagnostic, printable};
use hefty_engine::unstable::frontend::{Compiler, Parsed};
use hefty_engine::unstable::vm::{Fault, Machine};

use super::options::{LimitFlags, OptimisationFlags};
use crate::driver::{self, Status};
use crate::{interrupt, terminal};

/// Run the `test` declarations of programs
#[derive(Args)]
pub struct Test {
    #[command(flatten)]
    limits: LimitFlags,
    #[command(flatten)]
    optimisations: OptimisationFlags,
    /// Run only the tests with this text in their name
    #[arg(short, long, value_name = "TEXT", default_value = "", hide_default_value = true)]
    filter: String,
    /// Files, or folders to search for `.hft` files [default: the whole project, or else the current folder]
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
}

#[derive(Default)]
struct Tally {
    passed: usize,
    failed: usize,
    skipped: usize,
}

impl Test {
    pub fn execute(mut self) -> Result<(), Status> {
        if self.paths.is_empty() && driver::project_around(Path::new(""))?.is_none() {
            self.paths.push(".".into());
        }
        let files = driver::programs(&self.paths)?;
        let (mut tally, mut worst) = (Tally::default(), Status::SUCCESS);
        for file in &files {
            match driver::with_file(file, |compiler, parsed| self.file(compiler, parsed, &mut tally)) {
                Ok(()) => {}
                Err(Status::INTERRUPTED) => return Err(Status::INTERRUPTED),
                Err(status) => (tally.failed, worst) = (tally.failed + 1, Status(worst.0.max(status.0))),
            }
        }
        let skipped = if tally.skipped > 0 { format!(", {} skipped", tally.skipped) } else { String::new() };
        terminal::print(&format!("{} passed, {} failed{skipped}\n", tally.passed, tally.failed))?;
        if tally.passed + tally.failed == 0 {
            let help = if tally.skipped > 0 {
                "no name has the filter's text in it"
            } else {
                "a test is written `test \"name\" { … }`"
            };
            terminal::fail(Diagnostic::warning("no test was run").help(help), worst);
        }
        if tally.failed > 0 { Err(Status(worst.0.max(Status::REJECTED.0))) } else { Ok(()) }
    }

    fn file<'a>(&self, compiler: &mut Compiler<'a>, parsed: Parsed<'a>, tally: &mut Tally) -> Result<(), Status> {
        compiler.optimisations = self.optimisations.enabled();
        let checked = driver::check(compiler, parsed)?;
        let (tests, others): (Vec<_>, Vec<_>) =
            compiler.tests().into_iter().partition(|id| compiler.program[*id].name.text.contains(&self.filter));
        tally.skipped += others.len();
        if tests.is_empty() {
            return Ok(());
        }
        let mut machine = driver::machine(self.limits.limits(), terminal::console(Vec::new()));
        machine.interrupt_on(interrupt::watch());
        let declarations = compiler.core_for_tests(&checked);
        if let Some(diagnostic) = self.failure(compiler, declarations, &mut machine)? {
            terminal::report(&compiler.sources, &[diagnostic]);
            return Err(Status::REJECTED);
        }
        for test in tests {
            let (name, call) = (compiler.program[test].name, compiler.call(test));
            // Each test starts from the heap as the top level left it.
            machine.checkpoint_heap();
            let failure = self.failure(compiler, call, &mut machine)?;
            machine.roll_back_heap();
            let (verdict, count) =
                if failure.is_none() { ("ok  ", &mut tally.passed) } else { ("FAIL", &mut tally.failed) };
            *count += 1;
            terminal::print(&format!(
                "{verdict} {}: {}\n",
                compiler.sources.file(name.span).name,
                printable(name.text)
            ))?;
            terminal::report(&compiler.sources, failure.as_slice());
        }
        Ok(())
    }

    /// Runs `unit`, and gives what to say if it fails.
    fn failure<'a>(
        &self,
        compiler: &mut Compiler<'a>,
        unit: Unit<'a>,
        machine: &mut Machine,
    ) -> Result<Option<Diagnostic>, Status> {
        let entry = driver::load_core(compiler, unit, machine)
            .map_err(|diagnostic| terminal::fail(diagnostic, Status::FAILED))?;
        let outcome = machine.run(entry, |_| Ok(Vec::new()), |_, _| Ok(()));
        _ = machine.console().output.flush();
        let Err(failure) = outcome else { return Ok(None) };
        let (diagnostic, status) = driver::explain(compiler, &failure, self.limits.limits());
        match failure.fault {
            Fault::Interrupted => Err(status),
            _ => Ok(diagnostic.or_else(|| Some(hefty_engine::unstable::backtrace::explain(compiler, &failure)))),
        }
    }
}
