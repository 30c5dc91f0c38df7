//! Which declarations a program needs.

use std::collections::BTreeSet;

use super::{Declaration, Program, Purpose, VariableId};

#[derive(Clone, Default)]
pub struct Liveness(BTreeSet<usize>);

impl Liveness {
    /// Adds `roots` and the declarations that they mention, directly or not. Gives those that are new.
    pub fn add(&mut self, program: &Program, roots: impl IntoIterator<Item = usize>) -> Self {
        let (mut waiting, mut added) = (Vec::from_iter(roots), Vec::new());
        while let Some(index) = waiting.pop() {
            if self.0.insert(index) {
                added.push(index);
                waiting.extend(&program.declarations[index].uses.declarations);
            }
        }
        Self(added.into_iter().collect())
    }

    /// What `roots` need, and all of the program's own `let`s but an elaboration that nothing mentions.
    pub fn of(program: &Program, roots: &[VariableId]) -> Self {
        Self::of_all_but(program, roots, None)
    }

    pub fn of_all_but(program: &Program, roots: &[VariableId], left_out: Option<usize>) -> Self {
        let is_root = |declaration: &Declaration| {
            let runs = declaration.bindings.bindings().iter().any(|binding| !binding.value.is_value());
            !declaration.is_library
                && declaration.purpose == Purpose::Value
                && (runs || declaration.uses.elaborations.is_empty())
        };
        let own = (0..program.declarations.len())
            .filter(|index| Some(*index) != left_out && is_root(&program.declarations[*index]));
        Self::default().add(program, own.chain(roots.iter().filter_map(|id| program[*id].declaration)))
    }

    /// In the order in which they run.
    pub fn declarations<'p, 'a>(&'p self, program: &'p Program<'a>) -> impl Iterator<Item = &'p Declaration<'a>> {
        self.0.iter().map(|index| &program.declarations[*index])
    }
}
