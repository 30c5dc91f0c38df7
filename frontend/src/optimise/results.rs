//! Takes a tuple, or a type's only constructor, apart where it is made, so that it never is.

use super::cases::evident;
use super::frames::Place;
use super::inline::PROFITABLE;
use super::simplify::{Preceding, Simplifier};
use crate::core::{Action, Application, Block, Expr, JoinPoint, Lambda, Shape, Statement, Unit, Var};
use crate::limits::deep;
use crate::options::Optimisation;

/// The most nodes in a value whose branches are made to jump with its fields.
const LARGEST: usize = 1_000;

/// Whether `value` is small, and some branch of it makes what it gives.
pub(super) fn is_made(value: Expr) -> bool {
    let mut found = false;
    if value.size_within(LARGEST).is_some() {
        value.each_result(&mut |result| found |= evident(result).is_some());
    }
    found
}

impl<'a> Simplifier<'_, 'a> {
    /// If `value` is a call of a function that is worth inlining for the sake of what it makes, that function.
    fn maker(&self, value: Expr<'a>) -> Option<(&'a Lambda<'a>, &'a Application<'a>)> {
        let Expr::Application(call @ Application { action: Action::Call, .. }) = value else { return None };
        let (_, definition) = self.definition(call.operands[0])?;
        let lambda = definition.lambda;
        let fits = definition.group.is_empty() && lambda.parameters.len() == call.operands.len() - 1;
        (fits && lambda.body.size_within(PROFITABLE).is_some() && is_made(lambda.body)).then_some((lambda, call))
    }

    /// Whether a value that is taken apart at once need not be made.
    pub fn can_stay_apart(&self, value: Expr<'a>) -> bool {
        self.specialising.is_on
            && self.enabled.has(Optimisation::Tuples)
            && (is_made(value) || self.maker(value).is_some())
    }

    /// Simplifies a block. After a statement that takes apart what its branches make, the rest is a join point.
    pub fn block(&mut self, block: &Block<'a>, preceding: &mut Preceding<'a>) -> Expr<'a> {
        for (index, &statement) in block.statements.iter().enumerate() {
            let Statement::Unpack(fields, shape, value) = statement else {
                self.statement(statement, preceding);
                continue;
            };
            let mut value = self.expression(value);
            if self.can_stay_apart(value) {
                value = self.with_maker_inlined(value, preceding).unwrap_or(value);
                value = self.exposed(value, preceding);
                if evident(value).is_none() && is_made(value) {
                    let rest = Block { statements: &block.statements[index + 1..], ..*block };
                    return deep(|| self.joined(fields, shape, value, &rest));
                }
            }
            self.unpack(fields, shape, value, preceding);
        }
        self.after(block.result, preceding)
    }

    fn with_maker_inlined(&mut self, value: Expr<'a>, preceding: &mut Preceding<'a>) -> Option<Expr<'a>> {
        let (lambda, call) = self.maker(value).filter(|(lambda, _)| !self.is_active(lambda))?;
        self.spend(PROFITABLE)?;
        Some(self.expand(
            lambda,
            &call.operands[1..],
            Place { site: call.site, beneath_callee: Some(call.site) },
            preceding,
        ))
    }

    /// `value` is simplified, and `fields` and `rest` are not.
    fn joined(&mut self, fields: &[Var], shape: Shape, value: Expr<'a>, rest: &Block<'a>) -> Expr<'a> {
        let (label, site) = (self.variable("fields"), self.unit.entry.site);
        let scope = Unit::map_results(self.unit.arena, value, &mut |result| {
            if let Some((_, operands)) = evident(result) {
                return self.unit.application(Action::Jump(label), operands, site);
            }
            let names: Vec<Var> = fields.iter().map(|field| self.fresh(*field)).collect();
            let operands: Vec<Expr> = names.iter().copied().map(Expr::Variable).collect();
            let jump = self.unit.application(Action::Jump(label), &operands, site);
            self.unit.block(&[Statement::Unpack(self.unit.slice(&names), shape, result)], jump)
        });
        let (parameters, mut preceding) = (self.rename_all(fields), Preceding::new());
        let result = self.block(rest, &mut preceding);
        self.specialising.has_changed = true;
        self.unit.join(scope, &[JoinPoint { label, parameters, body: self.unit.block(&preceding, result) }])
    }
}
