//! Turns the checker's notes into the tables of [`TypePassing`].

use indexmap::IndexSet;

use super::Note;
use super::needs::Needs;
use crate::hefty::{Binder, Let, Need, OperationId, Program, Term, TypePassing, TypeVariable};
use crate::limits::deep;
use crate::source::{Diagnostic, Span};
use crate::types::collections::Part;
use crate::types::store::{Budget, TooLarge};
use crate::types::term::{Head, Label, Type, Var};
use crate::types::{Types, errors};

fn number_of(head: Head) -> i64 {
    match head {
        Head::Named(id) => id.0.into(),
        Head::Tuple => -1,
        Head::Function => -2,
        Head::Handler => -3,
        Head::Elaboration | Head::Join => -4,
    }
}

impl<'a> Types<'a> {
    /// Adds all that has been checked since the last call to the tables of `program`, if it has any.
    pub fn pass_types(&mut self, program: &mut Program<'a>, diagnostics: &mut Vec<Diagnostic>) {
        let needs = self.passing.needs(&mut self.store, &self.definitions, &self.schemes, program);
        let notes = std::mem::take(&mut self.passing.notes);
        let Some(mut tables) = program.type_passing.take() else { return };
        for id in (tables.passed.len()..self.definitions.operations.len()).map(OperationId::new) {
            let (generics, definition) = (self.definitions.operations[id.index()].generics, program[id]);
            let has_rest = definition.name.is_higher_order() && definition.result.row.is_none();
            let own = generics.len().saturating_sub(program[definition.effect].parameters.len());
            let is_passed = |it: &usize| self.passing.is_in_session || needs.of_operations.contains(&(id, *it));
            tables.passed.insert(id, (0..own + usize::from(has_rest)).filter(is_passed).collect());
        }
        let once = self.fix_types_of_computed_values(&notes, &needs);
        // A `let rec` is noted after the uses within it.
        for note in &notes {
            if let Note::Let(bindings, _) = note
                && !bindings.variables().any(|id| once.contains(&id))
            {
                self.enter_let(*bindings, &needs, &mut tables);
            }
        }
        let too_large = notes.iter().filter_map(|note| self.enter(note, &mut tables).err()).reduce(|first, _| first);
        diagnostics.extend(too_large.map(errors::type_too_large));
        self.passing.fixed.clear();
        tables.decisions = self.decisions();
        program.type_passing = Some(tables);
    }

    fn variables(&self, all: impl IntoIterator<Item = Var<'a>>) -> &'a [TypeVariable] {
        self.store.arena.alloc_slice_copy(&Vec::from_iter(all.into_iter().map(|it| TypeVariable(it.0))))
    }

    fn enter_let(&mut self, bindings: Let<'a>, needs: &Needs<'a>, tables: &mut TypePassing<'a>) {
        let takers = bindings.variables().filter(|id| needs.takers.contains(id));
        let sources = takers.flat_map(|id| self.store.sources(self.schemes[id.index()])).flatten();
        let taken: IndexSet<Var> = sources.filter(|source| needs.variables.contains(source)).collect();
        for id in bindings.variables().filter(|_| !taken.is_empty()) {
            let own = self.store.sources(self.schemes[id.index()]);
            let positions = taken.iter().map(|variable| own.iter().position(|it| *it == Some(*variable)));
            self.passing.positions.insert(id, positions.collect());
            tables.parameters.insert(Binder::Let(id), self.variables(taken.iter().copied()));
        }
    }

    /// Fails with the place of a type that is too large.
    fn enter(&mut self, note: &Note<'a>, tables: &mut TypePassing<'a>) -> Result<(), Span> {
        let passed = |id: &OperationId, own: &[Type<'a>]| -> Vec<Type<'a>> {
            tables.passed[id].iter().filter_map(|position| own.get(*position).copied()).collect()
        };
        let budget = &mut Budget::new();
        let (need, terms): (Need, Result<Vec<Term>, TooLarge>) = match note {
            Note::Use(span, id, given) if let Some(positions) = self.passing.positions.get(id).cloned() => {
                let terms = positions.into_iter().zip(tables.taken_by(Binder::Let(*id))).map(|(position, own)| {
                    let type_ = position.and_then(|position| given.get(position));
                    type_.map_or(Ok(Term::Variable(*own)), |type_| self.term(*type_, budget))
                });
                (Need::Use(*span, *id), terms.collect())
            }
            Note::Call(span, id, own, rest) => {
                let types = passed(id, &self.store.own_types(own, *rest));
                (Need::Call(*span, *id), types.into_iter().map(|it| self.term(it, budget)).collect())
            }
            Note::Labels(need, labels) => (*need, labels.iter().map(|it| self.label(*it, budget)).collect()),
            Note::Clause(head, id, own) => {
                let variables = self.binding(&passed(id, own));
                tables.parameters.insert(Binder::Clause(*head), variables);
                return Ok(());
            }
            Note::Region(span, name) => {
                tables.parameters.insert(Binder::Region(*span), self.binding(&[*name]));
                return Ok(());
            }
            Note::Let(..) | Note::Use(..) => return Ok(()),
        };
        let (Need::Use(span, _) | Need::Call(span, _) | Need::Operation(span, _) | Need::Labels(span)) = need;
        tables.arguments.insert(need, self.store.arena.alloc_slice_copy(&terms.or(Err(span))?));
        Ok(())
    }

    fn binding(&mut self, rigid: &[Type<'a>]) -> &'a [TypeVariable] {
        let variables = Vec::from_iter(rigid.iter().filter_map(|it| self.store.resolve(*it).variable()));
        self.variables(variables)
    }

    pub(super) fn term(&mut self, it: Type<'a>, budget: &mut Budget) -> Result<Term<'a>, TooLarge> {
        budget.spend(1)?;
        Ok(match self.store.resolve(it) {
            Type::Variable(variable) if let Some(fixed) = self.passing.fixed.get(&variable) => {
                budget.spend(fixed.parts().count())?;
                *fixed
            }
            Type::Variable(variable) => {
                if self.store.flexible(it).is_some_and(|(_, free)| free.level == 0) {
                    self.passing.undecided.insert(variable);
                }
                Term::Variable(TypeVariable(variable.0))
            }
            row if row.is_compound_row() => {
                let parts = self.store.parts(row).into_iter().map(|part| match part {
                    Part::Label(label) => self.label(label, budget),
                    Part::Variable(variable) => self.term(variable, budget),
                });
                let parts: Vec<Term> = parts.collect::<Result<_, _>>()?;
                Term::Row(self.store.arena.alloc_slice_copy(&parts))
            }
            Type::Node(head, parts) => Term::Node(number_of(head), self.terms(parts, budget)?),
            _ => Term::Row(&[]),
        })
    }

    fn terms(&mut self, all: &[Type<'a>], budget: &mut Budget) -> Result<&'a [Term<'a>], TooLarge> {
        let terms: Vec<Term> = deep(|| all.iter().map(|it| self.term(*it, budget)).collect::<Result<_, _>>())?;
        Ok(self.store.arena.alloc_slice_copy(&terms))
    }

    fn label(&mut self, label: Label<'a>, budget: &mut Budget) -> Result<Term<'a>, TooLarge> {
        budget.spend(1)?;
        Ok(Term::Label(label.effect, self.terms(label.arguments, budget)?))
    }

    fn decisions(&mut self) -> Vec<(TypeVariable, Term<'a>)> {
        let mut decided = self.passing.undecided.clone();
        decided.retain(|it| self.store.resolve(Type::Variable(*it)).variable() != Some(*it));
        let values =
            decided.into_iter().map(|it| (TypeVariable(it.0), self.term(Type::Variable(it), &mut Budget::new())));
        values.filter_map(|(variable, value)| Some((variable, value.ok()?))).collect()
    }
}
