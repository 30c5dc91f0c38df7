//! The rules for expressions: a node's operands are evaluated from left to right, and then it reduces.

use super::Computation::{Apply, Evaluate, Return};
use super::chain::Chain;
use super::cleanups::Step;
use super::effects::Delimiter;
use super::{Computation, Environment, Evaluator, Fault, Next, Value, primitives};
use hefty_frontend::hefty::{Binary, Expr, ExprKind, Let, Need, Pattern, Statement, VariableId, walk};

/// An expression with a hole, which waits for a value.
#[derive(Clone, Copy)]
pub(super) enum Frame<'a> {
    /// The hole is an operand of this node. The number counts the operands before it, and the chain has their
    /// values.
    Operand(&'a Expr<'a>, Environment<'a>, usize, Chain<'a, Value<'a>>),
    /// The hole is in the first of a block's remaining statements.
    Statement(&'a [Statement<'a>], &'a Expr<'a>, Environment<'a>),
    /// A list's `Cons`, and the items that still have to go before the hole.
    Items(Value<'a>, &'a [Value<'a>]),
    /// The hole is a function, which is to run under this many masks of `Heap`.
    Masking(usize),
    /// An operation and its arguments, which wait until its watchers have been told.
    Announced(Value<'a>, &'a [Value<'a>]),
    /// The hole is the right side of a `let` with this pattern, of which one variable is wanted.
    Part(&'a Pattern<'a>, VariableId),
    Cleanup(Step<'a>),
}

impl<'a> Evaluator<'a> {
    pub(super) fn evaluate(&mut self, node: &'a Expr<'a>, environment: Environment<'a>) -> Result<Next<'a>, Fault> {
        self.at_points(node, environment).map_or_else(|| self.operands(node, environment, 0, Chain::default()), Ok)
    }

    pub(super) fn operands(
        &mut self,
        node: &'a Expr<'a>,
        environment: Environment<'a>,
        count: usize,
        done: Chain<'a, Value<'a>>,
    ) -> Result<Next<'a>, Fault> {
        if let Some(next) = walk::operand(node, count) {
            self.push(Frame::Operand(node, environment, count, done));
            return Ok(Next::Run(Evaluate(next, environment)));
        }
        let values = self.arena.alloc_slice_fill_copy(count, Value::Unit);
        values.iter_mut().rev().zip(done.items()).for_each(|(place, value)| *place = value);
        self.at_skip(node, environment, values);
        self.reduce(node, environment, values)
    }

    fn reduce(
        &mut self,
        node: &'a Expr<'a>,
        here: Environment<'a>,
        values: &'a [Value<'a>],
    ) -> Result<Next<'a>, Fault> {
        use ExprKind as K;
        let (arena, check_results) = (self.arena, &self.program.check_results);
        Ok(Next::Run(match (node.kind, values) {
            (K::Literal(literal), _) => Return(literal.into()),
            (K::Variable(_) | K::Operation(_) | K::Native(_), _) if let Some(it) = self.seeking(node, here) => {
                Return(it)
            }
            (K::Variable(id), _) => {
                if let Some(masked) = check_results.masked_function(node) {
                    self.push(Frame::Masking(masked.masks));
                }
                self.use_of(id, node.span, here)?
            }
            (K::Constructor(id), _) => Return(Value::Constructor(id)),
            (K::Operation(id), _) => Return(Value::Operation(id)),
            (K::Native(native), _) => Return(Value::Native(native)),
            (K::Function(it), _) => Return(Value::Closure(arena.alloc((it.parameters, &it.body)), here)),
            (K::Handler(it), _) if it.parameters.is_some() => Return(Value::HandlerFunction(it, here)),
            (K::Handler(it), _) => Return(Value::Handler(it, here)),
            (K::Elaboration(it), _) => Return(Value::Elaboration(it, here)),
            (K::Tuple(_), _) => Return(Value::Tuple(values)),
            (K::List(_), [cons, items @ .., rest]) => self.list(*cons, items, *rest),
            (K::Call(..), [function, arguments @ ..]) => {
                self.mask_heap(check_results.masks_around(node))?;
                Apply(*function, arguments)
            }
            (K::Unary(_, operator, _), [value]) => Return(primitives::unary(operator, *value)?),
            (K::Binary(_, operator, _), [left, right]) => Return(self.binary(operator, *left, *right)?),
            (K::Binary(_, Binary::And, [_, right]), [Value::Bool(true)])
            | (K::Binary(_, Binary::Or, [_, right]), [Value::Bool(false)]) => Evaluate(right, here),
            (K::Binary(..), [decided @ Value::Bool(_)]) => Return(*decided),
            (K::If([_, then], _), [Value::Bool(true)]) => Evaluate(then, here),
            (K::If(_, otherwise), [Value::Bool(false)]) => {
                otherwise.map_or(Return(Value::Unit), |it| Evaluate(it, here))
            }
            (K::Match(..), &[value]) => self.match_(node, value, here)?,
            // The guard of the first arm has given its value.
            (K::Match(_, [arm, ..]), [_, Value::Bool(true)]) => Evaluate(&arm.body, here),
            (K::Match(..), &[value, Value::Bool(false)]) => {
                self.match_(walk::later_arms(arena, node, 1), value, here)?
            }
            (K::Record(record), _) => {
                let definition = self.program[record.constructor];
                let sources = record.sources(definition.fields.len()).into_iter().zip(definition.field_names);
                let fields = sources.map(|(source, name)| match source {
                    Some(index) => Some(values[index]),
                    None => self.named_field(values[record.base()?], name.text),
                });
                let fields: Vec<Value> = fields.collect::<Option<_>>().ok_or(Fault::WrongType)?;
                Return(Value::Constructed(record.constructor, arena.alloc_slice_copy(&fields)))
            }
            (K::Field(field), [Value::Tuple(fields)]) => {
                Return(*field.position().and_then(|position| fields.get(position)).ok_or(Fault::WrongType)?)
            }
            (K::Field(field), &[value]) => Return(self.named_field(value, field.name.text).ok_or(Fault::WrongType)?),
            (K::Display(..), &[value]) => Return(self.display(value)?),
            (K::Block(statements, result), _) => self.block(statements, result, here),
            (K::Handle([_, body]), [value @ Value::Handler(..)])
            | (K::Elab([_, body]), [value @ Value::Elaboration(..)]) => {
                self.install(*value)?;
                Evaluate(body, here)
            }
            (K::BareElab(id, body), _) => {
                let picks = &check_results.elaborations[&id];
                Evaluate(walk::explicit_elabs(arena, picks, body, node.span), here)
            }
            (K::Mask(effect, body), _) => {
                let label = self.types_at(Need::Labels(node.span), here).first();
                self.delimit(label.map_or(Delimiter::Mask(effect), Delimiter::MaskAt));
                Evaluate(body, here)
            }
            (K::Region(body), _) => {
                let region = self.new_region();
                self.delimit(Delimiter::Region(self.heap()?, region));
                Evaluate(body, self.in_region(here, node.span, region.number))
            }
            (K::HigherOrder(operation, arguments), _) => {
                let delayed = arguments.iter().map(|it| Value::Closure(arena.alloc((&[][..], it)), here));
                let function = self.seeking(node, here).unwrap_or(Value::Operation(operation));
                return self.call(function, arena.alloc_slice_fill_iter(delayed));
            }
            (K::Mention(id, parameter), _) => {
                let Some(Return(argument)) = here.look_up(parameter) else { return Err(Fault::WrongType) };
                self.mask_heap(check_results.masks_around(node))?;
                for effect in check_results.stand_ins.get(&id).into_iter().flatten() {
                    if self.passing.is_none() || !self.program.is_chosen_by_types(*effect) {
                        self.delimit(Delimiter::StandIn(*effect));
                    }
                }
                let labels = self.types_at(Need::Labels(node.span), here);
                labels.iter().for_each(|label| self.delimit(Delimiter::StandInAt(label)));
                Apply(argument, &[])
            }
            _ => return Err(Fault::WrongType),
        }))
    }

    fn match_(
        &mut self,
        node: &'a Expr<'a>,
        value: Value<'a>,
        here: Environment<'a>,
    ) -> Result<Computation<'a>, Fault> {
        let ExprKind::Match(_, arms) = node.kind else { return Err(Fault::WrongType) };
        for (index, arm) in arms.iter().enumerate() {
            let Some(inside) = here.matching(self.arena, &[arm.pattern], &[value])? else { continue };
            if arm.guard.is_some() {
                let done = Chain::default().with(self.arena, value);
                self.push(Frame::Operand(walk::later_arms(self.arena, node, index), inside, 1, done));
            }
            return Ok(Evaluate(arm.guard.unwrap_or(&arm.body), inside));
        }
        Err(Fault::WrongType)
    }

    /// It goes by the value's own constructor, and ignores which type the checker chose.
    fn named_field(&self, value: Value<'a>, name: &str) -> Option<Value<'a>> {
        let Value::Constructed(id, fields) = value else { return None };
        fields.get(self.program.constructors.get(id.index())?.position_of(name)?).copied()
    }

    pub(super) fn apply(&mut self, function: Value<'a>, arguments: &'a [Value<'a>]) -> Result<Next<'a>, Fault> {
        self.announcement(function, arguments).map_or_else(|| self.call(function, arguments), |it| Ok(Next::Run(it)))
    }

    fn call(&mut self, function: Value<'a>, arguments: &'a [Value<'a>]) -> Result<Next<'a>, Fault> {
        Ok(Next::Run(match (function, arguments) {
            (Value::Closure(&(parameters, body), environment), _) => {
                Evaluate(body, environment.binding(self.arena, parameters, arguments)?)
            }
            (Value::HandlerFunction(handler, environment), _) => {
                let parameters = handler.parameters.unwrap_or_default();
                Return(Value::Handler(handler, environment.binding(self.arena, parameters, arguments)?))
            }
            (Value::Constructor(id), _) => Return(Value::Constructed(id, arguments)),
            (Value::Native(native), _) => match self.on_cleanups(native.name, arguments)? {
                Some(next) => next,
                None => Return(self.native(native.name, arguments)?),
            },
            (Value::Guarded(guarded), []) => self.call_guarded(guarded)?,
            (Value::Masked(function, masks), _) => {
                self.mask_heap(masks)?;
                Apply(*function, arguments)
            }
            (Value::Operation(operation), _) => return self.perform(operation, arguments, &[]),
            (Value::Seeking(it), _) => {
                self.sought = it.label;
                let Value::Operation(operation) = it.function else { return self.call(it.function, arguments) };
                return self.perform(operation, arguments, it.types);
            }
            (Value::Resume(resumption), [value, parameters @ ..]) => {
                self.resume(resumption, parameters)?;
                Return(*value)
            }
            (Value::ResumeWith(resumption), [function, parameters @ ..]) => {
                self.resume(resumption, parameters)?;
                Apply(*function, &[])
            }
            _ => return Err(Fault::WrongType),
        }))
    }

    /// Fills the innermost hole.
    pub(super) fn give(&mut self, value: Value<'a>) -> Result<Next<'a>, Fault> {
        match self.stack.frames.pop() {
            None => self.leave(value),
            Some(Frame::Operand(node, environment, count, done)) => {
                self.operands(node, environment, count + 1, done.with(self.arena, value))
            }
            Some(Frame::Statement(statements, result, mut environment)) => {
                if let Statement::Let(bindings) = statements[0] {
                    environment = self.bind_let(bindings, value, environment)?;
                }
                Ok(Next::Run(self.block(&statements[1..], result, environment)))
            }
            Some(Frame::Announced(operation, arguments)) => self.call(operation, arguments),
            Some(Frame::Part(pattern, id)) => {
                let bound = Environment::default().binding(self.arena, &[*pattern], &[value])?;
                bound.look_up(id).map(Next::Run).ok_or(Fault::WrongType)
            }
            Some(Frame::Cleanup(step)) => self.step(step, value),
            Some(Frame::Items(cons, items)) => Ok(Next::Run(self.list(cons, items, value))),
            Some(Frame::Masking(masks)) => Ok(Next::Run(Return(Value::Masked(self.arena.alloc(value), masks)))),
        }
    }

    pub(super) fn push(&mut self, frame: Frame<'a>) {
        self.stack.frames = self.stack.frames.with(self.arena, frame);
    }

    fn list(&mut self, cons: Value<'a>, items: &'a [Value<'a>], rest: Value<'a>) -> Computation<'a> {
        let Some((last, others)) = items.split_last() else { return Return(rest) };
        self.push(Frame::Items(cons, others));
        Apply(cons, self.arena.alloc([*last, rest]))
    }

    fn block(
        &mut self,
        statements: &'a [Statement<'a>],
        result: &'a Expr<'a>,
        environment: Environment<'a>,
    ) -> Computation<'a> {
        let Some(first) = statements.first() else { return Evaluate(result, environment) };
        self.push(Frame::Statement(statements, result, environment));
        match first {
            Statement::Do(statement) => Evaluate(statement, environment),
            Statement::Let(bindings) => self.right_side(*bindings, environment),
        }
    }

    /// The computation that a `let` binds. For a `let rec`, it is the tuple of the members.
    pub(super) fn right_side(&self, bindings: Let<'a>, environment: Environment<'a>) -> Computation<'a> {
        match bindings {
            Let::Plain(binding) => Evaluate(&binding.value, environment),
            Let::Recursive(group) => {
                let kind = ExprKind::Tuple(self.arena.alloc_slice_fill_iter(group.iter().map(|member| member.value)));
                Evaluate(self.arena.alloc(Expr { kind, ..group[0].value }), environment.with_group(self.arena, group))
            }
        }
    }

    pub(super) fn bind_let(
        &self,
        bindings: Let<'a>,
        value: Value<'a>,
        environment: Environment<'a>,
    ) -> Result<Environment<'a>, Fault> {
        match (bindings, value) {
            _ if let Some(environment) = self.bind_generics(bindings, environment) => Ok(environment),
            (Let::Plain(binding), _) => environment.binding(self.arena, &[binding.pattern], &[value]),
            (Let::Recursive(group), Value::Tuple(values)) => {
                environment.binding(self.arena, &group.iter().map(|member| member.pattern).collect::<Vec<_>>(), values)
            }
            _ => Err(Fault::WrongType),
        }
    }
}
