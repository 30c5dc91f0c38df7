//! Prints the reference evaluator's values as `hefty run` prints the VM's.

use hefty_bytecode::{ConstructorId, Printer, View};

use super::{Evaluator, Fault, Value};

struct Text<N, S> {
    shown: String,
    longest: usize,
    name: N,
    spend: S,
}

impl<'a, N, S> Printer<'a, Value<'a>> for Text<N, S>
where
    N: Fn(ConstructorId) -> String,
    S: FnMut(Value<'a>) -> Result<(), Fault>,
{
    type Error = Fault;

    fn view(&mut self, value: Value<'a>) -> Result<View<'a, Value<'a>>, Fault> {
        (self.spend)(value).map(|()| value.view())
    }

    fn write(&mut self, piece: &str) -> Result<(), Fault> {
        if self.shown.len() > self.longest {
            return Err(Fault::StepLimit);
        }
        self.shown.push_str(piece);
        Ok(())
    }

    fn write_name(&mut self, constructor: ConstructorId) -> Result<(), Fault> {
        self.write(&(self.name)(constructor))
    }
}

impl<'a> Value<'a> {
    /// Shared data can be far longer as text than it took to build, so printing fails once the text is
    /// past `longest` bytes, or when `spend`, which is called for each part, fails.
    pub(crate) fn show(
        self,
        longest: usize,
        name: impl Fn(ConstructorId) -> String,
        spend: impl FnMut(Self) -> Result<(), Fault>,
    ) -> Result<String, Fault> {
        let mut text = Text { shown: String::new(), longest, name, spend };
        text.print(self).map(|()| text.shown)
    }
}

impl<'a> Evaluator<'a> {
    /// Prints `value`, and takes steps from the budget for each of its parts.
    pub fn show(&mut self, value: Value<'a>) -> Result<String, Fault> {
        let program = self.program;
        value.show(usize::MAX, |id| program.constructor_name(id), |part| self.spend_on(&[part]))
    }
}
