//! The laws that follow from others, and so come with them.
//!
//! The checker takes a theorem on trust, as it does a handler's claim. `hefty check` has both examined.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Checker;
use crate::hefty::{Declaration, LawId, NamedLaw};

/// The premises of each theorem that a handler respects if it respects those.
#[derive(Clone, Default)]
pub struct Theorems<'a>(FxHashMap<LawId, &'a [NamedLaw]>);

impl Theorems<'_> {
    /// Whether `goal` is among `laws`, or follows from them by theorems.
    pub(super) fn entail(&self, laws: &[NamedLaw], goal: LawId) -> bool {
        let (mut waiting, mut seen) = (vec![goal], FxHashSet::default());
        while let Some(law) = waiting.pop() {
            if !laws.iter().any(|named| named.law == law) && seen.insert(law) {
                let Some(premises) = self.0.get(&law) else { return false };
                waiting.extend(premises.iter().map(|named| named.law));
            }
        }
        true
    }
}

impl<'a> Checker<'_, 'a> {
    /// Records the premises of the law that `declaration` states, once its type is known.
    pub(super) fn note_premises(&mut self, declaration: &Declaration<'a>) {
        let (laws, variable) = (&self.program.laws, declaration.bindings.variables().next());
        let Ok(index) = laws.binary_search_by_key(&variable, |law| Some(law.variable)) else { return };
        let law = LawId::new(index);
        // A session may have taken back another law that had this number.
        self.store.theorems.0.remove(&law);
        let Some((premises, effects)) = laws[index].premises.zip(self.effects_of(law)) else { return };
        self.require_relevant(premises, &effects);
        // A handler's claim is checked only for computations with the effects that the claimed law names.
        let covers = |named: &NamedLaw| {
            self.effects_of(named.law).is_none_or(|own| effects.iter().all(|effect| own.contains(effect)))
        };
        if premises.iter().all(covers) {
            self.store.theorems.0.insert(law, premises);
        }
    }
}
