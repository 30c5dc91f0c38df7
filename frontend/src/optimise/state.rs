//! Turns a handler that threads state through functions into one with parameters.
//!
//! If every clause is `fn(state) { … resume(value)(next) … }`, and the handled result is applied at
//! once, then `resume(value, next)` does the same, and can run in place.

use super::simplify::Simplifier;
use crate::core::{Action, Application, Expr, Handler, Lambda, Unit, Var};
use crate::limits::deep;
use crate::options::Optimisation;

/// The most nodes in a handler that is copied.
const LARGEST: usize = 400;
const MOST_PARAMETERS: usize = hefty_bytecode::PROMPT_SLOTS - 1;

/// A clause, and the function that is all of its body.
fn curried(clause: Expr<'_>) -> Option<(&Lambda<'_>, &Lambda<'_>)> {
    let Expr::Lambda(outer @ &Lambda { body: Expr::Lambda(inner), .. }) = clause else { return None };
    Some((outer, inner))
}

/// `node` with each `resume(value)(next…)` as one call. `next` then comes first, so it must be inert.
fn uncurried<'a>(unit: &Unit<'a>, node: Expr<'a>, resume: Var, is_whole: &mut bool) -> Expr<'a> {
    if let Expr::Application(&Application {
        action: Action::Call, operands: [Expr::Application(inner), next @ ..], ..
    }) = node
        && let Application { action: Action::Call, operands: &[callee, value], site } = **inner
        && callee.is_variable(resume)
        && next.iter().all(|it| it.is_inert())
    {
        let arguments = [value].into_iter().chain(next.iter().copied());
        let arguments = arguments.map(|it| deep(|| uncurried(unit, it, resume, is_whole)));
        return unit.application(Action::Call, &[callee].into_iter().chain(arguments).collect::<Vec<_>>(), site);
    }
    *is_whole &= !node.is_variable(resume);
    deep(|| Unit::map_children(unit.arena, node, |child| uncurried(unit, child, resume, is_whole)))
}

impl<'a> Simplifier<'_, 'a> {
    /// The simplified result of a call with simplified `operands`, if it applies such a `handle`.
    pub fn parameterise(&mut self, operands: &[Expr<'a>]) -> Option<Expr<'a>> {
        let (handled, first) = operands.split_first()?;
        let (made, body, site) = self.known_handle(*handled)?;
        let Action::Handler(old @ Handler { is_shallow: false, .. }) = made.action else { return None };
        let (identity, _) = curried(made.operands[0])?;
        if !self.enabled.has(Optimisation::State)
            || !(1..=MOST_PARAMETERS).contains(&first.len())
            || !first.iter().all(|it| it.is_inert())
            || self.is_active(identity)
        {
            return None;
        }
        self.allowance = self.allowance.checked_sub(Expr::Application(made).size_within(LARGEST)?)?;
        let clauses = made
            .operands
            .iter()
            .enumerate()
            .map(|(index, clause)| self.with_parameters(*clause, first.len(), index < old.operations.len()));
        let clauses: Vec<&Lambda> = clauses.collect::<Option<_>>()?;

        let mut parts = first.to_vec();
        self.active.push(identity);
        let outer = self.inlined_at.take();
        for clause in clauses {
            self.count_uses(clause);
            parts.push(self.expression(Expr::Lambda(clause)));
        }
        self.inlined_at = outer;
        self.active.pop();
        let new = self.unit.arena.alloc(Handler { parameters: first.len(), ..*old });
        let handler = self.unit.application(Action::Handler(new), &parts, made.site);
        Some(self.unit.application(Action::Handle, &[handler, body], site))
    }

    fn with_parameters(&self, clause: Expr<'a>, count: usize, resumes: bool) -> Option<&'a Lambda<'a>> {
        let (outer, inner) = curried(clause).filter(|(_, inner)| inner.parameters.len() == count)?;
        let (arguments, resume) = outer.parameters.split_at(outer.parameters.len() - usize::from(resumes));
        let mut is_whole = true;
        let body = resume.first().map_or(inner.body, |it| uncurried(self.unit, inner.body, *it, &mut is_whole));
        let parameters = self.unit.slice(&[arguments, inner.parameters, resume].concat());
        is_whole.then(|| &*self.unit.arena.alloc(Lambda { parameters, body, site: outer.site }))
    }
}
