//! What an accepted program does that its algebra is not safe for.

use super::Types;
use super::algebra::Property;
use crate::hefty::{Liveness, Program};
use crate::source::Message;

/// A reason why an accepted program could get stuck.
#[derive(Clone, Debug)]
pub struct Hazard {
    /// The safety condition that the program needs, and the algebra lacks.
    pub condition: u8,
    pub message: Message,
}

impl<'a> Types<'a> {
    /// At most one for each condition and effect.
    pub fn hazards(&self, program: &Program<'a>, liveness: &Liveness) -> Vec<Hazard> {
        let algebra = self.store.algebra;
        let mask = liveness.declarations(program).find_map(|declaration| declaration.uses.masks.first());
        let mask = mask.filter(|_| !algebra.is_solved_by_pairing());
        let mask = mask.filter(|_| Property::HandlingUndoesOneMask.witness_against(algebra).is_some());
        let warning = Message::warning(format!("`mask` needs condition (3), which `{algebra}` lacks"));
        Vec::from_iter(mask.map(|mask| Hazard { condition: 3, message: warning.at(mask.1, "masked here") }))
    }
}
