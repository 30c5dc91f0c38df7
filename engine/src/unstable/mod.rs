//! What only the `hefty` command and the tests need. Any of it may change or go in any release.
//!
//! The command does not use [`crate::Engine`]. It shares `loading` and `backtrace` with it, and otherwise drives the
//! compiler, the law checker and the machine itself, through the whole crates that are re-exported here.

pub mod backtrace;
pub mod loading;

pub use {
    hefty_bytecode as bytecode, hefty_frontend as frontend, hefty_laws as laws, hefty_stdlib as stdlib, hefty_vm as vm,
};

/// Has the engine collect at every step, which brings out a value that is not rooted.
pub fn stressed(mut builder: crate::Builder) -> crate::Builder {
    builder.limits.stress = true;
    builder
}
