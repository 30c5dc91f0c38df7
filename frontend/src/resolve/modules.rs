//! Modules: loading them from files and from the library, and importing from them.

use std::io;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::scope::{Binding, Meaning, Namespace, Priority, Scope};
use super::{Resolver, errors};
use crate::hefty::{Console, Heap};
use crate::limits::{MAX_IMPORT_DEPTH, deep};
use crate::source::{self, Span};
use crate::syntax::{self, Declaration, Import, Imports, Name, Path};

/// Where the text of modules comes from.
pub trait Loader {
    /// Each module of the library, with its source.
    fn library(&self) -> &[(&'static str, &'static str)];

    /// The name that messages give the file for `module` beside the program, and its content.
    fn read(&self, module: &str) -> (String, io::Result<Vec<u8>>);
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum ModuleRef<'a> {
    Loaded(usize),
    /// A module of the library, which is loaded when something is first asked of it.
    Library(&'a str),
}

#[derive(Default)]
pub(super) struct Module<'a> {
    pub is_library: bool,
    /// Whether it is `std` or `list`, whose values have a higher priority than the rest of the library.
    pub is_basic: bool,
    /// A place in its file, if that is one of the program's own.
    pub file: Span,
    pub exports: IndexMap<(Namespace, &'a str), Binding<'a>, FxBuildHasher>,
    /// Where each private name is declared, so that a message can point at it.
    pub private: FxHashMap<(Namespace, &'a str), Span>,
}

/// A name that stood for one of the program's files.
#[derive(Clone, Copy)]
pub struct FileImport<'a> {
    pub name: Name<'a>,
    /// The number of the module. It differs each time that the file is read, and is higher than that of any file
    /// which this one imports.
    pub module: usize,
    /// A place in the file.
    pub file: Span,
}

#[derive(Default)]
pub(super) struct Modules<'a> {
    pub all: Vec<Module<'a>>,
    pub imports: Vec<FileImport<'a>>,
    /// The module of each file, keyed by whether it is the library's and by its name. It is `None` for a file that
    /// failed to load.
    files: FxHashMap<(bool, &'a str), Option<usize>>,
    /// Whether a file beside the program takes the place of the library's module of that name.
    overridden: FxHashMap<&'a str, bool>,
    /// The program's files that are being loaded, each imported by the one before.
    pub loading: Vec<&'a str>,
}

impl<'a> Modules<'a> {
    pub fn library(&self, name: &'a str) -> Option<usize> {
        *self.files.get(&(true, name))?
    }

    pub fn own_file(&self, name: &'a str) -> Option<usize> {
        *self.files.get(&(false, name))?
    }

    /// Each of the program's files that an import would not read again.
    pub fn own_files(&self) -> impl Iterator<Item = usize> {
        self.files.iter().filter(|((is_library, _), _)| !is_library).filter_map(|(_, loaded)| *loaded)
    }

    pub fn forget_files(&mut self, first: usize) {
        self.files.retain(|(is_library, _), loaded| *is_library || loaded.is_some_and(|index| index < first));
        self.overridden.clear();
    }
}

impl<'a> Resolver<'_, 'a> {
    pub(super) fn library_source(&self, module: &str) -> Option<&'static str> {
        self.loader.library().iter().find(|entry| entry.0 == module).map(|entry| entry.1)
    }

    /// The module that the first name of a path stands for.
    fn first_module(&mut self, name: Name<'a>) -> Option<usize> {
        match self.names.scope.find(Namespace::Module, name.text) {
            Some(Binding { meaning: Meaning::Module(ModuleRef::Library(library)), priority: Priority::Library })
                if !self.is_in_library() && self.is_overridden(library) =>
            {
                self.own_file(name)
            }
            Some(Binding { meaning: Meaning::Module(module), .. }) => self.load(module),
            _ => self.own_file(name),
        }
    }

    /// Whether a file beside the program takes the place of the library's module `name`. A file that exports
    /// something does, so that the library can gain modules. One that exports nothing is some other program.
    fn is_overridden(&mut self, name: &'a str) -> bool {
        if name == "std" || self.names.modules.loading.contains(&name) {
            return false;
        }
        *self.names.modules.overridden.entry(name).or_insert_with(|| {
            let text = self.loader.read(name).1.ok().and_then(|bytes| source::decode(&bytes).ok()).unwrap_or_default();
            let mut open = 0;
            syntax::lex::tokens(&text, 0).any(|(token, _)| {
                open += i64::from(token == syntax::lex::Token::OpenBrace)
                    - i64::from(token == syntax::lex::Token::CloseBrace);
                token == syntax::lex::Token::Pub && open == 0
            })
        })
    }

    pub(super) fn module(&mut self, first: Name<'a>, rest: &[Name<'a>]) -> Option<usize> {
        let (mut module, mut name) = (self.first_module(first)?, first);
        for &next in rest {
            let Meaning::Module(inner) = self.export(module, name, Namespace::Module, next)? else { return None };
            (module, name) = (self.load(inner)?, next);
        }
        Some(module)
    }

    pub(super) fn load(&mut self, module: ModuleRef<'a>) -> Option<usize> {
        let name = match module {
            ModuleRef::Loaded(index) => return Some(index),
            ModuleRef::Library(name) => name,
        };
        if let Some(known) = self.names.modules.files.get(&(true, name)) {
            return *known;
        }
        self.names.modules.files.insert((true, name), None);
        let file = self.sources.add(&format!("std/{name}.hft"), self.library_source(name)?, true)?;
        let declarations = syntax::parse(self.arena, file, self.diagnostics);
        let index = self.file_module(name, declarations, true);
        self.names.modules.files.insert((true, name), Some(index));
        Some(index)
    }

    fn own_file(&mut self, name: Name<'a>) -> Option<usize> {
        let module = self.load_own_file(name)?;
        let modules = &mut self.names.modules;
        modules.imports.push(FileImport { name, module, file: modules.all[module].file });
        Some(module)
    }

    fn load_own_file(&mut self, name: Name<'a>) -> Option<usize> {
        let loading = &self.names.modules.loading;
        if let Some(known) = self.names.modules.files.get(&(false, name.text)) {
            *known
        } else if let Some(first) = loading.iter().position(|module| *module == name.text) {
            let is_in_library = self.library_source(name.text).is_some();
            self.diagnostics.push(errors::import_cycle(name, &loading[first..], is_in_library));
            None
        } else if loading.len() > MAX_IMPORT_DEPTH {
            self.diagnostics.push(errors::imports_too_deep(name));
            None
        } else {
            let loaded = self.read_and_parse(name).map(|(file, declarations)| {
                self.names.modules.loading.push(name.text);
                let index = self.file_module(name.text, declarations, false);
                self.names.modules.loading.pop();
                self.names.modules.all[index].file = file;
                index
            });
            self.names.modules.files.insert((false, name.text), loaded);
            loaded
        }
    }

    fn read_and_parse(&mut self, name: Name<'a>) -> Option<(Span, &'a [Declaration<'a>])> {
        let (file_name, content) = self.loader.read(name.text);
        let bytes = content.map_err(|error| self.report_unreadable(name, &file_name, &error)).ok()?;
        let before = self.diagnostics.len();
        let file = self
            .sources
            .add_bytes(self.arena, &file_name, &bytes)
            .map_err(|diagnostic| self.diagnostics.push(diagnostic))
            .ok()?;
        let declarations = syntax::parse(self.arena, file, self.diagnostics);
        (self.diagnostics.len() == before).then_some((Span { start: file.start, end: file.start }, declarations))
    }

    fn report_unreadable(&mut self, name: Name<'a>, file_name: &str, error: &io::Error) {
        let diagnostic = if error.kind() == io::ErrorKind::NotFound {
            let help = self.suggestion(Namespace::Module, name);
            errors::unknown_module(name, file_name).maybe_help(help)
        } else {
            errors::unreadable_module(name, file_name, error)
        };
        self.diagnostics.push(diagnostic);
    }

    /// Resolves a file, which sees nothing of the one that imports it.
    fn file_module(&mut self, name: &'a str, declarations: &'a [Declaration<'a>], is_library: bool) -> usize {
        let fresh = Scope::new(&mut self.names.scope_index, is_library);
        let scope = std::mem::replace(&mut self.names.scope, fresh);
        let outer = (
            std::mem::take(&mut self.open_modules),
            std::mem::take(&mut self.uses),
            std::mem::take(&mut self.being_bound),
        );
        let was_in_definition = std::mem::take(&mut self.is_in_definition);
        let mut module = deep(|| self.module_body(self.arena.alloc_str(&format!("{name}::")), declarations));
        if is_library {
            self.note_library_module(name, &mut module);
        }
        (self.names.scope, self.is_in_definition) = (scope, was_in_definition);
        (self.open_modules, self.uses, self.being_bound) = outer;
        self.names.modules.all.push(module);
        self.names.modules.all.len() - 1
    }

    /// Records the few things that the compiler has to know of the library.
    fn note_library_module(&mut self, name: &str, module: &mut Module<'a>) {
        module.is_basic = matches!(name, "std" | "list");
        let find =
            |namespace: Namespace, name: &'a str| self.names.scope.find(namespace, name).map(|binding| binding.meaning);
        if let Some(Meaning::Constructor(key)) = find(Namespace::Constructor, "Key") {
            self.program.keys.push(key);
        }
        if let ("thread", Some(Meaning::Effect(threads))) = (name, find(Namespace::Effect, "Async")) {
            self.program.threads = Some(threads);
        }
        if let ("ref", Some(Meaning::Effect(effect)), Some(Meaning::Type(global))) =
            (name, find(Namespace::Effect, "Heap"), find(Namespace::Type, "Global"))
        {
            self.program.heap = Some(Heap { effect, global });
        }
        for binding in module.exports.values() {
            if let Meaning::Variable(id) = binding.meaning {
                self.program.offered.push(id);
            }
        }
        if let Some(&(module, effect)) = Console::MODULES.iter().find(|entry| entry.0 == name)
            && let Some(Meaning::Effect(effect)) = find(Namespace::Effect, effect)
            && let Some(Meaning::Variable(handler)) = find(Namespace::Value, "console")
        {
            self.program.consoles.push(Console { module, effect, handler });
        }
        match (name, find(Namespace::Type, "List")) {
            ("list", Some(Meaning::Type(list))) => self.program.list = Some(list),
            ("std", _) => {
                for &(other, _) in self.loader.library().iter().filter(|entry| entry.0 != "std") {
                    let binding =
                        Binding { meaning: Meaning::Module(ModuleRef::Library(other)), priority: Priority::Library };
                    module.exports.insert((Namespace::Module, other), binding);
                }
            }
            _ => {}
        }
    }

    /// What `module`, which the program calls `owner`, exports as `name`.
    pub(super) fn export(
        &mut self,
        module: usize,
        owner: Name,
        namespace: Namespace,
        name: Name<'a>,
    ) -> Option<Meaning<'a>> {
        let module = &self.names.modules.all[module];
        let found = module.exports.get(&(namespace, name.text)).map(|binding| binding.meaning);
        if found.is_none() {
            self.diagnostics.push(match module.private.get(&(namespace, name.text)) {
                Some(declared) => errors::private(name, owner, (!module.is_library).then_some(*declared)),
                None => errors::not_exported(
                    namespace,
                    name,
                    owner,
                    module.exports.keys().filter(|key| key.0 == namespace).map(|key| key.1),
                ),
            });
        }
        found
    }

    pub(super) fn import(&mut self, path: Path<'a>, imports: Imports<'a>, is_public: bool) {
        let names: Vec<Name> = path.modules.iter().copied().chain([path.last]).collect();
        let owner = path.modules.last().copied();
        let imported = match (imports, owner) {
            (Imports::Listed(listed), _) => self.module(names[0], &names[1..]).map(|module| {
                listed.iter().for_each(|import| self.import_one(module, path.last, *import, is_public));
            }),
            (Imports::Renamed(alias), None) => self.first_module(path.last).map(|module| {
                self.declare(Namespace::Module, alias, Meaning::Module(ModuleRef::Loaded(module)), is_public);
            }),
            (Imports::Whole, None) => self.first_module(path.last).map(|module| self.import_all(module, is_public)),
            (_, Some(owner)) => self.module(names[0], &path.modules[1..]).and_then(|parent| {
                let alias = if let Imports::Renamed(alias) = imports { Some(alias) } else { None };
                match self.names.modules.all[parent].exports.get(&(Namespace::Module, path.last.text)) {
                    Some(&Binding { meaning: Meaning::Module(module), .. }) if alias.is_none() => {
                        self.load(module).map(|module| self.import_all(module, is_public))
                    }
                    _ => {
                        self.import_one(parent, owner, Import { name: path.last, alias }, is_public);
                        Some(())
                    }
                }
            }),
        };
        self.names.scope.is_incomplete |= imported.is_none();
    }

    fn import_all(&mut self, module: usize, is_public: bool) {
        let module = &self.names.modules.all[module];
        for (&(namespace, name), binding) in &module.exports {
            let priority = match binding.priority {
                _ if module.is_basic && namespace == Namespace::Value => Priority::Basic,
                _ if module.is_library => Priority::Library,
                Priority::Own => Priority::Own,
                _ => Priority::PassedOn,
            };
            let binding = Binding { priority, ..*binding };
            self.names.scope.bind(namespace, name, binding, &mut self.names.scope_index);
            if let Some(open) = self.open_modules.last_mut().filter(|_| is_public) {
                let exported = open.module.exports.entry((namespace, name)).or_insert(binding);
                if priority >= exported.priority {
                    *exported = binding;
                }
            }
        }
    }

    fn import_one(&mut self, module: usize, owner: Name<'a>, import: Import<'a>, is_public: bool) {
        let Module { exports, private, .. } = &self.names.modules.all[module];
        let keys = Namespace::ALL.map(|namespace| (namespace, import.name.text));
        let found: Vec<_> =
            keys.iter().filter_map(|key| exports.get(key).map(|binding| (key.0, binding.meaning))).collect();
        if found.is_empty() {
            let namespace = keys.iter().find(|key| private.contains_key(key)).map_or(Namespace::Value, |key| key.0);
            self.export(module, owner, namespace, import.name);
            self.names.scope.is_incomplete = true;
        }
        for (namespace, meaning) in found {
            self.declare(namespace, import.alias.unwrap_or(import.name), meaning, is_public);
        }
    }
}
