//! `let` and `let rec`, and when they generalise.

use super::annotations::NewVariables;
use super::effects::{Ambient, Boundary, Call};
use super::errors::Because;
use super::passing::Note;
use super::store::TooLarge;
use super::term::{Head, Type};
use super::{Checker, Expected};
use crate::hefty::{Binding, ExprKind, Let, Pattern, PatternKind, VariableId};
use crate::source::Span;

/// A `let rec` whose values are being checked.
pub(super) struct Group<'a> {
    level: u32,
    /// The calls of its members, each with the callee.
    calls: Vec<(VariableId, Call<'a>)>,
}

fn expected_by<'a>(pattern: &Pattern, type_: Type<'a>) -> Expected<'a> {
    let because = if let PatternKind::Annotated(_, annotation) = pattern.kind {
        Because::Written(annotation.span)
    } else {
        Because::Nothing
    };
    Expected { type_, because }
}

impl<'a> Checker<'_, 'a> {
    pub(super) fn bindings(&mut self, bindings: Let<'a>, ambient: Ambient<'a>) {
        let (mark, assertions) = (self.type_variables.len(), self.assertions);
        let name = bindings.bindings()[0].pattern.variable().map(|id| self.program[id].name.text);
        let outer = std::mem::replace(&mut self.binding_name, name.filter(|name| *name != "main"));
        let handled_before = std::mem::take(&mut self.may_handle.now);
        let performed = self.deeper(|this| match bindings {
            Let::Plain(binding) => this.plain(binding, ambient),
            Let::Recursive(group) => {
                this.as_closure(group.iter().map(|it| it.value), Type::UNIT, |this| this.recursive(group))
            }
        });
        let may_handle = self.may_handle.now;
        self.may_handle.now |= handled_before;
        self.binding_name = outer;
        self.release_type_variables(mark);
        // Whatever is local to the value's row could be empty.
        let (labels, tail) = self.store.flatten(performed);
        let is_pure = labels.is_empty() && (matches!(tail, Type::Empty) || self.store.is_local(tail));
        if !is_pure {
            self.inferred.performs_io |= self.store.level == 0;
            if let (Some(heap), 0) = (self.program.heap, self.store.level) {
                self.store.note_use_of_global(heap, performed);
            }
            self.pass_on(performed, ambient, bindings.bindings()[0].value.span);
        }
        if self.store.level == 0 {
            self.settle_numbers();
        }
        let variables: Vec<VariableId> = bindings.variables().collect();
        if self.assertions > assertions {
            self.definitions.asserting.extend(&variables);
        }
        if is_pure && may_handle {
            self.restrict(&variables);
        }
        for &id in &variables {
            let (inferred, span) = (self.schemes[id.index()], self.program[id].name.span);
            if is_pure && inferred.generics.is_empty() {
                let scheme = self.store.generalise(inferred.body);
                self.schemes[id.index()] = self.within_limit(scheme, span);
            } else if !is_pure {
                self.keep_monomorphic(inferred.body, variables.len() == 1, span);
            }
        }
        let level = self.store.level;
        self.note(|| Note::Let(bindings, level));
        bindings.bindings().iter().for_each(|binding| self.note_elaborations(&[binding.pattern]));
        if variables.iter().any(|id| self.program.doubted.contains(id)) {
            bindings.bindings().iter().for_each(|binding| self.keep_only_what_is_written(binding));
        }
    }

    /// What was inferred from a value with a syntax error would cause errors wherever it is used.
    fn keep_only_what_is_written(&mut self, binding: &Binding<'a>) {
        let is_written = |pattern: &Pattern| matches!(pattern.kind, PatternKind::Annotated(..));
        for id in binding.pattern.variables().into_iter().filter(|_| !is_written(&binding.pattern)) {
            let inferred = self.store.resolve(self.schemes[id.index()].body);
            let kept = |is_written: bool, type_| if is_written { type_ } else { Type::Error };
            self.schemes[id.index()].body = match (binding.value.kind, inferred.function()) {
                _ if matches!(inferred, Type::Node(Head::Elaboration, _)) => inferred,
                (ExprKind::Function(written), Some(function)) => {
                    let parameters = written.parameters.iter().zip(function.parameters);
                    let parameters = Vec::from_iter(parameters.map(|(pattern, it)| kept(is_written(pattern), *it)));
                    let row = if written.result.is_some() { function.row } else { Type::Empty };
                    self.store.function(&parameters, row, kept(written.result.is_some(), function.result))
                }
                _ => Type::Error,
            };
        }
    }

    fn keep_monomorphic(&mut self, type_: Type<'a>, is_alone: bool, span: Span) {
        if is_alone && let Some(tail) = self.store.private_tail(type_) {
            self.store.make_empty(tail);
        }
        if !self.store.pin(type_, self.store.level) {
            self.report_too_large(span);
        }
    }

    /// Gives the row that the value performs.
    fn plain(&mut self, binding: &Binding<'a>, around: Ambient<'a>) -> Type<'a> {
        let (type_, row, postponed) = (self.store.fresh(), self.store.fresh(), self.postponed_mark());
        let fields = self.fields.len();
        let is_written = matches!(binding.pattern.kind, PatternKind::Annotated(..));
        if is_written {
            self.binders(&[binding.pattern], &[type_], NewVariables::Rigid);
        }
        self.regions.lets.push([row, around.row]);
        self.check(&binding.value, expected_by(&binding.pattern, type_), Ambient { row, ..around });
        self.regions.lets.pop();
        if self.is_inert(&binding.value) {
            self.definitions.inert.extend(binding.pattern.variable());
        }
        if !is_written {
            self.binders(&[binding.pattern], &[type_], NewVariables::Named);
        }
        self.settle_fields(fields);
        self.settle_postponed(postponed, &[type_, row]);
        row
    }

    /// Gives the row that the values perform, which is always empty.
    fn recursive(&mut self, group: &[Binding<'a>]) -> Type<'a> {
        let (index, postponed, fields) = (self.groups.len(), self.postponed_mark(), self.fields.len());
        self.groups.push(Group { level: self.store.level, calls: Vec::new() });
        let types: Vec<Type> = group.iter().map(|binding| self.member(binding, index)).collect();
        for (binding, &type_) in group.iter().zip(&types) {
            let span = binding.value.span;
            self.record_type(span, type_);
            match binding.value.kind {
                ExprKind::Function(function) => self.body(function, type_, span),
                _ => {
                    let ambient =
                        Ambient { row: Type::Empty, boundary: Boundary::RecursiveValue(binding.pattern.span) };
                    self.check(&binding.value, expected_by(&binding.pattern, type_), ambient);
                }
            }
        }
        group.iter().filter_map(|binding| binding.pattern.variable()).for_each(|id| _ = self.members.remove(&id));
        let calls = self.groups.pop().map(|group| group.calls).unwrap_or_default();
        self.settle_fields(fields);
        self.settle_postponed(postponed, &types);
        self.at_once(|this| this.settle_calls(calls, group.len()));
        Type::Empty
    }

    /// Gives a member the type that its uses in the group see, and gives the type of its value.
    fn member(&mut self, binding: &Binding<'a>, group: usize) -> Type<'a> {
        let declared = self.store.fresh();
        self.pattern(&binding.pattern, declared, NewVariables::Rigid);
        let (ExprKind::Function(function), Some(id)) = (binding.value.kind, binding.pattern.variable()) else {
            return declared;
        };
        let signature = self.signature(function);
        self.expect(signature, expected_by(&binding.pattern, declared), binding.value.span);
        let is_written_out =
            self.store.each_free(signature, |_, _, free| free.rigid.map(|_| ()).ok_or(TooLarge)).is_ok();
        if is_written_out {
            // Each use may then take its variables at other types.
            self.store.give_own_marks(signature);
            self.store.level -= 1;
            let scheme = self.store.generalise(signature);
            self.store.level += 1;
            self.schemes[id.index()] = self.within_limit(scheme, binding.pattern.span);
        } else {
            self.members.insert(id, group);
        }
        signature
    }

    /// Making the callee's row the caller's at once would give a function that only builds a closure
    /// the effects of that closure, and would refuse a call from under a handler. So it waits.
    pub(super) fn recursive_call(&mut self, callee: VariableId, row: Type<'a>, ambient: Ambient<'a>, span: Span) {
        let (group, call) = (self.members[&callee], Call { row, ambient, span });
        let is_closed = matches!(
            self.store.tail(self.schemes[callee.index()].body.function().map_or(row, |it| it.row)),
            Type::Empty
        );
        if is_closed
            || self.store.is_same_variable(row, ambient.row)
            || !self.store.pin(ambient.row, self.groups[group].level)
        {
            self.perform(row, ambient, span);
        } else if self.require_known(call).is_some() {
            self.groups[group].calls.push((callee, call));
        }
    }

    /// A member that is passed by name has the type of a `fn` that only calls it.
    pub(super) fn passed_member(&mut self, member: VariableId, span: Span) -> Type<'a> {
        let own = self.store.resolve(self.schemes[member.index()].body);
        let Some(function) = own.function() else { return own };
        let tail = self.store.tail(function.row);
        if self.store.flexible(tail).is_none() {
            return own;
        }
        let row = self.store.fresh();
        self.recursive_call(member, function.row, Ambient::open(row), span);
        self.store.function(function.parameters, row, function.result)
    }

    /// Whether the tail of the callee's row is found nowhere else, so that each call may have its own.
    fn has_private_tail(&mut self, callee: VariableId, row: Type<'a>) -> bool {
        let tail = self.store.tail(row);
        let is_local = self.store.flexible(tail).is_some_and(|(_, free)| free.level >= self.store.level);
        is_local && self.store.occurrences(tail, self.schemes[callee.index()].body) == 1
    }

    fn settle_calls(&mut self, mut calls: Vec<(VariableId, Call<'a>)>, members: usize) {
        // A label passes at least one member in each round. Rows that are still growing after that
        // many would grow for ever, which unification then reports.
        for round in 0.. {
            let measure = |this: &mut Self, calls: &[(VariableId, Call<'a>)]| -> usize {
                calls.iter().map(|(_, call)| this.store.flatten(call.row).0.len() + 1).sum()
            };
            let (before, count) = (measure(self, &calls), calls.len());
            let gives_up = round > members.min(200) + 2;
            calls.reverse();
            calls.retain(|&(callee, call)| {
                if gives_up || !self.has_private_tail(callee, call.row) {
                    self.perform(call.row, call.ambient, call.span);
                    return false;
                }
                self.require_known(call).is_some()
            });
            if calls.len() == count
                && measure(self, &calls) == before
                && calls.iter().all(|(id, call)| self.has_private_tail(*id, call.row))
            {
                return;
            }
        }
    }
}
