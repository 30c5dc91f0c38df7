//! Solves goals about rows by pairing: the first label of an effect goes with the first, and so on.
//!
//! That is all that erasable scoped rows allow, and every other algebra allows it too.

use rustc_hash::FxHashSet;

use super::store::{Budget, Store, Summary, TooLarge, VariableState};
use super::term::{Head, Label, Row, Type, Var};
use super::unify::{Clash, Unified};

/// Two lists of labels, with the first label for each effect in one set against the first in the
/// other, and so on.
pub(super) struct Pairing<'a> {
    pub pairs: Vec<(Label<'a>, Label<'a>)>,
    pub only_left: Vec<Label<'a>>,
    pub only_right: Vec<Label<'a>>,
}

pub(super) fn pair<'a>(left: &[Label<'a>], right: Vec<Label<'a>>) -> Pairing<'a> {
    let (mut pairs, mut only_left, mut rest) = (Vec::new(), Vec::new(), std::collections::VecDeque::from(right));
    for &label in left {
        match rest.iter().position(|other| other.effect == label.effect).and_then(|index| rest.remove(index)) {
            Some(other) => pairs.push((label, other)),
            None => only_left.push(label),
        }
    }
    Pairing { pairs, only_left, only_right: rest.into() }
}

/// A row that grows label by label is a chain of short pieces. This many of them are merged into one, so
/// that the rest of a long row, after a label is taken out, takes little room.
const RUN: usize = 64;

pub(super) struct Lookup<'a> {
    pub partners: Vec<Option<Label<'a>>>,
    /// The other labels that were looked at.
    passed: Vec<&'a [Label<'a>]>,
    /// The summary of the first bound variable on the way, which holds for the pieces from this index on.
    summary: Option<(usize, Summary)>,
    /// What follows those. If a partner is missing, it is the row's tail.
    pub tail: Type<'a>,
}

impl<'a> Store<'a> {
    /// All the labels that are known, and the resolved tail after them.
    pub fn flatten(&mut self, row: Type<'a>) -> (Vec<Label<'a>>, Type<'a>) {
        let (mut labels, mut rest) = (Vec::new(), self.resolve(row));
        while let Type::Row(row) = rest {
            labels.extend(row.labels);
            rest = self.resolve(row.tail);
        }
        if rest.is_compound_row() {
            let (more, after) = self.split_join(rest);
            labels.extend(more);
            rest = after;
        }
        (labels, rest)
    }

    /// Looks in `row` for a partner for each of `wanted`, and no further than the last that it finds.
    pub(super) fn search(&mut self, wanted: &[Label<'a>], mut row: Type<'a>) -> Result<Lookup<'a>, TooLarge> {
        if self.searches() {
            let (labels, tail) = self.flatten(row);
            row = self.row(&labels, tail);
        }
        let (mut partners, mut passed, mut first_open) = (vec![None; wanted.len()], Vec::new(), 0);
        // Where the current run of short pieces starts, and how many it has.
        let mut run = (row, 0);
        let (mut summary, mut budget) = (None, Budget::new());
        while first_open < wanted.len()
            && let Type::Row(piece) = self.resolve(row)
        {
            budget.spend(2 * piece.labels.len())?;
            if let (None, Some(VariableState::Bound(_, own))) =
                (summary, row.variable().map(|it| self.table.probe_value(it)))
            {
                summary = Some((passed.len(), own));
            }
            let mut from = 0;
            for (position, label) in piece.labels.iter().enumerate() {
                let is_partner = |index: &usize| wanted[*index].effect == label.effect && partners[*index].is_none();
                if let Some(index) = (first_open..wanted.len()).find(is_partner) {
                    partners[index] = Some(*label);
                    first_open += partners[first_open..].iter().take_while(|it| it.is_some()).count();
                    passed.push(&piece.labels[std::mem::replace(&mut from, position + 1)..position]);
                }
            }
            passed.push(&piece.labels[from..]);
            row = piece.tail;
            run = match (run.0, run.1 + 1) {
                (Type::Variable(start), RUN) => {
                    self.merge_run(start);
                    (row, 0)
                }
                (Type::Variable(_), count) if piece.labels.len() < RUN => (run.0, count),
                _ => (row, 0),
            };
        }
        Ok(Lookup { partners, passed, summary, tail: if first_open < wanted.len() { self.resolve(row) } else { row } })
    }

    /// Makes one piece of the `RUN` that `start` leads to.
    fn merge_run(&mut self, start: Var<'a>) {
        let VariableState::Bound(mut rest, summary) = self.table.probe_value(start) else { return };
        let mut labels = Vec::new();
        for _ in 0..RUN {
            if let Type::Row(piece) = self.resolve(rest) {
                labels.extend(piece.labels);
                rest = piece.tail;
            }
        }
        self.table.union_value(start, VariableState::Bound(self.row(&labels, rest), summary));
    }

    /// The labels that `search` passed, and then `tail`. They are shared with the row that was searched,
    /// and so is its summary, which spares a walk over them when a variable is bound to the result.
    pub(super) fn rest_of(&mut self, search: &Lookup<'a>, mut tail: Type<'a>) -> Type<'a> {
        // Unification looks through a variable at the top of a type, so this one goes beneath the first piece.
        let pieces = || search.passed.iter().enumerate().filter(|(_, labels)| !labels.is_empty());
        let summarised = search.summary.and_then(|(from, it)| Some((pieces().find(|piece| piece.0 >= from)?.0, it)));
        for (index, labels) in pieces().rev() {
            if let (Some((_, summary)), Type::Row(_)) = (summarised.filter(|it| it.0 == index), tail) {
                tail = Type::Variable(self.table.new_key(VariableState::Bound(tail, summary)));
            }
            tail = Type::Row(self.arena.alloc(Row { labels, tail }));
        }
        tail
    }

    pub(super) fn tail(&mut self, row: Type<'a>) -> Type<'a> {
        let mut rest = self.resolve(row);
        while let Type::Row(row) = rest {
            rest = self.resolve(row.tail);
        }
        if rest.is_compound_row() { self.split_join(rest).1 } else { rest }
    }

    /// The tail of a function's row, if it is local and found nowhere else in the type. Such a row is as
    /// good closed, since a closed row is opened at each use.
    pub(super) fn private_tail(&mut self, it: Type<'a>) -> Option<Type<'a>> {
        let row = self.resolve(it).function()?.row;
        let tail = self.tail(row);
        (self.is_local(tail) && self.occurrences(tail, it) == 1).then_some(tail)
    }

    pub(super) fn is_same_variable(&mut self, left: Type<'a>, right: Type<'a>) -> bool {
        self.resolve(left).variable().is_some_and(|left| Some(left) == self.resolve(right).variable())
    }

    /// Adds `labels` at the end of a row that ends in `tail`, and gives the new tail.
    pub(super) fn extend(&mut self, tail: Type<'a>, labels: &[Label<'a>]) -> Result<Type<'a>, Clash<'a>> {
        match labels.first() {
            None => Ok(tail),
            Some(_) if matches!(tail, Type::Error) => Ok(tail),
            Some(_) if self.flexible(tail).is_some() => {
                let rest = self.fresh();
                self.unify(tail, self.row(labels, rest)).map(|()| rest)
            }
            Some(label) => Err(Clash::Lacks(*label)),
        }
    }

    pub(super) fn unify_rows(&mut self, left: Type<'a>, right: Type<'a>, budget: &mut Budget) -> Unified<'a> {
        let ((lefts, left_tail), (rights, right_tail)) = (self.flatten(left), self.flatten(right));
        let Pairing { pairs, only_left, only_right } = pair(&lefts, rights);
        if self.is_same_variable(left_tail, right_tail)
            && let Some(label) = only_left.first().or(only_right.first())
        {
            return Err(if self.flexible(left_tail).is_some() { Clash::InfiniteRow } else { Clash::Lacks(*label) });
        }
        let (left_rest, right_rest) = (self.extend(left_tail, &only_right)?, self.extend(right_tail, &only_left)?);
        self.unify_within(left_rest, right_rest, budget)?;
        pairs.iter().try_for_each(|(left, right)| self.unify_labels(*left, *right, budget))
    }

    /// What performs some effects may be used where more are allowed. A handler is not like that,
    /// since its continuations hold whatever its body performs.
    pub(super) fn open(&mut self, it: Type<'a>) -> Type<'a> {
        let it = self.resolve(it);
        let Type::Node(head, parts) = it else { return it };
        let rows = match head {
            Head::Function => parts.len() - 2..parts.len() - 1,
            Head::Elaboration => 0..2,
            _ => return it,
        };
        let is_closed = parts[rows.clone()].iter().all(|row| matches!(self.tail(*row), Type::Empty));
        if !is_closed && (head == Head::Elaboration || !matches!(self.resolve(parts[rows.start]), Type::Row(_))) {
            return it;
        }
        let (opened, fresh) = (self.arena.alloc_slice_copy(parts), self.fresh());
        for row in &mut opened[rows] {
            let (mut labels, tail) = self.flatten(*row);
            if head == Head::Function {
                labels.iter_mut().for_each(|label| *label = self.open_laws(*label));
            }
            *row = self.row(&labels, if is_closed { fresh } else { tail });
        }
        Type::Node(head, opened)
    }

    /// The higher-order effects and the targets of an elaboration's type, if it tells them.
    pub(super) fn elaborated(&mut self, it: Type<'a>) -> Option<(Vec<Label<'a>>, Vec<Label<'a>>)> {
        let Type::Node(Head::Elaboration, &[inside, outside]) = self.resolve(it) else { return None };
        let ((inner, inner_tail), (targets, tail)) = (self.flatten(inside), self.flatten(outside));
        let same_tail = self.is_same_variable(inner_tail, tail)
            || matches!((inner_tail, tail), (Type::Empty, Type::Empty))
            || matches!((inner_tail, tail), (Type::Generic(a), Type::Generic(b)) if a == b);
        let Pairing { only_left, only_right: own, .. } = pair(&targets, inner);
        let effects: FxHashSet<_> = own.iter().map(|label| label.effect).collect();
        (same_tail && only_left.is_empty() && !own.is_empty() && effects.len() == own.len()).then_some((own, targets))
    }
}
