//! The modules of a saved session.
//!
//! An import finds only the file beside the one that it is in. Unless each of those is just what the session
//! read, the saved file holds them all itself, as `mod`s at its start, where they see nothing of the rest.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use hefty_engine::unstable::frontend::source::{File, Span, decode};
use hefty_engine::unstable::frontend::{Compiler, FileImport, Loader};

use super::script::{fresh_name, names_in};
use crate::driver::Files;

pub(super) struct Modules<'s, 'a> {
    compiler: &'s Compiler<'a>,
    /// In the order of their spans.
    imports: Vec<FileImport<'a>>,
    /// The files that are copied in, each after those that it imports, with its name there.
    copied: BTreeMap<usize, (String, Span)>,
    /// The library's modules whose names a file beside the saved one would take.
    hidden: Vec<&'static str>,
    /// Every name in the text.
    pub taken: HashSet<String>,
}

fn whole(file: &File) -> Span {
    Span { start: file.start, end: file.start + file.text.len() as u32 }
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

        let files = Files::beside(path);
        let beside = |name: &str| path.with_file_name(format!("{name}.hft"));
        let is_saved_file = |name: &str| {
            beside(name) == path || path.canonicalize().is_ok_and(|it| beside(name).canonicalize().ok() == Some(it))
        };
        let library = || files.library().iter().map(|module| module.0);
        let is_hidden = |name: &&str| modules.taken.contains(*name) && (beside(name).exists() || is_saved_file(name));
        modules.hidden = library().filter(|name| *name != "std").filter(is_hidden).collect();
        let is_in_library = |name: &str| library().any(|own| own == name);
        let is_found = |&(name, content): &(&str, Span)| {
            let there = files.read(name).1.ok().and_then(|bytes| decode(&bytes).ok());
            there.is_some_and(|text| text == sources.text(content)) && !is_saved_file(name) && !is_in_library(name)
        };
        if !needed.values().all(is_found) {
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
