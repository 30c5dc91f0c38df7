//! Modules: what a path stands for, loading the library, and importing.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::scope::{Binding, Meaning, Namespace, Priority, Scope};
use super::{Resolver, errors};
use crate::hefty::{Console, Heap};
use crate::limits::deep;
use crate::source::Span;
use crate::syntax::{self, Declaration, Import, Imports, Name, Path};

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
    /// The name after its `mod`, or the start of its file.
    pub definition: Span,
    /// The name that an import has bound for it, if it is a file within a folder.
    pub short_name: Option<&'a str>,
    pub exports: IndexMap<(Namespace, &'a str), Binding<'a>, FxBuildHasher>,
    /// Where each private name is declared, so that a message can point at it.
    pub private: FxHashMap<(Namespace, &'a str), Span>,
}

#[derive(Default)]
pub(super) struct Modules<'a> {
    pub all: Vec<Module<'a>>,
    /// The module of each file of the library that has been asked for. It is `None` until that has loaded.
    library: FxHashMap<&'a str, Option<usize>>,
}

impl<'a> Modules<'a> {
    pub fn library(&self, name: &'a str) -> Option<usize> {
        *self.library.get(name)?
    }
}

impl<'a> Resolver<'_, 'a> {
    pub(super) fn library_source(&self, module: &str) -> Option<&'static str> {
        self.loader.library().iter().find(|entry| entry.0 == module).map(|entry| entry.1)
    }

    /// The module that the first of `names` stands for.
    fn first_module(&mut self, names: &[Name<'a>]) -> Option<usize> {
        match self.names.scope.find(Namespace::Module, names[0].text) {
            Some(Binding { meaning: Meaning::Module(ModuleRef::Library(_)), priority: Priority::Library })
                if let Some(file) = self.overriding(names[0]) =>
            {
                self.import_file(&file, &names[..1])
            }
            Some(Binding { meaning: Meaning::Module(module), .. }) => self.load(module).inspect(|&module| {
                if self.names.modules.all[module].short_name == Some(names[0].text) {
                    self.note_import(names[0], None, module);
                }
            }),
            _ => self.file_of_first(names),
        }
    }

    pub(super) fn module(&mut self, first: Name<'a>, rest: &[Name<'a>]) -> Option<usize> {
        self.module_at(&[&[first], rest].concat(), 1 + rest.len())
    }

    /// The module that the first `count` of `names` stand for. The others serve a message.
    pub(super) fn module_at(&mut self, names: &[Name<'a>], count: usize) -> Option<usize> {
        self.offer_scope(names[0], Namespace::Module);
        let (mut module, taken) = match self.file_in_folder(&names[..count]) {
            Some((file, taken)) => (self.import_file(&file, &names[..taken])?, taken),
            None => (self.first_module(names)?, 1),
        };
        self.note_use(names[taken - 1], Meaning::Module(ModuleRef::Loaded(module)));
        for pair in names[taken - 1..count].windows(2) {
            let Meaning::Module(inner) = self.export(module, pair[0], Namespace::Module, pair[1])? else { return None };
            module = self.load(inner)?;
        }
        Some(module)
    }

    pub(super) fn load(&mut self, module: ModuleRef<'a>) -> Option<usize> {
        let name = match module {
            ModuleRef::Loaded(index) => return Some(index),
            ModuleRef::Library(name) => name,
        };
        if let Some(known) = self.names.modules.library.get(name) {
            return *known;
        }
        self.names.modules.library.insert(name, None);
        let file = self.sources.add(&format!("std/{name}.hft"), self.library_source(name)?, true)?;
        let start = Span { start: file.start, end: file.start };
        let declarations = syntax::parse(self.arena, file, self.diagnostics);
        let index = self.file_module(name, declarations, true);
        self.names.modules.all[index].definition = start;
        self.names.modules.library.insert(name, Some(index));
        Some(index)
    }

    /// Resolves a file, which sees nothing of the one that imports it.
    pub(super) fn file_module(
        &mut self,
        name: &'a str,
        declarations: &'a [Declaration<'a>],
        is_library: bool,
    ) -> usize {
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
        if let ("watch", Some(Meaning::Effect(effect)), Some(Meaning::Variable(announce))) =
            (name, find(Namespace::Effect, "Watch"), find(Namespace::Value, "announce"))
        {
            self.program.watch = Some(crate::hefty::Watch { effect, announce });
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
        self.offer_exports(name, module, Some(namespace));
        let module = &self.names.modules.all[module];
        let found = module.exports.get(&(namespace, name.text)).map(|binding| binding.meaning);
        if let Some(meaning) = found {
            self.note_use(name, meaning);
        } else if !self.names.damage.may_bind(name.text) {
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
        let is_file = self.file_in_folder(&names).is_some_and(|(_, count)| count == names.len());
        let imported = match (imports, owner.filter(|_| !is_file)) {
            (Imports::Listed(listed), _) => self.module_at(&names, names.len()).map(|module| {
                listed.iter().for_each(|import| self.import_one(module, path.last, *import, is_public));
            }),
            (Imports::Renamed(alias), None) => self.module_at(&names, names.len()).map(|module| {
                self.declare(Namespace::Module, alias, Meaning::Module(ModuleRef::Loaded(module)), is_public);
            }),
            (Imports::Whole, None) => self.module_at(&names, names.len()).map(|module| {
                // After `use a::b;`, `b::x` works as it does for a file that is in no folder.
                if is_file {
                    self.names.modules.all[module].short_name = Some(path.last.text);
                    self.bind(Namespace::Module, path.last.text, Meaning::Module(ModuleRef::Loaded(module)));
                }
                self.import_all(module, is_public);
            }),
            (_, Some(owner)) => self.module_at(&names, path.modules.len()).and_then(|parent| {
                let alias = if let Imports::Renamed(alias) = imports { Some(alias) } else { None };
                match self.names.modules.all[parent].exports.get(&(Namespace::Module, path.last.text)) {
                    Some(&Binding { meaning: Meaning::Module(module), .. }) if alias.is_none() => {
                        self.note_use(path.last, Meaning::Module(module));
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
        self.offer_exports(import.name, module, None);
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
            let name = import.alias.unwrap_or(import.name);
            self.note_use(import.name, meaning);
            import.alias.into_iter().for_each(|alias| self.note_definition(alias, meaning));
            self.bind(namespace, name.text, meaning);
            self.publish(namespace, name, meaning, is_public);
        }
    }
}
