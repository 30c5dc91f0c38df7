//! Drops what is never used, and moves a value that is used once to where it is used.

use crate::core::{Action, Application, Expr, Join, JoinPoint, Match, Statement, Unit, Var};
use crate::limits::deep;

/// How far into an expression a use is looked for, and how many values in a row are moved, which
/// keeps a long block from becoming a deep tree.
const REACH: usize = 8;
const MOST_IN_A_ROW: usize = 32;

/// Whether `let x = f(); x` may become a tail call, which takes a line out of a backtrace.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Frames {
    MayGo,
    Stay,
}

/// Gives how often each variable and label is mentioned afterwards.
pub(super) fn sweep(unit: &mut Unit, frames: Frames) -> Vec<u32> {
    let mut uses = vec![0; unit.variables.len()];
    let mut sweeper = Sweeper { uses: &mut uses, unit, frames };
    if sweeper.unit.may_look_ahead {
        sweeper.keep_globals();
    }
    let may_look_ahead = sweeper.uses.iter().any(|count| *count > 0);
    unit.entry.body = sweeper.expression(sweeper.unit.entry.body);
    unit.may_look_ahead = may_look_ahead;
    uses
}

/// Sweeps a part of the unit, whose own variables `uses` has yet to count.
pub(super) fn sweep_part<'a>(unit: &Unit<'a>, part: Expr<'a>, uses: &mut Vec<u32>) -> Expr<'a> {
    uses.resize(unit.variables.len(), 0);
    Sweeper { unit, uses, frames: Frames::Stay }.expression(part)
}

struct Sweeper<'s, 'a> {
    unit: &'s Unit<'a>,
    uses: &'s mut [u32],
    frames: Frames,
}

impl<'a> Sweeper<'_, 'a> {
    /// Going backwards, the binding of a global can be reached before some of its uses.
    fn keep_globals(&mut self) {
        let mut is_bound = vec![false; self.uses.len()];
        let mut keep_early = |value: Expr<'a>, is_bound: &[bool]| {
            value.each(|node| match node {
                Expr::Variable(it) if self.unit.is_global(it) && !is_bound[it.index()] => self.uses[it.index()] = 2,
                _ => {}
            });
        };
        let mut top = self.unit.entry.body;
        while let Expr::Application(&Application {
            action: Action::Handle,
            operands: &[console, Expr::Lambda(body)],
            ..
        }) = top
        {
            keep_early(console, &is_bound);
            top = body.body;
        }
        for statement in if let Expr::Block(block) = top { block.statements } else { &[] } {
            if let Statement::Recursive(members) = statement {
                members.iter().for_each(|member| is_bound[member.0.index()] = true);
                members.iter().for_each(|member| keep_early(member.1, &is_bound));
            }
            statement.value().into_iter().for_each(|value| keep_early(value, &is_bound));
            if let Statement::Let(variable, _) = statement {
                is_bound[variable.index()] = true;
            }
        }
    }

    fn is_used(&self, variable: Var) -> bool {
        self.uses[variable.index()] > 0 || self.unit.is_open && self.unit.is_global(variable)
    }

    fn expression(&mut self, node: Expr<'a>) -> Expr<'a> {
        if let Some(variable) = node.mentioned() {
            self.uses[variable.index()] += 1;
        }
        match node {
            Expr::Constant(_) | Expr::Variable(_) => node,
            Expr::Block(block) => deep(|| self.block(block.statements, block.result)),
            Expr::Join(join) => deep(|| {
                let (scope, mut points) = (self.expression(join.scope), Vec::new());
                for point in join.points {
                    if self.is_used(point.label) {
                        points.push(JoinPoint { body: self.expression(point.body), ..*point });
                    }
                }
                self.unit.join(scope, &points)
            }),
            _ => deep(|| Unit::map_children(self.unit.arena, node, |child| self.expression(child))),
        }
    }

    fn block(&mut self, statements: &[Statement<'a>], result: Expr<'a>) -> Expr<'a> {
        // From the last to the first, and the result is the first of them.
        let (mut kept, mut in_a_row) = (vec![Statement::Do(self.expression(result))], 0);
        for &statement in statements.iter().rev() {
            let statement = match statement {
                Statement::Let(variable, value) if !self.is_used(variable) => Statement::Do(value),
                Statement::Unpack(fields, _, value) if !fields.iter().any(|field| self.is_used(*field)) => {
                    Statement::Do(value)
                }
                other => other,
            };
            let statement = match statement {
                Statement::Do(value) if value.is_inert() => continue,
                Statement::Recursive(members) if !members.iter().any(|member| self.is_used(member.0)) => continue,
                Statement::Recursive(members) => Statement::Recursive(
                    self.unit.arena.alloc_slice_fill_iter(members.iter().map(|it| (it.0, self.expression(it.1)))),
                ),
                Statement::Let(_, value) | Statement::Do(value) | Statement::Unpack(_, _, value) => {
                    statement.with_value(self.expression(value))
                }
            };
            let is_last = kept.len() == 1;
            if let (Statement::Let(variable, value), Some(next)) = (statement, kept.last_mut())
                && self.uses[variable.index()] == 1
                && !self.unit.is_global(variable)
                && in_a_row < MOST_IN_A_ROW
                && !(self.frames == Frames::Stay
                    && is_last
                    && next.value().is_some_and(|result| result.is_variable(variable))
                    && self.unit.may_end_in_tail_call(value))
                && let Some(merged) = next.value().and_then(|user| self.sink(user, variable, value, REACH))
            {
                (*next, in_a_row) = (next.with_value(merged), in_a_row + 1);
                continue;
            }
            kept.push(statement);
            in_a_row = 0;
        }
        kept.reverse();
        let result = kept.pop().and_then(Statement::value).unwrap_or(result);
        self.unit.block(&kept, result)
    }

    /// `user` with `value` for `variable`, if nothing happens in it before that is read.
    fn sink(&self, user: Expr<'a>, variable: Var, value: Expr<'a>, reach: usize) -> Option<Expr<'a>> {
        let (arena, reach) = (self.unit.arena, reach.checked_sub(1)?);
        let sink = |inner: Expr<'a>| self.sink(inner, variable, value, reach);
        Some(match user {
            _ if user.is_variable(variable) => value,
            Expr::Application(application) => {
                let is_passed = |operand: &Expr| {
                    !operand.is_variable(variable) && (operand.is_atom() || matches!(operand, Expr::Lambda(_)))
                };
                let index = application.operands.iter().take(256).position(|operand| !is_passed(operand))?;
                let changed = sink(application.operands[index])?;
                let operands = arena.alloc_slice_copy(application.operands);
                operands[index] = changed;
                Expr::Application(arena.alloc(Application { operands, ..*application }))
            }
            Expr::If(&[condition, then, otherwise]) => self.unit.if_(sink(condition)?, then, otherwise),
            Expr::Match(it) => Expr::Match(arena.alloc(Match { value: sink(it.value)?, ..*it })),
            Expr::Join(join) => Expr::Join(arena.alloc(Join { scope: sink(join.scope)?, ..*join })),
            Expr::Block(block) if block.statements.len() <= MOST_IN_A_ROW => {
                let (first, rest) = block.statements.split_first()?;
                self.unit.block(&[&[first.with_value(sink(first.value()?)?)], rest].concat(), block.result)
            }
            _ => return None,
        })
    }
}
