//! The types that a program computes with if they are not erased. An operation then goes to the nearest handler of its
//! effect at its types, and a mask hides a handler only from the operations at its own.

use rustc_hash::FxHashMap;

use super::{ConstructorId, Declaration, EffectId, OperationId, Program, VariableId};
use crate::source::Span;
use crate::types::Algebra;

hefty_bytecode::indices! {
    TypeVariable;
}

/// A type or a row, without its laws.
#[derive(Clone, Copy, Debug)]
pub enum Term<'a> {
    /// Where no [`Binder`] gives it a value, it is a type of its own, which no other equals.
    Variable(TypeVariable),
    /// The number tells the heads of types apart.
    Node(i64, &'a [Term<'a>]),
    Label(EffectId, &'a [Term<'a>]),
    /// Labels and variables, which the algebra compares.
    Row(&'a [Term<'a>]),
}

impl<'a> Term<'a> {
    /// Whether the two are written alike, with their labels in the same order.
    pub fn is_written_as(self, other: Self) -> bool {
        self.parts().zip(other.parts()).all(|pair| match pair {
            (Self::Variable(a), Self::Variable(b)) => a == b,
            (Self::Node(a, lefts), Self::Node(b, rights)) => a == b && lefts.len() == rights.len(),
            (Self::Label(a, _), Self::Label(b, _)) => a == b,
            (Self::Row(lefts), Self::Row(rights)) => lefts.len() == rights.len(),
            _ => false,
        })
    }

    /// It and all the terms within it.
    pub fn parts(self) -> impl Iterator<Item = Term<'a>> {
        let mut waiting = vec![self];
        std::iter::from_fn(move || {
            let term = waiting.pop()?;
            if let Self::Node(_, parts) | Self::Label(_, parts) | Self::Row(parts) = term {
                waiting.extend(parts);
            }
            Some(term)
        })
    }
}

/// What gives type variables their values.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Binder {
    /// The right side of its `let` is evaluated again at each use, with the types of that use. All the variables of
    /// one `let` take the same types.
    Let(VariableId),
    /// The clause with this head is given types by each call of its operation.
    Clause(Span),
    /// Each run of this `region` makes a new type.
    Region(Span),
}

/// Where types are needed.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Need {
    /// The types for a [`Binder::Let`]. A use within its own `let rec` may have none, and then passes them on.
    Use(Span, VariableId),
    /// The types for a [`Binder::Clause`].
    Call(Span, OperationId),
    /// The label that an operation seeks.
    Operation(Span, OperationId),
    /// The labels of a mask, a region, an access, the stand-ins around a mention, or the head of a handler or an
    /// elaboration.
    Labels(Span),
}

/// What compiled code uses of `look_up.hft`.
#[derive(Clone, Copy)]
pub struct LookUp {
    pub describe: OperationId,
    pub node: ConstructorId,
    pub row: ConstructorId,
    pub unknown: ConstructorId,
    pub nil: ConstructorId,
    pub cons: ConstructorId,
    pub handler: ConstructorId,
    pub mask: ConstructorId,
    pub stand_in: ConstructorId,
    pub top: VariableId,
    pub new_region: VariableId,
    pub passed: VariableId,
    pub beyond: VariableId,
    pub in_place: VariableId,
}

impl LookUp {
    /// No program can import it, since its name is none.
    pub const MODULE: &str = "look-up";
    pub const SOURCE: &str = include_str!("look_up.hft");

    pub fn functions(self) -> [VariableId; 4] {
        [self.new_region, self.passed, self.beyond, self.in_place]
    }
}

pub struct TypePassing<'a> {
    pub algebra: Algebra,
    pub look_up: LookUp,
    pub parameters: FxHashMap<Binder, &'a [TypeVariable]>,
    pub arguments: FxHashMap<Need, &'a [Term<'a>]>,
    /// Which of its own variables each operation passes to its clause, by their positions.
    pub passed: FxHashMap<OperationId, Vec<usize>>,
    /// In a session, what later inputs have made of the variables that were open when some code was compiled.
    pub decisions: Vec<(TypeVariable, Term<'a>)>,
}

impl<'a> TypePassing<'a> {
    pub fn new(algebra: Algebra, look_up: LookUp) -> Self {
        let (parameters, arguments, passed, decisions) = Default::default();
        Self { algebra, look_up, parameters, arguments, passed, decisions }
    }

    pub fn taken_by(&self, binder: Binder) -> &'a [TypeVariable] {
        self.parameters.get(&binder).copied().unwrap_or_default()
    }

    pub fn at(&self, need: Need) -> &'a [Term<'a>] {
        self.arguments.get(&need).copied().unwrap_or_default()
    }

    /// The types that the use of `variable` at `span` gives it, or else its own variables.
    pub fn given_to(&self, variable: VariableId, span: Option<Span>) -> Vec<Term<'a>> {
        match span.and_then(|span| self.arguments.get(&Need::Use(span, variable))) {
            Some(given) => given.to_vec(),
            None => self.taken_by(Binder::Let(variable)).iter().copied().map(Term::Variable).collect(),
        }
    }
}

impl Declaration<'_> {
    pub fn is_of_look_up(&self) -> bool {
        self.is_library && self.module.strip_suffix("::") == Some(LookUp::MODULE)
    }
}

impl Program<'_> {
    /// The schedulers of `thread` are written with casts, so the types in their labels cannot be trusted.
    pub fn is_chosen_by_types(&self, effect: EffectId) -> bool {
        self.type_passing.is_some() && !self[effect].parameters.is_empty() && self.threads != Some(effect)
    }

    /// How many types a call of `operation` passes after its arguments.
    pub fn types_passed_by(&self, operation: OperationId) -> usize {
        self.type_passing.as_ref().and_then(|passing| passing.passed.get(&operation)).map_or(0, Vec::len)
    }

    /// The functions that any code may call, though it does not mention them.
    pub fn look_up_functions(&self) -> impl Iterator<Item = VariableId> {
        self.type_passing.iter().flat_map(|passing| passing.look_up.functions())
    }
}
