//! Folds higher-order operations into algebraic ones.
//!
//! A clause becomes a function of thunks, and the operation a call of it. An elaboration becomes a
//! handler that answers each operation with its clause, so the call can fetch the nearest one. Where
//! the clause is known, it is called by name instead, and the optimiser then inlines it and its thunks.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Elaborator, Extent, Request};
use crate::core::{self, Action, Expr, Hiding, Owner, Statement, Var};
use crate::hefty::{
    self, Binder, Binding, EffectId, Elaboration, ElaborationClause, ExprKind, Let, Need, NodeId, OperationId,
    VariableId,
};
use crate::source::Span;

#[derive(Default)]
pub(super) struct Elaborations {
    /// For an elaboration that a top-level variable is bound to, its effects and its clauses' globals.
    named: FxHashMap<VariableId, (Vec<EffectId>, FxHashMap<OperationId, Var>)>,
    /// The effects that have only one elaboration in the whole program.
    only: FxHashMap<EffectId, VariableId>,
    /// The `elab`s around the current expression, with nothing in between that could move it.
    enclosing: Vec<VariableId>,
    /// The effects that are masked somewhere, if that can be known.
    masked: Option<FxHashSet<EffectId>>,
}

impl<'a> Elaborator<'_, 'a> {
    /// Defines the clauses of top-level elaborations. They come first, since a function that
    /// performs an operation may be declared before its elaboration is.
    pub(super) fn top_level_clauses(&mut self, request: &Request<'_, 'a>) -> Vec<Statement<'a>> {
        if !request.resolves_elaborations {
            return Vec::new();
        }
        let uses = || request.declarations.iter().map(|declaration| &declaration.uses);
        let mut counts: FxHashMap<EffectId, usize> = FxHashMap::default();
        let elaborated = uses().flat_map(|it| &it.elaborations).flat_map(|it| it.effect_ids());
        elaborated.for_each(|effect| *counts.entry(effect).or_default() += 1);
        self.elaborations.masked =
            (request.extent != Extent::Part).then(|| uses().flat_map(|it| &it.masks).map(|mask| mask.0).collect());

        let mut clauses = Vec::new();
        for declaration in &request.declarations {
            let Let::Plain(Binding { pattern, value: hefty::Expr { kind: ExprKind::Elaboration(elaboration), .. } }) =
                declaration.bindings
            else {
                continue;
            };
            let Some(id) = pattern.variable() else { continue };
            let globals = elaboration.clauses.iter().map(|clause| {
                let global = self.new_global(self.program[clause.operation].name.text, None);
                clauses.push((global, self.program[id].name.text, clause));
                (clause.operation, global)
            });
            let globals = globals.collect();
            self.elaborations.named.insert(id, (elaboration.effect_ids().collect(), globals));
            let sole = elaboration.effect_ids().filter(|effect| request.extent != Extent::Part && counts[effect] == 1);
            self.elaborations.only.extend(sole.map(|effect| (effect, id)));
        }
        clauses.into_iter().map(|(global, name, clause)| Statement::Let(global, self.clause(clause, name))).collect()
    }

    /// `name` is that of its elaboration.
    fn clause(&mut self, clause: &ElaborationClause<'a>, name: &str) -> Expr<'a> {
        let (operation, head) = (clause.operation, clause.head);
        self.function_with(Owner::Clause(self.program[operation].name.text), head, |this, variables, statements| {
            variables.extend(clause.parameters.iter().map(|pattern| this.parameter(pattern, statements)));
            statements.extend(this.mark(operation, true, head));
            statements
                .extend(this.may_trace().then(|| this.trace_clause(operation, [variables, &[]], None, name, head)));
            this.with_types(Binder::Clause(head), variables, |this, _| this.expression(&clause.body))
        })
    }

    /// Runs `inside` for code that a closure or a continuation could take out of the enclosing `elab`s.
    pub(super) fn away_from_elab<T>(&mut self, inside: impl FnOnce(&mut Self) -> T) -> T {
        let enclosing = std::mem::take(&mut self.elaborations.enclosing);
        let result = inside(self);
        self.elaborations.enclosing = enclosing;
        result
    }

    pub(super) fn elaboration(&mut self, elaboration: &Elaboration<'a>, name: Option<VariableId>) -> Expr<'a> {
        let (mut statements, mut answers, mut operations) = (Vec::new(), Vec::new(), Vec::new());
        for clause in elaboration.clauses {
            let operation = self.program[clause.operation].name.text;
            let global =
                name.and_then(|id| self.elaborations.named.get(&id)).map(|(_, globals)| globals[&clause.operation]);
            let function = global.unwrap_or_else(|| {
                let local = self.unit.variable(operation);
                statements.push(Statement::Let(
                    local,
                    self.clause(clause, name.map_or(self.owner.name(), |id| self.program[id].name.text)),
                ));
                local
            });
            operations.push(clause.operation);
            answers.push(self.function_with(Owner::Clause(operation), clause.head, |this, variables, _| {
                variables.push(this.unit.continuation());
                this.application(Action::Call, &[variables[0], function].map(Expr::Variable), clause.head)
            }));
        }
        let (describe, description) = self.description(elaboration.head, 0).unzip();
        operations.extend(describe);
        answers.extend(description);
        let plain = core::Handler::plain("elaboration", self.unit.slice(&operations));
        let shape = core::Handler { describes: describe.is_some(), ..plain };
        let site =
            self.sites.written(elaboration.head, Owner::Handler(self.program[elaboration.effects[0].effect].name.text));
        self.unit
            .block(&statements, self.unit.application(Action::Handler(self.unit.arena.alloc(shape)), &answers, site))
    }

    /// `body` under `elaborations`, the outermost first.
    pub(super) fn elab(&mut self, elaborations: &[hefty::Expr<'a>], body: &hefty::Expr<'a>, span: Span) -> Expr<'a> {
        let Some((first, inner)) = elaborations.split_first() else { return self.expression(body) };
        let named = if let ExprKind::Variable(id) = first.kind {
            self.elaborations.named.get(&id).map(|entry| (id, &entry.0))
        } else {
            None
        };
        if named.is_some_and(|(_, effects)| effects.iter().all(|effect| self.elaborations.only.contains_key(effect))) {
            return crate::limits::deep(|| self.elab(inner, body, span));
        }
        // An elaboration that is not known could be for any effect.
        let enclosing = named.map(|(id, _)| {
            [&self.elaborations.enclosing[self.elaborations.enclosing.len().saturating_sub(16)..], &[id]].concat()
        });
        let handler = self.expression(first);
        let body = self.function_with(self.owner, span, |this, _, _| {
            this.elaborations.enclosing = enclosing.unwrap_or_default();
            crate::limits::deep(|| this.elab(inner, body, span))
        });
        self.application(Action::Handle, &[handler, body], span)
    }

    pub(super) fn higher_order(
        &mut self,
        operation: OperationId,
        arguments: &[hefty::Expr<'a>],
        span: Span,
    ) -> Expr<'a> {
        let hefty::OperationDefinition { name, effect, .. } = self.program[operation];
        let Elaborations { named, only, enclosing, .. } = &self.elaborations;
        let known = only.get(&effect).or_else(|| enclosing.iter().rfind(|id| named[id].0.contains(&effect)));
        let mut operands = vec![match known {
            Some(id) => Expr::Variable(named[id].1[&operation]),
            None => self.aimed(
                Action::Perform(operation),
                self.terms_at(Need::Operation(span, operation)),
                Vec::new(),
                span,
            ),
        }];
        operands.extend(
            arguments.iter().map(|argument| self.function(Owner::Argument(name.text), &[], argument, argument.span)),
        );
        operands.extend(self.types_at(Need::Call(span, operation), span));
        let (mark, call) = (self.mark(operation, false, span), self.application(Action::Call, &operands, span));
        let statements = Vec::from_iter(mark.into_iter().chain(self.step_before_operation(span)));
        self.unit.block(&statements, call)
    }

    pub(super) fn mention(&mut self, node: NodeId, parameter: VariableId, span: Span) -> Expr<'a> {
        let thunk = self.expression(&hefty::Expr { kind: ExprKind::Variable(parameter), span });
        let run = self.application(Action::Call, &[thunk], span);
        let run = self.stand_ins_at_types(run, span);
        // Only a masked operation can tell that one handler stands in for another.
        let stand_ins = self.program.check_results.stand_ins.get(&node).into_iter().flatten();
        let Elaborations { masked, only, .. } = &self.elaborations;
        let matters = |effect: &&EffectId| {
            masked.as_ref().is_none_or(|masked| masked.contains(effect))
                && !only.contains_key(effect)
                && !self.program.is_chosen_by_types(**effect)
        };
        stand_ins.filter(matters).fold(run, |run, effect| self.unit.within(Hiding::MaskBehind(*effect), run))
    }

    pub(super) fn mask(&mut self, effect: EffectId, body: &hefty::Expr<'a>, span: Span) -> Expr<'a> {
        if let Some(masked) = self.mask_at_types(span, |this| this.expression(body)) {
            return masked;
        }
        let body = self.away_from_elab(|this| this.expression(body));
        if self.elaborations.only.contains_key(&effect) { body } else { self.unit.within(Hiding::Mask(effect), body) }
    }
}
