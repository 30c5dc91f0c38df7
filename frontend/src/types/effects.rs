//! Fits what an expression performs into the ambient row.

use super::Checker;
use super::store::Budget;
use super::term::{Label, Origin, Type};
use super::unify::Clash;
use crate::hefty::{EffectId, OperationId};
use crate::source::Span;

/// What may be performed at some place.
#[derive(Clone, Copy)]
pub(super) struct Ambient<'a> {
    pub row: Type<'a>,
    pub boundary: Boundary,
}

/// What keeps an ambient row from growing, for the message when it has to.
#[derive(Clone, Copy)]
pub(super) enum Boundary {
    TopLevel,
    Main,
    Nothing,
    /// A function's written row, or its result if it has none.
    Written(Span),
    /// A function that was passed where the row is fixed.
    Passed(Span),
    Handler(Span),
    Targets(Span),
    ArgumentOf(OperationId),
    RecursiveValue(Span),
}

/// A call whose row is fitted in later, when more is known.
#[derive(Clone, Copy)]
pub(super) struct Call<'a> {
    pub row: Type<'a>,
    pub ambient: Ambient<'a>,
    pub span: Span,
}

/// Within a function with the row `<A|e>`, one with the row `<|e>` may be called. That is sound if `A`
/// has no parameters: whatever the callee performs finds a handler, and of the right type.
pub(super) struct Slack<'a> {
    tail: Type<'a>,
    effects: Vec<EffectId>,
    /// The function's row. A clause has none, and its targets may be there any number of times.
    written: Option<Span>,
    level: u32,
    calls: Vec<Call<'a>>,
}

impl<'a> Checker<'_, 'a> {
    /// `label`, as the expression at `span` passes it on.
    fn through(&self, label: Label<'a>, span: Span, is_call: bool) -> Label<'a> {
        if self.program.declarations.get(self.declaration).is_some_and(|it| it.is_library) {
            return label;
        }
        let mask = self.masks.iter().rev().take(64).find(|mask| mask.0 == label.effect).map(|mask| mask.1);
        let origin = Origin { through: span, is_call, first: label.origin.map_or(span, |origin| origin.first), mask };
        Label { origin: Some(self.store.arena.alloc(origin)), ..label }
    }

    /// Makes sure that `ambient` has `labels`, and gives the rest of it. Reports if it cannot.
    pub(super) fn require(&mut self, labels: &[Label<'a>], ambient: Ambient<'a>, span: Span) -> Option<Type<'a>> {
        if labels.is_empty() {
            return Some(ambient.row);
        }
        let mut labels: Vec<Label> = labels.iter().map(|label| self.store.open_laws(*label)).collect();
        if self.store.searches() {
            self.store.solving.place = span;
            if let Some(rest) = self.store.take_labels(&labels, ambient.row) {
                return Some(rest);
            }
            // Pairing can tell what is wrong, but would also miss a repeat that says nothing.
            let wanted = self.store.simplified(self.store.row(&labels, Type::Empty));
            labels = self.store.flatten(wanted).0;
        }
        let Ok(search) = self.store.search(&labels, ambient.row) else {
            self.report_too_large(span);
            return None;
        };
        let missing: Vec<Label> =
            labels.iter().zip(&search.partners).filter(|it| it.1.is_none()).map(|it| *it.0).collect();
        let rest = match self.store.extend(search.tail, &missing) {
            Ok(rest) => rest,
            Err(clash) => {
                self.report_missing(&missing, ambient, clash, span);
                return None;
            }
        };
        for (wanted, present) in
            labels.into_iter().zip(&search.partners).filter_map(|(wanted, it)| Some((wanted, (*it)?)))
        {
            if let Err(clash) = self.store.unify_labels(wanted, present, &mut Budget::new()) {
                self.report_other_arguments(wanted, present, clash, span);
                return None;
            }
        }
        Some(self.store.rest_of(&search, rest))
    }

    /// Requires the labels that the row of `call` is known to have. Gives the rest of the ambient row, and the call's tail.
    pub(super) fn require_known(&mut self, call: Call<'a>) -> Option<(Type<'a>, Type<'a>)> {
        let (labels, tail) = self.store.flatten(call.row);
        let labels: Vec<Label> = labels.into_iter().map(|label| self.through(label, call.span, true)).collect();
        self.require(&labels, call.ambient, call.span).map(|rest| (rest, tail))
    }

    /// The call at `span` performs `row`.
    pub(super) fn perform(&mut self, row: Type<'a>, ambient: Ambient<'a>, span: Span) {
        let call = Call { row, ambient, span };
        if let Some((rest, tail)) = self.require_known(call) {
            self.join_tails(call, rest, tail, true);
        }
    }

    /// Fits in a `row` that no call performs, such as that of the clauses of a handler which is being installed.
    pub(super) fn bring_in(&mut self, row: Type<'a>, ambient: Ambient<'a>, span: Span) {
        let (labels, tail) = self.store.flatten(row);
        let labels: Vec<Label> = labels.into_iter().map(|label| self.through(label, span, false)).collect();
        self.pass_on(self.store.row(&labels, tail), ambient, span);
    }

    /// Fits in a row that was inferred for a whole expression, whose labels keep their origins.
    pub(super) fn pass_on(&mut self, row: Type<'a>, ambient: Ambient<'a>, span: Span) {
        let (labels, tail) = self.store.flatten(row);
        if let Some(rest) = self.require(&labels, ambient, span) {
            self.join_tails(Call { row, ambient, span }, rest, tail, true);
        }
    }

    /// `rest` is the ambient row without the labels of `call`, whose row ends in `tail`.
    fn join_tails(&mut self, call: Call<'a>, rest: Type<'a>, tail: Type<'a>, may_wait: bool) {
        if matches!(tail, Type::Empty | Type::Error) {
            return;
        }
        let owner =
            (0..self.slacks.len()).rev().find(|index| self.store.is_same_variable(self.slacks[*index].tail, tail));
        let joined = match owner {
            None if self.store.searches() && self.store.fits(call) => Ok(()),
            None => self.store.unify(tail, rest),
            Some(owner) => {
                let (extra, ambient_tail) = self.store.flatten(rest);
                let is_undecided = self.store.flexible(ambient_tail).is_some();
                if may_wait && is_undecided && self.store.pin(call.ambient.row, self.slacks[owner].level) {
                    return self.slacks[owner].calls.push(call);
                }
                // A postponed goal would be taken up when the slack is gone.
                self.at_once(|this| match this.store.searches() && this.store.fits(call) {
                    true => Ok(()),
                    false => {
                        this.store.unify(tail, ambient_tail).and_then(|()| this.take_slack(tail, extra, call.span))
                    }
                })
            }
        };
        if let Err(clash) = joined {
            self.report_other_tail(call, clash);
        }
    }

    fn take_slack(&mut self, tail: Type<'a>, mut extra: Vec<Label<'a>>, span: Span) -> Result<(), Clash<'a>> {
        let merges_repeats = self.store.searches() && self.store.algebra.merges_repeats();
        let mut taken = Vec::new();
        for slack in &self.slacks {
            for effect in slack.effects.iter().filter(|_| self.store.is_same_variable(slack.tail, tail)) {
                let Some(index) = extra.iter().position(|label| label.effect == *effect) else { continue };
                taken.push((extra.remove(index), slack.written));
                if slack.written.is_none() || merges_repeats {
                    extra.retain(|label| label.effect != *effect);
                }
            }
        }
        taken.into_iter().for_each(|(label, written)| self.note_widening(label, written, span));
        extra.first().map_or(Ok(()), |label| Err(Clash::Lacks(*label)))
    }

    /// Runs `inside` with `labels` as the slack of `tail`, if that is rigid.
    pub(super) fn with_slack(
        &mut self,
        labels: &[Label<'a>],
        tail: Type<'a>,
        written: Option<Span>,
        inside: impl FnOnce(&mut Self),
    ) {
        let effects: Vec<EffectId> =
            labels.iter().filter(|label| label.arguments.is_empty()).map(|label| label.effect).collect();
        if effects.is_empty() {
            return inside(self);
        }
        self.within_slack(Slack { tail, effects, written, level: self.store.level, calls: Vec::new() }, |this| {
            inside(this);
            Vec::new()
        });
    }

    /// The same, for a slack whose effects `inside` finds out and gives.
    pub(super) fn with_slack_to_be_found(&mut self, tail: Type<'a>, inside: impl FnOnce(&mut Self) -> Vec<EffectId>) {
        let level = self.store.level;
        self.within_slack(Slack { tail, effects: Vec::new(), written: None, level, calls: Vec::new() }, inside);
    }

    fn within_slack(&mut self, slack: Slack<'a>, inside: impl FnOnce(&mut Self) -> Vec<EffectId>) {
        if self.store.free(slack.tail).is_none_or(|(_, free)| free.rigid.is_none()) {
            return drop(inside(self));
        }
        let index = self.slacks.len();
        self.slacks.push(slack);
        let found = inside(self);
        self.slacks[index].effects.extend(found);
        for call in std::mem::take(&mut self.slacks[index].calls) {
            if let Some((rest, tail)) = self.require_known(call) {
                self.join_tails(call, rest, tail, false);
            }
        }
        self.slacks.pop();
    }

    /// A label of `effect` at types that are not yet known.
    pub(super) fn fresh_label(&mut self, effect: EffectId) -> Label<'a> {
        Label {
            effect,
            arguments: self.store.several(self.program[effect].parameters.len()),
            laws: self.store.fresh(),
            origin: None,
        }
    }

    /// Runs `body` under the ambient row within a mask, which needs a handler to hide. Gives the label of that.
    pub(super) fn masked(
        &mut self,
        effect: EffectId,
        ambient: Ambient<'a>,
        span: Span,
        body: impl FnOnce(&mut Self, Ambient<'a>),
    ) -> Label<'a> {
        let origin = self.store.arena.alloc(Origin { through: span, is_call: false, first: span, mask: Some(span) });
        let label = Label { origin: Some(origin), ..self.fresh_label(effect) };
        let rest = self.require(&[label], ambient, span);
        // If a repeat says nothing, the hidden label may serve the body too. Only the body can tell.
        let own = rest.filter(|_| self.store.searches() && self.store.algebra.merges_repeats()).map(|rest| {
            let (labels, tail) = (self.store.flatten(rest).0, self.store.fresh());
            self.store.row(&labels, tail)
        });
        self.masks.push((effect, span));
        self.hiding(label, |this| body(this, Ambient { row: own.or(rest).unwrap_or(Type::Error), ..ambient }));
        self.masks.pop();
        if let Some(own) = own {
            self.pass_on(self.store.row(&[label], own), ambient, span);
        }
        label
    }
}
