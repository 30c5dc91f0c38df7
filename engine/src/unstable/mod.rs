//! What only the `hefty` command needs. Any of it may change or go in any release.

pub mod backtrace;
pub mod loading;

pub use {
    hefty_bytecode as bytecode, hefty_frontend as frontend, hefty_laws as laws, hefty_stdlib as stdlib, hefty_vm as vm,
};
