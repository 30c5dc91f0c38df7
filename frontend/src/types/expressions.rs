//! The rules for expressions that have nothing to do with handlers.

use super::annotations::NewVariables;
use super::effects::{Ambient, Boundary, Call};
use super::errors::Because;
use super::exhaustive::Case;
use super::patterns::literal_type;
use super::store::{Class, Free};
use super::term::{Function, Head, Type};
use super::{Checker, Expected, errors};
use crate::hefty::{Arm, Binary, Expr, ExprKind, List, Need, NodeId, Statement, TypeId, Unary};
use crate::limits::deep;
use crate::source::Span;

/// The part of `expression` that gives its value.
pub(super) fn value_span(mut expression: &Expr) -> Span {
    while let ExprKind::Block(_, result) = expression.kind {
        expression = result;
    }
    expression.span
}

impl<'a> Checker<'_, 'a> {
    pub(super) fn infer(&mut self, expression: &Expr<'a>, ambient: Ambient<'a>) -> Type<'a> {
        // Binding a variable to the result would walk it, once for each call of a curried function.
        if let (ExprKind::Call(callee, arguments), false) = (expression.kind, self.store.searches()) {
            let result = deep(|| self.call(callee, arguments, ambient, expression.span));
            self.record_type(expression.span, result);
            return self.store.open(result);
        }
        let inferred = self.store.fresh();
        self.check(expression, inferred.into(), ambient);
        self.store.resolve(inferred)
    }

    pub(super) fn check(&mut self, expression: &Expr<'a>, expected: Expected<'a>, ambient: Ambient<'a>) {
        let found = deep(|| self.rule(expression, expected, ambient));
        self.record_type(expression.span, found.unwrap_or(expected.type_));
        if let Some(found) = found {
            self.fit(found, expected, expression.span);
        }
    }

    /// Holds the expression at `span`, whose type is `found`, to `expected`.
    pub(super) fn fit(&mut self, found: Type<'a>, expected: Expected<'a>, span: Span) {
        let found = self.store.open(found);
        if !(self.store.searches() && self.fits_as_function(found, expected.type_, span)) {
            self.expect(found, expected, span);
        }
    }

    /// Gives the type of `expression`, unless the rule itself has held it to `expected`.
    fn rule(&mut self, expression: &Expr<'a>, expected: Expected<'a>, ambient: Ambient<'a>) -> Option<Type<'a>> {
        let span = expression.span;
        Some(match expression.kind {
            ExprKind::Error => Type::Error,
            ExprKind::Literal(literal) => literal_type(literal),
            ExprKind::Variable(id) if !self.require_typed(id, span) => Type::Error,
            ExprKind::Variable(id) if self.members.contains_key(&id) => self.passed_member(id, span),
            ExprKind::Variable(id) => {
                self.assertions += usize::from(self.definitions.asserting.contains(&id));
                let instance = self.use_of(id, span);
                self.note_access(expression, instance);
                instance
            }
            ExprKind::Constructor(id) => self.instantiate(self.builder(id), span),
            ExprKind::Operation(id) => self.use_of_operation(id, None, span),
            ExprKind::Native(native) => {
                self.assertions += usize::from(matches!(native.name, "assert" | "assert_eq"));
                let scheme = self.native(native);
                let instance = self.instantiate(scheme, span);
                self.note_access(expression, instance);
                instance
            }
            ExprKind::Tuple(fields) => return self.tuple(fields, expected, ambient),
            ExprKind::List(list) => self.list(list, ambient),
            ExprKind::Function(function) => {
                return self.as_closure([*expression], expected.type_, |this| this.function(function, expected, span));
            }
            ExprKind::Call(callee, arguments) => self.call(callee, arguments, ambient, span),
            ExprKind::Record(record) => self.record(record, ambient, span),
            ExprKind::Field(field) => self.field(field, ambient, span),
            ExprKind::Display(node, value) => {
                let type_ = self.infer(value, ambient);
                self.displayed.push((node, type_));
                Type::STRING
            }
            ExprKind::Unary(_, Unary::Not, operand) => {
                self.check(operand, Expected { type_: Type::BOOL, because: Because::Operator("!") }, ambient);
                Type::BOOL
            }
            ExprKind::Unary(node, Unary::Negate, operand) => {
                self.arithmetic(node, "-", Class::Number, std::slice::from_ref(operand), ambient)
            }
            ExprKind::Binary(node, operator, operands) => self.binary(node, operator, operands, ambient),
            ExprKind::If([condition, first], otherwise) => {
                self.check(condition, Expected { type_: Type::BOOL, because: Because::Condition }, ambient);
                let Some(otherwise) = otherwise else {
                    self.check(first, Expected { type_: Type::UNIT, because: Because::NoElse }, ambient);
                    return Some(Type::UNIT);
                };
                let later = self.after_first_branch(expected, first);
                self.check(first, expected, ambient);
                self.check(otherwise, later, ambient);
                return None;
            }
            ExprKind::Match(value, arms) => {
                self.match_(value, arms, expected, ambient, Span { start: span.start, end: value.span.end });
                return None;
            }
            ExprKind::Block(statements, result) => {
                for statement in statements {
                    match statement {
                        Statement::Let(bindings) => self.bindings(*bindings, ambient),
                        Statement::Do(step) => self.step(step, ambient),
                    }
                }
                self.check(result, expected, ambient);
                return None;
            }
            ExprKind::Handler(handler) => {
                self.as_closure([*expression], expected.type_, |this| this.suspended(|this| this.handler(handler)))
            }
            ExprKind::Region(body) => self.region(body, ambient, span),
            ExprKind::Handle([handler, body]) => self.handle(handler, body, ambient, span),
            ExprKind::Mask(effect, body) => {
                let head = Span { start: span.start, end: span.start + "mask".len() as u32 };
                let label = self.masked(effect, ambient, head, |this, inside| this.check(body, expected, inside));
                self.note_labels(Need::Labels(span), &[label]);
                return None;
            }
            ExprKind::HigherOrder(operation, arguments) => self.higher_order(operation, arguments, ambient, span),
            ExprKind::Mention(node, parameter) => self.mention(node, parameter, ambient, span),
            ExprKind::Elaboration(elaboration) => self.suspended(|this| this.elaboration(elaboration)),
            ExprKind::Elab([elaboration, body]) => {
                self.elab(elaboration, body, expected, ambient, span);
                return None;
            }
            ExprKind::BareElab(node, body) => {
                self.bare_elab(node, body, expected, ambient, span);
                return None;
            }
        })
    }

    /// What the other branches are checked against. If nothing is expected yet, `first` decides.
    pub(super) fn after_first_branch(&mut self, expected: Expected<'a>, first: &Expr) -> Expected<'a> {
        match self.store.flexible(expected.type_) {
            Some(_) => Expected { because: Because::FirstBranch(value_span(first)), ..expected },
            None => expected,
        }
    }

    fn tuple(&mut self, fields: &[Expr<'a>], expected: Expected<'a>, ambient: Ambient<'a>) -> Option<Type<'a>> {
        if let Type::Node(Head::Tuple, types) = self.store.resolve(expected.type_)
            && types.len() == fields.len()
        {
            fields.iter().zip(types).for_each(|(field, type_)| self.check(field, (*type_).into(), ambient));
            return None;
        }
        let types: Vec<Type> = fields.iter().map(|field| self.infer(field, ambient)).collect();
        Some(self.store.node(Head::Tuple, &types))
    }

    /// The callee's type as a function of `arity` arguments. Reports if it is none.
    fn callable(&mut self, callee: &Expr<'a>, arity: usize, ambient: Ambient<'a>, span: Span) -> Option<Function<'a>> {
        let found = match callee.kind {
            ExprKind::Variable(id) if self.members.contains_key(&id) => self.store.open(self.schemes[id.index()].body),
            // Opening its row would only make work, since a closed row fits wherever its labels do.
            ExprKind::Operation(id) if !self.store.searches() => {
                self.instantiate(self.definitions.operations[id.index()], callee.span)
            }
            _ => self.infer(callee, ambient),
        };
        self.record_type(callee.span, found);
        self.may_handle.now |= !self.is_inert(callee);
        if self.store.flexible(found).is_some_and(|(_, free)| free.class == Class::Any) {
            let function = Type::Node(Head::Function, self.store.several(arity + 2));
            return self.expect(function, found.into(), callee.span).then(|| function.function()).flatten();
        }
        match found.function() {
            Some(function) if function.parameters.len() == arity => return Some(function),
            Some(function) => self.report_arity(callee, found, function.parameters.len(), arity, span),
            None if matches!(found, Type::Error) => {}
            None => self.report_not_a_function(found, callee),
        }
        None
    }

    fn call(&mut self, callee: &'a Expr<'a>, arguments: &'a [Expr<'a>], ambient: Ambient<'a>, span: Span) -> Type<'a> {
        let special = self.discontinue(callee, arguments);
        let Some(function) = special.or_else(|| self.callable(callee, arguments.len(), ambient, span)) else {
            arguments.iter().for_each(|argument| self.check(argument, Type::Error.into(), ambient));
            return Type::Error;
        };
        let call = Call { row: function.row, ambient, span };
        self.with_room_for_targets(callee, function.parameters, call, |this, parameters| {
            let expect = |(index, &type_)| Expected { type_, because: Because::Argument(index, callee) };
            let (expected, fields) = (parameters.iter().enumerate().map(expect), this.fields.len());
            this.arguments_of_call(arguments.iter().zip(expected), function.row, ambient);
            this.take_up_fields(fields);
        });
        self.record_call(span, function.row);
        let ambient = self.masked_as_needed(function.row, ambient, span);
        self.note_threads(function.row, span);
        self.note_call(callee);
        self.assume_widened(callee, function.row, ambient, span);
        match callee.kind {
            ExprKind::Variable(id) if self.members.contains_key(&id) => {
                self.recursive_call(id, function.row, ambient, span)
            }
            ExprKind::Variable(id) if self.resumes.contains_key(&id) => {
                self.resume(id, Call { row: function.row, ambient, span })
            }
            _ => self.perform(function.row, ambient, span),
        }
        function.result
    }

    /// Brackets stand for calls of whatever `Cons` is, each at its own types. But it is evaluated only once, so if it
    /// may take types, those are the same for all.
    fn list(&mut self, list: &List<'a>, ambient: Ambient<'a>) -> Type<'a> {
        let (mut whole, mut hole, mut shared) = (None, None, None);
        for (index, item) in list.items.iter().enumerate() {
            let cons = shared.or_else(|| self.callable(&list.cons, 2, ambient, list.cons.span));
            let Some(cons) = cons else { return Type::Error };
            if self.program.type_passing.is_some() && !matches!(list.cons.kind, ExprKind::Constructor(_)) {
                shared = Some(cons);
            }
            if let Some(hole) = hole.replace(cons.parameters[1]) {
                self.expect(cons.result, hole.into(), item.span);
            }
            whole.get_or_insert(cons.result);
            let because = if index == 0 { Because::Nothing } else { Because::FirstItem(list.items[0].span) };
            self.check(item, Expected { type_: cons.parameters[0], because }, ambient);
            self.perform(cons.row, ambient, list.cons.span);
        }
        self.check(&list.rest, hole.unwrap_or(Type::Error).into(), ambient);
        whole.unwrap_or(Type::Error)
    }

    fn binary(&mut self, node: NodeId, operator: Binary, operands: &[Expr<'a>; 2], ambient: Ambient<'a>) -> Type<'a> {
        use Binary as B;
        let both = |this: &mut Self, type_: Type<'a>| {
            let expected = Expected { type_, because: Because::Operator(operator.spelling()) };
            operands.iter().for_each(|operand| this.check(operand, expected, ambient));
            type_
        };
        match operator {
            B::Or | B::And => both(self, Type::BOOL),
            B::Concatenate => both(self, Type::STRING),
            B::Equal | B::NotEqual => {
                let type_ = self.infer(&operands[0], ambient);
                self.check(&operands[1], Expected { type_, because: Because::ComparedWith(operands[0].span) }, ambient);
                Type::BOOL
            }
            B::Less | B::LessOrEqual | B::Greater | B::GreaterOrEqual => {
                self.arithmetic(node, operator.spelling(), Class::Ordered, operands, ambient);
                Type::BOOL
            }
            B::Add | B::Subtract | B::Multiply | B::Divide | B::Modulo => {
                self.arithmetic(node, operator.spelling(), Class::Number, operands, ambient)
            }
        }
    }

    /// The one type of `class` that all the operands have.
    fn arithmetic(
        &mut self,
        node: NodeId,
        spelling: &'static str,
        class: Class,
        operands: &[Expr<'a>],
        ambient: Ambient<'a>,
    ) -> Type<'a> {
        let types: Vec<Type> = operands.iter().map(|operand| self.infer(operand, ambient)).collect();
        let types: Vec<Type> = types.into_iter().map(|it| self.store.resolve(it)).collect();
        let number = match types.iter().find(|it| class.allows(**it)) {
            Some(known) => *known,
            None if types.iter().any(|it| self.store.flexible(*it).is_none()) => Type::INT,
            None => {
                let number = self.store.fresh();
                self.store
                    .free(number)
                    .into_iter()
                    .for_each(|(variable, free)| self.store.update(variable, Free { class, ..free }));
                number
            }
        };
        let has_number = types.iter().any(|it| it.is(TypeId::INT) || it.is(TypeId::FLOAT));
        let because = if has_number { Because::BesideNumber(spelling) } else { Because::Operator(spelling) };
        let expected = Expected { type_: number, because };
        if !operands.iter().zip(types).all(|(operand, found)| self.expect(found, expected, operand.span)) {
            return Type::Error;
        }
        if !number.is(TypeId::INT) {
            self.numbers.push((node, number));
        }
        number
    }

    /// At the end of a declaration, an operand that nothing made a `Float` or a `String` is an `Int`.
    pub(super) fn settle_numbers(&mut self) {
        let mut typed = std::mem::take(&mut self.numbers);
        typed.retain(|(_, number)| self.store.unify(*number, Type::INT).is_err());
        for (node, type_) in typed.into_iter().chain(self.displayed.drain(..)) {
            if let Type::Node(Head::Named(id), []) = self.store.resolve(type_)
                && id.index() < TypeId::BUILT_IN.len()
            {
                self.inferred.check_results.operands.insert(node, id);
            }
        }
    }

    fn match_(&mut self, value: &Expr<'a>, arms: &[Arm<'a>], expected: Expected<'a>, ambient: Ambient<'a>, head: Span) {
        let matched = self.infer(value, ambient);
        let Some(first) = arms.first() else {
            let is_empty = |id: TypeId| self.program.is_empty(id);
            if !matches!(matched, Type::Error) && !matches!(matched, Type::Node(Head::Named(id), _) if is_empty(id)) {
                let owner = if let Type::Node(Head::Named(id), _) = matched { Some(id) } else { None };
                let arms = super::exhaustive::arms_to_add(self.program, owner, &[], "_");
                self.diagnostics.push(errors::missing_case("_", head, false).remedy(arms));
            }
            return;
        };
        let (later, mut fits) = (self.after_first_branch(expected, &first.body), true);
        let reported = self.diagnostics.len();
        for (index, arm) in arms.iter().enumerate() {
            let mark = self.type_variables.len();
            fits &= self.pattern(&arm.pattern, matched, NewVariables::Named);
            self.note_elaborations(&[arm.pattern]);
            if let Some(guard) = arm.guard {
                self.check(guard, Expected { type_: Type::BOOL, because: Because::Guard }, ambient);
            }
            self.check(&arm.body, if index == 0 { expected } else { later }, ambient);
            self.type_variables.truncate(mark);
        }
        self.explain_pipeline(value, first, reported);
        if fits {
            let cases = arms.iter().map(|arm| Case { pattern: &arm.pattern, is_guarded: arm.guard.is_some() });
            self.require_cover(&Vec::from_iter(cases), head, false);
        }
    }
}

impl<'a> Ambient<'a> {
    pub(super) fn open(row: Type<'a>) -> Self {
        Self { row, boundary: Boundary::Nothing }
    }
}
