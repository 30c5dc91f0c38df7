//! Handlers, whose clauses become functions of their parameters and of `resume`.

use hefty_bytecode::{HANDLER, PROMPT_SLOTS, WATCHER};

use super::instruments::Line;
use super::{Elaborator, Moment, Place};
use crate::core::{self, Action, Expr, Owner, Shape, Statement, Var};
use crate::hefty::{self, Binder, ExprKind, Handler, OperationId, Pattern};
use crate::source::Span;

impl<'a> Elaborator<'_, 'a> {
    /// Whether so many parameters travel as one tuple, since a prompt has too few slots for them.
    pub(super) fn packs(parameters: usize) -> bool {
        parameters >= PROMPT_SLOTS
    }

    pub(super) fn packed(&mut self, parameters: Vec<Expr<'a>>, span: Span) -> Vec<Expr<'a>> {
        let shape = Shape::Tuple(parameters.len() as u32);
        if Self::packs(parameters.len()) {
            vec![self.application(Action::Construct(shape), &parameters, span)]
        } else {
            parameters
        }
    }

    /// The variables in which a clause receives the handler's parameters.
    fn received(&mut self, patterns: &[Pattern<'a>], out: &mut Vec<Statement<'a>>) -> Vec<Var> {
        let first = out.len();
        let variables: Vec<Var> = patterns.iter().map(|pattern| self.parameter(pattern, out)).collect();
        if !Self::packs(patterns.len()) {
            return variables;
        }
        let tuple = self.unit.variable("parameters");
        out.insert(
            first,
            Statement::Unpack(self.unit.slice(&variables), Shape::Tuple(variables.len() as u32), Expr::Variable(tuple)),
        );
        vec![tuple]
    }

    pub(super) fn handle(&mut self, handler: &hefty::Expr<'a>, body: &hefty::Expr<'a>, span: Span) -> Expr<'a> {
        let kept =
            if let ExprKind::Variable(id) = handler.kind { self.instruments.kept.get(&id).copied() } else { None };
        let installed = self.expression(handler);
        let body = self.function_with(self.owner, span, |this, _, statements| {
            let value = this.expression(body);
            let Some(global) = kept else { return value };
            let result = this.unit.variable("result");
            statements.extend([
                Statement::Let(result, value),
                Statement::Do(this.application(Action::KeepHandler(global), &[], span)),
            ]);
            Expr::Variable(result)
        });
        if self.may_trace() {
            self.traced_handle(handler, [installed, body], span)
        } else {
            self.application(Action::Handle, &[installed, body], span)
        }
    }

    pub(super) fn handler(&mut self, handler: &Handler<'a>) -> Expr<'a> {
        let Some(patterns) = handler.parameters else { return self.installed(handler, &[], Vec::new()) };
        self.function_with(self.owner, handler.head, |this, variables, statements| {
            // A shallow handler is never put back, so its parameters are simply captured.
            if handler.is_shallow {
                variables.extend(patterns.iter().map(|pattern| this.parameter(pattern, statements)));
                return this.installed(handler, &[], Vec::new());
            }
            variables.extend(patterns.iter().map(|_| this.unit.variable("first")));
            let first = this.packed(variables.iter().copied().map(Expr::Variable).collect(), handler.head);
            this.installed(handler, patterns, first)
        })
    }

    fn installed(&mut self, handler: &Handler<'a>, patterns: &[Pattern<'a>], mut operands: Vec<Expr<'a>>) -> Expr<'a> {
        let (parameters, name) = (operands.len(), self.owner.name());
        for clause in handler.clauses {
            let owner = Owner::Clause(self.program[clause.operation].name.text);
            operands.push(self.function_with(owner, clause.head, |this, variables, statements| {
                variables.extend(clause.parameters.iter().map(|pattern| this.parameter(pattern, statements)));
                let (received, continuation) = (this.received(patterns, statements), this.unit.continuation());
                let line = this.may_trace().then(|| {
                    this.trace_clause(clause.operation, [variables, &received], Some(continuation), name, clause.head)
                });
                for (id, runs) in [(clause.resume, false), (clause.resume_with, true)] {
                    this.places.insert(id, Place::Resume { continuation, parameters: patterns.len(), runs });
                }
                if this.program.is_chosen_by_types(this.program[clause.operation].effect) {
                    this.passing.aimed.insert(continuation);
                }
                this.with_types(Binder::Clause(clause.head), variables, |this, variables| {
                    variables.extend(received.into_iter().chain([continuation]));
                    this.clause_body(clause, continuation, line.as_slice())
                })
            }));
        }
        let (describe, description) = self.description(handler.head, parameters).unzip();
        operands.extend(description);
        let is_traced = self.may_trace() && !self.is_console;
        if handler.on_return.is_some() || is_traced {
            let span = handler.on_return.map_or(handler.head, |arm| arm.pattern.span);
            operands.push(self.function_with(Owner::Clause("return"), span, |this, variables, statements| {
                let result = match &handler.on_return {
                    Some(arm) => this.parameter(&arm.pattern, statements),
                    None => this.unit.variable("result"),
                };
                variables.extend([vec![result], this.received(patterns, statements)].concat());
                let inputs: Vec<Expr> = variables.iter().copied().map(Expr::Variable).collect();
                let (values, unshown) = inputs.split_at(1);
                let line = Line { values, after: ")", unshown, ..Line::new(Moment::Return, "return(", span) };
                statements.extend(is_traced.then(|| this.trace(line)));
                handler.on_return.map_or(Expr::Variable(result), |arm| this.expression(&arm.body))
            }));
        }
        let operations: Vec<OperationId> =
            handler.clauses.iter().map(|clause| clause.operation).chain(describe).collect();
        let effects: Vec<&str> = handler.effects.iter().map(|id| self.program[*id].name.text).collect();
        let is_unseen = self.is_console || self.is_machinery();
        let noun = if self.is_watcher {
            WATCHER
        } else if is_unseen {
            "console"
        } else {
            HANDLER
        };
        let plain = core::Handler::plain(noun, self.unit.slice(&operations));
        let shape =
            core::Handler { is_shallow: handler.is_shallow, parameters, describes: describe.is_some(), ..plain };
        let site = self.sites.written(
            handler.head,
            if is_unseen { Owner::Session } else { Owner::Handler(self.unit.arena.alloc_str(&effects.join(", "))) },
        );
        self.unit.application(Action::Handler(self.unit.arena.alloc(shape)), &operands, site)
    }
}
