//! The expressions that core has a form for.

use super::instruments::Line;
use super::intrinsics::Intrinsic;
use super::{Elaborator, Moment, Place};
use crate::core::{Action, Constant, Expr, Operator, Owner, Shape, Statement, Test, Var};
use crate::hefty::{
    self, Binary, ConstructorId, ExprKind, List, Literal, Need, NodeId, Pattern, Term, TypeId, Unary, VariableId, walk,
};
use crate::limits::deep;
use crate::source::Span;

/// What a call does, if the callee is no ordinary value.
#[derive(Clone, Copy)]
enum Callee<'a> {
    Action(Action<'a>),
    /// An operation or an access, with the label that it seeks and the types that it passes, if there are any.
    Seeking {
        action: Action<'a>,
        label: &'a [Term<'a>],
        types: &'a [Term<'a>],
    },
    Bare(ConstructorId),
    Intrinsic(Intrinsic),
    Resume {
        continuation: Var,
        parameters: usize,
        runs: bool,
    },
}

impl<'a> Elaborator<'_, 'a> {
    /// The value of a `let`, which gives a function its name.
    pub(super) fn named_value(&mut self, id: Option<VariableId>, value: &hefty::Expr<'a>) -> Expr<'a> {
        match (id, value.kind) {
            (Some(id), ExprKind::Function(function)) => self.function(
                Owner::Function(self.program[id].name.text),
                function.parameters,
                &function.body,
                value.span,
            ),
            (Some(id), ExprKind::Elaboration(elaboration)) => self.elaboration(elaboration, Some(id)),
            _ => self.expression(value),
        }
    }

    pub(super) fn all(&mut self, expressions: &[hefty::Expr<'a>]) -> Vec<Expr<'a>> {
        expressions.iter().map(|it| self.expression(it)).collect()
    }

    pub(super) fn expression(&mut self, it: &hefty::Expr<'a>) -> Expr<'a> {
        deep(|| if self.unit.has_cleanups { self.with_cleanups(it) } else { self.node(it) })
    }

    pub(super) fn node(&mut self, it: &hefty::Expr<'a>) -> Expr<'a> {
        let span = it.span;
        match it.kind {
            ExprKind::Error => unreachable!("a program with errors is not elaborated"),
            ExprKind::Literal(literal) => Expr::literal(literal),
            ExprKind::Variable(_) | ExprKind::Constructor(_) | ExprKind::Operation(_) | ExprKind::Native(_) => {
                let value = self.name(it);
                let masked = self.program.check_results.masked_function(it);
                masked.map_or(value, |masked| self.masked_function(value, masked, span))
            }
            ExprKind::Tuple(fields) => {
                let fields = self.all(fields);
                self.application(Action::Construct(Shape::Tuple(fields.len() as u32)), &fields, span)
            }
            ExprKind::List(list) => self.list(list, span),
            ExprKind::Function(function) => {
                self.function(Owner::Anonymous(self.owner.name()), function.parameters, &function.body, span)
            }
            ExprKind::Call(callee, arguments) => {
                let (callee, mut operands) = self.callee(callee);
                operands.extend(self.all(arguments));
                let masks = self.program.check_results.masks_around(it);
                self.past_regions(masks, operands, |this, operands| this.apply(callee, operands, span))
            }
            ExprKind::Record(record) => self.record(record, span),
            ExprKind::Field(field) => self.field(field),
            ExprKind::Display(node, value) => {
                let value = self.expression(value);
                match self.program.check_results.operands.get(&node) {
                    Some(&TypeId::STRING) => value,
                    Some(&TypeId::INT) => self.application(Action::Native("show_int"), &[value], span),
                    _ => self.application(Action::Native("display"), &[value], span),
                }
            }
            ExprKind::Unary(node, operator, operand) => {
                let operand = self.expression(operand);
                match (operator, self.program.check_results.is_on(node, TypeId::FLOAT)) {
                    (Unary::Not, _) => self.application(Action::Not, &[operand], span),
                    (_, false) => self.application(
                        Action::Compute(Operator::Subtract),
                        &[Expr::literal(Literal::Int(0)), operand],
                        span,
                    ),
                    (_, true) => self.application(
                        Action::Compute(Operator::FloatSubtract),
                        &[Expr::literal(Literal::Float(-0.0)), operand],
                        span,
                    ),
                }
            }
            ExprKind::Binary(node, operator, [left, right]) => {
                let operands = [self.expression(left), self.expression(right)];
                self.binary(node, operator, operands, span)
            }
            ExprKind::If([condition, then], otherwise) => {
                let parts = [
                    self.expression(condition),
                    self.expression(then),
                    otherwise.map_or(Expr::UNIT, |it| self.expression(it)),
                ];
                Expr::If(self.unit.arena.alloc(parts))
            }
            ExprKind::Match(value, arms) => self.match_(value, arms),
            ExprKind::Block(written, result) => {
                let mut statements = Vec::new();
                for statement in written {
                    match statement {
                        hefty::Statement::Let(bindings) => self.bindings(*bindings, &mut statements),
                        hefty::Statement::Do(statement) => statements.push(Statement::Do(self.expression(statement))),
                    }
                }
                let result = self.expression(result);
                self.unit.block(&statements, result)
            }
            ExprKind::Handler(handler) => self.handler(handler),
            ExprKind::Handle([handler, body]) => self.handle(handler, body, span),
            ExprKind::Mask(effect, body) => self.mask(effect, body, span),
            ExprKind::HigherOrder(operation, arguments) => self.higher_order(operation, arguments, span),
            ExprKind::Mention(node, parameter) => {
                let masks = self.program.check_results.masks_around(it);
                self.past_regions(masks, Vec::new(), |this, _| this.mention(node, parameter, span))
            }
            ExprKind::Region(body) => self.region(body, span),
            ExprKind::Elaboration(elaboration) => self.elaboration(elaboration, None),
            ExprKind::Elab([elaboration, body]) => self.elab(&[*elaboration], body, span),
            ExprKind::BareElab(node, body) => {
                let picked = self.program.check_results.elaborations[&node].iter().enumerate();
                let picked = picked.map(|(index, id)| hefty::Expr {
                    kind: ExprKind::Variable(*id),
                    span: walk::place_of_pick(span, index),
                });
                self.elab(&picked.collect::<Vec<_>>(), body, span)
            }
        }
    }

    pub(super) fn function(
        &mut self,
        owner: Owner<'a>,
        parameters: &[Pattern<'a>],
        body: &hefty::Expr<'a>,
        span: Span,
    ) -> Expr<'a> {
        self.function_with(owner, span, |this, variables, statements| {
            variables.extend(parameters.iter().map(|pattern| this.parameter(pattern, statements)));
            this.expression(body)
        })
    }

    /// `build` adds the parameters and the statements that take them apart, and gives the rest.
    pub(super) fn function_with(
        &mut self,
        owner: Owner<'a>,
        span: Span,
        build: impl FnOnce(&mut Self, &mut Vec<Var>, &mut Vec<Statement<'a>>) -> Expr<'a>,
    ) -> Expr<'a> {
        // The body of a `handle` is a function only to the machine.
        let outer = (self.owner, self.home);
        (self.owner, self.home) = if owner == self.owner { outer } else { (owner, span) };
        let (site, mut variables, mut statements) = (self.site(span), Vec::new(), Vec::new());
        let body = self.away_from_elab(|this| build(this, &mut variables, &mut statements));
        (self.owner, self.home) = outer;
        self.unit.lambda(&variables, self.unit.block(&statements, body), site)
    }

    /// What calling `it` does and how many arguments that takes, if it is no ordinary value.
    fn special(&self, it: &hefty::Expr<'a>) -> Option<(Callee<'a>, usize)> {
        let access = |action| Callee::Seeking { action, label: self.terms_at(Need::Labels(it.span)), types: &[] };
        if let Some(native) = self.program.library_native(it)
            && let Some(callee) =
                self.access(native).map(access).or(Intrinsic::named(native.name).map(Callee::Intrinsic))
        {
            return Some((callee, native.parameters.len()));
        }
        Some(match it.kind {
            ExprKind::Constructor(id) if self.program[id].fields.is_empty() => (Callee::Bare(id), 0),
            ExprKind::Constructor(id) => {
                (Callee::Action(Action::Construct(Shape::Constructor(id))), self.program[id].fields.len())
            }
            ExprKind::Operation(id) => {
                let [label, types] =
                    [Need::Operation(it.span, id), Need::Call(it.span, id)].map(|it| self.terms_at(it));
                (Callee::Seeking { action: Action::Perform(id), label, types }, self.program[id].parameters.len())
            }
            ExprKind::Native(native) => (Callee::Action(Action::Native(native.name)), native.parameters.len()),
            ExprKind::Variable(id) => match self.places.get(&id)? {
                &Place::Resume { continuation, parameters, runs } => {
                    (Callee::Resume { continuation, parameters, runs }, 1 + parameters)
                }
                _ => return None,
            },
            _ => return None,
        })
    }

    /// Also gives the operands that come before the arguments.
    fn callee(&mut self, it: &hefty::Expr<'a>) -> (Callee<'a>, Vec<Expr<'a>>) {
        self.special(it).map_or_else(
            || (Callee::Action(Action::Call), vec![self.expression(it)]),
            |(callee, _)| (callee, Vec::new()),
        )
    }

    fn apply(&mut self, callee: Callee<'a>, mut operands: Vec<Expr<'a>>, span: Span) -> Expr<'a> {
        match callee {
            Callee::Action(action) => self.application(action, &operands, span),
            Callee::Seeking { action, label, types } => {
                operands.extend(types.iter().map(|term| self.type_value(*term, span)));
                self.aimed(action, label, operands, span)
            }
            Callee::Bare(id) => Expr::Constant(Constant::Bare(id)),
            Callee::Intrinsic(intrinsic) => self.intrinsic(intrinsic, operands, span),
            Callee::Resume { continuation, runs, .. } => {
                let mut statements = Vec::new();
                if self.may_trace() && !self.is_console {
                    for operand in &mut operands {
                        let variable = self.unit.variable("x");
                        statements.push(Statement::Let(variable, std::mem::replace(operand, Expr::Variable(variable))));
                    }
                    let before = if runs { "resume_with(" } else { "resume(" };
                    let ticket = self.tickets.get(&continuation).copied().map(Expr::Variable);
                    let (line, unshown) = (Line::new(Moment::Resume, before, span), ticket.as_slice());
                    statements.push(self.trace(Line { values: &operands, after: ")", unshown, ..line }));
                }
                if runs {
                    operands[0] = self.out_of_masks(continuation, operands[0], span);
                }
                let parameters = operands.split_off(1);
                let operands =
                    [&[Expr::Variable(continuation), operands[0]], &self.packed(parameters, span)[..]].concat();
                let call = self.application(if runs { Action::ResumeWith } else { Action::Call }, &operands, span);
                self.unit.block(&statements, call)
            }
        }
    }

    fn name(&mut self, it: &hefty::Expr<'a>) -> Expr<'a> {
        let (callee, arity) = match (self.special(it), it.kind) {
            (Some((Callee::Resume { continuation, parameters, runs: false }, _)), _)
                if !Self::packs(parameters) && !self.may_trace() =>
            {
                return Expr::Variable(continuation);
            }
            (Some(special), _) => special,
            (None, ExprKind::Variable(id)) => {
                return match self.places.get(&id) {
                    Some(&Place::Plain(variable)) => self.instance(id, variable, it.span),
                    Some(&Place::Recomputed(function)) => {
                        self.application(Action::Call, &[Expr::Variable(function)], it.span)
                    }
                    _ => {
                        let variable = self.variable(id);
                        self.instance(id, variable, it.span)
                    }
                };
            }
            (None, _) => unreachable!("every other name is special"),
        };
        let owner = if let ExprKind::Native(native) = it.kind { Owner::Function(native.name) } else { self.owner };
        self.function_with(owner, it.span, |this, variables, _| {
            variables.extend((0..arity).map(|_| this.unit.variable("x")));
            this.apply(callee, variables.iter().copied().map(Expr::Variable).collect(), it.span)
        })
    }

    fn list(&mut self, list: &List<'a>, span: Span) -> Expr<'a> {
        let mut statements = Vec::new();
        let mut named = |this: &mut Self, value: Expr<'a>| {
            if value.is_atom() {
                return value;
            }
            let variable = this.unit.variable("item");
            statements.push(Statement::Let(variable, value));
            Expr::Variable(variable)
        };
        let (cons, first) = self.callee(&list.cons);
        let first: Vec<Expr> = first.into_iter().map(|it| named(self, it)).collect();
        let items: Vec<Expr> = self.all(list.items).into_iter().map(|it| named(self, it)).collect();
        let mut rest = self.expression(&list.rest);
        for item in items.into_iter().rev() {
            let operands = [&first[..], &[item, named(self, rest)]].concat();
            rest = self.apply(cons, operands, span);
        }
        self.unit.block(&statements, rest)
    }

    fn binary(&mut self, node: NodeId, operator: Binary, operands: [Expr<'a>; 2], span: Span) -> Expr<'a> {
        let on_floats = self.program.check_results.is_on(node, TypeId::FLOAT);
        let [left, right] = match self.program.check_results.is_on(node, TypeId::STRING) {
            true => [self.application(Action::Native("compare"), &operands, span), Expr::literal(Literal::Int(0))],
            false => operands,
        };
        let compute =
            |ints: Operator, floats: Operator| (Action::Compute(if on_floats { floats } else { ints }), false);
        let (action, is_negated) = match operator {
            Binary::Or => return self.unit.if_(left, Expr::literal(Literal::Bool(true)), right),
            Binary::And => return self.unit.if_(left, right, Expr::literal(Literal::Bool(false))),
            Binary::Equal => (Action::Test(Test::Equal), false),
            Binary::NotEqual => (Action::Test(Test::Equal), true),
            Binary::Less => (Action::Test(if on_floats { Test::FloatLess } else { Test::Less }), false),
            Binary::LessOrEqual => {
                (Action::Test(if on_floats { Test::FloatLessOrEqual } else { Test::LessOrEqual }), false)
            }
            Binary::Greater => {
                (Action::Test(if on_floats { Test::FloatGreater } else { Test::LessOrEqual }), !on_floats)
            }
            Binary::GreaterOrEqual => {
                (Action::Test(if on_floats { Test::FloatGreaterOrEqual } else { Test::Less }), !on_floats)
            }
            Binary::Concatenate => (Action::Compute(Operator::Concatenate), false),
            Binary::Add => compute(Operator::Add, Operator::FloatAdd),
            Binary::Subtract => compute(Operator::Subtract, Operator::FloatSubtract),
            Binary::Multiply => compute(Operator::Multiply, Operator::FloatMultiply),
            Binary::Divide => compute(Operator::Divide, Operator::FloatDivide),
            Binary::Modulo => compute(Operator::Modulo, Operator::FloatModulo),
        };
        let result = self.application(action, &[left, right], span);
        if is_negated { self.application(Action::Not, &[result], span) } else { result }
    }
}
