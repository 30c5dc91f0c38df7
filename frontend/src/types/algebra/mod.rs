//! Effect algebras: what it means for two collections of effects to be the same.
//!
//! An algebra sees a collection as a word of [`Atom`]s, and knows nothing of types or of programs.
//! The checker and the search for [`Property`]s put their questions through [`EffectAlgebra`] alone.
//! To add an algebra, implement that in a file here and list it in [`Algebra::ALL`].
//!
//! `safety` and `label_order` do know of programs: they find where one needs a condition that its algebra lacks.

pub(super) mod label_order;
mod multisets;
mod properties;
pub(super) mod safety;
mod scoped_rows;
mod sets;
mod simple_rows;
mod solve;
mod words;

use std::fmt;
use std::ops::Deref;
use std::str::FromStr;

pub use properties::{ATOMS, MOST_ATOMS, Property};
pub use solve::{Goal, Relation, Solution};

use crate::source::{closest, listed, printable};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Atom {
    /// Two labels of one effect have the same `arguments` just if they are at the same types.
    Label {
        effect: u32,
        arguments: u32,
    },
    Variable(u32),
}

impl Atom {
    pub fn is_variable(self) -> bool {
        matches!(self, Self::Variable(_))
    }
}

/// The labels and the variables of a row, from the nearest handler outwards.
pub type Collection = Vec<Atom>;

/// A partial monoid of collections, up to an equivalence that joining and substitution preserve.
///
/// Labels of different effects must commute, since the machine looks for each effect's handlers
/// without regard to the others.
pub trait EffectAlgebra: Sync {
    fn name(&self) -> &'static str;

    fn empty(&self) -> Collection {
        Vec::new()
    }

    fn single(&self, atom: Atom) -> Collection {
        vec![atom]
    }

    /// `left` followed by `right`, if the algebra has such a collection.
    fn join(&self, left: &[Atom], right: &[Atom]) -> Option<Collection>;

    fn equivalent(&self, left: &[Atom], right: &[Atom]) -> bool;

    /// Whether something can be joined after `part` to make it `whole`.
    fn includes(&self, whole: &[Atom], part: &[Atom]) -> bool {
        let completes = |rest: &[Atom]| self.join(part, rest).is_some_and(|joined| self.equivalent(&joined, whole));
        completes(&words::by_count(whole, part)) || completes(whole) || completes(&self.empty())
    }

    /// Values for the unknowns that make `goal` hold.
    fn solve(&self, goal: &Goal) -> Option<Solution> {
        solve::search(self, goal)
    }

    /// Whether the only way to solve a goal is to pair each effect's labels in their order. The
    /// checker then does that in place, which is faster than asking for a solution.
    fn is_solved_by_pairing(&self) -> bool {
        false
    }
}

/// The algebra that a program is checked under.
#[derive(Clone, Copy)]
pub struct Algebra(pub &'static dyn EffectAlgebra);

impl Algebra {
    pub const ALL: &[Self] = &[
        Self(&sets::Sets),
        Self(&multisets::Multisets),
        Self(&simple_rows::SimpleRows),
        Self(&scoped_rows::ScopedRows),
        Self(&sets::ErasableSets),
        Self(&multisets::ErasableMultisets),
        Self(&simple_rows::ErasableSimpleRows),
        Self(&scoped_rows::ErasableScopedRows),
    ];

    const LABEL: Atom = Atom::Label { effect: 0, arguments: 0 };

    /// Whether a label that is there twice says no more than one that is there once.
    pub fn merges_repeats(self) -> bool {
        self.equivalent(&[Self::LABEL, Self::LABEL], &[Self::LABEL])
    }

    pub(super) fn swaps_variables(self) -> bool {
        let (label, variable) = (self.single(Self::LABEL), self.single(Atom::Variable(0)));
        let both = self.join(&label, &variable).zip(self.join(&variable, &label));
        both.is_some_and(|(left, right)| self.equivalent(&left, &right))
    }

    pub(super) fn joins_variables(self) -> bool {
        self.join(&self.single(Atom::Variable(0)), &self.single(Atom::Variable(1))).is_some()
    }
}

impl Deref for Algebra {
    type Target = dyn EffectAlgebra;

    fn deref(&self) -> &Self::Target {
        self.0
    }
}

impl Default for Algebra {
    fn default() -> Self {
        Self(&scoped_rows::ErasableScopedRows)
    }
}

impl PartialEq for Algebra {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name()
    }
}

impl Eq for Algebra {}

impl fmt::Display for Algebra {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl fmt::Debug for Algebra {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl FromStr for Algebra {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        Self::ALL.iter().copied().find(|algebra| algebra.name() == name).ok_or_else(|| {
            let names = || Self::ALL.iter().map(|algebra| algebra.name());
            let advice = match closest(name, names()) {
                Some(meant) => format!("did you mean `{meant}`?"),
                None => format!("there are {}", listed(names(), "and")),
            };
            format!("no algebra is called `{}`; {advice}", printable(name))
        })
    }
}
