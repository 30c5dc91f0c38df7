//! Runs a computation with unknown parts to its normal form.
//!
//! The machine evaluates until it needs to know a value that it does not, or until an action leaves
//! every handler. There the tree branches, or gains a node, and the machine goes on below it.

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::closures::{Closure, Environment, Local};
use super::effects::ActiveHandler;
use super::term::{Cases, Head, Term, Terms};
use crate::context::LawContext;
use hefty_frontend::hefty::{ConstructorId, EffectId, Elaboration, Expr, Statement, VariableId};
use hefty_frontend::limits::deep;

/// The budget ran out, or the program does something that the prover has no rule for.
pub struct GiveUp;

pub type Attempt<T> = Result<T, GiveUp>;

/// Something that waits for the value of the current computation.
#[derive(Clone)]
pub enum Frame<'a> {
    /// The node's first operands have these values.
    Operands(&'a Expr<'a>, Environment, Vec<Term>),
    /// The hole is in the first of a block's remaining statements.
    Statements(&'a [Statement<'a>], &'a Expr<'a>, Environment),
    /// Calls this function with these arguments, and the value after them.
    Pass(Term, Vec<Term>),
    /// Calls the value with these arguments.
    Call(Vec<Term>),
    /// Goes on as the tree under this binder.
    Rest(Term),
    /// The value is the handler or the elaboration being checked, and this function runs under it.
    Subject(Term),
    Handler(ActiveHandler<'a>),
    Elaboration(&'a Elaboration<'a>, Environment),
    Mask(EffectId),
    StandIn(EffectId),
}

/// Where the machine is on one path through a computation. It is cloned at each branch.
#[derive(Clone, Default)]
pub struct SymbolicState<'a> {
    pub stack: Vec<Frame<'a>>,
    /// Pairs each value that this path has branched on with the shape that it has here.
    pub facts: Vec<(Term, Term)>,
    /// The elaboration being checked. It is on no stack, since it gives its meaning to the whole program.
    pub elaboration: Option<(&'a Elaboration<'a>, Environment)>,
}

#[derive(Clone)]
pub enum Next<'a> {
    /// Hands this value to the innermost frame.
    Give(Term),
    Evaluate(&'a Expr<'a>, Environment),
    /// A node whose operands have these values.
    Reduce(&'a Expr<'a>, Environment, Vec<Term>),
    Apply(Term, Vec<Term>),
    /// Runs a normal form again, under the current stack.
    Tree(Term),
}

/// What an action gives back.
#[derive(Clone, Copy, PartialEq)]
pub enum Reply {
    Any,
    Unit,
    Never,
}

/// Why the machine stopped.
pub enum Halt {
    Value(Term),
    /// The step can be taken once the case of this value is known.
    Split(Term, Cases),
    /// This action has left every handler.
    Action(Term, Reply),
    Never,
    /// A probe reached the call of a recursive function.
    Recursion,
    GiveUp,
}

impl From<GiveUp> for Halt {
    fn from(_: GiveUp) -> Self {
        Self::GiveUp
    }
}

/// The outcome of one step of the machine.
pub type Transition<'a> = Result<Next<'a>, Halt>;

pub struct Machine<'a> {
    pub context: &'a LawContext<'a>,
    pub terms: Terms<'a>,
    /// What `terms.work` may reach.
    pub limit: usize,
    /// Whether nothing is left to perform outside the handler being checked.
    pub answer_is_pure: bool,
    /// Whether the answer of the handler being checked has the type `()`.
    pub answer_is_unit: bool,
    /// Whether to try the lemma of `accumulator` on the handler being checked.
    pub seeks_accumulator: bool,
    /// Whether the expression that gives the subject may itself perform something.
    pub subject_performs: bool,
    /// The unknowns in which no function performs anything.
    pub pure: FxHashSet<Term>,
    /// The links of all environments, each with the environment that it extends.
    pub(super) locals: Vec<(Local<'a>, Environment)>,
    pub(super) closures: Vec<Closure<'a>>,
    pub(super) globals: FxHashMap<VariableId, Term>,
    /// The name and the effects of each handler and elaboration that was met, keyed by its address. Its index here
    /// is its number.
    pub(super) clauses: IndexMap<usize, (&'a str, &'a [EffectId])>,
    /// The unknowns for the parameters of a handler, keyed by its number.
    pub(super) parameters: FxHashMap<usize, Vec<Term>>,
    /// Whether the machine is within [`Self::probe`], and so stops at a recursive call.
    pub(super) is_probing: bool,
}

impl SymbolicState<'_> {
    /// Returns a state with the same facts and an empty stack.
    pub fn detached(&self) -> Self {
        Self { stack: Vec::new(), facts: self.facts.clone(), elaboration: self.elaboration }
    }

    /// The shape that this path has found `value` to have, or else `value` itself.
    pub fn known(&self, value: Term) -> Term {
        self.facts.iter().find(|fact| fact.0 == value).map_or(value, |fact| fact.1)
    }
}

impl<'a> Machine<'a> {
    pub fn new(context: &'a LawContext<'a>, terms: Terms<'a>, limit: usize) -> Self {
        Self {
            context,
            terms,
            limit,
            answer_is_pure: false,
            answer_is_unit: false,
            seeks_accumulator: false,
            subject_performs: false,
            pure: FxHashSet::default(),
            locals: Vec::new(),
            closures: Vec::new(),
            globals: FxHashMap::default(),
            clauses: IndexMap::default(),
            parameters: FxHashMap::default(),
            is_probing: false,
        }
    }

    pub fn spend(&mut self, steps: usize) -> Attempt<()> {
        self.terms.work += steps;
        if self.terms.work > self.limit { Err(GiveUp) } else { Ok(()) }
    }

    /// Runs until the machine halts. Returns why it did, and the step that it stopped at.
    pub fn advance(&mut self, state: &mut SymbolicState<'a>, mut next: Next<'a>) -> (Halt, Next<'a>) {
        loop {
            match self.spend(1).map_err(Halt::from).and_then(|()| self.step(state, &next)) {
                Ok(after) => next = after,
                Err(halt) => return (halt, next),
            }
        }
    }

    fn step(&mut self, state: &mut SymbolicState<'a>, next: &Next<'a>) -> Transition<'a> {
        match next {
            Next::Give(value) => self.give(state, *value),
            Next::Evaluate(node, environment) => Ok(self.operands(state, node, *environment, Vec::new())),
            Next::Reduce(node, environment, values) => self.reduce(state, node, *environment, values),
            Next::Apply(function, arguments) => self.apply(state, *function, arguments),
            Next::Tree(tree) => self.replay(state, *tree),
        }
    }

    pub fn normalise(&mut self, mut state: SymbolicState<'a>, next: Next<'a>) -> Attempt<Term> {
        let was_probing = std::mem::take(&mut self.is_probing);
        let tree = deep(|| match self.advance(&mut state, next) {
            (Halt::Value(value), _) => {
                let value = self.reify(&state, value)?;
                Ok(self.terms.make(Head::Return, &[value]))
            }
            (Halt::Split(value, cases), next) => {
                let mut parts = vec![value];
                for shape in self.shapes(value, cases) {
                    self.spend(state.stack.len() + state.facts.len())?;
                    let mut branch = state.clone();
                    branch.facts.push((value, shape));
                    parts.push(self.normalise(branch, next.clone())?);
                }
                Ok(self.terms.make(Head::Case(cases), &parts))
            }
            (Halt::Action(action, reply), _) => {
                self.subject_performs |= matches!(state.stack.first(), Some(Frame::Subject(_)));
                let result = self.terms.unknown(None);
                let value = if reply == Reply::Unit { self.terms.leaf(Head::Tuple) } else { result };
                let rest = match reply {
                    Reply::Never => self.terms.leaf(Head::Never),
                    _ => self.normalise(state, Next::Give(value))?,
                };
                Ok(self.terms.then(action, result, rest))
            }
            (Halt::Never, _) => Ok(self.terms.leaf(Head::Never)),
            (Halt::Recursion | Halt::GiveUp, _) => Err(GiveUp),
        });
        self.is_probing = was_probing;
        tree
    }

    /// What `value` is in each case, in terms of its own fields.
    pub fn shapes(&mut self, value: Term, cases: Cases) -> Vec<Term> {
        let Cases::From(first) = cases else {
            return vec![self.terms.leaf(Head::Bool(true)), self.terms.leaf(Head::Bool(false))];
        };
        let shapes = self.context.program.siblings(first).map(ConstructorId).map(|id| {
            let count = self.context.program[id].fields.len();
            let fields = self.fields(value, Some(id), count);
            self.terms.make(Head::Construct(id), &fields)
        });
        shapes.collect()
    }

    pub fn fields(&mut self, value: Term, constructor: Option<ConstructorId>, count: usize) -> Vec<Term> {
        (0..count).map(|index| self.terms.make(Head::Field(constructor, index), &[value])).collect()
    }

    fn replay(&mut self, state: &mut SymbolicState<'a>, tree: Term) -> Transition<'a> {
        match (self.terms.head(tree), &*self.terms.parts(tree)) {
            (Head::Return, &[value]) => Ok(Next::Give(value)),
            (Head::Case(cases), [value, branches @ ..]) => {
                let known = state.known(*value);
                if known == *value {
                    return Err(Halt::Split(known, cases));
                }
                Ok(Next::Tree(self.terms.make(Head::Case(cases), &[&[known], branches].concat())))
            }
            (Head::Then, &[action, rest]) => {
                state.stack.push(Frame::Rest(rest));
                match (self.terms.head(action), &*self.terms.parts(action)) {
                    (Head::Apply, [function, arguments @ ..]) => Ok(Next::Apply(*function, arguments.to_vec())),
                    (Head::Perform(operation, masks), arguments) => self.perform(state, operation, masks, arguments),
                    _ => self.escape(state, action, Reply::Any),
                }
            }
            (Head::Never, _) => Err(Halt::Never),
            _ => Err(Halt::GiveUp),
        }
    }
}
