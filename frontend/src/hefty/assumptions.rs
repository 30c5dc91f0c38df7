//! What the checker records about assumed laws, for the rules that are about the whole program.

use super::{EffectId, NamedLaw};
use crate::source::Span;

/// A law in a row or after a `given`, with an effect that it speaks of.
#[derive(Clone, Copy)]
pub struct Assumption {
    pub effect: EffectId,
    pub law: NamedLaw,
    pub by: Assumer,
}

/// What makes an assumption, which decides the handlers that it is held against.
#[derive(Clone, Copy)]
pub enum Assumer {
    /// A written row assumes the law.
    Row,
    /// An elaboration of this effect assumes it of one of its targets. The handler around the `elab` is checked by
    /// rows.
    Target(EffectId),
    /// An elaboration of this effect assumes it of an effect that is handled only around each call.
    Call(EffectId),
}

/// A handler or an elaboration, where a `handle` or an `elab` installs it.
#[derive(Clone, Copy)]
pub struct Installed<'a> {
    /// This is `None` if its type is not known there, so that it may be any handler of the program.
    pub effect: Option<EffectId>,
    pub name: Option<&'a str>,
    pub head: Span,
    pub respects: &'a [NamedLaw],
    /// Whether only its written type is known, which may list fewer laws than it claims.
    pub is_written: bool,
    pub place: Place,
}

/// What a handler is installed around. The later the variant, the more may run under it that no row shows.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Place {
    Elsewhere,
    /// A higher-order operation may be called under it, and be elaborated further out.
    AroundHigherOrder,
    /// A clause puts it around an elaboration's argument, or around a `resume`.
    AroundCaller,
}

/// A call with the row `<|e>` in a function with the row `<A|e>`, where `effect` is `A`.
pub struct Widening<'a> {
    pub effect: EffectId,
    /// What the function's row assumes of it.
    pub assumed: &'a [NamedLaw],
    pub span: Span,
}
