//! Multisets: a repeat counts, and a collection may hold any number of variables.

use super::words::{agree_for_each_effect, sorted};
use super::{Atom, Collection, EffectAlgebra};

pub struct Multisets;

impl EffectAlgebra for Multisets {
    fn name(&self) -> &'static str {
        "multisets"
    }

    fn join(&self, left: &[Atom], right: &[Atom]) -> Option<Collection> {
        Some([left, right].concat())
    }

    fn equivalent(&self, left: &[Atom], right: &[Atom]) -> bool {
        sorted(left) == sorted(right)
    }
}

pub struct ErasableMultisets;

impl EffectAlgebra for ErasableMultisets {
    fn name(&self) -> &'static str {
        "erasable-multisets"
    }

    fn join(&self, left: &[Atom], right: &[Atom]) -> Option<Collection> {
        Some([left, right].concat())
    }

    fn equivalent(&self, left: &[Atom], right: &[Atom]) -> bool {
        agree_for_each_effect(left, right, |left, right| left == right)
    }
}
