//! Tests the effect algebras, and the checker under each. See `docs/reference/algebras.md`.

mod callbacks;
mod command;
mod equations;
mod generated;
mod inference;
mod judge;
mod library;
mod messages;
mod properties;
mod regions;
mod session;
#[path = "../support/mod.rs"]
mod support;
mod unerased;
