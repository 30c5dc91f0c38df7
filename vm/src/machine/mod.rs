//! The machine: loads units, and runs them a slice of fuel at a time.
//!
//! Between two slices it is at a safepoint, where it collects, grows the stack, and looks at its
//! limits and at Ctrl-C.

mod calls;
mod collect;
mod inspect;
mod profiling;
mod session;
mod unload;

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

pub use calls::{Inputs, PausedCall, Progress, ReadyCall};
pub use unload::Unloaded;

use crate::heap::{Heap, Word, gibibytes};
use crate::host::{Host, Slots};
use crate::interpreter::code::{self, Cell, Code, Exit};
use crate::interpreter::link::Linker;
use crate::interpreter::routines::data;
use crate::interpreter::{EXIT_VALUES, SLICE, State};
use crate::stack::{self, Stack};
use crate::steps::Steps;
use crate::{Backtrace, Compiling, Console, Context, Failure, Fault, Level, Native, Value};
use hefty_bytecode::{Declarations, Invalid, Scope, Unit, verify};

/// In words. A recursion that goes deeper has its frames frozen, and thawed again as it returns.
const LARGEST_SEGMENT: usize = 32 << 10;

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub stack_bytes: usize,
    /// What is alive in the heap, which holds all but the top of a deep stack too.
    pub heap_bytes: usize,
    /// A step is a call, a turn of a loop, or a value with fields that is compared or printed.
    pub steps: Option<u64>,
    /// Collects at every step and keeps segments as small as they can be, to bring out bugs.
    pub stress: bool,
    /// When the functions of a unit that allows it become native code.
    pub compiling: Compiling,
}

impl Default for Limits {
    fn default() -> Self {
        let (stack_bytes, heap_bytes) = (gibibytes(1), gibibytes(4));
        Self { stack_bytes, heap_bytes, steps: None, stress: false, compiling: Compiling::WhenHot }
    }
}

impl Limits {
    fn stack(self) -> Stack {
        Stack::new(self.stack_bytes, if self.stress { 0 } else { LARGEST_SEGMENT }, code::underflow())
    }
}

/// The entry of a loaded unit.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Entry(usize);

pub struct Machine {
    state: Box<State>,
    limits: Limits,
    natives: Vec<Native>,
    linker: Linker,
    session: session::SessionState,
    /// The code of each unit's entry, and its number of parameters.
    entries: Vec<(*const Cell, usize)>,
    /// The stacks of the calls that are paused.
    parked: Rc<RefCell<Slots<calls::Parked>>>,
    /// These two are kept so that pausing and starting a call need not allocate.
    spare_stack: Option<Stack>,
    inputs: Vec<Word>,
}

impl Machine {
    pub fn new(limits: Limits, natives: &[Native], console: Console) -> Self {
        let heap = Heap::new(limits.heap_bytes, limits.stress);
        let state = State {
            stack: limits.stack(),
            global_region: heap.new_region(),
            heap,
            globals: Vec::new(),
            pc: std::ptr::null(),
            frame: std::ptr::null_mut(),
            fuel: 0,
            routine: data::failed,
            allowance: 0,
            native_floor: 0,
            mirror_floor: 0,
            handed: Word::ZERO,
            exit_detail: Word::ZERO,
            exit_values: [Word::ZERO; EXIT_VALUES],
            panic: None,
            fault: None,
            steps: Steps::default(),
            declarations: Declarations::default(),
            console,
            code: Code::default(),
            long_cell: None,
            effect_keys: Vec::new(),
            observer: None,
            #[cfg(jit)]
            compiler: crate::jit::new(limits.compiling),
            #[cfg(not(jit))]
            compiler: None,
            host: Host::default(),
        };
        Self {
            state: Box::new(state),
            limits,
            natives: natives.to_vec(),
            linker: Linker::default(),
            session: session::SessionState::default(),
            entries: Vec::new(),
            parked: Rc::default(),
            spare_stack: None,
            inputs: Vec::new(),
        }
    }

    /// Setting `flag`, from anywhere, ends the run under way with [`Fault::Interrupted`].
    pub fn interrupt_on(&mut self, flag: Arc<AtomicBool>) {
        self.state.steps.interrupt = flag;
    }

    /// For a program that may get stuck: code that is loaded from now on looks at the types of all
    /// that it tests, and not only of what it follows or computes with.
    pub fn enable_type_checks(&mut self) {
        self.linker.checks_types = true;
    }

    pub fn console(&mut self) -> &mut Console {
        &mut self.state.console
    }

    /// A unit that is refused leaves the machine as it was.
    pub fn load(&mut self, unit: &Unit) -> Result<Entry, Invalid> {
        let state = &mut *self.state;
        let Declarations { constructors, operations, globals } = &state.declarations;
        let before = (constructors.len(), operations.len(), *globals);
        state.declarations.extend(&unit.declarations);
        let scope = Scope { unit, declarations: &state.declarations };
        let linked = verify(scope).and_then(|states| self.linker.link(scope, &states, &state.heap, &self.natives));
        let (linked, entry) = linked.inspect_err(|_| {
            state.declarations.constructors.truncate(before.0);
            state.declarations.operations.truncate(before.1);
            state.declarations.globals = before.2;
        })?;
        if state.declarations.globals as usize > state.globals.capacity() {
            // Native code has the addresses of the globals in it.
            state.with_compiler(|compiler, state| compiler.discard(state));
        }
        state.globals.resize(state.declarations.globals as usize, Word::ZERO);
        state.effect_keys = self.linker.effect_keys();
        let cells = linked.cells.as_ptr();
        state.code.add(linked);
        state.with_compiler(|compiler, state| compiler.after_load(state, cells));
        self.entries.push((entry, unit.functions[unit.entry.index()].parameters as usize));
        Ok(Entry(self.entries.len() - 1))
    }

    /// Calls `entry` on what `arguments` makes, and hands the result to `finish`.
    pub fn run<T>(
        &mut self,
        entry: Entry,
        arguments: impl for<'h> FnOnce(&mut Context<'h>) -> Result<Vec<Value<'h>>, Fault>,
        finish: impl for<'h> FnOnce(&mut Context<'h>, Value<'h>) -> Result<T, Fault>,
    ) -> Result<T, Failure> {
        let outside = |fault: Fault| Failure { fault, backtrace: Backtrace::default() };
        let (code, parameters) = self.entries[entry.0];
        self.state.steps.reset(self.limits.steps);
        let arguments: Vec<Word> =
            arguments(&mut self.state.context()).map_err(outside)?.iter().map(|it| it.0).collect();
        if arguments.len() != parameters {
            return Err(outside(Fault::WrongType));
        }
        enter(&mut self.state, code, &arguments).map_err(outside)?;
        let result = self.run_for(u64::MAX)?.ok_or_else(|| outside(Fault::StepLimit))?;
        finish(&mut self.state.context(), Value::new(result)).map_err(outside)
    }
}

/// Empties the stack, and gives it a frame in which `code` starts with `inputs`.
#[allow(unsafe_code)]
#[inline]
fn enter(state: &mut State, code: *const Cell, inputs: &[Word]) -> Result<(), Fault> {
    (state.pc, state.frame, state.fuel) = (code, state.stack.clear(), 0);
    if state.frame.wrapping_add(inputs.len()) > state.stack.limit {
        // SAFETY: the stack was just cleared, so this is its last frame, and holds only a return address.
        state.frame = unsafe { state.stack.make_room(&state.heap, state.frame, 1, inputs.len()) }?;
    }
    // SAFETY: the inputs end within the segment's limit, or room was just made for them.
    unsafe { stack::copy_words(inputs.as_ptr(), state.frame.add(1), inputs.len()) };
    Ok(())
}

#[allow(unsafe_code)]
impl Machine {
    /// Goes on from the registers for at most `fuel` steps. Without a result, it stops at a safepoint.
    #[inline]
    fn run_for(&mut self, fuel: u64) -> Result<Option<Word>, Failure> {
        self.state.allowance = fuel;
        let outcome = self.run_slices();
        self.state.host.after_run(outcome.is_err());
        outcome.map_err(|fault| self.failure(fault))
    }

    #[cold]
    fn failure(&mut self, fault: Fault) -> Failure {
        let state = &mut *self.state;
        // The backtrace of a resume into a closed scope starts where that scope was entered.
        let mut passed = if fault == Fault::CleanedUp { state.stack.prompts_up_to_closed_scope() } else { 0 };
        let is_wanted = |level| {
            let is_outside = passed == 0;
            passed = passed.saturating_sub(matches!(level, Level::Handler(_)).into());
            is_outside
        };
        // SAFETY: a routine or a safepoint that fails leaves the registers on a whole frame.
        let backtrace = unsafe { state.stack.backtrace(&state.code, &[state.pc], state.frame, false, is_wanted) };
        Failure { fault, backtrace }
    }

    fn run_slices(&mut self) -> Result<Option<Word>, Fault> {
        let mut exit = Exit::Paused;
        loop {
            match exit {
                Exit::Unwound => {}
                Exit::Paused => {
                    self.refuel()?;
                    self.safepoint()?;
                    if self.state.fuel <= 0 {
                        return Ok(None);
                    }
                }
                Exit::Failed if let Some(payload) = self.state.panic.take() => std::panic::resume_unwind(payload),
                Exit::Failed if self.state.host.wants_inspection.take() => self.inspect()?,
                Exit::Failed => return Err(self.state.fault.take().expect("a routine that fails says why")),
                // SAFETY: a run that has finished leaves its result as the only word on the stack.
                Exit::Finished => return Ok(Some(unsafe { *self.state.frame })),
            }
            // SAFETY: the registers are as the last routine left them, or are on a function's entry.
            exit = unsafe { self.state.run() };
        }
    }

    /// Takes the next slice, if the fuel has run dry.
    #[inline(always)]
    fn refuel(&mut self) -> Result<(), Fault> {
        let state = &mut *self.state;
        if state.fuel <= 0 && state.allowance > 0 {
            state.refuel(if self.limits.stress { 1 } else { SLICE })?;
            state.with_compiler(|compiler, state| compiler.at_safepoint(state));
            if state.observer.is_some() {
                state.with_observer(|observer, state| observer.at_safepoint(state));
            }
        }
        Ok(())
    }

    /// How many words of the last frame are in use, at a safepoint.
    fn height(&self) -> usize {
        let state = &*self.state;
        // SAFETY: `pc` is live code. A cell that belongs to no function has no note, and holds the height itself.
        state.code.note(state.pc).map_or_else(|| unsafe { (*state.pc).frame_size() }, |note| note.height as usize)
    }

    #[inline(always)]
    fn safepoint(&mut self) -> Result<(), Fault> {
        let state = &*self.state;
        let (is_cramped, collects) =
            (state.frame > state.stack.limit, state.heap.wants_collection() || self.limits.stress);
        if is_cramped || collects { self.grow_or_collect(is_cramped, collects) } else { Ok(()) }
    }

    #[inline(never)]
    fn grow_or_collect(&mut self, is_cramped: bool, collects: bool) -> Result<(), Fault> {
        let (height, state) = (self.height(), &mut *self.state);
        if is_cramped {
            // SAFETY: the frame is the last one, and has that height.
            state.frame = unsafe { state.stack.make_room(&state.heap, state.frame, height, 0) }?;
        }
        if collects {
            let end = state.frame.wrapping_add(height);
            // SAFETY: the frame is the last one, and has that height.
            unsafe { self.collect(end) }?;
            self.state.steps.look_for_interrupt()?;
        }
        Ok(())
    }
}
