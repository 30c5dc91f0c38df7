//! Expressions and `let`s.

use super::modules::ModuleRef;
use super::names::bound_name;
use super::scope::{Meaning, Namespace};
use super::{Resolver, errors};
use crate::hefty::*;
use crate::limits::deep;
use crate::source::Span;
use crate::syntax::{self, ExprKind as Written, Name, Path, Segment};

impl<'a> Resolver<'_, 'a> {
    pub(super) fn expression(&mut self, written: &'a syntax::Expr<'a>) -> Expr<'a> {
        match written.kind {
            Written::Parenthesised(inside) => deep(|| self.expression(inside)),
            _ => Expr { kind: deep(|| self.expression_kind(written)).unwrap_or(ExprKind::Error), span: written.span },
        }
    }

    /// An `Error` in which `parts` are still checked. They are within a function that is never called, so what they
    /// perform causes no error around it.
    pub(super) fn unresolved(&self, parts: &[Expr<'a>], span: Span) -> ExprKind<'a> {
        let body = Expr { kind: ExprKind::Tuple(self.arena.alloc_slice_copy(parts)), span };
        let value =
            Expr { kind: ExprKind::Function(self.arena.alloc(Function { parameters: &[], result: None, body })), span };
        let binding = self.arena.alloc(Binding { pattern: Pattern { kind: PatternKind::Any, span }, value });
        let error = self.arena.alloc(Expr { kind: ExprKind::Error, span });
        ExprKind::Block(self.arena.alloc([Statement::Let(Let::Plain(binding))]), error)
    }

    fn boxed(&mut self, written: &'a syntax::Expr<'a>) -> &'a Expr<'a> {
        self.arena.alloc(self.expression(written))
    }

    fn pair(&mut self, [first, second]: &'a [syntax::Expr<'a>; 2]) -> &'a [Expr<'a>; 2] {
        self.arena.alloc([self.expression(first), self.expression(second)])
    }

    fn expression_kind(&mut self, written: &'a syntax::Expr<'a>) -> Option<ExprKind<'a>> {
        let arena = self.arena;
        Some(match written.kind {
            Written::Error(understood) => {
                let understood = self.expression(understood?);
                self.unresolved(&[understood], written.span)
            }
            Written::Literal(literal) => ExprKind::Literal(literal),
            Written::Name(path) => self.value(*path)?,
            Written::Parenthesised(inside) => self.expression(inside).kind,
            Written::Tuple(fields) => ExprKind::Tuple(self.each(fields, Self::expression)),
            Written::List(items, rest) => self.list(items, rest, written.span)?,
            Written::Function(function) => self.scoped(|this| {
                let parameters = this.binders(function.parameters);
                let result = function.result.as_ref().map(|result| this.outcome(result));
                ExprKind::Function(arena.alloc(Function { parameters, result, body: this.expression(&function.body) }))
            }),
            Written::Call(callee, arguments) => self.call(callee, arguments, None),
            Written::Record(path, parts) => self.record(*path, parts, written.span),
            Written::Field(subject, name) => self.selection(subject, *name)?,
            Written::Interpolation(segments) => self.interpolation(segments, written.span)?,
            Written::Pipe([value, stage]) => self.pipe(value, stage)?,
            Written::Unary(operator, operand) => ExprKind::Unary(self.new_node(), operator, self.boxed(operand)),
            Written::Binary(operator, operands) => ExprKind::Binary(self.new_node(), operator, self.pair(operands)),
            Written::If(first, otherwise) => ExprKind::If(self.pair(first), otherwise.map(|it| self.boxed(it))),
            Written::Match(value, arms) => ExprKind::Match(self.boxed(value), self.each(arms, Self::arm)),
            Written::Block(statements) => self.scoped(|this| this.block(statements, written.span)),
            Written::Handler(handler) => self.scoped(|this| this.handler(handler, written.span))?,
            Written::Handle(parts) => ExprKind::Handle(self.pair(parts)),
            Written::Mask(path, body) => {
                let (effect, body) = (self.effect(*path), self.boxed(body));
                self.uses.masks.push((effect?, mask_head(written.span, *path)));
                ExprKind::Mask(effect?, body)
            }
            Written::Region(body) => {
                self.load(ModuleRef::Library("ref"));
                ExprKind::Region(self.boxed(body))
            }
            Written::Elaboration(elaboration) => self.elaboration(elaboration, written.span)?,
            Written::Elab(Some(elaboration), body) => {
                ExprKind::Elab(arena.alloc([self.expression(elaboration), self.expression(body)]))
            }
            Written::Elab(None, body) => {
                let node = self.new_node();
                self.names.scope.claim(node, &mut self.names.scope_index);
                ExprKind::BareElab(node, self.boxed(body))
            }
        })
    }

    /// A pipeline gives the `last` argument.
    fn call(
        &mut self,
        callee: &'a syntax::Expr<'a>,
        written: &'a [syntax::Expr<'a>],
        last: Option<Expr<'a>>,
    ) -> ExprKind<'a> {
        let arguments = |this: &mut Self| {
            let all: Vec<Expr> = written.iter().map(|it| this.expression(it)).chain(last).collect();
            &*this.arena.alloc_slice_copy(&all)
        };
        let Written::Name(path) = callee.kind else { return ExprKind::Call(self.boxed(callee), arguments(self)) };
        match (self.look_up(Namespace::Value, *path), arguments(self)) {
            (Some(Meaning::Operation(id)), arguments) if self.is_higher_order(id) => {
                ExprKind::HigherOrder(id, arguments)
            }
            (meaning, arguments) => {
                let kind = meaning.and_then(|it| self.node_for(it)).unwrap_or(ExprKind::Error);
                ExprKind::Call(self.arena.alloc(Expr { kind, span: callee.span }), arguments)
            }
        }
    }

    /// `x |> f(a)` is `match x { it => f(a, it) }`, or just `f(a, x)` if it does not matter when `x` is evaluated.
    fn pipe(&mut self, value: &'a syntax::Expr<'a>, stage: &'a syntax::Expr<'a>) -> Option<ExprKind<'a>> {
        let value = self.expression(value);
        let (callee, arguments) = match stage.kind {
            Written::Call(callee, arguments) => (callee, arguments),
            Written::Binary(operator, _) => {
                self.diagnostics.push(errors::operator_after_pipe(operator, stage.span));
                return None;
            }
            _ => (stage, &[][..]),
        };
        if matches!(value.kind, ExprKind::Literal(_) | ExprKind::Variable(_) | ExprKind::Function(_)) {
            return Some(self.call(callee, arguments, Some(value)));
        }
        let id = self.new_variable(Name { text: "|>", span: value.span.after() });
        let call = self.call(callee, arguments, Some(Expr { kind: ExprKind::Variable(id), span: value.span }));
        let pattern = Pattern { kind: PatternKind::Variable(id), span: value.span.after() };
        let arm = Arm { pattern, guard: None, body: Expr { kind: call, span: stage.span } };
        Some(ExprKind::Match(self.arena.alloc(value), self.arena.alloc([arm])))
    }

    fn selection(&mut self, subject: &'a syntax::Expr<'a>, name: Name<'a>) -> Option<ExprKind<'a>> {
        if let Written::Name(Path { modules: [], last }) = subject.kind
            && self.find(Namespace::Value, last.text).is_none()
            && self.find(Namespace::Module, last.text).is_some()
        {
            self.diagnostics.push(errors::dot_after_module(*last, name));
            return None;
        }
        let subject = self.expression(subject);
        Some(self.field(subject, name))
    }

    fn interpolation(&mut self, segments: &'a [Segment<'a>], span: Span) -> Option<ExprKind<'a>> {
        let parts = self.each(segments, |this, segment| match segment {
            Segment::Text(text, span) => Expr { kind: ExprKind::Literal(Literal::Text(text)), span: *span },
            Segment::Hole(inside) => Expr { kind: ExprKind::Display(this.new_node(), this.boxed(inside)), span },
        });
        let join = |left, right| Expr {
            kind: ExprKind::Binary(self.new_node(), Binary::Concatenate, self.arena.alloc([left, right])),
            span,
        };
        parts.iter().copied().reduce(join).map(|whole| whole.kind)
    }

    pub(super) fn is_higher_order(&self, operation: OperationId) -> bool {
        self.program[self.program[operation].effect].name.is_higher_order()
    }

    fn value(&mut self, path: Path<'a>) -> Option<ExprKind<'a>> {
        match self.look_up(Namespace::Value, path)? {
            Meaning::Operation(id) if self.is_higher_order(id) => {
                self.diagnostics
                    .push(errors::higher_order_operation_as_value(path.last, self.program[id].parameters.len()));
                None
            }
            meaning => self.node_for(meaning),
        }
    }

    fn node_for(&mut self, meaning: Meaning) -> Option<ExprKind<'a>> {
        match meaning {
            Meaning::Variable(id) => {
                self.uses.declarations.extend(self.program[id].declaration);
                Some(ExprKind::Variable(id))
            }
            Meaning::Argument(id) => Some(ExprKind::Mention(self.new_node(), id)),
            Meaning::Constructor(id) => Some(ExprKind::Constructor(id)),
            Meaning::Operation(id) => Some(ExprKind::Operation(id)),
            Meaning::Type(_) | Meaning::Alias(_) | Meaning::Effect(_) => None,
            Meaning::Module(_) | Meaning::Law(_) | Meaning::Theory(_) => None,
        }
    }

    fn list(
        &mut self,
        items: &'a [syntax::Expr<'a>],
        rest: Option<&'a syntax::Expr<'a>>,
        span: Span,
    ) -> Option<ExprKind<'a>> {
        let (items, rest) = (self.each(items, Self::expression), rest.map(|rest| self.expression(rest)));
        let arena = self.arena;
        let mut part = |text: &'a str| {
            self.require_list_part(Namespace::Value, text, span)?;
            Some(Expr { kind: self.value(Path { modules: &[], last: Name { text, span } })?, span })
        };
        let rest = rest.or_else(|| Some(Expr { kind: ExprKind::Call(arena.alloc(part("Nil")?), &[]), span }))?;
        Some(if items.is_empty() {
            rest.kind
        } else {
            ExprKind::List(arena.alloc(List { cons: part("Cons")?, items, rest }))
        })
    }

    fn arm(&mut self, written: &'a syntax::Arm<'a>) -> Arm<'a> {
        self.scoped(|this| {
            let pattern = this.pattern(&written.pattern, true);
            this.bind_variables(&[pattern]);
            Arm { pattern, guard: written.guard.map(|guard| this.boxed(guard)), body: this.expression(&written.body) }
        })
    }

    fn block(&mut self, written: &'a [syntax::Statement<'a>], span: Span) -> ExprKind<'a> {
        let statements = self.each(written, |this, statement| match statement {
            syntax::Statement::Let(it) => Statement::Let(this.bindings(*it)),
            syntax::Statement::Do(it) => Statement::Do(this.expression(it)),
        });
        match statements.split_last() {
            Some((Statement::Do(result), statements)) => ExprKind::Block(statements, result),
            _ => ExprKind::Block(statements, self.arena.alloc(Expr { kind: ExprKind::Literal(Literal::Unit), span })),
        }
    }

    /// Resolves a `let`, and leaves what it binds in scope.
    pub(super) fn bindings(&mut self, written: syntax::Let<'a>) -> Let<'a> {
        let patterns = self.each(written.bindings, |this, binding| this.pattern(&binding.pattern, false));
        if self.names.damage.touches(written.span) {
            self.program.doubted.extend(patterns.iter().flat_map(Pattern::variables));
        }
        if let (false, [binding]) = (written.is_recursive, written.bindings) {
            let outer = self.being_bound.len();
            self.being_bound.extend(bound_name(&binding.pattern));
            let value = self.expression(&binding.value);
            self.being_bound.truncate(outer);
            self.bind_variables(patterns);
            return Let::Plain(self.arena.alloc(Binding { pattern: patterns[0], value }));
        }
        self.bind_variables(patterns);
        let misfits = patterns.iter().filter(|pattern| pattern.variable().is_none());
        self.diagnostics.extend(misfits.map(|pattern| errors::recursive_pattern(pattern.span)));
        let mut patterns = patterns.iter().copied();
        Let::Recursive(self.each(written.bindings, |this, binding| Binding {
            pattern: patterns.next().expect("there is one for each binding"),
            value: this.expression(&binding.value),
        }))
    }
}

/// The span of `mask[Effect]`, without its body.
fn mask_head(whole: Span, effect: Path) -> Span {
    Span { start: whole.start, end: effect.span().end + 1 }
}
