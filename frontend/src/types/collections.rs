//! Rows as an algebra sees them: words of atoms, in which a variable may stand anywhere.

use super::algebra::{Atom, Collection};
use super::store::{Budget, Store};
use super::term::{Head, Label, Type};
use crate::limits::deep;

/// How many variables one row may hold. Joining a variable with itself doubles a row at each step.
pub(super) const MOST_JOINED: usize = 1_000;

#[derive(Clone, Copy)]
pub(super) enum Part<'a> {
    Label(Label<'a>),
    /// A variable that has been resolved, a generic, or an error.
    Variable(Type<'a>),
}

impl<'a> Part<'a> {
    pub fn label(&self) -> Option<Label<'a>> {
        if let Self::Label(label) = *self { Some(label) } else { None }
    }

    pub fn variable(&self) -> Option<Type<'a>> {
        if let Self::Variable(variable) = *self { Some(variable) } else { None }
    }
}

/// Gives two parts the same atom just if they are already known to be the same.
pub(super) struct Naming<'a> {
    /// A label for each of the types that an effect was seen at.
    labels: Vec<Label<'a>>,
    /// The labels that are being compared. Naming a label within their arguments must not start that again.
    compared: Vec<usize>,
    budget: Budget,
}

impl<'a> Naming<'a> {
    pub fn new() -> Self {
        Self { labels: Vec::new(), compared: Vec::new(), budget: Budget::new() }
    }

    pub fn word(&mut self, store: &mut Store<'a>, parts: &[Part<'a>]) -> Collection {
        parts.iter().map(|part| self.atom(store, *part)).collect()
    }

    pub fn atom(&mut self, store: &mut Store<'a>, part: Part<'a>) -> Atom {
        let label = match part {
            Part::Label(label) => label,
            Part::Variable(Type::Variable(variable)) => return Atom::Variable(variable.0),
            Part::Variable(Type::Generic(index)) => return Atom::Variable(u32::MAX / 2 + index),
            Part::Variable(_) => return Atom::Variable(u32::MAX / 2 - 1),
        };
        let effect = label.effect.index() as u32;
        if label.arguments.is_empty() {
            return Atom::Label { effect, arguments: 0 };
        }
        let known = (0..self.labels.len()).find(|index| {
            let other = self.labels[*index];
            if other.effect != label.effect || self.compared.contains(index) {
                return false;
            }
            self.compared.push(*index);
            let is_same = self.are_all_same(store, other.arguments, label.arguments);
            self.compared.pop();
            is_same
        });
        let index = known.unwrap_or_else(|| {
            self.labels.push(label);
            self.labels.len() - 1
        });
        Atom::Label { effect, arguments: index as u32 }
    }

    fn are_all_same(&mut self, store: &mut Store<'a>, lefts: &[Type<'a>], rights: &[Type<'a>]) -> bool {
        std::ptr::eq(lefts, rights)
            || lefts.len() == rights.len()
                && deep(|| lefts.iter().zip(rights).all(|(left, right)| self.are_same(store, *left, *right)))
    }

    fn are_same(&mut self, store: &mut Store<'a>, left: Type<'a>, right: Type<'a>) -> bool {
        self.budget.spend(1).is_ok()
            && match (store.resolve(left), store.resolve(right)) {
                (Type::Error, _) | (_, Type::Error) | (Type::Empty, Type::Empty) => true,
                (left, right) if left.is_compound_row() || right.is_compound_row() => {
                    let (left, right) = (store.parts(left), store.parts(right));
                    let (left, right) = (self.word(store, &left), self.word(store, &right));
                    store.algebra.equivalent(&left, &right)
                }
                (Type::Node(a, lefts), Type::Node(b, rights)) => a == b && self.are_all_same(store, lefts, rights),
                (Type::Variable(a), Type::Variable(b)) => a == b,
                (Type::Generic(a), Type::Generic(b)) => a == b,
                _ => false,
            }
    }
}

impl<'a> Store<'a> {
    pub(super) fn parts(&mut self, row: Type<'a>) -> Vec<Part<'a>> {
        let (mut parts, mut waiting, mut joins) = (Vec::new(), vec![row], 0);
        while let Some(next) = waiting.pop() {
            match self.resolve(next) {
                Type::Empty => {}
                Type::Row(row) => {
                    parts.extend(row.labels.iter().copied().map(Part::Label));
                    waiting.push(row.tail);
                }
                Type::Node(Head::Join, _) if joins + 1 == MOST_JOINED => {
                    self.solving.overflow.get_or_insert(self.solving.place);
                    parts.push(Part::Variable(Type::Error));
                    break;
                }
                Type::Node(Head::Join, rows) => {
                    joins += 1;
                    waiting.extend(rows.iter().rev());
                }
                other => parts.push(Part::Variable(other)),
            }
        }
        parts
    }

    pub(super) fn row_of(&self, parts: &[Part<'a>]) -> Type<'a> {
        let runs = parts.chunk_by(|first, second| first.label().is_some() && second.label().is_some());
        runs.rev().fold(Type::Empty, |rest, run| match (run[0], rest) {
            (Part::Variable(variable), Type::Empty) => variable,
            (Part::Variable(variable), _) => self.node(Head::Join, &[variable, rest]),
            (Part::Label(_), _) => self.row(&run.iter().filter_map(Part::label).collect::<Vec<_>>(), rest),
        })
    }

    /// The labels that can be moved to the front of a join, and what is then left of it.
    pub(super) fn split_join(&mut self, join: Type<'a>) -> (Vec<Label<'a>>, Type<'a>) {
        let mut parts = self.parts(join);
        if self.algebra.swaps_variables() {
            parts.sort_by_key(|part| part.label().is_none());
        }
        let labels: Vec<Label> = parts.iter().map_while(Part::label).collect();
        let rest = self.row_of(&parts[labels.len()..]);
        (labels, rest)
    }

    /// `row` without the repeated labels that mean nothing in this algebra.
    pub(super) fn simplified(&mut self, row: Type<'a>) -> Type<'a> {
        if !self.searches() || !self.algebra.merges_repeats() {
            return row;
        }
        let mut parts = self.parts(row);
        let mut word = Naming::new().word(self, &parts);
        for index in (0..word.len()).rev() {
            let shorter = [&word[..index], &word[index + 1..]].concat();
            if shorter.contains(&word[index]) && self.algebra.equivalent(&shorter, &word) {
                word = shorter;
                parts.remove(index);
            }
        }
        self.row_of(&parts)
    }

    /// `row` without one label for each of `taken`, as far as it has them.
    pub(super) fn without(&mut self, row: Type<'a>, taken: Type<'a>) -> Type<'a> {
        let (mut parts, taken, mut naming) = (self.parts(row), self.parts(taken), Naming::new());
        let mut taken = naming.word(self, &taken);
        parts.retain(|part| {
            let atom = naming.atom(self, *part);
            taken.iter().position(|other| *other == atom).map(|index| taken.swap_remove(index)).is_none()
        });
        self.row_of(&parts)
    }

    /// The variables of `row` that solving may still give values.
    pub(super) fn unknowns(&mut self, row: Type<'a>) -> Vec<Type<'a>> {
        self.parts(row).iter().filter_map(Part::variable).filter(|it| self.flexible(*it).is_some()).collect()
    }
}
