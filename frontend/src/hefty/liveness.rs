//! Which declarations a program needs.

use std::collections::BTreeSet;

use super::{Declaration, Program, VariableId};

/// A set of declarations, by their indices.
#[derive(Clone, Default)]
pub struct Liveness(BTreeSet<usize>);

impl Liveness {
    /// Adds `roots` and the declarations that they mention, directly or not. Returns those that are new.
    pub fn add(&mut self, program: &Program, roots: impl IntoIterator<Item = usize>) -> Self {
        self.add_among(&program.declarations, roots)
    }

    /// The indices of `roots` and of the declarations that they need, in the order in which they run.
    pub fn needed(declarations: &[Declaration], roots: impl IntoIterator<Item = usize>) -> BTreeSet<usize> {
        Self::default().add_among(declarations, roots).0
    }

    fn add_among(&mut self, declarations: &[Declaration], roots: impl IntoIterator<Item = usize>) -> Self {
        let (mut waiting, mut added) = (Vec::from_iter(roots), Vec::new());
        while let Some(index) = waiting.pop() {
            if self.0.insert(index) {
                added.push(index);
                waiting.extend(&declarations[index].uses.declarations);
            }
        }
        Self(added.into_iter().collect())
    }

    /// The declarations that must run: those for which [`Declaration::is_root`] holds, those of `roots`, and all
    /// that they need.
    pub fn of(program: &Program, roots: &[VariableId]) -> Self {
        Self::of_all_but(program, roots, None)
    }

    pub fn of_all_but(program: &Program, roots: &[VariableId], left_out: Option<usize>) -> Self {
        let own = (0..program.declarations.len())
            .filter(|index| Some(*index) != left_out && program.declarations[*index].is_root());
        Self::default().add(program, own.chain(roots.iter().filter_map(|id| program[*id].declaration)))
    }

    /// Adds just those of `others` that are wanted.
    pub fn include(&mut self, program: &Program, others: &Self, is_wanted: impl Fn(&Declaration) -> bool) {
        self.0.extend(others.0.iter().filter(|index| is_wanted(&program.declarations[**index])));
    }

    pub fn contains(&self, declaration: usize) -> bool {
        self.0.contains(&declaration)
    }

    pub fn remove(&mut self, others: &Self) {
        others.0.iter().for_each(|index| _ = self.0.remove(index));
    }

    /// Yields the declarations in the order in which they run.
    pub fn declarations<'p, 'a>(&'p self, program: &'p Program<'a>) -> impl Iterator<Item = &'p Declaration<'a>> {
        self.0.iter().map(|index| &program.declarations[*index])
    }
}
