//! An input of a session, with the user as the handler of whatever is left.

use super::Elaborator;
use super::intrinsics::{Intrinsic, Reach};
use crate::core::{self, Action, EffectId, Expr, GlobalId, OperationId, Owner, Shape, SiteId, Statement, Var};
use crate::hefty::{Literal, VariableId};

#[derive(Clone)]
pub enum Callee {
    /// A function without parameters.
    Function(VariableId),
    /// What waits in a global, and the answer for it.
    Continuation(GlobalId, VariableId),
    /// What waits in a global, and is to get no answer.
    Abandoned(GlobalId),
}

#[derive(Clone)]
pub struct Reply {
    pub callee: Callee,
    /// Those that are to wait for the user, and that the callee holds no handler for yet.
    pub effects: Vec<EffectId>,
    pub result: VariableId,
    pub continuation: GlobalId,
}

impl<'a> Elaborator<'_, 'a> {
    pub(super) fn tuple(&self, fields: &[Expr<'a>], site: SiteId) -> Expr<'a> {
        if fields.is_empty() {
            Expr::UNIT
        } else {
            self.unit.application(Action::Construct(Shape::Tuple(fields.len() as u32)), fields, site)
        }
    }

    /// Gives -1, the result and `()`, which sets a result apart from an operation that waits.
    pub(super) fn return_clause(&mut self, site: SiteId) -> Expr<'a> {
        let result = self.unit.variable("result");
        let triple = self.tuple(&[Expr::literal(Literal::Int(-1)), Expr::Variable(result), Expr::UNIT], site);
        self.unit.lambda(&[result], triple, site)
    }

    /// Gives the operation's number, its arguments and its continuation, or -1, the result and `()`.
    fn waiter(&mut self, reply: &Reply, site: SiteId) -> Expr<'a> {
        let operations: Vec<OperationId> =
            reply.effects.iter().flat_map(|effect| self.program[*effect].operations()).collect();
        let mut clauses = Vec::new();
        for id in &operations {
            let count = self.program[*id].parameters.len();
            let variables: Vec<Var> =
                (0..=count + self.program.types_passed_by(*id)).map(|_| self.unit.variable("x")).collect();
            let mut arguments: Vec<Expr> = variables.iter().copied().map(Expr::Variable).collect();
            let resume = arguments.pop().unwrap_or(Expr::UNIT);
            clauses.push(self.unit.lambda(
                &variables,
                self.tuple(
                    &[Expr::literal(Literal::Int(id.0.into())), self.tuple(&arguments[..count], site), resume],
                    site,
                ),
                site,
            ));
        }
        // A continuation holds the first such handler, whose return clause has already made the triple.
        if !matches!(reply.callee, Callee::Continuation(..)) {
            clauses.push(self.return_clause(site));
        }
        let shape = core::Handler::plain("session", self.unit.slice(&operations));
        self.unit.application(Action::Handler(self.unit.arena.alloc(shape)), &clauses, site)
    }

    pub(super) fn reply(&mut self, reply: &Reply, out: &mut Vec<Statement<'a>>) -> Expr<'a> {
        let site = self.sites.written(self.sites.innermost(self.unit.entry.site).span, Owner::Session);
        let operands = match reply.callee {
            Callee::Function(function) => vec![self.at_top_level(function)],
            Callee::Continuation(global, answer) => {
                vec![Expr::Variable(self.new_global("waiting", Some(global))), self.at_top_level(answer)]
            }
            Callee::Abandoned(global) => vec![Expr::Variable(self.new_global("waiting", Some(global)))],
        };
        let call = match reply.callee {
            Callee::Abandoned(_) => {
                self.intrinsic(Intrinsic::Discontinue(Reach::WithHandler), operands, self.sites.innermost(site).span)
            }
            _ => self.unit.application(Action::Call, &operands, site),
        };
        let operands = [self.waiter(reply, site), self.unit.lambda(&[], call, site)];
        let outcome = self.unit.application(Action::Handle, &operands, site);
        let fields = ["operation", "value", "continuation"].map(|name| self.unit.variable(name));
        let [operation, value, continuation] = fields.map(Expr::Variable);
        out.extend([
            Statement::Unpack(self.unit.slice(&fields), Shape::Tuple(3), outcome),
            Statement::Let(self.variable(reply.result), value),
            Statement::Let(self.new_global("waiting", Some(reply.continuation)), continuation),
        ]);
        self.tuple(&[operation, value], site)
    }
}
