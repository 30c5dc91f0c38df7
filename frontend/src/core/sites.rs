//! The places in the source that code came from, kept through inlining.

use super::SiteId;
use crate::source::Span;
use hefty_bytecode::Level;

/// What a place is in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Owner<'a> {
    /// The value of a top-level `let` of this name.
    TopLevel(&'a str),
    Function(&'a str),
    /// A function without a name, within the one with this name.
    Anonymous(&'a str),
    /// The clause of a handler or an elaboration for this operation or for `return`.
    Clause(&'a str),
    /// An argument of this higher-order operation.
    Argument(&'a str),
    /// The place is a handler itself, or an elaboration, for these effects.
    Handler(&'a str),
    /// What the top level puts around a program or an input, which no message shows.
    Session,
}

impl<'a> Owner<'a> {
    pub fn name(self) -> &'a str {
        match self {
            Self::TopLevel(name) | Self::Function(name) | Self::Anonymous(name) => name,
            Self::Clause(name) | Self::Argument(name) | Self::Handler(name) => name,
            Self::Session => "session",
        }
    }

    /// What a profile or a drawing of the stack calls it.
    pub fn title(self) -> String {
        match self {
            Self::Anonymous(name) => format!("fn in {name}"),
            Self::Clause(name) => format!("clause {name}"),
            Self::Argument(name) => format!("argument of {name}"),
            Self::Handler(effects) if effects.ends_with('!') => format!("elaboration {effects}"),
            Self::Handler(effects) => format!("handler {effects}"),
            other => other.name().to_owned(),
        }
    }

    fn renamed<'b>(self, rename: impl FnOnce(&str) -> &'b str) -> Owner<'b> {
        match self {
            Self::TopLevel(name) => Owner::TopLevel(rename(name)),
            Self::Function(name) => Owner::Function(rename(name)),
            Self::Anonymous(name) => Owner::Anonymous(rename(name)),
            Self::Clause(name) => Owner::Clause(rename(name)),
            Self::Argument(name) => Owner::Argument(rename(name)),
            Self::Handler(name) => Owner::Handler(rename(name)),
            Self::Session => Owner::Session,
        }
    }
}

impl std::fmt::Display for Owner<'_> {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::TopLevel(name) | Self::Function(name) => write!(out, "`{name}`"),
            Self::Anonymous(name) => write!(out, "a function in `{name}`"),
            Self::Clause(name) => write!(out, "the clause for `{name}`"),
            Self::Argument(name) => write!(out, "an argument of `{name}`"),
            Self::Handler(effects) if effects.ends_with('!') => write!(out, "the elaboration for `{effects}`"),
            Self::Session => write!(out, "the session"),
            Self::Handler("") => write!(out, "a handler"),
            Self::Handler(effects) => write!(out, "the handler for `{effects}`"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Site<'a> {
    pub span: Span,
    pub owner: Owner<'a>,
    /// Where its owner is defined.
    pub home: Span,
}

#[derive(Clone, Copy)]
enum Provenance<'a> {
    Written(Site<'a>),
    /// The first was inlined into the call at the second.
    Inlined(SiteId, SiteId),
    /// The same, where the first is a tail call, which ends its function and so is in no backtrace.
    Ended(SiteId, SiteId),
}

/// Why a clause cannot stay in place of its operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    WorkAfterResume,
    ResumesAgain,
    ResumesUnderHandler,
    ResumesWith,
    Shallow,
    EscapesIntoData,
    EscapesIntoClosure,
    EscapesIntoCall,
}

#[derive(Clone, Copy, Debug)]
pub struct Advice {
    pub cause: Cause,
    pub site: SiteId,
}

/// What a `Mark` counts of an operation whose clause was inlined.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    Performed,
    Resumed,
    Aborted,
}

#[derive(Default)]
pub struct Sites<'a> {
    entries: Vec<Provenance<'a>>,
    /// The numbers that a session has released, which are used again.
    free: Vec<SiteId>,
    /// For the site of each clause that captures a continuation, why it has to.
    pub advice: rustc_hash::FxHashMap<SiteId, Advice>,
    /// For the site of each such `Mark`, the site of the clause too. A session inlines no clause, so has none to adopt.
    events: rustc_hash::FxHashMap<SiteId, (Event, SiteId)>,
}

impl<'a> Sites<'a> {
    fn add(&mut self, entry: Provenance<'a>) -> SiteId {
        self.entries.push(entry);
        SiteId::new(self.entries.len() - 1)
    }

    /// Copies the sites `used` from `other`, which has released none, and changes them to their numbers here.
    /// Gives all that it added.
    pub fn adopt(
        &mut self,
        other: &Sites,
        used: Vec<&mut SiteId>,
        mut copy_name: impl FnMut(&str) -> &'a str,
    ) -> Vec<SiteId> {
        let mut is_needed = vec![false; other.entries.len()];
        let advised = other.advice.iter().flat_map(|(clause, advice)| [*clause, advice.site]);
        used.iter().map(|id| **id).chain(advised).for_each(|id| is_needed[id.index()] = true);
        // An entry mentions only earlier ones.
        for (index, entry) in other.entries.iter().enumerate().rev() {
            if let (Provenance::Inlined(inner, call) | Provenance::Ended(inner, call), true) = (entry, is_needed[index])
            {
                (is_needed[inner.index()], is_needed[call.index()]) = (true, true);
            }
        }
        let (mut numbers, mut added) = (vec![SiteId(0); is_needed.len()], Vec::new());
        for (index, entry) in other.entries.iter().enumerate().filter(|(index, _)| is_needed[*index]) {
            let copy = match *entry {
                Provenance::Written(Site { span, owner, home }) => {
                    Provenance::Written(Site { span, owner: owner.renamed(&mut copy_name), home })
                }
                Provenance::Inlined(inner, call) => Provenance::Inlined(numbers[inner.index()], numbers[call.index()]),
                Provenance::Ended(inner, call) => Provenance::Ended(numbers[inner.index()], numbers[call.index()]),
            };
            numbers[index] = self.free.pop().unwrap_or_else(|| self.add(copy));
            self.entries[numbers[index].index()] = copy;
            added.push(numbers[index]);
        }
        for (clause, advice) in &other.advice {
            self.advice.insert(numbers[clause.index()], Advice { site: numbers[advice.site.index()], ..*advice });
        }
        used.into_iter().for_each(|id| *id = numbers[id.index()]);
        added
    }

    /// Takes back what `adopt` added, once no code has those sites.
    pub fn release(&mut self, sites: Vec<SiteId>) {
        sites.iter().for_each(|id| _ = self.advice.remove(id));
        self.free.extend(sites);
    }

    /// A place that is its own owner's.
    pub fn written(&mut self, span: Span, owner: Owner<'a>) -> SiteId {
        self.within(span, owner, span)
    }

    pub fn within(&mut self, span: Span, owner: Owner<'a>, home: Span) -> SiteId {
        self.add(Provenance::Written(Site { span, owner, home }))
    }

    pub fn inlined(&mut self, inner: SiteId, call: SiteId) -> SiteId {
        self.add(Provenance::Inlined(inner, call))
    }

    pub fn ended(&mut self, tail_call: SiteId, call: SiteId) -> SiteId {
        self.add(Provenance::Ended(tail_call, call))
    }

    /// A new site for the operation at `call`, by which `event` finds what happened, and in which clause.
    pub fn of_event(&mut self, event: Event, call: SiteId, clause: SiteId) -> SiteId {
        let id = self.add(self.entries[call.index()]);
        self.events.insert(id, (event, clause));
        id
    }

    pub fn event(&self, id: SiteId) -> Option<(Event, SiteId)> {
        let inner = |id: &SiteId| match self.entries[id.index()] {
            Provenance::Written(_) => None,
            Provenance::Inlined(inner, _) | Provenance::Ended(inner, _) => Some(inner),
        };
        std::iter::successors(Some(id), inner).find_map(|id| self.events.get(&id).copied())
    }

    /// The place itself, and then each call that it was inlined into.
    pub fn chain(&self, id: SiteId) -> impl Iterator<Item = Site<'a>> {
        self.places(id, usize::MAX)
    }

    /// The same, but a tail call is left out unless it is among the first `whole` places.
    fn places(&self, id: SiteId, mut whole: usize) -> impl Iterator<Item = Site<'a>> {
        let mut waiting = vec![id];
        std::iter::from_fn(move || {
            loop {
                match *self.entries.get(waiting.pop()?.index())? {
                    Provenance::Written(site) => {
                        whole = whole.saturating_sub(1);
                        return Some(site);
                    }
                    Provenance::Ended(_, call) if whole == 0 => waiting.push(call),
                    Provenance::Inlined(inner, call) | Provenance::Ended(inner, call) => waiting.extend([call, inner]),
                }
            }
        })
    }

    /// The places that a level of the stack stands for. The call that made a handler has returned.
    pub fn of_level(&self, level: Level) -> impl Iterator<Item = Site<'a>> {
        self.of_level_at(level, false)
    }

    /// The same. If the level is the innermost, a tail call there has not been made yet.
    pub fn of_level_at(&self, level: Level, is_innermost: bool) -> impl Iterator<Item = Site<'a>> {
        match level {
            Level::Code(id) => self.places(id, usize::from(is_innermost)).take(usize::MAX),
            Level::Handler(id) => self.places(id, 1).take(1),
        }
    }

    pub fn innermost(&self, id: SiteId) -> Site<'a> {
        self.chain(id).next().expect("every site has a place")
    }
}
