//! Compiles a program as a script: it has no entry, and a host calls its functions.

use std::collections::BTreeSet;

use hefty_bytecode::GlobalId;

use crate::compiler::{Compiler, Parsed, Rejected};
use crate::core;
use crate::elaborate::{Extent, Goal, HostGlobals};
use crate::hefty::{EffectId, Liveness, Purpose, VariableId};
use crate::types::export::{Signatures, Type};

/// A script that has been checked and elaborated.
pub struct Script<'a> {
    /// Running it evaluates the top level, and sets the globals.
    pub unit: core::Unit<'a>,
    /// The values of the program's own files that can be named at its top level.
    pub exports: Vec<(&'a str, VariableId, GlobalId)>,
    pub signatures: Signatures,
    pub host: HostGlobals,
}

impl<'a> Compiler<'a> {
    /// The top level handles only the effects of the modules that are `granted`. The others are effects like any other.
    pub fn script(&mut self, parsed: Parsed<'a>, granted: &[&str]) -> Result<Script<'a>, Rejected> {
        self.resolve(parsed);
        self.program.consoles.retain(|console| granted.contains(&console.module));
        // A script's tests never run, so they are checked as any function is, and may perform `IO`.
        let tests = self.program.declarations.iter_mut().filter(|it| it.purpose == Purpose::Test);
        tests.for_each(|test| test.purpose = Purpose::Input);
        let performs_io = self.check_added(None).1;

        let own =
            |id: VariableId| self.program[id].declaration.is_some_and(|it| !self.program.declarations[it].is_library);
        let named: Vec<_> = self.names.variables().filter(|(_, id)| own(*id)).collect();
        let consoles = self.program.console_handlers();
        let liveness = Liveness::of(&self.program, &Vec::from_iter(named.iter().map(|it| it.1).chain(consoles)));
        self.check_rules(&liveness)?;

        let exports: Vec<_> = named.into_iter().map(|(name, id)| (name, id, self.globals.of(id))).collect();
        let signatures = self.export_types();
        let counts = parameter_counts(&signatures, exports.iter().map(|export| export.1));
        let reaches_host =
            |id: &EffectId| !self.program[*id].name.is_higher_order() && !self.program.is_handled_at_top_level(*id);
        let effects = (0..self.program.effects.len()).map(EffectId::new).filter(reaches_host);
        let operations = effects.flat_map(|id| self.program[id].operations());
        let host = HostGlobals {
            operations: operations.map(|id| (id, self.globals.fresh())).collect(),
            callers: counts.into_iter().map(|count| (count, self.globals.fresh())).collect(),
        };
        let unit = self.unit(&liveness, Goal::Host(host.clone()), performs_io, Extent::WholeWithCallers);
        Ok(Script { unit, exports, signatures, host })
    }
}

/// The numbers of parameters of all the functions that a host could get hold of.
fn parameter_counts(signatures: &Signatures, exports: impl Iterator<Item = VariableId>) -> BTreeSet<usize> {
    let declared = signatures.constructors.iter().chain(&signatures.operations).flatten();
    let within_declared = declared.flat_map(|signature| signature.body.parts.iter());
    let mut waiting: Vec<&Type> = exports.filter_map(|id| Some(&signatures.variables.get(&id)?.body)).collect();
    waiting.extend(within_declared);
    let mut counts = BTreeSet::new();
    while let Some(type_) = waiting.pop() {
        counts.extend(type_.function().map(|(parameters, ..)| parameters.len()));
        waiting.extend(type_.parts.iter());
    }
    counts
}
