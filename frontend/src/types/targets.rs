//! The effects that a function given to `resume_with` performs besides the row of its operation.
//!
//! They are the clause's *targets*, and are sound for the same reasons as those of an elaboration: they are handled
//! around the resume, nothing masks them, and without parameters any handler will do.

use super::effects::{Ambient, Call};
use super::store::{Budget, Rigid};
use super::term::{Function, Label, Type};
use super::{Checker, errors};
use crate::hefty::{Expr, ExprKind, OperationId, Target};
use crate::source::Span;

impl<'a> Checker<'_, 'a> {
    /// Has `check` hold the arguments of a call to its `parameters`. The function that `resume_with` takes is given room
    /// for targets.
    pub(super) fn with_room_for_targets(
        &mut self,
        callee: &Expr<'a>,
        parameters: &[Type<'a>],
        call: Call<'a>,
        check: impl FnOnce(&mut Self, &[Type<'a>]),
    ) {
        let Some((operation, in_place)) = self.function_in_place(callee, parameters) else {
            return check(self, parameters);
        };
        let ((labels, tail), room) = (self.store.flatten(in_place.row), self.store.fresh());
        let row = self.store.row(&labels, room);
        let parameters = [&[self.store.function(&[], row, in_place.result)], &parameters[1..]].concat();
        self.with_slack_to_be_found(tail, |this| {
            check(this, &parameters);
            let (targets, rest) = this.store.flatten(room);
            targets.iter().for_each(|label| this.target(*label, operation, call.ambient, call.span));
            if let Err(clash) = this.at_once(|this| this.store.unify(rest, tail)) {
                let allowed = this.store.row(&[labels, targets.clone()].concat(), tail);
                this.report_other_tail(Call { row, ambient: Ambient::open(allowed), ..call }, clash);
            }
            targets.into_iter().map(|label| label.effect).collect()
        });
    }

    /// If `callee` is a `resume_with`, its operation and the type of its function, unless that row can grow by itself.
    fn function_in_place(&mut self, callee: &Expr, parameters: &[Type<'a>]) -> Option<(OperationId, Function<'a>)> {
        let ExprKind::Variable(id) = callee.kind else { return None };
        let clause = self.handlers[*self.resumes.get(&id)?].clauses.iter().find(|it| it.resume_with == id)?;
        let function = self.store.resolve(*parameters.first()?).function()?;
        let tail = self.store.tail(function.row);
        let is_of_call = self.store.free(tail).is_some_and(|(_, it)| matches!(it.rigid, Some(Rigid::EachCall(_))));
        (is_of_call || matches!(tail, Type::Empty)).then_some((clause.operation, function))
    }

    /// `ambient` is the row around the call of `resume_with` at `span`.
    fn target(&mut self, label: Label<'a>, operation: OperationId, ambient: Ambient<'a>, span: Span) {
        let (effect, definition) = (label.effect, self.program[operation]);
        let place = label.origin.map_or(span, |origin| origin.through);
        if !label.arguments.is_empty() {
            let error = errors::target_with_parameters(&self.program[effect], place, Some(definition.name.text));
            return self.diagnostics.push(error.note("`resume_with` runs its function at the call of the operation"));
        }
        // The handler at the call may be any, so no law can be assumed of it.
        let lawless = Label { laws: Type::Empty, ..label };
        match self.store.unify_labels(label, lawless, &mut Budget::new()) {
            Ok(()) => _ = self.require(&[lawless], ambient, span),
            Err(clash) => self.report_other_arguments(label, lawless, clash, span),
        }
        self.inferred.targets.push((self.declaration, Target { effect, operation, span: place }));
        self.inferred.check_results.with_targets.insert(definition.effect);
    }
}
