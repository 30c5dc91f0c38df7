//! The nodes of the hefty tree.

use super::{AliasId, ConstructorId, EffectId, LawId, NodeId, OperationId, TypeId, VariableId};
use crate::limits::deep;
use crate::source::Span;
use crate::syntax::Name;
pub use crate::syntax::{Binary, Literal, Unary};

/// A written type or row.
#[derive(Clone, Copy)]
pub struct Annotation<'a> {
    pub kind: AnnotationKind<'a>,
    pub span: Span,
}

#[derive(Clone, Copy)]
pub enum AnnotationKind<'a> {
    Error,
    /// `_`, which is inferred.
    Hole,
    Variable(&'a str),
    Named(TypeId, &'a [Annotation<'a>]),
    Alias(&'a AliasUse<'a>),
    Tuple(&'a [Annotation<'a>]),
    Function(&'a [Annotation<'a>], &'a Outcome<'a>),
    Handler(&'a [Outcome<'a>; 2]),
    /// The rows inside and outside of an `elab`.
    Elaboration(&'a [Row<'a>; 2]),
    Row(&'a Row<'a>),
}

/// A mention of an alias, with its arguments.
pub struct AliasUse<'a> {
    pub alias: AliasId,
    pub arguments: &'a [Annotation<'a>],
    /// The place of the alias's name.
    pub span: Span,
}

/// What a computation is written to perform and to return.
#[derive(Clone, Copy)]
pub struct Outcome<'a> {
    pub row: Option<Row<'a>>,
    pub value: Annotation<'a>,
}

#[derive(Clone, Copy)]
pub struct Row<'a> {
    /// An alias that was written here is replaced by its labels.
    pub labels: &'a [Label<'a>],
    /// The row variables, which are written after `|`.
    pub tails: &'a [Name<'a>],
    /// Whether a label could not be resolved, and so is left out.
    pub is_broken: bool,
    pub span: Span,
}

#[derive(Clone, Copy)]
pub struct Label<'a> {
    pub effect: EffectId,
    pub arguments: &'a [Annotation<'a>],
    /// The laws that the handler of this effect is assumed to respect.
    pub laws: &'a [NamedLaw],
    /// The alias that it comes from, and its position in that alias's row. Its `arguments` are then those of the
    /// alias's declaration.
    pub alias: Option<(&'a AliasUse<'a>, usize)>,
    pub span: Span,
}

/// A law, and where it or its theory was named.
#[derive(Clone, Copy, Debug)]
pub struct NamedLaw {
    pub law: LawId,
    pub span: Span,
    pub is_from_theory: bool,
}

/// The laws that a handler or an elaboration claims, and those that it assumes in order to do so.
#[derive(Clone, Copy)]
pub struct Claims<'a> {
    pub respects: &'a [NamedLaw],
    pub given: &'a [NamedLaw],
}

#[derive(Clone, Copy)]
pub struct Pattern<'a> {
    pub kind: PatternKind<'a>,
    pub span: Span,
}

#[derive(Clone, Copy)]
pub enum PatternKind<'a> {
    /// A pattern that could not be resolved. Its parts are kept so that their variables are still bound.
    Error(&'a [Pattern<'a>]),
    Any,
    Variable(VariableId),
    Literal(Literal<'a>),
    Tuple(&'a [Pattern<'a>]),
    /// It has a part for each field, in the order of the declaration, even if it was written by name.
    Constructor(ConstructorId, &'a [Pattern<'a>]),
    Annotated(&'a Pattern<'a>, &'a Annotation<'a>),
    /// A part of a constructor's pattern that was written after its field's name, which is at this place.
    Field(&'a Pattern<'a>, Span),
    /// The first that matches counts. All bind the same variables, by the same ids.
    Alternatives(&'a [Pattern<'a>]),
    /// A pattern, and the variable for the whole of what it matches.
    As(&'a [Pattern<'a>; 2]),
}

impl<'a> Pattern<'a> {
    /// The pattern inside any annotations and names of fields.
    pub fn bare(&self) -> &Pattern<'a> {
        let mut pattern = self;
        while let PatternKind::Annotated(inside, _) | PatternKind::Field(inside, _) = pattern.kind {
            pattern = inside;
        }
        pattern
    }

    pub fn variable(&self) -> Option<VariableId> {
        if let PatternKind::Variable(id) = self.bare().kind { Some(id) } else { None }
    }

    /// The patterns directly within it.
    pub fn parts(&self) -> &'a [Pattern<'a>] {
        use PatternKind as K;
        match self.kind {
            K::Error(parts) | K::Tuple(parts) | K::Constructor(_, parts) | K::Alternatives(parts) => parts,
            K::Annotated(inside, _) | K::Field(inside, _) => std::slice::from_ref(inside),
            K::As(both) => both,
            K::Any | K::Variable(_) | K::Literal(_) => &[],
        }
    }

    /// Visits it and every pattern within it, from left to right.
    pub fn each_part(&self, visit: &mut impl FnMut(&Pattern<'a>)) {
        visit(self);
        deep(|| self.parts().iter().for_each(|part| part.each_part(visit)));
    }

    /// Visits the variables that it binds, each with its place. Of alternatives, only the first is looked at.
    pub fn each_binder(&self, visit: &mut impl FnMut(VariableId, Span)) {
        let parts = match self.kind {
            PatternKind::Variable(id) => return visit(id, self.span),
            PatternKind::Alternatives(all) => &all[..1],
            _ => self.parts(),
        };
        deep(|| parts.iter().for_each(|part| part.each_binder(visit)));
    }

    pub fn variables(&self) -> Vec<VariableId> {
        let mut variables = Vec::new();
        self.each_binder(&mut |id, _| variables.push(id));
        variables
    }
}

#[derive(Clone, Copy)]
pub struct Expr<'a> {
    pub kind: ExprKind<'a>,
    pub span: Span,
}

#[derive(Clone, Copy)]
pub enum ExprKind<'a> {
    Error,
    Literal(Literal<'a>),
    Variable(VariableId),
    Constructor(ConstructorId),
    /// An algebraic operation, as a function.
    Operation(OperationId),
    Native(&'a Native<'a>),
    Tuple(&'a [Expr<'a>]),
    List(&'a List<'a>),
    Function(&'a Function<'a>),
    Call(&'a Expr<'a>, &'a [Expr<'a>]),
    Record(&'a Record<'a>),
    Field(&'a Field<'a>),
    /// The text that a hole of a string makes of this value. The parts of the string are joined by `++`.
    Display(NodeId, &'a Expr<'a>),
    Unary(NodeId, Unary, &'a Expr<'a>),
    Binary(NodeId, Binary, &'a [Expr<'a>; 2]),
    /// The condition and the first branch, and then the `else` branch if there is one.
    If(&'a [Expr<'a>; 2], Option<&'a Expr<'a>>),
    Match(&'a Expr<'a>, &'a [Arm<'a>]),
    Block(&'a [Statement<'a>], &'a Expr<'a>),
    Handler(&'a Handler<'a>),
    /// The handler and the body.
    Handle(&'a [Expr<'a>; 2]),
    Mask(EffectId, &'a Expr<'a>),
    /// Runs its body under a new handler of the library's `Heap`.
    Region(&'a Expr<'a>),
    /// A higher-order operation. Its arguments run only when its clause mentions them.
    HigherOrder(OperationId, &'a [Expr<'a>]),
    /// A parameter of an elaboration's clause, which runs that argument.
    Mention(NodeId, VariableId),
    Elaboration(&'a Elaboration<'a>),
    /// The elaboration and the body.
    Elab(&'a [Expr<'a>; 2]),
    /// An `elab` without brackets, for which the checker picks the elaborations.
    BareElab(NodeId, &'a Expr<'a>),
}

impl Expr<'_> {
    /// Whether evaluating it plainly does nothing but make a value.
    pub fn is_value(&self) -> bool {
        use ExprKind as K;
        match self.kind {
            K::Literal(_) | K::Variable(_) | K::Constructor(_) | K::Operation(_) | K::Native(_) => true,
            K::Function(_) | K::Handler(_) | K::Elaboration(_) => true,
            K::Tuple(fields) | K::Call(Expr { kind: K::Constructor(_), .. }, fields) => {
                deep(|| fields.iter().all(Expr::is_value))
            }
            K::Record(record) => deep(|| record.base().is_none() && record.values.iter().all(Expr::is_value)),
            _ => false,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Native<'a> {
    pub name: &'a str,
    pub parameters: &'a [Annotation<'a>],
    pub result: Outcome<'a>,
}

/// A list in brackets. The items are evaluated first, then the rest, and then the calls of `cons` from the last
/// item to the first. It is flat so that a long list is not a deep tree.
#[derive(Clone, Copy)]
pub struct List<'a> {
    pub cons: Expr<'a>,
    pub items: &'a [Expr<'a>],
    pub rest: Expr<'a>,
}

/// A constructor whose fields are given by name. Those that are not given are copied from the base, whose type has
/// them in every constructor.
#[derive(Clone, Copy)]
pub struct Record<'a> {
    pub constructor: ConstructorId,
    /// The place of the constructor's name.
    pub head: Span,
    /// They are in the order in which they are written and evaluated.
    pub values: &'a [Expr<'a>],
    /// For each of `values`, the position of its field and the place of that name. The base has neither.
    pub fields: &'a [Option<(usize, Span)>],
}

impl Record<'_> {
    /// The index among `values` of the one that is copied.
    pub fn base(&self) -> Option<usize> {
        self.fields.iter().position(Option::is_none)
    }

    /// For each of the constructor's `count` fields, the index of its value, unless it is copied.
    pub fn sources(&self, count: usize) -> Vec<Option<usize>> {
        let mut sources = vec![None; count];
        for (index, field) in self.fields.iter().enumerate() {
            field.iter().for_each(|(position, _)| sources[*position] = Some(index));
        }
        sources
    }
}

/// `subject.name`. The checker finds out whose field that is.
#[derive(Clone, Copy)]
pub struct Field<'a> {
    pub node: NodeId,
    pub subject: Expr<'a>,
    /// For a tuple, it is the digits of a position.
    pub name: Name<'a>,
    /// The types in scope that have a field of this name, for when the type of `subject` stays unknown.
    pub candidates: &'a [TypeId],
    /// Whether a value of this name is in scope, which may be what was meant.
    pub is_also_a_value: bool,
}

impl Field<'_> {
    /// The position that it names, if it is a field of a tuple.
    pub fn position(&self) -> Option<usize> {
        let text = self.name.text;
        text.starts_with(|first: char| first.is_ascii_digit()).then(|| text.parse().unwrap_or(usize::MAX))
    }
}

#[derive(Clone, Copy)]
pub struct Function<'a> {
    pub parameters: &'a [Pattern<'a>],
    pub result: Option<Outcome<'a>>,
    pub body: Expr<'a>,
}

#[derive(Clone, Copy)]
pub struct Arm<'a> {
    pub pattern: Pattern<'a>,
    /// It runs at most once, if the pattern matches. If it is false, the next arm is tried.
    pub guard: Option<&'a Expr<'a>>,
    pub body: Expr<'a>,
}

#[derive(Clone, Copy)]
pub struct Binding<'a> {
    pub pattern: Pattern<'a>,
    pub value: Expr<'a>,
}

#[derive(Clone, Copy)]
pub enum Let<'a> {
    Plain(&'a Binding<'a>),
    /// Each pattern is a variable. A value that is no function is evaluated anew wherever the group
    /// mentions it.
    Recursive(&'a [Binding<'a>]),
}

impl<'a> Let<'a> {
    pub fn bindings(self) -> &'a [Binding<'a>] {
        match self {
            Self::Plain(binding) => std::slice::from_ref(binding),
            Self::Recursive(bindings) => bindings,
        }
    }

    pub fn variables(self) -> impl Iterator<Item = VariableId> {
        self.bindings().iter().flat_map(|binding| binding.pattern.variables())
    }
}

#[derive(Clone, Copy)]
pub enum Statement<'a> {
    Let(Let<'a>),
    Do(Expr<'a>),
}

#[derive(Clone, Copy)]
pub struct Handler<'a> {
    pub is_shallow: bool,
    pub effects: &'a [EffectId],
    /// If this is present, even as `()`, the expression is a function that returns a handler.
    pub parameters: Option<&'a [Pattern<'a>]>,
    pub claims: Claims<'a>,
    pub clauses: &'a [Clause<'a>],
    pub on_return: Option<Arm<'a>>,
    /// The place that messages point at, which leaves out the clauses.
    pub head: Span,
}

#[derive(Clone, Copy)]
pub struct Clause<'a> {
    pub operation: OperationId,
    pub parameters: &'a [Pattern<'a>],
    pub resume: VariableId,
    pub resume_with: VariableId,
    pub body: Expr<'a>,
    pub head: Span,
}

impl Clause<'_> {
    /// Whether `node` names this clause's `resume` or `resume_with`.
    pub fn is_resume(&self, node: &Expr) -> bool {
        matches!(node.kind, ExprKind::Variable(id) if id == self.resume || id == self.resume_with)
    }
}

#[derive(Clone, Copy)]
pub struct Elaboration<'a> {
    /// The higher-order effects that it elaborates. There is at least one, and none is there twice.
    pub effects: &'a [Label<'a>],
    /// The effects that its clauses may perform.
    pub targets: Row<'a>,
    pub claims: Claims<'a>,
    pub clauses: &'a [ElaborationClause<'a>],
    pub head: Span,
}

impl<'a> Elaboration<'a> {
    pub fn effect_ids(&self) -> impl Iterator<Item = EffectId> + use<'a> {
        self.effects.iter().map(|label| label.effect)
    }

    pub fn is_for(&self, effect: EffectId) -> bool {
        self.effect_ids().any(|own| own == effect)
    }
}

#[derive(Clone, Copy)]
pub struct ElaborationClause<'a> {
    pub operation: OperationId,
    /// Each of these is a variable or `_`.
    pub parameters: &'a [Pattern<'a>],
    pub body: Expr<'a>,
    pub head: Span,
}
