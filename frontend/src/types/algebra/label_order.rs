//! Finds the effects whose operations could reach a handler for other types.
//!
//! That takes a goal that was solved with no regard for the order of labels. Either two types of the
//! effect met in its rows, or a variable in it was moved, can come to hold the effect, and the effect's
//! handlers are not all for the same types.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Atom;
use crate::hefty::{Declaration, EffectId, Program};
use crate::source::Span;
use crate::types::collections::{Naming, Part};
use crate::types::print::Printer;
use crate::types::store::{Free, Rigid, Store, TooLarge};
use crate::types::term::{Label, Type, Var};

/// What checking one declaration leaves for finding hazards. Under pairing it stays empty.
#[derive(Default)]
pub(in crate::types) struct Evidence<'a> {
    /// The two rows of each goal that may have relied on the order of labels not mattering.
    pub goals: Vec<([Type<'a>; 2], Span)>,
    /// What its handlers and elaborations are for, if that has parameters.
    discharged: Vec<Label<'a>>,
    /// A generalised variable, and what one use made of it.
    instances: Vec<(Var<'a>, Type<'a>)>,
}

/// How a goal disregards the order of labels.
#[derive(Clone, Copy)]
pub(in crate::types) enum Reordering<'a> {
    Types(Label<'a>, Label<'a>),
    LabelAndVariable(Label<'a>),
    Variables,
}

pub(in crate::types) fn place_of(declaration: &Declaration) -> Span {
    declaration.bindings.bindings()[0].value.span
}

impl<'a> Store<'a> {
    pub(in crate::types) fn note_solved(&mut self, rows: [Type<'a>; 2]) {
        if !self.reorderings(rows).is_empty() {
            self.solving.evidence.goals.push((rows, self.solving.place));
        }
    }

    pub(in crate::types) fn note_discharged(&mut self, label: Label<'a>) {
        if self.searches() && !label.arguments.is_empty() {
            self.solving.evidence.discharged.push(label);
        }
    }

    pub(in crate::types) fn note_instance(&mut self, generalised: Var<'a>, instance: Type<'a>) {
        self.solving.evidence.instances.push((generalised, instance));
    }

    pub(in crate::types) fn file_evidence(&mut self, declaration: Option<&Declaration>) {
        if self.searches() {
            let Evidence { goals, discharged, instances } = std::mem::take(&mut self.solving.evidence);
            let filed = self.solving.filed.entry(declaration.map(place_of)).or_default();
            filed.goals.extend(goals);
            filed.discharged.extend(discharged);
            filed.instances.extend(instances);
        }
    }

    fn reorderings(&mut self, rows: [Type<'a>; 2]) -> Vec<Reordering<'a>> {
        let (sides, mut naming, mut reorderings) = (rows.map(|row| self.parts(row)), Naming::new(), Vec::new());
        let words = sides.each_ref().map(|parts| naming.word(self, parts));
        let count = |word: &[Atom], atom: Atom| word.iter().filter(|own| **own == atom).count();
        let is_open = words[0].iter().any(|atom| atom.is_variable());
        for (parts, word) in sides.iter().zip(&words) {
            for (index, (part, &atom)) in parts.iter().zip(word).enumerate() {
                let follows_variable = || word[..index].iter().any(|atom| atom.is_variable());
                let Some(label) = part.label() else {
                    reorderings.extend(follows_variable().then_some(Reordering::Variables));
                    continue;
                };
                if label.arguments.is_empty() {
                    continue;
                }
                let mut earlier = parts[..index].iter().zip(word).filter(|(_, other)| **other != atom);
                let rival = earlier.find_map(|(part, _)| part.label().filter(|other| other.effect == label.effect));
                reorderings.extend(rival.map(|rival| Reordering::Types(rival, label)));
                // A variable on the left then stands for what is behind this label, and yet reaches its handler.
                let (own, other) = (count(&words[0], atom), count(&words[1], atom));
                let is_extra = own != other && (own.min(other) == 0 || !self.algebra.merges_repeats());
                reorderings
                    .extend((follows_variable() || is_open && is_extra).then_some(Reordering::LabelAndVariable(label)));
            }
        }
        reorderings
    }
}

/// The evidence of a whole program, in the light of all that has been inferred since it was noted.
pub(in crate::types) struct LabelOrders<'a> {
    store: Store<'a>,
    /// Each reordering, with the two rows of its goal and its place.
    reorderings: Vec<(Reordering<'a>, [Type<'a>; 2], Span)>,
    discharged: Vec<Label<'a>>,
    instances: FxHashMap<Var<'a>, Vec<Type<'a>>>,
}

impl<'a> LabelOrders<'a> {
    pub fn new(mut store: Store<'a>, evidence: &[&Evidence<'a>], global_heap: Option<Label<'a>>) -> Self {
        let (mut reorderings, mut instances) = (Vec::new(), FxHashMap::<Var, Vec<Type>>::default());
        for &(rows, span) in evidence.iter().flat_map(|it| &it.goals) {
            reorderings.extend(store.reorderings(rows).into_iter().map(|reordering| (reordering, rows, span)));
        }
        for &(generalised, instance) in evidence.iter().flat_map(|it| &it.instances) {
            instances.entry(store.table.find(generalised)).or_default().push(instance);
        }
        let discharged = evidence.iter().flat_map(|it| it.discharged.iter().copied()).chain(global_heap).collect();
        Self { store, reorderings, discharged, instances }
    }

    /// The first place at which the types of `effect` could be mixed up.
    pub fn unsafe_reordering(&mut self, effect: EffectId) -> Option<(Reordering<'a>, Span)> {
        let (mut labels, mut first_meeting, mut moves) = (Vec::new(), None, Vec::new());
        for &(reordering, rows, span) in &self.reorderings {
            match reordering {
                Reordering::Types(first, second) if first.effect == effect => {
                    labels.extend([first, second]);
                    first_meeting.get_or_insert((reordering, span));
                }
                Reordering::LabelAndVariable(label) if label.effect == effect => moves.push((reordering, rows, span)),
                Reordering::Variables => moves.push((reordering, rows, span)),
                _ => {}
            }
        }
        if !self.are_at_one_type(&labels) {
            return first_meeting;
        }
        let mut seen = FxHashSet::default();
        let (reordering, _, span) = moves.into_iter().find(|it| self.has_variable_for(effect, it.1, &mut seen))?;
        labels.extend(self.discharged.iter().filter(|label| label.effect == effect));
        (!self.are_at_one_type(&labels)).then_some((reordering, span))
    }

    pub fn describe(&mut self, program: &Program<'a>, reordering: Reordering<'a>, effect: &str) -> String {
        match reordering {
            Reordering::Types(first, second) => {
                let both = self.store.row(&[first, second], Type::Empty);
                let mut printer = Printer::for_diagnostic(&mut self.store, program, &[both]);
                format!("the row here has both `{}` and `{}`", printer.show_label(first), printer.show_label(second))
            }
            Reordering::LabelAndVariable(_) => format!("a row variable passes `{effect}` here, and may hold another"),
            Reordering::Variables => format!("the row variables here may hold `{effect}`, in any order"),
        }
    }

    /// Whether a variable of `rows` holds `effect` at some use. Those in `seen` are known not to.
    fn has_variable_for(&mut self, effect: EffectId, rows: [Type<'a>; 2], seen: &mut FxHashSet<Var<'a>>) -> bool {
        let mut waiting: Vec<Part> = rows.map(|row| self.store.parts(row)).concat();
        waiting.retain(|part| part.variable().is_some());
        while let Some(part) = waiting.pop() {
            match part.variable().and_then(|it| self.store.free(it)) {
                None if part.label().is_some_and(|label| label.effect != effect) => {}
                // The uses of a definition's generics are not kept, nor are the calls of an operation.
                None | Some((_, Free { rigid: Some(Rigid::EachCall(_)), .. })) => return true,
                Some((variable, _)) => {
                    let uses = self.instances.get(&variable).filter(|_| seen.insert(variable));
                    uses.into_iter().flatten().for_each(|instance| waiting.extend(self.store.parts(*instance)));
                }
            }
        }
        false
    }

    /// Whether `labels` are all at the same types at every use of what they are in: whether they can
    /// be unified, together with each generalised variable in them and all its instances.
    fn are_at_one_type(&self, labels: &[Label<'a>]) -> bool {
        let Some(first) = labels.first() else { return true };
        let same = |label: &Label<'a>| first.arguments.iter().copied().zip(label.arguments.iter().copied());
        let mut pairs: Vec<(Type, Type)> = labels.iter().flat_map(same).collect();
        let (mut store, mut next, mut seen) = (self.store.scratch_copy(), 0, FxHashSet::default());
        while let Some(&(_, type_)) = pairs.get(next) {
            next += 1;
            let mut is_per_call = false;
            let walked = store.each_free(type_, |store, variable, free| {
                is_per_call |= matches!(free.rigid, Some(Rigid::EachCall(_)));
                if let Some(Rigid::Region(_)) = free.rigid {
                    // A region is a type of its own, which any variable may stand for.
                    store.update(variable, Free { level: 0, ..free });
                } else if seen.insert(variable) {
                    store.update(variable, Free { rigid: None, ..free });
                    let uses = self.instances.get(&variable).into_iter().flatten();
                    pairs.extend(uses.map(|instance| (Type::Variable(variable), *instance)));
                }
                Ok::<(), TooLarge>(())
            });
            if is_per_call || walked.is_err() {
                return false;
            }
        }
        pairs.into_iter().all(|(left, right)| store.unify(left, right).is_ok())
    }
}
