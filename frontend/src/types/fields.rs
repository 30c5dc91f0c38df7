//! Values that are built by the names of their fields, and fields that are read.
//!
//! To read a field, the type of its subject has to be known. If it is not, the field waits with a variable for its
//! type, until the end of the top-level declaration at the latest. No `let` is generalised over the variables of a field
//! that waits, since they are not as free as they look.

use super::effects::Ambient;
use super::errors::Because;
use super::store::{Class, Store};
use super::term::{Head, Type};
use super::{Checker, Expected};
use crate::hefty::{Field, Record, Subject, TypeId};
use crate::source::Span;

#[derive(Clone, Copy)]
pub(super) struct Pending<'a> {
    field: &'a Field<'a>,
    subject: Type<'a>,
    result: Type<'a>,
    span: Span,
}

impl<'a> Checker<'_, 'a> {
    pub(super) fn record(&mut self, record: &Record<'a>, ambient: Ambient<'a>, span: Span) -> Type<'a> {
        let definition = self.program[record.constructor];
        let Some(built) = self.instantiate(self.builder(record.constructor), span).function() else {
            record.values.iter().for_each(|value| self.check(value, Type::Error.into(), ambient));
            return Type::Error;
        };
        // The base has arguments of its own, so a copy may change the type of a field.
        let arguments = self.store.several(self.program[definition.owner].parameters.len());
        if let Some(base) = record.base().map(|index| record.values[index].span) {
            let sources = record.sources(definition.fields.len());
            for (position, _) in sources.iter().enumerate().filter(|(_, source)| source.is_none()) {
                let name = definition.field_names[position].text;
                let copied = self.shared_field(definition.owner, arguments, name, base);
                self.expect(copied, built.parameters[position].into(), base);
            }
        }
        let expected = record.fields.iter().map(|field| match *field {
            Some((position, _)) => {
                Expected { type_: built.parameters[position], because: Because::Field(record.constructor, position) }
            }
            None => Expected {
                type_: Type::Node(Head::Named(definition.owner), arguments),
                because: Because::Copied(record.constructor),
            },
        });
        self.arguments_of_call(record.values.iter().zip(expected), built.row, ambient);
        built.result
    }

    pub(super) fn field(&mut self, field: &'a Field<'a>, ambient: Ambient<'a>, span: Span) -> Type<'a> {
        let subject = self.infer(&field.subject, ambient);
        let Some(level) = self.level_if_unknown(subject) else { return self.select(field, subject) };
        // Waiting could tell nothing more if no other type at all has such a field.
        if let &[only] = field.candidates
            && self.definitions.only_owners.get(field.name.text) == Some(&Some(only))
        {
            self.decide(subject, only, span);
            return self.select(field, subject);
        }
        let result = self.store.fresh();
        self.store.pin(result, level);
        self.fields.push(Pending { field, subject, result, span });
        result
    }

    /// The level of `subject`, if it may yet become a type with fields.
    fn level_if_unknown(&mut self, subject: Type<'a>) -> Option<u32> {
        self.store.flexible(subject).filter(|(_, free)| free.class == Class::Any).map(|(_, free)| free.level)
    }

    /// Makes `subject`, which is unknown, the type `id`. Its arguments may be whatever the subject could have been.
    fn decide(&mut self, subject: Type<'a>, id: TypeId, span: Span) {
        let own = self.level_if_unknown(subject).unwrap_or(self.store.level);
        let level = std::mem::replace(&mut self.store.level, own);
        let arguments = self.store.several(self.program[id].parameters.len());
        self.store.level = level;
        self.expect(Type::Node(Head::Named(id), arguments), subject.into(), span);
    }

    /// The type of `field` in a `subject` that is known.
    fn select(&mut self, field: &Field<'a>, subject: Type<'a>) -> Type<'a> {
        let (name, subject) = (field.name, self.store.resolve(subject));
        let (found, type_) = match (subject, field.position()) {
            (Type::Error, _) => return Type::Error,
            (Type::Node(Head::Tuple, parts), Some(position)) if position < parts.len() => {
                (Subject::Tuple(parts.len()), parts[position])
            }
            (Type::Node(Head::Named(id), arguments), None) if self.can_read(id, field) => {
                self.record_field(name.span, id);
                (Subject::Named(id), self.shared_field(id, arguments, name.text, name.span))
            }
            _ => {
                self.report_no_field(field, subject);
                return Type::Error;
            }
        };
        self.inferred.check_results.subjects.insert(field.node, found);
        type_
    }

    fn can_read(&self, id: TypeId, field: &Field) -> bool {
        let definition = &self.program[id];
        !definition.constructors.is_empty()
            && definition.is_open_at(field.name.span)
            && self.program.lacking(id, field.name.text).is_none()
    }

    /// The one type that the field `name` has in all the constructors of `owner`.
    fn shared_field(&mut self, owner: TypeId, arguments: &[Type<'a>], name: &str, span: Span) -> Type<'a> {
        let mut first = None;
        for id in self.program[owner].constructors() {
            let declared = self.definitions.constructors[id.index()].body.function();
            let Some((declared, position)) = declared.zip(self.program[id].position_of(name)) else {
                return Type::Error;
            };
            let own = self.store.substitute(declared.parameters[position], arguments);
            let own: Type = self.within_limit(own, span);
            self.store.solving.place = span;
            match first {
                None => first = Some((id, own)),
                Some(first) if self.store.unify(first.1, own).is_err() => {
                    self.report_field_of_two_types(name, [first, (id, own)], span);
                    return Type::Error;
                }
                Some(_) => {}
            }
        }
        first.map_or(Type::Error, |first| first.1)
    }

    /// Of the fields that wait from `mark` on, reads those whose subjects have become known.
    pub(super) fn take_up_fields(&mut self, mark: usize) {
        while self.fields.len() > mark {
            let mut waiting = self.fields.split_off(mark);
            let before = waiting.len();
            waiting.retain(|it| {
                let is_unknown = self.level_if_unknown(it.subject).is_some();
                if !is_unknown {
                    let found = self.select(it.field, it.subject);
                    self.fit(found, it.result.into(), it.span);
                }
                is_unknown
            });
            self.fields.extend(&waiting);
            if waiting.len() == before {
                return;
            }
        }
    }

    /// To be called at the end of a `let`'s value. The fields from `mark` on are left to the `let` around it, if there is
    /// one that can name all the variables of their types.
    pub(super) fn settle_fields(&mut self, mark: usize) {
        self.take_up_fields(mark);
        let outside = self.store.level - 1;
        let can_wait =
            |store: &mut Store<'a>, it: &Pending<'a>| store.pin(it.subject, outside) && store.pin(it.result, outside);
        let pin_all = |store: &mut Store<'a>| self.fields[mark..].iter().all(|it| can_wait(store, it)).then_some(());
        if self.fields.len() == mark || outside > 0 && self.store.tentatively(pin_all).is_some() {
            return;
        }
        while let Some(&first) = self.fields.get(mark) {
            match self.fields[mark..].iter().find_map(|it| Some((*it, self.only_candidate(it.field)?))) {
                Some((pending, id)) => self.decide(pending.subject, id, pending.span),
                None => {
                    self.report_unknown_subject(first.field);
                    _ = self.store.unify(first.subject, Type::Error);
                }
            }
            self.take_up_fields(mark);
        }
    }

    /// The types in scope that `field` could be of. The program's own hide the library's, so that the library can gain
    /// fields. One in which only some constructors have it counts if there is no other, for the sake of the message.
    pub(super) fn candidates(&self, field: &Field) -> Vec<TypeId> {
        let rank = |id: &TypeId| (!self.can_read(*id, field), self.program[*id].is_library);
        let best = field.candidates.iter().map(rank).min();
        field.candidates.iter().copied().filter(|id| Some(rank(id)) == best).collect()
    }

    fn only_candidate(&self, field: &Field) -> Option<TypeId> {
        if let [only] = self.candidates(field)[..] { Some(only) } else { None }
    }
}
