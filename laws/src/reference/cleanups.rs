//! The rules for cleanups. A clause runs under a delimiter that holds its continuation, until it uses that or gives it up.
//! To abandon a continuation is to put its delimiters back, without its frames, and return through them.

use std::hash::BuildHasher;
use std::mem::discriminant;
use std::ptr::from_ref;

use hefty_frontend::hefty::cleanups::{Forwarder, Marks, PARAMETERS_UNKNOWN, Point, Points};
use hefty_frontend::hefty::{
    Annotation, AnnotationKind, Binary, Clause, Declaration, Expr, ExprKind, Handler, Native, Outcome, VariableId, walk,
};
use hefty_frontend::source::Span;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::Computation::{Apply, Evaluate, Return};
use super::chain::Chain;
use super::effects::{Continuation, Delimiter, Resumption};
use super::expressions::Frame;
use super::{Computation, Environment, Evaluator, Fault, Next, Value};

/// The delimiters of a continuation, from the outermost in.
pub(super) type Layers<'a> = &'a [Delimiter<'a>];

/// The evaluator copies some nodes, so they are known by their place and their kind.
type NodeKey = (Span, u64);

fn key_of(node: &Expr) -> NodeKey {
    (node.span, FxBuildHasher.hash_one(discriminant(&node.kind)))
}

/// What all the copies of a continuation share.
#[derive(Clone, Default)]
pub(super) struct Cleanups<'a> {
    /// The cleanup of each scope, until it starts to run. That of a fence is `()`.
    scopes: Vec<Option<Value<'a>>>,
    /// The points of the clauses that have run while a scope was open, each with its `resume`.
    marks: FxHashMap<NodeKey, (Marks, VariableId)>,
    analysed: FxHashSet<VariableId>,
    /// The handlers whose last parameter holds continuations.
    keepers: FxHashSet<Span>,
}

/// What waits for a value, among the rules for cleanups.
#[derive(Clone, Copy)]
pub(super) enum Step<'a> {
    /// The clause comes to a point, and then goes on with the value.
    Point(Point, &'a Resumption<'a>),
    /// The value is dropped for another, or for a node whose points have been seen to.
    Give(Value<'a>),
    Enter(&'a Expr<'a>, Environment<'a>),
    /// The cleanups within a handler have run.
    LeaveHandler,
    /// The cleanups that a clause gave up have run, and it goes on from within its delimiter.
    GoBack(&'a Resumption<'a>, Continuation<'a>),
    /// The value has the parameters for a handler. With a function, the continuation is only held while that runs.
    Found(&'a Resumption<'a>, Option<Value<'a>>),
    /// The function that a continuation was held for has returned.
    Release,
}

impl<'a> Evaluator<'a> {
    /// The library writes `ensure` in terms of the machine, so here it is a native function.
    pub(super) fn own_version(&self, declaration: &Declaration) -> Option<Value<'a>> {
        let name = self.program.opens_scopes(declaration).then_some("ensure")?;
        let result = Outcome { row: None, value: Annotation { kind: AnnotationKind::Hole, span: Span::default() } };
        Some(Value::Native(self.arena.alloc(Native { name, parameters: &[], result })))
    }

    fn new_scope(&mut self, cleanup: Value<'a>) -> usize {
        self.cleanups.scopes.push(Some(cleanup));
        self.cleanups.scopes.len() - 1
    }

    pub(super) fn is_open(&self, scope: usize) -> bool {
        self.cleanups.scopes[scope].is_some()
    }

    fn then(&mut self, step: Step<'a>) {
        self.push(Frame::Cleanup(step));
    }

    /// The delimiters of a continuation. With `parameters` they start with its handler, as it would be put back.
    fn layers_of(&self, it: &Resumption<'a>, parameters: Option<&[Value<'a>]>) -> Result<Layers<'a>, Fault> {
        let own = it.handler.parameters.unwrap_or_default();
        let handler = match parameters {
            Some(given) if !it.handler.is_shallow && given.len() == own.len() => {
                Some(Delimiter::Handler(it.handler, it.environment.without(own).binding(self.arena, own, given)?))
            }
            _ => None,
        };
        let stands_in = |layer: &Delimiter| {
            parameters.is_none() && matches!(layer, Delimiter::StandIn(effect) if it.handler.effects.contains(effect))
        };
        let inner = it.continuation.delimiters().skip_while(stands_in);
        Ok(self.arena.alloc_slice_copy(&handler.into_iter().chain(inner).collect::<Vec<_>>()))
    }

    /// The continuation that `function` is or stands for.
    fn stood_for(&self, function: Value<'a>) -> Option<(&'a Resumption<'a>, Option<(Forwarder<'a>, Environment<'a>)>)> {
        match function {
            Value::Resume(it) | Value::ResumeWith(it) => Some((it, None)),
            Value::Closure(&(parameters, body), environment) => {
                let forwarder = Forwarder::of(parameters, body, self.program)?;
                let Return(Value::Resume(it) | Value::ResumeWith(it)) = environment.look_up(forwarder.callee)? else {
                    return None;
                };
                let is_own = |clause: &Clause| [clause.resume, clause.resume_with].contains(&forwarder.callee);
                it.handler.clauses.iter().any(is_own).then_some((it, Some((forwarder, environment))))
            }
            _ => None,
        }
    }

    fn layers_in(&self, function: Value<'a>, parameters: Option<&[Value<'a>]>) -> Result<Layers<'a>, Fault> {
        self.stood_for(function).map_or(Ok(&[]), |found| self.layers_of(found.0, parameters))
    }

    /// The continuation that a handler keeps in its last parameter, and the scope with which that parameter starts.
    fn kept_by(&self, handler: &Handler, here: Environment<'a>) -> Result<(Layers<'a>, Option<usize>), Fault> {
        let last = handler.parameters.and_then(<[_]>::last).filter(|_| self.cleanups.keepers.contains(&handler.head));
        let Some(Return(kept)) = last.and_then(|it| here.look_up(it.variable()?)) else { return Ok((&[], None)) };
        let first_field =
            |it: &Value<'a>| if let Value::Constructed(_, fields) = it { fields.first().copied() } else { None };
        let scope = std::iter::successors(Some(kept), first_field).find_map(|it| match it {
            Value::Scope(scope) if self.is_open(scope) => Some(scope),
            _ => None,
        });
        Ok((self.layers_in(kept, Some(&[]))?, scope))
    }

    fn has_cleanups(&mut self, layers: Layers<'a>) -> Result<bool, Fault> {
        let mut waiting = layers.to_vec();
        while let Some(layer) = waiting.pop() {
            self.spend(1)?;
            match layer {
                Delimiter::Scope(scope) if self.is_open(scope) => return Ok(true),
                Delimiter::Holder(_, held) => waiting.extend(held),
                Delimiter::Handler(handler, here) => match self.kept_by(handler, here)? {
                    (_, Some(_)) => return Ok(true),
                    (held, None) => waiting.extend(held),
                },
                _ => {}
            }
        }
        Ok(false)
    }

    /// Puts `layers` back, so that a return through them runs their cleanups.
    fn abandon(&mut self, layers: Layers<'a>) -> Result<Computation<'a>, Fault> {
        for (index, &layer) in layers.iter().enumerate() {
            match layer {
                Delimiter::Handler(handler, here) => {
                    if !self.has_cleanups(&layers[index..])? {
                        break;
                    }
                    let ((held, scope), fence) = (self.kept_by(handler, here)?, self.new_scope(Value::Unit));
                    self.delimit(Delimiter::Holder(None, held));
                    self.delimit(Delimiter::Unwinding(&layers[index..], fence));
                    self.delimit(layer);
                    self.then(Step::LeaveHandler);
                    [fence].into_iter().chain(scope).for_each(|scope| self.delimit(Delimiter::Scope(scope)));
                }
                Delimiter::Scope(scope) if !self.is_open(scope) => {}
                Delimiter::Transparent | Delimiter::Unwinding(..) => {}
                _ => self.delimit(layer),
            }
        }
        Ok(Return(Value::Unit))
    }

    /// Returns `value` through a delimiter of these rules, which has been popped.
    pub(super) fn leave_cleanly(&mut self, layer: Delimiter<'a>, value: Value<'a>) -> Result<Computation<'a>, Fault> {
        match layer {
            Delimiter::Scope(scope) => Ok(match self.cleanups.scopes[scope].take() {
                None | Some(Value::Unit) => Return(value),
                Some(cleanup) => {
                    self.then(Step::Give(value));
                    Apply(cleanup, &[])
                }
            }),
            Delimiter::Holder(_, held @ [_, ..]) => {
                self.then(Step::Give(value));
                self.abandon(held)
            }
            // A clause has ended its `handle` in the middle of a cleanup, and those outside that one have yet to run.
            Delimiter::Unwinding(layers, fence) if self.cleanups.scopes[fence].take().is_some() => self.abandon(layers),
            _ => Ok(Return(value)),
        }
    }

    /// To be called as a clause starts, outside `own`, which is its handler.
    pub(super) fn hold(
        &mut self,
        clause: &'a Clause<'a>,
        own: Delimiter<'a>,
        it: &'a Resumption<'a>,
    ) -> Result<(), Fault> {
        if self.cleanups.scopes.is_empty() {
            return Ok(());
        }
        let layers =
            self.arena.alloc_slice_copy(&[own].into_iter().chain(it.continuation.delimiters()).collect::<Vec<_>>());
        if self.has_cleanups(layers)? {
            self.delimit(Delimiter::Holder(Some(it), layers));
            if self.cleanups.analysed.insert(clause.resume) {
                let points = Points::of(clause);
                let marked = walk::within([&clause.body])
                    .filter_map(|node| Some((key_of(node), (*points.marks.get(&from_ref(node))?, clause.resume))));
                self.cleanups.marks.extend(marked);
            }
        }
        Ok(())
    }

    fn marks_of(&self, node: &Expr<'a>, here: Environment<'a>) -> Option<(Marks, &'a Resumption<'a>)> {
        let (marks, resume) = *self.cleanups.marks.get(&key_of(node))?;
        if let Return(Value::Resume(it)) = here.look_up(resume)? { Some((marks, it)) } else { None }
    }

    /// Sees to the points around `node`. If it gives nothing, `node` can be evaluated at once.
    pub(super) fn at_points(&mut self, node: &'a Expr<'a>, here: Environment<'a>) -> Option<Next<'a>> {
        let (marks, resumption) = self.marks_of(node, here)?;
        marks.after.into_iter().for_each(|point| self.then(Step::Point(point, resumption)));
        let before = marks.before?;
        self.then(Step::Enter(node, here));
        self.then(Step::Point(before, resumption));
        Some(Next::Run(Return(Value::Unit)))
    }

    /// Sees to the point that `node` comes to if its `operands` have it skip its second part.
    pub(super) fn at_skip(&mut self, node: &Expr<'a>, here: Environment<'a>, operands: &[Value<'a>]) {
        let skips_if = matches!(node.kind, ExprKind::Binary(_, Binary::Or, _));
        if matches!(operands, [Value::Bool(it)] if *it == skips_if)
            && let Some((Marks { abandons_if_skipping: true, .. }, resumption)) = self.marks_of(node, here)
        {
            self.then(Step::Point(Point::Abandon, resumption));
        }
    }

    fn come_to(&mut self, point: Point, it: &'a Resumption<'a>, value: Value<'a>) -> Result<Computation<'a>, Fault> {
        let is_own = |layer| matches!(layer, Delimiter::Holder(Some(own), _) if std::ptr::eq(own, it));
        let Some((holder @ Delimiter::Holder(_, held), inside)) = self.cut_to(is_own)? else {
            return Ok(Return(value));
        };
        if point != Point::Abandon || held.is_empty() {
            return self.go_back(it, inside).map(|()| Return(value));
        }
        let all: Vec<Delimiter> = [holder].into_iter().chain(inside.delimiters()).collect();
        self.delimit(Delimiter::Holder(None, self.arena.alloc_slice_copy(&all)));
        let frames = inside.frames.with(self.arena, Frame::Cleanup(Step::Give(value)));
        self.then(Step::GoBack(it, Continuation { frames, ..inside }));
        self.abandon(held)
    }

    /// A delimiter that holds nothing is put back only if there are others within it, so that a tail call stays one.
    fn go_back(&mut self, it: &'a Resumption<'a>, inside: Continuation<'a>) -> Result<(), Fault> {
        let frames: Vec<Frame> = inside.frames.items().collect();
        if inside.delimiters().next().is_none() {
            frames.into_iter().rev().for_each(|frame| self.push(frame));
            return Ok(());
        }
        self.delimit(Delimiter::Holder(Some(it), &[]));
        self.reinstate(inside)
    }

    pub(super) fn step(&mut self, step: Step<'a>, value: Value<'a>) -> Result<Next<'a>, Fault> {
        Ok(Next::Run(match (step, value) {
            (Step::Point(point, it), _) => self.come_to(point, it, value)?,
            (Step::Give(value), _) => Return(value),
            (Step::Enter(node, here), _) => return self.operands(node, here, 0, Chain::default()),
            (Step::LeaveHandler, _) => {
                let (_, inside) =
                    self.cut_to(|layer| matches!(layer, Delimiter::Unwinding(..)))?.ok_or(Fault::WrongType)?;
                self.abandon(self.arena.alloc_slice_copy(&inside.delimiters().collect::<Vec<_>>()))?
            }
            (Step::GoBack(it, inside), _) => {
                self.cut_to(|_| true)?;
                self.go_back(it, inside).map(|()| Return(value))?
            }
            (Step::Found(it, work), Value::Tuple(parameters)) => {
                self.found(self.layers_of(it, Some(parameters))?, work)?
            }
            (Step::Found(..), _) => return Err(Fault::WrongType),
            (Step::Release, _) => self.cut_to(|_| true).map(|_| Return(value))?,
        }))
    }

    fn found(&mut self, layers: Layers<'a>, work: Option<Value<'a>>) -> Result<Computation<'a>, Fault> {
        match work {
            Some(work) => Ok(Return(Value::Guarded(self.arena.alloc(Guarded { layers, work })))),
            None => self.abandon(layers),
        }
    }

    pub(super) fn call_guarded(&mut self, it: &Guarded<'a>) -> Result<Computation<'a>, Fault> {
        if self.has_cleanups(it.layers)? {
            self.delimit(Delimiter::Holder(None, it.layers));
            self.then(Step::Release);
        }
        Ok(Apply(it.work, &[]))
    }

    fn find(
        &mut self,
        function: Value<'a>,
        given: &'a [Value<'a>],
        work: Option<Value<'a>>,
    ) -> Result<Computation<'a>, Fault> {
        match self.stood_for(function) {
            Some((it, Some((Forwarder { parameters, next: Some(next), .. }, here)))) => {
                self.then(Step::Found(it, work));
                let tuple = self.arena.alloc(Expr { kind: ExprKind::Tuple(next), span: Span::default() });
                Ok(Evaluate(tuple, here.binding(self.arena, parameters, given)?))
            }
            Some((it, Some(_))) if self.has_cleanups(self.layers_of(it, None)?)? => {
                Err(Fault::Native(PARAMETERS_UNKNOWN.into()))
            }
            _ => self.found(self.layers_in(function, Some(given))?, work),
        }
    }

    /// Calls one of the natives of cleanups, if `name` is one.
    pub(super) fn on_cleanups(
        &mut self,
        name: &str,
        arguments: &'a [Value<'a>],
    ) -> Result<Option<Computation<'a>>, Fault> {
        Ok(Some(match (name, arguments) {
            ("ensure", &[body, cleanup]) => {
                let scope = self.new_scope(cleanup);
                self.delimit(Delimiter::Scope(scope));
                Apply(body, &[])
            }
            ("discontinue", &[function, ref parameters @ ..]) => self.find(function, parameters, None)?,
            ("guarded", &[function, work]) => self.find(function, &[], Some(work))?,
            ("discontinue_within", &[function]) => self.found(self.layers_in(function, None)?, None)?,
            ("guarded_within", &[function, work]) => self.found(self.layers_in(function, None)?, Some(work))?,
            ("holds_cleanups", &[function]) => Return(Value::Bool(self.has_cleanups(self.layers_in(function, None)?)?)),
            ("has_cleanups", []) => Return(Value::Bool(true)),
            ("holding_continuations", &[maker @ Value::HandlerFunction(handler, _)]) => {
                self.cleanups.keepers.insert(handler.head);
                Return(maker)
            }
            ("scope_beside", &[_, cleanup]) => Return(Value::Scope(self.new_scope(cleanup))),
            ("is_open", &[Value::Scope(scope)]) => Return(Value::Bool(self.is_open(scope))),
            ("cast", &[value]) => Return(value),
            _ => return Ok(None),
        }))
    }
}

/// A function that holds a continuation while it runs.
pub struct Guarded<'a> {
    layers: Layers<'a>,
    work: Value<'a>,
}
