//! Simple rows: a repeat says nothing, and only the end of a collection may be a variable.

use super::words::{agree_for_each_effect, append_to_row, sorted, without_runs};
use super::{Atom, Collection, EffectAlgebra};

pub struct SimpleRows;

impl EffectAlgebra for SimpleRows {
    fn name(&self) -> &'static str {
        "simple-rows"
    }

    fn join(&self, left: &[Atom], right: &[Atom]) -> Option<Collection> {
        append_to_row(left, right)
    }

    fn equivalent(&self, left: &[Atom], right: &[Atom]) -> bool {
        without_runs(sorted(left)) == without_runs(sorted(right))
    }
}

pub struct ErasableSimpleRows;

impl EffectAlgebra for ErasableSimpleRows {
    fn name(&self) -> &'static str {
        "erasable-simple-rows"
    }

    fn join(&self, left: &[Atom], right: &[Atom]) -> Option<Collection> {
        append_to_row(left, right)
    }

    fn equivalent(&self, left: &[Atom], right: &[Atom]) -> bool {
        agree_for_each_effect(left, right, |left, right| without_runs(left) == without_runs(right))
    }
}
