//! Unification of types that have left the checker, for the law checker and the engine.
//!
//! The two keep their variables in different places, which is what [`Term`] hides. The law checker tries many
//! bindings of the same types, so its variables are numbers in a table that it can clone. The engine makes types for as
//! long as its host runs, so its variables are cells that go with the last type that has them.

use super::{Form, Signature, Type};
use crate::limits::{MAX_TYPE_SIZE, deep};

/// A type or a row that a [`Unifier`] can take apart.
pub trait Term: Clone {
    /// What the variables stand for, unless they hold that themselves.
    type Bindings: Clone + Default;

    /// Whether two rows must become equal, as in the checker's default algebra: labels of different effects may change
    /// places, and those of one effect may not. Otherwise only the labels that both rows have must agree.
    const HAS_EXACT_ROWS: bool;

    fn new(form: Form, parts: impl IntoIterator<Item = Self>) -> Self;

    fn fresh(bindings: &mut Self::Bindings) -> Self;

    /// Gives nothing for a variable, even one that is bound, or for a type that equals only itself.
    fn form(&self) -> Option<Form>;

    fn parts(&self) -> &[Self];

    /// Only a variable has a rank. Of two variables the lower is bound to the higher.
    fn rank(&self) -> Option<u32>;

    /// Whether the two are one variable, or are otherwise known to be equal without a look at their parts.
    fn is(&self, other: &Self) -> bool;

    /// Follows bound variables until it reaches a type that is not one.
    fn head(&self, bindings: &Self::Bindings) -> Self;

    /// Binds this variable, or frees it again.
    fn bind(&self, to: Option<Self>, bindings: &mut Self::Bindings);

    /// The row of `labels` and then `tail`.
    fn row(labels: Vec<Self>, tail: Self) -> Self {
        if labels.is_empty() { tail } else { Self::new(Form::Row, labels.into_iter().chain([tail])) }
    }

    /// The labels of a row, the nearest first, and what follows them all.
    fn split_row(&self, bindings: &Self::Bindings) -> (Vec<Self>, Self) {
        let (mut labels, mut rest) = (Vec::new(), self.head(bindings));
        while let (Some(Form::Row), [own @ .., tail]) = (rest.form(), rest.parts()) {
            labels.extend_from_slice(own);
            rest = tail.head(bindings);
        }
        (labels, rest)
    }
}

/// Removes the first of `labels` that has the effect of `label`. Repeated labels are thus paired in order.
pub fn take_partner<T: Term>(labels: &mut Vec<T>, label: &T) -> Option<T> {
    labels.iter().position(|other| other.form() == label.form()).map(|index| labels.remove(index))
}

#[derive(Clone)]
pub struct Unifier<T: Term = Type> {
    bindings: T::Bindings,
    /// The variables that it has bound, in order.
    trail: Vec<T>,
    /// How many more parts this comparison may look at. Types that share parts can be exponentially large.
    budget: usize,
}

impl<T: Term> Default for Unifier<T> {
    fn default() -> Self {
        Self { bindings: Default::default(), trail: Vec::new(), budget: 0 }
    }
}

impl<T: Term> Unifier<T> {
    pub fn fresh(&mut self) -> T {
        T::fresh(&mut self.bindings)
    }

    /// Follows bound variables until it reaches a type that is not one.
    pub fn head(&self, it: &T) -> T {
        it.head(&self.bindings)
    }

    /// Makes the two types fit, and returns whether it could. It binds nothing unless it succeeds.
    pub fn unify(&mut self, left: &T, right: &T) -> bool {
        let start = self.trail.len();
        self.budget = MAX_TYPE_SIZE;
        self.types(left, right) || {
            self.undo_from(start);
            false
        }
    }

    /// Whether the last comparison failed only because the types were too large.
    pub fn gave_up(&self) -> bool {
        self.budget == 0
    }

    /// Frees every variable that it has bound.
    pub fn undo(&mut self) {
        self.undo_from(0);
    }

    fn undo_from(&mut self, start: usize) {
        self.trail.drain(start..).for_each(|variable| variable.bind(None, &mut self.bindings));
    }

    fn spend(&mut self) -> bool {
        self.budget = self.budget.saturating_sub(1);
        self.budget > 0
    }

    fn types(&mut self, left: &T, right: &T) -> bool {
        let (left, right) = (self.head(left), self.head(right));
        match (left.form(), right.form()) {
            _ if left.is(&right) => true,
            _ if !self.spend() => false,
            _ if left.rank().is_some_and(|own| right.rank().is_none_or(|other| own <= other)) => self.bind(left, right),
            _ if right.rank().is_some() => self.bind(right, left),
            (Some(Form::Row), Some(Form::Row)) => deep(|| self.rows(&left, &right)),
            (Some(Form::Row), Some(Form::Closed)) | (Some(Form::Closed), Some(Form::Row)) => !T::HAS_EXACT_ROWS,
            (Some(form), Some(other)) if form == other && left.parts().len() == right.parts().len() => {
                deep(|| left.parts().iter().zip(right.parts()).all(|(left, right)| self.types(left, right)))
            }
            _ => false,
        }
    }

    fn rows(&mut self, left: &T, right: &T) -> bool {
        let (labels, left_tail) = left.split_row(&self.bindings);
        let (mut only_right, right_tail) = right.split_row(&self.bindings);
        let mut only_left = Vec::new();
        for label in labels {
            match take_partner(&mut only_right, &label) {
                Some(partner) if !self.types(&label, &partner) => return false,
                Some(_) => {}
                None => only_left.push(label),
            }
        }
        if !T::HAS_EXACT_ROWS {
            return true;
        }
        if only_left.is_empty() || only_right.is_empty() {
            return self.types(&T::row(only_left, left_tail), &T::row(only_right, right_tail));
        }
        let rest = self.fresh();
        !self.head(&left_tail).is(&self.head(&right_tail))
            && self.types(&left_tail, &T::row(only_right, rest.clone()))
            && self.types(&T::row(only_left, rest), &right_tail)
    }

    fn bind(&mut self, variable: T, to: T) -> bool {
        let mut waiting = vec![to.clone()];
        while let Some(part) = waiting.pop().map(|part| self.head(&part)) {
            if part.is(&variable) {
                // A variable has no labels, so it has none on which it could disagree with a row.
                return !T::HAS_EXACT_ROWS && to.form() == Some(Form::Row);
            } else if !self.spend() {
                return false;
            }
            waiting.extend_from_slice(part.parts());
        }
        variable.bind(Some(to), &mut self.bindings);
        self.trail.push(variable);
        true
    }
}

impl Unifier {
    pub fn instance(&mut self, signature: &Signature) -> Type {
        let arguments: Vec<Type> = (0..signature.variables).map(|_| self.fresh()).collect();
        signature.body.at(&arguments)
    }

    /// Replaces every bound variable within `it`.
    pub fn resolve(&self, it: &Type) -> Type {
        let it = self.head(it);
        if it.parts.is_empty() { it } else { Type::new(it.form, it.parts.iter().map(|part| self.resolve(part))) }
    }
}

impl Term for Type {
    /// What each variable stands for, by its number.
    type Bindings = Vec<Option<Type>>;

    /// A law and a handler each name effects that the other does not. The generator of terms decides which effects may
    /// be performed, and the checker sees each counterexample before it is reported.
    const HAS_EXACT_ROWS: bool = false;

    fn new(form: Form, parts: impl IntoIterator<Item = Self>) -> Self {
        Type::new(form, parts)
    }

    fn fresh(bindings: &mut Self::Bindings) -> Self {
        bindings.push(None);
        Type::new(Form::Variable(bindings.len() - 1), [])
    }

    fn form(&self) -> Option<Form> {
        self.rank().is_none().then_some(self.form)
    }

    fn parts(&self) -> &[Self] {
        &self.parts
    }

    fn rank(&self) -> Option<u32> {
        matches!(self.form, Form::Variable(_)).then_some(0)
    }

    fn is(&self, other: &Self) -> bool {
        self.rank().is_some() && self.form == other.form
    }

    fn head(&self, bindings: &Self::Bindings) -> Self {
        let mut it = self;
        while let Form::Variable(index) = it.form
            && let Some(bound) = &bindings[index]
        {
            it = bound;
        }
        it.clone()
    }

    fn bind(&self, to: Option<Self>, bindings: &mut Self::Bindings) {
        if let Form::Variable(index) = self.form {
            bindings[index] = to;
        }
    }
}
