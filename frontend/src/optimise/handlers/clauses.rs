//! Puts a clause in the place of its operation.

use super::super::simplify::Preceding;
use super::{Context, Removal};
use crate::core::{Action, Application, Event, Expr, JoinPoint, Lambda, Match, OperationId, SiteId, Statement, Var};
use crate::limits::deep;

/// The most nodes in a clause that is inlined.
const LARGEST: usize = 400;

/// The arguments of `node`, if it calls `resume`.
fn resumption<'a>(node: Expr<'a>, resume: Var) -> Option<&'a [Expr<'a>]> {
    match node {
        Expr::Application(Application { action: Action::Call, operands: [callee, arguments @ ..], .. }) => {
            callee.is_variable(resume).then_some(arguments)
        }
        _ => None,
    }
}

fn is_jump(node: Expr) -> bool {
    matches!(node, Expr::Application(Application { action: Action::Jump(_), .. }))
}

/// How often `node` mentions `resume`, other than to abandon it.
fn uses_of(resume: Var, node: Expr) -> usize {
    let (mut mentions, mut abandoned) = (0, 0);
    node.each(|node| match node {
        Expr::Application(Application { action: Action::Abandon, operands, .. }) => {
            abandoned += usize::from(operands[0].is_variable(resume))
        }
        _ => mentions += usize::from(node.is_variable(resume)),
    });
    mentions - abandoned
}

/// Whether a clause is small, and uses `resume` only to end in a call of it.
pub(super) fn only_resumes_last(clause: Expr) -> bool {
    let Expr::Lambda(&Lambda { parameters: &[.., resume], body, .. }) = clause else { return false };
    body.size_within(LARGEST).is_some() && {
        let mut last = 0;
        body.each_result(&mut |result| last += usize::from(resumption(result, resume).is_some()));
        uses_of(resume, body) == last
    }
}

/// Whether a clause always resumes, and leaves all `count` parameters as they were.
pub(super) fn is_stateless(clause: Expr, count: usize) -> bool {
    let Expr::Lambda(&Lambda { parameters: &[ref given @ .., resume], body, .. }) = clause else { return false };
    let keeps =
        |next: &[Expr]| next[1..].iter().zip(&given[given.len() - count..]).all(|(new, old)| new.is_variable(*old));
    let mut holds = true;
    body.each_result(&mut |result| holds &= is_jump(result) || resumption(result, resume).is_some_and(keeps));
    holds
}

/// One operation, and the clause that is being put in its place.
#[derive(Clone, Copy)]
struct Route<'a> {
    operation: OperationId,
    call: SiteId,
    clause: &'a Lambda<'a>,
    context: Context<'a>,
    /// Whether a jump may lead to a path that resumes.
    is_in_join: bool,
}

impl<'a> Removal<'_, '_, 'a> {
    /// The operation `application` of the input, whose arguments are of the output.
    pub fn perform(
        &mut self,
        operation: OperationId,
        application: &Application<'a>,
        arguments: &[Expr<'a>],
        context: Context<'a>,
    ) -> Option<Expr<'a>> {
        let index = self.handler.operations.iter().position(|it| *it == operation)?;
        let (Expr::Lambda(clause), place) = (self.clauses[index], self.simplifier.place(application)) else {
            return None;
        };
        let route = Route { operation, call: place.site, clause, context, is_in_join: false };
        self.entered(clause, &[arguments, context.state, &[Expr::UNIT]].concat(), place.beneath_callee, |this| {
            let (mark, rest) = (this.mark(Event::Performed, route), this.path(clause.body, route)?);
            Some(this.simplifier.unit.block(mark.as_slice(), rest))
        })
    }

    /// What tells a profile of something that the machine no longer sees.
    fn mark(&mut self, event: Event, route: Route<'a>) -> Option<Statement<'a>> {
        self.simplifier.specialising.leaves_marks.then(|| {
            let site = self.simplifier.sites.of_event(event, route.call, route.clause.site);
            Statement::Do(self.simplifier.unit.application(Action::Mark(route.operation, false), &[], site))
        })
    }

    /// `node`, whose value is the clause's.
    fn path(&mut self, node: Expr<'a>, route: Route<'a>) -> Option<Expr<'a>> {
        let (resume, mut preceding) = (*route.clause.parameters.last()?, Preceding::new());
        let mut may_resume = uses_of(resume, node) > 0;
        node.each_result(&mut |result| may_resume |= route.is_in_join && is_jump(result));
        let rest = deep(|| match node {
            _ if !may_resume => {
                // It runs in the place of the `handle`, whose result it gives.
                preceding.extend(self.mark(Event::Aborted, route));
                let outer = self.simplifier.inlined_at.take();
                let result = self.simplifier.expression(node);
                self.simplifier.inlined_at = outer;
                Some(result)
            }
            _ if let Some(arguments) = resumption(node, resume) => Some(self.resumed(arguments, route, &mut preceding)),
            Expr::Block(block) => {
                block.statements.iter().for_each(|it| self.simplifier.statement(*it, &mut preceding));
                self.path(block.result, route)
            }
            Expr::If(&[tested, ..]) | Expr::Match(&Match { value: tested, .. }) => {
                let tested = self.simplifier.expression(tested);
                self.branches(node, tested, |this, branch| this.path(branch, route))
            }
            Expr::Join(join) => {
                let route = Route { is_in_join: true, ..route };
                let labels: Vec<Var> = join.points.iter().map(|point| self.simplifier.rename(point.label)).collect();
                let scope = self.path(join.scope, route)?;
                let points = labels.into_iter().zip(join.points).map(|(label, point)| {
                    let parameters = self.simplifier.rename_all(point.parameters);
                    Some(JoinPoint { label, parameters, body: self.path(point.body, route)? })
                });
                let points: Vec<JoinPoint> = points.collect::<Option<_>>()?;
                Some(self.simplifier.unit.join(scope, &points))
            }
            _ => Some(self.simplifier.expression(node)),
        })?;
        Some(self.simplifier.unit.block(&preceding, rest))
    }

    /// `arguments` are the answer and the next parameters.
    fn resumed(&mut self, arguments: &[Expr<'a>], route: Route<'a>, preceding: &mut Preceding<'a>) -> Expr<'a> {
        // The emitter would make a tail call of such an answer, which leaves the clause out of a backtrace.
        let own = route.clause.parameters.iter().rev().skip(1);
        let keeps_state = arguments[1..].iter().rev().zip(own).all(|(new, old)| new.is_variable(*old));
        if keeps_state && self.simplifier.reach(arguments[0]).sought == 0 {
            self.simplifier.note_tail_calls(arguments[0]);
        }
        if keeps_state && !self.simplifier.specialising.leaves_marks {
            let answer = self.simplifier.expression(arguments[0]);
            return self.deliver(answer, route.context);
        }
        let atoms = arguments.iter().map(|argument| {
            let value = self.simplifier.expression(*argument);
            self.simplifier.atom(value, preceding)
        });
        let atoms: Vec<Expr> = atoms.collect();
        preceding.extend(self.mark(Event::Resumed, route));
        self.deliver(atoms[0], Context { state: self.simplifier.unit.slice(&atoms[1..]), ..route.context })
    }
}
