//! Prints the reference evaluator's values as `hefty run` prints the VM's.

use std::borrow::Cow;

use hefty_bytecode::{Constructor, ConstructorId, Lists, Printer, View};

use super::{Evaluator, Fault, Value};

struct Text<N, S> {
    shown: String,
    longest: usize,
    constructor: N,
    spend: S,
}

impl<'a, N, S> Printer<'a, Value<'a>> for Text<N, S>
where
    N: Fn(ConstructorId) -> Constructor,
    S: FnMut(Value<'a>) -> Result<(), Fault>,
{
    type Error = Fault;

    fn view(&self, value: Value<'a>) -> View<'a, Value<'a>> {
        value.view()
    }

    fn constructor(&self, id: ConstructorId) -> Cow<'a, Constructor> {
        Cow::Owned((self.constructor)(id))
    }

    fn write(&mut self, piece: &str) -> Result<(), Fault> {
        if self.shown.len() > self.longest {
            return Err(Fault::StepLimit);
        }
        self.shown.push_str(piece);
        Ok(())
    }

    fn enter(&mut self, value: Value<'a>) -> Result<(), Fault> {
        (self.spend)(value)
    }
}

impl<'a> Value<'a> {
    /// Shared data can be far longer as text than it took to build, so printing fails once the text is
    /// past `longest` bytes, or when `spend`, which is called for each part, fails.
    pub(crate) fn show(
        self,
        longest: usize,
        lists: Lists,
        constructor: impl Fn(ConstructorId) -> Constructor,
        spend: impl FnMut(Self) -> Result<(), Fault>,
    ) -> Result<String, Fault> {
        let mut text = Text { shown: String::new(), longest, constructor, spend };
        text.print(self, lists).map(|()| text.shown)
    }
}

impl<'a> Evaluator<'a> {
    /// Prints `value`, and takes steps from the budget for each of its parts.
    pub fn show(&mut self, value: Value<'a>) -> Result<String, Fault> {
        self.show_with(value, Lists::AsConstructors)
    }

    fn show_with(&mut self, value: Value<'a>, lists: Lists) -> Result<String, Fault> {
        let program = self.program;
        value.show(usize::MAX, lists, |id| program.constructor(id), |part| self.spend_on(&[part]))
    }

    /// What a hole of a string makes of `value`.
    pub(super) fn display(&mut self, value: Value<'a>) -> Result<Value<'a>, Fault> {
        match value {
            Value::Text(_) => Ok(value),
            _ => Ok(Value::Text(self.arena.alloc_str(&self.show_with(value, Lists::InBrackets)?))),
        }
    }
}
