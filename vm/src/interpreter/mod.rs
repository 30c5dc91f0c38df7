//! Verified bytecode goes in, and comes out as cells, with the routines that run them.
//!
//! [`link`] makes the cells of a unit, and [`State::run`] runs them up to the next safepoint. At a safepoint the
//! registers are in the [`State`], every slot below the last frame's height holds a value or a return address, and
//! [`maps`] knows which of them are dead. The machine relies on that to collect, and to move frames.

pub mod code;
mod dispatch;
pub mod form;
pub mod link;
pub mod maps;
pub mod operands;
pub mod routines;

use std::any::Any;
use std::time::Duration;

use hefty_bytecode::Declarations;

use self::code::{Cell, Code, Fuel, Routine};
use crate::heap::{Heap, Word};
use crate::host::Host;
use crate::stack::{Clause, Delimiter, Stack};
use crate::steps::Steps;
use crate::{Console, Context, Fault};

/// So many steps run between two safepoints. Small objects are made without a look at the heap's
/// allowance, so this also bounds how far that is overdrawn.
pub(crate) const SLICE: u64 = 1024;

/// How many registers native code can save on its way out.
pub(crate) const EXIT_VALUES: usize = 32;

const LONG_CELL: Duration = Duration::from_millis(3);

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
    /// The cell that runs next. This and the next three are registers, which are here only while no routine runs.
    pub pc: *const Cell,
    /// The start of the last frame.
    pub frame: *mut Word,
    /// How many steps are left until the next safepoint.
    pub fuel: Fuel,
    /// What runs that cell, after the native stack has been emptied.
    pub routine: Routine,
    /// How many more steps the host lets this stretch of the run take, besides the fuel.
    pub allowance: u64,
    /// The address beneath which routines stop calling one another, and empty the native stack.
    pub native_floor: usize,
    /// The same for the functions of native code.
    pub mirror_floor: usize,
    /// What a helper that keeps every register hands back to native code.
    pub handed: Word,
    /// What native code tells the routine to which it exits.
    pub exit_detail: Word,
    /// The registers that native code has saved on its way out.
    pub exit_values: [Word; EXIT_VALUES],
    /// A panic in a native function, until the machine lets it go on.
    pub panic: Option<Box<dyn Any + Send>>,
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
    /// The result of a cell and the time that it took, until the observer has been told.
    pub long_cell: Option<(Word, Duration)>,
    /// What watches the run, if anything does.
    pub observer: Option<Box<dyn Observer>>,
    /// What turns hot cells into native code, if anything does.
    pub compiler: Option<Box<dyn Compiler>>,
    /// The key of each effect, by its number, or zero if the linker has given it none.
    pub effect_keys: Vec<u32>,
}

/// When the functions of a unit that allows it become native code. The last two are for testing the JIT.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Compiling {
    Never,
    WhenHot,
    /// Before their first step.
    AtOnce,
    /// At moments that this seed picks, and so on guesses from very little.
    AtRandom(u64),
}

/// Something that puts faster routines in cells. They lie over those of an observer.
pub(crate) trait Compiler: Any {
    /// Called each time that the machine renews the fuel, and so before any cell of a run.
    fn at_safepoint(&mut self, state: &mut State);

    /// Whether it has a use for the next safepoint. If not, native code renews its own fuel.
    fn wants_safepoint(&self) -> bool;

    /// Called when the unit whose cells start at `cells` has been loaded.
    fn after_load(&mut self, state: &mut State, cells: *const Cell);

    /// Gives every cell its routine back, and forgets all that it has learnt of cells, globals and the observer.
    fn discard(&mut self, state: &mut State);
}

/// Something that watches a run. It may put routines of its own in cells, which find it again in the [`State`].
pub(crate) trait Observer: Any {
    /// Called each time that the fuel is renewed.
    fn at_safepoint(&mut self, state: &mut State);

    /// Whether it has a use for the next safepoint. If not, native code renews its own fuel.
    fn wants_safepoint(&self) -> bool;

    /// Called by native code for a cell with a role, if it has no counter. `prompt` is the one that it has found.
    fn count(&mut self, stack: &mut Stack, cell: &Cell, prompt: Option<&Delimiter>);

    /// A counter that native code adds to in place of calling `count`, and the stamp that a `Perform` leaves. `route`
    /// is the `Perform` and the clause that `cell` belongs to. The counter lasts as long as the observer.
    fn counter(&mut self, cell: &Cell, route: Option<(&Cell, &Clause)>) -> (*mut u64, usize);

    /// The time, as coarsely as it can be read for nearly nothing.
    fn coarse_time(&self) -> Duration;

    /// Called with the registers on a cell whose own work has just taken so long, in which no safepoint could come.
    fn after_long_cell(&mut self, state: &mut State, took: Duration);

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

    /// Lends `work` the compiler beside the rest of the state, if there is one.
    #[inline]
    pub fn with_compiler(&mut self, work: impl FnOnce(&mut dyn Compiler, &mut State)) {
        if let Some(mut compiler) = self.compiler.take() {
            work(&mut *compiler, self);
            self.compiler = Some(compiler);
        }
    }

    /// Does the work of a cell that may take any time. If an observer sees it take long, the result is held back.
    #[inline(always)]
    pub fn watched(&mut self, work: impl FnOnce(&mut Self) -> Option<Word>) -> Option<Word> {
        let Some(started) = self.observer.as_ref().map(|it| it.coarse_time()) else { return work(self) };
        let (result, took) = (work(self)?, self.observer.as_ref()?.coarse_time() - started);
        self.long_cell = (took >= LONG_CELL).then_some((result, took));
        self.long_cell.is_none().then_some(result)
    }

    /// Moves slices of steps from the allowance and the budget to `fuel`, until there is some or the allowance ends.
    #[inline(always)]
    pub fn refuel(&mut self, slice: u64) -> Result<(), Fault> {
        while self.fuel <= 0 && self.allowance > 0 {
            let taken = self.steps.take(slice.min(self.allowance))?;
            (self.fuel, self.allowance) = (self.fuel + taken as Fuel, self.allowance - taken);
        }
        Ok(())
    }

    pub fn context(&mut self) -> Context<'_> {
        Context {
            console: &mut self.console,
            heap: &self.heap,
            declarations: &self.declarations,
            steps: &self.steps,
            host: &self.host,
            stack: &self.stack,
            effect_keys: &self.effect_keys,
        }
    }
}
