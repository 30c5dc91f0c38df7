//! Runs a counterexample on the VM, after the text of the program that it is about.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::io;
use std::path::{Path, PathBuf};

use bumpalo::Bump;
use hefty_frontend::source::{Sources, Span, decode, printable};
use hefty_frontend::syntax::{self, DeclarationKind};
use hefty_frontend::{Compiler, Loader};
use hefty_laws::{Confirm, LawContext};
use hefty_vm::{Console, Entry, Limits, Machine};

use super::natives::Bridge;
use crate::unstable::loading;

/// This is ample, since the search has seen the program end in far fewer steps.
const STEPS: u64 = 10_000_000;

/// A program, to compile again with more after it.
pub struct Text<'l> {
    text: String,
    /// Where the program came from, and what read its modules. It is `None` for one that imports only from the library.
    origin: Option<(&'l Path, &'l dyn Loader)>,
    /// The names of the files that it imports, at any depth.
    imported: Vec<String>,
}

struct Modules<'l> {
    files: Option<&'l dyn Loader>,
    /// The names of the files in which every declaration is to be public.
    made_public: Vec<String>,
}

/// `text` with `pub` before each declaration that can have it.
fn all_public(text: &str) -> String {
    let (arena, mut sources, mut starts) = (Bump::new(), Sources::default(), Vec::new());
    let mut waiting = Vec::from_iter(
        sources.add("", text, false).map_or(&[][..], |file| syntax::parse(&arena, file, &mut Vec::new())),
    );
    while let Some(declaration) = waiting.pop() {
        match declaration.kind {
            DeclarationKind::Use(..) | DeclarationKind::Test(..) => continue,
            DeclarationKind::Module(_, inside) => waiting.extend(inside),
            _ => {}
        }
        starts.extend((!declaration.is_public).then_some(declaration.span.start as usize));
    }
    starts.sort_unstable();
    let ends = starts.iter().copied().chain([text.len()]);
    [0].into_iter()
        .chain(starts.iter().copied())
        .zip(ends)
        .map(|(start, end)| &text[start..end])
        .collect::<Vec<_>>()
        .join("pub ")
}

impl Loader for Modules<'_> {
    fn library(&self) -> &[(&'static str, &'static str)] {
        hefty_stdlib::MODULES
    }

    fn read(&self, file: &Path) -> io::Result<Vec<u8>> {
        let bytes = self.files.ok_or(io::ErrorKind::NotFound)?.read(file)?;
        // A file that the program has passed over, since it exports nothing, must be passed over again.
        let text = decode(&bytes).ok().filter(|_| self.made_public.contains(&printable(&file.display().to_string())));
        Ok(text.map_or(bytes, |text| all_public(&text).into_bytes()))
    }

    fn folder(&self) -> PathBuf {
        self.files.map(Loader::folder).unwrap_or_default()
    }

    fn canonical(&self, folder: &Path) -> Option<PathBuf> {
        self.files?.canonical(folder)
    }
}

impl<'l> Text<'l> {
    /// The first file that `compiler` was given, which came from `path`.
    pub fn of<'a: 'l>(compiler: &Compiler<'a>, path: &'l Path) -> Self {
        let imported =
            compiler.names().file_imports().iter().map(|it| compiler.sources.file(it.file).name.clone()).collect();
        Self {
            text: compiler.sources.file(Span::default()).text.to_owned(),
            origin: Some((path, compiler.loader)),
            imported,
        }
    }

    pub fn importing(module: &str) -> Self {
        Self { text: format!("use std;\nuse {module};\n"), origin: None, imported: Vec::new() }
    }

    pub fn followed_by(&self, more: &str) -> Self {
        Self { text: format!("{}\n{more}\n", self.text), origin: self.origin, imported: self.imported.clone() }
    }

    /// Checks the text and runs `work` on the result. Returns `None` if the program is rejected.
    pub fn checked<T>(&self, work: impl FnOnce(&mut Compiler) -> T) -> Option<T> {
        self.compiled(false, work)
    }

    fn compiled<T>(&self, is_all_public: bool, work: impl FnOnce(&mut Compiler) -> T) -> Option<T> {
        let made_public = if is_all_public { self.imported.clone() } else { Vec::new() };
        let (arena, modules) = (Bump::new(), Modules { files: self.origin.map(|it| it.1), made_public });
        let text = if is_all_public { &all_public(&self.text) } else { &self.text };
        let module = self.origin.and_then(|it| it.0.file_stem()).unwrap_or_default().to_string_lossy();
        let mut compiler = Compiler::new(&arena, &modules);
        compiler.parse("<counterexample>", &module, text.as_bytes()).and_then(|parsed| compiler.check(parsed)).ok()?;
        Some(work(&mut compiler))
    }

    /// Runs `work` on the context of the program that `compiler` has accepted, which has this text.
    pub fn with_law_context<T>(&self, compiler: &mut Compiler, work: impl FnOnce(&LawContext) -> T) -> T {
        let bridge = Bridge::new(self, &compiler.program);
        work(&LawContext::new(compiler, &|arena, name, arguments| bridge.call(arena, name, arguments)))
    }

    /// A machine with the program loaded. As of the library, only the declarations that `main` needs are
    /// run, and those at the indices `writers`: an earlier `main` may be long, or may act on the world.
    pub(super) fn loaded(&self, is_all_public: bool, writers: &BTreeSet<usize>) -> Option<(Machine, Entry)> {
        self.compiled(is_all_public, |compiler| {
            for (index, declaration) in compiler.program.declarations.iter_mut().enumerate() {
                declaration.is_library = !writers.contains(&index);
            }
            let checked = compiler.parse("", "", b"").and_then(|nothing| compiler.check(nothing)).ok()?;
            let mut machine = loading::machine(Limits { steps: Some(STEPS), ..Limits::default() }, Console::detached());
            let entry = loading::load(compiler, &checked, &mut machine).ok()?;
            Some((machine, entry))
        })?
    }

    /// Runs the program, and returns `main` as printed.
    fn result(&self, is_all_public: bool, writers: &BTreeSet<usize>) -> Option<String> {
        let (mut machine, entry) = self.loaded(is_all_public, writers)?;
        machine.run(entry, |_| Ok(Vec::new()), |context, value| context.show(value)).ok()
    }

    /// Runs `search`, and says too whether what it confirmed last names something private.
    pub fn confirming<T>(&self, context: &LawContext, search: impl FnOnce(Confirm) -> T) -> (T, bool) {
        let needs_pub = Cell::new(false);
        let found = search(&|program| {
            let whole = self.followed_by(program);
            let (result, is_all_public) =
                [false, true].into_iter().find_map(|it| Some((whole.result(it, &context.writers)?, it)))?;
            needs_pub.set(is_all_public);
            Some(result)
        });
        (found, needs_pub.get())
    }
}
