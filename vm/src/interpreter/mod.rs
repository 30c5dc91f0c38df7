//! Verified bytecode in; cells, and the routines that run them, out.

pub mod code;
pub mod link;
pub mod maps;
pub mod routines;

use hefty_bytecode::Declarations;

use self::code::{Cell, Code};
use crate::heap::{Heap, Word};
use crate::profiler::Profiler;
use crate::stack::Stack;
use crate::steps::Steps;
use crate::{Console, Context, Fault};

/// What the routines work on.
#[repr(C)]
pub(crate) struct State {
    pub stack: Stack,
    pub heap: Heap,
    pub globals: Vec<Word>,
    /// The registers, while no routine runs.
    pub pc: *const Cell,
    pub frame: *mut Word,
    pub fuel: usize,
    pub fault: Option<Fault>,
    pub steps: Steps,
    pub declarations: Declarations,
    pub console: Console,
    pub code: Code,
    pub profiler: Option<Box<Profiler>>,
    /// What the program that embeds the machine keeps in it.
    pub host: crate::host::Host,
}

impl State {
    pub fn with_profiler(&mut self, work: impl FnOnce(&mut Profiler, &mut State)) {
        if let Some(mut profiler) = self.profiler.take() {
            work(&mut profiler, self);
            self.profiler = Some(profiler);
        }
    }

    pub fn context(&mut self) -> Context<'_> {
        Context {
            console: &mut self.console,
            heap: &self.heap,
            declarations: &self.declarations,
            steps: &self.steps,
            host: &self.host,
        }
    }
}
