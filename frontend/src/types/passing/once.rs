//! Spares a `let` that computes its value from doing so again at each use, if all the uses agree on its types.

use std::marker::PhantomData;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Note;
use super::needs::Needs;
use crate::hefty::{Let, Term, VariableId};
use crate::types::Types;
use crate::types::store::Budget;
use crate::types::term::{Type, Var};

impl<'a> Types<'a> {
    /// Replaces the needed variables of each such `let` by those types, and gives the variables that it binds.
    pub(super) fn fix_types_of_computed_values(
        &mut self,
        notes: &[Note<'a>],
        needs: &Needs<'a>,
    ) -> FxHashSet<VariableId> {
        let passed: FxHashSet<Var> =
            needs.takers.iter().flat_map(|id| self.store.sources(self.schemes[id.index()])).flatten().collect();
        let (mut uses, mut once) = (FxHashMap::<VariableId, Vec<&[Type]>>::default(), FxHashSet::default());
        // Going backwards, a `let` comes after its uses, and after each `let` whose variables those may mention.
        for note in notes.iter().rev() {
            match note {
                Note::Use(_, id, given) if needs.takers.contains(id) => uses.entry(*id).or_default().push(given),
                // A session may yet have other uses of what its top level binds.
                &Note::Let(bindings @ Let::Plain(binding), level)
                    if !binding.value.is_value() && (level > 0 || !self.passing.is_in_session) =>
                {
                    let mut instances = Vec::new();
                    for id in bindings.variables() {
                        let sources = self.store.sources(self.schemes[id.index()]);
                        let pairs = uses.get(&id).into_iter().flatten().flat_map(|given| sources.iter().zip(*given));
                        instances.extend(pairs.filter_map(|(source, type_)| Some(((*source)?, *type_))));
                    }
                    instances.retain(|(source, _)| needs.variables.contains(source));
                    if let Some(agreed) = self.agreed(&instances, level, &passed) {
                        self.passing.fixed.extend(agreed);
                        once.extend(bindings.variables());
                    }
                }
                _ => {}
            }
        }
        once
    }

    /// The one type that each variable has in `instances`, if code at `level` can make all those. `passed` are the
    /// variables that some `let` may give values.
    fn agreed(
        &mut self,
        instances: &[(Var<'a>, Type<'a>)],
        level: u32,
        passed: &FxHashSet<Var<'a>>,
    ) -> Option<FxHashMap<Var<'a>, Term<'a>>> {
        let mut agreed = FxHashMap::default();
        for &(source, type_) in instances {
            let term = self.term(type_, &mut Budget::new()).ok()?;
            let is_known = |part: Term| match part {
                Term::Variable(it) => {
                    self.store.free(Type::Variable(Var(it.0, PhantomData))).is_some_and(|(variable, free)| {
                        free.level <= level || free.rigid.is_none() && !passed.contains(&variable)
                    })
                }
                _ => true,
            };
            if !term.parts().all(is_known) || !agreed.entry(source).or_insert(term).is_written_as(term) {
                return None;
            }
        }
        Some(agreed)
    }
}
