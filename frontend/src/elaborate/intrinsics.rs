//! The library's natives that no function of the machine stands behind. Most vanish from a unit without cleanups.

use super::instruments::Line;
use super::{Elaborator, Moment};
use crate::core::{
    Action, Application, Expr, Handler, Holds, Lambda, OperationId, Shape, Statement, Unit, Unwinding, Var,
};
use crate::hefty::Literal;
use crate::source::Span;

/// Whether the cleanups of a continuation run under its own handler.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reach {
    WithHandler,
    Within,
}

#[derive(Clone, Copy)]
pub(super) enum Intrinsic {
    /// Gives its argument, at any type.
    Cast,
    /// Whether the unit has cleanups.
    HasCleanups,
    /// Whether a continuation has any that have not run.
    HoldsCleanups,
    Discontinue(Reach),
    /// Takes a continuation and a function. It gives a function that calls that, and discontinues the continuation if
    /// the call is abandoned.
    Guarded(Reach),
    /// Gives its argument, which is written as a handler with parameters, and tells the machine what those hold. It may
    /// give the handler a noun of its own too.
    Holding(Holds, Option<&'static str>),
    CallMasked,
    /// Tells a trace and a profile that a cleanup starts.
    NoteCleanup,
}

impl Intrinsic {
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "cast" => Self::Cast,
            "has_cleanups" => Self::HasCleanups,
            "holds_cleanups" => Self::HoldsCleanups,
            "discontinue" => Self::Discontinue(Reach::WithHandler),
            "discontinue_within" => Self::Discontinue(Reach::Within),
            "guarded" => Self::Guarded(Reach::WithHandler),
            "guarded_within" => Self::Guarded(Reach::Within),
            "holding_scope" => Self::Holding(Holds::Scope, None),
            "holding_fence" => Self::Holding(Holds::Scope, Some(hefty_bytecode::FENCE)),
            "holding_cleanups" => Self::Holding(Holds::Cleanups, None),
            "holding_continuations" => Self::Holding(Holds::Continuations, None),
            "call_masked" => Self::CallMasked,
            "note_cleanup" => Self::NoteCleanup,
            _ => return None,
        })
    }
}

impl<'a> Elaborator<'_, 'a> {
    pub(super) fn intrinsic(&mut self, intrinsic: Intrinsic, mut operands: Vec<Expr<'a>>, span: Span) -> Expr<'a> {
        let (has_cleanups, mut statements) = (self.unit.has_cleanups, Vec::new());
        match (intrinsic, &operands[..]) {
            (Intrinsic::Holding(holds, noun), &[Expr::Lambda(maker)]) if has_cleanups => {
                return self.holding(holds, noun, maker);
            }
            (Intrinsic::Cast | Intrinsic::Holding(..), &[only]) => return only,
            _ => {}
        }
        for operand in operands.iter_mut().filter(|operand| !operand.is_atom()) {
            *operand = Expr::Variable(self.named(*operand, &mut statements));
        }
        let site = self.site(span);
        let result = match (intrinsic, &operands[..]) {
            (Intrinsic::HoldsCleanups, &[continuation]) if has_cleanups => self.holds_cleanups(continuation, span),
            (Intrinsic::HasCleanups | Intrinsic::HoldsCleanups, _) => Expr::literal(Literal::Bool(has_cleanups)),
            (Intrinsic::Discontinue(reach), &[continuation, ref parameters @ ..]) if has_cleanups => {
                let cleanups = self.find_cleanups(reach, continuation, parameters, span, &mut statements);
                self.unit.ask_unwinder(cleanups, Unwinding::Run, Expr::UNIT, site)
            }
            (Intrinsic::Guarded(reach), &[continuation, function]) if has_cleanups => {
                let cleanups = self.find_cleanups(reach, continuation, &[], span, &mut statements);
                let guarded = self.unit.ask_unwinder(cleanups, Unwinding::Guard, function, site);
                self.unit.lambda(&[], guarded, site)
            }
            (Intrinsic::Guarded(_), &[_, function]) => function,
            (Intrinsic::CallMasked, _) => self.unit.application(Action::CallMasked, &operands, site),
            (Intrinsic::NoteCleanup, &[is_abandoned]) => self.note_cleanup(is_abandoned, span),
            _ => Expr::UNIT,
        };
        self.unit.block(&statements, result)
    }

    pub(super) fn named(&mut self, value: Expr<'a>, out: &mut Vec<Statement<'a>>) -> Var {
        let variable = self.unit.variable("x");
        out.push(Statement::Let(variable, value));
        variable
    }

    /// `maker` is the function from a handler's first parameters to the handler.
    fn holding(&mut self, holds: Holds, noun: Option<&'static str>, maker: &Lambda<'a>) -> Expr<'a> {
        let arena = self.unit.arena;
        let body = Unit::map_results(arena, maker.body, &mut |result| match result {
            Expr::Application(&made @ Application { action: Action::Handler(handler), .. }) => {
                let action =
                    Action::Handler(arena.alloc(Handler { holds, noun: noun.unwrap_or(handler.noun), ..*handler }));
                Expr::Application(arena.alloc(Application { action, ..made }))
            }
            _ => result,
        });
        self.unit.lambda(maker.parameters, body, maker.site)
    }

    pub(super) fn holds_cleanups(&mut self, continuation: Expr<'a>, span: Span) -> Expr<'a> {
        let fields = ["is_any", "layer", "unwinder"].map(|name| self.unit.variable(name));
        let cleanups = self.application(Action::Native("cleanups_within"), &[continuation], span);
        let unpack = Statement::Unpack(self.unit.slice(&fields), Shape::Tuple(3), cleanups);
        self.unit.block(&[unpack], Expr::Variable(fields[0]))
    }

    /// `continuation` is one that the machine made, and not a function that stands for one.
    pub(super) fn cleanups_of(&mut self, continuation: Expr<'a>, parameters: &[Expr<'a>], span: Span) -> Expr<'a> {
        let site = self.site(span);
        self.unit.application(Action::Native("cleanups_of"), &[continuation, self.tuple(parameters, site)], site)
    }

    /// The variable with the cleanups of any function. All the operands are atoms.
    fn find_cleanups(
        &mut self,
        reach: Reach,
        function: Expr<'a>,
        parameters: &[Expr<'a>],
        span: Span,
        out: &mut Vec<Statement<'a>>,
    ) -> Var {
        if reach == Reach::Within {
            let cleanups = self.application(Action::Native("cleanups_within"), &[function], span);
            return self.named(cleanups, out);
        }
        let fields = ["has_finder", "finder"].map(|name| self.unit.variable(name));
        let [has_finder, finder] = fields.map(Expr::Variable);
        let sought = self.application(Action::Native("finder_of"), &[function], span);
        out.push(Statement::Unpack(self.unit.slice(&fields), Shape::Tuple(2), sought));
        let found = self.application(Action::Call, &[&[finder], parameters].concat(), span);
        let own = self.cleanups_of(function, parameters, span);
        self.named(self.unit.if_(has_finder, found, own), out)
    }

    /// A profile counts cleanups as calls of an operation that `resource` declares for that.
    fn note_cleanup(&mut self, is_abandoned: Expr<'a>, span: Span) -> Expr<'a> {
        let program = self.program;
        let is_counter = |id: &OperationId| {
            program[*id].name.text == "cleanup" && program[program[*id].effect].module == "resource::"
        };
        let counter = (0..program.operations.len()).map(OperationId::new).find(is_counter);
        let mut statements = Vec::from_iter(counter.and_then(|operation| self.mark(operation, false, span)));
        if self.instruments.may_trace() {
            let [abandoned, returned] = ["cleanup of what was abandoned", "cleanup"].map(|before| {
                let line = self.trace(Line::new(Moment::Cleanup, before, span));
                self.unit.block(&[line], Expr::UNIT)
            });
            statements.push(Statement::Do(self.unit.if_(is_abandoned, abandoned, returned)));
        }
        self.unit.block(&statements, Expr::UNIT)
    }
}
