//! Makes two types equal by deciding their variables. Rows are compared as the default algebra does: labels of
//! different effects may change places, and those of one effect may not.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use hefty_frontend::export::Form;
use hefty_frontend::limits::{MAX_TYPE_SIZE, deep};

use super::{Node, Type};

/// Remembers what it has decided, so that a call which is refused can leave every type as it was.
#[derive(Default)]
pub(crate) struct Unifier {
    decided: RefCell<Vec<Type>>,
    /// How many more parts this comparison may look at. Types that share parts can be exponentially large.
    budget: Cell<usize>,
}

impl Unifier {
    pub fn unify(&self, left: &Type, right: &Type) -> bool {
        self.budget.set(MAX_TYPE_SIZE);
        self.types(left, right)
    }

    /// Whether the last comparison failed only because the types were too large.
    pub fn gave_up(&self) -> bool {
        self.budget.get() == 0
    }

    pub fn undo(&self) {
        for variable in self.decided.take() {
            if let Node::Variable(decided) = &*variable.0 {
                decided.take();
            }
        }
    }

    fn spend(&self) -> bool {
        self.budget.replace(self.budget.get().saturating_sub(1)) > 0
    }

    fn types(&self, left: &Type, right: &Type) -> bool {
        let (left, right) = (left.resolved(), right.resolved());
        match (left.form(), right.form()) {
            _ if Rc::ptr_eq(&left.0, &right.0) => true,
            _ if !self.spend() => false,
            // The expected type is on the right. Deciding its variables first keeps a handle's from forming a chain.
            _ if right.is_variable() => self.decide(&right, &left),
            _ if left.is_variable() => self.decide(&left, &right),
            (Some(Form::Row), Some(Form::Row)) => deep(|| self.rows(&left, &right)),
            (Some(form), Some(other)) if form == other && left.parts().len() == right.parts().len() => {
                deep(|| left.parts().iter().zip(right.parts()).all(|(left, right)| self.types(left, right)))
            }
            _ => false,
        }
    }

    fn rows(&self, left: &Type, right: &Type) -> bool {
        let ((labels, left_tail), (mut only_right, right_tail)) = (left.labels(), right.labels());
        let mut only_left = Vec::new();
        for (effect, label) in labels {
            match only_right.iter().position(|other| other.0 == effect) {
                Some(index) if !self.types(&label, &only_right.remove(index).1) => return false,
                Some(_) => {}
                None => only_left.push((effect, label)),
            }
        }
        if only_left.is_empty() || only_right.is_empty() {
            return self.types(&Type::row(only_left, left_tail), &Type::row(only_right, right_tail));
        }
        let rest = Type::new_variable();
        !Rc::ptr_eq(&left_tail.0, &right_tail.0)
            && self.types(&left_tail, &Type::row(only_right, rest.clone()))
            && self.types(&Type::row(only_left, rest), &right_tail)
    }

    fn decide(&self, variable: &Type, type_: &Type) -> bool {
        let mut waiting = vec![type_.clone()];
        while let Some(part) = waiting.pop().map(|part| part.resolved()) {
            if Rc::ptr_eq(&part.0, &variable.0) || !self.spend() {
                return false;
            }
            waiting.extend_from_slice(part.parts());
        }
        if let Node::Variable(decided) = &*variable.0 {
            decided.replace(Some(type_.clone()));
            self.decided.borrow_mut().push(variable.clone());
        }
        true
    }
}
