//! Assumed laws that no row carries to the handler that gets the operations.
//!
//! That happens to the operations of an elaboration's clause, which runs at the call, and wherever there
//! may be more handlers around a call than its row knows of. Where the checker can tell the handler, a law
//! that it lacks is an error. Elsewhere each handler that could be the one is held against each assumption
//! that could reach it, in the whole program. That may be more than it meets, and so is only a warning.

use rustc_hash::FxHashSet;

use super::effects::Ambient;
use super::laws::{Bounds, Claimant};
use super::rows::pair;
use super::term::{Label, Type};
use super::theorems::Theorems;
use super::{Checker, Types, errors};
use crate::hefty::{
    Assumer, Assumption, EffectId, Elaboration, Expr, ExprKind, Installed, Liveness, NamedLaw, Place, Program, Widening,
};
use crate::source::{Diagnostic, Span};

/// What the calls in some code may perform, as far as the types of the callees tell.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Calls {
    #[default]
    FirstOrder,
    HigherOrder,
    /// Some callee has a row that is decided elsewhere, as that of a parameter is.
    Unknown,
}

/// A call of a higher-order operation, whose handlers are known at the end of its declaration.
pub(super) struct HigherOrderCall<'a> {
    effect: EffectId,
    row: Type<'a>,
    span: Span,
}

impl<'a> Checker<'_, 'a> {
    fn bounds(&mut self, label: Label<'a>) -> Bounds<'a> {
        self.store.free(label.laws).and_then(|(_, free)| free.bounds).copied().unwrap_or_default()
    }

    /// `label` is that of a handler at `place`. `span` stands for the handler if only its type is known.
    pub(super) fn note_installed(&mut self, label: Label<'a>, place: Place, span: Span) {
        let written = self.store.written_laws(label.laws).map(|laws| Claimant { name: None, head: span, laws });
        for Claimant { name, head, laws } in self.bounds(label).claimants.iter().copied().chain(written) {
            let is_written = written.is_some();
            let installed = Installed { effect: Some(label.effect), name, head, respects: laws, is_written, place };
            self.inferred.installed.push((self.declaration, installed));
        }
    }

    /// The labels that a handler or an elaboration takes away, if its type is known.
    pub(super) fn own_labels(&mut self, inside: Type<'a>, outside: Type<'a>) -> Option<Vec<Label<'a>>> {
        let ((within, inner_tail), (around, tail)) = (self.store.flatten(inside), self.store.flatten(outside));
        let own = pair(&within, around).only_left;
        let is_unknown = self.store.flexible(inner_tail).is_some() && !self.store.is_same_variable(inner_tail, tail);
        (!own.is_empty() || !is_unknown).then_some(own)
    }

    /// Runs `inside`, and tells what it calls.
    pub(super) fn calls_in(&mut self, inside: impl FnOnce(&mut Self)) -> Calls {
        let before = std::mem::take(&mut self.calls);
        inside(self);
        let within = self.calls;
        self.calls = before.max(within);
        within
    }

    /// The handler of `own` at `span` is installed within `ambient`, around a body that makes `calls`.
    pub(super) fn note_around(&mut self, own: Option<Vec<Label<'a>>>, calls: Calls, ambient: Ambient<'a>, span: Span) {
        // The row is searched only where the answer can matter yet, since it may be long.
        let lets_through = calls != Calls::FirstOrder
            && (self.definitions.given.is_empty() || {
                let (labels, tail) = self.store.flatten(ambient.row);
                self.has_higher_order(&labels)
                    || calls == Calls::Unknown && self.is_suspended && !matches!(tail, Type::Empty)
            });
        let place = if lets_through { Place::AroundHigherOrder } else { Place::Elsewhere };
        let Some(own) = own else {
            let any = Installed { effect: None, name: None, head: span, respects: &[], is_written: false, place };
            return self.inferred.installed.push((self.declaration, any));
        };
        own.into_iter().for_each(|label| self.note_installed(label, place, span));
    }

    fn has_higher_order(&self, labels: &[Label]) -> bool {
        labels.iter().any(|label| self.program[label.effect].name.is_higher_order())
    }

    pub(super) fn note_higher_order(&mut self, effect: EffectId, ambient: Ambient<'a>, span: Span) {
        self.calls = self.calls.max(Calls::HigherOrder);
        if !self.definitions.given.is_empty() {
            self.higher_order_calls.push(HigherOrderCall { effect, row: ambient.row, span });
        }
    }

    /// The call at `span` runs under the handler of `label`, of which its row says nothing. `owner`
    /// is the written row that allows that, if it is a function's.
    pub(super) fn note_widening(&mut self, label: Label<'a>, owner: Option<Span>, span: Span) {
        match self.store.written_laws(label.laws).zip(owner) {
            Some((assumed, owner)) => {
                self.definitions.widened.insert((owner, label.effect));
                self.inferred.widenings.push((self.declaration, Widening { effect: label.effect, assumed, span }));
            }
            None => self.note_installed(label, Place::AroundCaller, span),
        }
    }

    pub(super) fn note_call(&mut self, callee: &Expr) {
        if self.calls != Calls::Unknown {
            self.calls = self.calls.max(self.kind_of_call(callee));
        }
    }

    fn kind_of_call(&mut self, callee: &Expr) -> Calls {
        let scheme = match callee.kind {
            ExprKind::Constructor(_) => return Calls::FirstOrder,
            ExprKind::Operation(id) => self.definitions.operations[id.index()],
            ExprKind::Variable(id) => self.schemes[id.index()],
            _ => return Calls::Unknown,
        };
        let Some(function) = self.store.resolve(scheme.body).function() else { return Calls::Unknown };
        let (labels, tail) = self.store.flatten(function.row);
        // Whatever is in a generic tail comes from an argument.
        let takes_code = |this: &mut Self| {
            function
                .parameters
                .iter()
                .any(|it| !matches!(this.store.resolve(*it), Type::Node(_, []) | Type::Generic(_)))
        };
        match matches!(tail, Type::Empty) || matches!(tail, Type::Generic(_)) && !takes_code(self) {
            true if self.has_higher_order(&labels) => Calls::HigherOrder,
            true => Calls::FirstOrder,
            false => Calls::Unknown,
        }
    }

    /// If `callee` has the written row `<A|e>` and calls its argument with the row `<|e>`, then what the
    /// argument assumes of `A` is assumed of the nearest handler. `row` is that of the call, with only
    /// what the arguments have put in it.
    pub(super) fn assume_widened(&mut self, callee: &Expr, row: Type<'a>, ambient: Ambient<'a>, span: Span) {
        let ExprKind::Variable(id) = callee.kind else { return };
        let Some(declaration) = self.program[id].declaration.filter(|_| !self.definitions.widened.is_empty()) else {
            return;
        };
        let mut bindings = self.program.declarations[declaration].bindings.bindings().iter();
        let value = bindings.find(|binding| binding.pattern.variable() == Some(id)).map(|binding| binding.value.kind);
        let Some(ExprKind::Function(function)) = value else { return };
        let Some(written) = function.result.and_then(|result| result.row) else { return };
        for effect in written.labels.iter().map(|label| label.effect) {
            let own = written.labels.iter().filter(|label| label.effect == effect).count();
            let labels = self.store.flatten(row).0;
            let inner = labels.into_iter().filter(|label| label.effect == effect).nth(own);
            let Some(inner) = inner.filter(|_| self.definitions.widened.contains(&(written.span, effect))) else {
                continue;
            };
            // An argument that shares its row with the code around it may not be what assumes the law.
            let around = self.store.flatten(ambient.row).0;
            let assumed = self.bounds(inner).assumed;
            if !assumed.is_empty() && !around.iter().any(|label| self.store.is_same_variable(label.laws, inner.laws)) {
                let label = Label { laws: self.store.bounded(Bounds { assumed, claimants: &[] }), ..inner };
                self.require(&[label], ambient, span);
            }
        }
    }

    /// Records the laws after an elaboration's `given`, and gives the effects that they may speak of.
    pub(super) fn note_given(&mut self, elaboration: &Elaboration<'a>) -> Vec<EffectId> {
        let (program, targets) = (self.program, elaboration.targets.labels);
        let operations = elaboration.effect_ids().flat_map(|own| program[own].operations());
        let stated = operations.filter_map(|id| program[id].result.row);
        let effects: Vec<EffectId> =
            targets.iter().chain(stated.flat_map(|row| row.labels)).map(|label| label.effect).collect();
        for &law in elaboration.claims.given.iter().chain(targets.iter().flat_map(|target| target.laws)) {
            for effect in self.effects_of(law.law).unwrap_or_default() {
                let is_target = targets.iter().any(|target| target.effect == effect);
                for own in elaboration.effect_ids() {
                    let by = if is_target { Assumer::Target(own) } else { Assumer::Call(own) };
                    self.inferred.assumptions.push((self.declaration, Assumption { effect, law, by }));
                }
                self.definitions.given.entry(elaboration.head).or_default().push((effect, law));
            }
        }
        effects
    }

    /// Reports each operation whose elaboration and whose nearest handler are both known and at odds.
    pub(super) fn settle_higher_order_calls(&mut self) {
        for call in std::mem::take(&mut self.higher_order_calls) {
            let labels = self.store.flatten(call.row).0;
            let nearest = |this: &mut Self, effect: EffectId| {
                labels
                    .iter()
                    .find(|label| label.effect == effect)
                    .map_or(&[][..], |label| this.bounds(*label).claimants)
            };
            let given = nearest(self, call.effect).iter().filter_map(|it| self.definitions.given.get(&it.head));
            let given: Vec<(EffectId, NamedLaw)> = given.flatten().copied().collect();
            let lacked = given.into_iter().find_map(|(effect, law)| {
                let mut handlers = nearest(self, effect).iter();
                Some((effect, law, handlers.find(|handler| !self.store.theorems.entail(handler.laws, law.law))?))
            });
            if let Some((effect, law, handler)) = lacked {
                self.diagnostics.push(errors::given_not_met(self.program, effect, law, handler, call.span));
            }
        }
    }
}

/// Why `handler` could get operations that assume `assumption`, if it could.
fn route(
    handler: Place,
    assumption: &Assumption,
    widenings: &[&Widening],
    theorems: &Theorems,
) -> Option<errors::Route> {
    match (handler, assumption.by) {
        (Place::AroundCaller, _) => Some(errors::Route::AroundCaller),
        (Place::AroundHigherOrder, Assumer::Target(own)) | (_, Assumer::Call(own)) => Some(errors::Route::AtCall(own)),
        _ => widenings
            .iter()
            .find(|it| it.effect == assumption.effect && !theorems.entail(it.assumed, assumption.law.law))
            .map(|it| errors::Route::Widened(it.span)),
    }
}

/// Warns of each handler in `live` that lacks a law which could reach it, if `new` has a part in that.
/// `ruled` has those of `live` that assume laws or widen rows.
pub fn check_assumptions(
    program: &Program,
    types: &Types,
    [live, ruled, new]: [&Liveness; 3],
    diagnostics: &mut Vec<Diagnostic>,
) {
    let uses = |among| Liveness::declarations(among, program).map(|declaration| &declaration.uses);
    let is_new_rule = uses(new).any(|it| !it.assumptions.is_empty() || !it.widenings.is_empty());
    if !is_new_rule && uses(new).all(|it| it.installed.is_empty()) {
        return;
    }
    let assumptions: Vec<&Assumption> = uses(ruled).flat_map(|it| &it.assumptions).chain(&program.assumed).collect();
    if assumptions.is_empty() || diagnostics.iter().any(Diagnostic::is_error) {
        return;
    }
    let widenings: Vec<&Widening> = uses(ruled).flat_map(|it| &it.widenings).collect();
    let installed = uses(if is_new_rule { live } else { new }).flat_map(|it| &it.installed);
    let (known, unknown): (Vec<&Installed>, Vec<_>) = installed.partition(|it| it.effect.is_some());
    let mut handlers: Vec<Installed> = known.into_iter().copied().collect();
    if let Some(place) = unknown.iter().map(|it| it.place).max() {
        handlers.extend(uses(live).flat_map(|it| &it.handlers).flat_map(|literal| {
            let (head, respects) = (literal.head, literal.claims.respects);
            let installed = move |it: &EffectId| Installed {
                effect: Some(*it),
                name: None,
                head,
                respects,
                is_written: false,
                place,
            };
            literal.effects.iter().map(installed)
        }));
    }
    let (mut warned, theorems) = (FxHashSet::default(), &types.store.theorems);
    for handler in handlers {
        let lacked = assumptions.iter().filter(|it| Some(it.effect) == handler.effect);
        let mut lacked = lacked.filter(|it| !theorems.entail(handler.respects, it.law.law));
        if let Some((assumption, route)) =
            lacked.find_map(|it| Some((it, route(handler.place, it, &widenings, theorems)?)))
            && warned.insert(handler.head)
        {
            diagnostics.push(errors::assumption_may_be_lost(program, &handler, assumption, route));
        }
    }
}
