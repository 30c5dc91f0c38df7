//! Prints the VM's values, within the limits of the run.

use hefty_bytecode::{ConstructorId, Printer};

use super::{Value, View};
use crate::{Context, Fault};

impl<'h> Context<'h> {
    /// Writes `value` to the program's output.
    pub fn print(&mut self, value: Value<'h>) -> Result<(), Fault> {
        self.pieces(value, |context, piece| Ok(context.console.output.write_all(piece.as_bytes())?))
    }

    pub fn show(&mut self, value: Value<'h>) -> Result<String, Fault> {
        let mut shown = String::new();
        self.pieces(value, |context, piece| {
            shown.push_str(piece);
            context.ensure_room(shown.len())
        })?;
        Ok(shown)
    }

    fn pieces(
        &mut self,
        value: Value<'h>,
        write: impl FnMut(&mut Self, &str) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        Pieces { context: self, write }.print(value)
    }
}

/// Hands the text of a value to `write`, a piece at a time.
struct Pieces<'c, 'h, W> {
    context: &'c mut Context<'h>,
    write: W,
}

impl<'h, W: FnMut(&mut Context<'h>, &str) -> Result<(), Fault>> Printer<'h, Value<'h>> for Pieces<'_, 'h, W> {
    type Error = Fault;

    fn view(&mut self, value: Value<'h>) -> Result<View<'h>, Fault> {
        Ok(self.context.view(value))
    }

    fn write(&mut self, piece: &str) -> Result<(), Fault> {
        (self.write)(self.context, piece)
    }

    fn write_name(&mut self, constructor: ConstructorId) -> Result<(), Fault> {
        self.write(self.context.constructor_name(constructor))
    }

    /// Each bracket takes a step, because shared data can be far longer as text than it took to build.
    fn open(&mut self, _: &[Value<'h>]) -> Result<(), Fault> {
        self.context.steps.take_one()?;
        self.write("(")
    }
}
