//! Aliases. Each is replaced by what it stands for, so inference never meets one.
//!
//! Only the printer needs to know where one was written. Unification hands the parts of a type on by reference, so an
//! alias is remembered by the address of those parts, or of the arguments of its labels.

use rustc_hash::FxHashMap;

use super::Checker;
use super::annotations::NewVariables;
use super::store::{Store, TooLarge};
use super::term::{Kind, Label, Scheme, Type};
use crate::hefty::{AliasId, AliasUse, AnnotationKind};
use crate::limits::deep;

#[derive(Default)]
pub(super) struct Aliases<'a> {
    /// What each stands for, with its parameters as the generics.
    schemes: FxHashMap<AliasId, Scheme<'a>>,
    /// The arena frees nothing, so no address is used twice.
    written: FxHashMap<*const [Type<'a>], AliasId>,
}

impl<'a> Aliases<'a> {
    /// The alias that was written for the type with these parts, or for the label with these arguments.
    pub fn of(&self, parts: &[Type<'a>]) -> Option<AliasId> {
        self.written.get(&std::ptr::from_ref(parts)).copied()
    }

    pub fn note_copy(&mut self, parts: &[Type<'a>], copy: &[Type<'a>]) {
        self.written.extend(self.of(parts).map(|alias| (std::ptr::from_ref(copy), alias)));
    }
}

impl<'a> Store<'a> {
    /// A copy of `parts` that is known to come from `alias`.
    fn remembered(&mut self, parts: &[Type<'a>], alias: AliasId) -> &'a [Type<'a>] {
        // The padding gives an empty slice an address of its own.
        let padded = self.arena.alloc_slice_copy(&[&[Type::Error], parts, &[Type::Error]].concat());
        let copy = &padded[1..=parts.len()];
        self.aliases.written.insert(std::ptr::from_ref(copy), alias);
        copy
    }

    /// The arguments at which `alias` is `it`. One that does not show there is missing.
    pub(super) fn arguments_of(&mut self, alias: AliasId, it: Type<'a>) -> Vec<Option<Type<'a>>> {
        let Scheme { generics, body } = self.aliases.schemes[&alias];
        let (mut arguments, mut waiting) = (vec![None; generics.len()], vec![(body, it)]);
        while let Some((pattern, it)) = waiting.pop().filter(|_| !generics.is_empty()) {
            match (pattern, self.resolve(it)) {
                (Type::Generic(index), it) => arguments[index as usize] = Some(it),
                (Type::Node(_, patterns), Type::Node(_, parts)) => {
                    waiting.extend(patterns.iter().copied().zip(parts.iter().copied()))
                }
                (Type::Row(_), Type::Row(_)) => {
                    let ((patterns, rest), (labels, tail)) = (self.flatten(pattern), self.flatten(it));
                    for (pattern, label) in patterns.iter().zip(&labels) {
                        waiting.extend(pattern.arguments.iter().copied().zip(label.arguments.iter().copied()));
                    }
                    waiting.push((rest, self.row(labels.get(patterns.len()..).unwrap_or_default(), tail)));
                }
                _ => {}
            }
        }
        arguments
    }

    /// The alias that `labels` start with, if all of its labels are there, and how many those are.
    pub(super) fn leading_alias(&mut self, labels: &[Label<'a>]) -> Option<(AliasId, usize)> {
        let alias = self.aliases.of(labels.first()?.arguments)?;
        let own = self.flatten(self.aliases.schemes[&alias].body).0;
        let is_same = |(own, label): (&Label, &Label<'a>)| {
            own.effect == label.effect && self.aliases.of(label.arguments) == Some(alias)
        };
        own.iter().zip(labels.get(..own.len())?).all(is_same).then_some((alias, own.len()))
    }
}

impl<'a> Checker<'_, 'a> {
    pub(super) fn kind_of_alias(&self, alias: AliasId) -> Kind {
        if let AnnotationKind::Row(_) = self.program[alias].body.kind { Kind::Row } else { Kind::Value }
    }

    pub(super) fn define_alias(&mut self, alias: AliasId) -> Scheme<'a> {
        if let Some(known) = self.store.aliases.schemes.get(&alias) {
            return *known;
        }
        let (definition, kind) = (self.program[alias], self.kind_of_alias(alias));
        let kinds = self.definitions.alias_kinds[alias.index()].clone();
        let scheme = self.scheme(definition.parameters, kinds, |this, _| {
            let body = deep(|| this.written(&definition.body, kind, NewVariables::Refused));
            let measured = this.store.each_free(body, |_, _, _| Ok::<(), TooLarge>(()));
            this.within_limit(measured.map(|()| body), definition.name.span)
        });
        self.store.aliases.schemes.insert(alias, scheme);
        scheme
    }

    /// The type or the row that `mention` stands for.
    pub(super) fn written_alias(&mut self, mention: &AliasUse<'a>, new: NewVariables) -> Type<'a> {
        let (alias, kinds) = (mention.alias, self.definitions.alias_kinds[mention.alias.index()].clone());
        let (scheme, arguments) = (self.define_alias(alias), self.written_arguments(mention.arguments, kinds, new));
        let instance = self.store.substitute(scheme.body, &arguments);
        match (scheme.body, self.within_limit(instance, mention.span)) {
            (Type::Node(..), Type::Node(head, parts)) => Type::Node(head, self.store.remembered(parts, alias)),
            (Type::Row(_), row) => {
                let (mut labels, tail) = self.store.flatten(row);
                labels.iter_mut().for_each(|label| label.arguments = self.store.remembered(label.arguments, alias));
                self.store.row(&labels, tail)
            }
            (_, other) => other,
        }
    }
}
