//! Aliases of types and of rows.
//!
//! An alias may be mentioned before its declaration, and a row needs its labels at once. So its body is resolved at
//! the first mention, which also finds every cycle.

use super::scope::{Meaning, Namespace};
use super::{Resolver, errors};
use crate::hefty::{AliasDefinition, AliasId, AliasUse, Annotation, AnnotationKind, Label};
use crate::limits::{MAX_TYPE_SIZE, deep};
use crate::source::Span;
use crate::syntax::{self, Header, Name, TypeKind};

#[derive(Clone, Copy)]
pub(super) enum Progress<'a> {
    /// It has this body, and is declared within this many modules.
    Waiting(&'a syntax::Type<'a>, usize),
    UnderWay,
}

/// The namespaces of an alias with this body.
pub(super) fn namespaces(body: &syntax::Type) -> &'static [Namespace] {
    if let TypeKind::Row(_) = body.kind { &[Namespace::Type, Namespace::Effect] } else { &[Namespace::Type] }
}

impl<'a> Resolver<'_, 'a> {
    pub(super) fn hoist_alias(&mut self, header: Header<'a>, body: &'a syntax::Type<'a>) -> AliasId {
        let (Header { name, parameters }, id) = (header, AliasId::new(self.program.aliases.len()));
        self.names.open_aliases.insert(id, Progress::Waiting(body, self.open_modules.len()));
        let body = Annotation { kind: AnnotationKind::Error, span: body.span };
        self.program.aliases.push(AliasDefinition { name, parameters, body });
        id
    }

    pub(super) fn define_alias(&mut self, id: AliasId, header: Header<'a>, body: &syntax::Type<'a>, is_public: bool) {
        self.check_header(header);
        self.refuse_bang(header.name);
        if super::annotations::is_variable(header.name.text) {
            self.diagnostics.push(errors::lower_case_alias(header.name));
        }
        self.complete_alias(id, header.name);
        namespaces(body).iter().for_each(|it| self.declare(*it, header.name, Meaning::Alias(id), is_public));
    }

    /// Makes sure that the body is resolved, for the sake of `mention`.
    fn complete_alias(&mut self, id: AliasId, mention: Name<'a>) -> Option<()> {
        let error = match self.names.open_aliases.get(&id) {
            None => return Some(()),
            Some(&Progress::Waiting(written, depth)) if depth == self.open_modules.len() => {
                self.names.open_aliases.insert(id, Progress::UnderWay);
                let body = deep(|| self.in_definition(|this| this.annotation(written)));
                self.names.open_aliases.remove(&id);
                match body.kind {
                    AnnotationKind::Row(row) if !row.tails.is_empty() => {
                        errors::variable_in_row_alias(self.program[id].name, row.tails[0])
                    }
                    _ => {
                        self.program.aliases[id.index()].body = body;
                        return Some(());
                    }
                }
            }
            // Here the names in its body could stand for those of the inner module.
            Some(Progress::Waiting(..)) => errors::alias_after_module(mention, self.program[id].name),
            Some(Progress::UnderWay) => errors::cyclic_alias(mention, self.program[id].name),
        };
        self.diagnostics.push(error);
        None
    }

    pub(super) fn alias_use(
        &mut self,
        alias: AliasId,
        name: Name<'a>,
        arguments: &'a [syntax::Type<'a>],
        span: Span,
    ) -> Option<&'a AliasUse<'a>> {
        self.complete_alias(alias, name)?;
        let arguments = self.arguments(name, self.program[alias].parameters, arguments, span);
        Some(self.arena.alloc(AliasUse { alias, arguments, span: name.span }))
    }

    /// Adds the labels that `written` stands for. Gives nothing if some are missing, which has been reported.
    pub(super) fn add_labels_of(
        &mut self,
        alias: AliasId,
        written: &'a syntax::Label<'a>,
        labels: &mut Vec<Label<'a>>,
    ) -> Option<()> {
        let (name, span) = (written.effect.last, written.span);
        let mention = self.alias_use(alias, name, written.arguments, span)?;
        let AnnotationKind::Row(row) = self.program[alias].body.kind else { return None };
        if !written.laws.is_empty() {
            self.diagnostics.push(errors::row_for_effect(name));
        } else if labels.len() + row.labels.len() > MAX_TYPE_SIZE {
            self.diagnostics.push(errors::row_too_long(span));
            return None;
        }
        let own = row.labels.iter().enumerate();
        labels.extend(own.map(|(index, label)| Label { alias: Some((mention, index)), span, ..*label }));
        (!row.is_broken).then_some(())
    }
}
