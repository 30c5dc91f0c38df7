//! Sets: a repeat says nothing, and a collection may hold any number of variables.

use rustc_hash::FxHashSet;

use super::words::{agree_for_each_effect, sorted, without_runs};
use super::{Atom, Collection, EffectAlgebra};

pub struct Sets;

impl EffectAlgebra for Sets {
    fn name(&self) -> &'static str {
        "sets"
    }

    fn join(&self, left: &[Atom], right: &[Atom]) -> Option<Collection> {
        Some([left, right].concat())
    }

    fn equivalent(&self, left: &[Atom], right: &[Atom]) -> bool {
        without_runs(sorted(left)) == without_runs(sorted(right))
    }
}

pub struct ErasableSets;

impl EffectAlgebra for ErasableSets {
    fn name(&self) -> &'static str {
        "erasable-sets"
    }

    fn join(&self, left: &[Atom], right: &[Atom]) -> Option<Collection> {
        Some([left, right].concat())
    }

    fn equivalent(&self, left: &[Atom], right: &[Atom]) -> bool {
        agree_for_each_effect(left, right, |left, right| left == right || are_equal_by_idempotence(&left, &right))
    }
}

/// Whether `xx = x`, for any word `x`, makes the two equal. By the theorem of Green and Rees it does
/// just if, read from either end, they complete the same set of atoms with the same atom, after
/// stretches that are equal in this way themselves.
fn are_equal_by_idempotence(left: &[Atom], right: &[Atom]) -> bool {
    let (mut waiting, mut seen) = (vec![(left, right)], FxHashSet::default());
    while let Some((left, right)) = waiting.pop() {
        if left == right || !seen.insert((left, right)) {
            continue;
        }
        let forwards = last_new(left.iter()).zip(last_new(right.iter()));
        let backwards = last_new(left.iter().rev()).zip(last_new(right.iter().rev()));
        let Some(((a, b), (c, d))) = forwards.zip(backwards) else { return false };
        let (c, d) = (left.len() - c, right.len() - d);
        if left[a] != right[b] || left[c - 1] != right[d - 1] {
            return false;
        }
        waiting.extend([(&left[..a], &right[..b]), (&left[c..], &right[d..])]);
    }
    true
}

/// The position of the last atom that is unlike all before it.
fn last_new<'w>(atoms: impl Iterator<Item = &'w Atom>) -> Option<usize> {
    let mut seen = FxHashSet::default();
    atoms.enumerate().fold(None, |last, (position, atom)| if seen.insert(atom) { Some(position) } else { last })
}
