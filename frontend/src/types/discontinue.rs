//! The type of a call of `resource::discontinue`, which takes as many values as the continuation that it is given.

use super::Checker;
use super::term::{Function, Type};
use crate::hefty::{Expr, ExprKind};

impl<'a> Checker<'_, 'a> {
    /// `fn(fn(a, p…) <|e> b, p…) <|e> ()`, if `callee` is `discontinue`. A function that is known to take nothing has no `a`.
    pub(super) fn discontinue(&mut self, callee: &Expr<'a>, arguments: &[Expr<'a>]) -> Option<Function<'a>> {
        let (ExprKind::Variable(id), [continuation, next @ ..]) = (callee.kind, arguments) else { return None };
        self.program.name_in_resource(id).filter(|name| *name == "discontinue")?;
        let takes_nothing = match continuation.kind {
            ExprKind::Function(function) => function.parameters.is_empty(),
            ExprKind::Variable(id) => {
                let known = self.store.resolve(self.schemes[id.index()].body).function();
                known.is_some_and(|function| function.parameters.is_empty())
            }
            _ => false,
        };
        self.may_handle.now = true;
        let (own, row, result) = (self.store.several(1 + next.len()), self.store.fresh(), self.store.fresh());
        let taken = self.store.function(if takes_nothing && next.is_empty() { &[] } else { own }, row, result);
        self.store.function(&[&[taken], &own[1..]].concat(), row, Type::UNIT).function()
    }
}
