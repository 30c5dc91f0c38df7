//! Fields that are given, matched or read by their names.

use super::scope::{Meaning, Namespace};
use super::{Resolver, errors};
use crate::hefty::{ConstructorId, Expr, ExprKind, Field, Pattern, PatternKind, Record, TypeId};
use crate::index::Target;
use crate::source::Span;
use crate::syntax::{self, Name, Path, RecordPattern};

impl<'a> Resolver<'_, 'a> {
    /// The position of each of `names` among the fields of the constructor that was written at `head`.
    fn positions(&mut self, id: ConstructorId, head: Name<'a>, names: &[Name<'a>]) -> Option<Vec<usize>> {
        let (definition, before) = (self.program[id], self.diagnostics.len());
        if let ([], Some(first)) = (definition.field_names, names.first()) {
            self.diagnostics.push(errors::no_named_fields(head, *first, &definition));
            return None;
        }
        names.iter().for_each(|name| self.note_field(*name, definition.owner, false));
        self.require_distinct("field", names.iter().copied());
        let positions: Vec<_> = names.iter().map(|name| definition.position_of(name.text)).collect();
        let unknown = names.iter().zip(&positions).filter(|(_, position)| position.is_none());
        self.diagnostics.extend(unknown.map(|(name, _)| errors::no_such_field(head, *name, definition.field_names)));
        (self.diagnostics.len() == before).then(|| positions.into_iter().flatten().collect())
    }

    /// The fields of the constructor that are at none of `positions`.
    fn left_out(&self, id: ConstructorId, positions: &[usize]) -> Vec<&'a str> {
        let mut names: Vec<_> = self.program[id].field_names.iter().map(|name| Some(name.text)).collect();
        positions.iter().for_each(|position| names[*position] = None);
        names.into_iter().flatten().collect()
    }

    pub(super) fn record(
        &mut self,
        path: Path<'a>,
        parts: &'a [(Option<Name<'a>>, syntax::Expr<'a>)],
        span: Span,
    ) -> ExprKind<'a> {
        let meaning = self.look_up(Namespace::Value, path);
        let values = self.each(parts, |this, (_, value)| this.expression(value));
        self.record_of(meaning, path.last, parts, values, span).unwrap_or_else(|| self.unresolved(values, span))
    }

    fn record_of(
        &mut self,
        meaning: Option<Meaning<'a>>,
        head: Name<'a>,
        parts: &'a [(Option<Name<'a>>, syntax::Expr<'a>)],
        values: &'a [Expr<'a>],
        span: Span,
    ) -> Option<ExprKind<'a>> {
        let Meaning::Constructor(constructor) = meaning? else {
            self.diagnostics.push(errors::names_in_call(head, parts[0].0.map_or(values[0].span, |name| name.span)));
            return None;
        };
        let names: Vec<Name> = parts.iter().filter_map(|part| part.0).collect();
        let positions = self.positions(constructor, head, &names)?;
        let (definition, others) = (self.program[constructor], self.left_out(constructor, &positions));
        let bases: Vec<Span> = parts.iter().filter(|part| part.0.is_none()).map(|part| part.1.span).collect();
        let error = match bases[..] {
            [] => (!others.is_empty()).then(|| errors::missing_fields(head, &others, span)),
            [base] if definition.field_names.is_empty() => {
                Some(errors::no_named_fields(head, Name { text: "..", span: base }, &definition))
            }
            [base] => others.iter().find_map(|field| {
                let lacking = self.program[self.program.lacking(definition.owner, field)?].name;
                Some(errors::cannot_copy(field, lacking, base))
            }),
            [first, second, ..] => Some(errors::duplicate("copy", Name { text: "..", span: second }, first)),
        };
        if let Some(error) = error {
            self.diagnostics.push(error);
            return None;
        }
        let mut positions = positions.into_iter();
        let fields = self.each(parts, |_, (name, _)| name.and_then(|name| Some((positions.next()?, name.span))));
        Some(ExprKind::Record(self.arena.alloc(Record { constructor, head: head.span, values, fields })))
    }

    /// `given` are the patterns of the fields that are written, in that order.
    pub(super) fn record_pattern(
        &mut self,
        written: &RecordPattern<'a>,
        given: &'a [Pattern<'a>],
        span: Span,
    ) -> Option<PatternKind<'a>> {
        let Meaning::Constructor(id) = self.look_up(Namespace::Constructor, written.constructor)? else { return None };
        let (head, names) = (written.constructor.last, Vec::from_iter(written.fields.iter().map(|field| field.0)));
        let positions = self.positions(id, head, &names)?;
        let others = self.left_out(id, &positions);
        if !written.has_rest && !others.is_empty() {
            self.diagnostics.push(errors::fields_not_matched(head, &others, span));
        }
        let any = Pattern { kind: PatternKind::Any, span: span.after() };
        let parts = self.arena.alloc_slice_fill_copy(self.program[id].fields.len(), any);
        for ((position, name), pattern) in positions.into_iter().zip(names).zip(given) {
            parts[position] =
                Pattern { kind: PatternKind::Field(pattern, name.span), span: name.span.to(pattern.span) };
        }
        Some(PatternKind::Constructor(id, parts))
    }

    /// The types in scope that have a field of this name, and are open at `place`.
    fn owners_of(&self, field: &str, place: Span) -> impl Iterator<Item = TypeId> {
        self.names.field_owners.get(field).into_iter().flatten().copied().filter(move |id| {
            let definition = &self.program[*id];
            let is_named = || self.find(Namespace::Type, definition.name.text) == Some(Meaning::Type(*id));
            definition.is_open_at(place) && (self.names.scope.has_type(*id) || is_named())
        })
    }

    pub(super) fn field(&mut self, subject: Expr<'a>, name: Name<'a>) -> ExprKind<'a> {
        self.offer(name, (Namespace::Value, true), |this| {
            let fields =
                this.names.field_owners.keys().flat_map(|it| this.owners_of(it, name.span).map(move |id| (*it, id)));
            fields.filter_map(|(name, owner)| Some((name, Target::field(this.program, owner, name)?))).collect()
        });
        let mut candidates = Vec::from_iter(self.owners_of(name.text, name.span));
        // A type that is declared further down counts only if there is no other, so adding one breaks nothing above it.
        if candidates.iter().any(|id| self.names.scope.has_type(*id) && !self.program[*id].is_library) {
            candidates.retain(|id| self.names.scope.has_type(*id));
        }
        let candidates = self.arena.alloc_slice_copy(&candidates);
        if candidates.is_empty() && self.names.damage.may_bind(name.text) {
            return self.unresolved(&[subject], subject.span.to(name.span));
        }
        let is_also_a_value = self.find(Namespace::Value, name.text).is_some();
        ExprKind::Field(self.arena.alloc(Field { node: self.new_node(), subject, name, candidates, is_also_a_value }))
    }
}
