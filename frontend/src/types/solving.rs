//! Has the algebra solve a goal about two rows, and carries the solution out.
//!
//! An algebra sees whether two labels are the same, but cannot make them so. So labels are matched
//! first, in a few ways, and each way is undone if the algebra then finds no solution.

use std::ops::Range;

use ena::unify::{InPlace, Snapshot, UnifyKey};
use rustc_hash::FxHashMap;

use super::algebra::label_order::Evidence;
use super::algebra::{Atom, Goal, Relation, Solution};
use super::collections::{Naming, Part};
use super::postponed::Postponed;
use super::rows::{Pairing, pair};
use super::store::{Budget, Rigid, Store};
use super::term::{Label, Type, Var};
use super::unify::{Clash, Unified};
use crate::source::Span;

/// Which solutions are taken.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Accept {
    /// A best one, unless it puts several variables in a row that may yet need a label.
    #[default]
    Harmless,
    Best,
    Any,
}

pub(super) enum SolveResult<'a> {
    /// The solution may end a row in a new variable, only so that later goals can add to that row. If so, this is it.
    Solved(Option<Type<'a>>),
    Undecided,
    Impossible,
}

#[derive(Clone, Copy, PartialEq)]
enum Matching {
    InOrder,
    SameFirst,
    /// A label that is left over may also share a partner.
    Sharing,
}

#[derive(Default)]
pub(super) struct Solving<'a> {
    pub is_search: bool,
    pub accept: Accept,
    /// The expression that the current goal comes from.
    pub place: Span,
    /// Where a row had too many variables to be read, if that is yet to be reported.
    pub overflow: Option<Span>,
    pub postponed: Vec<Postponed<'a>>,
    /// What the current declaration leaves for the search for hazards.
    pub evidence: Evidence<'a>,
    /// The evidence of each earlier declaration, by the place of its first value. That of the definitions has no place.
    pub filed: FxHashMap<Option<Span>, Evidence<'a>>,
    /// The label of the top level's region, once anything is known to use that.
    pub global_heap: Option<Label<'a>>,
}

/// A state to go back to. What was kept since then may hold variables that are then gone.
pub(super) struct Checkpoint<'a> {
    variables: Snapshot<InPlace<Var<'a>>>,
    postponed: usize,
    noted: usize,
}

impl<'a> Store<'a> {
    /// Whether goals go to the algebra. If not, pairing solves them.
    pub(super) fn searches(&self) -> bool {
        self.solving.is_search
    }

    pub(super) fn checkpoint(&mut self) -> Checkpoint<'a> {
        let Solving { postponed, evidence, .. } = &self.solving;
        Checkpoint { postponed: postponed.len(), noted: evidence.goals.len(), variables: self.table.snapshot() }
    }

    pub(super) fn commit(&mut self, checkpoint: Checkpoint<'a>) {
        self.table.commit(checkpoint.variables);
    }

    pub(super) fn roll_back(&mut self, checkpoint: Checkpoint<'a>) {
        self.table.rollback_to(checkpoint.variables);
        self.solving.postponed.truncate(checkpoint.postponed);
        self.solving.evidence.goals.truncate(checkpoint.noted);
    }

    /// Restores the variables that are older than `snapshot`. The newer ones stay as they are, since
    /// the evidence about a part of the library that was checked in the meantime holds them.
    pub(super) fn undo(&mut self, snapshot: Snapshot<InPlace<Var<'a>>>) {
        let Range { start, end } = self.table.vars_since_snapshot(&snapshot);
        let newer = (start.0..if self.searches() { end.0 } else { start.0 }).map(Var::from_index);
        let newer: Vec<_> = newer.map(|it| (it, self.table.find(it), self.table.probe_value(it))).collect();
        self.table.rollback_to(snapshot);
        newer.iter().for_each(|(_, _, state)| _ = self.table.new_key(*state));
        for (variable, root, _) in newer.into_iter().filter(|(_, root, _)| root.0 >= start.0) {
            self.table.union(variable, root);
        }
    }

    /// Runs `attempt`, and undoes it if it gives nothing.
    pub(super) fn tentatively<T>(&mut self, attempt: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let checkpoint = self.checkpoint();
        let result = attempt(self);
        match result {
            Some(_) => self.commit(checkpoint),
            None => self.roll_back(checkpoint),
        }
        result
    }

    /// Solves a goal as far as it should be solved now.
    pub(super) fn relate(&mut self, left: Type<'a>, relation: Relation, right: Type<'a>) -> SolveResult<'a> {
        // Outside of every `let`, nothing would come back to it.
        let accept = if self.level == 0 { Accept::Any } else { self.solving.accept };
        let outcome = self.solve(left, relation, right, accept);
        if let SolveResult::Solved(Some(room)) = outcome {
            self.make_empty(room);
        }
        outcome
    }

    pub(super) fn make_empty(&mut self, unknown: Type<'a>) {
        if self.flexible(unknown).is_some() {
            _ = self.unify(unknown, Type::Empty);
        }
    }

    pub(super) fn unify_by_search(&mut self, left: Type<'a>, right: Type<'a>, budget: &mut Budget) -> Unified<'a> {
        for (one, other) in [(left, right), (right, left)] {
            if let Some((variable, free)) = self.flexible(one)
                && !self.unknowns(other).iter().any(|unknown| unknown.variable() == Some(variable))
            {
                return self.bind(variable, free, other);
            }
        }
        match self.relate(left, Relation::Equivalent, right) {
            SolveResult::Solved(_) => {}
            SolveResult::Undecided => self.solving.postponed.push(Postponed::Same([left, right], self.solving.place)),
            SolveResult::Impossible if self.tail(left).is_compound_row() || self.tail(right).is_compound_row() => {
                return Err(Clash::Differ(Type::Error, Type::Error));
            }
            // Pairing can tell why.
            SolveResult::Impossible => return self.unify_rows(left, right, budget),
        }
        Ok(())
    }

    /// Makes `row` include `labels`, and gives the rest of it.
    pub(super) fn take_labels(&mut self, labels: &[Label<'a>], row: Type<'a>) -> Option<Type<'a>> {
        let wanted = self.row(labels, Type::Empty);
        match self.relate(wanted, Relation::Within, row) {
            SolveResult::Solved(_) => Some(self.without(row, wanted)),
            SolveResult::Undecided => {
                let rest = self.fresh();
                self.solving.postponed.push(Postponed::Same([self.row(labels, rest), row], self.solving.place));
                Some(rest)
            }
            SolveResult::Impossible => None,
        }
    }

    pub(super) fn solve(
        &mut self,
        left: Type<'a>,
        relation: Relation,
        right: Type<'a>,
        accept: Accept,
    ) -> SolveResult<'a> {
        let outer = std::mem::replace(&mut self.solving.accept, Accept::Any);
        let [lefts, rights] = [left, right].map(|row| {
            let labels = self.parts(row).into_iter().filter_map(|part| part.label());
            labels.filter(|label| !label.arguments.is_empty()).collect::<Vec<_>>()
        });
        let matchings: &[Matching] = match lefts.is_empty() || rights.is_empty() {
            true => &[Matching::InOrder],
            false => &[Matching::InOrder, Matching::SameFirst, Matching::Sharing],
        };
        let mut outcome = SolveResult::Impossible;
        for &matching in matchings {
            self.tentatively(|this| {
                this.match_labels(lefts.clone(), rights.clone(), matching);
                outcome = this.solve_words([left, right], relation, accept);
                matches!(outcome, SolveResult::Solved(_)).then_some(())
            });
            if !matches!(outcome, SolveResult::Impossible) {
                break;
            }
        }
        self.solving.accept = outer;
        outcome
    }

    /// Gives the first of `others` that `label` can be made the same as, and makes it so.
    fn match_label(&mut self, label: Label<'a>, others: &[Label<'a>]) -> Option<usize> {
        others.iter().position(|other| {
            let unify = |this: &mut Self| this.unify_all(label.arguments, other.arguments, &mut Budget::new()).ok();
            other.effect == label.effect && self.tentatively(unify).is_some()
        })
    }

    fn match_labels(&mut self, mut lefts: Vec<Label<'a>>, mut rights: Vec<Label<'a>>, matching: Matching) {
        let (all_lefts, all_rights) = (lefts.clone(), rights.clone());
        if matching == Matching::SameFirst {
            let (left, right) = (self.row(&lefts, Type::Empty), self.row(&rights, Type::Empty));
            [lefts, rights] = [(left, right), (right, left)].map(|(row, taken)| {
                let rest = self.without(row, taken);
                self.flatten(rest).0
            });
        }
        lefts.retain(|label| self.match_label(*label, &rights).map(|index| rights.remove(index)).is_none());
        if matching == Matching::Sharing {
            for (left_over, mut others) in [(lefts, all_rights), (rights, all_lefts)] {
                others.reverse();
                left_over.into_iter().for_each(|label| _ = self.match_label(label, &others));
            }
        }
    }

    fn solve_words(&mut self, rows: [Type<'a>; 2], relation: Relation, accept: Accept) -> SolveResult<'a> {
        let sides = rows.map(|row| self.parts(row));
        if sides.iter().flatten().any(|part| matches!(part, Part::Variable(Type::Error))) {
            return SolveResult::Solved(None);
        }
        let mut naming = Naming::new();
        let words = sides.each_ref().map(|parts| naming.word(self, parts));
        let mut unknowns = Vec::new();
        for (part, atom) in sides.iter().flatten().zip(words.iter().flatten()) {
            if part.variable().is_some_and(|it| self.flexible(it).is_some()) && !unknowns.contains(atom) {
                unknowns.push(*atom);
            }
        }
        let goal = Goal { left: &words[0], relation, right: &words[1], unknowns: &unknowns };
        let Some(solution) = self.algebra.solve(&goal) else { return SolveResult::Impossible };

        let joined = crowded(&goal, &solution);
        let is_taken = match accept {
            Accept::Harmless => solution.is_best && (joined.is_none() || self.has_variable_of_a_call(&sides[0])),
            Accept::Best => solution.is_best,
            Accept::Any => true,
        };
        if !is_taken {
            return SolveResult::Undecided;
        }
        let mut new = Vec::new();
        for (unknown, value) in &solution.values {
            let mut pick = |atom: Atom, later: usize| match latest(atom, later, &sides, &words) {
                Some(part) => part,
                None => new.iter().find(|(known, _)| *known == atom).map(|(_, part)| *part).unwrap_or_else(|| {
                    new.push((atom, Part::Variable(self.fresh())));
                    new[new.len() - 1].1
                }),
            };
            let repeats = |index: usize| value[index + 1..].iter().filter(|atom| **atom == value[index]).count();
            let parts: Vec<Part> = (0..value.len()).map(|index| pick(value[index], repeats(index))).collect();
            let unknown = pick(*unknown, 0).variable().unwrap_or(Type::Error);
            if self.unify(unknown, self.row_of(&parts)).is_err() {
                return SolveResult::Impossible;
            }
        }
        if self.join_laws(rows, relation).is_err() {
            return SolveResult::Impossible;
        }
        self.note_solved(rows);
        let room = new.iter().find(|(atom, _)| Some(*atom) == joined);
        SolveResult::Solved(room.and_then(|(_, part)| part.variable()))
    }

    /// Such a variable is out of scope by the time that a postponed goal is taken up.
    fn has_variable_of_a_call(&mut self, parts: &[Part<'a>]) -> bool {
        let mut variables = parts.iter().filter_map(Part::variable);
        variables.any(|it| self.free(it).is_some_and(|(_, free)| matches!(free.rigid, Some(Rigid::EachCall(_)))))
    }

    /// An algebra knows nothing of laws, so those of the labels that it found the same are joined here.
    fn join_laws(&mut self, rows: [Type<'a>; 2], relation: Relation) -> Unified<'a> {
        let mut naming = Naming::new();
        let [lefts, rights] = rows.map(|row| {
            let labels = self.parts(row).into_iter().filter_map(|part| part.label());
            labels.map(|label| (naming.atom(self, Part::Label(label)), label)).collect::<Vec<_>>()
        });
        for (index, (atom, _)) in lefts.iter().enumerate() {
            if lefts[..index].iter().any(|(earlier, _)| earlier == atom) {
                continue;
            }
            let [own, others] = [&lefts, &rights]
                .map(|labels| labels.iter().filter(|it| it.0 == *atom).map(|it| it.1).collect::<Vec<_>>());
            let nearest = others.first().copied().filter(|_| relation == Relation::Within);
            let Pairing { pairs, only_left, .. } = pair(&own, others);
            let repeats = only_left.into_iter().filter_map(|label| Some((label, nearest?)));
            for (left, right) in pairs.into_iter().chain(repeats) {
                let is_opened = relation == Relation::Within;
                let left = if is_opened { self.open_laws(left) } else { left };
                self.unify_labels(left, right, &mut Budget::new())?;
            }
        }
        Ok(())
    }
}

/// If an inclusion is solved by putting several variables in the including row, the last of them.
fn crowded(goal: &Goal, solution: &Solution) -> Option<Atom> {
    let grown = solution.values.iter().filter(|(unknown, _)| goal.right.contains(unknown));
    let mut values = grown.map(|(_, value)| value).filter(|_| goal.relation == Relation::Within);
    values.find(|value| value.iter().filter(|atom| atom.is_variable()).count() > 1)?.last().copied()
}

/// The part that `atom` stands for, where `later` more of it follow. A side gets the last ones of
/// the side that has more, since the first ones have partners already.
fn latest<'a>(atom: Atom, later: usize, sides: &[Vec<Part<'a>>; 2], words: &[Vec<Atom>; 2]) -> Option<Part<'a>> {
    let occurrences = sides.iter().zip(words).map(|(parts, word)| {
        parts.iter().zip(word).filter(|(_, own)| **own == atom).map(|(part, _)| *part).collect::<Vec<_>>()
    });
    let most = occurrences.max_by_key(Vec::len)?;
    most.get(most.len().saturating_sub(later + 1)).copied()
}
