//! `hefty dump`

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use hefty_engine::unstable::frontend::syntax;
use hefty_engine::unstable::stages;

use super::options::OptimisationFlags;
use crate::driver::{self, Status};
use crate::terminal;

/// Print a program as one stage of the compiler leaves it
#[derive(Args)]
pub struct Dump {
    #[command(flatten)]
    optimisations: OptimisationFlags,
    stage: Stage,
    /// The program, or `-` for standard input
    file: PathBuf,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Stage {
    /// The syntax tree
    Syntax,
    /// The type of each top-level name
    Types,
    /// The tree with names resolved and higher-order operations still in it
    Hefty,
    /// The program after elaboration and optimisation
    Core,
    /// The instructions that the machine loads
    Bytecode,
}

impl Dump {
    pub fn execute(self) -> Result<(), Status> {
        let text = driver::with_file(&self.file, |compiler, parsed| {
            if self.stage == Stage::Syntax {
                return Ok(syntax::dump(parsed.declarations));
            }
            compiler.optimisations = self.optimisations.enabled();
            let checked = driver::check(compiler, parsed)?;
            Ok(match self.stage {
                Stage::Syntax | Stage::Types => stages::types(compiler),
                Stage::Hefty => stages::hefty(compiler),
                Stage::Core => stages::core(compiler, &checked),
                Stage::Bytecode => stages::bytecode(compiler, &checked),
            })
        })?;
        terminal::print(&text)
    }
}
