//! Theorems: laws that are said to follow from others, and so are examined with no handler in sight.

use std::collections::BTreeSet;

use crate::context::LawContext;
use crate::subjects::Subject;
use crate::typing::LawTyping;
use crate::{Confirm, Effort, Verdict, prove, search};
use hefty_frontend::hefty::LawId;

impl<'a> LawContext<'a> {
    /// The theorems outside the library, in the order declared.
    pub fn theorems(&self) -> Vec<LawId> {
        let is_own = |law: &LawId| !self.sources.file(self.law_span(*law)).is_library;
        (0..self.program.laws.len()).map(LawId::new).filter(|law| self.is_theorem(*law)).filter(is_own).collect()
    }

    fn is_theorem(&self, law: LawId) -> bool {
        self.program[law].premises.is_some()
    }

    pub(crate) fn premises_of(&self, theorem: LawId) -> Vec<LawId> {
        self.program[theorem].premises.into_iter().flatten().map(|named| named.law).collect()
    }

    /// Tries to derive `theorem` from its premises, and searches for a model that tells its sides apart if that fails.
    pub fn verdict_in_theory(&self, theorem: LawId, effort: Effort, confirm: Confirm) -> Verdict {
        self.proof_in_theory(theorem).map_or_else(|| self.test_in_theory(theorem, effort, confirm), Verdict::Proved)
    }

    /// Runs only the prover, and returns the steps of the proof if it finds one.
    pub fn proof_in_theory(&self, theorem: LawId) -> Option<Vec<String>> {
        prove::of_theorem(self, theorem)
    }

    /// Runs only the search for a counterexample.
    pub fn test_in_theory(&self, theorem: LawId, effort: Effort, confirm: Confirm) -> Verdict {
        search::test_in_theory(self, theorem, effort, confirm)
    }

    /// Returns `laws`, with each theorem that can be proved replaced by its premises, and so on for those. Whatever
    /// respects the result respects `laws`.
    pub(crate) fn axioms_for(&self, laws: &[LawId]) -> Vec<LawId> {
        let (mut waiting, mut axioms) = (BTreeSet::from_iter(laws.iter().copied()), Vec::new());
        // Premises come before their theorem, so no law is looked at twice.
        while let Some(law) = waiting.pop_last() {
            match self.is_theorem(law) && self.keeps_to_premises(law) && self.proof_in_theory(law).is_some() {
                true => waiting.extend(self.premises_of(law)),
                false => axioms.insert(0, law),
            }
        }
        axioms
    }

    /// Whether every premise names all the effects of `theorem`. A verdict on a premise covers no others.
    fn keeps_to_premises(&self, theorem: LawId) -> bool {
        let (effects, premises) = (self.effects_of(theorem), self.premises_of(theorem));
        premises.iter().map(|law| self.effects_of(*law)).all(|own| effects.iter().all(|effect| own.contains(effect)))
    }

    /// Proves that a handler respects `law` by proving that it respects all that the law follows from.
    pub(crate) fn proof_by_premises(&self, subject: &Subject<'a>, law: LawId) -> Option<Vec<String>> {
        LawTyping::new(self, subject, law).ok().filter(|_| !subject.is_elaboration)?;
        let (axioms, name) = (self.axioms_for(&[law]), |law: LawId| self.program[law].name.text);
        let mut steps = vec![format!("`{}` is a theorem, so it is enough to prove its premises", name(law))];
        for axiom in axioms {
            let is_about_subject = self.effects_of(axiom).iter().any(|effect| subject.effects.contains(effect));
            let proof = (axiom != law && is_about_subject).then(|| self.direct_proof(subject, axiom))??;
            steps.push(format!("`{}`:", name(axiom)));
            steps.extend(proof.iter().map(|step| format!("  {step}")));
        }
        Some(steps)
    }
}
