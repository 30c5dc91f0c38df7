//! The stages in their order, and what they keep between inputs.

use bumpalo::Bump;
use hefty_bytecode::{self as bytecode, Declarations};

use crate::core::{self, Sites};
use crate::elaborate::{self, Extent, Globals, Goal, Instruments, Request};
use crate::hefty::{Liveness, Program, Purpose, TypePassing, VariableId};
use crate::options::{Optimisation, Optimisations};
use crate::project::Loader;
use crate::resolve::{Names, Resolver};
use crate::source::{Diagnostic, Sources};
use crate::types::algebra::Property;
use crate::types::{self, Algebra, Hazard, Main, Types};
use crate::{emit, optimise, syntax};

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
    /// What it does that is unsafe under the effect algebra. These are not among the messages.
    pub hazards: Vec<Hazard>,
    liveness: Liveness,
    performs_io: bool,
}

pub struct Compiler<'a> {
    pub arena: &'a Bump,
    pub loader: &'a dyn Loader,
    pub optimisations: Optimisations,
    pub instruments: Instruments,
    /// Whether an operation goes to the nearest handler of its effect, whatever their types. It is read when the first
    /// thing is checked.
    pub erases_types: bool,
    pub sources: Sources<'a>,
    pub program: Program<'a>,
    /// Errors and warnings, for whoever drives the compiler to take and show.
    pub diagnostics: Vec<Diagnostic>,
    pub sites: Sites<'a>,
    pub(crate) names: Names<'a>,
    pub(crate) types: Types<'a>,
    pub(crate) globals: Globals,
    declared: Declarations,
}

impl<'a> Compiler<'a> {
    pub fn new(arena: &'a Bump, loader: &'a dyn Loader) -> Self {
        let mut program = Program::default();
        Self {
            arena,
            loader,
            optimisations: Optimisations::ALL,
            instruments: Instruments::default(),
            erases_types: true,
            sources: Sources::default(),
            diagnostics: Vec::new(),
            sites: Sites::default(),
            names: Names::new(&mut program),
            program,
            types: Types::new(arena),
            globals: Globals::default(),
            declared: Declarations::default(),
        }
    }

    /// To be called before anything is checked.
    pub fn set_algebra(&mut self, algebra: Algebra) {
        self.types.set_algebra(algebra);
    }

    /// Under an algebra with condition (4) the nearest handler is always for the right types, so they can go all the same.
    pub(crate) fn prepare_type_passing(&mut self) {
        let algebra = self.types.algebra();
        if !self.erases_types && self.program.type_passing.is_none() && !Property::NearestDecidesTypes.holds_in(algebra)
        {
            let Self { arena, loader, sources, program, names, diagnostics, .. } = self;
            let look_up = Resolver::new(arena, *loader, sources, program, names, diagnostics).load_look_up();
            program.type_passing = look_up.map(|look_up| TypePassing::new(algebra, look_up));
        }
    }

    pub(crate) fn verdict(&self) -> Result<(), Rejected> {
        if self.diagnostics.iter().any(Diagnostic::is_error) { Err(Rejected) } else { Ok(()) }
    }

    /// `name` is what messages call the file, and `module` what an import would.
    pub fn parse(&mut self, name: &str, module: &str, bytes: &[u8]) -> Result<Parsed<'a>, Rejected> {
        let parsed = self.parse_leniently(name, module, bytes);
        self.verdict().map(|()| parsed)
    }

    /// The same, but a file with errors gives what was understood of it, in which [`Self::check`] can find more.
    pub fn parse_leniently(&mut self, name: &str, module: &str, bytes: &[u8]) -> Parsed<'a> {
        let Self { arena, sources, names, diagnostics, .. } = self;
        let file = sources.add_bytes(arena, name, bytes).map_err(|diagnostic| diagnostics.push(diagnostic));
        let declarations = file.map(|file| syntax::parse_noting(arena, file, diagnostics, &mut names.damage));
        Parsed { module: arena.alloc_str(module), declarations: declarations.unwrap_or_default() }
    }

    /// Checks the declarations that were resolved since the last call.
    pub(crate) fn check_added(&mut self, main: Option<VariableId>) -> (Option<Main>, bool) {
        let Self { program, names, diagnostics, types, .. } = self;
        let checked = types.check(program, &names.scope_index, main, diagnostics);
        program.check_results.extend(checked.check_results);
        let declarations = &mut program.declarations;
        checked.picks.into_iter().for_each(|(user, picked)| declarations[user].uses.declarations.push(picked));
        checked.passed_on.into_iter().for_each(|(user, it)| declarations[user].uses.passed_on.push(it));
        checked.targets.into_iter().for_each(|(user, it)| declarations[user].uses.targets.push(it));
        checked.assumptions.into_iter().for_each(|(user, it)| declarations[user].uses.assumptions.push(it));
        checked.installed.into_iter().for_each(|(user, it)| declarations[user].uses.installed.push(it));
        checked.widenings.into_iter().for_each(|(user, it)| declarations[user].uses.widenings.push(it));
        program.assumed.extend(checked.assumed);
        names.damage.drop_follow_on_errors(diagnostics);
        diagnostics.sort_by_key(|diagnostic| diagnostic.labels.first().map(|label| label.0.start));
        (checked.main, checked.performs_io)
    }

    pub(crate) fn resolve(&mut self, parsed: Parsed<'a>) {
        let Self { arena, loader, sources, program, names, diagnostics, .. } = self;
        Resolver::new(arena, *loader, sources, program, names, diagnostics)
            .top_level(parsed.module, parsed.declarations);
    }

    /// Holds the rules that concern a whole program against the declarations in `liveness`.
    pub(crate) fn check_rules(&mut self, liveness: &Liveness) -> Result<(), Rejected> {
        types::check_masks(&self.program, liveness, &mut self.diagnostics);
        types::check_assumptions(&self.program, &self.types, [liveness; 3], &mut self.diagnostics);
        self.names.damage.drop_follow_on_errors(&mut self.diagnostics);
        self.verdict()
    }

    pub fn check(&mut self, parsed: Parsed<'a>) -> Result<Checked, Rejected> {
        self.prepare_type_passing();
        self.resolve(parsed);
        let (main, performs_io) = self.check_added(self.names.variable("main"));
        if self.verdict().is_ok() {
            self.types.pass_types(&mut self.program, &mut self.diagnostics);
        }

        let consoles = self.program.console_handlers().filter(|_| performs_io);
        let unmentioned = consoles.chain(self.program.look_up_functions());
        let roots: Vec<VariableId> = main.iter().map(|main| main.variable).chain(unmentioned).collect();
        let liveness = Liveness::of(&self.program, &roots);
        let mut with_tests = liveness.clone();
        with_tests.add(&self.program, self.tests().into_iter().filter_map(|test| self.program[test].declaration));
        self.check_rules(&with_tests)?;
        Ok(Checked { main, hazards: self.types.hazards(&self.program, &with_tests), liveness, performs_io })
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

    /// The type of `variable`, as one would write it.
    pub fn type_of(&mut self, variable: VariableId) -> String {
        self.types.show(&self.program, variable)
    }

    /// The types of all that has been checked, in a form that needs no checker.
    pub fn export_types(&mut self) -> types::export::Signatures {
        self.types.export(&self.program)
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
        let goal = checked.main.as_ref().map_or(Goal::Nothing, |main| match &main.parameters {
            Some(parameters) => Goal::Call(main.variable, parameters.len()),
            None => Goal::Value(main.variable),
        });
        self.unit(&checked.liveness, goal, checked.performs_io, Extent::Whole)
    }

    /// The same for all but `main`, so that `call` can then run each test.
    pub fn core_for_tests(&mut self, checked: &Checked) -> core::Unit<'a> {
        let roots: Vec<VariableId> = self.tests().into_iter().chain(self.program.console_handlers()).collect();
        let main = checked.main.as_ref().and_then(|main| self.program[main.variable].declaration);
        self.unit(&Liveness::of_all_but(&self.program, &roots, main), Goal::Nothing, true, Extent::WholeWithCallers)
    }

    /// A unit that calls a function of an earlier one, without arguments.
    pub fn call(&mut self, variable: VariableId) -> core::Unit<'a> {
        self.unit(&Liveness::default(), Goal::Call(variable, 0), true, Extent::Part)
    }

    pub(crate) fn unit(
        &mut self,
        liveness: &Liveness,
        goal: Goal,
        performs_io: bool,
        extent: Extent,
    ) -> core::Unit<'a> {
        let mut sites = std::mem::take(&mut self.sites);
        let unit = self.unit_in(self.arena, &mut sites, liveness, goal, performs_io, extent);
        self.sites = sites;
        unit
    }

    /// The same, with an arena and sites that need not last as long as the compiler's own.
    pub(crate) fn unit_in<'s>(
        &mut self,
        arena: &'s Bump,
        sites: &mut Sites<'s>,
        liveness: &Liveness,
        goal: Goal,
        performs_io: bool,
        extent: Extent,
    ) -> core::Unit<'s>
    where
        'a: 's,
    {
        let declarations = liveness.declarations(&self.program).collect();
        // An elaboration that is not erased may hold types, and may be passed over for them.
        let resolves_elaborations =
            self.optimisations.has(Optimisation::Elaborations) && self.program.type_passing.is_none();
        let request = Request {
            declarations,
            goal,
            instruments: &self.instruments,
            sources: &self.sources,
            performs_io,
            extent,
            resolves_elaborations,
            places_clauses: self.optimisations.has(Optimisation::Clauses),
        };
        let mut unit = elaborate::elaborate(arena, &self.program, &request, sites, &mut self.globals);
        // A trace shows how many handlers are around each line.
        let enabled = match self.instruments.may_trace() {
            true => self.optimisations.without(Optimisation::Handlers),
            false => self.optimisations,
        };
        optimise::optimise(&mut unit, &self.program, sites, enabled, self.instruments.marks);
        unit
    }

    pub fn emit(&mut self, unit: core::Unit<'a>) -> bytecode::Unit {
        let mut sites = std::mem::take(&mut self.sites);
        let unit = self.emit_with(unit, &mut sites);
        self.sites = sites;
        unit
    }

    pub(crate) fn emit_with<'s>(&mut self, unit: core::Unit<'s>, sites: &mut Sites<'s>) -> bytecode::Unit
    where
        'a: 's,
    {
        emit::emit(unit, &self.program, sites, self.globals.count, &mut self.declared, self.optimisations)
    }

    /// What all the units so far have declared.
    pub fn declared(&self) -> &Declarations {
        &self.declared
    }
}
