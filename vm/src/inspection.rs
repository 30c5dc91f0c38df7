//! Lets a native function see the stack beneath its call, and what the run can still reach.
//!
//! A native function is not given the registers, since storing them would slow every call. So it asks by failing. The
//! machine then surveys the run, and calls the function again.

use rustc_hash::FxHashSet;

use crate::{Context, Fault, Level, Value};

/// What the machine has found, for the second call.
pub(crate) struct Survey {
    /// From the innermost out.
    pub levels: Vec<Level>,
    /// The words of the objects that the stack and the globals lead to.
    pub reached: FxHashSet<u64>,
}

/// A run, as it stands at the call of a native function.
pub struct Inspection<'h> {
    /// The calls and the handlers from the innermost out, each handler with its parameters. A parameter that no
    /// clause reads may have been cleared.
    pub levels: Vec<(Level, &'h [Value<'h>])>,
    reached: FxHashSet<u64>,
}

impl<'h> Inspection<'h> {
    /// Whether the program can still get at an object. That the host holds it does not count.
    pub fn reaches(&self, object: Value<'h>) -> bool {
        self.reached.contains(&object.0.0)
    }

    /// How many levels and objects were looked at.
    pub fn work(&self) -> usize {
        self.levels.len() + self.reached.len()
    }
}

impl<'h> Context<'h> {
    /// A native function has to call this before it does anything else, and to pass its error on, since it is then
    /// called again. It takes time for the whole stack and for all that is alive, and works only without the JIT.
    pub fn inspect(&self) -> Result<Inspection<'h>, Fault> {
        let Some(Survey { levels, reached }) = self.host.survey.take() else {
            self.host.wants_inspection.set(true);
            return Err(Fault::Native("the run cannot be inspected here".into()));
        };
        let prompts = self.stack.live_delimiters().iter().rev();
        let mut parameters = prompts.filter_map(|it| Some(Value::slice(&it.slots[..it.handler_table()?.parameters])));
        let with_parameters = |level| match level {
            Level::Code(_) => (level, &[][..]),
            Level::Handler(_) => (level, parameters.next().unwrap_or_default()),
        };
        Ok(Inspection { levels: levels.into_iter().map(with_parameters).collect(), reached })
    }
}
