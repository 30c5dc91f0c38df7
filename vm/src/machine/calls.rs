//! Calls that a host makes, which it may run in slices of fuel.
//!
//! A paused call keeps its whole stack. The machine goes on with another one, and a collection searches them all.

use std::rc::Rc;

use hefty_bytecode::GlobalId;

use super::Machine;
use crate::heap::{Tag, Word};
use crate::host::Slot;
use crate::interpreter::code::Cell;
use crate::stack::Stack;
use crate::{Callback, Context, Failure, Fault, Value};

/// A call that has run out of fuel. Dropping it frees its stack.
pub struct PausedCall(Slot<Parked>);

/// A stack at a safepoint, with its registers.
pub(super) struct Parked {
    pub stack: Stack,
    pub pc: *const Cell,
    pub frame: *mut Word,
    /// Just past the last word in use of the last frame.
    pub end: *mut Word,
    steps_left: u64,
}

/// How a slice of a call has ended.
pub enum Progress<'h> {
    Finished(Context<'h>, Value<'h>),
    Paused(PausedCall),
}

/// A call whose first frame is on the stack. It borrows the machine, so nothing can disturb that frame.
pub struct ReadyCall<'m>(&'m mut Machine);

impl Machine {
    pub fn set_callback(&mut self, callback: Rc<dyn Callback>) {
        self.state.host.callback = Some(callback);
    }

    /// Makes and reads values between runs, with the full budget of steps.
    #[inline]
    pub fn context(&mut self) -> Context<'_> {
        self.state.steps.reset(self.limits.steps);
        self.state.context()
    }

    pub fn set_flag(&mut self, global: GlobalId, is_set: bool) {
        self.set_global(global, Value::bool(is_set).0);
    }

    /// Gives `read` the value of a global.
    pub fn with_global<T>(&mut self, global: GlobalId, read: impl for<'h> FnOnce(&Context<'h>, Value<'h>) -> T) -> T {
        let word = self.global(global);
        read(&self.context(), Value::new(word))
    }

    /// Sets up a call. `make` gives the arguments, and then the function or the continuation that is to take them.
    #[inline]
    pub fn prepare<T, E>(
        &mut self,
        from_fault: impl Fn(Fault) -> E,
        make: impl for<'h> FnOnce(&Context<'h>, &mut Inputs<'h>) -> Result<T, E>,
    ) -> Result<(ReadyCall<'_>, T), E> {
        self.inputs.clear();
        self.state.steps.reset(self.limits.steps);
        let made = make(&self.state.context(), &mut Inputs(&mut self.inputs, std::marker::PhantomData))?;
        let (callee, arguments) = self.inputs.split_last().ok_or_else(|| from_fault(Fault::WrongType))?;
        let closure = callee.to_object().filter(|it| it.header().tag() == Tag::closure(arguments.len() as u32));
        let code = closure.ok_or_else(|| from_fault(Fault::WrongType))?.words()[0].to_address();
        super::enter(&mut self.state, code, &self.inputs).map_err(from_fault)?;
        Ok((ReadyCall(self), made))
    }

    /// Gives nothing if the call belongs to another machine.
    pub fn unpause(&mut self, PausedCall(slot): PausedCall) -> Option<ReadyCall<'_>> {
        let Parked { stack, pc, frame, steps_left, .. } = slot.take_from(&self.parked)?;
        let state = &mut *self.state;
        self.spare_stack = Some(std::mem::replace(&mut state.stack, stack));
        (state.pc, state.frame, state.fuel) = (pc, frame, 0);
        state.steps.reset(Some(steps_left));
        Some(ReadyCall(self))
    }

    fn park(&mut self) -> PausedCall {
        let (end, empty) = (self.state.frame.wrapping_add(self.height()), self.spare_stack.take());
        let state = &mut *self.state;
        let stack = std::mem::replace(&mut state.stack, empty.unwrap_or_else(|| self.limits.stack()));
        let parked = Parked { stack, pc: state.pc, frame: state.frame, end, steps_left: state.steps.left() };
        PausedCall(Slot::new(&self.parked, parked))
    }
}

/// The values with which a call starts.
pub struct Inputs<'h>(&'h mut Vec<Word>, std::marker::PhantomData<Value<'h>>);

impl<'h> Inputs<'h> {
    #[inline]
    pub fn push(&mut self, value: Value<'h>) {
        self.0.push(value.0);
    }
}

impl<'m> ReadyCall<'m> {
    /// Runs the call until it ends, or has taken `fuel` steps.
    #[inline]
    pub fn run(self, fuel: u64) -> Result<Progress<'m>, Failure> {
        let machine = self.0;
        Ok(match machine.run_for(fuel)? {
            Some(result) => Progress::Finished(machine.state.context(), Value::new(result)),
            None => Progress::Paused(machine.park()),
        })
    }
}
