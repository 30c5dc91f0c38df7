//! Scoped rows: a repeat counts, and only the end of a collection may be a variable.

use super::words::{agree_for_each_effect, append_to_row, sorted};
use super::{Atom, Collection, EffectAlgebra};

pub struct ScopedRows;

impl EffectAlgebra for ScopedRows {
    fn name(&self) -> &'static str {
        "scoped-rows"
    }

    fn join(&self, left: &[Atom], right: &[Atom]) -> Option<Collection> {
        append_to_row(left, right)
    }

    fn equivalent(&self, left: &[Atom], right: &[Atom]) -> bool {
        sorted(left) == sorted(right)
    }
}

pub struct ErasableScopedRows;

impl EffectAlgebra for ErasableScopedRows {
    fn name(&self) -> &'static str {
        "erasable-scoped-rows"
    }

    fn join(&self, left: &[Atom], right: &[Atom]) -> Option<Collection> {
        append_to_row(left, right)
    }

    fn equivalent(&self, left: &[Atom], right: &[Atom]) -> bool {
        agree_for_each_effect(left, right, |left, right| left == right)
    }

    fn is_solved_by_pairing(&self) -> bool {
        true
    }
}
