//! Enough unification to fit a law to a handler, and to generate terms that the checker will accept.
//!
//! Rows are compared only by the arguments of the labels that they share. Whether an effect may be
//! performed is decided where terms are generated, and the checker has the last word on those.

pub use crate::types::export::{Form, Signature, Signatures, Type};

use crate::hefty::{EffectId, TypeId};

impl Type {
    pub fn named(id: TypeId) -> Self {
        Self::new(Form::Named(id), [])
    }

    pub fn unit() -> Self {
        Self::new(Form::Tuple, [])
    }

    pub fn is_unit(&self) -> bool {
        self.form == Form::Tuple && self.parts.is_empty()
    }

    /// The parameters, the row and the result.
    pub fn function(&self) -> Option<(&[Type], &Type, &Type)> {
        let (Form::Function, [parameters @ .., row, result]) = (self.form, &*self.parts) else { return None };
        Some((parameters, row, result))
    }

    /// Of a label.
    pub fn effect(&self) -> Option<EffectId> {
        if let Form::Label(effect) = self.form { Some(effect) } else { None }
    }

    /// Of a row.
    pub fn labels(&self) -> Vec<Type> {
        match (self.form, self.parts.split_last()) {
            (Form::Row, Some((rest, labels))) => [labels, &rest.labels()].concat(),
            _ => Vec::new(),
        }
    }

    /// Of a row.
    pub fn tail(&self) -> &Type {
        self.parts.last().filter(|_| self.form == Form::Row).map_or(self, Type::tail)
    }

    /// Whether `test` holds for it or for any type written within it.
    pub fn any(&self, test: &mut impl FnMut(&Type) -> bool) -> bool {
        test(self) || self.parts.iter().any(|part| part.any(test))
    }

    /// Whether `other` is this type with something for each variable. `chosen` has those that are settled.
    pub fn covers(&self, other: &Type, chosen: &mut [Option<Type>]) -> bool {
        match self.form {
            Form::Variable(index) => chosen[index].get_or_insert_with(|| other.clone()) == other,
            form => {
                form == other.form
                    && self.parts.len() == other.parts.len()
                    && self.parts.iter().zip(&*other.parts).all(|(own, other)| own.covers(other, chosen))
            }
        }
    }

    /// With each variable replaced by the argument of its number.
    pub fn at(&self, arguments: &[Type]) -> Type {
        match self.form {
            Form::Variable(index) => arguments.get(index).unwrap_or(self).clone(),
            _ if self.parts.is_empty() => self.clone(),
            form => Type::new(form, self.parts.iter().map(|part| part.at(arguments))),
        }
    }
}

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
