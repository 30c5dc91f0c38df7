//! The optimisations, each of which can be switched off.

macro_rules! optimisations {
    ($(#[doc = $doc:literal] $variant:ident $name:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Optimisation {
            $(#[doc = $doc] $variant,)*
        }

        impl Optimisation {
            /// Each with its name on the command line, and what it does.
            pub const ALL: &[(Self, &str, &str)] = &[$((Self::$variant, $name, $doc.trim_ascii())),*];
        }
    };
}

optimisations! {
    /// Calls the clause of an elaboration by name where it is known
    Elaborations "elaborations",
    /// Propagates constants and known data, and drops dead code
    Simplify "simplify",
    /// Replaces calls of small functions by their bodies (needs simplify)
    Inline "inline",
    /// Moves a match into the branches or the clauses that make its value (needs simplify)
    Cases "cases",
    /// Gives parameters to a handler that threads its state through functions (needs simplify)
    State "state",
    /// Copies a function for the functions and handlers that it is given (needs simplify)
    Arguments "arguments",
    /// Puts the clauses of a known handler in the place of their operations (needs simplify)
    Handlers "handlers",
    /// Passes the fields of a tuple that would only be taken apart (needs simplify)
    Tuples "tuples",
    /// Calls local functions directly, without a closure, and turns self tail calls into jumps
    Lifting "lifting",
    /// Captures a continuation only where a clause needs one
    Clauses "clauses",
    /// Runs common pairs of instructions as one
    Fusion "fusion",
    /// Compiles what is hot to native code
    Jit "jit",
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Optimisations(u32);

impl Optimisations {
    pub const ALL: Self = Self(u32::MAX);
    pub const NONE: Self = Self(0);

    pub fn has(self, one: Optimisation) -> bool {
        self.0 & 1 << one as u32 != 0
    }

    pub fn without(self, one: Optimisation) -> Self {
        Self(self.0 & !(1 << one as u32))
    }
}
