//! The types of constructors, operations and native functions.

use rustc_hash::{FxHashMap, FxHashSet};

use super::annotations::NewVariables;
use super::imperative::Mark;
use super::passing::Note;
use super::store::Rigid;
use super::term::{Function, Generic, Head, Kind, Label, Scheme, Type};
use super::{Checker, errors, kinds};
use crate::hefty::{
    AliasId, ConstructorDefinition, EffectId, NamedLaw, Native, OperationDefinition, OperationId, TypeId, VariableId,
};
use crate::source::{Diagnostic, Span};
use crate::syntax::Name;

#[derive(Default)]
pub(super) struct Definitions<'a> {
    pub type_kinds: Vec<Vec<Kind>>,
    pub alias_kinds: Vec<Vec<Kind>>,
    pub effect_kinds: Vec<Vec<Kind>>,
    pub constructors: Vec<Scheme<'a>>,
    /// By the name of a field, the type that has it, or nothing if several do.
    pub only_owners: FxHashMap<&'a str, Option<TypeId>>,
    /// The effect's parameters are the first generics. The row is that of a call, and always has
    /// the effect's own label.
    pub operations: Vec<Scheme<'a>>,
    /// By operation, the mark of the row around its calls, for a higher-order one that does not state it.
    pub rows_of_calls: Vec<Mark>,
    /// The functions that install no handler when they are called.
    pub inert: FxHashSet<VariableId>,
    /// The variables whose values mention `assert` or `assert_eq`, or another such variable.
    pub asserting: FxHashSet<VariableId>,
    /// The variables that were not generalised over some imperative variable.
    pub restricted: FxHashSet<VariableId>,
    /// By the head of an elaboration, the laws that its clauses assume of each effect.
    pub given: FxHashMap<Span, Vec<(EffectId, NamedLaw)>>,
    /// The written rows `<A|e>` under which something with the row `<|e>` is called, each with `A`.
    pub widened: FxHashSet<(Span, EffectId)>,
    /// By an effect and a place where a thread performs it, the call that starts the thread.
    pub in_threads: FxHashMap<(EffectId, Span), Span>,
    /// The first error of each declaration of the library that the algebra cannot type.
    pub untyped: FxHashMap<usize, Diagnostic>,
}

impl<'a> Checker<'_, 'a> {
    pub(super) fn define_all(&mut self) {
        let program = self.program;
        let new_aliases = self.definitions.alias_kinds.len()..program.aliases.len();
        kinds::infer(program, self.definitions);
        new_aliases.for_each(|index| _ = self.define_alias(AliasId::new(index)));
        for constructor in &program.constructors[self.definitions.constructors.len()..] {
            let scheme = self.define_constructor(constructor);
            self.definitions.constructors.push(scheme);
            for name in constructor.field_names {
                let only = self.definitions.only_owners.entry(name.text).or_insert(Some(constructor.owner));
                only.take_if(|owner| *owner != constructor.owner);
            }
        }
        for operation in &program.operations[self.definitions.operations.len()..] {
            let scheme = self.define_operation(operation);
            // Any clause may turn out to make keys for the types that a call chooses.
            let generics = self.store.arena.alloc_slice_copy(scheme.generics);
            let per_call = generics.iter_mut().skip(program[operation.effect].parameters.len());
            per_call.for_each(|generic| generic.mark = self.store.marks.undecided());
            self.definitions.operations.push(Scheme { generics, ..scheme });
            self.definitions.rows_of_calls.push(self.store.marks.undecided());
        }
    }

    /// Runs `body` with only `parameters` in scope, as the first generics.
    pub(super) fn scheme(
        &mut self,
        parameters: &[Name<'a>],
        kinds: Vec<Kind>,
        body: impl FnOnce(&mut Self, &'a [Type<'a>]) -> Type<'a>,
    ) -> Scheme<'a> {
        let outer = std::mem::take(&mut self.type_variables);
        let arena = self.store.arena;
        let generics = &*arena.alloc_slice_fill_with(parameters.len(), |index| Type::Generic(index as u32));
        self.type_variables.extend(
            parameters.iter().zip(generics).zip(kinds).map(|((name, generic), kind)| (name.text, (*generic, kind))),
        );
        // A parameter that is there twice was reported, and would throw the numbering off.
        let body = if self.type_variables.len() == parameters.len() { body(self, generics) } else { Type::Error };
        let own = std::mem::replace(&mut self.type_variables, outer);
        Scheme {
            generics: arena
                .alloc_slice_fill_iter(own.keys().map(|name| Generic { name: Some(*name), ..Generic::default() })),
            body,
        }
    }

    fn define_constructor(&mut self, constructor: &ConstructorDefinition<'a>) -> Scheme<'a> {
        let owner = constructor.owner;
        self.scheme(
            self.program[owner].parameters,
            self.definitions.type_kinds[owner.index()].clone(),
            |this, generics| {
                let fields = this.written_types(constructor.fields, NewVariables::Refused);
                this.store.function(&fields, Type::Empty, Type::Node(Head::Named(owner), generics))
            },
        )
    }

    pub(super) fn native(&mut self, native: &Native<'a>) -> Scheme<'a> {
        let scheme = self.scheme(&[], Vec::new(), |this, _| {
            let parameters = this.written_types(native.parameters, NewVariables::Generic);
            let [row, result] = this.written_outcome(&native.result, NewVariables::Generic);
            this.store.function(&parameters, row, result)
        });
        if matches!(native.name, "seal" | "unseal") { self.imperative(scheme) } else { scheme }
    }

    fn define_operation(&mut self, operation: &OperationDefinition<'a>) -> Scheme<'a> {
        let effect = operation.effect;
        self.scheme(
            self.program[effect].parameters,
            self.definitions.effect_kinds[effect.index()].clone(),
            |this, generics| {
                let parameters = this.written_types(operation.parameters, NewVariables::Generic);
                let [row, result] = this.written_outcome(&operation.result, NewVariables::Generic);
                let (own, stated) = (
                    Label { effect, arguments: generics, laws: Type::Empty, origin: None },
                    this.store.function(&parameters, row, result),
                );
                let (labels, tail) = this.store.flatten(row);
                match (labels.iter().find(|label| label.effect == effect), tail) {
                    (Some(label), _) => {
                        let is_own =
                            |(index, it): (usize, &Type)| matches!(*it, Type::Generic(own) if own as usize == index);
                        if label.arguments.iter().enumerate().all(is_own) {
                            return stated;
                        }
                        this.fail(errors::own_effect_at_other_types(operation, &this.program[effect]))
                    }
                    // The row of a call has the operation's own effect, so a variable that stands for
                    // the rest of that row has it too.
                    (None, Type::Generic(rest)) if rest as usize >= generics.len() => {
                        let mut arguments: Vec<Type> =
                            (0..this.type_variables.len() as u32).map(Type::Generic).collect();
                        arguments[rest as usize] = this.store.row(&[own], tail);
                        let rewritten = this.store.substitute(stated, &arguments);
                        this.within_limit(rewritten, operation.name.span)
                    }
                    (None, _) => this.store.function(&parameters, this.store.row(&[own], row), result),
                }
            },
        )
    }

    /// An operation as the clause with this `head` sees it: at the effect's `arguments`, and rigid in all else. `rest`
    /// stands for the rest of the row at the call, if the clause sees one that the operation does not state.
    pub(super) fn operation_in_clause(
        &mut self,
        id: OperationId,
        arguments: &[Type<'a>],
        rest: Option<Type<'a>>,
        head: Span,
    ) -> Function<'a> {
        let scheme = self.definitions.operations[id.index()];
        let per_call = scheme
            .generics
            .iter()
            .skip(arguments.len())
            .map(|it| self.store.variable_like(*it, Some(Rigid::EachCall(id))));
        let per_call: Vec<Type> = per_call.collect();
        let instance = self.store.substitute(scheme.body, &[arguments, &per_call].concat());
        self.note(|| Note::Clause(head, id, per_call.into_iter().chain(rest).collect()));
        let broken = Function { parameters: &[], row: Type::Error, result: Type::Error };
        self.within_limit::<Type>(instance, head).function().unwrap_or(broken)
    }
}
