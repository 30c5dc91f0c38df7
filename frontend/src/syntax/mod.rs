//! Text in, syntax tree out.
//!
//! The tree says what was written and where; no name in it has a meaning yet. Its depth is within
//! the limits on nesting and on chains.

mod dump;
mod errors;
pub mod lex;
mod parse;
mod tree;

pub use dump::{dump, dump_items};
pub use parse::{Item, is_unfinished, parse, parse_input};
pub use tree::*;
