//! The machine: loads units, and runs them a slice of fuel at a time.
//!
//! Between two slices it is at a safepoint, where it collects, grows the stack, and looks at its
//! limits and at Ctrl-C.

mod session;
mod unload;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

pub use unload::Unloaded;

use crate::heap::{Heap, Word};
use crate::interpreter::State;
use crate::interpreter::code::{Cell, Code, Exit};
use crate::interpreter::link::Linker;
use crate::interpreter::maps::{MapReader, Moment};
use crate::profiler::Profiler;
use crate::stack::{self, Stack};
use crate::steps::Steps;
use crate::{Backtrace, Console, Context, Failure, Fault, Native, Value};
use hefty_bytecode::{Declarations, Invalid, Scope, Unit, verify};

/// So many steps run between two safepoints. Small objects are made without a look at the heap's
/// allowance, so this also bounds how far that is overdrawn.
const SLICE: u64 = 1024;
const LARGEST_SEGMENT: usize = 4096;

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub stack_bytes: usize,
    /// What is alive in the heap, which holds all but the top of a deep stack too.
    pub heap_bytes: usize,
    /// A step is a call, a turn of a loop, or a value with fields that is compared or printed.
    pub steps: Option<u64>,
    /// Collects at every step and keeps segments as small as they can be, to bring out bugs.
    pub stress: bool,
}

impl Default for Limits {
    fn default() -> Self {
        Self { stack_bytes: 1 << 30, heap_bytes: 4 << 30, steps: None, stress: false }
    }
}

/// The entry of a loaded unit.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Entry(usize);

pub struct Machine {
    pub(crate) core: Box<State>,
    limits: Limits,
    natives: Vec<Native>,
    linker: Linker,
    pub(crate) session: session::SessionState,
    /// The code of each unit's entry, and its number of parameters.
    entries: Vec<(*const Cell, usize)>,
}

impl Machine {
    pub fn new(limits: Limits, natives: &[Native], console: Console) -> Self {
        let core = State {
            stack: Stack::new(limits.stack_bytes, if limits.stress { 0 } else { LARGEST_SEGMENT }),
            heap: Heap::new(limits.heap_bytes, limits.stress),
            globals: Vec::new(),
            pc: std::ptr::null(),
            frame: std::ptr::null_mut(),
            fuel: 0,
            fault: None,
            steps: Steps::default(),
            declarations: Declarations::default(),
            console,
            code: Code::default(),
            profiler: None,
        };
        Self {
            core: Box::new(core),
            limits,
            natives: natives.to_vec(),
            linker: Linker::default(),
            session: session::SessionState::default(),
            entries: Vec::new(),
        }
    }

    /// Setting `flag`, from anywhere, ends the run under way with [`Fault::Interrupted`].
    pub fn interrupt_on(&mut self, flag: Arc<AtomicBool>) {
        self.core.steps.interrupt = flag;
    }

    /// For a program that may get stuck: code that is loaded from now on looks at the types of all
    /// that it tests, and not only of what it follows or computes with.
    pub fn enable_type_checks(&mut self) {
        self.linker.checks_types = true;
    }

    pub fn console(&mut self) -> &mut Console {
        &mut self.core.console
    }

    /// A unit that is refused leaves the machine as it was.
    pub fn load(&mut self, unit: &Unit) -> Result<Entry, Invalid> {
        let core = &mut *self.core;
        let Declarations { constructors, operations, globals } = &core.declarations;
        let before = (constructors.len(), operations.len(), *globals);
        core.declarations.extend(&unit.declarations);
        let scope = Scope { unit, declarations: &core.declarations };
        let linked = verify(scope).and_then(|states| self.linker.link(scope, &states, &core.heap, &self.natives));
        let (linked, entry) = linked.inspect_err(|_| {
            core.declarations.constructors.truncate(before.0);
            core.declarations.operations.truncate(before.1);
            core.declarations.globals = before.2;
        })?;
        core.globals.resize(core.declarations.globals as usize, Word::ZERO);
        core.code.add(linked);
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
        self.core.steps.reset(self.limits.steps);
        let arguments: Vec<Word> =
            arguments(&mut self.core.context()).map_err(outside)?.iter().map(|it| it.0).collect();
        if arguments.len() != parameters {
            return Err(outside(Fault::WrongType));
        }
        let result = self.call(code, &arguments)?;
        finish(&mut self.core.context(), Value::new(result)).map_err(outside)
    }
}

#[allow(unsafe_code)]
impl Machine {
    fn call(&mut self, code: *const Cell, arguments: &[Word]) -> Result<Word, Failure> {
        let core = &mut *self.core;
        (core.pc, core.frame, core.fuel) = (code, core.stack.clear(), 0);
        // SAFETY: the stack has just the one frame, which is given room for the arguments.
        let started = unsafe { core.stack.make_room(&core.heap, core.frame, 1, arguments.len()) }.map(|frame| {
            core.frame = frame;
            // SAFETY: as above.
            unsafe { stack::copy_words(arguments.as_ptr(), frame.add(1), arguments.len()) }
        });
        started.and_then(|()| self.run_slices()).map_err(|fault| {
            // SAFETY: a routine that fails leaves the registers on a whole frame.
            let backtrace = unsafe {
                self.core.stack.backtrace(&self.core.code, &[self.core.pc], self.core.frame, false, |_| true)
            };
            Failure { fault, backtrace }
        })
    }

    fn run_slices(&mut self) -> Result<Word, Fault> {
        let mut exit = Exit::Paused;
        loop {
            match exit {
                #[cfg(not(tail_calls))]
                Exit::Next => {}
                Exit::Paused => self.safepoint()?,
                Exit::Failed => return Err(self.core.fault.take().expect("a routine that fails says why")),
                // SAFETY: the result is the only word on the stack.
                Exit::Finished => return Ok(unsafe { *self.core.frame }),
            }
            let State { pc, frame, fuel, .. } = *self.core;
            // SAFETY: the registers are as the last routine left them, or are on a function's entry.
            exit = unsafe { ((*pc).routine)(pc, frame, &mut self.core, fuel) };
        }
    }

    fn safepoint(&mut self) -> Result<(), Fault> {
        let core = &mut *self.core;
        if core.fuel == 0 {
            core.fuel = core.steps.take(if self.limits.stress { 1 } else { SLICE })? as usize;
            core.with_profiler(Profiler::at_safepoint);
        }
        let (is_cramped, collects) =
            (core.frame > core.stack.limit, core.heap.wants_collection() || self.limits.stress);
        if !is_cramped && !collects {
            return Ok(());
        }
        // SAFETY: `pc` is live code. The machine's own cells keep their height in `a`.
        let height = core.code.note(core.pc).map_or_else(|| unsafe { (*core.pc).a }, |note| note.height) as usize;
        if is_cramped {
            // SAFETY: the frame is the last one, and has that height.
            core.frame = unsafe { core.stack.make_room(&core.heap, core.frame, height, 0) }?;
        }
        if collects {
            let end = core.frame.wrapping_add(height);
            // SAFETY: the frame is the last one, and has that height.
            unsafe { self.collect(end) }?;
            self.core.steps.look_for_interrupt()?;
        }
        Ok(())
    }

    /// # Safety
    /// The machine is at a safepoint, and `end` is just past the last word in use of the last frame.
    unsafe fn collect(&mut self, end: *mut Word) -> Result<(), Fault> {
        let Self { core, session, linker, .. } = self;
        let State { stack, heap, globals, profiler, code, pc, frame, .. } = &mut **core;
        let (mut for_stack, mut for_objects) = (MapReader::new(code), MapReader::new(code));
        let watch = profiler.as_ref().map(|_| (Instant::now(), heap.bytes()));
        let (mut kept_roots, mut fits) = (None, true);
        // SAFETY: at a safepoint every word that will be used is on the stack, in a global, in the session
        // or among the constants, which are pinned. The registers are those of the last frame.
        unsafe {
            for_stack.clear_dead(*pc, Moment::Paused, *frame);
            heap.collect_young(
                |evacuation| {
                    stack.prune(*frame, &mut for_stack, evacuation);
                    globals.iter_mut().chain(session.roots()).for_each(|word| evacuation.visit(word));
                    size_of_val(&globals[..]) + stack.roots(end, |word| evacuation.visit(word))
                },
                |evacuation, object| stack::prune_object(object, &mut for_objects, evacuation),
            );
            if heap.wants_full_collection() || profiler.as_ref().is_some_and(|it| it.awaits_census()) {
                let mut roots: Vec<Word> = [&globals[..], &linker.constants].concat();
                roots.extend(session.roots().map(|word| *word));
                let searched = size_of_val(&roots[..])
                    + stack.roots(end, |word| roots.extend(Some(*word).filter(|word| word.is_pointer())));
                kept_roots = watch.map(|_| roots.clone());
                fits = heap.collect_old(roots, searched);
            }
        }
        if let Some((started, bytes)) = watch {
            core.with_profiler(|profiler, core| profiler.after_collection(core, started, bytes, kept_roots.as_deref()));
        }
        fits.then_some(()).ok_or(Fault::MemoryLimit)
    }
}
