//! `hefty run`

use std::path::PathBuf;

use clap::Args;
use hefty_frontend::Compiler;
use hefty_frontend::source::Message;

use super::options::{LimitFlags, OptimisationFlags};
use crate::driver::{self, Arguments, Status};
use crate::{interrupt, terminal};

/// Check a program, run it, and print its `main`
#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    limits: LimitFlags,
    #[command(flatten)]
    optimisations: OptimisationFlags,
    /// The program, or `-` for standard input
    file: PathBuf,
    /// The arguments of `main`, read by the types of its parameters
    #[arg(value_name = "ARG", trailing_var_arg = true, allow_hyphen_values = true)]
    arguments: Vec<String>,
}

impl Run {
    pub fn execute(self) -> Result<(), Status> {
        driver::with_file(&self.file, |compiler, parsed| {
            let fail = |compiler: &Compiler, message: Option<Message>, status: Status| {
                terminal::report(&compiler.sources, message.as_slice());
                status
            };
            compiler.optimisations = self.optimisations.enabled();
            let checked = driver::check(compiler, parsed)?;
            let Some(main) = &checked.main else {
                let message = Message::error(format!("`{}` has no `main` to run", self.file.display()))
                    .help("bind the program's result: `let main = …;`");
                return Err(terminal::fail(message, Status::REJECTED));
            };
            let arguments = Arguments::read(&compiler.program, main, &self.arguments)
                .map_err(|it| fail(compiler, Some(it), Status::USAGE))?;

            let limits = self.limits.limits();
            // The process is about to end, and freeing the heap object by object would only delay that.
            let machine = Box::leak(Box::new(driver::machine(limits, terminal::console(self.arguments.clone()))));
            let entry = driver::load(compiler, &checked, machine).map_err(|it| terminal::fail(it, Status::FAILED))?;
            machine.interrupt_on(interrupt::watch());
            driver::run(machine, entry, &arguments).map_err(|failure| {
                let (message, status) = driver::explain(compiler, &failure, limits);
                fail(compiler, message, status)
            })
        })
    }
}
