//! Derives a theorem from its premises. Its sides are normalised with no handler around them.

use bumpalo::Bump;

use super::compare::Site;
use super::machine::Attempt;
use super::premises::Premises;
use super::{Obligation, Prover};
use crate::context::LawContext;
use crate::types::Type;
use hefty_frontend::hefty::{EffectId, LawId};

/// A theorem is examined once, and not for each handler, and all of its proof is rewriting. So it gets more steps.
const STEPS: usize = 2_000_000;
const STEPS_FOR_REWRITING: usize = 300_000;

/// Tries to prove that the sides of `theorem` are equal wherever its premises hold, and returns the steps of the proof.
pub fn of_theorem(context: &LawContext, theorem: LawId) -> Option<Vec<String>> {
    let arena = Bump::new();
    let mut prover = Prover::new(context, &arena, STEPS, Premises::of_theorem(context, theorem)?);
    matches!(prover.theorem(theorem), Ok(true)).then(|| prover.log.lines(&mut prover.machine))
}

impl Prover<'_> {
    fn theorem(&mut self, law: LawId) -> Attempt<bool> {
        let premises = self.premises.clone();
        let parameters = self.parameters(law, &premises.parameters);
        // Sides that are equal are so whatever follows them, but a premise may need that to match.
        let obligation =
            Obligation { subject: None, calls: Vec::new(), law, continuation: self.rule_of(law)?.continuation };
        self.assume(&premises.given)?;
        let sides @ [left, right] = self.sides(&obligation, &parameters)?;
        self.log.add("the left side is {}", &[left]);
        self.log.add("the right side is {}", &[right]);

        self.steps_for_rewriting = STEPS_FOR_REWRITING;
        for may_expand in [false, true] {
            self.may_expand = may_expand;
            if self.goal(left, right, &[], Site::Spine)? {
                return Ok(true);
            }
        }
        // The operations of one effect may commute where those of all together do not.
        let effects: Vec<EffectId> = premises.outside.iter().filter_map(Type::effect).collect();
        for effects in [&effects[..]].into_iter().chain(effects.chunks(1).filter(|_| effects.len() > 1)) {
            let holds = self.attempt(|this| {
                this.derive_commutation(effects.to_vec(), STEPS_FOR_REWRITING)?;
                Ok(this.commuting.is_some() && this.goal(left, right, &[], Site::Spine)?)
            })?;
            self.commuting = None;
            if holds {
                return Ok(true);
            }
        }
        self.by_computation(&obligation, &parameters, sides)
    }
}
