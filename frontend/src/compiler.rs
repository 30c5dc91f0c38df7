//! The stages in their order, and what they keep between inputs.

use bumpalo::Bump;
use hefty_vm::Failure;
use hefty_vm::bytecode::{self, Declarations};

use crate::core::{self, Sites};
use crate::elaborate::{self, Extent, Globals, Goal, Request};
use crate::hefty::{Liveness, Program, Purpose, VariableId};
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
    pub(crate) arena: &'a Bump,
    loader: &'a dyn Loader,
    pub optimisations: Optimisations,
    pub sources: Sources<'a>,
    pub program: Program<'a>,
    /// Errors and warnings, for whoever drives the compiler to take and show.
    pub messages: Vec<Message>,
    pub sites: Sites<'a>,
    names: Names<'a>,
    pub(crate) types: Types<'a>,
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
        let roots: Vec<VariableId> = checked.main.iter().map(|main| main.variable).chain(console).collect();
        let liveness = Liveness::of(program, &roots);
        types::check_masks(
            &self.program,
            &Liveness::of(&self.program, &[roots, self.tests()].concat()),
            &mut self.messages,
        );
        self.messages.sort_by_key(|message| message.labels.first().map(|label| label.0.start));
        self.verdict().map(|()| Checked { main: checked.main, liveness, performs_io: checked.performs_io })
    }

    /// The tests of the first file, each as a variable with its name and its place.
    pub fn tests(&self) -> Vec<VariableId> {
        let tests = self.program.declarations.iter().filter(|declaration| declaration.purpose == Purpose::Test);
        let variables = tests.flat_map(|declaration| declaration.bindings.variables());
        variables.filter(|id| self.sources.file(self.program[*id].name.span).start == 0).collect()
    }

    pub fn names(&self) -> &Names<'a> {
        &self.names
    }

    /// Each of the program's own top-level names, with its type.
    pub fn signatures(&mut self) -> Vec<(String, String)> {
        let own = self
            .program
            .declarations
            .iter()
            .filter(|declaration| !declaration.is_library && declaration.purpose == Purpose::Value);
        let variables = own.flat_map(|declaration| declaration.bindings.variables().map(|id| (declaration.module, id)));
        variables
            .map(|(module, id)| (format!("{module}{}", self.program[id].name.text), self.types.show(&self.program, id)))
            .collect()
    }

    /// Elaborates and optimises the program. The unit's result is that of `main`.
    pub fn core(&mut self, checked: &Checked) -> core::Unit<'a> {
        let goal = checked
            .main
            .as_ref()
            .map(|main| Goal { variable: main.variable, arguments: main.parameters.as_ref().map(Vec::len) });
        self.unit(&checked.liveness, goal, checked.performs_io, Extent::Whole)
    }

    /// The same for all but `main`, so that `call` can then run each test.
    pub fn core_for_tests(&mut self, checked: &Checked) -> core::Unit<'a> {
        let roots: Vec<VariableId> = self.tests().into_iter().chain(self.program.io.map(|io| io.1)).collect();
        let main = checked.main.as_ref().and_then(|main| self.program[main.variable].declaration);
        self.unit(&Liveness::of_all_but(&self.program, &roots, main), None, true, Extent::WholeWithCallers)
    }

    /// A unit that calls a function of an earlier one, without arguments.
    pub fn call(&mut self, variable: VariableId) -> core::Unit<'a> {
        self.unit(&Liveness::default(), Some(Goal { variable, arguments: Some(0) }), true, Extent::Part)
    }

    fn unit(&mut self, liveness: &Liveness, goal: Option<Goal>, performs_io: bool, extent: Extent) -> core::Unit<'a> {
        let declarations = liveness.declarations(&self.program).collect();
        let resolves_elaborations = self.optimisations.has(Optimisation::Elaborations);
        let request = Request { declarations, goal, performs_io, extent, resolves_elaborations };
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
