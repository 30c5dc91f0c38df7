//! The types of what a host holds and passes.
//!
//! The checker's types live in its arena, which never shrinks. A host may make a type with every call, for as long
//! as it runs, so these are counted references that go with the last handle that has them.

mod print;
mod schema;

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use hefty_frontend::export::{self, Form, Signature, Term};
use hefty_frontend::limits::deep;

pub(crate) use self::schema::{Operation, Role, Schema};

/// A type or a row.
#[derive(Clone)]
pub(crate) struct Type(Rc<Node>);

enum Node {
    /// `is_generic` says that there is a `Parameter` somewhere within.
    Known { form: Form, parts: Box<[Type]>, is_generic: bool },
    /// A variable of the enclosing scheme or declaration.
    Parameter(usize),
    /// One type, which is decided at most once for all the handles that share it.
    ///
    /// `rank` bounds the length of the chains of variables that end in it. Without it, the variable of a handle that
    /// is kept for long could gain a link with every call.
    Variable { decided: RefCell<Option<Type>>, rank: Cell<u32> },
    /// A type that only the script knows. It equals nothing but itself.
    Abstract,
}

/// Each call can wrap the type of the last one's result, so a type may be deeper than the native stack.
impl Drop for Node {
    fn drop(&mut self) {
        match self {
            Self::Known { parts, .. } if !parts.is_empty() => deep(|| drop(std::mem::take(parts))),
            Self::Variable { decided, .. } => deep(|| drop(decided.take())),
            _ => {}
        }
    }
}

impl Term for Type {
    type Bindings = ();

    const HAS_EXACT_ROWS: bool = true;

    fn new(form: Form, parts: impl IntoIterator<Item = Type>) -> Self {
        let parts: Box<[Type]> = parts.into_iter().collect();
        Self(Rc::new(Node::Known { form, is_generic: parts.iter().any(Type::is_generic), parts }))
    }

    fn fresh((): &mut ()) -> Self {
        Self::new_variable()
    }

    #[inline]
    fn form(&self) -> Option<Form> {
        if let Node::Known { form, .. } = *self.0 { Some(form) } else { None }
    }

    #[inline]
    fn parts(&self) -> &[Type] {
        if let Node::Known { parts, .. } = &*self.0 { parts } else { &[] }
    }

    fn rank(&self) -> Option<u32> {
        if let Node::Variable { rank, .. } = &*self.0 { Some(rank.get()) } else { None }
    }

    fn is(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.0, &other.0)
    }

    fn head(&self, (): &()) -> Self {
        self.resolved()
    }

    fn bind(&self, to: Option<Self>, (): &mut ()) {
        let Node::Variable { decided, rank } = &*self.0 else { return };
        if let Some(Node::Variable { rank: other, .. }) = to.as_ref().map(|to| &*to.0) {
            other.set(other.get().max(rank.get().saturating_add(1)));
        }
        decided.replace(to);
    }
}

impl Type {
    /// The end of a closed row.
    pub fn closed() -> Self {
        Self::new(Form::Closed, [])
    }

    pub fn new_variable() -> Self {
        Self(Rc::new(Node::Variable { decided: RefCell::new(None), rank: Cell::new(0) }))
    }

    pub fn new_abstract() -> Self {
        Self(Rc::new(Node::Abstract))
    }

    /// Several parameters as the one value that a host passes for them.
    pub fn packed(parameters: &[Type]) -> Self {
        if let [only] = parameters { only.clone() } else { Self::new(Form::Tuple, parameters.iter().cloned()) }
    }

    /// The variables for which `is_parameter` does not hold become the empty row.
    fn import(exported: &export::Type, is_parameter: &impl Fn(usize) -> bool) -> Self {
        match exported.form {
            Form::Variable(index) if is_parameter(index) => Self(Rc::new(Node::Parameter(index))),
            Form::Variable(_) => Self::closed(),
            form => Self::new(form, exported.parts.iter().map(|part| Self::import(part, is_parameter))),
        }
    }

    #[inline]
    fn is_generic(&self) -> bool {
        matches!(*self.0, Node::Parameter(_) | Node::Known { is_generic: true, .. })
    }

    pub fn is_variable(&self) -> bool {
        self.rank().is_some()
    }

    /// What it stands for, if it is a variable that has been decided.
    pub fn resolved(&self) -> Self {
        let mut type_ = self.clone();
        while let Some(next) = type_.decision() {
            type_ = next;
        }
        type_
    }

    fn decision(&self) -> Option<Self> {
        if let Node::Variable { decided, .. } = &*self.0 { decided.borrow().clone() } else { None }
    }

    /// With each parameter replaced by the argument of its number.
    #[inline]
    pub fn at(&self, arguments: &[Type]) -> Self {
        if self.is_generic() { self.substituted(arguments) } else { self.clone() }
    }

    fn substituted(&self, arguments: &[Type]) -> Self {
        match &*self.0 {
            Node::Known { form, parts, .. } => Self::new(*form, parts.iter().map(|part| part.at(arguments))),
            Node::Parameter(index) if *index < arguments.len() => arguments[*index].clone(),
            _ => Self::new_abstract(),
        }
    }

    /// A function with a closed row can be used where more effects are allowed, as in the checker.
    pub fn opened(&self) -> Self {
        let type_ = self.resolved();
        let (Some(Form::Function), [parameters @ .., row, result]) = (type_.form(), type_.parts()) else {
            return type_;
        };
        match row.split_row(&()) {
            (labels, tail) if tail.form() == Some(Form::Closed) => {
                let outcome = [Self::row(labels, Self::new_variable()), result.clone()];
                Self::new(Form::Function, parameters.iter().cloned().chain(outcome))
            }
            _ => type_,
        }
    }
}

/// The type of a handle. Only what the checker has generalised is polymorphic.
#[derive(Clone)]
pub(crate) struct Scheme {
    quantified: usize,
    body: Type,
}

impl From<Type> for Scheme {
    fn from(body: Type) -> Self {
        Self { quantified: 0, body }
    }
}

impl Scheme {
    /// Two kinds of variable are closed. One that was not generalised may be shared with other values, and
    /// closing them all treats them all alike. The tail of a function's row that is found nowhere else is opened
    /// again at each use, and without it most functions need no new instance for each call.
    pub fn of_top_level(Signature { quantified, body, .. }: &Signature) -> Self {
        let row = body.parts.iter().nth_back(1).filter(|_| body.form == Form::Function);
        let tail = row.map(|row| row.parts.last().unwrap_or(row).form).filter(|tail| occurrences(*tail, body) == 1);
        let is_parameter = |index| index < *quantified && tail != Some(Form::Variable(index));
        Self { quantified: *quantified, body: Type::import(body, &is_parameter) }
    }

    pub fn is_polymorphic(&self) -> bool {
        self.body.is_generic()
    }

    pub fn instance(&self) -> Type {
        let count = if self.is_polymorphic() { self.quantified } else { 0 };
        self.body.at(&(0..count).map(|_| Type::new_variable()).collect::<Vec<_>>())
    }
}

fn occurrences(form: Form, within: &export::Type) -> usize {
    usize::from(within.form == form) + within.parts.iter().map(|part| occurrences(form, part)).sum::<usize>()
}

#[cfg(test)]
mod tests {
    use hefty_bytecode::EffectId;
    use hefty_frontend::export::Unifier;

    use super::*;

    fn unify(left: &Type, right: &Type) -> bool {
        Unifier::default().unify(left, right)
    }

    fn row(effects: &[u32], tail: &Type) -> Type {
        Type::row(effects.iter().map(|id| Type::new(Form::Label(EffectId(*id)), [])).collect(), tail.clone())
    }

    #[test]
    fn a_variable_that_is_kept_gains_no_chain() {
        let kept = Type::new_variable();
        for _ in 0..1000 {
            assert!(unify(&kept, &Type::new_variable()) && unify(&Type::new_variable(), &kept));
        }
        assert_eq!(std::iter::successors(kept.decision(), Type::decision).count(), 1);
    }

    #[test]
    fn rows_are_equal_up_to_the_order_of_effects() {
        let (closed, open) = (Type::closed(), Type::new_variable());
        assert!(unify(&row(&[0, 1], &closed), &row(&[1, 0], &closed)));
        assert!(!unify(&row(&[0, 0], &closed), &row(&[0], &closed)));
        assert!(!unify(&row(&[0], &open), &row(&[1], &open)));
        assert!(!unify(&row(&[0], &open), &open));
        assert!(!unify(&row(&[0], &open), &row(&[1], &closed)));
        assert!(unify(&row(&[0], &open), &row(&[1], &Type::new_variable())));
        assert_eq!(open.split_row(&()).0.len(), 1);
    }
}
