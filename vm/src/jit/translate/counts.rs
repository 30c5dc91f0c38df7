//! Keeps the counts of a profile exact. Where the route is known, a count is an addition.

use cranelift_codegen::ir::Value;

use super::{At, Translator};
use crate::interpreter::code::{Cell, Role};
use crate::jit::builder::STACK;
use crate::jit::helpers;
use crate::stack::layout;

impl Translator<'_> {
    /// Has a profile count the cell. `prompt` is the one that a `Perform` has found.
    pub fn count(&mut self, at: At, prompt: Option<Value>) {
        let (step, code) = (at.step(), &self.around.state.code);
        let Some(observer) = &mut self.around.observer else { return };
        // A clause that is in place was reached by the innermost of the `Perform`s, if by any.
        let route = self.routes.last().filter(|route| prompt.is_some() || route.0 == at.base);
        let route = route.and_then(|(_, perform, clause)| Some((*perform, clause.as_ref()?)));
        let cell = |cell: *const Cell| code.find(cell).map(|(unit, index)| &unit.cells[index]).expect("it is loaded");
        let (counter, stamp) = match (step.note.role, route) {
            (Role::Mark(..), _) => observer.counter(cell(step.cell), None),
            (_, Some((perform, clause))) => observer.counter(cell(step.cell), Some((cell(perform), clause))),
            (_, None) => {
                let (cell, prompt) = (self.out.address(step.cell), prompt.unwrap_or_else(|| self.out.number(0)));
                return self.call_rarely(helpers::count as *const (), cell, prompt);
            }
        };
        let address = self.out.address(counter);
        let before = self.out.read(address, 0);
        let after = self.out.plus(before, 1);
        self.out.write(address, 0, after);
        if step.note.role == Role::Perform {
            let stamp = self.out.number(stamp as i64);
            self.out.write_state(STACK + layout::STAMP, stamp);
        }
    }
}
