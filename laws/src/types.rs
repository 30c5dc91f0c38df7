//! Enough unification to fit a law to a handler, and to generate terms that the checker will accept.
//!
//! Rows are compared only by the arguments of the labels that they share. Whether an effect may be
//! performed is decided where terms are generated, and the checker has the last word on those.

pub use hefty_frontend::export::{Form, Signature, Signatures, Type};

#[derive(Clone, Default)]
pub struct Unifier {
    bindings: Vec<Option<Type>>,
}

impl Unifier {
    pub fn fresh(&mut self) -> Type {
        self.bindings.push(None);
        Type::new(Form::Variable(self.bindings.len() - 1), [])
    }

    pub fn instance(&mut self, signature: &Signature) -> Type {
        let arguments: Vec<Type> = (0..signature.variables).map(|_| self.fresh()).collect();
        signature.body.at(&arguments)
    }

    /// `it`, or what it stands for if it is a variable that is bound.
    pub fn head(&self, it: &Type) -> Type {
        let mut it = it;
        while let Form::Variable(index) = it.form
            && let Some(bound) = &self.bindings[index]
        {
            it = bound;
        }
        it.clone()
    }

    /// With no variable that is bound.
    pub fn resolve(&self, it: &Type) -> Type {
        let it = self.head(it);
        if it.parts.is_empty() { it } else { Type::new(it.form, it.parts.iter().map(|part| self.resolve(part))) }
    }

    /// Binds nothing unless it succeeds.
    pub fn unify(&mut self, left: &Type, right: &Type) -> bool {
        let mut bound = Vec::new();
        self.join(left, right, &mut bound) || {
            bound.into_iter().for_each(|index| self.bindings[index] = None);
            false
        }
    }

    fn join(&mut self, left: &Type, right: &Type, bound: &mut Vec<usize>) -> bool {
        let (left, right) = (self.head(left), self.head(right));
        match (left.form, right.form) {
            (Form::Variable(a), Form::Variable(b)) if a == b => true,
            (Form::Variable(index), _) => {
                let right = self.resolve(&right);
                if right.any(&mut |part| part.form == left.form) {
                    return right.form == Form::Row;
                }
                self.bindings[index] = Some(right);
                bound.push(index);
                true
            }
            (_, Form::Variable(_)) => self.join(&right, &left, bound),
            (Form::Row | Form::Closed, Form::Row | Form::Closed) => {
                let mut others = self.resolve(&right).labels();
                self.resolve(&left).labels().iter().all(|label| {
                    let other = others.iter().position(|other| other.form == label.form);
                    other.is_none_or(|index| self.join(label, &others.remove(index), bound))
                })
            }
            (a, b) => {
                a == b
                    && left.parts.len() == right.parts.len()
                    && left.parts.iter().zip(right.parts.iter()).all(|(a, b)| self.join(a, b, bound))
            }
        }
    }
}
