//! Keeps each key of the library at one type: that of a channel, a slot, or the handler of jumps.
//!
//! A key is to its handler what a reference is to the heap, and the rule is Tofte's for references: a
//! `let` that runs code is not generalised over imperative variables. It is applied only where the
//! value could keep a handler alive, since a key whose handler has ended opens nothing.

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::imperative::Mark;
use super::passing::Note;
use super::store::{Budget, Store, TooLarge};
use super::term::{Generic, Head, Scheme, Type, Var};
use super::{Checker, Definitions, errors};
use crate::hefty::{ConstructorId, Expr, ExprKind, Program, VariableId};
use crate::source::Span;

/// Whether some code could install a handler, itself or in a call.
#[derive(Clone, Copy, Default)]
pub(super) struct MayHandle {
    /// Whether the code since the start of the innermost `let` or function could.
    pub now: bool,
    /// Whether the body of the function that was checked last could.
    pub when_called: bool,
}

/// The local `let`s of a declaration that were generalised over marks which may yet become imperative.
#[derive(Default)]
pub(super) struct Provisional<'a> {
    /// Their variables, each with the level around its `let`.
    levels: FxHashMap<VariableId, u32>,
    /// The instances of each type variable that was generalised, which all the variables of one `let` share.
    uses: IndexMap<Var<'a>, Instances<'a>>,
}

struct Instances<'a> {
    first: VariableId,
    mark: Mark,
    /// Each place, with what the type variable stands for there.
    instances: Vec<(Span, Type<'a>)>,
}

/// Whether a value of type `it` could hold a continuation.
pub(super) fn may_hold_code<'a>(
    store: &mut Store<'a>,
    definitions: &Definitions<'a>,
    program: &Program,
    it: Type<'a>,
) -> bool {
    let (mut waiting, mut seen, mut budget) = (vec![it], FxHashSet::default(), Budget::new());
    while let Some(it) = waiting.pop() {
        match store.resolve(it) {
            _ if budget.spend(1).is_err() => return true,
            Type::Node(Head::Function | Head::Handler | Head::Elaboration, _) => return true,
            Type::Node(head, parts) => {
                waiting.extend(parts);
                if let Head::Named(id) = head
                    && seen.insert(id)
                {
                    let constructors = program[id].constructors.clone().map(|it| definitions.constructors[it as usize]);
                    waiting.extend(constructors.filter_map(|it| it.body.function()).flat_map(|it| it.parameters));
                }
            }
            // A variable from further out may stand for a function.
            variable @ Type::Variable(_) if !store.is_local(variable) => return true,
            _ => {}
        }
    }
    false
}

/// Whether a key, or a label to jump to, is in `it` or in the definitions of its types and its effects.
fn mentions_key<'a>(store: &mut Store<'a>, definitions: &Definitions<'a>, program: &Program, it: Type<'a>) -> bool {
    let (mut waiting, mut types, mut effects) = (vec![it], FxHashSet::default(), FxHashSet::default());
    let mut budget = Budget::new();
    while let Some(it) = waiting.pop() {
        match store.resolve(it) {
            _ if budget.spend(1).is_err() => return true,
            Type::Node(Head::Named(id), _)
                if program[id].is_library && matches!(program[id].name.text, "Key" | "Sealed") =>
            {
                return true;
            }
            Type::Node(head, parts) => {
                waiting.extend(parts);
                if let Head::Named(id) = head
                    && types.insert(id)
                {
                    waiting.extend(program[id].constructors().map(|it| definitions.constructors[it.index()].body));
                }
            }
            Type::Row(row) => {
                waiting.extend(row.labels.iter().flat_map(|label| label.arguments).chain([&row.tail]));
                let new = row.labels.iter().filter(|label| effects.insert(label.effect));
                waiting.extend(
                    new.flat_map(|it| program[it.effect].operations())
                        .map(|it| definitions.operations[it.index()].body),
                );
            }
            _ => {}
        }
    }
    false
}

/// Keeps the imperative variables of `types` from being generalised. They are the types of all that is
/// left of a run which may have installed handlers. Gives nothing if the rule does not apply to them,
/// and otherwise whether there was such a variable.
pub(super) fn pin_imperative<'a>(
    store: &mut Store<'a>,
    definitions: &Definitions<'a>,
    program: &Program,
    types: &[Type<'a>],
) -> Option<bool> {
    let mut marked: Vec<_> = types.iter().flat_map(|it| store.marked_locals(*it)).collect();
    if marked.is_empty() || !types.iter().any(|it| may_hold_code(store, definitions, program, *it)) {
        return None;
    }
    marked.retain(|(_, mark)| store.marks.is_imperative(*mark));
    if let &[alone] = types
        && let Some(tail) = store.private_tail(alone)
        && marked.iter().any(|(variable, _)| tail.variable() == Some(*variable))
    {
        store.make_empty(tail);
    }
    marked.iter().for_each(|(variable, _)| _ = store.pin(Type::Variable(*variable), store.level));
    Some(!marked.is_empty())
}

impl<'a> Checker<'_, 'a> {
    /// `scheme`, with all its variables imperative.
    pub(super) fn imperative(&self, scheme: Scheme<'a>) -> Scheme<'a> {
        let generics = scheme.generics.iter().map(|it| Generic { mark: Mark::IMPERATIVE, ..*it });
        Scheme { generics: self.store.arena.alloc_slice_fill_iter(generics), ..scheme }
    }

    /// The type of a constructor where it builds a value.
    pub(super) fn builder(&self, id: ConstructorId) -> Scheme<'a> {
        let scheme = self.definitions.constructors[id.index()];
        if self.program.keys.contains(&id) { self.imperative(scheme) } else { scheme }
    }

    /// Checks code that runs later, if at all.
    pub(super) fn suspended<T>(&mut self, inside: impl FnOnce(&mut Self) -> T) -> T {
        let now = std::mem::take(&mut self.may_handle.now);
        let was_suspended = std::mem::replace(&mut self.is_suspended, true);
        let result = inside(self);
        self.is_suspended = was_suspended;
        self.may_handle = MayHandle { now, when_called: self.may_handle.now };
        result
    }

    /// Whether a call of `function`, which was checked last, installs no handler.
    pub(super) fn is_inert(&self, function: &Expr) -> bool {
        match function.kind {
            ExprKind::Constructor(_) | ExprKind::Native(_) | ExprKind::Handler(_) => true,
            ExprKind::Function(_) => !self.may_handle.when_called,
            ExprKind::Variable(id) => self.definitions.inert.contains(&id),
            _ => false,
        }
    }

    /// To be called before `variables` are generalised, if their value may have installed a handler.
    pub(super) fn restrict(&mut self, variables: &[VariableId]) {
        let types: Vec<Type> = variables.iter().map(|id| self.schemes[id.index()].body).collect();
        // A `let` that took types would run again at each use, and make other keys.
        let has = |this: &mut Self, test: fn(&mut Store<'a>, &Definitions<'a>, &Program, Type<'a>) -> bool| {
            types.iter().any(|it| test(this.store, this.definitions, this.program, *it))
        };
        if self.program.type_passing.is_some()
            && has(self, may_hold_code)
            && has(self, mentions_key)
            && self.pin_needed(&types)
        {
            self.definitions.restricted.extend(variables);
        }
        let Some(has_pinned) = pin_imperative(self.store, self.definitions, self.program, &types) else { return };
        if has_pinned {
            self.definitions.restricted.extend(variables);
        }
        // A `let` at the top level runs before any later clause exists.
        if self.store.level > 0 {
            self.provisional.levels.extend(variables.iter().map(|id| (*id, self.store.level)));
        }
    }

    /// The type of a variable at one of its uses.
    pub(super) fn use_of(&mut self, id: VariableId, span: Span) -> Type<'a> {
        let scheme = self.schemes[id.index()];
        if self.definitions.restricted.contains(&id) {
            self.restricted_in_use = Some(id);
        }
        let arguments = self.store.fresh_arguments(scheme);
        let instance = self.store.substitute(scheme.body, &arguments);
        if !arguments.is_empty() {
            self.note(|| Note::Use(span, id, arguments.clone()));
        }
        if self.provisional.levels.contains_key(&id) {
            for (&Generic { source, mark, .. }, argument) in scheme.generics.iter().zip(arguments) {
                let Some(source) = source.filter(|_| mark != Mark::NONE) else { continue };
                let uses =
                    self.provisional.uses.entry(source).or_insert(Instances { first: id, mark, instances: Vec::new() });
                uses.instances.push((span, argument));
            }
        }
        self.within_limit(instance, span)
    }

    /// At the end of a declaration, notes which marks its local `let`s have relied on, and reports each
    /// that has turned out to be imperative.
    pub(super) fn settle_provisional(&mut self) {
        let Provisional { levels, uses } = std::mem::take(&mut self.provisional);
        for Instances { first, mark, instances } in uses.into_values() {
            if let Some(differing) = self.at_several_types(&instances, levels[&first]) {
                let mut printer = self.printer(&differing.iter().map(|it| it.1).collect::<Vec<_>>());
                let shown: Vec<_> = differing.into_iter().map(|(span, it)| (span, printer.show(it))).collect();
                self.store.marks.rely_on(mark, errors::generalised_over_key(self.program[first].name, &shown));
            }
        }
        self.diagnostics.extend(self.store.marks.broken.drain(..).take(1));
        self.restricted_in_use = None;
    }

    /// One or two of `instances` that show that they may not all be one type, known at `level`.
    fn at_several_types(&mut self, instances: &[(Span, Type<'a>)], level: u32) -> Option<Vec<(Span, Type<'a>)>> {
        let (&first, others) = instances.split_first()?;
        let is_within = |store: &mut Store<'a>, it: Type<'a>, level: Option<u32>| {
            store.each_free(it, |_, _, free| if Some(free.level) <= level { Ok(()) } else { Err(TooLarge) }).is_ok()
        };
        if others.is_empty() {
            return (!is_within(self.store, first.1, Some(level))).then(|| vec![first]);
        }
        // Unifying types without variables only compares them.
        let other = others.iter().find(|other| {
            !([first.1, other.1].into_iter().all(|it| is_within(self.store, it, None))
                && self.store.unify(first.1, other.1).is_ok())
        });
        other.map(|other| vec![first, *other])
    }
}
