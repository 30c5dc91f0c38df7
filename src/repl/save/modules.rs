//! The modules of a saved session.
//!
//! An import is sought from the file that it is in. Unless each would find just what the session read, the saved
//! file holds them all itself, as `mod`s at its start, where they see nothing of the rest.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::{Path, PathBuf};

use hefty_engine::unstable::frontend::project::{Place, Search};
use hefty_engine::unstable::frontend::source::{File, Span};
use hefty_engine::unstable::frontend::{Compiler, FileImport, Loader};

use super::script::{fresh_name, names_in};
use crate::driver::Files;

pub(super) struct Modules<'s, 'a> {
    compiler: &'s Compiler<'a>,
    /// In the order of their spans.
    imports: Vec<FileImport<'a>>,
    /// The files that are copied in, each after those that it imports, with its name there.
    copied: BTreeMap<usize, (String, Span)>,
    /// The library's modules whose names a file would take, as seen from the saved one.
    hidden: Vec<&'static str>,
    /// Every name in the text.
    pub taken: HashSet<String>,
}

fn whole(file: &File) -> Span {
    Span { start: file.start, end: file.start + file.text.len() as u32 }
}

fn is_same_file(files: &Files, one: &Path, other: &Path) -> bool {
    Place::of(files, one).identity == Place::of(files, other).identity
        || one.canonicalize().is_ok_and(|it| other.canonicalize().ok() == Some(it))
}

impl<'s, 'a> Modules<'s, 'a> {
    /// Those that `code` needs, if it is saved at `path`.
    pub fn new(compiler: &'s Compiler<'a>, code: &[Span], path: &Path) -> Self {
        let (sources, mut imports) = (&compiler.sources, compiler.names().file_imports().to_vec());
        imports.sort_by_key(|import| import.name.span.start);
        imports.dedup_by_key(|import| import.name.span);
        let mut modules =
            Self { compiler, imports, copied: BTreeMap::new(), hidden: Vec::new(), taken: HashSet::new() };
        let (mut waiting, mut needed) = (code.to_vec(), BTreeMap::new());
        while let Some(span) = waiting.pop() {
            modules.taken.extend(names_in(sources.text(span)).map(str::to_owned));
            for import in modules.imports_within(span) {
                let content = whole(sources.file(import.file));
                waiting.extend(needed.insert(import.module, (import.name.text, content)).is_none().then_some(content));
            }
        }

        let (files, mut search) = (Files::beside(path), Search::default());
        let saved = Place::of(&files, path);
        let library = || files.library().iter().map(|module| module.0);
        let is_hidden = |name: &&str| {
            let is_saved_file = |file: &PathBuf| is_same_file(&files, file, path);
            modules.taken.contains(*name)
                && (search.find(&files, &saved, name).is_some()
                    || search.candidates(&files, &saved, name).iter().any(is_saved_file))
        };
        modules.hidden = library().filter(|name| *name != "std").filter(is_hidden).collect();
        let is_in_library = |name: &str| library().any(|own| own == name);
        if !modules.are_found(code, path, &mut search) {
            // Of the files with one name, the last to be read keeps it.
            let mut given = HashSet::new();
            for (module, (name, content)) in needed.into_iter().rev() {
                let keeps_name = !is_in_library(name) && given.insert(name);
                let name = if keeps_name { name.to_owned() } else { fresh_name(name, &mut modules.taken) };
                modules.copied.insert(module, (name, content));
            }
        }
        modules
    }

    /// Whether every import of `code`, saved at `path`, would lead to the text that the session has read for it.
    fn are_found(&self, code: &[Span], path: &Path, search: &mut Search) -> bool {
        let (files, sources, mut seen) = (Files::beside(path), &self.compiler.sources, HashMap::new());
        let mut waiting = Vec::from_iter(code.iter().map(|span| (*span, Place::of(&files, path))));
        while let Some((span, importer)) = waiting.pop() {
            for import in self.imports_within(span) {
                let Some(module) = import.path else { continue };
                let Some(file) = search.find(&files, &importer, module) else { return false };
                let content = sources.file(import.file);
                // The saved file will be there too, and may take the module's place.
                let is_hidden =
                    search.candidates(&files, &importer, module).iter().any(|it| is_same_file(&files, it, path));
                if is_hidden || files.library().iter().any(|own| own.0 == module) {
                    return false;
                }
                match seen.insert(import.module, file.place.identity.clone()) {
                    None if file.text().as_deref() == Some(content.text) => {
                        waiting.push((whole(content), file.place.clone()))
                    }
                    Some(earlier) if earlier == file.place.identity => {}
                    _ => return false,
                }
            }
        }
        true
    }

    fn imports_within(&self, span: Span) -> &[FileImport<'a>] {
        let [first, end] = [span.start, span.end].map(|at| self.imports.partition_point(|it| it.name.span.start < at));
        &self.imports[first..end]
    }

    /// The source at `span`, with each module under the name that it has in the saved file.
    pub fn text(&self, mut span: Span) -> String {
        let mut text = String::new();
        for import in self.imports_within(span) {
            if let Some((name, _)) = self.copied.get(&import.module) {
                text += self.compiler.sources.text(Span { end: import.name.span.start, ..span });
                text += name;
                span.start = import.name.span.end;
            }
        }
        text + self.compiler.sources.text(span)
    }

    pub fn preamble(&self) -> String {
        let aliases = self.hidden.iter().map(|name| format!("use std::{name} as {name};\n"));
        let copies = self.copied.values().map(|(name, content)| {
            let file = &self.compiler.sources.file(*content).name;
            format!("# A copy of `{file}`.\nmod {name} {{\n{}\n}}\n", self.text(*content).trim_end())
        });
        aliases.chain(copies).collect()
    }
}
