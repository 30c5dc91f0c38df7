//! What each name means at the current place in one file.

use rustc_hash::FxHashMap;

use super::modules::ModuleRef;
use crate::hefty::{AliasId, ConstructorId, EffectId, LawId, NodeId, OperationId, TypeId, VariableId};
use crate::source::Span;

/// Constructors and operations are values too. They have namespaces of their own for patterns and
/// clauses, which a variable of the same name does not disturb.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Namespace {
    Value,
    Constructor,
    Operation,
    Type,
    Effect,
    Module,
    Law,
}

impl Namespace {
    pub const ALL: [Self; 7] =
        [Self::Value, Self::Constructor, Self::Operation, Self::Type, Self::Effect, Self::Module, Self::Law];

    pub fn noun(self) -> &'static str {
        match self {
            Self::Value => "name",
            Self::Constructor => "constructor",
            Self::Operation => "operation",
            Self::Type => "type",
            Self::Effect => "effect",
            Self::Module => "module",
            Self::Law => "law",
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Meaning<'a> {
    Variable(VariableId),
    /// A parameter of an elaboration's clause.
    Argument(VariableId),
    Constructor(ConstructorId),
    Operation(OperationId),
    Type(TypeId),
    /// An alias of a row is in the namespace of effects as well as in that of types.
    Alias(AliasId),
    Effect(EffectId),
    Module(ModuleRef<'a>),
    Law(LawId),
    Theory(&'a Theory<'a>),
}

#[derive(PartialEq)]
pub(super) struct Theory<'a> {
    pub name: Span,
    pub laws: &'a [LawId],
}

/// A name hides only those of its own priority or a lower one, so the library can gain names without breaking a
/// program.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Priority {
    Library,
    /// The name is a value of `std` or `list`, which programs use beside those of any other module.
    Basic,
    /// The name is the library's, but was imported from one of the program's modules.
    PassedOn,
    /// The program declared the name, or imported it by name.
    Own,
}

#[derive(Clone, Copy)]
pub(super) struct Binding<'a> {
    pub meaning: Meaning<'a>,
    pub priority: Priority,
}

struct ScopeEntry<'a> {
    key: (Namespace, &'a str),
    binding: Binding<'a>,
    /// The index of the entry that this one hides, which comes back when this one is unwound.
    hidden: Option<usize>,
    /// For a variable, the index of its open interval in the [`ScopeIndex`].
    interval: Option<usize>,
}

pub(super) struct Scope<'a> {
    id: u32,
    pub is_library: bool,
    /// Whether an import failed. An unknown name may then follow from that, and is not reported.
    pub is_incomplete: bool,
    /// The index of the entry that each name now stands for.
    innermost: FxHashMap<(Namespace, &'a str), usize>,
    entries: Vec<ScopeEntry<'a>>,
    /// How many names each type has here.
    names_of_types: FxHashMap<TypeId, isize>,
}

impl<'a> Scope<'a> {
    pub fn new(scope_index: &mut ScopeIndex, is_library: bool) -> Self {
        scope_index.scopes += 1;
        let mut scope = Self {
            id: scope_index.scopes,
            is_library,
            is_incomplete: false,
            innermost: FxHashMap::default(),
            entries: Vec::new(),
            names_of_types: FxHashMap::default(),
        };
        for (index, name) in TypeId::BUILT_IN.into_iter().enumerate() {
            let binding = Binding { meaning: Meaning::Type(TypeId::new(index)), priority: Priority::Library };
            scope.bind(Namespace::Type, name, binding, scope_index);
        }
        let std = Binding { meaning: Meaning::Module(ModuleRef::Library("std")), priority: Priority::Library };
        scope.bind(Namespace::Module, "std", std, scope_index);
        scope
    }

    pub fn find(&self, namespace: Namespace, name: &'a str) -> Option<Binding<'a>> {
        self.innermost.get(&(namespace, name)).map(|index| self.entries[*index].binding)
    }

    /// Whether some name stands for the type.
    pub fn has_type(&self, id: TypeId) -> bool {
        self.names_of_types.get(&id).is_some_and(|count| *count > 0)
    }

    /// Notes that the entry at `index` has come into view, or with a `change` of -1 has left it.
    fn count(&mut self, index: Option<usize>, change: isize) {
        if let Some(Meaning::Type(id)) = index.map(|index| self.entries[index].binding.meaning) {
            *self.names_of_types.entry(id).or_default() += change;
        }
    }

    /// Everything in scope in `namespace`, in the order in which it was bound.
    pub fn visible(&self, namespace: Namespace) -> impl Iterator<Item = (&'a str, Binding<'a>)> {
        let entries = self.entries.iter().enumerate().filter(move |(_, entry)| entry.key.0 == namespace);
        entries
            .filter(|(index, entry)| self.innermost.get(&entry.key) == Some(index))
            .map(|(_, entry)| (entry.key.1, entry.binding))
    }

    /// What all the names in scope mean, in no order.
    pub fn meanings(&self) -> impl Iterator<Item = Meaning<'a>> {
        self.innermost.values().map(|index| self.entries[*index].binding.meaning)
    }

    /// The meanings of the names that hide an earlier meaning, in the order of binding.
    pub fn hiding(&self) -> impl Iterator<Item = Meaning<'a>> {
        let is_hiding =
            |(index, it): &(usize, &ScopeEntry)| it.hidden.is_some() && self.innermost.get(&it.key) == Some(index);
        self.entries.iter().enumerate().filter(is_hiding).map(|(_, entry)| entry.binding.meaning)
    }

    pub fn bind(&mut self, namespace: Namespace, name: &'a str, binding: Binding<'a>, scope_index: &mut ScopeIndex) {
        if binding.priority != Priority::Own
            && self.find(namespace, name).is_some_and(|old| old.priority > binding.priority)
        {
            return;
        }
        let hidden = self.innermost.insert((namespace, name), self.entries.len());
        scope_index.close(hidden.and_then(|index| self.entries[index].interval));
        let interval = scope_index.open(binding.meaning, self.id);
        self.entries.push(ScopeEntry { key: (namespace, name), binding, hidden, interval });
        self.count(hidden, -1);
        self.count(Some(self.entries.len() - 1), 1);
    }

    pub fn mark(&self) -> usize {
        self.entries.len()
    }

    /// Forgets what was bound since `mark`.
    pub fn unwind(&mut self, mark: usize, scope_index: &mut ScopeIndex) {
        for index in mark..self.entries.len() {
            self.count(Some(index), -1);
            self.count(self.entries[index].hidden, 1);
        }
        while self.entries.len() > mark
            && let Some(entry) = self.entries.pop()
        {
            scope_index.close(entry.interval);
            match entry.hidden {
                Some(index) => {
                    self.innermost.insert(entry.key, index);
                    self.entries[index].interval = scope_index.open(self.entries[index].binding.meaning, self.id);
                }
                None => _ = self.innermost.remove(&entry.key),
            }
        }
    }

    /// Notes that the bare `elab` at `node` is in this scope.
    pub fn claim(&self, node: NodeId, scope_index: &mut ScopeIndex) {
        scope_index.scope_of.insert(node, self.id);
    }
}

/// A run of nodes, within one file, at which a variable could be named.
struct Interval {
    scope: u32,
    nodes: std::ops::Range<u32>,
    /// The index of the same variable's previous interval.
    earlier: Option<usize>,
}

/// Which variables are in scope at each bare `elab`. Only the checker can tell which of them are
/// elaborations, and a copy of the scope for each would take quadratic room.
#[derive(Default)]
pub struct ScopeIndex {
    /// How many scopes have been made, which numbers the next.
    scopes: u32,
    next_node: u32,
    scope_of: FxHashMap<NodeId, u32>,
    intervals: Vec<Interval>,
    /// The index of each variable's last interval.
    latest: FxHashMap<VariableId, usize>,
}

impl ScopeIndex {
    /// Numbers a new node. The numbers rise through a file, so a range of them is a stretch of its text.
    pub(super) fn tick(&mut self) -> NodeId {
        self.next_node += 1;
        NodeId(self.next_node - 1)
    }

    fn open(&mut self, meaning: Meaning, scope: u32) -> Option<usize> {
        let Meaning::Variable(variable) = meaning else { return None };
        let earlier = self.latest.insert(variable, self.intervals.len());
        self.intervals.push(Interval { scope, nodes: self.next_node..u32::MAX, earlier });
        Some(self.intervals.len() - 1)
    }

    fn close(&mut self, interval: Option<usize>) {
        if let Some(index) = interval {
            let nodes = &mut self.intervals[index].nodes;
            nodes.end = nodes.end.min(self.next_node);
        }
    }

    pub fn is_in_scope(&self, variable: VariableId, elab: NodeId) -> bool {
        let first = self.latest.get(&variable).map(|index| &self.intervals[*index]);
        let mut intervals =
            std::iter::successors(first, |interval| interval.earlier.map(|index| &self.intervals[index]));
        intervals.any(|interval| interval.nodes.contains(&elab.0) && self.scope_of.get(&elab) == Some(&interval.scope))
    }
}
