//! Cranelift's IR goes in, and the address of machine code comes out. It also has the stubs that all pieces share.

use cranelift_codegen::Context;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Function, InstBuilder};
use cranelift_codegen::isa::{CallConv, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};

use super::builder::{Builder, EXIT_VALUES, IN_REGISTERS, NATIVE, NOTHING, PC, STACK, function_signature, signature};
use super::memory::Memory;
use super::worker::{self, MachineCode, Worker};
use crate::interpreter::routines::data;
use crate::stack::layout;

/// The system gives no executable memory. What it gave before may be gone.
pub(super) struct Refused;

/// The addresses of the stubs.
#[derive(Clone, Copy, Default)]
pub(super) struct Stubs {
    /// The routine of a cell at which a function piece starts.
    pub enter: usize,
    /// Stands for a function piece that does not exist. It leaves for the cell that is the `State`'s `pc`.
    pub absent: usize,
    /// Calls the helper that is the first of the `State`'s `exit_values` on the next two, and keeps every register. So a
    /// rare call costs the code around it nothing.
    pub thunk: usize,
}

pub(super) struct Backend {
    isa: OwnedTargetIsa,
    context: Context,
    memory: Memory,
    pub stubs: Stubs,
    pub worker: Option<Worker>,
}

impl Backend {
    /// `state` is the address of the `State`.
    pub fn new(state: usize, has_worker: bool) -> Result<Self, Refused> {
        let mut flags = settings::builder();
        let verifies = if cfg!(debug_assertions) { "true" } else { "false" };
        let choices = [
            ("opt_level", "speed"),
            ("enable_verifier", verifies),
            ("preserve_frame_pointers", "true"),
            ("unwind_info", "false"),
        ];
        choices.into_iter().for_each(|(name, value)| flags.set(name, value).expect("Cranelift has this setting"));
        let isa = cranelift_native::builder().or(Err(Refused))?.finish(settings::Flags::new(flags)).or(Err(Refused))?;
        let (convention, context) = (isa.default_call_conv(), Context::new());
        let mut backend = Self { isa, context, memory: Memory::default(), stubs: Stubs::default(), worker: None };
        let mut stub =
            |function: Function| backend.compile(function).ok_or(Refused).and_then(|code| backend.load(&code));
        let (enter, absent) = (stub(enter(convention, state))?, stub(absent(state))?);
        backend.stubs = Stubs { enter, absent, thunk: stub(thunk(convention, state))? };
        backend.worker = has_worker.then(|| Worker::start(backend.isa.clone())).flatten();
        Ok(backend)
    }

    /// That of C.
    pub fn convention(&self) -> CallConv {
        self.isa.default_call_conv()
    }

    pub fn compile(&mut self, function: Function) -> MachineCode {
        worker::compile(&*self.isa, &mut self.context, function)
    }

    /// Gives the address at which the code can be run.
    pub fn load(&mut self, code: &[u8]) -> Result<usize, Refused> {
        self.memory.add(code).or(Err(Refused))
    }
}

fn enter(convention: CallConv, state: usize) -> Function {
    let (mut out, registers) = Builder::new(signature(convention, 4, 1), state);
    let (pc, frame, fuel) = (registers[0], registers[1], registers[3]);
    // Slots beyond the function's inputs are within the red zone, and the piece does not look at them.
    let inputs = (1..=IN_REGISTERS as i32).map(|slot| out.read(frame, 8 * slot));
    let arguments: Vec<_> = [frame, fuel].into_iter().chain(inputs).collect();
    let piece = out.read(pc, NATIVE);
    let results = out.call_at(function_signature(IN_REGISTERS), piece, &arguments);
    let (has_exited, exited) = (out.test(results[0], IntCC::Equal, NOTHING.0 as i64), out.new_block(false));
    out.leave_if(has_exited, exited);
    let (address, frame) = out.pop_frame(results[2], results[0]);
    out.save_registers(address, frame, results[1], None);
    out.end_routine();
    out.block = exited;
    out.end_routine();
    out.function
}

fn absent(state: usize) -> Function {
    let (mut out, arguments) = Builder::new(function_signature(IN_REGISTERS), state);
    let (frame, fuel) = (arguments[0], arguments[1]);
    (1..).zip(&arguments[2..]).for_each(|(slot, input)| out.write(frame, 8 * slot, *input));
    let (pc, limit) = (out.read_state(PC), out.read_state(STACK + layout::LIMIT));
    let is_dry = out.test(fuel, IntCC::SignedLessThanOrEqual, 0);
    let is_cramped = out.ins().icmp(IntCC::UnsignedGreaterThan, frame, limit);
    let (pauses, own) = (out.ins().bor(is_dry, is_cramped), out.read(pc, 0));
    let pause = out.address(data::pause_here as *const ());
    let routine = out.ins().select(pauses, pause, own);
    out.save_registers(pc, frame, fuel, Some(routine));
    let nothing = out.word(NOTHING);
    out.ins().return_(&[nothing, fuel, frame]);
    out.function
}

fn thunk(convention: CallConv, state: usize) -> Function {
    let (mut out, _) = Builder::new(signature(CallConv::PreserveAll, 0, 0), state);
    let ([helper, first, second], state) = ([0, 8, 16].map(|offset| out.read_state(EXIT_VALUES + offset)), out.state);
    out.call_at(signature(convention, 3, 0), helper, &[state, first, second]);
    out.ins().return_(&[]);
    out.function
}
