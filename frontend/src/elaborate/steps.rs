//! The lines of a trace, for a stepper that draws the stack at each.
//!
//! A line is then a call of the native function `step`. It takes the [`Moment`], the start and the end of the place,
//! the text and the values that `trace` takes, and one more value. What it gives at the start of a clause is a
//! *ticket*, which each resume of that clause passes back. So the ticket is alive for just as long as the continuation.

use super::Elaborator;
use super::instruments::Line;
use crate::core::{Action, Expr, Statement};
use crate::hefty::Literal;
use crate::source::Span;

/// What a line is about.
#[derive(Clone, Copy, PartialEq)]
pub enum Moment {
    /// The body of a `handle` starts.
    Install,
    /// An operation is about to be performed. A trace has no line for this.
    Perform,
    /// A handler's clause starts. The last value has the handler's parameters, so that no collection clears them.
    Clause,
    /// A clause of the top level starts.
    TopLevel,
    /// An elaboration's clause starts.
    Elaborate,
    /// The last value is the ticket.
    Resume,
    /// A return clause starts. The last value has the handler's parameters.
    Return,
    /// A `handle` has its result.
    Result,
    Cleanup,
}

impl Moment {
    /// In the order of their numbers.
    pub const ALL: [Self; 9] = [
        Self::Install,
        Self::Perform,
        Self::Clause,
        Self::TopLevel,
        Self::Elaborate,
        Self::Resume,
        Self::Return,
        Self::Result,
        Self::Cleanup,
    ];
}

impl<'a> Elaborator<'_, 'a> {
    /// `shown` is the text before the values, their tuple, and the text after.
    pub(super) fn step(&mut self, line: Line<'_, 'a>, shown: [Expr<'a>; 3]) -> Expr<'a> {
        let numbers = [line.moment as u32, line.span.start, line.span.end];
        let (numbers, site) = (numbers.map(|it| Expr::literal(Literal::Int(it.into()))), self.site(line.span));
        let operands = [&numbers[..], &shown, &[self.tuple(line.unshown, site)]].concat();
        self.unit.application(Action::Native("step"), &operands, site)
    }

    pub(super) fn step_before_operation(&mut self, span: Span) -> Option<Statement<'a>> {
        (self.instruments.is_stepped && self.may_trace()).then(|| self.trace(Line::new(Moment::Perform, "", span)))
    }

    /// `action` on `operands`. If it is an operation, a stepper sees the stack once those have been evaluated.
    pub(super) fn stepped(&mut self, action: Action<'a>, mut operands: Vec<Expr<'a>>, span: Span) -> Expr<'a> {
        // A higher-order operation only fetches its clause here, and has had its step.
        let is_operation = matches!(action, Action::Perform(id) if !self.program[id].name.is_higher_order());
        let step = if is_operation { self.step_before_operation(span) } else { None };
        let Some(step) = step else { return self.application(action, &operands, span) };
        let mut statements = Vec::new();
        operands.iter_mut().for_each(|operand| *operand = Expr::Variable(self.named(*operand, &mut statements)));
        statements.push(step);
        let performed = self.application(action, &operands, span);
        self.unit.block(&statements, performed)
    }
}
