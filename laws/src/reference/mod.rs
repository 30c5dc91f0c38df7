//! The reference evaluator. A checked hefty tree goes in and its value comes out, with no regard for speed.
//!
//! This is an abstract machine over the tree itself. It shares no rule of evaluation with elaboration, the
//! optimiser or the VM, so that each can be tested against it. Nothing in it is deeply recursive, and only the state of a cleanup is mutated:
//! values, environments, continuations and the contents of regions are persistent structures in an arena, and the step
//! budget bounds that arena too.

mod chain;
mod cleanups;
mod compare;
mod effects;
mod expressions;
mod map;
mod primitives;
mod print;
mod regions;
mod sort;
mod types;
mod value;
mod watchers;

use std::collections::BTreeMap;

use bumpalo::Bump;
pub use hefty_bytecode::Fault;
use rustc_hash::FxHashMap;

use self::cleanups::Cleanups;
use self::effects::{Continuation, Stack};
use self::regions::Region;
pub use self::value::{Environment, Value};
use hefty_frontend::hefty::{Expr, ExprKind, OperationId, Program, Term, TypePassing, VariableId};

/// Calls a native function by its name. The evaluator implements those of Elaine's `std`, `compare`, and those of
/// regions and stores itself, and asks this for all others.
pub type Natives<'n> = &'n dyn for<'v> Fn(&'v Bump, &str, &[Value<'v>]) -> Result<Value<'v>, Fault>;

/// Something to run.
#[derive(Clone, Copy)]
pub enum Computation<'a> {
    Return(Value<'a>),
    Evaluate(&'a Expr<'a>, Environment<'a>),
    Apply(Value<'a>, &'a [Value<'a>]),
}

/// How far a computation gets: the root of its tree of effects.
#[derive(Clone, Copy)]
pub enum Outcome<'a> {
    Returned(Value<'a>),
    Unhandled(Request<'a>),
}

/// An operation that nothing handled. [`Evaluator::answer`] goes on from it, any number of times.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub operation: OperationId,
    /// The arguments of a higher-order operation are functions without parameters.
    pub arguments: &'a [Value<'a>],
    /// How many more handlers of its effect it would pass over, because of masks.
    pub masks: usize,
    continuation: Continuation<'a>,
}

/// How often one operation was performed and resumed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    pub performs: u64,
    /// This counts the calls of both `resume` and `resume_with`.
    pub resumes: u64,
}

/// Runs computations against one program. A clone may be given an `arena` with a shorter life, so that all that one
/// trial allocates is freed together.
#[derive(Clone)]
pub struct Evaluator<'a> {
    program: &'a Program<'a>,
    pub arena: &'a Bump,
    pub natives: Natives<'a>,
    /// What is left of the budget. A step allocates at most a few hundred bytes.
    pub steps: u64,
    /// What the program has written to standard output.
    pub output: String,
    /// The counts of each operation, by its index.
    counts: BTreeMap<usize, Counts>,
    globals: FxHashMap<VariableId, Value<'a>>,
    /// How many of the program's declarations have run.
    declared: usize,
    stack: Stack<'a>,
    /// It is outside every continuation, and lasts from one run to the next.
    global_region: Region<'a>,
    /// How many regions, references, arrays and tables have been made.
    numbered: usize,
    cleanups: Cleanups<'a>,
    /// Only [`Self::main`] passes types, since whoever makes a computation of their own has none to give it.
    passing: Option<&'a TypePassing<'a>>,
    /// The label that the next operation seeks, if its effect is chosen by types.
    sought: Option<Term<'a>>,
}

/// What the machine does next.
enum Next<'a> {
    Run(Computation<'a>),
    Stop(Outcome<'a>),
}

impl<'a> Evaluator<'a> {
    pub fn new(program: &'a Program<'a>, arena: &'a Bump, steps: u64) -> Self {
        Self {
            program,
            arena,
            natives: &|_, name, _| Err(Fault::Native(format!("the reference evaluator cannot call `{name}`"))),
            steps,
            output: String::new(),
            counts: BTreeMap::new(),
            globals: FxHashMap::default(),
            declared: 0,
            stack: Stack::default(),
            global_region: Region::default(),
            numbered: 0,
            cleanups: Cleanups::default(),
            passing: None,
            sought: None,
        }
    }

    /// Runs the declarations before `end` that have not run yet. Every environment sees their variables.
    pub fn declare_up_to(&mut self, end: usize) -> Result<(), Fault> {
        for declaration in self.program.declarations.iter().take(end).skip(self.declared) {
            let value = self.at_top_level(self.right_side(declaration.bindings, Environment::default()))?;
            let environment = self.bind_let(declaration.bindings, value, Environment::default())?;
            for (id, value) in environment.values() {
                self.globals.insert(id, self.own_version(declaration).unwrap_or(value));
            }
            self.declared += 1;
        }
        Ok(())
    }

    /// Runs all the declarations, and gives `main`, or its result on `arguments` if it is a function.
    pub fn main(&mut self, main: &hefty_frontend::Main, arguments: &[Value<'a>]) -> Result<Value<'a>, Fault> {
        self.passing = self.program.type_passing.as_ref();
        self.declare_up_to(self.program.declarations.len())?;
        let mut value = self.global(main.variable).ok_or(Fault::WrongType)?;
        if let Value::Generic(_) = value {
            let name = Expr { kind: ExprKind::Variable(main.variable), span: self.program[main.variable].name.span };
            value = self.at_top_level(Computation::Evaluate(self.arena.alloc(name), Environment::default()))?;
        }
        match main.parameters {
            Some(_) => self.at_top_level(Computation::Apply(value, self.arena.alloc_slice_copy(arguments))),
            None => Ok(value),
        }
    }

    pub fn global(&self, variable: VariableId) -> Option<Value<'a>> {
        self.globals.get(&variable).copied()
    }

    pub fn counts(&self, operation: OperationId) -> Counts {
        self.counts.get(&operation.index()).copied().unwrap_or_default()
    }

    /// Runs `computation` under handlers and elaborations, the outermost first.
    pub fn run(&mut self, under: &[Value<'a>], computation: Computation<'a>) -> Result<Outcome<'a>, Fault> {
        self.stack = Stack::default();
        under.iter().try_for_each(|value| self.install(*value))?;
        self.finish(computation)
    }

    /// Runs `computation` in place of the operation of `request`, and then the rest.
    pub fn answer(&mut self, request: &Request<'a>, computation: Computation<'a>) -> Result<Outcome<'a>, Fault> {
        self.stack = Stack::default();
        self.reinstate(request.continuation)?;
        self.finish(computation)
    }

    /// Runs `computation` under the handlers of the top level, and nothing else.
    pub fn at_top_level(&mut self, computation: Computation<'a>) -> Result<Value<'a>, Fault> {
        let consoles = Vec::from_iter(self.program.console_handlers().filter_map(|console| self.global(console)));
        match self.run(&consoles, computation)? {
            Outcome::Returned(value) => Ok(value),
            Outcome::Unhandled(request) => Err(Fault::Unhandled(self.program[request.operation].name.text.into())),
        }
    }

    fn finish(&mut self, mut computation: Computation<'a>) -> Result<Outcome<'a>, Fault> {
        loop {
            self.spend(1)?;
            let next = match computation {
                Computation::Return(value) => self.give(value),
                Computation::Evaluate(node, environment) => self.evaluate(node, environment),
                Computation::Apply(function, arguments) => self.apply(function, arguments),
            };
            match next? {
                Next::Run(next) => computation = next,
                Next::Stop(outcome) => return Ok(outcome),
            }
        }
    }

    fn spend(&mut self, steps: usize) -> Result<(), Fault> {
        self.steps = self.steps.checked_sub(steps as u64).ok_or(Fault::StepLimit)?;
        Ok(())
    }
}
