//! Core: functions, data, `handle`, `perform` and `mask`, and no types.
//!
//! Every variable is bound once. A global may be mentioned before it is bound, by code that runs
//! only afterwards. A jump stands in tail position within its `Join`, and in the same function.

mod cleanups;
mod dump;
mod sites;
mod walk;

use bumpalo::Bump;
pub use cleanups::Unwinding;
pub use dump::dump;
pub use hefty_bytecode::{
    Access, ConstructorId, EffectId, FunctionId, GlobalId, HandlerId, Holds, OperationId, Operator, Shape, SiteId, Test,
};
pub use sites::{Advice, Cause, Event, Owner, Site, Sites};

use crate::syntax::Literal;

hefty_bytecode::indices! {
    /// A variable, or the label of a join point.
    Var;
}

#[derive(Clone, Copy)]
pub struct Variable<'a> {
    pub name: &'a str,
    pub global: Option<GlobalId>,
    /// Whether it is the last parameter of a clause.
    pub is_continuation: bool,
}

/// One unit's code, which is the body of a function.
pub struct Unit<'a> {
    pub arena: &'a Bump,
    pub variables: Vec<Variable<'a>>,
    pub entry: Lambda<'a>,
    /// Later units may use its globals, so none of them is dead.
    pub is_open: bool,
    /// Whether some global may be mentioned before it is bound. No pass makes that so.
    pub may_look_ahead: bool,
    /// Whether a cleanup may be on the stack. Each clause then says where it leaves its place.
    pub has_cleanups: bool,
    /// The sites that are under a handler which the optimiser has removed. A call at one is no tail call, since
    /// its frame stands for that handler in a backtrace. The same holds for a call that enters a cleanup's scope.
    pub under_removed_handlers: rustc_hash::FxHashSet<SiteId>,
}

impl<'a> Unit<'a> {
    pub fn variable(&mut self, name: &'a str) -> Var {
        self.variables.push(Variable { name, global: None, is_continuation: false });
        Var::new(self.variables.len() - 1)
    }

    pub fn continuation(&mut self) -> Var {
        let variable = self.variable("resume");
        self.variables[variable.index()].is_continuation = true;
        variable
    }

    /// Another variable like it, which is local.
    pub fn copy_of(&mut self, variable: Var) -> Var {
        self.variables.push(Variable { global: None, ..self.variables[variable.index()] });
        Var::new(self.variables.len() - 1)
    }

    pub fn is_global(&self, variable: Var) -> bool {
        self.variables[variable.index()].global.is_some()
    }

    pub fn slice<T: Copy>(&self, items: &[T]) -> &'a [T] {
        self.arena.alloc_slice_copy(items)
    }

    pub fn application(&self, action: Action<'a>, operands: &[Expr<'a>], site: SiteId) -> Expr<'a> {
        Expr::Application(self.arena.alloc(Application { action, operands: self.slice(operands), site }))
    }

    pub fn lambda(&self, parameters: &[Var], body: Expr<'a>, site: SiteId) -> Expr<'a> {
        Expr::Lambda(self.arena.alloc(Lambda { parameters: self.slice(parameters), body, site }))
    }

    pub fn block(&self, statements: &[Statement<'a>], result: Expr<'a>) -> Expr<'a> {
        if statements.is_empty() {
            result
        } else {
            Expr::Block(self.arena.alloc(Block { statements: self.slice(statements), result }))
        }
    }

    pub fn if_(&self, condition: Expr<'a>, then: Expr<'a>, otherwise: Expr<'a>) -> Expr<'a> {
        Expr::If(self.arena.alloc([condition, then, otherwise]))
    }

    pub fn join(&self, scope: Expr<'a>, points: &[JoinPoint<'a>]) -> Expr<'a> {
        if points.is_empty() { scope } else { Expr::Join(self.arena.alloc(Join { scope, points: self.slice(points) })) }
    }

    pub fn within(&self, hiding: Hiding, body: Expr<'a>) -> Expr<'a> {
        Expr::Within(self.arena.alloc((hiding, body)))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Constant<'a> {
    Literal(Literal<'a>),
    /// A constructor without fields.
    Bare(ConstructorId),
    /// Only the emitter makes these.
    Function(FunctionId),
}

#[derive(Clone, Copy)]
pub enum Expr<'a> {
    Constant(Constant<'a>),
    Variable(Var),
    Application(&'a Application<'a>),
    Lambda(&'a Lambda<'a>),
    Block(&'a Block<'a>),
    If(&'a [Expr<'a>; 3]),
    Match(&'a Match<'a>),
    Join(&'a Join<'a>),
    Within(&'a (Hiding, Expr<'a>)),
}

impl<'a> Expr<'a> {
    pub const UNIT: Self = Self::literal(Literal::Unit);

    pub const fn literal(literal: Literal<'a>) -> Self {
        Self::Constant(Constant::Literal(literal))
    }

    pub fn to_bool(self) -> Option<bool> {
        if let Self::Constant(Constant::Literal(Literal::Bool(value))) = self { Some(value) } else { None }
    }

    pub fn is_atom(self) -> bool {
        matches!(self, Self::Constant(_) | Self::Variable(_))
    }

    pub fn is_variable(self, variable: Var) -> bool {
        matches!(self, Self::Variable(own) if own == variable)
    }
}

/// Evaluates its operands from left to right, and then does something with them.
#[derive(Clone, Copy)]
pub struct Application<'a> {
    pub action: Action<'a>,
    pub operands: &'a [Expr<'a>],
    pub site: SiteId,
}

#[derive(Clone, Copy)]
pub enum Action<'a> {
    Compute(Operator),
    Test(Test),
    Not,
    Native(&'a str),
    /// Makes, reads or writes something in the nearest region, which is a handler of this effect.
    Access(Access, EffectId),
    Construct(Shape),
    /// The first operand is the callee.
    Call,
    Jump(Var),
    Perform(OperationId),
    /// The operands are the first parameters, a lambda for each operation, and any return clause.
    /// A clause takes the operation's arguments, the parameters and `resume`. The return clause
    /// takes the result and the parameters.
    Handler(&'a Handler<'a>),
    /// A handler, and a lambda without parameters for the body.
    Handle,
    /// A continuation, a function to run in it, and the handler's next parameters.
    ResumeWith,
    /// In a clause that has not yet used its continuation, which is the operand: it is kept from here on.
    Keep,
    /// The same, but it will never be used, so its cleanups run.
    Abandon,
    /// At the start of a clause, the cleanups in its continuation.
    Cleanups,
    /// Calls its second operand under the mask that the first describes.
    CallMasked,
    /// These three are the instructions of the same names. The first and the last are statements.
    Mark(OperationId, bool),
    CountHandlers,
    KeepHandler(GlobalId),

    // Only the emitter makes the rest. Each is the instruction of the same name.
    Close(FunctionId),
    CallDirect(FunctionId),
    MakeHandler(HandlerId),
    HandleDirect(Option<HandlerId>, FunctionId),
    SetParameter(u32),
    Capture,
    Abort,
    RequireOpen,
    ResumeOnce,
}

#[derive(Clone, Copy)]
pub struct Handler<'a> {
    pub noun: &'static str,
    pub is_shallow: bool,
    /// There are fewer parameters than a prompt has slots, which leaves one for what the clauses capture.
    pub parameters: usize,
    pub operations: &'a [OperationId],
    /// If it is a region, the effect of its accesses. Its one parameter is then the version of its contents.
    pub region: Option<EffectId>,
    pub holds: Holds,
    /// Whether its last operation only asks which types it is for. That clause leaves even a shallow handler in place.
    pub describes: bool,
}

impl<'a> Handler<'a> {
    /// A deep handler without parameters.
    pub fn plain(noun: &'static str, operations: &'a [OperationId]) -> Self {
        Self {
            noun,
            is_shallow: false,
            parameters: 0,
            operations,
            region: None,
            holds: Holds::Nothing,
            describes: false,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Lambda<'a> {
    pub parameters: &'a [Var],
    pub body: Expr<'a>,
    pub site: SiteId,
}

#[derive(Clone, Copy)]
pub struct Block<'a> {
    pub statements: &'a [Statement<'a>],
    pub result: Expr<'a>,
}

#[derive(Clone, Copy)]
pub enum Statement<'a> {
    Let(Var, Expr<'a>),
    Do(Expr<'a>),
    /// Binds the fields of a value that is known to have the shape.
    Unpack(&'a [Var], Shape, Expr<'a>),
    /// Each value is a lambda.
    Recursive(&'a [(Var, Expr<'a>)]),
}

/// Without a default, the value is known to be one of the cases.
#[derive(Clone, Copy)]
pub struct Match<'a> {
    pub value: Expr<'a>,
    pub arms: &'a [Arm<'a>],
    pub default: Option<Expr<'a>>,
}

#[derive(Clone, Copy)]
pub struct Arm<'a> {
    pub case: Case<'a>,
    pub fields: &'a [Var],
    pub body: Expr<'a>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Case<'a> {
    Constructor(ConstructorId),
    Literal(Literal<'a>),
}

/// The scope may jump to any of the points, and a point to a later one.
#[derive(Clone, Copy)]
pub struct Join<'a> {
    pub scope: Expr<'a>,
    pub points: &'a [JoinPoint<'a>],
}

#[derive(Clone, Copy)]
pub struct JoinPoint<'a> {
    pub label: Var,
    pub parameters: &'a [Var],
    pub body: Expr<'a>,
}

/// What hides handlers from an expression.
#[derive(Clone, Copy, PartialEq)]
pub enum Hiding {
    Mask(EffectId),
    /// Hides the second nearest handler, for which the nearest stands in.
    MaskBehind(EffectId),
    /// In a clause that runs in place, hides its prompt and all within. Only the emitter makes it.
    Outside,
}
