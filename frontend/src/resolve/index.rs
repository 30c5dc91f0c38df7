//! Records the [`Index`], if one is kept.

use super::modules::ModuleRef;
use super::scope::{Meaning, Namespace};
use super::{Names, Resolver};
use crate::hefty::TypeId;
use crate::index::{Candidates, Index, Occurrence, Target};
use crate::syntax::Name;

impl<'a> Names<'a> {
    fn target(&self, meaning: Meaning<'a>) -> Target<'a> {
        match meaning {
            Meaning::Variable(id) | Meaning::Argument(id) => Target::Variable(id),
            Meaning::Constructor(id) => Target::Constructor(id),
            Meaning::Operation(id) => Target::Operation(id),
            Meaning::Type(id) => Target::Type(id),
            Meaning::Alias(id) => Target::Alias(id),
            Meaning::Effect(id) => Target::Effect(id),
            Meaning::Law(id) => Target::Law(id),
            Meaning::Theory(theory) => Target::Theory(theory.name),
            Meaning::Module(ModuleRef::Loaded(index)) => Target::Module(self.modules.all[index].definition),
            Meaning::Module(ModuleRef::Library(name)) => match self.modules.library(name) {
                Some(index) => Target::Module(self.modules.all[index].definition),
                None => Target::Unloaded(name),
            },
        }
    }

    pub(crate) fn take_occurrences(&mut self) -> Vec<Occurrence<'a>> {
        let mut all = self.index.as_mut().map(|index| std::mem::take(&mut index.occurrences)).unwrap_or_default();
        for occurrence in &mut all {
            // The module may have been loaded since.
            if let Target::Unloaded(name) = occurrence.target {
                occurrence.target = self.target(Meaning::Module(ModuleRef::Library(name)));
            }
        }
        all
    }
}

impl<'a> Resolver<'_, 'a> {
    pub(super) fn note_target(
        &mut self,
        name: Name,
        is_definition: bool,
        target: impl FnOnce(&Self) -> Option<Target<'a>>,
    ) {
        // The `Cons` that brackets stand for has their place, and is not in the text.
        if self.names.index.is_some()
            && self.sources.text(name.span) == name.text
            && let Some(target) = target(self)
            && let Some(index) = &mut self.names.index
        {
            index.occurrences.push(Occurrence { span: name.span, target, is_definition });
        }
    }

    pub(super) fn note_use(&mut self, name: Name, meaning: Meaning<'a>) {
        self.note_target(name, false, |this| Some(this.names.target(meaning)));
    }

    pub(super) fn note_definition(&mut self, name: Name, meaning: Meaning<'a>) {
        self.note_target(name, true, |this| Some(this.names.target(meaning)));
    }

    pub(super) fn note_field(&mut self, name: Name, owner: TypeId, is_definition: bool) {
        self.note_target(name, is_definition, |this| Target::field(this.program, owner, name.text));
    }

    pub(super) fn note_type_variable(&mut self, name: Name) {
        self.note_target(name, false, |_| Some(Target::TypeVariable));
    }

    /// If `name` is the probe, notes what it could have been. The first place where it is sought counts.
    pub(super) fn offer(
        &mut self,
        name: Name,
        (namespace, is_qualified): (Namespace, bool),
        names: impl FnOnce(&Self) -> Vec<(&'a str, Target<'a>)>,
    ) {
        let is_probe = |index: &Index| index.probe == Some(name.span.start) && index.candidates.is_none();
        if self.names.index.as_ref().is_some_and(is_probe) {
            let mut names = names(self);
            names.sort_by_key(|it| it.0);
            names.dedup_by(|second, first| first == second);
            self.names.index.iter_mut().for_each(|index| {
                index.candidates = Some(Candidates { namespace, is_qualified, names: std::mem::take(&mut names) });
            });
        }
    }

    /// Any name may be the start of a path, so the modules are offered too.
    pub(super) fn offer_scope(&mut self, name: Name, namespace: Namespace) {
        self.offer(name, (namespace, false), |this| {
            let hoisted =
                this.open_modules.iter().flat_map(|open| open.hoisted.keys().copied()).filter(|key| key.0 == namespace);
            let visible = [namespace, Namespace::Module]
                .into_iter()
                .flat_map(|it| this.names.scope.visible(it).map(move |entry| (it, entry.0)));
            hoisted
                .chain(visible)
                .filter_map(|(it, name)| Some((name, this.names.target(this.find(it, name)?))))
                .collect()
        });
    }

    /// An import takes a name of any namespace.
    pub(super) fn offer_exports(&mut self, name: Name, module: usize, namespace: Option<Namespace>) {
        self.offer(name, (namespace.unwrap_or(Namespace::Value), true), |this| {
            let exports = this.names.modules.all[module].exports.iter();
            let wanted = exports.filter(|(key, _)| namespace.is_none_or(|it| [it, Namespace::Module].contains(&key.0)));
            wanted.map(|(key, binding)| (key.1, this.names.target(binding.meaning))).collect()
        });
    }
}
