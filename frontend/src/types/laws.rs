//! The laws that a label assumes.
//!
//! A written label has just the laws written. Any other has a variable, which gathers the assumptions
//! of the calls that it meets and is bounded by the claims of the handler that it meets.

use super::effects::Ambient;
use super::store::{Budget, Free, Store, VariableState};
use super::term::{Generic, Label, Type};
use super::unify::{Clash, Unified};
use super::{Checker, errors};
use crate::hefty::{Assumer, Assumption, Claims, EffectId, LawId, NamedLaw};
use crate::source::Span;

/// A handler or an elaboration, with the laws that it says it respects.
#[derive(Clone, Copy, Debug)]
pub struct Claimant<'a> {
    pub name: Option<&'a str>,
    pub head: Span,
    pub laws: &'a [NamedLaw],
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Bounds<'a> {
    pub assumed: &'a [NamedLaw],
    /// The handlers that the label has met, each of which has to respect all that is assumed.
    pub claimants: &'a [Claimant<'a>],
}

impl<'a> Store<'a> {
    fn require_laws(
        &self,
        assumed: &[NamedLaw],
        allowed: &[NamedLaw],
        claimant: Option<&'a Claimant<'a>>,
    ) -> Unified<'a> {
        let lacked = assumed.iter().find(|named| !self.theorems.entail(allowed, named.law));
        lacked.map_or(Ok(()), |named| Err(Clash::Assumes(*named, claimant)))
    }

    pub(super) fn bounded(&mut self, bounds: Bounds<'a>) -> Type<'a> {
        let is_trivial = bounds.assumed.is_empty() && bounds.claimants.is_empty();
        let bounds = (!is_trivial).then(|| &*self.arena.alloc(bounds));
        self.variable_like(Generic { bounds, ..Generic::default() }, None)
    }

    pub(super) fn written_laws(&mut self, laws: Type<'a>) -> Option<&'a [NamedLaw]> {
        match self.resolve(laws) {
            Type::Laws(laws) => Some(laws),
            Type::Empty => Some(&[]),
            _ => None,
        }
    }

    /// What assumes some laws may be used where more are assumed.
    pub(super) fn open_laws(&mut self, label: Label<'a>) -> Label<'a> {
        match self.written_laws(label.laws) {
            Some(assumed) => Label { laws: self.bounded(Bounds { assumed, claimants: &[] }), ..label },
            None => label,
        }
    }

    pub(super) fn unify_labels(&mut self, left: Label<'a>, right: Label<'a>, budget: &mut Budget) -> Unified<'a> {
        self.unify_all(left.arguments, right.arguments, budget)?;
        let (left, right) = (left.laws, right.laws);
        match (self.free(left), self.free(right)) {
            (Some((a, own)), Some((b, other))) if a != b => {
                let bounds = match (own.bounds, other.bounds) {
                    (Some(own), Some(other)) => Some(self.merged(own, other)?),
                    (own, other) => own.or(other),
                };
                self.table.union(a, b);
                self.update(a, Free { level: own.level.min(other.level), bounds, ..own });
            }
            (Some((variable, free)), None) | (None, Some((variable, free))) => {
                let written = self.written_laws(left).or(self.written_laws(right)).unwrap_or_default();
                let Bounds { assumed, claimants } = free.bounds.copied().unwrap_or_default();
                self.require_laws(assumed, written, None)?;
                claimants.iter().try_for_each(|claimant| self.require_laws(written, claimant.laws, Some(claimant)))?;
                self.table.union_value(variable, VariableState::Bound(Type::Laws(written), Default::default()));
            }
            _ => {
                let [left, right] = [left, right].map(|laws| self.written_laws(laws).unwrap_or_default());
                self.require_laws(left, right, None).and(self.require_laws(right, left, None))?;
            }
        }
        Ok(())
    }

    fn merged(&mut self, own: &'a Bounds<'a>, other: &'a Bounds<'a>) -> Result<&'a Bounds<'a>, Clash<'a>> {
        for (bounds, claimants) in [(own, other.claimants), (other, own.claimants)] {
            claimants
                .iter()
                .try_for_each(|claimant| self.require_laws(bounds.assumed, claimant.laws, Some(claimant)))?;
        }
        let more = other.assumed.iter().filter(|named| own.assumed.iter().all(|it| it.law != named.law));
        let assumed: Vec<NamedLaw> = own.assumed.iter().chain(more).copied().collect();
        // A claimant adds nothing to one that claims no more than it does.
        let is_new =
            |new: &&Claimant| own.claimants.iter().all(|old| self.require_laws(old.laws, new.laws, None).is_err());
        let claimants: Vec<Claimant> =
            own.claimants.iter().chain(other.claimants.iter().filter(is_new)).copied().collect();
        Ok(self.arena.alloc(Bounds {
            assumed: self.arena.alloc_slice_copy(&assumed),
            claimants: self.arena.alloc_slice_copy(&claimants),
        }))
    }
}

impl<'a> Checker<'_, 'a> {
    /// The effects that `law` speaks of, unless it is not checked yet or has an error.
    pub(super) fn effects_of(&mut self, law: LawId) -> Option<Vec<EffectId>> {
        let function = self.schemes[self.program[law].variable.index()].body.function()?;
        Some(self.store.flatten(function.row).0.iter().map(|label| label.effect).collect())
    }

    fn is_about(&mut self, law: LawId, effect: EffectId) -> bool {
        self.effects_of(law).is_none_or(|effects| effects.contains(&effect))
    }

    /// Those of `laws` that speak of `effect`.
    fn laws_about(&mut self, laws: &[NamedLaw], effect: EffectId) -> &'a [NamedLaw] {
        let about: Vec<NamedLaw> = laws.iter().copied().filter(|named| self.is_about(named.law, effect)).collect();
        self.store.arena.alloc_slice_copy(&about)
    }

    /// Those of `laws` that speak of `effect`, which are recorded as assumptions of the current declaration.
    pub(super) fn assumed_of(&mut self, effect: EffectId, laws: &[NamedLaw]) -> &'a [NamedLaw] {
        let assumed = self.laws_about(laws, effect);
        self.inferred
            .assumptions
            .extend(assumed.iter().map(|&law| (self.declaration, Assumption { effect, law, by: Assumer::Row })));
        assumed
    }

    /// Reports a law that was named itself, and speaks of none of `effects`.
    pub(super) fn require_relevant(&mut self, laws: &[NamedLaw], effects: &[EffectId]) {
        for named in laws.iter().filter(|named| !named.is_from_theory) {
            if !effects.iter().any(|effect| self.is_about(named.law, *effect)) {
                let own = self.effects_of(named.law).unwrap_or_default();
                self.diagnostics.push(errors::irrelevant_law(self.program, *named, &own, effects));
            }
        }
    }

    /// `label`, as the handler or the elaboration at `head` discharges it.
    pub(super) fn claimed(&mut self, label: Label<'a>, claims: Claims<'a>, head: Span) -> Label<'a> {
        let claimant = Claimant { name: self.binding_name, head, laws: self.laws_about(claims.respects, label.effect) };
        self.store.note_discharged(label);
        let claimants = self.store.arena.alloc_slice_copy(&[claimant]);
        Label { laws: self.store.bounded(Bounds { assumed: &[], claimants }), ..label }
    }

    /// A label of `effect` that assumes those of `laws` that speak of it.
    pub(super) fn assuming(&mut self, effect: EffectId, laws: &[NamedLaw]) -> Label<'a> {
        let assumed = self.assumed_of(effect, laws);
        Label { laws: self.store.bounded(Bounds { assumed, claimants: &[] }), ..self.fresh_label(effect) }
    }

    /// Makes `given` assumptions of the row of a handler's clauses.
    pub(super) fn assume_given(&mut self, given: &[NamedLaw], outside: Ambient<'a>) {
        for named in given {
            for effect in self.effects_of(named.law).unwrap_or_default() {
                let label = self.assuming(effect, &[*named]);
                self.bring_in(self.store.row(&[label], Type::Empty), outside, named.span);
            }
        }
    }
}
