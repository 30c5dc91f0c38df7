//! What only the `hefty` command, the playground and the tests need. Any of it may change or go in any release.
//!
//! Those two do not use [`crate::Engine`]. They share `loading` and `backtrace` with it, and the other modules with each
//! other. For the rest they drive the compiler and the machine themselves, through the whole crates that are re-exported here.

pub mod arguments;
pub mod backtrace;
pub mod loading;
pub mod pretty_value;
pub mod profile;
pub mod running;
pub mod size;
pub mod stages;
pub mod verdicts;

pub use {
    hefty_bytecode as bytecode, hefty_frontend as frontend, hefty_laws as laws, hefty_stdlib as stdlib, hefty_vm as vm,
};

/// Has the engine collect at every step, which brings out a value that is not rooted.
pub fn stressed(mut builder: crate::Builder) -> crate::Builder {
    builder.limits.stress = true;
    builder
}
