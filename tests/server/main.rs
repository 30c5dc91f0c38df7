//! The language server, driven over its protocol.

mod broken;
mod client;
mod editing;
mod editor;
mod effects;
mod names;
mod protocol;
#[path = "../support/mod.rs"]
mod support;
