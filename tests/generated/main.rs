//! Tests the compiler and the VM against the reference evaluator. See `docs/testing.md`.

mod cases;
mod evaluator;
mod observe;
