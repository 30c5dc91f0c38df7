//! The places in the source that code came from, kept through inlining.

use super::SiteId;
use crate::source::Span;

/// What a place is in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Owner<'a> {
    /// The value of a top-level `let` of this name.
    TopLevel(&'a str),
    Function(&'a str),
    /// A function without a name, within the one with this name.
    Anonymous(&'a str),
    /// Of a handler or an elaboration, for this operation or for `return`.
    Clause(&'a str),
    /// Of this higher-order operation.
    Argument(&'a str),
    /// The place is a handler itself, or an elaboration, for these effects.
    Handler(&'a str),
}

impl<'a> Owner<'a> {
    pub fn name(self) -> &'a str {
        let (Self::TopLevel(name)
        | Self::Function(name)
        | Self::Anonymous(name)
        | Self::Clause(name)
        | Self::Argument(name)
        | Self::Handler(name)) = self;
        name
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
            Self::Handler("") => write!(out, "a handler"),
            Self::Handler(effects) => write!(out, "the handler for `{effects}`"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Site<'a> {
    pub span: Span,
    pub owner: Owner<'a>,
}

#[derive(Clone, Copy)]
enum Entry<'a> {
    Written(Site<'a>),
    /// The first was inlined into the call at the second.
    Inlined(SiteId, SiteId),
}

#[derive(Default)]
pub struct Sites<'a>(Vec<Entry<'a>>);

impl<'a> Sites<'a> {
    fn add(&mut self, entry: Entry<'a>) -> SiteId {
        self.0.push(entry);
        SiteId::new(self.0.len() - 1)
    }

    pub fn written(&mut self, span: Span, owner: Owner<'a>) -> SiteId {
        self.add(Entry::Written(Site { span, owner }))
    }

    pub fn inlined(&mut self, inner: SiteId, call: SiteId) -> SiteId {
        self.add(Entry::Inlined(inner, call))
    }

    /// The place itself, and then each call that it was inlined into.
    pub fn chain(&self, id: SiteId) -> impl Iterator<Item = Site<'a>> {
        let mut waiting = vec![id];
        std::iter::from_fn(move || {
            loop {
                match *self.0.get(waiting.pop()?.index())? {
                    Entry::Written(site) => return Some(site),
                    Entry::Inlined(inner, call) => waiting.extend([call, inner]),
                }
            }
        })
    }

    pub fn innermost(&self, id: SiteId) -> Site<'a> {
        self.chain(id).next().expect("every site has a place")
    }
}
