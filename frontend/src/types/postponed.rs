//! Goals about rows with several variables, which wait until more is known.
//!
//! What ends the scope of their variables takes them up again. A goal that then has a best solution
//! gets it. One that has not is an error if the choice would show in a type, and is chosen freely if not.

use rustc_hash::FxHashSet;

use super::Checker;
use super::algebra::Relation;
use super::effects::{Ambient, Call};
use super::solving::{Accept, SolveResult};
use super::store::{Store, TooLarge};
use super::term::{Kind, Type, Var};
use crate::source::Span;

#[derive(Clone, Copy)]
pub(super) enum Postponed<'a> {
    Call(Call<'a>),
    Same([Type<'a>; 2], Span),
}

impl<'a> Postponed<'a> {
    pub fn rows(self) -> [Type<'a>; 2] {
        match self {
            Self::Call(call) => [call.row, call.ambient.row],
            Self::Same(rows, _) => rows,
        }
    }

    pub fn span(self) -> Span {
        match self {
            Self::Call(Call { span, .. }) | Self::Same(_, span) => span,
        }
    }
}

impl<'a> Store<'a> {
    /// Says whether the algebra fits `call` in, or may yet.
    pub(super) fn fits(&mut self, call: Call<'a>) -> bool {
        self.solving.place = call.span;
        match self.relate(call.row, Relation::Within, call.ambient.row) {
            SolveResult::Solved(_) => {}
            SolveResult::Undecided => self.solving.postponed.push(Postponed::Call(call)),
            SolveResult::Impossible => return false,
        }
        true
    }
}

impl<'a> Checker<'_, 'a> {
    /// How many goals are waiting now, so that `settle_postponed` can take up just the later ones.
    pub(super) fn postponed_mark(&self) -> usize {
        self.store.solving.postponed.len()
    }

    /// Runs `inside` with no goal postponed, for a rule that looks at the rows that result.
    pub(super) fn at_once<T>(&mut self, inside: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.store.solving.accept, Accept::Any);
        let result = inside(self);
        self.store.solving.accept = outer;
        result
    }

    /// Where a row may hold several variables, a function whose row has only some of those expected
    /// fits as well. No opening can show that, since it is not known which ones to add.
    pub(super) fn fits_as_function(&mut self, found: Type<'a>, expected: Type<'a>, span: Span) -> bool {
        let functions = found.function().zip(self.store.resolve(expected).function());
        let Some((own, wanted)) = functions.filter(|_| self.store.algebra.joins_variables()) else { return false };
        self.store.solving.place = span;
        // Making the two rows one would leave no room for another argument's variable.
        let tail = self.store.tail(own.row);
        let needs_room = self.store.algebra.swaps_variables()
            && self.store.free(tail).is_some_and(|(_, free)| free.rigid.is_some())
            && self.type_variables.values().filter(|(_, kind)| *kind == Kind::Row).count() > 1;
        if !needs_room && self.store.tentatively(|store| store.unify(found, expected).ok()).is_some() {
            return true;
        }
        let call = Call { row: own.row, ambient: Ambient::open(wanted.row), span };
        let within = |store: &mut Store<'a>| {
            store.unify(store.function(own.parameters, wanted.row, own.result), expected).ok()?;
            store.fits(call).then_some(())
        };
        self.store.tentatively(within).is_some()
    }

    /// To be called before the current level is left. `shown` are the types that leave it.
    pub(super) fn settle_postponed(&mut self, mark: usize, shown: &[Type<'a>]) {
        if self.postponed_mark() == mark {
            return;
        }
        let mut goals = self.store.solving.postponed.split_off(mark);
        let (mut kept, mut rooms) = (Vec::new(), Vec::new());
        while !goals.is_empty() {
            let before = goals.len();
            goals.retain(|goal| !self.take_up(*goal, Accept::Harmless, &mut rooms));
            let seen = self.variables_of(shown);
            if goals.len() < before || self.empty_unseen(&goals, &seen) {
                continue;
            }
            if let Some(index) = goals.iter().position(|goal| self.move_outwards(*goal)) {
                kept.push(goals.remove(index));
            } else if let Some(index) = goals.iter().position(|goal| self.is_free_choice(*goal, &seen)) {
                // Another goal's solution could bring its unknowns into a type, and so make the choice matter.
                self.take_up(goals.remove(index), Accept::Any, &mut rooms);
            } else if let Some(index) = goals.iter().position(|goal| self.take_up(*goal, Accept::Best, &mut rooms)) {
                goals.remove(index);
            } else {
                let goal = goals.remove(0);
                if goal.rows().into_iter().any(|row| self.has_rivals_among(row, &seen)) {
                    self.report_no_best_row(goal);
                } else {
                    self.take_up(goal, Accept::Any, &mut rooms);
                }
            }
        }
        rooms.into_iter().for_each(|room| self.store.make_empty(room));
        self.store.solving.postponed.extend(kept);
    }

    /// Tries to solve `goal` again, and says whether it has ended, in a solution or in an error.
    fn take_up(&mut self, goal: Postponed<'a>, accept: Accept, rooms: &mut Vec<Type<'a>>) -> bool {
        let relation = if let Postponed::Call(_) = goal { Relation::Within } else { Relation::Equivalent };
        let [left, right] = goal.rows();
        self.store.solving.place = goal.span();
        match (self.store.solve(left, relation, right, accept), goal) {
            (SolveResult::Solved(room), _) => rooms.extend(room),
            (SolveResult::Undecided, _) => return false,
            (SolveResult::Impossible, Postponed::Call(call)) => {
                self.at_once(|this| this.perform(call.row, call.ambient, call.span));
            }
            (SolveResult::Impossible, Postponed::Same(rows, span)) => self.report_other_rows(rows, span),
        }
        true
    }

    pub(super) fn variables_of(&mut self, types: &[Type<'a>]) -> FxHashSet<Var<'a>> {
        let mut variables = FxHashSet::default();
        for type_ in types {
            _ = self.store.each_free(*type_, |_, variable, _| {
                variables.insert(variable);
                Ok::<(), TooLarge>(())
            });
        }
        variables
    }

    fn is_of_this_level(&mut self, it: Type<'a>) -> bool {
        self.store.free(it).is_some_and(|(_, free)| free.level >= self.store.level)
    }

    /// An unknown that is only ever performed, and shows in no type, is best empty. Says whether there was one.
    fn empty_unseen(&mut self, goals: &[Postponed<'a>], seen: &FxHashSet<Var<'a>>) -> bool {
        let (mut performed, mut others) = (Vec::new(), Vec::new());
        for goal in goals {
            match *goal {
                Postponed::Call(call) => {
                    performed.extend(self.store.unknowns(call.row));
                    others.push(call.ambient.row);
                }
                Postponed::Same(rows, _) => others.extend(rows),
            }
        }
        let others = self.variables_of(&others);
        let is_needed = |variable: Var<'a>| seen.contains(&variable) || others.contains(&variable);
        performed.retain(|it| self.is_of_this_level(*it) && !it.variable().is_some_and(is_needed));
        performed.iter().for_each(|unknown| self.store.make_empty(*unknown));
        !performed.is_empty()
    }

    /// Leaves `goal` to the level outside, if that has a say in it and can name all its variables.
    fn move_outwards(&mut self, goal: Postponed<'a>) -> bool {
        let (outside, rows) = (self.store.level - 1, goal.rows());
        let unknowns = rows.map(|row| self.store.unknowns(row)).concat();
        outside > 0
            && unknowns.into_iter().any(|unknown| !self.is_of_this_level(unknown))
            && self.store.tentatively(|store| rows.iter().all(|row| store.pin(*row, outside)).then_some(())).is_some()
    }

    /// Whether `goal` is about which of several unknowns takes something, and none of them is in `seen`.
    fn is_free_choice(&mut self, goal: Postponed<'a>, seen: &FxHashSet<Var<'a>>) -> bool {
        let takers = &goal.rows()[usize::from(matches!(goal, Postponed::Call(_)))..];
        let mut rivals: Vec<Vec<Type>> = takers.iter().map(|row| self.store.unknowns(*row)).collect();
        rivals.retain(|unknowns| unknowns.len() > 1);
        !rivals.is_empty() && rivals.iter().flatten().filter_map(|it| it.variable()).all(|it| !seen.contains(&it))
    }

    fn has_rivals_among(&mut self, row: Type<'a>, seen: &FxHashSet<Var<'a>>) -> bool {
        let unknowns = self.store.unknowns(row).into_iter().filter_map(Type::variable);
        unknowns.filter(|unknown| seen.contains(unknown)).collect::<FxHashSet<_>>().len() > 1
    }
}
