//! `hefty check`

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use hefty_engine::unstable::frontend::source::Diagnostic;

use super::options::AlgebraFlags;
use crate::driver::{self, Status};
use crate::{json_report, terminal};

/// Check programs without running them
#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    algebra: AlgebraFlags,
    /// How errors and warnings are given
    #[arg(long, value_name = "FORMAT", default_value = "text")]
    format: Format,
    /// The programs, folders to search for `.hft` files, or `-` for standard input [default: the whole project]
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    /// For a person, on standard error
    Text,
    /// As one JSON object, on standard output
    Json,
}

impl Check {
    pub fn execute(self) -> Result<(), Status> {
        if self.format == Format::Text {
            return self.check_all();
        }
        let (outcome, document) = json_report::gathered(|| self.check_all());
        terminal::print(&document).and(outcome)
    }

    fn check_all(&self) -> Result<(), Status> {
        let files = driver::programs(&self.files)?;
        let failures = files.iter().filter_map(|file| self.check(file).err());
        failures.max_by_key(|status| status.0).map_or(Ok(()), Err)
    }

    fn check(&self, file: &Path) -> Result<(), Status> {
        driver::with_file(file, |compiler, parsed| {
            self.algebra.configure(compiler);
            let checked = driver::check(compiler, parsed)?;
            let mut diagnostics: Vec<Diagnostic> =
                checked.hazards.iter().map(|hazard| hazard.diagnostic.clone()).collect();
            diagnostics.extend(super::laws::refuted_claims(compiler, file));
            terminal::report(&compiler.sources, &diagnostics);
            if diagnostics.iter().any(Diagnostic::is_error) { Err(Status::REJECTED) } else { Ok(()) }
        })
    }
}
