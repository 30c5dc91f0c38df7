//! Verified bytecode goes in, and comes out as cells, with the routines that run them.
//!
//! [`link`] makes the cells of a unit, and [`State::run`] runs them up to the next safepoint. At a safepoint the
//! registers are in the [`State`], every slot below the last frame's height holds a value or a return address, and
//! [`maps`] knows which of them are dead. The machine relies on that to collect, and to move frames.

pub mod code;
mod dispatch;
pub mod link;
pub mod maps;
pub mod operands;
pub mod routines;

use std::any::Any;
use std::time::Duration;

use hefty_bytecode::Declarations;

use self::code::{Cell, Code};
use crate::heap::{Heap, Word};
use crate::host::Host;
use crate::stack::Stack;
use crate::steps::Steps;
use crate::{Console, Context, Fault};

/// What the routines work on.
#[repr(C)]
pub(crate) struct State {
    /// The frames, prompts and masks of the run under way.
    pub stack: Stack,
    /// Every object.
    pub heap: Heap,
    /// The values of the globals, by their numbers. One that was not set yet holds zero.
    pub globals: Vec<Word>,
    /// The version of the region that is outside all others, and lasts from one run to the next.
    pub global_region: Word,
    /// The cell that runs next. This and the next two are registers, which are here only while no routine runs.
    pub pc: *const Cell,
    /// The start of the last frame.
    pub frame: *mut Word,
    /// How many steps are left until the next safepoint.
    pub fuel: usize,
    /// The address beneath which routines stop calling one another, and empty the native stack.
    pub native_floor: usize,
    /// Why the run failed, from when a routine finds out until the machine reports it.
    pub fault: Option<Fault>,
    /// The budget of steps from which the fuel is taken, and the flag that interrupts a run.
    pub steps: Steps,
    /// The constructors, operations and globals of all the units that were loaded.
    pub declarations: Declarations,
    /// What native functions read from and write to.
    pub console: Console,
    /// The cells of every unit that is loaded.
    pub code: Code,
    /// What the program that embeds the machine keeps in it.
    pub host: Host,
    /// What watches the run, if anything does.
    pub observer: Option<Box<dyn Observer>>,
}

/// Something that watches a run. It may put routines of its own in cells, which find it again in the [`State`].
pub(crate) trait Observer: Any {
    /// Called each time that the fuel is renewed.
    fn at_safepoint(&mut self, state: &mut State);

    /// Whether the next collection is to include the old objects, even if the heap has no need of that.
    fn wants_full_collection(&self) -> bool;

    /// `started` is the CPU time before, and `bytes` the size of the heap then.
    /// `roots` are given if a cycle of the old objects has ended.
    fn after_collection(&mut self, state: &mut State, started: Duration, bytes: usize, roots: Option<&[Word]>);
}

impl State {
    /// Lends `work` the observer beside the rest of the state, if there is one.
    #[inline]
    pub fn with_observer(&mut self, work: impl FnOnce(&mut dyn Observer, &mut State)) {
        if let Some(mut observer) = self.observer.take() {
            work(&mut *observer, self);
            self.observer = Some(observer);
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
