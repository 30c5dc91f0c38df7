//! What a function written in Rust sees of the machine.

use std::io::{self, BufRead, Write};

use crate::heap::Heap;
use crate::host::Host;
use crate::stack::Stack;
use crate::steps::Steps;
use crate::{Fault, Value};
use hefty_bytecode::Declarations;

#[derive(Clone, Copy)]
pub struct Native {
    pub name: &'static str,
    pub arity: u32,
    pub function: for<'h> fn(&mut Context<'h>, &[Value<'h>]) -> Result<Value<'h>, Fault>,
}

/// The streams and arguments of the running program.
pub struct Console {
    pub input: Box<dyn BufRead>,
    pub output: Box<dyn Write>,
    pub errors: Box<dyn Write>,
    pub arguments: Vec<String>,
}

impl Console {
    /// Reads nothing, and throws away what is written.
    pub fn detached() -> Self {
        Self {
            input: Box::new(io::empty()),
            output: Box::new(io::sink()),
            errors: Box::new(io::sink()),
            arguments: Vec::new(),
        }
    }
}

/// Reads and makes values. Nothing is collected while `'h` lasts.
pub struct Context<'h> {
    pub console: &'h mut Console,
    pub(crate) heap: &'h Heap,
    pub(crate) declarations: &'h Declarations,
    pub(crate) steps: &'h Steps,
    pub(crate) host: &'h Host,
    pub(crate) stack: &'h Stack,
    pub(crate) effect_keys: &'h [u32],
}

impl Context<'_> {
    /// Fails if the run has been interrupted.
    pub fn look_for_interrupt(&self) -> Result<(), Fault> {
        self.steps.look_for_interrupt()
    }
}
