//! The stages in their order, and what they keep between inputs.

use bumpalo::Bump;
use hefty_vm::Failure;
use hefty_vm::bytecode::{self, Declarations};

use crate::core::{self, Sites};
use crate::elaborate::{self, Globals, Request};
use crate::hefty::{Liveness, Program};
use crate::options::{Optimisation, Optimisations};
use crate::resolve::{Loader, Names, Resolver};
use crate::source::{Message, Sources};
use crate::types::{self, Main, Types};
use crate::{backtrace, emit, optimise, syntax};

/// A stage reported an error, which is among the compiler's messages.
#[derive(Clone, Copy, Debug)]
pub struct Rejected;

#[derive(Clone, Copy)]
pub struct Parsed<'a> {
    /// The name that an import of its file would use.
    module: &'a str,
    pub declarations: &'a [syntax::Declaration<'a>],
}

/// A program without errors.
pub struct Checked {
    pub main: Option<Main>,
    liveness: Liveness,
    performs_io: bool,
}

pub struct Compiler<'a> {
    arena: &'a Bump,
    loader: &'a dyn Loader,
    pub optimisations: Optimisations,
    pub sources: Sources<'a>,
    pub program: Program<'a>,
    /// Errors and warnings, for whoever drives the compiler to take and show.
    pub messages: Vec<Message>,
    pub sites: Sites<'a>,
    names: Names<'a>,
    types: Types<'a>,
    globals: Globals,
    declared: Declarations,
}

impl<'a> Compiler<'a> {
    pub fn new(arena: &'a Bump, loader: &'a dyn Loader) -> Self {
        let mut program = Program::default();
        Self {
            arena,
            loader,
            optimisations: Optimisations::ALL,
            sources: Sources::default(),
            messages: Vec::new(),
            sites: Sites::default(),
            names: Names::new(&mut program),
            program,
            types: Types::new(arena),
            globals: Globals::default(),
            declared: Declarations::default(),
        }
    }

    fn verdict(&self) -> Result<(), Rejected> {
        if self.messages.iter().any(Message::is_error) { Err(Rejected) } else { Ok(()) }
    }

    /// `name` is what messages call the file, and `module` what an import would.
    pub fn parse(&mut self, name: &str, module: &str, bytes: &[u8]) -> Result<Parsed<'a>, Rejected> {
        let file = self.sources.add_bytes(self.arena, name, bytes).map_err(|message| self.messages.push(message));
        let declarations = syntax::parse(self.arena, file.or(Err(Rejected))?, &mut self.messages);
        self.verdict().map(|()| Parsed { module: self.arena.alloc_str(module), declarations })
    }

    pub fn check(&mut self, parsed: Parsed<'a>) -> Result<Checked, Rejected> {
        let Self { arena, loader, sources, program, names, messages, types, .. } = self;
        Resolver::new(arena, *loader, sources, program, names, messages).top_level(parsed.module, parsed.declarations);
        let checked = types.check(program, &names.visibility, names.variable("main"), messages);
        program.findings.extend(checked.findings);
        checked.picks.into_iter().for_each(|(user, picked)| program.declarations[user].uses.declarations.push(picked));
        checked
            .passed_on
            .into_iter()
            .for_each(|(user, effect, at)| program.declarations[user].uses.passed_on.push((effect, at)));

        let console = program.io.filter(|_| checked.performs_io).map(|(_, console)| console);
        let roots = checked.main.iter().map(|main| main.variable).chain(console);
        let liveness = Liveness::of(program, roots.filter_map(|id| program[id].declaration));
        types::check_masks(program, &liveness, messages);
        messages.sort_by_key(|message| message.labels.first().map(|label| label.0.start));
        self.verdict().map(|()| Checked { main: checked.main, liveness, performs_io: checked.performs_io })
    }

    /// Each of the program's own top-level names, with its type.
    pub fn signatures(&mut self) -> Vec<(String, String)> {
        let own = self.program.declarations.iter().filter(|declaration| !declaration.is_library);
        let variables = own.flat_map(|declaration| declaration.bindings.variables().map(|id| (declaration.module, id)));
        variables
            .map(|(module, id)| (format!("{module}{}", self.program[id].name.text), self.types.show(&self.program, id)))
            .collect()
    }

    /// Elaborates and optimises.
    pub fn core(&mut self, checked: &Checked) -> core::Unit<'a> {
        let request = Request {
            declarations: checked.liveness.declarations(&self.program).collect(),
            main: checked.main.as_ref(),
            performs_io: checked.performs_io,
            is_open: false,
            resolves_elaborations: self.optimisations.has(Optimisation::Elaborations),
        };
        let mut unit = elaborate::elaborate(self.arena, &self.program, &request, &mut self.sites, &mut self.globals);
        optimise::optimise(&mut unit, &mut self.sites, self.optimisations);
        unit
    }

    pub fn emit(&mut self, unit: core::Unit<'a>) -> bytecode::Unit {
        emit::emit(unit, &self.program, &self.sites, self.globals.count, &mut self.declared, self.optimisations)
    }

    /// What all the units so far have declared.
    pub fn declared(&self) -> &Declarations {
        &self.declared
    }

    /// A run-time error, with its place and the calls and handlers around it.
    pub fn explain(&self, failure: &Failure) -> Message {
        backtrace::message(failure, &self.sites, &self.sources)
    }
}
