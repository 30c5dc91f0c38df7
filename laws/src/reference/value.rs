//! Values, environments, and the patterns that take one into the other.

use bumpalo::Bump;
use hefty_bytecode::View;

use super::chain::Chain;
use super::cleanups::Guarded;
use super::effects::Resumption;
use super::regions::{Mutable, Store};
use super::types::{Generic, Seeking};
use super::{Computation, Fault};
use hefty_frontend::hefty::{
    Binding, ConstructorId, Elaboration, Expr, Handler, Literal, Native, OperationId, Pattern, PatternKind, Term,
    TypeVariable, VariableId,
};
use hefty_frontend::limits::deep;

#[derive(Clone, Copy)]
pub enum Value<'a> {
    Unit,
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(&'a str),
    Tuple(&'a [Value<'a>]),
    Constructed(ConstructorId, &'a [Value<'a>]),
    /// A function's parameters and body. The argument of a higher-order operation is a closure without parameters.
    Closure(&'a (&'a [Pattern<'a>], &'a Expr<'a>), Environment<'a>),
    Constructor(ConstructorId),
    Operation(OperationId),
    Native(&'a Native<'a>),
    /// A function that runs under this many masks of `Heap`, which the checker has put in.
    Masked(&'a Value<'a>, usize),
    Resume(&'a Resumption<'a>),
    ResumeWith(&'a Resumption<'a>),
    /// `handler(s) { … }`, which waits for its first parameters.
    HandlerFunction(&'a Handler<'a>, Environment<'a>),
    /// The environment binds the handler's parameters too.
    Handler(&'a Handler<'a>, Environment<'a>),
    Elaboration(&'a Elaboration<'a>, Environment<'a>),
    Mutable(&'a Mutable<'a>),
    Store(Store<'a>),
    /// The number of a cleanup's scope.
    Scope(usize),
    Guarded(&'a Guarded<'a>),
    Seeking(&'a Seeking<'a>),
    Generic(&'a Generic<'a>),
}

impl<'a> From<Literal<'a>> for Value<'a> {
    fn from(literal: Literal<'a>) -> Self {
        match literal {
            Literal::Unit => Self::Unit,
            Literal::Bool(value) => Self::Bool(value),
            Literal::Int(value) => Self::Int(value),
            Literal::Float(value) => Self::Float(value),
            Literal::Text(text) => Self::Text(text),
        }
    }
}

impl<'a> Value<'a> {
    pub(super) fn view(self) -> View<'a, Self> {
        match self {
            Self::Unit => View::Unit,
            Self::Bool(value) => View::Bool(value),
            Self::Int(value) => View::Int(value),
            Self::Float(value) => View::Float(value),
            Self::Text(text) => View::Text(text),
            Self::Tuple(fields) => View::Tuple(fields),
            Self::Constructed(id, fields) => View::Constructed(id, fields),
            Self::Handler(..) => View::Opaque("handler"),
            Self::Elaboration(..) => View::Opaque("elaboration"),
            Self::Mutable(it) => View::Opaque(it.noun),
            _ => View::Opaque("fn"),
        }
    }

    /// The word that is printed for a value that holds code, or is mutable. Data has none.
    pub fn noun(self) -> Option<&'static str> {
        if let View::Opaque(noun) = self.view() { Some(noun) } else { None }
    }
}

/// One link of an environment.
#[derive(Clone, Copy)]
enum Local<'a> {
    Value(VariableId, Value<'a>),
    /// Within a `let rec`, a member's name stands for its right side.
    Group(&'a [Binding<'a>]),
    Type(TypeVariable, Term<'a>),
}

/// The local variables. Those of the top level are the evaluator's.
#[derive(Clone, Copy, Default)]
pub struct Environment<'a>(Chain<'a, Local<'a>>);

impl<'a> Environment<'a> {
    pub fn with(self, arena: &'a Bump, variable: VariableId, value: Value<'a>) -> Self {
        Self(self.0.with(arena, Local::Value(variable, value)))
    }

    pub(super) fn with_group(self, arena: &'a Bump, group: &'a [Binding<'a>]) -> Self {
        Self(self.0.with(arena, Local::Group(group)))
    }

    pub(super) fn with_type(self, arena: &'a Bump, variable: TypeVariable, value: Term<'a>) -> Self {
        Self(self.0.with(arena, Local::Type(variable, value)))
    }

    pub(super) fn type_of(self, variable: TypeVariable) -> Option<Term<'a>> {
        self.0.items().find_map(|local| match local {
            Local::Type(own, value) if own == variable => Some(value),
            _ => None,
        })
    }

    /// Drops the variables of `patterns`, which must be the last that were bound.
    pub(super) fn without(mut self, patterns: &[Pattern<'a>]) -> Self {
        patterns.iter().flat_map(Pattern::variables).for_each(|_| _ = self.0.pop());
        self
    }

    pub(super) fn values(self) -> impl Iterator<Item = (VariableId, Value<'a>)> {
        self.0.items().filter_map(|local| if let Local::Value(id, value) = local { Some((id, value)) } else { None })
    }

    pub(super) fn look_up(mut self, variable: VariableId) -> Option<Computation<'a>> {
        loop {
            let here = self;
            match self.0.pop()? {
                Local::Value(id, value) if id == variable => return Some(Computation::Return(value)),
                Local::Value(..) | Local::Type(..) => {}
                Local::Group(group) => {
                    if let Some(member) = group.iter().find(|member| member.pattern.variable() == Some(variable)) {
                        return Some(Computation::Evaluate(&member.value, here));
                    }
                }
            }
        }
    }

    /// Binds the variables of `patterns`, or returns `None` if `values` do not match them.
    pub fn matching(
        mut self,
        arena: &'a Bump,
        patterns: &[Pattern<'a>],
        values: &[Value<'a>],
    ) -> Result<Option<Self>, Fault> {
        let (mut next, mut waiting) = (Some((patterns, values)), Vec::new());
        while let Some((patterns, values)) = next {
            if patterns.len() != values.len() {
                return Err(Fault::WrongType);
            }
            for (pattern, &value) in patterns.iter().zip(values) {
                let mut fits = true;
                match (pattern.bare().kind, value) {
                    (PatternKind::Any, _) | (PatternKind::Literal(Literal::Unit), Value::Unit) => {}
                    (PatternKind::Variable(id), _) => self = self.with(arena, id, value),
                    (PatternKind::Literal(Literal::Bool(a)), Value::Bool(b)) => fits = a == b,
                    (PatternKind::Literal(Literal::Int(a)), Value::Int(b)) => fits = a == b,
                    (PatternKind::Literal(Literal::Float(a)), Value::Float(b)) => fits = a == b,
                    (PatternKind::Literal(Literal::Text(a)), Value::Text(b)) => fits = a == b,
                    (PatternKind::As(both), _) => waiting.push((&both[..], &*arena.alloc_slice_fill_copy(2, value))),
                    (PatternKind::Alternatives(all), _) => {
                        let mut each = all.iter().map(|it| deep(|| self.matching(arena, &[*it], &[value])));
                        let Some(matched) = each.find_map(Result::transpose).transpose()? else { return Ok(None) };
                        self = matched;
                    }
                    (PatternKind::Constructor(a, _), Value::Constructed(b, _)) if a != b => fits = false,
                    (PatternKind::Constructor(_, parts), Value::Constructed(_, fields))
                    | (PatternKind::Tuple(parts), Value::Tuple(fields)) => waiting.push((parts, fields)),
                    _ => return Err(Fault::WrongType),
                }
                if !fits {
                    return Ok(None);
                }
            }
            next = waiting.pop();
        }
        Ok(Some(self))
    }

    /// Binds the variables of patterns that the checker has shown to match.
    pub fn binding(self, arena: &'a Bump, patterns: &[Pattern<'a>], values: &[Value<'a>]) -> Result<Self, Fault> {
        self.matching(arena, patterns, values)?.ok_or(Fault::WrongType)
    }
}
