//! The machine's rules for expressions, operators and patterns.

use super::closures::{Closure, Environment, Local};
use super::machine::{Frame, Halt, Machine, Next, SymbolicState, Transition};
use super::term::{Cases, Head, Term};
use hefty_frontend::hefty::{
    Binary, ConstructorId, Expr, ExprKind, Let, Literal, Pattern, PatternKind, Statement, Subject, TypeId, Unary, walk,
};
use hefty_frontend::limits::deep;

impl<'a> Machine<'a> {
    pub(super) fn operands(
        &mut self,
        state: &mut SymbolicState<'a>,
        node: &'a Expr<'a>,
        here: Environment,
        done: Vec<Term>,
    ) -> Next<'a> {
        let Some(next) = walk::operand(node, done.len()) else { return Next::Reduce(node, here, done) };
        state.stack.push(Frame::Operands(node, here, done));
        Next::Evaluate(next, here)
    }

    /// Leaves the stack as it was if it asks for a split, since the step is then taken again.
    pub(super) fn reduce(
        &mut self,
        state: &mut SymbolicState<'a>,
        node: &'a Expr<'a>,
        here: Environment,
        values: &[Term],
    ) -> Transition<'a> {
        use ExprKind as K;
        let check_results = &self.context.program.check_results;
        Ok(Next::Give(match (node.kind, values) {
            _ if self.deals_with_regions(node) => return Err(Halt::GiveUp),
            (K::Literal(literal), _) => self.literal(literal),
            (K::Variable(id), _) => return Ok(self.variable(id, here)?),
            (K::Constructor(id), _) => self.close(Closure::Constructor(id)),
            (K::Operation(id), _) => self.close(Closure::Operation(id)),
            (K::Native(native), _) => self.close(Closure::Native(native)),
            (K::Function(it), _) => self.close(Closure::Function(it.parameters, &it.body, here)),
            (K::Handler(it), _) if it.parameters.is_some() => self.close(Closure::HandlerFunction(it, here)),
            (K::Handler(it), _) => self.close(Closure::Handler(it, here, Vec::new())),
            (K::Elaboration(it), _) => self.close(Closure::Elaboration(it, here)),
            (K::Tuple(_), _) => self.terms.make(Head::Tuple, values),
            (K::List(_), [cons, items @ .., rest]) => {
                state.stack.extend(items.iter().map(|item| Frame::Pass(*cons, vec![*item])));
                *rest
            }
            (K::Call(..), [function, arguments @ ..]) => return Ok(Next::Apply(*function, arguments.to_vec())),
            (K::Unary(_, Unary::Not, _), &[value]) => self.not(state, value)?,
            (K::Unary(id, ..), _) if check_results.is_on(id, TypeId::FLOAT) => {
                self.terms.make(Head::Primitive("-"), values)
            }
            (K::Unary(..), _) => self.terms.make(Head::Product(-1), values),
            (K::Binary(id, operator, _), &[left, right]) => {
                self.binary(state, operator, !check_results.operands.contains_key(&id), left, right)?
            }
            (K::Binary(_, operator, [_, right]), &[left]) => match (operator, self.truth(state, left)?) {
                (Binary::And, true) | (Binary::Or, false) => return Ok(Next::Evaluate(right, here)),
                (_, decided) => self.terms.leaf(Head::Bool(decided)),
            },
            (K::If([_, then], otherwise), &[test]) => match (self.truth(state, test)?, otherwise) {
                (true, _) => return Ok(Next::Evaluate(then, here)),
                (false, Some(otherwise)) => return Ok(Next::Evaluate(otherwise, here)),
                (false, None) => self.terms.leaf(Head::Tuple),
            },
            (K::Match(_, arms), &[value]) => {
                for (index, arm) in arms.iter().enumerate() {
                    let Some(inside) = self.matching(state, here, &arm.pattern, value)? else { continue };
                    if arm.guard.is_some() {
                        state.stack.push(Frame::Operands(
                            walk::later_arms(self.terms.arena, node, index),
                            inside,
                            vec![value],
                        ));
                    }
                    return Ok(Next::Evaluate(arm.guard.unwrap_or(&arm.body), inside));
                }
                return Err(Halt::GiveUp);
            }
            // The guard of the first arm has given its value.
            (K::Match(_, [arm, ..]), &[value, guard]) => {
                return Ok(match self.truth(state, guard)? {
                    true => Next::Evaluate(&arm.body, here),
                    false => Next::Reduce(walk::later_arms(self.terms.arena, node, 1), here, vec![value]),
                });
            }
            (K::Record(record), _) => {
                let (definition, mut fields) = (self.context.program[record.constructor], Vec::new());
                for (source, name) in record.sources(definition.fields.len()).into_iter().zip(definition.field_names) {
                    fields.push(match (source, record.base()) {
                        (None, Some(base)) => self.named_field(state, values[base], definition.owner, name.text)?,
                        _ => values[source.ok_or(Halt::GiveUp)?],
                    });
                }
                self.terms.make(Head::Construct(record.constructor), &fields)
            }
            (K::Field(field), &[value]) => match (check_results.subjects[&field.node], field.position()) {
                (Subject::Named(owner), _) => self.named_field(state, value, owner, field.name.text)?,
                (Subject::Tuple(size), position) => self.fields(value, None, size)[position.ok_or(Halt::GiveUp)?],
            },
            (K::Display(id, _), &[value]) => match check_results.operands.get(&id) {
                Some(&TypeId::STRING) => value,
                Some(&TypeId::INT) => self.terms.make(Head::Primitive("show_int"), values),
                _ => {
                    let value = self.reify(state, value)?;
                    self.terms.make(Head::Primitive("display"), &[value])
                }
            },
            (K::Block(statements, result), _) => return self.block(state, statements, result, here),
            (K::Handle([_, body]) | K::Elab([_, body]), &[value]) => {
                self.install(state, value)?;
                return Ok(Next::Evaluate(body, here));
            }
            (K::BareElab(id, body), _) => {
                let explicit =
                    walk::explicit_elabs(self.terms.arena, &check_results.elaborations[&id], body, node.span);
                return Ok(Next::Evaluate(explicit, here));
            }
            (K::Mask(effect, body), _) if !self.context.is_higher_order(effect) => {
                state.stack.push(Frame::Mask(effect));
                return Ok(Next::Evaluate(body, here));
            }
            (K::HigherOrder(operation, arguments), _) => {
                let delayed: Vec<Term> =
                    arguments.iter().map(|it| self.close(Closure::Function(&[], it, here))).collect();
                return self.perform(state, operation, 0, &delayed);
            }
            (K::Mention(id, parameter), _) => {
                state
                    .stack
                    .extend(check_results.stand_ins.get(&id).into_iter().flatten().map(|it| Frame::StandIn(*it)));
                state.stack.push(Frame::Call(Vec::new()));
                return Ok(self.variable(parameter, here)?);
            }
            _ => return Err(Halt::GiveUp),
        }))
    }

    /// Whether `node` decides which region an access goes to. The prover has no rule for that: an induction on a
    /// computation takes an access for an operation that no handler and no mask in the proof can tell from others.
    fn deals_with_regions(&self, node: &Expr) -> bool {
        let (context, check_results) = (self.context, &self.context.program.check_results);
        match node.kind {
            ExprKind::Region(_) => true,
            ExprKind::Mask(effect, _) => context.is_heap(effect),
            ExprKind::Mention(id, _)
                if check_results.stand_ins.get(&id).is_some_and(|all| all.iter().any(|it| context.is_heap(*it))) =>
            {
                true
            }
            ExprKind::Call(..) | ExprKind::Mention(..) => check_results.masks_around(node) > 0,
            _ => check_results.masked_function(node).is_some(),
        }
    }

    /// Fills the innermost hole.
    pub(super) fn give(&mut self, state: &mut SymbolicState<'a>, value: Term) -> Transition<'a> {
        Ok(match state.stack.pop().ok_or(Halt::Value(value))? {
            Frame::Operands(node, here, mut done) => {
                done.push(value);
                self.operands(state, node, here, done)
            }
            Frame::Statements(statements, result, mut here) => {
                if let Statement::Let(Let::Plain(binding)) = statements[0] {
                    here = self.binding(state, here, std::slice::from_ref(&binding.pattern), &[value])?;
                }
                self.block(state, &statements[1..], result, here)?
            }
            Frame::Pass(function, first) => Next::Apply(function, [first, vec![value]].concat()),
            Frame::Call(arguments) => Next::Apply(value, arguments),
            Frame::Rest(binder) => {
                let value = self.reify(state, value)?;
                Next::Tree(self.terms.open(binder, value))
            }
            Frame::Subject(body) => {
                self.install_subject(state, value)?;
                Next::Apply(body, Vec::new())
            }
            Frame::Handler(installed) => match &installed.handler.on_return {
                Some(arm) => {
                    let here = self.within_handler(state, &installed)?;
                    Next::Evaluate(&arm.body, self.binding(state, here, std::slice::from_ref(&arm.pattern), &[value])?)
                }
                None => Next::Give(value),
            },
            Frame::Elaboration(..) | Frame::Mask(_) | Frame::StandIn(_) => Next::Give(value),
        })
    }

    fn block(
        &mut self,
        state: &mut SymbolicState<'a>,
        statements: &'a [Statement<'a>],
        result: &'a Expr<'a>,
        mut here: Environment,
    ) -> Transition<'a> {
        for (index, statement) in statements.iter().enumerate() {
            let first = match statement {
                Statement::Do(only) => only,
                Statement::Let(Let::Plain(binding)) => &binding.value,
                Statement::Let(Let::Recursive(group)) if group.iter().all(|member| member.value.is_value()) => {
                    here = self.extend(here, Local::Group(group));
                    continue;
                }
                Statement::Let(Let::Recursive(_)) => return Err(Halt::GiveUp),
            };
            state.stack.push(Frame::Statements(&statements[index..], result, here));
            return Ok(Next::Evaluate(first, here));
        }
        Ok(Next::Evaluate(result, here))
    }

    fn literal(&mut self, literal: Literal<'a>) -> Term {
        self.terms.leaf(match literal {
            Literal::Unit => Head::Tuple,
            Literal::Bool(value) => Head::Bool(value),
            Literal::Int(value) => Head::Int(value),
            Literal::Float(value) => Head::Float(value.to_bits()),
            Literal::Text(text) => Head::Text(text),
        })
    }

    fn truth(&mut self, state: &SymbolicState, value: Term) -> Result<bool, Halt> {
        if let Head::Bool(it) = self.terms.head(state.known(value)) {
            Ok(it)
        } else {
            Err(Halt::Split(value, Cases::Bool))
        }
    }

    fn not(&mut self, state: &SymbolicState, value: Term) -> Result<Term, Halt> {
        let truth = self.truth(state, value)?;
        Ok(self.terms.leaf(Head::Bool(!truth)))
    }

    fn binary(
        &mut self,
        state: &SymbolicState<'a>,
        operator: Binary,
        is_on_ints: bool,
        left: Term,
        right: Term,
    ) -> Result<Term, Halt> {
        let at_least = |this: &mut Self, high: Term, low: Term, gap: i64| {
            let parts = [this.terms.difference(high, low), this.terms.leaf(Head::Int(-gap))];
            let excess = this.terms.make(Head::Sum, &parts);
            this.terms.make(Head::NotNegative, &[excess])
        };
        Ok(match operator {
            Binary::Equal => self.equal(state, left, right)?,
            Binary::NotEqual => {
                let equal = self.equal(state, left, right)?;
                self.not(state, equal)?
            }
            Binary::Concatenate => self.terms.make(Head::Concatenate, &[left, right]),
            _ if !is_on_ints => self.terms.make(Head::Primitive(operator.spelling()), &[left, right]),
            Binary::Less => at_least(self, right, left, 1),
            Binary::LessOrEqual => at_least(self, right, left, 0),
            Binary::Greater => at_least(self, left, right, 1),
            Binary::GreaterOrEqual => at_least(self, left, right, 0),
            Binary::Add => self.terms.make(Head::Sum, &[left, right]),
            Binary::Subtract => self.terms.difference(left, right),
            Binary::Multiply => self.terms.make(Head::Product(1), &[left, right]),
            _ => self.terms.make(Head::Primitive(operator.spelling()), &[left, right]),
        })
    }

    /// The language's `==`. Unless the type is known it is not even reflexive, because of NaN.
    fn equal(&mut self, state: &SymbolicState<'a>, left: Term, right: Term) -> Result<Term, Halt> {
        self.spend(1)?;
        let shaped =
            [left, right].into_iter().find(|it| matches!(self.terms.head(*it), Head::Tuple | Head::Construct(_)));
        if let Some(shaped) = shaped {
            let (other, fields) = (if shaped == left { right } else { left }, self.terms.parts(shaped));
            let constructor = if let Head::Construct(id) = self.terms.head(shaped) { Some(id) } else { None };
            let Some(others) = self.take_apart(state, other, constructor, fields.len())? else {
                return Ok(self.terms.leaf(Head::Bool(false)));
            };
            for (own, other) in fields.iter().zip(others) {
                let equal = deep(|| self.equal(state, *own, other))?;
                if !self.truth(state, equal)? {
                    return Ok(equal);
                }
            }
            return Ok(self.terms.leaf(Head::Bool(true)));
        }
        Ok(match self.terms.sort(left).or(self.terms.sort(right)) {
            Some(TypeId::INT) => {
                let difference = self.terms.difference(left, right);
                self.terms.make(Head::IsZero, &[difference])
            }
            Some(TypeId::STRING) => self.terms.make(Head::Same, &[left, right]),
            Some(TypeId::BOOL) if self.truth(state, left)? => right,
            Some(TypeId::BOOL) => self.not(state, right)?,
            _ => {
                let parts = [self.reify(state, left)?, self.reify(state, right)?];
                self.terms.make(Head::Primitive("=="), &parts)
            }
        })
    }

    /// The fields of `value`, if it has that constructor or is a tuple.
    fn take_apart(
        &mut self,
        state: &SymbolicState,
        value: Term,
        constructor: Option<ConstructorId>,
        count: usize,
    ) -> Result<Option<Vec<Term>>, Halt> {
        if let Some(wanted) = constructor {
            match self.terms.head(state.known(value)) {
                Head::Construct(own) if own != wanted => return Ok(None),
                Head::Construct(_) => {}
                _ => {
                    let all = self.context.program.siblings(wanted);
                    if all.len() > 1 {
                        return Err(Halt::Split(value, Cases::From(ConstructorId(all.start))));
                    }
                }
            }
        }
        Ok(Some(self.fields(value, constructor, count)))
    }

    fn named_field(&mut self, state: &SymbolicState, value: Term, owner: TypeId, name: &str) -> Result<Term, Halt> {
        let program = &self.context.program;
        for id in program[owner].constructors() {
            if let Some(fields) = self.take_apart(state, value, Some(id), program[id].fields.len())? {
                return program[id].position_of(name).map(|position| fields[position]).ok_or(Halt::GiveUp);
            }
        }
        Err(Halt::GiveUp)
    }

    fn matching(
        &mut self,
        state: &SymbolicState<'a>,
        mut here: Environment,
        pattern: &'a Pattern<'a>,
        value: Term,
    ) -> Result<Option<Environment>, Halt> {
        let mut waiting = vec![(pattern, value)];
        while let Some((pattern, value)) = waiting.pop() {
            let (constructor, parts) = match pattern.bare().kind {
                PatternKind::Constructor(id, parts) => (Some(id), parts),
                PatternKind::Tuple(parts) => (None, parts),
                PatternKind::Variable(id) => {
                    here = self.extend(here, Local::Value(id, value));
                    continue;
                }
                PatternKind::As(both) => {
                    waiting.extend(both.iter().map(|part| (part, value)));
                    continue;
                }
                PatternKind::Alternatives(all) => {
                    let mut each = all.iter().map(|it| deep(|| self.matching(state, here, it, value)));
                    let Some(matched) = each.find_map(Result::transpose).transpose()? else { return Ok(None) };
                    here = matched;
                    continue;
                }
                PatternKind::Literal(literal) => {
                    let literal = self.literal(literal);
                    let equal = self.equal(state, literal, value)?;
                    if self.truth(state, equal)? { continue } else { return Ok(None) }
                }
                _ => continue,
            };
            let Some(fields) = self.take_apart(state, value, constructor, parts.len())? else { return Ok(None) };
            waiting.extend(parts.iter().zip(fields).rev());
        }
        Ok(Some(here))
    }

    /// Binds the variables of patterns that the checker has shown to match.
    pub(super) fn binding(
        &mut self,
        state: &SymbolicState<'a>,
        here: Environment,
        patterns: &'a [Pattern<'a>],
        values: &[Term],
    ) -> Result<Environment, Halt> {
        patterns.iter().zip(values).try_fold(here, |here, (pattern, value)| {
            self.matching(state, here, pattern, *value).ok().flatten().ok_or(Halt::GiveUp)
        })
    }
}
