//! Calls of the *unwinder*, the function of the library's `resource` that runs cleanups.
//!
//! It comes with the cleanups themselves, as the last of three fields. So code that was compiled before `resource` was
//! loaded can call it.

use super::{Action, Expr, Shape, SiteId, Statement, Unit, Var};
use crate::syntax::Literal;

/// What the unwinder can do with some cleanups, by the numbers that `resource.hft` matches.
#[derive(Clone, Copy)]
pub enum Unwinding {
    Run = 0,
    /// Calls a function, and holds them until it ends or is abandoned. Then it runs them.
    Hold = 1,
    /// Within such a call: lets go of them.
    Release = 2,
    /// Within such a call: runs them now, unless they were released.
    GiveUp = 3,
    /// Calls a function, and runs them only if that is abandoned.
    Guard = 4,
}

impl<'a> Unit<'a> {
    /// `function` is an atom, which is `()` for a request that calls none. Without cleanups it is simply called.
    pub fn ask_unwinder(&mut self, cleanups: Var, request: Unwinding, function: Expr<'a>, site: SiteId) -> Expr<'a> {
        let fields @ [is_any, _, unwinder] = ["is_any", "layer", "unwinder"].map(|name| self.variable(name));
        let number = Expr::literal(Literal::Int(request as i64));
        let asked = [Expr::Variable(unwinder), number, Expr::Variable(cleanups), function];
        let otherwise = match request {
            Unwinding::Hold | Unwinding::Guard => self.application(Action::Call, &[function], site),
            Unwinding::Run | Unwinding::Release | Unwinding::GiveUp => Expr::UNIT,
        };
        let unpack = Statement::Unpack(self.slice(&fields), Shape::Tuple(3), Expr::Variable(cleanups));
        self.block(&[unpack], self.if_(Expr::Variable(is_any), self.application(Action::Call, &asked, site), otherwise))
    }
}
