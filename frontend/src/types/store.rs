//! The variables of inference, with the levels that decide which of them a `let` may generalise.

use std::marker::PhantomData;

use bumpalo::Bump;
use ena::unify::{InPlaceUnificationTable, NoError, UnifyKey, UnifyValue};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::Algebra;
use super::aliases::Aliases;
use super::imperative::{Mark, Marks};
use super::laws::Bounds;
use super::solving::Solving;
use super::term::{Generic, Head, Label, Row, Scheme, Type, Var};
use super::theorems::Theorems;
use crate::hefty::{OperationId, TypeId};
use crate::limits::{MAX_TYPE_SIZE, deep};
use crate::source::Span;

/// Why a variable stands for one unknown type, and not for any that fits.
#[derive(Clone, Copy, Debug)]
pub enum Rigid {
    Written(Span),
    EachCall(OperationId),
    /// It names the region whose keyword is here.
    Region(Span),
}

/// Which types a variable may become, given the operators that are used on it. Each allows fewer than the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Class {
    Any,
    Ordered,
    Number,
}

impl Class {
    pub fn allows(self, it: Type) -> bool {
        let is_number = it.is(TypeId::INT) || it.is(TypeId::FLOAT) || matches!(it, Type::Error);
        self == Self::Any || is_number || self == Self::Ordered && it.is(TypeId::STRING)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Free<'a> {
    /// The depth of the outermost `let` that knows of it. Only that `let`, or one around it, may generalise it.
    pub level: u32,
    /// Lets the occurs check pass over what cannot hold it: see [`Summary`].
    pub rank: u32,
    pub name: Option<&'a str>,
    pub rigid: Option<Rigid>,
    pub class: Class,
    /// What is assumed and what is claimed, if the variable stands for the laws of a label.
    pub bounds: Option<&'a Bounds<'a>>,
    /// Tells whether it is imperative, which keeps some `let`s from generalising it.
    pub mark: Mark,
}

#[derive(Clone, Copy, Debug)]
pub enum VariableState<'a> {
    Free(Free<'a>),
    Bound(Type<'a>, Summary),
}

/// The rank of a variable that is in the type of no bound variable.
const UNRANKED: u32 = u32::MAX;

/// What is known of the type of a bound variable without a walk over it. No free variable within has a
/// higher level or rank, and that stays so, since unification only ever lowers them.
#[derive(Clone, Copy, Debug, Default)]
pub struct Summary {
    pub level: u32,
    pub rank: u32,
    /// Each free variable within is imperative if this is.
    pub mark: Mark,
    /// How many parts the type had when the variable was bound.
    pub size: u32,
}

impl<'a> UnifyKey for Var<'a> {
    type Value = VariableState<'a>;

    fn index(&self) -> u32 {
        self.0
    }

    fn from_index(index: u32) -> Self {
        Self(index, PhantomData)
    }

    fn tag() -> &'static str {
        "Var"
    }
}

impl UnifyValue for VariableState<'_> {
    type Error = NoError;

    /// Unification has worked out the new state before it tells the table.
    fn unify_values(_: &Self, newer: &Self) -> Result<Self, NoError> {
        Ok(*newer)
    }
}

/// A type was larger than the limit.
#[derive(Clone, Copy, Debug)]
pub struct TooLarge;

/// Counts the parts of one type. Shared parts make a type far larger than the room it takes.
pub(super) struct Budget(usize);

impl Budget {
    pub fn new() -> Self {
        Self(MAX_TYPE_SIZE)
    }

    pub fn spend(&mut self, parts: usize) -> Result<(), TooLarge> {
        self.0 = self.0.checked_sub(parts).ok_or(TooLarge)?;
        Ok(())
    }
}

pub struct Store<'a> {
    pub(super) arena: &'a Bump,
    pub(super) table: InPlaceUnificationTable<Var<'a>>,
    /// How many `let`s, annotated functions and clauses are open.
    pub(super) level: u32,
    pub(super) algebra: Algebra,
    pub(super) solving: Solving<'a>,
    pub(super) marks: Marks,
    pub(super) aliases: Aliases<'a>,
    pub(super) theorems: Theorems<'a>,
}

impl<'a> Store<'a> {
    pub fn new(arena: &'a Bump) -> Self {
        Self {
            arena,
            table: InPlaceUnificationTable::new(),
            level: 0,
            algebra: Algebra::default(),
            solving: Solving::default(),
            marks: Marks::new(),
            aliases: Aliases::default(),
            theorems: Theorems::default(),
        }
    }

    /// A copy of the variables, in which labels are paired whatever the algebra, for trying unifications out.
    pub(super) fn scratch_copy(&self) -> Self {
        let (table, marks, theorems) = (self.table.clone(), self.marks.clone(), self.theorems.clone());
        Self { table, algebra: self.algebra, marks, theorems, ..Self::new(self.arena) }
    }

    pub fn variable(&mut self, name: Option<&'a str>, rigid: Option<Rigid>) -> Type<'a> {
        self.variable_like(Generic { name, ..Generic::default() }, rigid)
    }

    pub(super) fn variable_like(&mut self, generic: Generic<'a>, rigid: Option<Rigid>) -> Type<'a> {
        let Generic { name, bounds, mark, .. } = generic;
        let free = Free { level: self.level, rank: UNRANKED, name, rigid, class: Class::Any, bounds, mark };
        Type::Variable(self.table.new_key(VariableState::Free(free)))
    }

    pub fn fresh(&mut self) -> Type<'a> {
        self.variable(None, None)
    }

    pub fn several(&mut self, count: usize) -> &'a [Type<'a>] {
        self.arena.alloc_slice_fill_with(count, |_| self.fresh())
    }

    pub fn node(&self, head: Head, parts: &[Type<'a>]) -> Type<'a> {
        Type::Node(head, self.arena.alloc_slice_copy(parts))
    }

    pub fn function(&self, parameters: &[Type<'a>], row: Type<'a>, result: Type<'a>) -> Type<'a> {
        self.node(Head::Function, &[parameters, &[row, result]].concat())
    }

    pub fn row(&self, labels: &[Label<'a>], tail: Type<'a>) -> Type<'a> {
        if labels.is_empty() {
            tail
        } else {
            Type::Row(self.arena.alloc(Row { labels: self.arena.alloc_slice_copy(labels), tail }))
        }
    }

    /// What `it` is as far as is known: no variable that is bound, or that stands for another.
    pub fn resolve(&mut self, it: Type<'a>) -> Type<'a> {
        let Type::Variable(variable) = it else { return it };
        match self.table.probe_value(variable) {
            VariableState::Bound(bound, _) => bound,
            VariableState::Free(_) => Type::Variable(self.table.find(variable)),
        }
    }

    pub(super) fn free(&mut self, it: Type<'a>) -> Option<(Var<'a>, Free<'a>)> {
        let variable = self.table.find(it.variable()?);
        if let VariableState::Free(free) = self.table.probe_value(variable) { Some((variable, free)) } else { None }
    }

    pub(super) fn flexible(&mut self, it: Type<'a>) -> Option<(Var<'a>, Free<'a>)> {
        self.free(it).filter(|(_, free)| free.rigid.is_none())
    }

    pub(super) fn update(&mut self, variable: Var<'a>, free: Free<'a>) {
        self.table.union_value(variable, VariableState::Free(free));
    }

    /// Whether it is a variable that nothing outside the level just left knows of.
    pub(super) fn is_local(&mut self, it: Type<'a>) -> bool {
        self.flexible(it).is_some_and(|(_, free)| free.level > self.level)
    }

    /// Visits each occurrence of a free variable, until `visit` fails.
    pub(super) fn each_free<E: From<TooLarge>>(
        &mut self,
        it: Type<'a>,
        visit: impl FnMut(&mut Self, Var<'a>, Free<'a>) -> Result<(), E>,
    ) -> Result<(), E> {
        self.each_free_but(it, |_| false, visit).map(|_| ())
    }

    /// Like [`Self::each_free`], but it skips each bound variable whose summary `is_passed`. Gives the size of `it`.
    pub(super) fn each_free_but<E: From<TooLarge>>(
        &mut self,
        it: Type<'a>,
        is_passed: impl Fn(Summary) -> bool,
        mut visit: impl FnMut(&mut Self, Var<'a>, Free<'a>) -> Result<(), E>,
    ) -> Result<u32, E> {
        let (mut budget, mut waiting, mut next) = (Budget::new(), Vec::new(), Some(it));
        while let Some(it) = next {
            budget.spend(1)?;
            match self.resolve(it) {
                _ if let Some(VariableState::Bound(_, summary)) =
                    it.variable().map(|it| self.table.probe_value(it))
                    && is_passed(summary) =>
                {
                    budget.spend(summary.size.saturating_sub(1) as usize)?
                }
                Type::Node(_, parts) => waiting.extend(parts),
                Type::Row(row) => {
                    waiting.extend(
                        row.labels
                            .iter()
                            .flat_map(|label| label.arguments.iter().chain([&label.laws]))
                            .chain([&row.tail]),
                    );
                }
                other => self.free(other).map_or(Ok(()), |(variable, free)| visit(self, variable, free))?,
            }
            next = waiting.pop();
        }
        Ok((MAX_TYPE_SIZE - budget.0) as u32)
    }

    pub(super) fn occurrences(&mut self, variable: Type<'a>, within: Type<'a>) -> usize {
        let (wanted, mut count) = (self.resolve(variable).variable(), 0);
        let counted = self.each_free(within, |_, variable, _| {
            count += usize::from(Some(variable) == wanted);
            Ok::<(), TooLarge>(())
        });
        counted.map_or(usize::MAX, |()| count)
    }

    /// Keeps the variables of `it` from being generalised within `level`. Says whether that also
    /// holds for the rigid ones, which cannot be moved.
    pub(super) fn pin(&mut self, it: Type<'a>, level: u32) -> bool {
        let mut holds = true;
        let walked = self.each_free(it, |store, variable, free| {
            match free.rigid {
                None if free.level > level => store.update(variable, Free { level, ..free }),
                _ => holds &= free.level <= level,
            }
            Ok::<(), TooLarge>(())
        });
        holds && walked.is_ok()
    }

    /// A copy in which each variable and each generic is what `leaf` makes of it.
    fn copy(
        &mut self,
        it: Type<'a>,
        budget: &mut Budget,
        leaf: &mut impl FnMut(&mut Self, Type<'a>) -> Type<'a>,
    ) -> Result<Type<'a>, TooLarge> {
        budget.spend(1)?;
        Ok(match self.resolve(it) {
            Type::Node(head, parts) => Type::Node(head, self.copy_all(parts, budget, leaf)?),
            Type::Row(_) => {
                let (mut labels, tail) = self.flatten(it);
                budget.spend(labels.len())?;
                for label in &mut labels {
                    label.arguments = self.copy_all(label.arguments, budget, leaf)?;
                    let laws = self.resolve(label.laws);
                    label.laws = leaf(self, laws);
                }
                let tail = if tail.is_compound_row() { self.copy(tail, budget, leaf)? } else { leaf(self, tail) };
                self.row(&labels, tail)
            }
            other => leaf(self, other),
        })
    }

    fn copy_all(
        &mut self,
        parts: &'a [Type<'a>],
        budget: &mut Budget,
        leaf: &mut impl FnMut(&mut Self, Type<'a>) -> Type<'a>,
    ) -> Result<&'a [Type<'a>], TooLarge> {
        if parts.is_empty() {
            return Ok(parts);
        }
        let copies = self.arena.alloc_slice_copy(parts);
        deep(|| copies.iter_mut().try_for_each(|part| self.copy(*part, budget, leaf).map(|copy| *part = copy)))?;
        self.aliases.note_copy(parts, copies);
        Ok(copies)
    }

    /// Quantifies over the variables, rigid or not, that belong to levels that have been left.
    pub(super) fn generalise(&mut self, it: Type<'a>) -> Result<Scheme<'a>, TooLarge> {
        let (mut generics, mut names) = (IndexSet::<Var, FxBuildHasher>::default(), Vec::new());
        let body = self.copy(it, &mut Budget::new(), &mut |store, leaf| match store.free(leaf) {
            // Which kind of number it is has to be decided once for all uses.
            Some((variable, free)) if free.class != Class::Any => {
                store.update(variable, Free { level: free.level.min(store.level), ..free });
                leaf
            }
            Some((variable, free)) if free.level > store.level => {
                let (index, is_new) = generics.insert_full(variable);
                names.extend(is_new.then_some(Generic {
                    name: free.name,
                    bounds: free.bounds,
                    source: Some(variable),
                    mark: free.mark,
                }));
                Type::Generic(index as u32)
            }
            _ => leaf,
        })?;
        Ok(Scheme { generics: self.arena.alloc_slice_copy(&names), body })
    }

    pub(super) fn substitute(&mut self, body: Type<'a>, arguments: &[Type<'a>]) -> Result<Type<'a>, TooLarge> {
        if arguments.is_empty() {
            return Ok(body);
        }
        self.copy(body, &mut Budget::new(), &mut |_, leaf| match leaf {
            Type::Generic(index) => arguments[index as usize],
            _ => leaf,
        })
    }

    /// A new variable for each generic of `scheme`.
    pub(super) fn fresh_arguments(&mut self, scheme: Scheme<'a>) -> Vec<Type<'a>> {
        let arguments: Vec<Type> =
            scheme.generics.iter().map(|it| self.variable_like(Generic { name: None, ..*it }, None)).collect();
        if self.searches() {
            let sources = scheme.generics.iter().zip(&arguments).filter_map(|(it, own)| Some((it.source?, *own)));
            sources.for_each(|(source, instance)| self.note_instance(source, instance));
        }
        arguments
    }

    pub(super) fn instantiate(&mut self, scheme: Scheme<'a>) -> Result<Type<'a>, TooLarge> {
        let arguments = self.fresh_arguments(scheme);
        self.substitute(scheme.body, &arguments)
    }
}
