//! Works out the types that a program has to compute with, if they are not erased.
//!
//! The checker takes a [`Note`] wherever a type could matter at run time. Once inference has ended, `needs` finds the
//! variables that reach a label, and `tables` has just those passed, from where they are chosen to where they are used.
//!
//! Every other variable is left as a type of its own. That is sound, since a typing holds under any substitution.

mod needs;
mod once;
mod tables;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::Checker;
use super::term::{Label, Scheme, Type, Var};
use crate::hefty::{Expr, Let, Need, OperationId, Term, VariableId};
use crate::source::Span;

pub(super) enum Note<'a> {
    /// A `let` that may have been generalised, and the level around it.
    Let(Let<'a>, u32),
    /// What one use of a variable made of each of its generics.
    Use(Span, VariableId, Vec<Type<'a>>),
    /// What one call made of its operation's own variables. A higher-order operation that states no row has one more,
    /// which is the first of these rows without the second.
    Call(Span, OperationId, Vec<Type<'a>>, Option<[Type<'a>; 2]>),
    /// The same variables, as the clause with this head has them.
    Clause(Span, OperationId, Vec<Type<'a>>),
    Region(Span, Type<'a>),
    Labels(Need, Vec<Label<'a>>),
}

#[derive(Default)]
pub(super) struct Passing<'a> {
    /// In a session a clause may come after its calls have been compiled, so those pass all that it could need.
    pub is_in_session: bool,
    /// Those that are not in the tables yet.
    pub notes: Vec<Note<'a>>,
    /// For each type that a variable takes, its position among the generics. One that only another variable of the
    /// same `let` has has none.
    positions: FxHashMap<VariableId, Vec<Option<usize>>>,
    /// The generalised variables that have one type at all their uses, and are replaced by that.
    fixed: FxHashMap<Var<'a>, Term<'a>>,
    /// The variables in the tables that a later input could still decide.
    undecided: IndexSet<Var<'a>>,
}

impl<'a> Checker<'_, 'a> {
    pub(super) fn note(&mut self, note: impl FnOnce() -> Note<'a>) {
        if self.program.type_passing.is_some() {
            self.passing.notes.push(note());
        }
    }

    pub(super) fn note_labels(&mut self, need: Need, labels: &[Label<'a>]) {
        let chosen = labels.iter().filter(|label| self.program.is_chosen_by_types(label.effect));
        if let chosen @ [_, ..] = &Vec::from_iter(chosen.copied())[..] {
            self.note(|| Note::Labels(need, chosen.to_vec()));
        }
    }

    /// The type of `scheme` at new variables, and those.
    fn instance_with_arguments(&mut self, scheme: Scheme<'a>, span: Span) -> (Type<'a>, Vec<Type<'a>>) {
        let arguments = self.store.fresh_arguments(scheme);
        let instance = self.store.substitute(scheme.body, &arguments);
        (self.within_limit(instance, span), arguments)
    }

    /// The type of a variable at a use that the program does not spell out, for which `place` stands.
    pub(super) fn unwritten_use(&mut self, id: VariableId, place: Span, span: Span) -> Type<'a> {
        let (instance, arguments) = self.instance_with_arguments(self.schemes[id.index()], span);
        self.note(|| Note::Use(place, id, arguments));
        instance
    }

    /// The type of an operation at one of its uses. `around` is the row there, if its clause gets to see that.
    pub(super) fn use_of_operation(&mut self, id: OperationId, around: Option<Type<'a>>, span: Span) -> Type<'a> {
        let (instance, arguments) = self.instance_with_arguments(self.definitions.operations[id.index()], span);
        let effect = self.program[id].effect;
        if self.program.type_passing.is_some()
            && let Some((shared, own)) = arguments.split_at_checked(self.program[effect].parameters.len())
        {
            let arguments = self.store.arena.alloc_slice_copy(shared);
            let label = Label { effect, arguments, laws: Type::Empty, origin: None };
            self.note_labels(Need::Operation(span, id), &[label]);
            let rest = around.map(|row| [row, self.store.row(&[label], Type::Empty)]);
            self.note(|| Note::Call(span, id, own.to_vec(), rest));
        }
        instance
    }

    /// Notes the region that `name` is for, if it names an access to one. Its type is `instance`.
    pub(super) fn note_access(&mut self, name: &Expr<'a>, instance: Type<'a>) {
        if self.program.type_passing.is_some()
            && self.program.library_native(name).is_some()
            && let Some(function) = self.store.resolve(instance).function()
        {
            let labels = self.store.flatten(function.row).0;
            self.note_labels(Need::Labels(name.span), &labels);
        }
    }
}
