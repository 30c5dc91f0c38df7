//! The code through which a host calls a program, and handles what the program leaves unhandled.
//!
//! For each number of parameters there is a caller, which in Hefty would read:
//!
//! ```text
//! fn(function, x, y) {
//!     handle[handler {
//!         return(result) { (-1, result, ()) }
//!         op(a, b) { if op_has_closure { resume(call_host(op, (a, b))) } else { (op, (a, b), resume) } }
//!     }] function(x, y)
//! }
//! ```

use super::Elaborator;
use crate::core::{self, Action, Expr, GlobalId, OperationId, Owner, SiteId, Statement, Var};
use crate::hefty::Literal;

/// The globals that join a program to its host.
#[derive(Clone)]
pub struct HostGlobals {
    /// Each number of parameters, with the global that gets its caller.
    pub callers: Vec<(usize, GlobalId)>,
    /// Each operation that can reach the host, with the global in which the host says whether it has a closure for it.
    pub operations: Vec<(OperationId, GlobalId)>,
}

impl<'a> Elaborator<'_, 'a> {
    fn host_clause(&mut self, operation: OperationId, flag: GlobalId, site: SiteId) -> Expr<'a> {
        let count = self.program[operation].parameters.len();
        let mut variables: Vec<Var> = (0..count).map(|_| self.unit.variable("argument")).collect();
        let arguments = match variables[..] {
            [only] => Expr::Variable(only),
            _ => self.tuple(&variables.iter().copied().map(Expr::Variable).collect::<Vec<_>>(), site),
        };
        variables.push(self.unit.continuation());
        let (number, resume) = (Expr::literal(Literal::Int(operation.0.into())), Expr::Variable(variables[count]));
        let answer = self.unit.application(Action::Native("call_host"), &[number, arguments], site);
        let has_closure = Expr::Variable(self.new_global("has_closure", Some(flag)));
        let resumed = self.unit.application(Action::Call, &[resume, answer], site);
        let body = self.unit.if_(has_closure, resumed, self.tuple(&[number, arguments, resume], site));
        self.unit.lambda(&variables, body, site)
    }

    fn host_handler(&mut self, host: &HostGlobals, site: SiteId) -> Expr<'a> {
        let (operations, mut clauses): (Vec<_>, Vec<_>) =
            host.operations.iter().map(|&(id, flag)| (id, self.host_clause(id, flag, site))).unzip();
        clauses.push(self.return_clause(site));
        let operations = self.unit.slice(&operations);
        let shape = core::Handler::plain("host", operations);
        self.unit.application(Action::Handler(self.unit.arena.alloc(shape)), &clauses, site)
    }

    pub(super) fn host_callers(&mut self, host: &HostGlobals, out: &mut Vec<Statement<'a>>) {
        let site = self.sites.written(self.sites.innermost(self.unit.entry.site).span, Owner::Session);
        let mut handlers = self.consoles();
        handlers.push(self.host_handler(host, site));
        let names: Vec<Var> = handlers.iter().map(|_| self.new_global("handler", None)).collect();
        out.extend(names.iter().zip(handlers).map(|(name, handler)| Statement::Let(*name, handler)));
        for &(count, global) in &host.callers {
            let inputs: Vec<Var> = (0..=count).map(|_| self.unit.variable("input")).collect();
            let operands: Vec<Expr> = inputs.iter().copied().map(Expr::Variable).collect();
            let body = names.iter().fold(self.unit.application(Action::Call, &operands, site), |body, name| {
                self.unit.application(Action::Handle, &[Expr::Variable(*name), self.unit.lambda(&[], body, site)], site)
            });
            out.push(Statement::Let(self.new_global("caller", Some(global)), self.unit.lambda(&inputs, body, site)));
        }
    }
}
