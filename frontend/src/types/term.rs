//! Types and rows as the checker holds them.

use std::marker::PhantomData;

use super::imperative::Mark;
use super::laws::Bounds;
use crate::hefty::{EffectId, NamedLaw, TypeId};
use crate::source::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Var<'a>(pub(super) u32, pub(super) PhantomData<&'a ()>);

/// A type or a row.
#[derive(Clone, Copy, Debug)]
pub enum Type<'a> {
    /// An error was reported. It fits anything, so that it causes no second one.
    Error,
    Variable(Var<'a>),
    /// A variable of the enclosing scheme.
    Generic(u32),
    Node(Head, &'a [Type<'a>]),
    Empty,
    Row(&'a Row<'a>),
    /// What a label was written to assume.
    Laws(&'a [NamedLaw]),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Head {
    Named(TypeId),
    Tuple,
    /// The parameters, the row and the result.
    Function,
    /// The row and the result of the body, and then those of the `handle`.
    Handler,
    /// The rows inside and outside of the `elab`.
    Elaboration,
    /// Two rows, one after the other. Only an algebra that joins variables has these.
    Join,
}

/// Some labels, and then another row.
#[derive(Debug)]
pub struct Row<'a> {
    pub labels: &'a [Label<'a>],
    pub tail: Type<'a>,
}

#[derive(Clone, Copy, Debug)]
pub struct Label<'a> {
    pub effect: EffectId,
    pub arguments: &'a [Type<'a>],
    /// `Laws`, `Empty` for none, or a variable with bounds.
    pub laws: Type<'a>,
    pub origin: Option<&'a Origin>,
}

/// How a label came into a row. Only messages look at this.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    /// The last expression that passed it on.
    pub through: Span,
    pub is_call: bool,
    /// The first one in the program's own files.
    pub first: Span,
    /// A mask for its effect that is around `through`, or is `through` itself.
    pub mask: Option<Span>,
}

#[derive(Clone, Copy)]
pub struct Function<'a> {
    pub parameters: &'a [Type<'a>],
    pub row: Type<'a>,
    pub result: Type<'a>,
}

impl<'a> Type<'a> {
    pub const UNIT: Self = Self::Node(Head::Tuple, &[]);
    pub const INT: Self = Self::named(TypeId::INT);
    pub const FLOAT: Self = Self::named(TypeId::FLOAT);
    pub const BOOL: Self = Self::named(TypeId::BOOL);
    pub const STRING: Self = Self::named(TypeId::STRING);

    pub(super) const fn named(id: TypeId) -> Self {
        Self::Node(Head::Named(id), &[])
    }

    pub fn is(self, id: TypeId) -> bool {
        matches!(self, Self::Node(Head::Named(own), _) if own == id)
    }

    pub fn function(self) -> Option<Function<'a>> {
        let Self::Node(Head::Function, [parameters @ .., row, result]) = self else { return None };
        Some(Function { parameters, row: *row, result: *result })
    }

    pub fn is_compound_row(self) -> bool {
        matches!(self, Self::Row(_) | Self::Node(Head::Join, _))
    }

    pub fn variable(self) -> Option<Var<'a>> {
        if let Self::Variable(variable) = self { Some(variable) } else { None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Value,
    Row,
}

#[derive(Clone, Copy, Default)]
pub struct Generic<'a> {
    /// Its name, if it was written in an annotation.
    pub name: Option<&'a str>,
    pub bounds: Option<&'a Bounds<'a>>,
    /// The variable that was generalised, if it was inferred.
    pub source: Option<Var<'a>>,
    pub mark: Mark,
}

#[derive(Clone, Copy)]
pub struct Scheme<'a> {
    pub generics: &'a [Generic<'a>],
    pub body: Type<'a>,
}

impl<'a> From<Type<'a>> for Scheme<'a> {
    fn from(body: Type<'a>) -> Self {
        Self { generics: &[], body }
    }
}
