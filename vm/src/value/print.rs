//! Prints the VM's values, within the limits of the run.

use std::borrow::Cow;

use hefty_bytecode::{Constructor, ConstructorId, Lists, Printer};

use super::{Value, View};
use crate::{Context, Fault};

impl<'h> Context<'h> {
    pub fn constructor(&self, id: ConstructorId) -> &'h Constructor {
        &self.declarations.constructors[id.index()]
    }

    /// Writes `value` to the program's output.
    pub fn print(&mut self, value: Value<'h>) -> Result<(), Fault> {
        self.pieces(value, Lists::AsConstructors, |context, piece| {
            Ok(context.console.output.write_all(piece.as_bytes())?)
        })
    }

    /// The text that [`Self::print`] writes.
    pub fn show(&mut self, value: Value<'h>) -> Result<String, Fault> {
        self.show_with(value, Lists::AsConstructors)
    }

    pub fn show_with(&mut self, value: Value<'h>, lists: Lists) -> Result<String, Fault> {
        let mut shown = String::new();
        self.pieces(value, lists, |context, piece| {
            shown.push_str(piece);
            context.ensure_room(shown.len())
        })?;
        Ok(shown)
    }

    fn pieces(
        &mut self,
        value: Value<'h>,
        lists: Lists,
        write: impl FnMut(&mut Self, &str) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        Pieces { context: self, write }.print(value, lists)
    }
}

/// Hands the text of a value to `write`, a piece at a time.
struct Pieces<'c, 'h, W> {
    context: &'c mut Context<'h>,
    write: W,
}

impl<'h, W: FnMut(&mut Context<'h>, &str) -> Result<(), Fault>> Printer<'h, Value<'h>> for Pieces<'_, 'h, W> {
    type Error = Fault;

    fn view(&self, value: Value<'h>) -> View<'h> {
        self.context.view(value)
    }

    fn constructor(&self, id: ConstructorId) -> Cow<'h, Constructor> {
        Cow::Borrowed(self.context.constructor(id))
    }

    fn write(&mut self, piece: &str) -> Result<(), Fault> {
        (self.write)(self.context, piece)
    }

    /// Each bracket takes a step, because shared data can be far longer as text than it took to build.
    fn open(&mut self, name: &str, opener: &str) -> Result<(), Fault> {
        self.context.steps.take_one()?;
        self.write(name)?;
        self.write(opener)
    }
}
