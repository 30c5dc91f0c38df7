//! Operations on words of atoms, from which the algebras are built.

use super::{Atom, Collection};

/// The join of rows, in which nothing can follow a variable.
pub fn append_to_row(left: &[Atom], right: &[Atom]) -> Option<Collection> {
    (right.is_empty() || !left.last().is_some_and(|atom| atom.is_variable())).then(|| [left, right].concat())
}

pub fn sorted(word: &[Atom]) -> Collection {
    let mut word = word.to_vec();
    word.sort_unstable();
    word
}

/// `word` with one atom in place of each run of equal ones.
pub fn without_runs(mut word: Collection) -> Collection {
    word.dedup();
    word
}

/// `word` without its first occurrence of an atom for each one in `taken`.
pub fn by_count(word: &[Atom], taken: &[Atom]) -> Collection {
    let mut taken = taken.to_vec();
    let mut is_taken = |atom: &Atom| taken.iter().position(|other| other == atom).map(|at| taken.swap_remove(at));
    word.iter().copied().filter(|atom| is_taken(atom).is_none()).collect()
}

/// `word` without any occurrence of the atoms in `taken`.
pub fn by_presence(word: &[Atom], taken: &[Atom]) -> Collection {
    word.iter().copied().filter(|atom| !taken.contains(atom)).collect()
}

/// Compares two words as each effect sees them: its own labels, and the variables, which may come to
/// hold some. So labels of different effects commute, and nothing else does unless `agree` says so.
pub fn agree_for_each_effect(left: &[Atom], right: &[Atom], agree: impl Fn(Collection, Collection) -> bool) -> bool {
    let effect_of = |atom: &Atom| if let Atom::Label { effect, .. } = *atom { Some(effect) } else { None };
    let mut effects: Vec<Option<u32>> = left.iter().chain(right).map(effect_of).collect();
    effects.sort_unstable();
    effects.dedup();
    effects.into_iter().all(|effect| {
        let seen =
            |word: &[Atom]| word.iter().copied().filter(|it| it.is_variable() || effect_of(it) == effect).collect();
        agree(seen(left), seen(right))
    })
}
