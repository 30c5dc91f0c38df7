//! Hefty's virtual machine: bytecode in, values out.
//!
//! It knows functions, data, handlers and masks, and nothing of types, modules or higher-order
//! effects. A [`Machine`] verifies each [`hefty_bytecode::Unit`] that it loads, and looks at a value's
//! tag before following it, so no bytecode can make it read memory wrongly.
// The other layers keep some facts and layouts that only the JIT reads.
#![cfg_attr(not(jit), allow(dead_code))]

mod clock;
mod failure;
mod heap;
mod host;
mod inspection;
mod interpreter;
#[cfg(jit)]
mod jit;
mod machine;
mod native;
pub mod profile;
mod profiler;
mod stack;
mod steps;
mod value;

pub use clock::lend_clock;
pub use failure::{Backtrace, Failure};
pub use heap::{Allocator, Side, Snapshots};
pub use hefty_bytecode::{Fault, Level, MAX_INT, MIN_INT, quoted};
pub use host::{CALL_HOST, Callback, NativeState, Root};
pub use inspection::Inspection;
pub use interpreter::Compiling;
pub use machine::{Entry, Inputs, Limits, Machine, PausedCall, Progress, ReadyCall, Unloaded};
pub use native::{Console, Context, Native};
pub use value::{COMPARE, Value, View, cleanup, watch};
