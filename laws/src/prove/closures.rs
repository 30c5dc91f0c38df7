//! Variables, the values that hold code, and calls.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::effects::Resumption;
use super::machine::{Attempt, GiveUp, Halt, Machine, Next, Reply, SymbolicState, Transition};
use super::term::{Head, Term};
use crate::types::{Form, Type};
use hefty_frontend::hefty::{
    AnnotationKind, Binding, ConstructorId, EffectId, Elaboration, Expr, ExprKind, Function, Handler, Let, Native,
    OperationId, Pattern, VariableId, walk,
};
use hefty_frontend::limits::deep;

/// The local variables, as the index of the last link in `Machine::locals`.
#[derive(Clone, Copy, Default)]
pub struct Environment(Option<usize>);

/// One link of an environment.
#[derive(Clone, Copy)]
pub enum Local<'a> {
    Value(VariableId, Term),
    /// Within and after a `let rec`, a member's name stands for its right side.
    Group(&'a [Binding<'a>]),
}

#[derive(Clone)]
pub enum Closure<'a> {
    Function(&'a [Pattern<'a>], &'a Expr<'a>, Environment),
    /// A member of a `let rec`. The last link of its environment is its group.
    Recursive(VariableId, &'a Function<'a>, Environment),
    Constructor(ConstructorId),
    Operation(OperationId),
    Native(&'a Native<'a>),
    Resume(std::rc::Rc<Resumption<'a>>),
    ResumeWith(std::rc::Rc<Resumption<'a>>),
    HandlerFunction(&'a Handler<'a>, Environment),
    /// A handler with the values of its parameters, which the environment does not bind.
    Handler(&'a Handler<'a>, Environment, Vec<Term>),
    Elaboration(&'a Elaboration<'a>, Environment),
}

impl<'a> Machine<'a> {
    pub fn close(&mut self, closure: Closure<'a>) -> Term {
        self.closures.push(closure);
        self.terms.leaf(Head::Closure(self.closures.len() - 1))
    }

    pub(super) fn closure(&self, value: Term) -> Option<Closure<'a>> {
        if let Head::Closure(index) = self.terms.head(value) { Some(self.closures[index].clone()) } else { None }
    }

    pub(super) fn extend(&mut self, environment: Environment, local: Local<'a>) -> Environment {
        self.locals.push((local, environment));
        Environment(Some(self.locals.len() - 1))
    }

    /// Finds the link that binds `variable`, and the environment that ends in it.
    fn local(&mut self, variable: VariableId, mut here: Environment) -> Option<(Local<'a>, Environment)> {
        for distance in 0.. {
            let (local, earlier) = self.locals[here.0?];
            let binds = match local {
                Local::Value(id, _) => id == variable,
                Local::Group(group) => group.iter().any(|member| member.pattern.variable() == Some(variable)),
            };
            if binds {
                self.terms.work += distance / 8;
                return Some((local, here));
            }
            here = earlier;
        }
        None
    }

    pub(super) fn variable(&mut self, variable: VariableId, here: Environment) -> Attempt<Next<'a>> {
        match self.local(variable, here) {
            Some((Local::Value(_, value), _)) => Ok(Next::Give(value)),
            Some((Local::Group(group), here)) => {
                let member = group.iter().find(|member| member.pattern.variable() == Some(variable)).ok_or(GiveUp)?;
                Ok(match member.value.kind {
                    ExprKind::Function(it) => Next::Give(self.close(Closure::Recursive(variable, it, here))),
                    _ => Next::Evaluate(&member.value, here),
                })
            }
            None => deep(|| self.global(variable)),
        }
    }

    fn global(&mut self, variable: VariableId) -> Attempt<Next<'a>> {
        if let Some(value) = self.globals.get(&variable) {
            return Ok(Next::Give(*value));
        }
        let declaration = self.context.program.variables.get(variable.index()).and_then(|it| it.declaration);
        let (mut state, empty) = (SymbolicState::default(), Environment::default());
        let here = match self.context.declarations[declaration.ok_or(GiveUp)?].bindings {
            Let::Recursive(group) if group.iter().all(|it| it.value.is_value()) => {
                self.extend(empty, Local::Group(group))
            }
            Let::Recursive(_) => return Err(GiveUp),
            Let::Plain(binding) => {
                let was_probing = std::mem::take(&mut self.is_probing);
                let (halt, _) = self.advance(&mut state, Next::Evaluate(&binding.value, empty));
                self.is_probing = was_probing;
                let Halt::Value(value) = halt else { return Err(GiveUp) };
                self.binding(&state, empty, std::slice::from_ref(&binding.pattern), &[value]).or(Err(GiveUp))?
            }
        };
        let next = self.variable(variable, here)?;
        if let Next::Give(value) = next {
            self.globals.insert(variable, value);
        }
        Ok(next)
    }

    pub(super) fn apply(
        &mut self,
        state: &mut SymbolicState<'a>,
        function: Term,
        arguments: &[Term],
    ) -> Transition<'a> {
        let Some(closure) = self.closure(function) else {
            return match self.terms.head(function) {
                Head::Function(arity) if arity == arguments.len() => {
                    let arguments = self.reify_all(state, arguments)?;
                    Ok(Next::Tree(self.terms.body(function, &arguments)))
                }
                Head::Recursive(id) if self.context.program[id].declaration.is_some() => match self.global(id)? {
                    Next::Give(function) => Ok(Next::Apply(function, arguments.to_vec())),
                    _ => Err(Halt::GiveUp),
                },
                _ => self.call_unknown(state, function, arguments, self.is_pure(function)),
            };
        };
        Ok(match closure {
            Closure::Function(parameters, body, here) => {
                Next::Evaluate(body, self.binding(state, here, parameters, arguments)?)
            }
            Closure::Recursive(..) if self.is_probing => return Err(Halt::Recursion),
            Closure::Recursive(id, it, here) => {
                let unfolded = Next::Evaluate(&it.body, self.binding(state, here, it.parameters, arguments)?);
                match self.probe(state, unfolded.clone()) {
                    Halt::Split(..) => {
                        self.call_unknown(state, function, arguments, self.performed_by(id) == Some(Vec::new()))?
                    }
                    _ => unfolded,
                }
            }
            Closure::Constructor(id) => Next::Give(self.terms.make(Head::Construct(id), arguments)),
            Closure::Operation(id) => self.perform(state, id, 0, arguments)?,
            Closure::Native(native) => {
                // A native function that takes nothing, returns nothing or has a row is called for its effect. That
                // covers every access to a region. Nor is `new_cell` a function, since no two cells are the same.
                let gives_nothing = matches!(native.result.value.kind, AnnotationKind::Tuple([]));
                if gives_nothing || arguments.is_empty() || native.result.row.is_some() || native.name == "new_cell" {
                    return Err(Halt::GiveUp);
                }
                let arguments = self.reify_all(state, arguments)?;
                Next::Give(self.terms.make(Head::Primitive(native.name), &arguments))
            }
            Closure::Resume(resumption) => {
                self.resume(state, &resumption, &arguments[1..])?;
                Next::Give(arguments[0])
            }
            Closure::ResumeWith(resumption) => {
                self.resume(state, &resumption, &arguments[1..])?;
                Next::Apply(arguments[0], Vec::new())
            }
            Closure::HandlerFunction(it, here) => {
                Next::Give(self.close(Closure::Handler(it, here, arguments.to_vec())))
            }
            Closure::Handler(..) | Closure::Elaboration(..) => return Err(Halt::GiveUp),
        })
    }

    /// Runs the body of a recursive function up to its next recursive call. One that has to split
    /// before then would be unfolded for ever, so its call is left as it is.
    pub(super) fn probe(&mut self, state: &SymbolicState<'a>, body: Next<'a>) -> Halt {
        self.is_probing = true;
        let (halt, _) = self.advance(&mut state.detached(), body);
        self.is_probing = false;
        halt
    }

    fn call_unknown(
        &mut self,
        state: &mut SymbolicState<'a>,
        function: Term,
        arguments: &[Term],
        is_pure: bool,
    ) -> Transition<'a> {
        let parts = self.reify_all(state, &[&[function], arguments].concat())?;
        let action = self.terms.make(Head::Apply, &parts);
        if is_pure {
            Ok(Next::Give(self.terms.make(Head::Outcome, &[action])))
        } else {
            self.escape(state, action, Reply::Any)
        }
    }

    /// Whether this unknown function comes from something in which no function performs anything.
    pub(super) fn is_pure(&self, mut function: Term) -> bool {
        while let Head::Field(..) | Head::Outcome | Head::Apply = self.terms.head(function) {
            function = self.terms.parts(function)[0];
        }
        self.pure.contains(&function) || self.terms.head(function) == Head::Handle(true)
    }

    /// The labels of all that a call of a top-level function may perform, if its type shows that.
    pub(super) fn performed_by(&self, variable: VariableId) -> Option<Vec<Type>> {
        let signature = self.context.signatures.variables.get(&variable)?;
        let (parameters, row, _) = signature.body.function()?;
        let (labels, tail) = (row.labels(), row.tail());
        let is_all = match tail.form {
            Form::Variable(index) => {
                index < signature.quantified
                    && !parameters.iter().chain(&labels).any(|it| it.any(&mut |part| part == tail))
            }
            form => form == Form::Closed,
        };
        is_all.then_some(labels)
    }

    pub(super) fn reify_all(&mut self, state: &SymbolicState<'a>, values: &[Term]) -> Attempt<Vec<Term>> {
        values.iter().map(|value| self.reify(state, *value)).collect()
    }

    /// Replaces each closure within `value` by its normal form, so that it can be compared.
    pub fn reify(&mut self, state: &SymbolicState<'a>, value: Term) -> Attempt<Term> {
        let mut pairs = Vec::new();
        for part in self.terms.within(&[value]) {
            if let Some(closure) = self.closure(part) {
                self.spend(1)?;
                pairs.push((part, deep(|| self.reify_closure(state, part, closure))?));
            }
        }
        Ok(self.terms.replace_all(value, &pairs))
    }

    fn reify_closure(&mut self, state: &SymbolicState<'a>, value: Term, closure: Closure<'a>) -> Attempt<Term> {
        let program = &self.context.program;
        let count = |handler: &Handler| handler.parameters.unwrap_or_default().len();
        let arity = match closure {
            Closure::Function(parameters, ..) => parameters.len(),
            Closure::Constructor(id) => program[id].fields.len(),
            Closure::Operation(id) => program[id].parameters.len(),
            Closure::Native(native) => native.parameters.len(),
            Closure::Resume(it) | Closure::ResumeWith(it) if it.installed.handler.is_shallow => 1,
            Closure::Resume(it) | Closure::ResumeWith(it) => 1 + count(it.installed.handler),
            Closure::HandlerFunction(handler, _) => count(handler),
            Closure::Recursive(id, function, here) => {
                let captured = self.captured(state, [&function.body], here)?;
                return Ok(self.terms.make(Head::Recursive(id), &captured));
            }
            Closure::Handler(handler, here, parameters) => {
                let parts = [self.reify_all(state, &parameters)?, self.captured(state, walk::bodies(handler), here)?];
                let number = self.number(std::ptr::from_ref(handler).addr(), handler.effects);
                return Ok(self.terms.make(Head::Clauses(number), &parts.concat()));
            }
            Closure::Elaboration(it, here) => {
                let captured = self.captured(state, it.clauses.iter().map(|clause| &clause.body), here)?;
                let number = self.number(std::ptr::from_ref(it).addr(), &[]);
                return Ok(self.terms.make(Head::Clauses(number), &captured));
            }
        };
        let parameters: Vec<Term> = (0..arity).map(|_| self.terms.unknown(None)).collect();
        let body = self.normalise(state.detached(), Next::Apply(value, parameters.clone()))?;
        Ok(self.terms.function(&parameters, body))
    }

    /// The number of the handler or the elaboration at `address`.
    pub(super) fn number(&mut self, address: usize, effects: &'a [EffectId]) -> usize {
        self.clauses.get_index_of(&address).unwrap_or_else(|| {
            let is_it = |node: &&Expr| match node.kind {
                ExprKind::Handler(it) => std::ptr::from_ref(it).addr() == address,
                ExprKind::Elaboration(it) => std::ptr::from_ref(it).addr() == address,
                _ => false,
            };
            let owner = self.context.subjects.iter().find(|subject| subject.origins.iter().any(is_it));
            self.clauses.insert_full(address, (owner.map_or("handler", |it| &it.name), effects)).0
        })
    }

    /// The values of the local variables that `code` can reach, through recursive functions too.
    fn captured(
        &mut self,
        state: &SymbolicState<'a>,
        code: impl IntoIterator<Item = &'a Expr<'a>>,
        here: Environment,
    ) -> Attempt<Vec<Term>> {
        let check_results = &self.context.program.check_results;
        let (mut waiting, mut seen, mut values) =
            (walk::mentions(code, check_results), BTreeSet::new(), FxHashMap::default());
        while let Some(variable) = waiting.pop_first() {
            self.spend(4)?;
            match self.local(variable, here).filter(|_| seen.insert(variable)) {
                Some((Local::Value(_, value), _)) => _ = values.insert(variable, value),
                Some((Local::Group(group), _)) => {
                    waiting.extend(walk::mentions(group.iter().map(|it| &it.value), check_results))
                }
                None => {}
            }
        }
        seen.iter().filter_map(|variable| values.get(variable)).map(|value| self.reify(state, *value)).collect()
    }
}
