//! The types of what a host holds and passes.
//!
//! The checker's types live in its arena, which never shrinks. A host may make a type with every call, for as long
//! as it runs, so these are counted references that go with the last handle that has them.

mod print;
mod schema;
mod unify;

use std::cell::RefCell;
use std::rc::Rc;

use hefty_bytecode::EffectId;
use hefty_frontend::export::{self, Form, Signature};
use hefty_frontend::limits::deep;

pub(crate) use self::schema::{Operation, Role, Schema};
pub(crate) use self::unify::Unifier;

/// A type or a row.
#[derive(Clone)]
pub(crate) struct Type(Rc<Node>);

enum Node {
    /// `is_generic` says that there is a `Parameter` somewhere within.
    Known { form: Form, parts: Box<[Type]>, is_generic: bool },
    /// A variable of the enclosing scheme or declaration.
    Parameter(usize),
    /// One type, which is decided at most once for all the handles that share it.
    Variable(RefCell<Option<Type>>),
    /// A type that only the script knows. It equals nothing but itself.
    Abstract,
}

/// Each call can wrap the type of the last one's result, so a type may be deeper than the native stack.
impl Drop for Node {
    fn drop(&mut self) {
        match self {
            Self::Known { parts, .. } if !parts.is_empty() => deep(|| drop(std::mem::take(parts))),
            Self::Variable(decided) => deep(|| drop(decided.take())),
            _ => {}
        }
    }
}

impl Type {
    pub fn new(form: Form, parts: impl IntoIterator<Item = Type>) -> Self {
        let parts: Box<[Type]> = parts.into_iter().collect();
        Self(Rc::new(Node::Known { form, is_generic: parts.iter().any(Type::is_generic), parts }))
    }

    /// The end of a closed row.
    pub fn closed() -> Self {
        Self::new(Form::Closed, [])
    }

    pub fn new_variable() -> Self {
        Self(Rc::new(Node::Variable(RefCell::new(None))))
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

    /// Gives nothing for a variable, even one that has been decided.
    #[inline]
    pub fn form(&self) -> Option<Form> {
        if let Node::Known { form, .. } = *self.0 { Some(form) } else { None }
    }

    #[inline]
    pub fn parts(&self) -> &[Type] {
        if let Node::Known { parts, .. } = &*self.0 { parts } else { &[] }
    }

    pub fn is_variable(&self) -> bool {
        matches!(*self.0, Node::Variable(_))
    }

    /// What it stands for, if it is a variable that has been decided.
    pub fn resolved(&self) -> Self {
        let mut type_ = self.clone();
        while let Some(next) = if let Node::Variable(decided) = &*type_.0 { decided.borrow().clone() } else { None } {
            type_ = next;
        }
        type_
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

    /// The labels of a row, each with its effect, and the rest of the row.
    pub fn labels(&self) -> (Vec<(EffectId, Type)>, Type) {
        let (mut labels, mut rest) = (Vec::new(), self.resolved());
        while let (Some(Form::Row), [own @ .., tail]) = (rest.form(), rest.parts()) {
            for label in own {
                if let Some(Form::Label(effect)) = label.form() {
                    labels.push((effect, label.clone()));
                }
            }
            rest = tail.resolved();
        }
        (labels, rest)
    }

    fn row(labels: Vec<(EffectId, Type)>, tail: Type) -> Self {
        if labels.is_empty() { tail } else { Self::new(Form::Row, labels.into_iter().map(|it| it.1).chain([tail])) }
    }

    /// A function with a closed row can be used where more effects are allowed, as in the checker.
    pub fn opened(&self) -> Self {
        let type_ = self.resolved();
        let (Some(Form::Function), [parameters @ .., row, result]) = (type_.form(), type_.parts()) else {
            return type_;
        };
        match row.labels() {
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
