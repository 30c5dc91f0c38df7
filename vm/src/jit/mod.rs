//! Hot cells go in, and come out as native code, by way of Cranelift.
//!
//! The segments stay the truth. Native code keeps values in registers, inlines calls and calls other native code on
//! the native stack, which so mirrors the top frames of the running segment. When it comes to something that it does
//! not do, it exits: each piece on the native stack writes out its frames and returns, and the interpreter goes on as
//! if it had run all along. So no native code is under way during a collection, a capture or a backtrace.
//!
//! A piece is the native code that starts at one cell. `docs/internals/jit.md` has the whole picture.

mod backend;
mod builder;
mod decode;
mod exits;
mod helpers;
mod memory;
mod routines;
mod sites;
mod tiers;
mod translate;
mod worker;

use crate::interpreter::{Compiler, Compiling};

/// Native code looks at the fuel less often than the interpreter does. So the interpreter takes the last steps before a
/// limit, and the run ends at the same cell.
const EXACT_STEPS: u64 = 1 << 15;

pub(crate) fn new(compiling: Compiling) -> Option<Box<dyn Compiler>> {
    (compiling != Compiling::Never).then(|| Box::new(tiers::Jit::new(compiling)) as _)
}
