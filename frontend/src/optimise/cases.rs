//! Tests whose outcome is known, on the whole or in some branches of what is tested.

use super::simplify::{Known, Preceding, Simplifier};
use crate::core::{Action, Application, Arm, Case, Constant, Expr, JoinPoint, Match, Shape, Statement, Unit, Var};
use crate::options::Optimisation;

/// A match is moved into the branches of its value if it has this few arms, and the value this few
/// nodes.
const FEW_ARMS: usize = 4;
const SMALL_VALUE: usize = 300;

/// What a simplified value is, and its fields, which need not be atoms.
pub(super) fn evident(value: Expr<'_>) -> Option<(Option<Case<'_>>, &[Expr<'_>])> {
    match value {
        Expr::Constant(Constant::Literal(literal)) => Some((Some(Case::Literal(literal)), &[])),
        Expr::Constant(Constant::Bare(id)) => Some((Some(Case::Constructor(id)), &[])),
        Expr::Application(&Application { action: Action::Construct(shape), operands, .. }) => {
            Some((case_of(shape), operands))
        }
        _ => None,
    }
}

fn case_of<'a>(shape: Shape) -> Option<Case<'a>> {
    if let Shape::Constructor(id) = shape { Some(Case::Constructor(id)) } else { None }
}

impl<'a> Simplifier<'_, 'a> {
    fn contents(&self, value: Expr<'a>) -> Option<(Option<Case<'a>>, &'a [Expr<'a>])> {
        match value {
            Expr::Variable(variable) => match self.facts[variable.index()].known {
                Known::Constructed(shape, fields) => Some((case_of(shape), fields)),
                _ => None,
            },
            _ => evident(value),
        }
    }

    /// Whether `value` branches, and some branch plainly makes a value of one shape.
    fn has_evident_branch(&self, value: Expr<'a>) -> bool {
        let mut found = false;
        if self.enabled.has(Optimisation::Cases) && !value.is_atom() && value.size_within(SMALL_VALUE).is_some() {
            Unit::map_results(self.unit.arena, value, &mut |result| {
                found |= evident(result).is_some();
                result
            });
        }
        found
    }

    pub fn if_(&mut self, condition: Expr<'a>, mut branches: [Expr<'a>; 2], preceding: &mut Preceding<'a>) -> Expr<'a> {
        let mut condition = self.after(condition, preceding);
        while let Expr::Application(&Application { action: Action::Not, operands: &[inner], .. }) = condition {
            condition = inner;
            branches.reverse();
        }
        if let Some(outcome) = condition.to_bool() {
            return self.after(branches[usize::from(!outcome)], preceding);
        }
        match branches.map(|branch| self.expression(branch)) {
            [then, otherwise] if (then.to_bool(), otherwise.to_bool()) == (Some(true), Some(false)) => condition,
            [then, otherwise] => self.unit.if_(condition, then, otherwise),
        }
    }

    /// Binds variables of the input to the fields of a simplified value.
    pub fn unpack(&mut self, fields: &[Var], shape: Shape, value: Expr<'a>, preceding: &mut Preceding<'a>) {
        let value = self.exposed(value, preceding);
        match self.contents(value) {
            Some((case, parts)) if case == case_of(shape) && parts.len() == fields.len() => {
                fields.iter().zip(parts).for_each(|(field, part)| self.bind(*field, *part, preceding));
            }
            _ => preceding.push(Statement::Unpack(self.rename_all(fields), shape, value)),
        }
    }

    pub fn match_(&mut self, it: &Match<'a>, preceding: &mut Preceding<'a>) -> Expr<'a> {
        let value = self.after(it.value, preceding);
        if let Some((Some(case), parts)) = self.contents(value) {
            if let Some(arm) = it.arms.iter().find(|arm| arm.case == case) {
                return self.enter(arm.fields, parts, arm.body, preceding);
            } else if let Some(default) = it.default {
                preceding.push(Statement::Do(value));
                return self.after(default, preceding);
            }
        }
        let arms: Vec<Arm> = it
            .arms
            .iter()
            .map(|arm| Arm { fields: self.rename_all(arm.fields), body: self.expression(arm.body), ..*arm })
            .collect();
        let simplified =
            Match { value, arms: self.unit.slice(&arms), default: it.default.map(|default| self.expression(default)) };
        match arms.len() <= FEW_ARMS && self.has_evident_branch(value) {
            true => self.distribute(simplified),
            false => {
                self.match_in_handler(&simplified).unwrap_or_else(|| Expr::Match(self.unit.arena.alloc(simplified)))
            }
        }
    }

    /// Makes each arm a join point, which a branch that would make a value for it jumps to instead.
    fn distribute(&mut self, it: Match<'a>) -> Expr<'a> {
        let (arena, site) = (self.unit.arena, self.unit.entry.site);
        let bodies = it.arms.iter().map(|arm| (arm.fields, arm.body)).chain(it.default.map(|body| (&[][..], body)));
        let points: Vec<JoinPoint> =
            bodies.map(|(parameters, body)| JoinPoint { label: self.variable("case"), parameters, body }).collect();
        let scope = Unit::map_results(arena, it.value, &mut |result| {
            let jump = |unit: &Unit<'a>, index: usize, operands: &[Expr<'a>]| {
                unit.application(Action::Jump(points[index].label), operands, site)
            };
            if let Some((Some(case), fields)) = evident(result)
                && let Some(index) = it.arms.iter().position(|arm| arm.case == case)
            {
                return jump(self.unit, index, fields);
            }
            let arms = arena.alloc_slice_fill_iter(it.arms.iter().enumerate().map(|(index, arm)| {
                let fields: Vec<Var> = arm.fields.iter().map(|field| self.fresh(*field)).collect();
                let operands: Vec<Expr> = fields.iter().copied().map(Expr::Variable).collect();
                Arm { case: arm.case, fields: self.unit.slice(&fields), body: jump(self.unit, index, &operands) }
            }));
            Expr::Match(arena.alloc(Match {
                value: result,
                arms,
                default: it.default.map(|_| jump(self.unit, it.arms.len(), &[])),
            }))
        });
        self.unit.join(scope, &points)
    }
}
