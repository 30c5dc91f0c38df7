//! Which declarations a program needs.

use super::{Declaration, Program};

pub struct Liveness(Vec<bool>);

impl Liveness {
    /// The declarations that `roots` mention, directly or not, and those themselves.
    pub fn from_roots(program: &Program, roots: impl IntoIterator<Item = usize>) -> Self {
        let mut is_live = vec![false; program.declarations.len()];
        let mut waiting: Vec<usize> = roots.into_iter().collect();
        while let Some(index) = waiting.pop() {
            if !std::mem::replace(&mut is_live[index], true) {
                waiting.extend(&program.declarations[index].uses.declarations);
            }
        }
        Self(is_live)
    }

    /// All of the program's own declarations, but for an elaboration that nothing mentions.
    pub fn of(program: &Program, more_roots: impl IntoIterator<Item = usize>) -> Self {
        let is_root = |declaration: &Declaration| {
            let runs = declaration.bindings.bindings().iter().any(|binding| !binding.value.is_value());
            !declaration.is_library && (runs || declaration.uses.elaborations.is_empty())
        };
        let own = program.declarations.iter().enumerate().filter(|(_, it)| is_root(it)).map(|(index, _)| index);
        Self::from_roots(program, own.chain(more_roots))
    }

    pub fn declarations<'p, 'a>(&'p self, program: &'p Program<'a>) -> impl Iterator<Item = &'p Declaration<'a>> {
        program.declarations.iter().zip(&self.0).filter(|(_, is_live)| **is_live).map(|(declaration, _)| declaration)
    }
}
