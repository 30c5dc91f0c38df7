//! What only the `hefty` command needs. Any of it may change or go in any release.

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
