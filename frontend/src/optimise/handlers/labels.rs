//! What follows an expression that reaches the handler: a join point, or a function if a copy has to get to it.

use super::{Context, Removal};
use crate::core::{Action, Application, Expr, JoinPoint, Statement, Unit, Var};
use crate::limits::deep;

impl<'a> Removal<'_, '_, 'a> {
    /// What `scope` makes with a new label, whose parameters and body `point` then makes.
    pub fn labelled(
        &mut self,
        scope: impl FnOnce(&mut Self, Var) -> Option<Expr<'a>>,
        point: impl FnOnce(&mut Self) -> Option<(Vec<Var>, Expr<'a>)>,
    ) -> Option<Expr<'a>> {
        let (label, home) = (self.simplifier.variable("next"), self.function);
        self.homes.insert(label, home);
        let scope = self.scoped(|this| scope(this, label))?;
        let is_called = self.called.contains(&label);
        self.function = if is_called { Some(label) } else { home };
        let (parameters, body) = deep(|| point(self))?;
        self.function = home;
        let unit = &*self.simplifier.unit;
        Some(if is_called {
            unit.block(&[Statement::Let(label, unit.lambda(&parameters, body, self.site))], scope)
        } else {
            unit.join(scope, &[JoinPoint { label, parameters: unit.slice(&parameters), body }])
        })
    }

    pub fn jump(&mut self, label: Var, values: &[Expr<'a>], state: &[Expr<'a>]) -> Expr<'a> {
        if self.homes[&label] != self.function {
            self.called.insert(label);
        }
        self.simplifier.unit.application(Action::Jump(label), &[values, state].concat(), self.site)
    }

    /// Hands a value of the output to what follows.
    pub fn deliver(&mut self, value: Expr<'a>, context: Context<'a>) -> Expr<'a> {
        context.next.map_or(value, |label| self.jump(label, &[value], context.state))
    }

    /// `node` with a call for each jump to a label that turned out to be a function.
    pub fn with_calls(&self, node: Expr<'a>) -> Expr<'a> {
        let unit = &*self.simplifier.unit;
        match deep(|| Unit::map_children(unit.arena, node, |child| self.with_calls(child))) {
            Expr::Application(&Application { action: Action::Jump(label), operands, site })
                if self.called.contains(&label) =>
            {
                unit.application(Action::Call, &[&[Expr::Variable(label)], operands].concat(), site)
            }
            other => other,
        }
    }
}
