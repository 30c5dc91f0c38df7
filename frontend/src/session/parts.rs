//! Compiles the part of the program that an input adds, and tells which globals later inputs could need.

use bumpalo::Bump;
use hefty_bytecode::{self as bytecode, GlobalId, SiteId};
use rustc_hash::FxHashSet;

use super::Session;
use crate::core::{self, Sites};
use crate::elaborate::{Extent, Goal};
use crate::hefty::Liveness;
use crate::types::session::Reach;

/// Declarations that are checked, and are to run for the first time.
pub struct Part {
    pub(super) declarations: Liveness,
    pub(super) goal: Goal,
    pub(super) performs_io: bool,
    pub(super) is_traced: bool,
}

impl<'a> Session<'a> {
    fn core<'s>(&mut self, part: Part, arena: &'s Bump, sites: &mut Sites<'s>) -> core::Unit<'s>
    where
        'a: 's,
    {
        let kept = self.layers.iter().filter(|layer| layer.reach != Reach::NothingIsKept);
        self.compiler.instruments.kept = kept.map(|layer| (layer.variable, layer.global)).collect();
        self.compiler.instruments.is_traced = part.is_traced;
        self.compiler.unit_in(arena, sites, &part.declarations, part.goal, part.performs_io, Extent::Part)
    }

    pub fn dump_core(&mut self, part: Part) -> String {
        core::dump(&self.core(part, &Bump::new(), &mut Sites::default()), &self.compiler.program)
    }

    /// Also gives the sites that the unit has, which are to be released with its code. Nothing else is
    /// left of the stages after the checker.
    pub fn compile(&mut self, part: Part) -> (bytecode::Unit, Vec<SiteId>) {
        let (own, library) = self.globals_of(&part);
        let (arena, first_global) = (Bump::new(), self.compiler.globals.count);
        let mut sites = Sites::default();
        let core = self.core(part, &arena, &mut sites);
        let mut unit = self.compiler.emit_with(core, &mut sites);
        // The library's code reads globals that no variable has, such as the clauses of an elaboration.
        let nameless = (first_global..self.compiler.globals.count).map(GlobalId).filter(|_| !library.is_empty());
        self.library_globals.extend(nameless.filter(|global| !own.contains(global)));
        self.library_globals.extend(library);

        let functions = unit.functions.iter_mut().flat_map(|it| it.sites.iter_mut().chain([&mut it.site]));
        let used = functions.chain(unit.handlers.iter_mut().map(|it| &mut it.site)).collect();
        let (arena, owners) = (self.compiler.arena, &mut self.owners);
        let adopted = self.compiler.sites.adopt(&sites, used, |name| {
            owners.get(name).copied().unwrap_or_else(|| {
                let copy = &*arena.alloc_str(name);
                owners.insert(copy);
                copy
            })
        });
        (unit, adopted)
    }

    /// Those of the variables that `part` binds: the program's own, and the library's.
    fn globals_of(&mut self, part: &Part) -> (FxHashSet<GlobalId>, Vec<GlobalId>) {
        let (mut own, mut library, globals) = (FxHashSet::default(), Vec::new(), &mut self.compiler.globals);
        for declaration in part.declarations.declarations(&self.compiler.program) {
            let bound = declaration.bindings.variables().map(|id| globals.of(id));
            if declaration.is_library { library.extend(bound) } else { own.extend(bound) }
        }
        if let Goal::Reply(reply) = &part.goal {
            own.insert(globals.of(reply.result));
        }
        (own, library)
    }

    /// The globals of the library. Its code reads no others, and its values hold nothing of the user's.
    pub fn library_globals(&self) -> &[GlobalId] {
        &self.library_globals
    }

    /// The other globals that code which is yet to be compiled could read.
    pub fn named_globals(&mut self) -> Vec<GlobalId> {
        let (program, mut waiting) =
            (&self.compiler.program, [self.compiler.names.reachable(), self.tests.clone()].concat());
        let (mut globals, mut seen) = (Vec::from_iter(self.layers.iter().map(|it| it.global)), FxHashSet::default());
        while let Some(id) = waiting.pop() {
            let Some(index) = program[id].declaration.filter(|it| !program.declarations[*it].is_library) else {
                continue;
            };
            if self.live.contains(index) {
                globals.push(self.compiler.globals.of(id));
            } else if seen.insert(index) {
                // An elaboration is compiled only when something needs it.
                for used in &program.declarations[index].uses.declarations {
                    let result = self.results.binary_search_by_key(used, |it| it.0).map(|at| self.results[at].1);
                    waiting.extend(program.declarations[*used].bindings.variables().chain(result));
                }
            }
        }
        globals
    }
}
