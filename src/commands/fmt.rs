//! `hefty fmt`

use std::io;
use std::path::{Path, PathBuf};

use bumpalo::Bump;
use clap::Args;
use hefty_engine::unstable::frontend::source::{Diagnostic, Sources, printable};
use hefty_ide::format::format;

use crate::driver::{Input, Status, programs, reason};
use crate::terminal;

/// Lay programs out in the one standard way
#[derive(Args)]
pub struct Fmt {
    /// The programs, folders to search for `.hft` files, or `-` to copy standard input to standard output
    /// [default: the whole project]
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,

    /// Change nothing: list the files that would change, and fail if there are any
    #[arg(long)]
    check: bool,
}

impl Fmt {
    pub fn execute(self) -> Result<(), Status> {
        let files = programs(&self.paths)?;
        let failures = files.iter().filter_map(|file| self.file(file).err());
        failures.max_by_key(|status| status.0).map_or(Ok(()), Err)
    }

    fn file(&self, path: &Path) -> Result<(), Status> {
        let input = Input::read(path).map_err(|diagnostic| terminal::fail(diagnostic, Status::USAGE))?;
        let formatted = formatted(&input)?;
        if path.as_os_str() == "-" && !self.check {
            return terminal::print(&formatted);
        }
        if formatted.as_bytes() == input.bytes {
            return Ok(());
        }
        let name = printable(&input.name);
        if self.check {
            terminal::print(&format!("{name}\n"))?;
            return Err(Status::REJECTED);
        }
        let written = match path.is_file() {
            true => hefty_engine::unstable::stdlib::replace_file(path, formatted.as_bytes()),
            false => Err(io::Error::other("it is not a regular file")),
        };
        written.map_err(|error| {
            terminal::fail(Diagnostic::error(format!("cannot write `{name}`: {}", reason(&error))), Status::USAGE)
        })
    }
}

fn formatted(input: &Input) -> Result<String, Status> {
    let (arena, mut sources) = (Bump::new(), Sources::default());
    let text = sources.add_bytes(&arena, &input.name, &input.bytes).map(|file| file.text);
    text.map_err(|diagnostic| vec![diagnostic]).and_then(format).map_err(|diagnostics| {
        // A message that points at no place would not tell which of many files it is about.
        let named = |diagnostic: Diagnostic| match diagnostic.labels.is_empty() {
            true => diagnostic.note(format!("`{}` is left as it is", printable(&input.name))),
            false => diagnostic,
        };
        terminal::report(&sources, &diagnostics.into_iter().map(named).collect::<Vec<_>>());
        Status::REJECTED
    })
}
