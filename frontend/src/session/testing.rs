//! The tests of a session. One is compiled only when it is to run.

use super::{Part, Session};
use crate::compiler::Rejected;
use crate::elaborate::Goal;
use crate::hefty::{Purpose, VariableId};
use crate::syntax;

impl<'a> Session<'a> {
    /// Those that were declared in an input, and not in a module that it imports.
    pub fn tests(&self) -> &[VariableId] {
        &self.tests
    }

    /// The part that runs `test`.
    pub fn call(&mut self, test: VariableId) -> Result<Part, Rejected> {
        self.performs_io = true;
        self.part(self.compiler.program.declarations.len(), Goal::Call(test, 0))
    }

    /// To be called before the file with this name is read again.
    pub fn forget_tests_of(&mut self, file: &str) {
        self.save_tests();
        let compiler = &self.compiler;
        self.tests.retain(|id| compiler.sources.file(compiler.program[*id].name.span).name != file);
    }

    /// Adds the tests that are `written` among the declarations from `first` on. Each replaces any of its name from an
    /// earlier input.
    pub(super) fn note_tests(&mut self, first: usize, written: &[syntax::Declaration<'a>]) {
        let (program, sources) = (&self.compiler.program, &self.compiler.sources);
        let Some(input) = written.first().map(|it| sources.file(it.span).start) else { return };
        let tests = program.declarations[first..].iter().filter(|it| it.purpose == Purpose::Test);
        let is_in_input = |id: &VariableId| sources.file(program[*id].name.span).start == input;
        let added: Vec<_> = tests.flat_map(|it| it.bindings.variables()).filter(is_in_input).collect();
        if added.is_empty() {
            return;
        }
        let is_replaced = |id: &VariableId| {
            !is_in_input(id) && added.iter().any(|other| program[*other].name.text == program[*id].name.text)
        };
        let kept = self.tests.iter().copied().filter(|id| !is_replaced(id));
        let all = kept.chain(added.iter().copied()).collect();
        self.save_tests();
        self.tests = all;
    }

    fn save_tests(&mut self) {
        if let Some(checkpoint) = &mut self.checkpoint {
            checkpoint.tests.get_or_insert_with(|| self.tests.clone());
        }
    }
}
