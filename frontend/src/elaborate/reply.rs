//! An input of a session, with the user as the handler of whatever is left.

use super::Elaborator;
use crate::core::{self, Action, EffectId, Expr, GlobalId, OperationId, Owner, Shape, Statement, Var};
use crate::hefty::{Literal, VariableId};

#[derive(Clone)]
pub enum Callee {
    /// A function without parameters, and the effects that wait for the user.
    Function(VariableId, Vec<EffectId>),
    /// What waits in a global, and the answer for it.
    Continuation(GlobalId, VariableId),
}

#[derive(Clone)]
pub struct Reply {
    pub callee: Callee,
    pub result: VariableId,
    pub continuation: GlobalId,
}

impl<'a> Elaborator<'_, 'a> {
    fn tuple(&self, fields: &[Expr<'a>]) -> Expr<'a> {
        if fields.is_empty() {
            Expr::UNIT
        } else {
            self.unit.act(Action::Construct(Shape::Tuple(fields.len() as u32)), fields, self.unit.entry.site)
        }
    }

    /// Gives the operation's number, its arguments and its continuation, or -1, the result and `()`.
    fn waiter(&mut self, effects: &[EffectId]) -> Expr<'a> {
        let site = self.sites.written(self.sites.innermost(self.unit.entry.site).span, Owner::Session);
        let operations: Vec<OperationId> =
            effects.iter().flat_map(|effect| self.program[*effect].operations()).collect();
        let number = |number: i64| Expr::literal(Literal::Int(number));
        let mut clauses = Vec::new();
        for id in &operations {
            let variables: Vec<Var> =
                (0..=self.program[*id].parameters.len()).map(|_| self.unit.variable("x")).collect();
            let mut arguments: Vec<Expr> = variables.iter().copied().map(Expr::Variable).collect();
            let resume = arguments.pop().unwrap_or(Expr::UNIT);
            clauses.push(self.unit.lambda(
                &variables,
                self.tuple(&[number(id.0.into()), self.tuple(&arguments), resume]),
                site,
            ));
        }
        let result = self.unit.variable("result");
        clauses.push(self.unit.lambda(&[result], self.tuple(&[number(-1), Expr::Variable(result), Expr::UNIT]), site));
        let shape = core::Handler {
            noun: "session",
            is_shallow: false,
            parameters: 0,
            operations: self.unit.slice(&operations),
        };
        self.unit.act(Action::Handler(self.unit.arena.alloc(shape)), &clauses, site)
    }

    pub(super) fn reply(&mut self, reply: &Reply, out: &mut Vec<Statement<'a>>) -> Expr<'a> {
        let site = self.sites.written(self.sites.innermost(self.unit.entry.site).span, Owner::Session);
        let outcome = match &reply.callee {
            Callee::Function(function, effects) => {
                let function = Expr::Variable(self.variable(*function));
                let body = self.unit.lambda(&[], self.unit.act(Action::Call, &[function], site), site);
                let waiter = self.waiter(effects);
                self.unit.act(Action::Handle, &[waiter, body], site)
            }
            &Callee::Continuation(global, answer) => {
                let operands = [self.new_global("waiting", Some(global)), self.variable(answer)];
                self.unit.act(Action::Call, &operands.map(Expr::Variable), site)
            }
        };
        let fields = ["operation", "value", "continuation"].map(|name| self.unit.variable(name));
        let [operation, value, continuation] = fields.map(Expr::Variable);
        out.extend([
            Statement::Unpack(self.unit.slice(&fields), Shape::Tuple(3), outcome),
            Statement::Let(self.variable(reply.result), value),
            Statement::Let(self.new_global("waiting", Some(reply.continuation)), continuation),
        ]);
        self.tuple(&[operation, value])
    }
}
