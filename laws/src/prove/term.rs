//! Normal forms: values with unknown parts, and trees of what a computation does.
//!
//! Terms are interned and bound variables are numbered from their binder, so two terms that differ
//! only in such names are the same index. Outside this file no term has a loose bound variable: a
//! binder is opened with a new unknown before its body is looked at.

use std::rc::Rc;

use bumpalo::Bump;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use hefty_frontend::hefty::{ConstructorId, EffectId, OperationId, TypeId, VariableId};
use hefty_frontend::limits::deep;

/// An index into [`Terms`]. The parts of a term have lower numbers than it has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Term(u32);

/// What a value can be, when a computation branches on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Cases {
    /// `true`, and then `false`.
    Bool,
    /// The constructors of a type, of which this is the first.
    From(ConstructorId),
}

/// The kind of a term, which says what its parts are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Head<'a> {
    /// A value of which nothing is known, by its number.
    Unknown(u32),
    /// The variable of a binder, by how many other binders lie between them.
    Bound(u32),
    /// Binds one variable in its only part.
    Bind,

    Bool(bool),
    Int(i64),
    /// A float is kept as its bits, so that terms can be hashed.
    Float(u64),
    Text(&'a str),
    Tuple,
    Construct(ConstructorId),
    /// A field of a tuple, or of a value that is known to have this constructor.
    Field(Option<ConstructorId>, usize),
    /// A polynomial over the integers, whose parts are products.
    Sum,
    /// This coefficient times all of its parts.
    Product(i64),
    IsZero,
    NotNegative,
    Concatenate,
    /// `==` on strings, where it means that either may stand for the other.
    Same,
    /// An operator or a native function, of which nothing is known but that it is a function.
    Primitive(&'a str),
    /// A function with this many parameters. Its part is a tree under a binder for each.
    Function(usize),
    /// A function of a `let rec`. Its parts are the values that it captured.
    Recursive(VariableId),
    /// A handler or an elaboration, by its number. Its parts are its parameters and the values that it captured.
    Clauses(usize),
    /// An index into the machine's closures. It becomes one of the three above when it has to be compared.
    Closure(usize),
    /// The result of an action that performs nothing.
    Outcome,

    /// The tree that returns its part.
    Return,
    /// The tree that performs an action, and goes on as the tree under a binder for the result.
    Then,
    /// The tree that branches on its first part. A tree for each case follows.
    Case(Cases),
    /// What follows an operation that cannot return.
    Never,

    /// The action that performs an operation, and passes over this many handlers of its effect.
    Perform(OperationId, usize),
    /// The action that calls an unknown function. Its parts are the function and the arguments.
    Apply,
    /// The action that runs another under a handler. A third part, if more than that action is handled, is the
    /// function that takes the place of the return clause. The flag marks the handler being checked.
    Handle(bool),
    Mask(EffectId),
    StandIn(EffectId),
}

pub struct Terms<'a> {
    pub arena: &'a Bump,
    /// Each term's head and parts, and how many binders it needs around it to be closed.
    nodes: IndexMap<(Head<'a>, Rc<[Term]>), u32, FxBuildHasher>,
    /// The name of each unknown, by its number. One that only opens a binder has none.
    pub names: Vec<Option<&'a str>>,
    /// The named type of each unknown that is known to have one.
    pub sorts: FxHashMap<Term, TypeId>,
    /// The steps taken so far, here and by all users of the terms.
    pub work: usize,
}

impl<'a> Terms<'a> {
    pub fn new(arena: &'a Bump) -> Self {
        Self { arena, nodes: IndexMap::default(), names: Vec::new(), sorts: FxHashMap::default(), work: 0 }
    }

    fn entry(&self, term: Term) -> (&(Head<'a>, Rc<[Term]>), &u32) {
        self.nodes.get_index(term.0 as usize).expect("a term is an index into this table")
    }

    pub fn head(&self, term: Term) -> Head<'a> {
        self.entry(term).0.0
    }

    pub fn parts(&self, term: Term) -> Rc<[Term]> {
        self.entry(term).0.1.clone()
    }

    pub fn node(&self, term: Term) -> (Head<'a>, Rc<[Term]>) {
        self.entry(term).0.clone()
    }

    pub fn is_closed(&self, term: Term) -> bool {
        *self.entry(term).1 == 0
    }

    /// Returns exactly this term, without simplifying it.
    pub fn intern(&mut self, head: Head<'a>, parts: &[Term]) -> Term {
        self.work += 1 + parts.len() / 8;
        let inner = parts.iter().map(|part| *self.entry(*part).1).max().unwrap_or(0);
        let loose = match head {
            Head::Bound(index) => index + 1,
            Head::Bind => inner.saturating_sub(1),
            _ => inner,
        };
        Term(self.nodes.insert_full((head, parts.into()), loose).0 as u32)
    }

    /// Returns this term, or the simpler one that it reduces to.
    pub fn make(&mut self, head: Head<'a>, parts: &[Term]) -> Term {
        let reduced = match (head, parts) {
            (Head::Field(wanted, index), &[whole]) => match self.node(whole) {
                (Head::Tuple, fields) => fields.get(index).copied(),
                (Head::Construct(own), fields) if wanted == Some(own) => Some(fields[index]),
                _ => None,
            },
            (Head::Case(cases), [value, branches @ ..]) => match (cases, self.head(*value)) {
                (Cases::Bool, Head::Bool(value)) => Some(branches[usize::from(!value)]),
                (Cases::From(first), Head::Construct(own)) => {
                    branches.get(own.index().wrapping_sub(first.index())).copied()
                }
                _ => branches.first().copied().filter(|first| branches.iter().all(|branch| branch == first)),
            },
            _ => self.calculate(head, parts),
        };
        reduced.unwrap_or_else(|| self.intern(head, parts))
    }

    pub fn leaf(&mut self, head: Head<'a>) -> Term {
        self.intern(head, &[])
    }

    pub fn unknown(&mut self, name: Option<&'a str>) -> Term {
        self.names.push(name);
        self.leaf(Head::Unknown(self.names.len() as u32 - 1))
    }

    /// Rebuilds `term`, and replaces each part for which `change` returns a term. `change` is told how many binders
    /// are around the part.
    fn rebuild(
        &mut self,
        term: Term,
        depth: u32,
        done: &mut FxHashMap<(Term, u32), Term>,
        change: &mut impl FnMut(&mut Self, Term, u32) -> Option<Term>,
    ) -> Term {
        if let Some(known) = change(self, term, depth).or_else(|| done.get(&(term, depth)).copied()) {
            return known;
        }
        self.work += 1;
        let (head, old) = self.node(term);
        let inner = if head == Head::Bind { depth + 1 } else { depth };
        let new: Vec<Term> = deep(|| old.iter().map(|part| self.rebuild(*part, inner, done, change)).collect());
        let result = if *new == *old { term } else { self.make(head, &new) };
        done.insert((term, depth), result);
        result
    }

    /// Replaces the first term of each pair by the second, throughout `term`.
    pub fn replace_all(&mut self, term: Term, pairs: &[(Term, Term)]) -> Term {
        let Some(oldest) = pairs.iter().map(|pair| pair.0).min() else { return term };
        self.rebuild(term, 0, &mut FxHashMap::default(), &mut |_, part, _| {
            if part < oldest { Some(part) } else { pairs.iter().find(|pair| pair.0 == part).map(|pair| pair.1) }
        })
    }

    pub fn replace(&mut self, term: Term, from: Term, to: Term) -> Term {
        self.replace_all(term, &[(from, to)])
    }

    /// A binder whose variable stands wherever `variable` does in `body`.
    pub fn bind(&mut self, variable: Term, body: Term) -> Term {
        let body = self.rebuild(body, 0, &mut FxHashMap::default(), &mut |terms, part, depth| {
            if part == variable { Some(terms.leaf(Head::Bound(depth))) } else { (part < variable).then_some(part) }
        });
        self.intern(Head::Bind, &[body])
    }

    /// The body of `binder`, with `value` for its variable.
    pub fn open(&mut self, binder: Term, value: Term) -> Term {
        self.rebuild(self.parts(binder)[0], 0, &mut FxHashMap::default(), &mut |terms, part, depth| {
            let (node, loose) = terms.entry(part);
            if *loose <= depth { Some(part) } else { matches!(node.0, Head::Bound(_)).then_some(value) }
        })
    }

    pub fn function(&mut self, parameters: &[Term], body: Term) -> Term {
        let bound = parameters.iter().rfold(body, |body, parameter| self.bind(*parameter, body));
        self.intern(Head::Function(parameters.len()), &[bound])
    }

    pub fn body(&mut self, function: Term, arguments: &[Term]) -> Term {
        arguments.iter().fold(self.parts(function)[0], |binder, argument| self.open(binder, *argument))
    }

    /// Performs `action`, and goes on as `rest` with `result` standing for what it gave.
    pub fn then(&mut self, action: Term, result: Term, rest: Term) -> Term {
        let rest = self.bind(result, rest);
        self.intern(Head::Then, &[action, rest])
    }

    /// The tree that does nothing but `action`.
    pub fn only(&mut self, action: Term) -> Term {
        let result = self.unknown(None);
        let rest = self.intern(Head::Return, &[result]);
        self.then(action, result, rest)
    }

    /// `roots` and all their parts, each once and after its own parts.
    pub fn within(&mut self, roots: &[Term]) -> Vec<Term> {
        let (mut found, mut waiting) = (std::collections::BTreeSet::new(), roots.to_vec());
        while let Some(term) = waiting.pop() {
            if found.insert(term) {
                waiting.extend(self.parts(term).iter());
            }
        }
        self.work += found.len();
        found.into_iter().collect()
    }

    pub fn contains(&mut self, whole: Term, part: Term) -> bool {
        whole >= part && self.within(&[whole]).contains(&part)
    }
}
