//! Text in, syntax tree out.
//!
//! The tree says what was written and where; no name in it has a meaning yet. Its depth is within
//! the limits on nesting and on chains. It holds an `Error` only if one was reported.

mod damage;
mod dump;
mod errors;
pub mod lex;
mod parse;
mod strings;
mod tree;

pub use damage::Damage;
pub use dump::{dump, dump_items};
pub use parse::{Item, is_unfinished, parse, parse_input, parse_noting};
pub use strings::tokens_within_holes;
pub use tree::*;
