//! Which type variables are imperative: those that may stand for part of the type of a key.
//!
//! That cannot always be told when a variable is made. Whether an operation's own variable is
//! imperative depends on its clauses, which may come after its calls. So a variable has a [`Mark`], a
//! node in a graph of implications, and becomes imperative when any node that leads to it does.

use rustc_hash::FxHashMap;

use super::store::{Free, Store, TooLarge};
use super::term::{Type, Var};
use crate::source::Diagnostic;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Mark(u32);

impl Mark {
    /// Nothing can make it imperative.
    pub const NONE: Self = Self(0);
    pub const IMPERATIVE: Self = Self(1);
}

#[derive(Clone, Default)]
struct Node {
    is_imperative: bool,
    /// The marks that are imperative if this one is.
    implies: Vec<Mark>,
    /// The two marks that it is the join of, if it is one.
    joins: [Mark; 2],
}

/// The graph holds no variable, so it stays true when a session takes an input back.
#[derive(Clone)]
pub(super) struct Marks {
    nodes: Vec<Node>,
    /// The marks that must not become imperative, since a `let` was generalised over them, each with
    /// the error for that case.
    relied_on: FxHashMap<Mark, Diagnostic>,
    /// The errors of those marks that have become imperative after all, and are yet to be reported.
    pub broken: Vec<Diagnostic>,
}

impl Marks {
    pub fn new() -> Self {
        let nodes = vec![Node::default(), Node { is_imperative: true, ..Node::default() }];
        Self { nodes, relied_on: FxHashMap::default(), broken: Vec::new() }
    }

    fn node(&mut self, mark: Mark) -> &mut Node {
        &mut self.nodes[mark.0 as usize]
    }

    /// A mark that is not imperative yet.
    pub fn undecided(&mut self) -> Mark {
        self.nodes.push(Node::default());
        Mark(self.nodes.len() as u32 - 1)
    }

    pub fn is_imperative(&self, mark: Mark) -> bool {
        self.nodes[mark.0 as usize].is_imperative
    }

    /// A mark that is imperative if either is.
    pub fn join(&mut self, left: Mark, right: Mark) -> Mark {
        for (one, other) in [(left, right), (right, left)] {
            if other == one || other == Mark::NONE || self.is_imperative(one) || self.node(one).joins.contains(&other) {
                return one;
            }
        }
        let joined = self.undecided();
        self.node(joined).joins = [left, right];
        [left, right].into_iter().for_each(|part| self.node(part).implies.push(joined));
        joined
    }

    /// From now on `then` is imperative if `given` is.
    fn imply(&mut self, given: Mark, then: Mark) {
        if !self.is_imperative(given) {
            let implied = &mut self.node(given).implies;
            return implied.extend((given != then && implied.last() != Some(&then)).then_some(then));
        }
        let (mut waiting, mut reached) = (vec![then], Vec::new());
        while let Some(mark) = waiting.pop() {
            if !std::mem::replace(&mut self.node(mark).is_imperative, true) {
                reached.push(mark);
                waiting.extend(&self.node(mark).implies);
            }
        }
        // The input is rejected, and must be rejected again if a session is given it twice.
        if let Some(error) = reached.iter().find_map(|mark| self.relied_on.get(mark)) {
            self.broken.push(error.clone());
            reached.into_iter().for_each(|mark| self.node(mark).is_imperative = false);
        }
    }

    /// Makes it an `error` for `mark` to be imperative, now or later.
    pub fn rely_on(&mut self, mark: Mark, error: Diagnostic) {
        match self.is_imperative(mark) {
            true => self.broken.push(error),
            false => _ = self.relied_on.insert(mark, error),
        }
    }
}

impl<'a> Store<'a> {
    /// The mark that `free` has once it is also imperative if `mark` is.
    pub(super) fn marked(&mut self, free: Free<'a>, mark: Mark) -> Mark {
        if mark == Mark::NONE || free.rigid.is_none() {
            return self.marks.join(free.mark, mark);
        }
        // A rigid variable keeps its node, which the calls of its operation or its function have copied.
        let own = if free.mark == Mark::NONE { self.marks.undecided() } else { free.mark };
        self.marks.imply(mark, own);
        own
    }

    /// Passes `mark` on to each variable of `it`.
    pub(super) fn mark_all(&mut self, it: Type<'a>, mark: Mark) {
        _ = self.each_free(it, |store, variable, free| {
            let mark = store.marked(free, mark);
            store.update(variable, Free { mark, ..free });
            Ok::<(), TooLarge>(())
        });
    }

    /// Lets the uses of a signature's rigid variables learn what its body shows of them.
    pub(super) fn give_own_marks(&mut self, signature: Type<'a>) {
        _ = self.each_free(signature, |store, variable, free| {
            let mark = if free.mark == Mark::NONE { store.marks.undecided() } else { free.mark };
            store.update(variable, Free { mark, ..free });
            Ok::<(), TooLarge>(())
        });
    }

    /// The variables of `it` that a `let` could generalise, and that are or may become imperative.
    pub(super) fn marked_locals(&mut self, it: Type<'a>) -> Vec<(Var<'a>, Mark)> {
        let mut found = Vec::new();
        _ = self.each_free(it, |store, variable, free| {
            found.extend((free.mark != Mark::NONE && free.level > store.level).then_some((variable, free.mark)));
            Ok::<(), TooLarge>(())
        });
        found
    }
}
