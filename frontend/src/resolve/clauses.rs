//! Handlers and elaborations, whose clauses must cover their effects.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::scope::{Meaning, Namespace};
use super::{Resolver, errors};
use crate::hefty::*;
use crate::source::Span;
use crate::syntax::{self, Name};

/// A clause, or only its body if its head is wrong, which has been reported.
type OrBody<'a, T> = Result<T, Expr<'a>>;

impl<'a> Resolver<'_, 'a> {
    /// Finds the operation that a clause is for. If any `effects` are named, it is one of theirs, and needs no
    /// import unless two of them have an operation of its name.
    fn operation_of(&mut self, clause: &syntax::Clause<'a>, effects: &[EffectId]) -> Option<OperationId> {
        let path = clause.operation;
        let own = effects.iter().filter(|_| path.modules.is_empty()).flat_map(|id| self.program[*id].operations());
        let id = match own.filter(|id| self.program[*id].name.text == path.last.text).collect::<Vec<_>>()[..] {
            [id] => {
                self.note_use(path.last, Meaning::Operation(id));
                id
            }
            _ => match self.look_up(Namespace::Operation, path)? {
                Meaning::Operation(id) => id,
                _ => return None,
            },
        };
        let definition = self.program[id];
        if !effects.is_empty() && !effects.contains(&definition.effect) {
            self.diagnostics.push(errors::operation_of_other_effect(
                path.last,
                self.program[definition.effect].name,
                &Vec::from_iter(effects.iter().map(|id| self.program[*id].name.text)),
            ));
            return None;
        }
        if definition.parameters.len() != clause.parameters.len() {
            self.diagnostics.push(errors::wrong_clause_parameters(
                clause,
                definition.parameters.len(),
                definition.name.span,
            ));
            return None;
        }
        Some(id)
    }

    /// Reports an operation of `effects` with no clause among `clauses`, or with two.
    fn require_cover(
        &mut self,
        noun: &str,
        head: Span,
        effects: &[EffectId],
        clauses: &[(OperationId, Span)],
    ) -> Option<()> {
        let (before, mut seen) = (self.diagnostics.len(), FxHashMap::default());
        for &(id, span) in clauses {
            if let Some(first) = seen.insert(id, span) {
                self.diagnostics.push(errors::duplicate("clause", Name { span, ..self.program[id].name }, first));
            }
        }
        for &effect in effects {
            let missing: Vec<_> = self.program[effect]
                .operations()
                .filter(|id| !seen.contains_key(id))
                .map(|id| self.program[id])
                .collect();
            if !missing.is_empty() {
                self.diagnostics.push(errors::missing_clauses(noun, head, self.program[effect].name, &missing));
            }
        }
        (self.diagnostics.len() == before).then_some(())
    }

    pub(super) fn handler(&mut self, written: &'a syntax::Handler<'a>, span: Span) -> Option<ExprKind<'a>> {
        let claims = self.claims(written.claims);
        let named = written.effect.map(|path| self.effect(path));
        let parameters = written.parameters.map(|parameters| self.binders(parameters));
        let (mut clauses, mut returns) = (Vec::new(), Vec::new());
        for clause in written.clauses {
            self.scoped(|this| match clause.is_return() {
                true => returns.push((clause.head, this.return_clause(clause))),
                false => clauses.push(this.clause(clause, named.flatten())),
            });
        }
        self.require_distinct("clause", returns.iter().map(|(span, _)| Name { text: "return", span: *span }));
        let mut strays = Vec::new();
        let clauses: Vec<Clause> =
            clauses.into_iter().filter_map(|it| it.map_err(|body| strays.push(body)).ok()).collect();
        let on_return = returns.pop().and_then(|(_, arm)| arm.map_err(|body| strays.push(body)).ok());
        let (is_known, named) = (strays.is_empty() && named != Some(None), named.flatten());

        let effects: IndexSet<EffectId> =
            named.into_iter().chain(clauses.iter().map(|it| self.program[it.operation].effect)).collect();
        let effects = &*self.arena.alloc_slice_fill_iter(effects);
        if let Some(effect) = effects.iter().map(|id| self.program[*id].name).find(|name| name.is_higher_order()) {
            self.diagnostics.push(errors::handler_of_higher_order_effect(written.head, effect));
            return None;
        }
        if self.program.heap.is_some_and(|heap| effects.contains(&heap.effect)) {
            self.diagnostics.push(errors::handler_of_heap(written.head));
            return None;
        }
        let heads: Vec<_> = clauses.iter().map(|it| (it.operation, it.head)).collect();
        let is_whole = is_known && self.require_cover("handler", written.head, effects, &heads).is_some();
        let clauses = self.arena.alloc_slice_copy(&clauses);
        let handler = &*self.arena.alloc(Handler {
            is_shallow: written.is_shallow,
            effects,
            parameters,
            claims,
            clauses,
            on_return,
            head: written.head,
        });
        self.uses.handlers.extend(is_whole.then_some(handler));
        let own = Expr { kind: ExprKind::Handler(handler), span };
        Some(if is_known { own.kind } else { self.unresolved(&[&[own], &strays[..]].concat(), span) })
    }

    fn return_clause(&mut self, written: &'a syntax::Clause<'a>) -> OrBody<'a, Arm<'a>> {
        let (parameters, body) = (self.binders(written.parameters), self.expression(&written.body));
        if parameters.len() != 1 {
            self.diagnostics.push(errors::wrong_return_parameters(written.head));
            return Err(body);
        }
        Ok(Arm { pattern: parameters[0], guard: None, body })
    }

    fn clause(&mut self, written: &'a syntax::Clause<'a>, effect: Option<EffectId>) -> OrBody<'a, Clause<'a>> {
        let operation = self.operation_of(written, effect.as_slice());
        let [resume, resume_with] = ["resume", "resume_with"].map(|text| {
            let id = self.new_variable(Name { text, span: written.head });
            self.bind(Namespace::Value, text, Meaning::Variable(id));
            id
        });
        let (parameters, body) = (self.binders(written.parameters), self.expression(&written.body));
        Ok(Clause { operation: operation.ok_or(body)?, parameters, resume, resume_with, body, head: written.head })
    }

    pub(super) fn elaboration(&mut self, written: &'a syntax::Elaboration<'a>, span: Span) -> Option<ExprKind<'a>> {
        let (labels, targets) = (self.elaborated(written.effects)?, self.row(&written.targets));
        let effects: Vec<EffectId> = labels.iter().map(|label| label.effect).collect();
        let (claims, mut clauses) = (self.claims(written.claims), Vec::new());
        for clause in written.clauses {
            if clause.is_return() {
                self.diagnostics.push(errors::return_clause_in_elaboration(clause.head));
            } else if !effects.iter().any(|id| self.names.undeclared.contains(&(*id, clause.operation.last.text))) {
                clauses.push(self.scoped(|this| this.elaboration_clause(clause, &effects)));
            }
        }
        let mut strays = Vec::new();
        let clauses: Vec<_> = clauses.into_iter().filter_map(|it| it.map_err(|body| strays.push(body)).ok()).collect();
        let heads: Vec<_> = clauses.iter().map(|it| (it.operation, it.head)).collect();
        let is_whole = strays.is_empty() && self.require_cover("elaboration", written.head, &effects, &heads).is_some();
        if targets.is_broken {
            return None;
        }
        let elaboration = &*self.arena.alloc(Elaboration {
            effects: labels,
            targets,
            claims,
            clauses: self.arena.alloc_slice_copy(&clauses),
            head: written.head,
        });
        self.uses.elaborations.extend(is_whole.then_some(elaboration));
        // The head alone tells its type, so a bare `elab` can still pick it.
        let own = Expr { kind: ExprKind::Elaboration(elaboration), span };
        let rest = (!strays.is_empty()).then(|| Statement::Do(Expr { kind: self.unresolved(&strays, span), span }));
        Some(rest.map_or(own.kind, |rest| ExprKind::Block(self.arena.alloc([rest]), self.arena.alloc(own))))
    }

    /// A parameter that is taken apart needs its value, so its argument runs once, at the start.
    fn elaboration_clause(
        &mut self,
        written: &'a syntax::Clause<'a>,
        effects: &[EffectId],
    ) -> OrBody<'a, ElaborationClause<'a>> {
        let operation = self.operation_of(written, effects);
        let (mut parameters, mut statements) = (Vec::new(), Vec::new());
        for &pattern in self.binders(written.parameters) {
            parameters.push(match pattern.bare().kind {
                PatternKind::Any => pattern,
                PatternKind::Variable(id) => {
                    self.bind(Namespace::Value, self.program[id].name.text, Meaning::Argument(id));
                    pattern
                }
                _ => {
                    let (id, span) = (self.new_variable(Name { text: "argument", span: pattern.span }), pattern.span);
                    let value = Expr { kind: ExprKind::Mention(self.new_node(), id), span };
                    statements.push(Statement::Let(Let::Plain(self.arena.alloc(Binding { pattern, value }))));
                    Pattern { kind: PatternKind::Variable(id), span }
                }
            });
        }
        let mut body = self.expression(&written.body);
        if !statements.is_empty() {
            body.kind = ExprKind::Block(self.arena.alloc_slice_copy(&statements), self.arena.alloc(body));
        }
        Ok(ElaborationClause {
            operation: operation.ok_or(body)?,
            parameters: self.arena.alloc_slice_copy(&parameters),
            body,
            head: written.head,
        })
    }
}
