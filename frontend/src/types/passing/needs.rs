//! Finds the type variables whose values can reach a label.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Note, Passing};
use crate::hefty::{OperationId, Program, VariableId};
use crate::types::store::{Store, TooLarge};
use crate::types::term::{Scheme, Type, Var};
use crate::types::{Checker, Definitions, Types, keys};

#[derive(Default)]
pub(super) struct Needs<'a> {
    pub variables: FxHashSet<Var<'a>>,
    /// The variables of the `let`s that take any types that they need. The value of another holds no code, and so is
    /// the same at all its types.
    pub takers: FxHashSet<VariableId>,
    /// The own variables of operations that some clause needs, by their positions.
    pub of_operations: FxHashSet<(OperationId, usize)>,
}

impl<'a> Store<'a> {
    /// The variable that each generic was made from.
    pub(super) fn sources(&mut self, scheme: Scheme<'a>) -> Vec<Option<Var<'a>>> {
        scheme.generics.iter().map(|generic| generic.source.map(|source| self.table.find(source))).collect()
    }

    /// What a call gives its operation's own variables.
    pub(super) fn own_types(&mut self, own: &[Type<'a>], rest: Option<[Type<'a>; 2]>) -> Vec<Type<'a>> {
        own.iter().copied().chain(rest.map(|[around, label]| self.without(around, label))).collect()
    }
}

impl<'a> Passing<'a> {
    /// What the notes so far need.
    pub(super) fn needs(
        &self,
        store: &mut Store<'a>,
        definitions: &Definitions<'a>,
        schemes: &[Scheme<'a>],
        program: &Program<'a>,
    ) -> Needs<'a> {
        let mut needs = Needs::default();
        for note in &self.notes {
            let Note::Let(bindings, _) = note else { continue };
            let mut own = bindings.variables().map(|id| schemes[id.index()]);
            let mut holds_code = |body| keys::may_hold_code(store, definitions, program, body);
            if own.any(|scheme| !scheme.generics.is_empty() && holds_code(scheme.body)) {
                needs.takers.extend(bindings.variables());
            }
        }

        // The types that are needed, and those that will be once a variable or a position is.
        let (mut waiting, mut positions) = (Vec::new(), FxHashMap::default());
        let mut of_uses = FxHashMap::<Var, Vec<Type>>::default();
        let mut of_calls = FxHashMap::<(OperationId, usize), Vec<Type>>::default();
        for note in &self.notes {
            match note {
                Note::Labels(_, labels) => waiting.extend(labels.iter().flat_map(|label| label.arguments)),
                Note::Use(_, id, given) if let Some(taken) = self.positions.get(id) => {
                    waiting.extend(taken.iter().filter_map(|position| given.get((*position)?)));
                }
                Note::Use(_, id, given) if needs.takers.contains(id) => {
                    let pairs = store.sources(schemes[id.index()]).into_iter().zip(given);
                    for (source, type_) in pairs.filter_map(|(source, type_)| Some((source?, *type_))) {
                        of_uses.entry(source).or_default().push(type_);
                    }
                }
                Note::Call(_, _, own, rest) if self.is_in_session => waiting.extend(store.own_types(own, *rest)),
                Note::Call(_, id, own, rest) => {
                    for (position, type_) in store.own_types(own, *rest).into_iter().enumerate() {
                        of_calls.entry((*id, position)).or_default().push(type_);
                    }
                }
                Note::Clause(_, id, own) => {
                    let variables = own.iter().map(|it| store.resolve(*it).variable()).enumerate();
                    positions.extend(variables.filter_map(|(position, it)| Some((it?, (*id, position)))));
                }
                Note::Let(..) | Note::Use(..) | Note::Region(..) => {}
            }
        }
        while let Some(type_) = waiting.pop() {
            // A type that is too large is reported when it is put in the tables.
            _ = store.each_free(type_, |_, variable, _| {
                if needs.variables.insert(variable) {
                    waiting.extend(of_uses.remove(&variable).unwrap_or_default());
                    let position = positions.get(&variable);
                    needs.of_operations.extend(position);
                    waiting.extend(position.and_then(|it| of_calls.remove(it)).unwrap_or_default());
                }
                Ok::<(), TooLarge>(())
            });
        }
        needs
    }
}

impl<'a> Types<'a> {
    /// Those of `given`, which has a type for each generic of `id`, that `id` would take. Its `let` is not in the tables yet.
    pub(in crate::types) fn taken(
        &mut self,
        program: &Program<'a>,
        id: VariableId,
        given: &[Type<'a>],
    ) -> Vec<Type<'a>> {
        let needs = self.passing.needs(&mut self.store, &self.definitions, &self.schemes, program);
        let is_taken = |source: &Option<Var<'a>>| {
            needs.takers.contains(&id) && source.is_some_and(|it| needs.variables.contains(&it))
        };
        let sources = self.store.sources(self.schemes[id.index()]);
        sources.iter().zip(given).filter(|(source, _)| is_taken(source)).map(|(_, type_)| *type_).collect()
    }
}

impl<'a> Checker<'_, 'a> {
    /// Keeps those variables of `types` from being generalised that the code so far needs. Says whether there were any.
    pub(in crate::types) fn pin_needed(&mut self, types: &[Type<'a>]) -> bool {
        let needs = self.passing.needs(self.store, self.definitions, self.schemes, self.program);
        let mut needed =
            Vec::from_iter(self.variables_of(types).intersection(&needs.variables).copied().map(Type::Variable));
        needed.retain(|it| self.store.is_local(*it));
        needed.iter().for_each(|it| _ = self.store.pin(*it, self.store.level));
        !needed.is_empty()
    }
}
