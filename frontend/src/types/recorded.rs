//! The types of expressions, which are kept only for an editor.

use rustc_hash::FxHashMap;

use super::print;
use super::term::{Head, Scheme, Type};
use super::{Checker, Types};
use crate::hefty::{Field, Program, TypeId, VariableId};
use crate::index::{Description, Typed};
use crate::source::Span;

#[derive(Default)]
pub(super) struct Recorded<'a> {
    types: FxHashMap<Span, Type<'a>>,
    /// The labels that each call was known to have before its row was made one with the row around it.
    calls: FxHashMap<Span, Type<'a>>,
    /// The name of each field that is read, and the type that has it.
    fields: Vec<(Span, TypeId)>,
}

impl<'a> Checker<'_, 'a> {
    pub(super) fn record_type(&mut self, span: Span, type_: Type<'a>) {
        if let Some(recorded) = self.recorded {
            recorded.types.insert(span, type_);
        }
    }

    pub(super) fn record_call(&mut self, span: Span, row: Type<'a>) {
        if let Some(recorded) = self.recorded
            && let labels @ [_, ..] = &self.store.flatten(row).0[..]
        {
            recorded.calls.insert(span, self.store.row(labels, Type::Empty));
        }
    }

    pub(super) fn record_field(&mut self, name: Span, owner: TypeId) {
        self.recorded.iter_mut().for_each(|recorded| recorded.fields.push((name, owner)));
    }
}

impl<'a> Types<'a> {
    pub fn record(&mut self) {
        self.recorded = Some(Recorded::default());
    }

    pub fn fields_read(&self) -> &[(Span, TypeId)] {
        self.recorded.as_ref().map_or(&[], |recorded| &recorded.fields)
    }

    fn type_at(&self, span: Span) -> Option<Type<'a>> {
        self.recorded.as_ref()?.types.get(&span).copied()
    }

    fn scheme_of(&self, typed: Typed) -> Option<Scheme<'a>> {
        match typed {
            Typed::Variable(id) => self.schemes.get(id.index()).copied(),
            Typed::Constructor(id) => self.definitions.constructors.get(id.index()).copied(),
            Typed::Operation(id) => self.definitions.operations.get(id.index()).copied(),
            Typed::Expression(span) => self.type_at(span).map(Scheme::from),
            Typed::Field(id, position) => {
                let scheme = self.definitions.constructors.get(id.index())?;
                Some(Scheme { body: *scheme.body.function()?.parameters.get(position)?, ..*scheme })
            }
        }
    }

    /// The type of the top-level value that `span` is strictly within, before that was generalised.
    fn context(&self, program: &Program<'a>, span: Span) -> Option<Type<'a>> {
        let mut values = program.declarations.iter().flat_map(|it| it.bindings.bindings()).map(|it| it.value.span);
        self.type_at(values.rfind(|it| it.start <= span.start && span.end <= it.end && *it != span)?)
    }

    pub fn describe(&mut self, program: &Program<'a>, typed: Typed) -> Option<Description> {
        let context = match typed {
            Typed::Variable(id) if program[id].declaration.is_none() => self.context(program, program[id].name.span),
            Typed::Expression(span) => self.context(program, span),
            _ => None,
        };
        let scheme = self.scheme_of(typed)?;
        Some(print::describe(&mut self.store, program, scheme, context))
    }

    pub fn is_function(&mut self, variable: VariableId) -> bool {
        self.schemes.get(variable.index()).is_some_and(|it| self.store.resolve(it.body).function().is_some())
    }

    pub fn named_type(&mut self, variable: VariableId) -> Option<TypeId> {
        let type_ = self.store.resolve(self.schemes.get(variable.index())?.body);
        if let Type::Node(Head::Named(id), _) = type_ { Some(id) } else { None }
    }

    pub fn type_of_use(&mut self, program: &Program<'a>, typed: Typed, span: Span) -> Option<String> {
        let (scheme, used) = (self.scheme_of(typed).filter(|it| !it.generics.is_empty())?, self.type_at(span)?);
        let mut used = self.store.resolve(used);
        // A tail that says nothing in the signature has become the whole row around the call, which says no more.
        if let (Some(general), Some(own)) = (self.store.resolve(scheme.body).function(), used.function())
            && print::hides_tail(&mut self.store, program, scheme, general.row)
        {
            let mut labels = self.store.flatten(own.row).0;
            labels.truncate(self.store.flatten(general.row).0.len());
            used = self.store.function(own.parameters, self.store.row(&labels, Type::Empty), own.result);
        }
        Some(print::scheme(&mut self.store, program, used.into()))
    }

    pub fn row_of_call(&mut self, program: &Program<'a>, span: Span) -> Option<String> {
        let (row, context) = (*self.recorded.as_ref()?.calls.get(&span)?, self.context(program, span));
        Some(print::describe(&mut self.store, program, row.into(), context).text)
    }

    pub fn fields_of(&mut self, program: &Program<'a>, field: &Field) -> Option<Vec<(String, String)>> {
        let (subject, context) = (self.type_at(field.subject.span)?, self.context(program, field.name.span));
        let fields: Vec<(String, Type)> = match self.store.resolve(subject) {
            Type::Error | Type::Variable(_) => return None,
            Type::Node(Head::Tuple, parts) => {
                parts.iter().enumerate().map(|(index, it)| (index.to_string(), *it)).collect()
            }
            Type::Node(Head::Named(owner), arguments)
                if let Some(first) =
                    program[owner].constructors().next().filter(|_| program[owner].is_open_at(field.name.span)) =>
            {
                let shared = program[first]
                    .field_names
                    .iter()
                    .enumerate()
                    .filter(|(_, it)| program.lacking(owner, it.text).is_none());
                let typed = shared.filter_map(|(position, name)| {
                    let declared = self.scheme_of(Typed::Field(first, position))?.body;
                    Some((name.text.to_owned(), self.store.substitute(declared, arguments).ok()?))
                });
                typed.collect()
            }
            _ => Vec::new(),
        };
        let shown = |(name, type_): (String, Type<'a>)| {
            (name, print::describe(&mut self.store, program, type_.into(), context).text)
        };
        Some(fields.into_iter().map(shown).collect())
    }
}
