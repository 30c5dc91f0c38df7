//! What a session asks about its names: which could come next in an input, and what they lead to.

use rustc_hash::FxHashSet;

use super::Names;
use super::files::FileImport;
use super::modules::ModuleRef;
use super::names::public_names;
use super::scope::{Meaning, Namespace};
use crate::hefty::VariableId;
use crate::project::Loader;

impl<'a> Names<'a> {
    /// Lists each place where a name stood for one of the program's files.
    pub fn file_imports(&self) -> &[FileImport<'a>] {
        &self.files.imports
    }

    /// The variables in scope whose names had another meaning before.
    pub fn hiding(&self) -> Vec<VariableId> {
        self.scope.hiding().filter_map(|it| if let Meaning::Variable(id) = it { Some(id) } else { None }).collect()
    }

    /// The variables that some name or path leads to, but for paths through the library.
    pub fn reachable(&self) -> Vec<VariableId> {
        let files = self.files.modules().map(|index| Meaning::Module(ModuleRef::Loaded(index)));
        let mut waiting: Vec<Meaning> = self.scope.meanings().chain(files).collect();
        let (mut variables, mut seen) = (Vec::new(), FxHashSet::default());
        while let Some(meaning) = waiting.pop() {
            match meaning {
                Meaning::Variable(id) => variables.push(id),
                Meaning::Module(ModuleRef::Loaded(it)) if !self.modules.all[it].is_library && seen.insert(it) => {
                    waiting.extend(self.modules.all[it].exports.values().map(|binding| binding.meaning));
                }
                _ => {}
            }
        }
        variables
    }

    /// The variables that the module at `path` exports, if it is loaded, or with no path all in scope.
    pub fn variables_in(&self, path: &[&str]) -> Vec<(&'a str, VariableId)> {
        let Some((first, rest)) = path.split_first() else { return self.variables().collect() };
        let loaded =
            |meaning: Meaning| if let Meaning::Module(ModuleRef::Loaded(index)) = meaning { Some(index) } else { None };
        let outermost = self
            .scope
            .visible(Namespace::Module)
            .find(|entry| entry.0 == *first)
            .and_then(|entry| loaded(entry.1.meaning));
        let file = |count: usize| Some((Some(self.files.module(&path[..count].join("::"))?), &path[count..]));
        let file = (1..=path.len()).rev().filter(|_| outermost.is_none()).find_map(file);
        let (outermost, rest) = file.unwrap_or((outermost, rest));
        let module = rest.iter().fold(outermost, |module, name| {
            self.modules.all[module?]
                .exports
                .iter()
                .find(|(key, _)| **key == (Namespace::Module, *name))
                .and_then(|entry| loaded(entry.1.meaning))
        });
        let exports = module.into_iter().flat_map(|index| &self.modules.all[index].exports);
        exports
            .filter_map(
                |(key, binding)| if let Meaning::Variable(id) = binding.meaning { Some((key.1, id)) } else { None },
            )
            .collect()
    }

    /// What the module at `path` exports, or with no path all that is in scope. A module's name ends
    /// in `::`.
    pub fn completions(&self, path: &[&str], loader: &dyn Loader) -> Vec<String> {
        let shown = |namespace: Namespace, name: &str| {
            format!("{name}{}", if namespace == Namespace::Module { "::" } else { "" })
        };
        let Some((first, mut rest)) = path.split_first() else {
            return Namespace::ALL
                .into_iter()
                .flat_map(|namespace| self.scope.visible(namespace).map(move |entry| shown(namespace, entry.0)))
                .collect();
        };
        let mut meaning =
            self.scope.visible(Namespace::Module).find(|entry| entry.0 == *first).map(|entry| entry.1.meaning);
        loop {
            let loaded = match meaning {
                Some(Meaning::Module(ModuleRef::Loaded(index))) => index,
                Some(Meaning::Module(ModuleRef::Library(name))) => match self.modules.library(name) {
                    Some(index) => index,
                    None => {
                        let source = loader.library().iter().find(|entry| entry.0 == name).map_or("", |entry| entry.1);
                        return Namespace::ALL
                            .into_iter()
                            .flat_map(|it| public_names(source, rest, it).into_iter().map(move |name| shown(it, &name)))
                            .collect();
                    }
                },
                _ => return Vec::new(),
            };
            let mut exports = self.modules.all[loaded].exports.iter();
            let Some((next, later)) = rest.split_first() else {
                return exports.map(|(key, _)| shown(key.0, key.1)).collect();
            };
            (meaning, rest) =
                (exports.find(|(key, _)| **key == (Namespace::Module, *next)).map(|entry| entry.1.meaning), later);
        }
    }
}
