//! The prover. A handler and a law go in, and the steps of a proof come out if one is found.
//!
//! Both sides are run to normal forms with the law's parameters unknown, and those are compared. Every
//! rule keeps the meaning of a term, so a proof holds for every instance that ends without a run-time
//! error. Where there is no rule, or no budget left, there is no proof, and the law may hold or not.

mod accumulator;
mod arithmetic;
mod closures;
mod commutation;
mod compare;
mod effects;
mod explain;
mod expressions;
mod induction;
mod machine;
mod matching;
mod premises;
mod rewrite;
mod term;
mod theorem;

use bumpalo::Bump;
use rustc_hash::{FxHashMap, FxHashSet};

use self::closures::{Closure, Environment, Local};
use self::compare::Site;
use self::explain::Log;
use self::induction::Hypothesis;
use self::machine::{Attempt, Frame, GiveUp, Machine, Next, SymbolicState};
use self::premises::Premises;
use self::rewrite::Rule;
use self::term::{Head, Term, Terms};
pub use self::theorem::of_theorem;
use super::context::LawContext;
use super::subjects::Subject;
use super::types::{Form, Type};
use super::typing::LawTyping;
use hefty_frontend::hefty::{EffectId, Expr, ExprKind, LawId, Pattern, TypeId, VariableId};

const STEPS: usize = 200_000;
/// The search generates many handlers, all of them small, so each gets a small budget.
const STEPS_FOR_A_MODEL: usize = 10_000;
const STEPS_FOR_REWRITING: usize = 50_000;
const STEPS_FOR_COMMUTATION: usize = 15_000;
const STEPS_FOR_AN_ACCUMULATOR: usize = 15_000;

/// Stands for whatever comes after the law.
const CONTINUATION: VariableId = VariableId(u32::MAX);

/// What is to be proved: that both sides of `law` are equal under `subject`.
struct Obligation<'a> {
    /// The expression that gives the handler or the elaboration. A theorem has none.
    subject: Option<&'a Expr<'a>>,
    /// The arguments of each call that it takes to get from `subject` to the handler.
    calls: Vec<Vec<Term>>,
    law: LawId,
    /// An unknown function that takes the result of either side, if the law needs one.
    continuation: Option<Term>,
}

struct Prover<'a> {
    machine: Machine<'a>,
    premises: Premises,
    /// The `given` laws, as rules to rewrite by.
    rules: Vec<Rule>,
    /// The budget of each search for a chain of rewritings.
    steps_for_rewriting: usize,
    /// Whether that search may use a side that is only a computation, as in `x() ~ if choose() { x() } else { x() }`.
    may_expand: bool,
    /// Some effects, if any two computations that perform only those commute. They include all that a subject leaves.
    commuting: Option<Vec<EffectId>>,
    /// The row of each unknown function whose row is closed.
    closed_rows: FxHashMap<Term, Vec<Type>>,
    /// The hypothesis of the latest induction on a computation.
    hypothesis: Option<Hypothesis>,
    /// How many inductions on data are open.
    inductions: usize,
    /// The results of polymorphic actions, which the two sides may have at different types.
    loosely_typed: FxHashSet<Term>,
    log: Log,
}

/// Tries to prove that `subject` respects `law`, and returns the steps of the proof.
pub fn of_subject<'a>(
    context: &LawContext<'a>,
    subject: &Subject<'a>,
    law: LawId,
    typing: &LawTyping,
) -> Option<Vec<String>> {
    let arena = Bump::new();
    let mut prover = Prover::new(context, &arena, STEPS, Premises::new(context, subject, law, typing)?);
    matches!(prover.subject(subject, law), Ok(true)).then(|| prover.log.lines(&mut prover.machine))
}

/// Whether a handler that leaves no effect, and has no return clause, is sure to respect `law`. `is_pure` says that
/// the computations under it leave none either.
pub fn of_model<'a>(context: &LawContext<'a>, handler: &Expr<'a>, law: LawId, is_pure: bool) -> bool {
    let arena = Bump::new();
    let mut prover = Prover::new(context, &arena, STEPS_FOR_A_MODEL, Premises::default());
    prover.machine.answer_is_pure = is_pure;
    let proved = prover.rule_of(law).and_then(|rule| {
        let obligation = Obligation { subject: Some(handler), calls: Vec::new(), law, continuation: rule.continuation };
        let [left, right] = prover.sides(&obligation, &rule.parameters)?;
        prover.equal(left, right, &[], Site::Spine)
    });
    matches!(proved, Ok(true))
}

impl<'a> Prover<'a> {
    fn new(context: &'a LawContext<'a>, arena: &'a Bump, steps: usize, premises: Premises) -> Self {
        Self {
            machine: Machine::new(context, Terms::new(arena), steps),
            premises,
            rules: Vec::new(),
            steps_for_rewriting: STEPS_FOR_REWRITING,
            may_expand: true,
            commuting: None,
            closed_rows: FxHashMap::default(),
            hypothesis: None,
            inductions: 0,
            loosely_typed: FxHashSet::default(),
            log: Log::default(),
        }
    }

    fn subject(&mut self, subject: &Subject<'a>, law: LawId) -> Attempt<bool> {
        let (context, premises) = (self.machine.context, self.premises.clone());
        let rule = self.rule_of(law)?;
        let parameters = self.parameters(law, &premises.parameters);

        let mut names = self.parameter_names(subject).into_iter();
        let mut argument = |it: &Type| self.unknown(names.next().flatten().or(Some("parameter")), it);
        let calls = premises.calls.iter().map(|types| types.iter().map(&mut argument).collect()).collect();
        let span = context.program[subject.variable].name.span;
        let obligation = Obligation {
            subject: Some(self.machine.terms.arena.alloc(Expr { kind: ExprKind::Variable(subject.variable), span })),
            calls,
            law,
            // An elaboration treats what follows the law alike on both sides, so that can be left out.
            continuation: rule.continuation.filter(|_| !subject.is_elaboration),
        };

        self.assume(&premises.given)?;
        if let Some(answer) = &premises.answer {
            self.machine.answer_is_pure = premises.left_over.is_empty();
            self.machine.answer_is_unit = answer.is_unit();
        }
        let [left, right] = self.sides(&obligation, &parameters)?;
        // Other operations may come between the making of the subject and the law, so no rule may join them.
        if self.machine.subject_performs {
            self.rules.clear();
        }
        self.log.add("the left side is {}", &[left]);
        self.log.add("the right side is {}", &[right]);
        if !subject.is_elaboration && left != right {
            self.derive_commutation(premises.left_over, STEPS_FOR_COMMUTATION)?;
        }
        Ok(self.goal(left, right, &[], Site::Spine)?
            || self.by_accumulator(&obligation, &parameters, [left, right])?
            || self.by_computation(&obligation, &parameters, [left, right])?)
    }

    fn by_accumulator(&mut self, obligation: &Obligation<'a>, parameters: &[Term], plain: [Term; 2]) -> Attempt<bool> {
        if !self.machine.answer_is_pure || self.premises.answer != Some(Type::named(TypeId::INT)) {
            return Ok(false);
        }
        self.machine.seeks_accumulator = true;
        let holds = self.with_budget(STEPS_FOR_AN_ACCUMULATOR, |this| {
            let sides @ [left, right] = this.sides(obligation, parameters)?;
            this.log.add(
                "lemma: by induction on a computation, the handler adds its parameter to what it gives for 0",
                &[],
            );
            this.log.add("so the left side is {}", &[left]);
            this.log.add("and the right side is {}", &[right]);
            Ok(sides != plain && this.goal(left, right, &[], Site::Spine)?)
        });
        self.machine.seeks_accumulator = false;
        holds
    }

    /// The names of the parameters of all the calls that give the handler, as far as its declaration shows them.
    fn parameter_names(&self, subject: &Subject<'a>) -> Vec<Option<&'a str>> {
        let context = self.machine.context;
        let bindings =
            context.program[subject.variable].declaration.map(|it| context.declarations[it].bindings.bindings());
        let binding = bindings.into_iter().flatten().find(|it| it.pattern.variable() == Some(subject.variable));
        let (mut node, mut patterns) = (binding.map(|it| it.value.kind), Vec::<&Pattern>::new());
        while let Some(ExprKind::Function(function)) = node {
            patterns.extend(function.parameters);
            node = Some(function.body.kind);
        }
        if let Some(ExprKind::Handler(handler)) = node {
            patterns.extend(handler.parameters.unwrap_or_default());
        }
        patterns.iter().map(|pattern| pattern.variable().map(|id| context.program[id].name.text)).collect()
    }

    fn unknown(&mut self, name: Option<&'a str>, type_: &Type) -> Term {
        if type_.is_unit() {
            return self.machine.terms.leaf(Head::Tuple);
        }
        let unknown = self.machine.terms.unknown(name);
        if let Form::Named(id) = type_.form {
            self.machine.terms.sorts.insert(unknown, id);
        }
        let row = type_.function().map(|(_, row, _)| row).filter(|row| row.tail().form == Form::Closed);
        self.closed_rows.extend(row.map(|row| (unknown, row.labels())));
        self.machine.pure.extend(self.machine.context.is_pure(type_).then_some(unknown));
        unknown
    }

    /// An unknown for each parameter of `law`.
    fn parameters(&mut self, law: LawId, types: &[Type]) -> Vec<Term> {
        let context = self.machine.context;
        let names =
            context.program[law].parameters.iter().map(|it| it.variable().map(|id| context.program[id].name.text));
        names.zip(types).map(|(name, it)| self.unknown(name.or(Some("value")), it)).collect()
    }

    /// A function that runs one side of `law`, and then `continuation`.
    fn side(&mut self, law: LawId, side: usize, parameters: &[Term], continuation: Option<Term>) -> Attempt<Term> {
        let (law, machine) = (&self.machine.context.program[law], &mut self.machine);
        let here = machine.binding(&SymbolicState::default(), Environment::default(), law.parameters, parameters);
        let (mut here, mut body) = (here.or(Err(GiveUp))?, &law.sides[side]);
        if let Some(continuation) = continuation {
            let arena = machine.terms.arena;
            let callee = arena.alloc(Expr { kind: ExprKind::Variable(CONTINUATION), ..*body });
            body = arena.alloc(Expr { kind: ExprKind::Call(callee, std::slice::from_ref(body)), ..*body });
            here = machine.extend(here, Local::Value(CONTINUATION, continuation));
        }
        Ok(machine.close(Closure::Function(&[], body, here)))
    }

    /// The normal forms of both sides under the subject.
    fn sides(&mut self, obligation: &Obligation<'a>, parameters: &[Term]) -> Attempt<[Term; 2]> {
        let Some(subject) = obligation.subject else {
            return self.bare_sides(obligation.law, parameters, obligation.continuation);
        };
        let mut normalise = |side| {
            let mut stack =
                vec![Frame::Subject(self.side(obligation.law, side, parameters, obligation.continuation)?)];
            stack.extend(obligation.calls.iter().rev().cloned().map(Frame::Call));
            self.machine.normalise(
                SymbolicState { stack, ..SymbolicState::default() },
                Next::Evaluate(subject, Environment::default()),
            )
        };
        Ok([normalise(0)?, normalise(1)?])
    }
}
