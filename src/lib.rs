//! The `hefty` command: one module a subcommand, and the driver that joins the crates.
//!
//! This interface is internal, and is public only for the project's own tests and benchmarks.

mod brief;
pub mod commands;
pub mod driver;
mod input;
mod interrupt;
mod memory;
mod output;
mod pages;
mod profile;
mod repl;
mod terminal;
mod trace;
