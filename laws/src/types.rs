//! Unification and matching of exported types, to fit a law to a handler and to generate typed terms.
//!
//! This asks less than the checker's unifier, which makes two rows equal. Here two rows fit if the labels
//! that they share have the same arguments, because a law and a handler each name effects that the other
//! does not. The generator decides which effects may be performed, and the checker sees each
//! counterexample before it is reported. A failure binds nothing and a [`Unifier`] is cheap to clone,
//! because the search tries many types and starts each instance afresh.

pub use hefty_frontend::export::{Form, Signature, Signatures, Type};

/// Whether two types have one form, and each pair of their parts passes `test`.
fn parts_agree(left: &Type, right: &Type, mut test: impl FnMut(&Type, &Type) -> bool) -> bool {
    left.form == right.form
        && left.parts.len() == right.parts.len()
        && left.parts.iter().zip(&*right.parts).all(|(left, right)| test(left, right))
}

/// Removes the first of `labels` that has the effect of `label`. Repeated labels are thus paired in order.
pub fn take_partner(labels: &mut Vec<Type>, label: &Type) -> Option<Type> {
    labels.iter().position(|other| other.form == label.form).map(|index| labels.remove(index))
}

/// Whether `other` is `pattern` with a type in place of each variable. `chosen` records those types, so
/// that several calls agree on them. The variables of `other` are treated as constants.
pub fn covers(pattern: &Type, other: &Type, chosen: &mut [Option<Type>]) -> bool {
    match pattern.form {
        Form::Variable(index) => chosen[index].get_or_insert_with(|| other.clone()) == other,
        _ => parts_agree(pattern, other, |pattern, other| covers(pattern, other, chosen)),
    }
}

#[derive(Clone, Default)]
pub struct Unifier {
    /// What each variable stands for, by its number.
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

    /// Follows bound variables until it reaches a type that is not one.
    pub fn head(&self, it: &Type) -> Type {
        let mut it = it;
        while let Form::Variable(index) = it.form
            && let Some(bound) = &self.bindings[index]
        {
            it = bound;
        }
        it.clone()
    }

    /// Replaces every bound variable within `it`.
    pub fn resolve(&self, it: &Type) -> Type {
        let it = self.head(it);
        if it.parts.is_empty() { it } else { Type::new(it.form, it.parts.iter().map(|part| self.resolve(part))) }
    }

    /// Makes the two types fit, and returns whether it could. It binds nothing unless it succeeds.
    pub fn unify(&mut self, left: &Type, right: &Type) -> bool {
        let mut bound = Vec::new();
        self.join(left, right, &mut bound) || {
            bound.into_iter().for_each(|index| self.bindings[index] = None);
            false
        }
    }

    /// Records in `bound` each variable that it binds, so that a failure can be undone.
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
                let labels = self.resolve(&left).labels();
                labels.iter().all(|it| take_partner(&mut others, it).is_none_or(|other| self.join(it, &other, bound)))
            }
            _ => parts_agree(&left, &right, |left, right| self.join(left, right, bound)),
        }
    }
}
