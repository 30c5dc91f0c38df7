//! Written types and rows. One that comes out has the right number of arguments everywhere.

use rustc_hash::FxHashMap;

use super::scope::{Meaning, Namespace};
use super::{Resolver, errors};
use crate::hefty::{Annotation, AnnotationKind, EffectId, Label, Outcome, Row};
use crate::limits::deep;
use crate::source::Span;
use crate::syntax::{self, Name, Path, TypeKind};

pub(super) fn is_variable(name: &str) -> bool {
    !name.trim_start_matches('_').starts_with(|first: char| first.is_ascii_uppercase())
}

impl<'a> Resolver<'_, 'a> {
    pub(super) fn annotations(&mut self, types: &'a [syntax::Type<'a>]) -> &'a [Annotation<'a>] {
        self.each(types, Self::annotation)
    }

    pub(super) fn annotation(&mut self, written: &'a syntax::Type<'a>) -> Annotation<'a> {
        Annotation { kind: deep(|| self.annotation_kind(written)).unwrap_or(AnnotationKind::Error), span: written.span }
    }

    fn annotation_kind(&mut self, written: &'a syntax::Type<'a>) -> Option<AnnotationKind<'a>> {
        let arena = self.arena;
        Some(match written.kind {
            TypeKind::Named(Path { modules: [], last: Name { text: "_", .. } }, []) => AnnotationKind::Hole,
            TypeKind::Named(Path { modules: [], last }, []) if is_variable(last.text) => {
                self.offer_scope(last, Namespace::Type);
                self.note_type_variable(last);
                AnnotationKind::Variable(last.text)
            }
            TypeKind::Named(path, arguments) => {
                let id = match self.look_up(Namespace::Type, path)? {
                    Meaning::Type(id) => id,
                    Meaning::Alias(id) => {
                        return self.alias_use(id, path.last, arguments, written.span).map(AnnotationKind::Alias);
                    }
                    _ => return None,
                };
                AnnotationKind::Named(
                    id,
                    self.arguments(path.last, self.program[id].parameters, arguments, written.span),
                )
            }
            TypeKind::Tuple(fields) => AnnotationKind::Tuple(self.annotations(fields)),
            TypeKind::Function(parameters, result) => {
                AnnotationKind::Function(self.annotations(parameters), arena.alloc(self.outcome(result)))
            }
            TypeKind::Handler([inside, outside]) => {
                AnnotationKind::Handler(arena.alloc([self.outcome(inside), self.outcome(outside)]))
            }
            TypeKind::Elaboration(effects, targets) => {
                let (effects, outside) = (self.elaborated(effects)?, self.row(targets));
                let labels = [effects, outside.labels].concat();
                AnnotationKind::Elaboration(
                    arena.alloc([Row { labels: arena.alloc_slice_copy(&labels), ..outside }, outside]),
                )
            }
            TypeKind::AnyElaboration([inside, outside]) => {
                AnnotationKind::Elaboration(arena.alloc([self.row(inside), self.row(outside)]))
            }
            TypeKind::Row(row) => AnnotationKind::Row(arena.alloc(self.row(row))),
        })
    }

    pub(super) fn arguments(
        &mut self,
        name: Name,
        parameters: &[Name],
        written: &'a [syntax::Type<'a>],
        span: Span,
    ) -> &'a [Annotation<'a>] {
        if written.len() == parameters.len() {
            return self.annotations(written);
        }
        self.diagnostics.push(errors::wrong_type_arguments(name, parameters, written.len(), span));
        self.arena.alloc_slice_fill_copy(parameters.len(), Annotation { kind: AnnotationKind::Error, span })
    }

    pub(super) fn outcome(&mut self, written: &'a syntax::Outcome<'a>) -> Outcome<'a> {
        Outcome { row: written.row.as_ref().map(|row| self.row(row)), value: self.annotation(&written.value) }
    }

    pub(super) fn row(&mut self, written: &'a syntax::Row<'a>) -> Row<'a> {
        let (mut labels, mut is_broken) = (Vec::new(), false);
        for label in written.labels {
            match self.look_up(Namespace::Effect, label.effect) {
                Some(Meaning::Effect(effect)) => labels.push(self.label(effect, label)),
                Some(Meaning::Alias(alias)) => is_broken |= self.add_labels_of(alias, label, &mut labels).is_none(),
                _ => is_broken = true,
            }
        }
        written.tails.iter().for_each(|tail| self.note_type_variable(*tail));
        Row { labels: self.arena.alloc_slice_copy(&labels), tails: written.tails, is_broken, span: written.span }
    }

    fn label(&mut self, effect: EffectId, written: &'a syntax::Label<'a>) -> Label<'a> {
        let arguments =
            self.arguments(written.effect.last, self.program[effect].parameters, written.arguments, written.span);
        Label { effect, arguments, laws: self.named_laws(written.laws), alias: None, span: written.span }
    }

    /// The effect of an elaboration, whose arguments may be left out.
    fn higher_order_label(&mut self, written: &'a syntax::Label<'a>) -> Option<Label<'a>> {
        let (effect, span) = (self.effect(written.effect)?, written.span);
        let definition = &self.program[effect];
        if !definition.name.is_higher_order() {
            self.diagnostics.push(errors::elaboration_of_plain_effect(written.effect.last));
            return None;
        }
        if !written.arguments.is_empty() {
            return Some(self.label(effect, written));
        }
        let arguments = self
            .arena
            .alloc_slice_fill_copy(definition.parameters.len(), Annotation { kind: AnnotationKind::Hole, span });
        Some(Label { effect, arguments, laws: self.named_laws(written.laws), alias: None, span })
    }

    /// The effects between `elaboration` and `->`.
    pub(super) fn elaborated(&mut self, written: &'a [syntax::Label<'a>]) -> Option<&'a [Label<'a>]> {
        let labels: Vec<Option<Label>> = written.iter().map(|it| self.higher_order_label(it)).collect();
        let (labels, mut seen) = (labels.into_iter().collect::<Option<Vec<_>>>()?, FxHashMap::default());
        for (label, written) in labels.iter().zip(written) {
            if let Some(first) = seen.insert(label.effect, written.effect.last.span) {
                self.diagnostics.push(errors::duplicate("effect", written.effect.last, first));
                return None;
            }
        }
        Some(self.arena.alloc_slice_copy(&labels))
    }
}
