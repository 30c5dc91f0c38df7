//! The rules for handlers, elaborations, regions and masks.

use super::Computation::Evaluate;
use super::chain::Chain;
use super::cleanups::Layers;
use super::expressions::Frame;
use super::regions::Region;
use super::{Environment, Evaluator, Fault, Next, Outcome, Request, Value};
use hefty_frontend::hefty::{Binder, EffectId, Elaboration, Handler, OperationId, Term};

/// What an operation can meet on its way out.
#[derive(Clone, Copy)]
pub(super) enum Delimiter<'a> {
    Handler(&'a Handler<'a>, Environment<'a>),
    Elaboration(&'a Elaboration<'a>, Environment<'a>),
    Region(EffectId, Region<'a>),
    Mask(EffectId),
    /// The next handler out stands in for the one after it, so what passes the first passes both.
    StandIn(EffectId),
    /// These two are the same for the operations at one label, if types are not erased.
    MaskAt(&'a Term<'a>),
    StandInAt(&'a Term<'a>),
    /// Marks where a shallow handler was resumed. It only keeps the frames on either side apart.
    Transparent,
    /// The body of an `ensure`, by the number of its scope.
    Scope(usize),
    /// What is abandoned if the code within it is, or ends. A clause has its own continuation here until it uses that.
    Holder(Option<&'a Resumption<'a>>, Layers<'a>),
    /// The first of these layers is a handler that was put back for the cleanups in the others, which run in this scope.
    Unwinding(Layers<'a>, usize),
}

impl Delimiter<'_> {
    /// How many `masks` an operation of `effect` has once it has passed this, unless this takes it.
    pub fn lets_pass(self, effect: EffectId, masks: usize) -> Option<usize> {
        let is_for_effect = match self {
            Delimiter::Handler(handler, _) => handler.effects.contains(&effect),
            Delimiter::Elaboration(elaboration, _) => elaboration.is_for(effect),
            Delimiter::Region(own, _) | Delimiter::Mask(own) | Delimiter::StandIn(own) => own == effect,
            Delimiter::Transparent | Delimiter::Scope(_) | Delimiter::Holder(..) | Delimiter::Unwinding(..) => false,
            Delimiter::MaskAt(_) | Delimiter::StandInAt(_) => false,
        };
        match self {
            _ if !is_for_effect => Some(masks),
            Delimiter::Mask(_) => Some(masks + 1),
            Delimiter::StandIn(_) => Some(if masks > 0 { masks + 1 } else { 0 }),
            _ => masks.checked_sub(1),
        }
    }
}

/// A delimiter, and the frames between it and the next one out.
type Layer<'a> = (Delimiter<'a>, Chain<'a, Frame<'a>>);

/// The evaluation context, from the hole outwards.
#[derive(Clone, Copy, Default)]
pub(super) struct Stack<'a> {
    pub frames: Chain<'a, Frame<'a>>,
    layers: Chain<'a, Layer<'a>>,
}

impl<'a> Stack<'a> {
    pub fn delimiters(self) -> impl Iterator<Item = Delimiter<'a>> {
        self.layers.items().map(|layer| layer.0)
    }
}

/// The inner part of an evaluation context. Its layers are listed from the outermost in, which is the order in
/// which they are put back.
#[derive(Clone, Copy)]
pub(super) struct Continuation<'a> {
    pub frames: Chain<'a, Frame<'a>>,
    pub layers: Chain<'a, Layer<'a>>,
}

impl<'a> Continuation<'a> {
    pub fn delimiters(self) -> impl Iterator<Item = Delimiter<'a>> {
        self.layers.items().map(|layer| layer.0)
    }
}

/// Where an operation's way out has ended.
struct Reached<'a> {
    /// All that it has passed.
    continuation: Continuation<'a>,
    /// The delimiter that takes it, if there is one, and all that is outside that.
    found: Option<(Delimiter<'a>, Stack<'a>)>,
    /// How many more handlers it would pass over.
    masks: usize,
}

/// What a clause's `resume` and `resume_with` stand for.
pub struct Resumption<'a> {
    operation: OperationId,
    pub(super) handler: &'a Handler<'a>,
    pub(super) environment: Environment<'a>,
    pub(super) continuation: Continuation<'a>,
}

impl<'a> Evaluator<'a> {
    pub(super) fn delimit(&mut self, delimiter: Delimiter<'a>) {
        let Stack { frames, layers } = self.stack;
        self.stack = Stack { frames: Chain::default(), layers: layers.with(self.arena, (delimiter, frames)) };
    }

    pub(super) fn heap(&self) -> Result<EffectId, Fault> {
        self.program.heap.map(|heap| heap.effect).ok_or(Fault::WrongType)
    }

    /// If types are not erased, an access passes over the wrong regions by itself.
    pub(super) fn mask_heap(&mut self, masks: usize) -> Result<(), Fault> {
        let masks = if self.passing.is_some() { 0 } else { masks };
        (0..masks).try_for_each(|_| self.heap().map(|effect| self.delimit(Delimiter::Mask(effect))))
    }

    pub(super) fn install(&mut self, value: Value<'a>) -> Result<(), Fault> {
        self.delimit(match value {
            Value::Handler(handler, environment) => Delimiter::Handler(handler, environment),
            Value::Elaboration(elaboration, environment) => Delimiter::Elaboration(elaboration, environment),
            _ => return Err(Fault::WrongType),
        });
        Ok(())
    }

    /// Returns `value` through the innermost delimiter, and runs its return clause if it has one.
    pub(super) fn leave(&mut self, value: Value<'a>) -> Result<Next<'a>, Fault> {
        let Some((delimiter, frames)) = self.stack.layers.pop() else {
            return Ok(Next::Stop(Outcome::Returned(value)));
        };
        self.stack.frames = frames;
        Ok(Next::Run(match delimiter {
            Delimiter::Handler(Handler { on_return: Some(arm), .. }, environment) => {
                Evaluate(&arm.body, environment.binding(self.arena, &[arm.pattern], &[value])?)
            }
            _ => self.leave_cleanly(delimiter, value)?,
        }))
    }

    /// Finds the delimiter that an operation of `effect` goes to.
    fn look_out(&mut self, effect: EffectId) -> Result<Reached<'a>, Fault> {
        let mut continuation = Continuation { frames: self.stack.frames, layers: Chain::default() };
        let (mut layers, mut masks, label) = (self.stack.layers, 0, self.sought.take());
        while let Some((delimiter, frames)) = layers.pop() {
            self.spend(1)?;
            let Some(left) = self.as_seen_by(label, delimiter).lets_pass(effect, masks) else {
                return Ok(Reached { continuation, found: Some((delimiter, Stack { frames, layers })), masks });
            };
            masks = left;
            continuation.layers = continuation.layers.with(self.arena, (delimiter, frames));
        }
        Ok(Reached { continuation, found: None, masks })
    }

    /// Takes away the innermost delimiter that `is_wanted`, and gives it with all that was within it.
    pub(super) fn cut_to(
        &mut self,
        is_wanted: impl Fn(Delimiter<'a>) -> bool,
    ) -> Result<Option<(Delimiter<'a>, Continuation<'a>)>, Fault> {
        let (mut inside, mut layers) =
            (Continuation { frames: self.stack.frames, layers: Chain::default() }, self.stack.layers);
        while let Some((delimiter, frames)) = layers.pop() {
            self.spend(1)?;
            if is_wanted(delimiter) {
                self.stack = Stack { frames, layers };
                return Ok(Some((delimiter, inside)));
            }
            inside.layers = inside.layers.with(self.arena, (delimiter, frames));
        }
        Ok(None)
    }

    pub(super) fn perform(
        &mut self,
        operation: OperationId,
        arguments: &'a [Value<'a>],
        types: &[Term<'a>],
    ) -> Result<Next<'a>, Fault> {
        self.counts.entry(operation.index()).or_default().performs += 1;
        let (arena, Reached { continuation, found, masks }) =
            (self.arena, self.look_out(self.program[operation].effect)?);
        match found {
            // The clause runs outside its handler, and all that is inside becomes its `resume`.
            Some((own @ Delimiter::Handler(handler, environment), outside)) => {
                self.stack = outside;
                let clause = handler.clauses.iter().find(|it| it.operation == operation).ok_or(Fault::WrongType)?;
                let resumption = &*arena.alloc(Resumption { operation, handler, environment, continuation });
                self.hold(clause, own, resumption)?;
                let environment = self
                    .with_types(environment, Binder::Clause(clause.head), types)
                    .binding(arena, clause.parameters, arguments)?
                    .with(arena, clause.resume, Value::Resume(resumption))
                    .with(arena, clause.resume_with, Value::ResumeWith(resumption));
                Ok(Next::Run(Evaluate(&clause.body, environment)))
            }
            // The clause runs at the call, so the stack stays as it is.
            Some((Delimiter::Elaboration(Elaboration { clauses, .. }, environment), _)) => {
                let clause = clauses.iter().find(|it| it.operation == operation).ok_or(Fault::WrongType)?;
                let environment = self.with_types(environment, Binder::Clause(clause.head), types);
                Ok(Next::Run(Evaluate(&clause.body, environment.binding(arena, clause.parameters, arguments)?)))
            }
            Some(_) => Err(Fault::WrongType),
            None => Ok(Next::Stop(Outcome::Unhandled(Request { operation, arguments, masks, continuation }))),
        }
    }

    /// Does what a handler's clause would that runs `clause` on its parameter, and then resumes with the new one.
    pub(super) fn with_region(
        &mut self,
        clause: impl FnOnce(&mut Self, &mut Region<'a>) -> Result<Value<'a>, Fault>,
    ) -> Result<Value<'a>, Fault> {
        let effect = self.heap()?;
        let Reached { continuation, found, .. } = self.look_out(effect)?;
        let Some((Delimiter::Region(_, mut region), outside)) = found else {
            let mut region = self.global_region;
            return clause(self, &mut region).inspect(|_| self.global_region = region);
        };
        let result = clause(self, &mut region)?;
        self.stack = outside;
        self.delimit(Delimiter::Region(effect, region));
        self.reinstate(continuation).map(|()| result)
    }

    pub(super) fn resume(&mut self, resumption: &Resumption<'a>, parameters: &[Value<'a>]) -> Result<(), Fault> {
        let Resumption { operation, handler, environment, continuation } = *resumption;
        self.counts.entry(operation.index()).or_default().resumes += 1;
        if continuation.delimiters().any(|it| matches!(it, Delimiter::Scope(scope) if !self.is_open(scope))) {
            return Err(Fault::CleanedUp);
        }
        if !handler.is_shallow {
            let own = handler.parameters.unwrap_or_default();
            let environment = environment.without(own).binding(self.arena, own, parameters)?;
            self.delimit(Delimiter::Handler(handler, environment));
        } else if !self.stack.frames.is_empty() {
            self.delimit(Delimiter::Transparent);
        }
        self.reinstate(continuation)
    }

    /// Puts `continuation` directly inside the innermost delimiter.
    pub(super) fn reinstate(&mut self, continuation: Continuation<'a>) -> Result<(), Fault> {
        for layer in continuation.layers.items() {
            self.spend(1)?;
            self.stack.layers = self.stack.layers.with(self.arena, layer);
        }
        self.stack.frames = continuation.frames;
        Ok(())
    }
}
