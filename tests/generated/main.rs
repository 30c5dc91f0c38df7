//! Tests the compiler and the VM against the reference evaluator. See `docs/internals/testing.md`.

mod campaign;
mod cases;
mod cleanups;
mod compare;
mod counts;
mod evaluator;
mod labels;
mod natives;
mod observe;
mod repl;
mod scripts;
mod sessions;
mod shrinking;
mod specialised;
mod unerased;
