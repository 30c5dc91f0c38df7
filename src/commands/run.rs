//! `hefty run`

use std::path::{Path, PathBuf};

use clap::Args;
use hefty_engine::unstable::frontend::source::{Diagnostic, Span, printable};
use hefty_engine::unstable::frontend::{Compiler, Parsed};
use hefty_engine::unstable::running::main_of;
use hefty_engine::unstable::vm::{Entry, Failure, Machine};

use super::options::{EffectFlags, LimitFlags, OptimisationFlags};
use crate::driver::{self, Arguments, Status};
use crate::huge_pages::SmallPages;
use crate::{interrupt, terminal, trace};

/// Check a program, run it, and print its `main`
#[derive(Args)]
pub struct Run {
    /// Print each operation, the clause that takes it, and each resume and return, on standard error
    #[arg(long)]
    trace: bool,
    #[command(flatten)]
    program: Program,
}

/// A program, and how to run it.
#[derive(Args)]
pub struct Program {
    #[command(flatten)]
    limits: LimitFlags,
    #[command(flatten)]
    optimisations: OptimisationFlags,
    #[command(flatten)]
    effects: EffectFlags,
    /// The program, the folder of a project, or `-` for standard input [default: the project's program, whose
    /// arguments then follow `--`]
    file: Option<PathBuf>,
    /// The arguments of `main`, read by the types of its parameters
    #[arg(value_name = "ARG", trailing_var_arg = true, allow_hyphen_values = true)]
    arguments: Vec<String>,
}

pub struct Loaded {
    /// The process ends after the run, and freeing the heap object by object would only delay that.
    pub machine: &'static mut Machine,
    entry: Entry,
    arguments: Arguments,
}

impl Loaded {
    pub fn run(&mut self) -> Result<(), Failure> {
        self.machine.interrupt_on(interrupt::watch());
        driver::run(self.machine, self.entry, &self.arguments)
    }
}

impl Program {
    /// The file to run.
    pub fn locate(&mut self) -> Result<PathBuf, Status> {
        // The parser takes the first word after `--` for the file, as it is outside a project.
        let mut tail = std::env::args_os().rev().skip(self.arguments.len());
        let is_after_dashes =
            tail.next().map(PathBuf::from) == self.file && tail.next().is_some_and(|word| word == "--");
        if is_after_dashes && driver::project_around(Path::new(""))?.is_some() {
            self.arguments.splice(..0, self.file.take().map(|word| word.to_string_lossy().into_owned()));
        }
        if let Some(word) = self.file.as_deref().and_then(Path::to_str)
            && word != "-"
            && !word.ends_with(".hft")
            && [Path::new(word), &Path::new(word).with_extension("hft")]
                .iter()
                .all(|path| path.try_exists().is_ok_and(|it| !it))
            && driver::project_around(Path::new(""))?.is_some()
        {
            let word = printable(word);
            let diagnostic = Diagnostic::error(format!("cannot read `{word}`: no such file or directory"));
            let help = format!("an argument for the project's program follows `--`, as in `hefty run -- {word}`");
            return Err(terminal::fail(diagnostic.help(help), Status::USAGE));
        }
        driver::program(self.file.as_deref())
    }

    pub fn load<'a>(&self, compiler: &mut Compiler<'a>, parsed: Parsed<'a>) -> Result<Loaded, Status> {
        compiler.optimisations = self.optimisations.enabled();
        self.effects.algebra.configure(compiler);
        let checked = driver::check(compiler, parsed)?;
        self.effects.admit(&compiler.sources, &checked.hazards)?;
        let main = main_of(compiler, &checked).map_err(|diagnostic| terminal::fail(diagnostic, Status::REJECTED))?;
        let arguments = Arguments::read(&compiler.program, main, &self.arguments).map_err(|diagnostic| {
            terminal::report(&compiler.sources, &[diagnostic]);
            Status::USAGE
        })?;
        let machine = Box::leak(Box::new(driver::machine_with(
            self.limits.limits(),
            &[trace::TO_ERRORS],
            terminal::console(self.arguments.clone()),
        )));
        self.effects.prepare(machine);
        let entry = driver::load(compiler, &checked, machine)
            .map_err(|diagnostic| terminal::fail(diagnostic, Status::FAILED))?;
        Ok(Loaded { machine, entry, arguments })
    }

    /// Reports `failure`, and gives the status for it.
    pub fn explain(&self, compiler: &Compiler, failure: &Failure) -> Status {
        let (diagnostic, status) = driver::explain(compiler, failure, self.limits.limits());
        terminal::report(&compiler.sources, diagnostic.as_slice());
        status
    }
}

impl Run {
    pub fn execute(mut self) -> Result<(), Status> {
        driver::with_file(&self.program.locate()?, |compiler, parsed| {
            compiler.instruments.is_traced = self.trace;
            let small_pages = SmallPages::for_source(compiler.sources.file(Span::default()).text);
            let mut loaded = self.program.load(compiler, parsed)?;
            drop(small_pages);
            loaded.run().map_err(|failure| self.program.explain(compiler, &failure))
        })
    }
}
