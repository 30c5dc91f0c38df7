//! Values as text, on a stack of its own so that no depth of data is too deep.

use hefty_bytecode::quoted;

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
        mut write: impl FnMut(&mut Self, &str) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        // The fields still to come, for each bracket that is open.
        let mut open: Vec<&[Value]> = Vec::new();
        let mut next = value;
        loop {
            let fields = match self.view(next) {
                View::Unit => write(self, "()").map(|()| None),
                View::Bool(value) => write(self, if value { "true" } else { "false" }).map(|()| None),
                View::Int(value) => write(self, &value.to_string()).map(|()| None),
                View::Float(value) => write(self, &format!("{value:?}")).map(|()| None),
                View::Text(text) => write(self, &quoted(text)).map(|()| None),
                View::Opaque(noun) => write(self, &format!("<{noun}>")).map(|()| None),
                View::Tuple(fields) => Ok(Some(fields)),
                View::Constructed(id, fields) => write(self, self.constructor_name(id)).map(|()| Some(fields)),
            }?;
            let mut separator = ", ";
            if let Some(fields) = fields {
                self.steps.take_one()?;
                write(self, "(")?;
                open.push(fields);
                separator = "";
            }
            next = loop {
                match open.pop() {
                    None => return Ok(()),
                    Some([]) => write(self, ")")?,
                    Some([first, rest @ ..]) => {
                        write(self, separator)?;
                        open.push(rest);
                        break *first;
                    }
                }
                separator = ", ";
            };
        }
    }
}
