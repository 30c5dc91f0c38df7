//! Higher-order operations, elaborations, and `elab`.
//!
//! A clause runs at the call, under handlers that the `elab` never saw. It can count on two things
//! there: the row of the call, and a handler for each target. The second holds because the targets
//! are handled around the `elab`, nothing masks them, and without parameters any handler will do.

use indexmap::{IndexMap, IndexSet};

use super::annotations::NewVariables;
use super::effects::{Ambient, Boundary, Call};
use super::errors::Because;
use super::law_assumptions::Calls;
use super::rows::pair;
use super::store::{Budget, Rigid};
use super::term::{Generic, Head, Label, Type};
use super::{Checker, Expected, errors};
use crate::hefty::{
    EffectId, Elaboration, ElaborationClause, Expr, Need, NodeId, OperationId, Place, VariableId, walk,
};
use crate::source::Span;

/// An elaboration's clause that is being checked.
pub(super) struct ClauseScope<'a> {
    operation: OperationId,
    /// The row of the call, which is also that of each argument.
    row: Type<'a>,
    level: u32,
    /// The handlers around a mention in a function are known only when that has been used.
    mentions: Vec<(NodeId, Call<'a>)>,
    targets: Vec<Label<'a>>,
}

/// An elaboration of several effects is picked for the label of each, but one `elab` of it serves them all. Only a
/// label that repeats needs another.
fn once_for_all_effects(labels: &[Label], picks: Vec<VariableId>) -> Vec<VariableId> {
    let (mut repeats, mut needed) = (IndexMap::<EffectId, usize>::new(), IndexSet::new());
    for (label, pick) in labels.iter().zip(picks) {
        let count = repeats.entry(label.effect).or_default();
        needed.insert((pick, *count));
        *count += 1;
    }
    needed.into_iter().map(|(pick, _)| pick).collect()
}

impl<'a> Checker<'_, 'a> {
    pub(super) fn higher_order(
        &mut self,
        id: OperationId,
        arguments: &[Expr<'a>],
        ambient: Ambient<'a>,
        span: Span,
    ) -> Type<'a> {
        let definition = self.program[id];
        let around = definition.result.row.is_none().then_some(ambient.row);
        let operation = self.use_of_operation(id, around, span).function();
        let Some(operation) = operation.filter(|it| it.parameters.len() == arguments.len()) else {
            self.diagnostics.extend(
                operation.map(|it| {
                    errors::wrong_arity(Some(definition.name.text), it.parameters.len(), arguments.len(), span)
                }),
            );
            return Type::Error;
        };
        let is_closed = matches!(self.store.tail(operation.row), Type::Empty);
        self.may_handle.now = true;
        self.record_call(span, operation.row);
        self.perform(operation.row, ambient, span);
        self.note_higher_order(definition.effect, ambient, span);
        if definition.result.row.is_none() {
            self.store.mark_all(ambient.row, self.definitions.rows_of_calls[id.index()]);
        }
        let inside = match definition.result.row {
            None => ambient,
            Some(_) => Ambient {
                row: operation.row,
                boundary: if is_closed { Boundary::ArgumentOf(id) } else { ambient.boundary },
            },
        };
        for (index, (argument, type_)) in arguments.iter().zip(operation.parameters).enumerate() {
            self.check(
                argument,
                Expected { type_: *type_, because: Because::Computation(index, definition.name.text) },
                inside,
            );
        }
        operation.result
    }

    pub(super) fn elaboration(&mut self, elaboration: &Elaboration<'a>) -> Type<'a> {
        let (mark, postponed) = (self.type_variables.len(), self.postponed_mark());
        let type_ = self.deeper(|this| {
            let mut own = IndexMap::new();
            for written in elaboration.effects {
                let label = this.written_label(written, NewVariables::Rigid);
                own.insert(written.effect, this.claimed(label, elaboration.claims, elaboration.head));
            }
            this.require_relevant(elaboration.claims.respects, &Vec::from_iter(elaboration.effect_ids()));
            let mut targets = IndexMap::new();
            for target in elaboration.targets.labels {
                if !target.arguments.is_empty() {
                    let operation = elaboration.clauses.first().map(|it| this.program[it.operation].name.text);
                    return this.fail(errors::target_with_parameters(
                        &this.program[target.effect],
                        target.span,
                        operation,
                    ));
                }
                targets.insert(
                    target.effect,
                    this.assuming(target.effect, &[elaboration.claims.given, target.laws].concat()),
                );
            }
            let performed = this.note_given(elaboration);
            this.require_relevant(elaboration.claims.given, &performed);
            let targets: Vec<Label> = targets.into_values().collect();
            for clause in elaboration.clauses {
                let own = own[&this.program[clause.operation].effect];
                this.deeper(|this| this.elaboration_clause(clause, own, &targets, elaboration.targets.span));
            }
            let own: Vec<Label> = own.into_values().collect();
            this.note_labels(Need::Labels(elaboration.head), &own);
            this.settle_postponed(postponed, &Vec::from_iter(own.iter().flat_map(|it| it.arguments).copied()));
            let rest = this.store.fresh();
            let outside = this.store.row(&targets, rest);
            this.store.node(Head::Elaboration, &[this.store.row(&own, outside), outside])
        });
        self.release_type_variables(mark);
        type_
    }

    fn elaboration_clause(
        &mut self,
        clause: &ElaborationClause<'a>,
        own: Label<'a>,
        targets: &[Label<'a>],
        targets_span: Span,
    ) {
        let id = clause.operation;
        let rest = self.program[id].result.row.is_none().then(|| {
            let mark = self.definitions.rows_of_calls[id.index()];
            let rest = Generic { name: Some("e"), mark, ..Generic::default() };
            self.store.variable_like(rest, Some(Rigid::EachCall(id)))
        });
        let operation = self.operation_in_clause(id, own.arguments, rest, clause.head);
        let row = rest.map_or(operation.row, |rest| self.store.row(&[own], rest));
        let (labels, tail) = self.store.flatten(row);
        let ambient = Ambient {
            row: self.store.row(&pair(targets, labels).only_left, row),
            boundary: Boundary::Targets(targets_span),
        };

        let index = self.clauses.len();
        self.clauses.push(ClauseScope {
            operation: id,
            row,
            level: self.store.level,
            mentions: Vec::new(),
            targets: targets.to_vec(),
        });
        self.arguments.extend(
            clause.parameters.iter().filter_map(|pattern| pattern.variable()).map(|variable| (variable, index)),
        );
        let result =
            Expected { type_: operation.result, because: Because::Written(self.program[id].result.value.span) };
        self.with_slack(targets, tail, None, |this| {
            this.with_heaps_of(row, |this| {
                this.clause_body(clause.parameters, operation.parameters, &clause.body, result, ambient)
            });
            for (node, call) in std::mem::take(&mut this.clauses[index].mentions) {
                this.at_once(|this| this.settle_mention(index, node, call));
            }
        });
        self.clauses.pop();
    }

    pub(super) fn mention(
        &mut self,
        node: NodeId,
        parameter: VariableId,
        ambient: Ambient<'a>,
        span: Span,
    ) -> Type<'a> {
        let Some(&index) = self.arguments.get(&parameter) else { return Type::Error };
        self.may_handle.now = true;
        self.calls = Calls::Unknown;
        let row = self.clauses[index].row;
        let ambient = self.masked_as_needed(row, ambient, span);
        let call = Call { row, ambient, span };
        if self.store.pin(ambient.row, self.clauses[index].level) {
            self.clauses[index].mentions.push((node, call));
        } else {
            self.at_once(|this| this.settle_mention(index, node, call));
        }
        self.schemes[parameter.index()].body
    }

    /// Each label of the ambient row that the argument's row lacks is a handler of the clause. The
    /// nearest of an effect stands in for the nearest that the argument had, and the others go.
    fn settle_mention(&mut self, clause: usize, node: NodeId, call: Call<'a>) {
        let ((wanted, tail), (present, ambient_tail)) =
            (self.store.flatten(call.row), self.store.flatten(call.ambient.row));
        let missing = pair(&wanted, present).only_left;
        let joined = self.store.extend(ambient_tail, &missing).and_then(|rest| match tail {
            Type::Empty => Ok(()),
            _ => self.store.unify(tail, rest),
        });
        if joined.is_err() {
            return self.report_argument_out_of_reach(call, self.clauses[clause].operation);
        }
        let mut by_effect: IndexMap<EffectId, Vec<Label>> = IndexMap::new();
        self.store
            .flatten(call.ambient.row)
            .0
            .into_iter()
            .for_each(|label| by_effect.entry(label.effect).or_default().push(label));
        let (mut stand_ins, mut replaced) = (Vec::new(), Vec::new());
        for (effect, mut present) in by_effect {
            let own: Vec<&Label> = wanted.iter().filter(|label| label.effect == effect).collect();
            if own.is_empty() && matches!(tail, Type::Empty) {
                continue;
            }
            if own.is_empty() && !present[0].arguments.is_empty() {
                return self.report_handler_around_argument(present[0], call.span, self.clauses[clause].operation);
            }
            if own.is_empty() {
                self.note_installed(present[0], Place::AroundCaller, call.span);
            }
            let extra = present.len().saturating_sub(own.len());
            // Nothing masks a target, so only its nearest handler can ever be reached.
            if !self.clauses[clause].targets.iter().any(|target| target.effect == effect) {
                stand_ins.extend(std::iter::repeat_n(effect, extra));
            }
            replaced.extend(present.drain(1..(1 + extra).min(present.len())));
            for (wanted, present) in own.into_iter().zip(present) {
                let opened = self.store.open_laws(*wanted);
                if let Err(clash) = self.store.unify_labels(opened, present, &mut Budget::new()) {
                    return self.report_other_arguments(*wanted, present, clash, call.span);
                }
            }
        }
        self.note_labels(Need::Labels(call.span), &replaced);
        if !stand_ins.is_empty() {
            self.inferred.check_results.stand_ins.insert(node, stand_ins);
        }
    }

    pub(super) fn elab(
        &mut self,
        elaboration: &Expr<'a>,
        body: &Expr<'a>,
        expected: Expected<'a>,
        ambient: Ambient<'a>,
        span: Span,
    ) {
        let [inside, outside] = self.bracketed(Head::Elaboration, elaboration, ambient);
        let own = self.own_labels(inside, outside);
        self.bring_in(outside, ambient, Span { start: span.start, end: elaboration.span.end + 1 });
        let calls = self.calls_in(|this| this.check(body, expected, Ambient { row: inside, ..ambient }));
        self.note_around(own, calls, ambient, elaboration.span);
    }

    pub(super) fn bare_elab(
        &mut self,
        node: NodeId,
        body: &Expr<'a>,
        expected: Expected<'a>,
        ambient: Ambient<'a>,
        span: Span,
    ) {
        let (row, head) = (self.store.fresh(), Span { start: span.start, end: span.start + "elab".len() as u32 });
        let calls = self.calls_in(|this| this.check(body, expected, Ambient { row, ..ambient }));
        let labels =
            self.store.flatten(row).0.into_iter().filter(|label| self.program[label.effect].name.is_higher_order());
        let labels: Vec<Label> = labels.collect();
        if labels.is_empty() && !self.has_error_within(span) {
            self.diagnostics.push(errors::nothing_to_elaborate(head));
        }
        let picks: Vec<Option<VariableId>> = labels.iter().map(|label| self.pick(*label, node, head)).collect();
        let Some(picks) = picks.into_iter().collect::<Option<Vec<_>>>() else { return };

        let (picks, mut inside) = (self.outermost_first(once_for_all_effects(&labels, picks)), ambient);
        let mut installed = Vec::new();
        for (index, &id) in picks.iter().enumerate() {
            let instance = self.unwritten_use(id, walk::place_of_pick(span, index), head);
            let Type::Node(_, &[within, outside]) = self.store.open(instance) else { return };
            installed.push((self.own_labels(within, outside), inside));
            self.bring_in(outside, inside, head);
            inside.row = within;
            self.inferred.picks.extend(self.program[id].declaration.map(|picked| (self.declaration, picked)));
        }
        self.pass_on(row, inside, body.span);
        installed.into_iter().for_each(|(own, around)| self.note_around(own, calls, around, head));
        self.inferred.check_results.elaborations.insert(node, picks);
    }

    fn pick(&mut self, label: Label<'a>, node: NodeId, head: Span) -> Option<VariableId> {
        let known = self.elaborations.get(&label.effect).map_or(&[][..], Vec::as_slice);
        let candidates: IndexSet<VariableId> =
            known.iter().copied().filter(|id| self.scope_index.is_in_scope(*id, node)).collect();
        if candidates.len() == 1 {
            return candidates.first().copied().filter(|id| self.require_typed(*id, head));
        }
        // The one that was meant may be in text that could not be parsed.
        if candidates.is_empty() && self.diagnostics.iter().any(|it| it.is_syntactic) {
            return None;
        }
        let effect = self.program[label.effect].name.text;
        let diagnostic = match candidates.is_empty() {
            true => errors::no_elaboration(self.program, effect, head, known),
            false => errors::ambiguous_elaboration(
                effect,
                head,
                &candidates.iter().map(|id| self.program[*id].name).collect::<Vec<_>>(),
            ),
        };
        self.diagnostics.push(
            label.origin.into_iter().fold(diagnostic, |diagnostic, origin| {
                diagnostic.at(origin.through, format!("this performs `{effect}`"))
            }),
        );
        None
    }

    /// An elaboration goes inside those of its targets.
    fn outermost_first(&mut self, picks: Vec<VariableId>) -> Vec<VariableId> {
        let mut waiting: Vec<_> = picks
            .into_iter()
            .filter_map(|id| Some((id, self.store.elaborated(self.schemes[id.index()].body)?)))
            .collect();
        let mut ordered = Vec::new();
        while !waiting.is_empty() {
            let is_waited_for =
                |target: &Label| waiting.iter().any(|(_, (own, _))| own.iter().any(|it| it.effect == target.effect));
            let next = waiting.iter().position(|(_, (_, targets))| !targets.iter().any(is_waited_for));
            ordered.push(waiting.remove(next.unwrap_or(0)).0);
        }
        ordered
    }
}
