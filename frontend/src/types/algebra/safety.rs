//! What an accepted program does that its algebra is not safe for: any mask, without condition (3),
//! and an effect whose types may be mixed up, without condition (4).

use indexmap::IndexMap;

use super::Property;
use super::label_order::{Evidence, LabelOrders, place_of};
use crate::hefty::{Declaration, EffectId, Liveness, Program};
use crate::source::{Diagnostic, Span};
use crate::types::{Types, errors};

/// A reason why an accepted program could get stuck.
#[derive(Clone, Debug)]
pub struct Hazard {
    /// The safety condition that the program needs, and the algebra lacks.
    pub condition: u8,
    pub effect: EffectId,
    pub diagnostic: Diagnostic,
}

impl<'a> Types<'a> {
    /// At most one for each condition and effect.
    pub fn hazards(&self, program: &Program<'a>, liveness: &Liveness) -> Vec<Hazard> {
        // Pairing neither merges labels nor swaps them, whatever the algebra would allow.
        if !self.store.searches() {
            return Vec::new();
        }
        // A message points into the program itself if it can.
        let mut live: Vec<&Declaration> = liveness.declarations(program).collect();
        live.sort_by_key(|declaration| declaration.is_library);
        let places = live.iter().map(|declaration| Some(place_of(declaration))).chain([None]);
        let evidence: Vec<&Evidence> = places.filter_map(|place| self.store.solving.filed.get(&place)).collect();
        let hazards = [self.unsafe_masks(program, &live), self.mixed_effects(program, &evidence)].concat();
        hazards.into_iter().map(|it| Hazard { diagnostic: with_user(it.diagnostic, program, &live), ..it }).collect()
    }

    fn unsafe_masks(&self, program: &Program<'a>, live: &[&Declaration]) -> Vec<Hazard> {
        let mut masks = IndexMap::new();
        for &(effect, span) in live.iter().filter(|it| !it.is_of_look_up()).flat_map(|it| &it.uses.masks) {
            masks.entry(effect).or_insert(span);
        }
        let algebra = self.store.algebra;
        if masks.is_empty() || Property::HandlingUndoesOneMask.holds_in(algebra) {
            return Vec::new();
        }
        let hazard = |(effect, span): (EffectId, Span)| Hazard {
            condition: 3,
            effect,
            diagnostic: errors::unsafe_mask(algebra, program[effect].name.text, span),
        };
        masks.into_iter().map(hazard).collect()
    }

    fn mixed_effects(&self, program: &Program<'a>, evidence: &[&Evidence<'a>]) -> Vec<Hazard> {
        let algebra = self.store.algebra;
        if evidence.iter().all(|it| it.goals.is_empty()) || Property::NearestDecidesTypes.holds_in(algebra) {
            return Vec::new();
        }
        let mut orders = LabelOrders::new(self.store.scratch_copy(), evidence, self.store.solving.global_heap);
        let hazard = |effect: EffectId| {
            let (reordering, span) = orders.unsafe_reordering(effect)?;
            let name = program[effect].name.text;
            let cause = orders.describe(program, reordering, name);
            Some(Hazard {
                condition: 4,
                effect,
                diagnostic: errors::unsafe_types(algebra, name, span, cause, program.threads == Some(effect)),
            })
        };
        let effects = program.effects.iter().enumerate().filter(|(_, effect)| !effect.parameters.is_empty());
        effects
            .map(|(index, _)| EffectId::new(index))
            .filter(|it| !program.is_chosen_by_types(*it))
            .filter_map(hazard)
            .collect()
    }
}

/// If `diagnostic` points into the library, also shows the first of the program's own declarations to need that part.
fn with_user(diagnostic: Diagnostic, program: &Program, live: &[&Declaration]) -> Diagnostic {
    let place = diagnostic.labels[0].0;
    let holds = |span: Span| (span.start..span.end).contains(&place.start);
    let is_cause = |it: &Declaration| it.is_library && it.bindings.bindings().iter().any(|it| holds(it.value.span));
    let mut seen = Liveness::default();
    for user in live.iter().filter(|it| !it.is_library) {
        for &used in user.uses.declarations.iter().filter(|used| program.declarations[**used].is_library) {
            if seen.add(program, [used]).declarations(program).any(is_cause) {
                let name = program.declarations[used].bindings.variables().next().map(|id| program[id].name.text);
                let label = format!("this needs it, by way of the library's `{}`", name.unwrap_or("_"));
                return diagnostic.at(user.bindings.bindings()[0].pattern.span, label);
            }
        }
    }
    diagnostic
}
