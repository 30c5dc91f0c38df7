//! The handlers that a clause puts around its caller's code, and the laws that this code may assume.
//!
//! No row tells which operations reach such a handler, so it is held against every assumption about its
//! effect in the program. That may be more than it meets, and so a law that it lacks is only a warning.

use rustc_hash::FxHashSet;

use super::term::Label;
use super::{Checker, errors};
use crate::hefty::{Declaration, EffectId, Interceptor, Liveness, NamedLaw, Program};
use crate::source::Message;

impl<'a> Checker<'_, 'a> {
    /// `label` is that of a handler around an elaboration's argument, or around a `resume`.
    pub(super) fn note_interceptor(&mut self, label: Label<'a>) {
        let bounds = self.store.free(label.laws).and_then(|(_, free)| free.bounds);
        for claimant in bounds.into_iter().flat_map(|bounds| bounds.claimants) {
            let interceptor = Interceptor { effect: label.effect, head: claimant.head, respects: claimant.laws };
            self.checked.interceptors.push((self.declaration, interceptor));
        }
    }
}

/// Warns of each interceptor in `all` that lacks a law assumed in `all`, if one of the two is in `new`.
pub fn check_interceptors<'a>(program: &Program<'a>, all: &Liveness, new: &Liveness, messages: &mut Vec<Message>) {
    let assumed = |among: &Liveness| -> Vec<_> {
        among.declarations(program).flat_map(|it| it.uses.assumptions.iter().copied()).collect()
    };
    let (in_all, in_new) = (assumed(all), assumed(new));
    if in_all.is_empty() {
        return;
    }
    let mut warned = FxHashSet::default();
    let mut hold = |declaration: &Declaration<'a>, assumptions: &[(EffectId, NamedLaw)]| {
        for it in &declaration.uses.interceptors {
            let lacked = assumptions.iter().find(|(effect, assumed)| {
                *effect == it.effect && it.respects.iter().all(|claimed| claimed.law != assumed.law)
            });
            if let Some((_, law)) = lacked.filter(|_| warned.insert(it.head)) {
                messages.push(errors::intercepted_assumption(program, it, *law));
            }
        }
    };
    new.declarations(program).for_each(|declaration| hold(declaration, &in_all));
    all.declarations(program).for_each(|declaration| hold(declaration, &in_new));
}
