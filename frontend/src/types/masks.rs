//! The rules that hold only if an effect is masked nowhere in the program.

use rustc_hash::FxHashMap;

use super::errors;
use crate::hefty::{Liveness, Program};
use crate::source::Diagnostic;

/// Reports each mask of a target of an elaboration or a clause in use, or of what a shallow handler passes on.
pub fn check_masks(program: &Program, liveness: &Liveness, diagnostics: &mut Vec<Diagnostic>) {
    let uses = || liveness.declarations(program).map(|declaration| &declaration.uses);
    let passed_on: FxHashMap<_, _> = uses().flat_map(|it| it.passed_on.iter().copied()).collect();
    let of_clauses: FxHashMap<_, _> = uses().flat_map(|it| &it.targets).map(|it| (it.effect, it)).collect();
    let mut targets = FxHashMap::default();
    for elaboration in uses().flat_map(|it| &it.elaborations) {
        targets.extend(elaboration.targets.labels.iter().map(|label| (label.effect, (elaboration, label.span))));
    }
    for &(effect, mask) in uses().flat_map(|it| &it.masks) {
        let name = program[effect].name.text;
        if let Some((elaboration, target)) = targets.get(&effect) {
            diagnostics.push(errors::masked_target(
                name,
                mask,
                program[elaboration.effects[0].effect].name.text,
                *target,
            ));
        } else if let Some(target) = of_clauses.get(&effect) {
            diagnostics.push(errors::masked_target_of_clause(
                name,
                mask,
                program[target.operation].name.text,
                target.span,
            ));
        } else if let Some(handler) = passed_on.get(&effect) {
            diagnostics.push(errors::masked_and_passed_on(name, mask, *handler));
        }
    }
}
