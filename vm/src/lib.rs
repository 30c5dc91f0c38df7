//! Hefty's virtual machine: bytecode in, values out.
//!
//! It knows functions, data, handlers and masks, and nothing of types, modules or higher-order
//! effects. A [`Machine`] verifies each [`bytecode::Unit`] that it loads, and looks at a value's
//! tag before following it, so no bytecode can make it read memory wrongly.

pub mod bytecode;
mod fault;
mod heap;
mod machine;
mod native;
pub mod profile;
mod value;

pub use fault::{Backtrace, Failure, Fault, Level};
pub use heap::{Allocator, Side};
pub use machine::{Entry, HandlerFacts, Limits, Machine, Unloaded};
pub use native::{Console, Context, Native};
pub use value::{MAX_INT, MIN_INT, Value, View, quoted};
