//! Rewrites the code under the handler, so that all that reaches it is in tail position.

use super::super::reach::Reach;
use super::super::simplify::Preceding;
use super::{Context, Removal};
use crate::core::{Action, Arm, Expr, Hiding, JoinPoint, Match, Statement, Unit, Var};
use crate::limits::deep;

impl<'a> Removal<'_, '_, 'a> {
    fn reaches(&mut self, node: Expr<'a>) -> bool {
        self.simplifier.reach(node).sought & self.effects != 0
    }

    /// Whether `node` may end in a jump to a join point that has become a label.
    fn leaves(&self, node: Expr<'a>) -> bool {
        let mut found = false;
        node.each_result(&mut |result| found |= result.mentioned().is_some_and(|it| self.labels.contains_key(&it)));
        found
    }

    /// Simplifies an expression that does not reach the handler, under those of `masks` that it can notice.
    fn copied(&mut self, node: Expr<'a>, masks: &[Hiding]) -> Expr<'a> {
        let mut copy = self.simplifier.expression(node);
        for &hiding in masks.iter().rev() {
            if self.simplifier.reach(copy).sought & self.simplifier.hidden(hiding) != 0 {
                copy = self.simplifier.unit.within(hiding, copy);
            }
        }
        copy
    }

    /// Code that evaluates `node` and goes on as `context` says.
    pub fn rewritten(&mut self, node: Expr<'a>, context: Context<'a>) -> Option<Expr<'a>> {
        let is_mask = matches!(node, Expr::Within((Hiding::Mask(_), _)));
        if !is_mask && !self.leaves(node) && !self.reaches(node) {
            let value = self.copied(node, context.masks);
            return Some(self.deliver(value, context));
        }
        deep(|| match node {
            Expr::Block(block) => self.block(block.statements, block.result, context),
            Expr::Join(join) => self.join(join.scope, join.points, context),
            Expr::Within(&(hiding, body)) => self.within(hiding, body, context),
            _ if let Some((statements, rest)) = self.with_operands_named(node) => self.block(statements, rest, context),
            Expr::If(&[tested, ..]) | Expr::Match(&Match { value: tested, .. }) => {
                let tested = self.copied(tested, context.masks);
                self.branches(node, tested, |this, branch| this.rewritten(branch, context))
            }
            Expr::Application(application) => {
                let operands: Vec<Expr> =
                    application.operands.iter().map(|it| self.copied(*it, context.masks)).collect();
                match application.action {
                    Action::Jump(label) => Some(self.jump(self.labels[&label], &operands, context.state)),
                    Action::Perform(operation) => self.perform(operation, application, &operands, context),
                    Action::Call => self.call(application, &operands, context),
                    _ => None,
                }
            }
            _ => None,
        })
    }

    /// If an operand of `node`, or what it tests, reaches the handler: statements of the input that name those
    /// up to the last such, and `node` with the names.
    fn with_operands_named(&mut self, node: Expr<'a>) -> Option<(&'a [Statement<'a>], Expr<'a>)> {
        let mut count = match node {
            Expr::Application(application) => application.operands.iter().rposition(|it| self.reaches(*it))? + 1,
            Expr::If(&[tested, ..]) | Expr::Match(&Match { value: tested, .. }) if self.reaches(tested) => 1,
            _ => return None,
        };
        let mut statements = Vec::new();
        let rest = Unit::map_children(self.simplifier.unit.arena, node, |child| {
            let is_named = count > 0 && !child.is_atom();
            count = count.saturating_sub(1);
            if !is_named {
                return child;
            }
            let variable = self.simplifier.variable("operand");
            statements.push(Statement::Let(variable, child));
            Expr::Variable(variable)
        });
        if matches!(node, Expr::Application(old) if self.simplifier.is_tail_call(old)) {
            self.simplifier.note_tail_calls(rest);
        }
        Some((self.simplifier.unit.slice(&statements), rest))
    }

    /// The `If` or the `Match` at `node`, on a value of the output, with what `rewrite` makes of each branch.
    pub fn branches(
        &mut self,
        node: Expr<'a>,
        value: Expr<'a>,
        mut rewrite: impl FnMut(&mut Self, Expr<'a>) -> Option<Expr<'a>>,
    ) -> Option<Expr<'a>> {
        match node {
            Expr::If(&[_, then, otherwise]) => {
                let (then, otherwise) = (rewrite(self, then)?, rewrite(self, otherwise)?);
                Some(self.simplifier.unit.if_(value, then, otherwise))
            }
            Expr::Match(it) => {
                let arms = it.arms.iter().map(|arm| {
                    Some(Arm { fields: self.simplifier.rename_all(arm.fields), body: rewrite(self, arm.body)?, ..*arm })
                });
                let arms: Vec<Arm> = arms.collect::<Option<_>>()?;
                let default = if let Some(body) = it.default { Some(rewrite(self, body)?) } else { None };
                let unit = &*self.simplifier.unit;
                Some(Expr::Match(unit.arena.alloc(Match { value, arms: unit.slice(&arms), default })))
            }
            _ => None,
        }
    }

    fn block(
        &mut self,
        mut statements: &'a [Statement<'a>],
        result: Expr<'a>,
        context: Context<'a>,
    ) -> Option<Expr<'a>> {
        let mut preceding = Preceding::new();
        let reaching = loop {
            let Some((&statement, later)) = statements.split_first() else { break None };
            statements = later;
            match statement.value() {
                Some(value) if self.reaches(value) => break Some((statement, value)),
                Some(value) => {
                    let value = self.copied(value, context.masks);
                    self.simplifier.bind_statement(statement.with_value(value), &mut preceding);
                }
                None => self.simplifier.statement(statement, &mut preceding),
            }
        };
        let rest = self.scoped(|this| {
            let Some((statement, value)) = reaching else { return this.rewritten(result, context) };
            this.labelled(
                |this, label| this.rewritten(value, Context { next: Some(label), ..context }),
                |this| {
                    let (value, (parameters, state)) = (this.simplifier.variable("value"), this.new_state());
                    let mut preceding = Preceding::new();
                    this.simplifier.bind_statement(statement.with_value(Expr::Variable(value)), &mut preceding);
                    let rest = this.block(statements, result, Context { state, ..context })?;
                    Some(([vec![value], parameters].concat(), this.simplifier.unit.block(&preceding, rest)))
                },
            )
        })?;
        Some(self.simplifier.unit.block(&preceding, rest))
    }

    fn join(&mut self, scope: Expr<'a>, points: &'a [JoinPoint<'a>], context: Context<'a>) -> Option<Expr<'a>> {
        let Some((last, earlier)) = points.split_last() else { return self.rewritten(scope, context) };
        self.labelled(
            |this, label| {
                this.labels.insert(last.label, label);
                let scope = this.join(scope, earlier, context);
                this.labels.remove(&last.label);
                scope
            },
            |this| {
                let (own, (parameters, state)): (&[Var], _) =
                    (this.simplifier.rename_all(last.parameters), this.new_state());
                Some(([own, &parameters].concat(), this.rewritten(last.body, Context { state, ..context })?))
            },
        )
    }

    fn within(&mut self, hiding: Hiding, body: Expr<'a>, context: Context<'a>) -> Option<Expr<'a>> {
        let (hidden, reach) = (self.simplifier.hidden(hiding), self.simplifier.reach(body));
        if hidden & self.effects == 0 {
            let masks = self.simplifier.unit.slice(&[context.masks, &[hiding]].concat());
            return self.rewritten(body, Context { masks, ..context });
        }
        // A mask of the handler's own effect goes with the handler, and nothing need be known of what is under it.
        if !matches!(hiding, Hiding::Mask(_)) || reach.sought & self.effects & !hidden != 0 {
            return None;
        }
        // In tail position the machine would drop the prompt, which a loop through the `handle` relies on. A copy
        // that returns cannot tell whether it is in that position.
        let is_last =
            context.next.is_none() && context.masks.is_empty() && !self.simplifier.unit.is_under_removed_handler(body);
        if is_last && self.effects == hidden {
            if self.is_stateless && self.function.is_some() {
                return (reach != Reach::UNKNOWN).then(|| self.copied(body, &[]));
            }
            let outer = self.simplifier.inlined_at.take();
            let value = self.copied(body, &[]);
            self.simplifier.inlined_at = outer;
            return Some(value);
        }
        let value = self.copied(body, context.masks);
        Some(self.deliver(value, context))
    }
}
