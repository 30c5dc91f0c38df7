//! The one file that the page has, and the way from its text to a checked program.

use std::io;
use std::path::{Path, PathBuf};

use bumpalo::Bump;
use hefty_engine::unstable::frontend::source::Diagnostic;
use hefty_engine::unstable::frontend::{Checked, Compiler, Loader};
use hefty_engine::unstable::stdlib::MODULES;
use hefty_ide::analysis::Files;

use crate::Answer;

/// What messages call the program.
pub const FILE: &str = "playground.hft";

#[derive(Clone, Copy)]
pub struct Program<'r> {
    pub source: &'r str,
    /// The words of its command line.
    pub arguments: &'r str,
    /// Its standard input.
    pub input: &'r str,
}

/// The library, and no files.
pub struct Library;

impl Loader for Library {
    fn library(&self) -> &[(&'static str, &'static str)] {
        MODULES
    }

    fn read(&self, _: &Path) -> io::Result<Vec<u8>> {
        Err(io::ErrorKind::NotFound.into())
    }
}

impl Files for Library {
    fn library(&self) -> &'static [(&'static str, &'static str)] {
        MODULES
    }

    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        Loader::read(self, path)
    }

    fn entries(&self, _: &Path) -> Vec<String> {
        Vec::new()
    }

    fn programs(&self) -> Vec<PathBuf> {
        Vec::new()
    }
}

/// Takes the compiler's messages so far, as text.
pub fn messages(compiler: &mut Compiler) -> String {
    let diagnostics = std::mem::take(&mut compiler.diagnostics);
    compiler.sources.render_all(&diagnostics, false, |_| true)
}

pub fn message(compiler: &Compiler, diagnostic: Diagnostic) -> String {
    compiler.sources.render(&diagnostic, false)
}

impl Program<'_> {
    /// Hands `work` the program if it is accepted. Its warnings are still with the compiler.
    pub fn checked<T>(self, work: impl FnOnce(&mut Compiler, Checked) -> Answer<T>) -> Answer<T> {
        let arena = Bump::new();
        let mut compiler = Compiler::new(&arena, &Library);
        let parsed = compiler.parse_leniently(FILE, "", self.source.as_bytes());
        let checked = compiler.check(parsed).map_err(|_| messages(&mut compiler))?;
        work(&mut compiler, checked)
    }
}
