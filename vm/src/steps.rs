//! The budget of steps, and Ctrl-C: the two things that end a run from outside.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::Fault;

#[derive(Default)]
pub(crate) struct Steps {
    left: Cell<u64>,
    pub(crate) interrupt: Arc<AtomicBool>,
}

impl Steps {
    pub(crate) fn left(&self) -> u64 {
        self.left.get()
    }

    #[inline]
    pub(crate) fn reset(&self, limit: Option<u64>) {
        self.left.set(limit.unwrap_or(u64::MAX));
    }

    #[inline]
    pub fn look_for_interrupt(&self) -> Result<(), Fault> {
        if self.interrupt.load(Ordering::Relaxed) { Err(Fault::Interrupted) } else { Ok(()) }
    }

    /// Takes at least one step and at most `wanted`, and says how many. Near the limit it takes
    /// only a part of what is left, so that a comparison within a slice still finds some.
    #[inline]
    pub(crate) fn take(&self, wanted: u64) -> Result<u64, Fault> {
        self.look_for_interrupt()?;
        let left = self.left.get();
        let taken = wanted.min(left.div_ceil(16));
        self.left.set(left - taken);
        if taken == 0 { Err(Fault::StepLimit) } else { Ok(taken) }
    }

    #[inline]
    pub fn take_one(&self) -> Result<(), Fault> {
        self.take(1).map(|_| ())
    }
}
