//! The machine's rules for operations, and for unknown computations under handlers.

use std::rc::Rc;

use super::closures::{Closure, Environment, Local};
use super::machine::{Attempt, Frame, GiveUp, Halt, Machine, Next, Reply, SymbolicState, Transition};
use super::term::{Head, Term};
use hefty_frontend::hefty::{Clause, Elaboration, Expr, ExprKind, Handler, OperationId, walk};

/// A handler on the machine's stack, with the current values of its parameters.
#[derive(Clone)]
pub struct ActiveHandler<'a> {
    pub handler: &'a Handler<'a>,
    environment: Environment,
    parameters: Vec<Term>,
    is_subject: bool,
    /// Whether it is known only to add its parameter to its answer.
    accumulates: bool,
}

pub struct Resumption<'a> {
    pub installed: ActiveHandler<'a>,
    /// The frames that were inside the handler, from the outermost in.
    frames: Vec<Frame<'a>>,
}

/// Whether every clause hands the parameter at `index` to `resume` as it got it.
fn is_constant(handler: &Handler, index: usize) -> bool {
    let Some(parameter) = handler.parameters.unwrap_or_default()[index].variable() else { return false };
    handler.clauses.iter().all(|clause| {
        let is_parameter = |node: &Expr| matches!(node.kind, ExprKind::Variable(id) if id == parameter);
        let passes_it = |node: &&Expr| match node.kind {
            ExprKind::Call(callee, all) => clause.is_resume(callee) && all.get(index + 1).is_some_and(is_parameter),
            _ => false,
        };
        let nodes = || walk::within([&clause.body]);
        nodes().filter(|node| clause.is_resume(node)).count() == nodes().filter(passes_it).count()
    })
}

/// Whether the handler only answers: each clause ends by resuming, once, and nothing is kept or done to the result.
/// To handle a sequence with it is to handle each step.
fn only_answers(handler: &Handler) -> bool {
    let answers = |clause: &Clause| {
        let mut last = &clause.body;
        while let ExprKind::Block(_, result) = last.kind {
            last = result;
        }
        let is_resume = |node: &Expr| matches!(node.kind, ExprKind::Variable(id) if id == clause.resume);
        matches!(last.kind, ExprKind::Call(callee, _) if is_resume(callee))
            && walk::within([&clause.body]).filter(|node| clause.is_resume(node)).count() == 1
    };
    let is_stateless = (0..handler.parameters.unwrap_or_default().len()).all(|index| is_constant(handler, index));
    handler.on_return.is_none() && is_stateless && handler.clauses.iter().all(answers)
}

impl<'a> Machine<'a> {
    pub(super) fn install(&mut self, state: &mut SymbolicState<'a>, value: Term) -> Attempt<()> {
        let is_subject =
            |it: &Elaboration| state.elaboration.is_some_and(|own| it.effect_ids().any(|id| own.0.is_for(id)));
        let frame = match self.closure(value) {
            Some(Closure::Handler(handler, environment, parameters)) => Frame::Handler(ActiveHandler {
                handler,
                environment,
                parameters,
                is_subject: false,
                accumulates: false,
            }),
            Some(Closure::Elaboration(it, here)) if !is_subject(it) => Frame::Elaboration(it, here),
            _ => return Err(GiveUp),
        };
        state.stack.push(frame);
        Ok(())
    }

    /// Operations may come before the law, so each parameter that they can change is unknown. After
    /// one of them a shallow handler is gone, and there is no telling what has taken its place.
    pub(super) fn install_subject(&mut self, state: &mut SymbolicState<'a>, value: Term) -> Attempt<()> {
        match self.closure(value) {
            Some(Closure::Handler(handler, environment, first)) if !handler.is_shallow => {
                let number = self.number(std::ptr::from_ref(handler).addr(), handler.effects);
                if !self.parameters.contains_key(&number) {
                    let variables = handler.parameters.unwrap_or_default().iter().map(|pattern| pattern.variable());
                    let names =
                        variables.map(|id| self.context.program.variables.get(id?.index()).map(|it| it.name.text));
                    let unknowns: Vec<Term> = names.map(|name| self.terms.unknown(name.or(Some("state")))).collect();
                    self.parameters.insert(number, unknowns);
                }
                let unknowns = self.parameters[&number].clone();
                for (unknown, first) in unknowns.iter().zip(&first) {
                    self.terms.sorts.extend(self.terms.sort(*first).map(|sort| (*unknown, sort)));
                }
                let parameters = self.later_parameters(handler, &first, &unknowns);
                let accumulates = self.seeks_accumulator && self.accumulates(handler, environment, &first);
                let installed = ActiveHandler { handler, environment, parameters, is_subject: true, accumulates };
                state.stack.push(Frame::Handler(installed));
            }
            Some(Closure::Elaboration(elaboration, here)) => state.elaboration = Some((elaboration, here)),
            _ => return Err(GiveUp),
        }
        Ok(())
    }

    /// What the parameters are after any number of operations.
    fn later_parameters(&self, handler: &Handler, now: &[Term], unknowns: &[Term]) -> Vec<Term> {
        (0..now.len()).map(|index| if is_constant(handler, index) { now[index] } else { unknowns[index] }).collect()
    }

    pub(super) fn within_handler(
        &mut self,
        state: &SymbolicState<'a>,
        installed: &ActiveHandler<'a>,
    ) -> Result<Environment, Halt> {
        let patterns = installed.handler.parameters.unwrap_or_default();
        self.binding(state, installed.environment, patterns, &installed.parameters)
    }

    pub(super) fn perform(
        &mut self,
        state: &mut SymbolicState<'a>,
        operation: OperationId,
        first_masks: usize,
        arguments: &[Term],
    ) -> Transition<'a> {
        let definition = self.context.program[operation];
        let (effect, mut masks) = (definition.effect, first_masks);
        self.spend(state.stack.len() / 4)?;
        let mut elaboration = state.elaboration.filter(|(it, _)| it.is_for(effect));
        for index in (0..state.stack.len()).rev() {
            match &state.stack[index] {
                Frame::Mask(own) if *own == effect => masks += 1,
                Frame::StandIn(own) if *own == effect && masks > 0 => masks += 1,
                Frame::Handler(it) if it.handler.effects.contains(&effect) && masks > 0 => masks -= 1,
                Frame::Handler(it) if it.handler.effects.contains(&effect) => {
                    let (installed, frames) = (it.clone(), state.stack.split_off(index + 1));
                    state.stack.pop();
                    return self.run_clause(state, Resumption { installed, frames }, operation, arguments);
                }
                Frame::Elaboration(it, here) if it.is_for(effect) => {
                    elaboration = Some((it, *here));
                    break;
                }
                _ => {}
            }
        }
        if let Some((elaboration, here)) = elaboration {
            let clause = elaboration.clauses.iter().find(|it| it.operation == operation).ok_or(GiveUp)?;
            return Ok(Next::Evaluate(&clause.body, self.binding(state, here, clause.parameters, arguments)?));
        }
        let arguments = self.reify_all(state, arguments)?;
        // Whatever gives such an operation its meaning can run code under the handlers around the call.
        if self.context.is_higher_order(effect) || self.context.program.may_perform_at_call(operation) {
            let action = self.terms.make(Head::Perform(operation, first_masks), &arguments);
            let reply = if self.context.is_higher_order(effect) { Reply::Any } else { self.reply_to(operation) };
            return self.escape(state, action, reply);
        }
        Err(Halt::Action(self.terms.make(Head::Perform(operation, masks), &arguments), self.reply_to(operation)))
    }

    pub fn reply_to(&self, operation: OperationId) -> Reply {
        match self.context.operation(operation).and_then(|it| it.body.function()) {
            _ if self.context.never_returns(operation) => Reply::Never,
            Some((.., result)) if result.is_unit() => Reply::Unit,
            _ => Reply::Any,
        }
    }

    fn run_clause(
        &mut self,
        state: &SymbolicState<'a>,
        resumption: Resumption<'a>,
        operation: OperationId,
        arguments: &[Term],
    ) -> Transition<'a> {
        let resumption = Rc::new(resumption);
        let clause = resumption.installed.handler.clauses.iter().find(|it| it.operation == operation).ok_or(GiveUp)?;
        let here = self.within_handler(state, &resumption.installed)?;
        let here = self.binding(state, here, clause.parameters, arguments)?;
        let (resume, resume_with) =
            (self.close(Closure::Resume(resumption.clone())), self.close(Closure::ResumeWith(resumption)));
        let here = self.extend(here, Local::Value(clause.resume, resume));
        Ok(Next::Evaluate(&clause.body, self.extend(here, Local::Value(clause.resume_with, resume_with))))
    }

    pub(super) fn resume(
        &mut self,
        state: &mut SymbolicState<'a>,
        it: &Resumption<'a>,
        parameters: &[Term],
    ) -> Attempt<()> {
        if !it.installed.handler.is_shallow {
            state.stack.push(Frame::Handler(ActiveHandler { parameters: parameters.to_vec(), ..it.installed.clone() }));
        }
        state.stack.extend(it.frames.iter().cloned());
        self.spend(it.frames.len())
    }

    /// Takes an action that may perform anything out through the whole stack. A handler that it meets
    /// cannot be run, so the handler and all that is inside it become part of the action. One that only
    /// answers goes around the action alone, and stays for the rest.
    pub(super) fn escape(
        &mut self,
        state: &mut SymbolicState<'a>,
        mut action: Term,
        mut reply: Reply,
    ) -> Transition<'a> {
        self.spend(state.stack.len() / 4)?;
        for index in (0..state.stack.len()).rev() {
            match &state.stack[index] {
                Frame::Mask(effect) => action = self.terms.make(Head::Mask(*effect), &[action]),
                Frame::StandIn(effect) => action = self.terms.make(Head::StandIn(*effect), &[action]),
                Frame::Elaboration(..) => return Err(Halt::GiveUp),
                Frame::Handler(installed) if installed.handler.is_shallow => return Err(Halt::GiveUp),
                Frame::Handler(installed) if !installed.is_subject && only_answers(installed.handler) => {
                    action = self.handled(state, action, installed, &[])?;
                }
                Frame::Handler(installed) => {
                    let (mut installed, frames) = (installed.clone(), state.stack.split_off(index + 1));
                    state.stack.pop();
                    // A handler that a clause has put around `resume` is there to catch something.
                    let is_handler = |frame: &Frame| matches!(frame, Frame::Handler(_));
                    let is_pure = installed.is_subject && self.answer_is_pure && !state.stack.iter().any(is_handler);
                    let so_far = (is_pure && installed.accumulates)
                        .then(|| std::mem::replace(&mut installed.parameters[0], self.terms.leaf(Head::Int(0))));
                    action = self.handled(state, action, &installed, &frames)?;
                    reply = if installed.is_subject && self.answer_is_unit { Reply::Unit } else { Reply::Any };
                    if is_pure {
                        let outcome = self.terms.make(Head::Outcome, &[action]);
                        return Ok(Next::Give(so_far.map_or(outcome, |it| self.terms.make(Head::Sum, &[it, outcome]))));
                    }
                }
                _ => {}
            }
        }
        Err(Halt::Action(action, reply))
    }

    /// To handle an action and then `frames` is to handle the action alone, with the handled frames for
    /// a return clause.
    fn handled(
        &mut self,
        state: &SymbolicState<'a>,
        action: Term,
        it: &ActiveHandler<'a>,
        frames: &[Frame<'a>],
    ) -> Attempt<Term> {
        let handler = self.close(Closure::Handler(it.handler, it.environment, it.parameters.clone()));
        let mut parts = vec![action, self.reify(state, handler)?];
        if !frames.is_empty() {
            let unknowns: Vec<Term> = (0..=it.parameters.len()).map(|_| self.terms.unknown(None)).collect();
            let parameters = self.later_parameters(it.handler, &it.parameters, &unknowns[1..]);
            let mut alone = state.detached();
            alone.stack.push(Frame::Handler(ActiveHandler { parameters, ..it.clone() }));
            let mut whole = alone.clone();
            whole.stack.extend(frames.iter().cloned());
            let rest = self.normalise(whole, Next::Give(unknowns[0]))?;
            if self.normalise(alone, Next::Give(unknowns[0])).ok() != Some(rest) {
                parts.push(self.terms.function(&unknowns, rest));
            }
        }
        Ok(self.terms.make(Head::Handle(it.is_subject), &parts))
    }
}
