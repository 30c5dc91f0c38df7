//! Says in core where each clause keeps or abandons its continuation. A unit without cleanups gets none of this.
//!
//! An orderly clause gets a `Keep` or an `Abandon`, and the emitter has it stay in place until then. Any other captures
//! at once, and runs under a prompt that holds the cleanups, which each of its points tells what to do with them.

use std::ptr::from_ref;

use super::{Elaborator, Place};
use crate::core::{Action, Expr, Statement, Unwinding, Var};
use crate::hefty::cleanups::{Forwarder, Marks, PARAMETERS_UNKNOWN, Point, Points};
use crate::hefty::{self, Binary, Clause, ExprKind, Literal};
use crate::source::Span;

/// A clause whose body is being elaborated.
pub(super) struct OpenClause<'a> {
    points: Points<'a>,
    continuation: Var,
    /// The variable with the cleanups of its continuation, if it is not orderly.
    cleanups: Option<Var>,
}

impl<'a> Elaborator<'_, 'a> {
    /// The body runs after `first`, and a clause that captures at once has done so by then.
    pub(super) fn clause_body(
        &mut self,
        clause: &'a Clause<'a>,
        continuation: Var,
        first: &[Statement<'a>],
    ) -> Expr<'a> {
        let body = |this: &mut Self| {
            let body = this.expression(&clause.body);
            this.unit.block(first, body)
        };
        if !self.unit.has_cleanups {
            return body(self);
        }
        let points = Points::of(clause);
        let is_orderly = points.is_orderly && (self.places_clauses || self.is_unwinder) && !self.repeats_code(clause);
        let cleanups = (!is_orderly).then(|| self.unit.variable("cleanups"));
        let outer = self.clause.replace(OpenClause { points, continuation, cleanups });
        let body = body(self);
        self.clause = outer;
        let Some(cleanups) = cleanups else { return body };
        let (site, function) = (self.site(clause.head), self.unit.variable("clause"));
        let statements = [
            Statement::Let(cleanups, self.unit.application(Action::Cleanups, &[], site)),
            Statement::Do(self.unit.application(Action::Keep, &[Expr::Variable(continuation)], site)),
            Statement::Let(function, self.unit.lambda(&[], body, site)),
        ];
        let held = self.unit.ask_unwinder(cleanups, Unwinding::Hold, Expr::Variable(function), site);
        self.unit.block(&statements, held)
    }

    fn point(&mut self, point: Option<Point>, span: Span) -> Option<Statement<'a>> {
        let (point, &OpenClause { continuation, cleanups, .. }) = point.zip(self.clause.as_ref())?;
        let site = self.site(span);
        Some(Statement::Do(match (cleanups, point) {
            (Some(cleanups), Point::Abandon) => self.unit.ask_unwinder(cleanups, Unwinding::GiveUp, Expr::UNIT, site),
            (Some(cleanups), _) => self.unit.ask_unwinder(cleanups, Unwinding::Release, Expr::UNIT, site),
            (None, Point::Call) => return None,
            (None, Point::Keep) => self.unit.application(Action::Keep, &[Expr::Variable(continuation)], site),
            (None, Point::Abandon) => self.unit.application(Action::Abandon, &[Expr::Variable(continuation)], site),
        }))
    }

    fn marks(&mut self, it: &hefty::Expr<'a>) -> Option<&mut Marks> {
        self.clause.as_mut()?.points.marks.get_mut(&from_ref(it))
    }

    /// The point before `it`, which is then no longer marked.
    pub(super) fn point_before(&mut self, it: &hefty::Expr<'a>) -> Option<Statement<'a>> {
        let point = self.marks(it)?.before.take();
        self.point(point, it.span)
    }

    /// Elaborates `it`, with the points around it.
    pub(super) fn with_cleanups(&mut self, it: &hefty::Expr<'a>) -> Expr<'a> {
        let mut statements = Vec::from_iter(self.point_before(it));
        let (marks, value) = (self.marks(it).copied().unwrap_or_default(), self.node(it));
        let mut value = self.standing_for_resume(it, value);
        match (it.kind, value) {
            (_, Expr::If(parts)) if marks.abandons_if_skipping => {
                let (mut parts, abandon) = (*parts, self.point(Some(Point::Abandon), it.span));
                let skipped = &mut parts[if matches!(it.kind, ExprKind::Binary(_, Binary::Or, _)) { 1 } else { 2 }];
                *skipped = self.unit.block(abandon.as_slice(), *skipped);
                value = Expr::If(self.unit.arena.alloc(parts));
            }
            // A resume into a scope that has ended points at this call, so its frame has to stay.
            (ExprKind::Call(&hefty::Expr { kind: ExprKind::Variable(callee), .. }, _), Expr::Application(call))
                if matches!(self.program.name_in_resource(callee), Some("ensure" | "using")) =>
            {
                self.unit.under_removed_handlers.insert(call.site);
            }
            _ => {}
        }
        if let Some(after) = self.point(marks.after, it.span) {
            let result = self.unit.variable("result");
            statements.extend([Statement::Let(result, std::mem::replace(&mut value, Expr::Variable(result))), after]);
        }
        self.unit.block(&statements, value)
    }

    /// `value`, which `it` has become. If that is a function which only resumes, `discontinue` is told how to find the
    /// cleanups of its continuation.
    pub(super) fn standing_for_resume(&mut self, it: &hefty::Expr<'a>, value: Expr<'a>) -> Expr<'a> {
        let (forwarder, resume) = match (it.kind, value) {
            _ if !self.unit.has_cleanups => return value,
            (ExprKind::Variable(id), Expr::Lambda(_)) => (None, id),
            (ExprKind::Function(function), _) if let Some(it) = Forwarder::of_function(function, self.program) => {
                let callee = it.callee;
                (Some(it), callee)
            }
            _ => return value,
        };
        let Some(&Place::Resume { continuation, parameters, .. }) = self.places.get(&resume) else { return value };
        let (continuation, span) = (Expr::Variable(continuation), it.span);
        let finder = self.function_with(self.owner, span, |this, variables, statements| {
            let next = match forwarder {
                None => {
                    variables.extend((0..parameters).map(|_| this.unit.variable("next")));
                    Some(variables.iter().copied().map(Expr::Variable).collect())
                }
                Some(Forwarder { parameters, next, .. }) => {
                    variables.extend(parameters.iter().map(|pattern| this.parameter(pattern, statements)));
                    next.map(|next| next.iter().map(|it| this.expression(it)).collect())
                }
            };
            let Some(next) = next else {
                let complaint = Expr::literal(Literal::Text(PARAMETERS_UNKNOWN));
                let refusal = this.application(Action::Native("panic"), &[complaint], span);
                let (holds, none) =
                    (this.holds_cleanups(continuation, span), this.cleanups_of(continuation, &[], span));
                return this.unit.if_(holds, refusal, none);
            };
            let next = this.packed(next, span);
            this.cleanups_of(continuation, &next, span)
        });
        self.application(Action::Native("stand_for"), &[value, continuation, finder], span)
    }
}
