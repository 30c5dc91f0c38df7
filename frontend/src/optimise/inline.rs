//! Which calls are replaced by the callee's body.

use super::frames::Place;
use super::simplify::{Known, Preceding, Simplifier};
use crate::core::{Action, Application, Expr, JoinPoint, Lambda};
use crate::options::Optimisation;

/// The most nodes in a function that is inlined: anywhere; where that saves a closure or a handler's
/// allocation too; and at its only call.
const SMALL: usize = 24;
pub(super) const PROFITABLE: usize = 90;
pub(super) const SINGLE: usize = 400;
/// The most nodes in a join point that is copied to each of several jumps, and the most such jumps.
const REPEATED: usize = 40;
const MOST_REPEATS: usize = 4;
/// How many bodies may be being inlined within one another.
const DEEPEST: usize = 40;

/// A simplified function that may be inlined.
#[derive(Clone, Copy)]
pub(super) struct Candidate<'a> {
    lambda: &'a Lambda<'a>,
    size: u16,
    is_used_once: bool,
}

impl<'a> Simplifier<'_, 'a> {
    pub fn candidate(&mut self, lambda: &'a Lambda<'a>, is_used_once: bool) -> Known<'a> {
        let size = lambda.body.size_within(if is_used_once { SINGLE } else { PROFITABLE });
        size.map_or(Known::Nothing, |size| Known::Function(Candidate { lambda, size: size as u16, is_used_once }))
    }

    /// The simplified result of a call with simplified `operands`, if it is worth inlining.
    pub fn inline(&mut self, operands: &[Expr<'a>], call: Place, preceding: &mut Preceding<'a>) -> Option<Expr<'a>> {
        let (callee, arguments) = operands.split_first().filter(|_| self.enabled.has(Optimisation::Inline))?;
        let known = match *callee {
            Expr::Variable(variable) => self.facts[variable.index()].known,
            Expr::Lambda(lambda) => self.candidate(lambda, true),
            _ => Known::Nothing,
        };
        let Known::Function(Candidate { lambda, size, is_used_once }) = known else { return None };
        let makes_handler = matches!(lambda.body, Expr::Application(Application { action: Action::Handler(_), .. }));
        let most = match arguments.iter().any(|argument| matches!(argument, Expr::Lambda(_))) || makes_handler {
            _ if is_used_once => SINGLE,
            true => PROFITABLE,
            false => SMALL,
        };
        let size = usize::from(size);
        if size > most || self.is_active(lambda) || lambda.parameters.len() != arguments.len() {
            return None;
        }
        // A body that is no larger than a call costs nothing.
        self.allowance =
            self.allowance.checked_sub(if size <= operands.len() + 2 && self.active.len() < 4 { 0 } else { size })?;
        if let Expr::Variable(variable) = *callee {
            self.facts[variable.index()].known =
                Known::Function(Candidate { lambda, size: size as u16, is_used_once: false });
        }
        Some(self.expand(lambda, arguments, call, preceding))
    }

    /// Simplifies the body of a function of the output in place of a call of it.
    pub fn expand(
        &mut self,
        lambda: &'a Lambda<'a>,
        arguments: &[Expr<'a>],
        call: Place,
        preceding: &mut Preceding<'a>,
    ) -> Expr<'a> {
        self.specialising.has_changed = true;
        self.count_uses(lambda);
        self.note_tail_calls(lambda.body);
        self.active.push(lambda);
        let outer = std::mem::replace(&mut self.inlined_at, call.beneath_callee);
        let result = self.enter(lambda.parameters, arguments, lambda.body, preceding);
        self.inlined_at = outer;
        self.active.pop();
        result
    }

    /// Whether to copy a join point to each of its jumps, where what is passed to it may be known. One that has
    /// a jump itself has to wait, since that may be the only jump to a point of any size.
    pub fn is_worth_repeating(&mut self, point: &JoinPoint<'a>, jumps: usize) -> bool {
        let is_jump = &mut |node| matches!(node, Expr::Application(Application { action: Action::Jump(_), .. }));
        let is_wanted = self.specialising.is_on && !point.parameters.is_empty() && jumps <= MOST_REPEATS;
        let size = is_wanted.then(|| point.body.size_within(REPEATED)).flatten();
        let is_repeated = size.is_some_and(|size| !point.body.any(is_jump) && self.spend(jumps * size).is_some());
        self.specialising.has_changed |= is_repeated;
        is_repeated
    }

    /// The copy of a body cannot overlap another copy of it, since both use its variables' facts. Nor
    /// may copies nest without end.
    pub fn is_active(&self, lambda: &Lambda<'a>) -> bool {
        self.active.len() >= DEEPEST || self.active.iter().any(|active| std::ptr::eq(*active, lambda))
    }

    /// A function of the output is about to be input. The counts of its free variables come out
    /// wrong, but those were read when the variables were bound.
    pub fn count_uses(&mut self, lambda: &'a Lambda<'a>) {
        self.count_uses_in(Expr::Lambda(lambda));
    }

    pub fn count_uses_in(&mut self, node: Expr<'a>) {
        node.each(|node| {
            node.each_binder(|variable| {
                (self.facts[variable.index()].uses, self.facts[variable.index()].calls) = (0, 0)
            });
            if let Expr::Application(Application {
                action: Action::Call, operands: [Expr::Variable(callee), ..], ..
            }) = node
            {
                self.facts[callee.index()].calls += 1;
            }
            if let Some(variable) = node.mentioned() {
                self.facts[variable.index()].uses += 1;
            }
        });
    }
}
