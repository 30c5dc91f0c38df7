//! Function literals.

use super::annotations::NewVariables;
use super::effects::{Ambient, Boundary};
use super::errors::Because;
use super::term::Type;
use super::{Checker, Expected};
use crate::hefty::Function;
use crate::source::Span;

impl<'a> Checker<'_, 'a> {
    /// What the parameters and the annotations say of its type. Their variables come into scope.
    pub(super) fn signature(&mut self, function: &Function<'a>) -> Type<'a> {
        let parameters = self.store.several(function.parameters.len());
        self.binders(function.parameters, parameters, NewVariables::Rigid);
        let [row, result] = match &function.result {
            Some(outcome) => self.written_outcome(outcome, NewVariables::Rigid),
            None => [self.store.fresh(), self.store.fresh()],
        };
        self.store.function(parameters, row, result)
    }

    pub(super) fn body(&mut self, function: &Function<'a>, signature: Type<'a>, span: Span) {
        self.suspended(|this| this.check_body(function, signature, span));
    }

    fn check_body(&mut self, function: &Function<'a>, signature: Type<'a>, span: Span) {
        let Some(own) = signature.function() else { return };
        self.note_elaborations(function.parameters);
        let Some(outcome) = function.result else {
            let head = Span { start: span.start, end: span.start + "fn".len() as u32 };
            let tail = self.store.tail(own.row);
            let boundary = if self.store.flexible(tail).is_some() { Boundary::Nothing } else { Boundary::Passed(head) };
            return self.check(&function.body, own.result.into(), Ambient { row: own.row, boundary });
        };
        let ambient = Ambient {
            row: own.row,
            boundary: Boundary::Written(outcome.row.map_or(outcome.value.span, |row| row.span)),
        };
        let expected = Expected { type_: own.result, because: Because::Written(outcome.value.span) };
        let (labels, tail) = self.store.flatten(own.row);
        self.with_slack(&labels, tail, outcome.row.map(|row| row.span), |this| {
            this.with_heaps_of(own.row, |this| this.check(&function.body, expected, ambient))
        });
    }

    /// What is expected of a literal helps with its body, unless it has type variables of its own.
    /// Those are rigid within it, and only afterwards take the types that are expected.
    pub(super) fn function(&mut self, function: &Function<'a>, expected: Expected<'a>, span: Span) -> Option<Type<'a>> {
        let (mark, postponed) = (self.type_variables.len(), self.postponed_mark());
        let signature = self.deeper(|this| this.signature(function));
        if self.type_variables.len() == mark {
            // With no variables of its own it needs no level, which its whole type would have to leave again.
            self.store.pin(signature, self.store.level);
            let wanted = self.store.resolve(expected.type_).function();
            let is_early = wanted.is_some_and(|it| it.parameters.len() == function.parameters.len());
            if is_early {
                let opened = self.store.open(signature);
                self.expect(opened, expected, span);
            }
            self.body(function, signature, span);
            return (!is_early).then_some(signature);
        }
        self.deeper(|this| {
            let fields = this.fields.len();
            this.body(function, signature, span);
            this.take_up_fields(fields);
            this.settle_postponed(postponed, &[signature]);
        });
        self.release_type_variables(mark);
        Some(signature)
    }
}
