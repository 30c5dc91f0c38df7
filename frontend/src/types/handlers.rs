//! Handlers, and `handle`.

use super::annotations::NewVariables;
use super::effects::{Ambient, Boundary, Call};
use super::errors::Because;
use super::rows::{Pairing, pair};
use super::term::{Head, Label, Type};
use super::{Checker, Expected};
use crate::hefty::{Clause, Expr, Handler, Need, Pattern, Place, VariableId};
use crate::source::Span;

/// The calls of `resume` in a handler that is being checked.
pub(super) struct Resumes<'a> {
    level: u32,
    calls: Vec<Call<'a>>,
    pub clauses: &'a [Clause<'a>],
}

/// What the clauses of one handler share.
struct Shared<'s, 'a> {
    labels: &'s [Label<'a>],
    /// What `resume` takes after its value, what it performs, and what it gives.
    parameters: &'a [Type<'a>],
    resumed_row: Type<'a>,
    resumed_result: Type<'a>,
    outside: Ambient<'a>,
}

impl<'a> Checker<'_, 'a> {
    pub(super) fn handler(&mut self, handler: &Handler<'a>) -> Type<'a> {
        let (mark, postponed) = (self.type_variables.len(), self.postponed_mark());
        let type_ = self.deeper(|this| {
            let patterns = handler.parameters.unwrap_or_default();
            let parameters = this.store.several(patterns.len());
            this.binders(patterns, parameters, NewVariables::Rigid);
            this.note_elaborations(patterns);
            let type_ = this.clauses(handler, parameters);
            let type_ = handler.parameters.map_or(type_, |_| this.store.function(parameters, Type::Empty, type_));
            if this.type_variables.len() > mark {
                this.settle_postponed(postponed, &[type_]);
            }
            type_
        });
        self.release_type_variables(mark);
        type_
    }

    fn clauses(&mut self, handler: &Handler<'a>, parameters: &'a [Type<'a>]) -> Type<'a> {
        self.require_relevant(handler.claims.respects, handler.effects);
        let labels: Vec<Label> = handler.effects.iter().map(|effect| self.fresh_label(*effect)).collect();
        let labels: Vec<Label> =
            labels.into_iter().map(|label| self.claimed(label, handler.claims, handler.head)).collect();
        self.note_labels(Need::Labels(handler.head), &labels);
        let (outside, input) = (Ambient::open(self.store.fresh()), self.store.fresh());
        self.assume_given(handler.claims.given, outside);
        // What the body performs besides the handler's effects.
        let others = if handler.is_shallow { self.store.fresh() } else { outside.row };
        let (inside, mut output) = (self.store.row(&labels, others), Expected::from(input));
        if let Some(arm) = &handler.on_return {
            let result = self.store.fresh();
            output = self.after_first_branch(result.into(), &arm.body);
            self.clause_body(&[arm.pattern], &[input], &arm.body, result.into(), outside);
        }
        let shared = match handler.is_shallow {
            true => Shared { labels: &labels, parameters: &[], resumed_row: inside, resumed_result: input, outside },
            false => {
                Shared { labels: &labels, parameters, resumed_row: outside.row, resumed_result: output.type_, outside }
            }
        };
        let resumes = handler.clauses.iter().flat_map(|clause| [clause.resume, clause.resume_with]);
        self.resumes.extend(resumes.map(|resume| (resume, self.handlers.len())));
        self.handlers.push(Resumes { level: self.store.level, calls: Vec::new(), clauses: handler.clauses });
        for clause in handler.clauses {
            self.deeper(|this| this.clause(clause, &shared, output));
        }
        let calls = self.handlers.pop().map(|resumes| resumes.calls).unwrap_or_default();
        if handler.is_shallow {
            let body = Call { row: others, ambient: outside, span: handler.head };
            self.at_once(|this| this.settle_shallow(&labels, body, &calls));
        } else {
            self.settle_resumes(&calls);
        }
        self.store.node(Head::Handler, &[inside, input, outside.row, output.type_])
    }

    /// A call of `resume` waits until the handlers between it and its clause are known.
    pub(super) fn resume(&mut self, resume: VariableId, call: Call<'a>) {
        let handler = self.resumes[&resume];
        if !self.store.pin(call.ambient.row, self.handlers[handler].level) {
            self.perform(call.row, call.ambient, call.span);
        } else if self.require_known(call).is_some() {
            self.handlers[handler].calls.push(call);
        }
    }

    /// A clause may resume under more handlers, if their effects have no parameters to differ in.
    fn settle_resumes(&mut self, calls: &[Call<'a>]) {
        for &call in calls {
            let Some((rest, tail)) = self.require_known(call) else { continue };
            let (extra, ambient_tail) = self.store.flatten(rest);
            if !self.store.is_same_variable(tail, ambient_tail) || extra.iter().any(|label| !label.arguments.is_empty())
            {
                self.perform(call.row, call.ambient, call.span);
            } else {
                extra.into_iter().for_each(|label| self.note_installed(label, Place::AroundCaller, call.span));
            }
        }
    }

    /// The body's other effects are those outside a shallow handler. But if a clause resumes with no
    /// new handler, the outside has the handler's own effects once more than that.
    fn settle_shallow(&mut self, own: &[Label<'a>], body: Call<'a>, calls: &[Call<'a>]) {
        let (checkpoint, reported) = (self.store.checkpoint(), self.diagnostics.len());
        self.pass_on(body.row, body.ambient, body.span);
        self.settle_resumes(calls);
        if self.diagnostics.len() == reported {
            return self.store.commit(checkpoint);
        }
        self.store.roll_back(checkpoint);
        self.diagnostics.truncate(reported);
        let (outside, tail) = self.store.flatten(body.ambient.row);
        let Pairing { pairs, only_right, .. } = pair(own, outside);
        // Until the resume, a masked operation would reach that handler in place of the next one.
        let generic = pairs.iter().filter(|(label, _)| !label.arguments.is_empty());
        self.inferred.passed_on.extend(generic.map(|(label, _)| (self.declaration, (label.effect, body.span))));
        self.pass_on(body.row, Ambient { row: self.store.row(&only_right, tail), ..body.ambient }, body.span);
        self.settle_resumes(calls);
    }

    fn clause(&mut self, clause: &Clause<'a>, shared: &Shared<'_, 'a>, output: Expected<'a>) {
        let effect = self.program[clause.operation].effect;
        let arguments =
            shared.labels.iter().find(|label| label.effect == effect).map_or(&[][..], |label| label.arguments);
        let operation = self.operation_in_clause(clause.operation, arguments, None, clause.head);
        let computation = self.store.function(&[], operation.row, operation.result);
        for (variable, first) in [(clause.resume, operation.result), (clause.resume_with, computation)] {
            let parameters = [&[first], shared.parameters].concat();
            self.schemes[variable.index()] =
                self.store.function(&parameters, shared.resumed_row, shared.resumed_result).into();
        }
        self.clause_body(clause.parameters, operation.parameters, &clause.body, output, shared.outside);
    }

    pub(super) fn clause_body(
        &mut self,
        patterns: &[Pattern<'a>],
        types: &[Type<'a>],
        body: &Expr<'a>,
        result: Expected<'a>,
        ambient: Ambient<'a>,
    ) {
        let mark = self.type_variables.len();
        self.binders(patterns, types, NewVariables::Named);
        self.note_elaborations(patterns);
        self.check(body, result, ambient);
        self.type_variables.truncate(mark);
    }

    /// The parts of the type of what `handle` or `elab` has in its brackets.
    pub(super) fn bracketed<const PARTS: usize>(
        &mut self,
        head: Head,
        installed: &Expr<'a>,
        ambient: Ambient<'a>,
    ) -> [Type<'a>; PARTS] {
        let found = self.infer(installed, ambient);
        let parts = match found {
            Type::Node(own, parts) if own == head => parts,
            Type::Error => &[],
            _ => {
                let parts = self.store.several(PARTS);
                let expected = Expected { type_: Type::Node(head, parts), because: Because::Brackets(head) };
                if self.expect(found, expected, installed.span) { parts } else { &[] }
            }
        };
        parts.try_into().unwrap_or([Type::Error; PARTS])
    }

    pub(super) fn handle(&mut self, handler: &Expr<'a>, body: &Expr<'a>, ambient: Ambient<'a>, span: Span) -> Type<'a> {
        self.may_handle.now = true;
        self.note_runs_here(handler);
        let [inside, input, outside, output] = self.bracketed(Head::Handler, handler, ambient);
        // The body stays held to a closed row, since the handler's continuations have that row.
        let is_closed = matches!(self.store.tail(outside), Type::Empty);
        let own = self.own_labels(inside, outside);
        self.bring_in(outside, ambient, Span { start: span.start, end: handler.span.end + 1 });
        let boundary = if is_closed { Boundary::Handler(handler.span) } else { ambient.boundary };
        let expected = Expected { type_: input, because: Because::Handled(handler.span) };
        let calls = self.calls_in(|this| this.check(body, expected, Ambient { row: inside, boundary }));
        self.note_around(own, calls, ambient, handler.span);
        output
    }
}
