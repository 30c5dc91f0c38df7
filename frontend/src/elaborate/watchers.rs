//! Announces each operation to the watchers that it is about to pass. A program without `watch` gets none of this.

use super::{Elaborator, Request};
use crate::core::{Action, Expr, Statement, Var};
use crate::hefty::{Literal, Watch};
use crate::source::Span;

/// The globals through which an operation is announced.
#[derive(Clone, Copy)]
pub(super) struct Announcer {
    function: Var,
    /// In a session any code may be watched later, so it first looks at this, which each unit sets.
    switch: Option<Var>,
}

impl<'a> Elaborator<'_, 'a> {
    /// The statements that set those globals. They come first, since any declaration may perform an operation.
    pub(super) fn set_announcer(&mut self, request: &Request<'_, 'a>) -> Vec<Statement<'a>> {
        let program = self.program;
        let announce =
            program.watch.and_then(|it| program[it.announce].declaration).map(|it| &program.declarations[it]);
        let is_new = announce.is_some_and(|own| request.declarations.iter().any(|it| std::ptr::eq(*it, own)));
        let (mut statements, shared) = (Vec::new(), self.instruments.watch_globals);
        self.globals.has_watchers = is_new || shared.is_some() && self.globals.has_watchers;
        let defined = announce.filter(|_| self.globals.has_watchers).map(|declaration| {
            self.is_watcher = true;
            let value =
                self.named_value(declaration.bindings.variables().next(), &declaration.bindings.bindings()[0].value);
            self.is_watcher = false;
            let function = self.new_global("announce", shared.map(|it| it[1]));
            statements.push(Statement::Let(function, value));
            Announcer { function, switch: None }
        });
        // Each is read through another variable than it is set through, or the optimiser would take it for a constant.
        let in_session = shared.map(|[switch, function]| {
            let is_on = Expr::literal(Literal::Bool(defined.is_some()));
            statements.push(Statement::Let(self.new_global("is_watched", Some(switch)), is_on));
            let switch = Some(self.new_global("is_watched", Some(switch)));
            Announcer { function: self.new_global("announce", Some(function)), switch }
        });
        self.announcer = in_session.or(defined);
        statements
    }

    /// What announces `action`, if it is an operation. It is to pass over as many handlers as `masks` gives.
    pub(super) fn announcement(
        &mut self,
        action: Action<'a>,
        masks: impl FnOnce(&mut Self) -> Expr<'a>,
        span: Span,
    ) -> Option<Statement<'a>> {
        let (effect, name) = match action {
            Action::Perform(id) if !self.program[id].name.is_higher_order() => {
                (self.program[id].effect, self.program[id].name.text)
            }
            Action::Access(access, effect) if Watch::sees(access) => (effect, access.name()),
            _ => return None,
        };
        let Announcer { function, switch } = self.announcer.filter(|_| !self.is_machinery())?;
        let described = [Literal::Text(self.program[effect].name.text), Literal::Text(name), Literal::Bool(false)];
        let first = [Expr::Variable(function), Expr::literal(Literal::Int(effect.0.into())), masks(self)];
        let call = self.application(Action::Call, &[first, described.map(Expr::literal)].concat(), span);
        Some(Statement::Do(switch.map_or(call, |it| self.unit.if_(Expr::Variable(it), call, Expr::UNIT))))
    }

    /// `action` on `operands`. If it is an operation, it is announced once those have been evaluated.
    pub(super) fn announced(&mut self, action: Action<'a>, mut operands: Vec<Expr<'a>>, span: Span) -> Expr<'a> {
        let Some(announcement) = self.announcement(action, |_| Expr::literal(Literal::Int(0)), span) else {
            return self.stepped(action, operands, span);
        };
        let mut statements = Vec::new();
        for operand in operands.iter_mut().filter(|operand| !operand.is_atom()) {
            *operand = Expr::Variable(self.named(*operand, &mut statements));
        }
        statements.push(announcement);
        let performed = self.stepped(action, operands, span);
        self.unit.block(&statements, performed)
    }
}
