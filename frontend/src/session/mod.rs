//! A compiler that takes one input at a time, and can take an input back.

mod evaluation;
mod layers;
mod parts;
mod testing;

use hefty_bytecode::GlobalId;
use rustc_hash::FxHashSet;

pub use self::evaluation::Evaluation;
pub use self::layers::Layer;
use self::layers::Within;
pub use self::parts::Part;
use crate::compiler::{Compiler, Rejected};
use crate::elaborate::Goal;
use crate::hefty::*;
use crate::resolve::{Mark, Resolver};
use crate::source::{Span, clipped};
use crate::syntax::{self, Item, Name};
use crate::types::session::Snapshot;
use crate::types::{Hazard, check_assumptions, check_masks};

/// The state before the current input.
struct Checkpoint<'a> {
    names: Mark,
    types: Snapshot<'a>,
    layers: Vec<Layer<'a>>,
    /// The tests as they were, if the input has changed them.
    tests: Option<Vec<VariableId>>,
    /// What the input has made live.
    added: Vec<Liveness>,
    raised: usize,
    library_globals: usize,
}

pub struct Session<'a> {
    pub compiler: Compiler<'a>,
    /// From the outermost in.
    pub layers: Vec<Layer<'a>>,
    /// What the current input does that is unsafe under the effect algebra.
    pub hazards: Vec<Hazard>,
    /// The condition and the effect of each hazard so far, which is not raised again.
    raised: Vec<(u8, EffectId)>,
    /// What the last value was put within.
    within: Within,
    /// The declarations that have run, and of those the few that the rules on masks look at.
    live: Liveness,
    ruled: Liveness,
    /// Whether a `let` that was checked for the next part does.
    performs_io: bool,
    /// In order, each declaration that was evaluated as an input, and the `it` that it gave.
    results: Vec<(usize, VariableId)>,
    library_globals: Vec<GlobalId>,
    tests: Vec<VariableId>,
    /// The names in sites, each kept once.
    owners: FxHashSet<&'a str>,
    checkpoint: Option<Checkpoint<'a>>,
}

impl<'a> Session<'a> {
    pub fn new(mut compiler: Compiler<'a>) -> Self {
        compiler.types.start_session();
        compiler.prepare_type_passing();
        compiler.instruments.marks = true;
        compiler.instruments.trace_switch = Some(compiler.globals.fresh());
        compiler.instruments.watch_globals = Some([(); 2].map(|()| compiler.globals.fresh()));
        Self {
            compiler,
            layers: Vec::new(),
            hazards: Vec::new(),
            raised: Vec::new(),
            within: Within::Nothing,
            live: Liveness::default(),
            ruled: Liveness::default(),
            performs_io: false,
            results: Vec::new(),
            library_globals: Vec::new(),
            tests: Vec::new(),
            owners: FxHashSet::default(),
            checkpoint: None,
        }
    }

    pub fn parse(&mut self, name: &str, bytes: &[u8]) -> Result<Vec<Item<'a>>, Rejected> {
        let Compiler { arena, sources, diagnostics, .. } = &mut self.compiler;
        let file = sources
            .add_bytes(arena, name, bytes)
            .map_err(|diagnostic| diagnostics.push(diagnostic))
            .or(Err(Rejected))?;
        let items = syntax::parse_input(arena, file, !self.layers.is_empty(), diagnostics);
        self.compiler.verdict().map(|()| items)
    }

    pub fn begin(&mut self) {
        let (names, types) = (self.compiler.names.mark(), self.compiler.types.snapshot());
        self.checkpoint = Some(Checkpoint {
            names,
            types,
            layers: self.layers.clone(),
            tests: None,
            added: Vec::new(),
            raised: self.raised.len(),
            library_globals: self.library_globals.len(),
        });
    }

    pub fn commit(&mut self) {
        self.checkpoint.take().into_iter().for_each(|checkpoint| self.compiler.types.commit(checkpoint.types));
    }

    /// What the input declared stays in the tables, but no name leads to it.
    pub fn roll_back(&mut self) {
        let Some(Checkpoint { names, types, layers, tests, added, raised, library_globals }) = self.checkpoint.take()
        else {
            return;
        };
        self.compiler.names.roll_back(names);
        self.compiler.types.roll_back(types);
        self.layers = layers;
        tests.into_iter().for_each(|tests| self.tests = tests);
        self.raised.truncate(raised);
        self.library_globals.truncate(library_globals);
        for added in &added {
            self.live.remove(added);
            self.ruled.remove(added);
        }
    }

    /// Has the program's modules read again when they are next imported.
    pub fn forget_files(&mut self) {
        self.compiler.names.forget_files(0);
    }

    fn resolver(&mut self) -> Resolver<'_, 'a> {
        let Compiler { arena, loader, sources, program, names, diagnostics, .. } = &mut self.compiler;
        Resolver::new(arena, *loader, sources, program, names, diagnostics)
    }

    fn check(&mut self) -> Result<(), Rejected> {
        self.performs_io |= self.compiler.check_added(None).1;
        self.compiler.verdict()
    }

    fn new_variable(&mut self, text: &'a str, span: Span, declaration: usize) -> VariableId {
        let variables = &mut self.compiler.program.variables;
        variables.push(Variable { name: Name { text, span }, declaration: Some(declaration) });
        VariableId::new(variables.len() - 1)
    }

    /// Declares a variable that is in no scope.
    fn hidden(&mut self, value: Expr<'a>, uses: Uses<'a>) -> VariableId {
        let variable = self.new_variable("it", value.span, self.compiler.program.declarations.len());
        let pattern = Pattern { kind: PatternKind::Variable(variable), span: value.span };
        let bindings = Let::Plain(self.compiler.arena.alloc(Binding { pattern, value }));
        self.compiler.program.declarations.push(Declaration {
            bindings,
            purpose: Purpose::Input,
            module: "",
            is_library: false,
            is_public: false,
            uses,
        });
        variable
    }

    fn delayed(&mut self, body: Expr<'a>, uses: Uses<'a>) -> VariableId {
        let function = self.compiler.arena.alloc(Function { parameters: &[], result: None, body });
        self.hidden(Expr { kind: ExprKind::Function(function), span: body.span }, uses)
    }

    /// The first declaration that `expression` adds, and a variable in no scope that has its value.
    fn hidden_value(&mut self, expression: &'a syntax::Expr<'a>) -> Result<(usize, VariableId), Rejected> {
        let (first, value, uses) = self.resolved(expression);
        let value = self.layered(value)?;
        let variable = self.hidden(value, uses);
        self.check_last().map(|()| (first, variable))
    }

    /// Checks the last declaration, whose value has just been put within its layers.
    fn check_last(&mut self) -> Result<(), Rejected> {
        self.check()?;
        if let Some(last) = self.compiler.program.declarations.last().filter(|_| self.within == Within::State) {
            self.compiler.types.keep_monomorphic(&last.bindings.variables().collect::<Vec<_>>());
        }
        Ok(())
    }

    /// The declarations from `first` on that have to run, and what they need.
    fn part(&mut self, first: usize, goal: Goal) -> Result<Part, Rejected> {
        self.check()?;
        let Compiler { program, types, diagnostics, .. } = &mut self.compiler;
        types.pass_types(program, diagnostics);
        let is_root = |index: &usize| {
            program.declarations[*index].is_root()
                || *index + 1 == program.declarations.len() && !matches!(goal, Goal::Nothing)
        };
        let unmentioned = program.console_handlers().chain(program.look_up_functions());
        let unmentioned = unmentioned.filter_map(|variable| program[variable].declaration);
        let held = self.layers.iter().filter_map(|layer| program[layer.variable].declaration);
        let called = if let Goal::Call(function, _) = goal { program[function].declaration } else { None };
        let roots = (first..program.declarations.len()).filter(is_root).chain(unmentioned).chain(held).chain(called);
        let added = self.live.add(program, roots);
        self.ruled.include(program, &added, |it| it.uses.is_ruled());
        self.checkpoint.iter_mut().for_each(|checkpoint| checkpoint.added.push(added.clone()));
        if added.declarations(program).any(|it| it.uses.is_ruled()) {
            check_masks(program, &self.ruled, diagnostics);
        }
        check_assumptions(program, types, [&self.live, &self.ruled, &added], diagnostics);
        // A function from one input may be unsafe only with a handler from another.
        self.hazards = types.hazards(program, &self.live);
        self.hazards.retain(|hazard| !self.raised.contains(&(hazard.condition, hazard.effect)));
        self.raised.extend(self.hazards.iter().map(|hazard| (hazard.condition, hazard.effect)));
        self.compiler.verdict()?;
        let performs_io = std::mem::take(&mut self.performs_io);
        Ok(Part { declarations: added, goal, performs_io, is_traced: false })
    }

    /// Also gives the variables that they bind. A value that has to run comes alone.
    pub fn declare(
        &mut self,
        declarations: &'a [syntax::Declaration<'a>],
    ) -> Result<(Part, Vec<VariableId>), Rejected> {
        let first = self.compiler.program.declarations.len();
        self.within = Within::Nothing;
        self.resolver().top_level("", declarations);
        let all = &mut self.compiler.program.declarations;
        let runs = |last: &mut Declaration| {
            last.module.is_empty() && matches!(last.bindings, Let::Plain(it) if !it.value.is_value())
        };
        if let Some(mut last) = (all.len() > first && !self.layers.is_empty()).then(|| all.pop_if(runs)).flatten() {
            let binding = last.bindings.bindings()[0];
            last.bindings =
                Let::Plain(self.compiler.arena.alloc(Binding { value: self.layered(binding.value)?, ..binding }));
            let program = &mut self.compiler.program;
            last.bindings
                .variables()
                .for_each(|id| program.variables[id.index()].declaration = Some(program.declarations.len()));
            program.declarations.push(last);
            self.check_last()?;
        }
        self.note_tests(first, declarations);
        let own = self.compiler.program.declarations[first..]
            .iter()
            .filter(|it| it.module.is_empty() && it.purpose == Purpose::Value);
        let variables = own.flat_map(|declaration| declaration.bindings.variables()).collect();
        Ok((self.part(first, Goal::Nothing)?, variables))
    }

    fn resolved(&mut self, expression: &'a syntax::Expr<'a>) -> (usize, Expr<'a>, Uses<'a>) {
        let first = self.compiler.program.declarations.len();
        self.within = Within::Nothing;
        let (resolved, uses) = self.resolver().input(expression);
        (first, resolved, uses)
    }

    /// With its row before it, if it performs anything.
    pub fn type_of(&mut self, expression: &'a syntax::Expr<'a>) -> Result<String, Rejected> {
        let (_, body, uses) = self.resolved(expression);
        let variable = if let ExprKind::Variable(id) = body.kind { id } else { self.delayed(body, uses) };
        self.check()?;
        let shown = self.show(variable);
        Ok(if matches!(body.kind, ExprKind::Variable(_)) { shown } else { shown.replacen("fn() ", "", 1) })
    }

    /// `name : Type`
    pub fn signature(&mut self, variable: VariableId) -> String {
        let name = self.compiler.program[variable].name.text;
        format!("{name} : {}", clipped(&self.show(variable), 1000))
    }

    pub fn show(&mut self, variable: VariableId) -> String {
        self.compiler.types.show(&self.compiler.program, variable)
    }

    /// A part that only makes a function of `expression`, for a look at its code.
    pub fn function_for(&mut self, expression: &'a syntax::Expr<'a>) -> Result<Part, Rejected> {
        let (first, body, uses) = self.resolved(expression);
        let function = self.delayed(body, uses);
        self.part(first, Goal::Value(function))
    }
}
