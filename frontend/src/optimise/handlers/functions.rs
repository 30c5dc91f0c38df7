//! The functions that reach the handler, which are inlined, or copied for the context of their call.

use super::super::simplify::Preceding;
use super::super::specialise::{Definition, Group};
use super::{Context, Removal};
use crate::core::{Action, Application, Expr, Hiding, Lambda, SiteId, Statement, Var};
use crate::limits::deep;

/// Putting the copies of a scope in groups is quadratic in their number.
const MOST_COPIES: usize = 24;

/// All that a copy depends on.
#[derive(Clone, Copy, PartialEq)]
struct Key<'a> {
    original: Var,
    next: Option<Var>,
    masks: &'a [Hiding],
    beneath: Option<SiteId>,
}

/// A place in the output where copies can be bound.
pub(super) struct Scope<'a> {
    /// The variables from this number on were made after it, and so cannot be mentioned there.
    first_unseen: usize,
    names: Vec<(Key<'a>, Var)>,
    /// In the order in which they were finished, so one mentions a later one only in a recursion.
    copies: Vec<(Var, Expr<'a>)>,
}

/// In a copy of such a function the inner `handle` would call the original, and so ask for another copy without end.
fn recurs_under_handler<'a>(lambda: &Lambda<'a>, group: Group<'a>) -> bool {
    let is_member = |node: Expr| group.iter().any(|member| node.is_variable(member.0));
    let is_handle = |node: Expr| matches!(node, Expr::Application(Application { action: Action::Handle, .. }));
    lambda.body.any(&mut |node| is_handle(node) && node.any(&mut |it| is_member(it)))
}

impl<'a> Removal<'_, '_, 'a> {
    /// What `inside` makes, after the copies that could be bound no further out.
    pub fn scoped(&mut self, inside: impl FnOnce(&mut Self) -> Option<Expr<'a>>) -> Option<Expr<'a>> {
        let first_unseen = self.simplifier.unit.variables.len();
        self.scopes.push(Scope { first_unseen, names: Vec::new(), copies: Vec::new() });
        let rest = deep(|| inside(self))?;
        let (copies, mut statements) = (self.scopes.pop()?.copies, Preceding::new());
        let (unit, mut start, mut end) = (&*self.simplifier.unit, 0, None);
        for (index, &(name, copy)) in copies.iter().enumerate() {
            end = end.max((index..copies.len()).rfind(|later| copy.mentions(copies[*later].0)));
            match end {
                None => statements.push(Statement::Let(name, copy)),
                Some(last) if last == index => statements.push(Statement::Recursive(unit.slice(&copies[start..=last]))),
                Some(_) => continue,
            }
            (start, end) = (index + 1, None);
        }
        Some(unit.block(&statements, rest))
    }

    pub fn inlined(
        &mut self,
        lambda: &'a Lambda<'a>,
        arguments: &[Expr<'a>],
        beneath: Option<SiteId>,
        context: Context<'a>,
    ) -> Option<Expr<'a>> {
        self.entered(lambda, arguments, beneath, |this| this.scoped(|this| this.rewritten(lambda.body, context)))
    }

    /// The call `application` of the input, whose operands are of the output.
    pub fn call(
        &mut self,
        application: &Application<'a>,
        operands: &[Expr<'a>],
        context: Context<'a>,
    ) -> Option<Expr<'a>> {
        let (original, Definition { lambda, group }) = self.simplifier.definition(operands[0])?;
        let (arguments, place) = (&operands[1..], self.simplifier.place(application));
        // Several calls can share a copy if they share their label, which is so when that is the older.
        let is_shared = context.next.map_or(self.scopes[0].first_unseen, Var::index) < original.index();
        if group.is_empty() && !is_shared {
            return self.inlined(lambda, arguments, place.beneath_callee, context);
        }
        if group.len() > MOST_COPIES
            || lambda.body.size_within(self.room).is_none()
            || recurs_under_handler(lambda, group)
        {
            return None;
        }
        let (key, site) = if self.is_stateless {
            (Key { original, next: None, masks: context.masks, beneath: None }, place.site)
        } else {
            // The copy has the whole backtrace in its sites, so this call keeps no frame.
            let site = self.simplifier.sites.inlined(application.site, self.simplifier.inlined_at?);
            (Key { original, next: context.next, masks: context.masks, beneath: place.beneath_callee }, site)
        };
        let copy = Expr::Variable(self.copy(lambda, key)?);
        let call = self.simplifier.unit.application(Action::Call, &[&[copy], arguments, context.state].concat(), site);
        Some(if self.is_stateless { self.deliver(call, context) } else { call })
    }

    /// The name of the copy for `key`. A recursion that is no loop needs another copy within this one, and so fails.
    fn copy(&mut self, lambda: &'a Lambda<'a>, key: Key<'a>) -> Option<Var> {
        let newest = key.original.index().max(key.next.map_or(0, Var::index));
        let home = self.scopes.iter().position(|scope| scope.first_unseen > newest)?;
        let names = &mut self.scopes[home].names;
        if let Some(&(_, name)) = names.iter().find(|(other, _)| *other == key) {
            return Some(name);
        }
        if names.len() == MOST_COPIES {
            return None;
        }
        let name = self.simplifier.fresh(key.original);
        names.push((key, name));
        let own: Vec<Var> = lambda.parameters.iter().map(|it| self.simplifier.fresh(*it)).collect();
        let arguments: Vec<Expr> = own.iter().copied().map(Expr::Variable).collect();
        let ((parameters, state), outer) = (self.new_state(), self.function.replace(name));
        let body =
            self.inlined(lambda, &arguments, key.beneath, Context { next: key.next, state, masks: key.masks })?;
        self.function = outer;
        self.scopes[home]
            .copies
            .push((name, self.simplifier.unit.lambda(&[own, parameters].concat(), body, lambda.site)));
        Some(name)
    }
}
