//! Unification of types. That of rows is in `rows` and `solving`.

use super::imperative::Mark;
use super::laws::Claimant;
use super::store::{Budget, Class, Free, Store, Summary, TooLarge, VariableState};
use super::term::{Label, Type, Var};
use crate::hefty::NamedLaw;
use crate::limits::deep;

/// Why two types cannot be made one.
#[derive(Clone, Copy, Debug)]
pub enum Clash<'a> {
    /// These parts of them differ.
    Differ(Type<'a>, Type<'a>),
    /// A variable would have to contain itself.
    Infinite,
    InfiniteRow,
    /// This rigid variable would be known outside its scope.
    Escapes(Type<'a>),
    /// An operator keeps a variable within this class.
    OutsideOf(Class),
    /// One row has this label, and the other cannot.
    Lacks(Label<'a>),
    /// This law is assumed, but a claimant or a written row does not have it.
    Assumes(NamedLaw, Option<&'a Claimant<'a>>),
    TooLarge,
}

impl From<TooLarge> for Clash<'_> {
    fn from(_: TooLarge) -> Self {
        Self::TooLarge
    }
}

pub type Unified<'a> = Result<(), Clash<'a>>;

impl<'a> Store<'a> {
    pub(super) fn unify(&mut self, left: Type<'a>, right: Type<'a>) -> Unified<'a> {
        self.unify_within(left, right, &mut Budget::new())
    }

    pub(super) fn unify_within(&mut self, left: Type<'a>, right: Type<'a>, budget: &mut Budget) -> Unified<'a> {
        budget.spend(1)?;
        let (left, right) = (self.resolve(left), self.resolve(right));
        if left.variable().is_some() && left.variable() == right.variable() {
            return Ok(());
        }
        if self.searches() && (left.is_compound_row() || right.is_compound_row()) {
            return self.unify_by_search(left, right, budget);
        }
        if let Some((variable, free)) = self.flexible(left) {
            return self.bind(variable, free, right);
        }
        if let Some((variable, free)) = self.flexible(right) {
            return self.bind(variable, free, left);
        }
        match (left, right) {
            (Type::Error, _) | (_, Type::Error) | (Type::Empty, Type::Empty) => Ok(()),
            (Type::Node(a, lefts), Type::Node(b, rights)) if a == b && lefts.len() == rights.len() => {
                self.unify_all(lefts, rights, budget)
            }
            (Type::Row(_), _) | (_, Type::Row(_)) => self.unify_rows(left, right, budget),
            _ => Err(Clash::Differ(left, right)),
        }
    }

    pub(super) fn unify_all(&mut self, lefts: &[Type<'a>], rights: &[Type<'a>], budget: &mut Budget) -> Unified<'a> {
        if lefts.is_empty() || std::ptr::eq(lefts, rights) {
            return Ok(());
        }
        deep(|| lefts.iter().zip(rights).try_for_each(|(left, right)| self.unify_within(*left, *right, budget)))
    }

    /// `to` is resolved, and is not `variable`.
    pub(super) fn bind(&mut self, variable: Var<'a>, own: Free<'a>, to: Type<'a>) -> Unified<'a> {
        if let Some((other, free)) = self.flexible(to) {
            let (level, name, class) = (own.level.min(free.level), free.name.or(own.name), own.class.max(free.class));
            let mark = self.marks.join(own.mark, free.mark);
            self.table.union(variable, other);
            self.update(
                variable,
                Free { level, rank: own.rank.min(free.rank), name, rigid: None, class, bounds: None, mark },
            );
            return Ok(());
        }
        if !own.class.allows(to) {
            return Err(Clash::OutsideOf(own.class));
        }
        // A variable is ranked when it is first put within another, above all that were ranked earlier.
        let (level, rank) = (own.level, own.rank.min(self.table.len() as u32));
        // A search takes back some bindings and keeps others, whose summaries may then be wrong.
        let trusts_summaries = self.algebra.is_solved_by_pairing();
        let is_passed = |it: Summary| {
            trusts_summaries && it.level <= level && it.rank < own.rank && [Mark::NONE, it.mark].contains(&own.mark)
        };
        let size = self.each_free_but(to, is_passed, |store, inner, free| match free.rigid {
            _ if inner == variable => Err(if to.is_compound_row() { Clash::InfiniteRow } else { Clash::Infinite }),
            _ if free.level <= level && free.rank <= rank && own.mark == Mark::NONE => Ok(()),
            Some(_) if free.level > level => Err(Clash::Escapes(Type::Variable(inner))),
            _ => {
                let mark = store.marked(free, own.mark);
                store.update(inner, Free { level: level.min(free.level), rank: rank.min(free.rank), mark, ..free });
                Ok(())
            }
        })?;
        match self.free(to) {
            // A variable is never bound to a variable, so `resolve` takes one step.
            Some((rigid, free)) => {
                self.table.union(variable, rigid);
                self.update(rigid, free);
            }
            None => self
                .table
                .union_value(variable, VariableState::Bound(to, Summary { level, rank, mark: own.mark, size })),
        }
        Ok(())
    }
}
