//! Handlers that respect the `given` laws, and so cannot tell apart what those laws make equal.
//!
//! Such a handler is either the program's own, or is generated and kept if the prover shows it to be lawful. A
//! difference that shows under it is one that the `given` laws cannot explain away.

use super::build::{Builder, Typed, pattern};
use super::generate::when;
use super::observe::OperationType;
use super::print::{self, Spelling};
use crate::types::{Form, Type};
use crate::typing::{SubjectType, include};
use crate::{Effort, Verdict, prove};
use hefty_frontend::hefty::{
    Binary, Clause, EffectId, Expr, ExprKind, LawId, Literal, PatternKind, TypeId, VariableId,
};

/// What `resume`'s results are joined by, with its type and its unit.
const MONOIDS: [(Binary, TypeId, Literal); 3] = [
    (Binary::Add, TypeId::INT, Literal::Int(0)),
    (Binary::Or, TypeId::BOOL, Literal::Bool(false)),
    (Binary::Concatenate, TypeId::STRING, Literal::Text("")),
];

/// The parts of a generated handler.
struct Model<'t> {
    /// Its parameter and that parameter's first value, if it has one.
    state: Option<(VariableId, Expr<'t>)>,
    on_return: (VariableId, Expr<'t>),
    clauses: Vec<Clause<'t>>,
    answer: Type,
}

impl<'t> Builder<'t> {
    /// Puts `body` under a handler for `labels` that respects `laws`, if one is found. Unless `is_pure`, the body
    /// also uses the global region, where the order and the number of the handler's resumes may show.
    pub(super) fn under_model(
        &mut self,
        body: &Typed<'t>,
        labels: &[Type],
        laws: &[LawId],
        is_pure: bool,
    ) -> Option<Typed<'t>> {
        let operations = self.operation_types(labels);
        let branches = operations.iter().any(|it| it.result == Some(Type::named(TypeId::BOOL)));
        let kind = self.random.weighted(&[2, 2, when(branches, 3)]);
        if let Some(handled) =
            (kind == 0 && is_pure).then(|| self.part(|this| this.under_named(body, labels, laws))).flatten()
        {
            return Some(handled);
        }
        let model = self.scoped(|this| {
            if kind < 2 { this.with_state(body, &operations) } else { this.with_branches(body, &operations) }
        })?;
        // A law has to hold whatever comes after it, so the return clause plays no part in the proof.
        let bare = self.handler(model.state, laws, None, &model.clauses);
        let is_lawful = || laws.iter().all(|law| prove::of_model(self.context, &bare, *law, is_pure));
        self.remember(format!("{is_pure} {}", print::expression(self, &bare, Spelling::Qualified)), is_lawful).then(
            || {
                let handler = self.handler(model.state, laws, Some(model.on_return), &model.clauses);
                Typed { code: self.handle(handler, body.code), type_: model.answer }
            },
        )
    }

    fn remember(&self, handler: String, is_lawful: impl FnOnce() -> bool) -> bool {
        *self.shared.lawful.borrow_mut().entry(handler).or_insert_with(is_lawful)
    }

    /// Puts `body` under one of the program's handlers that leaves no effect, and whose claim of `laws` stands.
    pub(super) fn under_named(&mut self, body: &Typed<'t>, labels: &[Type], laws: &[LawId]) -> Option<Typed<'t>> {
        let mut effects: Vec<EffectId> = labels.iter().filter_map(Type::effect).collect();
        effects.sort();
        let (context, subject) =
            (self.context, self.named(|it| it.effects == effects && laws.iter().all(|law| it.claim(*law).is_some()))?);
        let mut typed = SubjectType::new(context, &mut self.unifier, subject);
        let fits =
            include(&mut self.unifier, &mut typed.handled, labels) && self.unifier.unify(&typed.input, &body.type_);
        typed.include_latent(context, &mut self.unifier);
        let stands = |law: &LawId| {
            let effort = Effort { instances: 200, seed: 0 };
            matches!(context.verdict(subject, *law, effort, &|_| None), Verdict::Proved(_) | Verdict::Tested { .. })
        };
        let is_lawful = || laws.iter().all(stands);
        if !fits || !typed.outside.is_empty() || !self.remember(format!("{:?}", (subject.variable, laws)), is_lawful) {
            return None;
        }
        let handler = self.installed(subject, &typed).ok()?;
        let code = self.handle(handler, body.code);
        Some(self.observed(Typed { code, type_: typed.output }))
    }

    /// Generates a handler in which each operation answers with the state or a constant, and keeps, replaces or
    /// adds to the state.
    fn with_state(&mut self, body: &Typed<'t>, operations: &[OperationType]) -> Option<Model<'t>> {
        let mentioned = operations.iter().flat_map(|it| it.parameters.iter().chain([&it.result])).flatten();
        let mut types = vec![Type::named(TypeId::INT)];
        types.extend(mentioned.filter(|it| !it.is_unit() && self.context.is_data(it)).cloned());
        let type_ = self.random.one_of(&types)?;
        let type_ = self.settle(&type_);
        let (first, state, result, end) =
            (self.value(&type_, 2)?, self.variable(), self.variable(), self.declare("End"));
        let now = Typed { code: self.mention(state), type_: type_.clone() };
        let field = Typed { code: self.mention(result), type_: body.type_.clone() };
        let on_return = (result, self.construct_new(&end, "done", &[field, now.clone()]));
        let clauses = operations.iter().map(|operation| {
            self.scoped(|this| {
                let ((parameters, mut data), resume) = (this.arguments(operation), this.variable());
                let body = match &operation.result {
                    Some(result) => {
                        let reads = this.unifier.resolve(result) == type_ && !this.random.chance(15);
                        let answer = if reads { now.code } else { this.value(result, 1)? };
                        let next = this.part(|this| this.next_state(&now, &data))?;
                        this.call(ExprKind::Variable(resume), &[answer, next])
                    }
                    None => {
                        data.extend(this.random.chance(50).then(|| now.clone()));
                        this.construct_new(&end, this.context.program[operation.id].name.text, &data)
                    }
                };
                Some(this.clause(operation.id, &parameters, resume, body))
            })
        });
        Some(Model { clauses: clauses.collect::<Option<_>>()?, state: Some((state, first)), on_return, answer: end })
    }

    fn next_state(&mut self, now: &Typed<'t>, arguments: &[Typed<'t>]) -> Option<Expr<'t>> {
        let same = arguments.iter().find(|it| self.unifier.resolve(&it.type_) == now.type_).map(|it| it.code);
        let operator = MONOIDS.iter().find(|it| now.type_.form == Form::Named(it.1)).map(|it| it.0);
        let keeps = if arguments.is_empty() { 12 } else { 1 };
        let added = match self.random.weighted(&[
            keeps,
            when(same.is_some(), 4),
            when(same.and(operator).is_some(), 2),
            when(operator.is_some(), 3),
        ]) {
            0 => return Some(now.code),
            1 => return same,
            2 => same?,
            _ => self.computation(&now.type_, 1)?,
        };
        Some(self.binary(operator?, now.code, added))
    }

    /// Generates a handler that resumes with both `true` and `false` where it can, and joins the two answers.
    fn with_branches(&mut self, body: &Typed<'t>, operations: &[OperationType]) -> Option<Model<'t>> {
        let is_monoid = !self.random.chance(60);
        let (operator, type_, unit) = if is_monoid { self.random.one_of(&MONOIDS)? } else { MONOIDS[0] };
        let answer = Type::named(type_);
        let on_return = self.scoped(|this| this.answer_for(&body.type_, &answer))?;
        let clauses = operations.iter().map(|operation| {
            let (parameters, resume): (Vec<_>, _) =
                (operation.parameters.iter().map(|_| self.variable()).collect(), self.variable());
            let body = match &operation.result {
                Some(result) if *result == Type::named(TypeId::BOOL) => {
                    let [first, second] = [true, false].map(|it| {
                        let answer = self.literal(Literal::Bool(it));
                        self.call(ExprKind::Variable(resume), &[answer])
                    });
                    if is_monoid { self.binary(operator, first, second) } else { self.joined([first, second]) }
                }
                Some(result) => self.value(result, 1).map(|answer| self.call(ExprKind::Variable(resume), &[answer]))?,
                None => self.literal(unit),
            };
            Some(self.clause(operation.id, &parameters, resume, body))
        });
        Some(Model { clauses: clauses.collect::<Option<_>>()?, state: None, on_return, answer })
    }

    /// Generates what a model answers for a result of the computation. Often that tells most results apart.
    fn answer_for(&mut self, result: &Type, answer: &Type) -> Option<(VariableId, Expr<'t>)> {
        let (variable, is_int) = (self.local(result), *answer == Type::named(TypeId::INT));
        // The body may have used up the size that an instance is allowed.
        let size = std::mem::take(&mut self.size);
        let is_telling = self.random.weighted(&[1, when(is_int, 2)]) > 0;
        let code = self.part(|this| is_telling.then(|| this.fingerprint(&[(variable, result.clone())], 3))?);
        let code = code.or_else(|| self.computation(answer, 2));
        self.size += size;
        Some((variable, code?))
    }

    /// Joins two integers in a way that has some of the laws of choice and lacks the others. All but the last tell
    /// `(a b) (c d)` from `(a c) (b d)`, which no commutative monoid does.
    fn joined(&mut self, answers: [Expr<'t>; 2]) -> Expr<'t> {
        let variables = [self.variable(), self.variable()];
        let bindings = [0, 1].map(|at| self.binding(pattern(PatternKind::Variable(variables[at])), answers[at]));
        let [a, b] = variables.map(|it| self.mention(it));
        let [zero, one, two] = [0, 1, 2].map(|it| self.literal(Literal::Int(it)));
        let product = self.binary(Binary::Multiply, a, b);
        let commutative = self.binary(Binary::Add, product, one);
        // The prover knows that `a - b` is an integer, where it does not know that `a` is.
        let (difference, parity) = (self.binary(Binary::Subtract, a, b), self.binary(Binary::Modulo, a, two));
        // With a test, each is idempotent. The first stays commutative, the second is associative, and the last is both.
        let result = match self.random.below(4) {
            0 => commutative,
            way => {
                let ways = [
                    (Binary::Equal, difference, zero, a, commutative),
                    (Binary::Equal, parity, zero, b, a),
                    (Binary::Less, a, b, b, a),
                ];
                let (operator, left, right, then, otherwise) = ways[way - 1];
                let test = self.binary(operator, left, right);
                self.branch(test, then, otherwise)
            }
        };
        self.block(&bindings, result)
    }
}
