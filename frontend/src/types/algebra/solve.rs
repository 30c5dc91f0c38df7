//! Solves for the unknowns of two collections, in any algebra.
//!
//! Each candidate gives one unknown of a side what only the other side has. The algebra then says
//! whether the goal holds, so a solution is right whatever the algebra, and at worst one is missed.

use super::words::{by_count, by_presence};
use super::{Atom, Collection, EffectAlgebra};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    Equivalent,
    /// The right side includes the left.
    Within,
}

pub struct Goal<'g> {
    pub left: &'g [Atom],
    pub relation: Relation,
    pub right: &'g [Atom],
    /// The variables that may be given values.
    pub unknowns: &'g [Atom],
}

pub struct Solution {
    /// A value may hold new variables, and no unknown that has a value itself.
    pub values: Vec<(Atom, Collection)>,
    /// A solution is not the best if another of the unknowns could as well have taken something.
    pub is_best: bool,
}

type Difference = fn(&[Atom], &[Atom]) -> Collection;

/// The unknown of a side that takes what the side lacks.
#[derive(Clone, Copy, PartialEq)]
enum Taker {
    Nobody,
    Own(Atom),
    /// An unknown that is on both sides.
    Shared(Atom),
}

struct Search<'s, A: ?Sized> {
    algebra: &'s A,
    goal: &'s Goal<'s>,
    /// The unknowns that are only on the left, only on the right, and on both sides.
    lefts: Vec<Atom>,
    rights: Vec<Atom>,
    shared: Vec<Atom>,
    first_new: u32,
}

pub fn search<A: EffectAlgebra + ?Sized>(algebra: &A, goal: &Goal) -> Option<Solution> {
    let placed = |sides: (bool, bool)| -> Vec<Atom> {
        goal.unknowns.iter().copied().filter(|it| (goal.left.contains(it), goal.right.contains(it)) == sides).collect()
    };
    let numbers = goal.left.iter().chain(goal.right);
    let first_new = numbers.map(|atom| if let Atom::Variable(number) = atom { number + 1 } else { 0 }).max();
    let search = Search {
        algebra,
        goal,
        lefts: placed((true, false)),
        rights: placed((false, true)),
        shared: placed((true, true)),
        first_new: first_new.unwrap_or(0),
    };
    search.verified(Vec::new(), true).or_else(|| search.for_all_alike()).or_else(|| search.for_takers())
}

impl<A: EffectAlgebra + ?Sized> Search<'_, A> {
    fn new_variable(&self, number: usize) -> Atom {
        Atom::Variable(self.first_new + number as u32)
    }

    fn substituted(&self, word: &[Atom], values: &[(Atom, Collection)]) -> Option<Collection> {
        word.iter().try_fold(self.algebra.empty(), |before, atom| {
            let value = values.iter().find(|(unknown, _)| unknown == atom);
            let atoms = value.map_or(std::slice::from_ref(atom), |(_, value)| value);
            atoms.iter().try_fold(before, |before, atom| self.algebra.join(&before, &self.algebra.single(*atom)))
        })
    }

    fn verified(&self, values: Vec<(Atom, Collection)>, is_best: bool) -> Option<Solution> {
        let (left, right) = (self.substituted(self.goal.left, &values)?, self.substituted(self.goal.right, &values)?);
        let holds = match self.goal.relation {
            Relation::Equivalent => self.algebra.equivalent(&left, &right),
            Relation::Within => self.algebra.includes(&right, &left),
        };
        holds.then_some(Solution { values, is_best })
    }

    /// Several unknowns within a collection need not compete, if each can have all that it has to spare.
    fn for_all_alike(&self) -> Option<Solution> {
        let numbers = self.goal.left.iter().filter_map(|atom| self.lefts.iter().position(|unknown| unknown == atom));
        if self.goal.relation == Relation::Equivalent || numbers.clone().count() < 2 || self.rights.len() > 1 {
            return None;
        }
        let (left, right) = (by_presence(self.goal.left, &self.lefts), by_presence(self.goal.right, &self.rights));
        let (spare, mut lacking) = (by_count(&right, &left), by_presence(&left, &right));
        let mut values: Vec<_> = self.lefts.iter().map(|unknown| (*unknown, spare.clone())).collect();
        if let [taker] = self.rights[..] {
            values.iter_mut().enumerate().for_each(|(number, (_, value))| value.push(self.new_variable(number)));
            lacking.extend(numbers.chain([values.len()]).map(|number| self.new_variable(number)));
            values.push((taker, lacking));
        }
        self.verified(values, true)
    }

    fn takers(&self, own: &[Atom]) -> Vec<Taker> {
        match own {
            [] => [Taker::Nobody].into_iter().chain(self.shared.iter().rev().copied().map(Taker::Shared)).collect(),
            _ => own.iter().rev().copied().map(Taker::Own).collect(),
        }
    }

    fn for_takers(&self) -> Option<Solution> {
        // What has to grow grows as little as it can, but what is within something may be all of it.
        let (for_left, for_right): (&[Difference], &[Difference]) = match self.goal.relation {
            Relation::Equivalent => (&[by_presence, by_count], &[by_presence, by_count]),
            Relation::Within if self.lefts.is_empty() => (&[nothing], &[by_presence, by_count]),
            Relation::Within => (&[by_count, by_presence, nothing], &[nothing, by_presence, by_count]),
        };
        for left in self.takers(&self.lefts) {
            for right in self.takers(&self.rights) {
                let differences = for_left.iter().flat_map(|first| for_right.iter().map(|second| [*first, *second]));
                let mut candidates = differences.flat_map(|differences| [(differences, true), (differences, false)]);
                let solution =
                    candidates.find_map(|(differences, is_open)| self.give([left, right], differences, is_open));
                if solution.is_some() {
                    return solution;
                }
            }
        }
        None
    }

    /// If `is_open`, the two sides end in the same new variable.
    fn give(&self, takers: [Taker; 2], differences: [Difference; 2], is_open: bool) -> Option<Solution> {
        let is_inclusion = self.goal.relation == Relation::Within;
        let [left, right] = takers.map(|taker| if let Taker::Own(unknown) = taker { Some(unknown) } else { None });
        if is_open && (right.is_none() || left.is_none() && !is_inclusion) {
            return None;
        }
        // The other unknowns of a side go to the taker across from them, or else are empty.
        let mut values = Vec::new();
        let mut known = |word: &[Atom], own: &[Atom], taker: Option<Atom>, is_emptied: bool| {
            let others = own.iter().filter(|unknown| is_emptied && Some(**unknown) != taker);
            values.extend(others.map(|unknown| (*unknown, Vec::new())));
            by_presence(word, if is_emptied { own } else { taker.as_slice() })
        };
        let known_left = known(self.goal.left, &self.lefts, left, right.is_none());
        let known_right = known(self.goal.right, &self.rights, right, left.is_none() && !is_inclusion);
        let lacking = [differences[0](&known_right, &known_left), differences[1](&known_left, &known_right)];

        let mut is_best = !is_inclusion || self.lefts.len() < 2;
        for (side, (lacks, own)) in lacking.iter().zip([&self.lefts, &self.rights]).enumerate() {
            let (unknown, value, rivals) = match takers[side] {
                Taker::Nobody => continue,
                Taker::Shared(_) if side == 1 && takers[0] == takers[1] => continue,
                Taker::Own(unknown) => {
                    (unknown, [lacks, &[self.new_variable(0)][..usize::from(is_open)]].concat(), own)
                }
                Taker::Shared(unknown) => {
                    let lacks = if takers[0] == takers[1] { lacking.concat() } else { lacks.clone() };
                    (unknown, [lacks, vec![self.new_variable(1 + side)]].concat(), &self.shared)
                }
            };
            is_best &= rivals.len() < 2 || lacks.is_empty();
            values.push((unknown, value));
        }
        let has_value = |atom: &Atom| values.iter().any(|(unknown, _)| unknown == atom);
        if values.iter().any(|(_, value)| value.iter().any(has_value)) { None } else { self.verified(values, is_best) }
    }
}

fn nothing(_: &[Atom], _: &[Atom]) -> Collection {
    Vec::new()
}
