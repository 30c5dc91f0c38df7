//! The library is written for the default algebra. What another cannot type is an error where it is used.

use super::{Algebra, Checker, errors};
use crate::hefty::VariableId;
use crate::source::Span;

impl Checker<'_, '_> {
    /// Keeps what was reported since `mark` for the uses of the current declaration, if it is the library's.
    pub(super) fn hold_back_errors(&mut self, mark: usize) {
        self.definitions.untyped.remove(&self.declaration);
        if self.program.declarations[self.declaration].is_library
            && self.diagnostics.len() > mark
            && self.store.algebra != Algebra::default()
            && let Some(error) = self.diagnostics.drain(mark..).find(|diagnostic| diagnostic.is_error())
        {
            self.definitions.untyped.insert(self.declaration, error);
        }
    }

    /// Reports if `variable` is from a declaration whose errors were held back.
    pub(super) fn require_typed(&mut self, variable: VariableId, span: Span) -> bool {
        let declaration = self.program[variable].declaration.filter(|own| *own != self.declaration);
        let Some(cause) = declaration.and_then(|index| self.definitions.untyped.get(&index)) else { return true };
        // Another part of the library passes the cause on to its own uses.
        self.diagnostics.push(match self.program.declarations.get(self.declaration).is_some_and(|it| it.is_library) {
            true => cause.clone(),
            false => errors::untyped_in_library(self.store.algebra, self.program[variable].name.text, span, cause),
        });
        false
    }
}
