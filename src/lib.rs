//! The `hefty` command: one module a subcommand, and the driver that joins the crates.
//!
//! This interface is internal, and is public only for the project's own tests and benchmarks.

pub mod commands;
pub mod driver;
mod huge_pages;
mod input;
mod interrupt;
mod json_report;
mod memory;
mod output;
mod profile_formats;
mod repl;
mod terminal;
mod trace;
