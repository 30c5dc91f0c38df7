//! Tests the compiler and the VM against the reference evaluator. See `docs/testing.md`.

mod campaign;
mod cases;
mod compare;
mod evaluator;
mod generator;
mod observe;
mod shrinking;

// Most of a long run's time goes into compiling, so it gets the allocator that the command has.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;
