//! Looks names up, and guesses what was meant by one that is not there.

use super::modules::ModuleRef;
use super::scope::{Binding, Meaning, Namespace, Priority};
use super::{Resolver, errors};
use crate::hefty::{ConstructorId, EffectId, TypeDefinition};
use crate::index::Target;
use crate::source::{Help, Remedy, Sources, listed};
use crate::syntax::{self, DeclarationKind, Name, Path, PatternKind};

/// A search for advice reads the whole scope, so only the messages that will be seen get one.
const MOST_ADVISED: usize = 40;

/// The names that a declaration binds, as far as its text tells.
pub(super) fn declared<'a>(declaration: &syntax::Declaration<'a>, namespace: Namespace) -> Vec<Name<'a>> {
    match (declaration.kind, namespace) {
        (DeclarationKind::Let(it), Namespace::Value) => {
            it.bindings.iter().filter_map(|binding| bound_name(&binding.pattern)).collect()
        }
        (DeclarationKind::Native(signature), Namespace::Value) => vec![signature.name],
        (DeclarationKind::Module(name, _), Namespace::Module) => vec![name],
        (DeclarationKind::Type(header, _), Namespace::Type)
        | (DeclarationKind::Effect(header, _), Namespace::Effect) => vec![header.name],
        (DeclarationKind::Alias(header, body), _) if super::aliases::namespaces(body).contains(&namespace) => {
            vec![header.name]
        }
        (DeclarationKind::Type(_, all), Namespace::Value | Namespace::Constructor) => {
            all.iter().map(|it| it.name).collect()
        }
        (DeclarationKind::Effect(_, all), Namespace::Value | Namespace::Operation) => {
            all.iter().map(|it| it.name).collect()
        }
        (DeclarationKind::Law(law), Namespace::Law) => vec![law.name],
        (DeclarationKind::Theory(name, _), Namespace::Law) => vec![name],
        _ => Vec::new(),
    }
}

/// The name that `pattern` is, if it is just one.
pub(super) fn bound_name<'a>(mut pattern: &syntax::Pattern<'a>) -> Option<Name<'a>> {
    while let PatternKind::Annotated(inside, _) = pattern.kind {
        pattern = inside;
    }
    if let PatternKind::Name(text) = pattern.kind { Some(Name { text, span: pattern.span }) } else { None }
}

impl<'a> Resolver<'_, 'a> {
    pub(super) fn bind(&mut self, namespace: Namespace, name: &'a str, meaning: Meaning<'a>) {
        self.names.scope.bind(
            namespace,
            name,
            Binding { meaning, priority: Priority::Own },
            &mut self.names.scope_index,
        );
    }

    /// Binds a name of the current module.
    pub(super) fn declare(&mut self, namespace: Namespace, name: Name<'a>, meaning: Meaning<'a>, is_public: bool) {
        self.note_definition(name, meaning);
        self.bind(namespace, name.text, meaning);
        self.publish(namespace, name, meaning, is_public);
    }

    /// Records a name as an export of the current module, or as private to it.
    pub(super) fn publish(&mut self, namespace: Namespace, name: Name<'a>, meaning: Meaning<'a>, is_public: bool) {
        let Some(open) = self.open_modules.last_mut().filter(|open| !open.path.is_empty()) else { return };
        if is_public {
            open.module.exports.insert((namespace, name.text), Binding { meaning, priority: Priority::Own });
        } else {
            open.module.private.insert((namespace, name.text), name.span);
        }
    }

    /// Looks a name up, and reports nothing. In the definition of a type or an effect, the module's own come first.
    pub(super) fn find(&self, namespace: Namespace, name: &'a str) -> Option<Meaning<'a>> {
        let mut hoisted = self.open_modules.iter().rev().map(|open| open.hoisted.get(&(namespace, name)).copied());
        let own = if self.is_in_definition { hoisted.next().flatten() } else { None };
        own.or_else(|| self.names.scope.find(namespace, name).map(|binding| binding.meaning))
            .or_else(|| hoisted.flatten().next())
    }

    /// Whether a name that is not found may be missing only because of an error that has been reported.
    pub(super) fn may_be_lost(&self, name: &str) -> bool {
        self.names.scope.is_incomplete || self.names.damage.may_bind(name)
    }

    /// Looks a path up, and reports what is wrong if it is not found.
    pub(super) fn look_up(&mut self, namespace: Namespace, path: Path<'a>) -> Option<Meaning<'a>> {
        let Some((&owner, parents)) = path.modules.split_last() else {
            let found = self.find(namespace, path.last.text);
            self.offer_scope(path.last, namespace);
            match found {
                Some(meaning) => self.note_use(path.last, meaning),
                None => self.note_target(path.last, false, |_| Some(Target::Unknown(namespace))),
            }
            if found.is_none() && !self.may_be_lost(path.last.text) && !self.report_opaque(namespace, path.last) {
                let help = self.suggestion(namespace, path.last);
                self.diagnostics.push(errors::unknown(namespace, path.last).maybe_help(help));
            }
            return found;
        };
        // Values print as `Maybe::Just(1)`, and can be written so.
        if matches!(namespace, Namespace::Value | Namespace::Constructor)
            && let Some(Meaning::Type(id)) = self.type_on_path(parents, owner, path.last)
        {
            self.note_use(owner, Meaning::Type(id));
            if !self.program[id].is_open_at(path.last.span) {
                self.diagnostics.push(errors::opaque_constructor(path.last, &self.program[id]));
                return None;
            }
            let found = self.program[id].constructors().find(|id| self.program[*id].name.text == path.last.text);
            self.offer(path.last, (namespace, true), |this| {
                this.program[id]
                    .constructors()
                    .map(|id| (this.program[id].name.text, Target::Constructor(id)))
                    .collect()
            });
            match found {
                Some(id) => self.note_use(path.last, Meaning::Constructor(id)),
                None => self.diagnostics.push(errors::no_such_constructor(owner, path.last)),
            }
            return found.map(Meaning::Constructor);
        }
        let module = self.module(path.modules[0], &path.modules[1..])?;
        let is_exported = self.names.modules.all[module].exports.contains_key(&(namespace, path.last.text));
        if !is_exported && self.report_opaque(namespace, path.last) {
            return None;
        }
        self.export(module, owner, namespace, path.last)
    }

    /// Reports if `name`, which was not found, is a constructor that an opaque type hides. Says whether it is.
    fn report_opaque(&mut self, namespace: Namespace, name: Name<'a>) -> bool {
        if !matches!(namespace, Namespace::Value | Namespace::Constructor) || self.diagnostics.len() > MOST_ADVISED {
            return false;
        }
        let hides = |it: &&TypeDefinition| {
            it.is_opaque()
                && !it.is_open_at(name.span)
                && it.constructors().any(|id| self.program[id].name.text == name.text)
        };
        let owner = self.program.types.iter().rfind(hides);
        self.diagnostics.extend(owner.map(|owner| errors::opaque_constructor(name, owner)));
        owner.is_some()
    }

    /// The type that `name` is, after the modules `parents`, unless it is a module too. A module of the library
    /// gives way to a type with the constructor `last`, so that the library can gain modules.
    fn type_on_path(&mut self, parents: &[Name<'a>], name: Name<'a>, last: Name) -> Option<Meaning<'a>> {
        let Some(first) = parents.first() else {
            let found @ Meaning::Type(id) = self.find(Namespace::Type, name.text)? else { return None };
            let is_last = |id: u32| self.program[ConstructorId(id)].name.text == last.text;
            return match self.find(Namespace::Module, name.text) {
                None => Some(found),
                Some(Meaning::Module(ModuleRef::Library(_))) => {
                    self.program[id].constructors.clone().any(is_last).then_some(found)
                }
                Some(_) => None,
            };
        };
        let names = [parents, &[name]].concat();
        if self.file_in_folder(&names).is_some_and(|(_, count)| count == names.len()) {
            return None;
        }
        let before = self.diagnostics.len();
        let Some(module) = self.module_at(&names, parents.len()) else {
            // The caller walks the same path, and a file that failed to load says so only once.
            self.diagnostics.truncate(if self.find(Namespace::Module, first.text).is_some() {
                before
            } else {
                self.diagnostics.len()
            });
            return None;
        };
        let exports = &self.names.modules.all[module].exports;
        exports
            .get(&(Namespace::Type, name.text))
            .filter(|_| !exports.contains_key(&(Namespace::Module, name.text)))
            .map(|it| it.meaning)
    }

    pub(super) fn effect(&mut self, path: Path<'a>) -> Option<EffectId> {
        let Meaning::Effect(id) = self.look_up(Namespace::Effect, path)? else {
            self.diagnostics.push(errors::row_for_effect(path.last));
            return None;
        };
        Some(id)
    }

    pub(super) fn suggestion(&mut self, namespace: Namespace, name: Name<'a>) -> Option<Help> {
        if self.diagnostics.len() > MOST_ADVISED {
            return None;
        }
        let text = name.text;
        if namespace == Namespace::Value && self.being_bound.iter().any(|bound| bound.text == text) {
            return Some(format!("for `{text}` to mention itself, bind it with `let rec`").into());
        }
        if namespace == Namespace::Value && matches!(text, "resume" | "resume_with") {
            return Some(format!("`{text}` is bound only in a handler's clause for an operation").into());
        }
        let mut siblings =
            self.open_modules.iter().flat_map(|open| open.declarations).flat_map(|it| declared(it, namespace));
        if let Some(later) = siblings.find(|it| it.text == text && it.span.start > name.span.start) {
            let line = self.sources.locate(later.span).line;
            let mutual =
                if namespace == Namespace::Value { ", or join the two with `let rec … and …`" } else { "" };
            return Some(format!("`{text}` is declared later, on line {line}: move it up{mutual}").into());
        }
        let hoisted = self.open_modules.iter().flat_map(|open| open.hoisted.keys()).filter(|key| key.0 == namespace);
        let candidates = self.names.scope.visible(namespace).map(|entry| entry.0).chain(hoisted.map(|key| key.1));
        let slip = Help::for_slip(text, name.span, candidates);
        match self.missing_import(namespace, text).or_else(|| errors::respelling(namespace, text).map(Help::from)) {
            // A message gives only the likeliest cause, but an editor can offer both cures.
            Some(mut help) => {
                help.remedies.extend(slip.into_iter().flat_map(|slip| slip.remedies));
                Some(help)
            }
            None => slip,
        }
    }

    fn missing_import(&self, namespace: Namespace, name: &'a str) -> Option<Help> {
        for (owner, binding) in self.names.scope.visible(Namespace::Module) {
            let Meaning::Module(ModuleRef::Loaded(index)) = binding.meaning else { continue };
            let module = &self.names.modules.all[index];
            if module.exports.contains_key(&(namespace, name)) {
                let text = format!("the module `{owner}` has it: add `use {owner};`, or write `{owner}::{name}`");
                return Some(Help { text, remedies: vec![Remedy::Import(vec![owner.to_owned()])] });
            } else if module.private.contains_key(&(namespace, name)) {
                return Some(format!("`{name}` is private to the module `{owner}`: declare it with `pub`").into());
            }
        }
        let owners: Vec<&str> = match namespace {
            Namespace::Module => self.library_source(name).map(|_| "std").into_iter().collect(),
            _ => self
                .loader
                .library()
                .iter()
                .filter(|entry| exports(entry.1, namespace, name))
                .map(|entry| entry.0)
                .collect(),
        };
        let first = *owners.first()?;
        let std = if self.find(Namespace::Module, first).is_none() { "use std; " } else { "" };
        let verb = if owners.len() == 1 { "has" } else { "have" };
        let text = format!("the library's {} {verb} it: add `{std}use {first};`", listed(&owners, "and"));
        Some(Help { text, remedies: owners.iter().map(|owner| self.import_from_library(owner)).collect() })
    }

    /// `std` brings the library's other modules into scope.
    pub(super) fn import_from_library(&self, module: &'a str) -> Remedy {
        let std = self.find(Namespace::Module, module).is_none().then_some("std");
        Remedy::Import(std.into_iter().chain([module]).map(str::to_owned).collect())
    }
}

fn exports(source: &str, namespace: Namespace, name: &str) -> bool {
    source.contains(name) && public_names(source, &[], namespace).iter().any(|own| own == name)
}

/// What the module at `path` within `source` declares with `pub`, found without loading it.
pub(super) fn public_names(source: &str, path: &[&str], namespace: Namespace) -> Vec<String> {
    let (arena, mut sources) = (bumpalo::Bump::new(), Sources::default());
    let mut declarations =
        sources.add("", source, true).map_or(&[][..], |file| syntax::parse(&arena, file, &mut Vec::new()));
    for step in path {
        let inside = declarations.iter().find_map(|declaration| match declaration.kind {
            DeclarationKind::Module(name, inside) if name.text == *step => Some(inside),
            _ => None,
        });
        declarations = inside.unwrap_or_default();
    }
    let public = declarations.iter().filter(|it| it.is_public && (!it.is_opaque || namespace == Namespace::Type));
    public.flat_map(|declaration| declared(declaration, namespace)).map(|name| name.text.to_owned()).collect()
}
