//! Loads the module that finds handlers by their types. It counts as part of the library, and is in no scope.

use super::Resolver;
use crate::hefty::{ConstructorId, LookUp, OperationId};
use crate::syntax;

impl Resolver<'_, '_> {
    pub fn load_look_up(&mut self) -> Option<LookUp> {
        let file = self.sources.add(&format!("std/{}.hft", LookUp::MODULE), LookUp::SOURCE, true)?;
        let declarations = syntax::parse(self.arena, file, self.diagnostics);
        self.file_module(LookUp::MODULE, declarations, true);

        // The module imports nothing, so the last of each name is its own.
        let program = &*self.program;
        let constructor =
            |name| program.constructors.iter().rposition(|it| it.name.text == name).map(ConstructorId::new);
        let variable = |name| {
            let mut all = program.declarations.iter().rev().flat_map(|it| it.bindings.variables());
            all.find(|id| program[*id].name.text == name)
        };
        Some(LookUp {
            describe: OperationId::new(program.operations.iter().rposition(|it| it.name.text == "describe")?),
            node: constructor("Node")?,
            row: constructor("Row")?,
            unknown: constructor("Unknown")?,
            nil: constructor("Nil")?,
            cons: constructor("Cons")?,
            handler: constructor("Handler")?,
            mask: constructor("Mask")?,
            stand_in: constructor("StandIn")?,
            top: variable("top")?,
            new_region: variable("new_region")?,
            passed: variable("passed")?,
            beyond: variable("beyond")?,
            in_place: variable("in_place")?,
        })
    }
}
